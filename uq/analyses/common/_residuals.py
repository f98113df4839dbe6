"""What a fit's residuals show, in words. Fits, Wilson plots and calibrations all get these checks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from uq._rounding import format_number
from uq.analyses.common._omitted import Reported
from uq.notices._notice import Notice, notice
from uq.propagation._sources import spread
from uq.regression._estimate import Estimate, Pattern
from uq.regression._independence import is_curved
from uq.regression._least_squares import linear_step
from uq.regression._patterns import SHIFT, TILT, UNEVEN, WANDER
from uq.regression._sharing import Sharing
from uq.regression._statistics import FALSE_ALARMS
from uq.regression._weights import Weights, joined

OTHER_SHAPE = "Fit each range apart with where, or try another model"
_WORTH_SAYING = 1.2  # a widening, or what weighting would gain
_UNEVEN_ENOUGH = 2.0  # the ratio of the scatter at the curve's two ends
_FAR_ABOVE = 2.0  # χ² over its degrees of freedom
_CAUSES = {
    SHIFT: "each {of} may shift all its rows",
    TILT: "the slope may differ from one {of} to the next",
    UNEVEN: "the scatter changes along the curve",
    WANDER: "successive samples may share an error",
}
_METHODS = dict.fromkeys(
    (SHIFT, TILT),
    "Groups of rows were pooled only where an F test gave p > 0.2 (Bancroft 1944); otherwise the variance between "
    "their shifts or slopes was added to the constants' covariance.",
) | {
    UNEVEN: "The constants' covariance allows for a scatter that changes exponentially along the curve (Harvey 1976).",
    WANDER: "The constants' covariance allows for serial correlation, as a first-order autoregression plus noise, "
    "averaged over its restricted likelihood with a prior that is uq's own.",
}


def curvature(found: Estimate, advice: str) -> list[Notice]:
    if not is_curved(found):
        return []
    template = "the residuals are curved, so the model has the wrong shape and its intervals miss. {advice}"
    return [notice("curved-residuals", template, advice=advice)]


def _unevenness(found: Estimate, pattern: Pattern) -> float:
    if pattern.sizes is None:
        return 1.0
    factors = pattern.sizes / found.optimum.sigma
    return float(factors.max() / factors.min())


def pattern_warnings(found: Estimate, remedy: str) -> Iterator[Notice]:
    """Of the patterns that the intervals do not allow for. `remedy` says how they would."""
    for pattern in found.patterns:
        if pattern.name == WANDER and pattern.chance < FALSE_ALARMS:
            yield notice(
                "slow-residuals",
                "the residuals change slowly over the whole record. The intervals take that for noise, but it may be "
                "that the model has the wrong shape. Fit each half of the record with where, and compare the constants",
            )
        elif pattern.widening > 1 or pattern.chance > FALSE_ALARMS:
            continue
        elif pattern.name == TILT:
            yield notice(
                "unequal-slopes",
                "the slope differs from one {of} to the next, so the intervals are too narrow. {remedy}",
                of=pattern.of,
                remedy=remedy,
            )
        elif _unevenness(found, pattern) > _UNEVEN_ENOUGH:
            yield notice(
                "uneven-scatter",
                "the runs scatter {times} times as much at one end of the curve as at the other, so the intervals "
                "there are too narrow. Keep those runs. {remedy}",
                times=[format_number(_unevenness(found, pattern), 2)],
                remedy=remedy,
            )


def pattern_notes(found: Estimate) -> Iterator[Notice]:
    for pattern in found.patterns:
        if pattern.widening > _WORTH_SAYING:
            yield notice(
                "intervals-widened",
                "{cause}, so the intervals were widened, by a factor of up to {factor}.",
                cause=_CAUSES[pattern.name].format(of=pattern.of),
                factor=[format_number(pattern.widening, 2)],
            )


def widening_sentences(patterns: Iterable[Pattern]) -> Iterator[str]:
    """For the report's methods."""
    for name in dict.fromkeys(x.name for x in patterns if x.widening > 1):
        yield _METHODS[name]


def scatter_chance(found: Estimate) -> float:
    """Of so large a χ², if the declared random errors were all. Zero if there are none."""
    from scipy.special import chdtrc

    optimum = found.optimum
    if not np.any(optimum.scatter):
        return 1.0
    return float(np.nan_to_num(chdtrc(optimum.dof, optimum.chi_squared)))


def excess_scatter(found: Estimate) -> list[Notice]:
    ratio = found.optimum.chi_squared / (found.optimum.dof or math.nan)
    if not (found.estimator.scatter and ratio > _FAR_ABOVE and scatter_chance(found) < FALSE_ALARMS):
        return []
    template = (
        "the runs scatter {times} times as much as the declared random errors explain. The constants' intervals "
        "allow for that, but those of single runs do not. Look for an error that is not declared."
    )
    return [notice("excess-scatter", template, times=[format_number(math.sqrt(ratio), 2)])]


def corrected_slope(found: Estimate, reported: Reported) -> list[Notice]:
    if found.uncorrected is None:
        return []
    sizes = [spread(constant.terms).u for constant in found.constants]
    now, without = reported(found.point.theta), reported(found.uncorrected)
    moved = [
        name for name, x in zip(now, np.abs(found.uncorrected - found.point.theta) > sizes, strict=True) if x
    ]
    template = (
        "{name} is corrected for the declared noise of x, from {without} to {now}. The runs cannot check that size, so "
        "if it is overstated, the truth is nearer the first value."
    )
    return [
        notice(
            "slope-corrected",
            template,
            name=x,
            without=[format_number(without[x], 3)],
            now=[format_number(now[x], 3)],
        )
        for x in moved[-1:]
    ]


def unweighted_groups(found: Estimate) -> list[Notice]:
    """Where a systematic error with `per` would narrow an interval if it weighted the runs, as in ISO/TS 28037."""
    effects, weights = found.point.effects, found.optimum.step.weights
    declared = [x for x in effects if x.systematic and x.reach and x.route is None]
    if not (declared and found.estimator.is_weighted and found.covariance) or found.estimator.is_full:
        return []
    sharing = Sharing.of(declared, found.point.residual.shape)
    names, grouped = {x.name: x.error for x in sharing.grouped}, sharing.carried(effects)[1]
    if grouped is None:
        return []
    step = linear_step(
        found.point.matrix, found.point.residual, Weights(weights.sigma, joined([weights.shared, grouped]))
    )
    gains = []
    for constant, best in zip(found.constants, np.sum(step.inverse**2, axis=1), strict=True):
        rest = spread(
            {x: term for x, term in constant.terms.items() if x.systematic and x.name not in names}
        ).u
        gains.append(float(spread(constant.terms).u) / math.sqrt(best + rest**2))
    if not max(gains) > _WORTH_SAYING:
        return []
    template = (
        "the {errors:error|errors} {errors} {errors:is|are} systematic, so {errors:it does|they do} not weight the "
        "runs, and u is up to {more} % larger than by generalised least squares. If the model's shape is beyond doubt, "
        'declare {errors:it|them} with kind = "random" and the same per.'
    )
    errors = [f"'{x}'" for x in dict.fromkeys(names.values())]
    return [notice("groups-not-weighted", template, errors=errors, more=[round(100 * (max(gains) - 1))])]
