"""A fit as the solvers see it, its first-order form, and what a solver hands back."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from uq._stacks import Unsolved
from uq._uncertain import Numbers, Uncertain, plain, terms_of
from uq.exceptions import name_runs
from uq.propagation._reach import Reach
from uq.propagation._sources import Source
from uq.regression._least_squares import Objective, Step, as_variables, jacobian
from uq.regression._sharing import Effects, Sharing
from uq.regression._weights import Shared, Weights, variance_of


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
    moved: Callable[[Mapping[Source, np.ndarray]], Sequence[Any]]
    each_run: Reach  # of the scatter
    scatter_scale: Numbers = 1.0  # how the scatter's standard deviation varies between runs
    blocks: Reach | None = None  # days or set-ups, each with an unknown offset
    absorbed: Shared | None = None  # the effects of systematic errors, where the data may correct them

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(np.shape(self.columns[0].value))

    @property
    def errors(self) -> list[Effects]:
        return list(map(terms_of, self.columns))

    @functools.cached_property
    def sharing(self) -> Sharing:
        return Sharing.of(dict.fromkeys(source for terms in self.errors for source in terms), self.shape)

    def objective(self, point: Linearised, weights: Weights) -> Objective:
        return Objective(
            lambda theta: self.predict(theta, point.xs), point.target, weights, self.lower, self.upper
        )

    def is_inside(self, theta: np.ndarray) -> np.ndarray:
        """For each constant, whether it is off its bounds."""
        return (theta > self.lower) & (theta < self.upper)

    def free_slopes(self, point: Linearised) -> np.ndarray:
        """The Jacobian without the constants at a bound, which cannot move to take up a misfit."""
        inside = self.is_inside(point.theta)
        if inside.ndim > 1 and not inside.all():
            raise Unsolved("a constant is at its bound", ~inside.all(axis=-1))
        return point.matrix if inside.all() else point.matrix[:, inside]


@dataclass(frozen=True)
class Linearised:
    """The problem to first order about some constants and the best estimates of the true xs."""

    theta: np.ndarray
    xs: Sequence[Any]
    target: np.ndarray  # y, carried along the curve from the observed xs to `xs`
    residual: np.ndarray
    matrix: np.ndarray
    effects: Effects  # of each error on the residuals
    own: np.ndarray  # the variance of the random errors that each residual has to itself
    shared: Shared | None  # the effects of those that it shares

    @property
    def declared(self) -> np.ndarray:
        """Each residual's random variance."""
        return self.own if self.shared is None else self.own + variance_of(self.shared)

    @property
    def is_exact(self) -> bool:
        """Whether the residuals are no more than rounding."""
        return bool(np.abs(self.residual).max() <= 1e-12 * np.abs(self.target).max())


@dataclass(frozen=True)
class Offsets:
    """What the runs say of the offsets of their blocks."""

    size: Any  # their standard deviation, where the scatter's scale is 1
    dof: Any
    doubt: np.ndarray  # [run, any]: how the fitted curve moves with the sizes that the runs allow


@dataclass(frozen=True)
class NoisyX:
    """What errors in x add beyond first order. At a distance δ, a constant's variance gains δ linear + δ² square."""

    factor: np.ndarray  # [constant, any], of the added covariance
    linear: np.ndarray
    square: np.ndarray


@dataclass(frozen=True)
class Optimum:
    """Where a solver ends."""

    point: Linearised
    step: Step
    sigma: np.ndarray  # each residual's standard deviation, from random errors and scatter
    dof: int  # of the scatter
    scatter: Any
    from_scatter: np.ndarray  # [constant, run]: the effect of one standard deviation of each run's scatter
    chi_squared: Any = np.nan  # with the declared errors alone, where they weight the fit
    offsets: Offsets | None = None
    noisy_x: NoisyX | None = None


def linearise(problem: Problem, theta: np.ndarray, xs: Sequence[Any], errors: list[Effects]) -> Linearised:
    count = theta.shape[-1]
    variables = [Uncertain(x, {count + j: 1.0}) if errors[j + 1] else x for j, x in enumerate(xs)]
    result = problem.predict(as_variables(theta), variables)
    target, effects = problem.columns[0].value, dict(errors[0])
    for j, x in enumerate(xs):
        if (slope := terms_of(result).get(count + j)) is not None:
            target = target - slope * (problem.columns[j + 1].value - x)
            for source, term in errors[j + 1].items():
                effects[source] = effects.get(source, 0.0) - slope * term
    matrix = jacobian(result, count, problem.shape)
    return Linearised(
        theta, xs, target, target - plain(result), matrix, effects, *problem.sharing.random(effects)
    )


def require_finite(problem: Problem, point: Linearised, where: str) -> None:
    bad = ~np.isfinite(point.residual + point.declared + point.matrix.sum(axis=-1))
    if bad.any():
        runs = name_runs(np.broadcast_to(problem.runs, bad.shape)[bad])
        raise Unsolved(f"the model returns NaN or has no finite slope in {runs} {where}", bad.any(axis=-1))


def one_of_stack(stacked: Optimum, index: int, problem: Problem) -> Optimum:
    """`problem` is that fit's own."""

    def member(x: Any) -> Any:
        if isinstance(x, np.ndarray):
            return x[index] if x.ndim and x.size else x[()]
        if isinstance(x, dict):
            return {source: member(x[source]) for terms in problem.errors for source in terms if source in x}
        if is_dataclass(x) and not isinstance(x, type):
            return replace(x, **{own.name: member(getattr(x, own.name)) for own in fields(x)})
        return list(map(member, x)) if isinstance(x, list) else x

    found: Optimum = member(stacked)
    return found if found.noisy_x is None or found.noisy_x.square.any() else replace(found, noisy_x=None)
