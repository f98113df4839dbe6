"""Drawing from Python: on the user's axes, or on a new pyplot figure."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from uq.display._drawing import Legend, legend
from uq.display._notation import Notation, in_notation
from uq.display._placing import place_legend, place_names
from uq.exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_on(ax: Axes | None, drawing: Callable[[Axes], Legend], notation: Notation | None) -> Axes:
    from matplotlib.axes import Axes
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax should be one Matplotlib Axes, not {type(ax).__name__}")
    target = ax or new_axes(1, 1, (6.0, 4.2))[0, 0]
    try:
        with in_notation(notation):
            legend(target, drawing(target), loc="upper left")
    except InputError:
        if ax is None:
            from matplotlib import pyplot

            pyplot.close(target.figure)  # type: ignore[arg-type]
        raise
    if ax is None:
        ConstrainedLayoutEngine().execute(target.figure)  # type: ignore[arg-type]
    place_legend(target)
    place_names(target)
    return target


def new_axes(rows: int, columns: int, size: tuple[float, float]) -> np.ndarray:
    from matplotlib import pyplot

    return pyplot.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)[1]


def axes_grid(axes: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    found = np.array(axes, dtype=object)
    if found.size != np.prod(shape):
        raise InputError(f"axes should be {' by '.join(map(str, shape))} Matplotlib Axes, not {found.size}")
    return found.reshape(shape)
