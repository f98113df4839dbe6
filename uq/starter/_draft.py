"""A first study for a user's file: commented, and ready to run as it is."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.data._table import Table
from uq.exceptions import AnalysisError, InputError, listing
from uq.experiment._keys import DataSpec
from uq.experiment._spec import validate
from uq.starter import _toml as toml
from uq.starter._columns import Column, input_lines, inspect_columns, name_inputs
from uq.starter._labels import labelled
from uq.starter._rows import Rows, arrange
from uq.starter._sections import examples, has_stations, names_of, rig_sections, station_lines
from uq.starter._templates import match_roles
from uq.study._keys import FORMAT
from uq.study._open import make_study
from uq.study._run import run_studies

_PREFACE = toml.remark(
    "A study for `uq run`. It runs as it is; add each instrument's errors and your equations. "
    "A line that starts with # and no space is switched off: remove the # to use it."
)


@dataclass(frozen=True)
class Draft:
    text: str
    remarks: list[str]  # what was assumed or left out, for the user to check


def draft(
    table: Table,
    data: Mapping[str, object],
    *,
    several_files: bool,
    seen: Mapping[str, object],
    template: str | None,
) -> Draft:
    """`data` has the [data] keys that gave the table; `seen` replaces those with paths, as the study sees them."""
    columns = inspect_columns(table)
    rows = arrange(table, columns, several_files, validate(DataSpec, data))
    columns = [_in_runs(x, rows) for x in columns]
    if not any(x.usable for x in columns):
        faults = [f" ('{x.column}': {x.remark})" for x in columns if not x.is_label]
        raise InputError(f"{table.source}: no column of readings can be used{''.join(faults[:1])}")
    remarks = [rows.summary, *rows.remarks, *table.warnings]
    for x in columns:
        if x.remark and not x.is_label:
            remarks.append(f"'{x.column}'{'' if x.usable else ' is switched off'}: {x.remark}")
    if bare := [x.column for x in columns if x.usable and x.stated is None]:
        remarks.append(f"the header gives no unit for {listing(bare)}; state any that they have")
    if barometer := next((x.ambient for x in columns if x.ambient), None):
        remarks.append(f"gauge pressures are made absolute with '{barometer}'")

    def text(inputs: list[str], rest: list[str], stations: Sequence[str] = ()) -> str:
        lines = [_PREFACE, toml.line("format", FORMAT), toml.line("title", table.source)]
        source = {**data, **seen}
        lines += ["", "[data]", *(toml.line(*item) for item in source.items()), *rows.lines, *stations]
        lines += ["", "[inputs]", "# Rename them freely. One without a unit is a plain number."]
        return "\n".join([*lines, *inputs, *rest, ""])

    if template is None:
        columns = name_inputs(columns, {}, ())
        return Draft(text(input_lines(columns), examples(columns, rows.averaged)), remarks)

    rig, found = match_roles(template, columns)
    if has_stations(rig):
        taken = {column for entries in rig.stations.values() for column in entries}
        columns = [
            replace(x, usable=False, is_label=True, remark="a station") if x.column in taken else x
            for x in columns
        ]
    columns = name_inputs(columns, {x.column: name for name, x in found.items()}, names_of(rig))
    inputs = [labelled(line, rig.labels) for line in input_lines(columns)]
    failed: dict[str, str] = {}
    while True:  # each pass switches off one more part, so it ends
        sections = rig_sections(rig, found, failed)
        study = text(inputs, sections.lines, station_lines(rig))
        if not sections.outputs or not (failure := _first_failure(study, data, sections.outputs[0])):
            return Draft(study, remarks + sections.remarks)
        failed |= failure


def _in_runs(x: Column, rows: Rows) -> Column:
    if x.column in rows.keys:
        return replace(x, usable=False, is_label=True, remark="it names the runs")
    if x.is_clock and x.usable and rows.averaged:  # it would be reported as drifting
        return replace(x, usable=False, is_label=True, remark="the logger's clock")
    return x


def _first_failure(study: str, data: Mapping[str, object], first: str) -> dict[str, str]:
    """Only running tells whether temperatures cross, or whether the runs can carry a Wilson plot."""
    content = tomllib.loads(study)
    content["data"] |= data
    try:
        result = run_studies([make_study(content)], (), None, Context())
    except (InputError, AnalysisError) as error:
        return {next((f"wilson.{name}" for name in content.get("wilson", ())), first): str(error)}
    for key, cause in unwrap(result).failures.items():
        return {key.removeprefix("propagate."): cause}
    return {}
