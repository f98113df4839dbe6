"""The x at which a fitted curve has a given y."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uq.exceptions import AnalysisError, InputError, listing, unknown
from uq.notices._notice import Notice, notice
from uq.regression._conditions import Ranges, conditions
from uq.regression._curve import Curve

_GRID, _HALVINGS = 201, 52
_FARTHEST = 1000  # fitted ranges from the runs
_NEARER = 10  # how many times nearer to the runs a root on one side must be than one on the other
_NOT_REACHED = "the curve does not reach {y} = {values}; check the value and its unit"
_SEVERAL = "the curve turns or is flat, so {y} = {values} gives no one {x}; fit only the runs on one side of the turn"


Gap = Callable[[np.ndarray], np.ndarray]  # of trial xs, whose last axis is that of the conditions


class Inverse(NamedTuple):
    asked: dict[str, np.ndarray]  # y and any other xs
    xs: list[np.ndarray]  # all of them
    bands: dict[str, np.ndarray]  # of the x that was found
    notices: list[Notice]


def unknown_x(
    curve: Curve, ranges: Ranges, given: Mapping[str, ArrayLike]
) -> tuple[str, dict[str, np.ndarray]]:
    """The x to be found, and the values of y and of the other xs."""
    for name in given:
        if name not in (curve.y, *curve.xs):
            raise unknown("variable", name, (curve.y, *curve.xs))
    left = [x for x in curve.xs if x not in given and x in ranges and ranges[x][0] < ranges[x][1]]
    if not left:
        raise AnalysisError(f"{curve.y} gives no x, as none that is left to find varies between these runs")
    if len(left) > 1:
        raise InputError(f"to find an x from {curve.y}, give all but one of {listing(curve.xs)}")
    known = replace(curve, xs=(curve.y, *(x for x in curve.xs if x not in left)))
    values = conditions(known, None, given, {**ranges, curve.y: (-math.inf, math.inf)})
    return left[0], dict(zip(known.xs, values, strict=True))


def inverse(
    curve: Curve,
    ranges: Ranges,
    given: Mapping[str, ArrayLike],
    bands_at: Callable[[Sequence[np.ndarray]], dict[str, np.ndarray]],
    slope_at: Callable[[Sequence[np.ndarray], str], np.ndarray],
) -> Inverse:
    """`given` has y and any other xs. An interval spans the xs whose band holds that y (Fieller, for a line)."""
    name, asked = unknown_x(curve, ranges, given)
    (y, *others), (low, high) = asked.values(), ranges[name]
    place, is_positive = curve.xs.index(name), curve.form == "power"

    def at(x: np.ndarray) -> list[np.ndarray]:
        """All the xs, flattened, for trial values whose last axis is that of the conditions."""
        columns = [np.broadcast_to(column, x.shape).ravel() for column in others]
        return [*columns[:place], x.ravel(), *columns[place:]]

    def gaps(x: np.ndarray) -> dict[str, np.ndarray]:
        return {key: band.reshape(x.shape) - y for key, band in bands_at(at(x)).items()}

    def beyond(prefix: str, gap: Mapping[str, np.ndarray]) -> np.ndarray:
        """1 where y is outside the band, and -1 where it is within."""
        distance = np.maximum(gap[f"{prefix}low"], -gap[f"{prefix}high"])
        return np.where(distance == 0, -1, np.sign(distance))

    with np.errstate(all="ignore"):
        grid = np.repeat(np.linspace(low, high, _GRID)[:, None], len(y), axis=1)
        on_grid = gaps(grid)
        steps = np.diff(on_grid["value"], axis=0)
        turns = np.asarray(~((steps > 0).all(axis=0) | (steps < 0).all(axis=0)))
        x, several = _root(lambda x: gaps(x)["value"], grid, on_grid["value"], turns, is_positive)
        found = {"value": x}
        slope, bands = np.abs(slope_at(at(x), name)), bands_at(at(x))
        for prefix in ("", "prediction_"):
            found[f"{prefix}u"] = bands[f"{prefix}u"] / slope
            # Beyond a turn, the band may hold y again although the curve does not reach it.
            held = np.where(turns & (beyond(prefix, on_grid) < 0), grid, x)
            for end, side, start in (("low", -1, held.min(axis=0)), ("high", 1, held.max(axis=0))):

                def outside(x: np.ndarray, prefix: str = prefix) -> np.ndarray:
                    return beyond(prefix, gaps(x))

                ends = _crossing(outside, start, -np.ones(len(y)), side * (high - low), is_positive)
                limit = 0.0 if is_positive and side < 0 else side * math.inf
                found[prefix + end] = np.where(np.isnan(x), np.nan, np.where(np.isnan(ends), limit, ends))
    notices = [
        notice("no-prediction", template, y=curve.y, x=name, values=[f"{value:g}" for value in y[rows]])
        for template, rows in ((_SEVERAL, several), (_NOT_REACHED, np.isnan(x) & ~several))
        if rows.any()
    ]
    if several.all():
        raise AnalysisError(str(notices[0]))
    return Inverse(asked, at(x), found, notices)


def _root(
    gap: Gap, grid: np.ndarray, on_grid: np.ndarray, turns: np.ndarray, is_positive: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The one root within the grid, or else beyond it; NaN if there is none or several. And where there are several."""
    signs, columns = np.sign(on_grid), np.arange(grid.shape[1])
    is_zero, crosses = signs == 0, np.zeros(grid.shape, dtype=bool)
    crosses[:-1] = signs[:-1] * signs[1:] < 0
    count, cell = (is_zero | crosses).sum(axis=0), (is_zero | crosses).argmax(axis=0)
    ends = cell, cell + crosses[cell, columns]
    x = _bisected(gap, grid[ends[0], columns], grid[ends[1], columns], signs[cell, columns])
    is_pole = np.abs(gap(x)) > np.maximum(*(np.abs(on_grid[end, columns]) for end in ends))
    x, several = np.where((count == 1) & ~is_pole, x, np.nan), count > 1
    if (count == 0).any():
        span = grid[-1, 0] - grid[0, 0]
        roots = np.array(
            [_crossing(gap, grid[i], signs[i], way * span, is_positive) for i, way in ((0, -1), (-1, 1))]
        )
        distances = np.nan_to_num(np.abs(roots - grid[[0, -1]]), nan=np.inf)
        # The curve is followed from the end at which it is nearest to y, and not from a turn.
        nearest = np.nan_to_num(np.abs(on_grid), nan=np.inf).argmin(axis=0)
        side = (nearest > 0).astype(int)
        root = np.where((count == 0) & np.isin(nearest, (0, len(grid) - 1)), roots[side, columns], np.nan)
        rival = turns & ~np.isnan(root) & (distances[1 - side, columns] < _NEARER * distances[side, columns])
        x, several = np.where((count == 0) & ~rival, root, x), several | rival
    return x, several


def _crossing(gap: Gap, start: np.ndarray, sign: np.ndarray, way: float, is_positive: bool) -> np.ndarray:
    """Where the gap first loses this sign, on the way from `start`; NaN if it never does."""
    grid = start + way * np.append(0, np.geomspace(1e-9, _FARTHEST, _GRID))[:, None]
    if is_positive and way < 0:  # approach zero, but never pass it
        grid = start * np.exp(-np.abs((grid - start) / start))
    changed, columns = gap(grid[1:]) * sign <= 0, np.arange(len(start))
    first = changed.argmax(axis=0)
    found = _bisected(gap, grid[first, columns], grid[first + 1, columns], sign)
    return np.where(changed.any(axis=0), found, np.nan)


def _bisected(gap: Gap, near: np.ndarray, far: np.ndarray, sign: np.ndarray) -> np.ndarray:
    """`sign` is that of the gap at `near`."""
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        passed = np.sign(gap(middle)) != sign
        near, far = np.where(passed, near, middle), np.where(passed, middle, far)
    return far
