"""Runs with a column for each station along a tube, as one row for each station."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq.data._table import Table
from uq.data.logs._clock import Clock
from uq.exceptions import InputError, located
from uq.experiment._keys import DataSpec, InputSpec
from uq.experiment.runs._ids import AUTO, plain_keys, require_runs
from uq.experiment.runs._runs import Channel, Runs
from uq.propagation._reach import Groups
from uq.units._unit import Unit, parse_quantity, parse_unit, pretty

STATION, RUN = "station", "run"


class _Entry(NamedTuple):
    """One station's part of a new column."""

    column: str | None
    number: float
    unit: Unit


class Stations(Runs):
    """`wide` has the runs as they were read. The other columns repeat for each station."""

    def __init__(self, table: Table, spec: DataSpec, folder: Path, inputs: Mapping[str, InputSpec]) -> None:
        counts = {name: len(entries) for name, entries in spec.stations.items()}
        if len(set(counts.values())) > 1:
            raise InputError(f"stations: the lists must be equally long, but have {counts}")
        self._count = max(counts.values())
        labels = plain_keys(pd.Series(spec.stations.get(STATION, range(1, self._count + 1))))
        if len(set(labels)) < self._count:
            raise InputError(f"stations.{STATION}: a name occurs twice")
        # One station of a run is excluded as "3/2".
        single = [x for x in spec.exclude if any(str(x).endswith(f"/{label}") for label in labels)]
        whole = {"id": spec.id or ([] if spec.average_by or spec.window else [AUTO])}
        whole["exclude"] = [x for x in spec.exclude if x not in single]
        self.wide = wide = Runs(table, spec.model_copy(update=whole), folder, inputs)
        vars(self).update(vars(wide))
        self.samples = None
        self._entries: dict[str, list[_Entry]] = {}
        for name in filter(STATION.__ne__, spec.stations):
            with located(f"stations.{name}"):
                self._entries[name] = _entries(wide.table, spec.stations[name])
        self._run, self._station = np.divmod(np.arange(len(wide.ids) * self._count), self._count)
        ids = np.add.outer(
            wide.ids.astype(str).astype(object), np.array([f"/{x}" for x in labels], object)
        ).ravel()
        with located("exclude"):
            out = require_runs(single, ids) if single else np.zeros(len(ids), dtype=bool)
            if out.all():
                raise InputError("it leaves no run")
        self._run, self._station, self.ids = self._run[~out], self._station[~out], ids[~out]
        self.excluded_ids = np.concatenate([wide.excluded_ids.astype(object), ids[out]])
        if out.any():
            self.excluded = Table(pd.DataFrame(index=range(len(self.excluded_ids))))
        self.table = self._unfolded(labels)

    @property
    def unfolded(self) -> dict[str, str]:
        """Each column that has become part of another."""
        return {x.column: name for name, entries in self._entries.items() for x in entries if x.column}

    def _unfolded(self, labels: np.ndarray) -> Table:
        wide, gone = self.wide, self.unfolded
        kept = [column for column in wide.table.frame if column not in gone]
        if taken := [name for name in (*self._entries, STATION) if name in kept]:
            raise InputError(f"stations: {wide.table.source} has a column '{taken[0]}' already")
        table = wide.table.take(wide.samples.first) if wide.samples else wide.table
        table = replace(table, frame=table.frame[kept]).take(self._run)
        added = {STATION: labels[self._station]} | ({} if RUN in kept else {RUN: wide.ids[self._run]})
        added |= {name: self._stacked(entries) for name, entries in self._entries.items()}
        self._added = set(added)
        units = {
            name: entries[0].unit.text for name, entries in self._entries.items() if entries[0].unit.text
        }
        return replace(
            table,
            frame=table.frame.assign(**added),
            units={k: x for k, x in table.units.items() if k in kept} | units,
        )

    def _stacked(self, entries: list[_Entry]) -> np.ndarray:
        columns, first = np.empty((len(self.wide.ids), self._count)), entries[0].unit
        for index, (column, number, unit) in enumerate(entries):
            values = self.wide.numbers(column) if column else number
            columns[:, index] = values if unit.same_as(first) else unit.convert(values, first)
        return columns[self._run, self._station]

    @property
    def groups(self) -> Groups:
        return Groups(RUN, self._run, self.wide.ids)

    def varies_by_station(self, column: str) -> bool:
        return column == STATION or column in self._entries

    @property
    def averaged(self) -> bool:
        return self.wide.averaged

    @property
    def as_read(self) -> Runs:
        return self.wide

    def positions_of(self, ids: Sequence[Hashable]) -> np.ndarray:
        """The ids may be those of stations or of whole runs."""
        own = super().positions_of(ids)
        return np.where(own < 0, self.wide.positions_of(ids), self._run[own])

    def clock(self, column: str) -> Clock | None:
        found = None if column in self._added else self.wide.clock(column)
        return found and replace(found, seconds=found.seconds[self._run])

    def numbers(self, column: str) -> np.ndarray:
        column = self.table.resolve(column)
        return self.table.numbers(column) if column in self._added else self.wide.numbers(column)[self._run]

    def peek(self, column: str) -> np.ndarray | None:
        if column in self._added:
            return self.table.numbers(column) if column in self._entries else None
        return None if (values := self.wide.peek(column)) is None else values[self._run]

    def cells(self, column: str) -> pd.Series:
        if (column := self.table.resolve(column)) in self._added:
            return self.table.frame[column]
        return self.wide.cells(column).take(self._run).reset_index(drop=True)

    def channels(self, column: str) -> list[Channel]:
        if column not in self._added:
            return [Channel(column, None, 1.0)]
        entries = self._entries.get(column, [])
        return [
            Channel(x.column, index, (self._station == index) * (x.unit.scale / entries[0].unit.scale))
            for index, x in enumerate(entries)
            if x.column
        ]

    def in_rows(self, values: np.ndarray) -> np.ndarray:
        return values[self._run]


def _entries(table: Table, given: list[str]) -> list[_Entry]:
    entries = [_entry(table, text) for text in given]
    first = entries[0].unit
    for text, entry in zip(given, entries, strict=True):
        if entry.unit.dimension != first.dimension or bool(entry.unit.text) != bool(first.text):
            units = [pretty(x.text) or "no unit" for x in (first, entry.unit)]
            raise InputError(f"'{given[0]}' has {units[0]}, but '{text}' has {units[1]}")
        if entry.column and [x.column for x in entries].count(entry.column) > 1:
            raise InputError(f"the column '{entry.column}' is named twice, and would count as two readings")
    return entries


def _entry(table: Table, text: str) -> _Entry:
    if table.find(text) is None:
        with contextlib.suppress(InputError):
            return _Entry(None, *parse_quantity(text))
    column = table.resolve(text)
    with located(f"column '{column}'"):
        return _Entry(column, math.nan, parse_unit(table.units.get(column, "")))
