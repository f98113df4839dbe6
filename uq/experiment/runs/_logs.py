"""A log is the rows that a window is cut from, in order of time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from uq.data._table import Table
from uq.data.logs._clock import Clock, Clocks
from uq.exceptions import InputError
from uq.notices._notice import Notice


class Log(NamedTuple):
    name: object  # the run's id, or a file's name
    rows: np.ndarray


def in_time_order(
    rows: np.ndarray, clock: Clock, table: Table, clocks: Clocks, warnings: list[Notice]
) -> np.ndarray:
    """A log that runs backwards is turned round. Only dates can put other disorder right."""
    times = times_of(rows, clock, table)
    steps = np.diff(times)
    if (steps >= 0).all():
        return rows
    if (steps <= 0).all():
        return rows[::-1]
    back = np.flatnonzero(steps < 0)
    if clock.first_day:  # the files of a pattern may come in any order
        back = back[table.row_numbers[rows[back + 1]] > table.row_numbers[rows[back]]]
    if len(back):
        earlier, later = clocks.written(rows[back[0] : back[0] + 2])
        if not clock.first_day:
            raise InputError(
                f"{table.place(rows[back[0] + 1])}: '{clock.column}' goes back from {earlier} to {later}. "
                "If these are separate logs, tell them apart with average_by; "
                "to take the rows as they stand, set time = false"
            )
        warnings += table.at_rows(
            [rows[back[0] + 1]],
            "time-goes-back",
            "{row}{rows:|s} {rows}: '{clock}' goes back {steps}, so the rows are put in order of time; "
            "to take them as they stand, set time = false",
            clock=clock.column,
            steps=[f"from {earlier} to {later}"],
        )
    return rows[np.argsort(times, kind="stable")]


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
