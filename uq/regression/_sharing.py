"""How the errors of a fit's columns fall on its runs."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._stacks import each_run, flip, times
from uq.propagation._mixtures import linked, loadings
from uq.propagation._sources import Source, correlated_pairs, cross_terms, independent
from uq.regression._weights import Shared, by_run, is_small, joined, variance_of

Effects = dict[Source, Any]

_DENSEST = 300  # entries for each run
_LEAST_OWN = 1e-6  # of a run's random variance, so that the covariance has an inverse


@dataclass(frozen=True)
class Sharing:
    """Random errors weight the runs. The rest are only carried through the estimate.

    Those are the systematic ones, those of earlier fits, and any that all the runs share, since no residual shows it.
    """

    shape: tuple[int, ...]  # of a column
    own: list[Source]  # random, and drawn for each run alone
    shared: dict[Source, Shared]  # random, and seen by several runs: [run, independent draw]
    is_private: np.ndarray  # whether only one run sees each of those draws
    common: dict[Source, Source]  # carried, and the same draw in all runs; each as any one run sees it
    grouped: dict[Source, Shared]  # carried, and drawn for groups of the runs

    @staticmethod
    def of(sources: Collection[Source], shape: tuple[int, ...]) -> Sharing:
        common = {x: x.take(0).take(0) for x in sources if _is_common(x)}
        rest = [source for source in sources if source not in common]
        carried = [x for x in rest if x.systematic or (x.reach and x.reach.is_fitted)]
        own: list[Source] = []
        random: list[Source] = []
        for errors in linked(source for source in rest if source not in carried):
            members = [source for routes in errors for source in routes]
            (own if all(x.reach and x.reach.is_each_row for x in members) else random).extend(members)
        shared, grouped = _loadings(random, shape[-1]), _loadings(carried, shape[-1])
        seen: Any = sum(abs(matrix) for matrix in shared.values())
        is_private = (seen > 0).sum(axis=0) <= 1 if shared else np.zeros(0, dtype=bool)
        return Sharing(shape, own, shared, is_private, common, grouped)

    def random(self, effects: Effects) -> tuple[np.ndarray, Shared | None]:
        """The variance that each run has to itself, and the effects that runs share."""
        own = {source: effects[source] for source in self.own if source in effects}
        variance = sum((x * x for x in own.values()), np.zeros(self.shape))
        variance = np.maximum(sum((cross for *_, cross in cross_terms(own)), variance), 0)
        if (matrix := self._summed(self.shared, effects)) is None:
            return variance, None
        private, shared = (_columns(matrix, which) for which in (self.is_private, ~self.is_private))
        return np.maximum(variance + variance_of(private), _LEAST_OWN * variance_of(shared)), joined([shared])

    def carried(self, effects: Effects) -> tuple[np.ndarray, Shared | None]:
        """The effects, made independent: [run, error] of those that all runs share, and of the others."""
        whole = independent(
            {one: effects[source] for source, one in self.common.items() if source in effects}
        )
        columns = np.empty((len(whole), *self.shape))
        for column, effect in zip(columns, whole, strict=True):
            column[...] = effect
        return np.moveaxis(columns, 0, -1), self._summed(self.grouped, effects)

    def likeliest(self, effects: Effects, pull: np.ndarray) -> Effects:
        """Each random error's likeliest draw in each run, where `pull` is V⁻¹ times the residuals."""
        draws = _with_partners({source: effects[source] * pull for source in self.own if source in effects})
        if (matrix := self._summed(self.shared, effects)) is not None:
            errors = times(flip(matrix), pull)
            draws |= {
                source: times(seen, errors) for source, seen in self.shared.items() if source in effects
            }
        return draws

    def likeliest_common(self, effects: Effects, pull: np.ndarray) -> Effects:
        """The same for the errors that all runs share, if they are in V."""
        alone = {
            one: each_run((effects[x] * pull).sum(axis=-1)) for x, one in self.common.items() if x in effects
        }
        return _with_partners(alone)

    def _summed(self, matrices: Mapping[Source, Shared], effects: Effects) -> Shared | None:
        parts = (
            by_run(x, np.broadcast_to(effects[s], self.shape)) for s, x in matrices.items() if s in effects
        )
        return functools.reduce(lambda a, b: b if a is None else a + b, parts, None)


def _is_common(source: Source) -> bool:
    return not (source.reach and np.ndim(source.reach.index) and np.ptp(source.reach.index, axis=-1).any())


def is_unstructured(source: Source) -> bool:
    """Whether the error is one draw for all the runs or one for each, so that it needs no matrix."""
    return bool(source.reach and source.reach.is_each_row and not source.systematic) or _is_common(source)


def _loadings(sources: list[Source], runs: int) -> dict[Source, Shared]:
    matrices = loadings(sources, runs, _DENSEST).matrices if sources else {}
    return {source: x.toarray() if is_small(*x.shape) else x for source, x in matrices.items()}


def _columns(matrix: Shared, which: np.ndarray) -> Shared:
    return matrix[..., which] if isinstance(matrix, np.ndarray) else matrix[:, which]


def _with_partners(alone: Effects) -> Effects:
    draws = dict(alone)
    for a, b, r in correlated_pairs(alone):
        draws[a], draws[b] = draws[a] + r * alone[b], draws[b] + r * alone[a]
    return draws
