"""Tables that fit a Word page. A wide one wraps its words, and only then continues in a further one."""

from __future__ import annotations

import functools
import unicodedata
from collections.abc import Iterator

from uq.formulas._symbols import unmarked
from uq.report.formats._text import Cells
from uq.report.word._markup import TEXT_WIDTH, paragraph, run, table, typeset

_SIZE, _PADDING = 8.5, 8  # points: of the letters; and beside a cell's text, with a little to spare
_UNBROKEN, _WIDEST = (
    50,
    130,
)  # points: of a cell that never wraps, and of the most that a column can insist on
_BROADER = 1.3  # than Times: the font that stands in where it is not installed
_SHORT = 20  # rows of a table that is kept on one page


@functools.cache
def _ems(letter: str) -> float:
    """About its width in Times, and seldom less."""
    if letter in "MWm%@—∞" or unicodedata.east_asian_width(letter) in "WF":
        return 1.0
    if letter in " \xa0.,:;()[]/-fijlrt":
        return 0.32
    return 0.73 if letter.isupper() or letter == "w" else 0.5 if letter.isascii() else 0.58


def _width(words: str) -> float:
    return _SIZE * sum(map(_ems, unmarked(words, "")))


def _limits(header: str, texts: set[str], numeric: bool) -> tuple[float, float]:
    """The least width of a column, and that at which nothing in it wraps.

    Numbers are not broken in Times, and no single word or number is in a broader font.
    """
    longest = max(map(_width, texts), default=0)
    words = {word for text in (header, *texts) for word in text.split(" ")}
    least = max(longest if numeric else min(longest, _UNBROKEN), _BROADER * max(map(_width, words)))
    return min(least, _WIDEST) + _PADDING, _BROADER * max(longest, _width(header)) + _PADDING


def _shared_out(limits: list[tuple[float, float]]) -> list[float]:
    """Spare room goes to the columns that lack least, so that as few as possible wrap."""
    widths = [least for least, _ in limits]
    lacks = sorted((most - least, i) for i, (least, most) in enumerate(limits))
    for done, (lack, i) in enumerate(lacks):
        widths[i] += min(lack, (TEXT_WIDTH - sum(widths)) / (len(lacks) - done))
    return widths


def grid(cells: Cells) -> Iterator[str]:
    """The table and its notes."""
    headers = [header.replace(" %", "\xa0%").replace(" ± ", "\xa0±\xa0").strip() for header in cells.headers]
    numeric = cells.numeric
    limits = [_limits(x, {row[i] for row in cells.rows}, numeric[i]) for i, x in enumerate(headers)]
    styles = ["TableNumber" if is_number else "TableText" for is_number in numeric]
    # The rows that stay with the next: all of a short table, and the header of a long one.
    kept = len(cells.rows) + bool(cells.notes) if len(cells.rows) <= _SHORT else 2
    for count, block in enumerate(cells.blocks(TEXT_WIDTH, [x for x, _ in limits], 0) if headers else ()):
        if count:
            yield paragraph("Note", run("continued", "Emphasis"), keep_with_next=True)
        rows = [
            [paragraph(styles[i], typeset(row[i]), index < kept) for i in block]
            for index, row in enumerate([headers, *cells.rows])
        ]
        yield table("Ruled", _shared_out([limits[i] for i in block]), rows, has_header=True)
    for note in cells.notes or [""]:  # Word would join the table to one that followed at once
        yield paragraph("Note", typeset(note))
