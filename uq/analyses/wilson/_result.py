"""What a Wilson plot returns."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from uq._uncertain import Uncertain
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._grouped import Grouped, GroupResult, group_record, solution_of
from uq.analyses.wilson._exponents import OtherExponents
from uq.analyses.wilson._intervals import reciprocal
from uq.analyses.wilson._resistances import Resistances
from uq.analyses.wilson._runs import RunTable, per_run
from uq.analyses.wilson._solve import WilsonSolution
from uq.display._records import Record
from uq.propagation._model import RunId
from uq.regression._export import as_statsmodels, as_ufloats
from uq.regression._parameter import covariance_of

if TYPE_CHECKING:
    from statsmodels.base.wrapper import ResultsWrapper
    from uncertainties import UFloat


@dataclass(frozen=True)
class SolvedPlot:
    """A group's solution, and what is worked out from it only on request."""

    solution: WilsonSolution
    exponents: OtherExponents

    @functools.cached_property
    def run_table(self) -> RunTable:
        return per_run(self.solution)

    @property
    def free(self) -> dict[str, Uncertain]:
        """The free constants, as they are reported."""
        found = zip(self.solution.readings.resistances.unknowns, self.solution.constants, strict=True)
        return {name: reciprocal(x) if name.endswith(".C") else x for name, x in found}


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
        found = solution_of(self).free
        return covariance_of({name: found[name] for name in self.parameters if name in found})

    @functools.cached_property
    def exponent_sensitivity(self) -> tuple[Record, ...]:
        """The other sides' constants at an assumed exponent ± 0.1: {"side", "exponent", "values"} each."""
        return self._internal.exponents.tried_on(self._internal.solution) if self._internal else ()

    def coefficients(self) -> pd.DataFrame:
        """Each run's h on each side, by subtracting the other sides, and its wall temperature."""
        return solution_of(self).run_table.to_frame()

    def to_statsmodels(self) -> ResultsWrapper:
        """The same fit as statsmodels' OLS, WLS, GLS or RLM results, for each 1/C, at fixed wall temperatures.

        It leaves out the systematic errors, unless the likelihood is full, and what noisy xs and the unknown size
        of offsets add. Its intervals are symmetric, with runs − constants degrees of freedom. Quote uq's.
        """
        solved = solution_of(self)
        names = [f"1/{name}" if name.endswith(".C") else name for name in solved.free]
        return as_statsmodels(solved.solution.estimate, names, solved.solution.readings.runs)

    def to_ufloats(self) -> dict[str, UFloat]:
        """Each constant as a `ufloat`, correlated with the others and with all that come from this experiment.

        A ufloat has only a value and a standard uncertainty. It leaves out the degrees of freedom and the lopsided
        interval of a C, which may have no upper end, so ± 2u is not that interval.
        """
        solved = solution_of(self)
        found = solved.free | {".".join(key): x for key, x in solved.solution.assumed.items()}
        constants = {name: found.get(name, p.value) for name, p in self.parameters.items()}
        return as_ufloats(constants, solved.solution.settings.identity)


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
