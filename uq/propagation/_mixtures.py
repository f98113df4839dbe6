"""What becomes of errors when rows are combined: by a total or a mean, by a fit, or side by side in a table.

A result keeps each error as a weighted sum of its draws (see `Reach`), so it stays correlated with the rows that it
came from, and with every other result of those rows.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uq._stacks import flip, orthogonalise
from uq._uncertain import Numbers, Uncertain, pick
from uq.propagation._across import Across
from uq.propagation._reach import Reach
from uq.propagation._sources import Fitted, Source, Terms, correlation_of_draws, matrix_root

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_DENSEST = 64  # entries for each row of the table, beyond which a product of mixtures is left in its factors


def by_error(sources: Iterable[Source]) -> list[list[Source]]:
    """The sources of each error: it may reach a result directly, and through several totals, means or fits."""
    routes = defaultdict(list)
    for source in sources:
        routes[source.name, source.systematic].append(source)
    return list(routes.values())


def draws_of(sources: Iterable[Source]) -> np.ndarray:
    return np.unique(np.concatenate([source.reach.draws() if source.reach else [0] for source in sources]))


def mixed_dof(source: Source, weights: csr_array) -> Any:
    """The Welch–Satterthwaite degrees of freedom of the sums `weights @ column`, for an error sized group by group."""
    if not (np.ndim(source.dof) and source.reach):
        return source.dof
    shares = summed_by_index(weights, source.reach).power(2)
    inverse = np.zeros(shares.shape[1])
    inverse[source.reach.index] = 1 / source.dof
    total = shares.sum(axis=1)
    # A fit's scatter is one estimate for all its runs.
    unsure = shares @ inverse * total if source.scatter_of else shares.power(2) @ inverse
    return np.divide(total**2, unsure, out=np.full(len(total), np.inf), where=unsure > 0)


def summed_by_index(weights: csr_array, reach: Reach) -> csr_array:
    """Add up the columns of `weights`, one for each row of the table, that have the same `reach.index`."""
    from scipy.sparse import csr_array

    count = len(reach.groups.keys) if reach.mixture is None else reach.mixture.shape[0]
    columns = np.broadcast_to(reach.index, weights.shape[1]).astype(weights.indices.dtype)[weights.indices]
    summed = csr_array((weights.data.copy(), columns, weights.indptr.copy()), (weights.shape[0], count))
    summed.sum_duplicates()
    return summed


def mixed_across(terms: Terms, across: Across, route: str) -> dict[Source, Numbers]:
    """The terms of a total, mean or running total of a column."""
    found: dict[Source, Numbers] = {}
    for routes in by_error(terms):
        mixing = [x for x in routes if x.reach and not across.groups.agree_on(x.reach.index)]
        found |= {source: across(terms[source]) for source in routes if source not in mixing}
        for level, (matrix, index) in enumerate(across.levels if mixing else ()):
            found |= _mix({source: terms[source] for source in mixing}, matrix, index, (route, level))
    return found


def _mix(terms: Terms, matrix: csr_array, index: np.ndarray, route: Hashable) -> dict[Source, Numbers]:
    """(matrix @ column)[index], for the routes of one error."""
    from scipy.sparse import csr_array

    found: dict[Source, Numbers] = {}
    parts = []
    dof: Numbers = math.inf
    for source, term in terms.items():
        assert source.reach
        weights = csr_array(
            (matrix.data * pick(term, matrix.indices), matrix.indices, matrix.indptr), matrix.shape
        )
        own, part = mixed_dof(source, weights), summed_by_index(weights, source.reach)
        if (mixture := source.reach.mixture) is not None:
            widest = int(np.diff(part.indptr).max())
            if np.diff(mixture.indptr)[part.indices].sum(dtype=float) > max(_DENSEST, widest) * len(index):
                for k in range(widest):
                    at = np.minimum(part.indptr[:-1] + k, part.nnz - 1)
                    reach = Reach(source.reach.groups, part.indices[at][index], mixture)
                    layer = replace(source, dof=pick(own, index), reach=reach, route=(route, source.route, k))
                    found[layer] = np.where(k < np.diff(part.indptr), part.data[at], 0.0)[index]
                continue
            part = part @ mixture
        parts.append(part)
        dof = np.minimum(dof, own)
    if parts:
        found |= as_unit_error(
            replace(source, dof=pick(dof, index), route=route), sum(parts[1:], parts[0]), index
        )
    return found


def as_unit_error(source: Source, mixture: csr_array, index: np.ndarray) -> dict[Source, Numbers]:
    """The weighted sums mixture[index], as a source of variance 1 and its term. The mixture is overwritten."""
    assert source.reach
    mixture.sum_duplicates()
    sizes = np.sqrt(mixture.power(2) @ np.ones(mixture.shape[1]))
    with np.errstate(all="ignore"):
        mixture.data /= np.repeat(sizes, np.diff(mixture.indptr))
    mixture.data[~np.isfinite(mixture.data)] = 0
    return {replace(source, reach=Reach(source.reach.groups, index, mixture)): sizes[index]}


def through_fit(terms: Terms, influence: np.ndarray, token: str) -> dict[Source, np.ndarray]:
    """The terms of `influence @ column`, where each has an entry for each of the few rows of `influence`.

    It may be a stack of fits of the same rows.
    """
    from scipy.sparse import csr_array

    found: dict[Source, np.ndarray] = {}
    for routes in by_error(terms):
        first = routes[0]
        moves = [influence * (terms[x][..., None, :] if np.ndim(terms[x]) else terms[x]) for x in routes]
        if first.reach is None:
            found[first] = moves[0].sum(axis=-1)
            continue
        if len(routes) == 1 and first.reach.is_each_row:
            draws, total = np.asarray(first.reach.index), moves[0]
        elif len(draws := draws_of(routes)):
            total = sum(_pulled(source, x, draws) for source, x in zip(routes, moves, strict=True))
        else:
            continue
        # Constants may correlate at −0.9999, so they are written in orthogonal sums (QR), which keeps their digits.
        basis, factor = orthogonalise(flip(total))
        count, groups, rows = factor.shape[-2], first.reach.groups, basis.size // len(draws)
        places = np.tile(draws, rows), len(draws) * np.arange(rows + 1)
        mixture = csr_array((flip(basis).ravel(), *places), (rows, len(groups.keys)))
        for j in range(count):
            reach = Reach(
                groups, np.arange(j, rows, count) if factor.ndim > 2 else j, mixture, is_fitted=True
            )
            found[replace(first, reach=reach, route=(token, j))] = factor[..., j, :]
    return found


def _pulled(source: Source, weights: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """Turn a weight for each row of the table (the last axis) into a weight for each of these draws."""
    from scipy.sparse import csr_array

    assert source.reach
    rows = weights.shape[-1]
    index, matrix = source.reach.factors(draws, rows)
    members = csr_array((np.ones(rows), index, np.arange(rows + 1)))
    return np.asarray(weights.reshape(-1, rows) @ members @ matrix).reshape(*weights.shape[:-1], len(draws))


def linked(sources: Iterable[Source]) -> list[list[list[Source]]]:
    """The sets of errors that are correlated, directly or through others; of each error, its routes."""
    left, sets = by_error(sources), []
    while left:
        members = [left.pop(0)]
        for routes in members:
            if partners := routes[0].partners:
                members += [x for x in left if x[0].name in partners]
                left = [x for x in left if x[0].name not in partners]
        sets.append(members)
    return sets


class Loadings(NamedTuple):
    """Sources as sums of independent draws."""

    matrices: dict[Source, csr_array]  # [row, column]
    columns: list[tuple[Source, np.ndarray]]  # each error, and those of its draws that have a column


def scaled(matrix: csr_array, factors: Numbers) -> csr_array:
    """Each row times its factor."""
    from scipy.sparse import csr_array

    data = matrix.data * np.repeat(np.broadcast_to(factors, matrix.shape[0]), np.diff(matrix.indptr))
    return csr_array((data, matrix.indices, matrix.indptr), matrix.shape)


def loadings(
    sources: Collection[Source], rows: int, densest: float = math.inf, partners: Sequence[Source] = ()
) -> Loadings:
    """`partners` are further errors that count in making the draws independent.

    A mixture with more than `densest` entries for each row counts as draws of its own, which is not exact.
    """
    from scipy.sparse import csr_array, diags_array, eye_array, hstack

    blocks, columns, width = {}, [], 0
    for errors in linked([*sources, *partners]):
        if not (present := [source for routes in errors for source in routes if source in sources]):
            continue
        draws = draws_of(present)
        root = matrix_root(correlation_of_draws([routes[0] for routes in errors], draws))
        start, width = width, width + len(errors) * len(draws)
        columns += [(routes[0], draws) for routes in errors]
        for i, routes in enumerate(errors):
            for source in filter(sources.__contains__, routes):
                index, matrix = (
                    source.reach.factors(draws, rows)
                    if source.reach
                    else (np.zeros(rows, int), csr_array([[1.0]]))
                )
                if np.diff(matrix.indptr)[index].sum(dtype=float) > densest * rows:
                    blocks[source] = width, eye_array(matrix.shape[0], format="csr")[index]
                    width += matrix.shape[0]
                    continue
                if len(errors) > 1:
                    mixes = (np.broadcast_to(root[..., i, j], draws.shape) for j in range(len(errors)))
                    matrix = hstack([matrix @ diags_array(x) for x in mixes], format="csr")
                blocks[source] = start, matrix[index]
    matrices = {
        source: csr_array((x.data, x.indices + start, x.indptr), (rows, width))
        for source, (start, x) in blocks.items()
    }
    return Loadings(matrices, columns)


def side_by_side(pieces: Sequence[tuple[np.ndarray, Uncertain]], rows: int, name: str) -> Uncertain:
    """One column for the whole table, from the results of fits that each hold for some of its rows."""
    values = np.full(rows, np.nan)
    slots = defaultdict(list)
    for positions, column in pieces:
        values[positions] = column.value
        for source, term in column.terms.items():
            is_own = source.reach and source.reach.is_fitted and not np.ndim(source.reach.index)
            route = (name, source.reach.index) if source.reach and is_own else source.route
            if isinstance(source.part, Fitted) and source.part.fit != source.input:
                part, scatter_of = Fitted(name, source.part.what), source.scatter_of and name
                source = replace(
                    source, input=name, part=part, pool=(name, source.error), scatter_of=scatter_of
                )
            elif source.declared_in:
                source = replace(
                    source, declared_in=name, pool=(name, source.label) if source.partners else source.pool
                )
            slots[replace(source, route=route)].append((positions, source, term))
    terms = {}
    for slot, found in slots.items():
        term, dof = np.zeros(rows), np.full(rows, np.inf)
        for positions, source, own in found:
            term[positions], dof[positions] = own, source.dof
        if all(not np.ndim(x.dof) and x.dof == found[0][1].dof for _, x, _ in found):
            dof = slot.dof
        reaches = [(positions, source.reach) for positions, source, _ in found if source.reach]
        terms[replace(slot, dof=dof, reach=_stacked(reaches, rows) if reaches else None)] = term
    return Uncertain(values, terms)


def _stacked(reaches: Sequence[tuple[np.ndarray, Reach]], rows: int) -> Reach:
    from scipy.sparse import vstack

    first = reaches[0][1]
    if first.mixture is None:
        return Reach.of(first.groups)
    index, starts = np.zeros(rows, dtype=int), {}
    mixtures: list[csr_array] = []
    for positions, reach in reaches:
        assert reach.mixture is not None
        if id(reach.mixture) not in starts:
            starts[id(reach.mixture)] = sum(x.shape[0] for x in mixtures)
            mixtures.append(reach.mixture)
        index[positions] = starts[id(reach.mixture)] + reach.index
    mixture = vstack(mixtures, format="csr") if len(mixtures) > 1 else first.mixture
    return Reach(first.groups, index, mixture, first.is_fitted)
