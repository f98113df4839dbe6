"""The table of a comparison."""

from __future__ import annotations

from collections.abc import Iterator

from uq.analyses.common import _tables as common
from uq.analyses.common._constants import group_notes, key_count
from uq.analyses.compare._result import Comparison
from uq.display import _cells as cells
from uq.display._table import Row, TableContent
from uq.exceptions import listing
from uq.formulas._marked import quantity, shown_as
from uq.physics.correlations._catalogue import CATALOGUE

_NO_AUTHORS = {
    "horizontal",
    "vertical",
    "flux",
    "finned",
    "gradient",
    "void",
    "homogeneous",
    "wire",
    "insert",
}


def correlation_name(name: str) -> str:
    """A report has dobson_chato as Dobson–Chato, shah_2009 as Shah (2009), and dukler_finned as Dukler, finned."""
    if name not in CATALOGUE:
        return name
    words = name.replace("muller_steinhagen", "müller-steinhagen").split("_")
    rest = [word for word in words if word in _NO_AUTHORS or word[0].isdigit()]
    authors, more = "–".join(word.title() for word in words if word not in rest), " ".join(rest)
    return shown_as(
        name, f"{authors} ({more})" if more.isdigit() else ", ".join(filter(None, [authors, more]))
    )


def comparison_table(name: str, title: str, result: Comparison) -> TableContent:
    def rows() -> Iterator[Row]:
        for group in result.groups:
            printed = {f"printed {key}": x for key, x in common.statistic_cells(group.reference).items()}
            counts = {"runs": str(group.runs), "excluded": listing(group.excluded, 4)}
            keys = cells.keys(group.group)
            row = {"correlation": correlation_name(keys.pop("correlation "))} | keys | counts
            yield row | common.statistic_cells(group.statistics) | printed

    y, _, rest = result.equation.partition(" ")
    notes = [result.description, *group_notes(result)]
    return TableContent(
        name,
        title + ": " + quantity(y) + f" {rest}",
        rows,
        result.to_frame,
        notes,
        key_count(result),
        answer=True,
    )
