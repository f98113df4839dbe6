"""How a fit or Wilson plot is estimated, what its residuals must show, and what the output says of both."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from uq.analyses.common._each_group import Remarks
from uq.analyses.common._keys import EstimatedSpec
from uq.analyses.common._omitted import OtherReadings, Residuals
from uq.analyses.common._residuals import (
    corrected_slope,
    excess_scatter,
    pattern_notes,
    pattern_warnings,
    unweighted_groups,
    widening_sentences,
)
from uq.display import _cells as cells
from uq.exceptions import InputError, located, name_runs
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.experiment._selection import numbers_of
from uq.notices._notice import Notice, continued, notice
from uq.propagation._model import Model
from uq.propagation._reach import Groups, Reach
from uq.propagation._sources import spread
from uq.propagation._ufloats import ErrorIdentity
from uq.regression._estimate import Estimate
from uq.regression._estimators import Estimator, FullLikelihood, Ordinary, Weighted, estimator_for
from uq.regression._independence import AVERAGE, OFFSETS, SERIAL, dependence, trend
from uq.regression._patterns import SHIFT, TILT, UNEVEN, WANDER, Design, with_patterns
from uq.regression._problem import Problem
from uq.regression._sharing import is_unstructured
from uq.regression._statistics import Diagnostics, diagnose
from uq.units._unit import parse_unit

FULL = ", in the full likelihood"
_OMITTED = 0.2  # of a constant's random variance
_PATTERNS = (
    "poor-fit",
    "repeated-readings",
    "curved-residuals",
    "unequal-slopes",
    "serial-correlation",
    "slow-residuals",
    "uneven-scatter",
)
_FEWEST_SAMPLES, _JITTER = 50, 0.25  # of a log; of its steps in time


@dataclass(frozen=True)
class Estimation:
    estimator: Estimator
    coverage: float
    has_errors: bool  # whether any declared error reaches the fit
    identity: ErrorIdentity
    blocks: Groups | None = None
    times: np.ndarray | None = None  # of each row of the table
    is_log: bool = False  # whether the rows are a logger's samples
    is_averaged: bool = False  # whether they are means of such
    is_serial: bool = False  # whether the intervals allow for that
    runs: Groups | None = None  # if several rows make a run
    widens: frozenset[str] = frozenset()  # the patterns that the intervals allow for
    written: Mapping[str, str] = field(default_factory=dict)  # the user's formulas, by their internal names

    @staticmethod
    def of(
        rig: Rig, keys: EstimatedSpec, model: Model, has_assumed: bool, formulas: Sequence[str] = ()
    ) -> Estimation:
        """`has_assumed` says whether a fixed constant has errors. `formulas` are the variables as they were given."""
        default, is_full = Weighted if model.sources else Ordinary, keys.likelihood == "full"
        estimator = estimator_for(keys.method or default.method, keys.scatter, is_full)
        if is_full and not (estimator.is_full and any(source.systematic for source in model.sources)):
            raise InputError('likelihood = "full" needs systematic errors, and the weighted method')
        if is_full and has_assumed:
            raise InputError('likelihood = "full" would refit an assumed constant; leave that constant free')
        if keys.offsets and estimator.is_robust:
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
        is_averaged = bool(rig.reduction.runs and rig.reduction.runs.averaged)
        is_log = keys.serial or (not is_averaged and _is_log(rig.reduction, model))
        # What was asked for by name stays as a textbook has it.
        is_plain = keys.method == "ols" or not keys.scatter
        is_serial = is_log and not is_plain if keys.serial is None else keys.serial
        widens = (
            set() if is_plain or estimator.is_robust else {SHIFT, TILT, *[UNEVEN] * estimator.is_weighted}
        )
        return Estimation(
            estimator,
            rig.spec.coverage,
            bool(model.sources),
            rig.identity,
            blocks,
            times,
            is_log,
            is_averaged,
            is_serial,
            _runs_of(rig.reduction, model),
            frozenset(widens | {WANDER}),
            {rig.reduction.new_name(x): x for x in formulas if not x.isidentifier()},
        )

    @property
    def is_ordinary(self) -> bool:
        return not (self.estimator.uses_errors or self.blocks)

    def stackable(self, model: Model, groups: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Those of the groups, given as rows, that can be solved in one stack with others of their size."""
        if self.blocks or self.estimator.is_full or self.estimator.is_robust:
            return []
        structured = [source for source in model.sources if not is_unstructured(source)]
        return [
            rows for rows in groups if len(rows) and all(is_unstructured(x.take(rows)) for x in structured)
        ]

    @property
    def warnings(self) -> list[Notice]:
        if self.has_errors or not self.estimator.is_weighted:
            return []
        return [
            notice(
                "errors-not-in-fit",
                "no declared error reaches this fit, so its intervals come from the scatter alone. "
                "Declare the errors of its readings",
            )
        ]

    @property
    def description(self) -> str:
        words = self.estimator.title(self.has_errors)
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

    def with_patterns(self, problem: Problem, found: Estimate, model: Model) -> Estimate:
        """Of a single fit, with its intervals widened for what its residuals show."""
        runs = Reach(self.runs, self.runs.codes[model.positions]) if self.runs else None
        if runs and not 1 < len(runs.draws()) < len(model.runs):
            runs = None
        return with_patterns(
            problem, found, Design(runs, self.order_of(model) if self.is_serial else None, self.widens)
        )

    def examine(
        self,
        found: Estimate,
        model: Model,
        xs: Mapping[str, np.ndarray],
        remarks: Remarks,
        residuals: Residuals,
        others: OtherReadings | None,
        misfit: Sequence[Notice] = (),
    ) -> Diagnostics:
        """Test the residuals. `xs` are the variables that the runs may have followed.

        `misfit` has the caller's own findings on their pattern. One cause sets off several, so only the first is given.
        """
        order, is_robust = self.order_of(model), self.estimator.is_robust
        patterns, remedies = list(misfit), self._remedies(len(order))
        if self.is_serial:  # both tests take the runs as independent
            patterns = [x for x in patterns if x.code != "curved-residuals"]
        else:
            patterns += dependence(found, order, remedies, any(x.code == "curved-residuals" for x in misfit))
        cure = "Leave method and scatter at their defaults" + ", and declare the random errors" * (
            not self.has_errors
        )
        patterns += pattern_warnings(found, f"{cure}; the intervals then allow for it")
        first = sorted(patterns, key=lambda x: _PATTERNS.index(x.code))[:1]
        if [x.code for x in first] == ["curved-residuals"] and any(
            x.code == "serial-correlation" for x in patterns
        ):
            otherwise = f"; for that, {', or '.join(remedies)}" * bool(remedies)
            first = [continued(first[0], f"Runs that are not independent can look the same{otherwise}.")]
        first = others.explain(found, model, order, residuals, first) if others else first
        remarks.warnings += first
        remarks.notes += [*pattern_notes(found), *corrected_slope(found, residuals.reported)]
        remarks.notes += [] if first else excess_scatter(found)
        remarks.notes += [*unweighted_groups(found), *self._hidden_drift(model, xs, order)]
        diagnostics = diagnose(found)
        if diagnostics.is_alarming(found.dof):
            said = notice(
                "outliers",
                "{runs} {runs:is an outlier|are outliers}, {fate}. Check the readings, and exclude a run only "
                "for a fault that you find",
                fate="given little weight" if is_robust else "kept in the fit",
            )
            remarks.warnings.append(model.about(diagnostics.outlier, said))
        if (noisy := found.optimum.noisy_x) and not found.is_lopsided:
            random = [spread(constant.terms).random ** 2 for constant in found.constants]
            if np.any((noisy.factor**2).sum(axis=-1) > _OMITTED * np.array(random)):
                remarks.warnings.append(
                    notice(
                        "scatter-left-out",
                        "the errors of x are large beside its range, so the intervals are too narrow "
                        "without scatter = true",
                    )
                )
        return diagnostics

    def _remedies(self, rows: int) -> list[str]:
        """For runs that are not independent."""
        remedies = [OFFSETS] * (not (self.blocks or self.is_log or self.estimator.is_robust))
        return remedies + ([] if self.is_averaged else [*[SERIAL] * (rows >= _FEWEST_SAMPLES), AVERAGE])

    def _hidden_drift(self, model: Model, xs: Mapping[str, np.ndarray], order: np.ndarray) -> list[Notice]:
        """A note where the runs follow a variable that could have been set in any order, as time cannot."""
        for name, x in () if self.is_log else xs.items():
            # A flow from the time to fill a bucket falls as that time rises.
            if (way := trend(x[order])) and not any(
                trend(t[order]) == way == 1 for t in _times(model.only([name]))
            ):
                return [
                    notice(
                        "runs-in-order",
                        "the runs are in order of {x}. {unless} drift such as fouling passes for an effect of {x}, "
                        "unseen and outside the intervals. Take runs in random order.",
                        x=self.written.get(name, name),
                        unless="If they were taken so, a" if self.times is None else "A",
                    )
                ]
        return []

    def sentences(self, found: Sequence[Estimate], is_simulated: bool) -> Iterator[str]:
        """For the report's methods."""
        yield from self.estimator.sentences(any(x.optimum.noisy_x for x in found))
        if self.blocks:
            yield (
                f"Runs of one {self.blocks.name} share a random offset (a linear mixed model). Its variance was "
                "integrated over the restricted likelihood, with the correction of Kackar and Harville (1984); "
                "matching the result to Student's t is uq's own."
            )
        yield (
            f"Constants are given with a {cells.level(self.coverage)} interval, as ± where it is nearly symmetric. An "
            "outlier is a run whose studentized residual passes Bonferroni's 5 % limit and is not explained by its "
            "declared errors; no run is dropped for that. Independence was tested in run order (Durbin and Watson "
            "1950) and between repeated operating points (the F test for lack of fit), and the model's shape by "
            "RESET (Ramsey 1969)."
        )
        yield from widening_sentences(x for own in found for x in own.patterns)
        if is_simulated:
            yield (
                "The intervals were checked by simulation: with the fitted constants as the truth, every declared "
                "error and the scatter were drawn anew, and the runs reduced and fitted again. The simulated interval "
                "is the quoted one, widened to hold the percentile interval of this parametric bootstrap."
            )


def _times(model: Model) -> list[np.ndarray]:
    """The readings that are times, and differ between runs."""
    second = parse_unit("s").dimension
    return [x.values for x in model.quantities.values() if np.ndim(x.values) and x.kind.dimension == second]


def _runs_of(reduction: Reduction, model: Model) -> Groups | None:
    """The runs that the rows are the stations of, in a table of either shape."""
    if reduction.each_run.name:
        return reduction.each_run
    if reduction.runs and (column := reduction.runs.table.find("run")):
        groups = reduction.groups([column])
        return groups if (groups.codes[model.positions] >= 0).all() else None
    return None


def _is_log(reduction: Reduction, model: Model) -> bool:
    """Whether there are many rows, and most follow each other at one step in time."""
    if len(model.runs) < _FEWEST_SAMPLES:
        return False
    times = _times(model) + _times(replace(model, quantities=reduction.quantities))
    with suppress(InputError):  # stamps that cannot be read are no concern of a fit that does not use them
        if reduction.runs and (clock := reduction.runs.clocks.own()):
            times.append(clock.seconds)
    return any(np.mean(np.abs(x - np.median(x)) < _JITTER * np.median(x)) > 0.5 for x in map(np.diff, times))


def likelihood_sentence(is_full: bool) -> str:
    return (FullLikelihood if is_full else Weighted).likelihood


def labels_of(reduction: Reduction, model: Model, key: str, column: str | None) -> pd.Series | None:
    """Each row's value of a column, which the model's runs must have."""
    if column is None:
        return None
    with located(key):
        series = pd.Series(np.asarray(reduction.cells(column)), name=column)
        if (empty := series.iloc[model.positions].isna().to_numpy()).any():
            raise InputError(f"{column} is empty in {name_runs(model.runs[empty])}")
    return series
