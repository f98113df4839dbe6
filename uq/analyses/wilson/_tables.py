"""Tables of Wilson plots."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from uq._rounding import format_interval, format_number, format_uncertain
from uq._wrapper import unwrap
from uq.analyses.common import _tables as common
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.analyses.wilson._sides import units_note
from uq.display import _cells as cells
from uq.display._table import Row, TableContent
from uq.experiment._exact import exact_note
from uq.formulas._marked import quantity, with_marks_of
from uq.regression._parameter import interval_text

_FEW_RUNS = 12


def _other_exponents(group: GroupWilson) -> dict[str, float]:
    return {
        quantity(name) + " at " + quantity(f"{trial['side']}.exponent") + f" {trial['exponent']:g}": value
        for trial in group.exponent_sensitivity
        for name, value in trial["values"].items()
    }


def _as_film(group: GroupWilson) -> dict[str, float]:
    return {quantity(name) + " with a film": value for name, value in group.as_film.items()}


def _limitless(value: float) -> str:
    return "unbounded" if math.isinf(value) else format_number(value, 3)


def wilson_tables(name: str, title: str, result: WilsonPlot) -> Iterator[TableContent]:
    beside_print = common.has_reference(result) and len(result) > 1
    count, exact = common.key_count(result), unwrap(result).resistances.exact

    def against_print(group: GroupWilson) -> Row:
        row = {}
        for key, p in group.parameters.items():
            if p.reference:
                row[quantity(key) + " vs print"] = cells.percent(p.value / p.reference - 1, sign="+")
                row[quantity(key) + f", {cells.level(result.coverage)} interval"] = interval_text(p)
        return row

    def resistances() -> Iterator[Row]:
        for group in result.groups:
            row = cells.keys(group.group) | {
                f"{side} share": cells.percent(x, 0) for side, x in group.shares.items()
            }
            wanted = {
                k: x
                for k, x in group.statistics.items()
                if k in ("r_squared", "chi2_per_dof", "offset_scatter", "mean_absolute_deviation")
            }
            row |= common.statistic_cells(wanted, unwrap(result).estimation.estimator.is_weighted)
            others = _other_exponents(group) | (_as_film(group) if count else {})
            yield row | {key: _limitless(value) for key, value in others.items()}

    def resistance_frame() -> pd.DataFrame:
        more = [
            {f"{side}_share": x for side, x in g.shares.items()} | _other_exponents(g) | _as_film(g)
            for g in result.groups
        ]
        return pd.concat([result.to_frame(), pd.DataFrame(more).rename(columns=str)], axis=1)

    def runs() -> Iterator[Row]:
        for group in successful(result):
            for record in (table := solution_of(group).run_table).records:
                row = cells.keys(group.group) | {"run": str(record["run"])}
                for key, unit in table.units.items():
                    row[cells.headed(key, unit) + " ± u"] = format_uncertain(record[key], record[f"{key}_u"])
                    if f"{key}_low" in record:
                        ends = record[f"{key}_low"], record[f"{key}_high"]
                        row[quantity(key) + f", {cells.level(result.coverage)}"] = format_interval(
                            *ends, record[f"{key}_u"]
                        )
                yield row

    budget = list(common.budget_table(name, title, result, exact))
    described = with_marks_of(result.description, units_note(unwrap(result).resistances))
    notes = [described, *exact_note(() if budget else exact)]
    yield common.constants_table(name, title, result, lambda _: {}, notes, not beside_print)
    if beside_print:
        yield common.printed_table(name, title, result, against_print, [described])
    if all(group.error for group in result):
        return
    heading = title + ": shares of the resistance"
    if any(group.exponent_sensitivity for group in result):
        heading += ", and other exponents"
    yield TableContent(
        f"{name}-resistances", heading, resistances, resistance_frame, (), count, not beside_print
    )
    yield from common.simulation_table(name, title, result)
    yield from budget
    yield TableContent(
        f"{name}-runs",
        title + ": every run",
        runs,
        lambda: common.stacked(result, GroupWilson.coefficients),
        [
            "Each side's h is what is left of the run's own resistance once the wall and the other sides are taken off."
        ],
        count + 1,
        unwrap(result).resistances.needs_wall and sum(group.runs for group in result) <= _FEW_RUNS,
        every_run=True,
    )
