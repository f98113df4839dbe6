"""Text in which the names of quantities are marked, so that a report can show their symbols.

The marks are kept beside the text and not in it. So marked text is an ordinary str with the names as they were
typed, which is what the terminal, CSV and JSON want, and no character of a user's can pass for a mark.
`+` and `joined` keep the marks. An f-string or a method of str gives the names alone.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from uq.formulas._symbols import END, SUP
from uq.units._unit import pretty

# A heading is a quantity that names an axis, a centre is y₀, an exponent is ^n, and one that is described
# has its label too, as in a sentence.
Role = Literal["words", "quantity", "heading", "centre", "exponent", "error", "described"]

_NAME = r"[^\W\d]\w*(?:\.\w+)*"
_TOKEN = re.compile(
    rf"""
    \^(?P<power>-?\d+(?:\.\d+)?)(?![\w.])
    | \^(?P<exponent>{_NAME})(?![\w.(])
    | quantity\(\s*(?P<amount>[\w.-]+)\s*,\s*'(?P<unit>[^']*)'\s*\)
    | (?P<digits>\d+(?:\.\d*)?)e(?P<tens>-?\d+)(?![\w.])
    | (?P<name>{_NAME})(?![\w.(]|\s*=(?!=))  # not a function, nor the keyword of an argument
    | '[^']*' | "[^"]*" | [\w.]+ | .
    """,
    re.VERBOSE | re.DOTALL,
)


class Part(NamedTuple):
    text: str
    role: Role = "words"
    shown: str = ""  # in a report, where that is the same for every study


class Marked(str):
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, *parts: Part) -> Marked:
        self = cls("".join(part.text for part in parts))
        self.parts = parts
        return self

    def __add__(self, other: str) -> Marked:
        return Marked.of(*self.parts, *parts_of(other))

    def __radd__(self, other: str) -> Marked:
        return Marked.of(*parts_of(other), *self.parts)


def parts_of(words: str) -> tuple[Part, ...]:
    return words.parts if isinstance(words, Marked) else (Part(words),)


def quantity(name: str, role: Role = "quantity") -> str:
    """The name of an input, an equation, a column or a constant."""
    return Marked.of(Part(name, role))


def centre(name: str) -> str:
    """A quantity's value at the centre of a power law."""
    return quantity(f"{name}₀", "centre")


def shown_as(text: str, shown: str) -> str:
    return Marked.of(Part(text, shown=shown))


def joined(separator: str, items: Iterable[str]) -> str:
    """As `separator.join`, without the empty items."""
    parts = [part for item in items if item for part in (Part(separator), *parts_of(item))]
    return Marked.of(*parts[1:])


def quantities(names: Iterable[str]) -> str:
    return joined(", ", map(quantity, names))


def formula(text: str) -> str:
    """A formula with its names and exponents marked. A product may lack its *."""

    def part(token: re.Match[str]) -> Part:
        if token["power"]:
            return Part(token[0], shown=f"{SUP}{token['power']}{END}")
        if token["amount"]:
            amount = f"{token['amount']} {pretty(token['unit'])}".removeprefix("1 ")
            return Part(token[0], shown=f"({amount})" if re.search("[ /]", amount) else amount)
        if token["tens"]:
            return Part(token[0], shown=f"{token['digits']}×10{SUP}{token['tens']}{END}")
        return Part(token[0], "quantity" if token["name"] else "exponent" if token["exponent"] else "words")

    return Marked.of(*map(part, _TOKEN.finditer(text)))


def equality(text: str) -> str:
    """Two formulas with " = " between them."""
    return joined(" = ", map(formula, text.split(" = ", 1)))


def edited(words: str, edit: Callable[[str], str]) -> str:
    return Marked.of(*(part._replace(text=edit(part.text)) for part in parts_of(words)))


def with_marks_of(text: str, *phrases: str) -> str:
    """A result's public text, with the marks of the phrases that it was written from."""
    if not phrases:
        return text
    before, found, after = text.rpartition(phrases[-1]) if phrases[-1] else ("", "", "")
    if not found:
        return with_marks_of(text, *phrases[:-1])
    return with_marks_of(before, *phrases[:-1]) + phrases[-1] + after
