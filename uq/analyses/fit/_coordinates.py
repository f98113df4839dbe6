"""A fitted curve along one of its variables, as a figure shows it."""

from __future__ import annotations

import numpy as np

from uq._uncertain import plain
from uq.analyses.fit._solution import FitSolution
from uq.display._curve_plot import CurvePlot, half_widths

_GRID = 80


def held_at(solved: FitSolution, along: str | None) -> dict[str, float | str]:
    """The median of each other variable that varies."""
    values = zip(solved.curve.xs, map(plain, solved.columns[1:]), strict=True)
    return {name: np.sort(x)[len(x) // 2] for name, x in values if name != along and np.any(x != x[0])}


def fit_plot(solved: FitSolution, along: str | None) -> CurvePlot:
    """Other variables are held at their medians, and each run keeps its residual as it is moved there.

    With no variable to follow, the runs are counted from 1.
    """
    curve, count = solved.curve, len(solved.runs)
    columns = dict(zip((curve.y, *curve.xs), solved.columns, strict=True))
    values = {name: np.asarray(plain(columns[name])) for name in curve.xs}
    typical = {name: np.sort(column)[[count // 2]] for name, column in values.items()}

    def conditions(x: np.ndarray) -> list[np.ndarray]:
        return [x if name == along else np.repeat(typical[name], len(x)) for name in curve.xs]

    x = values[along] if along else np.arange(1.0, count + 1)
    y, y_half_width = plain(columns[curve.y]), half_widths(columns[curve.y], solved.coverage)
    if held_at(solved, along):
        moved = curve.evaluate({name: plain(c) for name, c in solved.constants.items()}, conditions(x))
        if curve.relative:
            y, y_half_width = y * moved / solved.fitted, y_half_width * np.abs(moved / solved.fitted)
        else:
            y = y + moved - solved.fitted
    # Both spacings, so that the curve is smooth on linear and on logarithmic axes.
    grid = np.linspace(x.min(), x.max(), _GRID)
    if x.min() > 0:
        grid = np.union1d(grid, np.geomspace(x.min(), x.max(), _GRID))
    bands = {
        key: np.broadcast_to(band, grid.shape)
        for key, band in solved.fitted_curve.bands(conditions(grid)).items()
    }
    x_half_width = half_widths(columns[along], solved.coverage) if along else np.zeros(count)
    band, new_run = (bands["low"], bands["high"]), (bands["prediction_low"], bands["prediction_high"])
    return CurvePlot(
        solved.runs,
        x,
        y,
        x_half_width,
        y_half_width,
        grid,
        bands["value"],
        band,
        solved.estimate.has_systematic,
        new_run,
    )
