"""Whether first order holds: each error is moved by its ±U in a few runs, and the change compared with the slopes.

This catches gross failures at a cost that does not grow with the table. Monte Carlo is the finer test.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from uq._uncertain import plain
from uq.exceptions import name_runs
from uq.formulas._tree import Call, unparse, walk
from uq.propagation._model import Held, Model, held_in
from uq.propagation._sources import HALF_WIDTHS, Label, coverage_factor

_ALL_RUNS_UP_TO = 200
_STRETCHES = 50  # of a longer table, from each of which the most suspect runs are taken
_MOST_DRAWS = 2_000_000  # held at once
# Of U. A reciprocal passes it where its divisor's u is 17 % of its value.
_MISMATCH = 0.5
_AT_AN_EDGE = 3  # how much more a mismatch counts where the other side has no value
_NOISE = 1e-7  # of the model's like quantities: rounding, and the accuracy of fluid properties


def _sample(columns: Sequence[tuple[np.ndarray, np.ndarray]], runs: int) -> np.ndarray:
    """Slopes that are huge or vanish show in u, so take each stretch's extremes of u and of u/value."""
    if runs <= _ALL_RUNS_UP_TO:
        return np.arange(runs)
    length = runs // _STRETCHES
    starts, whole = length * np.arange(_STRETCHES), length * _STRETCHES
    found = [np.arange(whole, runs)]
    for value, u in columns:
        relative = np.abs(u / value)
        if np.isnan(relative.sum()):  # a run with no result would win every time
            u = np.nan_to_num(u, nan=np.nanmean(u) if np.isfinite(u).any() else 0)
            relative = np.nan_to_num(relative)
        u, relative = (x[:whole].reshape(_STRETCHES, length) for x in (u, relative))
        found += [starts + places for places in (u.argmax(axis=1), u.argmin(axis=1), relative.argmax(axis=1))]
    return np.unique(np.concatenate(found))


def _cure(model: Model, name: str, otherwise: str) -> str:
    for key, quantity in model.only([name]).quantities.items():
        for node in walk(quantity.tree) if quantity.tree else ():
            match node:
                case Call("/", (_, Call("ln" | "log", (Call("/", (a, b)),)))):
                    return (
                        f"If {key} holds a log mean, which is 0/0 at equal ends, write "
                        f"lmtd({unparse(a)}, {unparse(b)}); else {otherwise}"
                    )
    return otherwise[0].upper() + otherwise[1:]


def doubt_first_order(
    model: Model,
    held: Held,
    uncertainties: Mapping[str, tuple[np.ndarray, np.ndarray]],
    coverage: float,
    cure: str,
) -> Iterator[str]:
    """`uncertainties` has each run's value and u of the quantities to check, and `held` is from the readings."""
    yield from dict.fromkeys(
        line for x in model.quantities.values() if x.history for line in x.history.doubts
    )
    names = [name for name in uncertainties if model.quantities[name].tree]
    labels = list(dict.fromkeys(source.label for source in model.sources))
    if not names or not labels or model.mixes_runs:
        return
    with np.errstate(all="ignore"):
        sample = _sample([uncertainties[name] for name in names], len(model.runs))
        most = max(_MOST_DRAWS // (2 * len(labels) ** 2), 1)
        k = float(coverage_factor(np.inf, coverage))
        parts = np.array_split(sample, -(-len(sample) // most))
        found = [_fails(model.take(part), held_in(held, part), names, labels, k) for part in parts]
    for name in names:
        value, u = (x[sample] for x in uncertainties[name])
        # A run with no result, or with no slope at all, has a warning of its own.
        if (wrong := np.concatenate([x[name] for x in found]) & np.isfinite(value + u) & (u > 0)).any():
            among = f" (of {len(sample):,} checked)" if len(sample) < len(model.runs) else ""
            yield (
                f"{name}: first order does not hold in {name_runs(model.runs[sample[wrong]])}{among}: moving the "
                f"errors by ±U changes {name} quite otherwise than the slopes say. {_cure(model, name, cure)}."
            )


def _fails(
    model: Model, held: Held, names: Sequence[str], labels: Sequence[Label], k: float
) -> dict[str, np.ndarray]:
    """All the moves are made in one evaluation, on copies of the runs: [sign, error, run]."""
    shape = (2, len(labels), len(model.runs))
    place = {label: index for index, label in enumerate(labels)}
    steps = {source: min(k, HALF_WIDTHS.get(source.distribution, k)) for source in model.sources}
    moves = np.zeros((len(labels), *shape))
    for source, step in steps.items():  # the parts of one error move together
        moves[place[source.label], :, place[source.label]] = [[step], [-step]]
    draws = {source: moves[place[source.label]].ravel() for source in steps}
    copies = np.tile(np.arange(shape[2]), 2 * shape[1])
    moved = model.take(copies).evaluate(draws, held=held_in(held, copies)).values
    scope = model.evaluate(derivatives=True, held=held)
    found = {}
    for name in names:
        column, expected = model.column(scope, name), np.zeros(shape[1:])
        for source, term in column.terms.items():
            expected[place[source.label]] += steps[source] * term
        change = np.broadcast_to(moved[name], copies.shape).reshape(shape) - column.value
        misses = np.abs(change - [expected, -expected])
        lost = ~np.isfinite(misses)
        worst = np.where(lost.all(axis=0), np.inf, np.where(lost, 0, misses).max(axis=0))
        mismatch = np.linalg.norm(worst * np.where(lost.any(axis=0), _AT_AN_EDGE, 1), axis=0)
        dimension = model.quantities[name].kind.dimension
        like = [
            key for key, x in model.quantities.items() if x.kind.dimension == dimension and not x.kind.text
        ]
        size = functools.reduce(
            np.fmax, (np.abs(plain(scope.values[key])) for key in like), 0.0 if any(dimension) else 1.0
        )
        found[name] = mismatch > _MISMATCH * np.linalg.norm(expected, axis=0) + _NOISE * size
    return found
