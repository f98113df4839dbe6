"""The report's folder: everything is made in memory, and then written at once."""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from uq._parallel import Progress
from uq._wrapper import unwrap
from uq.analyses._registry import ANALYSES
from uq.analyses.common._result import results_in
from uq.display._figure import ReportFigure
from uq.display._keys import ReportSpec
from uq.display._style import check_style
from uq.display._table import TableContent
from uq.report._outline import methods, outline
from uq.report._publishing import publish, spare_inputs
from uq.report._workers import started, workers_for
from uq.report.formats._latex_table import latex
from uq.report.formats._names import file_name
from uq.report.formats._table import first_rows
from uq.report.formats._text import Cells, csv, markdown
from uq.report.formats._workbook import workbook
from uq.report.page._page import first_page, page
from uq.report.word._document import document
from uq.study._result import StudyResult

PAGE, DOCUMENT, RESULTS, WORKBOOK = "report.html", "report.docx", "results.json", "tables.xlsx"
MOST_ROWS = 1000  # of a table that people read
_SCREEN = 170  # dpi
_MOST_JOINED = 8  # notes of a table that a page runs together; more are a list, one for each group


def inputs_of(result: StudyResult) -> list[Path]:
    return [path for statement in unwrap(result).statements for path in statement.files]


def write_folder(
    result: StudyResult, folder: Path, progress: Progress | None, may_fork: bool = False
) -> None:
    inputs = inputs_of(result)
    spare_inputs(folder, [PAGE, DOCUMENT, RESULTS, WORKBOOK], inputs)  # before the slow part
    publish(folder, report_files(result, progress, may_fork), inputs)


def report_files(result: StudyResult, progress: Progress | None, may_fork: bool = False) -> dict[str, bytes]:
    """By their paths in the folder."""
    check_style(keys := unwrap(result).report)
    sections = outline(result)
    tables = [item for section in sections for item in section.items if isinstance(item, TableContent)]
    figures = [item for section in sections for item in section.items if isinstance(item, ReportFigure)]
    workers, images = workers_for(len(figures)) if may_fork else 0, {}
    drawn: dict[str, bytes] = {}
    report = partial(progress, "Writing the report") if progress else lambda _: None

    report(0)
    figures.sort(key=lambda x: -math.prod(x.size))  # the largest first, so that the workers end together
    jobs: list[Callable[[], Any]] = [
        partial(_numbers, result, tables),
        *(partial(_drawn, x, keys) for x in figures),
    ]
    with started(jobs, workers) as (numbers, *renderings):
        for done, (figure, rendered) in enumerate(zip(figures, renderings, strict=True), 1):
            own = rendered()
            images[figure.name] = own["png"]
            drawn |= {f"figures/{figure.name}.{kind}": own[kind] for kind in (*keys.formats, "csv")}
            report(done / len(jobs))
        files, cells = numbers()
    content = (result, sections, methods(result), cells, images)
    files[DOCUMENT], files[PAGE] = document(*content), _encoded(page(*content))
    return files | drawn


def first_pages(result: StudyResult) -> Iterator[str]:
    """The web page without its title, warnings and appendix: at once with no figures, and then with them."""
    check_style(keys := unwrap(result).report)
    answer = outline(result)[0]
    cells = {x.name: _as_read(x, "the workbook has all") for x in answer.items if isinstance(x, TableContent)}
    images: dict[str, bytes] = {}
    yield first_page(result, answer, cells, images)
    for figure in (x for x in answer.items if isinstance(x, ReportFigure)):
        images[figure.name] = figure.render(keys.model_copy(update={"formats": [], "dpi": _SCREEN})).files[
            "png"
        ]
        yield first_page(result, answer, cells, images)


def _as_read(table: TableContent, rest: str, whole: Cells | None = None) -> Cells:
    """Its cells for the page and Word. `whole` are those of the unabridged table, if they are at hand."""
    if (
        whole is None or table.details or not table.every_run
    ):  # one of every run has no minor rows, and is slow
        whole = first_rows(table.abridged(f"tables/{table.name}.csv"), MOST_ROWS, rest).typeset()
    is_joined = whole.headers and 1 < len(whole.notes) <= _MOST_JOINED
    return replace(whole, notes=[" ".join(whole.notes)]) if is_joined else whole


def _numbers(
    result: StudyResult, tables: Sequence[TableContent]
) -> tuple[dict[str, bytes], dict[str, Cells]]:
    """The files of tables and results, and each table's cells for the page and Word."""
    files, cells, frames = dict(_own_files(result)), {}, {}
    for table in tables:
        name = table.name
        frames[name] = table.frame()
        rest = f"tables/{name}.csv has all {len(frames[name]):,}"
        shown = first_rows(table, MOST_ROWS, rest)
        cells[name] = _as_read(table, rest, whole := shown.typeset())
        files[f"tables/{name}.csv"] = _encoded(csv(frames[name]))
        files[f"tables/{name}.tex"] = _encoded(latex(whole))
        files[f"tables/{name}.md"] = _encoded(markdown(shown) + "\n")
    files[WORKBOOK] = workbook(frames, {table.name: [table.title, *table.notes] for table in tables})
    files[RESULTS] = _encoded(json.dumps(result.to_dict(), allow_nan=False) + "\n")
    return files, cells


def _drawn(figure: ReportFigure, keys: ReportSpec) -> dict[str, bytes]:
    """A figure's files, by their endings. Without the byte order mark, Excel garbles the units."""
    files, numbers = figure.render(keys)
    return files | {"csv": _encoded("\ufeff" + csv(numbers))}


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # a file's name may hold bytes that are not text


def _own_files(study: StudyResult) -> Iterator[tuple[str, bytes]]:
    taken: dict[str, set[str]] = defaultdict(set)
    for section, name, result in results_in(study):
        folder = ANALYSES[section].folder
        for stem, content in ANALYSES[section].files(name, result):
            yield f"{folder}/{file_name(stem, taken[folder])}.json", content
