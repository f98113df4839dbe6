"""Whether groups share a constant. The systematic errors that they have in common cancel."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._uncertain import Uncertain, chain
from uq.display._records import Record, Tabular, jsonable
from uq.exceptions import AnalysisError, InputError
from uq.formulas._marked import quantity
from uq.propagation._by_draw import DrawEffects, by_draw
from uq.propagation._sources import Source, spread
from uq.regression._parameter import Parameter, covariance_factor, quoted_text

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_LEAST_OWN = 1e-14  # of a group's variance, so that groups with only shared errors can be solved for


@dataclass(frozen=True, repr=False)
class SharedConstant(Tabular):
    """Welch's test that all groups have one value of a constant, and that value if they do."""

    constant: str
    groups: int
    statistic: float
    dof: tuple[float, float]
    p_value: float
    common: Parameter

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self) | {"common": self.common.value, "common_u": self.common.u}])

    def to_dict(self) -> Record:
        common = {key: getattr(self.common, key) for key in ("value", "u", "interval")}
        return jsonable(vars(self) | {"common": common})

    def __repr__(self) -> str:
        verdict = "differ in" if self.p_value < 0.05 else "may share one"
        name = quantity(self.constant)
        common = "" if self.p_value < 0.05 else "; together " + name + f" = {quoted_text(self.common)}"
        return f"The {self.groups} groups {verdict} " + name + f" (p = {self.p_value:.2g})" + common + "."


def shared_constant(name: str, columns: Sequence[Uncertain], coverage: float) -> SharedConstant:
    from scipy.sparse import csr_array, hstack
    from scipy.special import fdtrc

    count = len(columns)
    if count < 2:
        raise InputError(f"a test of a shared {name} needs two fitted groups or more")
    randoms = [spread({s: x for s, x in column.terms.items() if not s.systematic}) for column in columns]
    if any(part.u <= 1e-12 * abs(column.value) for part, column in zip(randoms, columns, strict=True)):
        raise AnalysisError(f"a group has no scatter at all, so a shared {name} cannot be tested")
    values, errors = np.array([column.value for column in columns]), list(by_draw(columns))
    once = [Uncertain(0, {s: x for s, x in column.terms.items() if not s.reach}) for column in columns]
    matrices = [_matrix(error, count) for error in errors]
    wald = _wald(values, hstack([csr_array(covariance_factor(once)), *matrices], format="csc"))
    weights = np.array([part.u**-2 for part in randoms])
    weights /= weights.sum()
    unsure = float(np.sum((1 - weights) ** 2 / [part.dof for part in randoms]))
    statistic = wald / (count - 1) / (1 + 2 * (count - 2) * unsure / (count**2 - 1))
    dof = (count**2 - 1) / (3 * unsure) if unsure else math.inf
    terms = chain(0, zip(once, weights, strict=True)).terms
    for error, matrix in zip(errors, matrices, strict=True):
        terms |= _terms_of_mean(error, matrix, weights)
    common = Parameter.of(Uncertain(weights @ values, terms), coverage)
    p_value = float(fdtrc(count - 1, min(dof, 1e9), statistic))
    return SharedConstant(name, count, statistic, (count - 1, dof), p_value, common)


def _matrix(error: DrawEffects, groups: int) -> csc_array:
    """Its effects as [group, draw]."""
    from scipy.sparse import csc_array

    draws, columns = np.unique(error.draws, return_inverse=True)
    return csc_array((error.effects, (error.numbers, columns)), (groups, len(draws)))


def _wald(values: np.ndarray, effects: csc_array) -> float:
    """χ² about the generalised least-squares mean. The covariance, effects effectsᵀ, is never formed.

    Draws that reach one group add to its variance. The others are solved for with the mean, in a sparse system.
    """
    from scipy.sparse import block_array, csc_array, diags_array, eye_array
    from scipy.sparse.linalg import spsolve

    is_own = np.diff(effects.indptr) == 1
    own, total = (x.power(2).sum(axis=1) for x in (effects[:, is_own], effects))
    scale = np.sqrt(np.median(total))
    shared, ones = effects[:, ~is_own] / scale, csc_array(np.ones((len(values), 1)))
    variances = diags_array(np.maximum(own, _LEAST_OWN * total) / scale**2)
    system = block_array(
        [[variances, shared, ones], [shared.T, -eye_array(shared.shape[1]), None], [ones.T, None, None]],
        format="csc",
    )
    deviations = (values - values[0]) / scale
    return float(deviations @ spsolve(system, np.pad(deviations, (0, shared.shape[1] + 1)))[: len(values)])


def _terms_of_mean(error: DrawEffects, matrix: csc_array, weights: np.ndarray) -> dict[Source, float]:
    """As independent parts: each group's own draws, with their degrees of freedom, and those that groups share."""
    is_own, firsts = np.diff(matrix.indptr) == 1, matrix.indices[matrix.indptr[:-1]]
    variances = (matrix.T @ weights) ** 2
    own = np.bincount(firsts[is_own], variances[is_own], len(weights))
    parts = {group: own[group] for group in np.flatnonzero(own).tolist()} | {-1: variances[~is_own].sum()}
    return {
        replace(source, part=(source.part, group), reach=None, route=None, partners={}): math.sqrt(variance)
        for group, variance in parts.items()
        for source in [error.sources.get(group, error.source)]
    }
