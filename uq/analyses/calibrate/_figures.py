"""Figures of a calibration: parity, the posterior's marginals and pairs, and the sampler's paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.calibrate._posterior import Posterior, summary_of
from uq.analyses.calibrate._result import GroupCalibration
from uq.analyses.common._figures import group_panels, keyed_name
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._parity import Series, draw_parity
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend, Style
from uq.display._figure import WIDTH, ReportFigure, gridded, panel_figures
from uq.display._lettering import write
from uq.formulas._marked import joined, quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS_SHOWN = 4000
_SHADES = (draw.INK, "#3f7fbf", "#999999", "#e0a070")


_STAGES: dict[str, tuple[str, Style]] = {
    "before": ("before", {"color": "#b3451e", "marker": "s", "markerfacecolor": "none"}),
    "after": ("after", {"color": draw.INK, "marker": "o"}),
    "held_out": ("after, held out", {"color": draw.ACCENT, "marker": "+"}),
}
_MOST_POSTERIORS = 6
_MOST_IN_A_CORNER = 8


def parity(ax: Axes, groups: Sequence[GroupCalibration]) -> Legend:
    found = [solution_of(group).parity for group in groups]
    series = [
        Series(words, values["observed"], values[stage], style)
        for stage, (words, style) in _STAGES.items()
        for values in found
        if stage in values
    ]
    curve = unwrap(groups[0].posterior).curve
    return draw_parity(ax, series, groups, curve.y, curve.units[curve.y].text)


def _label(posterior: Posterior, name: str) -> str:
    curve = unwrap(posterior).curve
    if name in curve.free:
        return quantity(name)
    if curve.relative:
        return quantity(name) + ", relative"
    return cells.headed(name, curve.units[curve.y].as_difference().text)


def _is_logarithmic(posterior: Posterior, name: str) -> bool:
    return name in unwrap(posterior).multipliers and draw.is_wide([posterior.draws[name]])


def _scale(ax: Axes, which: str, posterior: Posterior, name: str) -> None:
    if _is_logarithmic(posterior, name):
        from matplotlib.ticker import MaxNLocator

        draw.logarithmic(ax, which, 4)
        low, high = np.log10(getattr(ax, f"get_{which}lim")())
        if high - low > 2:  # a multiplier may span dozens of decades, on an axis with room for three numbers
            powers = MaxNLocator(3, integer=True).tick_values(low, high)
            getattr(ax, f"{which}axis").set_ticks([10.0**power for power in powers if low <= power <= high])
    else:
        ax.locator_params(which, nbins=4)  # type: ignore[arg-type]


def corner(axes: np.ndarray, posterior: Posterior) -> Legend:
    draws = {name: values.ravel() for name, values in posterior.draws.items()}
    names, summary = list(draws), summary_of(posterior)
    # A long tail would otherwise squeeze the bulk into one bin.
    limits = {name: np.quantile(values, [0.0005, 0.9995]) for name, values in draws.items()}
    shown = slice(None, None, len(draws[names[0]]) // _DRAWS_SHOWN + 1)
    key: Legend = []
    for (row, column), ax in np.ndenumerate(axes):
        x, y = names[column], names[row]
        if column > row:
            ax.set_visible(False)
            continue
        if row == column:
            spaced = np.geomspace if _is_logarithmic(posterior, x) else np.linspace
            ax.hist(
                draws[x],
                spaced(limits[x][0], limits[x][1], 41),
                histtype="stepfilled",
                facecolor="#c5d5e6",
                edgecolor=draw.ACCENT,
            )
            key.append((ax.axvline(summary[x].value, color=draw.INK, linewidth=1), "median"))
            for end in summary[x].interval:
                edge = ax.axvline(end, color=draw.INK, linewidth=0.8, linestyle="--")
            key.append((edge, f"{cells.level(posterior.coverage)} interval"))
            ax.set_yticks([])
        else:
            dots = {"markersize": 1.5, "markeredgewidth": 0, "alpha": 0.3, "rasterized": True}
            ax.plot(draws[x][shown], draws[y][shown], "o", color=draw.INK, **dots)
            ax.set_ylim(limits[y])
            _scale(ax, "y", posterior, y)
        ax.set_xlim(limits[x])
        _scale(ax, "x", posterior, x)
        last = row == len(names) - 1
        ax.tick_params(labelbottom=last, labelleft=column == 0, labelsize="small")
        write(ax.xaxis.label, _label(posterior, x) if last else "", 20)
        write(ax.yaxis.label, _label(posterior, y) if column == 0 < row else "", 20)
    return key


def trace(axes: np.ndarray, group: GroupCalibration) -> Legend:
    posterior = group.posterior
    key: Legend = []
    for ax, (name, paths) in zip(axes, solution_of(group).trace.items(), strict=True):
        for index, path in enumerate(paths):
            (line,) = ax.plot(path, color=_SHADES[index % 4], linewidth=0.5, rasterized=len(path) > 2000)
            key.append((line, f"ensemble {index + 1}"))
        ax.set_xlim(0, paths.shape[1] - 1)
        _scale(ax, "y", posterior, name)
        write(ax.yaxis.label, _label(posterior, name), 15)
        ax.tick_params(labelbottom=ax is axes[-1])
    write(axes[-1].xaxis.label, "step after warm-up, for one walker of each ensemble", 60)
    return key


def calibration_figures(name: str, title: str, groups: Sequence[GroupCalibration]) -> Iterator[ReportFigure]:
    stages = "before and after" if "before" in solution_of(groups[0]).parity else "after"
    caption = title + f": predicted against measured values, {stages} calibration."
    yield from panel_figures(f"{name}-parity", caption, group_panels(groups, parity), True)
    for position, group in enumerate(groups[:_MOST_POSTERIORS], 1):
        stem, words = (
            keyed_name(name, group, len(groups)),
            joined(", ", [title, cells.group_label(group.group)]),
        )
        count, units = len(solution_of(group).trace), unwrap(group.posterior).curve.units_note
        if position == _MOST_POSTERIORS < len(groups):
            units += f" The posteriors of the other {len(groups) - position} groups are saved but not drawn."
        if count <= _MOST_IN_A_CORNER:
            side = min(WIDTH, 0.8 + 1.35 * count)
            pairs = partial(corner, posterior=group.posterior)
            yield gridded(
                f"{stem}-corner", words + ": the posterior. " + units, pairs, (count, count), (side, side)
            )
        paths = partial(trace, group=group)
        size = WIDTH, min(8.5, 0.8 + 0.85 * count)
        yield gridded(f"{stem}-trace", words + ": the sampler's paths. " + units, paths, (count, 1), size)
