"""What a report holds, in the order in which it is read."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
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
from uq.notices._notice import is_ignored, notices_of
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
    title: str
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


def _tables(
    study: StudyResult, notation: Notation
) -> tuple[list[list[TableContent]], list[list[TableContent]]]:
    """Each finding's tables, and each statement's. Their names are also those of their files."""
    taken: set[str] = set()
    findings, statements = list(_findings(study)), unwrap(study).statements

    def finished(tables: Iterable[TableContent], notation: Notation = notation) -> list[TableContent]:
        return [replace(table, notation=notation) for table in _as_files(tables, taken)]

    found = [finished(x.analysis.tables(x.stem, x.title, x.result), x.own(notation)) for x in findings]
    for analysis, last in {x.analysis: index for index, x in enumerate(findings)}.items():
        results = {name: x for section, name, x in results_in(study) if section == analysis.section}
        found[last] += finished(analysis.joint_tables(results))
    stated = [
        finished(setup_tables(statement, f": {statement.title}" if index and statement.title else ""))
        for index, statement in enumerate(statements)
    ]
    return found, stated


def tables_by_place(study: StudyResult, setup: bool = False) -> list[tuple[str, list[TableContent]]]:
    """Under the `place` that each analysis's notices have. With `setup`, those too that repeat what was stated."""
    found, stated = _tables(study, _notation(study))
    return [
        *zip((x.key for x in _findings(study)), found, strict=True),
        ("", [x for tables in stated for x in tables if setup or x.brief]),
    ]


def result_tables(study: StudyResult, setup: bool = False) -> list[TableContent]:
    return [table for _, tables in tables_by_place(study, setup) for table in tables]


def outline(study: StudyResult) -> list[Section]:
    """The results, and then how they were obtained."""
    notation, statements, sections = _notation(study), unwrap(study).statements, []
    found, stated = _tables(study, notation)
    taken: set[str] = set()

    def figures(drawn: Iterable[ReportFigure], notation: Notation = notation) -> list[ReportFigure]:
        with in_notation(notation):  # `drawn` is made as it is read
            return [
                replace(x, caption=notation.text(x.caption), draw=partial(_draw_in, notation, x.draw))
                for x in _as_files(drawn, taken)
            ]

    def equations(plain: Iterable[Equation], notation: Notation = notation) -> list[Equation]:
        return [replace(x, notation=notation, remark=notation.text(x.remark)) for x in plain]

    for finding, tables in zip(_findings(study), found, strict=True):
        (analysis, result, title, key, stem), own = finding, finding.own(notation)
        shown: list[TableContent | ReportFigure] = [
            *tables,
            *figures(analysis.figures(stem, title, result), own),
        ]
        items = [*equations(analysis.equations(result), own), *sorted(shown, key=lambda x: x.part)]
        sections.append(Section(own.text(title), items, key))
    for index, (statement, tables) in enumerate(zip(statements, stated, strict=True)):
        title = (
            f"Included: {statement.title or f'study {index + 1}'}"
            if index
            else "Equations, inputs and errors"
        )
        logs = figures(log_figures(statement.averaging)) if statement.averaging else []
        sections.append(Section(one_line(title), [*equations(setup_equations(statement)), *tables, *logs]))
    formulas = (x for section in sections for x in section.items if isinstance(x, Equation))
    names = nomenclature(statements, notation, formulas)
    files = {table.name.lower() for tables in (*found, *stated) for table in tables}
    sections.append(Section("Nomenclature", [*_as_files([names], files)] if any(names.rows()) else []))
    return [section for section in sections if section.items]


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
