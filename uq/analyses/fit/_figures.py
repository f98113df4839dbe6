"""Figures of a fit. Each drawing puts one group or several on the same axes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq._rounding import format_number
from uq._uncertain import plain, terms_of
from uq.analyses.common._captions import bars_note, described, outliers_note, panels_note
from uq.analyses.common._figures import conversion, curves, group_panels, residuals_about_zero
from uq.analyses.common._grouped import solution_of, statement_of_group
from uq.analyses.common._parity import draw_parity, parity_caption, series_by_group
from uq.analyses.fit._coordinates import fit_plot, held_at
from uq.analyses.fit._result import GroupFit
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend
from uq.display._figure import PANELS_A_FIGURE, ReportFigure, panel_figures
from uq.exceptions import unknown
from uq.formulas._marked import joined, quantities, quantity
from uq.units._systems import Conversion
from uq.units._unit import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def variables(groups: Sequence[GroupFit]) -> list[str]:
    """The numeric xs that vary within a group."""
    names = (name for group in groups for name, (low, high) in group.ranges.items() if low < high)
    return list(dict.fromkeys(names))


def _shown(group: GroupFit, name: str | None) -> Conversion:
    """None is the count of the runs."""
    return (
        conversion(statement_of_group(group), name, solution_of(group).curve.units[name])
        if name
        else Conversion(Unit(), Unit())
    )


def _along(groups: Sequence[GroupFit], x: str | None) -> tuple[str | None, str]:
    """The variable to follow, and its label."""
    if x is None:
        x = next(iter(variables(groups)), None)
    elif x not in groups[0].ranges:
        raise unknown("variable", x, groups[0].ranges)
    return x, cells.headed(x, _shown(groups[0], x).text) if x else "runs, in order"


def _stated(group: GroupFit, name: str, value: float | str) -> str:
    shown = _shown(group, name)
    text = value if isinstance(value, str) else format_number(shown(value), 3)
    return quantity(name) + f" = {cells.with_unit(text, shown.text)}"


def curve_and_runs(ax: Axes, groups: Sequence[GroupFit], x: str | None = None) -> Legend:
    x, x_label = _along(groups, x)
    solutions = [solution_of(group) for group in groups]
    curve = solutions[0].curve
    across, upright = _shown(groups[0], x), _shown(groups[0], curve.y)
    plots = [fit_plot(solved, x).converted(across, upright) for solved in solutions]
    key = curves(ax, groups, plots, solutions[0].coverage)
    wide = {"x": bool(x) and draw.is_wide(p.x for p in plots), "y": draw.is_wide(p.y for p in plots)}
    # A power law is straight only if both axes are logarithmic.
    is_both = x and curve.form == "power" and all(np.nanmin([p.x, p.y]) > 0 for p in plots)
    for axis in wide:
        if curve.relative and (any(wide.values()) if is_both else wide[axis]):
            draw.logarithmic(ax, axis)
    unit = upright.text
    y_label = cells.headed(curve.y, unit)
    if held := {other: value for solved in solutions for other, value in held_at(solved, x).items()}:
        stated = joined(", ", (_stated(groups[0], *item) for item in held.items()))
        others = quantities(held) if len(groups) > 1 or len(held) > 2 else stated
        y_label = cells.bracketed(quantity(curve.y) + " at median " + others, unit)
    draw.label_axes(ax, x_label, y_label)
    return key


def residuals(ax: Axes, groups: Sequence[GroupFit], x: str | None = None) -> Legend:
    x, x_label = _along(groups, x)
    curve, points = solution_of(groups[0]).curve, []
    across, upright = _shown(groups[0], x), _shown(groups[0], curve.y)
    for solved in map(solution_of, groups):
        place = plain(solved.columns[1 + curve.xs.index(x)]) if x else np.arange(1, len(solved.runs) + 1)
        measured = plain(solved.columns[0])
        left = (
            100 * np.log(measured / solved.fitted)
            if curve.relative
            else upright.factor * (measured - solved.fitted)
        )
        points.append((solved.runs, across(place), left))
    key = residuals_about_zero(ax, groups, points)
    if curve.relative and x and draw.is_wide(place for _, place, _ in points):
        draw.logarithmic(ax, "x")
    unit = "%" if curve.relative else upright.shown.as_difference().text
    draw.label_axes(ax, x_label, cells.bracketed("residual of " + quantity(curve.y), unit))
    return key


def parity(ax: Axes, groups: Sequence[GroupFit]) -> Legend:
    solutions = [solution_of(group) for group in groups]
    series = series_by_group(groups, [(plain(solved.columns[0]), solved.fitted) for solved in solutions])
    curve = solutions[0].curve
    return draw_parity(ax, series, groups, curve.y, curve.units[curve.y])


def _captions(title: str, groups: Sequence[GroupFit]) -> tuple[str, str]:
    """Of the curve and of the residuals."""
    first, xs = solution_of(groups[0]), variables(groups)
    shown = xs if len(groups) == 1 else xs[:1]
    along = joined(" and ", map(described, shown)) or "the order of the runs"
    what = described(first.curve.y) + " against " + along + " (" + title + ")." + panels_note(groups)
    level = cells.level(first.coverage)
    curve = "The points are measured values of " + what
    curve += (
        f" The solid line is the fit, and the shading is its {level} confidence band. "
        f"The dashed lines bound the {level} prediction band for a new run."
    )
    if len(xs) > 1:
        curve += " Each run is moved along the fitted model to the medians of the other variables."
    drawn = [0, *(1 + first.curve.xs.index(x) for x in shown)]
    with_errors = [x.runs for x in groups if any(terms_of(solution_of(x).columns[i]) for i in drawn)]
    meaning = "the measured value minus the fitted one"
    if first.curve.relative:
        meaning = "100 ln(measured/fitted), which is close to the deviation in percent"
    left = "The points are the residuals of the fit of " + what + f" A residual is {meaning}."
    return curve + bars_note(with_errors, first.coverage) + outliers_note(groups), left + outliers_note(
        groups
    )


def fit_figures(name: str, title: str, groups: Sequence[GroupFit]) -> Iterator[ReportFigure]:
    xs: Sequence[str | None] = variables(groups) or [None]
    of_curve, of_residuals = _captions(title, groups)
    drawings = [(curve_and_runs, "curve", of_curve)]
    if len(groups) <= PANELS_A_FIGURE:
        drawings.append((residuals, "residuals", of_residuals))
    for drawing, kind, words in drawings:
        # One group is shown along each variable; several, along the first.
        found = [
            x
            for along in (xs if len(groups) == 1 else xs[:1])
            for x in group_panels(groups, partial(drawing, x=along))
        ]
        yield from panel_figures(f"{name}-{kind}", words, found)
    panel = [("", partial(parity, groups=groups))]
    caption = parity_caption(solution_of(groups[0]).curve.y, "the fit", title, groups)
    yield from panel_figures(f"{name}-parity", caption, panel, True)
