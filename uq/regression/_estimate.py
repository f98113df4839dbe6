"""Constants that are uncertain in the same named errors as the data.

Runs are weighted by their random errors and scatter alone. Systematic errors are then carried through
the estimate, as through any equation. Weighting by them too would let a model's misfit recalibrate the
instruments. Nothing here is larger than runs × (constants + errors).
"""

from __future__ import annotations

import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq.exceptions import AnalysisError, name_runs
from uq.formulas._evaluate import plain
from uq.propagation._sources import Source, independent
from uq.propagation._uncertain import Uncertain, terms_of
from uq.regression._least_squares import (
    Objective,
    Step,
    jacobian,
    linear_step,
    require_distinct,
    seeded,
    triangle,
)
from uq.regression._scatter import Misfit, shapes_of

SCATTER = ("scatter", "")
_ITERATIONS = 300
_REWEIGHINGS = 2

Effects = dict[Source, Any]


@dataclass(frozen=True)
class Problem:
    """y = predict(constants, xs), in the coordinates in which residuals are measured."""

    names: Sequence[str]
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    runs: np.ndarray
    columns: Sequence[Any]  # y, then each x; `Uncertain`, or text
    predict: Callable[[Sequence[Any], Sequence[Any]], Any]
    # The same columns with the random errors moved by so many standard deviations in each run.
    moved: Callable[[Mapping[Source, np.ndarray]], Sequence[Any]] | None = None
    pattern: Any = 1.0  # how the scatter's standard deviation varies between runs


@dataclass(frozen=True)
class Linearised:
    """The problem to first order about some constants and the best estimates of the true xs."""

    theta: np.ndarray
    xs: Sequence[Any]
    target: np.ndarray  # y, carried along the curve from the observed xs to `xs`
    residual: np.ndarray
    matrix: np.ndarray
    effects: Effects  # of each error on the residuals
    declared: np.ndarray  # each residual's random variance

    @property
    def systematic(self) -> np.ndarray:
        """The systematic effects, made independent, as an array [error, run]."""
        whole = independent({source: x for source, x in self.effects.items() if source.systematic})
        rows = [np.broadcast_to(x, self.residual.shape) for x in whole.values()]
        return np.array(rows).reshape(-1, len(self.residual))


@dataclass(frozen=True)
class Estimate:
    constants: list[Uncertain]
    point: Linearised
    step: Step
    sigma: np.ndarray  # each residual's standard deviation, from random errors and scatter
    scatter: float
    chi_squared: float  # with the declared errors alone; NaN where none weights the fit
    token: str

    @property
    def dof(self) -> int:
        return len(self.sigma) - len(self.point.theta)

    def scatter_source(self, part: Any) -> Source:
        return Source(
            *SCATTER, False, (self.token, part), self.dof or np.inf, pool=self.token, scatter_of=self.token
        )


def uncorrelated(columns: Sequence[Any]) -> list[Effects]:
    """Each column's terms, with correlated random errors replaced by independent ones."""
    tied = {s: 0.0 for column in columns for s in terms_of(column) if s.partners and not s.systematic}
    return [
        {s: x for s, x in terms.items() if s not in tied} | independent({s: terms.get(s, 0.0) for s in tied})
        for terms in map(terms_of, columns)
    ]


def linearise(problem: Problem, theta: np.ndarray, xs: Sequence[Any], errors: list[Effects]) -> Linearised:
    count, runs = len(theta), len(problem.runs)
    variables = [Uncertain(x, {count + j: 1.0}) if errors[j + 1] else x for j, x in enumerate(xs)]
    result = problem.predict(seeded(theta), variables)
    target, effects = problem.columns[0].value, dict(errors[0])
    for j, x in enumerate(xs):
        if (slope := terms_of(result).get(count + j)) is not None:
            target = target - slope * (problem.columns[j + 1].value - x)
            for source, term in errors[j + 1].items():
                effects[source] = effects.get(source, 0.0) - slope * term
    declared = sum((x * x for source, x in effects.items() if not source.systematic), np.zeros(runs))
    matrix = jacobian(result, count, runs)
    return Linearised(theta, xs, target, target - plain(result), matrix, effects, declared)


def _objective(problem: Problem, point: Linearised, sigma: np.ndarray) -> Objective:
    return Objective(
        lambda theta: problem.predict(theta, point.xs), point.target, sigma, problem.lower, problem.upper
    )


def require_finite(problem: Problem, point: Linearised, where: str) -> None:
    bad = ~np.isfinite(point.residual + point.declared + point.matrix.sum(axis=1))
    if bad.any():
        raise AnalysisError(
            f"the model returns NaN or has no finite slope in {name_runs(problem.runs[bad])} {where}"
        )


def estimate(problem: Problem, method: str, scatter: bool = True) -> Estimate:
    """Solve by "ols", "weighted" or "robust"."""
    count, runs = len(problem.names), len(problem.runs)
    needed = count + (0 if method == "weighted" and not scatter else 1)
    if runs < needed:
        raise AnalysisError(f"too few runs: {runs} for {count} constants; at least {needed} are needed")
    with np.errstate(all="ignore"):
        pattern = np.broadcast_to(problem.pattern, runs).astype(float)
        xs = [plain(column) for column in problem.columns[1:]]
        no_errors: list[Effects] = [{} for _ in problem.columns]
        point = linearise(problem, problem.start, xs, no_errors)
        require_finite(problem, point, "at the starting values")
        theta = _objective(problem, point, pattern).minimise(problem.start)
        errors = no_errors if method == "ols" else uncorrelated(problem.columns)
        point = linearise(problem, theta, xs, errors)
        require_finite(problem, point, "at the fitted constants")
        step = linear_step(point.matrix, point.residual, pattern)
        require_distinct(step, problem.names)
        if method == "robust":
            return _robust(problem, point, pattern, errors)
        if point.declared.any():
            return _weighted(problem, point, pattern, errors, scatter)
        if method == "weighted" and not scatter:
            raise AnalysisError(
                "no random error is declared, so with scatter = false nothing weights the runs"
            )
        size = float(np.sqrt(np.sum((point.residual / pattern) ** 2) / (runs - count)))
        return _with_constants(point, step, size * pattern, size, np.nan, step.influence * size * pattern)


def _weighted(
    problem: Problem, point: Linearised, pattern: np.ndarray, errors: list[Effects], scatter: bool
) -> Estimate:
    """Errors in both variables (Gauss–Helmert): York's solution for a line, when there is no scatter."""
    if not scatter and not point.declared.all():
        runs = name_runs(problem.runs[point.declared == 0])
        raise AnalysisError(f"{runs}: the random error is zero, which needs scatter = true")
    extra, sigma, observed = 0.0, pattern, point.effects
    for iteration in range(_ITERATIONS):
        if scatter:
            extra = _misfit(point, pattern).extra_variance(extra)
        previous, sigma = sigma, np.sqrt(point.declared + extra * pattern**2)
        step = linear_step(point.matrix, point.residual, sigma)
        objective = _objective(problem, point, sigma)
        theta, noise = point.theta + step.delta, objective.noise(point.theta, point.matrix)
        if not np.sqrt(objective.cost(theta)) <= np.sqrt(objective.cost(point.theta)) + noise:
            theta = objective.minimise(point.theta)
        change = point.matrix @ (theta - point.theta)
        settled = np.linalg.norm(change / sigma) < 1e-8 * (1 + np.linalg.norm(point.residual / sigma))
        settled |= np.linalg.norm(change / sigma) < noise
        if iteration > _REWEIGHINGS and settled and np.allclose(sigma, previous, rtol=1e-5, atol=0):
            break
        pull = (change - point.residual) / sigma**2
        draws = {source: x * pull for source, x in point.effects.items() if not source.systematic}
        if iteration < _REWEIGHINGS:
            # `moved` counts in standard deviations at the observed readings.
            moves = {
                s: z * np.where(observed[s] == 0, 1, point.effects[s] / observed[s]) for s, z in draws.items()
            }
            errors = _at_adjusted_readings(problem, errors, moves)
        point = _adjusted(problem, theta, errors, draws)
    else:
        raise AnalysisError("the weighted fit did not converge; the errors of x may be as large as its range")
    require_distinct(step, problem.names)
    chi2 = _misfit(point, pattern).chi_squared(0)[0] if point.declared.all() else np.nan
    size = float(np.sqrt(extra))
    return _with_constants(point, step, sigma, size, chi2, step.influence * size * pattern, weighted=True)


def _misfit(point: Linearised, pattern: np.ndarray) -> Misfit:
    shapes = shapes_of(point.matrix, point.target - point.residual, point.systematic)
    return Misfit(point.residual, shapes, len(point.theta), point.declared, pattern**2)


def _at_adjusted_readings(problem: Problem, errors: list[Effects], draws: Effects) -> list[Effects]:
    """The errors' sizes at the best estimates of the true readings.

    At the observed ones, a run that reads low would get a small percent error and too much weight.
    """
    if problem.moved is None:
        return errors
    declared = {s: s for column in problem.columns for s in terms_of(column) if not s.systematic}
    # The square root of the correlation matrix is symmetric, so it also maps draws back.
    moves = independent({source: np.clip(draws.get(source, 0.0), -3, 3) for source in declared})
    return [
        {s: np.where(np.isfinite(new.get(s, np.nan)), new.get(s, np.nan), x) for s, x in old.items()}
        for old, new in zip(errors, uncorrelated(problem.moved(moves)), strict=True)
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


def _robust(problem: Problem, point: Linearised, pattern: np.ndarray, errors: list[Effects]) -> Estimate:
    """Huber's M-estimate, then Tukey's biweight from there, which gives a gross outlier no weight at all."""
    from statsmodels.robust.norms import HuberT, TukeyBiweight
    from statsmodels.robust.robust_linear_model import RLM

    count, runs = len(point.theta), len(pattern)
    sigma = pattern
    for norm in (HuberT(), TukeyBiweight()):
        for _ in range(50):
            basis, upper = np.linalg.qr(point.matrix / pattern[:, None])
            residual = point.residual / pattern
            floor = 1e-12 * float(np.abs(point.target / pattern).max()) + 1e-300

            def scale(_: Any, values: np.ndarray, floor: float = floor) -> float:
                # Up to `count` residuals can be fitted to zero, so they say nothing of the scatter.
                return max(float(np.median(np.sort(np.abs(values))[count - 1 :])) / 0.6745, floor)

            with warnings.catch_warnings(action="ignore"):
                found = RLM(residual, basis, M=norm).fit(
                    scale_est=scale, start_params=np.zeros(count), conv="weights", tol=1e-9, maxiter=200
                )
            sigma = found.scale * pattern / np.sqrt(np.maximum(found.weights, 1e-12))
            theta = _objective(problem, point, sigma).minimise(point.theta)
            change = np.linalg.norm(point.matrix @ (theta - point.theta) / sigma)
            point = linearise(problem, theta, point.xs, errors)
            if change < 1e-4:
                break
        else:
            raise AnalysisError(
                "the robust fit did not converge; try method = 'ols' and look at its outliers"
            )
    step = linear_step(point.matrix, point.residual, sigma)
    require_distinct(step, problem.names)
    factor = np.linalg.solve(upper, np.eye(count)) * np.sqrt(np.mean(np.diag(found.bcov_scaled)))
    size = float(found.scale)
    return _with_constants(point, step, np.broadcast_to(size * pattern, runs), size, np.nan, factor)


def _with_constants(
    point: Linearised,
    step: Step,
    sigma: np.ndarray,
    scatter: float,
    chi_squared: float,
    from_scatter: np.ndarray,
    weighted: bool = False,
) -> Estimate:
    """Give the constants their terms: one for each systematic error, and a few for each random one."""
    result = Estimate([], point, step, sigma, scatter, chi_squared, uuid.uuid4().hex)
    effects: Effects = {}
    for source, effect in point.effects.items():
        moves = step.influence * effect
        if source.systematic:
            effects[source] = moves.sum(axis=1)
        elif weighted:
            dof = source.dof
            if np.ndim(dof):  # each run's size was estimated apart
                parts = (step.basis**2).sum(axis=1) * (effect / sigma) ** 2
                dof = float(parts.sum() ** 2 / np.sum(parts**2 / dof)) if parts.any() else np.inf
            pool = (result.token if np.ndim(source.dof) else None, source.pool or source.label)
            for index, row in enumerate(triangle(moves.T)):
                part = (result.token, source.part, index)
                effects[Source(*source.label, False, part, dof, pool=pool, beside=result.token)] = row
    if scatter or not weighted:
        for index, row in enumerate(triangle(from_scatter.T)):
            effects[result.scatter_source(index)] = row
    constants = [Uncertain(x, {s: row[j] for s, row in effects.items()}) for j, x in enumerate(point.theta)]
    return replace(result, constants=constants)
