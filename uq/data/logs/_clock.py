"""A table's columns of times, as seconds."""

from __future__ import annotations

import contextlib
import functools
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from uq.data._headers import is_unit, same_unit
from uq.data._numbers import is_number, to_number
from uq.data._table import Table
from uq.data.logs._stamps import DAY, ORDERS, Stamps, afternoons, is_named, is_stamp, is_stamped, parse_stamps
from uq.data.logs._zones import Periods, offsets_in, zone_named
from uq.exceptions import InputError, listing, located
from uq.units._unit import parse_quantity, parse_unit

MINUTES = re.compile(r"m+(in)?(:s+(ec)?(\.\w+)?)?", re.IGNORECASE)
HOURS = re.compile(r"h+r?(:m+(in)?)?", re.IGNORECASE)


def seconds_in(unit: str) -> float:
    if (found := parse_unit(unit)).dimension != parse_unit("s").dimension:
        raise InputError(f"'{unit}' is not a unit of time")
    return found.scale


def duration(text: str) -> float:
    """'2 min' -> 120."""
    number, unit = parse_quantity(text)
    if not unit.text:
        raise InputError(
            f'"{text}" has no unit; write "{text} s" for a time, or {text} for a number of samples'
        )
    return number * seconds_in(unit.text)


def is_elapsed(table: Table, column: str) -> bool:
    """Whether a column of numbers is named as a logger's time. Without a unit, t is as likely a temperature."""
    if table.frame[column].dtype.kind not in "fiu" or not is_named(column):
        return False
    try:
        return bool(seconds_in(unit)) if (unit := table.units.get(column)) else len(column) > 1
    except InputError:
        return False


def zone_example(columns: Sequence[str]) -> str:
    names = json.dumps(columns[0] if len(columns) == 1 else columns, ensure_ascii=False)
    return f'time = {{ column = {names}, zone = "Europe/Berlin" }}'


def _which_order(example: object, orders: Sequence[str]) -> InputError:
    choices = " or ".join(f'dates = "{order}"' for order in orders)
    return InputError(f"'{example}' does not show which number is the day and which the month; set {choices}")


@dataclass(frozen=True, eq=False)
class Clock:
    """Dated stamps count from the table's first row, times of day from midnight, and numbers from their own 0."""

    column: str
    seconds: np.ndarray
    span: tuple[float, float]  # of the whole table
    scale: float | None = None  # the seconds in one of the column's numbers; None for stamps
    first_day: Mapping[str, float] = field(default_factory=dict)  # for each order that the dates may be in
    first_time: float = 0  # the time of day at second 0
    offset: float | None = None  # from UTC, at second 0
    zero: str = ""  # second 0, as the file writes it
    minutes: bool = False  # whether 1:30 is a minute and a half
    year_first: bool = False  # as the user has stated
    doubt: str = ""  # about how long a second is, which matters neither to an order nor to a comparison
    zones: Mapping[str, float] = field(default_factory=dict)  # the offsets of those that the log names
    is_placed: bool = True  # see `Stamps`
    periods: Periods | None = None  # if the offset changes

    def measured(self) -> np.ndarray:
        if self.doubt:
            raise InputError(self.doubt)
        return self.seconds

    def moment(self, text: str, span: tuple[float, float] | None = None, hours: bool = False) -> float:
        """The second that a stamp or a duration means, for a log that covers `span`. `hours` settles 1:30."""
        if not is_stamp(text):
            if self.doubt:
                raise InputError(self.doubt)
            if not re.match(r"\s*[-+]?\.?\d", text):
                raise InputError(f"'{text}' is neither a date, a time nor a duration")
            return duration(text) if (number := to_number(text)) is None else number * (self.scale or 1)
        stamp = parse_stamps(pd.Series([text]), self.minutes and not hours, self.year_first)
        if stamp.is_short and stamp.seconds[0] and not hours and self.scale and self.scale < seconds_in("h"):
            raise InputError(
                f"'{text}' may be hours or minutes, since '{self.column}' holds plain numbers; write "
                f"'{stamp.seconds[0] / 60:.10g} min' or '{stamp.seconds[0] / 60:.10g} s', or in a file of marks "
                "end the header with (h:min) or (min:s)"
            )
        if stamp.days and not self.first_day:
            raise InputError(f"'{text}' has a date, but the column '{self.column}' has none")
        time = float(stamp.seconds[0]) - self.first_time
        days = {order: stamp.days[order][0] - day for order, day in self.first_day.items() if stamp.days}
        days = {order: day for order, day in days.items() if np.isfinite(day)}
        if not np.isfinite(time) or (stamp.days and not days):
            raise InputError(f"'{text}' is not a valid date or time")
        if len(set(days.values())) > 1:
            raise _which_order(self.zero if text[:4].isdigit() else text, list(days))
        span = span or self.span
        if stamp.offsets is not None:
            time += self._behind(stamp, text)
        # With no zone, it is what the log's own clock showed.
        periods = self.periods if stamp.offsets is None else None
        start, end = periods.local(np.array(span)) if periods else span
        if days:
            time += DAY * next(iter(days.values()))
        elif self.scale is not None or self.minutes or stamp.seconds[0] > DAY:
            return time
        elif span[1] - span[0] <= DAY:
            first, last = ((x + self.first_time) // DAY for x in (start, end))
            time = min((time + DAY * day for day in (first, last)), key=lambda t: abs(2 * t - start - end))
        elif self.first_day:
            raise InputError(f"the log covers more than a day, so '{text}' needs its date")
        return periods.second(time, span, text) if periods else time

    def _behind(self, stamp: Stamps, text: str) -> float:
        """How far the stamp's zone is behind the log's at second 0."""
        assert stamp.offsets is not None
        if self.offset is None:
            raise InputError(
                f"'{text}' has a time zone, but the column '{self.column}' has none; write the time as the log "
                f"has it, or state the log's zone, as in {zone_example([self.column])}"
            )
        for name in stamp.zones.keys() & self.zones.keys():
            return self.offset - self.zones[name]
        if not (self.is_placed and stamp.is_placed and np.isfinite(stamp.offsets[0])):
            raise InputError(
                f"it is not plain how the time zone of '{text}' differs from that of '{self.column}'; "
                "write the time as the log has it"
            )
        return self.offset - float(stamp.offsets[0])

    def compare(self, sign: Callable[[np.ndarray, float], np.ndarray], text: str) -> np.ndarray:
        """A date alone is compared with each row's date; in a log of several days, a time alone with its time."""
        seconds, stamp = self.seconds, parse_stamps(pd.Series([text])) if is_stamp(text) else None
        local = self.periods.local(seconds) if self.periods else seconds
        if stamp and not stamp.has_times and self.first_day:
            day = replace(self, periods=None).moment(text)
            return sign(((local + self.first_time) // DAY * DAY - self.first_time).round(6), round(day, 6))
        if stamp and not stamp.days and self.first_day and self.span[1] - self.span[0] > DAY:
            self.moment(text, (0, 0))  # checks it
            if stamp.offsets is not None:
                local = seconds - self._behind(stamp, text)
            return sign(((local + self.first_time) % DAY).round(6), round(float(stamp.seconds[0]), 6))
        return sign(seconds.round(6), round(self.moment(text), 6))


class Clocks:
    """Each column is parsed when it is first needed, and in the whole table, so that all see the same zero."""

    def __init__(
        self,
        table: Table,
        time: Sequence[str] | None,
        unit: str | None,
        dates: str | None,
        zone: str | None = None,
    ) -> None:
        self._table, self._unit, self._dates = table, unit, dates
        self._zone = zone_named(zone) if zone else None
        self._parsed: dict[str, Clock] = {}
        self._half: list[str] = []  # the column of AM and PM, once it has completed the times
        stated = [table.resolve(name) for name in time or ()]
        self.stamped = [str(name) for name, cells in table.frame.items() if is_stamped(cells, name in stated)]
        self.is_stated = bool(time)
        if time is not None:
            self.columns = self._checked([x for x in stated if len(stated) == 1 or x not in self._halves])
        if zone and not self.of(self.columns[-1]).first_day:
            raise InputError(f"a zone needs dates, and '{self.columns[-1]}' has none")

    @functools.cached_property
    def _halves(self) -> dict[str, np.ndarray]:
        """The columns of AM and PM."""
        return {
            str(x): found
            for x, cells in self._table.frame.items()
            if (found := afternoons(cells)) is not None
        }

    def _checked(self, columns: list[str]) -> list[str]:
        if len(columns) > 1:
            columns.sort(key=lambda column: not self._peek(column).days)
            if not set(columns) <= set(self.stamped) or not self._peek(columns[0]).days:
                raise InputError(f"{listing(columns)} should be a column of dates and one of times")
        return columns

    def _peek(self, column: str) -> Stamps:
        cells = self._table.frame[column]
        return parse_stamps(cells.iloc[:200] if cells.iloc[:200].notna().any() else cells)

    @functools.cached_property
    def columns(self) -> list[str]:
        """The table's own time: one column, or one of dates and one of times; none if it is not plain which."""
        peeks = {column: self._peek(column) for column in self.stamped}
        times = [column for column, found in peeks.items() if found.has_times]
        times = [column for column in times if is_named(column)] or times
        dates = [column for column, found in peeks.items() if not found.has_times]
        if len(times) == 1:
            return [*dates, *times] if len(dates) == 1 and not peeks[times[0]].days else times
        numbers = [column for column in self._table.frame.columns if is_elapsed(self._table, column)]
        return numbers if len(numbers) == 1 else []

    def is_clock(self, column: str) -> bool:
        """A column of numbers that is only named like a time may be a reading."""
        return column in self.stamped or (self.is_stated and column in self.columns)

    def own(self) -> Clock | None:
        return self.of(self.columns[-1]) if self.columns else None

    def required(self) -> Clock:
        """The table's own time. If it has none, the error names the cell that keeps a column from being it."""
        if clock := self.own():
            return clock
        named = [str(x) for x, cells in self._table.frame.items() if is_named(x) and cells.dtype.kind == "O"]
        if len(named) == 1 and named[0] not in self.stamped:
            self.of(named[0])
        raise InputError(
            f'it is not plain which column of {self._table.source} has the time; set time = "its name"'
        )

    def may_repeat(self) -> bool:
        """Whether two rows may have one time. Unparsed stamps are compared as text, which is quicker."""
        if not self.columns or self.columns[-1] in self._parsed:
            return bool(self.columns)
        cells = self._table.frame[self.columns[-1]]
        if cells.dtype.kind == "O" and all(isinstance(x, str) for x in cells.iloc[:20]):
            with contextlib.suppress(TypeError):  # an empty cell
                texts = np.asarray(cells.array)
                if (texts[1:] > texts[:-1]).all():
                    return False
        return bool(self._table.frame.duplicated(self.columns).any())

    def of(self, column: str) -> Clock:
        if column not in self._parsed:
            is_own = column in self.columns[-1:]
            unit = (self._unit if is_own else None) or self._table.units.get(column, "")
            if column in self.stamped:
                self._parsed[column] = self._stamps(self.columns if is_own else [column], unit)
            else:
                self._parsed[column] = self._numbers(column, unit)
        return self._parsed[column]

    def _numbers(self, column: str, unit: str) -> Clock:
        if (cells := self._table.frame[column]).dtype.kind == "O":
            first = cells.dropna().iloc[:20].astype(str)
            if len(first) and not any(map(is_number, first)):
                self._require(column, parse_stamps(cells).seconds, "is not a date or time")
        scale = seconds_in(unit or "s")
        if (headed := self._table.units.get(column)) and is_unit(headed) and not same_unit(headed, unit):
            raise InputError(f"the unit '{unit}' contradicts the header of '{column}', which says '{headed}'")
        seconds = self._table.numbers(column) * scale
        span, doubt = _span(seconds), ""
        if not unit and column != "X_Value":
            # A spreadsheet's dates from 1982 to 2064, saved as plain numbers.
            guess = "day" if 30_000 < span[0] <= span[1] < min(60_000, span[0] + len(seconds) / 24) else "s"
            doubt = f'\'{column}\' has no unit; state it, as in time = {{ column = "{column}", unit = "{guess}" }}'
        return Clock(column, seconds, span, scale, doubt=doubt)

    def _stamps(self, columns: list[str], unit: str) -> Clock:
        frame, column, minutes = self._table.frame, columns[-1], bool(MINUTES.fullmatch(unit))
        stamps = parse_stamps(frame[column], minutes, year_first := self._dates == "ymd")
        self._require(column, stamps.seconds, "is not a date or time")
        if stamps.offsets is not None:
            self._require(
                column, stamps.offsets, "lacks a time zone that can be compared with the other rows'"
            )
        if (is_own := column in self.columns[-1:]) and not minutes:
            stamps = self._with_halves(stamps)
        dated = parse_stamps(frame[columns[0]], year_first=year_first) if len(columns) > 1 else stamps
        days = self._days(columns[0], dated.days)
        if not days:
            seconds = (
                stamps.seconds if minutes or frame[column].dtype.kind == "m" else _unwrapped(stamps.seconds)
            )
            doubt = ""
            if stamps.is_short and not minutes and not HOURS.fullmatch(unit):
                doubt = (
                    f"in '{column}', {frame[column].dropna().iloc[0]} may be hours or minutes; end its header with "
                    f'(h:min) or (min:s), or write time = {{ column = "{column}", unit = "h:min" }}'
                )
            clock = Clock(column, seconds, _span(seconds), minutes=minutes, doubt=doubt)
            if stamps.offsets is None or len(set(stamps.zones.values())) > 1:
                return clock
            return replace(
                clock, offset=min(stamps.zones.values()), zones=stamps.zones, is_placed=stamps.is_placed
            )
        first = int(np.isfinite(next(iter(days.values())) + stamps.seconds).argmax())
        elapsed, *others = (day - day[first] for day in days.values())
        zero = self.written([first], columns)[0]
        if not all(np.array_equal(elapsed, other, equal_nan=True) for other in others):
            with located(f"{self._table.source}, column '{columns[0]}'"):
                raise _which_order(frame[columns[0]].iloc[first], list(days))
        times = stamps.seconds
        if len(columns) > 1 and _span(times)[1] > DAY and len(set(_span(elapsed - times // DAY))) == 1:
            times = times % DAY  # a spreadsheet's times count on past midnight, and here so do the dates
        seconds, offsets = elapsed * DAY + (times - times[first]), stamps.offsets
        if self._zone and is_own:
            if offsets is not None:
                raise InputError(f"the stamps of '{column}' state their own zone; remove `zone`")
            if len({day[first] for day in days.values()}) > 1:
                raise _which_order(frame[columns[0]].iloc[first], list(days))
            files = np.cumsum(np.diff(self._table.row_numbers, prepend=0) < 1)
            offsets = offsets_in(self._zone, next(iter(days.values())) * DAY + times, files)
            self._require(
                column, offsets, f"is skipped or repeated in {self._zone}; give the stamps their offsets"
            )
        first_day = {order: float(day[first]) for order, day in days.items()}
        offset, periods = None, None
        if offsets is not None:
            offset, ahead = float(offsets[first]), offsets - offsets[first]
            seconds -= ahead
            periods = Periods.of(seconds, ahead) if any(_span(ahead)) else None
        clock = Clock(column, seconds, _span(seconds), None, first_day, float(times[first]), offset, zero)
        return replace(
            clock, year_first=year_first, zones=stamps.zones, is_placed=stamps.is_placed, periods=periods
        )

    def _with_halves(self, stamps: Stamps) -> Stamps:
        """A column of AM and PM completes times from 1:00 to 12:59. Beside others it is only a label."""
        low, high = _span(stamps.seconds)
        if low < 3600 or high >= 13 * 3600 or len(self._halves) != 1:
            return stamps
        ((column, is_late),) = self._halves.items()
        self._require(column, is_late + stamps.seconds, "is neither AM nor PM")
        self._half = [column]
        return stamps._replace(seconds=stamps.seconds % (DAY / 2) + is_late * (DAY / 2), is_short=False)

    def _days(self, column: str, days: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Those of the orders that every date fits."""
        if not days:
            return {}
        faults = {
            order: int(np.isinf(days[order]).sum()) for order in ([self._dates] if self._dates else ORDERS)
        }
        best = min(faults, key=faults.__getitem__)
        stated = f' in the order "{best}"' if self._dates else " like the others"
        self._require(column, days[best], f"has no valid date{stated}")
        return {order: days[order] for order, count in faults.items() if not count}

    def _require(self, column: str, values: np.ndarray, complaint: str) -> None:
        if (bad := np.isinf(values)).any():
            row = int(bad.argmax())
            cell = str(self._table.frame[column].iloc[row])[:60]
            raise InputError(f"{self._table.place(row, column)}, column '{column}': '{cell}' {complaint}")

    def written(self, rows: Sequence[int] | np.ndarray, columns: Sequence[str] | None = None) -> list[str]:
        """The times of these rows as the file has them."""
        columns = list(columns or self.columns)
        halves = self._half if columns == self.columns else []
        texts = [
            [
                f"{x:.12g}" if isinstance(x, float) else str(x)
                for x in self._table.frame[column].iloc[rows].tolist()
            ]
            for column in columns + halves
        ]
        if len(columns) > 1:  # a DataFrame's column of dates has a time of its own, at midnight
            texts[0] = [x.removesuffix(" 00:00:00") for x in texts[0]]
        return list(map(" ".join, zip(*texts, strict=True)))


def _span(seconds: np.ndarray) -> tuple[float, float]:
    return float(np.fmin.reduce(seconds)), float(np.fmax.reduce(seconds))


def _unwrapped(seconds: np.ndarray) -> np.ndarray:
    """Times of day that jump by over half a day, against the way that most of them go, have passed midnight."""
    known = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[known])
    if not len(steps) or seconds[known].max() > DAY:
        return seconds
    small = steps[np.abs(steps) <= DAY / 2]
    way = -1 if (small < 0).sum() > (small > 0).sum() else 1
    days = way * np.append(0, np.cumsum(way * steps < -DAY / 2))
    result = seconds.copy()
    result[known] += DAY * (days - days.min())
    return result
