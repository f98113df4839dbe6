"""Constants that are uncertain in the same named errors as the data.

Runs are weighted by their random errors and scatter alone. Systematic errors are then carried through
the estimate, as through any equation. Weighting by them too would let a model's misfit recalibrate the
instruments, so that is done only on request. Nothing here is larger than runs × (constants + errors).
"""

from __future__ import annotations

import uuid
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from uq._stacks import each_run, flip, orthogonalise
from uq._uncertain import Numbers, Uncertain, plain
from uq.exceptions import AnalysisError
from uq.propagation._mixtures import mixed_dof, through_fit
from uq.propagation._sources import SCATTER, Fitted, Source
from uq.regression._blocks import Blocks
from uq.regression._estimators import Estimator, Undeclared
from uq.regression._least_squares import linear_step, require_distinct
from uq.regression._noisy_x import second_order
from uq.regression._parameter import IntervalShape
from uq.regression._problem import Linearised, Offsets, Optimum, Problem, linearise, require_finite
from uq.regression._scatter import Misfit, Smooth
from uq.regression._sharing import Effects
from uq.regression._weights import Shared, Weights, joined

Method = Literal["weighted", "ols", "robust"]
Likelihood = Literal["projected", "full"]
OFFSET, SECOND_ORDER = "offset", "noise of the slopes"


class Pattern(NamedTuple):
    """Something that the residuals show beyond one scatter for all runs; see `_patterns`."""

    name: str
    of: str = ""  # the groups that share it
    chance: float = 1.0  # of so strong a pattern in sound runs
    effects: Shared | None = None  # on the runs, if groups of them share it
    sizes: np.ndarray | None = None  # each run's standard deviation, if they differ
    typical: np.ndarray | None = None  # the same, found without the worst run, if they then still differ
    widening: float = 1.0  # the most that it has multiplied a constant's interval by


@dataclass(frozen=True)
class Estimate:
    constants: list[Uncertain]
    optimum: Optimum
    undeclared: Effects  # of the scatter and the offsets, on each run
    token: str  # tells this fit's scatter from that of any other
    leftover: np.ndarray  # the residuals less the likeliest shared errors, in standard deviations
    estimator: Estimator
    is_inside: np.ndarray  # for each constant, whether it is off its bounds
    covariance: Weights | None  # of the residuals, with what carried errors add to them; None if they are nil
    patterns: tuple[Pattern, ...] = ()
    uncorrected: np.ndarray | None = None  # the constants if x had no noise, where it has much

    @property
    def is_lopsided(self) -> bool:
        """Whether the noise of x is counted beyond first order."""
        return self.estimator.scatter

    @property
    def point(self) -> Linearised:
        return self.optimum.point

    @property
    def dof(self) -> int:
        return self.point.residual.shape[-1] - len(self.constants)

    @property
    def has_systematic(self) -> bool:
        return any(source.systematic for source in self.constants[0].terms)

    def shape(self, index: int, assumed: Iterable[Uncertain]) -> IntervalShape:
        """Of a constant's interval, beside these assumed constants."""
        noisy, sources = self.optimum.noisy_x, {source for constant in assumed for source in constant.terms}
        if noisy and self.is_lopsided:
            return IntervalShape(noisy.linear[..., index], noisy.square[..., index], sources)
        return IntervalShape(assumed=sources)

    def new_run(self, among_runs: Callable[[np.ndarray], Numbers]) -> Effects:
        """The errors of a further run, in a block of its own. `among_runs` gives its value from those of the runs."""
        sigma = self.optimum.sigma
        sizes = {x: np.broadcast_to(size, sigma.shape) for x, size in self.undeclared.items()}
        inside = sum(size**2 for x, size in sizes.items() if x.error in (SCATTER[0], OFFSET))
        declared = np.sqrt(among_runs(np.maximum(sigma**2 - inside, 0)))
        found = {replace(x, part="new", reach=None): among_runs(size) for x, size in sizes.items()}
        return found | {Source("new run", "", False, declared_in=self.token): declared}


def estimate(problem: Problem, estimator: Estimator) -> Estimate:
    with np.errstate(all="ignore"):
        return with_constants(*find_optimum(problem, estimator), estimator)


def find_optimum(problem: Problem, estimator: Estimator) -> tuple[Problem, Optimum]:
    """The problem comes back as it was solved. Call under `np.errstate(all="ignore")`."""
    count, runs = len(problem.names), problem.shape[-1]
    needed = count + (estimator.scatter or not estimator.is_weighted)
    if runs < needed:
        raise AnalysisError(f"too few runs: {runs} for {count} constants; at least {needed} are needed")
    scale = np.broadcast_to(problem.scatter_scale, problem.shape).astype(float)
    xs, start = (
        [plain(column) for column in problem.columns[1:]],
        np.broadcast_to(problem.start, (*scale.shape[:-1], count)),
    )
    no_errors: list[Effects] = [{} for _ in problem.columns]
    point = linearise(problem, start, xs, no_errors)
    require_finite(problem, point, "at the starting values")
    theta = problem.objective(point, Weights(scale)).minimise(start)
    errors = estimator.errors_of(problem)
    point = linearise(problem, theta, xs, errors)
    require_finite(problem, point, "at the fitted constants")
    step = linear_step(point.matrix, point.residual, Weights(scale))
    require_distinct(step, problem.names)
    estimator.check(point)
    if estimator.expected:
        found = _expected(problem, point, scale, errors, estimator)
    else:
        problem, found = estimator.solve(problem, point, step, scale)
    require_distinct(found.step, problem.names)
    return problem, found


def _expected(
    problem: Problem, point: Linearised, scale: np.ndarray, errors: list[Effects], estimator: Estimator
) -> Optimum:
    known = estimator.expected or Undeclared(0.0)
    is_weighted, runs = estimator.is_weighted, problem.shape[-1]
    shared, offsets, dof = point.shared if is_weighted else None, None, runs - len(problem.names)
    if problem.blocks:
        blocks = Blocks.of(problem.blocks, point.matrix, scale, estimator.scatter)
        shared, dof = joined([shared, blocks.effects(known.offsets)]), blocks.within
        offsets = Offsets(known.offsets, known.offsets_dof, np.zeros(point.matrix.shape))
    if not (own := np.sqrt(is_weighted * point.own + (known.scatter * scale) ** 2)).all():
        raise AnalysisError("the runs have neither a random error nor any scatter, so nothing weights them")
    absorbed = Smooth.of(problem, point).effects if estimator.is_full else None
    step = linear_step(point.matrix, point.residual, Weights(own, joined([shared, absorbed])))
    noisy_x = second_order(problem, point, step, errors, runs) if is_weighted else None
    from_scatter = step.influence * (known.scatter * scale)[..., None, :]
    return Optimum(
        point, step, Weights(own, shared).total, dof, known.scatter, from_scatter, np.nan, offsets, noisy_x
    )


def with_constants(problem: Problem, found: Optimum, estimator: Estimator) -> Estimate:
    """Give the constants their terms: one for each error that is drawn once, and a few for each of the others."""
    point, step, token = found.point, found.step, uuid.uuid4().hex
    counted = {s: x for s, x in point.effects.items() if estimator.carries(s in problem.sharing.own)}
    leverage = np.einsum("...cr,...rc->...r", step.influence, point.matrix)
    dofs = _effective_dofs(counted, np.sqrt(np.abs(leverage)) / found.sigma)
    weighting = {source.name for source in (*problem.sharing.own, *problem.sharing.shared)}
    effects: Effects = {}
    for source, row in through_fit(counted, step.influence, token).items():
        pool = (token, source.pool or source.label) if np.ndim(source.dof) else source.pool
        within = token if source.name in weighting else source.declared_in
        effects[replace(source, dof=dofs[source.name], pool=pool, declared_in=within)] = row

    scale = np.broadcast_to(problem.scatter_scale, problem.shape)
    scatter = Source(
        *SCATTER,
        False,
        Fitted(token),
        found.dof or np.inf,
        pool=token,
        scatter_of=token,
        reach=problem.each_run,
    )
    undeclared, further = {}, []
    if np.any(found.scatter) or not point.declared.any():
        undeclared[scatter] = each_run(found.scatter) * scale
        effects |= through_fit({scatter: 1.0}, found.from_scatter, token)
    if problem.blocks and (offsets := found.offsets):
        name = problem.blocks.groups.name
        offset = Source(
            OFFSET, name, False, Fitted(token), offsets.dof, pool=(token, OFFSET), reach=problem.blocks
        )
        undeclared[offset] = each_run(offsets.size) * scale
        effects |= through_fit({offset: undeclared[offset]}, step.influence, token)
        further.append((replace(offset, part=Fitted(token, "size")), step.influence @ offsets.doubt))
    if found.noisy_x and estimator.scatter:
        dof = np.where(found.scatter > 0, found.dof, np.inf)[()]
        further.append(
            (Source(SECOND_ORDER, "", False, Fitted(token), dof, pool=token), found.noisy_x.factor)
        )
    for source, factor in further:
        effects |= on_the_runs(source, factor, problem, point, token)
    constants = [
        Uncertain(x, {source: row[..., j][()] for source, row in effects.items()})
        for j, x in enumerate(np.moveaxis(point.theta, -1, 0))
    ]
    covariance = _covariance(problem, found, scale)
    is_inside = problem.is_inside(point.theta)
    leftover = leftover_of(point, is_inside, covariance)
    return Estimate(constants, found, undeclared, token, leftover, estimator, is_inside, covariance)


def on_the_runs(
    source: Source, factor: np.ndarray, problem: Problem, point: Linearised, token: str
) -> Effects:
    """Terms with the covariance factor factorᵀ. They belong to these runs, so the fits of a table stay independent."""
    axes = flip(orthogonalise(np.array(point.matrix))[0])[..., : factor.shape[-1], :]
    return through_fit({replace(source, reach=problem.each_run): 1.0}, factor @ axes, token)


def _covariance(problem: Problem, found: Optimum, scale: np.ndarray) -> Weights | None:
    point = found.point
    if point.is_exact or len(problem.shape) > 1 or not (found.step.weights.total.all() and found.sigma.all()):
        return None
    if not (point.effects or found.offsets):
        return Weights(found.sigma)
    misfit = Misfit.of(problem, point, scale)
    if problem.blocks and found.offsets:
        blocks = Blocks.of(problem.blocks, point.matrix, scale, False)
        misfit = misfit.with_effects(blocks.effects(found.offsets.size))
    extra = max(found.scatter**2, 1e-12 * np.max((found.sigma / scale) ** 2))
    own = np.sqrt(misfit.declared + extra * misfit.scatter_scale)
    return Weights(own, joined([misfit.shared, misfit.shapes[:, misfit.constants :]]))


def leftover_of(point: Linearised, is_inside: np.ndarray, covariance: Weights | None) -> np.ndarray:
    if covariance is None:
        return np.zeros(point.residual.shape)
    if covariance.shared is None and not point.effects:  # a robust fit must not be refitted
        return point.residual / covariance.sigma
    return whitened_residuals(point, is_inside, covariance)[0][: len(point.residual)]


def whitened_residuals(
    point: Linearised, is_inside: np.ndarray, covariance: Weights
) -> tuple[np.ndarray, np.ndarray]:
    """With the free constants refitted, so that their squares add up to χ²; and the basis that was taken out."""
    basis = orthogonalise(covariance.whiten(point.matrix[:, is_inside]))[0]
    residual = covariance.whiten(point.residual)
    return residual - basis @ (basis.T @ residual), basis


def _effective_dofs(effects: Effects, importance: np.ndarray) -> dict[Hashable, Any]:
    """Of each error in the constants. Its size may have been estimated apart in each run."""
    from scipy.sparse import csr_array

    dofs: dict[Hashable, Any] = {source.name: np.inf for source in effects}
    for source, effect in effects.items():
        own = source.dof
        if np.ndim(own):
            weights = importance * effect
            own = mixed_dof(source, csr_array(np.atleast_2d(weights))).reshape(weights.shape[:-1])[()]
        dofs[source.name] = np.minimum(dofs[source.name], own)
    return dofs
