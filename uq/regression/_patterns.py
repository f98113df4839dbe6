"""Intervals that allow for errors which nobody declared, where the residuals show their pattern.

The constants stay as they were fitted. Their covariance is influence × V × influenceᵀ, a sandwich, with a V that has
the pattern in it. Only what that adds is kept, as one more named error, so no interval becomes narrower.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uq._uncertain import Uncertain
from uq.propagation._mixtures import through_fit
from uq.propagation._reach import Reach
from uq.propagation._sources import Fitted, Source, spread, student_t
from uq.regression._estimate import Estimate, Pattern, leftover_of, on_the_runs, whitened_residuals
from uq.regression._least_squares import triangular_factor
from uq.regression._noisy_x import uncorrected
from uq.regression._parameter import covariance_factor
from uq.regression._problem import Problem
from uq.regression._sharing import Effects
from uq.regression._wander import wander_in
from uq.regression._weights import Shared, Weights, by_run, is_small, joined

SHIFT, TILT, UNEVEN, WANDER = "shift", "tilt", "uneven scatter", "wander"
FEWEST_SAMPLES = 12  # beyond the constants, to say anything of a wander

_POOLED = 0.2  # groups count as alike only above this p: "sometimes pooling" (Bancroft 1944)
_EVEN = 0.05  # and the scatter as even above this one
_FEWEST_DOF = 6  # to test the scatter
_STEEPEST = 10.0  # ln of the ratio of the variances at the curve's ends
_MOST_RUNS = 2000  # that are searched for that ratio, evenly spread


@dataclass(frozen=True)
class Design:
    """How one fit's runs were taken, and which patterns may widen its intervals. The others are only found."""

    runs: Reach | None = None  # if several rows make a run, as stations do
    order: np.ndarray | None = None  # what sorts the rows, if they are successive samples
    widens: frozenset[str] = frozenset()


class _Found(NamedTuple):
    pattern: Pattern
    terms: Effects  # of each constant; none if the pattern is too weak to count


def with_patterns(problem: Problem, found: Estimate, design: Design) -> Estimate:
    """Of a single fit."""
    if found.covariance is None or found.dof < 3 or not found.is_inside.any():
        return found
    with np.errstate(all="ignore"):
        if found.optimum.noisy_x:
            found = replace(found, uncorrected=uncorrected(problem, found.optimum))
        if design.order is not None:
            return _with(problem, found, _wander(problem, found, design.order), design)
        if not found.estimator.is_robust:
            for name, groups, shape in _shapes(problem, found, design):
                found = _with(problem, found, _shared_by(name, groups, shape, found), design)
        return _with(problem, found, _uneven(problem, found), design)


def _with(problem: Problem, found: Estimate, new: _Found | None, design: Design) -> Estimate:
    if new is None:
        return found
    pattern, terms = new
    is_counted = bool(terms) and pattern.name in design.widens
    # The later tests take what is counted, or will be named, as known.
    if covariance := found.covariance:
        if pattern.typical is not None:
            factors = pattern.typical / found.optimum.sigma
            covariance = Weights(covariance.sigma * factors, covariance.shared)
            found = replace(found, covariance=covariance, leftover=found.leftover / factors)
        elif is_counted and pattern.effects is not None:
            covariance = Weights(covariance.sigma, joined([covariance.shared, pattern.effects]))
            leftover = leftover_of(found.point, found.is_inside, covariance)
            found = replace(found, covariance=covariance, leftover=leftover)
    if not is_counted:
        return replace(found, patterns=(*found.patterns, pattern))
    constants = [
        Uncertain(x.value, {**x.terms, **{source: row[j] for source, row in terms.items()}})
        for j, x in enumerate(found.constants)
    ]
    widening = max(
        spread(new.terms).half_width(0.95) / spread(old.terms).half_width(0.95)
        for old, new in zip(found.constants, constants, strict=True)
    )
    # The scatter already holds what groups and a wander add to a single run.
    source, sizes, sigma = next(iter(terms)), pattern.sizes, found.optimum.sigma
    own = (
        {} if sizes is None else {replace(source, reach=problem.each_run, route=None): _beyond(sizes, sigma)}
    )
    patterns = (*found.patterns, pattern._replace(widening=float(widening)))
    return replace(found, constants=constants, undeclared=found.undeclared | own, patterns=patterns)


def _beyond(sizes: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(sizes**2 - sigma**2, 0))


def _source(name: str, of: str, found: Estimate, dof: float, reach: Reach, what: object = "") -> Source:
    return Source(
        name, of, False, Fitted(found.token, str(what)), dof, pool=(found.token, name, what), reach=reach
    )


def _of_excess(dof: float, ratio: float) -> float:
    """The degrees of freedom of what a variance has gained, such that Welch–Satterthwaite gives the whole `dof`."""
    return max(dof * (1 - 1 / ratio) ** 2, min(dof, 1.0))


def _shapes(problem: Problem, found: Estimate, design: Design) -> Iterator[tuple[str, Reach, np.ndarray]]:
    """What a day or a run may do to its rows as a whole: shift them, or tilt them along each of the curve's slopes."""
    scale = np.broadcast_to(problem.scatter_scale, problem.shape)
    slopes = np.linalg.qr(found.point.matrix[:, found.is_inside] / scale[:, None])[0]
    runs = (
        design.runs
        if design.runs and not (problem.blocks and _is_same(design.runs, problem.blocks))
        else None
    )
    if runs:
        yield SHIFT, runs, scale
    for groups in filter(None, (runs, problem.blocks)):
        codes = np.unique(groups.index, return_inverse=True)[1]
        means = np.column_stack([np.bincount(codes, x) / np.bincount(codes) for x in slopes.T])
        shapes, sizes, _ = np.linalg.svd(slopes - means[codes], full_matrices=False)
        # A slope that is found between the groups is not moved by their tilts.
        for shape in shapes.T[sizes > 0.3]:
            yield TILT, groups, shape * scale * math.sqrt(len(codes))


def _is_same(a: Reach, b: Reach) -> bool:
    return len(np.unique(np.column_stack([a.index, b.index]), axis=0)) == len(a.draws()) == len(b.draws())


def _shared_by(name: str, groups: Reach, shape: np.ndarray, found: Estimate) -> _Found | None:
    """A random effect with this shape in each group. Its F test is that of the analysis of covariance.

    Its variance brings χ² between the groups down to its degrees of freedom (Paule–Mandel), so the constants' variance
    is then that of the groups' own estimates.
    """
    from scipy.optimize import brentq
    from scipy.sparse import csr_array
    from scipy.special import fdtrc

    base, codes = found.covariance, np.unique(groups.index, return_inverse=True)[1]
    assert base
    members = csr_array((np.ones(len(codes)), codes, np.arange(len(codes) + 1)))
    unit: Shared = by_run(members.toarray() if is_small(*members.shape) else members, shape)

    def refit(size: float, common: Shared | None = None) -> tuple[float, np.ndarray]:
        weights = Weights(base.sigma, joined([base.shared, common, unit * size]))
        left, basis = whitened_residuals(found.point, found.is_inside, weights)
        return float(left @ left), basis

    free = 1e3 * np.max(np.abs(found.point.residual) + base.total) / np.abs(shape).max()
    within, basis = refit(free)
    # Constants that the groups' effects can imitate now rest on those effects alone.
    taken = round(float(np.sum(basis[-unit.shape[1] :] ** 2)))
    count = int(np.sum(np.bincount(codes, shape**2) > 1e-6 * np.mean(shape**2)))
    # Tilts are judged against each other, even where the groups' levels give the slope a second estimate.
    common = free * shape[:, None] if name == TILT and not taken else None
    between, rest = count - taken - (common is not None), found.dof - count + taken
    if between < 1 or rest < 2:
        return None
    ratio = (refit(0.0, common)[0] - within) / between
    # Declared errors that overstate the scatter within the groups are no sign of more between them.
    floor = 0.0 if found.optimum.scatter else 1.0
    chance = float(fdtrc(between, rest, ratio / max(within / rest, floor)))
    if not (chance < _POOLED and ratio > 1):
        return None
    log = brentq(
        lambda x: refit(math.exp(x), common)[0] - within - between,
        math.log(free) - 30,
        math.log(free),
        xtol=1e-4,
    )
    pattern = Pattern(name, groups.groups.name, chance, unit * math.exp(log))
    source = _source(name, groups.groups.name, found, _of_excess(between, ratio), groups, len(found.patterns))
    return _Found(
        pattern, through_fit({source: shape * math.exp(log)}, found.optimum.step.influence, found.token)
    )


def _uneven(problem: Problem, found: Estimate) -> _Found | None:
    """A variance that changes exponentially along the curve (Harvey 1976), by its restricted likelihood ratio."""
    from scipy.special import chdtrc

    point, sigma = found.point, found.optimum.sigma
    fitted = point.target - point.residual
    if found.dof < _FEWEST_DOF or not np.ptp(fitted):
        return None
    along = (fitted - fitted.min()) / np.ptp(fitted) - 0.5
    rows = np.argsort(along)[:: 1 + len(along) // _MOST_RUNS]
    columns = np.column_stack([point.matrix[:, found.is_inside] / sigma[:, None], found.leftover])[rows]
    rates = np.linspace(-_STEEPEST, _STEEPEST, 41)

    def likeliest(kept: np.ndarray) -> tuple[float, np.ndarray]:
        """The fall in the deviance, and the factor on each run's standard deviation."""
        logs = rates[:, None] * along[rows][kept]
        upper = triangular_factor(np.exp(-logs / 2)[..., None] * columns[kept])
        pivots, dof = upper.diagonal(axis1=1, axis2=2) ** 2, kept.sum() - columns.shape[1] + 1
        deviance = dof * np.log(pivots[:, -1]) + np.log(pivots[:, :-1]).sum(axis=1) + logs.sum(axis=1)
        best = int(np.argmin(np.nan_to_num(deviance, nan=np.inf)))
        return deviance[len(rates) // 2] - deviance[best], np.sqrt(
            pivots[best, -1] / dof * np.exp(rates[best] * along)
        )

    fall, factors = likeliest(np.full(len(rows), True))
    if not (chdtrc(1, fall) < _EVEN and factors.max() > 1):
        return None
    # Neither one bad run nor a model of the wrong shape must pass for it.
    without, typical = likeliest(np.arange(len(rows)) != np.abs(columns[:, -1]).argmax())
    bent = np.column_stack([columns[:, :-1], (np.vander(along, 4) / sigma[:, None])[rows]])
    left = columns[:, -1] - bent @ np.linalg.lstsq(bent, columns[:, -1])[0]
    is_bent = (len(rows) - columns.shape[1]) * math.log(
        columns[:, -1] @ columns[:, -1] / max(left @ left, 1e-300)
    ) - 2 > fall
    is_general = chdtrc(1, without) < _POOLED and not is_bent
    chance = float(chdtrc(1, fall)) if is_general else 1.0
    sizes = sigma * factors
    source = _source(
        UNEVEN, "", found, found.dof / 4, problem.each_run
    )  # as few runs fix the size at one end
    terms = through_fit({source: _beyond(sizes, sigma)}, found.optimum.step.influence, found.token)
    return _Found(
        Pattern(UNEVEN, "", chance, None, sizes, sigma * typical if is_general else None),
        terms,
    )


def _wander(problem: Problem, found: Estimate, order: np.ndarray) -> _Found | None:
    if found.dof < FEWEST_SAMPLES:
        return None
    point, sigma, inside = found.point, found.optimum.sigma[order], found.is_inside
    random = [
        Uncertain(0, {s: x for s, x in own.terms.items() if not s.systematic}) for own in found.constants
    ]
    # In units of the constants' random covariance so far.
    root = triangular_factor(covariance_factor(random).T).T
    influence = np.linalg.lstsq(root, found.optimum.step.influence[:, order] * sigma)[0]
    residuals = point.residual[order] / sigma
    residuals = np.clip(residuals, -3, 3) if found.estimator.is_robust else residuals
    wander = wander_in(residuals, point.matrix[order][:, inside] / sigma[:, None], influence)
    precisions = np.linalg.pinv(wander.covariances, hermitian=True)
    inverses, directions = np.linalg.eigh(np.tensordot(wander.belief, precisions, 1))
    ratios = np.where(inverses > 0, 1 / inverses, 0)
    pattern = Pattern(WANDER, "", 1 - wander.is_slow)
    if not ratios.max() > 1:
        return _Found(pattern, {})
    along = directions[:, ratios.argmax()]
    dof = float(student_t(wander.belief, precisions @ along @ along, wander.dof)[1])
    source = _source(WANDER, "", found, _of_excess(dof, ratios.max()), problem.each_run)
    factor = root @ directions * np.sqrt(np.maximum(ratios - 1, 0))
    return _Found(pattern, on_the_runs(source, factor, problem, point, found.token))
