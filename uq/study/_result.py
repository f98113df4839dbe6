"""Everything that one run of a study gives."""

from __future__ import annotations

import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from html import escape
from typing import Any

from uq._wrapper import Wrapper
from uq.analyses._registry import ANALYSES, Results
from uq.analyses.common._result import Result, results_in, statement_behind
from uq.display._keys import ReportSpec
from uq.display._records import Record, as_html, jsonable
from uq.exceptions import InputError
from uq.experiment._statement import Statement
from uq.notices._notice import (
    WithNotices,
    by_level,
    notice_record,
    notices_of,
)

FORMAT = 1
_ALWAYS = ("heat-uq", "numpy", "scipy", "pandas", "pint")
# These keys are released, so they stay in the JSON, with no version, where the package took no part.
_SOMETIMES = ("statsmodels", "CoolProp", "emcee")


def _versions(used: Iterable[str]) -> dict[str, str | None]:
    from importlib.metadata import version

    found = {name: version(name) for name in (*_ALWAYS, *sorted(used))}
    return {"python": platform.python_version(), **found} | {x: None for x in _SOMETIMES if x not in found}


@dataclass(frozen=True)
class StudyDetails:
    statements: tuple[Statement, ...]  # this study's, then those of the studies that it includes
    titles: Mapping[tuple[str, str], str]  # that the study gave, by section and name
    failures: Mapping[str, str]  # the cause of each
    hints: Sequence[str] = ()
    terminal: Sequence[str] | None = None  # the tables that it shows unasked, if the study chose them
    report: ReportSpec = field(default_factory=ReportSpec)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult(Results, WithNotices, Wrapper[StudyDetails]):
    """Results by section and name, as in the study file: `result.fit["F1"]`, `result.propagate["h"]`.

    Attributes:
        warnings: Of the data and of every analysis.
        notes: The study's own remarks, the runs that it excludes, and what its analyses cannot check.
        provenance: The versions of the packages that took part, the seeds, and the files' checksums.
    """

    title: str
    coverage: float
    provenance: Record
    _internal: StudyDetails

    @property
    def failures(self) -> tuple[str, ...]:
        """The analyses that failed or did not converge."""
        return tuple(self._internal.failures)

    def to_dict(self) -> Record:
        """The JSON format, version 1: unrounded, with None for an infinite or unknown number."""
        record = {"format": FORMAT, "title": self.title, "coverage": self.coverage}
        record |= {section.name: _as_json(getattr(self, section.name)) for section in fields(Results)}
        said = {
            "warnings": self.warnings,
            "notes": self.notes,
            "notices": list(map(notice_record, notices_of(self))),
        }
        return record | jsonable(said | {"failures": self.failures, "provenance": self.provenance})

    def _parts(self) -> list[tuple[str, Result]]:
        return [(f"{s}.{name}" if ANALYSES[s].named else s, x) for s, name, x in results_in(self)]

    def __repr__(self) -> str:
        return "\n\n".join([self.title, *(f"[{name}]\n{result!r}" for name, result in self._parts())])

    def _repr_html_(self) -> str:
        parts = (f"<h4>{escape(name)}</h4>{as_html(result)}" for name, result in self._parts())
        return f"<h3>{escape(self.title)}</h3>{''.join(parts)}"


def _as_json(held: Any) -> object:
    if hasattr(held, "to_dict"):
        return held.to_dict()
    return (
        {name: _as_json(x) for name, x in held.items()}
        if isinstance(held, Mapping)
        else list(map(_as_json, held))
    )


def attributes_of(results: Sequence[tuple[str, str, Result]], coverage: float) -> Record:
    """The sections of a `StudyResult`, from results with their sections and names."""
    found: Record = {}
    for section, analysis in ANALYSES.items():
        found |= analysis.attributes([(name, x) for own, name, x in results if own == section], coverage)
    return found


def provenance_of(
    seeds: Mapping[str, int], statements: Sequence[Statement], results: Iterable[tuple[str, str, Result]]
) -> Record:
    """The results come with their sections and names."""
    used = set[str]().union(
        *(x.packages for x in statements), *(ANALYSES[section].packages_in(x) for section, _, x in results)
    )
    checksums = {name: checksum for statement in statements for name, checksum in statement.checksums.items()}
    return {"versions": _versions(used), "seeds": seeds, "sha256": checksums}


def as_study(result: StudyResult | Result) -> StudyResult:
    """One analysis from Python, as a study that holds nothing else."""
    if isinstance(result, StudyResult):
        return result
    analysis = next((x for x in ANALYSES.values() if isinstance(result, x.result)), None)
    if analysis is None:
        raise InputError(f"expected the result of a uq analysis or study, not {type(result).__name__}")
    section, statements = analysis.section, tuple(filter(None, [statement_behind(result)]))
    failures = {
        section if analysis.named else f"{section}.{part}": cause
        for part, cause in analysis.failures(section, result).items()
    }
    return StudyResult(
        title="Results",
        coverage=result.coverage,
        **by_level(notices_of(result)),
        provenance=provenance_of(
            analysis.seeds(section, "", result), statements, [(section, section, result)]
        ),
        _internal=StudyDetails(statements, {}, failures),
        **attributes_of([(section, section, result)], result.coverage),
    )
