"""Whether the runs are independent, as the intervals assume."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from uq._stacks import orthogonalise
from uq.regression._estimate import Estimate
from uq.regression._statistics import FALSE_ALARMS, correlation, durbin_watson

_LEAST_CORRELATION = 0.2  # of neighbours: it widens an interval by a fifth
_LEAST_RATIO = 2.0  # of the variance between operating points to that within them
_WITHIN_DECLARED = (
    0.25  # a residual variance so far below the declared one does no harm, whatever its pattern
)
_GAP = 0.6  # that parts two operating points, in units of the mean gap between runs
_TIGHT = 0.5  # the span of an operating point, in units of the gap between them
_FEWEST_IN_A_ROW = 8  # with fewer runs, a pattern can only be a bend
_IN_ORDER, _FEWEST_IN_ORDER = 0.95, 5  # a rank correlation; runs


def serial_test(residuals: np.ndarray, basis: np.ndarray) -> tuple[float, float]:
    """Durbin–Watson's d, and the chance of a smaller one, from a beta distribution with its mean and variance here.

    Durbin and Watson, Biometrika 37 (1950) 409 and 58 (1971) 1. `basis` is orthonormal, [run, constant].
    """
    from scipy.special import betainc

    (runs, count), steps = basis.shape, np.diff(basis, axis=0)
    d, dof = durbin_watson(residuals), runs - count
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
    """F of the variance between operating points over that within them, and the chance of a larger one."""
    from scipy.special import fdtrc

    (runs, count), sizes = basis.shape, np.bincount(points)
    columns = np.column_stack([residuals, basis])
    columns -= np.column_stack([np.bincount(points, x) / sizes for x in columns.T])[points]
    shapes, lengths, _ = np.linalg.svd(columns[:, 1:], full_matrices=False)
    # Where the slopes hardly differ within a point, they do so by the noise of its runs, and would explain that.
    shapes = shapes[:, lengths > 0.1]
    inside = float(np.sum((columns[:, 0] - shapes @ (shapes.T @ columns[:, 0])) ** 2))
    within = runs - len(sizes) - shapes.shape[1]
    if within < 2 or (between := runs - count - within) < 1:
        return math.nan, math.nan
    ratio = (residuals @ residuals - inside) / between / max(inside / within, 1e-300)
    return float(ratio), float(fdtrc(between, within, ratio))


def dependence(found: Estimate, order: np.ndarray, is_robust: bool = False) -> list[str]:
    """A warning if the residuals show that runs share something undeclared. `order` sorts them as they were taken."""
    left = np.clip(found.leftover, -3, 3) if is_robust else found.leftover
    if found.dof < 3 or not left @ left > _WITHIN_DECLARED * found.dof:
        return []
    basis = orthogonalise(found.point.matrix / found.optimum.sigma[:, None])[0]
    left = left - basis @ (basis.T @ left)
    points = operating_points(found.point.target - found.point.residual)
    if points is not None:
        count = points.max() + 1
        ratio, chance = lack_of_fit(left, basis, points)
        if chance < FALSE_ALARMS and ratio > _LEAST_RATIO:
            return [
                f"the {len(left)} runs are repeated readings of {count} operating points, and agree better with "
                "each other than with the curve. They are not independent, so the intervals are too narrow: "
                "name the column of the set-up in offsets, or use average_by"
            ]
    d, chance = serial_test(left[order], basis[order])
    if len(left) >= _FEWEST_IN_A_ROW and chance < 2 * FALSE_ALARMS and d < 2 * (1 - _LEAST_CORRELATION):
        return [
            "successive runs have like residuals, so they are not independent or the model has the wrong shape, "
            "and the intervals are too narrow. Name the column of the day or set-up in offsets; for a logger's "
            "samples, use average_by or window"
        ]
    return []


def hidden_drift(xs: Mapping[str, np.ndarray], order: np.ndarray) -> list[str]:
    """A note where the runs follow a variable, since no residual can then show a steady drift."""
    for name, x in xs.items():
        if len(x) >= _FEWEST_IN_ORDER and x.dtype.kind == "f":
            ranks = pd.Series(x[order]).rank().to_numpy()
            if abs(correlation(ranks, np.arange(len(x), dtype=float))) > _IN_ORDER:
                return [
                    f"the runs are in order of {name}. If they were taken so, a drift such as fouling passes for "
                    f"an effect of {name}, unseen and outside the intervals. Take runs in random order."
                ]
    return []
