"""Evaluating a formula on SI values: floats, arrays, or anything that follows NumPy's protocols."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq._round_off import are_equal
from uq._uncertain import Value, plain
from uq.formulas._function import Function, Remark
from uq.formulas._points import OF_POINTS, why_not
from uq.formulas._tree import LIST, Call, Name, Node, Number, Text, children, unparse, walk
from uq.units._unit import parse_unit

# name -> (SI value, unit). An input or equation of the same name takes precedence.
CONSTANTS = {"pi": (math.pi, ""), "g_n": (9.80665, "m/s^2"), "sigma_SB": (5.670374419e-8, "W/(m^2*K^4)")}

# These need the whole table, so each call becomes a quantity of its own.
ALONG_ROWS = ("derivative", "integral", "cumulative_integral")
OF_ERRORS = ("u", "reconciled")
ACROSS_ROWS = ("total", "average", "cumulative", "first", "last", *ALONG_ROWS, *OF_ERRORS)
SPECIAL = ("erf", "erfc", "exp1", "expi")


def _special(name: str, x: Value) -> Value:
    from scipy import special

    return getattr(special, name)(x)


def _comparison(test: np.ufunc) -> Callable[[Value, Value], Value]:
    # A comparison with a missing value is missing too, not false.
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _equal(a: Any, b: Any) -> Value:
    """Of words, or of numbers but for the rounding that a conversion of units leaves."""
    a, b = np.asarray(plain(a)), np.asarray(plain(b))
    if a.dtype.kind in "OU":
        return np.where((a == "") | (b == ""), np.nan, a == b)
    return np.where(np.isnan(a + b), np.nan, are_equal(a, b))


def _where(test: Value, a: Value, b: Value) -> Value:
    return np.where(np.isnan(test), np.nan, np.where(np.not_equal(test, 0), a, b))


def _divide(a: Value, b: Value) -> Value:
    # A later step could turn an infinity back into a number, as 1/(1/0) = 0 does. Nothing undoes a NaN.
    divisor = plain(b)
    if np.count_nonzero(divisor) < np.size(divisor):
        b = b + np.where(divisor == 0, np.nan, 0.0)
    return np.true_divide(a, b)


def _power(a: Value, b: Value) -> Value:
    base, exponent, result = plain(a), plain(b), np.power(a, b)
    if isinstance(exponent, float) and exponent > 0:
        return result
    # Floating point has NaN^0 = 1^NaN = 1, which would make a result of an empty cell.
    undefined = np.isnan(base + exponent) | np.isinf(plain(result))
    return result + np.where(undefined, np.nan, 0.0) if np.count_nonzero(undefined) else result


OF_PURE_NUMBERS: dict[str, Callable[..., Value]] = {
    "exp": np.exp, "ln": np.log, "log": np.log, "log10": np.log10, "log2": np.log2,
    **{name: functools.partial(_special, name) for name in SPECIAL},
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "arcsin": np.arcsin, "arccos": np.arccos, "arctan": np.arctan,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
}  # fmt: skip
BUILT_IN: dict[str, Callable[..., Value]] = {
    **OF_PURE_NUMBERS, **OF_POINTS,
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": _divide, "^": _power, "neg": np.negative,
    "<": _comparison(np.less), "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater), ">=": _comparison(np.greater_equal),
    "==": _equal, "!=": lambda a, b: 1 - _equal(a, b),
    "and": lambda a, b: _where(a, _where(b, 1.0, 0.0), 0.0), "or": lambda a, b: _where(a, 1.0, _where(b, 1.0, 0.0)),
    "sqrt": np.sqrt, "cbrt": np.cbrt, "abs": np.absolute, "hypot": np.hypot, "atan2": np.arctan2,
    "mean": lambda *values: functools.reduce(np.add, values) / len(values),
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
    "where": _where,
    "number": lambda value, unit: parse_unit(unit).from_si(value),
    "quantity": lambda number, unit: parse_unit(unit).to_si(number),
}  # fmt: skip


def holding_calls(trees: Iterable[Node], functions: Mapping[str, Function]) -> list[Call]:
    """Those of functions that have a `hold`."""
    calls = (node for tree in trees for node in walk(tree) if isinstance(node, Call))
    return list(dict.fromkeys(x for x in calls if x.function in functions and functions[x.function].hold))


def held_among(keywords: Mapping[str, Any], calls: list[Call]) -> dict[Call, dict[str, Any]]:
    """What `Scope.hold` gave, by call again."""
    held: dict[Call, dict[str, Any]] = {}
    for keyword, value in keywords.items():
        place, _, key = keyword.partition(" ")
        if place.isdigit():
            held.setdefault(calls[int(place)], {})[key] = value
    return held


@dataclass
class Scope:
    """The values of names, and the functions beyond the built-in ones."""

    values: dict[str, Any]
    functions: Mapping[str, Function] = field(default_factory=dict)
    held: dict[Call, dict[str, Any]] = field(default_factory=dict)  # see Function.hold
    remarks: list[Remark] | None = None  # collects from Function.check, if a list
    callers: list[str] = field(default_factory=list)  # the quantity in which each remark arose, if a model's
    _shared: dict[object, tuple[list[Value], Call, object]] = field(default_factory=dict)  # see Function.part

    def evaluate(self, node: Node) -> Any:
        """Call under `np.errstate(all="ignore")`: a value outside a function's domain comes back as NaN."""
        if isinstance(node, Name):
            return self.values[node.name] if node.name in self.values else CONSTANTS[node.name][0]
        if isinstance(node, Number | Text):
            return node.value
        if node.function == LIST:
            return [self.evaluate(arg) for arg in node.args]
        function = self.functions.get(node.function)
        if function is None and node.function == "where":
            test = self.evaluate(node.args[0])
            return _where(
                test, self._branch(node.args[1], test, True), self._branch(node.args[2], test, False)
            )
        if function is None:
            return BUILT_IN[node.function](*[self.evaluate(arg) for arg in node.args])
        arguments = self._arguments(function, node)
        if function.part is None:
            return self._call(function, node, arguments)
        if (key := (function.call, *map(id, arguments.values()))) not in self._shared:
            self._shared[key] = self._call(function, node, arguments), node, arguments  # so no id is reused
        parts, first, _ = self._shared[key]
        if first in self.held:  # a later evaluation may need this part alone
            self.held.setdefault(node, self.held[first])
        return parts[function.part]

    def _branch(self, node: Node, test: Value, taken_if: bool) -> Any:
        """A branch of `where`, whose remarks concern only the runs that take it."""
        start = len(self.remarks or ())
        value = self.evaluate(node)
        if self.remarks:
            taken = np.not_equal(plain(test), 0) == taken_if
            self.remarks[start:] = [(said, mask & taken) for said, mask in self.remarks[start:]]
        return value

    def hold(self, calls: list[Call]) -> dict[str, Any]:
        """What these calls hold, as keywords for a function that is made of them. No formula can spell one."""
        held = {}
        for place, node in enumerate(calls):
            function = self.functions[node.function]
            assert function.hold
            for key, value in function.hold(**self._arguments(function, node)).items():
                held[f"{place} {key}"] = value
        return held

    def _call(self, function: Function, node: Call, arguments: dict[str, Any]) -> Any:
        readings = {key: plain(value) for key, value in arguments.items()}
        if function.hold:
            if node not in self.held:
                self.held[node] = function.hold(**readings)
            arguments = arguments | self.held[node]
            if function.part is not None:  # a solution's remarks are on the roots that it holds
                readings |= self.held[node]
        if function.check and self.remarks is not None:
            self.remarks.extend(function.check(**readings))
        return function.call(**arguments)

    def _arguments(self, function: Function, node: Call) -> dict[str, Any]:
        values = {key: self.evaluate(arg) for key, arg in function.bind(node).items()}
        # Python's own floats raise, or turn complex, where NumPy's give NaN.
        return {key: np.float64(x) if isinstance(x, float) else x for key, x in values.items()}

    def explain(self, node: Node) -> str | None:
        """Why a formula of one run's scalars has no finite value; None if it has one."""
        if not isinstance(node, Call) or np.all(np.isfinite(self.evaluate(node))):
            return None
        if node.function == "where" and np.isfinite(test := self.evaluate(node.args[0])):
            return self.explain(node.args[1 if test else 2])  # the other branch is not to blame
        for child in children(node):
            if cause := self.explain(child):
                return cause
        function = self.functions.get(node.function)
        if function and function.explain and (cause := function.explain(**self._arguments(function, node))):
            return cause
        if not function and node.function in OF_POINTS:
            x = unparse(node.args[0])
            match node.args[0]:
                case Call("number", (inner, Text(unit))):
                    x = f"{unparse(inner)} in {unit}"
            return why_not(node.function, x, [self.evaluate(arg) for arg in node.args])
        if function or not node.args or node.function in ("+", "-", "*", "==", "!="):
            return f"{unparse(node)} has no finite value"
        operand = node.args[-1 if node.function == "/" else 0]
        if node.function == "/" and self.evaluate(operand) == 0:
            return f"division by zero: {unparse(operand)} is 0"
        return f"{unparse(node)} has no finite value where {unparse(operand)} is {self.evaluate(operand):.6g}"
