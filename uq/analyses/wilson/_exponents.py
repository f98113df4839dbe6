"""How far a Wilson plot's constants rest on an assumed exponent."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from uq._stacks import groups_in_stacks
from uq.analyses.common._estimation import Estimation
from uq.analyses.wilson._resistances import Readings, Resistances
from uq.analyses.wilson._solve import WilsonSolution, search
from uq.display._records import Record
from uq.exceptions import AnalysisError
from uq.propagation._model import Model
from uq.propagation._stack import Stack

_STEP = 0.1


@dataclass(frozen=True)
class OtherExponents:
    """For all the groups of a plot, since a table asks for all and they are quicker solved together."""

    model: Model
    resistances: Resistances
    estimation: Estimation
    members: list[np.ndarray] = field(default_factory=list)  # each group's rows

    def _trials(self) -> Iterator[tuple[str, float, list[str]]]:
        """A side, its other exponent, and the constants that are then of interest."""
        sides = self.resistances.sides
        for side in sides:
            others = [s.constant for s in sides if s is not side and s.C is None and not s.is_resistance]
            # A known C belongs to its own exponent, so varying that alone would mean nothing.
            if others and side.assumed_exponent and not side.fit_exponent and side.C is None:
                yield from ((side.name, round(side.exponent + step, 9), others) for step in (-_STEP, _STEP))

    def _solve(self, name: str, exponent: float, model: Model) -> np.ndarray:
        sides = tuple(
            replace(side, exponent=exponent, uncertain={}) if side.name == name else side
            for side in self.resistances.sides
        )
        with np.errstate(all="ignore"):
            readings = Readings(model, replace(self.resistances, sides=sides))
            return search(readings, self.estimation).optimum.point.theta

    @functools.cached_property
    def _stacked(self) -> dict[tuple[str, float, int], np.ndarray]:
        """By side, exponent and a group's first position. What needs a search is left to the single plot."""

        def solve_stack(name: str, exponent: float, rows: np.ndarray) -> list[np.ndarray]:
            return list(self._solve(name, exponent, Stack.of_groups(self.model, rows)))

        is_linear = not any(side.needs_wall or side.fit_exponent for side in self.resistances.sides)
        groups = self.estimation.stackable(self.model, self.members) if is_linear else []
        return {
            (name, exponent, self.model.positions[row]): theta
            for name, exponent, _ in self._trials()
            for row, theta in groups_in_stacks(partial(solve_stack, name, exponent), groups).items()
        }

    def tried_on(self, solution: WilsonSolution) -> tuple[Record, ...]:
        model, rows = solution.readings.model, []
        for name, exponent, others in self._trials():
            try:
                theta = self._stacked.get((name, exponent, model.positions[0]))
                theta = self._solve(name, exponent, model) if theta is None else theta
                values = {key: C for key, C in self.resistances.coefficients(theta).items() if key in others}
            except AnalysisError:
                values = dict.fromkeys(others, math.nan)
            rows.append({"side": name, "exponent": exponent, "values": values})
        return tuple(rows)
