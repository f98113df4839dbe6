"""What a successful fit keeps for predictions, comparisons and figures."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from uq._uncertain import Uncertain, Value, plain
from uq.propagation._ufloats import ErrorIdentity
from uq.regression._conditions import ranges_of
from uq.regression._curve import Curve
from uq.regression._estimate import Estimate
from uq.regression._fitted import Estimated, FittedCurve
from uq.regression._statistics import Diagnostics


@dataclass(frozen=True)
class FitSolution:
    curve: Curve
    runs: np.ndarray
    positions: np.ndarray  # of the runs in the whole table
    columns: Sequence[Value]  # y and the xs, in their own units
    fitted: np.ndarray
    constants: Mapping[str, Uncertain]
    estimate: Estimate
    diagnostics: Diagnostics
    coverage: float
    identity: ErrorIdentity

    @property
    def xs(self) -> list[np.ndarray]:
        return [plain(column) for column in self.columns[1:]]

    @functools.cached_property
    def multipliers(self) -> list[str]:
        values = {name: float(self.constants[name].value) for name in self.curve.free}
        return self.curve.multipliers(values, self.xs)

    @property
    def table(self) -> str:
        """The same for all the fits of one experiment."""
        scopes = (source.reach for source in self.constants[self.curve.free[0]].terms)
        return next((x.groups.table for x in scopes if x), self.estimate.token)

    @functools.cached_property
    def fitted_curve(self) -> FittedCurve:
        constants = Estimated(self.constants, self.estimate, self.fitted)
        return FittedCurve(self.curve, constants, ranges_of(self.curve.xs, self.columns[1:]), self.coverage)

    def at(self, xs: Sequence[np.ndarray]) -> Uncertain:
        """The curve, uncertain through its constants."""
        return Estimated(self.constants, self.estimate, self.fitted).at(self.curve, xs)
