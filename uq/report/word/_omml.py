"""The page's MathML as Office Math, which Word's equation editor opens."""

from __future__ import annotations

from collections.abc import Iterable
from xml.etree.ElementTree import Element, fromstring

from uq.display._cells import one_line
from uq.report.word._markup import paragraph, run, text

_LINE = 58  # characters beside an equation's number
_FONT = '<w:rPr><w:rFonts w:ascii="Cambria Math" w:hAnsi="Cambria Math"/></w:rPr>'
_FENCES = {"(": ")", "[": "]", "|": "|", "⟨": "⟩"}
_OPERATORS = set("+−·×=<>≤≥≠∧∨,")
# Each element's name in Office Math, and the names of its children there.
_LAYOUTS = {
    "msub": ("sSub", "e", "sub"),
    "msup": ("sSup", "e", "sup"),
    "msubsup": ("sSubSup", "e", "sub", "sup"),
    "mfrac": ("f", "num", "den"),
}
# Office Math wants the combining form of an accent.
_ACCENTS = {
    "˙": "\u0307",
    ".": "\u0307",
    "¨": "\u0308",
    "^": "\u0302",
    "ˆ": "\u0302",
    "~": "\u0303",
    "˜": "\u0303",
}
_ACCENTS |= dict.fromkeys("¯‾ˉ―_", "\u0305") | {"→": "\u20d7"}


def _tag(name: str, content: str) -> str:
    return f"<m:{name}>{content}</m:{name}>"


def _letters(words: str, literal: bool) -> str:
    """Literal text is upright, and LibreOffice does not take it for one of its own keywords, such as "in"."""
    if literal:
        words = words.replace('"', "”").replace("\\", "∖")  # either would end LibreOffice's quotation
    look = "<m:rPr><m:nor/></m:rPr>" * literal
    return f'<m:r>{look}{_FONT}<m:t xml:space="preserve">{text(words)}</m:t></m:r>'


def _row(elements: Iterable[Element]) -> str:
    return "".join(map(_converted, elements))


def _is_fenced(parts: list[Element]) -> bool:
    fences = [x.text for x in parts if x.tag == "mo" and x.text in (*_FENCES, *_FENCES.values())]
    return len(fences) == 2 and fences == [parts[0].text, parts[-1].text] and fences[0] in _FENCES


def _converted(element: Element) -> str:
    parts, words = list(element), element.text or ""
    match element.tag:
        case "mi":
            is_variable = len(words) == 1 and words.isalpha() and element.get("mathvariant") != "normal"
            return _letters(words, not is_variable)
        case "mn":
            return _letters(words, not words.replace(".", "").isdecimal())
        case "mo":
            return _letters(words.replace("·", "⋅"), words not in _OPERATORS)
        case "mtext":
            return _letters(words, True)
        case "mspace":
            return _letters(" ", True)
        case "msqrt":
            return _tag("rad", '<m:radPr><m:degHide m:val="1"/></m:radPr><m:deg/>' + _tag("e", _row(parts)))
        case "mroot":
            return _tag("rad", _tag("deg", _converted(parts[1])) + _tag("e", _converted(parts[0])))
        case "mover" if parts[1].get("stretchy") == "true":
            return _tag("bar", '<m:barPr><m:pos m:val="top"/></m:barPr>' + _tag("e", _converted(parts[0])))
        case "mover":
            mark = "".join(parts[1].itertext())
            accent = f'<m:accPr><m:chr m:val="{_ACCENTS.get(mark, text(mark))}"/></m:accPr>'
            return _tag("acc", accent + _tag("e", _converted(parts[0])))
        case tag if tag in _LAYOUTS:
            name, *slots = _LAYOUTS[tag]
            return _tag(
                name, "".join(_tag(x, _converted(part)) for x, part in zip(slots, parts, strict=True))
            )
        case "mrow" if _is_fenced(parts):
            ends = f'<m:dPr><m:begChr m:val="{parts[0].text}"/><m:endChr m:val="{parts[-1].text}"/></m:dPr>'
            return _tag("d", ends + _tag("e", _row(parts[1:-1])))
    return _row(parts)


def _width(element: Element) -> float:
    """In characters, roughly."""
    widths = [_width(part) for part in element]
    if element.tag in ("mfrac", "mover"):
        return max(widths)
    if element.tag in _LAYOUTS:
        return widths[0] + 0.7 * max(widths[1:])
    return sum(widths) + len(element.text or "") + 0.7 * (element.text in _OPERATORS)


def _pieces(element: Element) -> list[list[Element]]:
    """What may each start a line. A row that is too long for one is opened up, and broken at its operators."""
    if element.tag not in ("math", "mrow") or _width(element) <= _LINE - 15:
        return [[element]]
    pieces: list[list[Element]] = []
    for part in element:
        first, *rest = _pieces(part)
        last = pieces[-1][-1] if pieces else None
        if last is None or last.text == "," or (part.tag == "mo" and part.text in set("+−·")):
            pieces.append([])
        pieces[-1] += first
        pieces += rest
    return pieces


def display(markup: str) -> str:
    """The paragraph for one of the page's equations: its <math> pieces, or the <code> that it was typed as."""
    whole = fromstring(f"<p>{one_line(markup).replace('<wbr>', '')}</p>")
    lines: list[list[Element]] = []
    # Word would break a long equation by itself, but LibreOffice lets it run off the page.
    for index, piece in enumerate(x for math in whole.iter("math") for x in _pieces(math)):
        if not lines or (index > 1 and sum(map(_width, lines[-1] + piece)) > _LINE):
            lines.append([])
        lines[-1] += piece
    if not lines:
        return paragraph("Equation", run("".join(whole.itertext()), "Code"))
    first, *rest = map(_row, lines)
    if rest:  # LibreOffice wants something on the left of an operator that starts a line
        first = _tag(
            "eqArr", "".join(_tag("e", x) for x in [first, *(_letters(" ", True) + x for x in rest)])
        )
    left = '<m:oMathParaPr><m:jc m:val="left"/></m:oMathParaPr>'
    return paragraph("Equation", _tag("oMathPara", left + _tag("oMath", first)))
