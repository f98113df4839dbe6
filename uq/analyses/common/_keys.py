"""Keys that several analyses share."""

from __future__ import annotations

import math
from numbers import Real
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from uq.exceptions import InputError
from uq.experiment._keys import NoticeSpec, Selection, TableSpec
from uq.experiment._spec import Amount, Count, Finite, Ids, Names, Percents
from uq.regression._estimate import Likelihood, Method


def number_or_name(given: object) -> float | str:
    if isinstance(given, str):
        return given
    if isinstance(given, bool) or not (isinstance(given, Real) and math.isfinite(given)):
        raise InputError(f"it should be a finite number or an input's name, but is {given!r:.60}")
    return float(given)


class ReferenceSpec(TableSpec):
    columns: dict[str, str] = {}
    values: dict[str, Finite] = {}
    note: str | None = None


class GroupedSpec(Selection, NoticeSpec):
    title: str = ""
    by: Names = []


class EstimatedSpec(GroupedSpec):
    method: Method | None = None
    scatter: bool = True
    offsets: str | None = None
    order: str | None = None
    serial: bool | None = None
    likelihood: Likelihood = "projected"
    monte_carlo: Annotated[Count, Field(le=10**6)] = 0
    seed: Count = 0


class CurveModelSpec(GroupedSpec):
    y: str
    x: Names = []
    model: str | None = None
    degree: Annotated[Count, Field(ge=1, le=20)] | None = None
    correlation: str | None = None
    inputs: dict[str, Amount] = {}
    free: Names | None = None
    start: dict[str, Finite] = {}
    fixed: dict[str, Annotated[Any, AfterValidator(number_or_name)]] = {}
    residual: Literal["relative", "absolute"] | None = None
    within: Percents = [10, 20, 30]
    reference: ReferenceSpec | None = None
    predict: dict[str, Ids] = {}
