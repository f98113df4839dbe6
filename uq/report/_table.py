"""A result table: rounded cells for people, an unrounded frame for machines."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd

from uq._files import write_atomically
from uq.report import _formats
from uq.report._formats import one_line
from uq.report._latex_table import latex
from uq.report._workbook import workbook

Row = Mapping[str, str]

_NOTEBOOK_ROWS = 100


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Both forms are built on first use, since a table of every run may be long and never looked at."""

    name: str
    title: str
    _rows: Callable[[], Iterable[Row]]
    _frame: Callable[[], pd.DataFrame]
    notes: Sequence[str] = ()
    _keys: int = 1  # the leading columns that name a row
    _brief: bool = True  # whether the terminal shows it unasked
    _every_run: bool = False  # whether it has a row for each run
    _output: str = ""  # the propagated output that it is about, if it is about one

    @functools.cached_property
    def _cells(self) -> _formats.Cells:
        return self._cells_of(list(self._rows()), self.notes)

    def _head(self, most: int, rest: str) -> _formats.Cells:
        """At most so many rows. If there are more, a note says so, and where the `rest` is."""
        rows = list(itertools.islice(self._rows(), most + 1))
        cut = f"Only the first {most:,} rows are shown; {rest}." if len(rows) > most else ""
        return self._cells_of(rows[:most], [cut, *self.notes])

    def _cells_of(self, rows: Sequence[Row], notes: Sequence[str]) -> _formats.Cells:
        headers = list(dict.fromkeys(header for row in rows for header in row))
        headers = [header for header in headers if any(row.get(header) for row in rows)]
        return _formats.Cells(
            one_line(self.title),
            [one_line(header) for header in headers],
            [[one_line(row.get(header, "")) for header in headers] for row in rows],
            [one_line(note) for note in notes if note],
            self._keys,
        )

    def to_frame(self) -> pd.DataFrame:
        return self._frame()

    def to_text(self, width: int = 120) -> str:
        return _formats.text(self._cells, width)

    def to_markdown(self) -> str:
        return _formats.markdown(self._cells)

    def to_latex(self) -> str:
        """Needs the booktabs and longtable packages."""
        return latex(self._cells)

    def to_csv(self) -> str:
        return _formats.csv(self.to_frame())

    def to_xlsx(self, path: str | os.PathLike[str]) -> None:
        write_atomically({Path(path): workbook({self.name: self.to_frame()})})

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        cells = self._head(_NOTEBOOK_ROWS, "to_frame() has them all")
        body = pd.DataFrame(cells.rows, columns=cells.headers)
        with pd.option_context("display.max_colwidth", None):
            table = body.to_html(index=False)
        notes = "".join(f"<p>{escape(note)}</p>" for note in cells.notes)
        # The classes stop a notebook from typesetting whatever lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(cells.title)}</b>{table}{notes}</div>'
