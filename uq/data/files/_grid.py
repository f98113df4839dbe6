"""What every file format is reduced to: numbered rows of trimmed text."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from uq.data._numbers import MISSING, is_number
from uq.data.files._bulk import Middle
from uq.data.logs._stamps import STAMP, is_stamp
from uq.notices._notice import Notice

# What instruments and spreadsheets write in place of a reading.
_FLAG = re.compile(
    r"[+-]?(?:over(?:load|flow|range)?|under|ovld|ovrflw|ol|otc|open|inf(?:inity)?|burnout)|\*+|#+\*|#\S+[!?]|=.+",
    re.I,
)


class Block(NamedTuple):
    """A range of cells, ends included. Rows count from 1 and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Grid:
    rows: list[list[str]]  # without the empty ones
    numbers: list[int]  # of those rows in the file, from 1
    warnings: list[Notice] = field(default_factory=list)
    spaced: bool = False  # split at spaces, so that an empty cell leaves no trace
    semicolons: bool = False  # as where the decimal mark is a comma, so that 1.500 may be 1500
    decimal: str | None = None  # where the file declares it
    units: list[str | None] | None = None  # the same
    header_row: int | None = None  # the same
    hidden: frozenset[int] = frozenset()  # the numbers of rows that a spreadsheet does not show
    hidden_columns: frozenset[int] = frozenset()  # the same, from 1
    merged: list[Block] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)  # words that the user says stand for no reading
    transposed: bool = False  # so that `numbers` are those of columns
    middle: Middle | None = None  # of a long file, left out of `rows`

    @property
    def noun(self) -> str:
        """What each of `rows` is in the file."""
        return "column" if self.transposed else "row"


@functools.lru_cache(maxsize=65536)
def kind(cell: str) -> Literal["empty", "number", "stamp", "flag", "word"]:
    if cell.lower() in MISSING:
        return "empty"
    if is_number(cell):
        return "number"
    return "stamp" if STAMP.fullmatch(cell) or is_stamp(cell) else "flag" if _FLAG.fullmatch(cell) else "word"
