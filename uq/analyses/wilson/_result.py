"""What a Wilson plot returns."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from uq.analyses.common._estimation import Estimation
from uq.analyses.common._grouped import Grouped, GroupResult, group_record, solution_of
from uq.analyses.wilson._exponents import OtherExponents
from uq.analyses.wilson._intervals import reciprocal
from uq.analyses.wilson._resistances import Resistances
from uq.analyses.wilson._runs import RunTable, per_run
from uq.analyses.wilson._solve import WilsonSolution
from uq.display._records import Record
from uq.propagation._model import RunId
from uq.regression._parameter import covariance_of


@dataclass(frozen=True)
class SolvedPlot:
    """A group's solution, and what is worked out from it only on request."""

    solution: WilsonSolution
    exponents: OtherExponents

    @functools.cached_property
    def run_table(self) -> RunTable:
        return per_run(self.solution)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupWilson(GroupResult[SolvedPlot]):
    """One group's Wilson plot. It has what every group has (`parameters`, `statistics`, `error`), and:

    Attributes:
        shares: Each side's and the wall's share of the total resistance, averaged over the runs.
        outliers: The runs with a residual beyond Bonferroni's limit.
        as_film: Each C if the constant side is a Nusselt film, whose C is then its h at the runs' mean heat flux.
    """

    shares: Mapping[str, float] = field(default_factory=dict)
    outliers: tuple[RunId, ...] = ()
    as_film: Mapping[str, float] = field(default_factory=dict)

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the free constants, to first order."""
        solution = solution_of(self).solution
        found = dict(zip(solution.readings.resistances.unknowns, solution.constants, strict=True))
        found |= {name: reciprocal(b) for name, b in found.items() if name.endswith(".C")}
        return covariance_of({name: found[name] for name in self.parameters if name in found})

    @functools.cached_property
    def exponent_sensitivity(self) -> tuple[Record, ...]:
        """The other sides' constants at an assumed exponent ± 0.1: {"side", "exponent", "values"} each."""
        return self._internal.exponents.tried_on(self._internal.solution) if self._internal else ()

    def coefficients(self) -> pd.DataFrame:
        """Each run's h on each side, by subtracting the other sides, and its wall temperature."""
        return solution_of(self).run_table.to_frame()


@dataclass(frozen=True)
class WilsonDetails:
    resistances: Resistances
    estimation: Estimation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WilsonPlot(Grouped[GroupWilson, WilsonDetails]):
    """The result of `uq.wilson_plot`: a `GroupWilson` for each group, in `groups`.

    With a single group, `parameters` and `statistics` are that group's. Read the `warnings`.
    """

    method: str

    def _record(self, group: GroupWilson) -> Record:
        runs = [] if group.error else solution_of(group).run_table.records
        return group_record(group) | {
            "exponent_sensitivity": group.exponent_sensitivity,
            "coefficients": runs,
        }
