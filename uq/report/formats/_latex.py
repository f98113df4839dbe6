"""Text as LaTeX that plain pdflatex compiles."""

from __future__ import annotations

import functools
import re
import unicodedata

from uq.formulas._symbols import ACCENTS, GREEK, OVERLINE, OVERLINED, SCRIPT, SUB

_TEXT = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\ensuremath{<}", ">": r"\ensuremath{>}", "|": r"\ensuremath{|}", '"': "''", "`": r"\`{}",
    "\xa0": "~", "–": "--", "—": "---", "’": "'", "‘": "`", "“": "``", "”": "''", "…": r"\ldots{}",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}",
    **{character: "\\" + character for character in "&%$#_{}"},
}  # fmt: skip
_MATH = {
    "±": r"\pm", "×": r"\times", "·": r"\cdot", "−": "-", "°": r"^\circ", "∞": r"\infty", "≤": r"\le",
    "≥": r"\ge", "≈": r"\approx", "√": r"\surd", "∂": r"\partial", "→": r"\rightarrow", "′": "'", "″": "''",
    "µ": r"\mu", "ℓ": r"\ell",
}  # fmt: skip
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030a\u030c\u0327", "`'^~=.\"rvc", strict=True)
)
_PLAIN_NUMBER = re.compile(r"[0-9.]*")  # most of the cells of a long table
_MATH_ACCENTS = {mark: name for name, mark in ACCENTS.items()}
_MATH |= {letter: f"\\{name}" for name, letter in GREEK.items()}


@functools.cache
def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if OVERLINED.fullmatch(character):
        return rf"\ensuremath{{\overline{{\mbox{{{escape_latex(character.replace(OVERLINE, ''))}}}}}}}"
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character.isascii() and len(character) == 1:
        return character
    base, *marks = list(unicodedata.normalize("NFKD", character))
    shape = unicodedata.decomposition(character[0])
    if shape.startswith(("<super>", "<sub>")) and not marks:
        return rf"\text{'super' if shape.startswith('<super>') else 'sub'}script{{{_character(base)}}}"
    if base != character and not marks:
        return _character(base)
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    if base in _MATH and len(marks) == 1 and (accent := _MATH_ACCENTS.get(marks[0])):
        return rf"\ensuremath{{\{accent}{{{_MATH[base]}}}}}"
    if len(character) > 1:
        return "".join(map(_character, character))
    return f"[U+{ord(character):04X}]"  # pdflatex has no such letter, and would stop


def escape_latex(text: str) -> str:
    if _PLAIN_NUMBER.fullmatch(text):
        return text
    # -- would be a dash.
    pieces = re.findall(
        f"{SCRIPT.pattern}|((?:.{OVERLINE})+|.[\u0300-\u036f]?)", re.sub("-(?=-)", "-\0", text), re.DOTALL
    )
    return "".join(
        rf"\text{'sub' if kind == SUB else 'super'}script{{{escape_latex(script)}}}"
        if kind
        else _character(letter)
        for kind, script, letter in pieces
    ).replace("\0", "{}")
