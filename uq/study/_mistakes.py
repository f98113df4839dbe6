"""All of a study's independent mistakes.

The checks stop at the first mistake. So the entry at fault is taken out and they are made again, until they pass.
What fails only for want of an entry that was taken out is not reported. A sound study never comes here.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping

from uq.analyses._registry import ANALYSES
from uq.exceptions import AnalysisError, InputError, Mistake, all_of, mistakes_of
from uq.study._file import spec_of
from uq.study._keys import NAMED, StudyFile, StudySpec
from uq.study._lines import MOST, Keys, has_word, read_document
from uq.study._misplaced import keys_without_name
from uq.study._places import UNKNOWN, Outline, items, words

_TRIALS = 60  # after so many, all that depends on a mistake is taken out at once
_MODEL = (
    "inputs",
    "errors",
    "equations",
    "correlations",
)  # whose entries name no error and no whole analysis
# Keys of an entry on which nothing else depends.
_ASIDE = {
    "show",
    "budgets",
    "reference",
    "expect",
    "monte_carlo",
    "seed",
    "title",
    "label",
    "symbol",
    "ignore",
}
# Causes that lie in the data, and so come up again wherever those are used.
_OF_DATA = re.compile(r"column '|different numbers of values")
_ANY_ERROR = "u_of_errors"  # stands for u(x) in a size, which depends on the errors above it


def _entry(keys: Keys) -> Keys:
    """The input, error, equation, analysis or other section that these keys are in."""
    return keys[: 2 if keys and keys[0] in NAMED else 1]


def _is_aside(keys: Keys) -> bool:
    return bool(_ASIDE.intersection(keys[len(_entry(keys)) :][:1]))


def _mentions(outline: Outline) -> Iterator[tuple[Keys, str]]:
    """Each entry but the data, with the text in which it may name another."""
    for section, value in outline.content.items():
        for keys, entry in (
            [((section, name), x) for name, x in items(value)] if section in NAMED else [((section,), value)]
        ):
            if section == "inputs":
                yield keys, str(dict(items(entry)).get("ambient", ""))
            elif section != "data":
                yield keys, re.sub(r"\bu\s*\(", f"{_ANY_ERROR}(", words(entry, True))


class Search:
    """For the mistakes of one file. `sections` replace its own, and have no lines."""

    def __init__(self, name: str, text: str, sections: Mapping[str, object]) -> None:
        document = read_document(text)
        statements = {keys: x for keys, x in document.statements.items() if keys[0] not in sections}
        self.outline = Outline(name, document.content | dict(sections), statements)
        self.mentions = dict(_mentions(self.outline))
        self.found = [Mistake(name, line, "", cause) for line, cause in document.faults]
        self.corrected = document.corrected
        self.incomplete = {_entry(keys) for keys in document.unread}  # entries that lack one of their keys
        self.doubtful: set[Keys] = set()  # entries that are not as they were meant, or use one that is not
        self.lost: set[str] = set()  # the names of those that formulas can use
        self.lost_elsewhere: set[str] = set()  # and those of errors and analyses
        for keys in document.unread:
            self._lose(keys, is_stray=True)
        for keys in document.corrected:
            self._lose(keys)

    @property
    def _has_lost_data(self) -> bool:
        if "data" in self.outline.content:
            return ("data",) in self.outline.removed
        return bool(self.lost & {"data", "file", "dataset"})

    def _lose(self, keys: Keys, is_stray: bool = False) -> None:
        """Doubt an entry and all that use it. A stray key may be anything, under the wrong name or section."""
        if is_stray:
            self.lost.add(str(keys[-1]))
        if len(keys) == 1 and (is_stray or keys[0] in NAMED):
            self.lost.update(str(key) for key, _ in items(self.outline.at(keys)))
        new = [_entry(keys), ("report",)]  # whose table needs the results of the rest
        while new:
            self.doubtful.update(new)
            for section, name in (own for own in new if len(own) == 2 and own[0] != "correlated"):
                if section == "errors" or section in ANALYSES:
                    self.lost.add(_ANY_ERROR if section == "errors" else f"{section}.{name}")
                    self.lost_elsewhere.add(str(name))
                else:
                    self.lost.add(str(name))
            everywhere = self.lost | self.lost_elsewhere
            new = [
                own
                for own, text in self.mentions.items()
                if own not in self.doubtful
                and any(has_word(text, name) for name in (self.lost if own[0] in _MODEL else everywhere))
            ]

    def _follows(self, keys: Keys, cause: str) -> bool:
        """Whether a failure to assemble or prepare the study may come from a mistake that is already known."""
        if not self.found:
            return False
        what, name = unknown.groups() if (unknown := UNKNOWN.search(cause)) else ("", "")
        if what != "unit" and any(name == x or name.startswith(f"{x}.") for x in self.lost):
            return True
        if what in ("unit", "function") or "cannot read" in cause:
            return False
        if self._has_lost_data or not keys or "nothing to compute" in cause:
            return True
        if keys[0] != "inputs" and _OF_DATA.search(cause) and any(x.message == cause for x in self.found):
            return True
        if keys[0] == "data":
            is_guessed = any(own[0] == "data" for own in self.corrected)
            return is_guessed or any(has_word(words(self.outline.at(keys)), x) for x in self.lost)
        return _entry(keys) in self.doubtful and what not in ("name", "name or column", "column")

    def _take_key(self, error: InputError) -> bool:
        """Note a key that is unknown, missing or of the wrong form. Returns whether the search can go on."""
        outline = self.outline
        keys, _, cause = outline.place_of(error)
        is_unknown, entry = cause.startswith("unknown key"), _entry(keys)
        is_guessed = any(keys[: len(own)] == own for own in self.corrected)
        is_partial = any(own[: len(keys)] == keys for own in (*outline.removed, *self.incomplete))
        if not is_guessed and (is_unknown or not is_partial):
            self.found += outline.mistakes_in(error)
        if keys in ((), ("format",)) or keys in outline.removed:
            return False
        # What else is wrong with one statement is likely to have the same cause.
        statement = outline.statement(keys)
        taken = min(keys, statement.keys, key=len) if statement and statement.value is not None else keys
        outline.removed |= {taken, *keys_without_name(keys, outline.content)}
        if is_unknown or not _is_aside(taken):
            is_stray = is_unknown or (keys == entry and not cause.endswith("is required"))
            self._lose(keys, is_stray and keys[-1] not in StudyFile.model_fields)
            self.incomplete.add(entry)
        return True

    def _take_entry(self, error: InputError) -> bool:
        """Note any other mistake. Returns whether the search can go on."""
        keys, _, cause = self.outline.place_of(error)
        if mistakes_of(error) or not self._follows(keys, cause):
            self.found += self.outline.mistakes_in(error)
        taken = keys[: len(_entry(keys)) + _is_aside(keys)]
        if not taken or taken in self.outline.removed:
            return False
        if not _is_aside(keys):
            self._lose(keys)
        self.outline.removed.add(taken)
        return True

    def run(self, check: Callable[[StudySpec], object], first: InputError | None) -> None:
        """`first` is what `check` raised for the whole study, if it has been tried."""
        outline, trials = self.outline, 0
        while len(self.found) <= MOST:
            try:
                spec = spec_of(outline.kept())
            except InputError as error:
                if self._take_key(error):
                    continue
                return
            if unfit := (self.incomplete | (self.doubtful if trials > _TRIALS else set())) - outline.removed:
                outline.removed |= unfit
                continue
            try:
                if first and not self.found:
                    raise first
                trials += 1
                check(spec)
            except InputError as error:
                if self._take_entry(error):
                    continue
            except AnalysisError:  # of a fit that a formula uses, which is no mistake in the file
                pass
            return

    def included(self) -> Iterator[tuple[Keys, str]]:
        """The names of the included studies, each with its place."""
        given = self.outline.content.get("include")
        found = [
            (("include",), given),
            *((("include", at), x) for at, x in items(given) if isinstance(at, int)),
        ]
        is_kept = ("include",) not in self.outline.removed
        return ((keys, x) for keys, x in found if is_kept and isinstance(x, str))

    def error(self) -> InputError:
        """In the order of the file."""
        name = self.outline.name

        def position(mistake: Mistake) -> float:
            through = re.match(rf"{re.escape(name)}: line (\d+)", mistake.reached)
            return int(through[1]) if through else mistake.line or float("inf")

        once: dict[Mistake, Mistake] = {}  # several curves may come from one faulty study
        for mistake in self.found:
            once.setdefault(mistake._replace(reached=""), mistake)
        found = sorted(once.values(), key=position)
        if len(found) > MOST:
            found[MOST:] = [Mistake(name, None, "", f"there are more mistakes than these {MOST}")]
        return all_of(found)
