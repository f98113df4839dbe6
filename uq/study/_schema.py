"""The keys of a study file. Python's keyword arguments pass through the same checks."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from uq.exceptions import InputError, unknown

FORMAT = 1


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist()
    return list(value) if isinstance(value, list | tuple | set | range) else [value]


def _whole(value: Any) -> Any:
    return (
        int(value)
        if isinstance(value, np.integer) or (isinstance(value, float) and value.is_integer())
        else value
    )


def _spelled(given: Any) -> Any:
    """An amount may be written as an input is: { value = 2, unit = "mm" }."""
    if isinstance(given, Mapping) and set(given) == {"value", "unit"} and isinstance(given["value"], Real):
        return f"{given['value']} {given['unit']}".strip()
    return given


def _short(key: str) -> Any:
    """Lets a table be written as its main key's value alone."""
    return BeforeValidator(lambda value: value if isinstance(value, Mapping | BaseModel) else {key: value})


Names = Annotated[list[str], BeforeValidator(_listed)]
Ids = Annotated[list[Any], BeforeValidator(_listed)]
Finite = Annotated[float, Field(allow_inf_nan=False)]
Count = Annotated[int, BeforeValidator(_whole), Field(ge=0)]
Pair = Annotated[list[float], BeforeValidator(_listed), Field(min_length=2, max_length=2)]
Percents = Annotated[list[Annotated[Finite, Field(gt=0)]], BeforeValidator(_listed)]
Coverage = Annotated[float, Field(ge=0.5, lt=1)]
Formula = Annotated[
    str, BeforeValidator(lambda x: str(x) if isinstance(x, Real) and not isinstance(x, bool) else x)
]
Amount = Annotated[Formula, BeforeValidator(_spelled)]
Method = Literal["weighted", "ols", "robust"]


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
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


class TableSpec(Spec):
    file: str | None = None
    dataset: str | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_row: Count | None = None


class JoinSpec(TableSpec):
    on: Names


class Selection(Spec):
    where: Any = None
    exclude: Ids = []


class DataSpec(TableSpec, Selection):
    id: Names = []
    average_by: Any = None
    join: Annotated[list[JoinSpec], BeforeValidator(_listed)] = []


class InputSpec(Spec):
    column: str | None = None
    value: Any = None
    unit: str | None = None
    ambient: Amount | None = None


class SizeSpec(Spec):
    value: Any = None
    column: str | None = None
    formula: str | None = None
    unit: str | None = None


Size = Annotated[SizeSpec, _short("value")]


class ErrorSpec(Spec):
    on: Annotated[Names, Field(min_length=1)]
    kind: Literal["random", "systematic"]
    common: bool = False
    u: Size | None = None
    limit: Size | None = None
    expanded: Size | None = None
    k: Annotated[Finite, Field(gt=0)] | None = None
    distribution: Literal["normal", "rectangular", "triangular", "arcsine"] | None = None
    dof: Annotated[float, Field(gt=0)] = float("inf")
    full_scale: Amount | None = None
    per: str | None = None
    note: str = ""


class CorrelatedSpec(Spec):
    errors: Annotated[Names, Field(min_length=2, max_length=2)]
    r: Annotated[float, Field(ge=-1, le=1)]


class EquationSpec(Spec):
    formula: Formula | None = None
    function: Callable[..., Any] | None = None
    unit: str | None = None
    empirical: Any = False


class CurveSpec(Spec):
    source: Any
    fit: str | None = None
    group: dict[str, Any] = {}


class CorrelationSpec(Spec):
    formula: str | None = None
    function: Callable[..., Any] | None = None
    inputs: dict[str, str]
    constants: dict[str, Finite] = {}
    unit: str = ""
    ranges: dict[str, Pair] = {}
    citation: str = ""


def _input(value: Any) -> Any:
    """A name alone is a column; a number, '15.9 mm' or a ufloat is a value."""
    if isinstance(value, Mapping | BaseModel):
        return value
    return {"column" if isinstance(value, str) and not re.match(r"\s*[-+]?\.?\d", value) else "value": value}


def _equation(value: Any) -> Any:
    return (
        value
        if isinstance(value, Mapping | BaseModel)
        else {"function" if callable(value) else "formula": value}
    )


class ModelSpec(Spec):
    coverage: Coverage = 0.95
    inputs: dict[str, Annotated[InputSpec, BeforeValidator(_input)]] = {}
    errors: dict[str, ErrorSpec] = {}
    correlated: Annotated[list[CorrelatedSpec], BeforeValidator(_listed)] = []
    equations: dict[str, Annotated[EquationSpec, BeforeValidator(_equation)]] = {}
    curves: dict[str, Annotated[CurveSpec, _short("source")]] = {}
    correlations: dict[str, CorrelationSpec] = {}


class PrintedSpec(Spec):
    value: Formula | None = None
    u: Formula | None = None
    U: Formula | None = None
    u_percent: Formula | None = None
    U_percent: Formula | None = None


class PropagateSpec(Selection):
    outputs: Names = []
    monte_carlo: Count | None = None
    seed: Count = 0
    show: Any = None
    budgets: Names | None = None
    reference: dict[str, Annotated[PrintedSpec, _short("value")]] = {}
    expect: dict[str, Finite] = {}


class ReferenceSpec(TableSpec):
    columns: dict[str, str] = {}
    values: dict[str, Finite] = {}
    note: str | None = None


class Analysis(Selection):
    title: str = ""
    by: Names = []


class CurveAnalysis(Analysis):
    y: str
    x: Names = []
    model: str | None = None
    degree: Annotated[Count, Field(ge=1, le=20)] | None = None
    correlation: str | None = None
    inputs: dict[str, Amount] = {}
    free: Names | None = None
    start: dict[str, Finite] = {}
    fixed: dict[str, Finite] = {}
    residual: Literal["relative", "absolute"] | None = None
    within: Percents = [10, 20, 30]
    reference: ReferenceSpec | None = None


class FitSpec(CurveAnalysis):
    bounds: dict[str, Pair] = {}
    method: Method | None = None
    scatter: bool = True
    shared: Names | None = None
    predict: dict[str, Ids] = {}


class CalibrateSpec(CurveAnalysis):
    priors: Any = {}
    offsets: str | None = None
    holdout: str | None = None
    seed: Count = 0
    max_steps: Annotated[Count, Field(ge=10, le=100_000)] = 10_000
    predict: dict[str, Ids] = {}


class SideSpec(Spec):
    shape: Formula | None = None
    exponent: Any = None
    factor: Formula | None = None
    area_ratio: Formula | None = None
    area: Amount | None = None
    C: Annotated[Finite, Field(gt=0)] | None = None
    unit: str | None = None
    temperature: str | None = None
    role: Literal["hot", "cold"] | None = None
    form: str | None = None
    fluid: str | None = None
    diameter: str | None = None
    velocity: str | None = None
    mass_flow: str | None = None
    pressure: str | None = None
    length: str | None = None
    twist: Formula | None = None
    tape_thickness: str | None = None


class WilsonSpec(Analysis):
    overall: str
    sides: Annotated[dict[str, SideSpec], Field(min_length=1)]
    wall: Amount | None = None
    heat_flux: str | None = None
    constant: bool = False
    method: Method | None = None
    scatter: bool = True
    reference: ReferenceSpec | None = None


class CompareSpec(Analysis):
    y: str
    correlations: Annotated[
        dict[str, str],
        BeforeValidator(lambda x: x if isinstance(x, Mapping) else {str(name): name for name in _listed(x)}),
        Field(min_length=1),
    ]
    inputs: dict[str, Amount] = {}
    within: Percents = [30]
    reference: dict[str, Any] = {}


class RatioSpec(Spec):
    title: str = ""
    fit: str
    of: dict[str, Any]
    to: dict[str, Any]
    per: str | None = None
    at: dict[str, Ids] | None = None


class StudySpec(ModelSpec):
    format: Literal[1] = 1
    title: str = ""
    notes: Names = []
    include: Names = []
    data: DataSpec | None = None
    propagate: PropagateSpec | None = None
    fit: dict[str, FitSpec] = {}
    ratio: dict[str, RatioSpec] = {}
    wilson: dict[str, WilsonSpec] = {}
    compare: dict[str, CompareSpec] = {}
    calibrate: dict[str, CalibrateSpec] = {}


S = TypeVar("S", bound=Spec)


def validate(spec: type[S], given: Mapping[str, Any]) -> S:
    """The spec, or one InputError that names the first key at fault. None stands for a key left out."""
    try:
        return spec.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as failure:
        error = failure.errors()[0]
    path = [str(part + 1 if isinstance(part, int) else part) for part in error["loc"]]
    if error["type"] == "missing":
        cause = f"the key '{path.pop()}' is required"
    elif error["type"] == "value_error":
        cause = str(error.get("ctx", {})["error"])
    else:
        wanted = re.sub(r"dictionary( or instance of \w+)?", "table", error["msg"])
        cause = f"{wanted.replace('Input should', 'it should', 1)}, but is {error['input']!r:.60}"
    raise InputError(f"{'.'.join(path)}: {cause}" if path else cause)
