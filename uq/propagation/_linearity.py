"""Whether first order holds: each error is moved by its ±U in a few runs, and the change compared with the slopes.

This catches gross failures at a cost that does not grow with the table. Monte Carlo is the finer test.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from uq._uncertain import plain
from uq.formulas._tree import Call, unparse, walk
from uq.notices._notice import Notice, affecting, continued, merged, notice
from uq.propagation._across import Across
from uq.propagation._model import Held, Model, held_in
from uq.propagation._sources import HALF_WIDTHS, Label, Terms, coverage_factor, spread

_ALL_RUNS_UP_TO = 200
_STRETCHES = 50  # of a longer table, from each of which the most suspect runs are taken
_MOST_DRAWS = 2_000_000  # held at once
# Of U. A reciprocal passes it where its divisor's u is 17 % of its value.
_MISMATCH = 0.5
_AT_AN_EDGE = 3  # how much more a mismatch counts where the other side has no value
_NOISE = 1e-7  # of the model's like quantities: rounding, and the accuracy of fluid properties
_ROUNDING = 1e-12  # the same, between moves within one evaluation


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


def first_order_fails(model: Model, name: str, rows: np.ndarray) -> Notice:
    """However it was found. The analysis adds its own advice."""
    said = notice(
        "first-order-fails", "First order does not hold{in_runs}, so the ± gives the wrong interval."
    )
    return continued(model.about(rows, affecting(said, [model.written(name)])), *_log_means(model, name))


def _log_means(model: Model, name: str) -> Iterator[str]:
    for key, quantity in model.only([name]).quantities.items():
        for node in walk(quantity.tree) if quantity.tree else ():
            match node:
                case Call("/", (_, Call("ln" | "log", (Call("/", (a, b)),)))):
                    yield (
                        f"If {model.written(key)} holds a log mean, which is 0/0 at equal ends, write "
                        f"lmtd({unparse(a)}, {unparse(b)})."
                    )
                    return


def doubt_first_order(
    model: Model,
    held: Held,
    uncertainties: Mapping[str, tuple[np.ndarray, np.ndarray]],
    coverage: float,
    matters: Callable[[np.ndarray], np.ndarray] | None = None,
) -> list[Notice]:
    """`uncertainties` has each run's value and u of the quantities to check, and `held` is from the readings.

    `matters` picks the rows to name, given each one's mismatch: 0 where first order holds, NaN if not checked.
    """
    earlier = [(x, name) for name, q in model.quantities.items() if q.history for x in q.history.doubts]
    affected = model.dependents(uncertainties if earlier else ())
    doubts = [affecting(said, map(model.written, affected[name])) for said, name in earlier]
    names = [name for name in uncertainties if model.quantities[name].tree]
    labels = list(dict.fromkeys(source.label for source in model.sources))
    if not names or not labels or model.mixes_runs:
        return merged(doubts)
    with np.errstate(all="ignore"):
        sample = _sample([uncertainties[name] for name in names], len(model.runs))
        most = max(_MOST_DRAWS // (2 * len(labels) * (len(labels) + 2)), 1)
        k = float(coverage_factor(np.inf, coverage))
        parts = np.array_split(sample, -(-len(sample) // most))
        found = [_mismatches(model.take(part), held_in(held, part), names, labels, k) for part in parts]
    caveats = ["Only a sample of the runs was checked."] if len(sample) < len(model.runs) else []
    for name in names:
        value, u = (x[sample] for x in uncertainties[name])
        # A run with no result has a warning of its own.
        sampled = np.where(np.isfinite(value + u), np.concatenate([x[name] for x in found]), 0.0)
        if sampled.any():
            mismatch = np.full(model.shape, np.nan)
            mismatch[sample] = sampled
            if (wrong := matters(mismatch) if matters else mismatch > 0).any():
                flat = (
                    ["It gives u = 0 only because the slopes vanish."]
                    if (u[wrong[sample]] == 0).any()
                    else []
                )
                doubts.append(continued(first_order_fails(model, name, wrong), *flat, *caveats))
    return merged(doubts)


def matters_across(across: Across, terms: Terms, coverage: float, mismatch: np.ndarray) -> np.ndarray:
    """The rows whose mismatch is also large beside the U of their total or mean, which has these `terms`."""
    codes, counted = across.groups.codes, (across.counted != 0) & (across.groups.codes >= 0)
    wrong = counted & (mismatch > 0)
    # The rows that were checked stand for all those of their group.
    checked = np.bincount(codes[counted & ~np.isnan(mismatch)], minlength=len(across.counts))
    total = np.abs(across(np.where(wrong, mismatch, 0.0))) * (across.counts / np.maximum(checked, 1))[codes]
    is_large = total > _MISMATCH * coverage_factor(np.inf, coverage) * spread(terms).u
    return np.asarray(wrong & np.isin(codes, codes[is_large]))


def _mismatches(
    model: Model, held: Held, names: Sequence[str], labels: Sequence[Label], k: float
) -> dict[str, np.ndarray]:
    """How far each run's change is from what the slopes predict, in SI; 0 where that is near enough.

    All the moves are made in one evaluation, on copies of the runs with the axes [sign, move, run].
    There is a move for each error, then one of all together, which shows a product of two zeros, then a null one.
    """
    shape = (2, len(labels) + 2, len(model.runs))
    place = {label: index for index, label in enumerate(labels)}
    steps = {source: min(k, HALF_WIDTHS.get(source.distribution, k)) for source in model.sources}
    moves = np.zeros((len(labels), *shape))
    for source, step in steps.items():  # the parts of one error move together
        moves[place[source.label], :, place[source.label]] = [[step], [-step]]
        moves[place[source.label], :, -2] = [[step], [-step]]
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
        misses = np.abs(change - [expected, -expected])[:, :-2]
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
        allowed = _MISMATCH * np.linalg.norm(expected, axis=0) + _NOISE * size
        found[name] = np.where(mismatch > allowed, mismatch, 0.0)
        # With no slope at all, any change is a failure.
        moved_by = np.fmax.reduce(np.abs(change - change[0, -1]), axis=(0, 1))
        is_flat = ~expected.any(axis=0)
        found[name][is_flat] = np.where(moved_by > _ROUNDING * size, moved_by, 0.0)[is_flat]
    return found
