"""The report's folder: everything is made in memory, and then written at once."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from uq._parallel import Progress
from uq._wrapper import unwrap
from uq.analyses._registry import ANALYSES
from uq.analyses.common._result import results_in
from uq.display._figure import ReportFigure
from uq.display._table import TableContent
from uq.report._outline import file_name, methods, outline
from uq.report._publishing import publish, spare_inputs
from uq.report._workers import started, workers_for
from uq.report.formats._latex_table import latex
from uq.report.formats._table import first_rows
from uq.report.formats._text import Cells, csv, markdown
from uq.report.formats._workbook import workbook
from uq.report.page._page import page
from uq.report.word._document import document
from uq.study._result import StudyResult

PAGE, DOCUMENT, RESULTS, WORKBOOK = "report.html", "report.docx", "results.json", "tables.xlsx"
MOST_ROWS = 1000  # of a table that people read


def write_folder(
    result: StudyResult, folder: Path, progress: Progress | None, may_fork: bool = False
) -> None:
    inputs = [path for statement in unwrap(result).statements for path in statement.files]
    spare_inputs(folder, [PAGE, DOCUMENT, RESULTS, WORKBOOK], inputs)  # before the slow part
    sections = outline(result)
    tables = [item for section in sections for item in section.items if isinstance(item, TableContent)]
    figures = [item for section in sections for item in section.items if isinstance(item, ReportFigure)]
    workers, images, drawn = workers_for(len(figures)) if may_fork else 0, {}, {}
    report = partial(progress, "Writing the report") if progress else lambda _: None

    report(0)
    with started([partial(_numbers, result, tables)], workers) as (numbers,):
        for done, (name, png, pdf) in enumerate(_rendered(figures, workers), 1):
            images[name] = drawn[f"figures/{name}.png"] = png
            drawn[f"figures/{name}.pdf"] = pdf
            report(done / (len(figures) + 1))
        files, cells = numbers()
    content = (result, sections, methods(result), cells, images)
    with started([partial(page, *content)], workers) as (html,):
        files[DOCUMENT], files[PAGE] = document(*content), _encoded(html())
    publish(folder, files | drawn, inputs)


def _numbers(
    result: StudyResult, tables: Sequence[TableContent]
) -> tuple[dict[str, bytes], dict[str, Cells]]:
    """The files of tables and results, and each table's cells for the page and Word."""
    files, cells, frames = dict(_own_files(result)), {}, {}
    for table in tables:
        name = table.name
        frames[name] = table.frame()
        shown = first_rows(table, MOST_ROWS, f"tables/{name}.csv has all {len(frames[name]):,}")
        cells[name] = shown.typeset()
        files[f"tables/{name}.csv"] = _encoded(csv(frames[name]))
        files[f"tables/{name}.tex"] = _encoded(latex(cells[name]))
        files[f"tables/{name}.md"] = _encoded(markdown(shown) + "\n")
    files[WORKBOOK] = workbook(frames, {table.name: [table.title, *table.notes] for table in tables})
    files[RESULTS] = _encoded(json.dumps(result.to_dict(), allow_nan=False) + "\n")
    return files, cells


def _rendered(figures: Sequence[ReportFigure], workers: int) -> Iterator[tuple[str, bytes, bytes]]:
    """Each figure's name, PNG and PDF. The largest go first, so that the workers end together."""
    rest = sorted(figures, key=lambda figure: -math.prod(figure.size))
    if rest:  # the smallest loads Matplotlib and its fonts, once for all the workers
        yield rest[-1].name, *rest.pop().render()
    with started([figure.render for figure in rest], workers) as waits:
        for figure, wait in zip(rest, waits, strict=True):
            yield figure.name, *wait()


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # a file's name may hold bytes that are not text


def _own_files(study: StudyResult) -> Iterator[tuple[str, bytes]]:
    taken: dict[str, set[str]] = defaultdict(set)
    for section, name, result in results_in(study):
        folder = ANALYSES[section].folder
        for stem, content in ANALYSES[section].files(name, result):
            yield f"{folder}/{file_name(stem, taken[folder])}.json", content
