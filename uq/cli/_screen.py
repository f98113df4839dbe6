"""The answer on one screen. What does not fit is left to --all, but every kind of warning is shown."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from uq.cli._terminal import how_to_explain, notice_line
from uq.display._notation import Notation
from uq.display._table import TableContent
from uq.notices._notice import Notice, is_first
from uq.report.formats._table import typed_cells
from uq.report.formats._text import PROSE, Cells, text, wrap

LINES = 60
_ALWAYS_SHOWN, _FEWEST_RUNS = 3, 8  # tables; rows of a table of results
_PRESSING = "own-note", "unused-equation"  # the notes that are the last to go


@dataclass(frozen=True)
class _Room:
    """The most of each thing that is shown."""

    rows: int = LINES
    table_notes: int = LINES
    notes: Sequence[str] | None = None  # their codes; None for all
    is_tight: bool = False  # then sentences fill the width, and only the first warning of a kind is spelt out
    has_gists: bool = False  # in place of the tables that have one
    tables: int = LINES


def _rooms(tables: int) -> Iterator[_Room]:
    """From the most that may fit to the least."""
    yield (room := _Room())
    yield (room := replace(room, table_notes=2))
    for rows in range(LINES, 11, -1):
        yield (room := replace(room, rows=rows))
    yield (room := replace(room, notes=_PRESSING))
    yield (room := replace(room, table_notes=1))
    yield (room := replace(room, is_tight=True))
    yield (room := replace(room, has_gists=True))
    for rows in range(11, 3, -1):
        yield (room := replace(room, rows=rows))
    yield (room := replace(room, notes=_PRESSING[1:]))
    for count in range(min(tables, LINES // 2) - 1, _ALWAYS_SHOWN - 1, -1):
        yield replace(room, tables=count)


def _table(table: TableContent, cells: Cells, room: _Room, width: int) -> str:
    if room.has_gists and table.gist:
        return wrap((table.notation or Notation()).as_typed(table.gist), width, "  ")
    most = max(room.rows, _FEWEST_RUNS) if table.every_run else room.rows
    notes = cells.notes[: room.table_notes] if cells.headers else cells.notes  # without headers it is prose
    if (left := len(cells.rows) - most) > 1:
        cells, notes = replace(cells, rows=cells.rows[:most]), [f"… and {left:,} more rows.", *notes]
    return text(replace(cells, notes=notes), width, width if room.is_tight else PROSE)


def _said(notices: Sequence[Notice], room: _Room) -> list[str]:
    alike: dict[object, list[Notice]] = {}
    for x in notices:
        alike.setdefault(x.code if room.is_tight and x.level == "warning" else x, []).append(x)
    return [
        notice_line(first) + (f" --all shows {len(others)} more of this kind." if others else "")
        for first, *others in sorted(alike.values(), key=lambda own: own[0].level != "warning")
    ]


def screen(
    title: str,
    tables: Sequence[TableContent],
    notices: Sequence[Notice],
    hints: Sequence[str],
    width: int,
    is_chosen: bool,
) -> str:
    """Tables that the study has chosen are not cut."""
    found = [(table, typed_cells(table.abridged("--all"))) for table in tables]

    def within(room: _Room) -> str:
        def prose(lines: Sequence[str]) -> str:
            return "\n".join(wrap(x, width if room.is_tight else min(width, PROSE), "  ") for x in lines)

        kept = [x for x in notices if x.level == "warning" or room.notes is None or x.code in room.notes]
        names, count = [table.name for table in tables[room.tables :]], len(notices) - len(kept)
        more = f"{', '.join(names[:4])} and " * bool(names) + "the other tables"
        more += f", and {count} more note{'s' * (count > 1)}" if count else ""
        last = [*_said([x for x in kept if not is_first(x)], room), *how_to_explain(kept)]
        blocks = [
            prose([title]),
            prose(_said(list(filter(is_first, kept)), room)),
            *(_table(*table, room, width) for table in found[: room.tables]),
            prose([*last, f"--all shows {more}. --out DIR writes a report.", *hints]),
        ]
        return "\n\n".join(filter(None, blocks))

    for room in [_Room(sys.maxsize)] if is_chosen else _rooms(len(found)):
        if (shown := within(room)).count("\n") < LINES:
            break
    return shown
