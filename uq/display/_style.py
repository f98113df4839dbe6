"""The look of figures: our own, or in a report whatever its [report] section asks for."""

from __future__ import annotations

import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from typing import Any

from uq.display._keys import ReportSpec, inches
from uq.exceptions import InputError, located, unknown

Style = dict[str, Any]  # Matplotlib's keywords

INK, ACCENT, GREY = "#111111", "#1f5a96", "#777777"
_NARROW = 4.5  # inches: a figure for one column of a journal
_SIZES = ("axes.titlesize", "axes.labelsize", "xtick.labelsize", "ytick.labelsize")
# A style may not change a file's size, start LaTeX, or lay a figure out a second time.
_FIXED = {
    "text.usetex": False,
    "savefig.bbox": "standard",
    "figure.autolayout": False,
    "svg.hashsalt": "uq",
    "svg.image_inline": True,
}


@dataclass(frozen=True)
class Look:
    ink: Any = INK
    paper: Any = "white"
    colours: Sequence[Any] = (INK, ACCENT, "#b3451e", "#2b7a4b", "#7a4a9e")
    markers: Sequence[Any] = "os^vD"
    dashes: Sequence[Any] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
    line_width: float = 1.3
    marker_size: float = 4.0
    grid: Style = field(default_factory=lambda: {"color": "#e6e6e6", "linewidth": 0.5})
    grid_axes: str = "xy"

    def colour(self, index: int) -> Any:
        return self.colours[index % len(self.colours)]

    @property
    def accent(self) -> Any:
        return self.colour(1)


_OURS = Look()
_look: ContextVar[Look] = ContextVar("look", default=_OURS)


def look() -> Look:
    return _look.get()


def font_size(keys: ReportSpec) -> float:
    """In points, unless a style has its own."""
    return keys.font_size or (8 if keys.width and inches(keys.width) < _NARROW else 9)


def check_style(keys: ReportSpec) -> None:
    """Raises what drawing the first figure would."""
    if keys.font is not None or keys.style is not None:
        with styled(keys):
            pass


@contextmanager
def styled(keys: ReportSpec) -> Iterator[None]:
    """Matplotlib's defaults whatever the caller has set, then ours, then the style, then the other keys."""
    from matplotlib import style
    from matplotlib.rcsetup import cycler

    rc = _settings()
    ours = {
        "font.size": font_size(keys),
        "axes.titlesize": "medium",
        "axes.formatter.limits": (-4, 7),
        "axes.prop_cycle": cycler(color=_OURS.colours),
        "axes.grid": True,
        "lines.linewidth": _OURS.line_width,
        "lines.markersize": _OURS.marker_size,
        "pdf.fonttype": 42,  # publishers refuse the default Type 3 fonts
    } | {f"grid.{key}": x for key, x in _OURS.grid.items()}
    with style.context(["default", ours]):
        if keys.style is not None:
            with located("report.style"):
                _use(keys.style)
                if keys.font is None:
                    rc["font.family"] = _installed(rc["font.family"])
        if keys.font is not None:
            with located("report.font"):
                rc["font.family"] = _installed([keys.font])
        if keys.font_size:
            rc.update({"font.size": keys.font_size} | dict.fromkeys(_SIZES, "medium"))
        found = _look_in_force()
        # The grid and the cycle reach only the artists that `Look` gives them to.
        rc.update(_FIXED | {"axes.grid": False, "axes.prop_cycle": cycler(color=found.colours)})
        token = _look.set(found)
        try:
            yield
        finally:
            _look.reset(token)


def _settings() -> Any:
    from matplotlib import rcParams

    return rcParams


def _look_in_force() -> Look:
    rc = _settings()
    cycle = rc["axes.prop_cycle"].by_key()
    return Look(
        rc["text.color"],
        rc["axes.facecolor"],
        cycle.get("color", [rc["text.color"]]),
        cycle.get("marker", _OURS.markers),
        cycle.get("linestyle", (rc["lines.linestyle"], *_OURS.dashes[1:])),
        rc["lines.linewidth"],
        rc["lines.markersize"],
        {key: rc[f"grid.{key}"] for key in ("color", "linewidth", "linestyle", "alpha")},
        rc["axes.grid.axis"].replace("both", "xy") if rc["axes.grid"] else "",
    )


def _use(name: str) -> None:
    """A style's name, or the absolute path of its file."""
    from matplotlib import style

    known = ["default", *style.available]
    if not os.path.isabs(name) and name not in known:
        raise unknown("style", name, known)
    settings = name if name in known else _read(name)
    with warnings.catch_warnings(
        action="ignore"
    ):  # of settings that are no part of a style, such as a backend
        style.use(settings)


def _read(path: str) -> Any:
    """Matplotlib only logs a line that it cannot use, and goes on without it."""
    from matplotlib import rc_params_from_file

    if not os.path.isfile(path):
        raise InputError(f"there is no file {path}")
    logger, complaints = logging.getLogger("matplotlib"), BufferingHandler(10_000)
    complaints.setLevel(logging.WARNING)
    logger.addHandler(complaints)
    try:
        settings = rc_params_from_file(path, use_default_template=False)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as UTF-8 text: {error}") from None
    finally:
        logger.removeHandler(complaints)
    for said in (record.getMessage().strip() for record in complaints.buffer):
        if not said.startswith("Duplicate"):
            raise InputError(f"Matplotlib cannot use this style. {said.splitlines()[0]:.400}")
    return settings


def _installed(families: Sequence[str]) -> list[str]:
    """Those that are, and then one for the signs that they lack."""
    from matplotlib.font_manager import FontProperties, findfont, findSystemFonts, fontManager

    def is_installed(family: str) -> bool:
        if re.fullmatch(r"cm[a-z]+10", family, re.IGNORECASE):  # their ² and ° are ligatures
            raise InputError(
                f"the font {family} is in TeX's encoding, and would garble units; try STIXGeneral"
            )
        try:
            return bool(findfont(FontProperties(family=[family]), fallback_to_default=False))
        except ValueError:
            return False

    if not is_installed(families[0]):  # Matplotlib's list is as old as its first use
        for path in set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
            with suppress(OSError, RuntimeError, ValueError):  # a font that it cannot read
                fontManager.addfont(path)
    if not (found := list(filter(is_installed, families))):
        names = sorted({font.name for font in fontManager.ttflist})
        raise InputError(
            f"{unknown('font', families[0], names)}. It must be installed, and Matplotlib brings "
            "STIXGeneral, which is like Times"
        )
    return [*found, "DejaVu Sans"]
