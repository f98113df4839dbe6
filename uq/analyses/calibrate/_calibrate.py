"""Recalibrating a model's constants for each group of runs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uq._parallel import Progress
from uq._uncertain import plain
from uq.analyses.calibrate._holdout import make_folds, predict_held_out
from uq.analyses.calibrate._posterior import (
    OFFSET_SCATTER,
    SCATTER,
    Posterior,
    PosteriorModel,
    median_curve,
    summarise,
    summary_of,
)
from uq.analyses.calibrate._priors import Prior
from uq.analyses.calibrate._result import Calibration, CalibrationDetails, GroupCalibration, Sampled
from uq.analyses.calibrate._sampler import EFFECTIVE_SIZE, R_HAT, Samples, Whitening, optimum, sample
from uq.analyses.calibrate._setup import Setup, prepare
from uq.analyses.common._each_group import Remarks, each_group
from uq.analyses.common._estimation import FULL, Estimation
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._omitted import OtherReadings
from uq.exceptions import AnalysisError
from uq.experiment._groups import Group
from uq.formulas._evaluate import Scope
from uq.formulas._function import Remark
from uq.notices._notice import Notice, by_level, notice
from uq.propagation._model import Model
from uq.regression._conditions import ranges_of
from uq.regression._curve import Curve, printed_places
from uq.regression._parameter import Parameter, printed_to
from uq.regression._statistics import deviations

_KEPT_ERRORS = 200
_KEPT_DRAWS = 5000  # for each ensemble
# With fewer runs a step is mostly Python, and threads only contend for the interpreter lock.
_RUNS_FOR_THREADS = 1500
_UNINFORMED = 0.7  # the posterior's width as a fraction of the prior's


@dataclass(frozen=True)
class CalibrationSettings:
    curve: Curve
    priors: Mapping[str, Prior]
    published: bool  # whether the curve's starting values are published ones
    offsets: pd.Series | None  # each row's group
    holdout: pd.Series | None
    seed: int
    max_steps: int
    coverage: float
    within: Sequence[float]
    estimation: Estimation  # of the weighted fit, whose residuals are checked

    @property
    def is_full(self) -> bool:
        """Whether the runs may correct the systematic errors."""
        return self.estimation.estimator.is_full


def calibrate_groups(
    model: Model,
    settings: CalibrationSettings,
    groups: Sequence[Group],
    others: OtherReadings,
    executor: Executor | None,
    progress: Progress | None,
) -> Calibration:
    curve = settings.curve
    model = model.only(names := curve.quantities)

    def analyse(result: GroupCalibration, runs: Model, said: Remarks) -> GroupCalibration:
        codes, labels, notices = None, [], said.warnings
        if settings.offsets is not None:
            codes, labels = pd.factorize(settings.offsets.iloc[runs.positions])
        if len(labels) == 1:
            raise AnalysisError(f"offsets need two groups or more, but every run has {labels[0]}")
        if len(labels) == len(runs.runs):
            raise AnalysisError("offsets cannot be told from the scatter, as no two runs share a group")
        setup = prepare(
            runs, curve, settings.priors, settings.published, codes, settings.estimation, others, said
        )
        mode = optimum(setup.density, setup.guess)
        with ThreadPoolExecutor(1) as one_core:
            pool = one_core if executor is None and len(runs.runs) < _RUNS_FOR_THREADS else executor
            samples = sample(setup.density, mode, settings.seed, settings.max_steps, pool, progress)
        result = _summarise(result, settings, setup, samples, list(labels), notices)
        return _validate(result, settings, setup, mode, runs, notices)

    results, said = each_group(model, names, groups, GroupCalibration, analyse, settings.coverage)
    offsets = "" if settings.offsets is None else f", an offset for each {settings.offsets.name}"
    errors = "the declared errors" if model.sources else "no declared errors"
    return Calibration(
        groups=results,
        equation=curve.equation,
        description=f"Posterior medians, with {errors}{offsets} and a fitted scatter{FULL * settings.is_full}; "
        f"{curve.error_model}. {curve.units_note}".strip(),
        coverage=settings.coverage,
        **by_level([*curve.scale_warnings, *said.warnings, *said.notes]),
        seed=settings.seed,
        _internal=CalibrationDetails(curve, settings.is_full),
    )


def _summarise(
    result: GroupCalibration,
    settings: CalibrationSettings,
    setup: Setup,
    samples: Samples,
    labels: list[Hashable],
    notices: list[Notice],
) -> GroupCalibration:
    curve, density, chain = settings.curve, setup.density, samples.chain
    count = len(curve.free)

    def named(points: np.ndarray) -> dict[str, np.ndarray]:
        scatters = np.moveaxis(np.exp(points[..., count:]), -1, 0)
        return density.constants(points) | dict(zip((SCATTER, OFFSET_SCATTER), scatters, strict=False))

    # Walkers stay end to end, so that any autocorrelation remains visible to other tools.
    thin = math.ceil(chain.shape[1] * chain.shape[2] / _KEPT_DRAWS)
    kept = chain[:, :, ::thin].reshape(len(chain), -1, chain.shape[-1])
    draws, points = named(kept), kept.reshape(-1, kept.shape[-1])
    priors = {name: str(prior) for name, prior in density.priors.items()}
    priors[SCATTER] = "flat in ln(total variance)"
    offsets = {}
    if labels:
        priors[OFFSET_SCATTER] = f"half-normal({density.offset_scale:.3g})"
        drawn = density.draw_offsets(
            points[:: len(points) // 2000 + 1], np.random.default_rng([settings.seed, 3])
        )
        offsets = {
            key: summarise(column, settings.coverage) for key, column in zip(labels, drawn.T, strict=True)
        }
    posterior = Posterior(
        draws,
        result.group,
        priors,
        ranges_of(curve.xs, setup.columns[1:]),
        settings.coverage,
        settings.seed,
        samples.converged,
        PosteriorModel(
            curve,
            math.sqrt(density.typical_variance),
            tuple(name for name, prior in density.priors.items() if prior.logarithmic),
            _run_errors(density.declared + setup.uneven, median_curve(curve, draws, density.xs)),
            setup.has_systematic,
        ),
    )
    summary = summary_of(posterior)
    places = printed_places(curve, {name: summary[name].value for name in curve.free}, density.xs)
    parameters = {
        name: Parameter.constant(curve.fixed[name])
        if name in curve.fixed
        else printed_to(
            places.get(name), replace(summary[name], reference=start if settings.published else None)
        )
        for name, start in curve.start.items()
    }
    uninformed = [
        name
        for index, (name, prior) in enumerate(density.priors.items())
        if prior.width_left(points[:, index]) > _UNINFORMED
    ]
    if uninformed:
        notices.append(
            notice(
                "prior-dominates",
                "The data did not inform {names}: the posterior is mostly the prior. Fix {names:it|them}, or add "
                "runs at other conditions.",
                names=uninformed,
            )
        )
    if not samples.converged:
        notices.append(
            notice(
                "not-converged",
                "The sampler did not converge in {steps:,} steps: R-hat {r_hat} (needs < {most}), effective size "
                "{size} (needs > {least}). Free fewer constants, tighten the priors or raise max_steps.",
                steps=settings.max_steps,
                r_hat=[f"{samples.r_hat:.3f}"],
                most=R_HAT,
                size=[f"{min(samples.ess_bulk, samples.ess_tail):.0f}"],
                least=EFFECTIVE_SIZE,
            )
        )
    matrix = np.atleast_2d(np.corrcoef(points[:, :count].T))
    return replace(
        result,
        parameters=parameters,
        statistics={"r_hat": samples.r_hat, "ess_bulk": samples.ess_bulk, "ess_tail": samples.ess_tail},
        converged=samples.converged,
        priors=priors,
        scatter={name: p for name, p in summary.items() if name not in curve.free},
        offsets=offsets,
        correlation=pd.DataFrame(matrix, curve.free, curve.free).to_dict(),
        uninformed=tuple(uninformed),
        _internal=Sampled(posterior, named(chain[:, 0]), setup.patterns),
    )


def _run_errors(variances: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """[y or error, point] along the curve. Many runs are thinned to the means of neighbours."""
    fitted = np.broadcast_to(fitted, variances.shape)
    parts = np.array_split(np.argsort(fitted), min(len(fitted), _KEPT_ERRORS))
    return np.array([[fitted[part].mean(), math.sqrt(variances[part].mean())] for part in parts]).T


def _validate(
    result: GroupCalibration,
    settings: CalibrationSettings,
    setup: Setup,
    mode: Whitening,
    model: Model,
    notices: list[Notice],
) -> GroupCalibration:
    """Deviations before and after, and of each fold from the posterior mode of the other folds."""
    curve = settings.curve
    observed, *xs = map(plain, setup.columns)
    remarks: list[Remark] = []

    def predicted(constants: Mapping[str, Any], remarks: list[Remark] | None = None) -> np.ndarray:
        return np.broadcast_to(curve.evaluate(constants, xs, remarks), observed.shape)

    parity = {}
    if None not in (curve.start[name] for name in curve.free):
        parity["before"] = predicted(curve.start)
    predicted({name: p.value for name, p in result.parameters.items()}, remarks)
    # The constants' own medians need not lie on their ridge, and their curve can then miss all the runs.
    parity["after"] = np.broadcast_to(median_curve(curve, result.posterior.draws, xs), observed.shape)
    notices += model.remarks(Scope({}, remarks=remarks))

    by = settings.holdout if settings.holdout is not None else settings.offsets
    folds, rows = make_folds(model.runs if by is None else by.iloc[model.positions]), []
    if any(np.sum(~fold.inside) <= len(curve.free) for fold in folds):
        notices.append(
            notice(
                "no-holdout",
                "Too few runs are left to predict a held-out group. "
                "Name a column with more groups in holdout, or add runs.",
            )
        )
    else:
        parity["held_out"] = predict_held_out(setup.density, mode, folds, xs)
        for fold in folds:
            row = {
                "by": "run" if by is None else by.name,
                "groups": fold.groups,
                "runs": int(fold.inside.sum()),
            }
            for key, source in (("before", "before"), ("after", "held_out")):
                if source in parity:
                    row[key] = deviations(parity[source][fold.inside], observed[fold.inside], settings.within)
            rows.append(row)
    deviation = {key: deviations(x, observed, settings.within) for key, x in parity.items()}
    return replace(
        result,
        statistics={**result.statistics, **deviation["after"]},
        deviation=deviation,
        held_out=tuple(rows),
        _internal=replace(
            solution_of(result),
            parity={"observed": observed, **parity},
            xs=dict(zip(curve.xs, xs, strict=True)),
        ),
    )
