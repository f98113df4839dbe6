"""Tables as text, Markdown and CSV. In each, the user's words stay words."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from uq.display._cells import one_line
from uq.formulas._symbols import END, SUP, with_tags

_NUMERIC = re.compile(r"[(+\-−–<]?(\d|∞|unbounded|$)")
_MINUS = re.compile(r"(?<![\w-])-(?=[\d∞])")
_POWER = re.compile(r"(?<![^\s(−±])(\d+(?:\.\d+)?\)?)e\+?(-?)0*(\d+)\b")
PROSE = 100  # the longest line of sentences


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

    def typeset(self) -> Cells:
        """With true minus signs and powers of ten, except in the columns that name a row; and no break before %."""

        def number(text: str) -> str:
            text = _MINUS.sub("−", text)
            return _POWER.sub(lambda x: f"{x[1]}×10{SUP}{'−' * len(x[2])}{x[3]}{END}", text)

        wanted = [is_number and i >= self.keys for i, is_number in enumerate(self.numeric)]
        rows = [
            [number(x) if own and ("-" in x or "e" in x) else x for x, own in zip(row, wanted, strict=True)]
            for row in self.rows
        ]
        return replace(self, rows=rows, notes=[re.sub(r"(?<=\d) %", "\xa0%", x) for x in self.notes])

    def blocks(self, page: float, widths: Sequence[float], gap: float = 2) -> list[list[int]]:
        """The columns in groups that each fit the page, each starting with as many keys as leave room."""
        keys = list(range(min(self.keys, len(widths) - 1)))
        while len(keys) > 1 and sum(widths[i] + gap for i in keys) + max(widths[len(keys) :]) > page:
            keys.pop()
        blocks = [list(keys)]
        for column in range(len(keys), len(widths)):
            if (
                len(blocks[-1]) > len(keys)
                and sum(widths[i] + gap for i in blocks[-1]) + widths[column] > page
            ):
                blocks.append(list(keys))
            blocks[-1].append(column)
        return blocks

    @property
    def widths(self) -> list[int]:
        return [max(map(len, column)) for column in zip(self.headers, *self.rows, strict=True)]


def wrap(text: str, width: int, indent: str = "") -> str:
    """A number stays with its ± and its %."""
    joined = re.sub(r"(?<=\d) ± (?=\d)|(?<=\d) %", lambda x: x[0].replace(" ", "\0"), one_line(text))
    lines = textwrap.fill(
        joined, width, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return lines.replace("\0", " ")


def text(cells: Cells, width: int, prose: int = PROSE) -> str:
    widths, numeric = cells.widths, cells.numeric
    lines = [wrap(cells.title, width)]
    # Closer columns read better than a table in two parts.
    gap = 1 if sum(widths) + len(widths) - 1 <= width < sum(widths) + 2 * (len(widths) - 1) else 2
    for count, block in enumerate(cells.blocks(width, widths, gap) if cells.headers else ()):
        if count:
            lines.append("")
        for row in (cells.headers, ["─" * size for size in widths], *cells.rows):
            padded = (row[i].rjust(widths[i]) if numeric[i] else row[i].ljust(widths[i]) for i in block)
            lines.append((" " * gap).join(padded).rstrip())
    return "\n".join(lines + [wrap(note, min(width, prose), "  ") for note in cells.notes])


def markdown(cells: Cells) -> str:
    def escaped(words: str) -> str:
        return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^#", r"\\\g<0>", words.strip())

    def paragraph(words: str) -> str:
        """It must not open a list."""
        return re.sub(r"^(\d*)((?<=\d)[.)](?= |$)|^[-+])", r"\1\\\2", escaped(words))

    parts = [f"**{escaped(cells.title)}**"]
    if cells.headers:
        rule = ["--:" if numeric else ":--" for numeric in cells.numeric]
        rows = [list(map(escaped, cells.headers)), rule, *(list(map(escaped, row)) for row in cells.rows)]
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
    return with_tags("\n\n".join([*parts, *map(paragraph, cells.notes)]))


def csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: object) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell

    safe = frame.rename(columns=inert)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "fiub":
            safe.isetitem(position, frame.iloc[:, position].astype(object).map(inert))
    return safe.to_csv(index=False, lineterminator="\n")
