"""The samples of each log that are averaged: its last ones, marked ranges or steady stretches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq._rounding import format_number
from uq.data._headers import is_unit
from uq.data._numbers import is_number
from uq.data._table import Table
from uq.data.logs._clock import HOURS, MINUTES, Clock, Clocks, duration, seconds_in
from uq.data.logs._stamps import is_stamp, parse_stamps
from uq.data.logs._steady import FEWEST_SAMPLES, Channel, Unsteady, find_plateaus
from uq.exceptions import InputError, listing, located, name_runs
from uq.experiment._keys import InputSpec, MarkSpec, WindowSpec
from uq.experiment.runs._ids import plain_keys
from uq.experiment.runs._logs import Log, require_order
from uq.experiment.runs._tables import load_table
from uq.experiment.runs._where import rows_with
from uq.notices._notice import Notice, at_place, notice
from uq.units._unit import parse_quantity, parse_unit

_ROUNDING = 1e-6  # seconds
_OVERLAP = (
    "{runs} {runs:shares|share} samples with another, so they are not independent; move the marks apart"
)
_SETTLING = (
    "{names} {names:is|are} still settling in {runs}, by more than the scatter of the mean; "
    "hold each setting for longer"
)


class Window(NamedTuple):
    log: int  # its position among the logs
    at: np.ndarray  # positions within the log
    name: object
    mark: int = -1  # the row of the marks


def needs_time(spec: WindowSpec) -> bool:
    return isinstance(spec.last, str) or isinstance(spec.length, str) or not (spec.last or spec.steady)


def _in_words(extent: int | str) -> str:
    return extent if isinstance(extent, str) else f"{extent} samples" if extent > 1 else "sample"


def described(spec: WindowSpec, by_run: bool) -> str:
    if spec.last:
        return f"Each run is the last {_in_words(spec.last)} of its log."
    if not spec.steady:
        source = Path(spec.file or spec.dataset or "the study").name
        return f"Each run is the range of its log that {source} marks."
    ranges = ", ".join(f"{name} within {size}" for name, size in spec.steady.items())
    return (
        f"Each run is {'the last stretch of its' if by_run else 'a stretch of the'} log that is steady for at least "
        f"{_in_words(spec.length)} ({ranges}), less what remains of the settling at its start."
    )


def _table_of(marks: list[MarkSpec]) -> Table:
    return replace(Table.from_frame(pd.DataFrame(mark.model_dump() for mark in marks)), source="marks")


class Cutter:
    """With `by_run`, each log is a run and gives one window or none. Otherwise each window is a run."""

    def __init__(self, spec: WindowSpec, table: Table, clock: Clock | None, by_run: bool) -> None:
        self.spec, self.table, self.clock, self.by_run = spec, table, clock, by_run
        self.warnings: list[Notice] = []
        self.channels: list[str] = []  # those that must be steady
        self.marks: Table | None = None

    def cut(
        self, logs: list[Log], inputs: Mapping[str, InputSpec], folder: Path, clocks: Clocks
    ) -> list[Window]:
        spec = self.spec
        form = spec.one_of("last", "steady", "marks", "dataset" if spec.dataset else "file")
        if (spec.length is None) == (form == "steady"):
            raise InputError(
                'steady and length go together, as in { steady = { T = "0.2 K" }, length = "60 s" }'
            )
        if needs_time(spec):
            self.clock = clocks.required()
        if form == "last":
            windows = self._last(logs)
        elif form == "steady":
            windows = self._steady(logs, inputs)
        else:
            self.marks = (_table_of(spec.marks) if spec.marks else load_table(spec, folder)).labelled(["run"])
            windows = list(self._marked(logs, self.marks))
        if self.clock:
            for window in windows:
                require_order(logs[window.log], window.at, self.clock, self.table)
        return windows

    def _axis(self, extent: int | str, log: Log) -> tuple[np.ndarray, float]:
        """Each sample's place, and the distance from first to last that the extent means."""
        if isinstance(extent, int):
            return np.arange(len(log.rows), dtype=float), extent - 1
        assert self.clock
        if not (length := duration(extent)) > 0:
            raise InputError(f"{extent} is not a positive time")
        return self.clock.measured()[log.rows], length

    def _last(self, logs: list[Log]) -> list[Window]:
        windows, short = [], []
        for i, log in enumerate(logs):
            times, length = self._axis(self.spec.last, log)
            at = np.arange(np.searchsorted(times, times[-1] - length - _ROUNDING), len(times))
            windows.append(Window(i, at, log.name if self.by_run else i + 1))
            step = np.ptp(times) / max(len(times) - 1, 1) if isinstance(self.spec.last, str) else 0
            if np.ptp(times) + 1.5 * step < length:
                short.append(windows[-1].name)
        if short:
            template = "the window is longer than the log of {runs}, so all of it is averaged; shorten `last`"
            self.warnings.append(notice("short-log", template, short))
        return windows

    def _channel(self, name: str, size: str, inputs: Mapping[str, InputSpec]) -> Channel:
        given = inputs.get(name, InputSpec())
        column = self.table.resolve(given.column or str(name if given.value is None else given.value))
        self.channels.append(column)
        self.warnings += self.table.warnings_for([column])
        number, unit = parse_quantity(size)
        if not number > 0:
            raise InputError("a range must be positive")
        if not unit.text:
            return Channel(self.table.numbers(column), number, False)
        own = parse_unit(given.unit or self.table.units.get(column, ""))
        if relative := unit.text == "%" != own.text:
            if own.offset:
                raise InputError(
                    f"a share of a reading in {own.text} depends on that scale's zero; give the range in K"
                )
        elif unit.dimension != own.dimension:
            has = f"is in {own.text}" if own.text else "has no unit; state one, or give a bare number"
            raise InputError(f"the range is in {unit.text}, but '{column}' {has}")
        limit = number * unit.scale / (1 if relative else own.scale)
        return Channel(
            self.table.numbers(column),
            limit * (1 if relative else unit.rotation.factor_to(own.rotation)),
            relative,
        )

    def _steady(self, logs: list[Log], inputs: Mapping[str, InputSpec]) -> list[Window]:
        sizes, extent, channels = self.spec.steady or {}, self.spec.length, []
        if isinstance(extent, int) and extent < FEWEST_SAMPLES:
            raise InputError(f"length must be at least {FEWEST_SAMPLES} samples")
        for name, size in sizes.items():
            with located(f"steady.{name}"):
                channels.append(self._channel(name, size, inputs))
        span = _in_words(extent)
        windows: list[Window] = []
        spikes: list[int] = []
        for i, log in enumerate(logs):
            times, length = self._axis(extent, log)
            found = find_plateaus(times, [replace(x, values=x.values[log.rows]) for x in channels], length)
            if isinstance(found, Unsteady) or not found:
                cause = f"it has no unbroken {span} of readings"
                if isinstance(found, Unsteady):
                    name, size = list(sizes.items())[found.channel]
                    number, unit = parse_quantity(size)
                    moves = f"{format_number(number * found.ranges, 3)} {unit.text}".strip()
                    cause = f"in its steadiest {span}, {name} moves by {moves}, and may move by {size}"
                self.warnings.append(
                    notice(
                        "no-window",
                        "{runs} {runs:has|have} no steady stretch, and {runs:is|are} left out: {causes}; "
                        "widen the range or shorten `length`, if that is steady enough",
                        [log.name],
                        "run" if self.by_run else "file",
                        causes=[cause],
                    )
                )
                continue
            for plateau in found[-1:] if self.by_run else found:
                windows.append(Window(i, plateau.rows, log.name if self.by_run else len(windows) + 1))
                spikes += log.rows[plateau.spikes].tolist()
                if names := [list(sizes)[j] for j in plateau.settling]:
                    self.warnings.append(notice("not-steady", _SETTLING, [windows[-1].name], names=names))
        if not windows:
            subject = f"run {logs[-1].name}" if self.by_run else logs[-1].name
            raise InputError(f"it leaves no run: {subject} has no steady stretch: {cause}")
        self.warnings += self.table.at_rows(
            sorted(spikes),
            "spike",
            "{row}{rows:|s} {rows} {rows:is a spike|are spikes}, left out of the averages; "
            "if the reading is real, widen the range in `steady`",
        )
        return windows

    def _marked(self, logs: list[Log], marks: Table) -> Iterator[Window]:
        key = marks.resolve("run")
        if (empty := marks.frame[key].isna().to_numpy()).any():
            raise InputError(f"{marks.place(int(empty.argmax()))} has no run")
        names = plain_keys(marks.frame[key])
        if not self.by_run:
            taken = np.zeros(len(logs[0].rows), dtype=bool)
            for name in pd.unique(names).tolist():
                rows = np.flatnonzero(names == name)
                yield (window := Window(0, self._within(logs[0], marks, rows), name, int(rows[0])))
                if taken[window.at].any():
                    self.warnings += at_place([notice("shared-samples", _OVERLAP, [name])], marks.source)
                taken[window.at] = True
            return
        found = list(map(np.flatnonzero, rows_with(marks, key, [log.name for log in logs])))
        if unmarked := [log.name for log, rows in zip(logs, found, strict=True) if not len(rows)]:
            if len(unmarked) == len(logs):
                raise InputError(
                    f"{marks.source} marks {name_runs(pd.unique(names))}, but the runs are {listing(unmarked)}; "
                    "for marks that cut one long log into runs, set average_by = false"
                )
            template = "left out {runs}: no row in {marks}; add one, or list {runs:it|them} in `exclude`"
            self.warnings.append(notice("no-window", template, unmarked, marks=marks.source))
        for i, (log, rows) in enumerate(zip(logs, found, strict=True)):
            if len(rows):
                yield Window(i, self._within(log, marks, rows), log.name, int(rows[0]))

    def _within(self, log: Log, marks: Table, rows: np.ndarray) -> np.ndarray:
        assert self.clock
        times, ranges = self.clock.seconds[log.rows], []
        for row in rows:
            columns = [marks.resolve(name) for name in ("start", "end")]
            with located(marks.place(row)):
                start, end = (
                    self._moment(marks, x, row, times, at) for x, at in zip(columns, (0, -1), strict=True)
                )
                if start > end:
                    raise InputError("it ends before it starts")
                ranges.append(np.arange(*np.searchsorted(times, [start - _ROUNDING, end + _ROUNDING])))
                if not len(ranges[-1]):
                    first, last = self.table.frame[self.clock.column].iloc[log.rows[[0, -1]]]
                    raise InputError(
                        f"no sample lies between its start and end; the log runs from {first} to {last}"
                    )
        return np.unique(np.concatenate(ranges))

    def _moment(self, marks: Table, column: str, row: int, times: np.ndarray, default: int) -> float:
        """Where the log has stamps, a number counts from its first sample. An empty cell is that end of the log."""
        assert self.clock
        if pd.isna(cell := marks.frame[column].iloc[row]):
            return times[default]
        text, span, unit = str(cell), (times[0], times[-1]), marks.units.get(column, "")
        if is_stamp(text):
            if self.clock.minutes or not MINUTES.fullmatch(unit):
                return self.clock.moment(text, span, hours=bool(HOURS.fullmatch(unit)))
            text = f"{parse_stamps(pd.Series([text]), minutes=True).seconds[0]} s"
        elif unit and is_number(text) and (is_unit(unit) or not isinstance(cell, str)):
            text = f"{marks.take([row]).numbers(column)[0] * seconds_in(unit)} s"
        return self.clock.moment(text, span) + (times[0] if self.clock.scale is None else 0)
