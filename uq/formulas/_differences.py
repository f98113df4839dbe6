"""Derivatives of a function that can only be called, by central differences with a checked step.

At the edge of the function's domain the differences are one-sided, and also of second order.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from uq._uncertain import Value, chain, pick, plain, terms_of

_STEPS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)  # of the argument
_SETTLED = 1e-5  # between two steps; the error of the smaller is a hundredth of that
_USABLE = 1e-2  # for a function with noise of its own, such as an iteration's


def differentiated(function: Callable[[Mapping[str, Any]], Any], arguments: Mapping[str, Any]) -> Value:
    """`function` maps plain arrays to one. A slope is NaN where no two steps agree."""
    readings = {name: plain(x) for name, x in arguments.items()}
    value = function(readings)
    if not (uncertain := [name for name, x in arguments.items() if terms_of(x)]):
        return value
    shape = np.broadcast_shapes(np.shape(value), *map(np.shape, readings.values()))
    flat = {
        name: np.broadcast_to(x, shape).ravel() if np.ndim(x) or name in uncertain else x
        for name, x in readings.items()
    }
    values = np.broadcast_to(value, shape).ravel()
    return chain(
        value, [(arguments[x], _slope(function, flat, x, values).reshape(shape)[()]) for x in uncertain]
    )


def _slope(
    function: Callable[[Mapping[str, Any]], Any], readings: Mapping[str, Any], name: str, value: np.ndarray
) -> np.ndarray:
    x = readings[name]
    size = np.where(x != 0, np.abs(x), np.fmax.reduce(np.abs(x)) or 1.0)
    best, least, previous = np.full(len(x), np.nan), np.full(len(x), _USABLE), np.full(len(x), np.nan)
    has_moved, todo = np.zeros(len(x), dtype=bool), np.flatnonzero(np.isfinite(value))
    for share in _STEPS:
        if not len(todo):
            break
        some = {key: pick(column, todo) for key, column in readings.items()}
        step = share * size[todo]
        high, low = (function(some | {name: x[todo] + sign * step}) for sign in (1, -1))
        slope = (high - low) / (2 * step)
        if len(edge := np.flatnonzero(np.isfinite(high) != np.isfinite(low))):
            far = np.where(np.isfinite(high), high, low)[edge]
            inward, rows = np.where(np.isfinite(high), step, -step)[edge], todo[edge]
            near = function(
                {key: pick(column, edge) for key, column in some.items()} | {name: x[rows] + inward / 2}
            )
            slope[edge] = (4 * (near - value[rows]) - (far - value[rows])) / inward
        # A slope that is lost in rounding is small for sure, unless the function moves in jumps.
        rounding = 1e-15 * np.abs(value[todo]) / step / _SETTLED
        gap = np.abs(slope - previous[todo]) / (np.abs(slope) + rounding + 1e-300)
        is_stuck = (np.fmax(high, low) == value[todo]) & (np.fmin(high, low) == value[todo])
        better = (gap < least[todo]) & ~(is_stuck & has_moved[todo])
        best[todo[better]], least[todo[better]] = slope[better], gap[better]
        previous[todo] = slope
        has_moved[todo] |= np.abs(slope) > rounding
        todo = todo[least[todo] > _SETTLED]
    return best
