"""Least squares for given weights, with exact Jacobians."""

from __future__ import annotations

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._stacks import Unsolved, each_run, entries, flip, norm, orthogonalise, solve, times
from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.exceptions import listing
from uq.regression._weights import Weights

Predict = Callable[[Any], Any]  # constants -> the model at each run

# Below this ratio of singular values, rounding decides the constants. NIST's Filip has 2e-10.
_SINGULAR = 1e-13
_ROUNDING = 1e-13
_HALVINGS = 20  # of a step in a stack, which has no other way to search


def as_variables(values: Sequence[float] | np.ndarray) -> list[Uncertain]:
    """The values as variables to differentiate by, keyed by position."""
    return [Uncertain(value, {index: 1.0}) for index, value in enumerate(entries(np.asarray(values)))]


def jacobian(result: Value, count: int, shape: tuple[int, ...]) -> np.ndarray:
    """[run, constant], for runs of this shape."""
    matrix = np.moveaxis(np.zeros((count, *shape)), 0, -1)
    for index, slope in terms_of(result).items():
        if index < count:
            matrix[..., index] = slope
    return matrix


def triangular_factor(matrix: np.ndarray) -> np.ndarray:
    """The small R with RᵀR = matrixᵀ matrix, found without squaring the condition number."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


class NotConverged(Unsolved):
    """The search found no minimum from its start."""


@dataclass(frozen=True)
class Step:
    """The weighted linear problem at one point."""

    delta: np.ndarray  # the Gauss–Newton step
    size: Any  # how far the step moves the weighted residuals
    unidentifiable: np.ndarray  # for each constant, whether the data cannot tell it from others
    basis: np.ndarray  # orthonormal, spanning the whitened Jacobian
    inverse: np.ndarray  # from amounts of the basis to constants
    weights: Weights

    @functools.cached_property
    def influence(self) -> np.ndarray:
        """[constant, run]: the change in each constant for a unit change of each residual."""
        sigma = self.weights.sigma
        return self.inverse @ flip(self.basis[..., : sigma.shape[-1], :]) / sigma[..., None, :]


def linear_step(matrix: np.ndarray, residual: np.ndarray, weights: Weights) -> Step:
    """By QR of the scaled columns, which does for any model what centring does for a line."""
    design = weights.whiten(matrix)
    norms = norm(flip(design))
    if (bad := ~(np.isfinite(norms).all(axis=-1) & np.isfinite(residual).all(axis=-1))).any():
        raise NotConverged("the fit did not converge: the model has no finite value or slope on the way", bad)
    norms[norms == 0] = 1
    design /= norms[..., None, :]
    basis, upper = orthogonalise(design)
    _, values, directions = np.linalg.svd(upper)
    lost = values <= _SINGULAR * values[..., :1]
    unidentifiable = ((np.abs(directions) > 1e-4) & lost[..., None]).any(axis=-2)
    inverse = np.linalg.pinv(upper, _SINGULAR) if lost.any() else np.linalg.inv(upper)
    along = times(flip(basis), weights.whiten(residual))
    delta = times(inverse, along) if lost.any() else solve(upper, along)
    return Step(
        delta / norms, norm(times(upper, delta)), unidentifiable, basis, inverse / norms[..., None], weights
    )


def require_distinct(step: Step, names: Sequence[str]) -> None:
    failed = step.unidentifiable.any(axis=-1)
    lost = [name for index, name in enumerate(names) if step.unidentifiable[..., index].any()]
    if len(lost) == 1:
        raise Unsolved(
            f"the constant {lost[0]} has no effect on the model here, so the data cannot identify it; "
            "fix it, or try other starting values",
            failed,
        )
    if lost:
        raise Unsolved(
            f"the constants {listing(lost)} cannot be told apart: the data identify only a combination "
            "of them. Fix one, simplify the model, or try other starting values",
            failed,
        )


@dataclass(frozen=True)
class Objective:
    """The weighted sum of squares of target − predict(constants), within bounds."""

    predict: Predict
    target: np.ndarray
    weights: Weights
    lower: np.ndarray
    upper: np.ndarray

    def residuals(self, theta: np.ndarray) -> np.ndarray:
        return self.weights.whiten(self.target - self.predict(entries(theta)))

    def misfit(self, theta: np.ndarray) -> Any:
        """The root of the sum of squares."""
        size = norm(self.residuals(theta))
        inside = np.all((theta >= self.lower) & (theta <= self.upper), axis=-1)
        return np.where(inside & np.isfinite(size), size, np.inf)[()]

    def _slopes(self, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        result = self.predict(as_variables(theta))
        return jacobian(result, theta.shape[-1], self.target.shape), self.target - plain(result)

    def noise(self, theta: np.ndarray, matrix: np.ndarray) -> Any:
        """The size of the weighted residuals that rounding alone would leave, cancelling terms included."""
        sizes = _ROUNDING * np.abs(self.target) + 1e-15 * times(np.abs(matrix), np.abs(theta))
        return norm(sizes / self.weights.sigma)

    def _polish(self, theta: np.ndarray, steps: int) -> tuple[np.ndarray, Any]:
        """Gauss–Newton steps while they shrink; returns the last one's size relative to the residuals."""
        misfit = self.misfit(theta)
        offset, going = np.full(np.shape(misfit), np.inf), np.full(np.shape(misfit), True)
        for _ in range(steps):
            matrix, residual = self._slopes(theta)
            if theta.ndim == 1 and not np.isfinite(matrix).all():
                return theta, np.inf
            noise, pull = self.noise(theta, matrix), times(flip(matrix), self.weights.solve(residual))
            is_held = ((theta <= self.lower) & (pull < 0)) | ((theta >= self.upper) & (pull > 0))
            step = linear_step(
                matrix * ~is_held[..., None, :] if is_held.any() else matrix, residual, self.weights
            )
            last, offset = (
                offset,
                np.where(going, np.maximum(step.size - noise, 0) / np.maximum(misfit, 1e-300), offset),
            )
            delta, is_searching = step.delta, (theta.ndim > 1) & (offset > 1e-7)
            for _ in range(_HALVINGS):
                is_better = (trial := self.misfit(theta + delta)) <= misfit * (1 + 1e-9) + noise
                if not (is_long := going & is_searching & ~is_better).any():
                    break
                delta = np.where(each_run(is_long), delta / 2, delta)
            going = going & (is_searching | (offset <= last)) & is_better
            theta, misfit = (
                np.where(each_run(going), theta + delta, theta),
                np.where(going, trial, misfit),
            )
            if not (going := going & (offset >= 1e-10)).any():
                break
        return theta, offset

    def minimise(self, start: np.ndarray) -> np.ndarray:
        # A model that is linear in its constants needs two steps. A stack can be searched in no other way.
        theta, offset = self._polish(start, 2 if start.ndim == 1 else 200)
        if np.all(offset < 1e-7):
            return theta
        if start.ndim > 1:
            raise NotConverged("the fit did not converge", ~(offset < 1e-7))
        bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        # The two methods fail from different starts, so each is the other's check.
        ends = [self._search(start, method) for method in (["trf", "dogbox"] if bounded else ["lm", "trf"])]
        theta, offset = self._polish(min(ends, key=self.misfit), 30)
        if not offset < 1e-4:
            raise NotConverged(
                "the fit did not converge from these starting values; try others, set bounds, "
                "or fix a constant"
            )
        return theta

    def _search(self, start: np.ndarray, method: str) -> np.ndarray:
        from scipy.optimize import least_squares

        def residuals(theta: np.ndarray) -> np.ndarray:
            return np.clip(np.nan_to_num(self.residuals(theta), nan=1e100), -1e100, 1e100)

        def slopes(theta: np.ndarray) -> np.ndarray:
            return np.clip(np.nan_to_num(self.weights.whiten(-self._slopes(theta)[0])), -1e100, 1e100)

        with warnings.catch_warnings(action="ignore"):
            found = least_squares(
                residuals,
                start,
                slopes,
                bounds=(self.lower, self.upper),
                method=method,
                x_scale="jac" if method == "lm" else np.where(start == 0, 1.0, np.abs(start)),
                ftol=1e-13,
                xtol=1e-13,
                gtol=1e-15,
                max_nfev=2000,
            )
        active = found.active_mask
        return np.where(active < 0, self.lower, np.where(active > 0, self.upper, found.x))
