"""What a report holds, in the order in which it is read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from uq._wrapper import unwrap
from uq.analyses._registry import ANALYSES
from uq.analyses.common._result import results_in
from uq.display._cells import one_line
from uq.display._figure import ReportFigure
from uq.display._notation import Notation, in_notation
from uq.display._table import Equation, TableContent
from uq.notices._notice import Notice, is_first, is_ignored, notices_of
from uq.physics.libraries._offered import library_entry, source_of
from uq.report._averaging import log_figures
from uq.report._nomenclature import nomenclature
from uq.report._setup import setup_equations, setup_methods
from uq.report._study_tables import as_files, study_tables
from uq.study._result import StudyResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = Equation | TableContent | ReportFigure


@dataclass(frozen=True)
class Section:
    title: str  # empty for the answer, which comes first
    items: list[Item]
    key: str = ""  # what warnings call it


def outline(study: StudyResult) -> list[Section]:
    """The answer; and then the appendix, with the rest of each analysis and how the results were obtained."""
    tables, statements, sections = study_tables(study), unwrap(study).statements, []
    notation, taken = tables.notation, set[str]()

    def figures(make: Callable[[], Iterable[ReportFigure]], own: Notation = notation) -> list[ReportFigure]:
        with in_notation(own):
            return [
                replace(x, caption=own.text(x.caption), draw=partial(_draw_in, own, x.draw))
                for x in as_files(make(), taken)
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
    sections.append(Section("Nomenclature", [*as_files([names], files)] if any(names.rows()) else []))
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
    called = dict.fromkeys(name for statement in unwrap(study).statements for name in statement.library_calls)
    return [*(" ".join(sentences) for sentences in paragraphs.values() if sentences), *_citations([*called])]


def _citations(names: Sequence[str]) -> Iterator[str]:
    """Of the functions of ht and fluids: a paragraph for each library, and one for each function's own sources."""
    for package in dict.fromkeys(name.partition(".")[0] for name in names):
        own = [name for name in names if name.startswith(f"{package}.")]
        yield (
            f"From {source_of(package)}, the study calls {', '.join(own)}. Derivatives of such calls were found by "
            "central differences, and their ranges of validity were not checked."
        )
        for entry in filter(lambda x: x.references, map(library_entry, own)):
            yield f"For {entry.name}, the library cites: {'; '.join(entry.references)}."
