"""An analysis's results as quantities of its study, with a value for each row."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.analyses.common._grouped import AnyGroup, GroupResult
from uq.analyses.common._keys import GroupedSpec
from uq.analyses.common._residuals import scatter_chance
from uq.experiment._inputs import typical
from uq.experiment._reduction import Reduction
from uq.formulas._dimensions import Kind
from uq.notices._notice import at_place, failure, in_group
from uq.propagation._missing import Cause
from uq.propagation._mixtures import side_by_side
from uq.propagation._model import History, Quantity, Scattered, as_input
from uq.propagation._reach import Groups
from uq.regression._estimate import Estimate
from uq.regression._statistics import FALSE_ALARMS
from uq.units._unit import Unit


@dataclass(frozen=True)
class Rows:
    """Which rows of the table each group's results hold for."""

    name: str  # of the analysis
    groups: Groups
    results: Sequence[AnyGroup]  # in the order of the groups

    @staticmethod
    def of(name: str, reduction: Reduction, spec: GroupedSpec, results: Iterable[AnyGroup]) -> Rows:
        """A row has the constants of its group, whether or not it was among the fitted runs."""
        results, by = list(results), list(dict.fromkeys(spec.by))
        if not by:
            return Rows(name, reduction.all_rows, results)
        groups = reduction.groups(by)
        columns = (np.asarray(reduction.cells(key))[groups.firsts].tolist() for key in by)
        known = {tuple(result.group.values()): result for result in results}
        absent: AnyGroup = GroupResult(group={}, runs=0, error="none of its runs is used")
        return Rows(name, groups, [known.get(key, absent) for key in zip(*columns, strict=True)])

    def constant(self, find: Callable[[Any], Value], unit: Unit | None = None) -> Quantity:
        """`find` gives a successful group's number, in `unit`."""
        return replace(self.of_each_row(lambda group, _: find(group), unit or Unit()), groups=self.groups)

    def of_each_row(self, find: Callable[[Any, np.ndarray], Value], unit: Unit) -> Quantity:
        """`find` gives a successful group's numbers in these of its rows."""
        members = pd.Series(self.groups.codes).groupby(self.groups.codes).indices
        pieces = [
            (members[code], find(x, members[code])) for code, x in enumerate(self.results) if not x.error
        ]
        return self._quantity(pieces, unit, "it has no finite value")

    def per_run(
        self, find: Callable[[Any], tuple[np.ndarray, Value]], unit: Unit, level: Groups | None
    ) -> Quantity:
        """`find` gives a successful group's rows and numbers. Each row stands for its group of `level`."""
        found = self._quantity(
            [find(x) for x in self.results if not x.error], unit, "it is not positive", True
        )
        if level is None:
            return found
        stands_for = level.firsts.copy()
        known = np.flatnonzero(np.isfinite(found.values))
        stands_for[level.codes[known]] = known
        return replace(found.take(stands_for[level.codes]), groups=level)

    def _quantity(
        self, pieces: Sequence[tuple[np.ndarray, Value]], unit: Unit, lacking: str, is_per_run: bool = False
    ) -> Quantity:
        codes = self.groups.codes
        columns = [(rows, Uncertain(plain(x), terms_of(x))) for rows, x in pieces]
        column = unit.to_si(side_by_side(columns, len(codes), self.name))
        reasons = [*map(self._cause, self.results), self._lacks(f"{self.groups.name} is empty")]
        causes = np.array(reasons, dtype=object)[codes]
        for rows, _ in pieces:
            causes[rows] = self._lacks(lacking)
        causes[np.isfinite(column.value)] = None
        size = typical(column.value) if is_per_run or unit.offset else 0.0
        return as_input(column, unit, Kind.of(unit, size), History(causes))

    def _lacks(self, reason: str) -> Cause:
        return Cause(f"{self.name} has no result here: {reason}")

    def _cause(self, group: AnyGroup) -> Cause:
        """Why one of its rows may have no value."""
        cause = self._lacks(group.error or "it does not use this run")
        if not (group.error and group.group):
            return cause
        return replace(cause, earlier=at_place(in_group([failure(group.error)], group.group), self.name)[0])


def with_scatter(
    quantities: Mapping[str, Quantity], name: str, estimates: Sequence[Estimate], xs: Iterable[str], cure: str
) -> dict[str, Quantity]:
    """A fit's constants, marked if a run's result that uses them would lack a scatter that the fit has found."""
    if not estimates or min(map(scatter_chance, estimates)) > 3 * FALSE_ALARMS / len(estimates):
        return dict(quantities)
    runs = float(np.mean([len(x.leftover) / len(x.constants) for x in estimates]))
    mark = Scattered(name, frozenset(xs), runs, cure)
    return {
        key: replace(x, history=replace(x.history or History(), scattered=mark))
        for key, x in quantities.items()
    }
