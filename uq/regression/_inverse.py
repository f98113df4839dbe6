"""The x at which a fitted curve has a given y."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from uq.exceptions import AnalysisError, InputError, listing
from uq.regression._conditions import Ranges, conditions
from uq.regression._curve import Curve

_GRID, _HALVINGS = 201, 52
_FARTHEST = 1000  # fitted ranges from the runs


def inverse(
    curve: Curve,
    ranges: Ranges,
    given: Mapping[str, ArrayLike],
    bands_at: Callable[[Sequence[np.ndarray]], dict[str, np.ndarray]],
    slope_at: Callable[[Sequence[np.ndarray], str], np.ndarray],
) -> tuple[dict[str, np.ndarray], list[np.ndarray], dict[str, np.ndarray]]:
    """`given` has y and any other xs. Returns those as arrays, all the xs, and the bands of the x that was found.

    An interval is the xs whose band holds that y (Fieller, for a line).
    """
    left = [x for x in curve.xs if x not in given and x in ranges and ranges[x][0] < ranges[x][1]]
    if not left:
        raise AnalysisError(f"{curve.y} gives no x, as none that is left to find varies between these runs")
    if len(left) > 1:
        raise InputError(f"to find an x from {curve.y}, give all but one of {listing(curve.xs)}")
    (name,), (low, high) = left, ranges[left[0]]
    known = replace(curve, xs=(curve.y, *(x for x in curve.xs if x != name)))
    y, *others = conditions(known, None, given, {**ranges, curve.y: (-math.inf, math.inf)})
    place = curve.xs.index(name)

    def at(x: np.ndarray) -> list[np.ndarray]:
        """All the xs, flattened, for trial values whose last axis is that of the conditions."""
        columns = [np.broadcast_to(column, x.shape).ravel() for column in others]
        return [*columns[:place], x.ravel(), *columns[place:]]

    def gap(key: str) -> Callable[[np.ndarray], np.ndarray]:
        return lambda x: bands_at(at(x))[key].reshape(x.shape) - y

    inside = np.repeat(np.linspace(low, high, _GRID)[:, None], len(y), axis=1)
    steps = np.diff(gap("value")(inside), axis=0)
    if not ((rising := (steps > 0).all(axis=0)) | (steps < 0).all(axis=0)).all():
        raise AnalysisError(
            f"the curve turns or is flat within the fitted range, so {curve.y} gives no one {name}"
        )
    # Rising or falling with the curve, a band's far side gives the near end of the interval.
    up, span = np.where(rising, 1.0, -1.0), high - low
    middle = np.full(len(y), (low + high) / 2)
    x = _crossing(gap("value"), middle, -up * np.sign(gap("value")(middle)) * span, curve.form == "power")
    found = {"value": x}
    with np.errstate(all="ignore"):
        slope, bands = np.abs(slope_at(at(x), name)), bands_at(at(x))
        for prefix in ("", "prediction_"):
            found[f"{prefix}u"] = bands[f"{prefix}u"] / slope
            for end, side in (("low", -1), ("high", 1)):

                def beyond(x: np.ndarray, prefix: str = prefix, side: int = side) -> np.ndarray:
                    return np.where(up * side > 0, gap(f"{prefix}low")(x), gap(f"{prefix}high")(x))

                ends = _crossing(beyond, x, np.full(len(y), side * span), curve.form == "power")
                limit = 0.0 if curve.form == "power" and side < 0 else side * math.inf
                found[prefix + end] = np.where(np.isnan(ends) & ~np.isnan(x), limit, ends)
    return dict(zip(known.xs, [y, *others], strict=True)), at(x), found


def _crossing(
    gap: Callable[[np.ndarray], np.ndarray], start: np.ndarray, reach: np.ndarray, is_positive: bool
) -> np.ndarray:
    """The first change of sign on the way from `start` in the direction of `reach`; NaN if there is none."""
    grid = start + reach * np.append(0, np.geomspace(1e-9, _FARTHEST, _GRID))[:, None]
    if is_positive:  # approach zero, but never pass it
        grid = np.where(reach < 0, start * np.exp(-np.abs((grid - start) / start)), grid)
    signs, columns = np.sign(gap(grid)), np.arange(len(start))
    changed = signs * signs[0] <= 0
    changed[0] = signs[0] == 0
    first = changed.argmax(axis=0)
    near, far = grid[np.maximum(first - 1, 0), columns], grid[first, columns]
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        passed = np.sign(gap(middle)) != signs[0]
        near, far = np.where(passed, near, middle), np.where(passed, middle, far)
    return np.where(changed.any(axis=0), far, np.nan)
