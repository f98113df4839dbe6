"""Implicit equations, solved in all runs at once."""

from __future__ import annotations

import functools
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.formulas._evaluate import Scope, held_among, holding_calls
from uq.formulas._function import Function, Remark
from uq.formulas._tree import Call, Node

_MOST_STEPS = 100
_MOST_HALVINGS = 40
_NOISE = 1e-7  # a step this small that brings no progress is the noise of a fluid's properties
_PROBE = 1e-6
_TOLERANCE = 1e-9  # of the last step but one, which Newton's method then squares


@dataclass(frozen=True)
class System:
    """Newton's method, damped by Deuflhard's natural monotonicity test, which no choice of units affects."""

    starts: Mapping[str, Node]  # of each unknown
    steps: Mapping[str, Node]  # explicit equations between the unknowns and the residuals, in order
    residuals: tuple[Node, ...]
    functions: Mapping[str, Function]

    def solution(self, /, **known: Any) -> list[Value]:
        """The unknowns; NaN where there is no convergence."""
        root, inverse = self._solve({name: plain(x) for name, x in known.items()})
        # A last step, taken with the known quantities' errors, is the implicit function theorem.
        residuals = self._residuals(known, list(root))
        return [x - sum(map(operator.mul, row, residuals)) for x, row in zip(root, inverse, strict=True)]

    @functools.cached_property
    def holding(self) -> list[Call]:
        return holding_calls([*self.steps.values(), *self.residuals], self.functions)

    def hold(self, /, **known: Any) -> dict[str, Any]:
        """What the functions hold at the solution, and that solution: a held phase may not exist at the start."""
        root = list(self._solve(known)[0])
        starts = {f"start of {name}": x for name, x in zip(self.starts, root, strict=True)}
        return self._scope(known, root).hold(self.holding) | starts

    def remarks(self, /, **known: Any) -> list[Remark]:
        """Those of the functions, at the solution."""
        found: list[Remark] = []
        self._residuals(known, list(self._solve(known)[0]), found)
        return found

    def explain(self, /, **known: Any) -> str:
        scope = Scope(dict(known), self.functions)
        for name, tree in {**self.starts, **self.steps}.items():
            if cause := scope.explain(tree):
                return f"at the start, {cause}; choose another start"
            scope.values[name] = scope.evaluate(tree)
        if cause := next(filter(None, map(scope.explain, self.residuals)), None):
            return f"at the start, {cause}; choose another start"
        return f"solving for {' and '.join(self.starts)} did not converge; there may be no solution near the start"

    def _residuals(
        self, known: Mapping[str, Any], unknowns: list[Any], remarks: list[Remark] | None = None
    ) -> list[Any]:
        scope = self._scope(known, unknowns, remarks)
        return [scope.evaluate(tree) for tree in self.residuals]

    def _scope(
        self, known: Mapping[str, Any], unknowns: list[Any], remarks: list[Remark] | None = None
    ) -> Scope:
        values = {**known, **dict(zip(self.starts, unknowns, strict=True))}
        scope = Scope(values, self.functions, held_among(known, self.holding), remarks)
        for name, tree in self.steps.items():
            scope.values[name] = scope.evaluate(tree)
        return scope

    def _solve(self, known: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns, and the inverse of the Jacobian. The runs are along their last axes."""
        shape = np.broadcast_shapes(*map(np.shape, known.values()))
        scope = Scope(dict(known), self.functions)

        def stacked(values: list[Any]) -> np.ndarray:
            return np.array([np.broadcast_to(value, shape) for value in values], dtype=float)

        x = stacked([plain(scope.evaluate(tree)) for tree in self.starts.values()])
        # An unknown that starts at 0 has no size until it has moved.
        least, is_sized, going = 1e-3 * np.abs(x), x != 0, np.ones(shape, dtype=bool)
        x = stacked(
            [known.get(f"start of {name}", start) for name, start in zip(self.starts, x, strict=True)]
        )
        for _ in range(_MOST_STEPS):
            found = self._residuals(known, [Uncertain(value, {j: 1.0}) for j, value in enumerate(x)])
            inverse = _inverse(
                np.array([stacked([terms_of(r).get(j, 0.0) for j in range(len(x))]) for r in found])
            )
            step = -(inverse * stacked(list(map(plain, found)))).sum(axis=1)
            scale = np.maximum(np.maximum(np.abs(x), least), np.where(x, 1e-300, np.abs(step) + 1e-300))
            size = np.abs(step / scale).max(axis=0)
            converged = size <= _NOISE
            if not (going := going & (size > _TOLERANCE)).any():
                break
            share, waiting = np.where(going, 1.0, 0.0), going
            step = np.where(going, step, 0.0)
            for _ in range(_MOST_HALVINGS):
                after = stacked(list(map(plain, self._residuals(known, list(x + share * step)))))
                waiting = waiting & ~(
                    np.abs((inverse * after).sum(axis=1) / scale).max(axis=0) <= (1 - share / 4) * size
                )
                if not waiting.any():
                    break
                share = np.where(waiting, share / 2, share)
            going = going & ~waiting
            x = x + np.where(going, share, 0.0) * step
            least = np.where(least, least, 1e-3 * np.abs(x))
        # Steps are tiny beside a pole too. Beside a root, the slopes also hold a little further off.
        holds = np.zeros(shape, dtype=bool)
        for probe in (_PROBE * scale, -_PROBE * scale, _PROBE * np.where(is_sized, scale, 1)):
            if (converged & ~holds).any():
                after = stacked(list(map(plain, self._residuals(known, list(x + step + probe)))))
                holds = holds | (np.abs((inverse * after).sum(axis=1) / probe - 1).max(axis=0) < 0.5)
        return np.where(converged & holds, x, np.nan), inverse


def _inverse(jacobian: np.ndarray) -> np.ndarray:
    """Over the first two axes; NaN where there is none."""
    if len(jacobian) == 1:
        return 1 / np.where(np.isfinite(jacobian) & (jacobian != 0), jacobian, np.nan)
    matrices = np.moveaxis(jacobian, (0, 1), (-2, -1))
    rows = np.abs(matrices).max(axis=-1, keepdims=True)
    matrices = matrices / rows  # the equations' units differ
    sound = (np.abs(np.linalg.det(np.nan_to_num(matrices))) > 0) & np.isfinite(matrices).all(axis=(-2, -1))
    inverse = np.linalg.inv(np.where(sound[..., None, None], matrices, np.eye(len(jacobian))))
    return np.moveaxis(
        np.where(sound[..., None, None], inverse / rows.swapaxes(-1, -2), np.nan), (-2, -1), (0, 1)
    )
