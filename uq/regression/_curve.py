"""A model with named constants: a power law, a polynomial or any formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq._stacks import Unsolved
from uq._uncertain import Value, plain, terms_of
from uq.exceptions import AnalysisError
from uq.formulas._evaluate import Scope
from uq.formulas._function import Function, Remark
from uq.formulas._marked import joined, quantity
from uq.formulas._tree import Call, Name, Node, names_in, walk
from uq.notices._notice import Notice, notice
from uq.physics.fluids._tabulated import Tabulated
from uq.propagation._model import Model
from uq.propagation._sources import Terms
from uq.regression._least_squares import as_variables
from uq.regression._problem import Problem
from uq.units._unit import Unit, pretty

_PRINTED_CURVE_ERROR = 0.005


@dataclass(frozen=True)
class Curve:
    """`tree` gives y's number in its unit, from the xs' numbers in theirs and the constants."""

    y: str
    units: Mapping[str, Unit]  # of y and each x
    xs: tuple[str, ...]
    tree: Node
    equation: str  # for people
    start: Mapping[str, float | None]  # every constant; None where the data suggest a start
    relative: bool
    form: str = "formula"  # or "power" (constants: C, then an exponent for each x), or "linear"
    dimensional: bool = True  # whether the constants depend on the units
    fixed: Mapping[str, float] = field(default_factory=dict)
    assumed: Mapping[str, str] = field(default_factory=dict)  # what gives a fixed constant its errors
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    functions: Mapping[str, Function] = field(default_factory=dict)
    portable: Node | None = None  # `tree` with the user's own correlations written out, for storing
    fluids: tuple[Tabulated, ...] = ()  # the tables that it reads properties from
    exact: tuple[str, ...] = ()  # the properties and correlations without errors, in it or in its variables
    words: tuple[str, ...] = ()  # the xs that are text, such as a fluid's name

    @property
    def free(self) -> list[str]:
        return [name for name in self.start if name not in self.fixed]

    @property
    def quantities(self) -> tuple[str, ...]:
        """What the model must supply."""
        return self.y, *self.xs, *self.assumed.values()

    @property
    def is_linear_in_constants(self) -> bool:
        """As it is fitted: y in the constants, or ln y in ln C and the exponents."""
        return self.form == ("power" if self.relative else "linear")

    def bounds_of(self, name: str) -> tuple[float, float]:
        return self.bounds.get(name, (-math.inf, math.inf))

    @property
    def _stated_units(self) -> str:
        return joined(
            ", ", (quantity(name) + f" in {pretty(x.text)}" for name, x in self.units.items() if x.text)
        )

    @property
    def variables_note(self) -> str:
        return "Units: " + self._stated_units + "." if self._stated_units else ""

    @property
    def units_note(self) -> str:
        if not self._stated_units:
            return ""
        return (
            "Constants are for " + self._stated_units + "."
            if self.dimensional
            else "Constants are pure numbers."
        )

    @property
    def error_model(self) -> str:
        if self.relative:
            return (
                "relative residuals (a fit of ln " + quantity(self.y) + ", so the curve predicts the median)"
            )
        return "absolute residuals"

    @property
    def _logged(self) -> list[bool]:
        """Whether the solver works on the logarithm of y, and of each x."""
        return [self.relative] + [self.form == "power"] * len(self.xs)

    @property
    def scale_warnings(self) -> list[Notice]:
        """For temperatures in °C or °F that are treated as magnitudes."""
        return [
            notice(
                "arbitrary-zero",
                "{name} is in {unit}, whose zero is arbitrary, so a power or a relative residual of it depends on "
                "that scale; use K, or a temperature difference",
                name=name,
                unit=pretty(self.units[name].text),
            )
            for name, logged in zip((self.y, *self.xs), self._logged, strict=True)
            if logged and self.units[name].offset
        ]

    def evaluate(
        self, constants: Mapping[str, Value], xs: Sequence[Any], remarks: list[Remark] | None = None
    ) -> Any:
        values = {**self.fixed, **constants, **dict(zip(self.xs, xs, strict=True))}
        with np.errstate(all="ignore"):
            return Scope(values, self.functions, remarks=remarks).evaluate(self.tree)

    def at(self, xs: Sequence[Any]) -> Callable[[Mapping[str, Any]], Any]:
        """The curve as a function of its free constants, with all that does not need them done once."""
        scope = Scope({**self.fixed, **dict(zip(self.xs, xs, strict=True))}, self.functions)
        free = set(self.free)

        def fold(node: Node) -> Node:
            if not isinstance(node, Call):
                return node
            if free.intersection(names_in(node)):
                named = tuple((key, fold(arg)) for key, arg in node.keywords)
                return Call(node.function, tuple(map(fold, node.args)), named)
            key = f"#{len(scope.values)}"
            scope.values[key] = scope.evaluate(node)
            return Name(key)

        with np.errstate(all="ignore"):
            tree = fold(self.tree)
        return lambda constants: Scope(scope.values | dict(constants), self.functions).evaluate(tree)

    def multipliers(self, constants: Mapping[str, float], xs: Sequence[np.ndarray]) -> list[str]:
        """Positive constants that scale the whole curve. It is their logarithm that is near normal."""
        if self.form != "formula":
            return ["C"] if self.form == "power" and "C" in self.free else []
        sums = [node for node in walk(self.tree) if isinstance(node, Call) and node.function in ("+", "-")]
        if any(set(self.free).intersection(names_in(node)) for node in sums):
            return []
        if len(self.free) == 1 and not self.relative:
            return []
        base = self.evaluate(constants, xs)
        return [
            name
            for name in self.free
            if constants[name] > 0
            and np.allclose(self.evaluate({**constants, name: 2 * constants[name]}, xs), 2 * base, atol=0)
        ]

    def acting(self, model: Model) -> list[str]:
        """The free constants that move the curve in some run, at their starting values; all, if none does."""
        constants = dict(
            zip(self.free, as_variables([self.start[name] or 0.0 for name in self.free]), strict=True)
        )
        slopes = terms_of(
            self.evaluate(constants, [plain(x) for x in self.observe(model)[1 : 1 + len(self.xs)]])
        )
        return [name for i, name in enumerate(self.free) if np.any(np.abs(slopes.get(i, 0)) > 0)] or self.free

    def observe(self, model: Model, draws: Terms | None = None) -> list[Any]:
        """y, the xs and the assumed constants, in their own units."""
        columns = model.columns(self.quantities, draws)
        return [
            np.broadcast_to(columns[name], model.shape)
            if model.quantities[name].kind.text
            else model.quantities[name].unit.from_si(columns[name])
            for name in self.quantities
        ]

    def problem(self, model: Model, columns: list[Any]) -> Problem:
        """The fit in the solver's coordinates: ln y for relative residuals; ln C and ln x for a power law."""
        power = self.form == "power"
        logged = self._logged + [power and name == "C" for name in self.assumed]
        for name, column, log in zip(self.quantities, columns, logged, strict=True):
            if log and np.any(bad := column.value <= 0):
                raise Unsolved(
                    f"{model.written(name)} is not positive{model.in_rows(bad)} ({column.value[bad][0]:g}), "
                    "so it has no logarithm; correct or exclude the run, or use another model",
                    bad.any(axis=-1),
                )
        self._require_spread(columns[: 1 + len(self.xs)])

        def logarithms(columns: list[Any]) -> list[Any]:
            with np.errstate(all="ignore"):
                return [
                    np.log(column) if log else column for column, log in zip(columns, logged, strict=True)
                ]

        def predict(theta: Sequence[Value], xs: Sequence[Any]) -> Any:
            constants = dict(zip((*self.free, *self.assumed), (*theta, *xs[len(self.xs) :]), strict=True))
            xs = xs[: len(self.xs)]
            if not power:
                value = self.evaluate(constants, xs)
                return np.log(value) if self.relative else value
            log_c, *exponents = (
                constants.get(name, self.working(name, self.fixed.get(name, 1))) for name in self.start
            )
            value = sum((n * x for n, x in zip(exponents, xs, strict=True)), log_c)
            return value if self.relative else np.exp(value)

        lower, upper = np.array([[self.working(k, end) for end in self.bounds_of(k)] for k in self.free]).T
        start = np.clip(self._start([plain(x) for x in columns[: 1 + len(self.xs)]]), lower, upper)
        return Problem(
            self.free,
            start,
            lower,
            upper,
            model.runs,
            logarithms(columns),
            predict,
            lambda draws: logarithms(self.observe(model, draws)),
            model.each_row,
        )

    def working(self, name: str, value: float) -> float:
        """A constant in the solver's coordinates."""
        if self.form == "power" and name == "C":
            return math.log(value) if value > 0 else -math.inf
        return value

    def reported(self, theta: Sequence[Value]) -> dict[str, Any]:
        """The free constants, back from the solver's coordinates."""
        constants = dict(zip(self.free, theta, strict=True))
        if self.form == "power" and "C" in constants:
            if np.any(np.abs(plain(constants["C"])) > 300):
                raise AnalysisError("C is beyond the range of numbers; x varies too little for a power law")
            constants["C"] = np.exp(constants["C"])
        return constants

    def _require_spread(self, columns: list[Any]) -> None:
        if (
            len(self.free) < 2
            or columns[0].value.shape[-1] < 2
            or (self.form == "formula" and len(self.xs) > 1)
        ):
            return
        slopes = list(self.start)[1:]
        for index, (name, column) in enumerate(zip(self.xs, columns[1:], strict=True)):
            if (len(self.xs) == 1 or slopes[index] in self.free) and np.ptp(column.value) == 0:
                raise AnalysisError(
                    f"{name} is constant ({column.value.flat[0]:g} in every run), so its effect cannot be fitted"
                )

    def _start(self, values: list[np.ndarray]) -> np.ndarray:
        start = {
            name: 0.0 if value is None else self.working(name, value) for name, value in self.start.items()
        }
        y, *xs = values
        unstated = [name for name in self.free if self.start[name] is None]
        if self.form == "linear" and self.relative and unstated:
            # The logarithm needs a curve that is positive in every run, so one constant lifts it there.
            first, others = unstated[0], {name: start[name] for name in self.free}
            base = np.broadcast_to(self.evaluate(others, xs), y.shape)
            unit_step = self.evaluate(others | {first: 1.0}, xs) - base
            if np.all(unit_step > 0):
                lifts = (y - base) / unit_step
                start[first] = float(np.max(lifts) if base.any() else np.median(lifts))
        if self.form == "power" and not self.relative and None in self.start.values():
            if not np.any(positive := y > 0):
                raise AnalysisError(f"{self.y} is never positive, so it follows no power law with C > 0")
            design = dict(zip(self.start, [np.ones_like(y), *map(np.log, xs)], strict=True))
            known = sum(self.working(name, value) * design[name] for name, value in self.fixed.items())
            target = (np.log(np.where(positive, y, 1)) - known)[positive]
            return np.linalg.lstsq(np.array([design[name][positive] for name in self.free]).T, target)[0]
        return np.array([start[name] for name in self.free])


def printed_places(curve: Curve, values: Mapping[str, float], xs: Sequence[np.ndarray]) -> dict[str, int]:
    """The power of ten to which each constant must be printed for the printed curve to match the fitted one.

    Rounding by the uncertainty is not enough where constants correlate, as C and n do at −0.9999.
    """
    result = curve.evaluate(dict(zip(values, as_variables(list(values.values())), strict=True)), xs)
    size = np.abs(result.value)
    size = np.maximum(size, 1e-3 * np.max(size))  # a curve through zero has no relative error there
    places = {}
    for index, name in enumerate(values):
        with np.errstate(all="ignore"):
            allowed = (
                1.9 * _PRINTED_CURVE_ERROR / len(values) / np.max(np.abs(result.terms.get(index, 0)) / size)
            )
        if 0 < allowed < math.inf:
            places[name] = math.floor(math.log10(allowed))
    return places
