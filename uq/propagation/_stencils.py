"""Weights by which each row of a series depends on its neighbours."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from uq.exceptions import InputError

_MOST_WEIGHTS = 2e7
_ROUNDING = 1e-9  # of a span, so that a sample at its very end is inside


class Stencil(NamedTuple):
    """For each place in the series, the stretch that it depends on; and those stretches' weights, end to end."""

    starts: np.ndarray
    ends: np.ndarray
    weights: np.ndarray


def places_in(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ranges end to end, and where each begins among them."""
    small = np.int32 if np.sum(ends - starts) < 2**31 else np.int64  # it halves the memory of the rest
    pointers = np.concatenate([[0], np.cumsum(ends - starts)]).astype(small)
    places = np.repeat((starts - pointers[:-1]).astype(small), ends - starts)
    places += np.arange(len(places), dtype=small)
    return places, pointers


def with_previous(codes: np.ndarray, previous: float, own: float) -> Stencil:
    """The first of a series is its own previous one. `codes` tells the series apart."""
    has_previous = np.diff(codes, prepend=-1) == 0
    weights = np.column_stack([np.full(len(codes), previous), np.where(has_previous, own, previous + own)])
    ends = np.arange(1, len(codes) + 1)
    return Stencil(ends - 1 - has_previous, ends, weights[np.column_stack([has_previous, ends > 0])])


def parabola_slope(codes: np.ndarray, t: np.ndarray) -> Stencil:
    """Of the parabola through a point and its two neighbours; at an end, of the line to the one neighbour."""
    before, after = np.diff(codes, prepend=-1) == 0, np.diff(codes, append=-1) == 0
    back, ahead = np.diff(t, prepend=np.nan), np.diff(t, append=np.nan)
    with np.errstate(all="ignore"):
        share = np.where(before & after, ahead / (back + ahead), before)  # of the slope of the step back
        left, right = np.where(before, -share / back, 0.0), np.where(after, (1 - share) / ahead, 0.0)
    own, places = np.where(before | after, -left - right, np.nan), np.arange(len(t))
    weights = np.column_stack([left, own, right])[np.column_stack([before, places >= 0, after])]
    return Stencil(places - before, places + 1 + after, weights)


def fitted_slope(codes: np.ndarray, t: np.ndarray, span: float) -> Stencil:
    """Of the least-squares parabola through the points within half the span.

    Where they lie evenly about the point it is that of their line. Elsewhere a line's would belong to another time.
    """
    starts, ends = np.empty((2, len(t)), dtype=int)
    half = span / 2 * (1 + _ROUNDING)
    for low, high in itertools.pairwise([*np.flatnonzero(np.diff(codes, prepend=-1)), len(t)]):
        rising = t[low:high] if t[high - 1] >= t[low] else -t[low:high]
        starts[low:high] = low + np.searchsorted(rising, rising - half)
        ends[low:high] = low + np.searchsorted(rising, rising + half, "right")
    if (total := (sizes := ends - starts).sum()) > _MOST_WEIGHTS:
        raise InputError(
            f"over spans {total / len(t):,.0f} rows about each of {len(t):,}; their product may be at most "
            f"{_MOST_WEIGHTS:.0e}. Use a shorter span, or average the log first"
        )
    places, pointers = places_in(starts, ends)

    def sums(x: np.ndarray) -> np.ndarray:
        return np.add.reduceat(x, pointers[:-1])

    # Polynomials of the first and the second degree that are orthogonal over each stretch.
    line = t[places] - np.repeat(t, sizes)
    bend = line**2
    size = sums(bend**2)
    for x in (line, bend):
        x -= np.repeat(sums(x) / sizes, sizes)
    with np.errstate(all="ignore"):
        lean = sums(line * bend) / (spread := sums(line**2))
        bend -= np.repeat(lean, sizes) * line
        left = sums(bend**2)
        line /= np.repeat(spread, sizes)
        line -= np.repeat(np.where(left > _ROUNDING * size, lean / left, 0.0), sizes) * bend
    return Stencil(starts, ends, line)
