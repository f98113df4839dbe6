"""The temperature at which a property has a given value."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Uncertain, Value, plain, terms_of

_MOST_STEPS = 60
_TOLERANCE = 1e-6  # K
_SEAM = 1e-2  # K; more than the jump between two patches can amount to


def invert(
    rising: Callable[[Uncertain], Value], target: Numbers, start: np.ndarray, low: Any, high: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The temperatures and the slopes there, by Newton's method within a bracket; NaN where there is none."""
    trial, T = start, np.full(start.shape, np.nan)
    step, slope = T, T
    for _ in range(_MOST_STEPS):
        if np.isnan(trial).all():
            break
        found = rising(Uncertain(trial, {0: 1.0}))
        exists = np.isfinite(plain(found))
        slope = np.where(exists, terms_of(found).get(0, np.nan), slope)
        last, step = step, np.where(exists, (target - plain(found)) / slope, step)
        # A state that does not exist, such as a frozen one, lies beyond the solution.
        is_low = np.where(exists, step > 0, trial < T)
        low, high = np.where(is_low, trial, low), np.where(is_low, high, trial)
        T = np.where(exists, trial, T)
        is_sound = (low < T + step) & (T + step < high) & ~(np.abs(step) > np.abs(last) / 2)
        going = (np.abs(step) > _TOLERANCE) & (high - low > _TOLERANCE)
        trial = np.where(going, np.where(is_sound, T + step, (low + high) / 2), np.nan)
    return np.where(np.abs(step) < _SEAM, T, np.nan), slope
