"""The plot functions that serve several analyses."""

from __future__ import annotations

from typing import TYPE_CHECKING

from uq.analyses._registry import ANALYSES
from uq.analyses.common._analysis import GroupedAnalysis
from uq.analyses.common._choosing import Plottable, groups_of, notation_for
from uq.display._axes import draw_on

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _plot(kind: str, result: Plottable, ax: Axes | None, **options: object) -> Axes:
    able = [x for x in ANALYSES.values() if isinstance(x, GroupedAnalysis) and kind in x.plots]
    *others, last = (analysis.function for analysis in able)
    groups = groups_of(result, tuple(x.group for x in able), f"{', '.join(others)} or {last}")
    drawing = next(x.plots[kind] for x in able if isinstance(groups[0], x.group))
    return draw_on(ax, lambda ax: drawing(ax, groups, **options), notation_for(groups[0]))


def plot_residuals(result: Plottable, *, x: str | None = None, ax: Axes | None = None) -> Axes:
    """The residuals of a fit along `x`, or those of a Wilson plot along its own abscissa.

    Args:
        result: A fit or a Wilson plot, one of its groups, or a study that has only one.
        x: The variable of a fit to follow; by default the first that varies.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("venkatesh/runs")
        >>> fit = uq.fit(runs, "h", "G", by="tube", where={"pressure": 1.67})
        >>> uq.plot_residuals(fit).get_ylabel()
        'residual of h [%]'
    """
    return _plot("residuals", result, ax, x=x)


def plot_parity(result: Plottable, *, ax: Axes | None = None) -> Axes:
    """Predicted against measured: of a fit, a comparison, or a calibration before and after.

    Args:
        result: One of those, one of its groups, or a study that has only one.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("venkatesh/runs")
        >>> fit = uq.fit(runs, "h", "G", by="tube", where={"pressure": 1.67})
        >>> uq.plot_parity(fit).get_xlabel()
        'measured h [Btu/(h ft² °F)]'
    """
    return _plot("parity", result, ax)
