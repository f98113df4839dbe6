"""What would make a figure hard to read, measured on the figure as it is saved."""

from itertools import combinations

from matplotlib.text import Text


def _words(figure):
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for ax in (ax for ax in figure.axes if ax.get_visible()):
        texts += [ax.title, *ax.texts]
        for axis in (axis for axis in (ax.xaxis, ax.yaxis) if axis.get_visible()):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            texts += [axis.label, axis.offsetText, *(text for at, text in ticks if low <= at <= high)]
    return [text for text in texts if text.get_visible() and text.get_text()]


def faults(figure):
    figure.canvas.draw()
    boxes = {text: Text.get_window_extent(text) for text in _words(figure)}
    found = [f"{figure.get_figheight():.1f} in tall"] * int(figure.get_figheight() > 9)
    found += [f"small: {text}" for text in boxes if text.get_fontsize() < 6.5]
    whole = figure.bbox.padded(1)
    found += [f"clipped: {text}" for text, box in boxes.items() if whole.count_contains(box.corners()) < 4]
    for a, b in combinations(boxes, 2):
        if not a.get_rotation() == b.get_rotation() == 45 and boxes[a].padded(-1.5).overlaps(boxes[b]):
            found.append(f"overlap: {a} and {b}")
    return found + [
        f"tiny: {ax}" for ax in figure.axes if ax.get_visible() and min(ax.bbox.size) < 0.35 * figure.dpi
    ]
