"""The numbers that loggers write in place of a reading. docs/files.md lists them."""

from __future__ import annotations

import numpy as np

from uq.data._headers import same_unit

_SCPI = (9.8999e37, 9.9101e37)  # 9.9E+37 and 9.91E+37, of either sign, in single precision too
_YOKOGAWA = 9.999999e99
_LEAST_INTEGER = -2147483648  # Campbell Scientific's NAN in a column of type Long

# The rest might be readings. These are pointed out wherever they occur,
_USUAL = (-999, -999.9, -999.99, -7999, -9999, -9999.9, -99999)
# and these only far from the column's other readings, since 99999 Pa is an ordinary pressure.
_IF_APART = (
    *(-888.88, -888.888, -888.9, -6999, -7777, -8888, -32768, -99999999, -999999999),
    *(6999, 7999, 9999, 9999.9, 32767, 99999, 999999999),
)
_FLUKE = (-1e9, 1e9, 9e9)  # round numbers, which a Rayleigh number may be
_HUGE = 1e30  # other makers' codes, and the greatest number of single precision
_DS18B20 = {"degC": (-127, 85), "degF": (-196.6, 185)}  # disconnected, and just switched on
_ALL = (*_USUAL, *_IF_APART, *_FLUKE)


def is_code(values: np.ndarray) -> np.ndarray:
    """Which of the values cannot be readings."""
    size = np.abs(values)
    return ((size >= _SCPI[0]) & (size < _SCPI[1])) | (size == _YOKOGAWA) | (values == _LEAST_INTEGER)


def may_have_codes(values: np.ndarray) -> bool:
    """A quick test for `is_code`."""
    least, most = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    return bool(least <= _LEAST_INTEGER or most >= _SCPI[0])


def likely_codes(values: np.ndarray, unit: str) -> list[float]:
    """Those of a column's values that might be readings, but look like codes."""
    least, most = np.fmin.reduce(values, initial=0), np.fmax.reduce(values, initial=0)
    scale = next((name for name in _DS18B20 if same_unit(unit or "degC", name)), "")
    wanted = [x for x in (*_ALL, *_DS18B20.get(scale, ())) if least <= x <= most]
    wanted += [x for x in (least, most) if _HUGE <= abs(x) < np.inf]
    if not (found := [x for x in wanted if (values == x).any()]):
        return []
    rest = values[~np.isin(values, found) & ~np.isnan(values)]
    if not len(rest):  # a channel that never worked, or else a setting
        return [x for x in found if (x < 0 and x in _ALL) or abs(x) >= _HUGE or _is_dead(x, unit, scale)]
    low, high = rest.min(), rest.max()

    def is_likely(code: float) -> bool:
        gap = max(low - code, code - high)
        if code in _USUAL:
            return True
        if code in _FLUKE or abs(code) >= _HUGE:
            return bool(abs(code) > 1e5 * max(-low, high))
        if code in _IF_APART:
            return bool(gap > 3 * (high - low) and gap > 0.8 * abs(code))
        return bool(gap > 10) and _are_sixteenths(rest if scale == "degC" else (rest - 32) / 1.8)

    return list(filter(is_likely, found))


def _is_dead(code: float, unit: str, scale: str) -> bool:
    """Whether a column of temperatures holds only a code. 85 °C may be a bath's setting."""
    return bool(unit and scale) and code != _DS18B20[scale][1]


def _are_sixteenths(celsius: np.ndarray) -> bool:
    """A DS18B20 reads in steps of 1/16 K, which are usually printed with two decimals."""
    steps = np.round(celsius * 16)
    return bool(np.all(np.abs(celsius - steps / 16) < 0.0051) and len(np.unique(steps[steps % 4 > 0])) > 1)
