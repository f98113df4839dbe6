"""The part of a grid that is the table, the right way round."""

from __future__ import annotations

import bisect
import functools
import itertools
import re
import sys
from collections.abc import Iterable
from dataclasses import replace

from uq.data._headers import is_unit, split_header
from uq.data.files._grid import Block, Grid, kind
from uq.exceptions import InputError

_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,9})?:\$?([A-Z]{1,3})\$?(\d{1,9})?")
_MOST_RUNS_ACROSS = 100_000


def block_of(text: str) -> Block:
    """'B4:H20'. A row that is left out, as in 'B4:H', is the first or the last."""
    if found := _RANGE.fullmatch(text.replace(" ", "").upper()):
        left, right = (functools.reduce(lambda n, x: 26 * n + ord(x) - 64, found[i], 0) - 1 for i in (1, 3))
        block = Block(int(found[2] or 1), left, int(found[4] or sys.maxsize), right)
        if block.top <= block.bottom and left <= right:
            return block
    raise InputError(
        f"`cells` should be a range such as 'B4:H20', from top left to bottom right, not '{text}'"
    )


def _with_rows(grid: Grid, rows: Iterable[tuple[int, list[str]]]) -> Grid:
    kept = [(number, row) for number, row in rows if any(row)]
    return replace(grid, numbers=[number for number, _ in kept], rows=[row for _, row in kept])


def crop(grid: Grid, cells: str) -> Grid:
    top, left, bottom, right = block_of(cells)
    rows = zip(grid.numbers, grid.rows, strict=True)
    part = _with_rows(
        grid, ((number, row[left : right + 1]) for number, row in rows if top <= number <= bottom)
    )
    if not part.rows:
        raise InputError(f"the cells {cells} are empty")
    merged = [x._replace(left=x.left - left, right=x.right - left) for x in grid.merged if x.left >= left]
    unseen = frozenset(j - left for j in grid.hidden_columns)
    return replace(
        part, merged=merged, hidden_columns=unseen, units=grid.units and grid.units[left : right + 1]
    )


def without_hidden(grid: Grid) -> Grid:
    rows = zip(grid.numbers, grid.rows, strict=True)
    return _with_rows(grid, (x for x in rows if x[0] not in grid.hidden))


def fill_merged(grid: Grid, across: bool) -> None:
    """A cell that is merged over several runs belongs to each. `across` says that runs are columns."""
    rows = dict(zip(grid.numbers, grid.rows, strict=True))
    for top, left, bottom, right in grid.merged:
        if top in rows and left < len(rows[top]):
            if not across:
                for number in grid.numbers[
                    bisect.bisect(grid.numbers, top) : bisect.bisect(grid.numbers, bottom)
                ]:
                    rows[number][left] = rows[top][left]
            elif left or sum(map(bool, rows[top])) > 1:  # not a title
                rows[top][left : right + 1] = [rows[top][left]] * len(rows[top][left : right + 1])


def transposed(grid: Grid) -> Grid:
    """Rows with a single cell, such as a title or a closing remark, would become columns with no readings."""
    rows = [row for row in grid.rows if sum(map(bool, row)) > 1] or grid.rows
    if len(rows) > _MOST_RUNS_ACROSS:
        raise InputError(f"has {len(rows):,} rows, too many to be the columns of a transposed table")
    columns = enumerate(map(list, itertools.zip_longest(*rows, fillvalue="")), 1)
    flipped = Grid([], [], grid.warnings, semicolons=grid.semicolons, decimal=grid.decimal, transposed=True)
    return _with_rows(replace(flipped, hidden=grid.hidden_columns), columns)


def looks_transposed(grid: Grid, has_header: bool) -> bool:
    """Names down the first column with numbers beside them; and below a header, units among those names."""
    rows = [row for row in grid.rows[:200] if sum(map(bool, row)) > 2][has_header:]
    named = [
        row[0] for row in rows if kind(row[0]) == "word" and any(kind(cell) == "number" for cell in row[1:])
    ]
    if len(named) < 2 or len(named) < 0.8 * len(rows):
        return False
    units = {unit for name in named if (unit := split_header(name)[1]) and is_unit(unit)}
    return not has_header or len(units) > 1
