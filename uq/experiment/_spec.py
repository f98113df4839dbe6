"""What every table of keys shares: the forms of values, and one message for the first key at fault."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any, TypeVar

import numpy as np
import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from uq.exceptions import InputError, unknown
from uq.units._containers import split_unit


def listed(value: object) -> list[Any]:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, list | tuple | set | range | pd.Series | pd.Index) else [value]


def _whole(value: object) -> object:
    return (
        int(value)
        if isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer())
        else value
    )


def spelled(given: object) -> object:
    """An amount may be written as an input is: { value = 2, unit = "mm" }, or as a pint quantity."""
    if isinstance(given, Mapping) and set(given) == {"value", "unit"} and isinstance(given["value"], Real):
        return f"{given['value']} {given['unit']}".strip()
    number, unit = split_unit(given)
    return f"{number} {unit}" if unit and not np.ndim(number) else given


def short_for(key: str) -> Any:
    """Lets a table be written as its main key's value alone."""
    return BeforeValidator(lambda value: value if isinstance(value, Mapping | BaseModel) else {key: value})


Names = Annotated[list[str], BeforeValidator(listed)]
Ids = Annotated[list[Any], BeforeValidator(listed)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Pair = Annotated[list[float], BeforeValidator(listed), Field(min_length=2, max_length=2)]
Percents = Annotated[list[Annotated[Finite, Field(gt=0)]], BeforeValidator(listed)]
Coverage = Annotated[float, Field(ge=0.5, lt=1)]
Formula = Annotated[
    str, BeforeValidator(lambda x: str(x) if isinstance(x, Real) and not isinstance(x, bool) else x)
]
Amount = Annotated[Formula, BeforeValidator(spelled)]


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields)
        return given

    def one_of(self, *keys: str) -> str:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            instead = f", not {' and '.join(given)}" if given else ""
            raise InputError(f"give exactly one of {', '.join(keys)}{instead}")
        return given[0]


S = TypeVar("S", bound=Spec)


def _as_typed(place: Sequence[str | int], given: object, is_missing: bool) -> list[str]:
    """The keys that the user wrote, without the steps that validation adds, such as a list around one item."""
    path = []
    for step in place[: len(place) - is_missing]:
        if isinstance(given, Mapping) and step in given:
            given = given[step]
            path.append(str(step))
        elif isinstance(given, list | tuple) and isinstance(step, int):
            given = given[step]
            path.append(str(step + 1))
    return [*path, str(place[-1])] if is_missing else path


def validate(spec: type[S], given: Mapping[str, object]) -> S:
    """The spec, or one InputError that names the first key at fault. None stands for a key left out."""
    try:
        return spec.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as failure:
        error = failure.errors()[0]
    path = _as_typed(error["loc"], given, error["type"] == "missing")
    if error["type"] == "missing":
        cause = f"the key '{path.pop()}' is required"
    elif error["type"] == "value_error":
        cause = str(error.get("ctx", {})["error"])
    else:
        wanted = re.sub(r"dictionary( or instance of \w+)?", "table", error["msg"])
        cause = f"{wanted.replace('Input should', 'it should', 1)}, but is {error['input']!r:.60}"
    raise InputError(f"{'.'.join(path)}: {cause}" if path else cause)
