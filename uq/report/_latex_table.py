"""A table as LaTeX that stays on the page: long cells wrap, and a wide table continues in a further one."""

from __future__ import annotations

import re
import textwrap

from uq.report._formats import Cells
from uq.report._latex import escape_latex

# In digits of \footnotesize. The standard classes have room for 78 at 12 pt, and 81 at 10 pt.
_PAGE, _WIDEST = 77, 28
_LONGEST_WORD = 12


def _width(text: str) -> float:
    """A generous estimate, in digits."""

    def one(character: str) -> float:
        if not character.isascii():
            escaped = escape_latex(character)
            return 1.3 * len(escaped) if escaped.startswith("[") else 1.6
        if character in "MW":
            return 2.1
        if character.isupper() or character in "mw%&#@+=<>-":
            return 1.65
        return 0.7 if character in " .,:;ijl()[]'!ft" else 1.0 if character.isdigit() else 1.1

    return sum(map(one, text)) + 2 * len(re.findall(r"[\d)]e-?\d", text))


def _breakable(text: str) -> str:
    """TeX cannot break a long name by itself."""

    def pieces(word: str) -> str:
        if _width(word) <= _WIDEST:
            return escape_latex(word)
        parts = re.findall(r"[!-^`-~]{1,8}_?|.", word)
        return r"\allowbreak{}".join(map(escape_latex, parts))

    return " ".join(map(pieces, text.split(" ")))


def _paragraph(text: str, width: float, edge: str) -> str:
    # A digit is a little over half an em.
    return rf"\parbox[{edge}]{{{0.53 * width:.1f}em}}{{\raggedright\strut {_breakable(text)}\strut}}"


def _header_lines(header: str, width: float) -> list[str]:
    words = re.sub(r"(?<=\d) %|(?<=±) | (?=±)|\[.*\]", lambda match: match[0].replace(" ", "\0"), header)
    lines = textwrap.wrap(
        words, max(int(width), _LONGEST_WORD), break_long_words=False, break_on_hyphens=False
    )
    return [line.replace("\0", " ") for line in lines]


def latex(cells: Cells) -> str:
    parts = [
        r"% Needs \usepackage{booktabs,longtable}",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{4pt}",
    ]
    if cells.headers:
        parts += _tables(cells)
    parts += [rf"{{\raggedright\noindent {_breakable(note)}\par}}" for note in cells.notes]
    return "\n".join([*parts, r"\endgroup", ""])


def _tables(cells: Cells) -> list[str]:
    numeric, headers, widths = cells.numeric, [], []
    for i, header in enumerate(cells.headers):
        body = max(_width(text) for text in {row[i] for row in cells.rows})
        lines = _header_lines(header, min(body, _WIDEST))
        widest = max(map(_width, lines), default=0)
        if widest > _WIDEST:
            headers.append(_paragraph(header, _WIDEST, "b"))
        elif len(lines) > 1:
            stack = r"\\{}".join(map(escape_latex, lines))
            headers.append(
                rf"\begin{{tabular}}[b]{{@{{}}{'r' if numeric[i] else 'l'}@{{}}}}{stack}\end{{tabular}}"
            )
        else:
            headers.append(escape_latex(header))
        widths.append(min(max(body, widest), _WIDEST))

    def cell(text: str, i: int) -> str:
        if len(text) > 2 and _width(text) > _WIDEST:
            return _paragraph(text, _WIDEST, "t")
        return escape_latex(text, numeric[i])

    def line(texts: list[str]) -> str:
        # The braces keep a leading [ or * from being read as an argument of the \\ before it.
        return "{}" + " & ".join(texts) + r" \\"

    parts = []
    for count, block in enumerate(cells.blocks(_PAGE, widths)):
        head = [r"\toprule", line([headers[i] for i in block]), r"\midrule"]
        if count:
            parts.append(r"\addtocounter{table}{-1}")
        parts.append(
            rf"\begin{{longtable}}{{@{{}}{''.join('r' if numeric[i] else 'l' for i in block)}@{{}}}}"
        )
        if not count:
            parts.append(rf"\caption{{{_breakable(cells.title)}}} \\")
        parts += [*head, r"\endfirsthead", *head, r"\endhead"]
        parts += [line([cell(row[i], i) for i in block]) for row in cells.rows]
        parts += [r"\bottomrule", r"\end{longtable}"]
    return parts
