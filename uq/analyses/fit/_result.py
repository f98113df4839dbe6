"""A fitted curve: its predictions, its runs, and how it is stored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq._uncertain import plain
from uq._wrapper import unwrap
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._grouped import Grouped, GroupResult, group_record, solution_of, successful
from uq.analyses.fit._shared import SharedConstant, shared_constant
from uq.analyses.fit._solution import FitSolution
from uq.display._records import Record
from uq.exceptions import unknown
from uq.propagation._model import RunId
from uq.regression._conditions import Conditions, Ranges, side_by_side
from uq.regression._curve import Curve
from uq.regression._export import as_statsmodels, as_ufloats
from uq.regression._fitted import with_warnings
from uq.regression._least_squares import triangular_factor
from uq.regression._parameter import covariance_factor, covariance_of
from uq.regression._stored import curve_record, error_records

if TYPE_CHECKING:
    from statsmodels.base.wrapper import ResultsWrapper
    from uncertainties import UFloat


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupFit(GroupResult[FitSolution]):
    """One group's fitted curve. It has what every group has (`parameters`, `statistics`, `error`), and:

    Attributes:
        ranges: The least and greatest value of each x.
        outliers, influential: The runs with a residual beyond Bonferroni's limit; with Cook's distance over 1.
    """

    ranges: Ranges = field(default_factory=dict)
    outliers: tuple[RunId, ...] = ()
    influential: tuple[RunId, ...] = ()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the free and the assumed constants, from random and systematic errors together."""
        return covariance_of(solution_of(self).constants)

    def predict(self, x: Conditions = None, /, **xs: ArrayLike) -> pd.DataFrame:
        """The curve with its confidence band (low, high) and the band for one new run (prediction_*).

        Given y by name in place of an x, it finds that x: for the true y, and for a y that one new run read.
        """
        return with_warnings(*solution_of(self).fitted_curve.predict(x, xs))

    def residuals(self) -> pd.DataFrame:
        """Each run with its fitted value and its outlier and influence measures."""
        solved = solution_of(self)
        y, *xs = map(plain, solved.columns)
        residual = np.log(y / solved.fitted) if solved.curve.relative else y - solved.fitted
        results = {"run": solved.runs, "fitted": solved.fitted, "residual": residual} | vars(
            solved.diagnostics
        )
        frame = side_by_side((*solved.curve.xs, solved.curve.y), (*xs, y), results)
        return frame[["run", *frame.columns.drop("run")]]

    def to_statsmodels(self) -> ResultsWrapper:
        """The same fit as statsmodels' OLS, WLS, GLS or RLM results. A power law's first constant is ln C.

        It leaves out the systematic errors, unless the likelihood is full, and what noisy xs and the unknown size
        of offsets add. Its intervals are symmetric, with runs − constants degrees of freedom. Quote uq's.
        """
        solved = solution_of(self)
        names = ["ln C" if (solved.curve.form, x) == ("power", "C") else x for x in solved.curve.free]
        return as_statsmodels(solved.estimate, names, solved.runs)

    def to_ufloats(self) -> dict[str, UFloat]:
        """Each constant as a `ufloat`, correlated with the others and with all that come from this experiment.

        A ufloat has only a value and a standard uncertainty. It leaves out the degrees of freedom and the lopsided
        interval of a multiplier such as C, so ± 2u is not that interval.
        """
        solved = solution_of(self)
        return as_ufloats(
            {k: solved.constants.get(k, p.value) for k, p in self.parameters.items()}, solved.identity
        )


def fit_record(group: GroupFit, table: int = 0) -> Record:
    """The group in the JSON format, which is also what a later study's [curves] reads."""
    record = group_record(group)
    if solved := unwrap(group):
        names, factor = list(solved.constants), covariance_factor(list(solved.constants.values()))
        rows = (dict(zip(names, row, strict=True)) for row in factor @ factor.T)
        record["covariance"] = dict(zip(names, rows, strict=True))
        record["curve"] = curve_record(solved.curve, solved.multipliers) | {
            # Predictions from a near-singular covariance would lose digits; from its factor they do not.
            "factor": dict(zip(names, triangular_factor(factor.T).T, strict=True)),
            "errors": error_records(solved.constants, solved.estimate.token),
            "table": table,
        }
    return record


@dataclass(frozen=True)
class FitDetails:
    curve: Curve
    estimation: Estimation
    shared: tuple[SharedConstant, ...] = ()  # the tests that a study made
    columns: Sequence[str] | None = None  # the statistics that its tables show
    table: int = 0  # tells its runs from those of other included studies


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Grouped[GroupFit, FitDetails]):
    """The result of `uq.fit`: a `GroupFit` for each group, in `groups`.

    With a single group, `parameters`, `statistics` and `predict` are that group's. Read the `warnings`.
    """

    method: str

    def _record(self, group: GroupFit) -> Record:
        return fit_record(group, self._internal.table)

    def predict(self, x: Conditions = None, /, **xs: ArrayLike) -> pd.DataFrame:
        """Predictions of the only group; with several, use `fit.group(...).predict`."""
        return with_warnings(*solution_of(self.group()).fitted_curve.predict(x, xs))

    def shared(self, constant: str = "n") -> SharedConstant:
        """Test whether the groups share one value of a constant."""
        if constant not in (free := self._internal.curve.free):
            raise unknown("free constant", constant, free)
        columns = [solution_of(group).constants[constant] for group in successful(self)]
        return shared_constant(constant, columns, self.coverage)
