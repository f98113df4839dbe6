"""The table of a ratio."""

from __future__ import annotations

from collections.abc import Iterator

from uq._rounding import format_number
from uq._wrapper import unwrap
from uq.analyses.common._constants import lopsided_note
from uq.analyses.ratio._result import Ratio
from uq.display import _cells as cells
from uq.display._table import Row, TableContent
from uq.regression._parameter import interval_text, u_text, value_text


def ratio_table(name: str, title: str, ratio: Ratio) -> TableContent:
    def rows() -> Iterator[Row]:
        for group, at, p in ratio.points:
            shown = {key: x if isinstance(x, str) else format_number(x) for key, x in at.items()}
            yield cells.keys({**group, **shown}) | {
                f"ratio ± {cells.expanded(ratio.coverage)}": value_text(p),
                f"{cells.level(ratio.coverage)} interval": interval_text(p),
                "u": u_text(p),
                "random": format_number(p.u_random, 2),
                "systematic": format_number(p.u_systematic, 2) if p.u_systematic > 0 else "",
            }

    return TableContent(
        name,
        title + ": " + ratio.description,
        rows,
        ratio.to_frame,
        [unwrap(ratio), lopsided_note(p for *_, p in ratio.points)],
        len(ratio.points[0][0]) + 1,
        answer=True,
        details=("random", "systematic"),
    )
