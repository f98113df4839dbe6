"""Implicit equations, solved in all runs at once."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.formulas._evaluate import Scope, held_among, holding_calls
from uq.formulas._function import Function, Remark
from uq.formulas._newton import Equations, Known, continued, newton, searched
from uq.formulas._tree import Call, Node, Number
from uq.notices._notice import notice

# The keywords of what a solution holds. No formula can spell them.
_ROOT, _READING, _IN_DOUBT = "root of ", "reading of ", "root in doubt"
_UNBOUNDED = Number(-math.inf), Number(math.inf)
_MOST_SLOPES = 500_000  # in the Jacobians of the rows that are solved at once


def _flat(x: Any, shape: tuple[int, ...]) -> Any:
    return np.broadcast_to(x, shape).ravel() if np.ndim(x) else x


@dataclass(frozen=True)
class System:
    """Unknowns that are solved for together. `hold` finds each run's root, and `solution` follows it from there."""

    starts: Mapping[str, Node]  # of each unknown
    bounds: Mapping[str, tuple[Node, ...]]  # the low and the high one, of the unknowns that have them
    steps: Mapping[str, Node]  # explicit equations between the unknowns and the residuals, in order
    residuals: tuple[Node, ...]
    functions: Mapping[str, Function]

    @functools.cached_property
    def holding(self) -> list[Call]:
        return holding_calls([*self.steps.values(), *self.residuals], self.functions)

    def hold(self, /, **known: Any) -> dict[str, Any]:
        """The roots, the readings that give them, and what the functions hold there."""
        equations, start, shape = self._equations(known)
        roots, in_doubt = np.empty(start.shape), np.zeros(math.prod(shape), dtype=bool)
        for rows in self._batches(shape):
            roots[:, rows], in_doubt[rows] = self._roots(equations.take(rows), start[:, rows])
        root = list(roots.reshape(len(roots), *shape))
        return {
            **self._scope(known, root).hold(self.holding),
            **{_ROOT + name: x for name, x in zip(self.starts, root, strict=True)},
            **{_READING + name: x for name, x in known.items() if np.asarray(x).dtype.kind in "fi"},
            _IN_DOUBT: in_doubt.reshape(shape)[()],
        }

    def solution(self, /, **known: Any) -> list[Value]:
        """The unknowns; NaN where the held root's branch has none."""
        equations, _, shape = self._equations({name: plain(x) for name, x in known.items()})
        roots, slopes = (
            np.empty(equations.sizes.shape),
            defaultdict[Any, np.ndarray](lambda: np.zeros(roots.shape)),
        )
        uncertain = {
            name: Uncertain(_flat(x.value, shape), {key: _flat(term, shape) for key, term in x.terms.items()})
            for name, x in known.items()
            if terms_of(x)
        }
        for rows in self._batches(shape):
            some = equations.take(rows)
            flat = some.known
            readings = {name: flat[_READING + name] for name in flat if _READING + name in flat}
            found = continued(some, some.stacked(flat[_ROOT + name] for name in self.starts), readings)
            # A last step, taken with the known quantities' errors, is the implicit function theorem.
            residuals = self._residuals(
                {**flat, **{k: x.take(rows) for k, x in uncertain.items()}}, list(found.x)
            )
            roots[:, rows] = found.x + found.step(some.stacked(residuals))
            for key in dict.fromkeys(key for x in residuals for key in terms_of(x)):
                slopes[key][:, rows] = found.step(some.stacked(terms_of(x).get(key, 0.0) for x in residuals))
        return [
            Uncertain(x.reshape(shape), {key: slope[j].reshape(shape)[()] for key, slope in slopes.items()})
            if slopes
            else x.reshape(shape)[()]
            for j, x in enumerate(roots)
        ]

    def _batches(self, shape: tuple[int, ...]) -> list[slice]:
        size = max(_MOST_SLOPES // len(self.starts) ** 2, 1)
        return [slice(first, first + size) for first in range(0, math.prod(shape), size)]

    def _roots(self, equations: Equations, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And whether each may be another than was meant."""
        roots, in_doubt = newton(equations, start), np.zeros(start.shape[1], dtype=bool)
        if self.bounds and len(rows := roots.missing):
            found, in_doubt[rows] = searched(equations.take(rows), start[:, rows])
            roots.put(rows, found)
        if len(rows := roots.missing):
            roots.put(rows, found := newton(equations.take(rows), start[:, rows], "any"))
            in_doubt[rows] = np.isfinite(found.x[0])
        return roots.x, in_doubt

    def remarks(self, /, **known: Any) -> list[Remark]:
        """On a root that may not be the one that was meant; and those of the functions, at the roots."""
        found: list[Remark] = []
        if np.any(in_doubt := known[_IN_DOUBT]):
            said = notice(
                "root-in-doubt",
                "The root found for {names} lies beyond a pole, jump or turning point from the start{in_runs}, so "
                "it may not be the one you mean. Give bounds that hold only that one, or a nearer start.",
                names=list(self.starts),
            )
            found.append((said, in_doubt))
        if any(function.check for function in self.functions.values()):
            self._residuals(known, [known[_ROOT + name] for name in self.starts], found)
        return found

    def explain(self, /, **known: Any) -> str:
        scope, names = Scope(dict(known), self.functions), " and ".join(self.starts)
        for name, ends in self.bounds.items():
            if cause := next(filter(None, map(scope.explain, ends)), None):
                return f"in the bounds of {name}, {cause}"
            if not scope.evaluate(ends[0]) < scope.evaluate(ends[1]):
                return f"the first of the bounds of {name} is not below the second"
        cause = self._fault_at_start(scope)
        if self.bounds:
            return f"no root was found for {names} within the bounds" + (
                f"; at the start, {cause}" if cause else ""
            )
        if cause:
            return f"at the start, {cause}; choose another start"
        return f"solving for {names} did not converge; there may be no solution near the start"

    def _fault_at_start(self, scope: Scope) -> str | None:
        for name, tree in {**self.starts, **self.steps}.items():
            if cause := scope.explain(tree):
                return cause
            scope.values[name] = scope.evaluate(tree)
        return next(filter(None, map(scope.explain, self.residuals)), None)

    def _equations(self, known: Known) -> tuple[Equations, np.ndarray, tuple[int, ...]]:
        """With the rows end to end; their starts; and the shape that the rows had."""
        shape = np.broadcast_shapes(*map(np.shape, known.values()))
        flat = {name: _flat(x, shape) for name, x in known.items()}
        values = map(Scope(flat, self.functions).evaluate, self.starts.values())
        start = np.array([np.broadcast_to(x, math.prod(shape)) for x in values], dtype=float)
        return Equations(self._residuals, self._bounds, flat, np.nan_to_num(np.abs(start))), start, shape

    def _bounds(self, known: Known) -> tuple[list[Any], list[Any]]:
        scope, pairs = (
            Scope(dict(known), self.functions),
            [self.bounds.get(x, _UNBOUNDED) for x in self.starts],
        )
        return [scope.evaluate(low) for low, _ in pairs], [scope.evaluate(high) for _, high in pairs]

    def _residuals(self, known: Known, unknowns: list[Any], remarks: list[Remark] | None = None) -> list[Any]:
        scope = self._scope(known, unknowns, remarks)
        return [scope.evaluate(tree) for tree in self.residuals]

    def _scope(self, known: Known, unknowns: list[Any], remarks: list[Remark] | None = None) -> Scope:
        values = {**known, **dict(zip(self.starts, unknowns, strict=True))}
        scope = Scope(values, self.functions, held_among(known, self.holding), remarks)
        for name, tree in self.steps.items():
            scope.values[name] = scope.evaluate(tree)
        return scope
