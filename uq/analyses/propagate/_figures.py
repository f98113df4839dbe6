"""Figures of a propagation: one run's budget, and the uncertainty across runs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._wrapper import unwrap
from uq.analyses.propagate._result import Output, Plot, Propagation, budget_at, entry_name, entry_noun
from uq.analyses.propagate._tables import relative
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend, Style
from uq.display._figure import ReportFigure, panels
from uq.experiment.runs._ids import plain_keys
from uq.formulas._marked import quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 25
_MOST_ERROR_BARS = 2000
_KINDS: dict[str, Style] = {
    "systematic": {"facecolor": draw.ACCENT},
    "random": {"facecolor": "white", "hatch": "/////"},
    "correlation": {"facecolor": "#cccccc"},
}


def budget(ax: Axes, output: Output, index: int) -> Legend:
    lines = budget_at(output, index)
    bars = [(_error_name(line["error"], line["input"]), line["kind"], line["share"]) for line in lines]
    if len(bars) > MOST_BARS:
        rest = bars[MOST_BARS - 1 :]
        bars[MOST_BARS - 1 :] = [(f"{len(rest)} smaller errors", "others", sum(bar[2] for bar in rest))]
    key: Legend = []
    for position, (_, kind, share) in enumerate(bars):
        style = _KINDS.get(kind, {"facecolor": "white"})
        drawn = ax.barh(position, 100 * share, 0.7, edgecolor=draw.INK, linewidth=0.6, **style)
        ax.bar_label(drawn, [cells.percent(share)], padding=3, fontsize="small")
        key.append((drawn, kind))
    ax.set_yticks(range(len(bars)))
    draw.label_ticks(ax.yaxis, [bar[0] for bar in bars], 44, 1)
    ax.set_ylim(len(bars) - 0.4, -0.6)
    ax.margins(x=0.16)
    where = entry_name(output, index) if len(output.runs) > 1 else ""
    draw.label_axes(ax, "share of the variance of " + quantity(output.name) + f"{where} [%]", "")
    ax.yaxis.grid(False)
    return key


def _error_name(error: str, on: str) -> str:
    return cells.error_name(error, on) + (" on " + cells.inputs(on) if on and on != error else "")


def uncertainty(ax: Axes, output: Output, by_value: bool = False) -> Legend:
    """In percent of the value, unless that is a temperature on a scale or comes near zero."""
    values = output.value[np.isfinite(output.value)]
    in_percent = not unwrap(output).on_scale and bool(np.all(values > 0) or np.all(values < 0))
    x = output.value if by_value else np.arange(len(output.runs))
    parts = [(output.U, "U, expanded"), (output.u_random, "u, random part")]
    parts.append((output.u_systematic, "u, systematic part"))
    key: Legend = []
    for index, (size, name) in enumerate(parts):
        if index == 0 or np.any(size > 0):
            y = 100 * relative(output, size) if in_percent else size
            key.append((draw.points(ax, x, y, draw.series(index), name), name))
    ax.set_ylim(0, 1.08 * ax.dataLim.y1 if ax.dataLim.y1 > 0 else 1)
    if not by_value:
        draw.name_ticks(ax.xaxis, output.runs.tolist(), 8)
    name = "uncertainty of " + quantity(output.name)
    draw.label_axes(
        ax,
        cells.headed(output.name, output.unit) if by_value else entry_noun(output),
        name + " [% of value]" if in_percent else cells.bracketed(name, output.unit),
    )
    return key


def output_figures(output: Output, coverage: float) -> Iterator[ReportFigure]:
    name, index = output.name, unwrap(output).shown
    if output.u[index] > 0 and len(unwrap(output).lines) > 1:
        bars = min(len(unwrap(output).lines), MOST_BARS)
        where = entry_name(output, index) if len(output.runs) > 1 else ""
        bar_chart = [("", partial(budget, output=output, index=index))]
        caption = "Each error's share of the variance of " + quantity(name) + f"{where}."
        yield panels(f"{name}-budget", caption, bar_chart, 1, 0.85 + 0.2 * bars)
    if len(output.runs) > 1 and np.any(output.u > 0):
        both = [("", partial(uncertainty, output=output, by_value=x)) for x in (False, True)]
        caption = (
            "Uncertainty of " + quantity(name) + f", by run and by value. U is at {cells.level(coverage)}."
        )
        yield panels(f"{name}-uncertainty", caption, both, 2, 2.9)


def against(ax: Axes, x: Output, y: Output, plot: Plot) -> Legend:
    """With bars of ±U on both axes."""
    codes, labels = np.zeros(len(x.runs), dtype=int), ["runs"]
    if plot.series is not None:
        codes, values = pd.factorize(plot.series, use_na_sentinel=False)
        labels = [cells.group_label({plot.by: value}) for value in plain_keys(values)]
    key: Legend = []
    for code, label in enumerate(labels):
        own, style = codes == code, draw.series(code, len(labels))
        if len(x.runs) <= _MOST_ERROR_BARS:
            bars = {
                "ecolor": style["color"],
                "elinewidth": 0.6,
                "capsize": 1.5,
                "capthick": 0.6,
                "alpha": 0.7,
            }
            ax.errorbar(x.value[own], y.value[own], y.U[own], x.U[own], "none", **bars)
        key.append((draw.points(ax, x.value[own], y.value[own], style, label), label))
    for which, output in (("x", x), ("y", y)):
        if plot.log and not np.any(output.value <= 0):
            draw.logarithmic(ax, which)
    draw.label_axes(ax, cells.headed(x.name, x.unit), cells.headed(y.name, y.unit))
    return key if 1 < len(labels) <= draw.MOST_SERIES else []


def asked_figures(result: Propagation) -> Iterator[ReportFigure]:
    for y in result.values():
        for plot in unwrap(y).plots:
            x = result[plot.x]
            caption = quantity(y.name) + " against " + quantity(x.name) + "."
            if len(x.runs) <= _MOST_ERROR_BARS:
                caption += (
                    f" Bars are ±U at {cells.level(result.coverage)}. Systematic errors move all points."
                )
            if plot.log and np.any((x.value <= 0) | (y.value <= 0)):
                caption += " An axis with values that are not positive is linear."
            name = "-".join(filter(None, [y.name, "against", x.name, plot.by]))
            yield panels(name, caption, [("", partial(against, x=x, y=y, plot=plot))], 1, 3.8, 5.2)
