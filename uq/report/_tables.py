"""All the tables of any result."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from uq.bayes._calibrate import Calibration
from uq.exceptions import InputError
from uq.propagation._results import Propagation
from uq.regression._compare import Ratio
from uq.regression._fitted import Fit
from uq.regression._scores import Comparison
from uq.report._calibration_tables import calibration_tables
from uq.report._fit_tables import comparison_table, fit_tables, ratio_table
from uq.report._propagation_tables import propagation_tables
from uq.report._table import Table
from uq.report._wilson_tables import wilson_tables
from uq.study._result import StudyResult
from uq.wilson._plot import WilsonPlot

_SECTIONS = {
    Fit: "fit",
    Ratio: "ratio",
    WilsonPlot: "wilson",
    Comparison: "compare",
    Calibration: "calibrate",
}


def as_study(result: Any) -> StudyResult:
    """One analysis from Python, as a study that holds nothing else."""
    if isinstance(result, StudyResult):
        return result
    if not isinstance(result, Propagation) and type(result) not in _SECTIONS:
        raise InputError(f"expected the result of a uq analysis or study, not {type(result).__name__}")
    parts: dict[str, Any] = {"propagate": Propagation({}, result.coverage, ())}
    section = _SECTIONS.get(type(result))
    parts |= {section: {section: result}} if section else {"propagate": result}
    return StudyResult(title="Results", coverage=result.coverage, warnings=result.warnings, **parts)


def analysis_tables(study: StudyResult, section: str, name: str) -> Iterable[Table]:
    result, title = getattr(study, section)[name], study._title_of(section, name)
    key = section if name == section else f"{section}-{name}"
    if section == "fit":
        return fit_tables(key, title, result, study.shared.get(name, ()))
    if section in ("ratio", "compare"):
        return [(ratio_table if section == "ratio" else comparison_table)(key, title, result)]
    return (wilson_tables if section == "wilson" else calibration_tables)(key, title, result)


def file_name(wanted: str, taken: set[str]) -> str:
    """A name that is safe on every file system, and new to `taken` in any letter case."""
    stem = name = re.sub(r"[^\w-]+", "_", wanted).strip("_-")[:80] or "table"
    count = 1
    while name.lower() in taken:
        count += 1
        name = f"{stem}-{count}"
    taken.add(name.lower())
    return name


def study_tables(study: StudyResult) -> Iterator[Table]:
    taken: set[str] = set()
    groups = [
        propagation_tables(study.propagate),
        *(analysis_tables(study, s, name) for s, name, _ in study._analyses()),
    ]
    for tables in groups:
        for table in tables:
            yield replace(table, name=file_name(table.name, taken))
