"""The uncertainty of the mean of samples that resemble their neighbours.

The cosine transform turns a steady series into nearly independent coefficients. The zeroth is the mean, and
the others show how large the zeroth is likely to be. Their variances are taken to follow those of a
first-order autoregression plus independent noise. The coefficient φ and the share of noise are poorly known
from a short record, and plugging in estimates makes intervals too short. So the result is averaged over
their posterior, and that doubt lowers the degrees of freedom.

A faint wander under much noise escapes that model. So where the three slowest coefficients alone give a larger
uncertainty, it stands, with three degrees of freedom: the fixed-b estimator with equally weighted cosines.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from uq.propagation._sources import student_t
from uq.regression._wander import MOST_TERMS, WanderModels, posterior, wander_models

Array = NDArray[np.float64]

_FEWEST_TERMS = 8
_SLOWEST, _FEWEST_FOR_SLOWEST = 3, 32  # terms; samples
_SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Scatter:
    u: float
    dof: float
    slow: Array  # of length 1; the dot product of two is the correlation between their means
    drifts: bool = False


def scatters(channels: Array) -> list[Scatter]:
    """Of each row, which has two samples or more, evenly spaced and in order."""
    n, spans = channels.shape[1], np.ptp(channels, axis=1)
    found = [Scatter(0.0, n - 1, np.zeros(0))] * len(channels)
    rows, model = np.flatnonzero(spans), wander_models(n)
    scaled = channels[rows]
    scaled -= scaled.mean(axis=1, keepdims=True)
    terms = fft.dct(scaled, norm="ortho", overwrite_x=True)[:, 1 : MOST_TERMS + 1] / spans[rows, None]
    wanders = np.zeros(len(channels), dtype=bool)
    while len(rows):
        k, power = terms.shape[1], np.maximum(terms**2, 1e-30)
        squares = power @ model.weights[:, :k].T
        belief = posterior(model, k, squares, k)
        whitening = (belief / squares) @ model.weights[:, :k]
        wanders[rows] |= belief[:, model.unsteady].sum(axis=1) > 1 - _SIGNIFICANCE
        variance, dof = student_t(belief, k / (squares * model.mean_variance), k)
        u, dof = np.sqrt(variance), np.clip(dof, 1, n - 1)
        if n > _FEWEST_FOR_SLOWEST:
            slowest = np.sqrt(power[:, :_SLOWEST].mean(axis=1) / n)
            u, dof = np.maximum(u, slowest), np.where(slowest > u, _SLOWEST, dof)
        # Channels may share their fast noise and not their wander, and only the wander is left in a mean.
        slow = terms * np.sqrt(whitening) * np.exp(-((np.arange(k) / (dof[:, None] + 2)) ** 2))
        drifts = wanders[rows] | _slopes(model, terms, squares) if n >= 8 else np.zeros(len(rows), dtype=bool)
        for i, row in enumerate(rows):
            found[row] = Scatter(
                spans[row] * u[i], dof[i], slow[i] / (np.linalg.norm(slow[i]) or 1), drifts[i]
            )
        if k // 2 < _FEWEST_TERMS:
            break
        # Filters and oscillations fit no such model. Then only the slow terms are used.
        again = _misfits(power * whitening)
        rows, terms = rows[again], terms[again, : k // 2]
    return found


def _misfits(power: Array) -> NDArray[np.bool_]:
    """Whether the slowest terms are larger than the fitted autoregression allows (F tests)."""
    k = power.shape[1]
    slow = np.array([m for m in (2, 4, 8, 16, 32, 64) if m <= k / 3])
    below = np.cumsum(power[:, :64], axis=1)[:, slow - 1]
    ratio = below / slow / np.maximum((power.sum(axis=1, keepdims=True) - below) / (k - slow), 1e-300)
    return special.fdtrc(slow, k - slow, ratio).min(axis=1) < _SIGNIFICANCE


def _slopes(model: WanderModels, terms: Array, total: Array) -> NDArray[np.bool_]:
    """Whether a straight line through the samples has a slope, by generalised least squares over φ."""
    k = terms.shape[1]
    weights, ramp = model.weights[:, :k], model.ramp[:k]
    information = weights @ ramp**2
    slope = (ramp * terms) @ weights.T / information
    squares = np.maximum(total - slope**2 * information, 1e-14 * total)
    belief = posterior(model, k, squares, k - 1, np.log(information))
    below_zero = (belief * special.stdtr(k - 1, -slope * np.sqrt(information * (k - 1) / squares))).sum(
        axis=1
    )
    return 2 * np.minimum(below_zero, 1 - below_zero) < _SIGNIFICANCE
