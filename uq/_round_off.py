"""Equality of numbers that floating-point arithmetic has left slightly apart."""

from __future__ import annotations

from typing import Any

import numpy as np

_ROUND_OFF = 1e-11  # relative; a difference of two close readings loses several of a float's 16 digits


def _to_digits(values: Any, digits: int) -> Any:
    """The nearest floats to the values' first digits. Those beyond the exact powers of ten stay as they are."""
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        power = 10.0 ** np.abs(places)
        rounded = np.where(places >= 0, np.round(values * power) / power, np.round(values / power) * power)
        return np.where(np.abs(places) <= 22, rounded, values)


def _is_short(values: Any) -> Any:
    """Whether each may have been typed or logged, as a serial number or a Unix time in milliseconds is."""
    return (values == np.round(values)) | (values == _to_digits(values, 13))


def are_equal(a: Any, b: Any) -> Any:
    """But for round-off."""
    close = np.isclose(a, b, rtol=_ROUND_OFF, atol=0)
    if not np.any(close & (a != b)):
        return close
    return np.isclose(a, b, rtol=1e-15, atol=0) | (close & ~(_is_short(a) & _is_short(b)))


def without_round_off(values: np.ndarray, size: float = 0.0) -> np.ndarray:
    """Values that differ only by round-off made equal, and 69.99999999999994 made 70.

    `size` is that of the numbers that they were worked out from, if those were larger.
    """
    known = np.isfinite(values)
    x = np.unique(values[known])
    if (short := _is_short(x)).all() and not size:
        return values
    floor = 1e-15 * max(size, np.abs(x).max(initial=0))
    # A clean zero and a lost one, such as 0.1 + 0.2 - 0.3, have no digits in common.
    is_zero = (np.abs(x) <= floor) & (~short | (np.abs(x) <= 1e-15 * size))
    y = np.where(is_zero, 0.0, x)
    slack = _ROUND_OFF * np.abs(y) + 1e-15 * size
    first = np.flatnonzero(np.diff(y, prepend=-np.inf) > slack)
    if not len(first):
        return values
    counts = np.diff(first, append=len(x))
    middle, typed = y[first + counts // 2], np.add.reduceat(short & (y != 0), first, dtype=int)
    clean = _to_digits(middle, 9)
    clean = np.where(np.abs(clean - middle) <= slack[first], clean, middle)
    clean = np.where(typed == 1, np.add.reduceat(np.where(short, y, 0), first), clean)
    # A long row of close values is a fine scale, and two values that were typed differ on purpose.
    is_one = (y[first + counts - 1] - y[first] <= 2 * slack[first]) & (typed < 2)
    tidy = np.where(np.repeat(is_one, counts), np.repeat(clean, counts), x)
    if np.array_equal(tidy, x):
        return values
    result = np.array(values, float)
    result[known] = tidy[np.searchsorted(x, values[known])]
    return result
