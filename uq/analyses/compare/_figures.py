"""Figures of a comparison."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from uq.analyses.common._grouped import solution_of
from uq.analyses.common._parity import Series, draw_parity, parity_caption, series_by_group
from uq.analyses.compare._result import Score
from uq.analyses.compare._tables import correlation_name
from uq.display._drawing import Legend
from uq.display._figure import ReportFigure, panel_figures
from uq.units._unit import parse_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _series(groups: Sequence[Score]) -> list[Series]:
    return series_by_group(groups, [(x.measured, x.predicted) for x in map(solution_of, groups)])


def parity(ax: Axes, groups: Sequence[Score], scale_of: Sequence[Score] = ()) -> Legend:
    """The axes also cover the groups `scale_of`."""
    first = solution_of(groups[0])
    return draw_parity(
        ax, _series(groups), [*groups, *scale_of], first.y, parse_unit(first.unit), _series(scale_of)
    )


def comparison_figures(name: str, title: str, groups: Sequence[Score]) -> Iterator[ReportFigure]:
    correlations: dict[str, list[Score]] = {}
    for group in groups:
        keys = dict(group.group)
        correlations.setdefault(str(keys.pop("correlation")), []).append(replace(group, group=keys))
    found = [
        (correlation_name(key), partial(parity, groups=x, scale_of=groups)) for key, x in correlations.items()
    ]
    source = "each correlation" if len(found) > 1 else "the correlation"
    caption = parity_caption(solution_of(groups[0]).y, source, title, groups)
    yield from panel_figures(f"{name}-parity", caption, found, True)
