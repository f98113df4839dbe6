"""Tables of a plan."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from uq._rounding import format_number, last_place
from uq._wrapper import unwrap
from uq.analyses.plan._advice import conditions_text, ends_text
from uq.analyses.plan._result import Plan
from uq.display import _cells as cells
from uq.display._records import Record
from uq.display._table import Row, TableContent
from uq.experiment._groups import keyed
from uq.formulas._marked import quantity


def plan_tables(name: str, title: str, plan: Plan) -> Iterator[TableContent]:
    found = unwrap(plan)
    U = cells.expanded(plan.coverage)
    count = len(found.labels[0].get("group", "r"))

    def start(entry: int) -> dict[str, str]:
        label = found.labels[entry]
        if len(found.labels) == 1:
            return {}
        return cells.keys(label["group"]) if "group" in label else {"run ": str(label["run"])}

    def errors() -> Iterator[Row]:
        for line in found.errors_of(found.shown):
            factor = line["factor_needed"]
            yield start(found.shown) | {
                "error": cells.error_name(line["error"]),
                f"{U} if halved": found.text(line["U_if_halved"]),
                f"{U} if removed": found.text(line["U_if_removed"]),
                "factor needed": ""
                if np.isnan(found.goal[found.shown])
                else "not alone"
                if np.isnan(factor)
                else format_number(factor, 2),
            }

    def runs(key: str) -> list[tuple[int, int, Record]]:
        return [(i, n, run) for i, more in found.more.items() for n, run in enumerate(more.get(key, ()), 1)]

    def run_rows(key: str) -> Iterator[Row]:
        for entry, number, run in runs(key):
            yield (
                start(entry)
                | ({"run": f"+{number}"} if key == "next_runs" else {})
                | {
                    "conditions": conditions_text(run["conditions"], found.units),
                    U: found.text(run["U"], entry),
                    f"{cells.level(plan.coverage)} interval": ends_text(run["interval"]),
                }
            )

    def run_frame(key: str) -> pd.DataFrame:
        rows = []
        for entry, _, run in runs(key):
            row: Record = {}
            for variable, x in run["conditions"].items():
                row |= {f"{variable}_low": x[0], f"{variable}_high": x[1]} if np.ndim(x) else {variable: x}
            rows.append(
                keyed(
                    found.labels[entry]["group"] | row,
                    {"U": run["U"], "low": run["interval"][0], "high": run["interval"][1]},
                )
            )
        return pd.DataFrame(rows)

    def entries() -> Iterator[Row]:
        for entry in range(len(found.labels)):
            best = found.errors_of(entry)[0]
            yield start(entry) | {
                "conditions": conditions_text(found.more.get(entry, {}).get("conditions", {}), found.units),
                "value": format_number(found.values[entry], place=last_place(found.U[entry])),
                U: found.text(found.U[entry], entry),
                "floor": found.text(found.floor[entry], entry),
                "largest error": cells.error_name(best["error"]),
                f"{U} if halved": found.text(best["U_if_halved"], entry),
            }

    yield TableContent(
        name, title, list, lambda: pd.DataFrame({"advice": map(str, plan.advice)}), plan.advice, answer=True
    )
    heading = title + f": {U} of " + quantity(plan.target) + " with each error smaller"
    yield TableContent(f"{name}-errors", heading, errors, plan.to_frame, (), count + 1, brief=False)
    for key, words in (
        ("next_runs", f"the best next runs, and {U} after each"),
        ("wider_ranges", "the same runs over a wider range"),
    ):
        if runs(key):
            yield TableContent(
                f"{name}-{key.replace('_', '-')}",
                title + f": {words}",
                partial(run_rows, key),
                partial(run_frame, key),
                (),
                count + 1,
                brief=False,
            )
    if len(found.labels) > 1 and found.errors:
        heading = title + f": every {'group' if 'group' in found.labels[0] else 'run'}"
        yield TableContent(
            f"{name}-all", heading, entries, plan.to_frame, (), count, brief=False, every_run=True
        )
