"""The table that users get, in every format."""

from __future__ import annotations

import functools
import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

import pandas as pd

from uq._files import write_atomically
from uq._wrapper import Wrapper
from uq.display._cells import one_line
from uq.display._table import Row, TableContent
from uq.formulas._symbols import with_tags
from uq.report.formats._latex_table import latex
from uq.report.formats._text import Cells, csv, markdown, text
from uq.report.formats._workbook import workbook

_NOTEBOOK_ROWS, _MOST_RUNS_SHOWN = 100, 30


def _rounded(
    content: TableContent, rows: Sequence[Row], notes: Sequence[str], as_typed: bool = False
) -> Cells:
    headers = list(dict.fromkeys(header for row in rows for header in row))
    headers = [header for header in headers if any(row.get(header) for row in rows)]
    notation = content.notation
    written = one_line if not notation else notation.as_typed if as_typed else notation.text
    return Cells(
        written(content.title),
        list(map(written, headers)),
        [[written(row.get(header, "")) for header in headers] for row in rows],
        [written(note) for note in notes if note],
        content.keys,
    )


def typed_cells(content: TableContent) -> Cells:
    """With the study's own names, as the terminal has them."""
    return _rounded(content, list(content.rows()), content.notes, as_typed=True)


def first_rows(content: TableContent, most: int, rest: str) -> Cells:
    """At most so many rows. If there are more, a note says so, and where the `rest` is."""
    rows = list(itertools.islice(content.rows(), most + 1))
    cut = f"Only the first {most:,} rows are shown; {rest}." if len(rows) > most else ""
    return _rounded(content, rows[:most], [cut, *content.notes])


@dataclass(frozen=True, eq=False, repr=False)
class Table(Wrapper[TableContent]):
    """One of `uq.tables`. Text, Markdown and LaTeX are rounded for people; the other formats are not."""

    name: str
    title: str
    notes: Sequence[str]
    _internal: TableContent

    @property
    def _content(self) -> TableContent:
        return replace(self._internal, title=self.title, notes=self.notes)

    @functools.cached_property
    def _cells(self) -> Cells:
        return _rounded(self._content, list(self._internal.rows()), self.notes)

    def to_frame(self) -> pd.DataFrame:
        return self._internal.frame()

    def to_text(self, width: int = 120) -> str:
        """With the study's own names, as they are typed. The other formats for people have its symbols."""
        return text(typed_cells(self._content), width)

    def to_markdown(self) -> str:
        return markdown(self._cells)

    def to_latex(self) -> str:
        """Needs the booktabs and longtable packages."""
        return latex(self._cells.typeset())

    def to_csv(self) -> str:
        return csv(self.to_frame())

    def to_xlsx(self, path: str | os.PathLike[str]) -> None:
        write_atomically({Path(path): workbook({self.name: self.to_frame()})})

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        cells = first_rows(self._content, _NOTEBOOK_ROWS, "to_frame() has them all")
        body = pd.DataFrame(cells.rows, columns=cells.headers)
        with pd.option_context("display.max_colwidth", None):
            table = body.to_html(index=False)
        notes = "".join(f"<p>{escape(note)}</p>" for note in cells.notes)
        # The classes stop a notebook from typesetting whatever lies between two dollar signs.
        return with_tags(
            f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(cells.title)}</b>{table}{notes}</div>'
        )


def public_table(content: TableContent) -> Table:
    return Table(content.name, content.title, content.notes, content)


def is_long(content: TableContent, cells: Cells) -> bool:
    """Whether it is a table of every run that a reader would rather skip."""
    return content.every_run and len(cells.rows) > _MOST_RUNS_SHOWN
