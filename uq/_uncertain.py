"""A column of values with its sensitivity to each named error."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import ArrayLike


def _power_by_base(y: Numbers, a: Numbers, b: Numbers) -> Numbers:
    return np.where(b == 0, 0.0, b * np.power(a, b - 1.0)) if np.any(b == 0) else b * np.power(a, b - 1.0)


def _first_of(test: np.ufunc) -> tuple[Callable[..., Numbers], ...]:
    return (lambda y, a, b: 1.0 * test(a, b), lambda y, a, b: 1.0 - test(a, b))


# ufunc -> its derivative by each argument, given the result and the arguments. None stands for 1.
_SLOPES: dict[str, tuple[Callable[..., Numbers] | None, ...]] = {
    "add": (None, None),
    "subtract": (None, lambda y, a, b: -1.0),
    "multiply": (lambda y, a, b: b, lambda y, a, b: a),
    "divide": (lambda y, a, b: np.divide(1.0, b), lambda y, a, b: -y / b),
    "power": (_power_by_base, lambda y, a, b: np.where(y == 0, 0.0, y * np.log(a))),
    "positive": (None,),
    "negative": (lambda y, a: -1.0,),
    # At zero the slope counts as 1, so that the error does not vanish from the budget.
    "absolute": (lambda y, a: np.where(a < 0, -1.0, 1.0),),
    "reciprocal": (lambda y, a: -y * y,),
    "square": (lambda y, a: 2 * a,),
    "sqrt": (lambda y, a: 0.5 / y,),
    "cbrt": (lambda y, a: 1 / (3 * y * y),),
    "exp": (lambda y, a: y,),
    "expm1": (lambda y, a: y + 1,),
    "log": (lambda y, a: 1 / a,),
    "log1p": (lambda y, a: 1 / (1 + a),),
    "log2": (lambda y, a: 1 / (a * math.log(2)),),
    "log10": (lambda y, a: 1 / (a * math.log(10)),),
    "sin": (lambda y, a: np.cos(a),),
    "cos": (lambda y, a: -np.sin(a),),
    "tan": (lambda y, a: 1 + y * y,),
    "sinh": (lambda y, a: np.cosh(a),),
    "cosh": (lambda y, a: np.sinh(a),),
    "tanh": (lambda y, a: np.cosh(a) ** -2.0,),
    "arcsin": (lambda y, a: 1 / np.sqrt(1 - a * a),),
    "arccos": (lambda y, a: -1 / np.sqrt(1 - a * a),),
    "arctan": (lambda y, a: 1 / (1 + a * a),),
    "arcsinh": (lambda y, a: 1 / np.sqrt(a * a + 1),),
    "arccosh": (lambda y, a: 1 / np.sqrt(a * a - 1),),
    "arctanh": (lambda y, a: 1 / (1 - a * a),),
    "arctan2": (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
    "hypot": (lambda y, a, b: a / y, lambda y, a, b: b / y),
    "erf": (lambda y, a: 2 / math.sqrt(math.pi) * np.exp(-a * a),),
    "erfc": (lambda y, a: -2 / math.sqrt(math.pi) * np.exp(-a * a),),
    "exp1": (lambda y, a: -np.exp(-a) / a,),
    "expi": (lambda y, a: np.exp(a) / a,),
    "deg2rad": (lambda y, a: math.pi / 180,),
    "rad2deg": (lambda y, a: 180 / math.pi,),
    "minimum": _first_of(np.less_equal),
    "maximum": _first_of(np.greater_equal),
}
_SLOPES |= {
    "float_power": _SLOPES["power"],
    "fabs": _SLOPES["absolute"],
    "radians": _SLOPES["deg2rad"],
    "degrees": _SLOPES["rad2deg"],
}
_WITHOUT_SLOPE = {
    "less", "less_equal", "greater", "greater_equal", "equal", "not_equal", "isnan", "isfinite", "isinf", "sign",
}  # fmt: skip


class Uncertain(NDArrayOperatorsMixin):
    """Values, and the first-order change in each for a unit change of each key of `terms`.

    NumPy's element-wise functions apply the chain rule to it, so an equation written for arrays maps
    such columns to such columns. The keys are usually error `Source`s, which makes a term the change for
    one standard deviation; they are names when plain derivatives are wanted. Terms broadcast against the
    value and are shared between columns, so they are never changed in place.
    """

    __slots__ = ("terms", "value")

    def __init__(self, value: ArrayLike, terms: dict[Any, Any] | None = None) -> None:
        self.value = np.asarray(value, dtype=float)[()]
        self.terms = terms or {}

    if (
        TYPE_CHECKING
    ):  # NumPy's stubs take only array-likes, though its functions defer to the two hooks below

        def __array__(self) -> np.ndarray: ...

    def __repr__(self) -> str:
        return f"Uncertain({self.value!r}, {len(self.terms)} terms)"

    def __bool__(self) -> bool:
        raise TypeError("a column has no single truth value; use np.where")

    def take(self, index: Index) -> Uncertain:
        """Some of the runs."""
        return Uncertain(pick(self.value, index), {key: pick(x, index) for key, x in self.terms.items()})

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
        # `x += 1` asks for the result in place; a new column is returned, which rebinds the name.
        if isinstance(options.get("out", (None,))[0], Uncertain):
            del options["out"]
        name = ufunc.__name__
        if method != "__call__" or options or not (name in _SLOPES or name in _WITHOUT_SLOPE):
            return NotImplemented
        values = [plain(arg) for arg in args]
        result = ufunc(*values)
        if name in _WITHOUT_SLOPE:
            return result
        slopes = zip(args, _SLOPES[name], strict=True)
        return chain(
            result, [(arg, slope and slope(result, *values)) for arg, slope in slopes if terms_of(arg)]
        )

    def __array_function__(
        self, function: object, types: object, args: Sequence[object], options: Mapping[str, object]
    ) -> Any:
        handler = _FUNCTIONS.get(function)
        return handler(*args, **options) if handler else NotImplemented


# One number for all runs, or an array of them.
Numbers: TypeAlias = float | np.ndarray
# What an equation computes with: plain numbers, or numbers with their sensitivities.
Value: TypeAlias = Numbers | Uncertain


# Some of the runs: a position, a slice, or an array of positions or of truth values.
Index: TypeAlias = int | slice | np.ndarray


def plain(value: object) -> Any:
    """The value without its uncertainty."""
    return getattr(value, "value", value)


def terms_of(value: object) -> dict[Any, Any]:
    return value.terms if isinstance(value, Uncertain) else {}


def pick(values: Any, index: Index) -> Any:
    """Index a per-run array; a value that all runs share stays as it is."""
    return values[index] if np.ndim(values) else values


def chain(value: ArrayLike, slopes: Iterable[tuple[Value, Numbers | None]]) -> Uncertain:
    """A function's value, from (argument, derivative by that argument) pairs. None stands for 1."""
    terms: dict[Any, Any] = {}
    for argument, slope in slopes:
        for key, term in terms_of(argument).items():
            if slope is not None:
                term = slope if isinstance(term, float) and term == 1 else term * slope
            terms[key] = terms[key] + term if key in terms else term
    return Uncertain(value, terms)


def _where(test: Any, a: Value, b: Value) -> Uncertain:
    test, first, second = plain(test), terms_of(a), terms_of(b)
    terms = {key: np.where(test, first.get(key, 0.0), second.get(key, 0.0)) for key in first | second}
    return Uncertain(np.where(test, plain(a), plain(b)), terms)


def _clip(a: Value, a_min: Value | None, a_max: Value | None) -> Value:
    a = a if a_min is None else np.maximum(a, a_min)
    return a if a_max is None else np.minimum(a, a_max)


def _interp(x: Uncertain, xp: np.ndarray, fp: np.ndarray) -> Uncertain:
    slopes = np.concatenate([[0.0], np.diff(fp) / np.diff(xp), [0.0]])
    return chain(np.interp(x.value, xp, fp), [(x, slopes[np.searchsorted(xp, x.value, side="right")])])


_FUNCTIONS: dict[object, Callable[..., object]] = {
    np.where: _where,
    np.clip: _clip,
    np.interp: _interp,
    np.polyval: lambda p, x: functools.reduce(lambda total, c: total * x + c, p, 0.0),
    np.shape: lambda a: np.shape(a.value),
    np.ndim: lambda a: np.ndim(a.value),
    np.zeros_like: lambda a: np.zeros_like(a.value),
    np.ones_like: lambda a: np.ones_like(a.value),
}
