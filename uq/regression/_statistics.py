"""How well a curve describes the runs, and which runs stand out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from uq._stacks import dot, norm, orthogonalise
from uq.regression._estimate import Estimate
from uq.regression._least_squares import linear_step
from uq.regression._robust import outlier_limit
from uq.regression._weights import Weights

WITHIN = (10.0, 20.0, 30.0)
FALSE_ALARMS = 0.01  # of a test behind a warning, so that all together stay below 5 %


def deviations(predicted: np.ndarray, observed: np.ndarray, within: Sequence[float]) -> dict[str, float]:
    """Scores of (predicted − observed)/observed, as fractions. They are unknown if an observation is zero."""
    size = np.abs(relative := _relative(predicted, observed))
    scores = {"mean_deviation": float(relative.mean()), "mean_absolute_deviation": float(size.mean())}
    for percent in within:
        scores[f"within_{percent:g}"] = (
            math.nan if np.isnan(size).any() else float(np.mean(size <= percent / 100))
        )
    return scores


def correlation(a: np.ndarray, b: np.ndarray) -> float:
    if not (np.ptp(a) and np.ptp(b)):
        return math.nan
    a, b = a - a.mean(), b - b.mean()
    norm = math.sqrt(a @ a) * math.sqrt(b @ b)
    return min(max(float(a @ b) / norm, -1.0), 1.0) if norm else math.nan


def r_squared(y: np.ndarray, fitted: np.ndarray) -> float:
    if not np.ptp(y):
        return math.nan
    return 1 - float(np.sum((y - fitted) ** 2) / np.sum((y - y.mean()) ** 2))


def goodness(y: np.ndarray, fitted: np.ndarray, found: Estimate) -> dict[str, float]:
    """Statistics in the coordinates of the fit. r and R² are unweighted, whatever the method."""
    from scipy.special import chdtrc

    squares, optimum = float(np.sum((y - fitted) ** 2)), found.optimum
    dof = optimum.dof or math.nan
    return {
        "r": correlation(y, fitted),
        "r_squared": r_squared(y, fitted),
        "residual_sd": math.sqrt(squares / (found.dof or math.nan)),
        "dof": found.dof,
        "chi2_per_dof": float(optimum.chi_squared / dof),
        "chi2_p_value": float(chdtrc(dof, optimum.chi_squared)),
        "scatter": float(optimum.scatter),
    } | ({"offset_scatter": float(optimum.offsets.size)} if optimum.offsets else {})


@dataclass(frozen=True)
class Diagnostics:
    studentized: np.ndarray
    leverage: np.ndarray
    cooks_distance: np.ndarray
    outlier: np.ndarray

    @property
    def influential(self) -> np.ndarray:
        return self.cooks_distance > 1

    def is_alarming(self, dof: int) -> bool:
        """Whether an outlier is so far out that a warning is due."""
        far = np.abs(self.studentized[self.outlier])
        return bool(len(far) and far.max() > outlier_limit(len(self.outlier), dof - 1, FALSE_ALARMS))


def diagnose(found: Estimate, robust: bool = False) -> Diagnostics:
    """Externally studentized residuals with Bonferroni's limit, leverage and Cook's distance.

    The closed forms of Belsley, Kuh and Welsch (1980), from the fit's own basis. statsmodels would refit once for
    each run, and takes a second to import.
    """
    point, runs, dof = found.point, len(found.leftover), found.dof
    with np.errstate(all="ignore"):
        # Each run is judged alone, by all that it may scatter.
        step = found.optimum.step
        if step.weights.shared is not None:
            step = linear_step(point.matrix, point.residual, Weights(step.weights.total))
        leverage = dot(step.basis, step.basis)
        # Rounding is no evidence against a run, and nor is a residual that its declared errors allow.
        visible = np.abs(point.residual) > 1e-10 * np.abs(point.target).max()
        if dof < 2 or not visible.any():
            unknown = np.full(runs, np.nan)
            return Diagnostics(unknown, leverage, unknown, np.zeros(runs, dtype=bool))
        left = point.residual / step.weights.sigma
        left = left - step.basis @ (step.basis.T @ left)
        is_pinned = leverage > 1 - 1e-10  # the curve passes through such a run, whatever it reads
        inner = np.where(is_pinned, np.nan, left / np.sqrt(left @ left / dof * (1 - leverage)))
        cooks = np.where(is_pinned, np.inf, inner**2 * leverage / (1 - leverage) / len(found.constants))
        outer = inner * np.sqrt((dof - 1) / np.maximum(dof - inner**2, 1e-12))
        if robust:
            outer = point.residual / found.optimum.sigma
        beyond = np.abs(outer) > outlier_limit(runs, dof - 1)
        outlier = beyond & visible & (point.residual**2 > 4 * point.declared * (1 - leverage))
        outlier &= robust | (found.leftover**2 > 4 * (1 - leverage))
    return Diagnostics(outer, leverage, cooks, outlier)


def last_term(design: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The length of what the last column adds to a least-squares fit of y, and the p of its t test."""
    basis, upper = orthogonalise(design / norm(design.T))
    if not abs(upper[-1, -1]) > 1e-10:  # as with a square term and only two values of x
        return 0.0, 1.0
    along, dof = basis.T @ y, len(y) - design.shape[1]
    with np.errstate(all="ignore"):
        return float(abs(along[-1])), two_sided(along[-1] / norm(y - basis @ along) * math.sqrt(dof), dof)


def package_statistics(
    residuals: np.ndarray, r_squared: float, constants: int, can_be_level: bool
) -> dict[str, float]:
    """What a statistics package prints for an unweighted fit. The residuals are in the order of the runs.

    F tests the curve against a constant y, so that must be one of the curves that the model allows.
    """
    from scipy.special import fdtrc

    runs, explained = len(residuals), np.float64(r_squared)
    dof, slopes = runs - constants or math.nan, constants - 1 or math.nan
    with np.errstate(all="ignore"):
        ratio = explained / slopes / ((1 - explained) / dof) if can_be_level and explained >= 0 else math.nan
        likelihood = -runs / 2 * (np.log(2 * np.pi * np.mean(residuals**2)) + 1)
        return {
            "adjusted_r_squared": float(1 - (1 - explained) * (runs - 1) / dof),
            "f_statistic": float(ratio),
            "f_p_value": float(fdtrc(slopes, dof, ratio)),
            "aicc": float(2 * constants * runs / (dof - 1) - 2 * likelihood) if dof > 1 else math.nan,
            "durbin_watson": durbin_watson(residuals),
        }


def durbin_watson(residuals: np.ndarray) -> float:
    return float(np.sum(np.diff(residuals) ** 2) / (residuals @ residuals))


def extreme_deviations(predicted: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    size = np.abs(_relative(predicted, observed))
    return {"rms_deviation": float(np.sqrt(np.mean(size**2))), "max_deviation": float(size.max())}


def _relative(predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where(observed == 0, np.nan, (predicted - observed) / np.abs(observed))


def two_sided(t: float, dof: float) -> float:
    from scipy.special import stdtr

    return float(2 * stdtr(min(dof, 1e12), -abs(t)))
