"""The runs that one analysis uses, and their groups."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uq.data.logs._clock import Clock
from uq.exceptions import InputError, listing, located
from uq.experiment._groups import Group
from uq.experiment._keys import Selection
from uq.experiment._reduction import Reduction
from uq.experiment.runs._ids import plain_keys, require_runs
from uq.experiment.runs._where import chosen, is_among
from uq.notices._notice import Notice, notice


def numbers_of(reduction: Reduction, name: str) -> np.ndarray:
    quantity = reduction.quantities.get(name)
    if quantity and quantity.kind.text:
        raise InputError(f"{name} is text where a number is needed")
    column = quantity.column if quantity else name
    if reduction.runs and column is not None:
        return reduction.runs.numbers(column)
    return np.asarray(reduction.cells(name), float)


def _clock(reduction: Reduction, name: str) -> Clock | None:
    column = reduction.quantities[name].column if name in reduction.quantities else name
    return reduction.runs.clock(column) if reduction.runs and column else None


def rows_named(reduction: Reduction, names: list[Any]) -> np.ndarray:
    """The mask of these runs, which must exist or be excluded. With stations, a run is all its rows."""
    ids, runs, whole = reduction.ids, reduction.runs, reduction.each_run
    require_runs(
        names, np.concatenate([ids, runs.excluded_ids, *[whole.keys] * bool(whole.name)]) if runs else ids
    )
    return is_among(ids, names) | (is_among(whole.keys, names)[whole.codes] if whole.name else False)


def select(reduction: Reduction, spec: Selection) -> tuple[np.ndarray, np.ndarray]:
    """Masks of the runs that an analysis uses, and of those that it excludes by name."""
    ids = reduction.ids
    keep, out = np.ones(len(ids), dtype=bool), np.zeros(len(ids), dtype=bool)
    if spec.where is not None:
        with located("where"):
            keep &= chosen(
                spec.where,
                reduction.cells,
                functools.partial(numbers_of, reduction),
                functools.partial(_clock, reduction),
            )
            if not keep.any():
                raise InputError("no run meets it")
    if spec.exclude:
        with located("exclude"):
            out = rows_named(reduction, spec.exclude)
            if not (keep & ~out).any():
                raise InputError("it leaves no run")
    return keep & ~out, keep & out


def group_runs(reduction: Reduction, spec: Selection, by: Sequence[str]) -> tuple[np.ndarray, list[Group]]:
    """The positions of the runs used, and their groups, whose indices count within those positions."""
    used, out = select(reduction, spec)
    ids, by = reduction.ids, list(dict.fromkeys(by))
    with located("by"):
        keys = pd.DataFrame({name: np.asarray(reduction.cells(name)) for name in by}, index=range(len(ids)))
    if (empty := used & keys.isna().any(axis=1).to_numpy()).any():
        reduction.warnings.append(no_group(ids[empty], ", ".join(by)))
        used = used & ~empty
        if not used.any():
            raise InputError(f"by: no run has a value for {listing(by)}")
    gone = list(zip(ids[out].tolist(), map(tuple, keys[out].to_numpy(object)), strict=True))
    gone += _excluded_from_data(reduction, spec, by)
    groups = []
    for key, index in _members(keys[used]).items():
        named = {name: x.item() if isinstance(x, np.generic) else x for name, x in zip(by, key, strict=True)}
        groups.append(Group(named, index, tuple(run for run, row in gone if row is None or row == key)))
    return np.flatnonzero(used), groups


def no_group(runs: np.ndarray, by: str) -> Notice:
    return notice(
        "no-group",
        "There is no value for {by}{in_runs}, so whatever is grouped by it leaves {runs:that run|those runs} out. "
        "Fill it in.",
        runs,
        by=by,
    )


def _members(keys: pd.DataFrame) -> dict[tuple[Hashable, ...], np.ndarray]:
    """The rows with each combination of keys. Numbers sort by size; words stay in the file's order."""
    if not len(keys.columns):
        return {(): np.arange(len(keys))}
    tidy = pd.DataFrame({name: plain_keys(keys[name].to_numpy()) for name in keys})
    found = tidy.groupby(list(tidy), sort=False).indices
    members = [(key if isinstance(key, tuple) else (key,), index) for key, index in found.items()]
    numeric = all(dtype.kind in "fiu" for dtype in tidy.dtypes)
    return dict(sorted(members, key=lambda item: item[0] if numeric else item[1][0]))


def _excluded_from_data(reduction: Reduction, spec: Selection, by: Sequence[str]) -> list[tuple[Any, Any]]:
    """Each run that [data] excludes, with its group; None where its columns do not tell."""
    runs, quantities = reduction.runs, reduction.quantities
    if not runs or not len(runs.excluded_ids):
        return []
    table, ids = runs.excluded, runs.excluded_ids.tolist()

    def column(name: str) -> str:
        return table.resolve(str(quantities[name].column) if name in quantities else name)

    def cells(name: str) -> pd.Series:
        return table.labelled([column(name)]).frame[column(name)]

    keep = np.ones(len(ids), dtype=bool)
    try:
        if spec.where:
            keep = chosen(spec.where, cells, lambda x: table.numbers(column(x)))
        rows = pd.DataFrame({name: cells(name) for name in by}, index=range(len(ids))).to_numpy(object)
    except InputError:
        return [(run, None) for run in ids]
    return [(run, tuple(row)) for run, row, wanted in zip(ids, rows, keep, strict=True) if wanted]
