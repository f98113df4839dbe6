"""Predicted against measured values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uq.analyses.common._captions import described
from uq.analyses.common._figures import conversion
from uq.analyses.common._grouped import AnyGroup, statement_of_group
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend, Style
from uq.display._lettering import group_name
from uq.units._systems import Conversion
from uq.units._unit import Unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Series(NamedTuple):
    name: str  # for the legend
    measured: np.ndarray
    predicted: np.ndarray
    style: Style


def series_by_group(
    groups: Sequence[AnyGroup], points: Sequence[tuple[np.ndarray, np.ndarray]]
) -> list[Series]:
    """`points` has each group's measured and predicted values."""
    # Of more groups than there are markers, those with the same first key share one.
    names = [group_name(group.group) for group in groups]
    if len(groups) > draw.MOST_SERIES:
        names = [group_name(dict(list(group.group.items())[:1])) for group in groups]
    order = {name: index for index, name in enumerate(dict.fromkeys(names))}
    return [
        Series(
            name if name and len(order) <= draw.MOST_SERIES else "runs",
            *pair,
            draw.series(order[name], len(order)),
        )
        for name, pair in zip(names, points, strict=True)
    ]


def _band(groups: Sequence[AnyGroup]) -> float | None:
    """The narrowest of the analysis's own bands that holds most runs of every group, or else its widest."""
    bands = sorted(
        (float(key.removeprefix("within_")), key) for key in groups[0].statistics if key.startswith("within_")
    )
    enough = (size for size, key in bands if all(group.statistics[key] >= 0.9 for group in groups))
    return next(enough, bands[-1][0]) if bands else None


def draw_parity(
    ax: Axes,
    series: Sequence[Series],
    groups: Sequence[AnyGroup],
    name: str,
    unit: Unit,
    also: Sequence[Series] = (),
) -> Legend:
    """`groups` set the band. The axes cover the series `also` too, so that neighbouring panels can be compared."""
    shown = conversion(statement_of_group(groups[0]), name, unit)
    key: Legend = [(draw.points(ax, shown(x), shown(y), style), words) for words, x, y, style in series]
    numbers = shown(np.concatenate([np.r_[x, y] for _, x, y, _ in (*series, *also)]))
    numbers = numbers[np.isfinite(numbers)]
    low, high = numbers.min(), numbers.max()
    margin = 0.06 * ((high - low) or abs(high) or 1)
    wide = draw.is_wide([numbers])
    limits = (low / 1.2, high * 1.2) if wide else (low - margin, high + margin)
    ends = np.array(limits)
    key.append((ax.plot(ends, ends, color=draw.GREY, linewidth=1, label="equal")[0], "equal"))
    if band := _band(groups):
        for sign in (-1, 1):
            apart = shown(Conversion(shown.shown, unit)(ends) * (1 + sign * band / 100))
            (edge,) = ax.plot(ends, apart, "--", color=draw.GREY, linewidth=0.8, label="band")
            key.append((edge, f"±{band:g} %"))
    ax.set(xlim=limits, ylim=limits)
    ax.set_box_aspect(1)
    if wide:
        draw.logarithmic(ax, "x")
        draw.logarithmic(ax, "y")
    heading = cells.headed(name, shown.text)
    draw.label_axes(ax, "measured " + heading, "predicted " + heading)
    return key


def parity_caption(name: str, source: str, title: str, groups: Sequence[AnyGroup]) -> str:
    """`source` is what predicts."""
    caption = (
        "Values of " + described(name) + f" predicted by {source} are plotted against the measured ones ("
    )
    caption += title + "). On the solid line the two are equal"
    if _band(groups):
        return caption + ", and on the dashed lines they differ by the percentage in the legend."
    return caption + "."
