"""Time zones as logs write them -> offsets from UTC, in seconds.

The rules are zoneinfo's. On Windows it reads them from the package tzdata, which pandas installs.
"""

from __future__ import annotations

import datetime
import functools
import math
import re
import zoneinfo
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq.exceptions import InputError, unknown

_HOUR = 3600
_GERMAN = {"MEZ": 3600.0, "MESZ": 7200.0}
_NUMERIC = re.compile(r"(?:z|utc|gmt)?(?:([+-])(\d\d?):?(\d\d)?)?", re.IGNORECASE)


def zone_named(name: str) -> zoneinfo.ZoneInfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise unknown("time zone", name, sorted(zoneinfo.available_timezones())) from None


def offsets_in(zone: zoneinfo.ZoneInfo, local: np.ndarray, files: np.ndarray | None = None) -> np.ndarray:
    """At these local times, in seconds since 1970. `files` numbers the file that each is from.

    Infinity for a time that the zone skips, or repeats with nothing to tell which is meant.
    """
    found, known = local.copy(), np.flatnonzero(np.isfinite(local))
    times = pd.DatetimeIndex(np.floor(local[known]).astype("datetime64[s]"))
    placed = (
        times.tz_localize(zone, ambiguous=np.full(len(times), x), nonexistent="NaT") for x in (True, False)
    )
    one, other = (np.nan_to_num((times - x.tz_convert(None)).total_seconds(), nan=np.inf) for x in placed)
    before, after = np.maximum(one, other), np.minimum(one, other)
    found[known] = np.where(before == after, before, np.inf)
    if (before > after).any():
        parts = 1 if files is None else np.flatnonzero(np.diff(files[known])) + 1
        for rows in np.split(np.arange(len(known)), parts):
            steps = np.diff(local[known[rows]])
            rows = rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else rows
            for start, switch, stop in _passes(local[known[rows]], before[rows] > after[rows]):
                for own, offsets in ((rows[start:switch], before), (rows[switch:stop], after)):
                    found[known[own]] = offsets[own]
    return found


def _passes(local: np.ndarray, is_repeated: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Where each stretch of a repeated hour starts, begins its second pass and stops, if the order shows it.

    pandas' own inference refuses equal stamps, and a log that starts or ends within that hour.
    """
    for start, stop in np.flatnonzero(np.diff(np.r_[False, is_repeated, False])).reshape(-1, 2).tolist():
        steps = np.diff(local[start:stop])
        enters = start > 0 and 0 < local[start] - local[start - 1] <= _HOUR
        leaves = stop < len(local) and 0 < local[stop] - local[stop - 1] <= _HOUR
        back = np.flatnonzero(steps < 0 if len(steps) > 1 or not (enters and leaves) else steps <= 0)
        if len(back) == 1:
            yield start, start + int(back[0]) + 1, stop
        elif not len(back) and enters != leaves:
            yield start, stop if enters else start, stop


def fixed_offsets(names: Collection[str]) -> tuple[dict[str, float], bool]:
    """Of zones such as +01:00, CET and CEST, and whether they are sure. Infinity for one that is not known.

    CST is in Chicago or in China, so it is not sure. But CDT is an hour ahead of it wherever both are used, and
    a log's durations need only that difference.
    """
    found = {name: _numeric(x) for name in names if (x := _NUMERIC.fullmatch(name))}
    if not (words := [name for name in names if name not in found]):
        return found, True
    zones = [zone for zone in _abbreviations() if all(word in zone for word in words)]
    meanings = {word: {zone[word] for zone in zones or _abbreviations() if word in zone} for word in words}
    if all(len(offsets) == 1 for offsets in meanings.values()):
        return found | {word: min(offsets) for word, offsets in meanings.items()}, True
    if len(names) == 1:
        return {words[0]: 0.0}, False
    if not found and len({tuple(zone[word] - zone[words[0]] for word in words) for zone in zones}) == 1:
        return {word: zones[0][word] for word in words}, False
    return found | {word: min(x) if len(x) == 1 else math.inf for word, x in meanings.items()}, False


def _numeric(found: re.Match[str]) -> float:
    sign, hours, minutes = found.groups("0")
    if int(hours) > 14 or int(minutes) > 59:
        return math.inf
    return (3600.0 * int(hours) + 60 * int(minutes)) * (-1 if sign == "-" else 1)


@functools.cache
def _abbreviations() -> list[dict[str, float]]:
    """What each zone calls its winter and summer time, and their offsets."""
    zones = map(zoneinfo.ZoneInfo, sorted(zoneinfo.available_timezones()))
    seasons = ([datetime.datetime(2020, month, 15, tzinfo=zone) for month in (1, 7)] for zone in zones)
    return [
        {str(x.tzname()): (x.utcoffset() or datetime.timedelta()).total_seconds() for x in own}
        for own in seasons
    ] + [_GERMAN]


@dataclass(frozen=True, eq=False)
class Periods:
    """The stretches of a log that have one offset. Local time is on the log's own scale of seconds."""

    first: np.ndarray  # the second of each one's first sample
    last: np.ndarray
    ahead: np.ndarray  # how far its local time is ahead of that at second 0

    @classmethod
    def of(cls, seconds: np.ndarray, ahead: np.ndarray) -> Periods:
        known = np.flatnonzero(~np.isnan(seconds))
        known = known[np.argsort(seconds[known], kind="stable")]
        changes = np.flatnonzero(np.diff(ahead[known]))
        first, last = known[np.append(0, changes + 1)], known[np.append(changes, -1)]
        return cls(seconds[first], seconds[last], ahead[first])

    def local(self, seconds: np.ndarray) -> np.ndarray:
        return seconds + self.ahead[np.maximum(np.searchsorted(self.first, seconds + 1e-6) - 1, 0)]

    def second(self, local: float, span: tuple[float, float], text: str) -> float:
        """When the clock showed this, in a log that covers `span`."""
        first, last = np.maximum(self.first, span[0]), np.minimum(self.last, span[1])
        used = first <= last
        first, last, ahead = first[used], last[used], self.ahead[used]
        times = local - ahead
        inside = (first - 1e-6 <= times) & (times <= last + 1e-6)
        if inside.sum() > 1:
            raise InputError(
                f"'{text}' occurs twice, since the clock was put back; add its offset from UTC, as in +01:00"
            )
        if inside.any() or not (past := np.flatnonzero(times > last)).size:
            return float(times[inside.argmax()])
        at = past[-1]
        if at == len(times) - 1:
            return float(times[at])
        # The offset changed at some moment between two samples, and any second between them picks the same rows.
        ends = np.array([last[at], first[at + 1]])
        return float(np.interp(local, ends + ahead[at : at + 2], ends))
