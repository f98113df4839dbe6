"""Dates and times as loggers and people write them -> days and seconds."""

from __future__ import annotations

import contextlib
import datetime
import functools
import math
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

DAY = 86_400
ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{1,4}}[-/. ]{_NAME}[-/. ]\d{{1,4}}|{_NAME} \d\d?,? \d{{4}}"
_TIME = r"(\d{1,6}):([0-5]\d)(?::([0-5]\d|60))?([.,:]\d+)? ?([ap]\.?m\.?)? ?(z|utc|[+-]\d\d(?::?\d\d)?)?"
_STAMP = re.compile(rf"(?:({_DATE})(?:,? +|[t_](?=\d)|$))?(?:{_TIME})?", re.IGNORECASE)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Stamps(NamedTuple):
    """Each array has NaN for an empty cell, and infinity for one that cannot be read."""

    seconds: np.ndarray  # since midnight, or of a duration
    days: dict[str, np.ndarray]  # since 1970, if day, month and year are in each order; empty with no dates
    offsets: np.ndarray | None = None  # from UTC, where stated
    has_times: bool = True
    is_short: bool = False  # written as 1:30, which might be hours or minutes


def is_stamp(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(cell and _STAMP.fullmatch(cell.strip()))
    return isinstance(cell, datetime.date | datetime.time)


def is_stamped(cells: pd.Series) -> bool:
    """Whether a column holds dates or times, to judge by its first cells."""
    if cells.dtype.kind not in "OU":
        return cells.dtype.kind in "Mm"
    first = cells.iloc[:20].dropna()
    first = first if len(first) else cells.dropna().iloc[:20]
    return 2 * sum(map(is_stamp, first)) > len(first)


def parse_stamps(cells: pd.Series, minutes: bool = False, year_first: bool = False) -> Stamps:
    """With `minutes`, 1:30 is a minute and a half. With `year_first`, 24-Mar-12 is in 2024."""
    if cells.dtype.kind == "m":
        return Stamps(cells.dt.total_seconds().to_numpy(float, na_value=np.nan), {})
    if cells.dtype.kind != "M" and all(_PLAIN_ISO.fullmatch(str(cell)) for cell in cells.iloc[[0, -1]]):
        with contextlib.suppress(ValueError):  # then the slow way finds the cell at fault
            cells = pd.to_datetime(cells, format="ISO8601", cache=False)
    return _of_moments(cells) if cells.dtype.kind == "M" else _of_texts(cells, minutes, year_first)


def _of_moments(cells: pd.Series) -> Stamps:
    second, offsets = np.timedelta64(1, "s"), None
    local = cells.dt.tz_localize(None).to_numpy()
    if cells.dt.tz is not None:
        offsets = (local - cells.dt.tz_convert(None).to_numpy()) / second
    midnight = local.astype("datetime64[D]")
    days, seconds = (midnight - np.datetime64(0, "D")) / np.timedelta64(1, "D"), (local - midnight) / second
    return Stamps(seconds, dict.fromkeys(ORDERS, days), offsets, bool((seconds > 0).any()))


def _of_texts(cells: pd.Series, minutes: bool, year_first: bool) -> Stamps:
    codes, distinct = pd.factorize(cells.astype(object))
    found = [_STAMP.fullmatch(str(cell).strip()) for cell in distinct]
    times = [x for x in found if x and x[2]]

    def spread(values: list[float]) -> np.ndarray:
        return np.array([*values, math.nan])[codes]

    days, offsets = {}, None
    if any(x and x[1] for x in found):
        days = {
            o: spread([_day(x[1], o, year_first) if x and x[1] else math.inf for x in found]) for o in ORDERS
        }
    if any(x[7] for x in times):
        offsets = spread([_offset(x[7]) if x and x[7] else math.inf for x in found])
    short = bool(times) and not days and not any(x[4] or x[5] or x[6] for x in times)
    seconds = spread([_seconds(x, minutes) if x else math.inf for x in found])
    return Stamps(seconds, days, offsets, bool(times), short)


def _seconds(found: re.Match[str], minutes: bool) -> float:
    date, first, second, third, fraction, half = found.groups()[:6]
    if not first:
        return 0 if date else math.nan
    part = 0.0
    if fraction:  # after a colon stand whole milliseconds
        part = int(fraction[1:]) / 10 ** max(len(fraction) - 1, 3 if fraction[0] == ":" else 0)
    if third is None and not date and not half and (minutes or fraction):
        return 60 * int(first) + int(second) + part
    hours = int(first)
    if hours > (12 if half else 24 if date else math.inf) or (fraction and third is None):
        return math.inf
    if half:
        hours = hours % 12 + 12 * (half[0] in "pP")
    return 3600 * hours + 60 * int(second) + int(third or 0) + part


def _offset(text: str) -> float:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    return (3600 * int(digits[:2]) + 60 * int(digits[2:])) * (-1 if text[0] == "-" else 1)


@functools.lru_cache(maxsize=4096)
def _day(text: str, order: str, year_first: bool) -> float:
    """A date that shows its own order has that one."""
    parts = re.findall(r"\d+|(?<![a-z])[a-z]{3}", text.lower())
    if parts[0].isalpha():
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1].isalpha():
        order = "ymd" if year_first and len(parts[2]) < 4 else "dmy"
    fields = dict(zip(order, parts, strict=True))
    if len(fields["y"]) not in (2, 4):
        return math.inf
    year = int(fields["y"]) if len(fields["y"]) == 4 else 1969 + (int(fields["y"]) - 69) % 100  # as in POSIX
    month = _MONTHS.index(fields["m"]) + 1 if fields["m"].isalpha() else int(fields["m"])
    try:
        return datetime.date(year, month, int(fields["d"])).toordinal() - _EPOCH
    except ValueError:
        return math.inf
