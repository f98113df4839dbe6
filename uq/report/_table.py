"""A result table: rounded cells for people, an unrounded frame for machines."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path

import pandas as pd

from uq._files import write_atomically
from uq.report import _formats

Row = Mapping[str, str]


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

    @functools.cached_property
    def _cells(self) -> _formats.Cells:
        rows = list(self._rows())
        headers = list(dict.fromkeys(header for row in rows for header in row))
        headers = [header for header in headers if any(row.get(header) for row in rows)]
        body = [[_formats.one_line(row.get(header, "")) for header in headers] for row in rows]
        notes = [_formats.one_line(note) for note in self.notes if note]
        return _formats.Cells(
            _formats.one_line(self.title), [_formats.one_line(x) for x in headers], body, notes, self._keys
        )

    def to_frame(self) -> pd.DataFrame:
        return self._frame()

    def to_text(self, width: int = 120) -> str:
        return _formats.text(self._cells, width)

    def to_markdown(self) -> str:
        return _formats.markdown(self._cells)

    def to_latex(self) -> str:
        """Needs the booktabs and longtable packages."""
        return _formats.latex(self._cells)

    def to_csv(self) -> str:
        return _formats.csv(self.to_frame())

    def to_xlsx(self, path: str | os.PathLike[str]) -> None:
        write_atomically({Path(path): _formats.workbook({self.name: self.to_frame()})})

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        cells = self._cells
        body = pd.DataFrame(cells.rows, columns=cells.headers).to_html(index=False, max_rows=100)
        return f"<b>{escape(cells.title)}</b>{body}" + "".join(
            f"<p>{escape(note)}</p>" for note in cells.notes
        )
