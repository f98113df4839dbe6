"""The coordinates in which a Wilson plot is a straight line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.analyses.wilson._resistances import side_constants
from uq.analyses.wilson._solve import WilsonSolution, log_ranges
from uq.display._curve_plot import CurvePlot, half_widths


def roles(columns: Sequence[Uncertain]) -> tuple[int, int | None, list[int]]:
    """The side that varies most gives the slope and the steadiest the intercept; others are subtracted."""
    *steadier, sloped = np.argsort(log_ranges(columns), kind="stable").tolist()
    return sloped, steadier[0] if steadier else None, steadier[1:]


def straight_line(solution: WilsonSolution) -> CurvePlot:
    resistances, columns = solution.readings.resistances, solution.per_b()
    b = [pair[0] for pair in side_constants(resistances, solution.constants).values()]
    sloped, level, others = roles(columns)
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
