"""What the readers of workbooks share: a sheet's cells, as the text that a spreadsheet shows."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from uq.data._numbers import Stored
from uq.data.files._grid import Block, Grid, kind
from uq.exceptions import InputError
from uq.notices._notice import Notice, notice

MAX_CELLS = 50_000_000
EPOCH = datetime.datetime(1899, 12, 30)  # day 0 of most workbooks
_LONGEST_DURATION = 3653  # days; a larger number is a date
_ZEROS = (
    "the formulas of {columns} all have the saved result 0; if a program wrote the workbook, "
    "recalculate it in a spreadsheet (Ctrl+Shift+F9 in LibreOffice) and save it"
)


class _Zero(Stored):
    """A formula's result that may only hold the place of one that was never calculated."""

    __slots__ = ()


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    has_numbers: Callable[[], bool]  # near its top
    read: Callable[[], Grid]


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the sheet spans more than the limit of {MAX_CELLS:,} cells")


def grid_of(
    rows: Mapping[int, list[str]],
    hidden: Iterable[int],
    hidden_columns: Iterable[range],
    merged: Iterable[Block],
) -> Grid:
    """Rows and columns are numbered from 1."""
    kept = {number: row for number, row in rows.items() if any(row)}
    width = max((max(j for j, cell in enumerate(row) if cell) + 1 for row in kept.values()), default=0)
    check_cells(width * len(kept))
    padded = [(row + [""] * width)[:width] for row in kept.values()]
    unseen = frozenset(j for span in hidden_columns for j in span[:width])
    return Grid(padded, list(kept), hidden=frozenset(hidden), hidden_columns=unseen, merged=list(merged))


def has_numbers(cells: Iterable[object]) -> bool:
    return any(kind(str(cell)) in ("number", "flag") for cell in cells if cell is not None)


def shown(value: object, style: str = "") -> str:
    """`style` is the cell's number format."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        value = int(value) if abs(value) < 2**53 and value == int(value) else value
        # A quoted or escaped % is only a label; a bare one shows the number times 100.
        if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return Stored(f"{value * 100:.15g}%")
        if isinstance(value, int) and re.fullmatch("00+", style):
            return f"{value:0{len(style)}d}"
        return Stored(repr(value))
    return str(value).strip()


def shown_time(days: float, epoch: datetime.datetime = EPOCH) -> str:
    """A cell with any format of date or time. Its number says which it is, since a format may hide the date."""
    length = datetime.timedelta(milliseconds=round(86_400_000 * days))
    if abs(days) > _LONGEST_DURATION:
        return (epoch + length).isoformat().removesuffix("T00:00:00")
    hours, rest = divmod(abs(length), datetime.timedelta(hours=1))
    return f"{'-' * (length.days < 0)}{hours:02d}{str(rest)[1:]}"


def doubt_zeros(
    rows: dict[int, list[str]], formulas: Mapping[int, list[int]], is_stale: bool = False
) -> None:
    """Mark the formulas' results that may be a writer's placeholders. `formulas` has their columns in each row.

    They are in doubt if all of the sheet's are 0, or in a book that asks to be recalculated, all of a column's.
    """
    places = [(rows[number], j) for number, columns in formulas.items() for j in columns]
    calculated = {j for row, j in places if not is_zero(row[j])}
    if is_stale or (not calculated and len(places) > 1):
        for row, j in places:
            if j not in calculated and isinstance(row[j], Stored):
                row[j] = _Zero(row[j])


def is_zero(cell: str) -> bool:
    return not cell.strip("0:%") and "0" in cell


def zero_warnings(name: str, cells: Sequence[str]) -> list[Notice]:
    """For a column of the table."""
    is_doubted = any(isinstance(cell, _Zero) for cell in (*cells[:100], *cells[-100:]))
    return [notice("zero-formulas", _ZEROS, columns=[f"'{name}'"])] if is_doubted else []
