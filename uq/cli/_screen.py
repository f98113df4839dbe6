"""The answer on one screen. What does not fit is left to --all, but never a warning."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from uq.cli._terminal import notice_lines, wrapped
from uq.display._table import TableContent
from uq.notices._notice import Notice, is_first
from uq.report.formats._table import typed_cells
from uq.report.formats._text import Cells, text

LINES = 60
_ALWAYS_SHOWN = 3  # tables
_PRESSING = "own-note", "unused-equation"  # the notes that are the last to go


@dataclass(frozen=True)
class _Room:
    """The most of each thing that is shown."""

    rows: int = LINES
    table_notes: int = LINES
    notes: Sequence[str] | None = None  # their codes; None for all
    tables: int = LINES


def _rooms(tables: int) -> Iterator[_Room]:
    """From the most that may fit to the least."""
    yield (room := _Room())
    yield (room := replace(room, table_notes=2))
    for rows in range(LINES, 11, -1):
        yield (room := replace(room, rows=rows))
    yield (room := replace(room, notes=_PRESSING))
    yield (room := replace(room, table_notes=1))
    for rows in range(11, 6, -1):
        yield (room := replace(room, rows=rows))
    yield (room := replace(room, notes=_PRESSING[1:]))
    for count in range(min(tables, LINES // 4) - 1, _ALWAYS_SHOWN - 1, -1):
        yield replace(room, tables=count)


def _cut(cells: Cells, room: _Room) -> Cells:
    if not cells.headers:  # it is prose
        return cells
    left = len(cells.rows) - room.rows
    if left < 2:
        return replace(cells, notes=cells.notes[: room.table_notes])
    notes = [f"… and {left:,} more rows.", *cells.notes[: room.table_notes]]
    return replace(cells, rows=cells.rows[: room.rows], notes=notes)


def screen(
    title: str,
    tables: Sequence[TableContent],
    notices: Sequence[Notice],
    hints: Sequence[str],
    width: int,
    is_chosen: bool,
) -> str:
    """Tables that the study has chosen are not cut."""
    found = [typed_cells(table.abridged("--all")) for table in tables]
    first = [x for x in notices if is_first(x)]

    def within(room: _Room) -> str:
        kept = [x for x in notices if x.level == "warning" or room.notes is None or x.code in room.notes]
        left = ["the other tables"]
        if names := [table.name for table in tables[room.tables :]]:
            left = [f"{', '.join(names[:4])} and the other tables"]
        if count := len(notices) - len(kept):
            left.append(f"{count} more note{'s' * (count > 1)}")
        last = notice_lines([x for x in kept if not is_first(x)], "text", kept)
        last += [f"--all shows {', and '.join(left)}. --out DIR writes a report.", *hints]
        blocks = [
            [wrapped(title)] if title else [],
            list(map(wrapped, notice_lines(first, "text", ()))),
            *([text(_cut(cells, room), width)] for cells in found[: room.tables]),
            list(map(wrapped, last)),
        ]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    for room in [_Room(sys.maxsize)] if is_chosen else _rooms(len(found)):
        if (shown := within(room)).count("\n") < LINES:
            break
    return shown
