"""Units as people type them -> every way in which they can be read, each a product of powers of words."""

from __future__ import annotations

import functools
import itertools
import math
import re
from typing import NamedTuple

from uq.units._vocabulary import GLUED, RATHER_ONE, RATHER_TWO, known_word, long_word

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SYMBOLS = str.maketrans(
    {"º": "°", "˚": "°", "℃": "°C", "℉": "°F", "μ": "u", "µ": "u", "−": "-", "–": "-", "—": "-", "₂": "2"}
    | {"\u212a": "K", "\u2126": "Ω", "∆": "Δ", "∙": "·", "•": "·", "{": "", "}": "", "[": "(", "]": ")"}
)


_TOKEN = re.compile(r"(?P<word>[^\W\d]+|%)(?P<power>-?\d+(?:\.\d+)?)?|\d+(?:\.\d+)?|\*\*|\S")
_POWER = re.compile(r"(\()?([-+]?\d{1,3}(?:\.\d+)?)(?(1)(?:/([1-9]\d?))?\))")
_JOINERS = frozenset("-.·⋅×")
_MOST_READINGS = 500
# Whole units whose parts, read one by one, would say something else.
_IDIOMS = {
    r"kg\s*/\s*([cm]m)\^?2": r"kgf/\1^2",
    r"lbs?\s*/\s*in\^?2": "psi",
    r"l/m": "L/min",
    r"(?-i:r)/min": "rpm",
    r"%\s*(?:rh|wt|vol|w/w|v/v|m/m)|(?:rh|wt|vol|mol)\.?\s*%": "%",
    r"v\s*\(?[ad]c\)?": "V",
    r"(?-i:mpa)": "MPa",
    r"(?-i:([mk]?N)(m|mm|s))": r"\1*\2",
    # A normal or standard cubic metre depends on whose normal it is. S is a siemens here.
    r"(?:[ns]|n\s)(?:[cd]?m\^?3|m?l|cc|ft\^?3)\b.*|.*3\s*\(?n\)?(?:/.*)?|n/a|a\.?u\.?|(?-i:S/c?m)": "?",
    r".*\bm(?:btu|cal).*": "?",  # M is a thousand to some and a million to others
    r"%\s*[^\W\d].*": "?",  # % FS is a percentage of something
    r'"|″': "inch",
    r"-": "dimensionless",
    r"(/.+)": r"1\1",
}
_HEIGHTS = {
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "in": "ins?|inch(?:es)?",
    "ft": "ft|foot|feet",
}
_LIQUIDS = {"wc": r"H2O|water(?: gau?ge)?|w\.?[cg]|Aq", "Hg": "Hg|mercury"}
_PHRASES = {
    r"(?:°|\bdeg(?:rees?)?[ ._]*)\s*(?=celsius|centigrade|fahrenheit|kelvin|rankine)": " ",
    r"(?:°|\bo (?=[CF])|(?<![^\W\d])deg(?:rees?)?[ ._]*)\s*([CFKR])\b": r" deg\1",
    r"(?:Δ|delta[ _])\s*(?:deg)?([CF])\b": r"delta_deg\1",
    r"(?:Δ|delta[ _])\s*(?:deg)?K\b": "delta_degC",
    # A pressure as the height of a column of liquid: mm of Hg, inches of water column, in. w.g.
    **{
        rf"\b(?:{length})\.?[ _-]*(?:of[ _-]+)?(?:{liquid})(?:[ _-]+col(?:umn)?)?(?![^\W\d])\.?": unit
        + suffix
        for unit, length in _HEIGHTS.items()
        for suffix, liquid in _LIQUIDS.items()
    },
    r"\bsq\.?\s*(ft|in|m|cm|mm)\b": r"\g<1>2",
    r"\bcu\.?\s*(ft|in|m|cm)\b": r"\g<1>3",
    r"(?-i:Pas)\b": "Pa s",
    r"\b(kg|lb|g)[- ]mole?s?\b": r"\1mol",
    r"\b(ft|in)[-.·* ]?lbs?\b(?=$|\s*/\s*(?:s|sec|min|hr?)$)|^lbs?[-.·* ](ft|in)$": r"\1\2 lbf",
    r"^lbs?[-.·* ](?=s(?:ec)?\s*/\s*(?:ft|in)\^?2$)": "lbf ",
    r"\s+per\s+": "/",
    r"\s*(\^|\*\*)\s*": r"\1",
}


class Factor(NamedTuple):
    word: str  # pint's name for it
    power: float


class Reading(NamedTuple):
    factors: tuple[Factor, ...]
    cost: float  # the lower, the likelier
    is_plain: bool  # whether it has a sign between every two words
    star_binds: bool  # whether a star keeps the next word below a slash


class _Word(NamedTuple):
    text: str
    own_power: float  # which belongs to its last part: kgm-3
    power: float  # from the brackets and slashes around it


def tidy(text: str) -> str:
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text.translate(_SYMBOLS))
    for phrase, meaning in _PHRASES.items():
        text = re.sub(phrase, meaning, text, flags=re.IGNORECASE)
    for idiom, meaning in _IDIOMS.items():
        if whole := re.fullmatch(idiom, text.strip(), re.IGNORECASE):
            text = whole.expand(meaning)
    return text.replace("°", "deg").strip()


class _Parser:
    """Factors joined by a space, dot or hyphen bind tighter than a slash: Btu/hr-ft2-F is Btu/(h ft² °F)."""

    def __init__(self, text: str, star_binds: bool) -> None:
        self._text, self._at, self._star_binds = text, 0, star_binds
        self.is_plain = True

    def _next(self) -> re.Match[str] | None:
        token = _TOKEN.search(self._text, self._at)
        self._at = token.end() if token else len(self._text)
        return token

    def _power(self) -> float:
        if not (sign := re.compile(r"\^|\*\*").match(self._text, self._at)):
            return 1.0
        if not (found := _POWER.match(self._text, sign.end())):
            raise ValueError("a power must be a number")
        self._at = found.end()
        return float(found[2]) / float(found[3] or 1)

    def product(self, nested: bool = False) -> list[_Word]:
        words: list[_Word] = []
        side, expected = 1, True  # below a slash or above it; whether a factor must come next
        while (token := self._next()) and token[0] != ")":
            if token[0] in ("*", "/", *_JOINERS):
                if expected and token[0] not in _JOINERS:
                    raise ValueError("two signs in a row")
                if token[0] == "/":
                    side = -1
                elif token[0] == "*" and not (self._star_binds and self._text[token.start() - 1] != ")"):
                    side = 1
                expected = expected or token[0] not in _JOINERS
                continue
            self.is_plain &= expected
            expected = False
            if token[0] == "(":
                inner, power = self.product(nested=True), self._power()
                words += [word._replace(power=word.power * power * side) for word in inner]
            elif token["word"]:
                power = float(token["power"]) if token["power"] else self._power()
                if power < 0 and side < 0:
                    raise ValueError("W/m-2 divides twice")
                words.append(_Word(token["word"], power, side))
            elif token[0] != "1":
                raise ValueError("a unit holds no numbers")
        if expected or nested != bool(token):
            raise ValueError("it is incomplete")
        return words


def _is_ambiguous(word: str) -> bool:
    return bool(RATHER_ONE.fullmatch(word) or RATHER_TWO.fullmatch(word))


@functools.lru_cache(maxsize=1024)
def _splits(word: str) -> list[tuple[str, ...]]:
    """Every way to take kgK apart. No symbol is cut in two, unless it is known to be ambiguous."""

    def whole(piece: str) -> bool:
        return bool(GLUED.fullmatch(piece)) and not _is_ambiguous(piece)

    found: list[list[tuple[str, ...]]] = [[()]]  # of each beginning of the word
    for end in range(1, len(word) + 1):
        longer = [
            (*head, word[start:end])
            for start in range(max(end - 5, 0), end)
            if GLUED.fullmatch(word[start:end]) or RATHER_TWO.fullmatch(word[start:end])
            for head in found[start]
        ]
        found.append([x for x in longer if not any(whole("".join(x[i:])) for i in range(len(x) - 1))])
        if len(found[-1]) > _MOST_READINGS:
            return []
    return found[-1]


def _meanings(word: _Word, may_split: bool) -> list[tuple[list[Factor], float]]:
    """What one word may stand for, with the cost of each."""
    ways: list[tuple[str, ...]] = [(word.text,)] if known_word(word.text) else []
    if may_split and (not ways or _is_ambiguous(word.text)):
        ways = list(dict.fromkeys([*ways, *_splits(word.text)]))
    if not ways and (name := long_word(word.text)):
        return [([Factor(name, word.own_power * word.power)], 1)]
    meanings = []
    for pieces in ways:
        powers = [word.power] * (len(pieces) - 1) + [word.power * word.own_power]
        factors = [Factor(known_word(x) or x.lower(), power) for x, power in zip(pieces, powers, strict=True)]
        meanings.append((factors, sum(2.5 if RATHER_TWO.fullmatch(piece) else 1.0 for piece in pieces)))
    return meanings


def readings(text: str) -> list[Reading]:
    """Raises ValueError if the tidied text is no product of powers."""
    found = []
    for star_binds in (False, True):  # J/kg*K is J K/kg by the rules of arithmetic, but is seldom meant so
        parser = _Parser(text, star_binds)
        meanings = [_meanings(word, not text.isalpha()) for word in parser.product()]
        if math.prod(map(len, meanings)) > _MOST_READINGS:
            raise ValueError("it has too many readings")
        for choice in itertools.product(*meanings):
            factors = tuple(factor for own, _ in choice for factor in own)
            cost = sum(cost for _, cost in choice)
            found.append(Reading(factors, cost, parser.is_plain and len(factors) == len(choice), star_binds))
    return found
