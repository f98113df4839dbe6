"""Figures of a propagation: one run's budget, and the uncertainty across runs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._wrapper import unwrap
from uq.analyses.common._captions import described
from uq.analyses.common._summary import NEGLIGIBLE
from uq.analyses.propagate._result import Output, Plot, Propagation, budget_at, entry_name, entry_noun
from uq.analyses.propagate._tables import relative
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend, Style
from uq.display._figure import ReportFigure, figure_width, letter_scale, panels
from uq.display._lettering import give_names
from uq.experiment.runs._ids import plain_keys
from uq.formulas._marked import quantity
from uq.units._unit import pretty

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_BARS = 25
_NAME = 44  # letters of an error's name


def _bars(output: Output, index: int) -> list[tuple[str, str, float]]:
    """The name, kind and share of each. Small errors make one bar, or none if even that would not show."""
    bars = [(_error_name(x["error"], x["input"]), x["kind"], x["share"]) for x in budget_at(output, index)]
    count = sum(abs(share) >= NEGLIGIBLE for *_, share in bars)
    count = count if count < MOST_BARS or len(bars) == MOST_BARS else MOST_BARS - 1
    rest = sum(share for *_, share in bars[count:])
    others = [(f"{len(bars) - count} smaller errors", "others", rest)]
    return bars[:count] + (others if abs(rest) >= NEGLIGIBLE else [])


def _letters(width: float) -> int:
    """Of a line of an error's name, in a figure of so many inches."""
    return min(_NAME, int(7.5 * width / letter_scale()))


def budget(ax: Axes, output: Output, index: int) -> Legend:
    bars, look = _bars(output, index), draw.look()
    kinds: dict[str, Style] = {
        "systematic": {"facecolor": look.accent},
        "random": {"facecolor": look.paper, "hatch": "/////"},
        "correlation": {"facecolor": "#cccccc"},
    }
    key: Legend = []
    for position, (_, kind, share) in enumerate(bars):
        style = kinds.get(kind, {"facecolor": look.paper})
        drawn = ax.barh(position, 100 * share, 0.7, edgecolor=look.ink, linewidth=0.6, **style)
        # A negative bar's number stands right of zero, where there is always room.
        place, words = (100 * max(share, 0), position), cells.percent(share).replace("-", "−")
        ax.annotate(words, place, (3, 0), textcoords="offset points", va="center", fontsize="small")
        key.append((drawn, kind))
    width = ax.figure.bbox.width / ax.figure.dpi
    ax.set_yticks(range(len(bars)))
    draw.label_ticks(
        ax.yaxis, [bar[0] for bar in bars], _letters(width), 1 if _letters(width) == _NAME else 2
    )
    ax.set_ylim(len(bars) - 0.4, -0.6)
    low, high = min(0, ax.dataLim.x0), ax.dataLim.x1
    ax.set_xlim(1.05 * low, high + (high - low) * max(0.24, 1.5 * letter_scale() / width - 0.06))
    where = entry_name(output, index) if len(output.runs) > 1 else ""
    draw.label_axes(ax, "share of the variance of " + quantity(output.name) + f"{where} [%]", "")
    ax.yaxis.grid(False)
    return key


def _error_name(error: str, on: str) -> str:
    return cells.error_name(error, on) + (" on " + cells.inputs(on) if on and on != error else "")


def _is_in_percent(output: Output) -> bool:
    """Not a temperature on a scale, a percentage, or a result that is zero within its uncertainty or should be."""
    values = output.value[np.isfinite(output.value)]
    return (
        not unwrap(output).on_scale
        and output.expected != 0
        and pretty(output.unit) != "%"
        and bool(np.all(values > 0) or np.all(values < 0))
        and not np.any(np.abs(output.value) < output.U)
    )


def uncertainty(ax: Axes, output: Output, by_value: bool = False) -> Legend:
    in_percent, statement = _is_in_percent(output), unwrap(output).statement
    x = output.value if by_value else np.arange(len(output.runs))
    U = cells.expanded(statement.spec.coverage) if statement else "U"
    parts = [(output.U, f"{U}, expanded"), (output.u_random, "u, random part")]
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
        bars, width = _bars(output, index), figure_width()
        where = entry_name(output, index) if len(output.runs) > 1 else ""
        caption = "The bars are each error's share of the variance of " + described(name) + f"{where}."
        if any(not -NEGLIGIBLE < share < 1 + NEGLIGIBLE for *_, share in bars):
            caption += (
                " Correlated errors that partly cancel make a negative share, so the others add up to more "
                "than 100 %."
            )
        if len(bars) < len(unwrap(output).lines) and bars[-1][1] != "others":
            caption += " Shares under 0.1 % are left out."
        pitch = (0.2 if _letters(width) == _NAME else 0.3) * letter_scale()
        bar_chart = [("", partial(budget, output=output, index=index))]
        yield panels(f"{name}-budget", caption, bar_chart, 1, 1 + pitch * max(len(bars), 2), width)
    if len(output.runs) > 1 and np.any(output.u > 0):
        both = [("", partial(uncertainty, output=output, by_value=x)) for x in (False, True)]
        caption = (
            "The uncertainty of "
            + described(name)
            + f" is shown for each {entry_noun(output)}, and against its value"
            + (", as a percentage of that value. " if _is_in_percent(output) else ". ")
            + f"{cells.expanded(coverage)} is the expanded uncertainty at {cells.level(coverage)} coverage, "
            + "and u is the standard uncertainty."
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
        if len(x.runs) <= draw.MOST_RESULTS_WITH_BARS:
            bars = {
                "ecolor": style["color"],
                "elinewidth": 0.6,
                "capsize": 1.5,
                "capthick": 0.6,
                "alpha": 0.7,
            }
            ax.errorbar(x.value[own], y.value[own], y.U[own], x.U[own], "none", **bars)
        marks = draw.points(ax, x.value[own], y.value[own], style, label)
        give_names(marks, x.runs[own])
        key.append((marks, label))
    for which, output in (("x", x), ("y", y)):
        if plot.log and not np.any(output.value <= 0):
            draw.logarithmic(ax, which)
    draw.label_axes(ax, cells.headed(x.name, x.unit), cells.headed(y.name, y.unit))
    return key if 1 < len(labels) <= draw.MOST_SERIES else []


def asked_figures(result: Propagation) -> Iterator[ReportFigure]:
    for y in result.values():
        for plot in unwrap(y).plots:
            x = result[plot.x]
            caption = "The points are " + described(y.name) + " against " + described(x.name) + "."
            if len(x.runs) <= draw.MOST_RESULTS_WITH_BARS:
                caption += (
                    f" Error bars are the expanded uncertainty {cells.expanded(result.coverage)}, at "
                    f"{cells.level(result.coverage)} coverage. They include systematic errors, which move all "
                    "points together."
                )
            if plot.log and np.any((x.value <= 0) | (y.value <= 0)):
                caption += " An axis with values that are not positive is linear."
            name = "-".join(filter(None, [y.name, "against", x.name, plot.by]))
            yield panels(name, caption, [("", partial(against, x=x, y=y, plot=plot))], 1, 3.8, 5.2)
