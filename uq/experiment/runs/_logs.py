"""A log is the rows that a window is cut from, in order of time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.data._table import Table
from uq.data.logs._clock import Clock, Clocks, zone_example
from uq.data.logs._stamps import DAY
from uq.exceptions import InputError
from uq.notices._notice import Notice

_HOUR = 3600
_SUNDAY = 3  # days after 1 January 1970
_ROWS_PER_RESET = 10  # with fewer, the rows are in no order
_MIXED = 5  # samples; a clock that is corrected by less mixes nothing that matters
_SORTED = (
    "{row}{rows:|s} {rows}: '{clock}' goes back {steps}, so the rows are put in order of time, which is wrong if "
    "the clock was reset; to take them as they stand, set time = false"
)
_RESET = "{row}{rows:|s} {rows}: '{clock}' goes back {steps}, {cause}"
_SKIPPED = (
    "{row}{rows:|s} {rows}: '{clock}' jumps {steps}, as at the start of summer time, so durations across it may be "
    "an hour too long; state the zone, as in {example}"
)
_APART = "If these are separate logs, tell them apart with average_by; to take the rows as they stand, set time = false"


class Reset(NamedTuple):
    """A clock that was put back, so that the times from `start` to `end` do not give the order of their rows."""

    row: int  # the first after it
    start: float
    end: float
    step: str  # from which stamp to which
    cause: str  # and what to do


class Log(NamedTuple):
    name: object  # the run's id, or a file's name
    rows: np.ndarray
    resets: tuple[Reset, ...] = ()


def in_time_order(log: Log, clock: Clock, table: Table, clocks: Clocks, warnings: list[Notice]) -> Log:
    """A log that runs backwards is turned round. Only dates can put other disorder right."""
    steps = np.diff(times_of(log.rows, clock, table))
    warnings += skip_warnings(log.rows, clock, table, clocks)
    if (steps >= 0).all():
        return log
    rows = log.rows[::-1] if (steps < 0).sum() > (steps > 0).sum() else log.rows
    if (steps <= 0).all():
        return log._replace(rows=rows)
    times, resets = clock.seconds[rows], resets_in(rows, clock, clocks)
    back = np.flatnonzero(np.diff(times) < 0)
    if not clock.first_day:
        cause = next((f", {x.cause}" for x in resets if x.row == rows[back[0] + 1]), f". {_APART}")
        step = _step(rows, back[0], clocks)
        raise InputError(f"{table.place(rows[back[0] + 1])}: '{clock.column}' goes back {step}{cause}")
    order = np.argsort(times, kind="stable")
    # The files of a pattern may come in any order, so long as each ends before the next begins.
    files = np.append(0, np.cumsum(starts_file(rows, table)))
    if np.count_nonzero(np.diff(files[order])) <= files[-1]:
        back = back[files[back + 1] == files[back]]
    warnings += reset_warnings(resets, clock, table)
    if len(back) and not resets:
        warnings += _sorted_warning(rows, back[0], clock, table, clocks)
    return Log(log.name, rows[order], resets)


def _sorted_warning(rows: np.ndarray, at: int, clock: Clock, table: Table, clocks: Clocks) -> list[Notice]:
    step = _step(rows, at, clocks)
    return table.at_rows([rows[at + 1]], "time-goes-back", _SORTED, clock=clock.column, steps=[step])


def order_of_rows(rows: np.ndarray, table: Table, clocks: Clocks, warnings: list[Notice]) -> np.ndarray:
    """For rows that are runs. They may come in any order, but a logger's go back in time only if its clock does.

    A logger's rows are known by their even steps. Separate logs have a column that tells them apart.
    """
    clock = clocks.required()
    steps = np.diff(times := times_of(rows, clock, table))
    back = np.flatnonzero(steps < 0)
    if len(back) and len(back) * _ROWS_PER_RESET <= len(rows) and (steps > 0).any():
        low, high = np.quantile(steps[steps > 0], [0.25, 0.75])
        lengths = np.diff(back, prepend=-1, append=len(steps))
        back = back[(np.minimum(lengths[:-1], lengths[1:]) >= _MIXED) & (high <= 2 * low)]
        for _, cells in table.frame.items():
            if not len(back):
                break
            changes = np.flatnonzero(np.diff(pd.factorize(cells)[0][rows]))
            if len(changes) * _MIXED <= len(rows):
                back = np.setdiff1d(back, changes)
        if len(back):
            warnings += _sorted_warning(rows, back[0], clock, table, clocks)
    return np.argsort(times, kind="stable")


def starts_file(rows: np.ndarray, table: Table) -> np.ndarray:
    """For each row but the first, whether it is from another file or sheet than the one before."""
    if table.origin is None or isinstance(table.origin.files, str):
        return np.zeros(len(rows) - 1, dtype=bool)
    return table.origin.files[rows[1:]] != table.origin.files[rows[:-1]]


def _step(rows: np.ndarray, at: int | np.integer, clocks: Clocks) -> str:
    return "from {} to {}".format(*clocks.written(rows[at : at + 2]))


def resets_in(rows: np.ndarray, clock: Clock, clocks: Clocks, any_cause: bool = True) -> tuple[Reset, ...]:
    """Where a log in the order of recording goes back by an hour, by twelve, or over times that it has covered."""
    steps = np.diff(times := clock.seconds[rows])
    back = np.flatnonzero(steps < 0)
    if not len(back) or len(back) * _ROWS_PER_RESET > len(rows) or clock.scale or not (steps > 0).any():
        return ()
    slack = min(2.5 * float(np.median(steps[steps > 0])), _HOUR / 2) + 1e-6
    of_day = (times + clock.first_time) % DAY
    is_twelve_hour = np.nanmin(of_day) >= _HOUR and np.nanmax(of_day) < 13 * _HOUR
    found, edges = [], np.r_[0, back + 1, len(rows)]
    for at, first, stop in zip(back, edges, edges[2:], strict=False):
        before, after = times[first : at + 1], times[at + 1 : stop]
        covered = (before >= after[0]) & (before <= after[-1]), (after >= before[0]) & (after <= before[-1])
        if clock.offset is None and 0 <= _HOUR + steps[at] <= slack:
            remedy = (
                f"state the zone, as in {zone_example(clocks.columns)}"
                if clock.first_day
                else "correct the times"
            )
            cause = f"as at the end of summer time; {remedy}"
        elif is_twelve_hour and 0 <= DAY / 2 + steps[at] <= slack:
            cause = "as a 12-hour clock does; add AM and PM to the times, or a column of them"
        elif any_cause and min(x.sum() for x in covered) >= _MIXED:
            cause = f"and covers the same times again with other readings. {_APART}"
        else:
            continue
        found.append(Reset(int(rows[at + 1]), after[0], before[-1], _step(rows, at, clocks), cause))
    return tuple(found)


def skip_warnings(rows: np.ndarray, clock: Clock, table: Table, clocks: Clocks) -> list[Notice]:
    """Where local time jumps by an hour and one step, early on a Sunday."""
    if not clock.first_day or clock.offset is not None or len(rows) < _ROWS_PER_RESET:
        return []
    steps = np.diff(times := clock.seconds[rows])
    if not len(at := np.flatnonzero((steps > _HOUR) & (steps < 1.5 * _HOUR))):
        return []
    day, time = divmod(times[at] + clock.first_time, DAY)
    is_sunday = np.isin(day % 7, [(_SUNDAY - first) % 7 for first in clock.first_day.values()])
    usual, left = np.nanmedian(steps), steps[at] - _HOUR
    at = at[is_sunday & (time < 3 * _HOUR) & (left <= 1.5 * usual) & (_HOUR - time % _HOUR <= left + 1e-6)]
    fields = {"clock": clock.column, "example": zone_example(clocks.columns)}
    return [
        said
        for i in at
        for said in table.at_rows(
            [rows[i + 1]], "hour-skipped", _SKIPPED, steps=[_step(rows, i, clocks)], **fields
        )
    ]


def reset_warnings(resets: tuple[Reset, ...], clock: Clock, table: Table) -> list[Notice]:
    return [
        said
        for x in resets
        for said in table.at_rows(
            [x.row], "time-goes-back", _RESET, clock=clock.column, steps=[x.step], cause=x.cause
        )
    ]


def require_order(log: Log, at: np.ndarray, clock: Clock, table: Table) -> None:
    """A window at these positions must lie clear of the times that a reset has put in doubt."""
    for x in log.resets:
        times = clock.seconds[log.rows[at]]
        if ((x.start <= times) & (times <= x.end)).any():
            raise InputError(f"{table.place(x.row)}: '{clock.column}' goes back {x.step}, {x.cause}")


def times_of(rows: np.ndarray, clock: Clock, table: Table) -> np.ndarray:
    if (empty := np.isnan(times := clock.seconds[rows])).any():
        raise InputError(f"{table.place(rows[empty.argmax()])} has no time in the column '{clock.column}'")
    return times


def order_of_logs(logs: list[Log], clock: Clock) -> np.ndarray:
    """By their starts, unless they overlap, as when each counts from 0."""
    starts, ends = (clock.seconds[[log.rows[at] for log in logs]] for at in (0, -1))
    order = np.argsort(starts, kind="stable")
    follow = clock.first_day or (starts[order][1:] >= ends[order][:-1]).all()
    return order if follow else np.arange(len(logs))
