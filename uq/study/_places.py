"""From the place that a message begins with, such as "errors.probe: u: ", to the line of the study file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uq.exceptions import InputError, Mistake, mistakes_of
from uq.study._file import DEEPEST
from uq.study._lines import Keys, Statement, has_word
from uq.study._misplaced import advice

UNKNOWN = re.compile(r"unknown ([\w ]+) '([^']*)'")
_PROSE = ("label", "note", "title", "symbol", "citation", "unit", "kind")  # keys whose text names nothing


class Place(NamedTuple):
    keys: Keys
    shown: str  # as in the message, but with items numbered as in the whole file
    cause: str  # the rest of the message


def items(value: Any) -> list[tuple[Any, Any]]:
    if isinstance(value, dict):
        return list(value.items())
    return list(enumerate(value)) if isinstance(value, list) else []


def words(value: Any, is_entry: bool = False, depth: int = DEEPEST) -> str:
    """All the text that may name something else."""
    if not (depth and isinstance(value, dict | list)):
        return value if isinstance(value, str) else ""
    parts = [(key, x) for key, x in items(value) if not (is_entry and key in _PROSE)]
    return "\n".join(
        f"{'' if is_entry or isinstance(key, int) else key}\n{words(x, depth=depth - 1)}" for key, x in parts
    )


@dataclass
class Outline:
    """A study's content and its statements. Messages are of the content less what is `removed`."""

    name: str
    content: dict[str, Any]
    statements: Mapping[Keys, Statement]
    removed: set[Keys] = field(default_factory=set)

    def at(self, keys: Keys) -> Any:
        value: Any = self.content
        for key in keys:
            value = dict(items(value)).get(key)
        return value

    def kept(self, keys: Keys = ()) -> Any:
        value = self.at(keys)
        if not any(gone[: len(keys)] == keys for gone in self.removed):
            return value
        touched = {gone[len(keys)] for gone in self.removed if gone[: len(keys)] == keys != gone}
        kept = {
            key: self.kept((*keys, key)) if key in touched else x
            for key, x in items(value)
            if (*keys, key) not in self.removed
        }
        return kept if isinstance(value, dict) else list(kept.values())

    def _step(self, keys: Keys, text: str) -> Place | None:
        """Along the dotted keys that the text begins with, from these."""
        kept = [key for key, _ in items(self.at(keys)) if (*keys, key) not in self.removed]
        labels = {str(count) if isinstance(key, int) else key: key for count, key in enumerate(kept, 1)}
        for label in sorted(filter(text.startswith, labels), key=len, reverse=True):
            own, rest = labels[label], text[len(label) :]
            shown = str(own + 1) if isinstance(own, int) else own
            if rest.startswith(": "):
                return Place((*keys, own), shown, rest[2:])
            if rest.startswith(".") and (deeper := self._step((*keys, own), rest[1:])):
                return deeper._replace(shown=f"{shown}.{deeper.shown}")
            if absent := re.match(r"(\.[\w.]+): ", rest):
                return Place((*keys, own), shown + absent[1], rest[absent.end() :])
        return None

    def place_of(self, error: InputError) -> Place:
        inner = mistakes_of(error)
        keys: Keys = ()
        shown, cause = [], str(inner[0] if inner else error)
        # An equation that uses a fit is named before it, as in "equations.a: fit.h: y: ...".
        while step := self._step(keys, cause) or (re.match(r"\w+\.\w", cause) and self._step((), cause)):
            keys, cause = step.keys, step.cause
            shown.append(step.shown)
        return Place(keys if inner else self._closer(keys, cause), ": ".join(shown), cause)

    def _closer(self, keys: Keys, cause: str) -> Keys:
        """Where the cause itself says more."""
        computed = re.match(r"(?:[^:]*: )?in (\w+),", cause)
        if computed and keys[:1] != ("equations",) and self.at(("equations", computed[1])) is not None:
            return ("equations", computed[1])
        if keys == ("equations",):
            names = re.findall(r"(\w+) -> ", cause)  # of a cycle
        elif key := re.match(r"unknown key '(.*?)'(;|$)|(\w+) (is|differs) ", cause, re.DOTALL):
            names = [key[1] if key[3] is None else key[3]]
        else:
            names = []
        return next(((*keys, key) for key, _ in items(self.at(keys)) if key in names), keys)

    def statement(self, keys: Keys, word: str = "") -> Statement | None:
        """That which holds these keys. Of a section's, the only one that has the word, or else the first."""
        inside = [x for own, x in self.statements.items() if keys and own[: len(keys)] == keys]
        having = [x for x in inside if word and has_word(words(x.value), word)]
        having = having or [x for x in inside if x.keys[-1] == word]
        files = [x for x in inside if x.keys[len(keys) :] in (("file",), ("dataset",), ("source",))]
        around = (self.statements.get(keys[:count]) for count in range(len(keys), 0, -1))
        return next(filter(None, (*having[: len(having) == 1], *files, *inside, *around)), None)

    def mistakes_in(self, error: InputError, keys: Keys = ()) -> list[Mistake]:
        """With the line. Those of another study keep their own, and are reached through this one's."""
        found, place, cause = self.place_of(error)
        inner, quoted = mistakes_of(error), UNKNOWN.search(cause) or re.search(r"()'([^']+)'", cause)
        keys, word = keys or found, quoted[2] if quoted and not inner else ""
        statement = self.statement(keys, word)
        line = statement.line_of(keys, word) if statement else None
        if inner:
            way = str(Mistake(self.name, line, "", ""))
            return [x._replace(reached=f"{way}: {x.reached}".removesuffix(": ")) for x in inner]
        if statement:
            others = "\n".join(words(x.value, True) for x in self.statements.values() if x is not statement)
            if more := advice(statement, cause, self.content, others):
                cause = re.sub(r"(?<=^unknown key)( '[^']*'); known: .*", r"\1", cause)
                cause += f"{'' if cause.endswith('?') else '.'} {more}"
        return [Mistake(self.name, line, place, cause)]
