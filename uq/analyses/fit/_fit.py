"""Fitting one curve to each group of runs."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import replace

import numpy as np

from uq._stacks import groups_in_stacks
from uq._uncertain import Uncertain, plain
from uq.analyses.common._each_group import Remarks, each_group
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._omitted import OtherReadings, Residuals
from uq.analyses.common._residuals import OTHER_SHAPE, curvature
from uq.analyses.fit._result import Fit, FitDetails, GroupFit
from uq.analyses.fit._solution import FitSolution
from uq.experiment._groups import Group
from uq.formulas._evaluate import Scope
from uq.formulas._function import Remark
from uq.notices._notice import Notice, notice
from uq.propagation._model import Model
from uq.propagation._stack import Stack
from uq.regression._conditions import ranges_of
from uq.regression._curve import Curve, printed_places
from uq.regression._estimate import Estimate, find_optimum, with_constants
from uq.regression._parameter import Parameter, Quoted, assumed_constant, printed_to
from uq.regression._problem import Optimum, one_of_stack
from uq.regression._statistics import (
    correlation,
    deviations,
    extreme_deviations,
    goodness,
    package_statistics,
    two_sided,
)


def fit_groups(
    model: Model,
    curve: Curve,
    groups: Sequence[Group],
    estimation: Estimation,
    within: Sequence[float],
    others: OtherReadings | None,
) -> Fit:
    solved: dict[int, tuple[Optimum, int]] = {}

    def ahead(members: list[np.ndarray]) -> None:
        solved.update(_solve_together(model, curve, members, estimation))

    def analyse(result: GroupFit, runs: Model, remarks: Remarks) -> GroupFit:
        return _fit_one(
            result, runs, curve, estimation, within, remarks, solved.pop(runs.positions[0], None), others
        )

    results, said = each_group(model, curve.quantities, groups, GroupFit, analyse, estimation.coverage, ahead)
    return Fit(
        groups=results,
        equation=curve.equation,
        description=f"{estimation.description}; {curve.error_model}. {curve.units_note}".strip(),
        coverage=estimation.coverage,
        warnings=(*estimation.warnings, *curve.scale_warnings, *said.warnings),
        notes=tuple(said.notes),
        method=estimation.estimator.method,
        _internal=FitDetails(curve, estimation),
    )


def _solve_together(
    model: Model, curve: Curve, members: Sequence[np.ndarray], estimation: Estimation
) -> dict[int, tuple[Optimum, int]]:
    """By each group's first position: its stack's optimum, and its place in that.

    A formula is left to the single fit, whose search for a minimum is the more careful.
    """

    def solve(rows: np.ndarray) -> list[tuple[Optimum, int]]:
        stack = Stack.of_groups(model, rows)
        found = find_optimum(curve.problem(stack, curve.observe(stack)), estimation.estimator)[1]
        return [(found, place) for place in range(len(rows))]

    if curve.form == "formula" or curve.bounds:
        return {}
    return {
        model.positions[row]: x
        for row, x in groups_in_stacks(solve, estimation.stackable(model, members)).items()
    }


def _fit_one(
    result: GroupFit,
    model: Model,
    curve: Curve,
    estimation: Estimation,
    within: Sequence[float],
    said: Remarks,
    stacked: tuple[Optimum, int] | None,
    others: OtherReadings | None,
) -> GroupFit:
    everything, notes, coverage = curve.observe(model), said.warnings, estimation.coverage
    columns, rest = everything[: 1 + len(curve.xs)], everything[1 + len(curve.xs) :]
    assumed = {
        name: assumed_constant(x, column)
        for (name, x), column in zip(curve.assumed.items(), rest, strict=True)
    }
    curve = replace(curve, fixed={**curve.fixed, **{name: float(x.value) for name, x in assumed.items()}})
    problem = replace(curve.problem(model, everything), blocks=estimation.blocks_of(model))
    with np.errstate(all="ignore"):
        solved = (
            (problem, one_of_stack(*stacked, problem))
            if stacked
            else find_optimum(problem, estimation.estimator)
        )
        found = estimation.with_patterns(solved[0], with_constants(*solved, estimation.estimator), model)
    constants = curve.reported(found.constants)
    values = {name: float(constant.value) for name, constant in constants.items()}
    constants |= assumed if estimation.estimator.uses_errors else {}
    y, *xs = map(plain, columns)
    remarks: list[Remark] = []
    fitted = np.broadcast_to(curve.evaluate(values, xs, remarks), y.shape)
    notes += model.remarks(Scope({}, remarks=remarks))

    working = problem.columns[0].value
    line = np.log(fitted) if curve.relative else fitted
    statistics = goodness(working, line, found)
    can_be_level = curve.form == "formula" or (
        next(iter(curve.start)) in values and not any(curve.fixed.values())
    )
    order = estimation.order_of(model)
    statistics |= package_statistics(working[order], line[order], len(values), can_be_level)
    if len(xs) == 1 and len(curve.start) == 2 and curve.form != "formula":
        # With one slope, r takes its sign. It is Pearson's r of x and y only where the fit is a straight line.
        x = plain(problem.columns[1])
        if curve.relative == (curve.form == "power"):
            statistics["r"] = correlation(x, working)
        elif correlation(x, fitted) < 0:
            statistics["r"] = -statistics["r"]
    statistics |= deviations(fitted, y, within) | extreme_deviations(fitted, y)
    residuals = Residuals.of_curve(curve, found, y)
    diagnostics = estimation.examine(
        found,
        model,
        dict(zip(curve.xs, xs, strict=True)),
        said,
        residuals,
        others,
        curvature(found, OTHER_SHAPE),
    )
    if not estimation.estimator.scatter and statistics["chi2_p_value"] < 0.01:
        notes.append(
            notice(
                "scatter-left-out",
                "χ²/dof is {ratio}: the declared errors do not explain the residuals, "
                "so the intervals are too narrow without scatter = true",
                ratio=[f"{statistics['chi2_per_dof']:.3g}"],
            )
        )
    return replace(
        result,
        parameters=_parameters(curve, constants, found, xs, coverage, notes),
        statistics=statistics,
        ranges=ranges_of(curve.xs, columns[1:]),
        outliers=tuple(model.runs[diagnostics.outlier].tolist()),
        influential=tuple(model.runs[diagnostics.influential].tolist()),
        _internal=FitSolution(
            curve,
            model.runs,
            model.positions,
            columns,
            fitted,
            constants,
            found,
            diagnostics,
            coverage,
            estimation.identity,
        ),
    )


def quoted_constants(
    curve: Curve, found: Estimate, multipliers: Container[str], assumed: Sequence[Uncertain], coverage: float
) -> dict[str, Quoted]:
    quoted = {}
    for index, (name, constant) in enumerate(curve.reported(found.constants).items()):
        shape = found.shape(index, assumed)
        if name in multipliers and curve.form != "power":  # it was solved for itself, not for its logarithm
            shape = shape.of_logarithm(constant.value)
        own, (low, high) = Quoted.of(constant, coverage, name in multipliers, shape), curve.bounds_of(name)
        quoted[name] = own._replace(low=np.maximum(own.low, low), high=np.minimum(own.high, high))
    return quoted


def quoted_fit(
    curve: Curve,
    constants: Mapping[str, Uncertain],
    found: Estimate,
    xs: Sequence[np.ndarray],
    coverage: float,
) -> dict[str, Quoted]:
    """Of a single fit, whose `constants` are the free and the assumed ones."""
    multipliers = curve.multipliers({name: float(constants[name].value) for name in curve.free}, xs)
    assumed = [constants[name] for name in constants if name in curve.assumed]
    return quoted_constants(curve, found, multipliers, assumed, coverage)


def _parameters(
    curve: Curve,
    constants: Mapping[str, Uncertain],
    found: Estimate,
    xs: Sequence[np.ndarray],
    coverage: float,
    notes: list[Notice],
) -> dict[str, Parameter]:
    values = {name: float(constants[name].value) for name in curve.free}
    quoted, places = quoted_fit(curve, constants, found, xs, coverage), printed_places(curve, values, xs)
    parameters = {}
    for name in curve.start:
        if name in curve.fixed:
            parameters[name] = Parameter.constant(constants.get(name, curve.fixed[name]), coverage=coverage)
            continue
        ends = quoted[name].low, quoted[name].high
        own = printed_to(places.get(name), Parameter.of(constants[name], coverage, ends=ends))
        t = float(quoted[name].value / quoted[name].u) if own.u > 0 else math.nan
        parameters[name] = replace(own, t=t, p_value=two_sided(t, own.dof))
        if found.optimum.noisy_x and math.isinf(ends[1]):
            notes.append(
                notice(
                    "unbounded-interval",
                    "the errors of x are as large as its range, so an interval has no ends; widen that range",
                )
            )
        if any(math.isclose(values[name], end, rel_tol=1e-9) for end in curve.bounds_of(name)):
            notes.append(
                notice(
                    "at-bound",
                    "{name} is at its bound ({bound}); its uncertainty is that of a free constant. "
                    "Widen the bound, or fix the constant",
                    name=name,
                    bound=[f"{values[name]:g}"],
                )
            )
    vague = [
        k for k, x in values.items() if quoted[k].scale == "linear" and parameters[k].u > 10 * abs(x) > 0
    ]
    if curve.form == "formula" and len(vague) > 1:
        notes.append(
            notice(
                "barely-determined",
                "{names} are barely determined, and the fit may have stopped at a false minimum; "
                "try other starting values",
                names=vague,
            )
        )
    return parameters
