"""Words on figures. Whatever users call things, it is drawn as text, fits, and raises no warning."""

from __future__ import annotations

import functools
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias
from weakref import WeakKeyDictionary

from uq.display._cells import group_label, one_line
from uq.display._notation import Notation, current_notation, in_notation
from uq.experiment._groups import Keys
from uq.formulas._marked import edited, joined
from uq.formulas._symbols import ACCENTS, END, OVERLINE, OVERLINED, SCRIPT, SUB, unmarked

if TYPE_CHECKING:
    import numpy as np
    from matplotlib.artist import Artist
    from matplotlib.text import Text

Names: TypeAlias = "Sequence[object] | np.ndarray"

_RAISED = str.maketrans("0123456789.−-", "⁰¹²³⁴⁵⁶⁷⁸⁹·⁻⁻")
_FEWEST_LETTERS = 7  # of a line that has been wrapped anew


class _Written(NamedTuple):
    words: str
    notation: Notation | None
    width: int


# Matplotlib keeps only the finished labels.
_written: WeakKeyDictionary[Text, _Written] = WeakKeyDictionary()
_names: WeakKeyDictionary[Artist, Names] = WeakKeyDictionary()


def shortened(words: str, most: int) -> str:
    """Cut in the middle, since names differ at their ends and units come last."""
    if len(words) <= most:
        return words
    return f"{words[: most // 2]}…{words[len(words) - (most - 1) // 2 :]}"


def raised(words: str) -> str:
    """V^−0.8 with a true superscript, which needs no mathtext."""
    power = re.compile(r"\^([−-]?\d+(?:\.\d+)?)")
    return edited(words, functools.partial(power.sub, lambda match: match[1].translate(_RAISED)))


def group_name(keys: Keys) -> str:
    """A correlation's name speaks for itself."""
    rest = {key: value for key, value in keys.items() if key != "correlation"}
    return joined(", ", [str(keys.get("correlation", "")), group_label(rest)])


def _has(family: str, character: str) -> bool:
    """Not cached, since a style decides which font is "serif"."""
    from matplotlib import font_manager

    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return bool(font_manager.get_font(path).get_char_index(ord(character)))


@functools.cache
def _family_for(character: str) -> str | None:
    from matplotlib.font_manager import fontManager

    installed = {
        font.name
        for font in fontManager.ttflist
        # These two kinds claim characters for which they have only a box, or no outline.
        if font.style == "normal" and font.weight == 400 and not re.search("Last ?Resort|Emoji", font.name)
    }
    families = ("DejaVu Sans", *sorted(installed))
    return next((family for family in families if _has(family, character)), None)


def _breadth(words: str) -> float:
    """How much more room these letters take than as many in ordinary words."""

    def one(letter: str) -> float:
        wide = letter in "MWmw@" or unicodedata.east_asian_width(letter) in "WF"
        return 1.7 if wide else 1.2 if letter.isupper() else 0.9

    return max(1.0, sum(map(one, words)) / max(len(words), 1))


def write(text: Text, words: str, width: int = 48, lines: int = 2) -> Text:
    """Set a label. A character that no installed font has is spelt as its code point."""
    families = list(text.get_fontfamily())

    def drawable(character: str) -> str:
        family = (
            families[0] if character.isascii() or _has(families[0], character) else _family_for(character)
        )
        if family is None:
            return f"[U+{ord(character):04X}]"
        if family not in families:
            families.append(family)
        return character

    def laid_out(words: str, label: str) -> str:
        words = _wrapped(words, width, lines)
        gap = ", " if len(label + words) < width else ",\n"
        return gap.join([_wrapped(label, width, max(lines, 2)), words]) if label else words

    notation = current_notation()
    _written[text] = _Written(words, notation, width)
    shown, label = (notation.text(words), notation.label(words)) if notation else (one_line(words), "")
    if shown != one_line(words) and _suits_mathtext(whole := laid_out(shown, label)):
        text.set(text=_mathtext(whole, families[0]), parse_math=True, usetex=False)
    else:
        whole = laid_out(*("".join(map(drawable, unmarked(x))) for x in (shown, label)))
        text.set(text=whole, fontfamily=families, parse_math=False, usetex=False)
    return text


def words_of(text: Text) -> str:
    """What was last written on it, to be laid out anew."""
    return _written[text].words if text in _written else text.get_text()


def plain(words: str, notation: Notation | None) -> str:
    """In full and on one line, for a file of numbers."""
    if not notation:
        return one_line(words)
    return unmarked(", ".join(filter(None, [notation.label(words), notation.text(words)])))


def plain_words(text: Text) -> str:
    return plain(*_written[text][:2]) if text in _written else text.get_text()


def give_names(artist: Artist, names: Names) -> None:
    """Of a line's points, or of an axis's positions 0, 1, …; also those that there is no room to show."""
    _names[artist] = names


def names_on(artist: Artist | None) -> Names:
    return _names.get(artist, ()) if artist else ()


def rewrap(text: Text, room: float) -> bool:
    """Breaks its lines until they are no longer than `room` pixels. Whether that changed them."""
    before = text.get_text()
    while before and text.get_visible() and text in _written:
        words, notation, width = _written[text]
        length = text.get_window_extent().size[int(text.get_rotation() == 90)]
        if length <= room or width <= _FEWEST_LETTERS:
            break
        with in_notation(notation):
            write(text, words, max(width - 1 - width // 12, _FEWEST_LETTERS), 4)
    return text.get_text() != before


def _wrapped(words: str, width: int, lines: int) -> str:
    width = int(width / _breadth(words)) + words.count(END)
    words = shortened(words, width * lines)
    if len(words) <= width:
        return words
    # A unit stays in one piece.
    words = re.sub(r"\[.{1,30}\]$", lambda unit: unit[0].replace(" ", "\xa0"), words)
    return textwrap.fill(words, width, break_on_hyphens=False)


def _suits_mathtext(words: str) -> bool:
    """Whether Matplotlib's mathtext, which falls back on no other font, would draw it as it stands.

    A script that has been cut in two leaves a mark, which the font does not have.
    """
    scripts = [x[2] for x in SCRIPT.finditer(words)]
    letters = set(unmarked(words, "")) - {"\n", OVERLINE}
    is_plain = all(x not in "$\\" and _family_for(x) == "DejaVu Sans" for x in letters)
    return is_plain and all(re.fullmatch(r"([^\W_]|[∞,./+-])+", x) for x in scripts)


def _mathtext(words: str, family: str) -> str:
    words = SCRIPT.sub(lambda x: f"${'_' if x[1] == SUB else '^'}\\mathregular{{{x[2]}}}$", words)
    # Left to itself, mathtext sets an accent at the height of a small letter.
    for name in ("dot", "ddot", "bar", "hat", "tilde"):
        words = re.sub(rf"([^\W_]){ACCENTS[name]}", rf"$\\{name}{{\\mathregular{{\1}}}}$", words)
    words = OVERLINED.sub(lambda x: rf"$\overline{{\mathregular{{{x[0].replace(OVERLINE, '')}}}}}$", words)
    # A letter that the text's font lacks is taken from that of mathematics.
    pieces = words.split("$")
    for letter in {x for x in words if not x.isascii() and not _has(family, x)}:
        forms = rf"$\mathrm{{{letter}}}$" if letter != "\xa0" else " ", rf"\mathrm{{{letter}}}"
        pieces = [x.replace(letter, forms[index % 2]) for index, x in enumerate(pieces)]
    return "$".join(pieces)
