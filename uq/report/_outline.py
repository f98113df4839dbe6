"""What a report holds, in the order in which it is read."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from uq._wrapper import unwrap
from uq.analyses._registry import ANALYSES
from uq.analyses.common._analysis import AnyAnalysis
from uq.analyses.common._result import Result, results_in, statement_behind
from uq.display._cells import one_line
from uq.display._figure import ReportFigure
from uq.display._notation import Notation, in_notation, notation_of
from uq.display._table import Equation, TableContent
from uq.formulas._marked import quantity
from uq.notices._notice import Notice, is_first, is_ignored, notices_of
from uq.report._answer import Answer
from uq.report._averaging import log_figures
from uq.report._nomenclature import nomenclature
from uq.report._setup import setup_equations, setup_methods, setup_tables
from uq.study._result import StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = Equation | TableContent | ReportFigure
Named = TypeVar("Named", TableContent, ReportFigure)


@dataclass(frozen=True)
class Section:
    title: str  # empty for the answer, which comes first
    items: list[Item]
    key: str = ""  # what warnings call it


def file_name(wanted: str, taken: set[str]) -> str:
    """A name that is safe on every file system, and new to `taken` in any letter case."""
    stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", wanted)).strip("_-") or "table"
    if len(stem) > 60:  # a character may take four of a name's 255 bytes; its end says what the file is
        stem = f"{stem[:42]}_{stem[-17:]}"
    if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem, re.IGNORECASE):  # devices, on Windows
        stem += "_"
    name = stem
    count = 1
    while name.lower() in taken:
        count += 1
        name = f"{stem}-{count}"
    taken.add(name.lower())
    return name


def _as_files(items: Iterable[Named], taken: set[str]) -> list[Named]:
    return [replace(item, name=file_name(item.name, taken)) for item in items]


class _Finding(NamedTuple):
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


def _findings(study: StudyResult) -> Iterator[_Finding]:
    for section, name, result in results_in(study):
        analysis, title = ANALYSES[section], unwrap(study).titles.get((section, name))
        if name == section:
            yield _Finding(analysis, result, title or analysis.heading, "", section)
        else:
            title = title or f"{analysis.heading} " + quantity(name)  # a fit is often named after its y
            yield _Finding(analysis, result, title, f"{section}.{name}", f"{section}-{name}")


def _notation(study: StudyResult) -> Notation:
    symbols: dict[str, str] = {}
    for x in _findings(study):
        own = x.analysis.symbols(x.result)
        symbols |= {**own, **{f"{x.key}.{name}": symbol for name, symbol in own.items()}}
    return notation_of(unwrap(study).statements, symbols, unwrap(study).report)


@dataclass(frozen=True)
class StudyTables:
    """Their names are also those of their files."""

    findings: list[_Finding]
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
        single = [x for tables in own for x in tables if x.name == "results"]
        first = next((i for i, x in enumerate(self.findings) if x.analysis.named and own[i]), len(own))
        main = next((x for some in figures[: first + 2] for x in some), None)
        items: list[TableContent | ReportFigure] = [*(x for x in self.results if x.answer), *single]
        items += [main] if main else []
        for index, (tables, drawn) in enumerate(zip(own, figures[1:], strict=True)):
            items += [x for x in tables if x not in single]
            items += self.errors if index == min(first, len(own) - 1) else []
            items += [x for x in drawn if x is not main]
        return items

    @property
    def answer(self) -> list[TableContent]:
        return [x for x in self.in_order([[]] * (len(self.found) + 1)) if isinstance(x, TableContent)]


def study_tables(study: StudyResult) -> StudyTables:
    taken: set[str] = set()
    findings, statements, notation = list(_findings(study)), unwrap(study).statements, _notation(study)

    def finished(make: Callable[[], Iterable[TableContent]], own: Notation = notation) -> list[TableContent]:
        with in_notation(own):
            return [replace(table, notation=own) for table in _as_files(make(), taken)]

    found = [finished(partial(_with_caveat, x, study.warnings), x.own(notation)) for x in findings]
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


def _with_caveat(finding: _Finding, warnings: Sequence[Notice]) -> Iterator[TableContent]:
    """A table of constants that mean little says so itself, since it may be copied alone."""
    codes = [x.code for x in warnings if is_first(x) and finding.key in x.place.split(", ") and not x.groups]
    for table in finding.analysis.tables(finding.stem, finding.title, finding.result):
        if codes and finding.key and table.name == finding.stem:
            table = replace(
                table, notes=[f"These constants mean little: see the warning [{codes[0]}].", *table.notes]
            )
        yield table


def outline(study: StudyResult) -> list[Section]:
    """The answer; and then the appendix, with the rest of each analysis and how the results were obtained."""
    tables, statements, sections = study_tables(study), unwrap(study).statements, []
    notation, taken = tables.notation, set[str]()

    def figures(make: Callable[[], Iterable[ReportFigure]], own: Notation = notation) -> list[ReportFigure]:
        with in_notation(own):
            return [
                replace(x, caption=own.text(x.caption), draw=partial(_draw_in, own, x.draw))
                for x in _as_files(make(), taken)
            ]

    def equations(plain: Iterable[Equation], own: Notation = notation) -> list[Equation]:
        return [replace(x, notation=own, remark=own.text(x.remark)) for x in plain]

    drawn = [
        figures(partial(x.analysis.figures, x.stem, x.title, x.result), x.own(notation))
        for x in tables.findings
    ]
    mains = [
        [x for x in own if (pattern := finding.analysis.main_figure) and re.search(pattern, x.name)][:1]
        for finding, own in zip(tables.findings, drawn, strict=True)
    ]
    answer = tables.in_order([figures(tables.whole.figures), *mains])
    answer += [x for own in tables.found for x in own if x.name == "paragraph"]
    shown = set(map(id, answer))
    if rest := [x for x in tables.results if id(x) not in shown]:
        sections.append(Section("Results of each run", [*rest]))
    for finding, found, own_figures in zip(tables.findings, tables.found, drawn, strict=True):
        own, parts = finding.own(notation), list[TableContent | ReportFigure]([*found, *own_figures])
        parts = sorted((x for x in parts if id(x) not in shown), key=lambda x: x.part)
        items = [*equations(finding.analysis.equations(finding.result), own), *parts]
        sections.append(Section(own.text(finding.title), items, finding.key))
    for index, (statement, stated) in enumerate(zip(statements, tables.stated, strict=True)):
        title = (
            f"Included: {statement.title or f'study {index + 1}'}"
            if index
            else "Equations, inputs and errors"
        )
        logs = figures(partial(log_figures, statement.averaging)) if statement.averaging else []
        sections.append(Section(one_line(title), [*equations(setup_equations(statement)), *stated, *logs]))
    formulas = (x for section in sections for x in section.items if isinstance(x, Equation))
    names = nomenclature(statements, notation, formulas)
    files = {table.name.lower() for table in tables.everything}
    sections.append(Section("Nomenclature", [*_as_files([names], files)] if any(names.rows()) else []))
    return [Section("", [*answer]), *(section for section in sections if section.items)]


def warnings_in_order(study: StudyResult) -> list[Notice]:
    return sorted(study.warnings, key=lambda said: not is_first(said))


def _draw_in(notation: Notation, draw: Callable[[Figure], None], figure: Figure) -> None:
    with in_notation(notation):
        draw(figure)


def ignored_line(study: StudyResult) -> str:
    """The notices that the study silences, so that a reader knows of them. Empty if there are none."""
    counts = Counter(said.code for said in notices_of(study) if is_ignored(said))
    codes = ", ".join(f"{code} ({count})" for code, count in counts.items())
    return codes and f"Warnings and notes that the study ignores: {codes}."


def methods(study: StudyResult) -> list[str]:
    """A paragraph on the errors, and one for each kind of analysis: only what this study did, and that once."""
    paragraphs = {"": [text for statement in unwrap(study).statements for text in setup_methods(statement)]}
    for section, _, result in results_in(study):
        paragraphs.setdefault(section, []).extend(ANALYSES[section].methods(result))
    said: set[str] = set()
    for sentences in paragraphs.values():
        sentences[:] = [text for text in dict.fromkeys(sentences) if text not in said]
        said.update(sentences)
    return [" ".join(sentences) for sentences in paragraphs.values() if sentences]
