"""A warning or note: its code, where it arose, and how those with one cause become one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from uq._wrapper import Wrapper, unwrap
from uq.exceptions import listing
from uq.notices._codes import Level, explanation

T = TypeVar("T")
Keys: TypeAlias = Mapping[str, Hashable]  # the values of the `by` columns that a group's runs share
RunNamer: TypeAlias = Callable[[Sequence[Hashable]], str]

_MOST_SHOWN = 4  # of the places, the groups, or the items of a field


@dataclass(frozen=True)
class _Several:
    """A list in a message. `{names}` gives its items, and `{names:is|are}` the word that agrees with them."""

    text: str
    count: int

    def __format__(self, words: str) -> str:
        return words.split("|")[self.count != 1] if words else self.text


@dataclass(frozen=True)
class Finding:
    """What a notice's text is made of."""

    code: str
    template: str
    cause: tuple[tuple[str, Hashable], ...]  # the fields that are one value
    lists: Mapping[str, tuple[Hashable, ...]]  # the fields that are lists
    runs: tuple[Hashable, ...] = ()
    noun: str = "run"
    run_names: str = ""  # in place of the noun and the ids
    groups: tuple[Keys, ...] = ()
    places: tuple[tuple[str, ...], ...] = field(default=((),))  # each from the outside in
    shows_place: bool = True
    is_ignored: bool = False
    outputs: tuple[str, ...] = ()  # see `affecting`
    sequel: tuple[str, ...] = ()  # see `continued`

    @property
    def place_names(self) -> list[str]:
        return [": ".join(path) for path in self.places] if all(self.places) else []

    def __str__(self) -> str:
        runs = self.run_names or f"{self.noun}{'s' * (len(self.runs) > 1)} {listing(self.runs)}"
        message = self.template.format(
            **dict(self.cause),
            **{name: _Several(listing(x, _MOST_SHOWN), len(x)) for name, x in self.lists.items()},
            runs=_Several(runs if self.runs else "the runs", len(self.runs)),
            in_runs=f" in {runs}" if self.runs else "",
        )
        affected = [f"This affects {listing(self.outputs)}."] if self.outputs else []
        if more := [*affected, *self.sequel]:
            message = " ".join([message.removesuffix(".") + ".", *more])
        place = listing(self.place_names, _MOST_SHOWN) if self.shows_place else ""
        return ": ".join(filter(None, [place, _name_groups(self.groups), message]))


def _name_groups(groups: Sequence[Keys]) -> str:
    if len(groups) < 2:
        return ", ".join(f"{name} {value}" for keys in groups for name, value in keys.items())
    return f"{len(groups)} groups ({listing(['/'.join(map(str, x.values())) for x in groups], _MOST_SHOWN)})"


class Notice(str, Wrapper[Finding]):
    """A warning or a note. It is its own message, as a str. `uq explain CODE` says more of each code.

    Attributes:
        code: What kind it is, such as "outliers". A study's `ignore` takes these.
        level: "warning" if a result may be wrong; "note" for what was done or cannot be checked.
        place: The file or analysis that it is about, such as "fit.h"; empty if it is about the whole study.
        groups: The keys of each group that it concerns.
        runs: The ids of the runs that it concerns.
    """

    def __new__(cls, finding: Finding) -> Notice:
        self = super().__new__(cls, str(finding))
        self._internal = finding
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self._internal,)

    @property
    def code(self) -> str:
        return self._internal.code

    @property
    def level(self) -> Level:
        return explanation(self.code).level

    @property
    def place(self) -> str:
        return ", ".join(self._internal.place_names)

    @property
    def groups(self) -> tuple[Keys, ...]:
        return self._internal.groups

    @property
    def runs(self) -> tuple[Hashable, ...]:
        return self._internal.runs


def notice(
    code: str, template: str, /, runs: Iterable[Hashable] = (), noun: str = "run", **fields: object
) -> Notice:
    """Make a notice. The template is a constant for `str.format`, so the user's own words go in as fields.

    A field that is one value is part of the cause. A field that is a list is something that the cause touches,
    such as columns, outputs or figures: `merged` joins the lists, and the runs, of notices with one cause.

    `{runs}` becomes "runs 3, 7", and `{in_runs}` " in runs 3, 7" or nothing if there are none. `noun` is what
    the ids are of, if not of runs. `{runs:is|are}` picks a word by the count, and so for any list.
    """
    explanation(code)
    lists = {name: tuple(x) for name, x in fields.items() if isinstance(x, list | tuple)}
    cause: Any = tuple((name, x) for name, x in fields.items() if name not in lists)
    return Notice(Finding(code, template, cause, lists, _as_ids(runs), noun))


def failure(cause: object) -> Notice:
    """Of an analysis or a group that has no answer."""
    return notice("no-result", "{cause}", cause=str(cause))


def _as_ids(runs: Iterable[Hashable]) -> tuple[Hashable, ...]:
    return tuple(runs.tolist() if isinstance(runs, np.ndarray) else runs)


def _changed(said: Notice, **changes: Any) -> Notice:
    return Notice(replace(unwrap(said), **changes))


def with_runs(said: Notice, runs: Iterable[Hashable], noun: str = "run") -> Notice:
    """For a notice made where the runs' ids were not known."""
    return _changed(said, runs=_as_ids(runs), noun=noun)


def affecting(said: Notice, outputs: Iterable[str]) -> Notice:
    """For a notice made where the results that it touches were not known."""
    return _changed(said, outputs=tuple(outputs))


def continued(said: Notice, *sentences: str) -> Notice:
    """With sentences that are no part of its cause, such as one analysis's advice. `merged` keeps each once."""
    return _changed(said, sequel=(*unwrap(said).sequel, *sentences))


def at_place(notices: Iterable[Notice], place: object, shown: bool = True) -> list[Notice]:
    """With a file or an analysis in front of any place that they have. Unless `shown`, their text stays."""
    found = []
    for own in map(unwrap, notices):
        if shown or own.places == ((),):
            own = replace(own, places=tuple((str(place), *path) for path in own.places), shows_place=shown)
        found.append(Notice(own))
    return found


def in_group(notices: Iterable[Notice], keys: Keys) -> list[Notice]:
    return [_changed(said, groups=(dict(keys),) if keys else ()) for said in notices]


def with_run_names(notices: Iterable[Notice], name: RunNamer) -> list[Notice]:
    """`name` says runs as the user knows them, or gives nothing if their ids do that."""
    found = list(map(unwrap, notices))
    return [Notice(replace(x, run_names=name(x.runs)) if x.runs and x.noun == "run" else x) for x in found]


def ignoring(notices: Iterable[Notice], codes: Collection[str]) -> list[Notice]:
    return [_changed(said, is_ignored=True) if unwrap(said).code in codes else said for said in notices]


def merged(notices: Iterable[Notice]) -> list[Notice]:
    """One notice for each cause, in the order in which they first came.

    Notices from different places are joined only if they concern the same runs and groups, since the runs of
    one place would otherwise be blamed on the other.
    """

    def cause(x: Finding) -> Hashable:
        return x.code, x.template, x.cause, x.noun, x.is_ignored

    by_place = _joined(map(unwrap, notices), lambda x: (cause(x), x.places))
    across = _joined(by_place, lambda x: (cause(x), frozenset(x.runs), frozenset(map(_hashable, x.groups))))
    return list(map(Notice, across))


def _hashable(keys: Keys) -> Hashable:
    return tuple(keys.items())


def _joined(findings: Iterable[Finding], key: Callable[[Finding], Hashable]) -> list[Finding]:
    alike: dict[Hashable, list[Finding]] = {}
    for finding in findings:
        alike.setdefault(key(finding), []).append(finding)
    return [some[0] if len(some) == 1 else _as_one(some) for some in alike.values()]


def _as_one(some: Sequence[Finding]) -> Finding:
    runs = _union(x.runs for x in some)
    return replace(
        some[0],
        lists={name: _union(x.lists[name] for x in some) for name in some[0].lists},
        runs=runs,
        outputs=_union(x.outputs for x in some),
        sequel=_union(x.sequel for x in some),
        run_names=some[0].run_names if runs == some[0].runs else "",
        groups=tuple({_hashable(keys): keys for x in some for keys in x.groups}.values()),
        places=_union(x.places for x in some),
        shows_place=all(x.shows_place for x in some),
    )


def _union(lists: Iterable[Iterable[T]]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(item for items in lists for item in items))


def tag(said: Notice) -> str:
    """What is printed after it. The user's own notes need no code."""
    return "" if said.code == "own-note" else f" [{said.code}]"


def is_first(said: Notice) -> bool:
    """Whether it says that a result means little, and so is shown before any result."""
    return explanation(said.code).first


def is_ignored(said: Notice) -> bool:
    return unwrap(said).is_ignored


def by_level(notices: Iterable[Notice]) -> dict[str, Any]:
    """The fields that hold a result's notices, with one notice for each cause."""
    found = merged(notices)
    heeded = [said for said in found if not is_ignored(said)]
    return {
        "warnings": tuple(said for said in heeded if said.level == "warning"),
        "notes": tuple(said for said in heeded if said.level == "note"),
        "_ignored": tuple(filter(is_ignored, found)),
    }


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithNotices:
    warnings: tuple[Notice, ...] = ()
    notes: tuple[Notice, ...] = ()
    _ignored: tuple[Notice, ...] = ()


def notices_of(result: WithNotices) -> list[Notice]:
    """With those that are ignored."""
    return [*result.warnings, *result.notes, *result._ignored]  # noqa: SLF001


def notice_record(said: Notice) -> dict[str, object]:
    """As the JSON format has it."""
    record = {"code": said.code, "level": said.level, "message": str(said), "place": said.place}
    return record | {"groups": said.groups, "runs": said.runs, "ignored": is_ignored(said)}
