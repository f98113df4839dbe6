"""Running a study: every section is checked, then the chosen ones are run."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from uq.analyses._registry import ANALYSES
from uq.analyses.common._analysis import Context, Task
from uq.analyses.common._result import Result
from uq.exceptions import AnalysisError, InputError, located, unknown
from uq.experiment._rig import Rig
from uq.experiment._statement import Statement, statement_of
from uq.notices._notice import (
    Notice,
    at_place,
    by_level,
    failure,
    ignoring,
    notice,
    notices_of,
)
from uq.propagation._model import RunId
from uq.study._keys import Entry, StudySpec, entries_of
from uq.study._result import StudyDetails, StudyResult, attributes_of, provenance_of


@dataclass(frozen=True)
class Study:
    name: str  # for messages; empty for one made from command-line arguments
    spec: StudySpec
    rig: Rig
    path: Path | None = None

    @functools.cached_property
    def entries(self) -> list[Entry]:
        return entries_of(self.spec)

    def choices(self, entry: Entry) -> dict[str, str]:
        """The parts of an entry, each under the name that chooses it: 'section.part'."""
        parts = entry.analysis.parts(entry.name, entry.keys, self.rig)
        return {f"{entry.analysis.section}.{part}": part for part in parts}


Job = tuple[Entry, Task[Result]]


def _chosen(studies: Sequence[Study], only: Sequence[str]) -> set[str] | None:
    """The names of the parts to run; None for everything."""
    known: dict[str, Study] = {}
    for study in studies:
        for name in (name for entry in study.entries for name in study.choices(entry)):
            if known.setdefault(name, study) is not study:
                raise InputError(f"{study.name}: {name} is also in {known[name].name}")
    chosen = set()
    for wanted in only:
        found = {name for name in known if wanted in (name, *name.split(".", 1))}
        if not found and wanted in ANALYSES:
            raise InputError(f"{studies[0].name}: it has no [{wanted}] section")
        if not found:
            with located(studies[0].name):
                raise unknown(
                    "analysis", wanted, dict.fromkeys(p for name in known for p in name.split(".", 1))
                )
        chosen |= found
    return chosen if only else None


def _with_needs(study: Study, chosen: set[str] | None) -> set[str] | None:
    """Add the analyses whose results the chosen ones use."""
    for entry in reversed(study.entries):
        for section, name in entry.analysis.needs(entry.keys):
            if name not in (known := [x.name for x in study.entries if x.analysis.section == section]):
                with located(entry.place):
                    raise unknown(section, name, known)
            if chosen is not None and chosen & study.choices(entry).keys():
                chosen = chosen | {f"{section}.{name}"}
    return chosen


def _prepare(study: Study, chosen: set[str] | None, run: RunId) -> list[Job]:
    chosen, jobs = _with_needs(study, chosen), []
    for entry in study.entries:
        parts = None if chosen is None else [x for name, x in study.choices(entry).items() if name in chosen]
        with located(entry.place):
            keys = entry.analysis.narrow(entry.keys, study.rig, parts, run)
            task = None if keys is None else entry.analysis.prepare(keys, study.rig)
        if task and parts != []:
            jobs.append((entry, task))
    return jobs


@dataclass
class _Outcome:
    results: list[tuple[str, str, Result]] = field(default_factory=list)  # with their sections and names
    notices: list[Notice] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    seeds: dict[str, int] = field(default_factory=dict)

    def carry_out(self, study: Study, jobs: Sequence[Job], context: Context) -> None:
        earlier: dict[tuple[str, str], Result] = {}
        rig, notices = study.rig, []
        for entry, task in jobs:
            analysis, place = entry.analysis, entry.place
            if context.progress:
                context.progress(place, 0.0)
            try:
                with located(place):
                    result = task(replace(context, earlier=earlier))
            except AnalysisError as error:
                notices += at_place([failure(error)], place)
                self.failures[place] = str(error)
                continue
            own = rig.for_reading(notices_of(result), entry.keys.ignore)
            earlier[analysis.section, entry.name] = result = replace(result, **by_level(own))
            notices += at_place(own, place, shown=analysis.named)
            for part, cause in analysis.failures(entry.name, result).items():
                self.failures[f"{analysis.section}.{part}"] = cause
            self.seeds |= analysis.seeds(place, Path(study.name).name, result)
        self.results += [(*key, result) for key, result in earlier.items()]
        self.notices += rig.for_reading([*_notes(study), *(rig.notices if jobs else ()), *notices])


def run_studies(studies: Sequence[Study], only: Sequence[str], run: RunId, context: Context) -> StudyResult:
    """`studies` are a study and those it includes."""
    chosen, first, jobs = _chosen(studies, only), studies[0], []
    for study in studies:
        with located(study.name):
            if study.spec.coverage != first.spec.coverage:
                raise InputError("coverage differs from that of the study that includes this one")
            jobs.append(_prepare(study, chosen, run))
    if run is not None and not any(entry.analysis.takes_run for own in jobs for entry, _ in own):
        sections = " or ".join(section for section, x in ANALYSES.items() if x.takes_run)
        with located(first.name):
            raise unknown(f"run to {sections}", run, first.rig.reduction.ids.tolist())
    outcome = _Outcome()
    for study, own in zip(studies, jobs, strict=True):
        with located(study.name):
            outcome.carry_out(study, own, context)
    statements = tuple(_statement(study, included=study is not first) for study in studies)
    entries = [entry for study in studies for entry in study.entries]
    titles = {(x.analysis.section, x.name): getattr(x.keys, "title", "") for x in entries}
    return StudyResult(
        title=first.spec.title or first.name,
        coverage=first.spec.coverage,
        **by_level(ignoring(outcome.notices, first.spec.ignore)),
        provenance=provenance_of(outcome.seeds, statements, outcome.results),
        _internal=StudyDetails(
            statements,
            titles,
            outcome.failures,
            *((first.spec.hints, first.spec.terminal) if not only and run is None else ()),
        ),
        **attributes_of(outcome.results, first.spec.coverage),
    )


def _notes(study: Study) -> list[Notice]:
    notes = [notice("own-note", "{text}", text=text) for text in study.spec.notes]
    if (runs := study.rig.reduction.runs) and len(runs.excluded_ids):
        notes.append(notice("runs-excluded", "The study excludes {runs}.", runs.excluded_ids))
    return notes


def _statement(study: Study, included: bool) -> Statement:
    tables = [table for entry in study.entries for table in entry.analysis.tables_read(entry.keys)]
    stated = statement_of(study.rig, tables, study.spec.title)
    if study.path is None:
        return stated
    name = "/".join(study.path.absolute().parts[-2:]) if included else study.path.name
    checksum = hashlib.sha256(study.path.read_bytes()).hexdigest()
    return replace(stated, files=(*stated.files, study.path), checksums={name: checksum, **stated.checksums})
