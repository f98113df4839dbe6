"""From a table of readings or logger samples to named runs."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uq._round_off import without_round_off
from uq._uncertain import Numbers
from uq.data._paths import is_stack
from uq.data._table import Table
from uq.data.logs._average import Samples, Scatters, split
from uq.data.logs._clock import Clock, Clocks
from uq.exceptions import InputError, located, name_runs
from uq.experiment._keys import DataSpec, InputSpec
from uq.experiment.runs._copies import without_copies
from uq.experiment.runs._ids import AUTO, ids_of, require_constant, require_runs
from uq.experiment.runs._logs import (
    Log,
    in_time_order,
    order_of_logs,
    order_of_rows,
    reset_warnings,
    resets_in,
    skip_warnings,
)
from uq.experiment.runs._places import place_of_rows, place_of_spans
from uq.experiment.runs._tables import load_table
from uq.experiment.runs._where import chosen
from uq.experiment.runs._windows import Cutter, Window, needs_time
from uq.notices._notice import notice
from uq.propagation._reach import Groups

_MOST_IDS = 8
_AS_NUMBERS = (
    "'{column}' is used as a number, so its labels {a} and {b} are equal there; to tell them apart in a formula, "
    "start the labels with a letter"
)


class Channel(NamedTuple):
    """A column of the log, as part of a column of the runs."""

    column: str
    station: int | None
    weight: Numbers  # in each row


class Runs:
    """The rows that a study keeps. With `average_by` or a window, a run is the mean of its samples."""

    def __init__(self, table: Table, spec: DataSpec, folder: Path, inputs: Mapping[str, InputSpec]) -> None:
        self.checksums = {table.source: table.checksum}
        own, table = set(table.frame), _with_quantities(table, inputs)
        for join in spec.join:
            with located("join"):
                other = _with_quantities(load_table(join, folder), inputs)
                table, self.checksums[other.source] = table.join(other, join.on), other.checksum
        self.joined = set(table.frame) - own  # these columns are no readings of a logger
        self._is_stack = is_stack(spec.file, folder)
        with located("average_by"):
            by = _averaged_by(
                table, "file" if spec.average_by is None and self._is_stack else spec.average_by
            )
        if not len(table):
            raise InputError(f"{table.source} has no rows")
        with located("time"):
            time = spec.time
            self.clocks = Clocks(
                table,
                time.column if time else None,
                time.unit if time else None,
                spec.dates,
                time.zone if time else None,
            )
        table = table.labelled([*(by or ()), *(("run", "id") if spec.id == [AUTO] else spec.id)])
        self.spec, self.whole, self.warnings = spec, table, list(table.warnings)
        self.rows: np.ndarray  # of `table`, in `whole`
        self.samples: Samples | None = None
        self.logs: list[Log] = []
        self.windows: list[Window] = []  # of each run
        self.watched: dict[str, float] = {}  # the columns that matter; the higher, the more worth a look
        self.is_by_run, self.is_reordered = by is not None, False
        self._scatters: dict[tuple[str, ...], Scatters] = {}
        parts = ["file"] * self._is_stack + ["sheet"] * isinstance(spec.sheet, list | tuple)
        is_averaged = by is not None or spec.window is not None
        rows, warnings = without_copies(self._wanted(), table, self.clocks, parts, by or [], is_averaged)
        self.warnings += warnings
        if not is_averaged:
            self._take_rows(rows)
        else:
            self._average(rows, by, folder, inputs)

    def _wanted(self) -> np.ndarray:
        table = self.whole
        if self.spec.where is None:
            return np.arange(len(table))
        with located("where"):
            keep = chosen(
                self.spec.where, lambda x: self._labels(table, table.resolve(x)), table.numbers, self._clock
            )
            if not np.any(keep):
                raise InputError(f"no row of {table.source} meets it")
        return np.flatnonzero(np.broadcast_to(keep, len(table)))  # no conditions keep every row

    def _labels(self, table: Table, column: str) -> pd.Series:
        labelled = table.labelled([column])
        self.warnings += labelled.warnings[len(table.warnings) :]
        return labelled.frame[column]

    def _clock(self, name: str) -> Clock | None:
        return self.clocks.of(column) if self.clocks.is_clock(column := self.whole.resolve(name)) else None

    def _name(self, table: Table, columns: list[str], default: np.ndarray) -> np.ndarray:
        """Set the ids, and give the mask of the runs that are kept."""
        with located("id"):
            ids = ids_of(table, columns, default)
        with located("exclude"):
            out = (
                require_runs(self.spec.exclude, ids) if self.spec.exclude else np.zeros(len(ids), dtype=bool)
            )
            if out.all():
                raise InputError("it leaves no run")
        self.is_counted = ids is default  # so the user has no such names for the runs
        self.ids, self.excluded_ids, self.excluded = ids[~out], ids[out], table.take(out)
        return ~out

    def _is_reset(self, rows: np.ndarray) -> bool:
        """Warn if the clock was put back among these rows, whose times then give neither order nor durations."""
        with located("time"):
            clock = self.clocks.required()
        resets = resets_in(rows, clock, self.clocks, any_cause=False)
        self.warnings += reset_warnings(resets, clock, self.whole)
        self.warnings += skip_warnings(rows, clock, self.whole, self.clocks)
        return bool(resets)

    def _take_rows(self, rows: np.ndarray) -> None:
        if self.clocks.is_stated and not self._is_reset(rows):
            with located("time"):
                order = order_of_rows(rows, self.whole, self.clocks, self.warnings)
            rows, self.is_reordered = rows[order], bool((np.diff(order) < 0).any())
        table = self.whole.take(rows)
        keep = self._name(table, self.spec.id, rows + 1)
        self.table, self.rows = table.take(keep), rows[keep]

    def _name_means(self, members: list[np.ndarray], table: Table, by: list[str]) -> np.ndarray:
        columns = self.spec.id or by
        if columns != [AUTO]:
            with located("id"):
                columns = list(map(table.resolve, columns))
        used = list(
            dict.fromkeys(
                [*by, *filter(None, map(table.find, ("run", "id") if columns == [AUTO] else columns))]
            )
        )
        keys = Samples(replace(table, frame=table.frame[used]), members)
        if self.spec.id and columns != [AUTO]:
            with located("id"):
                require_constant(keys.table, columns, by)
        keep = self._name(keys.means(used), columns, np.arange(1, len(members) + 1))
        if not keep.all():  # apart, since a bad cell in an excluded run must not stop the rest
            self.excluded = Samples(table, [members[i] for i in np.flatnonzero(~keep)]).means(table.frame)
        return keep

    def _average(
        self, rows: np.ndarray, by: list[str] | None, folder: Path, inputs: Mapping[str, InputSpec]
    ) -> None:
        table, window = self.whole, self.spec.window
        with located("time"):
            clock = self.clocks.own() if window or self.clocks.is_stated else None
        # Without dates, nothing says that one file goes on where another ends.
        apart = (
            window and (window.steady or window.last) and self._is_stack and not (clock and clock.first_day)
        )
        keys = by if by is not None else ["file"] if apart else []
        settings = {
            x: without_round_off(table.frame[x].to_numpy()) for x in keys if table.frame[x].dtype == float
        }
        table = replace(table, frame=table.frame.assign(**settings)) if settings else table
        members, warnings = split(replace(table, frame=table.frame[keys]).take(rows), keys)
        members = [rows[part] for part in members]
        self.warnings += warnings
        if by is None:
            logs = [
                Log(table.frame["file"].iloc[part[0]] if apart else table.source, part) for part in members
            ]
        else:
            members = list(itertools.compress(members, self._name_means(members, table, by)))
            logs = list(map(Log, self.ids.tolist(), members))
        self.logs, clock = self._in_order(logs, clock)
        self.windows = [Window(i, np.arange(len(log.rows)), log.name) for i, log in enumerate(self.logs)]
        cutter = None
        if window:
            with located("window"):
                self.windows = (cutter := Cutter(window, table, clock, self.is_by_run)).cut(
                    self.logs, inputs, folder, self.clocks
                )
            self.warnings += cutter.warnings
            self.watched = dict.fromkeys(cutter.channels, 2)
        self._gather(cutter.marks if cutter else None)

    def _in_order(self, logs: list[Log], clock: Clock | None) -> tuple[list[Log], Clock | None]:
        if clock is None:
            return logs, None
        try:
            with located("time"):
                logs = [in_time_order(x, clock, self.whole, self.clocks, self.warnings) for x in logs]
        except InputError:
            if self.clocks.is_clock(clock.column) or (self.spec.window and needs_time(self.spec.window)):
                raise
            return logs, None  # it was only named like a time, as that to fill a bucket is
        order = order_of_logs(logs, clock) if self.clocks.is_stated else np.arange(len(logs))
        self.is_reordered = bool((np.diff(order) < 0).any())
        return [logs[i] for i in order], clock

    def _gather(self, marks: Table | None) -> None:
        """The windows' samples as one table, with the columns that the windows bring."""
        members = [self.logs[x.log].rows[x.at] for x in self.windows]
        self.rows, counts = np.concatenate(members), [len(rows) for rows in members]
        table, members = self.whole.take(self.rows), np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        names = pd.Series([x.name for x in self.windows]).to_numpy()
        if marks is not None:
            self.checksums |= {marks.source: marks.checksum} if marks.checksum else {}
            self.warnings += marks.warnings
            own = [marks.resolve(name) for name in ("run", "start", "end")]
            table = table.beside(marks, np.repeat([x.mark for x in self.windows], counts), own)
        if not self.is_by_run:
            key = "run" if table.find("run") is None else "window"
            table = replace(table, frame=table.frame.assign(**{key: np.repeat(names, counts)}))
            self.spec = self.spec.model_copy(update={"id": []}) if self.spec.id == [AUTO] else self.spec
            keep = self._name_means(members, table, [key])
            self.is_counted = marks is None and not self.spec.id
            members = list(itertools.compress(members, keep))
            self.windows = list(itertools.compress(self.windows, keep))
        else:
            self.ids = names.astype(self.ids.dtype)
        self.samples = Samples(table, members)
        self.table, self.rows = self.samples.table, self.rows[self.samples.rows]

    @property
    def averaged(self) -> bool:
        return self.samples is not None

    @property
    def as_read(self) -> Runs:
        """Before any stations are made into rows."""
        return self

    @property
    def groups(self) -> Groups | None:
        """The rows of each run, if it has several."""
        return None

    @property
    def unfolded(self) -> dict[str, str]:
        return {}

    def name_runs(self, ids: Sequence[Hashable]) -> str:
        """These runs as the user knows them, for a notice; nothing if their ids do that."""
        runs, positions = self.as_read, self.positions_of(ids)
        if not runs.is_counted or (positions < 0).any():
            return ""
        positions = np.unique(positions)
        if not (samples := runs.samples):
            place = place_of_rows(runs.whole, runs.clocks, runs.rows[positions])
        elif runs.spec.window:
            first = samples.first[positions]
            spans = np.c_[runs.rows[first], runs.rows[first + samples.counts[positions] - 1]]
            place = place_of_spans(runs.whole, runs.clocks, spans)
        else:
            place = runs.whole.source if runs.whole.checksum else ""
        # A few keep their ids, which the tables show and `exclude` takes.
        return place and f"{name_runs(ids) if len(ids) <= _MOST_IDS else f'{len(ids)} runs'} ({place})"

    def positions_of(self, ids: Sequence[Hashable]) -> np.ndarray:
        """Among the runs as read; -1 for an id that is none of them."""
        return pd.Index(self.ids).get_indexer(pd.Index(ids))

    def varies_by_station(self, column: str) -> bool:
        return False

    def channels(self, column: str) -> list[Channel]:
        return [Channel(column, None, 1.0)]

    def in_rows(self, values: np.ndarray) -> np.ndarray:
        """Values of the runs as read, for each row."""
        return values

    def clock(self, column: str) -> Clock | None:
        """With each run's mean time, if the column is one of stamps or the stated time."""
        if self.whole.find(column) is None or (clock := self._clock(column)) is None:
            return None
        seconds = clock.seconds[self.rows]
        return replace(clock, seconds=self.samples.mean(seconds) if self.samples else seconds)

    def is_stamped(self, column: str) -> bool:
        return column in self.clocks.stamped

    def numbers(self, column: str) -> np.ndarray:
        """Stamps are in seconds."""
        column = self.table.resolve(column)
        self.warnings += self.table.warnings_for([column])
        if self.is_stamped(column) and (clock := self.clock(column)):
            if not self.logs and column in self.clocks.columns[-1:]:
                self._is_reset(np.sort(self.rows))
            return clock.measured()
        if pair := self.table.twin_labels(column):
            self.warnings.append(notice("label-or-number", _AS_NUMBERS, column=column, a=pair[0], b=pair[1]))
        return (self.samples or self.table).numbers(column)

    def peek(self, column: str) -> np.ndarray | None:
        """The numbers of a column that the study does not use, so with no warning. None if it holds others."""
        if self.table.frame[column].dtype.kind not in "fiu":
            return None
        with contextlib.suppress(InputError):
            return (self.samples or self.table).numbers(column)
        return None

    def cells(self, column: str) -> pd.Series:
        """Of each run, for choosing and grouping: labels as they were typed, or numbers."""
        column = self.table.resolve(column)
        if not self.samples:
            return self._labels(self.table, column)
        if column in self.table.typed and self.table.typed[column].whole.is_text:
            groups = self.table.spelled(column).groupby(self.samples.run)
            if groups.nunique().max() <= 1:  # or else they are readings
                self._labels(self.table, column)
                return groups.first().reset_index(drop=True)
        cells = self.samples.cells(column)
        return pd.Series(self.numbers(column)) if cells is None else cells

    def _times(self) -> np.ndarray | None:
        """Of the samples. A study that does not need them must not fail for them."""
        with contextlib.suppress(InputError):
            if clock := self.clocks.own():
                return clock.seconds[self.rows]
        return None

    def sampling(self, columns: list[str]) -> Scatters | None:
        """How well the means of these columns are known, if runs are averages."""
        if self.samples is None or not columns:
            return None
        if (key := tuple(columns)) not in self._scatters:
            self._scatters[key] = self.samples.scatters(
                columns, self.ids, bool(self.spec.window), self._times()
            )
        found = self._scatters[key]
        self.warnings += found.warnings  # only now: a drift in an input that no result uses is no concern
        self.watched = dict(zip(columns, found.drifts.mean(axis=0).tolist(), strict=True)) | self.watched
        return found


def _with_quantities(table: Table, inputs: Mapping[str, InputSpec]) -> Table:
    """A column whose unit the study states holds no labels."""
    stated = {table.find(x.column or name) for name, x in inputs.items() if x.unit and x.value is None}
    return replace(table, typed={name: x for name, x in table.typed.items() if name not in stated})


def _averaged_by(table: Table, given: object) -> list[str] | None:
    """The columns that tell runs apart: none if the whole table is one run, and None if rows are runs."""
    if given is None or isinstance(given, bool):
        return [] if given else None
    names: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError("it should be a column, a list of columns, or true for one run of all the rows")
    return list(dict.fromkeys(table.resolve(name) for name in names))
