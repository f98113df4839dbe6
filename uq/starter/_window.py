"""A window to propose for a log that drifts."""

from __future__ import annotations

import contextlib

import numpy as np

from uq.data._table import Table
from uq.data.logs._average import Samples, split
from uq.data.logs._clock import Clocks
from uq.exceptions import InputError
from uq.experiment._keys import DataSpec
from uq.starter import _toml as toml
from uq.starter._columns import Column

_MOST_RUNS = 30  # that are looked at
_FEWEST_SAMPLES = 15
_FEWEST_OF_A_LOG = 100  # fewer rows with times may well be a table of runs


def _rounded(number: float) -> str:
    return f"{float(f'{number:.1g}'):g}"


def propose(
    table: Table, columns: list[Column], by: list[str], clocks: Clocks
) -> tuple[list[str], list[str]]:
    """Lines for [data], switched off, and remarks. Neither if nothing drifts."""
    samples = Samples(table, split(table, by)[0][:_MOST_RUNS])
    readings = [x for x in columns if x.usable and not x.is_clock]
    readings = [x for x in readings if x.measures("K")] or readings
    if not readings or np.median(samples.counts) < _FEWEST_SAMPLES:
        return [], []
    drifts = samples.scatters([x.column for x in readings], samples.first).drifts
    if not drifts.any():
        return [], []
    channel = readings[int(drifts.sum(axis=0).argmax())]
    last, length = usual_extents(samples, clocks, bool(by))
    steady = {"steady": {channel.column: usual_range(samples, channel)}, "length": length}
    what = "the last such stretch of each run" if by else "a run of each such stretch"
    lines = [
        toml.line("window", {"last": last}, "averages only the end of the log", on=False),
        toml.line("window", steady, f"or {what}", on=False),
    ]
    drifting = drifts.sum(axis=0).max()
    where = f" in {drifting} of {'the first ' * (len(drifts) == _MOST_RUNS)}{len(drifts)} runs" if by else ""
    return lines, [f"'{channel.column}' drifts{where}; to average only the steady part, switch on one window"]


def plateaus(
    table: Table, columns: list[Column], readings: list[Column], spec: DataSpec
) -> dict[str, object]:
    """The window that finds where all the readings are steady; none unless the table is a log."""
    readings = [x for x in readings if x.usable]
    if len(table) < _FEWEST_OF_A_LOG or not readings or not (spec.time or any(x.is_clock for x in columns)):
        return {}
    samples = Samples(table, split(table, [])[0])
    step = _step(samples, Clocks(table, spec.time.column if spec.time else None, None, spec.dates))
    steady = {x.column: usual_range(samples, x) for x in readings}
    return {"steady": steady, "length": _extent(max(0.025 * len(table), 10), step)}


def usual_extents(samples: Samples, clocks: Clocks, by_run: bool) -> tuple[int | str, int | str]:
    """A window's `last`, and its `length`."""
    count, step = float(np.median(samples.counts)), _step(samples, clocks)
    return _extent(max(0.2 * count, 5), step), _extent(max((0.1 if by_run else 0.05) * count, 5), step)


def _step(samples: Samples, clocks: Clocks) -> float:
    with contextlib.suppress(InputError):
        if clock := clocks.own():
            return abs(float(np.median(np.diff(clock.measured()[samples.rows]))))
    return 0.0


def _extent(samples: float, step: float) -> int | str:
    return f"{_rounded(samples * step)} s" if step > 0 else int(float(_rounded(samples)))


def usual_range(samples: Samples, channel: Column) -> str:
    """Eight standard deviations of the noise, which second differences show without the drift; or more."""
    values, unit = samples.table.numbers(channel.column), channel.unit
    values = values[~np.isnan(values)]
    noise = 1.48 * np.median(np.abs(np.diff(values, 2))) / np.sqrt(6)
    usual = 0.2 / unit.scale if channel.measures("K") else 0.01 * np.abs(values).mean()
    return f"{_rounded(max(8 * noise, usual))} {unit.text_of_change}".strip()
