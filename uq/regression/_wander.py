"""Samples that resemble their neighbours: a first-order autoregression (the wander) plus independent noise.

The cosine transform turns such a series into nearly independent coefficients, whose variances depend on the wander's
memory and on the share of noise. A short record fixes neither, so results are averaged over their posterior.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uq.regression._least_squares import triangular_factor

Array = NDArray[np.float64]

MOST_TERMS = 1000  # faster fluctuations say little more about the slow ones
_SLOW_TERMS = 128


class Prior(NamedTuple):
    white: float  # the probability that the samples are independent
    noise: tuple[
        tuple[float, float], ...
    ]  # if not, the shares of noise in the variance, with their probabilities
    lean: float  # to long memories, as a power of it that multiplies Jeffreys' prior


# Both lean just enough for even coverage in simulation. A curve takes up the slowest terms, which would best show a
# faint wander, so there one is always expected.
OF_MEANS = Prior(0.4, ((0, 0.5), (0.1, 0.15), (0.3, 0.15), (0.55, 0.1), (0.8, 0.1)), 0.2)
OF_CURVES = Prior(0.01, tuple((share, 1 / 7) for share in (0, 0.1, 0.3, 0.5, 0.7, 0.85, 0.95)), 0.7)


@dataclass(frozen=True)
class WanderModels:
    """Each array has a row for each pair of φ and the share of noise."""

    log_prior: Array
    unsteady: NDArray[np.bool_]
    mean_variance: Array
    weights: Array  # the reciprocal variance of each coefficient
    log_weights: Array  # summed over the first one, two, … coefficients
    ramp: Array  # the coefficients of a straight line


@functools.lru_cache(maxsize=32)
def wander_models(n: int, prior: Prior = OF_MEANS) -> WanderModels:
    from scipy import fft

    # A record that is shorter than the memory of the process cannot be told from a drift.
    memory = np.geomspace(1, max(n / 1.5, 1.01), 24)[:, None]
    phi = 1 - 1 / memory
    j = np.arange(min(n, MOST_TERMS + 1))
    omega = np.pi * j / n
    base = 1 - 2 * phi * np.cos(omega) + phi**2
    ends = 2 * phi * (np.cos(omega / 2) * (1 - phi) / base) ** 2 * (1 - (-1.0) ** j * phi**n)
    wander = (1 - phi**2) / base - np.where(j, 2, 1) * ends / n
    variance = np.vstack([np.ones(len(j)), *(share + (1 - share) * wander for share, _ in prior.noise)])
    along = np.gradient(np.arcsin(phi[:, 0])) * memory[:, 0] ** prior.lean
    chances = np.append(
        prior.white, (1 - prior.white) * np.outer([x for _, x in prior.noise], along / along.sum())
    )
    ramp = fft.dct(np.linspace(-1, 1, n), norm="ortho")[j[1:]]
    # A wander that lasts a good part of the record is a drift, even if it is not straight.
    unsteady = np.append(False, np.tile(memory[:, 0] > max(n / 15, 10), len(prior.noise)))
    weights = 1 / variance[:, 1:]
    return WanderModels(
        np.log(chances), unsteady, variance[:, 0] / n, weights, np.log(weights).cumsum(axis=1), ramp
    )


def posterior(model: WanderModels, terms: int, squares: Array, dof: int, extra: Array | float = 0) -> Array:
    log = model.log_prior + (model.log_weights[:, terms - 1] - dof * np.log(squares) - extra) / 2
    belief = np.exp(log - log.max(axis=1, keepdims=True))
    return belief / belief.sum(axis=1, keepdims=True)


class Wander(NamedTuple):
    covariances: Array  # [model, constant, constant]
    belief: Array  # in each model
    dof: int
    is_slow: float  # the probability of a wander that lasts a good part of the record


def wander_in(residuals: Array, slopes: Array, influence: Array) -> Wander:
    """The covariance of `influence @ errors` under each model, weighed by the restricted likelihood.

    The samples are in order, and in units of their standard deviations. `slopes` is [sample, constant].
    """
    from scipy import fft

    models, count = wander_models(len(residuals), OF_CURVES), slopes.shape[1]
    # A sensor's filter fits no such model, so in a long record it is trusted only for the slow terms.
    terms = len(residuals) if len(residuals) <= 2 * _SLOW_TERMS else _SLOW_TERMS
    weights = np.column_stack([1 / (models.mean_variance * len(residuals)), models.weights[:, : terms - 1]])
    cosines, rest = np.split(fft.dct(np.column_stack([slopes, residuals]), norm="ortho", axis=0), [terms])
    shapes, sizes, _ = np.linalg.svd(cosines[:, :-1] / np.linalg.norm(slopes, axis=0), full_matrices=False)
    columns = np.column_stack([shapes[:, sizes > 1e-12], cosines[:, -1]])
    pivots = triangular_factor(np.sqrt(weights)[..., None] * columns).diagonal(axis1=1, axis2=2) ** 2
    squares, dof = np.maximum(pivots[:, -1], 1e-300), terms - count
    extra = np.log(pivots[:, :-1]).sum(axis=1) - np.log(weights[:, 0])
    belief = posterior(models, terms - 1, squares[None], dof, extra)[0]
    slow, fast = np.split(fft.dct(influence, norm="ortho", axis=1), [terms], axis=1)
    fast *= rest[:, -1]  # each of these many terms stands for its own variance
    covariances = (slow / weights[:, None, :]) @ slow.T * (squares / dof)[:, None, None] + fast @ fast.T
    return Wander(covariances, belief, dof, belief[models.unsteady].sum())
