"""Runs with a curve through them, in whichever coordinates an analysis chooses."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from uq._uncertain import Value, plain, terms_of
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Handle, Legend, Style
from uq.display._lettering import give_names
from uq.propagation._sources import Source, spread
from uq.units._systems import Conversion

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_BAND: Style = {"alpha": 0.22, "linewidth": 0, "zorder": 1, "label": "band"}
MOST_ERROR_BARS = 300


@dataclass(frozen=True)
class CurvePlot:
    """Error bars are the declared errors. They and the bands are at the result's coverage."""

    runs: np.ndarray
    x: np.ndarray
    y: np.ndarray
    x_half_width: np.ndarray
    y_half_width: np.ndarray
    grid: np.ndarray  # where the curve and its bands are given
    curve: np.ndarray
    band: tuple[np.ndarray, np.ndarray]
    has_systematic: bool
    prediction_band: tuple[np.ndarray, np.ndarray] | None = None
    to_intercept: bool = False  # a straight line, extrapolated to x = 0

    @property
    def residuals(self) -> np.ndarray:
        return self.y - np.interp(self.x, self.grid, self.curve)

    def converted(self, x: Conversion, y: Conversion) -> CurvePlot:
        new_run = self.prediction_band
        return replace(
            self,
            x=x(self.x),
            y=y(self.y),
            x_half_width=x.factor * self.x_half_width,
            y_half_width=y.factor * self.y_half_width,
            grid=x(self.grid),
            curve=y(self.curve),
            band=(y(self.band[0]), y(self.band[1])),
            prediction_band=new_run and (y(new_run[0]), y(new_run[1])),
        )


def half_widths(column: Value, coverage: float, without: Container[Source] = ()) -> np.ndarray:
    terms = {source: term for source, term in terms_of(column).items() if source not in without}
    return np.broadcast_to(spread(terms).half_width(coverage), np.shape(plain(column)))


def draw_curve(ax: Axes, plot: CurvePlot, index: int, count: int, coverage: float) -> tuple[Handle, Legend]:
    """One of `count` series. Returns what stands for it in a legend, and the entries of its parts."""
    style, level = draw.stroke(index, count), cells.level(coverage)
    runs = draw.points(ax, plot.x, plot.y, draw.series(index, count))
    give_names(runs, plot.runs)
    bars = _error_bars(ax, plot)
    beyond = intercept = None
    edges: Legend = []
    if plot.to_intercept:
        ends = np.array([0, plot.x.min(), plot.grid[-1]])
        heights = np.interp(ends, plot.grid, plot.curve)
        (line,) = ax.plot(ends[1:], heights[1:], label="line", **style)
        thin: Style = style | {"linestyle": "--" if count == 1 else ":", "linewidth": 1.0}
        (beyond,) = ax.plot(ends[:2], heights[:2], label="extrapolation", **thin)
        (intercept,) = ax.plot(
            0, heights[0], "D", color=style["color"], markerfacecolor=draw.look().paper, markersize=5, clip_on=False,
            zorder=5, label="intercept",
        )  # fmt: skip
    else:
        (line,) = ax.plot(plot.grid, plot.curve, zorder=3.5, label="curve", **style)
    band = ax.fill_between(plot.grid, *plot.band, color=style["color"], **_BAND)
    holds = cells.band_is_for(plot.has_systematic)
    errors, confidence = (bars, f"declared errors, {level}"), (band, f"{level} confidence band{holds}")
    if count > 1:
        return (line, runs), [errors, confidence]
    for end, name in zip(plot.prediction_band or (), ("prediction_low", "prediction_high"), strict=False):
        (edge,) = ax.plot(plot.grid, end, "--", color=style["color"], linewidth=0.8, zorder=3.5, label=name)
        edges.append((edge, f"{level} prediction band{holds}"))
    parts: Legend = [errors, (line, "fit"), (beyond, "extrapolation"), confidence, (intercept, "intercept")]
    return runs, parts + edges


def _error_bars(ax: Axes, plot: CurvePlot) -> Handle:
    """None where no error is declared, or where the bars would only blacken the figure."""
    x_half_width, y_half_width = (
        np.where(np.isfinite(half_width), half_width, np.nan) if np.any(half_width > 0) else None
        for half_width in (plot.x_half_width, plot.y_half_width)
    )
    if len(plot.x) > MOST_ERROR_BARS or (x_half_width is None and y_half_width is None):
        return None
    return ax.errorbar(
        plot.x,
        plot.y,
        y_half_width,
        x_half_width,
        fmt="none",
        ecolor=draw.GREY,
        elinewidth=0.6,
        zorder=2.5,
    )
