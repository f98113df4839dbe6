"""The scales of a grid of small panels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from uq.display._drawing import GRID

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_LEAST_FILL = 0.4  # of a common scale, that each panel's own range must take


def as_small_multiples(axes: Sequence[Axes], columns: int) -> None:
    """Few ticks. A row has one y scale and a column one x scale, numbered once, where no panel suffers by it."""
    for start in range(0, len(axes), columns):
        _scale(axes[start : start + columns], "y")
    for start in range(columns):
        _scale(axes[start::columns][::-1], "x")


def _scale(line: Sequence[Axes], which: str) -> None:
    """Of a row or a column, whose first panel is at the figure's edge."""
    from matplotlib import ticker

    found = [getattr(ax, f"{which}axis") for ax in line]
    views = [tuple(axis.get_view_interval()) for axis in found]
    ends = min(low for low, _ in views), max(high for _, high in views)
    is_shared = (
        all(isinstance(axis.get_major_locator(), ticker.MaxNLocator) for axis in found)
        and len({axis.get_label_text() for axis in found}) == 1
        and all(ax.get_box_aspect() is None for ax in line)
        and all(high - low >= _LEAST_FILL * (ends[1] - ends[0]) for low, high in views)
    )
    for ax in line if is_shared else ():
        ax.set(**{f"{which}lim": ends})
    for axis in found[:1] if is_shared else found:
        _few_ticks(axis)
    for axis in found[1:] if is_shared else ():
        _grid_only(axis, found[0].get_majorticklocs())


def _few_ticks(axis: Axis) -> None:
    """Left to itself, matplotlib also builds the ticks beyond each end, and hides them."""
    from matplotlib import ticker

    axis.set_tick_params(which="both", labelsize=7)
    if isinstance(locator := axis.get_major_locator(), ticker.MaxNLocator):
        locator.set_params(nbins=4)
        low, high = sorted(axis.get_view_interval())
        slack = 1e-10 * (high - low)
        axis.set_major_locator(
            ticker.FixedLocator([x for x in locator() if low - slack <= x <= high + slack])
        )


def _grid_only(axis: Axis, ticks: np.ndarray) -> None:
    """One line with gaps in place of the axis, whose ticks take most of the time of a small panel."""
    from matplotlib.lines import Line2D

    ax, at, across = axis.axes, np.repeat(ticks, 3), np.tile([0, 1, np.nan], len(ticks))
    if axis is ax.xaxis:
        grid = Line2D(at, across, transform=ax.get_xaxis_transform(), **GRID)
    else:
        grid = Line2D(across, at, transform=ax.get_yaxis_transform(), **GRID)
    ax.add_artist(grid).set(zorder=axis.get_zorder(), in_layout=False)
    axis.set_visible(False)
