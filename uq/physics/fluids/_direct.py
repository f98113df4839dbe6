"""States that no patch covers, straight from CoolProp."""

from __future__ import annotations

import hashlib
import math
import threading
from collections.abc import Callable, Sequence

import numpy as np

from uq._cache import on_disk
from uq.physics.fluids._coolprop import CACHE, Sampler

_STEP = 2e-6  # relative; small, since these states are near kinks and the critical point
_SHELF = "states"
_SHELF_SIZE = 32 * 2**20


class _Allowance:
    """Patches are finite in number but batches of states are not, so their room on disk is rationed."""

    def __init__(self) -> None:
        self._spent = 0
        self._lock = threading.Lock()

    def covers(self, size: int) -> bool:
        with self._lock:
            if not self._spent:
                CACHE.trim(_SHELF, _SHELF_SIZE)
            self._spent += on_disk(size)
            return self._spent <= _SHELF_SIZE


_ALLOWANCE = _Allowance()


def _slope(sample: Sampler, point: list[float], value: float, axis: int) -> float:
    """A central difference, or a one-sided one at the edge of the domain."""
    if math.isnan(value):
        return math.nan
    step = _STEP * (abs(point[axis]) or 1.0)
    below, above = (
        sample(*point[:axis], point[axis] + change, *point[axis + 1 :]) for change in (-step, step)
    )
    if math.isnan(below) or math.isnan(above):
        return (above - value if math.isnan(below) else value - below) / step
    return (above - below) / (2 * step)


def direct(label: str, sampler: Callable[[], Sampler], x: Sequence[np.ndarray], slopes: bool) -> np.ndarray:
    """A row of values, then a row of derivatives for each coordinate if `slopes`."""
    points, inverse = np.unique(np.stack(x, axis=1), axis=0, return_inverse=True)
    key = f"{label} {slopes} {hashlib.sha256(points.tobytes()).hexdigest()}"
    content = CACHE.load(_SHELF, key)
    if content is None:
        sample, rows = sampler(), []
        for point in points.tolist():
            value = sample(*point)
            rows.append([value, *(_slope(sample, point, value, axis) for axis in range(slopes * len(x)))])
        content = np.array(rows, dtype="<f8").tobytes()
        if _ALLOWANCE.covers(len(content)):
            CACHE.store(_SHELF, key, content)
    return np.frombuffer(content, "<f8").reshape(len(points), -1)[inverse.ravel()].T
