"""Laying a report's figures out, and rendering them. No window opens and pyplot is never touched."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from uq.display._drawing import Legend, legend
from uq.display._lettering import words_of, write
from uq.display._multiples import as_small_multiples

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A title, and what draws on the panel's axes.
Panel = tuple[str, Callable[["Axes"], Legend]]

WIDTH = 6.5  # inches: the text of a thesis page
PANELS_A_FIGURE = 20
_MOST_FIGURES = 5
_DPI = 200
# Publishers refuse the default Type 3 fonts.
_STYLE = {"font.size": 9, "axes.titlesize": 9, "pdf.fonttype": 42, "axes.formatter.limits": (-4, 7)}


@dataclass(frozen=True)
class ReportFigure:
    """A figure that is drawn only when it is rendered."""

    name: str
    caption: str
    size: tuple[float, float]
    draw: Callable[[Figure], None]
    part: int = 0  # see TableContent

    def render(self) -> tuple[bytes, bytes]:
        """PNG and PDF, in matplotlib's default style whatever the caller has set."""
        from matplotlib import style
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine
        from PIL import Image

        png, pdf = io.BytesIO(), io.BytesIO()
        with style.context(["default", _STYLE]):
            layout = ConstrainedLayoutEngine()
            figure = Figure(self.size, dpi=_DPI, layout=layout)
            canvas = FigureCanvasAgg(figure)
            self.draw(figure)
            for ax in figure.axes:
                _settle(ax)
            # Laid out once, by hand: with an engine set, each savefig would draw the figure twice.
            layout.execute(figure)
            figure.set_layout_engine(None)
            canvas.draw()
            # Without the alpha channel that savefig keeps, the file is smaller and quicker to pack.
            Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(
                png, "png", dpi=(_DPI, _DPI), compress_level=3
            )
            figure.savefig(pdf, format="pdf", dpi=300, metadata={"CreationDate": None})
        return png.getvalue(), pdf.getvalue()


def _settle(ax: Axes) -> None:
    """Spare matplotlib from placing what cannot move. It finds and measures every tick anew for each such thing."""
    for artist in (*ax.spines.values(), *ax.lines, *ax.collections, ax.patch):
        artist.set_in_layout(False)
    for axis in (ax.xaxis, ax.yaxis):
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)
    numbers = ax.yaxis.get_major_formatter()
    numbers.set_locs(list(ax.get_yticks()) if ax.yaxis.get_visible() else [])
    if not numbers.get_offset():  # a power of ten above the axis, which the title would have to clear
        ax.set_title(ax.get_title(), y=1, fontproperties=ax.title.get_fontproperties().copy())


def _key_above(figure: Figure, key: Legend) -> None:
    names = {words for artist, words in key if artist is not None}
    if names - {"measured"}:
        # An entry takes its words and about eight characters more for its marker and the gap.
        room = int(17 * figure.get_figwidth() / (min(max(map(len, names)), 40) + 6))
        rows = math.ceil(len(names) / max(room, 1))
        legend(figure, key, loc="outside upper center", ncols=math.ceil(len(names) / rows), columnspacing=1.2)


def panels(
    name: str, caption: str, found: Sequence[Panel], columns: int, height: float, width: float = WIDTH
) -> ReportFigure:
    def draw(figure: Figure) -> None:
        key: Legend = []
        rows, letters = math.ceil(len(found) / columns), int(12 * width / columns)
        for index, (title, drawing) in enumerate(found, 1):
            ax = figure.add_subplot(rows, columns, index)
            key += drawing(ax)
            write(ax.set_title("", fontsize=9 if columns < 3 else 7.5), title, letters)
            write(ax.yaxis.label, words_of(ax.yaxis.label), max(int(11.5 * (height - 0.7) / rows), 26), 4)
        if columns > 2:
            as_small_multiples(figure.axes, columns)
        if len(found) > 1:
            _share_labels(figure, columns)
        _key_above(figure, key)

    return ReportFigure(name, caption, (width, height), draw)


def _share_labels(figure: Figure, columns: int) -> None:
    """A label that all panels have is given once; the others shrink to their panels."""
    for which, whole in (("xaxis", figure.supxlabel), ("yaxis", figure.supylabel)):
        labels = [getattr(ax, which).label for ax in figure.axes]
        if len({text.get_text() for text in labels}) == 1:
            room = figure.get_figwidth() if which == "xaxis" else figure.get_figheight() - 0.7
            write(whole("", fontsize="medium"), words_of(labels[0]), int(12 * room), 4)
            for text in labels:
                text.set_text("")
        elif columns > 2:
            for text in labels:
                write(text, words_of(text), 26, 3).set_fontsize(6.5)


def gridded(
    name: str,
    caption: str,
    drawing: Callable[[np.ndarray], Legend],
    shape: tuple[int, int],
    size: tuple[float, float],
) -> ReportFigure:
    """One drawing that fills a column or a square of axes."""

    def draw(figure: Figure) -> None:
        axes = figure.subplots(*shape, squeeze=False)
        if shape[1] == 1:
            _key_above(figure, drawing(axes[:, 0]))
        else:
            legend(figure, drawing(axes), loc="upper right")
        figure.align_labels()

    return ReportFigure(name, caption, size, draw)


def panel_figures(
    name: str, caption: str, found: Sequence[Panel], square: bool = False
) -> Iterator[ReportFigure]:
    """As many figures as the panels need, up to a limit that the last caption states."""
    shown = found[: PANELS_A_FIGURE * _MOST_FIGURES]
    columns = 1 if len(found) == 1 else 2 if len(found) in (2, 4) else 3 if len(found) <= 15 else 4
    width = WIDTH if columns > 1 else 3.6 if square else 5.2
    for start in range(0, len(shown), PANELS_A_FIGURE):
        part = shown[start : start + PANELS_A_FIGURE]
        height = 0.7 + math.ceil(len(part) / columns) * width / columns * (0.92 if square else 0.62)
        if columns > 2 and not square:
            height = 0.8 + 1.5 * math.ceil(len(part) / columns)
        if len(found) <= PANELS_A_FIGURE:
            yield panels(name, caption, part, columns, height, width)
            return
        words = caption + f" Panels {start + 1} to {start + len(part)} of {len(found):,}."
        if start + len(part) == len(shown) < len(found):
            words += " The rest are not drawn."
        yield panels(f"{name}-{start // PANELS_A_FIGURE + 1}", words, part, columns, height, width)
