"""Errors in x that are not small beside its range (Fuller, Measurement Error Models, 1987, 1.2 and 3.1).

The slopes of the model are then noisy themselves. The estimate needs the whole of that noise taken out, its variance
has a term of second order, and its interval is lopsided (Fieller).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from uq._stacks import dot, each_run, flip, times
from uq._uncertain import Numbers, plain
from uq.exceptions import AnalysisError
from uq.propagation._sources import covariance, matrix_root
from uq.regression._least_squares import Step, as_variables, jacobian
from uq.regression._problem import Linearised, NoisyX, Optimum, Problem, linearise
from uq.regression._sharing import Effects

_OVERSTATED = 0.025  # the chance below which small residuals are taken to show that the errors are overstated
_LEAST_SIGNAL = 0.02  # of the spread of the slopes
_NEGLIGIBLE = 0.005  # of a constant's random variance


def moment_factor(chi_squared: Any, dof: int) -> Any:
    """What the likeliest errors of x must be multiplied by to give Fuller's moment estimator.

    They are in proportion to the residuals, so where these happen to be small they would leave the slope flattened.
    """
    from scipy.special import chdtri

    return (dof + 1) / np.maximum(chi_squared, chdtri(dof, 1 - _OVERSTATED))


def second_order(
    problem: Problem, point: Linearised, step: Step, errors: list[Effects], removed: Any
) -> NoisyX | None:
    """`removed` is how many runs' worth of noise the estimate has taken out. None if it is too little to matter."""
    own = set(problem.sharing.own)
    residual, *noises = (
        {s: x for s, x in terms.items() if s in own} for terms in (point.effects, *errors[1:])
    )
    if not (noisy := [j for j, terms in enumerate(noises) if terms]):
        return None
    count, sigma = point.theta.shape[-1], step.weights.sigma
    observed = [plain(column) for column in problem.columns[1:]]

    def slopes(xs: Sequence[Any]) -> np.ndarray:
        """By constants that are scaled to have unit variance, to first order."""
        matrix = jacobian(problem.predict(as_variables(point.theta), xs), count, problem.shape) @ step.inverse
        return np.where(np.isfinite(matrix), matrix, point.matrix @ step.inverse)

    def by_x(j: int) -> np.ndarray:
        size = 1e-3 * np.sqrt(np.abs(covariance(noises[j], noises[j]))) + 1e-9 * np.abs(point.xs[j]) + 1e-300
        ends = (
            slopes([x + sign * size if k == j else x for k, x in enumerate(point.xs)]) for sign in (1, -1)
        )
        return np.subtract(*ends) / (2 * size * sigma)[..., None]

    def cells(rows: Iterable[Iterable[Numbers]]) -> np.ndarray:
        return np.stack([np.stack([np.broadcast_to(x, problem.shape) for x in row], -1) for row in rows], -2)

    gradients = np.stack(list(map(by_x, noisy)), -1)  # [run, constant, x]
    between = cells([covariance(noises[j], noises[k]) for k in noisy] for j in noisy)
    # The covariance of each run's slopes with its residual, and with themselves.
    cross = (gradients @ cells([covariance(noises[j], residual) / sigma] for j in noisy))[..., 0]
    share = (np.asarray(removed) / problem.shape[-1])[..., None, None]
    noise = share * np.einsum("...rix,...rjx->...ij", gradients @ between, gradients)
    if not (matters := np.abs(noise).max(axis=(-2, -1)) >= _NEGLIGIBLE / 4).any():
        return None
    design = step.weights.whiten(slopes(observed))
    spread = flip(design) @ design
    # Where the noise leaves no signal, the interval has no ends.
    root = np.linalg.inv(np.linalg.cholesky(spread))
    signals, directions = np.linalg.eigh(root @ (spread - noise) @ flip(root))
    gain = (
        flip(root) @ (directions / np.maximum(signals, _LEAST_SIGNAL)[..., None, :]) @ flip(directions) @ root
    )
    total = gain @ (spread + share * flip(cross) @ cross) @ gain
    linear, square = np.empty((2, *point.theta.shape))
    for j in range(count):
        row = step.inverse[..., j, :]
        sensitivity, direction = times(gain, row), times(total, row)
        direction = direction / each_run(dot(direction, row))
        weight = times(design[..., : problem.shape[-1], :], sensitivity) ** 2
        along, across = (np.einsum("...rix,...i->...rx", gradients, x) for x in (direction, sensitivity))
        mixed, moved = dot(across, times(between, along)), times(between, along)
        linear[..., j] = -2 * (
            dot(weight, times(cross, direction)) + share[..., 0, 0] * dot(times(cross, sensitivity), mixed)
        )
        square[..., j] = dot(weight, dot(along, moved)) + share[..., 0, 0] * dot(mixed, mixed)
    factor = step.inverse @ matrix_root(total - np.eye(count))
    return NoisyX(factor * matters[..., None, None], linear * matters[..., None], square * matters[..., None])


def uncorrected(problem: Problem, found: Optimum) -> np.ndarray | None:
    """The constants of a fit with the same weights that takes the xs as they were read."""
    xs = [plain(column) for column in problem.columns[1:]]
    point = linearise(problem, found.point.theta, xs, [{} for _ in problem.columns])
    with suppress(AnalysisError):
        return problem.objective(point, found.step.weights).minimise(point.theta)
    return None


def fieller(variance: Any, k: Any, linear: Any, square: Any) -> tuple[Any, Any]:
    """How far below and above an estimate δ² ≤ k² (variance + δ linear + δ² square) holds."""
    with np.errstate(all="ignore"):
        leading, middle = 1 - k * k * square, k * k * linear / 2
        root = np.sqrt(middle**2 + leading * k * k * variance)
        return np.where(leading > 0, (root - middle) / leading, np.inf), np.where(
            leading > 0, (root + middle) / leading, np.inf
        )
