"""Running a study: every section is checked, then the chosen ones are run."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Protocol

from uq.analyses._registry import ANALYSES
from uq.analyses.common._analysis import Context, Task
from uq.analyses.common._result import Result
from uq.data._paths import user_path
from uq.display._keys import ReportSpec
from uq.exceptions import AnalysisError, InputError, Mistake, all_of, located, mistakes_of, unknown
from uq.experiment._overview import check_results, overview_of, written_in
from uq.experiment._placeholders import placeholder_warnings, placeholders_in
from uq.experiment._rig import Rig
from uq.experiment._statement import Statement, statement_of
from uq.experiment._unused import unused_notes
from uq.experiment._use import Use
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


class Source(Protocol):
    """The file of a study, which knows the lines of its keys."""

    def with_line(self, error: InputError) -> InputError: ...

    def all_mistakes(
        self, first: InputError | None, check: Callable[[Study], object], with_included: bool = True
    ) -> InputError:
        """`first`, and whatever else stops the study from opening or from passing `check`."""


@dataclass(frozen=True)
class Study:
    name: str  # for messages; empty for one made from command-line arguments
    spec: StudySpec
    rig: Rig
    path: Path | None = None
    source: Source | None = None

    @contextmanager
    def located(self) -> Iterator[None]:
        """Put the file and the line in front of any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise (self.source.with_line(error) if self.source else error) from None

    @functools.cached_property
    def entries(self) -> list[Entry]:
        return entries_of(self.spec)

    def choices(self, entry: Entry) -> dict[str, str]:
        """The parts of an entry, each under the name that chooses it: 'section.part'."""
        parts = entry.analysis.parts(entry.name, entry.keys, self.rig)
        return {f"{entry.analysis.section}.{part}": part for part in parts}


class Job(NamedTuple):
    entry: Entry
    task: Task[Result]
    use: Use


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
        rig = study.rig.for_analysis()
        with located(entry.place):
            keys = entry.analysis.narrow(entry.keys, study.rig, parts, run)
            task = None if keys is None else entry.analysis.prepare(keys, rig)
        if task and parts != []:
            jobs.append(Job(entry, task, rig.reduction.use))
    return jobs


def _check_report(study: Study, jobs: Iterable[Job]) -> None:
    if study.spec.report and study.spec.report.results:
        with located("report.results"):
            check_results(study.rig, study.spec.report.results, Use.of_all(job.use for job in jobs))


def check_study(
    study: Study, chosen: set[str] | None = None, run: RunId = None, with_report: bool = False
) -> list[Job]:
    """All that can be checked of one study alone before any of it is run."""
    jobs = _prepare(study, chosen, run)
    if with_report and not study.spec.include:
        _check_report(study, jobs)
    return jobs


def check_each(studies: Sequence[Study], check: Callable[[Study], list[Job]]) -> list[list[Job]]:
    """What `check` returns for each, or one error with the mistakes of all."""
    results = []
    mistakes: list[Mistake] = []
    for study in studies:
        try:
            results.append(check(study))
        except InputError as error:
            if not study.source:
                raise
            mistakes += mistakes_of(study.source.all_mistakes(error, check, with_included=False))
    if mistakes:
        raise all_of(mistakes)
    return results


@dataclass
class _Outcome:
    results: list[tuple[str, str, Result]] = field(default_factory=list)  # with their sections and names
    notices: list[Notice] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    seeds: dict[str, int] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)

    def carry_out(self, study: Study, jobs: Sequence[Job], context: Context, is_whole: bool) -> None:
        """The first study that is given is the one that includes the others."""
        earlier: dict[tuple[str, str], Result] = {}
        rig, notices, use = study.rig, [], Use.of_all(job.use for job in jobs)
        for entry, task, _ in jobs:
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
        self.notices += rig.for_reading([
            *placeholder_warnings(placeholders_in(rig, use)),
            *_notes(study),
            *(rig.notices if jobs else ()),
            *notices,
            *(unused_notes(rig, use) if jobs and is_whole else ()),
        ])  # fmt: skip
        self.statements.append(statement := _statement(study, use, included=bool(self.statements)))
        for entry, _, own_use in jobs:
            if (key := (entry.analysis.section, entry.name)) in earlier:
                overview = replace(statement.overview, written=written_in(own_use))
                stated = entry.analysis.stated(earlier[key], replace(statement, overview=overview))
                self.results.append((*key, stated))


def run_studies(studies: Sequence[Study], only: Sequence[str], run: RunId, context: Context) -> StudyResult:
    """`studies` are a study and those it includes."""
    chosen, first, is_whole = _chosen(studies, only), studies[0], not only and run is None
    for study in studies:
        with study.located():
            if study.spec.coverage != first.spec.coverage:
                raise InputError("coverage differs from that of the study that includes this one")
    jobs = check_each(studies, lambda study: check_study(study, chosen, run, is_whole and len(studies) == 1))
    if run is not None and not any(entry.analysis.takes_run for own in jobs for entry, *_ in own):
        sections = " or ".join(section for section, x in ANALYSES.items() if x.takes_run)
        with located(first.name):
            raise unknown(f"run to {sections}", run, first.rig.reduction.ids.tolist())
    outcome, report = _Outcome(), report_of(first)
    if is_whole and len(studies) > 1:
        with first.located():
            _check_report(first, (job for own in jobs for job in own))
    for study, own in zip(studies, jobs, strict=True):
        with study.located():
            outcome.carry_out(study, own, context, is_whole)
    statements = tuple(outcome.statements)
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
            first.spec.hints if is_whole else (),
            first.spec.terminal if is_whole else None,
            report if is_whole else report.model_copy(update={"results": None}),
        ),
        **attributes_of(outcome.results, first.spec.coverage),
    )


def report_of(study: Study) -> ReportSpec:
    """With a style's file found from the study's folder."""
    report = study.spec.report or ReportSpec()
    with study.located(), located("report.style"):
        path = user_path(report.style or "", study.rig.folder)
    if path.suffix == ".mplstyle" or path.is_file():
        return report.model_copy(update={"style": str(path.absolute())})
    return report


def _notes(study: Study) -> list[Notice]:
    notes = [notice("own-note", "{text}", text=text) for text in study.spec.notes]
    if (runs := study.rig.reduction.runs) and len(runs.excluded_ids):
        notes.append(notice("runs-excluded", "The study excludes {runs}.", runs.excluded_ids))
    return notes


def _statement(study: Study, use: Use, included: bool) -> Statement:
    tables = [table for entry in study.entries for table in entry.analysis.tables_read(entry.keys)]
    asked = [] if included or not study.spec.report else study.spec.report.results or []
    stated = statement_of(study.rig, overview_of(study.rig, use, asked), tables, study.spec.title)
    if study.path is None:
        return stated
    name = "/".join(study.path.absolute().parts[-2:]) if included else study.path.name
    checksum = hashlib.sha256(study.path.read_bytes()).hexdigest()
    return replace(stated, files=(*stated.files, study.path), checksums={name: checksum, **stated.checksums})
