"""A Wilson plot for each group of runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uq.analyses.common._each_group import Remarks, each_group
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._omitted import OtherReadings, Residuals
from uq.analyses.wilson._checks import film_alternative, misfit_warnings, narrow_ranges
from uq.analyses.wilson._coordinates import straight_line
from uq.analyses.wilson._exponents import OtherExponents
from uq.analyses.wilson._intervals import parameters_of
from uq.analyses.wilson._resistances import Readings, Resistances, side_constants
from uq.analyses.wilson._result import GroupWilson, SolvedPlot, WilsonDetails, WilsonPlot
from uq.analyses.wilson._solve import WilsonSolution, solve
from uq.experiment._groups import Group
from uq.propagation._model import Model
from uq.regression._statistics import WITHIN, correlation, deviations, goodness, r_squared
from uq.units._unit import pretty


def wilson_groups(
    model: Model,
    resistances: Resistances,
    groups: Sequence[Group],
    estimation: Estimation,
    others: OtherReadings | None,
) -> WilsonPlot:
    names = [name for name in resistances.quantities if name in model.quantities]
    exponents = OtherExponents(model, resistances, estimation)

    def analyse(result: GroupWilson, runs: Model, said: Remarks) -> GroupWilson:
        with np.errstate(all="ignore"):
            solution = solve(Readings(runs, resistances), estimation)
            return _one(replace(result, _internal=SolvedPlot(solution, exponents)), solution, said, others)

    results, said = each_group(
        model, names, groups, GroupWilson, analyse, estimation.coverage, exponents.members.extend
    )
    terms = [side.law for side in resistances.sides]
    if resistances.wall:
        terms.insert(0, "wall")
    return WilsonPlot(
        groups=results,
        equation=f"1/{resistances.overall} = {' + '.join(terms)}",
        description=f"{estimation.description}. {_units_note(resistances)}".strip(),
        coverage=estimation.coverage,
        # A poor fit is the cause of much else, such as an interval without an end.
        warnings=(*estimation.warnings, *sorted(said.warnings, key=lambda x: x.code != "poor-fit")),
        notes=tuple(said.notes),
        method=estimation.estimator.method,
        _internal=WilsonDetails(resistances, estimation),
    )


def _units_note(resistances: Resistances) -> str:
    units = [f"{resistances.overall} in {pretty(resistances.unit.text)}"] if resistances.unit.text else []
    units += [
        f"h of {s.name} in {pretty(s.h_unit.text)}" for s in resistances.sides if s.h_unit != resistances.unit
    ]
    units += [f"{s.shape_label} in {pretty(s.shape_unit)}" for s in resistances.sides if s.shape_unit]
    return f"Constants are for {', '.join(units)}." if units else ""


def _one(
    result: GroupWilson, solution: WilsonSolution, said: Remarks, others: OtherReadings | None
) -> GroupWilson:
    readings = solution.readings
    resistances, found, total = readings.resistances, solution.estimate, readings.total.value
    parameters = parameters_of(solution, said.warnings)
    said.warnings += readings.remarks() + narrow_ranges(solution)
    varied = zip(resistances.sides, solution.laws, strict=True)
    xs = {side.shape_label: law.per_b(1).value for side, law in varied if side.varies}
    residuals = Residuals(total, solution.residuals_at, solution.reported)
    diagnostics = solution.settings.examine(
        found, readings.model, xs, said, residuals, others, misfit_warnings(solution)
    )
    as_film = film_alternative(solution, parameters, said, not result.group)

    constants = side_constants(resistances, list(solution.theta))
    parts = {
        s.name: constants[s.name][0] * x.value
        for s, x in zip(resistances.sides, solution.per_b(), strict=True)
    }
    fitted = sum(parts.values(), readings.wall.value)
    if resistances.wall:
        parts["wall"] = parts.get("wall", 0) + readings.wall.value
    statistics = goodness(total, fitted, found) | deviations(1 / fitted, 1 / total, WITHIN)
    if len(resistances.sides) == 2:  # as on the plot
        plot = straight_line(solution)
        statistics["r"] = correlation(plot.x, plot.y)
        statistics["r_squared"] = r_squared(plot.y, np.interp(plot.x, plot.grid, plot.curve))
    return replace(
        result,
        parameters=parameters,
        statistics=statistics,
        shares={name: float(np.mean(part / fitted)) for name, part in parts.items()},
        outliers=tuple(readings.runs[diagnostics.outlier].tolist()),
        as_film=as_film,
    )
