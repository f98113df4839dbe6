"""A table as LaTeX that stays on the page: it shrinks, then wraps its words, then continues in a further one."""

from __future__ import annotations

import functools
import re
import textwrap
from dataclasses import dataclass

from uq.formulas._symbols import END, SUB, SUP, unmarked
from uq.report.formats._latex import escape_latex
from uq.report.formats._text import Cells

_LONGEST_WORD = 24
_SHORTEST_HEADER_LINE = 12
# In digits, after Computer Modern.
_WIDTHS = {
    letter: width
    for letters, width in (
        ("ijl.,:;'![]", 0.58), (" frst()I", 0.79), ("cez", 0.9), ("0123456789ago/", 1.0),
        ("ABCDEFGHJKLNOPQRSTUVXYZw+=<>#&@", 1.56), ("m%", 1.67), ("MW", 2.06),
    )
    for letter in letters
}  # fmt: skip


@dataclass(frozen=True)
class _Setting:
    """Lengths are in digits. `page` is what the standard classes hold at any of their sizes."""

    commands: str
    page: float
    gap: float
    widest: float  # a cell beyond this wraps


_SMALL = r"\scriptsize\setlength{\tabcolsep}{3pt}"
_SETTINGS = (
    _Setting(r"\footnotesize\setlength{\tabcolsep}{4pt}", 77, 1.9, 28),
    _Setting(_SMALL, 85, 1.5, 28),
    _Setting(_SMALL, 85, 1.5, 16),
    _Setting(_SMALL, 85, 1.5, 11),
)


@functools.lru_cache(maxsize=4096)
def _width(text: str) -> float:
    def one(character: str) -> float:
        if character.isascii():
            return _WIDTHS.get(character, 1.12)
        escaped = escape_latex(character)
        return 1.3 * len(escaped) if escaped.startswith("[") else 1.6

    return sum(map(one, unmarked(text, "")))


def _breakable(text: str) -> str:
    """TeX cannot break a long name by itself."""

    def pieces(word: str) -> str:
        if _width(word) <= _LONGEST_WORD:
            return escape_latex(word)
        return r"\allowbreak{}".join(
            map(escape_latex, re.findall(rf"[{SUB}{SUP}][^{END}]*{END}|[!-^`-~]{{1,8}}_?|.", word))
        )

    return " ".join(map(pieces, text.split(" ")))


def _paragraph(text: str, width: float, edge: str) -> str:
    # A digit is half an em.
    return rf"\parbox[{edge}]{{{width / 2:.1f}em}}{{\raggedright\strut {_breakable(text)}\strut}}"


def _header_lines(header: str, width: float) -> list[str]:
    words = re.sub(r"(?<=\d) %|(?<=±) | (?=±)|\[.*\]", lambda match: match[0].replace(" ", "\0"), header)
    room = max(int(width), _SHORTEST_HEADER_LINE)
    lines = textwrap.wrap(words, room, break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def _column(header: str, texts: set[str], numeric: bool, widest: float) -> tuple[str, float]:
    """The header as LaTeX, and the column's width. Only a very long number or word is broken."""
    whole = texts if numeric else {word for text in texts for word in text.split()}
    unbroken = min(max(map(_width, whole), default=0), _SETTINGS[0].widest)
    width = max(min(max(map(_width, texts)), widest), unbroken)
    lines = _header_lines(header, width)
    needed = max(map(_width, lines), default=0)
    if needed > _SETTINGS[0].widest:
        return _paragraph(header, _SETTINGS[0].widest, "b"), _SETTINGS[0].widest
    stack = r"\\{}".join(map(escape_latex, lines))
    if len(lines) > 1:
        stack = rf"\begin{{tabular}}[b]{{@{{}}{'r' if numeric else 'l'}@{{}}}}{stack}\end{{tabular}}"
    return stack, max(width, needed)


def latex(cells: Cells) -> str:
    """Of cells that have been typeset."""
    parts = [r"% Needs \usepackage{booktabs,longtable}", r"\begingroup"]
    if cells.headers:
        parts += _tables(cells)
    parts += [rf"{{\footnotesize\raggedright\noindent {_breakable(note)}\par}}" for note in cells.notes]
    return "\n".join([*parts, r"\endgroup", ""])


def _tables(cells: Cells) -> list[str]:
    numeric = cells.numeric
    texts = [set(column) for column in zip(*cells.rows, strict=True)]
    layouts = []
    for setting in _SETTINGS:
        columns = [_column(*x, setting.widest) for x in zip(cells.headers, texts, numeric, strict=True)]
        widths = [width for _, width in columns]
        layouts.append((setting, columns, cells.blocks(setting.page, widths, setting.gap)))
    setting, columns, blocks = min(layouts, key=lambda layout: len(layout[2]))

    def cell(text: str, i: int) -> str:
        width = columns[i][1]
        return _paragraph(text, width, "t") if _width(text) > width else escape_latex(text)

    def line(texts: list[str]) -> str:
        # The braces keep a leading [ or * from being read as an argument of the \\ before it.
        return "{}" + " & ".join(texts) + r" \\"

    parts = [setting.commands]
    for count, block in enumerate(blocks):
        head = [r"\toprule", line([columns[i][0] for i in block]), r"\midrule"]
        sides = "".join("r" if numeric[i] else "l" for i in block)
        if count:
            parts.append(r"\addtocounter{table}{-1}")
        parts.append(rf"\begin{{longtable}}{{@{{}}{sides}@{{}}}}")
        if not count:
            parts.append(rf"\caption{{\footnotesize {_breakable(cells.title)}}} \\")
        parts += [*head, r"\endfirsthead", *head, r"\endhead"]
        parts += [line([cell(row[i], i) for i in block]) for row in cells.rows]
        parts += [r"\bottomrule", r"\end{longtable}"]
    return parts
