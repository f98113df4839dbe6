"""`u` and `reconciled`, whose values depend on the stated errors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from uq._uncertain import Uncertain
from uq.exceptions import InputError
from uq.experiment._levels import level_of, noun_of, once_each
from uq.experiment._reduction import Reduction
from uq.experiment.equations._calls import argument, part
from uq.formulas._dimensions import Change, Kind
from uq.formulas._tree import Call, Name, Node, items_of, unparse
from uq.notices._notice import Notice, continued, notice
from uq.propagation._missing import find_causes
from uq.propagation._model import History, Model, Quantity
from uq.propagation._sources import covariance, spread
from uq.units._unit import TEMPERATURE

_FALSE_ALARMS = 0.05  # in all the runs together
_REPEATED = 1e-10  # a balance that adds less than this share of a variance only repeats the others

# The reduction with every error that reaches these quantities.
WithErrors = Callable[[Reduction, Sequence[str]], Reduction]


def _require_errors(reduction: Reduction, name: str, of: str, column: Uncertain) -> None:
    if not column.terms:
        of = reduction.quantities[of].written or of
        raise InputError(f"{name} needs the uncertainty of {of}, but no error under [errors] reaches it")


def define_uncertainty(reduction: Reduction, name: str, call: Call, with_errors: WithErrors | None) -> None:
    if call.keywords or len(call.args) != 1:
        raise InputError("u takes one quantity, as in u(Q)")
    of = argument(reduction, call.args[0])
    complete, own = with_errors(reduction, [of]) if with_errors else reduction, reduction.quantities[of]
    model = complete.model([of])
    _require_errors(reduction, name, of, column := model.columns([of])[of])
    with np.errstate(all="ignore"):
        size = np.where(np.isfinite(column.value), spread(column.terms).u, np.nan)
    history = History()
    if causes := find_causes(model, of, failed := ~np.isfinite(size)):
        size[failed], history = np.nan, History(np.array([*map(causes.get, range(len(size)))], dtype=object))
    change = Change.SURELY if own.kind.dimension == TEMPERATURE else Change.LIKELY
    kind = Kind(own.kind.dimension, change=change, rotation=own.kind.rotation)
    unit, level = kind.unit(own.unit.as_difference()), level_of(complete, of)
    reduction.quantities[name] = Quantity(unit, kind, size, groups=level, history=history, written=name)


def made_with_u(reduction: Reduction, model: Model, names: Sequence[str]) -> list[str]:
    """Those of these names that use u(x), which rightly has no error of its own."""
    calls = {name for name, call in reduction.library.across.items() if call.function == "u"}
    return [name for name in names if calls and calls & model.only([name]).quantities.keys()]


def define_reconciled(reduction: Reduction, name: str, call: Call, with_errors: WithErrors | None) -> None:
    """x − cov(x, g) cov(g)⁻¹ g for the balances g, in each row: VDI 2048's correction, carried through to x."""
    if call.keywords or len(call.args) != 2 or items_of(call.args[1]) == ():
        raise InputError(
            "reconciled takes a quantity and a list of balances that should be zero, as in "
            "reconciled(Q_hot, [Q_hot - Q_cold])"
        )
    trees = items_of(call.args[1]) or call.args[1:]
    of, *balances = (argument(reduction, tree) for tree in (call.args[0], *map(_as_difference, trees)))
    names = [of, *balances]
    columns = (with_errors(reduction, names) if with_errors else reduction).model(names).columns(names)
    x, *gaps = map(columns.__getitem__, names)
    for balance, gap in zip(balances, gaps, strict=True):
        _require_errors(reduction, name, balance, gap)
    with np.errstate(all="ignore"):
        gains, chi2, ranks = _solve(x, gaps)
    tree: Node = Name(of)
    for j, balance in enumerate(balances):
        tree = Call("-", (tree, Call("*", (part(reduction, name, f"gain {j}", gains[:, j]), Name(balance)))))
    own = reduction.quantities[of]
    reduction.quantities[name] = Quantity(own.unit, own.kind, tree=tree)
    dof = functools.reduce(np.minimum, (spread(gap.terms).dof for gap in gaps))
    for said in _test(reduction, name, balances, chi2, ranks, np.broadcast_to(dof, chi2.shape)):
        (reduction.warnings if said.level == "warning" else reduction.notes).append(said)


def _as_difference(tree: Node) -> Node:
    if isinstance(tree, Call) and tree.function in ("<", "<=", ">", ">=", "!="):
        raise InputError(f"a balance is something that should be zero, such as a - b, not {unparse(tree)}")
    return replace(tree, function="-") if isinstance(tree, Call) and tree.function == "==" else tree


def _solve(x: Uncertain, gaps: Sequence[Uncertain]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row: the gain of each balance, χ², and the number of independent balances."""

    def with_gaps(a: Uncertain) -> np.ndarray:
        return np.column_stack([np.broadcast_to(covariance(a.terms, b.terms), x.value.shape) for b in gaps])

    matrix, values = (
        np.stack([with_gaps(gap) for gap in gaps], axis=1),
        np.column_stack([g.value for g in gaps]),
    )
    sizes = np.sqrt(np.maximum(np.diagonal(matrix, axis1=1, axis2=2), 0))
    scales = np.nan_to_num(np.where(sizes > 0, 1 / sizes, 0.0))
    variances, axes = np.linalg.eigh(np.nan_to_num(matrix * scales[:, None] * scales[..., None], posinf=0))
    counts = variances > _REPEATED
    inverse = np.einsum("rij,rj,rkj->rik", axes, np.where(counts, 1 / variances, 0.0), axes)
    gains = np.einsum("ri,rij,rj->rj", with_gaps(x) * scales, inverse, scales)
    chi2 = np.einsum("ri,rij,rj->r", values * scales, inverse, values * scales)
    # No correction can close a balance that has no uncertainty, or one that contradicts the others.
    left = np.where(counts, 0.0, np.einsum("ri,rij->rj", values * scales, axes))
    is_beyond = ((sizes == 0) & (np.abs(values) > 0)).any(axis=1) | (np.abs(left) > 1e-3).any(axis=1)
    return np.nan_to_num(gains, posinf=0, neginf=0), np.where(is_beyond, np.inf, chi2), counts.sum(axis=1)


def _test(
    reduction: Reduction,
    name: str,
    balances: Sequence[str],
    chi2: np.ndarray,
    ranks: np.ndarray,
    dof: np.ndarray,
) -> Iterator[Notice]:
    """By χ², or by F where an error's size is itself an estimate; with Bonferroni's allowance for many runs."""
    from scipy.special import fdtrc

    rows, level = np.flatnonzero(~np.isnan(chi2)), level_of(reduction, name)
    if not len(rows := rows[once_each(rows, level)] if level else rows):
        return
    ids = level.keys[level.codes[rows]] if level else reduction.ids[rows]
    noun = noun_of(level, reduction.ids) if level else "run" * (len(reduction.ids) > 1)
    chi2, ranks = chi2[rows], np.maximum(ranks[rows], 1)
    p = fdtrc(ranks, np.minimum(dof[rows], 1e6), np.minimum(chi2, 1e12) / ranks)
    worst, fails = int(np.lexsort((-chi2, p))[0]), p < _FALSE_ALARMS / len(rows)
    listed = ", ".join(reduction.quantities[x].written or x for x in balances)
    bound = ("up to " if fails.any() else "at most ") * (len(rows) > 1)
    figure = (
        f"χ² is {bound}{chi2[worst]:.4g} with {ranks[worst]} degree{'s' * int(ranks[worst] > 1)} of freedom"
    )
    if not fails.any():
        template = "The readings meet [{balances}] = 0 within their errors: {figure}."
        yield notice("balances-close", template, balances=listed, figure=figure)
        return
    said = notice(
        "balances-fail",
        "The readings miss [{balances}] = 0 by more than their errors allow{in_runs}: {figure}.",
        ids[fails] if noun else (),
        noun or "run",
        balances=listed,
        figure=figure,
    )
    yield continued(said, "Do not trust what is reconciled with them there until the cause is found.")
