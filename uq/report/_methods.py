"""The methods paragraphs: only what this study did."""

from __future__ import annotations

from collections.abc import Iterator

from uq.bayes._sampler import EFFECTIVE_SIZE, ENSEMBLES, R_HAT
from uq.regression._fitted import Fit
from uq.report._cells import level
from uq.study._result import StudyResult
from uq.wilson._plot import WilsonPlot

_FITS = {
    "ols": "Ordinary least squares takes its intervals from the scatter of the runs alone, so they leave out "
    "every systematic error.",
    "weighted": "A weighted fit weights each run by its declared random errors, in all variables, and carries "
    "the systematic errors through the estimate, so these do not average out.",
    "robust": "A robust fit gives distant runs little weight, by Tukey's biweight.",
}


def methods(study: StudyResult) -> list[str]:
    parts = (_propagation(study), _regression(study), _calibration(study))
    return [paragraph for part in parts if (paragraph := " ".join(part))]


def _propagation(study: StudyResult) -> Iterator[str]:
    outputs = list(study.propagate.values())
    if any(spec.errors for spec in study._specs):
        yield (
            "Each stated error is either random, drawn anew in every run, or systematic, the same in all the runs "
            "that it applies to."
        )
    if any(spec.data and spec.data.average_by for spec in study._specs):
        yield (
            "Samples were averaged into runs, and their scatter counts as a random error, allowing for "
            "autocorrelation."
        )
    if any(output._lines for output in outputs):
        yield (
            "Errors were propagated through the equations to first order, by the law of propagation of "
            "uncertainty (JCGM 100). A standard uncertainty is written u. The expanded uncertainty U = k u is "
            f"for {level(study.coverage)} coverage, with k from Student's t at the Welch–Satterthwaite degrees of "
            "freedom. A share is a fraction of the variance."
        )
    elif outputs:
        yield "No declared error reaches the outputs, so nothing is known of their uncertainty."
    if draws := sorted({output.monte_carlo.draws for output in outputs if output.monte_carlo}):
        counts = " or ".join(f"{count:,}" for count in draws)
        yield f"Monte Carlo propagation of the distributions (JCGM 101), with {counts} draws, checks the first order."


def _regression(study: StudyResult) -> Iterator[str]:
    fits: list[Fit | WilsonPlot] = [*study.fit.values(), *study.wilson.values()]
    if study.wilson:
        yield (
            "A Wilson plot fits the overall resistance as a sum of resistances. A side's C is the reciprocal of a "
            "fitted constant, so its interval is asymmetric and may have no upper end."
        )
    if any(plot._iterated for plot in study.wilson.values()):
        yield "Wall temperatures were iterated together with the constants."
    yield from (words for method, words in _FITS.items() if any(fit.method == method for fit in fits))
    if any("extra scatter" in fit.description for fit in fits):
        yield (
            "Where a table says so, scatter beyond the declared errors was added until χ² fell to its degrees of "
            "freedom (Paule–Mandel)."
        )
    if any(fit._curve.relative for fit in study.fit.values()):
        yield "A fit with relative residuals is made in the logarithm of y, and predicts the median."
    if fits:
        yield (
            f"Constants are given with their standard uncertainty u and a {level(study.coverage)} interval. An "
            "outlier is a run whose studentized residual passes Bonferroni's 5 % limit and is not explained by its "
            "declared errors; no run is dropped for that."
        )
    if study.fit:
        yield "A confidence band holds the curve, and a prediction band one new run."
    if study.shared:
        yield "Whether groups share a constant was tested by Welch's method."
    if study.ratio:
        yield "In a ratio of curves, systematic errors cancel as far as the curves share them."
    if study.compare:
        yield "Correlations were scored as they stand; a deviation is (predicted − measured)/measured."


def _calibration(study: StudyResult) -> Iterator[str]:
    if not study.calibrate:
        return
    yield (
        "Constants were recalibrated by Bayesian inference, with the priors in the tables. Residuals are taken "
        "as normal, with any declared errors and a fitted scatter; systematic errors are shared across runs."
    )
    groups = [group for result in study.calibrate.values() for group in result]
    if any(group.offsets for group in groups):
        yield "Where a table lists offsets, related runs share one, so that they do not count as independent."
    yield (
        f"The posterior was sampled with emcee, in {ENSEMBLES} separate ensembles, and counts as converged once "
        f"R-hat is below {R_HAT} and the bulk and tail effective sizes exceed {EFFECTIVE_SIZE:,}. Values are "
        f"posterior medians with equal-tailed {level(study.coverage)} credible intervals."
    )
    if any(group.held_out for group in groups):
        yield "Held-out runs are predicted from the posterior mode of the other runs."
