"""How a few single numbers, such as fitted constants, depend on each draw of each error."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from uq._uncertain import Uncertain
from uq.propagation._mixtures import linked
from uq.propagation._sources import Source, correlation_of_draws, matrix_root


class DrawEffects(NamedTuple):
    """A sparse matrix [number, draw] of one error's effects. Entries in the same place add up."""

    source: Source
    sources: Mapping[int, Source]  # as each number has it, since the degrees of freedom may differ
    numbers: np.ndarray
    draws: np.ndarray  # positions among `source.reach.groups`
    effects: np.ndarray
    correlated: Sequence[Source] = ()  # the errors whose draws were recombined to be independent


def by_draw(numbers: Sequence[Uncertain]) -> Iterator[DrawEffects]:
    """For each error that is drawn more than once. The work grows in step with the numbers' terms."""
    terms: dict[Source, list[tuple[int, Source, float]]] = defaultdict(list)
    for place, number in enumerate(numbers):
        for source, term in number.terms.items():
            if source.reach:
                terms[source].append((place, source, term))
    for errors in linked(terms):
        found = [_of_error([entry for source in sources for entry in terms[source]]) for sources in errors]
        yield from found if len(found) == 1 else _independent(found)


def _of_error(entries: Sequence[tuple[int, Source, float]]) -> DrawEffects:
    parts = []
    for place, source, term in entries:
        assert source.reach
        draws, weights = source.reach.weights()
        parts.append((np.full(len(draws), place), draws, term * weights))
    numbers, draws, effects = map(np.concatenate, zip(*parts, strict=True))
    return DrawEffects(entries[0][1], {place: x for place, x, _ in entries}, numbers, draws, effects)


def _independent(errors: Sequence[DrawEffects]) -> Iterator[DrawEffects]:
    sources = [x.source for x in errors]
    numbers, draws, effects = map(np.concatenate, zip(*(x[2:5] for x in errors), strict=True))
    owner = np.repeat(np.arange(len(errors)), [len(x.draws) for x in errors])
    distinct, place = np.unique(draws, return_inverse=True)
    root = matrix_root(correlation_of_draws(sources, distinct))
    mixes = np.broadcast_to(root, (len(distinct), len(errors), len(errors)))[place, owner]
    for column, error in enumerate(errors):
        yield DrawEffects(error.source, error.sources, numbers, draws, effects * mixes[:, column], sources)
