"""All the tables of any result."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from uq.bayes._calibrate import Calibration
from uq.exceptions import InputError
from uq.propagation._results import Propagation
from uq.regression._compare import Ratio
from uq.regression._fitted import Fit
from uq.regression._results import Grouped
from uq.regression._scores import Comparison
from uq.report._calibration_tables import calibration_tables
from uq.report._fit_tables import comparison_table, fit_tables, ratio_table
from uq.report._propagation_tables import propagation_tables
from uq.report._setup_tables import setup_tables
from uq.report._table import Table
from uq.report._wilson_tables import wilson_tables
from uq.study._origin import versions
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
    seeds = {"calibrate": result.seed} if isinstance(result, Calibration) else {}
    if sampled := [x.monte_carlo for x in parts["propagate"].values() if x.monte_carlo]:
        seeds["monte_carlo"] = sampled[0].seed
    provenance: dict[str, Any] = {"versions": versions(), "seeds": seeds, "sha256": {}}
    if origin := getattr(result, "_origin", None):
        parts |= {"_specs": (origin.spec,), "_quantities": (origin.quantities,), "_files": origin.files}
        provenance["sha256"] = origin.checksums
    cause = result._failure if isinstance(result, Grouped) else None
    return StudyResult(
        title="Results",
        coverage=result.coverage,
        warnings=result.warnings,
        _causes={section: cause} if section and cause else {},
        provenance=provenance,
        **parts,
    )


def key_of(section: str, name: str) -> str:
    """What the names of an analysis's tables and figures start with."""
    return section if name == section else f"{section}-{name}"


def analysis_tables(study: StudyResult, section: str, name: str) -> Iterable[Table]:
    result, title = getattr(study, section)[name], study._title_of(section, name)
    key = key_of(section, name)
    if section == "fit":
        return fit_tables(key, title, result, study.shared.get(name, ()))
    if section in ("ratio", "compare"):
        return [(ratio_table if section == "ratio" else comparison_table)(key, title, result)]
    return (wilson_tables if section == "wilson" else calibration_tables)(key, title, result)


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


def table_sets(study: StudyResult) -> dict[tuple[str, Any], list[Table]]:
    """Each part's tables, under names that are also those of their files."""
    parts: dict[tuple[str, Any], Iterable[Table]] = {("propagate", ""): propagation_tables(study.propagate)}
    parts |= {
        (section, name): analysis_tables(study, section, name) for section, name, _ in study._analyses()
    }
    for index, (spec, quantities) in enumerate(zip(study._specs, study._quantities, strict=True)):
        parts["setup", index] = setup_tables(
            spec, quantities, f": {spec.title}" if index and spec.title else ""
        )
    taken: set[str] = set()
    return {
        part: [replace(table, name=file_name(table.name, taken)) for table in tables]
        for part, tables in parts.items()
    }


def study_tables(study: StudyResult) -> Iterator[Table]:
    """The results, without the tables that only repeat what the study stated."""
    for (section, _), tables in table_sets(study).items():
        if section != "setup":
            yield from tables
