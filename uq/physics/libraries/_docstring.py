"""Reading a docstring of ht or fluids, which has NumPy's sections and each unit in square brackets."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import NamedTuple

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_FIELD = re.compile(r"^(\S.*?) *: *(.*)\n((?: +.*\n?)*)", re.MULTILINE)
_UNIT = re.compile(r",? *\[([^\[\]]*)\](?!_)")  # [1]_ is a citation
_MATH = re.compile(r"^\.\. math::(.*\n(?: +.*\n)*)", re.MULTILINE)
_VERB = re.compile(r"^(?:This function )?(?:Calculates?|Returns?|Computes?) (?:the )?", re.IGNORECASE)
# What follows a title: the next sentence, or the words that lead to a citation.
_REST = re.compile(
    r"(?<!\bal)(?<!\b[A-Z])\.(?: |$).*"
    r"|,? (?:(?:as|according|using|developed|based|from|in|of|by|with)\b[a-z ]{0,30})?\[\d+\]_.*"
)


class Field(NamedTuple):
    """An argument or a result."""

    type: str  # such as "float, optional"
    meaning: str
    unit: str | None  # as it is spelt there; None if none is stated


def _one_line(text: str) -> str:
    return " ".join(text.replace("`", "").split())


class Docstring:
    def __init__(self, function: Callable[..., object]) -> None:
        self.opening, *parts = _HEADING.split((inspect.getdoc(function) or "") + "\n")
        self.sections = dict(zip(parts[::2], parts[1::2], strict=True))

    def fields(self, *headings: str) -> dict[str, Field]:
        found = {}
        for heading in headings:
            for name, kind, lines in _FIELD.findall(self.sections.get(heading, "")):
                units = _UNIT.findall(text := _one_line(lines))
                meaning = _UNIT.sub("", text).replace("]_", "]").rstrip(".")
                found[name] = Field(kind, meaning, units[-1].strip() if units else None)
        return found

    @property
    def summary(self) -> str:
        return _one_line(self.opening.partition("\n\n")[0])

    @property
    def title(self) -> str:
        return _REST.sub("", _VERB.sub("", self.summary))

    @property
    def equations(self) -> list[str]:
        """In LaTeX."""
        return [_one_line(lines) for lines in _MATH.findall(self.opening)]

    @property
    def notes(self) -> str:
        """With their own line breaks, since they may hold tables."""
        return self.sections.get("Notes", "").strip().replace("]_", "]")

    @property
    def references(self) -> list[str]:
        parts = re.split(r"^\.\. \[\d+\]", self.sections.get("References", ""), flags=re.MULTILINE)
        return [_one_line(text).rstrip(".") for text in parts[1:]]
