"""Sampling with emcee, from the optimum, until separate ensembles agree."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._parallel import Progress, in_order
from uq.analyses.calibrate._proposal import fit_mixture, t_proposal
from uq.exceptions import AnalysisError

R_HAT, EFFECTIVE_SIZE = 1.01, 1000
ENSEMBLES = 4
_PILOT_STEPS, _WARM_UP, _FIRST_STEPS = 100, 50, 400

LogDensity = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Whitening:
    """Decorrelated coordinates: point = centre + root · u."""

    centre: np.ndarray
    root: np.ndarray

    def points(self, u: np.ndarray) -> np.ndarray:
        return self.centre + u @ self.root.T


@dataclass(frozen=True)
class Samples:
    chain: np.ndarray  # [ensemble, walker, step, coordinate]
    r_hat: float
    ess_bulk: float
    ess_tail: float

    @property
    def converged(self) -> bool:
        return self.r_hat < R_HAT and min(self.ess_bulk, self.ess_tail) > EFFECTIVE_SIZE


def optimum(density: LogDensity, guess: Whitening) -> Whitening:
    """The guess, moved to the mode."""
    from scipy.optimize import minimize

    size = len(guess.centre)
    stencil = 1e-5 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

    def cost(u: np.ndarray) -> tuple[float, np.ndarray]:
        values = np.minimum(-density(guess.points(u + stencil)), 1e100)
        return values[0], (values[1 : size + 1] - values[size + 1 :]) / 2e-5

    if not np.isfinite(density(guess.centre[None])[0]):
        raise AnalysisError("the model returns NaN where the priors and the data put its constants")
    with warnings.catch_warnings(action="ignore"):
        found = minimize(cost, np.zeros(size), jac=True, method="BFGS", options={"gtol": 1e-3})
    return Whitening(guess.points(found.x), guess.root)


def _advance(
    density: LogDensity,
    frame: Whitening,
    start: np.ndarray,
    key: tuple[int, ...],
    steps: int,
    proposal: Any = t_proposal,
) -> np.ndarray:
    """[walker, step, coordinate] of one ensemble, in the frame's coordinates."""
    import emcee

    # The ensemble's own moves reach what the t proposals miss in a curved or long-tailed posterior.
    moves = [
        (emcee.moves.MHMove(proposal), 0.8),
        (emcee.moves.DEMove(), 0.1),
        (emcee.moves.StretchMove(), 0.1),
    ]
    sampler = emcee.EnsembleSampler(
        *start.shape, lambda u: density(frame.points(u)), moves=moves, vectorize=True
    )
    # emcee takes a seed only as the state of a RandomState, inside its own State.
    state = np.random.RandomState(np.random.SeedSequence(key).generate_state(4)).get_state()
    with np.errstate(all="ignore"):
        sampler.run_mcmc(emcee.State(start, random_state=state), steps, skip_initial_state_check=True)
    return np.swapaxes(sampler.get_chain(), 0, 1)


def _scattered(density: LogDensity, frame: Whitening, width: float, rng: np.random.Generator) -> np.ndarray:
    size = len(frame.centre)
    u = width * rng.standard_normal((max(32, 4 * size), size))
    for _ in range(40):
        values = density(frame.points(u))
        lost = ~(values > density(frame.centre[None])[0] - 10 * size)
        if not lost.any():
            break
        u[lost] /= 2
    return u


def _diagnose(chain: np.ndarray) -> Samples:
    from arviz_stats.base import array_stats

    by_walker = np.moveaxis(chain.reshape(-1, *chain.shape[2:]), -1, 0)
    by_ensemble = np.moveaxis(np.swapaxes(chain, 1, 2).reshape(len(chain), -1, chain.shape[-1]), -1, 0)
    with warnings.catch_warnings(action="ignore"):
        # Only ensembles are independent chains, but pooling an ensemble's walkers would hide one that is stuck.
        r_hat = np.max([array_stats.rhat(by_ensemble), array_stats.rhat(by_walker)])
        bulk = np.min(array_stats.ess(by_walker, method="bulk"))
        tail = np.min(array_stats.ess(by_walker, method="tail", prob=(0.05, 0.95)))
    return Samples(chain, float(r_hat), float(bulk), float(tail))


def sample(
    density: LogDensity,
    frame: Whitening,
    seed: int,
    max_steps: int,
    executor: Executor | None,
    progress: Progress | None,
) -> Samples:
    """`frame` is centred on the mode. Each walker takes at most `max_steps` steps after its warm-up."""
    rng = np.random.default_rng([seed, 0])
    for pilot in range(2):  # learn the posterior's real centre and shape
        u = _advance(density, frame, _scattered(density, frame, 1, rng), (seed, 1, pilot), _PILOT_STEPS)
        u = u[:, _PILOT_STEPS // 3 :].reshape(-1, u.shape[-1])
        centre = frame.points(u.mean(axis=0))
        if not np.isfinite(density(centre[None])[0]):
            centre = frame.centre
        frame = Whitening(centre, frame.root @ np.linalg.cholesky(np.cov(u.T) + 1e-12 * np.eye(u.shape[1])))

    ends: Any = [_scattered(density, frame, 2, rng) for _ in range(ENSEMBLES)]
    pieces: list[np.ndarray] = []
    proposal: Any = t_proposal
    done = 0
    while True:
        steps = min(max(_FIRST_STEPS, done // 2), max_steps - done)
        warm_up = 0 if done else _WARM_UP
        tasks = [
            (density, frame, end, (seed, 2, i, done), warm_up + steps, proposal) for i, end in enumerate(ends)
        ]
        runs = []
        for run in in_order(_advance, tasks, executor):
            runs.append(run[:, warm_up:])
            if progress:
                progress("Sampling", (done + steps * len(runs) / ENSEMBLES) / (done + steps))
        pieces.append(frame.points(np.array(runs)))
        ends, done = [run[:, -1] for run in runs], done + steps
        # The first quarter is dropped once the run proves slow, as its warm-up may have been too short.
        chain = np.concatenate(pieces, axis=2)
        samples = _diagnose(chain[:, :, done // 4 if len(pieces) > 1 else 0 :])
        if samples.converged or done >= max_steps:
            return samples
        latest = np.array(runs)
        proposal = fit_mixture(latest.reshape(-1, latest.shape[-1]), rng)
