"""Laying a report's figures out, and rendering them. No window opens and pyplot is never touched."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uq.display._drawing import Legend, legend, name_series
from uq.display._drawn import drawn_numbers
from uq.display._keys import ReportSpec, inches
from uq.display._lettering import words_of, write
from uq.display._multiples import as_small_multiples
from uq.display._notation import report_keys
from uq.display._placing import fit_words, place_names
from uq.display._style import font_size, styled

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A title, and what draws on the panel's axes.
Panel = tuple[str, Callable[["Axes"], Legend]]

WIDTH = 6.5  # inches: the text of a thesis page
PANELS_A_FIGURE = 20
TALLEST = 8.5  # inches: what a page holds above a caption
_MOST_PANELS = 100
_DPI = 200
_FRAME = 0.7  # inches of a figure's height that its legend and lowest label take
# The least sizes of a panel, in inches, with letters of 8 points. A small one has small letters and few ticks.
_PANEL, _SMALL_PANEL, _ROW = 2.3, 1.4, 1.45
_CLOSE = {"columnspacing": 0.9, "handlelength": 1.5, "handletextpad": 0.5, "borderpad": 0.2}
_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class Rendering(NamedTuple):
    files: dict[str, bytes]  # by format; a PNG is always among them
    numbers: pd.DataFrame


@dataclass(frozen=True)
class ReportFigure:
    """A figure that is drawn only when it is rendered."""

    name: str
    caption: str
    size: tuple[float, float]
    draw: Callable[[Figure], None]
    part: int = 0  # see TableContent

    def laid_out(self, keys: ReportSpec) -> Figure:
        """Call it within `styled(keys)`."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.layout_engine import ConstrainedLayoutEngine

        layout, width = ConstrainedLayoutEngine(), inches(keys.width) if keys.width else self.size[0]
        pixels = round(width * (keys.dpi or _DPI)) + 1e-6  # Matplotlib would round down
        figure = Figure((width, self.size[1] * width / self.size[0]), dpi=pixels / width, layout=layout)
        FigureCanvasAgg(figure)
        self.draw(figure)
        for ax in figure.axes:
            _settle(ax)
        # Laid out by hand: with an engine set, each savefig would draw the figure twice.
        layout.execute(figure)
        for _ in range(3):
            if not fit_words(figure):
                break
            layout.execute(figure)
        figure.set_layout_engine(None)
        for ax in figure.axes:
            place_names(ax)
        return figure

    def render(self, keys: ReportSpec) -> Rendering:
        from PIL import Image

        dpi, files = keys.dpi or _DPI, {kind: io.BytesIO() for kind in ("png", *keys.formats)}
        with styled(keys):
            figure = self.laid_out(keys)
            figure.canvas.draw()
            # Without the alpha channel that savefig keeps, the file is smaller and quicker to pack.
            image = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")  # type: ignore[attr-defined]
            for kind, file in files.items():
                if kind in _UNDATED:
                    figure.savefig(file, format=kind, dpi=max(dpi, 300), metadata=_UNDATED[kind])
                else:
                    image.save(file, kind, dpi=(dpi, dpi), compress_level=3, compression="tiff_lzw")
        return Rendering({kind: file.getvalue() for kind, file in files.items()}, drawn_numbers(figure))


def figure_width(otherwise: float = WIDTH) -> float:
    """In inches: what the current [report] asks for."""
    asked = report_keys().width
    return inches(asked) if asked else otherwise


def letter_scale() -> float:
    """The size of the current [report]'s letters, over that which the least sizes of panels are for."""
    keys = report_keys()
    return font_size(keys) / 8 if keys.width or keys.font_size else 1.0


def _settle(ax: Axes) -> None:
    """Spare matplotlib from placing what cannot move. It finds and measures every tick anew for each such thing."""
    from matplotlib.ticker import ScalarFormatter

    for artist in (*ax.spines.values(), *ax.lines, *ax.collections, ax.patch):
        artist.set_in_layout(False)
    for axis in (ax.xaxis, ax.yaxis):
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)
        numbers = axis.get_major_formatter()
        numbers.set_locs(list(axis.get_majorticklocs()) if axis.get_visible() else [])
        if numbers.get_offset() and isinstance(numbers, ScalarFormatter):
            numbers.set_useMathText(True)  # ×10⁻⁴ for 1e−4; it is slow, so only here
    if not numbers.get_offset():  # a power of ten above the axis, which the title would have to clear
        ax.set_title(ax.get_title(), y=1, fontproperties=ax.title.get_fontproperties().copy())


def _key_above(figure: Figure, key: Legend) -> None:
    """In as few rows as fit. The figure grows by those beyond the second, so that its axes keep their room."""
    name_series(key)
    names = {words for artist, words in key if artist is not None}
    if not names - {"measured"}:
        return
    # An entry takes its words and about six characters more for its marker and the gap.
    room = int(20 * figure.get_figwidth() / (min(max(map(len, names)), 40) + 6))
    columns = math.ceil(len(names) / math.ceil(len(names) / max(room, 1)))
    for count in range(min(columns + (columns == 1), len(names)), 0, -1):
        figure.legends.clear()
        legend(figure, key, loc="outside upper center", ncols=count, **_CLOSE)
        width, height = np.divide(figure.legends[0].get_window_extent().size, figure.dpi)
        if width < figure.get_figwidth() - 0.05:
            break
    figure.set_figheight(min(figure.get_figheight() + max(height - 0.4, 0), TALLEST + 0.5))


def _columns(wanted: int, count: int, width: float) -> int:
    """As many as fit side by side. Up to three panels are stacked sooner than made small."""
    least = (_PANEL if count <= 3 else _SMALL_PANEL) * letter_scale()
    return max(1, min(wanted, int(width / least))) if report_keys().width else wanted


def panels(
    name: str, caption: str, found: Sequence[Panel], columns: int, height: float, width: float = WIDTH
) -> ReportFigure:
    """`columns`, `height` and `width` give way to the width that a [report] asks for."""
    if (asked := figure_width(width)) != width:
        shape = (height - _FRAME) / math.ceil(len(found) / columns) / (width / columns)
        columns, width = _columns(columns, len(found), asked), asked
        row = max(shape * width / columns, (_ROW if columns > 1 else 1.9) * letter_scale())
        height = _FRAME + math.ceil(len(found) / columns) * row
    rows, height = math.ceil(len(found) / columns), min(height, TALLEST)
    is_small = columns > 1 and width / columns < _PANEL * letter_scale()

    def draw(figure: Figure) -> None:
        key: Legend = []
        for index, (title, drawing) in enumerate(found, 1):
            ax = figure.add_subplot(rows, columns, index)
            key += drawing(ax)
            write(
                ax.set_title("", fontsize="small" if is_small else "medium"), title, int(14 * width / columns)
            )
            write(ax.yaxis.label, words_of(ax.yaxis.label), max(int(13 * (height - _FRAME) / rows), 26), 4)
        if is_small:
            as_small_multiples(figure.axes, columns)
        if len(found) > 1:
            _share_labels(figure, is_small)
        _key_above(figure, key)

    return ReportFigure(name, caption, (width, height), draw)


def _share_labels(figure: Figure, is_small: bool) -> None:
    """A label that all panels have is given once; the others shrink to their panels."""
    for which, whole in (("xaxis", figure.supxlabel), ("yaxis", figure.supylabel)):
        labels = [getattr(ax, which).label for ax in figure.axes]
        if len({text.get_text() for text in labels}) == 1:
            room = figure.get_figwidth() if which == "xaxis" else figure.get_figheight() - _FRAME
            shared = whole("", fontsize=labels[0].get_fontsize(), color=labels[0].get_color())
            write(shared, words_of(labels[0]), int(14 * room), 4)
            for text in labels:
                text.set_text("")
        elif is_small:
            for text in labels:
                write(text, words_of(text), 26, 3).set_fontsize("small")


def gridded(
    name: str,
    caption: str,
    drawing: Callable[[np.ndarray], Legend],
    shape: tuple[int, int],
    size: tuple[float, float],
) -> ReportFigure:
    """One drawing that fills a column or a square of axes. Only a square's height follows the width asked for."""
    width = figure_width(size[0])
    height = width if size[0] == size[1] else size[1]

    def draw(figure: Figure) -> None:
        axes = figure.subplots(*shape, squeeze=False)
        if shape[1] == 1:
            _key_above(figure, drawing(axes[:, 0]))
        else:
            name_series(key := drawing(axes))
            legend(figure, key, loc="upper right")
        figure.align_labels()

    return ReportFigure(name, caption, (width, min(height, TALLEST)), draw)


def panel_figures(
    name: str, caption: str, found: Sequence[Panel], square: bool = False
) -> Iterator[ReportFigure]:
    """As many figures as the panels need, up to a limit that the last caption states."""
    shown = found[:_MOST_PANELS]
    columns = 1 if len(found) == 1 else 2 if len(found) in (2, 4) else 3 if len(found) <= 15 else 4
    width = figure_width(WIDTH if columns > 1 else 3.6 if square else 5.2)
    columns, most = _columns(columns, len(found), width), PANELS_A_FIGURE
    row = width / columns * (0.92 if square else 0.62)
    if not square and width / columns < _PANEL * letter_scale():
        row = 1.52 * letter_scale()
    if report_keys().width:
        row = max(row, (_ROW if columns > 1 else 2.0 if len(found) > 1 else 2.3) * letter_scale())
        most = min(most, columns * max(int((TALLEST - _FRAME) / min(row, 1.9 * letter_scale())), 1))
    for start in range(0, len(shown), most):
        part = shown[start : start + most]
        height = _FRAME + math.ceil(len(part) / columns) * row
        if len(found) <= most:
            yield panels(name, caption, part, columns, height, width)
            return
        words = caption + f" These are panels {start + 1} to {start + len(part)} of {len(found):,}."
        if start + len(part) == len(shown) < len(found):
            words += " The rest are not drawn."
        yield panels(f"{name}-{start // most + 1}", words, part, columns, height, width)
