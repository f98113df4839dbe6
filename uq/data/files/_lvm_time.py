"""The time of each sample of a LabVIEW file, from the headers of its segments.

A file with no time column states X0 and Delta_X in its place. Times that start again in each segment count from
that segment's Date and Time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.data._numbers import Stored, to_number
from uq.data.files._grid import Grid
from uq.data.logs._stamps import DAY, parse_stamps
from uq.notices._notice import notice

_UNPLACED = (
    "X_Value starts again in each segment, and their headers do not say when they began; "
    "the column 'segment' tells them apart"
)
_IMPLIED = (
    "the file has no times, so X_Value is taken to rise by {step} a row, though {doubt}; "
    "check that before you use it"
)


class Segment(NamedTuple):
    start: int  # among the grid's rows
    tags: dict[str, list[str]]  # the rows of its header

    def tag(self, name: str, column: int = 0) -> str:
        """For the channel that follows this column of x."""
        return "".join(self.tags.get(name, [])[column + 1 : column + 2])


def _number(cell: str) -> float:
    return math.nan if (found := to_number(cell.replace(",", "."))) is None else found


def _cell(number: float) -> str:
    return Stored(repr(float(f"{number:.15g}")))


def set_times(grid: Grid, segments: list[Segment]) -> None:
    """Write the seconds since the start of the first segment into each column X_Value."""
    if not grid.rows or grid.rows[0][0] != "X_Value":
        return
    ends = [*(x.start for x in segments[1:]), len(grid.rows)]
    filled = [
        (x, rows) for x, end in zip(segments, ends, strict=True) if (rows := grid.rows[max(x.start, 1) : end])
    ]
    for segment, rows in filled:
        if not any(row[0] for row in rows):
            _imply(grid, segment, rows)
    if len(filled) < 2:
        return
    placed = [_continue(filled, j) for j, name in enumerate(grid.rows[0]) if name == "X_Value"]
    if all(placed):
        return
    width = len(grid.rows[0])
    for label, rows in [("segment", grid.rows[:1]), *((str(i), x[1]) for i, x in enumerate(filled, 1))]:
        for row in rows:
            row += [""] * (width - len(row))
            row.insert(width, label)
    if filled[0][0].tag("Time") and _is_time(filled[0][0], 0):
        grid.warnings.append(notice("time-guessed", _UNPLACED))


def _is_time(segment: Segment, column: int) -> bool:
    return segment.tag("X_Dimension", column) in ("", "Time")


def _imply(grid: Grid, segment: Segment, rows: list[list[str]]) -> None:
    start, step, count = (_number(segment.tag(name)) for name in ("X0", "Delta_X", "Samples"))
    if not step > 0 or math.isnan(start):
        return
    for i, row in enumerate(rows):
        row[0] = _cell(start + i * step)
    used = (j for j in range(len(rows[0])) if _number(segment.tag("Samples", j)) > 0)
    doubt = ""
    if len({segment.tag("Delta_X", j) for j in used} - {""}) > 1:
        doubt = "its channels have different steps"
    elif count == step == 1 and len(rows) > 1:
        doubt = "LabVIEW states that step for single readings at any rate"
    if doubt:
        grid.warnings.append(notice("time-guessed", _IMPLIED, step=f"{step:g}", doubt=doubt))


def _continue(filled: list[tuple[Segment, list[list[str]]]], j: int) -> bool:
    """Shift the segments in which x starts again. False if their headers do not put them one after another."""
    timed = [(x, own) for x, rows in filled if (own := [row for row in rows if len(row) > j and row[j]])]
    first, last = (np.array([_number(rows[at][j]) for _, rows in timed]) for at in (0, -1))
    again = np.append(False, first[1:] <= last[:-1])
    if not again.any():
        return True
    stamps = parse_stamps(pd.Series([f"{x.tag('Date', j)} {x.tag('Time', j)}" for x, _ in timed]))
    valid = [days for days in stamps.days.values() if np.isfinite(days + stamps.seconds).all()]
    if not _is_time(timed[0][0], j) or len({tuple(days - days[0]) for days in valid}) != 1:
        return False
    began = DAY * (valid[0] - valid[0][0]) + (stamps.seconds - stamps.seconds[0]).round(6)
    shifts = began[np.maximum.accumulate(np.arange(len(timed)) * again)]
    if not (np.diff(first + shifts) > 0).all():
        return False
    for (_, rows), shift in zip(timed, shifts.tolist(), strict=True):
        for row in rows if shift else ():
            row[j] = row[j] if math.isnan(x := _number(row[j])) else _cell(x + shift)
    return True
