"""Whether samples are so unevenly spaced that their mean is not the mean over time."""

from __future__ import annotations

import numpy as np

_FEWEST_SAMPLES = 8
_FEW_PAUSES = 3  # or a tenth of the steps
_UNEVEN = 0.4  # the weights' standard deviation, as a share of their mean


def durations(times: np.ndarray) -> np.ndarray | None:
    """How long each sample stands for: until the next. None if they are about evenly spaced, or out of order.

    A few long steps among short ones are pauses, which no sample stands for. Rows with one stamp share its time.
    """
    if len(times) < _FEWEST_SAMPLES:
        return None
    steps = np.diff(times)
    if times[0] > times[-1] and (steps <= 0).all():
        return None if (found := durations(times[::-1])) is None else found[::-1]
    if not steps.min() >= 0 or steps.max() <= 2 * steps.min():
        return None
    moves = np.flatnonzero(steps)
    steps, counts = steps[moves], np.diff(moves, prepend=-1, append=len(times) - 1)
    if len(steps) < _FEWEST_SAMPLES - 1:
        return None
    from scipy import ndimage

    longest = np.partition(steps, at := -1 - max(_FEW_PAUSES, len(steps) // 10))[at]
    around = ndimage.median_filter(steps, 5, mode="mirror")
    steps = np.where(steps > 2 * np.maximum(longest, around), around, steps)
    weights = np.append(steps, np.median(steps[-2:])) / counts
    if counts.max() > 1:  # the log may start and end partway through a stamp
        weights[[0, -1]] = weights[[1, -2]]
    weights = np.repeat(weights, counts)
    return weights if weights.std() > _UNEVEN * weights.mean() else None


def mean_over_time(values: np.ndarray, weights: np.ndarray, u: float) -> float | None:
    """None unless it differs from the plain mean by more than that mean's `u`, and than noise would make it."""
    known = ~np.isnan(values)
    values, weights = values[known], weights[known]
    if len(values) < _FEWEST_SAMPLES or not u > 0:
        return None
    excess = weights / weights.sum() - 1 / len(values)
    change = excess @ (values - values.mean())
    return (
        float(values.mean() + change)
        if abs(change) > max(u, 3 * values.std() * np.linalg.norm(excess))
        else None
    )
