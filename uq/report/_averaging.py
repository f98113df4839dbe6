"""What was averaged, as a report shows it: a table of the windows, and each log with its windows shaded."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._rounding import format_number
from uq.display import _cells as cells
from uq.display._drawing import Legend, Style, label_axes, look
from uq.display._figure import WIDTH, ReportFigure, gridded, letter_scale, panel_figures
from uq.display._lettering import write
from uq.display._table import Row, TableContent
from uq.exceptions import InputError
from uq.experiment.runs._record import Averaging, Trace
from uq.formulas._marked import quantities, quantity
from uq.units._unit import parse_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 25
_LONGEST_TITLE = 18


def _drift_unit(typed: str) -> str:
    try:
        return parse_unit(typed).text_of_change
    except InputError:
        return typed


def windows_table(found: Averaging, suffix: str) -> TableContent:
    headers = {x: "drift of " + cells.headed(x, _drift_unit(unit)) for x, unit in found.units.items()}

    def frame() -> pd.DataFrame:
        return found.runs.assign(**{str(headers[x]): drift for x, drift in found.drifts.items()})

    def rows() -> Iterator[Row]:
        for i, row in enumerate(found.runs.astype(str).to_dict("records")):
            yield row | {headers[x]: format_number(found.drifts[x][i], 2) for x in found.shown}

    notes = [found.method] if found.method else []
    if found.shown:
        notes.append(
            "Drift is the change of a straight line through the samples, from the first to the last."
        )
    if len(found.shown) < len(headers):
        notes.append(f"The CSV file has all {len(headers)} channels.")
    return TableContent(
        "samples",
        f"The samples averaged{suffix}",
        rows,
        frame,
        notes,
        brief=bool(found.method),
        every_run=True,
    )


def _name_windows(ax: Axes, trace: Trace) -> None:
    """Above the axes, and upright if the names would otherwise meet."""
    names = [str(run) for run, _ in trace.windows]
    middles = [(pieces[0, 0] + pieces[-1, 1]) / 2 for _, pieces in trace.windows]
    gap = np.diff(np.sort(middles)).min(initial=np.inf) / np.ptp(ax.get_xlim())
    is_crowded = gap * ax.bbox.width / ax.figure.dpi < 0.075 * letter_scale() * max(map(len, names))
    style: Style = {"ha": "center", "va": "bottom", "fontsize": "small", "rotation": 90 * is_crowded}
    for name, middle in zip(names, middles, strict=True):
        write(ax.text(middle, 1.02, "", transform=ax.get_xaxis_transform(), **style), name, 12, 1)


def _draw(found: Averaging, trace: Trace, channel: str, ax: Axes, named: bool = False) -> Legend:
    (line,) = ax.plot(
        *trace.lines[channel],
        color=look().colour(0),
        linewidth=0.7,
        label="log",
        marker="." if len(trace.lines[channel][0]) < 30 else "",
    )
    shade, accent = None, look().accent
    for start, end in (piece for _, pieces in trace.windows for piece in pieces):
        shade = ax.axvspan(start, end, facecolor=(accent, 0.18), edgecolor=(accent, 0.5), linewidth=0.4)
        shade.set_label("averaged")
    if named and len(trace.windows) <= _MOST_NAMED:
        _name_windows(ax, trace)
    ax.ticklabel_format(useOffset=False)
    label_axes(ax, cells.bracketed(*found.axis), cells.headed(channel, found.units[channel]))
    return [(line, "log"), (shade, "averaged")]


def log_figures(found: Averaging) -> Iterator[ReportFigure]:
    if not found.traces:
        return
    first = found.traces[0]
    if found.logs == 1:

        def stacked(axes: np.ndarray) -> Legend:
            keys = [
                _draw(found, first, x, ax, ax is axes[0]) for x, ax in zip(first.lines, axes, strict=True)
            ]
            for ax in axes[:-1]:
                ax.sharex(axes[-1])
                ax.label_outer()
            return keys[0]

        size = (WIDTH, 1.1 + 1.5 * len(first.lines))
        caption = "The lines are the logged readings of " + quantities(first.lines) + "."
        caption += " The samples of each shaded stretch are averaged into one run"
        caption += ", which is named above it." if len(first.windows) <= _MOST_NAMED else "."
        yield gridded("log", caption, stacked, (len(first.lines), 1), size)
        return
    rest = (
        f" Only the first {len(found.traces)} of {found.logs:,} logs are drawn."
        if len(found.traces) < found.logs
        else ""
    )
    # File names that start alike and are too long for a panel are shown by their ends.
    titles = [x.title for x in found.traces]
    prefix, surplus = os.path.commonprefix(titles), max(map(len, titles)) - _LONGEST_TITLE
    breaks = (sign.end() for sign in re.finditer(r"[\W_]", prefix) if sign.end() >= surplus)
    alike = next(breaks, len(prefix)) if surplus > 1 else 0
    titles = [f"…{title[alike:]}" for title in titles] if alike > 1 else titles
    for channel in first.lines:
        panels = [
            (title, functools.partial(_draw, found, x, channel, named=len(x.windows) > 1))
            for title, x in zip(titles, found.traces, strict=True)
        ]
        yield from panel_figures(
            f"log-{channel}",
            "Each panel shows the readings of "
            + quantity(channel, "described")
            + f" in one log. The shaded samples are averaged.{rest}",
            panels,
        )
