"""The font of a report's figures: Matplotlib's own, with a seventh of its letters.

Each PDF embeds the letters that it uses, and picking them from the whole font takes as long as drawing a small figure.
A label with any other letter falls back on the whole font.
"""

from __future__ import annotations

import atexit
import functools
import io
import shutil
import tempfile
from pathlib import Path

from uq._files import write_atomically
from uq.exceptions import InputError

_WHOLE, _SMALL = "DejaVu Sans", "DejaVu Sans for uq"
# Latin, accents, Greek, Cyrillic, dotted letters, punctuation, raised and lowered digits, ℓ, and mathematical signs.
_RANGES = (
    (0x20, 0x17F), (0x300, 0x308), (0x391, 0x3C9), (0x401, 0x451), (0x1E02, 0x1E8F), (0x2010, 0x2033),
    (0x2070, 0x208E), (0x2113, 0x2113), (0x2202, 0x221E), (0x2248, 0x2248), (0x2260, 0x2265),
)  # fmt: skip
LETTERS = frozenset(chr(code) for first, last in _RANGES for code in range(first, last + 1))


def small_font() -> str:
    """The name of its family. Its file is temporary, and is made again if it has been swept away."""
    try:
        if not (path := _registered()).exists():
            _cut(path)
    except (OSError, InputError):
        return _WHOLE
    return _SMALL


@functools.cache
def _registered() -> Path:
    from matplotlib.font_manager import FontEntry, fontManager

    path = Path(tempfile.mkdtemp(prefix="uq-")) / "font.ttf"
    atexit.register(shutil.rmtree, path.parent, ignore_errors=True)
    _cut(path)
    fontManager.ttflist.append(FontEntry(fname=str(path), name=_SMALL, weight=400, size="scalable"))
    return path


def _cut(path: Path) -> None:
    from fontTools import subset
    from fontTools.ttLib import TTFont
    from matplotlib.font_manager import FontProperties, findfont

    source = findfont(FontProperties(family=[_WHOLE], style="normal", weight="normal", stretch="normal"))
    with TTFont(str(source), recalcTimestamp=False, recalcBBoxes=False) as font:
        # The slowest part to read. The older table of kerning serves in its place.
        for table in {"GDEF", "GPOS", "GSUB", "MATH", "FFTM"} & set(font.keys()):
            del font[table]
        cutter = subset.Subsetter(subset.Options(glyph_names=True, notdef_outline=True, name_IDs=["*"]))
        cutter.populate(unicodes=map(ord, LETTERS))
        cutter.subset(font)
        font.save(content := io.BytesIO())
    write_atomically({path: content.getvalue()})
