"""The figure of a plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.plan._advice import entry_text
from uq.analyses.plan._result import Outlook, Plan, Profile
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend
from uq.display._figure import ReportFigure, panels
from uq.formulas._marked import quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ERRORS = 8


def _scale(found: Outlook) -> tuple[float, str]:
    value = abs(found.values[found.shown])
    return (
        (100 / value, "uncertainty U [%]")
        if found.is_relative and value
        else (1.0, cells.bracketed("uncertainty U", found.unit.as_difference().text))
    )


def _marks(line: Callable[..., Any], found: Outlook, scale: float) -> Legend:
    marks = {"floor": (found.floor, draw.GREY, ":"), "goal": (found.goal, draw.INK, "--")}
    return [
        (line(scale * x[found.shown], color=colour, linestyle=dashes, linewidth=1), name)
        for name, (x, colour, dashes) in marks.items()
        if 0 < x[found.shown] < math.inf
    ]


def _errors(ax: Axes, found: Outlook) -> Legend:
    (scale, words), lines = _scale(found), found.errors_of(found.shown)[:_MOST_ERRORS]
    key: Legend = []
    for index, (name, sizes) in enumerate(
        {
            "as it is": [found.U[found.shown]] * len(lines),
            "halved": [x["U_if_halved"] for x in lines],
            "removed": [x["U_if_removed"] for x in lines],
        }.items()
    ):
        key.append(
            (draw.points(ax, scale * np.array(sizes), np.arange(len(lines)), draw.series(index, 3)), name)
        )
    key += _marks(ax.axvline, found, scale)
    draw.label_axes(ax, words, "")
    ax.set_yticks(range(len(lines)))
    draw.label_ticks(ax.yaxis, [cells.error_name(x["error"]) for x in lines], 22, 1)
    ax.set_ylim(len(lines) - 0.5, -0.5)
    ax.update_datalim([(0, 0)])
    ax.autoscale_view(scaley=False)
    return key


def _next_runs(ax: Axes, found: Outlook) -> Legend:
    (scale, words), runs = _scale(found), found.more[found.shown]["next_runs"]
    ax.plot(
        scale * np.array([found.U[found.shown], *(run["U"] for run in runs)]),
        "o-",
        color=draw.INK,
        markersize=4,
    )
    key = _marks(ax.axhline, found, scale)
    draw.label_axes(ax, "runs added", words)
    ax.locator_params("x", integer=True)
    ax.set_ylim(bottom=0)
    return key


def _across(ax: Axes, profile: Profile, goal: np.ndarray | None) -> Legend:
    is_relative = bool(np.all(profile.values > 0)) and not profile.unit.offset
    scale, order = 100 / profile.values if is_relative else 1.0, np.argsort(profile.x)
    draw.points(ax, profile.x, scale * profile.U, draw.series(0))
    key: Legend = []
    if goal is not None and np.isfinite(goal).all():
        key.append(
            (ax.plot(profile.x[order], (scale * goal)[order], "--", color=draw.INK, linewidth=1)[0], "goal")
        )
    if draw.is_wide([profile.x]):
        draw.logarithmic(ax, "x")
    unit = "%" if is_relative else profile.unit.as_difference().text
    draw.label_axes(ax, profile.x_label, "U of " + cells.headed(profile.name, unit))
    ax.set_ylim(bottom=0)
    return key


def plan_figure(name: str, title: str, plan: Plan) -> ReportFigure:
    found = unwrap(plan)
    drawings: dict[str, Callable[[Axes], Legend]] = {"with each error smaller": partial(_errors, found=found)}
    if found.more.get(found.shown, {}).get("next_runs"):
        drawings["after each of the best next runs"] = partial(_next_runs, found=found)
    if found.across:
        goal = found.goal if "run" in found.labels[0] else None
        drawings["across the operating range"] = partial(_across, profile=found.across, goal=goal)
    which = ", in " + entry_text(found.labels[found.shown]) + "," if len(found.labels) > 1 else ""
    *first, last = drawings
    caption = title + ": U of " + quantity(plan.target) + which
    caption += f" {', '.join(first)}{'; and ' if first else ''}{last}."
    columns = min(len(drawings), 2)
    return panels(
        name, caption, [("", x) for x in drawings.values()], columns, 0.6 + 2.3 * math.ceil(len(drawings) / 2)
    )
