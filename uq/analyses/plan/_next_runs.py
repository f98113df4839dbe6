"""What other runs would buy: the next ones that narrow a constant most, and a wider range."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from uq._stacks import in_stacks
from uq.analyses.plan._rows import (
    Controls,
    grid,
    is_ratio_scale,
    nearest,
    off_law,
    values_of,
    with_new_blocks,
    with_new_runs,
    with_values,
)
from uq.analyses.plan._targets import Case, ConstantTarget, half_width, ranges_in
from uq.display._records import Record
from uq.exceptions import AnalysisError
from uq.propagation._model import Model
from uq.propagation._stack import Stack
from uq.regression._parameter import Quoted

_POINTS = {1: 13, 2: 6}  # of each variable, by how many there are; 3 for more
_MOST_VARIABLES = 4
_WIDER = 2.0


class Designer:
    """For one group of a constant."""

    def __init__(self, target: ConstantTarget, case: Case, correction: float) -> None:
        self.constant, self.truth, self.correction = target.constant, case.truth, correction
        self.model = model = case.runs.of(target.campaign.model)
        self.ranges = ranges_in(target.keys, model)
        self._is_stated = bool(self.ranges)
        if not self.ranges:
            found = {name: values_of(model, name) for name in case.truth.variables(model)}
            self.ranges = {name: (x.min(), x.max()) for name, x in found.items() if np.ptp(x) > 0}
            self.ranges = dict(list(self.ranges.items())[:_MOST_VARIABLES])
        self.controls = Controls.of(
            model, self.ranges, off_law(case.truth), case.truth.y, target.keys.response
        )

    def _record(self, conditions: Mapping[str, Any], found: Quoted) -> Record:
        value = found.reported(found.value)
        return {
            "conditions": {k: self.model.quantities[k].unit.from_si(x) for k, x in conditions.items()},
            "U": float(self.correction * half_width(found)),
            "interval": [float(value + self.correction * (end - value)) for end in (found.low, found.high)],
        }

    def next_runs(self, count: int) -> Iterator[Record]:
        """One at a time, each the candidate that leaves the least uncertainty (a sequential c-optimal design)."""
        if not (count and self.ranges):
            return
        conditions = grid(self.model, self.ranges, _POINTS.get(len(self.ranges), 3))
        donors = nearest(self.model, conditions)
        readings, reached = self.controls.readings(self.model.take(donors), conditions)
        old = np.arange(len(self.model.runs))
        # Each candidate is a row after the runs; a design is a list of rows.
        rows = self.model.take(np.append(old, donors))
        rows = with_values(
            rows, {name: np.append(values_of(self.model, name), x) for name, x in readings.items()}
        )
        chosen: list[int] = []
        # A variable that the user did not choose may be far from any knob, so its reading is given too.
        shown = conditions | {
            name: readings[name] for name in self.controls.drivers.values() if not self._is_stated
        }
        for _ in range(count):
            if not (found := self._with_each(rows, donors, chosen, np.flatnonzero(reached))):
                return
            chosen.append(best := min(found, key=lambda candidate: found[candidate].u))
            yield self._record({name: x[best] for name, x in shown.items()}, found[best])

    def _with_each(
        self, rows: Model, donors: np.ndarray, chosen: list[int], candidates: np.ndarray
    ) -> dict[int, Quoted]:
        old, variables = (
            np.arange(len(self.model.runs)),
            [values_of(self.model, name) for name in self.ranges],
        )
        truth = with_new_blocks(self.truth, self.model, len(chosen) + 1, variables)

        def design_with(candidate: int) -> Model:
            return with_new_runs(self.model, old, donors[[*chosen, candidate]], variables)

        def expect(some: np.ndarray) -> list[Quoted]:
            index = np.concatenate([np.append(old, len(old) + np.array([*chosen, x])) for x in some])
            found = truth.expected(Stack.of(design_with(some[0]), rows.take(index)))[self.constant]
            columns = (np.broadcast_to(x, len(some)) for x in found[:4])
            return [
                Quoted(value, u, low, high, found.scale) for value, u, low, high in zip(*columns, strict=True)
            ]

        size = truth.stack_size(design_with(0))
        found = zip(candidates.tolist(), in_stacks(expect, candidates, size), strict=True)
        return {candidate: x for candidate, x in found if x and np.isfinite(x.u)}

    def wider_ranges(self) -> Iterator[Record]:
        """The same number of runs, stretched to twice the greatest value of a variable, or to half the least."""
        own = {name: values_of(self.model, name) for name in self.ranges}
        for name, x in own.items():
            if not (np.ptp(x) and is_ratio_scale(self.model, name, x.min())):
                continue
            place = np.log(x / x.min()) / np.log(x.max() / x.min())
            for stretched in (x * _WIDER**place, x / _WIDER ** (1 - place)):
                readings, reached = self.controls.readings(self.model, own | {name: stretched})
                with contextlib.suppress(AnalysisError):
                    if reached.all():
                        found = self.truth.expected(Stack.of(with_values(self.model, readings)))[
                            self.constant
                        ]
                        yield self._record({name: np.array([stretched.min(), stretched.max()])}, found)
