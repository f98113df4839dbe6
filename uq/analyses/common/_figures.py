"""Figures of constants by group. Each drawing puts one group or several on the same axes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Protocol

import numpy as np

from uq.analyses.common._grouped import AnyGroup
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._curve_plot import CurvePlot, draw_curve
from uq.display._drawing import Handle, Legend
from uq.display._drawn import stands_for
from uq.display._figure import PANELS_A_FIGURE, Panel, ReportFigure, panels
from uq.display._lettering import give_names, group_name, raised
from uq.display._notation import shown_unit
from uq.experiment._groups import Keys
from uq.experiment._overview import is_reading
from uq.experiment._statement import Statement
from uq.formulas._marked import joined, quantities, quantity
from uq.propagation._model import RunId
from uq.units._systems import Conversion
from uq.units._unit import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_MOST_OVERVIEWS = 4


class FittedGroup(Protocol):
    @property
    def group(self) -> Keys: ...
    @property
    def outliers(self) -> tuple[RunId, ...]: ...


def _entry(handle: Handle, group: FittedGroup, count: int) -> Legend:
    return [(handle, group_name(group.group) if 1 < count <= draw.MOST_SERIES else "measured")]


def curves(ax: Axes, groups: Sequence[FittedGroup], plots: Sequence[CurvePlot], coverage: float) -> Legend:
    key: Legend = []
    shared: Legend = []  # these follow all the groups' own entries
    for index, (group, plot) in enumerate(zip(groups, plots, strict=True)):
        handle, parts = draw_curve(ax, plot, index, len(groups), coverage)
        key += _entry(handle, group, len(groups))
        shared += parts + draw.name_outliers(ax, plot.runs, group.outliers, plot.x, plot.y)
    return key + shared


def residuals_about_zero(
    ax: Axes, groups: Sequence[FittedGroup], points: Sequence[Sequence[np.ndarray]]
) -> Legend:
    """`points` has each group's runs, their x and their residuals."""
    key: Legend = []
    for index, (group, (runs, x, left)) in enumerate(zip(groups, points, strict=True)):
        marks = draw.points(ax, x, left, draw.series(index, len(groups)))
        give_names(marks, runs)
        key += _entry(marks, group, len(groups))
        key += draw.name_outliers(ax, runs, group.outliers, x, left)
    ax.axhline(0, color=draw.look().accent, linewidth=1)
    height = 1.08 * max(map(abs, ax.get_ylim()))
    ax.set_ylim(-height, height)
    return key


def group_panels(groups: Sequence[AnyGroup], drawing: Callable[..., Legend]) -> list[Panel]:
    return [(group_name(group.group), partial(drawing, groups=[group])) for group in groups]


def conversion(statement: Statement | None, name: str, unit: Unit) -> Conversion:
    """To the unit in which the report shows one of the statement's quantities."""
    known = statement.quantities.get(name) if statement else None
    return shown_unit(unit, is_reading(known) if known else None)


def overview(name: str, title: str, groups: Sequence[AnyGroup], coverage: float) -> Iterator[ReportFigure]:
    """Nothing, for so few groups that their own panels can be read."""
    if len(groups) <= PANELS_A_FIGURE:
        return
    level = cells.level(coverage)
    free = [key for key, p in groups[0].parameters.items() if not p.fixed][:_MOST_OVERVIEWS]
    found = [("", partial(_constant, groups=groups, name=key, level=level)) for key in free]
    caption = (
        "The points are the fitted values of "
        + quantities(free)
        + f" in each of {len(groups):,} groups ("
        + title
        + f"). Bars are {level} confidence intervals, and may run off the scale."
    )
    yield panels(f"{name}-constants", caption, found, 1, 0.8 + 2.5 * len(free))


def keyed_name(name: str, group: AnyGroup, count: int) -> str:
    """The name of one group's file, among `count` groups."""
    return name if count == 1 else "-".join([name, *(f"{key}-{value}" for key, value in group.group.items())])


def _constant(ax: Axes, groups: Sequence[AnyGroup], name: str, level: str) -> Legend:
    """One constant in every group: the overview of more groups than can be read one by one."""
    found = [group.parameters[name] for group in groups]
    place, values = np.arange(len(found)), np.array([p.value for p in found])
    printed = np.array([np.nan if p.reference is None else p.reference for p in found])
    key: Legend = [(draw.points(ax, place, values, draw.series(0)), "fitted")]
    if np.isfinite(printed).any():
        cross = {"marker": "s", "color": draw.look().accent, "markerfacecolor": "none"}
        marks = draw.points(ax, place, printed, cross, "printed")
        marks.set(markersize=5.5)
        key.append((marks, "printed"))
    ax.margins(0.01, 0.25)
    if draw.is_wide([values, printed]):
        draw.logarithmic(ax, "y")
    # The values set the scale; an interval without an end runs off the figure.
    ends = np.array([p.interval for p in found])
    if ax.get_yscale() == "linear" and np.isfinite(ends).any():
        ax.update_datalim([(0, y) for y in np.quantile(ends[np.isfinite(ends)], [0.05, 0.95])])
        ax.autoscale_view()
    limits = ax.set_ylim(ax.get_ylim())
    low, high = np.clip(ends, *limits).T
    key.append((bars := ax.vlines(place, low, high, draw.GREY, linewidth=0.7), f"{level} interval"))
    stands_for(bars, ends)
    draw.name_ticks(ax.xaxis, ["/".join(map(str, group.group.values())) for group in groups], 24)
    draw.label_axes(
        ax, joined("/", map(quantity, groups[0].group)), raised(cells.headed(name, found[0].unit))
    )
    return key
