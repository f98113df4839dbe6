"""What the figures share. Series differ in marker and dashes as well as in colour, so grey loses nothing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from uq.display._lettering import give_names, plain, write
from uq.display._notation import current_notation
from uq.display._placing import POINT_NAME
from uq.display._style import GREY as GREY
from uq.display._style import Style as Style
from uq.display._style import look as look
from uq.propagation._model import RunId

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import FigureBase
    from matplotlib.lines import Line2D

Handle: TypeAlias = "Artist | tuple[Artist, ...] | None"  # None where nothing was drawn
Legend = list[tuple[Handle, str]]  # what a legend would list

MOST_SERIES = 10
MOST_RESULTS_WITH_BARS = 2000  # in a plot with no fitted curve for the error bars to hide
_MOST_NAMED = 10


def series(index: int, count: int = 1) -> Style:
    """The markers of one of `count` series. Too many to tell apart are all drawn alike."""
    index = index if count <= MOST_SERIES else 0
    colour, markers = look().colour(index), look().markers
    face = look().paper if index % 2 else colour
    return {"color": colour, "marker": markers[index % len(markers)], "markerfacecolor": face}


def stroke(index: int, count: int = 1) -> Style:
    own, dashes = look(), look().dashes
    if count == 1 or count > MOST_SERIES:
        return {"color": own.accent, "linestyle": dashes[0], "linewidth": own.line_width}
    dash = dashes[(index + index // len(own.colours)) % len(dashes)]
    return {"color": own.colour(index), "linestyle": dash, "linewidth": own.line_width}


def points(ax: Axes, x: np.ndarray, y: np.ndarray, style: Style, label: str = "runs") -> Line2D:
    count = len(x)
    size = look().marker_size * (1 if count <= 60 else 0.7 if count <= 2000 else 0.25)
    return ax.plot(
        x, y, linestyle="none", markersize=size, markeredgewidth=size / 6, zorder=3, label=label,
        rasterized=count > 2000, alpha=0.25 if count > 2000 else None, **style,
    )[0]  # fmt: skip


def name_outliers(
    ax: Axes, runs: np.ndarray, outliers: Sequence[RunId], x: np.ndarray, y: np.ndarray
) -> Legend:
    if not outliers:
        return []
    wanted = set(outliers)
    found = [index for index, run in enumerate(runs.tolist()) if run in wanted]
    (rings,) = ax.plot(x[found], y[found], "o", color=look().ink, zorder=4, label="outliers")
    rings.set(markersize=look().marker_size + 5, markerfacecolor="none", markeredgewidth=0.8)
    give_names(rings, runs[found])
    backing = {"facecolor": look().paper, "alpha": 0.75, "linewidth": 0, "pad": 0.5}
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 4.5}
    for index in found[:_MOST_NAMED]:
        note = ax.annotate(
            "", (x[index], y[index]), (12, 0), textcoords="offset points", fontsize="small", bbox=backing,
            arrowprops=leader, ha="center", va="center", zorder=5, in_layout=False, label=POINT_NAME,
        )  # fmt: skip
        write(note, str(runs[index]), 16, 1)
    return [(rings, "outlier")]


def is_wide(columns: Iterable[np.ndarray]) -> bool:
    """Whether numbers are positive and span enough to be worth a logarithmic axis."""
    numbers = np.concatenate([np.ravel(column) for column in columns]).astype(float)
    numbers = numbers[np.isfinite(numbers)]
    return bool(len(numbers) and numbers.min() > 0 and numbers.max() > 8 * numbers.min())


def logarithmic(ax: Axes, which: str, most_ticks: int = 7) -> None:
    """Call it once the data are drawn. A short axis gets plain numbers in place of powers of ten."""
    from matplotlib import ticker

    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    low, high = np.log10(getattr(ax, f"get_{which}lim")())
    axis.set_minor_formatter(ticker.NullFormatter())
    if 3 * (high - low) <= (most_ticks if low > -3 and high < 5 else 4):  # long numbers need more room
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=99))
        powers = ticker.LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf))
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:.8g}") if low > -4 and high < 7 else powers)
    else:
        axis.set_major_locator(ticker.LogLocator(numticks=most_ticks))


def label_axes(ax: Axes, x: str, y: str) -> None:
    from matplotlib.ticker import AutoLocator

    write(ax.xaxis.label, x, 52)
    write(ax.yaxis.label, y, 40)
    for which in look().grid_axes:
        getattr(ax, f"{which}axis").grid(True, **look().grid)
    ax.set_axisbelow(True)
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=6, steps=[1, 2, 5, 10])  # mass fluxes have six digits, and would collide


def name_ticks(axis: Axis, names: Sequence[object], most: int = 12) -> None:
    """Label positions 0, 1, … with as many of the names as there is room for."""
    step = -(-len(names) // most)
    shown = [str(name) for name in names[::step]]
    slanted = sum(map(len, shown)) > 2.8 * most
    axis.set_ticks(range(0, len(names), step))
    style = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    label_ticks(axis, shown, 16, 1, **style)
    give_names(axis, names)


def label_ticks(axis: Axis, names: Sequence[str], width: int, lines: int, **style: Any) -> None:
    texts = axis.set_ticklabels([""] * len(names), parse_math=False, **style)
    # The formatter sets the words anew at each drawing, so it has to be given the safe ones.
    axis.set_ticklabels(
        [write(x, name, width, lines).get_text() for x, name in zip(texts, names, strict=True)]
    )
    give_names(axis, [plain(name, current_notation()) for name in names])


def name_series(key: Legend) -> None:
    """Gives each artist its legend's words, by which the figure's numbers are headed."""
    for artist, words in key:
        if artist is not None and hasattr(artist, "set_label"):
            artist.set_label(plain(words, current_notation()))


def legend(owner: Axes | FigureBase, key: Legend, **place: Any) -> None:
    """Of an Axes or a Figure. Words are set afterwards, because matplotlib drops a label that starts with _."""
    entries = {words: artist for artist, words in reversed(key) if artist is not None}
    order = list(dict.fromkeys(words for _, words in key if words in entries))
    if order:
        handles: list[Any] = [entries[words] for words in order]
        box = owner.legend(handles, ["-"] * len(order), fontsize="small", edgecolor="none", **place)
        for text, words in zip(box.get_texts(), order, strict=True):
            write(text, words, 40, 1)
        for handle in box.legend_handles:
            if handle and hasattr(handle, "get_markersize"):
                handle.set(markersize=max(handle.get_markersize(), 4), alpha=None)
