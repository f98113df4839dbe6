"""The keys that describe an experiment. Python's keyword arguments pass through the same checks."""

from __future__ import annotations

import datetime
import os
import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from uq._uncertain import Value
from uq.exceptions import InputError
from uq.experiment._spec import (
    Amount,
    Count,
    Coverage,
    Finite,
    Formula,
    Ids,
    Names,
    Pair,
    Spec,
    listed,
    short_for,
    spelled,
)
from uq.formulas._symbols import read_symbol
from uq.notices._codes import explanation


def _files(given: object) -> object:
    names: Any = given if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str | os.PathLike) for name in names):
        raise InputError(f"it should be a file's path in quotes, or a list of them, but is {given!r:.60}")
    paths = list(map(os.fspath, names))
    return paths if names is given else paths[0]


def _sheets(given: object) -> object:
    if given is not None and not all(
        type(sheet) in (str, int) for sheet in (given if isinstance(given, list | tuple) else [given])
    ):
        raise InputError(f"it should be a sheet's name or number, or a list of them, but is {given!r:.60}")
    return given


def _codes(given: list[object]) -> list[object]:
    if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in given):
        raise InputError(f'it should be numbers and words, such as [-999, "OVER"], but is {given!r:.60}')
    return given


def _key_pairs(given: object) -> object:
    """Each key's name here, and its name in the other table."""
    names = given if isinstance(given, Mapping) else listed(given)
    return (
        {name: name for name in names}
        if isinstance(names, list) and all(isinstance(x, str) for x in names)
        else given
    )


class TableSpec(Spec):
    file: Annotated[str | list[str], BeforeValidator(_files)] | None = None
    dataset: str | None = None
    sheet: Annotated[Any, AfterValidator(_sheets)] = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_row: Annotated[list[Count], BeforeValidator(listed), Field(min_length=1)] | None = None
    cells: str | None = None
    transpose: bool = False
    hidden: Literal["keep", "drop"] | None = None
    missing: Annotated[list[Any], BeforeValidator(listed), AfterValidator(_codes)] = []


class JoinSpec(TableSpec):
    on: Annotated[dict[str, str], BeforeValidator(_key_pairs)]


class LookUpSpec(TableSpec):
    file: str | None = None
    x: str | None = None
    y: str | None = None
    x_unit: str | None = None
    unit: str | None = None


class PropertyColumnSpec(Spec):
    column: str
    unit: str | None = None


class FluidSpec(TableSpec):
    file: str | None = None
    columns: dict[str, Annotated[PropertyColumnSpec, short_for("column")]] = {}
    critical_pressure: Amount | None = None
    fill: bool = False


class Selection(Spec):
    where: object = None
    exclude: Ids = []


class TimeSpec(Spec):
    column: Annotated[Names, Field(max_length=3)]
    unit: str | None = None
    zone: str | None = None


def _extent(given: object) -> object:
    """A number of samples, or a duration as text."""
    given = spelled(f"{given.total_seconds()} s" if isinstance(given, datetime.timedelta) else given)
    if isinstance(given, Real) and given is not True and float(given).is_integer() and float(given) > 0:
        return int(float(given))
    if not isinstance(given, str):
        raise InputError(f'it should be a number of samples, or a time such as "60 s", but is {given!r:.60}')
    return given


class MarkSpec(Spec):
    run: Count | str
    start: Amount | None = None
    end: Amount | None = None


class WindowSpec(TableSpec):
    """The keys of a table are for a file of marks."""

    file: str | None = None
    marks: Annotated[list[MarkSpec], BeforeValidator(listed), Field(min_length=1)] | None = None
    last: Annotated[Any, AfterValidator(_extent)] = None
    steady: Annotated[dict[str, Amount], Field(min_length=1)] | None = None
    length: Annotated[Any, AfterValidator(_extent)] = None


class DataSpec(TableSpec, Selection):
    time: (
        Annotated[TimeSpec, short_for("column"), BeforeValidator(lambda x: [] if x is False else x)] | None
    ) = None
    dates: Literal["dmy", "mdy", "ymd"] | None = None
    window: WindowSpec | None = None
    id: Names = []
    average_by: object = None
    stations: dict[str, Annotated[list[Amount], BeforeValidator(listed), Field(min_length=1)]] = {}
    join: Annotated[list[JoinSpec], BeforeValidator(listed)] = []


def _readable(symbol: str) -> str:
    read_symbol(symbol)
    return symbol


class NamedSpec(Spec):
    """How a report calls a quantity."""

    symbol: Annotated[str, AfterValidator(_readable)] | None = None
    label: str = ""


class InputSpec(NamedSpec):
    column: str | None = None
    value: object = None
    unit: str | None = None
    ambient: Amount | None = None
    placeholder: bool = False


class TypedAmount(InputSpec):
    """An input written as just '15.9 mm', '201' or 201: an amount, or else a logger's channel."""


class SizeSpec(Spec):
    value: Annotated[object, BeforeValidator(spelled)] = None
    column: str | None = None
    formula: str | None = None
    unit: str | None = None


Size = Annotated[SizeSpec, short_for("value")]


class ErrorSpec(Spec):
    on: Annotated[Names, Field(min_length=1)]
    kind: Literal["random", "systematic"]
    common: bool = False
    u: Size | None = None
    limit: Size | None = None
    expanded: Size | None = None
    resolution: Size | None = None
    sensor: str | None = None
    k: Annotated[Finite, Field(gt=0)] | None = None
    distribution: Literal["normal", "rectangular", "triangular", "arcsine"] | None = None
    dof: Annotated[float, Field(gt=0)] = float("inf")
    full_scale: Amount | None = None
    per: str | None = None
    note: str = ""
    placeholder: bool = False

    @property
    def is_placeholder(self) -> bool:
        return self.placeholder or self.note.strip().lower() == "placeholder"

    @property
    def stated_as(self) -> str:
        return self.one_of("u", "limit", "expanded", "resolution", "sensor")


class CorrelatedSpec(Spec):
    errors: Annotated[Names, Field(min_length=2, max_length=2)]
    r: Annotated[float, Field(ge=-1, le=1)]


class EquationSpec(NamedSpec):
    formula: Formula | None = None
    function: Callable[..., Value] | None = None
    solve: str | None = None
    start: Amount | None = None
    bounds: Annotated[list[Amount], BeforeValidator(listed), Field(min_length=2, max_length=2)] | None = None
    unit: str | None = None
    empirical: object = False


class CurveSpec(Spec):
    source: Any
    fit: str | None = None
    group: dict[str, Any] = {}
    same_errors: Names = []


class CorrelationSpec(Spec):
    formula: str | None = None
    function: Callable[..., Value] | None = None
    inputs: dict[str, str]
    constants: dict[str, Finite] = {}
    unit: str = ""
    ranges: dict[str, Pair] = {}
    citation: str = ""


def _input(value: object) -> object:
    """A name alone is a column; a number, '15.9 mm' or a ufloat is a value."""
    if isinstance(value, Mapping | BaseModel):
        return value
    if isinstance(value, str):
        return TypedAmount(value=value) if re.match(r"\s*[-+]?\.?\d", value) else {"column": value}
    return TypedAmount(value=value) if type(value) is int else {"value": value}


def _equation(value: object) -> object:
    return (
        value
        if isinstance(value, Mapping | BaseModel)
        else {"function" if callable(value) else "formula": value}
    )


def _code(code: str) -> str:
    explanation(code)
    return code


class NoticeSpec(Spec):
    ignore: Annotated[list[Annotated[str, AfterValidator(_code)]], BeforeValidator(listed)] = []


class ModelSpec(NoticeSpec):
    coverage: Coverage = 0.95
    inputs: dict[str, Annotated[InputSpec, BeforeValidator(_input)]] = {}
    errors: dict[str, ErrorSpec] = {}
    correlated: Annotated[list[CorrelatedSpec], BeforeValidator(listed)] = []
    equations: dict[str, Annotated[EquationSpec, BeforeValidator(_equation)]] = {}
    curves: dict[str, Annotated[CurveSpec, short_for("source")]] = {}
    correlations: dict[str, CorrelationSpec] = {}
    tables: dict[str, Annotated[LookUpSpec, short_for("file")]] = {}
    fluids: dict[str, Annotated[FluidSpec, short_for("file")]] = {}
