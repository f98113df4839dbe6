"""Figures of a Wilson plot. Each drawing puts one group or several on the same axes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from uq._uncertain import terms_of
from uq.analyses.common._captions import bars_note, described, outliers_note, panels_note
from uq.analyses.common._figures import curves, group_panels, residuals_about_zero
from uq.analyses.common._grouped import solution_of
from uq.analyses.wilson._axes import Axis, axes_of
from uq.analyses.wilson._coordinates import straight_line
from uq.analyses.wilson._result import GroupWilson
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._curve_plot import CurvePlot
from uq.display._drawing import Legend
from uq.display._figure import PANELS_A_FIGURE, ReportFigure, panel_figures
from uq.display._lettering import raised
from uq.exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _plots(groups: Sequence[GroupWilson]) -> tuple[list[CurvePlot], Axis, Axis]:
    """Each group's line, and the axes."""
    solutions = [solution_of(group).solution for group in groups]
    axes = list(map(axes_of, solutions))
    if len({(x.label(), y.label()) for x, y in axes}) > 1:
        raise InputError("these groups' Wilson plots have different axes; draw one, as in result.group(...)")
    plots = [
        straight_line(solution).converted(x.conversion, y.conversion)
        for solution, (x, y) in zip(solutions, axes, strict=True)
    ]
    return plots, *axes[0]


def line_and_runs(ax: Axes, groups: Sequence[GroupWilson]) -> Legend:
    plots, along, up = _plots(groups)
    key = curves(ax, groups, plots, solution_of(groups[0]).solution.settings.coverage)
    # Zero is in view because the question is how clearly the intercept lies above it.
    ax.set_xlim(left=0)
    if ax.dataLim.y0 < 0:
        ax.axhline(0, color=draw.look().ink, linewidth=0.6)
    else:
        ax.set_ylim(bottom=0)
    draw.label_axes(ax, raised(along.label()), raised(up.label()))
    return key


def residuals(ax: Axes, groups: Sequence[GroupWilson], x: str | None = None) -> Legend:
    if x is not None:
        raise InputError("x goes only with a fit")
    plots, along, up = _plots(groups)
    key = residuals_about_zero(ax, groups, [(plot.runs, plot.x, plot.residuals) for plot in plots])
    draw.label_axes(ax, raised(along.label()), raised(up.label("residual")))
    return key


def wilson_figures(name: str, title: str, groups: Sequence[GroupWilson]) -> Iterator[ReportFigure]:
    solution = solution_of(groups[0]).solution
    coverage, overall = solution.settings.coverage, described(solution.readings.resistances.overall)
    with_errors = [x.runs for x in groups if terms_of(solution_of(x).solution.readings.y)]
    caption = "The points are each run's thermal resistance, from " + overall
    caption += ", against the term of the side that varies most (" + title + ")." + panels_note(groups)
    caption += (
        f" The solid line is the fit, and the shading is its {cells.level(coverage)} confidence band. "
        "The dashed line extends it to the intercept, where that side has no resistance."
    )
    caption += bars_note(with_errors, coverage) + outliers_note(groups)
    yield from panel_figures(f"{name}-plot", caption, group_panels(groups, line_and_runs))
    if len(groups) <= PANELS_A_FIGURE:
        caption = "The points are the residuals of the Wilson plot of " + overall + " (" + title + ")."
        caption += " A residual is a run's resistance minus that of the fitted line."
        caption += panels_note(groups) + outliers_note(groups)
        yield from panel_figures(f"{name}-residuals", caption, group_panels(groups, residuals))
