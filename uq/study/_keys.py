"""The keys of a study file: an experiment's, and a section for each analysis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, get_origin

from pydantic import create_model

from uq.analyses._registry import ANALYSES
from uq.analyses.common._analysis import AnyAnalysis
from uq.display._keys import ReportSpec
from uq.exceptions import InputError
from uq.experiment._keys import DataSpec, ModelSpec, NoticeSpec
from uq.experiment._rig import Rig
from uq.experiment._spec import Names
from uq.experiment._stages import Supplier
from uq.experiment.functions._supplied import Supplied
from uq.notices._notice import ignoring

FORMAT = 1


class StudySpec(ModelSpec):
    format: Literal[1] = 1
    title: str = ""
    rig: str = ""
    notes: Names = []
    hints: Names = []
    terminal: Names | None = None
    include: Names = []
    data: DataSpec | None = None
    report: ReportSpec | None = None


def _section(analysis: AnyAnalysis) -> Any:
    """Its type and its default."""
    keys: Any = analysis.keys
    return (dict[str, keys], {}) if analysis.named else (keys | None, None)


StudyFile = create_model(
    "StudyFile", __base__=StudySpec, **{name: _section(x) for name, x in ANALYSES.items()}
)

# The sections that hold any number of entries.
NAMED = frozenset(
    name for name, field in StudyFile.model_fields.items() if get_origin(field.annotation) is dict
) | {"correlated"}


@dataclass(frozen=True)
class Entry:
    """One [section.NAME] of a study. That of a section without names has the section's."""

    analysis: AnyAnalysis
    name: str
    keys: NoticeSpec

    @property
    def place(self) -> str:
        return f"{self.analysis.section}.{self.name}" if self.analysis.named else self.name


def entries_of(spec: StudySpec) -> list[Entry]:
    """What a study asks for, in the order in which it is run."""
    entries = []
    for section, analysis in ANALYSES.items():
        given = getattr(spec, section)
        named = given if analysis.named else {section: given}
        entries += [Entry(analysis, name, keys) for name, keys in named.items() if keys is not None]
    if entries or spec.include:
        return entries
    return [Entry(x, section, x.keys()) for section, x in ANALYSES.items() if x.is_default]


def suppliers_of(spec: StudySpec) -> dict[str, Supplier]:
    """What runs each analysis that a formula may name."""
    return {entry.place: partial(_supply, entry) for entry in entries_of(spec) if entry.analysis.named}


def _supply(entry: Entry, rig: Rig) -> Supplied:
    found = entry.analysis.supply(entry.place, entry.keys, rig := rig.for_analysis())
    rig.reduction.library.needs.update(rig.reduction.use.quantities)
    rig.reduction.library.packages.update(entry.analysis.packages)
    return replace(found, notices=ignoring(found.notices, entry.keys.ignore))


def sections_of(analyses: Mapping[str, object]) -> dict[str, dict[str, object]]:
    """{"section.name": keys} as a study file has it."""
    sections: dict[str, dict[str, object]] = {}
    for place, keys in analyses.items():
        section, _, name = str(place).partition(".")
        if not (name and section in ANALYSES and ANALYSES[section].named):
            raise InputError(f"analyses: '{place}' should be a section and a name, as in [section.NAME]")
        sections.setdefault(section, {})[name] = keys
    return sections
