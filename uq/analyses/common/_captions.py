"""Words that the captions of several analyses' figures share."""

from __future__ import annotations

from collections.abc import Sequence

from uq.analyses.common._figures import FittedGroup
from uq.analyses.common._grouped import AnyGroup
from uq.display import _cells as cells
from uq.display._curve_plot import MOST_ERROR_BARS
from uq.formulas._marked import joined, quantity


def described(name: str) -> str:
    return quantity(name, "described")


def panels_note(groups: Sequence[AnyGroup]) -> str:
    return " Each panel is one " + joined(" and ", map(quantity, groups[0].group)) + "." if groups[1:] else ""


def bars_note(with_errors: Sequence[int], coverage: float) -> str:
    """`with_errors` counts the runs of each group that has declared errors."""
    note = ""
    if any(count <= MOST_ERROR_BARS for count in with_errors):
        note += (
            f" Error bars are the expanded uncertainty {cells.expanded(coverage)} from the declared errors."
        )
    if any(count > MOST_ERROR_BARS for count in with_errors):
        note += f" No error bars are drawn for more than {MOST_ERROR_BARS} runs."
    return note


def outliers_note(groups: Sequence[FittedGroup]) -> str:
    return " Outliers are ringed and named by their runs." if any(x.outliers for x in groups) else ""
