"""Campbell Scientific's TOA5 files, whose four header rows are the station, names, units and processing."""

from __future__ import annotations

from dataclasses import replace
from itertools import takewhile

from uq.data.files._grid import Grid, kind

_MOST_TITLES = 20  # rows that someone has typed above the logger's own


def with_toa5_header(grid: Grid, header_rows: list[int] | None) -> Grid:
    """Any other kind of file stays as it is, and so does one whose header the user puts elsewhere."""
    top = next((i + 1 for i, row in enumerate(grid.rows[:-2][:_MOST_TITLES]) if row[0] == "TOA5"), None)
    if top is None or header_rows not in (None, [grid.numbers[top]]):
        return grid
    # A grid has no empty rows, so the units or the processing may be absent.
    more = list(takewhile(_is_words, grid.rows[top + 1 : top + 3]))
    is_next = grid.numbers[top + 1] == grid.numbers[top] + 1
    units = more[0] if more and (len(more) == 2 or is_next or more[0][0] in ("TS", "RN")) else []
    kept = [top, *range(top + 1 + len(more), len(grid.rows))]
    return replace(
        grid,
        rows=[grid.rows[i] for i in kept],
        numbers=[grid.numbers[i] for i in kept],
        header_row=grid.numbers[top],
        units=[None if unit in ("", "TS", "RN") else unit for unit in units],
        decimal=".",
    )


def _is_words(row: list[str]) -> bool:
    return kind(row[0]) not in ("number", "stamp")
