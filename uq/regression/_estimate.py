"""Constants that are uncertain in the same named errors as the data.

Runs are weighted by their random errors and scatter alone. Systematic errors are then carried through
the estimate, as through any equation. Weighting by them too would let a model's misfit recalibrate the
instruments, so that is done only on request. Nothing here is larger than runs × (constants + errors).
"""

from __future__ import annotations

import uuid
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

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
from uq.regression._weights import Weights, joined

Method = Literal["weighted", "ols", "robust"]
Likelihood = Literal["projected", "full"]
OFFSET, SECOND_ORDER = "offset", "noise of the slopes"


@dataclass(frozen=True)
class Estimate:
    constants: list[Uncertain]
    optimum: Optimum
    undeclared: Effects  # of the scatter and the offsets, on each run
    token: str  # tells this fit's scatter from that of any other
    leftover: np.ndarray  # the residuals less the likeliest shared errors, in standard deviations
    estimator: Estimator
    is_inside: np.ndarray  # for each constant, whether it is off its bounds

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

    def new_run(self, declared: Numbers) -> Effects:
        """The errors of a further run, in a block of its own, with this declared standard deviation."""
        sizes = {SCATTER[0]: self.optimum.scatter, OFFSET: self.optimum.offsets and self.optimum.offsets.size}
        found = {replace(x, part="new", reach=None): sizes[x.error] for x in self.undeclared}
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
    # These too are put on the runs, so that the fits of a table stay independent.
    for source, factor in further:
        axes = flip(orthogonalise(np.array(point.matrix))[0])[..., : factor.shape[-1], :]
        effects |= through_fit({replace(source, reach=problem.each_run): 1.0}, factor @ axes, token)
    constants = [
        Uncertain(x, {source: row[..., j][()] for source, row in effects.items()})
        for j, x in enumerate(np.moveaxis(point.theta, -1, 0))
    ]
    leftover = _leftover(problem, found, scale)
    return Estimate(constants, found, undeclared, token, leftover, estimator, problem.is_inside(point.theta))


def _leftover(problem: Problem, found: Optimum, scale: np.ndarray) -> np.ndarray:
    point = found.point
    if point.is_exact or len(problem.shape) > 1 or not found.step.weights.total.all():
        return np.zeros(problem.shape)
    if not (found.sigma.all() and (point.effects or found.offsets)):
        return np.nan_to_num(point.residual / found.sigma)
    misfit = Misfit.of(problem, point, scale)
    if problem.blocks and found.offsets:
        misfit = misfit.with_effects(
            Blocks.of(problem.blocks, point.matrix, scale, False).effects(found.offsets.size)
        )
    return misfit.refit(max(found.scatter**2, 1e-12 * np.max((found.sigma / scale) ** 2))).leftover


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
