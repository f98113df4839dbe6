"""Totals and means as inputs, after which any row of a model can be taken alone."""

from __future__ import annotations

import functools
from collections import defaultdict
from dataclasses import replace

import numpy as np

from uq._uncertain import Numbers, Uncertain
from uq.formulas._tree import Name
from uq.propagation._across import Across
from uq.propagation._linearity import doubt_first_order, matters_across
from uq.propagation._missing import Cause, find_causes
from uq.propagation._mixtures import as_unit_error, mixed_across, summed_by_index
from uq.propagation._model import History, Model, Quantity, RunId, as_input
from uq.propagation._reach import Groups, Reach
from uq.propagation._sources import Source, spread

REPEATS = "scatter of the repeats"
_COVERAGE = 0.95  # at which first order is checked


def settle(model: Model) -> Model:
    """The same model to first order. Its `whole` keeps the equations, for Monte Carlo."""
    if not any(quantity.across for quantity in model.quantities.values()):
        return model
    settled: dict[str, Quantity] = {}
    whole = dict(model.quantities)
    for name, quantity in model.quantities.items():
        if quantity.across:
            assert isinstance(quantity.tree, Name)
            before = replace(model, quantities=settled).only([quantity.tree.name])
            with np.errstate(all="ignore"):
                column, history = _across(
                    before, quantity.tree.name, quantity.across, name, model.written(name)
                )
            settled[name] = as_input(column, quantity.unit, quantity.kind, history)
            if quantity.across.repeats:  # the scatter is that of the readings as they stand
                whole[name] = settled[name]
        else:
            settled[name] = quantity
    return replace(model, quantities=settled, whole=replace(model, quantities=whole))


def _across(model: Model, of: str, across: Across, name: str, written: str) -> tuple[Uncertain, History]:
    scope = model.evaluate(derivatives=True)
    column = model.column(scope, of)
    value, kept, scatter = across(column.value), column.terms, {}
    if across.repeats:
        kept = {source: x for source, x in kept.items() if not _is_in_scatter(source, across, across.repeats)}
        scatter = _scatter(column.value - value, across, across.repeats, name)
    result = Uncertain(value, mixed_across(kept, across, name) | scatter)
    found = {of: (column.value, np.broadcast_to(spread(column.terms).u, value.shape))}
    matters = functools.partial(matters_across, across, result.terms, _COVERAGE)
    doubts = doubt_first_order(model, scope.held, found, _COVERAGE, matters)
    failed = _lacks(result)
    causes = (
        _causes(model, of, _lacks(Uncertain(column.value, kept)), across, written) if failed.any() else None
    )
    return result, History(
        None if causes is None else np.where(failed, causes, np.array(None)),
        tuple(model.remarks(scope)),
        tuple(doubts),
    )


def _lacks(column: Uncertain) -> np.ndarray:
    return ~np.isfinite(functools.reduce(np.add, column.terms.values(), column.value))


def _causes(model: Model, of: str, lacking: np.ndarray, across: Across, name: str) -> np.ndarray:
    """For each row, why its group may have no result."""
    groups, causes = across.groups, np.full(len(across.groups.keys) + 1, None, dtype=object)
    causes[:-1][across.counts == 0] = Cause(f"no row meets the condition of {name}")
    if across.repeats:
        causes[:-1][across.counts > 0] = Cause(f"{name} needs two repeats or more to find their scatter")
    undecided = np.isnan(across.counted)
    own = dict.fromkeys(np.flatnonzero(undecided).tolist(), Cause(f"the condition of {name} has no value"))
    own |= find_causes(model, of, lacking & (across.counted != 0))
    if across.is_local:
        return _causes_by_row(model, own, across, name)
    terms: dict[int, dict[RunId, Cause]] = defaultdict(dict)
    own = (
        {row: own[row] for row in np.intersect1d(list(own), across.feeders(groups.firsts)).tolist()}
        if across.level
        else own
    )
    for row, run in zip(rows := sorted(own), model.runs[rows].tolist(), strict=True):
        terms[groups.codes[row]][run] = own[row]
    for code, lacks in terms.items():
        causes[code] = _lacking(name, lacks)
    causes[-1] = Cause(f"{name} needs a value for {groups.name}")
    return causes[groups.codes]


def _causes_by_row(model: Model, own: dict[int, Cause], across: Across, name: str) -> np.ndarray:
    """Of a derivative, which lacks only its neighbours."""
    causes = np.full(len(across.counted), Cause(f"{name} has no second point within its span"), dtype=object)
    causes[across.counted == 0] = Cause(f"{name} leaves this row out")
    ((matrix, index),), rows = across.levels, sorted(own)
    by_place, places = matrix[:, rows].tocsr(), np.array(rows, dtype=int)
    for row in np.flatnonzero(np.diff(by_place.indptr)[index]):
        lacks = places[by_place.indices[slice(*by_place.indptr[index[row] :][:2])]]
        causes[row] = _lacking(
            name, dict(zip(model.runs[lacks].tolist(), map(own.__getitem__, lacks), strict=True))
        )
    causes[across.groups.codes < 0] = Cause(f"{name} needs a value for {across.groups.name}")
    return causes


def _lacking(name: str, rows: dict[RunId, Cause]) -> Cause:
    run, first = next(iter(rows.items()))
    return (
        first
        if first.text.startswith(f"{name} lacks")
        else Cause(f"{name} lacks row {run} ({first.text})", terms=rows)
    )


def _is_in_scatter(source: Source, across: Across, repeats: Groups) -> bool:
    """Whether the error is drawn anew for each repeat, so that their scatter already holds it."""
    if source.systematic or not source.reach:
        return False
    counted, mixture = (across.counted != 0) & (repeats.codes >= 0), source.reach.mixture
    index = np.broadcast_to(source.reach.index, counted.shape)[counted]
    seen = np.unique(index)
    if len(np.unique(index * len(repeats.keys) + repeats.codes[counted])) > len(seen):
        return False
    return mixture is None or np.bincount(mixture[seen].indices, minlength=1).max() <= 1


def _scatter(deviations: np.ndarray, across: Across, repeats: Groups, name: str) -> dict[Source, Numbers]:
    """s/√n (GUM 4.2.3). All such means mix the same draws, which gives them their covariance (GUM 5.2.3)."""
    ((matrix, index),) = across.levels
    weights, reach = matrix.copy(), Reach.of(repeats)
    weights.data *= deviations[weights.indices]
    mixture = summed_by_index(weights, reach)
    counts = np.diff(mixture.indptr)
    dof = np.maximum(counts - 1.0, 1)
    source = Source(
        REPEATS, repeats.name, False, None, dof[index] if np.ptp(dof) else dof[0], pool=REPEATS, reach=reach
    )
    ((source, size),) = as_unit_error(replace(source, route=name), mixture, index).items()
    return {source: size * np.where(counts > 1, np.sqrt(counts / dof), np.nan)[index]}
