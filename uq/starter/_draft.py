"""A first study for a user's file: commented, and ready to run as it is."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.data import _datasets
from uq.data._table import Table
from uq.exceptions import AnalysisError, InputError, listing
from uq.experiment._keys import DataSpec
from uq.experiment._spec import validate
from uq.starter import _toml as toml
from uq.starter._columns import Column, as_time, input_lines, inspect_columns, name_inputs
from uq.starter._rigs import load_rig
from uq.starter._rows import Rows, arrange, as_series
from uq.starter._sections import RigSections, examples, station_lines
from uq.starter._templates import Chosen, fitting_rigs, for_each, match_rig
from uq.starter._window import plateaus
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


@dataclass(frozen=True)
class Choices:
    """What a user has settled in `uq app`. It shows a step that fails, so none is switched off for that."""

    columns: Chosen
    ambients: Mapping[str, str | int]


def draft(
    table: Table,
    data: Mapping[str, object],
    *,
    several_files: bool,
    seen: Mapping[str, object],
    template: str | None,
    choices: Choices | None = None,
) -> Draft:
    """`data` has the [data] keys that gave the table; `seen` replaces those with paths, as the study sees them."""
    columns, spec = inspect_columns(table, choices.ambients if choices else None), validate(DataSpec, data)
    rows = arrange(table, columns, several_files, spec)
    series = list(rows.keys) if rows.averaged else []
    if is_transient := bool(template and load_rig(template).is_transient):
        rows, columns = as_series(table, series), list(map(as_time, columns))
    if not any(_in_runs(x, rows).usable for x in columns):
        faults = [f" ('{x.column}': {x.remark})" for x in columns if not (x.is_label or x.usable)]
        raise InputError(f"{table.source}: no column of readings can be used{''.join(faults[:1])}")
    source = [toml.line(*item) for item in {**data, **seen}.items()]

    def text(rows: Rows, inputs: list[str], rest: list[str], stations: Sequence[str] = ()) -> str:
        lines = [_PREFACE, toml.line("format", FORMAT), toml.line("title", table.source)]
        lines += [toml.line("rig", template)] if template else []
        lines += ["", "[data]", *source, *rows.lines, *stations]
        lines += ["", "[inputs]", "# Rename them freely. One without a unit is a plain number."]
        return "\n".join([*lines, *inputs, *rest, ""])

    if template is None:
        columns = name_inputs([_in_runs(x, rows) for x in columns], {}, ())
        remarks = _remarks(table, columns, rows)
        for name in fitting_rigs(table, columns):
            remarks.append(
                f"the columns suit {load_rig(name).title}; for its equations, add --template {name} --force"
            )
        return Draft(
            text(rows, input_lines(columns, {}), examples(columns, rows.averaged)), [] if choices else remarks
        )

    match = match_rig(
        template, table, [_in_runs(x, rows) for x in columns], choices.columns if choices else None
    )
    match, as_read = for_each(match, series), rows
    if not (rows.averaged or rows.keys or spec.window or match.absent or is_transient):
        readings = [x for name, x in match.found.items() if name in match.rig.readings]
        rows = _by_plateaus(plateaus(table, columns, [*readings, *match.row], spec), data, rows)
    columns = [_in_runs(x, rows) for x in columns]
    remarks = _remarks(table, columns, rows)
    if choices:  # a reading that lacks something is written all the same, and the study says what
        columns = [replace(x, usable=True) if x in match.found.values() else x for x in columns]
        match = replace(match, found={name: replace(x, usable=True) for name, x in match.found.items()})
    if match.stations:
        columns = [
            replace(x, usable=False, is_label=True, remark="a station") if x in match.row else x
            for x in columns
        ]
    columns = name_inputs(columns, {x.column: name for name, x in match.found.items()}, match.names)
    inputs = input_lines(columns, {name: match.labels(name) for name in match.found})
    failed: dict[str, str] = {}
    while True:  # each pass switches off one more part, so it ends
        sections = RigSections(match, failed)
        study = text(rows, inputs, sections.lines(), station_lines(match))
        if choices:  # the page's forms show the rest
            cut = [rows.summary] * (rows.averaged and not as_read.averaged)
            return Draft(study, [*cut, *match.remarks, *sections.switched_off()])
        if not sections.outputs or not (failure := _first_failure(study, data, sections.outputs[0])):
            return Draft(study, remarks + sections.remarks())
        failed |= failure


def bundled_copy(name: str) -> Draft:
    preface = toml.remark(
        f'A copy of the bundled study {name}. For your own data, put file = "runs.csv" in place of `dataset` '
        "under [data], and remove any include, join or reference that names a bundled study or table."
    )
    text = _datasets.studies()[name].read_text(encoding="utf-8")
    return Draft(
        f"{preface}\n\n{text}",
        [f"it still reads the bundled data; see `uq datasets show {name.split('/')[0]}`"],
    )


def _remarks(table: Table, columns: list[Column], rows: Rows) -> list[str]:
    remarks = [rows.summary, *rows.remarks, *table.warnings]
    for x in columns:
        if x.remark and not x.is_label:
            remarks.append(f"'{x.column}'{'' if x.usable else ' is switched off'}: {x.remark}")
    if bare := [x.column for x in columns if x.usable and x.stated is None and not x.unit.text]:
        remarks.append(f"the header gives no unit for {listing(bare)}; state any that they have")
    if barometer := next((x.ambient for x in columns if x.ambient), None):
        remarks.append(f"gauge pressures are made absolute with '{barometer}'")
    return remarks


def _by_plateaus(window: Mapping[str, Any], data: Mapping[str, object], rows: Rows) -> Rows:
    """A rig's equations hold in a steady state, so a log's runs are its plateaus, if it has any."""
    if not window:
        return rows
    channel = next(iter(window["steady"]))
    content = {"data": {**data, "window": window}, "inputs": {"reading": {"column": channel}}}
    try:
        count = len(run_studies([make_study(content)], (), None, Context()).to_dict()["propagate"]["reading"])
    except (InputError, AnalysisError) as error:
        return replace(rows, remarks=(*rows.remarks, f"no steady stretches could be taken as runs: {error}"))
    summary = (
        f"each steady stretch of the log is a run, and {count} {'was' if count == 1 else 'were'} found; "
        "check the shaded log, and change the window if any is missed"
    )
    remark = "a run is the mean of a stretch in which no reading ranges further"
    return Rows([toml.line("window", window, remark)], summary, averaged=True)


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
        analyses = (f"{kind}.{name}" for kind in ("wilson", "fit") for name in content.get(kind, ()))
        return {next(analyses, first): str(error)}
    for key, cause in unwrap(result).failures.items():
        return {key.removeprefix("propagate."): cause}
    return {}
