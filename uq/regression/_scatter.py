"""How well the declared errors explain the residuals, and how much scatter is left over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uq.regression._least_squares import orthogonalise, triangle


def shapes_of(matrix: np.ndarray, fitted: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the Jacobian, then the bends [shape, run] that systematic effects add to it.

    An effect that is computed from the readings carries their scatter, so in full it could pass for the
    scatter itself (Peelle's puzzle). Only its quadratic and cubic parts along the curve are kept. An error
    that reaches only some runs, such as one tube's, is smoothed within them and keeps its step.
    """
    along = (fitted - fitted.mean()) / (np.ptp(fitted) or 1.0)
    bends = [along**2, along**2 * along] if len(effects) and along.any() else []
    basis = orthogonalise(np.vstack([matrix.T, *bends]).T)[0].T
    model, beyond = np.split(basis, [matrix.shape[1]])
    partial = effects.any(axis=1) & ~effects.all(axis=1)
    steps = effects[partial]
    for step in steps:
        own = basis[:, step != 0]
        step[step != 0] = np.linalg.lstsq(own.T, step[step != 0])[0] @ own
    return np.vstack([model, triangle(effects[~partial] @ beyond.T) @ beyond, steps])


@dataclass(frozen=True)
class Misfit:
    """χ² of residuals whose covariance is a diagonal plus a low-rank term, with the constants refitted."""

    residual: np.ndarray
    shapes: np.ndarray  # see `shapes_of`
    constants: int
    declared: np.ndarray  # each run's random variance
    pattern: np.ndarray  # each run's scatter variance for a scatter of 1

    @property
    def dof(self) -> int:
        return len(self.residual) - self.constants

    def chi_squared(self, extra: float) -> tuple[float, float]:
        """χ² with the scatter variance `extra` added, and how fast it falls as that grows."""
        weights = 1 / (self.declared + extra * self.pattern)
        weighted = self.shapes * weights
        gram = weighted @ self.shapes.T
        errors = np.arange(self.constants, len(gram))
        gram[errors, errors] += 1
        norms = np.sqrt(np.diag(gram))
        amounts = np.linalg.lstsq(gram / np.outer(norms, norms), weighted @ self.residual / norms)[0] / norms
        squares = (self.residual - amounts @ self.shapes) ** 2 * weights
        return float(squares.sum() + np.sum(amounts[errors] ** 2)), float(squares @ (weights * self.pattern))

    def extra_variance(self, guess: float) -> float:
        """The scatter variance that brings χ² down to its degrees of freedom (Paule–Mandel), or zero."""
        least = 0.0 if self.declared.all() else 1e-10 * float(np.max(self.declared / self.pattern))
        low, high, extra = least, np.inf, max(guess, least)
        for _ in range(100):
            chi2, fall = self.chi_squared(extra)
            if abs(chi2 / self.dof - 1) < 1e-10 or (chi2 < self.dof and extra == least):
                break
            low, high = (extra, high) if chi2 > self.dof else (low, extra)
            # Newton's method on 1/χ², which is a straight line when all runs have the same variance.
            extra = max(extra + (chi2 / self.dof - 1) * chi2 / max(fall, 1e-300), least)
            if not (low < extra < high or extra == low == least):
                extra = (low + high) / 2
                if not low < extra < high:
                    return low
        return extra
