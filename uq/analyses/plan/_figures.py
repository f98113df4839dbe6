"""The figure of a plan."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.common._captions import described
from uq.analyses.common._figures import conversion
from uq.analyses.common._result import statement_behind
from uq.analyses.plan._advice import entry_text
from uq.analyses.plan._result import Outlook, Plan, Profile
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend
from uq.display._figure import ReportFigure, panels
from uq.display._notation import shown_unit
from uq.formulas._marked import quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ERRORS = 8


def _scale(plan: Plan) -> tuple[float, str]:
    found, words = unwrap(plan), cells.expanded(plan.coverage) + " of " + quantity(plan.target)
    if found.is_relative and (value := abs(found.values[found.shown])):
        return 100 / value, words + " [%]"
    shown = shown_unit(found.unit.as_difference(), False)
    return shown.factor, cells.bracketed(words, shown.text)


def _marks(line: Callable[..., Any], found: Outlook, scale: float) -> Legend:
    marks = {"floor": (found.floor, draw.GREY, ":"), "goal": (found.goal, draw.look().ink, "--")}
    return [
        (line(scale * x[found.shown], color=colour, linestyle=dashes, linewidth=1), name)
        for name, (x, colour, dashes) in marks.items()
        if 0 < x[found.shown] < math.inf
    ]


def _errors(ax: Axes, plan: Plan) -> Legend:
    found = unwrap(plan)
    (scale, words), lines = _scale(plan), found.errors_of(found.shown)[:_MOST_ERRORS]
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


def _next_runs(ax: Axes, plan: Plan) -> Legend:
    found = unwrap(plan)
    (scale, words), runs = _scale(plan), found.more[found.shown]["next_runs"]
    ax.plot(
        scale * np.array([found.U[found.shown], *(run["U"] for run in runs)]),
        "o-",
        color=draw.look().colour(0),
        label="best next runs",
    )
    key = _marks(ax.axhline, found, scale)
    draw.label_axes(ax, "runs added", words)
    ax.locator_params("x", integer=True)
    ax.set_ylim(bottom=0)
    return key


def _across(ax: Axes, plan: Plan, profile: Profile, goal: np.ndarray | None) -> Legend:
    is_relative = bool(np.all(profile.values > 0)) and not profile.unit.offset
    across = conversion(statement_behind(plan), profile.along, profile.x_unit)
    upright, x = shown_unit(profile.unit.as_difference(), False), across(profile.x)
    scale, order = 100 / profile.values if is_relative else upright.factor, np.argsort(x)
    draw.points(ax, x, scale * profile.U, draw.series(0))
    key: Legend = []
    if goal is not None and np.isfinite(goal).all():
        (line,) = ax.plot(x[order], (scale * goal)[order], "--", color=draw.look().ink, linewidth=1)
        key.append((line, "goal"))
    if draw.is_wide([x]):
        draw.logarithmic(ax, "x")
    words = (
        cells.expanded(plan.coverage)
        + " of "
        + cells.headed(profile.name, "%" if is_relative else upright.text)
    )
    draw.label_axes(ax, cells.headed(profile.along, across.text), words)
    ax.set_ylim(bottom=0)
    return key


def plan_figure(name: str, title: str, plan: Plan) -> ReportFigure:
    found, U = unwrap(plan), cells.expanded(plan.coverage)
    drawings: list[Callable[[Axes], Legend]] = [partial(_errors, plan=plan)]
    which = ", in " + entry_text(found.labels[found.shown]) + "," if len(found.labels) > 1 else ""
    caption = f"The expanded uncertainty {U} of " + described(plan.target) + which
    caption += " is shown as it is, and with each error halved or removed (" + title + ")."
    if found.more.get(found.shown, {}).get("next_runs"):
        drawings.append(partial(_next_runs, plan=plan))
        caption += " The second panel shows it after each of the best next runs."
    if across := found.across:
        goal = found.goal if "run" in found.labels[0] else None
        drawings.append(partial(_across, plan=plan, profile=across, goal=goal))
        caption += f" The last panel shows {U} of " + quantity(across.name)
        caption += " in each run, against " + described(across.along) + "."
    if 0 < found.goal[found.shown] < math.inf:
        caption += " The dashed line is the goal."
    if 0 < found.floor[found.shown] < math.inf:
        caption += (
            " The dotted line is the floor, which the systematic errors leave however many runs are made."
        )
    columns = min(len(drawings), 2)
    return panels(
        name, caption, [("", x) for x in drawings], columns, 0.6 + 2.3 * math.ceil(len(drawings) / 2)
    )
