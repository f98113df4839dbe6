"""Word's XML for words and numbers. It is written as text, since python-docx takes seconds over a long table."""

from __future__ import annotations

import re
from html import escape

from uq.display._cells import one_line
from uq.formulas._symbols import ACCENTS, OVERLINE, SCRIPT, SUB

TEXT_WIDTH = 468  # points: as wide as the widest figure
# What text fonts set badly: a bar over several letters, and an accent over a capital Greek one.
_NEEDS_MATH = re.compile(f"((?:.{OVERLINE})+|[Γ-Ω][{''.join(dict.fromkeys(ACCENTS.values()))}])")


def text(words: str) -> str:
    """Without the characters that XML forbids. Word never reads a field code from the text of a run."""
    return escape(one_line(words), quote=False)


def run(words: str, style: str = "", script: str = "") -> str:
    look = f'<w:rStyle w:val="{style}"/>' * bool(style) + f'<w:vertAlign w:val="{script}"/>' * bool(script)
    return f'<w:r>{look and f"<w:rPr>{look}</w:rPr>"}<w:t xml:space="preserve">{text(words)}</w:t></w:r>'


def _inline_math(letters: str) -> str:
    base = f"<m:e><m:r><m:rPr><m:nor/></m:rPr><m:t>{text(letters[::2])}</m:t></m:r></m:e>"
    if letters[1] in (OVERLINE, ACCENTS["bar"]):
        inner = f'<m:bar><m:barPr><m:pos m:val="top"/></m:barPr>{base}</m:bar>'
    else:
        inner = f'<m:acc><m:accPr><m:chr m:val="{letters[1]}"/></m:accPr>{base}</m:acc>'
    # Word centres an equation that has no text beside it.
    return f"<m:oMath>{inner}</m:oMath><w:r><w:t>\u200b</w:t></w:r>"


def _with_accents(words: str) -> str:
    return "".join(_inline_math(x) if i % 2 else run(x) for i, x in enumerate(_NEEDS_MATH.split(words)))


def typeset(words: str) -> str:
    """A run for each part of a text that has symbols, and so may have subscripts or superscripts."""
    first, *rest = SCRIPT.split(words)
    return _with_accents(first) + "".join(
        run(script, script="subscript" if kind == SUB else "superscript") + _with_accents(after)
        for kind, script, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True)
    )


def field(code: str, shown: int, style: str = "") -> str:
    """A number that Word keeps up to date. `shown` stands until it does."""
    return f'<w:fldSimple w:instr=" {code} \\* ARABIC ">{run(str(shown), style)}</w:fldSimple>'


def paragraph(style: str, content: str = "", keep_with_next: bool = False) -> str:
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/>{"<w:keepNext/>" * keep_with_next}</w:pPr>{content}</w:p>'


def twips(points: float) -> int:
    return int(20 * points)


def table(style: str, widths: list[float], rows: list[list[str]], has_header: bool = False) -> str:
    """`rows` hold each cell's paragraphs. No row is split between pages, and a header is repeated on each."""
    sizes = [twips(width) for width in widths]
    parts = [
        f'<w:tbl><w:tblPr><w:tblStyle w:val="{style}"/><w:tblW w:w="{sum(sizes)}" w:type="dxa"/>'
        f'<w:tblLayout w:type="fixed"/><w:tblLook w:val="{"0620" if has_header else "0600"}"/></w:tblPr><w:tblGrid>',
        *(f'<w:gridCol w:w="{size}"/>' for size in sizes),
        "</w:tblGrid>",
    ]
    for index, row in enumerate(rows):
        parts.append(f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * (has_header and not index)}</w:trPr>")
        for size, cell in zip(sizes, row, strict=True):
            parts.append(f'<w:tc><w:tcPr><w:tcW w:w="{size}" w:type="dxa"/></w:tcPr>{cell}</w:tc>')
        parts.append("</w:tr>")
    return "".join([*parts, "</w:tbl>"])
