"""Whether a file's rows are runs or a logger's samples, and which column tells the runs apart."""

from __future__ import annotations

from dataclasses import dataclass, replace

from uq.data._labels import RUN_HEADER
from uq.data._table import Table
from uq.data.logs._clock import Clocks
from uq.exceptions import listing
from uq.experiment._keys import DataSpec
from uq.starter import _toml as toml
from uq.starter._columns import Column
from uq.starter._window import propose

_FEWEST_SAMPLES = 5  # with fewer, rows that share a run are more likely stations or sections


@dataclass(frozen=True)
class Rows:
    lines: list[str]  # of [data]
    summary: str
    keys: tuple[str, ...] = ()  # the columns that name the runs
    averaged: bool = False
    remarks: tuple[str, ...] = ()


def arrange(table: Table, columns: list[Column], several_files: bool, spec: DataSpec) -> Rows:
    rows = _by_columns(table, columns, several_files)
    if spec.window:
        if rows.averaged and not (spec.window.file and not several_files):
            return replace(
                rows, summary=f"each run is a window of the samples that share {listing(rows.keys)}"
            )
        return Rows([], f"each window of the {len(table)} samples is a run", averaged=True)
    if not (rows.averaged or (any(x.is_clock for x in columns) and not rows.keys)):
        return rows
    clocks = Clocks(table, spec.time.column if spec.time else None, None, spec.dates)
    lines, remarks = propose(table, columns, list(rows.keys), clocks)
    return replace(rows, lines=[*rows.lines, *lines], remarks=tuple(remarks))


def as_series(table: Table, keys: list[str]) -> Rows:
    """For a rig that follows its readings in time. `keys` tell its tests apart."""
    if not keys:
        return Rows([], f"the {len(table)} rows are the samples of one curve")
    lines = [toml.line("average_by", False, "the samples are kept as they are")]
    return Rows(lines, f"the samples that share {' and '.join(map(repr, keys))} are one curve", tuple(keys))


def _by_columns(table: Table, columns: list[Column], several_files: bool) -> Rows:
    files = ["file"] if several_files else []
    logged = any(x.is_clock for x in columns)
    named = [x.column for x in columns if RUN_HEADER.fullmatch(x.squashed) and not x.unit.text]
    named = [column for column in named if table.frame[column].notna().any()]
    table = table.labelled(named)
    for column in named:
        keys = table.frame[[*files, column]]
        if keys.notna().all(axis=None) and not keys.astype(str).duplicated().any():
            lines = [toml.line("id", _one_or_all([*files, column]), "names the runs")]
            if several_files:
                lines.append(toml.line("average_by", False, '"file" would make one run of each file'))
            return Rows(
                lines, f"each of the {len(table)} rows is a run, named by '{column}'", (*files, column)
            )
    hints = []
    for column in named[:1]:
        sizes = table.frame.groupby([*files, column], sort=False).size()
        if logged and sizes.median() >= _FEWEST_SAMPLES:
            return _averaged([*files, column], len(table), len(sizes))
        remark = "if the rows that share it are samples of one steady run"
        hints.append(toml.line("average_by", _one_or_all([*files, column]), remark, on=False))
    if several_files:
        return _averaged(files, len(table), table.frame["file"].nunique())
    summary = f"each of the {len(table)} rows is a run"
    if hints or logged:
        hints = hints or [toml.line("average_by", True, "if the whole file is one steady run", on=False)]
        return Rows(hints, f"{summary}; if they are samples, switch on average_by")
    return Rows(
        [toml.line("id", "?", "a column that names the runs; without one they count from 1", False)], summary
    )


def _one_or_all(keys: list[str]) -> str | list[str]:
    return keys if len(keys) > 1 else keys[0]


def _averaged(keys: list[str], rows: int, runs: int) -> Rows:
    remark = "a run is the mean of its samples, and their scatter becomes a random error"
    noun = "run" if runs == 1 else "runs"
    summary = f"{rows} samples are averaged into {runs} {noun} by {' and '.join(map(repr, keys))}"
    return Rows([toml.line("average_by", _one_or_all(keys), remark)], summary, tuple(keys), averaged=True)
