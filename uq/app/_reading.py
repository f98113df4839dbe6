"""A study's data as the page shows them: the table, its columns, and each log with its windows."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from uq.data._paths import files_of
from uq.data._table import Table
from uq.data._text import decode, read_bytes
from uq.data.files._delimited import split_text
from uq.data.files._mat import is_mat
from uq.data.files._mat_table import Workspace
from uq.data.files._workbook import is_workbook, sheet_titles, split_workbook
from uq.data.logs._average import Samples
from uq.exceptions import InputError
from uq.experiment._keys import DataSpec
from uq.experiment._spec import validate
from uq.experiment.runs._record import Trace, averaging_of
from uq.experiment.runs._runs import Runs
from uq.starter._columns import Column, inspect_columns, name_inputs
from uq.starter._editing import Content, table_at
from uq.starter._revision import columns_of, data_in, table_of
from uq.starter._templates import fitting_rigs
from uq.starter._window import usual_extents, usual_range
from uq.study._file import spec_of

_ROWS, _RAW_ROWS, _RAW_COLUMNS = 50, 25, 40
_FEWEST_SAMPLES = 15


class Logs(NamedTuple):
    channel: str
    axis: tuple[str, str]  # its name and unit
    traces: list[Trace]
    names: list[object]  # of every log, drawn or not
    last: int | str  # these three are for a new window
    length: int | str
    ranges: dict[str, str]


@dataclass(eq=False)
class Reading:
    data: Content  # the keys that it was read with
    error: str = ""  # why there is no table
    sheets: list[str] = field(default_factory=list)
    raw: list[list[str]] = field(default_factory=list)  # the file's first rows, each after its number
    files: int = 1
    count: int = 0
    columns: list[Column] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rigs: list[str] = field(default_factory=list)  # that find all their readings
    runs: int = 0  # none if the rows cannot be made into runs
    logs: Logs | None = None


def reading_of(content: Content, folder: Path, channel: str | None) -> Reading:
    """`channel` is the column to draw, if the user has chosen one."""
    found = Reading(table_at(content, "data"))
    with contextlib.suppress(InputError):
        _look_at_file(found, data_in(content, folder))
    try:
        table = table_of(content, folder)[0]
    except InputError as error:
        found.error = str(error)
        return found
    found.count, found.columns = len(table), name_inputs(inspect_columns(table), {}, ())
    found.rows = [list(map(_cell, row)) for row in table.frame.head(_ROWS).itertuples(index=False)]
    found.warnings, found.rigs = list(map(str, table.warnings)), fitting_rigs(table, found.columns)
    runs = _runs(table, found.data, content, folder)
    found.runs = len(set(runs.ids.tolist())) if runs else 0
    is_averaged = runs.averaged if runs else "window" in found.data
    if is_averaged or (any(x.is_clock for x in found.columns) and len(table) >= _FEWEST_SAMPLES):
        whole = {key: x for key, x in found.data.items() if key not in ("window", "id", "exclude")}
        whole["average_by"] = whole.get("average_by", "file" * (found.files > 1)) or True
        if drawn := runs if runs and is_averaged else _runs(table, whole, content, folder):
            used = columns_of(content).values() if "rig" in content else ()
            found.logs = _logs(drawn, found.columns, [channel, *drawn.watched, *used])
            for trace in found.logs.traces if found.logs and drawn is not runs else ():
                trace.windows.clear()
    return found


def _cell(cell: object) -> str:
    return "" if pd.isna(cell) else f"{cell:.10g}" if isinstance(cell, float) else str(cell)[:60]


def _look_at_file(found: Reading, data: Content) -> None:
    if not (spec := validate(DataSpec, data)).file:
        return
    paths = files_of(spec.file)
    found.files = len(paths)
    if is_mat(content := read_bytes(paths[0])):
        found.sheets = Workspace(content, spec.transpose).choices()
        return
    if is_workbook(content):
        found.sheets = sheet_titles(content)
        grid = split_workbook(
            content, spec.sheet[0] if isinstance(spec.sheet, list) and spec.sheet else spec.sheet
        )[0]
    else:
        text = "\n".join(decode(content, spec.encoding)[0].split("\n", 200)[:200])
        grid = split_text(text, spec.delimiter, spec.decimal, False)
    for number, row in zip(grid.numbers[:_RAW_ROWS], grid.rows, strict=False):
        found.raw.append([str(number), *map(_cell, row[:_RAW_COLUMNS])])


def _runs(table: Table, data: Content, content: Content, folder: Path) -> Runs | None:
    """None if the keys are faulty, which the study reports when it is run."""
    inputs = {}
    with contextlib.suppress(InputError):
        inputs = spec_of({"inputs": content.get("inputs", {})}).inputs
    with contextlib.suppress(InputError):
        return Runs(table, validate(DataSpec, data | {"stations": {}}), folder, inputs)
    return None


def _logs(runs: Runs, columns: list[Column], wanted: list[str | None]) -> Logs | None:
    channels = {x.column: x for x in columns if (x.usable or x.unit.gauge) and not (x.is_clock or x.is_label)}
    warmest = [name for name, x in channels.items() if x.measures("K")]
    if not (channel := next((x for x in (*wanted, *warmest, *channels) if x in channels), None)):
        return None
    runs.watched = {channel: 1}
    with contextlib.suppress(InputError):
        if (found := averaging_of(runs)) and found.traces:
            samples = Samples(runs.whole, [log.rows for log in runs.logs])
            return Logs(
                channel,
                found.axis,
                found.traces,
                [log.name for log in runs.logs],
                *usual_extents(samples, runs.clocks, len(runs.logs) > 1),
                {name: usual_range(samples, x) for name, x in channels.items()},
            )
    return None
