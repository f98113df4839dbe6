"""The fit with errors in both variables (Gauss–Helmert): York's solution for a line with no scatter."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from uq._stacks import Unsolved, dot, each_run, flip, norm, times
from uq._uncertain import plain, terms_of
from uq.exceptions import name_runs
from uq.propagation._sources import Source
from uq.regression._blocks import Blocks
from uq.regression._least_squares import linear_step
from uq.regression._noisy_x import moment_factor, second_order
from uq.regression._problem import Linearised, Optimum, Problem, linearise, require_finite
from uq.regression._scatter import Misfit, Smooth
from uq.regression._sharing import Effects
from uq.regression._weights import Weights, joined

_ITERATIONS = 400
# Where the noise of x all but hides its range, the passes swing. They are then damped; and if the moment estimator
# has no value at all, the likeliest errors stand.
_UNDAMPED, _UNSTABLE = 20, 200
_REWEIGHINGS = 2
_CORRECTIONS = 8


def solve_weighted(
    problem: Problem, point: Linearised, scatter_scale: np.ndarray, errors: list[Effects], scatter: bool
) -> Optimum:
    if not scatter and not point.declared.all():
        runs = name_runs(np.broadcast_to(problem.runs, problem.shape)[point.declared == 0])
        raise Unsolved(
            f"{runs}: the random error is zero, which needs scatter = true", ~point.declared.all(axis=-1)
        )
    is_noisy = any(source in terms for terms in errors[1:] for source in problem.sharing.own)
    sigma, observed, offsets = scatter_scale, point.effects, None
    draws: Effects = {}
    extra: Any = np.zeros(problem.shape[:-1])[()]
    factor: Any = 1.0
    going, is_unstable = np.full(problem.shape[:-1], True), np.full(problem.shape[:-1], False)
    for iteration in range(_ITERATIONS):
        blocks = problem.blocks and Blocks.of(problem.blocks, point.matrix, scatter_scale, scatter)
        if scatter or blocks:
            misfit = Misfit.of(problem, point, scatter_scale)
            within = blocks.apart(misfit) if blocks else misfit
            extra = within.extra_variance(extra) if scatter else extra
            if blocks and iteration <= _REWEIGHINGS:
                offsets = blocks.offsets(misfit, extra)
            if scatter and is_noisy:
                is_unstable |= going & (iteration > _UNSTABLE)
                factor = np.where(
                    is_unstable, 1.0, moment_factor(within.refit(extra).chi_squared, within.dof)
                )
        shared = joined([point.shared, blocks.effects(offsets.size) if blocks and offsets else None])
        own = np.sqrt(point.own + each_run(extra) * scatter_scale**2)
        weights, previous, sigma = (
            Weights(own, joined([shared, problem.absorbed])),
            sigma,
            Weights(own, shared).total,
        )
        step = linear_step(point.matrix, point.residual, weights)
        objective = problem.objective(point, weights)
        theta, noise = point.theta + step.delta, objective.noise(point.theta, point.matrix)
        if not np.all(objective.misfit(theta) <= objective.misfit(point.theta) + noise):
            theta = objective.minimise(point.theta)
        change = times(point.matrix, theta - point.theta)
        settled = norm(change / sigma) < np.maximum(1e-8 * (1 + norm(point.residual / sigma)), noise)
        settled &= np.isclose(sigma, previous, rtol=1e-5, atol=0).all(axis=-1)
        if iteration > _REWEIGHINGS and not (going := going & ~settled).any():
            break
        new = problem.sharing.likeliest(point.effects, weights.solve(change - point.residual))
        if iteration < _REWEIGHINGS:
            # `moved` counts in standard deviations at the observed readings.
            moves = {
                s: z * np.where(observed[s] == 0, 1, point.effects[s] / observed[s]) for s, z in new.items()
            }
            errors = _at_adjusted_readings(problem, errors, moves)
        new |= {source: new[source] * each_run(factor) for source in problem.sharing.own if source in new}
        if iteration > _UNDAMPED:
            new = {source: (z + draws[source]) / 2 for source, z in new.items()}
        # A fit that has settled stays as it is, so that it does not depend on the others of its stack.
        draws = {source: np.where(each_run(going), z, draws.get(source, 0.0)) for source, z in new.items()}
        point = _adjusted(problem, np.where(each_run(going), theta, point.theta), errors, draws)
    else:
        raise Unsolved(
            "the weighted fit did not converge; the errors of x may be as large as its range", going
        )
    misfit = Misfit.of(problem, point, scatter_scale)
    within = blocks.apart(misfit) if blocks else misfit
    chi2 = within.refit(0.0).chi_squared if point.own.all() else np.nan
    left = weights.solve(point.residual) * weights.sigma
    noisy_x = second_order(problem, point, step, errors, factor * dot(left, left)) if is_noisy else None
    size = np.sqrt(extra)
    from_scatter = step.influence * (each_run(size) * scatter_scale)[..., None, :]
    dof = blocks.within if blocks else problem.shape[-1] - len(problem.names)
    return Optimum(point, step, sigma, dof, size, from_scatter, chi2, offsets, noisy_x)


def solve_in_full(
    problem: Problem, point: Linearised, scatter_scale: np.ndarray, scatter: bool
) -> tuple[Problem, Optimum]:
    """With the systematic errors in the weights, so that the data correct those that they can show.

    A zero error can be large beside the lowest readings, so the problem is made linear anew about the corrections.
    """
    current = problem
    draws: Effects = {}
    for _ in range(_CORRECTIONS):
        smooth = Smooth.of(current, point)

        def smoothed(x: np.ndarray, basis: np.ndarray = smooth.basis) -> np.ndarray:
            return times(basis, times(flip(basis), x))

        made = smoothed(sum((point.effects[s] * z for s, z in draws.items()), np.zeros(problem.shape)))
        current = replace(
            current, columns=[current.columns[0] - made, *current.columns[1:]], absorbed=smooth.effects
        )
        start = linearise(current, point.theta, point.xs, current.errors)
        found = solve_weighted(current, start, scatter_scale, current.errors, scatter)
        solved, pull = current, -smoothed(found.step.weights.solve(found.point.residual))
        last, draws = draws, problem.sharing.likeliest_common(found.point.effects, pull)
        if all(np.all(np.abs(z - last.get(source, 0.0)) < 1e-3) for source, z in draws.items()):
            break
        current = replace(
            problem, columns=problem.moved(draws), moved=functools.partial(_moved_on, problem, draws)
        )
        point = linearise(current, found.point.theta, list(map(plain, current.columns[1:])), current.errors)
        require_finite(current, point, "once the systematic errors are corrected")
    return solved, found


def _moved_on(problem: Problem, first: Effects, draws: Mapping[Source, np.ndarray]) -> Sequence[Any]:
    return problem.moved(first | dict(draws))


def _at_adjusted_readings(problem: Problem, errors: list[Effects], draws: Effects) -> list[Effects]:
    """The errors' sizes at the best estimates of the true readings.

    At the observed ones, a run that reads low would get a small percent error and too much weight.
    """
    moves = {source: np.clip(z, -3, 3) for source, z in draws.items()}
    return [
        {s: np.where(np.isfinite(new.get(s, np.nan)), new.get(s, np.nan), x) for s, x in old.items()}
        for old, new in zip(errors, map(terms_of, problem.moved(moves)), strict=True)
    ]


def _adjusted(problem: Problem, theta: np.ndarray, errors: list[Effects], draws: Effects) -> Linearised:
    """Linearise about the likeliest true xs, except in runs where those leave the model's domain."""
    usable: Any = True
    for _ in range(2):
        xs = []
        for column, terms in zip(problem.columns[1:], errors[1:], strict=True):
            moves = [x * draws[source] for source, x in terms.items() if source in draws]
            xs.append(plain(column) + usable * sum(moves) if moves else plain(column))
        point = linearise(problem, theta, xs, errors)
        usable = np.isfinite(point.residual + point.declared)
        if usable.all():
            break
    return point
