"""A fitted curve as a function that formulas can call."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Value, plain
from uq.formulas._evaluate import Scope, held_among, holding_calls
from uq.formulas._function import Function, Remark
from uq.formulas._tree import Call, Node
from uq.notices._notice import at_place
from uq.regression._conditions import extrapolation

_STEP = 1e-4  # of a central difference, as a fraction of the constants' change


@dataclass(frozen=True)
class FormulaCall:
    """A function that is made of a formula in its arguments."""

    tree: Node
    functions: Mapping[str, Function]

    def __call__(self, /, **arguments: Any) -> Any:
        return Scope(arguments, self.functions, held_among(arguments, self.holding)).evaluate(self.tree)

    @functools.cached_property
    def holding(self) -> list[Call]:
        return holding_calls([self.tree], self.functions)

    def hold(self, /, **arguments: Any) -> dict[str, Any]:
        return Scope(arguments, self.functions).hold(self.holding)


def range_arguments(x: str) -> tuple[str, str]:
    return f"least {x}", f"greatest {x}"


@dataclass(frozen=True)
class CurveCall:
    """Takes numbers in the fit's own units: the xs, the constants, and the `range_arguments` of each x.

    Where Monte Carlo has moved the constants, the curve (or its logarithm, for relative residuals) follows them to
    first order, as its confidence band does. Fitted values are nearly normal even where constants that cancel each
    other are not (Bates and Watts 1980), and the formula itself at drawn constants would lose that cancellation.
    """

    name: str
    formula: FormulaCall
    ranged: tuple[str, ...]  # the xs that have a range
    is_relative: bool
    # The constants to follow to first order, and whether each is drawn by its logarithm. None if that is exact.
    linearised: Mapping[str, bool]

    def __call__(self, /, **arguments: Any) -> Value:
        best = {key: arguments[f"best {key}"] for key in self.linearised}
        if all(np.array_equal(plain(arguments[key]), x, equal_nan=True) for key, x in best.items()):
            return self.formula(**arguments)

        def at(step: float) -> Value:
            moved = {
                key: x * (arguments[key] / x) ** step
                if self.linearised[key]
                else x + step * (arguments[key] - x)
                for key, x in best.items()
            }
            return self.formula(**arguments | moved)

        value, change = self.formula(**arguments | best), (at(_STEP) - at(-_STEP)) / (2 * _STEP)
        if not self.is_relative:
            return value + change
        return value * np.exp(change / (value + (plain(value) == 0)))

    def hold(self, /, **arguments: Any) -> dict[str, Any]:
        return self.formula.hold(**arguments) | {f"best {key}": arguments[key] for key in self.linearised}

    def check(self, /, **arguments: Any) -> list[Remark]:
        remarks: list[Remark] = []
        for x in self.ranged:
            if found := extrapolation(x, arguments[x], *(arguments[end] for end in range_arguments(x))):
                remarks.append((at_place([found[0]], self.name)[0], found[1]))
        Scope(arguments, self.formula.functions, remarks=remarks).evaluate(self.formula.tree)
        return remarks

    def explain(self, /, **arguments: Any) -> str | None:
        cause = Scope(arguments, self.formula.functions).explain(self.formula.tree)
        return cause and f"{self.name} has no value, as {cause}"
