"""What the readers of workbooks share: a sheet's cells, as the text that a spreadsheet shows."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from uq.data._numbers import Stored
from uq.data.files._grid import Block, Grid, kind
from uq.exceptions import InputError

MAX_CELLS = 50_000_000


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
        # A quoted or escaped % is only a label; a bare one shows the number times 100.
        if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return Stored(f"{value * 100:.15g}%")
        if isinstance(value, int) and re.fullmatch("00+", style):
            return f"{value:0{len(style)}d}"
        return Stored(repr(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value).strip()


def whole_if_so(number: float) -> float:
    """For formats that hold every number as a float."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
