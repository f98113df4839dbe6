"""Figures of a calibration: parity, the posterior's marginals and pairs, and the sampler's paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.calibrate._posterior import SCATTER, Posterior, summary_of
from uq.analyses.calibrate._result import GroupCalibration
from uq.analyses.common._captions import described, panels_note
from uq.analyses.common._figures import group_panels, keyed_name
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._parity import Series, draw_parity, parity_caption
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend, Style
from uq.display._figure import WIDTH, ReportFigure, figure_width, gridded, letter_scale, panel_figures
from uq.display._lettering import write
from uq.formulas._marked import joined, quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS_SHOWN = 4000
_MOST_POSTERIORS = 6
_MOST_IN_A_CORNER = 8


def parity(ax: Axes, groups: Sequence[GroupCalibration]) -> Legend:
    found = [solution_of(group).parity for group in groups]
    look = draw.look()
    stages: dict[str, tuple[str, Style]] = {
        "before": ("before", {"color": look.colour(2), "marker": "s", "markerfacecolor": "none"}),
        "after": ("after", {"color": look.colour(0), "marker": "o"}),
        "held_out": ("after, held out", {"color": look.accent, "marker": "+"}),
    }
    series = [
        Series(words, values["observed"], values[stage], style)
        for stage, (words, style) in stages.items()
        for values in found
        if stage in values
    ]
    curve = unwrap(groups[0].posterior).curve
    return draw_parity(ax, series, groups, curve.y, curve.units[curve.y])


def _label(posterior: Posterior, name: str) -> str:
    curve = unwrap(posterior).curve
    if name in curve.free:
        return quantity(name)
    words = "scatter" if name == SCATTER else "offsets' scatter"
    if curve.relative:
        return f"{words}, relative"
    return cells.bracketed(words, curve.units[curve.y].as_difference().text)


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
    look = draw.look()
    key: Legend = []
    for (row, column), ax in np.ndenumerate(axes):
        x, y = names[column], names[row]
        if column > row:
            ax.set_visible(False)
            continue
        if row == column:
            spaced = np.geomspace if _is_logarithmic(posterior, x) else np.linspace
            counts, edges = np.histogram(draws[x], spaced(limits[x][0], limits[x][1], 41))
            ax.stairs(
                counts, edges, fill=True, facecolor=(look.accent, 0.25), edgecolor=look.accent, linewidth=1
            )
            key.append((ax.axvline(summary[x].value, color=look.ink, linewidth=1), "median"))
            for end in summary[x].interval:
                edge = ax.axvline(end, color=look.ink, linewidth=0.8, linestyle="--")
                key.append((edge, f"{cells.level(posterior.coverage)} interval"))
            ax.set_yticks([])
        else:
            dots = {"markersize": 1.5, "markeredgewidth": 0, "alpha": 0.3, "rasterized": True}
            ax.plot(draws[x][shown], draws[y][shown], "o", color=look.colour(0), label="draws", **dots)
            ax.set_ylim(limits[y])
            _scale(ax, "y", posterior, y)
        ax.set_xlim(limits[x])
        _scale(ax, "x", posterior, x)
        last = row == len(names) - 1
        ax.tick_params(labelbottom=last, labelleft=column == 0, labelsize="small")
        write(ax.xaxis.label, _label(posterior, x), 20).set_visible(last)
        write(ax.yaxis.label, _label(posterior, y) if row > column else "", 20).set_visible(column == 0)
        if ax.figure.bbox.width / ax.figure.dpi < 1.2 * len(names):
            ax.tick_params("x", labelrotation=90)
    return key


def trace(axes: np.ndarray, group: GroupCalibration) -> Legend:
    posterior = group.posterior
    key: Legend = []
    for ax, (name, paths) in zip(axes, solution_of(group).trace.items(), strict=True):
        for index, path in enumerate(paths):
            (line,) = ax.plot(
                path, color=draw.look().colour(index), linewidth=0.5, rasterized=len(path) > 2000
            )
            key.append((line, f"ensemble {index + 1}"))
        ax.set_xlim(0, paths.shape[1] - 1)
        _scale(ax, "y", posterior, name)
        write(ax.yaxis.label, _label(posterior, name), 15)
        ax.tick_params(labelbottom=ax is axes[-1])
        write(ax.xaxis.label, "step after warm-up").set_visible(ax is axes[-1])
    return key


def calibration_figures(name: str, title: str, groups: Sequence[GroupCalibration]) -> Iterator[ReportFigure]:
    stages = "before and after" if "before" in solution_of(groups[0]).parity else "after"
    y = unwrap(groups[0].posterior).curve.y
    caption = parity_caption(y, f"the model, {stages} calibration,", title, groups) + panels_note(groups)
    if "held_out" in solution_of(groups[0]).parity:
        caption += " A run that is held out is predicted from the other runs."
    most = min(_MOST_IN_A_CORNER, int(figure_width() / (0.65 * letter_scale())))
    yield from panel_figures(f"{name}-parity", caption, group_panels(groups, parity), True)
    for position, group in enumerate(groups[:_MOST_POSTERIORS], 1):
        stem, words = (
            keyed_name(name, group, len(groups)),
            joined(", ", [title, cells.group_label(group.group)]),
        )
        count, units = len(solution_of(group).trace), unwrap(group.posterior).curve.units_note
        if position == _MOST_POSTERIORS < len(groups):
            units += f" The posteriors of the other {len(groups) - position} groups are saved but not drawn."
        which = "the constants of the model of " + described(y) + " (" + words + "). "
        if count <= most:
            side = min(WIDTH, 0.8 + 1.35 * count)
            pairs = partial(corner, posterior=group.posterior)
            caption = "The panels show the posterior distribution of " + which
            caption += (
                f"Each histogram has its median and {cells.level(group.posterior.coverage)} credible interval, "
                "and the points are draws of each pair. "
            )
            yield gridded(f"{stem}-corner", caption + units, pairs, (count, count), (side, side))
        else:
            units += " They are too many for a corner plot of this width."
        paths = partial(trace, group=group)
        size = WIDTH, 0.8 + 0.85 * count
        caption = "The lines are the paths of one walker of each of the sampler's ensembles, for " + which
        caption += "Paths that overlap and do not drift are a sign of convergence. "
        yield gridded(f"{stem}-trace", caption + units, paths, (count, 1), size)
