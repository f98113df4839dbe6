"""Fits of one y on the same runs, side by side."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from uq._rounding import format_number
from uq._uncertain import plain
from uq.analyses.common import _tables as common
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.fit._result import Fit, GroupFit
from uq.display import _cells as cells
from uq.display._records import Record
from uq.display._table import Row, TableContent
from uq.experiment._groups import Keys, keyed
from uq.regression._statistics import r_squared

_SHOWN = ("mean_absolute_deviation", "rms_deviation", "max_deviation", "durbin_watson")


def comparisons(fits: Mapping[str, Fit]) -> Iterator[TableContent]:
    alike: dict[tuple[str, bytes, bytes], list[tuple[str, GroupFit]]] = defaultdict(list)
    for name, fit in fits.items():
        for group in successful(fit):
            solved = solution_of(group)
            alike[solved.curve.y, solved.positions.tobytes(), plain(solved.columns[0]).tobytes()].append(
                (name, group)
            )
    by_y: dict[str, list[tuple[Keys, Record]]] = defaultdict(list)
    for (y, *_), members in alike.items():
        if len(members) > 1:
            records = [_record(name, group) for name, group in members]
            best = np.fmin.reduce([record["aicc"] for record in records])
            by_y[y] += [
                (x.group, r | {"delta_aicc": r["aicc"] - best})
                for (_, x), r in zip(members, records, strict=True)
            ]
    for y, found in by_y.items():
        yield _table(y, found)


def _record(name: str, group: GroupFit) -> Record:
    solved = solution_of(group)
    curve, y = solved.curve, plain(solved.columns[0])
    return {
        "fit": name,
        "equation": curve.equation,
        "constants": len(curve.free),
        "r_squared": r_squared(y, solved.fitted),
        **{key: group.statistics[key] for key in _SHOWN},
        # The likelihood of ln y, turned into one of y.
        "aicc": group.statistics["aicc"] + (2 * float(np.log(y).sum()) if curve.relative else 0),
    }


def _table(y: str, found: Sequence[tuple[Keys, Record]]) -> TableContent:
    def rows() -> Iterator[Row]:
        for keys, x in found:
            yield cells.keys(keys) | {
                "fit": x["fit"],
                "equation": x["equation"],
                "constants": str(x["constants"]),
                **common.statistic_cells({key: x[key] for key in ("r_squared", *_SHOWN)}),
                "ΔAICc": format_number(x["delta_aicc"], place=-1),
            }

    note = (
        f"R² and AICc are of {y} itself, whatever the residuals of the fit. The runs favour the fit whose ΔAICc is 0; "
        "one below 2 is about as good, and one above 10 has little support."
    )
    return TableContent(
        f"{y}-fits", f"Fits of {y} compared", rows, lambda: pd.DataFrame(keyed(*x) for x in found), [note],
        len(found[0][0]) + 1, answer=True, details=("Durbin–Watson", "mean abs. dev."),
    )  # fmt: skip
