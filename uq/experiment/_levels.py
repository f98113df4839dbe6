"""Whether a quantity is one value for each group of rows, as the mean of a run's stations is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from uq.experiment._keys import Selection
from uq.experiment._reduction import ALL, Reduction
from uq.experiment._selection import select
from uq.experiment.runs._stations import STATION
from uq.formulas._tree import names_in
from uq.notices._notice import Notice, notice
from uq.propagation._model import Model, Quantity
from uq.propagation._reach import Groups


def level_of(reduction: Reduction, name: str, by_errors: bool = True) -> Groups | None:
    """The largest groups within which neither its value nor its errors' sizes can vary; None if each row differs.

    They are those of a total, a mean, a fit or the runs with stations; and with `by_errors`, of a random error.
    """
    parts = _parts(reduction.quantities, name)
    candidates = [x.groups for x in parts if x.groups] + (
        [reduction.each_run] if reduction.each_run.name else []
    )
    if by_errors:
        sources = (c.source for x in parts if not x.history for c in x.components if not c.source.systematic)
        candidates += [source.reach.groups for source in sources if source.reach and source.reach.groups.name]
    for groups in sorted(dict.fromkeys(candidates), key=lambda x: len(x.keys)):
        if all(_is_constant(reduction, quantity, groups) for quantity in parts):
            return groups
    return None


def _parts(quantities: Mapping[str, Quantity], name: str) -> list[Quantity]:
    """The quantity and those that it is made of, within a row."""
    names = [name]
    for part in names:
        quantity = quantities[part]
        if quantity.tree and not quantity.across:
            names += [x for x in names_in(quantity.tree) if x in quantities and x not in names]
    return [quantities[part] for part in names]


def _is_constant(reduction: Reduction, quantity: Quantity, groups: Groups) -> bool:
    if reduction.runs and quantity.column and reduction.runs.varies_by_station(quantity.column):
        return groups.name == STATION and groups.agree_on(quantity.values)
    if quantity.groups:
        return groups.agree_on(quantity.groups.codes)
    sizes = (component.size for component in quantity.components)
    return not quantity.across and all(map(groups.agree_on, (quantity.values, *sizes)))


def once_each(positions: np.ndarray, level: Groups) -> np.ndarray:
    """Where among these rows each group comes first."""
    codes, first = np.unique(level.codes[positions], return_index=True)
    return np.sort(first[codes >= 0])


def model_by_level(model: Model, level: Groups | None, index: np.ndarray) -> Model:
    """Some of a model's rows, each of which stands for its group and has its name."""
    some = model if len(index) == len(model.runs) else model.take(index)
    if not level:
        return some
    return replace(
        some, runs=level.keys[level.codes[some.positions]], noun=noun_of(level, model.each_row.groups.keys)
    )


def noun_of(groups: Groups, ids: np.ndarray) -> str:
    """What a message calls one of these groups of the rows with these ids: "day", "T_e group", or nothing."""
    name = groups.name
    if name == ALL:
        return ""
    if name == "run" and len(groups.keys) < len(ids) and set(groups.keys.tolist()) & set(ids.tolist()):
        return "run group"  # since "run 2" is a row
    return name if re.fullmatch("[A-Za-z]{2,}[a-rt-z]", name) else f"{name.replace(', ', '/')} group"


def still_counted(
    reduction: Reduction, spec: Selection, name: str, positions: np.ndarray
) -> Iterator[Notice]:
    """An analysis chooses among results, so a row that it excludes still counts in the mean of its group."""
    if not spec.exclude:
        return
    out = np.flatnonzero(select(reduction, spec)[1])
    for key, quantity in reduction.needed_for([name]).quantities.items():
        if (across := quantity.across) and len(rows := np.intersect1d(out, across.feeders(positions))):
            yield notice(
                "still-counted",
                "{names} still {names:counts|count} {runs}. To leave {runs:it|them} out there too, use "
                "exclude in [data].",
                reduction.ids[rows],
                names=[quantity.written or key],
            )
