"""Tables and reports from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from uq._wrapper import unwrap
from uq.analyses.common._result import Result
from uq.display._keys import ReportSpec
from uq.exceptions import located
from uq.experiment._spec import validate
from uq.report._study_tables import study_tables
from uq.report.formats._table import Table, public_table
from uq.study._result import StudyResult, as_study


def _shown(result: StudyResult | Result, keys: Mapping[str, object] | None) -> StudyResult:
    study = as_study(result)
    if not keys:
        return study
    with located("report"):
        report = validate(ReportSpec, unwrap(study).report.model_dump() | dict(keys))
    return replace(study, _internal=replace(unwrap(study), report=report))


def tables(result: StudyResult | Result, *, report: Mapping[str, object] | None = None) -> dict[str, Table]:
    """The tables that a report would hold.

    Args:
        result: Of a study or of any analysis.
        report: Keys of [report], such as {"units": "SI"}, in place of the study's.

    Returns:
        Each `Table` by name. It gives text, Markdown, LaTeX, CSV, a workbook or a DataFrame.

    Example:
        >>> import uq
        >>> table = uq.tables(uq.run_study("domingo/sample"))["wilson-sample"]
        >>> r"\\toprule" in table.to_latex()
        True
    """
    return {table.name: public_table(table) for table in study_tables(_shown(result, report)).everything}


def write_report(
    result: StudyResult | Result,
    folder: str | os.PathLike[str],
    *,
    report: Mapping[str, object] | None = None,
) -> Path:
    """Write the page, report.docx, tables, figures and results.json, as `uq run --out` does.

    Args:
        result: Of a study or of any analysis.
        folder: Made if need be. Either every file is written or none, and no input is ever replaced.
        report: Keys of [report], such as {"width": "88 mm"}, in place of the study's.

    Returns:
        The page's path.

    Raises:
        InputError: The folder cannot be written, or a file of the report would replace an input.

    Example:
        >>> import uq
        >>> uq.write_report(uq.run_study("domingo/sample"), "report").name
        'report.html'
    """
    from uq.report._folder import PAGE, write_folder

    write_folder(_shown(result, report), Path(folder), None)
    return Path(folder) / PAGE
