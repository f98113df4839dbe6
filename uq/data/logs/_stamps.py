"""Dates and times as loggers and people write them -> days and seconds. No other module reads them."""

from __future__ import annotations

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.data.logs._zones import fixed_offsets, offsets_in, zone_named
from uq.exceptions import InputError

DAY = 86_400
ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}|\d{{1,4}}[-/. ]{_NAME}[-/. ]\d{{1,4}}|{_NAME} \d\d?,? \d{{4}}"
_HALF = r"[ap]\.? ?m\.?"
_ZONE = r"(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|z|utc|(?-i:[A-Z]{1,4}[TZ]|MSK|[A-Z][a-z]+(?:/[A-Z][\w-]+){1,2})"
# A zone's name may follow its offset, and says no more.
_TIME = (
    rf"(\d{{1,6}}):([0-5]\d|\d(?=:)|(?(1)\d|(?!)))(?::([0-5]?\d|60))?([.,:]\d+)?\s?({_HALF})?"
    r"(?: ?(" + _ZONE + r")(?:(?<=\d\d)(?: (?-i:[A-Z]{3,5})|\[[\w/-]+\]))?)?"
)
_STAMP = re.compile(rf"(?:({_DATE})(?:,? +|[t_](?=\d)|$))?(?:{_TIME})?", re.IGNORECASE)
# Where spaces part the cells, a word or a signed number after a time is the next cell.
_CLOCK = r"\d+:(?:\d\d?:\d\d?|\d\d)(?:[.,:]\d+)?(?: ?[AaPp][Mm])?(?:Z|[+-]\d\d:?\d\d)?"
STAMP = re.compile(rf"\d{{1,4}}[-/.](?:\d\d?|[A-Za-z]{{3}})[-/.]\d{{1,4}}(?:(?:,? |T){_CLOCK})?|{_CLOCK}")
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? "
# Other forms, and how each is rewritten in the one above.
_RESPELLINGS: dict[str, str | Callable[[re.Match[str]], str]] = {
    rf"{_WEEKDAY}({_NAME}) +(\d\d?) (\d+:\d\d:\d\d(?: [a-z]+)?) (\d{{4}})": r"\1 \2 \4 \3",  # C's ctime
    rf"{_WEEKDAY}(.+)": r"\1",
    r"((?:19|20)\d\d)(\d\d)(\d\d)[t_ ](\d\d):?(\d\d):?(\d\d.*)": r"\1-\2-\3 \4:\5:\6",
    rf"({_DATE})[ t_](\d\d?)([-.])(\d\d)\3(\d\d(?:[.,]\d+)?)": r"\1 \2:\4:\5",
    rf"(\d+:[\d:.,]*\d(?: ?{_HALF})?),? +({_DATE})": r"\2 \1",
    r"(\d{1,4}) days?,? (\d\d?)(:.+)": lambda x: f"{24 * int(x[1]) + int(x[2])}{x[3]}",
}
_OTHER_FORMS = {re.compile(form, re.IGNORECASE): plain for form, plain in _RESPELLINGS.items()}
_RATIO = re.compile(r"\d+:(?:\d:\d+|\d+:\d)")  # 1:2:4 may be a mixture, or a time without its zeros
_NAMED = re.compile(
    r"(elapsed)?(t|time|tempo|zeit|temps|tiempo|xvalue|date|datetime|timestamp|clock|elapsed)"
)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?")
_SHORTEST_OTHER = 10  # characters
_LONG = 200  # rows
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Stamps(NamedTuple):
    """Each array has NaN for an empty cell, and infinity for one that cannot be read."""

    seconds: np.ndarray  # since midnight, or of a duration
    days: dict[str, np.ndarray]  # since 1970, if day, month and year are in each order; empty with no dates
    offsets: np.ndarray | None = None  # from UTC, where stated
    has_times: bool = True
    is_short: bool = False  # written as 1:30, which might be hours or minutes
    zones: Mapping[str, float] = {}  # the offsets of those that are named
    is_placed: bool = True  # whether the offsets themselves are known, and not only their differences


def is_named(column: object) -> bool:
    """As a column of times usually is."""
    return bool(_NAMED.fullmatch(re.sub(r"[\W_]", "", str(column)).lower()))


def _match(cell: str) -> re.Match[str] | None:
    if (found := _STAMP.fullmatch(cell := cell.strip())) or len(cell) < _SHORTEST_OTHER:
        return found
    for form, plain in _OTHER_FORMS.items():
        if found := form.fullmatch(cell):
            return _STAMP.fullmatch(found.expand(plain) if isinstance(plain, str) else plain(found))
    return None


def is_stamp(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(cell and _match(cell))
    return isinstance(cell, datetime.date | datetime.time)


def is_stamped(cells: pd.Series, is_stated: bool = False) -> bool:
    """Whether a column holds dates or times, to judge by its first cells."""
    if cells.dtype.kind not in "OU":
        return cells.dtype.kind in "Mm"
    first = cells.iloc[:20].dropna()
    first = first if len(first) else cells.dropna().iloc[:20]
    if 2 * sum(map(is_stamp, first)) <= len(first):
        return False
    return (
        is_stated
        or is_named(cells.name)
        or not all(_RATIO.fullmatch(str(x)) for x in cells.iloc[:1000].dropna())
    )


def afternoons(cells: pd.Series) -> np.ndarray | None:
    """For a column of AM and PM, 1 where it is PM, and infinity where it is neither. None for any other column."""
    first = cells.iloc[:20].dropna() if cells.dtype.kind in "OU" else ()
    if 2 * sum(bool(re.fullmatch(_HALF, str(cell).lower())) for cell in first) <= len(first):
        return None
    codes, distinct = pd.factorize(cells.astype(object))
    words = [str(cell).lower() for cell in distinct]
    return np.array([*(x[0] == "p" if re.fullmatch(_HALF, x) else math.inf for x in words), math.inf])[codes]


def parse_stamps(cells: pd.Series, minutes: bool = False, year_first: bool = False) -> Stamps:
    """With `minutes`, 1:30 is a minute and a half. With `year_first`, 24-Mar-12 is in 2024."""
    if cells.dtype.kind == "m":
        return Stamps(cells.dt.total_seconds().to_numpy(float, na_value=np.nan), {})
    if cells.dtype.kind != "M" and all(_PLAIN_ISO.fullmatch(str(cell)) for cell in cells.iloc[[0, -1]]):
        with contextlib.suppress(ValueError):  # then the slow way finds the cell at fault
            cells = pd.to_datetime(cells, format="ISO8601", cache=False)
    if cells.dtype.kind == "M":
        return _of_moments(cells)
    if found := _by_minute(cells):
        return _of_texts(*found, minutes, year_first)
    codes, distinct = pd.factorize(cells.astype(object))
    return _of_texts(codes, distinct, 0.0, minutes, year_first)


def _by_minute(cells: pd.Series) -> tuple[np.ndarray, list[str], np.ndarray] | None:
    """For stamps of one width: which whole minute each is in, those minutes' stamps, and the seconds past them.

    A long log has far fewer minutes than rows to parse.
    """
    first = _STAMP.fullmatch(str(cells.iloc[0])) if len(cells) > _LONG else None
    if not first or len(first[4] or "") != 2 or re.fullmatch(r":\d\d?|.\d{10,}", first[5] or ""):
        return None
    try:
        texts = np.asarray(cells.array).astype(f"S{len(first[0]) + 1}")
    except UnicodeError:
        return None
    letters = texts.view(np.uint8).reshape(len(texts), -1)
    places = [*range(*first.span(4)), *range(*first.span(5))[1:]]
    digits = letters[:, places] - ord("0")
    if letters[:, -1].any() or digits.max() > 9 or digits[:, 0].max() > 5:
        return None
    letters[:, places] = ord("0")
    is_new = np.append(True, texts[1:] != texts[:-1])
    whole = texts[is_new].astype(str).tolist()
    if not all((x := _STAMP.fullmatch(text)) and x.regs[4:6] == first.regs[4:6] for text in whole):
        return None
    seconds = digits @ 10 ** np.arange(len(places))[::-1] / 10 ** (len(places) - 2)
    return np.cumsum(is_new) - 1, whole, seconds


def _of_moments(cells: pd.Series) -> Stamps:
    second, offsets = np.timedelta64(1, "s"), None
    local = cells.dt.tz_localize(None).to_numpy()
    if cells.dt.tz is not None:
        offsets = (local - cells.dt.tz_convert(None).to_numpy()) / second
    midnight = local.astype("datetime64[D]")
    days, seconds = (midnight - np.datetime64(0, "D")) / np.timedelta64(1, "D"), (local - midnight) / second
    return Stamps(seconds, dict.fromkeys(ORDERS, days), offsets, bool((seconds > 0).any()))


def _of_texts(
    codes: np.ndarray, distinct: Iterable[object], later: np.ndarray | float, minutes: bool, year_first: bool
) -> Stamps:
    """Each cell is `later` seconds after the stamp that its code picks."""
    found = [_match(str(cell)) for cell in distinct]
    times = [x for x in found if x and x[2]]

    def spread(values: list[float]) -> np.ndarray:
        return np.array([*values, math.nan])[codes]

    days = {}
    if any(x and x[1] for x in found):
        dates = [x[1] if x else None for x in found]
        for order in ORDERS:
            known = {x: _day(x, order, year_first) if x else math.inf for x in set(dates)}
            days[order] = spread([known[x] for x in dates])
    short = bool(times) and not days and not any(x[4] or x[5] or x[6] for x in times)
    seconds = spread([_seconds(x, minutes) if x else math.inf for x in found]) + later
    stamps = Stamps(seconds, days, None, bool(times), short)
    if not (names := {x[7] for x in times} - {None}):
        return stamps
    zones, is_placed = fixed_offsets([name for name in names if "/" not in name])
    offsets = spread([zones.get(x[7], math.inf) if x else math.inf for x in found])
    for name in names - set(zones):
        # The rules of a place need a date that is beyond doubt.
        own = spread([bool(x and x[7] == name) for x in found]) == 1
        dated = {x[own].tobytes(): x[own] for x in days.values() if np.isfinite(x[own]).all()}
        with contextlib.suppress(InputError):
            if len(dated) == 1:
                offsets[own] = offsets_in(zone_named(name), DAY * dated.popitem()[1] + stamps.seconds[own])
    return stamps._replace(offsets=offsets, zones=zones, is_placed=is_placed)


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
