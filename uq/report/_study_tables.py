"""All the tables of a study, each under the name of its file, and which of them are its answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeVar

from uq._wrapper import unwrap
from uq.analyses._registry import ANALYSES
from uq.analyses.common._analysis import AnyAnalysis
from uq.analyses.common._result import Result, results_in, statement_behind
from uq.display._figure import ReportFigure
from uq.display._notation import Notation, in_notation, notation_of
from uq.display._table import TableContent
from uq.formulas._marked import quantity
from uq.notices._notice import Notice, is_first
from uq.report._answer import Answer
from uq.report._setup import setup_tables
from uq.report.formats._names import file_name
from uq.study._result import StudyResult

Named = TypeVar("Named", TableContent, ReportFigure)


def as_files(items: Iterable[Named], taken: set[str]) -> list[Named]:
    return [replace(item, name=file_name(item.name, taken)) for item in items]


class Finding(NamedTuple):
    analysis: AnyAnalysis
    result: Result
    title: str
    key: str
    stem: str  # what the names of its tables and figures start with

    def own(self, notation: Notation) -> Notation:
        statement = statement_behind(self.result)
        return notation.overridden(
            self.analysis.symbols(self.result), statement.overview.written if statement else {}
        )


def _findings(study: StudyResult) -> Iterator[Finding]:
    for section, name, result in results_in(study):
        analysis, title = ANALYSES[section], unwrap(study).titles.get((section, name))
        if name == section:
            yield Finding(analysis, result, title or analysis.heading, "", section)
        else:
            title = title or f"{analysis.heading} " + quantity(name)  # a fit is often named after its y
            yield Finding(analysis, result, title, f"{section}.{name}", f"{section}-{name}")


def _notation(study: StudyResult) -> Notation:
    symbols: dict[str, str] = {}
    for x in _findings(study):
        own = x.analysis.symbols(x.result)
        symbols |= {**own, **{f"{x.key}.{name}": symbol for name, symbol in own.items()}}
    return notation_of(unwrap(study).statements, symbols, unwrap(study).report)


@dataclass(frozen=True)
class StudyTables:
    """Their names are also those of their files."""

    findings: list[Finding]
    found: list[list[TableContent]]  # of each finding
    stated: list[list[TableContent]]  # of each statement
    results: list[TableContent]  # of the whole study
    errors: list[TableContent]
    whole: Answer
    notation: Notation

    @property
    def by_place(self) -> list[tuple[str, list[TableContent]]]:
        """Under the `place` that each analysis's notices have."""
        return list(zip((x.key for x in self.findings), self.found, strict=True))

    @property
    def of_results(self) -> list[TableContent]:
        """Without those that only repeat what was stated."""
        stated = [x for tables in self.stated for x in tables if x.brief]
        return [*(x for tables in self.found for x in tables), *stated, *self.results, *self.errors]

    @property
    def everything(self) -> list[TableContent]:
        return [*self.of_results, *(x for tables in self.stated for x in tables if not x.brief)]

    def in_order(self, figures: Sequence[Sequence[ReportFigure]]) -> list[TableContent | ReportFigure]:
        """The answer: the results, the main figure, the first constants and the largest errors, and then the rest.

        `figures` are that of the whole study, and then the main one of each finding.
        """
        own = [[x for x in tables if x.answer] for tables in self.found]
        first = next((i for i, x in enumerate(self.findings) if x.analysis.named and own[i]), len(own))
        main = next((x for some in figures[: first + 2] for x in some), None)
        before = [x for tables in own[:first] for x in tables]
        results = [*(x for x in self.results if x.answer), *(x for x in before if x.name == "results")]
        items: list[TableContent | ReportFigure] = [*results[:1], *filter(None, [main])]
        items += [*(x for tables in own[first : first + 1] for x in tables), *self.errors, *results[1:]]
        items += [*(x for x in before if x not in results)]
        for index, (tables, drawn) in enumerate(zip(own, figures[1:], strict=True)):
            items += [*tables * (index > first), *(x for x in drawn if x is not main)]
        return items

    @property
    def answer(self) -> list[TableContent]:
        return [x for x in self.in_order([[]] * (len(self.found) + 1)) if isinstance(x, TableContent)]

    @property
    def headlines(self) -> list[str]:
        """The answer in a sentence or two, with the names as they are typed."""
        with in_notation(self.notation):
            said = [(self.notation, self.whole.headline())]
        tables = self.errors if said[0][1] else [x for x in self.answer if x.name != "ranges"]
        said += [(x.notation or self.notation, x.gist) for x in tables]
        said += [(x.notation or self.notation, x.title) for x in tables if x.name.endswith("-budget")][:1]
        return [notation.as_typed(text) for notation, text in said if text][:2]


def study_tables(study: StudyResult) -> StudyTables:
    taken: set[str] = set()
    findings, statements, notation = list(_findings(study)), unwrap(study).statements, _notation(study)

    def finished(make: Callable[[], Iterable[TableContent]], own: Notation = notation) -> list[TableContent]:
        with in_notation(own):
            return [replace(table, notation=own) for table in as_files(make(), taken)]

    found = [
        finished(partial(_with_caveat, x, [*study.warnings, *study.notes]), x.own(notation)) for x in findings
    ]
    for analysis, last in {x.analysis: index for index, x in enumerate(findings)}.items():
        results = {name: x for section, name, x in results_in(study) if section == analysis.section}
        found[last] += finished(partial(analysis.joint_tables, results))
    stated = [
        finished(
            partial(setup_tables, statement, f": {statement.title}" if index and statement.title else "")
        )
        for index, statement in enumerate(statements)
    ]
    with in_notation(notation):
        whole = Answer([x.analysis.summary(x.result) for x in findings], statements, study.coverage)
    first = next((x for x, summary in zip(findings, whole.summaries, strict=True) if summary.main), None)
    of_results = finished(partial(whole.tables, "results" in taken))
    errors = finished(whole.largest_errors, first.own(notation) if first else notation)
    return StudyTables(findings, found, stated, of_results, errors, whole, notation)


def _with_caveat(finding: Finding, notices: Sequence[Notice]) -> Iterator[TableContent]:
    """A table of constants says itself what they rest on, since it may be copied alone."""
    own = [x for x in notices if finding.key and finding.key in x.place.split(", ") and not x.groups]
    caveats = [f"These constants mean little: see the warning [{x.code}]." for x in own if is_first(x)][:1]
    caveats += [x.removeprefix(f"{x.place}: ") for x in own if x.code == "slope-corrected"]
    for table in finding.analysis.tables(finding.stem, finding.title, finding.result):
        yield (
            replace(table, notes=[*caveats, *table.notes])
            if caveats and table.name == finding.stem
            else table
        )
