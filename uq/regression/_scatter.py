"""How well the declared errors explain the residuals, and how much scatter is left over."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


def steady_effects(
    effects: np.ndarray, from_y: np.ndarray, ratio: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Systematic effects [error, run] on the residuals, freed of the scatter in y.

    A percent error of an observed y carries that run's scatter, so it could pass for the scatter itself
    (Peelle's puzzle). Scaling its part in y by `ratio`, fitted over observed, removes that, but would put
    scatter into an offset. Each error gets whichever version lies nearer the model's own shapes, `basis`.
    """

    def left_over(rows: np.ndarray) -> np.ndarray:
        return np.linalg.norm(rows - (rows @ basis) @ basis.T, axis=1)

    scaled = effects + from_y * (ratio - 1)
    return np.where((left_over(scaled) < left_over(effects))[:, None], scaled, effects)


@dataclass(frozen=True)
class Misfit:
    """χ² of residuals whose covariance is a diagonal plus a low-rank term, with the constants refitted."""

    residual: np.ndarray
    shapes: np.ndarray  # [shape, run]: an orthonormal basis of the Jacobian, then each systematic effect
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
