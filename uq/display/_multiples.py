"""The scales of a grid of small panels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from uq.display._style import look

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_LEAST_FILL = 0.4  # of a common scale, that each panel's own range must take


def as_small_multiples(axes: Sequence[Axes], columns: int) -> None:
    """Few ticks. Each row has one y scale and each column one x scale, numbered once, if no panel suffers by it."""
    rows: list[list[Axis]] = [
        [ax.yaxis for ax in axes[start : start + columns]] for start in range(0, len(axes), columns)
    ]
    upright: list[list[Axis]] = [
        [ax.xaxis for ax in axes[start::columns][::-1]] for start in range(min(columns, len(axes)))
    ]
    for which, lines in (("y", rows), ("x", upright)):
        ends = list(map(_common_ends, lines))
        for (outer, *inner), own in zip(lines, ends, strict=True):
            for axis in (outer, *inner) if all(ends) else ():
                axis.axes.set(**{f"{which}lim": own})
            _few_ticks(outer)
            for axis in inner:
                if all(ends):
                    _grid_only(axis, outer.get_majorticklocs())
                else:
                    _few_ticks(axis)


def _common_ends(line: Sequence[Axis]) -> tuple[float, float] | None:
    """None unless these are linear scales of one quantity, with like ranges."""
    from matplotlib.ticker import MaxNLocator

    views = [axis.get_view_interval() for axis in line]
    ends = min(low for low, _ in views), max(high for _, high in views)
    is_alike = (
        all(isinstance(x.get_major_locator(), MaxNLocator) and x.axes.get_box_aspect() is None for x in line)
        and len({axis.get_label_text() for axis in line}) == 1
        and all(high - low >= _LEAST_FILL * (ends[1] - ends[0]) for low, high in views)
    )
    return ends if is_alike else None


def _few_ticks(axis: Axis) -> None:
    """Left to itself, matplotlib also builds the ticks beyond each end, and hides them."""
    from matplotlib import ticker

    axis.set_tick_params(which="both", labelsize="small")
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
        grid = Line2D(at, across, transform=ax.get_xaxis_transform(), **look().grid)
    else:
        grid = Line2D(across, at, transform=ax.get_yaxis_transform(), **look().grid)
    if ("x" if axis is ax.xaxis else "y") in look().grid_axes:
        ax.add_artist(grid).set(zorder=axis.get_zorder(), in_layout=False)
    axis.set_visible(False)
