"""What the results of all analyses have in common."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from uq.display._records import Record, Tabular
from uq.experiment._statement import Statement
from uq.notices._notice import (
    WithNotices,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Tabular, WithNotices):
    coverage: float
    _statement: Statement | None = field(default=None, compare=False)  # see `Analysis.stated`

    def to_dict(self) -> Record | list[Record]:
        """This analysis's entry in the JSON format."""
        raise NotImplementedError


def statement_behind(result: Result) -> Statement | None:
    return result._statement  # noqa: SLF001


class ResultsBySection:
    """A study's results: for each section an attribute, which holds a result or results by name."""


def results_in(study: ResultsBySection) -> Iterator[tuple[str, str, Result]]:
    """Each result with its section and its name. That of a section without names is the section's."""
    for section, held in vars(study).items():
        named = {section: held} if isinstance(held, Result) and held else held
        if isinstance(named, Mapping):
            yield from ((section, name, x) for name, x in named.items() if isinstance(x, Result))
