"""How well the declared errors explain the residuals, and how much scatter is left over."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uq._stacks import dot, each_run, flip, orthogonalise, solve, times
from uq.regression._least_squares import triangular_factor
from uq.regression._problem import Linearised, Problem
from uq.regression._weights import Shared, Weights, joined

_MOST_VARIABLES = 5


def _standard(x: np.ndarray) -> np.ndarray:
    span = np.ptp(x, axis=-1, keepdims=True)
    return (x - x.mean(axis=-1, keepdims=True)) / np.where(span, span, 1.0)


def _polynomials(fitted: np.ndarray, xs: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Smooth shapes: a cubic along the curve and, with several variables, quadratic in them all."""
    along = _standard(fitted)
    varying = [_standard(x) for x in xs if x.dtype.kind == "f" and np.ptp(x, axis=-1).any()][:_MOST_VARIABLES]
    pairs = itertools.combinations_with_replacement(varying, 2) if len(varying) > 1 else ()
    return [np.ones_like(along), along, along**2, along**2 * along, *(a * b for a, b in pairs)]


@dataclass(frozen=True)
class Smooth:
    """The smooth part of the errors that are carried.

    An effect that is computed from the readings carries their scatter, so in full it could pass for the
    scatter itself (Peelle's puzzle). An error that reaches only some runs, such as one tube's, is smoothed within
    them and keeps its step.
    """

    basis: np.ndarray  # [run, any], orthonormal: that of the Jacobian, and then the polynomials
    constants: int
    common: np.ndarray  # [any, error]: the effects on all runs, in that basis
    steps: Shared | None

    @staticmethod
    def of(problem: Problem, point: Linearised) -> Smooth:
        matrix, (effects, grouped) = problem.free_slopes(point), problem.sharing.carried(point.effects)
        count, is_needed = matrix.shape[-1], effects.shape[-1] or grouped is not None
        polynomials = _polynomials(point.target - point.residual, point.xs) if is_needed else []
        columns = np.concatenate(
            [np.moveaxis(matrix, -1, 0), *(np.broadcast_to(x, (1, *problem.shape)) for x in polynomials)]
        )
        basis, upper = orthogonalise(np.moveaxis(columns, 0, -1))
        # Where x has few levels the polynomials repeat each other, and what is left of them is rounding.
        directions, sizes, _ = np.linalg.svd(upper[..., count:, count:], full_matrices=False)
        basis[..., count:] = basis[..., count:] @ (directions * (sizes > 1e-8)[..., None, :])
        runs = tuple(range(effects.ndim - 1))
        partial = effects.any(axis=runs) & ~effects.all(axis=runs)
        steps = joined([effects[..., partial], grouped])
        return Smooth(
            basis,
            count,
            flip(basis) @ effects[..., ~partial],
            None if steps is None else _smoothed(steps, basis),
        )

    @property
    def shapes(self) -> np.ndarray:
        """The Jacobian's basis, and then as few effects as give the same covariance beyond it."""
        model, beyond = self.basis[..., : self.constants], self.basis[..., self.constants :]
        if not self.common.size:
            return model
        return np.concatenate(
            [model, beyond @ flip(triangular_factor(flip(self.common[..., self.constants :, :])))], -1
        )

    @property
    def effects(self) -> Shared | None:
        return joined([self.basis @ self.common, self.steps])


def _smoothed(steps: Shared, basis: np.ndarray) -> Shared:
    """Each column's least-squares fit by the basis, within the runs that it reaches."""

    def fitted(own: np.ndarray, values: np.ndarray) -> np.ndarray:
        return times(own, times(np.linalg.pinv(own, 1e-12), values))

    if isinstance(steps, np.ndarray):
        return flip(fitted(basis[..., None, :, :] * (flip(steps) != 0)[..., None], flip(steps)))
    matrix = steps.tocsc()
    matrix.eliminate_zeros()
    lengths = np.diff(matrix.indptr)
    for length in np.unique(lengths[lengths > 0]):
        at = matrix.indptr[:-1][lengths == length, None] + np.arange(length)
        matrix.data[at] = fitted(basis[matrix.indices[at]], matrix.data[at])
    return matrix.tocsr()


class Refitted(NamedTuple):
    chi_squared: Any
    leftover: np.ndarray  # each residual less the likeliest shared errors, in its own standard deviations
    amounts: np.ndarray  # of the Jacobian's basis
    weights: Weights
    gram: np.ndarray

    @property
    def deviance(self) -> Any:
        """−2 ln of the restricted likelihood, but for a constant."""
        return self.chi_squared + self.weights.log_determinant + np.linalg.slogdet(self.gram)[1]


@dataclass(frozen=True)
class Misfit:
    """χ² of residuals whose covariance is a diagonal plus shared effects, with the constants refitted."""

    residual: np.ndarray
    shapes: np.ndarray  # see `Smooth`
    constants: int
    declared: np.ndarray  # the random variance that each run has to itself
    shared: Shared | None  # effects that only some runs share
    scatter_scale: np.ndarray  # each run's scatter variance for a scatter of 1
    dof: int

    @staticmethod
    def of(problem: Problem, point: Linearised, scatter_scale: np.ndarray) -> Misfit:
        smooth, residual = Smooth.of(problem, point), point.residual
        shapes, steps = smooth.shapes, smooth.steps
        if problem.absorbed is not None:
            shapes, steps = smooth.basis[..., : smooth.constants], problem.absorbed
        dof = residual.shape[-1] - smooth.constants
        return Misfit(
            residual,
            shapes,
            smooth.constants,
            point.own,
            joined([point.shared, steps]),
            scatter_scale**2,
            dof,
        )

    def with_effects(self, effects: Shared | None) -> Misfit:
        return replace(self, shared=joined([self.shared, effects]))

    def refit(self, extra: Any) -> Refitted:
        """With the scatter variance `extra` added."""
        weights = Weights(np.sqrt(self.declared + each_run(extra) * self.scatter_scale), self.shared)
        shapes, residual = weights.whiten(self.shapes), weights.whiten(self.residual)
        gram = flip(shapes) @ shapes
        errors = np.arange(self.constants, gram.shape[-1])
        gram[..., errors, errors] += 1
        amounts = solve(gram, times(flip(shapes), residual))
        left = residual - times(shapes, amounts)
        chi2 = dot(left, left) + dot(amounts[..., errors], amounts[..., errors])
        return Refitted(
            chi2, left[..., : self.residual.shape[-1]], amounts[..., : self.constants], weights, gram
        )

    def extra_variance(self, guess: Any) -> Any:
        """The scatter variance that brings χ² down to its degrees of freedom (Paule–Mandel), or zero."""
        sizes = (
            np.where(self.declared.any(axis=-1, keepdims=True), self.declared, self.residual**2)
            / self.scatter_scale
        )
        least = np.where(self.declared.all(axis=-1), 0.0, 1e-10 * sizes.max(axis=-1))
        low, high, extra = least, np.full(least.shape, np.inf), np.maximum(guess, least)
        going = np.full(least.shape, True)
        for _ in range(100):
            chi2, left, _, weights, _ = self.refit(extra)
            going = going & ~((abs(chi2 / self.dof - 1) < 1e-10) | ((chi2 < self.dof) & (extra == least)))
            low, high = np.where(chi2 > self.dof, extra, low), np.where(chi2 > self.dof, high, extra)
            # Newton's method on 1/χ², which is a straight line when all runs have the same variance.
            fall = dot(left**2, self.scatter_scale / weights.sigma**2)
            new = np.maximum(extra + (chi2 / self.dof - 1) * chi2 / np.maximum(fall, 1e-300), least)
            is_sound = ((low < new) & (new < high)) | ((new == low) & (low == least))
            new = np.where(is_sound, new, (low + high) / 2)
            if not (going := going & (is_sound | ((low < new) & (new < high)))).any():
                break
            extra = np.where(going, new, extra)
        return extra[()]
