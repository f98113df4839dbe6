"""A table or an equation as an analysis states it. The report gives them their formats."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from uq.display._notation import Notation
from uq.formulas._tree import Node

Row = Mapping[str, str]  # header -> rounded cell


class Minor(dict[str, str]):
    """A row that the terminal and the report leave to `--all` and the files."""


@dataclass(frozen=True, eq=False)
class TableContent:
    """Both forms are built on first use, since a table of every run may be long and never looked at."""

    name: str
    title: str
    rows: Callable[[], Iterable[Row]]  # for people
    frame: Callable[[], pd.DataFrame]  # unrounded, for machines
    notes: Sequence[str] = ()
    keys: int = 1  # the leading columns that name a row
    brief: bool = True  # whether --format gives it without --all
    every_run: bool = False  # whether it has a row for each run
    part: int = 0  # the page keeps an analysis's tables and figures of one part together
    answer: bool = False  # whether it is on the terminal unasked, and before the report's appendix
    details: Collection[str] = ()  # the headers that are left out as `Minor` rows are
    gist: str = ""  # the table in a sentence, for a terminal that is short of room
    left_out: str = ""  # what its `Minor` rows are, if a reader should know of them
    notation: Notation | None = None  # the report gives it

    def abridged(self, where: str) -> TableContent:
        """Without its minor rows and details. `where` says where they are."""

        def rows() -> Iterator[Row]:
            kept = (row for row in self.rows() if not isinstance(row, Minor))
            return ({key: x for key, x in row.items() if key not in self.details} for row in kept)

        is_cut = self.left_out and any(isinstance(row, Minor) for row in self.rows())
        return replace(
            self, rows=rows, notes=[*self.notes, f"{self.left_out} {where}."] if is_cut else self.notes
        )


@dataclass(frozen=True)
class Equation:
    left: str
    right: str | Node
    unit: str = ""
    remark: str = ""
    notation: Notation | None = None
