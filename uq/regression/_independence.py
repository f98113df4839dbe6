"""Whether the runs are independent and the model has the right shape, as the intervals assume."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from uq._stacks import orthogonalise
from uq.notices._notice import Notice, notice
from uq.regression._estimate import Estimate, whitened_residuals
from uq.regression._statistics import FALSE_ALARMS, correlation, scored

_LEAST_CORRELATION = 0.2  # of neighbours: it widens an interval by a fifth
_LEAST_RATIO = 2.0  # of the variance between operating points to that within them
_WITHIN_DECLARED = (
    0.25  # a residual variance so far below the declared one does no harm, whatever its pattern
)
_GAP = 0.6  # that parts two operating points, in units of the mean gap between runs
_TIGHT = 0.5  # the span of an operating point, in units of the gap between them
_FEWEST_FOR_CUBE = 8  # degrees of freedom
_LEAST_CURVATURE = 4.0  # in χ²
_FEWEST_IN_A_ROW = 8  # with fewer runs, a pattern can only be curvature
_IN_ORDER, _FEWEST_IN_ORDER = 0.95, 5  # a rank correlation; runs
# The remedies for runs that are not independent.
OFFSETS = "name the column of the day or set-up in offsets"
SERIAL = "set serial = true for a logger's samples"
AVERAGE = "average repeated readings with average_by or window"


def serial_test(residuals: np.ndarray, basis: np.ndarray) -> tuple[float, float]:
    """Durbin–Watson's d, and the chance of a smaller one, from a beta distribution with its mean and variance here.

    Durbin and Watson, Biometrika 37 (1950) 409 and 58 (1971) 1. `basis` is orthonormal, [run, constant].
    statsmodels has d, but no p-value for it.
    """
    from scipy.special import betainc
    from statsmodels.stats.stattools import durbin_watson

    (runs, count), steps = basis.shape, np.diff(basis, axis=0)
    d, dof = float(durbin_watson(residuals)), runs - count
    inner, second = steps.T @ steps, np.diff(steps, axis=0, prepend=0, append=0)
    mean = (2 * (runs - 1) - np.trace(inner)) / dof
    squares = 2 * (3 * runs - 4) - 2 * np.sum(second**2) + np.sum(inner**2)
    variance = 2 * (squares - dof * mean**2) / (dof * (dof + 2))
    size = mean * (4 - mean) / max(variance, 1e-300) - 1
    return d, float(betainc(size * mean / 4, size * (1 - mean / 4), d / 4))


def operating_points(fitted: np.ndarray) -> np.ndarray | None:
    """Each run's operating point, from 0. None unless many runs form tight clusters along the curve.

    The xs as read would not do: runs that their noise brought together would have like residuals.
    """
    x = np.log(fitted) if fitted.min() > 0 else fitted
    order, points = np.argsort(x), np.empty(len(x), dtype=np.int64)
    gaps = np.diff(x[order], prepend=x.min())
    points[order] = np.cumsum(parts := gaps > _GAP * np.ptp(x) / (len(x) - 1))
    if not 0 < 3 * parts.sum() <= 2 * len(x) - 3:
        return None
    span = gaps[~parts].sum() / np.count_nonzero(np.bincount(points) > 1)
    return points if span < _TIGHT * np.median(gaps[parts]) else None


def lack_of_fit(residuals: np.ndarray, basis: np.ndarray, points: np.ndarray) -> tuple[float, float]:
    """F of the variance between operating points over that within them, and the chance of a larger one.

    The points' means are subtracted, since a column for each point would make a matrix of runs × points.
    """
    (runs, count), sizes = basis.shape, np.bincount(points)
    columns = np.column_stack([residuals, basis])
    columns -= np.column_stack([np.bincount(points, x) / sizes for x in columns.T])[points]
    shapes, lengths, _ = np.linalg.svd(columns[:, 1:], full_matrices=False)
    # Where the slopes hardly differ within a point, they do so by the noise of its runs, and would explain that.
    shapes = shapes[:, lengths > 0.1]
    inside = columns[:, 0] - shapes @ (shapes.T @ columns[:, 0])
    within = runs - len(sizes) - shapes.shape[1]
    if within < 2 or runs - count <= within:
        return math.nan, math.nan
    curve, means = scored(residuals, np.zeros(runs), count), scored(inside, np.zeros(runs), runs - within)
    with np.errstate(all="ignore"):
        ratio, chance, _ = means.compare_f_test(curve)
    return float(ratio), float(chance)


def _leftover(found: Estimate) -> np.ndarray:
    return np.clip(found.leftover, -3, 3) if found.estimator.is_robust else found.leftover


def is_testable(found: Estimate) -> bool:
    """Whether the residuals are many and large enough for `dependence` to test them."""
    left = _leftover(found)
    return bool(found.dof >= 3 and left @ left > _WITHIN_DECLARED * found.dof)


def dependence(found: Estimate, order: np.ndarray, remedies: Sequence[str], is_bent: bool) -> list[Notice]:
    """A warning if the residuals show that runs share something undeclared. `order` sorts them as they were taken."""
    if not is_testable(found):
        return []
    left = _leftover(found)
    basis = orthogonalise(found.point.matrix / found.optimum.sigma[:, None])[0]
    left = left - basis @ (basis.T @ left)

    def advice(cures: Sequence[str]) -> str:
        otherwise = f"; if there is none, {', or '.join(cures)}" * bool(cures)
        return f"Look in the residuals for a trend that the model lacks{otherwise}"

    if (points := operating_points(found.point.target - found.point.residual)) is not None:
        ratio, chance = lack_of_fit(left, basis, points)
        if is_bent and points.max() > basis.shape[1] + 2:  # a curve of the wrong shape parts them too
            bent = orthogonalise(
                np.column_stack([basis, _powers(found)[:, 1:] / found.optimum.sigma[:, None]])
            )[0]
            ratio, chance = lack_of_fit(left - bent @ (bent.T @ left), bent, points)
        if chance < FALSE_ALARMS and ratio > _LEAST_RATIO:
            return [
                notice(
                    "repeated-readings",
                    "the runs are repeated readings of {count} operating points, and agree better with each other "
                    "than with the curve. They are not independent, so the intervals are too narrow. {advice}",
                    count=[int(points.max()) + 1],
                    advice=advice([x for x in remedies if x != SERIAL]),
                )
            ]
    d, chance = serial_test(left[order], basis[order])
    if len(left) >= _FEWEST_IN_A_ROW and chance < 2 * FALSE_ALARMS and d < 2 * (1 - _LEAST_CORRELATION):
        return [
            notice(
                "serial-correlation",
                "successive runs have like residuals, so they are not independent or the model has the wrong shape, "
                "and the intervals are too narrow. {advice}",
                advice=advice(remedies),
            )
        ]
    return []


def _powers(found: Estimate) -> np.ndarray:
    """Of the fitted values: the first and second, and the third if there are runs enough."""
    fitted = found.point.target - found.point.residual
    x = (fitted - fitted.mean()) / np.ptp(fitted)
    return np.column_stack([x, x**2, x**3][: 2 + (found.dof >= _FEWEST_FOR_CUBE)])


def is_curved(found: Estimate) -> bool:
    """Ramsey's RESET: the F test for powers of the fitted values, up to the third.

    They must also exceed the declared errors. statsmodels' own takes only the results of a linear fit to y.
    """
    along = found.point.target - found.point.residual
    if (
        (covariance := found.covariance) is None
        or found.dof < 2
        or not found.is_inside.all()
        or not np.ptp(along)
    ):
        return False
    left, basis = whitened_residuals(found.point, found.is_inside, covariance)
    if found.estimator.is_robust:
        left = np.append(_leftover(found), left[len(along) :])
        left -= basis @ (basis.T @ left)
    powers = covariance.whiten(_powers(found))
    powers /= np.linalg.norm(powers, axis=0)
    shapes, sizes, _ = np.linalg.svd(powers - basis @ (basis.T @ powers), full_matrices=False)
    shapes = shapes[:, sizes > 1e-3][
        :, : found.dof - 1
    ]  # less those that the model has, or that few levels of x repeat
    explained, count = shapes @ (shapes.T @ left), len(left) - found.dof
    if explained @ explained < _LEAST_CURVATURE:
        return False
    wider = scored(left, explained, count + shapes.shape[1])
    with np.errstate(all="ignore"):
        return bool(wider.compare_f_test(scored(left, np.zeros(len(left)), count))[1] < FALSE_ALARMS)


def trend(x: np.ndarray) -> int:
    """1 if the values rise steadily, −1 if they fall so, and otherwise 0."""
    if len(x) < _FEWEST_IN_ORDER or x.dtype.kind != "f":
        return 0
    r = correlation(pd.Series(x).rank().to_numpy(), np.arange(len(x), dtype=float))
    return (r > _IN_ORDER) - (r < -_IN_ORDER)
