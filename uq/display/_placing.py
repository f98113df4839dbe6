"""Moving and trimming the words of a figure that is laid out, so that they cover nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from uq.display._lettering import rewrap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.text import Annotation
    from matplotlib.transforms import Bbox

POINT_NAME = "name of a point"  # the label of the annotations that `place_names` moves
_GAPS = (6, 14, 24, 38, 56)  # from a point to its name, in points
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1))
_CORNERS: tuple[Any, ...] = (
    "upper left", "lower right", "upper right", "lower left", "center right", "center left", "lower center",
    "upper center",
)  # fmt: skip


def fit_words(figure: Figure) -> bool:
    """Wraps the labels that are longer than their axes, and thins ticks that collide. Whether any were."""
    changed = False
    for ax in (ax for ax in figure.axes if ax.get_visible()):
        box, whole, place = ax.bbox, figure.bbox, ax.get_subplotspec()
        rows, columns = place.get_geometry()[:2] if place else (1, 1)
        across = min(box.x0 + box.x1, 2 * whole.x1 - box.x0 - box.x1) - 4
        across = min(across, 1.08 * box.width if columns > 1 else math.inf)
        if ax.xaxis.offsetText.get_text():  # a power of ten, which stands beside the label
            across = min(across, box.width - 2.2 * ax.xaxis.offsetText.get_window_extent().width)
        upright = min(box.y0 + box.y1, 2 * whole.y1 - box.y0 - box.y1) - 4
        upright = min(upright, (1.05 if rows > 1 else 1.2) * box.height)
        changed |= rewrap(ax.title, across) | rewrap(ax.xaxis.label, across) | rewrap(ax.yaxis.label, upright)
        changed |= _raise_title(ax) | _thin_ticks(ax.xaxis) | _thin_ticks(ax.yaxis)
    for text in figure.texts:
        changed |= rewrap(text, (0.9 * figure.bbox.height if text.get_rotation() else figure.bbox.width) - 4)
    return changed


def _raise_title(ax: Axes) -> bool:
    """Over any words that stand above the axes."""
    above = [x for x in ax.texts if x.get_label() != POINT_NAME] if ax.get_title() else []
    top = max((text.get_window_extent().y1 for text in above), default=-math.inf)
    if is_low := top > ax.title.get_window_extent().y0:
        ax.title.set_y(1 + (top - ax.bbox.y1) / ax.bbox.height)
    return bool(is_low)


def _thin_ticks(axis: Axis) -> bool:
    from matplotlib.ticker import FixedLocator

    if not axis.get_visible():
        return False
    along, (low, high) = int(axis is axis.axes.yaxis), sorted(axis.get_view_interval())
    slack = 1e-10 * (high - low)
    ticks = [
        (at, text)
        for at, text in zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
        if low - slack <= at <= high + slack and text.get_text()
    ]
    if len(ticks) < 2 or (along and axis.get_inverted()):  # the names of rows are all needed
        return False
    letter = ticks[0][1].get_fontproperties().get_size_in_points() * axis.figure.dpi / 72
    if along or ticks[0][1].get_rotation():
        sizes = [letter * (1.05 if along else 1.5)] * len(ticks)
    else:
        sizes = [text.get_window_extent().width + 0.4 * letter for _, text in ticks]
    places = axis.axes.transData.transform([(at, at) for at, _ in ticks])[:, along]

    def is_clear(step: int) -> bool:
        pairs = pairwise(range(0, len(ticks), step))
        return all(abs(places[j] - places[i]) >= (sizes[i] + sizes[j]) / 2 for i, j in pairs)

    step = next(filter(is_clear, range(1, len(ticks) + 1)))
    if step > 1:
        axis.set_major_locator(FixedLocator([at for at, _ in ticks[::step]]))
    return step > 1


class _Occupied:
    """What is drawn on the axes, in pixels."""

    def __init__(self, ax: Axes) -> None:
        ax.get_xlim()  # settles the automatic limits
        ax.apply_aspect()
        self.point = ax.figure.dpi / 72
        marked = [line for line in ax.lines if line.get_linestyle() == "None"]
        self.markers = [
            (
                line.get_transform().transform(line.get_xydata()),
                (line.get_markersize() / 2 + 0.5) * self.point,
            )
            for line in marked
        ]
        self.lines = [x.get_transform().transform_path(x.get_path()) for x in ax.lines if x not in marked]
        self.boxes = [x.get_window_extent() for x in (*ax.patches, *ax.texts) if x.get_label() != POINT_NAME]

    def under(self, box: Bbox) -> tuple[int, int]:
        """How many markers, bars and words the box would cover, and how many lines."""
        hidden = box.count_overlaps(self.boxes)
        for places, radius in self.markers:
            hidden += box.padded(radius).count_contains(places)
        return hidden, sum(path.intersects_bbox(box, filled=False) for path in self.lines)


def _offsets(note: Annotation, point: float) -> Iterator[tuple[int, float, float]]:
    """Places for the centre of a name, nearest first: the gap, and the offset in points."""
    from matplotlib.text import Text

    note.set_position((0, 0))
    width, height = np.divide(Text.get_window_extent(note).size, point)
    for gap in _GAPS:
        for x, y in _DIRECTIONS:
            step = gap / math.hypot(x, y)
            yield gap, x * (step + width / 2), y * (step + height / 2)


def place_names(ax: Axes) -> None:
    """Each goes to the nearest free place, with a line to its point if that is not next to it."""
    from matplotlib.text import Text
    from matplotlib.transforms import Bbox

    notes: list[Any] = [text for text in ax.texts if text.get_label() == POINT_NAME]
    if not notes:
        return
    taken = _Occupied(ax)
    if legend := ax.get_legend():
        taken.boxes.append(legend.get_window_extent())
    for note in notes:
        size, choices = np.add(Text.get_window_extent(note).size, taken.point), []
        for gap, x, y in _offsets(note, taken.point):
            centre = ax.transData.transform(note.xy) + taken.point * np.array([x, y])
            box = Bbox([centre - size / 2, centre + size / 2])
            is_outside = ax.bbox.count_contains(box.corners()) < 4
            hidden, crossed = taken.under(box)
            choices.append(((is_outside, hidden, gap, crossed), (x, y), box))
            if not (is_outside or hidden or crossed):
                break
        (_, _, gap, _), offset, box = min(choices, key=lambda choice: choice[0])
        note.set_position(offset)
        note.arrow_patch.set_visible(gap > _GAPS[0])
        taken.boxes.append(box)


def place_legend(ax: Axes) -> None:
    """Where it covers least. Matplotlib's "best" would sooner hide a point than cross a line."""
    if legend := ax.get_legend():
        taken = _Occupied(ax)

        def cost(corner: Any) -> tuple[int, int]:
            legend.set_loc(corner)
            return taken.under(legend.get_window_extent())

        legend.set_loc(min(_CORNERS, key=cost))
