"""Figures of a fit. Each drawing puts one group or several on the same axes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq._rounding import format_number
from uq._uncertain import plain
from uq.analyses.common._figures import curves, group_panels, no_bars_note, residuals_about_zero
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._parity import draw_parity, series_by_group
from uq.analyses.fit._coordinates import fit_plot, held_at
from uq.analyses.fit._result import GroupFit
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend
from uq.display._figure import PANELS_A_FIGURE, ReportFigure, panel_figures
from uq.exceptions import unknown
from uq.formulas._marked import joined, quantities, quantity
from uq.units._unit import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def variables(groups: Sequence[GroupFit]) -> list[str]:
    """The numeric xs that vary within a group."""
    names = (name for group in groups for name, (low, high) in group.ranges.items() if low < high)
    return list(dict.fromkeys(names))


def _along(groups: Sequence[GroupFit], x: str | None) -> tuple[str | None, str]:
    """The variable to follow, and its label."""
    if x is None:
        x = next(iter(variables(groups)), None)
    elif x not in groups[0].ranges:
        raise unknown("variable", x, groups[0].ranges)
    return x, cells.headed(x, solution_of(groups[0]).curve.units[x].text) if x else "runs, in order"


def _stated(held: Mapping[str, float | str], units: Mapping[str, Unit]) -> str:
    texts = {name: x if isinstance(x, str) else format_number(x, 3) for name, x in held.items()}
    return joined(
        ", ", (quantity(name) + f" = {cells.with_unit(x, units[name].text)}" for name, x in texts.items())
    )


def curve_and_runs(ax: Axes, groups: Sequence[GroupFit], x: str | None = None) -> Legend:
    x, x_label = _along(groups, x)
    solutions = [solution_of(group) for group in groups]
    curve, plots = solutions[0].curve, [fit_plot(solved, x) for solved in solutions]
    key = curves(ax, groups, plots, solutions[0].coverage)
    if curve.relative and x and draw.is_wide(plot.x for plot in plots):
        draw.logarithmic(ax, "x")
    if curve.relative and draw.is_wide(plot.y for plot in plots):
        draw.logarithmic(ax, "y")
    unit = curve.units[curve.y].text
    y_label = cells.headed(curve.y, unit)
    if held := {other: value for solved in solutions for other, value in held_at(solved, x).items()}:
        others = quantities(held) if len(groups) > 1 or len(held) > 2 else _stated(held, curve.units)
        y_label = cells.bracketed(quantity(curve.y) + " at median " + others, unit)
    draw.label_axes(ax, x_label, y_label)
    return key


def residuals(ax: Axes, groups: Sequence[GroupFit], x: str | None = None) -> Legend:
    x, x_label = _along(groups, x)
    curve, points = solution_of(groups[0]).curve, []
    for solved in map(solution_of, groups):
        place = plain(solved.columns[1 + curve.xs.index(x)]) if x else np.arange(1, len(solved.runs) + 1)
        measured = plain(solved.columns[0])
        left = 100 * np.log(measured / solved.fitted) if curve.relative else measured - solved.fitted
        points.append((solved.runs, place, left))
    key = residuals_about_zero(ax, groups, points)
    if curve.relative and x and draw.is_wide(place for _, place, _ in points):
        draw.logarithmic(ax, "x")
    y = quantity(curve.y)
    plain_label = cells.bracketed(y + ", measured − fitted", curve.units[curve.y].as_difference().text)
    draw.label_axes(ax, x_label, "ln(measured/fitted) of " + y + " [%]" if curve.relative else plain_label)
    return key


def parity(ax: Axes, groups: Sequence[GroupFit]) -> Legend:
    solutions = [solution_of(group) for group in groups]
    series = series_by_group(groups, [(plain(solved.columns[0]), solved.fitted) for solved in solutions])
    curve = solutions[0].curve
    return draw_parity(ax, series, groups, curve.y, curve.units[curve.y].text)


def fit_figures(name: str, title: str, groups: Sequence[GroupFit]) -> Iterator[ReportFigure]:
    xs: Sequence[str | None] = variables(groups) or [None]
    moved = " Each run is moved along the fitted model to the medians of the other variables."
    drawings = [
        (
            curve_and_runs,
            "curve",
            f"runs and fitted curve.{moved if len(xs) > 1 else ''}{no_bars_note(groups)}",
        )
    ]
    if len(groups) <= PANELS_A_FIGURE:
        drawings.append((residuals, "residuals", "residuals."))
    for drawing, kind, words in drawings:
        # One group is shown along each variable; several, along the first.
        found = [
            x
            for along in (xs if len(groups) == 1 else xs[:1])
            for x in group_panels(groups, partial(drawing, x=along))
        ]
        yield from panel_figures(f"{name}-{kind}", title + f": {words}", found)
    panel = [("", partial(parity, groups=groups))]
    yield from panel_figures(f"{name}-parity", title + ": fitted against measured values.", panel, True)
