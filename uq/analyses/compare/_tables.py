"""The table of a comparison."""

from __future__ import annotations

from collections.abc import Iterator

from uq.analyses.common import _tables as common
from uq.analyses.compare._result import Comparison
from uq.display import _cells as cells
from uq.display._table import Row, TableContent
from uq.exceptions import listing


def comparison_table(name: str, title: str, result: Comparison) -> TableContent:
    def rows() -> Iterator[Row]:
        for group in result.groups:
            printed = {f"printed {key}": x for key, x in common.statistic_cells(group.reference).items()}
            counts = {"runs": str(group.runs), "excluded": listing(group.excluded, 4)}
            keys = cells.keys(group.group)  # as the user's own words, which a correlation's name is not
            row = {"correlation": keys.pop("correlation ")} | keys | counts
            yield row | common.statistic_cells(group.statistics) | printed

    notes = [result.description, *common.group_notes(result)]
    return TableContent(
        name, f"{title}: {result.equation}", rows, result.to_frame, notes, common.key_count(result)
    )
