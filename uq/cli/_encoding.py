"""Output on a console or into a file whose code page lacks Δ or ─, as on Windows."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata

_PLAIN = {
    "─": "-",
    "−": "-",
    "–": "-",
    "±": "+/-",
    "°": "deg",
    "×": "x",
    "·": "*",
    "∞": "inf",
    "√": "sqrt",
    "≈": "~",
    "≠": "!=",
    "⁻": "^-",
    "≥": ">=",
    "≤": "<=",
    "…": "...",
}


def _spelt(character: str) -> str:
    if character in _PLAIN:
        return _PLAIN[character]
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"] and len(words) == 4:
        return words[3].lower().replace("lamda", "lambda") + (" " if character == "Δ" else "")
    bare = "".join(x for x in unicodedata.normalize("NFKD", character) if not unicodedata.combining(x))
    return bare if bare.isascii() and bare else f"[U+{ord(character):04X}]"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


def prepare_streams(is_data: bool = False) -> None:
    """Text for people is spelt out where need be. Data that is bound for a file is always UTF-8."""
    codecs.register_error("uq", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            to_file = is_data and stream is sys.stdout and not stream.isatty()
            stream.reconfigure(encoding="utf-8" if to_file else None, errors="uq")
