"""Calling a library's function, which takes one run or draw at a time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Value
from uq.formulas._differences import differentiated
from uq.units._unit import Unit


@dataclass(frozen=True)
class Argument:
    type: type  # float, int, bool or str
    default: Any  # `inspect.Parameter.empty` if it is required
    low: float = -math.inf
    high: float = math.inf
    wanted: str = "a finite number"  # for a message
    is_converted: bool = False  # from SI to the unit that the library wants

    def prepared(self, values: Any) -> tuple[np.ndarray, np.ndarray]:
        """The values as the library takes them, and which of them are possible."""
        if self.type is str:
            words = np.asarray(values, dtype=object)
            return words, np.asarray(words != "")
        x = np.asarray(values, dtype=float)
        if self.is_converted or self.type is not float:
            # The libraries test for an angle of exactly 30, which comes back from radians as 29.999999999999996.
            x = np.where(np.isclose(x, x.round(6), rtol=1e-13, atol=0), x.round(6), x)
        possible = np.isfinite(x) & (x >= self.low) & (x <= self.high)
        if self.type is float:
            return x, possible
        return np.where(possible, x, 0).astype(self.type), possible & (x == x.round())


def _is_number(result: object) -> bool:
    return isinstance(result, float | int) and math.isfinite(result)


@dataclass(frozen=True)
class LibraryCall:
    """Takes numbers in the documented units, and gives an SI value, or NaN where the function has none."""

    name: str
    function: Callable[..., Any]
    arguments: Mapping[str, Argument]  # all of the function's, in its order
    result: Unit
    factor: str  # the name of a further argument, which multiplies the result

    def __call__(self, /, **given: Any) -> Value:
        factor = given.pop(self.factor, 1.0)
        return factor * self.result.to_si(differentiated(self._on_arrays, given))

    def _on_arrays(self, given: Mapping[str, Any]) -> Any:
        """Element by element, since a function that branches may take an array and give a wrong answer."""
        with np.errstate(all="ignore"):
            prepared = {key: self.arguments[key].prepared(x) for key, x in given.items()}
            possible = np.ones((), dtype=bool)
            for _, own in prepared.values():
                possible = possible & own
            found, count = np.full(np.shape(possible), np.nan), int(possible.sum())

            def column(key: str) -> Iterable[Any]:
                if key not in given:
                    return itertools.repeat(self.arguments[key].default, count)
                if not (values := prepared[key][0]).ndim:
                    return itertools.repeat(values.item(), count)
                return np.broadcast_to(values, found.shape)[possible].tolist()

            rows = zip(*map(column, self.arguments), strict=True) if self.arguments else [()]
            found[possible] = list(map(self._on_row, rows))
        return np.where(np.isfinite(found), found, np.nan)[()]

    def _on_row(self, row: tuple[Any, ...]) -> float:
        try:
            result = self.function(*row)
        except Exception:  # their solvers raise classes of their own, and a missing option may raise anything
            return math.nan
        return result if isinstance(result, (float, int)) else math.nan

    def explain(self, /, **given: Any) -> str | None:
        """Why one run has no result."""
        given.pop(self.factor, None)
        row = {key: argument.default for key, argument in self.arguments.items()}
        for key, x in given.items():
            value, possible = (argument := self.arguments[key]).prepared(x)
            if not possible.all():
                if argument.type is str:
                    return f"{self.name} has an empty cell for its {key}"
                return f"{self.name} has {key} = {x:.6g} but needs {argument.wanted}"
            row[key] = value.item()
        try:
            result = self.function(**row)
        except Exception as error:
            cause = f"fails ({str(error).rstrip('.'):.300})"
            if isinstance(error, TypeError) and "NoneType" in str(error):
                cause = f"needs more of {', '.join(key for key, x in row.items() if x is None)}"
        else:
            if _is_number(result):
                return None
            cause = "gives a complex number" if isinstance(result, complex) else "gives no number"
        values = (f"{key} = {row[key]:.6g}" for key in given if self.arguments[key].type is float)
        return f"{self.name} {cause} at {', '.join(values)}".removesuffix(" at ")
