"""How a fit or Wilson plot is estimated, what its residuals must show, and what the output says of both."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.analyses.common._each_group import Remarks
from uq.analyses.common._keys import EstimatedSpec
from uq.display import _cells as cells
from uq.exceptions import InputError, located, name_runs
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.experiment._selection import numbers_of
from uq.propagation._model import Model
from uq.propagation._reach import Groups, Reach
from uq.propagation._sources import spread
from uq.regression._estimate import Estimate, Estimator
from uq.regression._independence import dependence, hidden_drift
from uq.regression._statistics import Diagnostics, diagnose

_METHODS = {
    "ols": "Ordinary least squares",
    "weighted": "Weighted by the declared errors",
    "robust": "Robust (Tukey's biweight)",
}
FULL = ", in the full likelihood"
_OMITTED = 0.2  # of a constant's random variance


@dataclass(frozen=True)
class Estimation:
    estimator: Estimator
    coverage: float
    has_errors: bool  # whether any declared error reaches the fit
    blocks: Groups | None = None
    times: np.ndarray | None = None  # of each row of the table

    @staticmethod
    def of(rig: Rig, keys: EstimatedSpec, model: Model, has_assumed: bool) -> Estimation:
        """`has_assumed` says whether a fixed constant has errors."""
        method, is_full = keys.method or ("weighted" if model.sources else "ols"), keys.likelihood == "full"
        if is_full and not (method == "weighted" and any(source.systematic for source in model.sources)):
            raise InputError('likelihood = "full" needs systematic errors, and the weighted method')
        if is_full and has_assumed:
            raise InputError('likelihood = "full" would refit an assumed constant; leave that constant free')
        if keys.offsets and method == "robust":
            raise InputError('offsets go only with method = "weighted" or "ols"')
        if keys.monte_carlo and keys.monte_carlo < (fewest := round(5 / (1 - rig.spec.coverage))):
            raise InputError(f"monte_carlo is {keys.monte_carlo:,} campaigns; it needs at least {fewest:,}")
        blocks = times = None
        if keys.offsets is not None:
            labels_of(rig.reduction, model, "offsets", keys.offsets)
            blocks = rig.reduction.groups([keys.offsets])
        if keys.order is not None:
            labels_of(rig.reduction, model, "order", keys.order)
            with located("order"):
                times = numbers_of(rig.reduction, keys.order)
        return Estimation(
            Estimator(method, keys.scatter, is_full), rig.spec.coverage, bool(model.sources), blocks, times
        )

    @property
    def method(self) -> str:
        return self.estimator.method

    @property
    def is_ordinary(self) -> bool:
        return self.method == "ols" and not self.blocks

    @property
    def stacks_groups(self) -> bool:
        return not (self.blocks or self.estimator.is_full or self.method == "robust")

    @property
    def warnings(self) -> list[str]:
        if self.method == "weighted" and not self.has_errors:
            return ["no declared error reaches this fit, so its intervals come from the scatter alone"]
        return []

    @property
    def description(self) -> str:
        words = _METHODS[self.method]
        if self.method == "ols" and self.has_errors:
            words += " (the declared errors are not used)"
        if self.method == "weighted" and self.estimator.scatter:
            words += " and extra scatter"
        if self.blocks:
            words += f", with an offset for each {self.blocks.name}"
        return words + (FULL if self.estimator.is_full else "")

    def blocks_of(self, model: Model) -> Reach | None:
        return Reach(self.blocks, self.blocks.codes[model.positions]) if self.blocks else None

    def order_of(self, model: Model) -> np.ndarray:
        """What sorts these runs as they were taken."""
        return np.argsort(
            model.positions if self.times is None else self.times[model.positions], kind="stable"
        )

    def examine(
        self, found: Estimate, model: Model, xs: Mapping[str, np.ndarray], remarks: Remarks
    ) -> Diagnostics:
        """Test the residuals. `xs` are the variables that the runs may have followed."""
        is_robust, order = self.method == "robust", self.order_of(model)
        remarks.warnings += dependence(found, order, is_robust)
        remarks.notes += hidden_drift(xs, order)
        diagnostics = diagnose(found, is_robust)
        if diagnostics.is_alarming(found.dof):
            remarks.outliers += model.runs[diagnostics.outlier].tolist()
        if (noisy := found.optimum.noisy_x) and not found.is_lopsided:
            random = [spread(constant.terms).random ** 2 for constant in found.constants]
            if np.any((noisy.factor**2).sum(axis=-1) > _OMITTED * np.array(random)):
                remarks.warnings.append(
                    "the errors of x are large beside its range, so the intervals are too narrow without scatter = true"
                )
        return diagnostics

    def sentences(self, found: Sequence[Estimate], is_simulated: bool) -> Iterator[str]:
        """For the report's methods."""
        if self.method == "ols":
            yield (
                "Ordinary least squares takes its intervals from the scatter of the runs alone, so they leave out "
                "every systematic error."
            )
        elif self.method == "robust":
            yield "A robust fit gives distant runs little weight, by Tukey's biweight (Huber 1981)."
        else:
            yield from self._weighted_sentences(found)
        if self.blocks:
            yield (
                f"Runs of one {self.blocks.name} share a random offset (a linear mixed model). Its variance was "
                "integrated over the restricted likelihood, with the correction of Kackar and Harville (1984); "
                "matching the result to Student's t is uq's own."
            )
        yield (
            f"Constants are given with their standard uncertainty u and a {cells.level(self.coverage)} interval. An "
            "outlier is a run whose studentized residual passes Bonferroni's 5 % limit and is not explained by its "
            "declared errors; no run is dropped for that. Independence was tested in run order (Durbin and Watson "
            "1950) and between repeated operating points (the F test for lack of fit)."
        )
        if is_simulated:
            yield (
                "The intervals were checked by simulation: with the fitted constants as the truth, every declared "
                "error and the scatter were drawn anew, and the runs reduced and fitted again. The simulated interval "
                "is the quoted one, widened to hold the percentile interval of this parametric bootstrap."
            )

    def _weighted_sentences(self, found: Sequence[Estimate]) -> Iterator[str]:
        yield (
            "A weighted fit weights each run by its declared random errors, in all variables (York et al. 2004)."
        )
        yield likelihood_sentence(self.estimator.is_full)
        if self.estimator.scatter:
            yield (
                "Scatter beyond the declared errors was added until χ² fell to its degrees of freedom (Paule and "
                "Mandel 1982). Two adjustments are uq's own: χ² allows for the bends that systematic errors can give "
                "a curve, and the Welch–Satterthwaite degrees of freedom count the scatter as a difference of two "
                "variances."
            )
        if any(x.optimum.noisy_x and x.is_lopsided for x in found):
            yield (
                "The flattening of a slope by errors in x was taken out by the method of moments (Fuller 1987), and "
                "such intervals are Fieller's (1954)."
            )


def likelihood_sentence(is_full: bool) -> str:
    if is_full:
        return (
            "The full likelihood was used: the runs may correct the systematic errors that they can identify, which "
            "holds only if the model has the right shape."
        )
    return (
        "The projected likelihood was used, which is uq's own: systematic errors are carried through the estimate "
        "as in the GUM, so they neither average out nor are corrected by a misfit of the model."
    )


def labels_of(reduction: Reduction, model: Model, key: str, column: str | None) -> pd.Series | None:
    """Each row's value of a column, which the model's runs must have."""
    if column is None:
        return None
    with located(key):
        series = pd.Series(np.asarray(reduction.cells(column)), name=column)
        if (empty := series.iloc[model.positions].isna().to_numpy()).any():
            raise InputError(f"{column} is empty in {name_runs(model.runs[empty])}")
    return series
