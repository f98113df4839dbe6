"""Checking a formula's dimensions once, before any number is computed."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import ClassVar

import numpy as np

from uq.exceptions import InputError
from uq.formulas._evaluate import ACROSS_ROWS, BUILT_IN, CONSTANTS, OF_PURE_NUMBERS, Scope
from uq.formulas._function import ALIKE, ALIKE_DIFFERENCE, TEXT, Function
from uq.formulas._habits import unknown_function, unknown_name
from uq.formulas._points import OF_POINTS
from uq.formulas._tree import LIST, PRECEDENCE, Call, Name, Node, Number, Text, items_of, unparse, walk
from uq.notices._notice import Notice, notice
from uq.units._unit import (
    DIMENSIONLESS,
    TEMPERATURE,
    Dimension,
    Rotation,
    Unit,
    combine,
    describe,
    parse_unit,
    si_unit,
)

COLDEST = 150.0  # K; below this, a value in kelvins is taken for a difference when it is shown in °C or °F

_ARITY = {"hypot": 2, "atan2": 2, "number": 2, "quantity": 2, "where": 3}
_OF_ANY_NUMBER = ("mean", "min", "max")
_ARGUMENTS = {1: "one argument", 2: "two arguments", 3: "three arguments"}
_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3}


class Change(IntEnum):
    """Whether a temperature that is in proportion to a value is a difference."""

    NO = 0  # nothing says so
    LIKELY = 1  # the value is a difference of something else, or an energy per mass
    SURELY = 2  # it is a difference of temperatures, a heat or an emf


# What a temperature difference is usually computed from: W, W/m, W/m², W/m³, J and V; and J/kg.
_DRIVING: dict[Dimension, Change] = {
    **{(1, length, -3, 0, 0, 0): Change.SURELY for length in (2, 1, 0, -1)},
    (1, 2, -2, 0, 0, 0): Change.SURELY,
    (1, 2, -3, 0, -1, 0): Change.SURELY,
    (0, 2, -2, 0, 0, 0): Change.LIKELY,
}


@dataclass(frozen=True)
class Kind:
    """What is known of a value without computing it."""

    dimension: Dimension = DIMENSIONLESS
    # How many temperatures it sums: 1 for T and for (T1 + T2)/2, 0 for T1 - T2, NaN if that is unknown.
    level: float = 0.0
    scale: Unit | None = None  # °C or °F, if it is made of readings on that scale
    text: bool = False
    change: Change = Change.NO
    rotation: Rotation = Rotation()  # of a named quantity; see `_rotation`

    @staticmethod
    def of(unit: Unit, size: float = math.inf) -> Kind:
        """Kelvins and rankines serve for both temperatures and differences, so a typical `size` decides."""
        if unit.dimension != TEMPERATURE or unit.difference:
            return Kind(
                unit.dimension, change=Change.SURELY if unit.difference else Change.NO, rotation=unit.rotation
            )
        if unit.offset:
            return Kind(TEMPERATURE, 1.0, unit)
        return Kind(TEMPERATURE, math.nan if math.isnan(size) else float(size * unit.scale >= COLDEST))

    @property
    def is_difference(self) -> bool:
        return self.dimension == TEMPERATURE and abs(self.level) < 1e-9

    @property
    def is_reading(self) -> bool:
        """Certainly a temperature and not a difference."""
        return self.dimension == TEMPERATURE and self.scale is not None and abs(self.level - 1) < 1e-9

    @property
    def as_argument(self) -> str:
        """How a `Function` declares that it takes such a value."""
        return TEXT if self.text else si_unit(self.dimension).text

    def unit(self, wanted: Unit | None = None) -> Unit:
        """The unit to report in. A temperature difference stays a difference."""
        if wanted is None:
            return self.scale if self.is_reading and self.scale else si_unit(self.dimension)
        if wanted.dimension != self.dimension:
            raise InputError(
                f"dimensions do not match: the formula gives {describe(self.dimension)}, "
                f"which cannot be expressed in '{wanted.text}'"
            )
        if wanted.gauge:
            raise InputError(
                f"a result cannot be in {wanted.text}; subtract the ambient pressure in the formula"
            )
        if wanted.difference and self.is_reading:
            raise InputError(f"the formula gives a temperature, but '{wanted.text}' is a difference")
        return wanted.as_difference() if self.is_difference else wanted


def check_function(name: str, functions: Mapping[str, Function]) -> None:
    if name not in functions and name not in BUILT_IN and name != LIST:
        raise unknown_function(name, [*filter(str.isidentifier, BUILT_IN), *ACROSS_ROWS, *functions])


@dataclass
class Checker:
    kinds: Mapping[str, Kind]
    functions: Mapping[str, Function]
    warnings: list[Notice] = field(default_factory=list)
    size_of: Callable[[Node], float] | None = None  # a typical SI value, where the readings are known
    # Warnings on products of temperatures, which are sound if the zero of the scale cancels in the whole formula.
    products: list[Notice] = field(default_factory=list)
    dimensions: ClassVar[bool] = True

    def kind(self, node: Node) -> Kind:
        if isinstance(node, Number):
            return Kind()
        if isinstance(node, Text):
            return Kind(text=True)
        if isinstance(node, Name):
            if node.name in self.kinds:
                return self.kinds[node.name]
            if node.name in CONSTANTS:
                return Kind.of(parse_unit(CONSTANTS[node.name][1]))
            raise unknown_name(node.name, [*self.kinds, *CONSTANTS])
        if node.function in self.functions:
            return self._declared(self.functions[node.function], node)
        if node.function == LIST:
            raise InputError(
                f"a list such as {unparse(node):.60} can only be given to slope, intercept, interp or reconciled"
            )
        if node.function in OF_POINTS:
            return self._through_points(node)
        check_function(node.function, self.functions)
        return self._built_in(node)

    def numeric(self, node: Node) -> Kind:
        kind = self.kind(node)
        if kind.text:
            raise InputError(f"{unparse(node)} is text where a number is needed")
        return kind

    def _literal(self, node: Node) -> float | None:
        """The value of a formula made of numbers alone."""
        for part in walk(node):
            if isinstance(part, Name) or (isinstance(part, Call) and part.function not in PRECEDENCE):
                return None
        with np.errstate(all="ignore"):
            value = float(Scope({}).evaluate(node))
        return value if math.isfinite(value) else None

    def _alike(self, node: Node, parts: list[tuple[Node, Kind]]) -> Kind:
        """The shared kind of values that are added or compared. A plain 0 fits any dimension."""
        with_zero, parts = parts, [part for part in parts if part[0] != Number(0)] or parts
        first, kind = parts[0]
        for other, other_kind in parts[1:]:
            if other_kind.dimension != kind.dimension:
                raise InputError(
                    f"dimensions do not match in {unparse(node)}: {unparse(first)} is "
                    f"{describe(kind.dimension)} but {unparse(other)} is {describe(other_kind.dimension)}"
                )
        if kind.is_reading and kind.scale and len(parts) < len(with_zero):
            raise InputError(
                f"in {unparse(node)}, a plain 0 would be absolute zero; write quantity(0, '{kind.scale.text}')"
            )
        level = kind.level if all(k.level == kind.level for _, k in parts) else math.nan
        scale = next((k.scale for _, k in parts if k.scale), None)
        return Kind(kind.dimension, level, scale, change=min(k.change for _, k in parts))

    def _expect(self, node: Node, part: Node, kind: Kind, unit: Unit, role: str) -> None:
        if self.dimensions and kind.dimension != unit.dimension and part != Number(0):
            call = unparse(node)
            if isinstance(node, Call) and node.function not in PRECEDENCE and len(call) > 80:
                call = f"{node.function}(…)"  # a correlation's call spells out every property
            raise InputError(
                f"dimensions do not match in {call}: {role} must be "
                f"{describe(unit.dimension)} but {unparse(part)} is {describe(kind.dimension)}"
            )
        if unit.difference and kind.is_reading:
            raise InputError(f"in {unparse(node)}, {unparse(part)} is a temperature but must be a difference")

    def _built_in(self, node: Call) -> Kind:
        name, args = node.function, node.args
        count = _ARITY.get(name, 1)
        any_number = name in PRECEDENCE or (name in _OF_ANY_NUMBER and args)
        if node.keywords or not (any_number or len(args) == count):
            takes = "one or more arguments" if name in _OF_ANY_NUMBER else _ARGUMENTS[count]
            is_split = len(args) > count and re.search(r"\b\d+, \d", unparse(node))
            cure = "; a number needs a decimal point, not a comma" if is_split else ""
            raise InputError(f"{name} takes {takes}, without names: {unparse(node)}{cure}")
        if name in ("number", "quantity"):
            return self._conversion(node)
        if name in ("==", "!=") and all(self.kind(arg).text for arg in args):
            return Kind()
        parts = [(arg, self.numeric(arg)) for arg in args]
        if name in ("and", "or"):
            return Kind()
        first = parts[0][1]
        if name in OF_PURE_NUMBERS:
            self._expect(node, args[0], first, Unit(), "the argument")
            return Kind()
        if name in ("*", "/"):
            return self._product(node, first, parts[1][1])
        if name == "^" or name in _ROOTS:
            return self._power(node, [kind for _, kind in parts])
        if name == "neg":
            return replace(first, level=-first.level)
        kind = self._alike(node, parts[1:] if name == "where" else parts)
        if name in ("+", "-"):
            level = first.level + (1 if name == "+" else -1) * parts[1][1].level
            subtracted = Change.SURELY if kind.dimension == TEMPERATURE else Change.LIKELY
            return replace(
                kind, level=level, change=max(kind.change, subtracted) if name == "-" else kind.change
            )
        return Kind() if name in PRECEDENCE or name == "atan2" else kind

    def _through_points(self, node: Call) -> Kind:
        name, at = node.function, node.args[:-2]
        lists = [items_of(arg) or () for arg in node.args[-2:]]
        if node.keywords or len(node.args) != (3 if name == "interp" else 2) or min(map(len, lists)) < 2:
            form = f"{name}({'x, ' * (name == 'interp')}[x1, x2, …], [y1, y2, …])"
            raise InputError(f"{name} takes lists of two points or more, as in {form}")
        if len(lists[0]) != len(lists[1]):
            raise InputError(f"{name} is given {len(lists[0])} xs but {len(lists[1])} ys")
        short = Name(f"{name}(…)")
        x, y = (
            self._alike(short, [(arg, self.numeric(arg)) for arg in part])
            for part in ((*at, *lists[0]), lists[1])
        )
        if name == "intercept" and x.is_reading and x.scale:
            raise InputError(
                f"the intercept would be that at absolute zero; write each x as number(T, '{x.scale.text}')"
            )
        if name != "slope":
            return y
        change = Change.SURELY if y.dimension == TEMPERATURE else Change.LIKELY
        return Kind(combine(y.dimension, x.dimension, -1), change=change)

    def _conversion(self, node: Call) -> Kind:
        value, text = node.args
        if not isinstance(text, Text):
            raise InputError(f"{node.function} needs a unit in quotes, as in {node.function}(x, 'mV')")
        unit, kind = parse_unit(text.value), self.numeric(value)
        if unit.gauge:
            raise InputError(f"{unparse(node)}: a gauge unit needs an ambient pressure; use an absolute one")
        if node.function == "quantity":
            self._expect(node, value, kind, Unit(), "the number")
            return Kind.of(unit, self._literal(value) or math.nan)
        self._expect(node, value, kind, unit, "the value")
        if unit.offset and kind.is_difference:
            instead = unit.as_difference().text
            if kind.scale:
                raise InputError(f"{unparse(value)} is a difference, so write '{instead}'")
            self.warnings.append(
                notice(
                    "temperature-or-difference",
                    "{values} {values:is|are} taken as a temperature in {unit}. If it is a difference, "
                    "write '{instead}'.",
                    values=[unparse(value)],
                    unit=unit.text,
                    instead=instead,
                )
            )
        return Kind()

    def _product(self, node: Call, a: Kind, b: Kind) -> Kind:
        sign = 1 if node.function == "*" else -1
        dimension = combine(a.dimension, b.dimension, sign)
        left, right = (self._literal(arg) for arg in node.args)
        if right:
            return replace(a, level=a.level * right**sign)
        if left is not None and sign == 1:
            return replace(b, level=b.level * left)
        for arg, kind, other in zip(node.args, (a, b), (b, a), strict=True):
            # T/T_c and B/T, with a constant in kelvins, are sound. Two readings in °C may be two differences.
            is_ratio = (
                dimension == DIMENSIONLESS
                and sign == -1
                and other.change != Change.SURELY
                and not other.is_reading
            )
            if (
                isinstance(arg, Name)
                and kind.is_reading
                and other.dimension != DIMENSIONLESS
                and not is_ratio
            ):
                self.products.append(
                    notice(
                        "absolute-temperature",
                        "{names} {names:enters|enter} {formulas} as an absolute temperature, in kelvins. If it "
                        "is a temperature difference, give its unit as K, delta_degC or delta_degF.",
                        names=[arg.name],
                        formulas=[unparse(node)],
                    )
                )
        on_scale = dimension != DIMENSIONLESS and (a.level != 0 or b.level != 0)
        factors = (a, b) if sign == 1 else (a,)
        change = max(max(x.change, _DRIVING.get(x.dimension, Change.NO)) for x in factors)
        # Q/(m cp) is a difference, but p/(rho R) and 1/(A + B ln R) may be temperatures.
        if dimension == TEMPERATURE and not (
            on_scale or change or TEMPERATURE in (x.dimension for x in factors)
        ):
            return Kind.of(si_unit(TEMPERATURE), self.size_of(node) if self.size_of else math.nan)
        return Kind(dimension, math.nan if on_scale else 0.0, change=change)

    def _power(self, node: Call, kinds: list[Kind]) -> Kind:
        if node.function == "^":
            self._expect(node, node.args[1], kinds[1], Unit(), "the exponent")
        if kinds[0].dimension == DIMENSIONLESS:
            return Kind()
        power = _ROOTS.get(node.function) or self._literal(node.args[1])
        if power is None:
            raise InputError(
                f"dimensions are unknown in {unparse(node)}: {unparse(node.args[0])} is "
                f"{describe(kinds[0].dimension)}, so its exponent must be a plain number. "
                "For an empirical formula, state its units with `empirical`"
            )
        dimension = combine(DIMENSIONLESS, kinds[0].dimension, power)
        # A root may be a temperature, as in (q/sigma_SB)^0.25, or a difference, as in sqrt(dT_1*dT_2).
        level = math.nan if kinds[0].level or dimension == TEMPERATURE else 0.0
        return Kind(dimension, level, change=kinds[0].change if power > 0 else Change.NO)

    def _declared(self, function: Function, node: Call) -> Kind:
        alike: list[tuple[Node, Kind]] = []
        for key, arg in function.bind(node).items():
            wanted = function.arguments[key]
            if wanted == TEXT:
                if not self.kind(arg).text:
                    raise InputError(f"in {unparse(node)}, {key} must be a word in quotes or a text column")
                continue
            kind = self.numeric(arg)
            if wanted in (ALIKE, ALIKE_DIFFERENCE):
                alike.append((arg, kind))
                self._expect(node, arg, kind, Unit(dimension=kind.dimension, difference=wanted != ALIKE), key)
            else:
                self._expect(node, arg, kind, parse_unit(wanted), key)
        shared = self._alike(node, alike) if alike else Kind()
        if function.result in (ALIKE, ALIKE_DIFFERENCE):
            return shared if function.result == ALIKE else replace(shared, level=0.0, change=Change.SURELY)
        return Kind.of(parse_unit(function.result))


class FormChecker(Checker):
    """Checks names, arguments and text but not dimensions, for a formula whose constants may carry units."""

    dimensions = False

    def kind(self, node: Node) -> Kind:
        return Kind(text=super().kind(node).text)
