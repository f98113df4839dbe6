"""The coordinates and axis labels in which a Wilson plot is a straight line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.analyses.wilson._resistances import ONE, side_constants
from uq.analyses.wilson._solve import WilsonSolution, log_ranges
from uq.display._curve_plot import CurvePlot, half_widths
from uq.formulas._marked import formula, joined, quantity
from uq.units._unit import pretty


def _roles(columns: Sequence[Uncertain]) -> tuple[int, int | None, list[int]]:
    """The side that varies most gives the slope and the steadiest the intercept; others are subtracted."""
    *steadier, sloped = np.argsort(log_ranges(columns), kind="stable").tolist()
    return sloped, steadier[0] if steadier else None, steadier[1:]


def straight_line(solution: WilsonSolution) -> CurvePlot:
    resistances, columns = solution.readings.resistances, solution.per_b()
    b = [pair[0] for pair in side_constants(resistances, solution.constants).values()]
    sloped, level, others = _roles(columns)
    base: Value = 1.0 if level is None else columns[level]
    x = columns[sloped] / base
    y = (solution.readings.y - sum(plain(b[i]) * columns[i] for i in others)) / base
    grid = np.linspace(0, 1.05 * x.value.max(), 60)
    line = b[sloped] * grid + (0.0 if level is None else b[level])
    side = resistances.sides[sloped]
    if terms_of(exponent := solution.exponent(side)):
        # The band pivots about the data, because b and the exponent move together.
        logs = np.log(solution.laws[sloped].shape.value) + np.log(x.value) / plain(exponent)
        log_shape = np.mean(logs) - np.log(np.maximum(grid, 1e-300)) / plain(exponent)
        line = line - plain(b[sloped]) * grid * log_shape * (exponent - plain(exponent))

    unread = {
        *solution.probes,
        *(source for constant in solution.assumed.values() for source in constant.terms),
    }
    x_bar, y_bar = (half_widths(z, solution.settings.coverage, unread) for z in (x, y))
    band = half_widths(line, solution.settings.coverage, solution.probes)
    runs, edges = solution.readings.runs, (line.value - band, line.value + band)
    return CurvePlot(
        runs,
        x.value,
        y.value,
        x_bar,
        y_bar,
        grid,
        line.value,
        edges,
        solution.estimate.has_systematic,
        to_intercept=True,
    )


def axis_labels(solution: WilsonSolution) -> tuple[str, str]:
    resistances = solution.readings.resistances
    sloped, level, _ = _roles(solution.per_b())
    side = resistances.sides[sloped]
    exponent = side_constants(resistances, list(solution.theta))[side.name][1]
    y = "1/" + quantity(resistances.overall)
    if resistances.wall:
        y += " − wall"
    if len(resistances.sides) > 2:
        y += " − other sides"
    base = None if level is None else resistances.sides[level]
    if base and base.varies:
        pure = side.is_correlation and base.is_correlation
        unit = "dimensionless" if pure else "in the units of the constants"
        return (
            f"R({side.name})/R({base.name}) for C\xa0=\xa01  [{unit}]",
            "(" + y + f")/R({base.name}) for C\xa0=\xa01  [{unit}]",
        )
    inverse = f"[1/({pretty(resistances.unit.text)})]" if resistances.unit.text else ""
    ratio = "" if side.area_ratio == ONE else "area ratio × "
    if base and base.area_ratio != ONE:
        y, ratio = "(" + y + f")/area ratio of {base.name}", "area ratios × "
        inverse = f"[1/({pretty(base.h_unit.text)})]" if base.h_unit.text else ""
    if side.is_correlation:
        return f"R({side.name}) for C\xa0=\xa01  {inverse}", y + f"  {inverse}"
    name = formula(side.shape_label if side.shape_label.isidentifier() else f"({side.shape_label})")
    unit = f"[({pretty(side.shape_unit)})^−{exponent:.3g}]" if side.shape_unit else ""
    return joined("  ", [ratio + name + f"^−{exponent:.3g}", unit]), joined("  ", [y, inverse])
