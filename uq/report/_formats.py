"""Tables as text, Markdown, LaTeX, CSV and workbooks. In each, the user's words stay words."""

from __future__ import annotations

import io
import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from uq.exceptions import InputError
from uq.report._latex import escape_latex

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_NUMERIC = re.compile(r"[(+\-–]?(\d|∞|$)")
_SHEET_ROWS = 1_048_575


def one_line(text: str) -> str:
    """Without line breaks, or escape codes that a terminal would act on."""
    return _CONTROL.sub(" ", text)


@dataclass(frozen=True)
class Cells:
    title: str
    headers: list[str]
    rows: list[list[str]]
    notes: list[str]
    keys: int

    @property
    def numeric(self) -> list[bool]:
        return [all(_NUMERIC.match(row[i]) for row in self.rows) for i in range(len(self.headers))]

    def blocks(self, width: int, gap: int = 2) -> list[list[int]]:
        """The columns in groups that each fit `width` characters, each starting with the keys."""
        widths = self.widths
        keys = list(range(min(self.keys, len(widths) - 1)))
        blocks = [list(keys)]
        for column in range(len(keys), len(widths)):
            if (
                len(blocks[-1]) > len(keys)
                and sum(widths[i] + gap for i in blocks[-1]) + widths[column] > width
            ):
                blocks.append(list(keys))
            blocks[-1].append(column)
        return blocks

    @property
    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.headers, *self.rows, strict=True)]


def wrap(text: str, width: int, indent: str = "") -> str:
    return textwrap.fill(
        one_line(text), width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def text(cells: Cells, width: int) -> str:
    widths, numeric = cells.widths, cells.numeric
    lines = [wrap(cells.title, width)]
    for count, block in enumerate(cells.blocks(width) if cells.headers else ()):
        lines += [""] * (count > 0)
        for row in (cells.headers, ["─" * size for size in widths], *cells.rows):
            padded = (row[i].rjust(widths[i]) if numeric[i] else row[i].ljust(widths[i]) for i in block)
            lines.append("  ".join(padded).rstrip())
    return "\n".join(lines + [wrap(note, width, "  ") for note in cells.notes])


def markdown(cells: Cells) -> str:
    def escaped(words: str) -> str:
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^#", r"\\\g<0>", words)

    rule = ["--:" if numeric else ":--" for numeric in cells.numeric]
    rows = [list(map(escaped, cells.headers)), rule, *(list(map(escaped, row)) for row in cells.rows)]
    table = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([f"**{escaped(cells.title)}**", table, *map(escaped, cells.notes)])


def latex(cells: Cells) -> str:
    """A table too wide for a page continues in a further one."""
    parts = []
    numeric = cells.numeric
    for count, block in enumerate(cells.blocks(78) if cells.headers else ()):

        def line(row: list[str], block: list[int] = block) -> str:
            # The braces keep a leading [ or * from being read as an argument of the \\ before it.
            return (
                "{}"
                + " & ".join(escape_latex(row[i], numeric[i] and row is not cells.headers) for i in block)
                + r" \\"
            )

        head = [r"\toprule", line(cells.headers), r"\midrule"]
        caption = [rf"\caption{{{escape_latex(cells.title)}}} \\"] * (count == 0)
        parts += [r"\addtocounter{table}{-1}"] * (count > 0)
        parts += [rf"\begin{{longtable}}{{@{{}}{''.join('r' if numeric[i] else 'l' for i in block)}@{{}}}}"]
        parts += [*caption, *head, r"\endfirsthead", *head, r"\endhead", *map(line, cells.rows)]
        parts += [r"\bottomrule", r"\end{longtable}"]
    notes = [rf"\noindent {escape_latex(note)}\par" for note in cells.notes]
    start = [
        r"% Needs \usepackage{booktabs,longtable}",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
    ]
    return "\n".join([*start, *parts, *notes, r"\endgroup", ""])


def csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell

    safe = frame.rename(columns=inert)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "fiub":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(inert))
    return safe.to_csv(index=False, lineterminator="\n")


def workbook(frames: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each frame."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    taken: set[str] = set()
    for name, frame in frames.items():
        if len(frame) > _SHEET_ROWS:
            raise InputError(
                f"the table {name} has {len(frame):,} rows, more than a worksheet holds; use CSV"
            )
        title = stem = re.sub(r"[\\/*?:\[\]']", "_", one_line(name))[:31] or "table"
        while title.lower() in taken:
            title = f"{stem[:26]}~{len(taken)}"
            stem = stem[:-1]
        taken.add(title.lower())
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for index, header in enumerate(frame.columns, 1):
            sheet.column_dimensions[get_column_letter(index)].width = max(12, min(40, len(str(header)) + 2))

        def cell(value: Any, sheet: Any = sheet) -> Any:
            if isinstance(value, float):
                return value if math.isfinite(value) else None if math.isnan(value) else str(value)
            if value is None or isinstance(value, int):
                return value
            words = WriteOnlyCell(sheet, one_line(str(value)))
            words.data_type = "s"  # openpyxl takes a leading = for a formula
            return words

        for row in (frame.columns, *frame.astype(object).itertuples(index=False)):
            sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
