"""The numbers that a figure draws, read from its artists, as a table with columns for each series."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from uq.display._lettering import names_on, plain_words

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_POINTS = 20_000  # of a series

# Each by its axis and what it is there: "x", "y", "x ±", "y low", "y high" and so on; or "run".
_Columns = dict[str, np.ndarray]
_Series = tuple[str, _Columns]


_intervals: WeakKeyDictionary[Artist, np.ndarray] = WeakKeyDictionary()


def stands_for(bars: Artist, ends: np.ndarray) -> None:
    """The true ends of upright bars that were cut off at the edge of the axes."""
    _intervals[bars] = ends


def drawn_numbers(figure: Figure) -> pd.DataFrame:
    """A header is "panel | series | axis [unit]". Columns that are shorter than others end in blanks."""
    found: dict[str, pd.Series] = {}
    for ax in (ax for ax in figure.axes if ax.get_visible()):
        panel, axes = plain_words(ax.title), {"x": ax.xaxis, "y": ax.yaxis}
        labels = {which: plain_words(axis.label) for which, axis in axes.items()}
        for name, columns in (*_lines(ax), *_collections(ax), *_patches(ax)):
            count = len(next(iter(columns.values())))
            if (step := max(-(-count // MOST_POINTS), 1)) > 1:
                name += f" (1 in {step} of {count:,} points)"
            headers = {key: _header(key, labels, len(names_on(axes.get(key))) > 0) for key in columns}
            stems = (_joined(panel, name + f" ({n})" * (n > 1)) for n in itertools.count(1))
            stem = next(x for x in stems if not any(_joined(x, y) in found for y in headers.values()))
            for key, column in columns.items():
                values = column[::step]
                if len(names := names_on(axes.get(key))):
                    values = np.array([str(names[round(at)]) for at in values], object)
                found[_joined(stem, headers[key])] = pd.Series(values)
    return pd.DataFrame(found)


def _joined(*parts: str) -> str:
    return " | ".join(filter(None, parts))


def _header(key: str, labels: dict[str, str], is_named: bool) -> str:
    which, _, part = key.partition(" ")
    if which not in labels:
        return key
    label = labels[which] or ("name" if is_named else which)
    if labels["x"] == labels["y"] != "":
        label += f" ({which})"
    return f"± {label}" if part == "±" else f"{label}, {part}" if part else label


def _name(artist: Any, otherwise: str = "") -> str:
    label = str(artist.get_label() or "")
    return otherwise if re.fullmatch(r"_child\d+|_container\d+|_nolegend_|", label) else label


def _lines(ax: Axes) -> Iterator[_Series]:
    from matplotlib.container import ErrorbarContainer

    bars: list[Any] = [x for x in ax.containers if isinstance(x, ErrorbarContainer)]
    caps = {cap for x in bars for cap in x.lines[1]}
    spans = [_error_bars(x) for x in bars]
    for line in (line for line in ax.lines if line not in caps):
        x, y = np.asarray(line.get_xydata(), float).T
        if line.get_transform() != ax.transData:  # a level; one without a name is a grid or a zero line
            if _name(line):
                yield (
                    _name(line),
                    {"x": x[:1]} if line.get_transform() is ax.get_xaxis_transform() else {"y": y[:1]},
                )
            continue
        columns = {"x": x, "y": y}
        for index, span in enumerate(spans):
            if _is_about(span, columns):
                columns = columns | {key: x for key, x in spans.pop(index).items() if key not in columns}
                break
        if len(names := names_on(line)):
            columns["run"] = np.asarray(names)
        yield _name(line, "line"), columns
    yield from (("error bars", span) for span in spans)


def _ends(lines: Any) -> np.ndarray:
    """[segment, end, x or y]"""
    return np.array([path.vertices for path in lines.get_paths()], float).reshape(-1, 2, 2)


def _error_bars(bars: Any) -> _Columns:
    axes = [axis for axis, has in enumerate((bars.has_xerr, bars.has_yerr)) if has]
    columns: _Columns = {}
    for axis, ends in zip(axes, map(_ends, bars.lines[2]), strict=True):
        columns |= {"x": ends[:, :, 0].mean(1), "y": ends[:, :, 1].mean(1)}
        columns[f"{'xy'[axis]} ±"] = np.ptp(ends[:, :, axis], axis=1) / 2
    return columns


def _is_about(bars: _Columns, points: _Columns) -> bool:
    """Whether these are the points' own error bars."""
    if not bars or len(bars["x"]) != len(points["x"]):
        return False
    sizes = {key: np.abs(points[key]) + bars.get(f"{key} ±", 0) for key in "xy"}
    return not any(np.any(np.abs(bars[key] - points[key]) > 1e-9 * sizes[key]) for key in "xy")


def _collections(ax: Axes) -> Iterator[_Series]:
    """Upright intervals, and bands between two curves."""
    from matplotlib.collections import LineCollection

    of_bars = {child for container in ax.containers for child in container.get_children()}
    for drawn in (x for x in ax.collections if x not in of_bars):
        if isinstance(drawn, LineCollection):
            ends = _ends(drawn)
            ends[:, :, 1] = _intervals.get(drawn, ends[:, :, 1])
            low, high = ends[:, 0], ends[:, 1]
        elif outlines := [np.asarray(path.vertices) for path in drawn.get_paths()]:
            # An outline goes along one edge and back along the other, with a vertex more at each turn.
            low = np.concatenate([x[1 : len(x) // 2] for x in outlines])
            high = np.concatenate([x[-2 : len(x) // 2 : -1] for x in outlines])
        else:
            continue
        yield _name(drawn, "band"), {"x": low[:, 0], "y low": low[:, 1], "y high": high[:, 1]}


def _patches(ax: Axes) -> Iterator[_Series]:
    """Histograms, horizontal bars, and shaded stretches of x."""
    from matplotlib.patches import StepPatch

    bars: dict[Any, Any] = {bar: x for x in ax.containers for bar in x.get_children()}
    rows: dict[str, list[dict[str, Any]]] = {}
    for patch in ax.patches:
        if isinstance(patch, StepPatch):
            counts, edges, _ = patch.get_data()
            yield _name(patch, "histogram"), {"x low": edges[:-1], "x high": edges[1:], "count": counts}
            continue
        x, y = patch.get_patch_transform().transform(patch.get_path().vertices).T
        if patch in bars:
            row = {"y": (y.min() + y.max()) / 2, "x": x.min() + x.max(), "kind": _name(bars[patch])}
            rows.setdefault("bars", []).append(row)
        else:
            rows.setdefault(_name(patch, "shaded"), []).append({"x from": x.min(), "x to": x.max()})
    for name, own in rows.items():
        yield name, {key: np.array([row[key] for row in own]) for key in own[0]}
