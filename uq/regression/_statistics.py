"""How well a curve describes the runs, and which runs stand out.

statsmodels takes most of a second to import, so each function imports what it needs. Simulations need none of it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from uq.regression._estimate import Estimate
from uq.regression._least_squares import linear_step
from uq.regression._robust import outlier_limit
from uq.regression._weights import Weights

if TYPE_CHECKING:
    from statsmodels.regression.linear_model import OLSResults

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


def scored(y: np.ndarray, fitted: np.ndarray, constants: int = 1) -> OLSResults:
    """statsmodels' results for a curve that is already fitted, by any method, with so many constants.

    It is told that there is an intercept, so that R² is about the mean of y for every model.
    """
    from statsmodels.regression.linear_model import OLS, OLSResults

    model = OLS(y, fitted, hasconst=False)  # saves a search for one
    model.k_constant, model.df_model, model.df_resid = 1, constants - 1, len(y) - constants
    return OLSResults(model, np.ones(1))


def r_squared(y: np.ndarray, fitted: np.ndarray) -> float:
    return float(scored(y, fitted).rsquared) if np.ptp(y) else math.nan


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


def diagnose(found: Estimate) -> Diagnostics:
    """Externally studentized residuals with Bonferroni's limit, leverage and Cook's distance."""
    from statsmodels.regression.linear_model import OLS

    robust = found.estimator.is_robust
    point, runs, dof = found.point, len(found.leftover), found.dof
    with np.errstate(all="ignore"):
        # Each run is judged alone, by all that it may scatter.
        step = found.optimum.step
        if step.weights.shared is not None:
            step = linear_step(point.matrix, point.residual, Weights(step.weights.total))
        influence = OLS(point.residual / step.weights.sigma, step.basis, hasconst=False).fit().get_influence()
        leverage = influence.hat_matrix_diag
        # Rounding is no evidence against a run, and nor is a residual that its declared errors allow.
        visible = np.abs(point.residual) > 1e-10 * np.abs(point.target).max()
        if dof < 2 or not visible.any():
            unknown = np.full(runs, np.nan)
            return Diagnostics(unknown, leverage, unknown, np.zeros(runs, dtype=bool))
        is_pinned = leverage > 1 - 1e-10  # the curve passes through such a run, whatever it reads
        inner = np.where(is_pinned, np.nan, influence.resid_studentized_internal)
        cooks = np.where(is_pinned, np.inf, influence.cooks_distance[0])
        # For these, and for its outlier test, statsmodels would refit once for each run (Belsley et al. 1980, 2.26).
        outer = inner * np.sqrt((dof - 1) / np.maximum(dof - inner**2, 1e-12))
        if robust:
            outer = point.residual / found.optimum.sigma
        beyond = np.abs(outer) > outlier_limit(runs, dof - 1)
        outlier = beyond & visible & (point.residual**2 > 4 * point.declared * (1 - leverage))
        for sizes in (
            x.typical for x in found.patterns if x.typical is not None
        ):  # few runs fix them at one end
            outlier &= np.abs(point.residual) > outlier_limit(runs, dof // 2) * sizes
        outlier &= robust | (found.leftover**2 > 4 * (1 - leverage))
    return Diagnostics(outer, leverage, cooks, outlier)


def package_statistics(
    y: np.ndarray, fitted: np.ndarray, constants: int, can_be_level: bool
) -> dict[str, float]:
    """What a statistics package prints for an unweighted fit. The runs are in the order in which they were taken.

    F tests the curve against a constant y, so that must be one of the curves that the model allows.
    """
    from statsmodels.stats.stattools import durbin_watson

    with np.errstate(all="ignore"):
        fit = scored(y, fitted, constants)
        has_r_squared = np.ptp(y) and fit.df_resid
        has_f = has_r_squared and can_be_level and fit.df_model and fit.ess >= 0
        return {
            "adjusted_r_squared": float(fit.rsquared_adj) if has_r_squared else math.nan,
            "f_statistic": float(fit.fvalue) if has_f else math.nan,
            "f_p_value": float(fit.f_pvalue) if has_f else math.nan,
            "aicc": float(fit.info_criteria("aicc")) if fit.df_resid > 1 else math.nan,
            "durbin_watson": float(durbin_watson(fit.resid)),
        }


def extreme_deviations(predicted: np.ndarray, observed: np.ndarray) -> dict[str, float]:
    size = np.abs(_relative(predicted, observed))
    return {"rms_deviation": float(np.sqrt(np.mean(size**2))), "max_deviation": float(size.max())}


def _relative(predicted: np.ndarray, observed: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where(observed == 0, np.nan, (predicted - observed) / np.abs(observed))


def two_sided(t: float, dof: float) -> float:
    """The p-value of a t statistic, at degrees of freedom that need not be whole."""
    from statsmodels.stats.contrast import ContrastResults

    return float(ContrastResults(t=t, df_denom=min(dof, 1e12)).pvalue)
