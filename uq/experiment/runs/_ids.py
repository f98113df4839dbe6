"""What runs are called."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.data._labels import number_of, twins
from uq.data._table import Table
from uq.exceptions import InputError, listing, name_runs, unknown
from uq.experiment.runs._where import is_among, require_one
from uq.propagation._reach import Groups

# As `id`, where there is no study to name one: a column headed "run" or "id", if it tells the rows apart.
AUTO = "<run or id>"


def plain_keys(cells: ArrayLike) -> np.ndarray:
    """Cells as they should appear in names and JSON: 7, not 7.0."""
    values = np.asarray(cells)
    if values.dtype.kind == "f":
        whole = np.all(np.abs(values) < 2**53) and np.all(values == np.round(values))
        return values.astype(np.int64) if whole else values
    return values if values.dtype.kind in "iub" else pd.Series(cells).astype(object).to_numpy()


def require_runs(wanted: list[Any], ids: np.ndarray) -> np.ndarray:
    """The mask of these runs, every one of which must exist."""
    mask = is_among(ids, wanted)
    if missing := [run for run in wanted if not is_among(ids[mask], [run]).any()]:
        raise InputError(f"there is no {name_runs(missing)}; the runs are {listing(pd.unique(ids))}")
    return mask


def require_constant(table: Table, columns: list[str], by: list[str]) -> None:
    """The mean of two names is no name."""
    for column in map(table.resolve, columns):
        cells = table.frame[column]
        values = cells.groupby([table.frame[key] for key in by]).nunique().max() if by else cells.nunique()
        if values > 1:
            raise InputError(
                f"'{column}' varies among the rows that are averaged into one run, so it cannot name the runs; "
                "leave id out, or add the column to average_by"
            )


def ids_of(table: Table, columns: list[str], default: np.ndarray) -> np.ndarray:
    if columns == [AUTO]:
        found = [table.frame[name] for name in filter(None, map(table.find, ("run", "id")))]
        columns = [str(cells.name) for cells in found if cells.is_unique and cells.notna().all()][:1]
    if not columns:
        return default
    keys = table.frame[list(dict.fromkeys(table.resolve(name) for name in columns))]
    if (empty := keys.isna().any(axis=1).to_numpy()).any():
        raise InputError(f"{table.place(int(empty.argmax()))} has no {listing(columns)}")
    ids = _joined([plain_keys(keys[name]) for name in keys])
    if not (index := pd.Index(ids)).is_unique:
        row = int(index.duplicated().argmax())
        raise InputError(
            f"{table.place(row)}: run {ids[row]} occurs twice; name more columns in id, or use average_by"
        )
    return ids


def position_of(run: object, runs: np.ndarray) -> int:
    """Where a run is, given its id or the id as typed."""
    if isinstance(run, float) and (equal := [x for x in runs.tolist() if number_of(x) == run]):
        run = require_one(run, equal) if twins(equal) else equal[0]
    for index, candidate in enumerate(runs.tolist()):
        if candidate == run or str(candidate) == str(run):
            return index
    raise unknown("run", run, runs.tolist())


def groups_of(columns: Mapping[str, ArrayLike], table: str) -> Groups:
    """The rows that agree in these columns, in order of appearance."""
    cells = [np.asarray(column) for column in columns.values()]
    codes = np.zeros(len(cells[0]), dtype=int)
    for column in cells:
        own, values = pd.factorize(column)
        known = (own >= 0) & (codes >= 0) & (column != "" if column.dtype == object else True)
        codes[known], codes[~known] = pd.factorize((codes * len(values) + own)[known])[0], -1
    if codes.max() < 0:
        raise InputError(f"{listing(list(columns))} is empty")
    groups = Groups(", ".join(columns), codes, np.arange(codes.max() + 1), table)
    return replace(groups, keys=_joined([plain_keys(column[groups.firsts]) for column in cells]))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    if len(parts) == 1:
        return parts[0]
    return np.array(["/".join(map(str, row)) for row in zip(*parts, strict=True)], dtype=object)
