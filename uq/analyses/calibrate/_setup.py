"""From a curve and its runs to a posterior density, with the checks that make sampling worthwhile."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Uncertain, plain
from uq.analyses.calibrate._density import Density
from uq.analyses.calibrate._priors import Prior
from uq.analyses.calibrate._sampler import Whitening, optimum
from uq.analyses.common._each_group import Remarks
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._omitted import OtherReadings, Residuals
from uq.analyses.common._residuals import OTHER_SHAPE, curvature
from uq.exceptions import AnalysisError
from uq.notices._notice import Notice, notice
from uq.propagation._model import Model
from uq.propagation._sources import Fitted, coverage_factor, spread
from uq.regression._curve import Curve
from uq.regression._estimate import Estimate, Pattern, estimate, find_optimum, with_constants
from uq.regression._least_squares import (
    as_variables,
    jacobian,
    linear_step,
    require_distinct,
    triangular_factor,
)
from uq.regression._patterns import UNEVEN
from uq.regression._problem import Linearised, Problem, linearise, require_finite
from uq.regression._scatter import Smooth
from uq.regression._weights import Weights, joined

_MOST_CORRECTED = 100
_CONFLICT = 4  # standard deviations


@dataclass(frozen=True)
class Setup:
    density: Density
    guess: Whitening
    columns: list[Any]
    has_systematic: bool
    patterns: tuple[Pattern, ...]  # in the residuals
    uneven: Numbers  # the variance that uneven scatter adds to each run


def prepare(
    model: Model,
    curve: Curve,
    stated: Mapping[str, Prior],
    published: bool,
    groups: np.ndarray | None,
    estimation: Estimation,
    others: OtherReadings,
    said: Remarks,
) -> Setup:
    """The errors of x enter through the curve's slopes at the weighted fit, which sampling then holds fixed."""
    columns = curve.observe(model)
    problem = curve.problem(model, columns)
    xs = [plain(column) for column in problem.columns[1:]]
    with np.errstate(all="ignore"):
        point = linearise(problem, problem.start, xs, problem.errors)
    require_finite(problem, point, "at the published or starting values")
    fitted: dict[str, Uncertain] = {}
    checked, notices, estimator = None, said.warnings, estimation.estimator
    if len(model.runs) <= len(curve.free) + 1:
        raise AnalysisError(
            f"too few runs: {len(model.runs)} for {len(curve.free)} constants and the scatter"
        )
    try:
        with np.errstate(all="ignore"):
            problem, best = find_optimum(problem, estimator)
            found = with_constants(problem, best, estimator)
        point, fitted = found.point, curve.reported(found.constants)
        checked = _checked(model, curve, columns, problem, found, estimation, others, said)
    except AnalysisError:  # without a best fit, proper priors may still give a posterior
        _require_priors(curve, point, stated, published)
        notices.append(
            notice(
                "prior-dominates",
                "The data alone have no best fit, so the posterior leans on the priors. Free fewer constants.",
            )
        )

    values = {name: float(x) for name, x in curve.reported(list(point.theta)).items()}
    adjusted = [np.exp(x) for x in point.xs] if curve.form == "power" else list(point.xs)
    priors = _priors(curve, stated, published, values, fitted, adjusted)
    _check_against_data(priors, fitted, notices)
    size = float(np.sqrt(np.mean(point.residual**2)))
    if point.is_exact and not point.declared.any():
        raise AnalysisError("the curve passes through every run and no random error is declared")
    # The range of y, unlike its size, is the same in K and in °C.
    offset_scale = 0.5 if curve.relative else float(np.ptp(point.target)) or math.sqrt(point.declared.max())
    none = np.empty((0, len(model.runs)))
    density = Density(curve, priors, adjusted, point.target, point.declared, none, groups, offset_scale)
    carried, whole = joined(problem.sharing.carried(point.effects)), None
    if estimator.is_full and carried is not None:
        carried, whole = (
            None,
            Smooth.of(problem, point).effects if problem.absorbed is None else problem.absorbed,
        )
    if carried is not None or point.shared is not None:
        mode = optimum(density, _guess(density, values, size)).centre
        density = density.with_shared(carried, point.shared, point.matrix, mode)
    if whole is not None:
        if whole.shape[1] > _MOST_CORRECTED:
            raise AnalysisError(
                f'likelihood = "full" takes at most {_MOST_CORRECTED} draws of systematic errors'
            )
        effects = whole if isinstance(whole, np.ndarray) else whole.toarray()
        density = replace(density, systematic=np.vstack([density.systematic, effects.T]))
    patterns = (
        tuple(x._replace(effects=None, sizes=None, typical=None) for x in checked.patterns) if checked else ()
    )
    uneven = (
        sum(x**2 for source, x in checked.undeclared.items() if source.error == UNEVEN) if checked else 0.0
    )
    if checked and len(added := _widening(checked, estimation.coverage)):
        density = replace(density, systematic=np.vstack([density.systematic, added @ checked.point.matrix.T]))
    has_systematic = any(x.systematic for x in point.effects)
    return Setup(density, _guess(density, values, size), columns, has_systematic, patterns, uneven)


def _checked(
    model: Model,
    curve: Curve,
    columns: list[Any],
    problem: Problem,
    found: Estimate,
    estimation: Estimation,
    others: OtherReadings,
    said: Remarks,
) -> Estimate | None:
    """The weighted fit with any offsets, after the checks that a fit gets. None if the runs cannot carry it."""
    y, *xs = map(plain, columns)
    if blocks := estimation.blocks_of(model):
        problem = replace(curve.problem(model, columns), blocks=blocks)
        try:
            found = estimate(problem, estimation.estimator)
        except AnalysisError:
            return None
    found = estimation.with_patterns(problem, found, model)
    named, residuals = dict(zip(curve.xs, xs, strict=True)), Residuals.of_curve(curve, found, y)
    estimation.examine(found, model, named, said, residuals, others, curvature(found, OTHER_SHAPE))
    return found


def _widening(found: Estimate, coverage: float) -> np.ndarray:
    """[error, constant], of what the patterns add. They enter as normal errors, enlarged to match Student's t."""
    names, normal = {x.name for x in found.patterns}, coverage_factor(math.inf, coverage)
    own = (x for x in found.constants[0].terms if isinstance(x.part, Fitted) and x.part.fit == found.token)
    sources = [x for x in own if x.error in names]
    if not sources:
        return np.empty((0, len(found.constants)))
    added = np.array([[constant.terms[x] for constant in found.constants] for x in sources])
    wholes = [spread(constant.terms) for constant in found.constants]
    befores = [
        spread({x: t for x, t in constant.terms.items() if x not in sources}) for constant in found.constants
    ]
    gained = [
        (x.half_width(coverage) ** 2 - y.half_width(coverage) ** 2) / normal**2
        for x, y in zip(wholes, befores, strict=True)
    ]
    most = int(np.argmax([float(x.u / y.u) for x, y in zip(wholes, befores, strict=True)]))
    return added * math.sqrt(max(gained[most] / np.sum(added[:, most] ** 2), 1))


def _require_priors(curve: Curve, point: Linearised, stated: Mapping[str, Prior], published: bool) -> None:
    """Refuse to sample where neither the data nor real prior knowledge place the constants."""
    proper = {name for name, prior in stated.items() if prior.width < math.inf}
    step = linear_step(point.matrix, point.residual, Weights(np.ones(len(point.residual))))
    if not proper.issuperset(curve.free[index] for index in np.flatnonzero(step.unidentifiable)):
        try:
            require_distinct(step, curve.free)
        except AnalysisError as error:
            raise AnalysisError(f"the model cannot be identified: {error}") from None
    # A default prior about a mere starting value takes its width from the fit, which has failed.
    if not (published or proper):
        raise AnalysisError(
            "the data alone have no best fit from these starting values: they are poor, or the model cannot "
            "be identified. Try others, fix a constant, or state priors"
        )


def _priors(
    curve: Curve,
    stated: Mapping[str, Prior],
    published: bool,
    values: Mapping[str, float],
    fitted: Mapping[str, Uncertain],
    xs: list[Any],
) -> dict[str, Prior]:
    multipliers = curve.multipliers(values, xs)
    priors = {}
    for name in curve.free:
        centre = curve.start[name] or 0.0
        # A starting value is only a guess, so its prior must reach wherever the data point.
        reach = max(abs(centre), abs(values[name]), spread(fitted[name].terms).u if fitted else 1.0)
        priors[name] = Prior("normal", centre, max(abs(centre), 1.0) if published else 10 * float(reach))
    # A multiplier has to make up for any exponent that the exponent's prior allows.
    result = curve.evaluate(dict(zip(values, as_variables(list(values.values())), strict=True)), xs)
    lever = sum(
        priors[name].b * float(np.mean(np.abs(result.terms.get(i, 0.0) / result.value)))
        for i, name in enumerate(values)
        if multipliers and name not in multipliers
    )
    for name in multipliers:
        centre = abs(curve.start[name] or 1.0)
        width = math.log(100) + lever + (0 if published else 3 * abs(math.log(values[name] / centre)))
        priors[name] = Prior("lognormal", centre, width)
    for name, prior in stated.items():
        priors[name] = (
            replace(prior, family="log_flat") if prior.family == "flat" and name in multipliers else prior
        )
    return priors


def _check_against_data(
    priors: Mapping[str, Prior], fitted: Mapping[str, Uncertain], notices: list[Notice]
) -> None:
    for name, column in fitted.items():
        prior, value, total = priors[name], float(column.value), spread(column.terms)
        # Four standard deviations, or as unlikely a distance where there are few degrees of freedom.
        margin = float(total.half_width(math.erf(_CONFLICT / math.sqrt(2))))
        found = f"{value:.4g} (u = {float(total.u):.2g})"
        low, high = prior.support
        top = value * math.exp(min(margin / value, 300)) if value > 0 else value + margin
        if value - margin > high or top < low:
            raise AnalysisError(
                f"the prior of {name}, {prior}, excludes the data: the data alone give {name} = {found}. "
                "Widen the prior"
            )
        conflict = ""
        if prior.family == "uniform" and not low < value < high:
            conflict = "makes the posterior press against a bound"
        elif prior.family == "normal" or (prior.family == "lognormal" and value > 0):
            distance = abs(float(prior.coordinate(value)) - prior.centre)
            if distance > math.hypot(
                margin / value if prior.logarithmic else margin, _CONFLICT * prior.width
            ):
                conflict = "all but excludes the data"
        if conflict:
            notices.append(
                notice(
                    "prior-conflict",
                    "The prior of {name}, {prior}, {conflict}: the data alone give {name} = {found}. Widen the "
                    "prior, or check the runs.",
                    name=name,
                    prior=str(prior),
                    conflict=conflict,
                    found=[found],
                )
            )


def _guess(density: Density, values: Mapping[str, float], size: float) -> Whitening:
    """A start and a Gauss–Newton covariance, which takes out correlations such as that of ln C and n."""
    priors = list(density.priors.values())
    start = [float(prior.coordinate(values[name])) for name, prior in density.priors.items()]
    with np.errstate(all="ignore"):
        constants = {
            name: p.constant(z)
            for (name, p), z in zip(density.priors.items(), as_variables(start), strict=True)
        }
        slopes = jacobian(density.predict(constants), len(start), density.target.shape)
    if not np.isfinite(slopes).all():
        raise AnalysisError("the model returns NaN within the priors' bounds")
    sigma = np.sqrt(np.maximum(density.declared, size**2))
    errors = len(density.systematic)
    design = np.vstack(
        [
            np.column_stack([density.systematic.T, slopes]) / sigma[:, None],
            np.diag([1.0] * errors + [1 / prior.width for prior in priors]),
        ]
    )
    scatters = [math.log(max(size, 0.3 * math.sqrt(density.typical_variance)))]
    if density.groups is not None:
        scatters.append(scatters[0])
    root = 0.3 * np.eye(len(start) + len(scatters))
    root[: len(start), : len(start)] = np.linalg.inv(triangular_factor(design)[errors:, errors:])
    return Whitening(np.array(start + scatters), root)
