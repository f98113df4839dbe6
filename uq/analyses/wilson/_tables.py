"""Tables of Wilson plots."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from uq._rounding import format_number, last_place
from uq._wrapper import unwrap
from uq.analyses.common import _constants as constants
from uq.analyses.common import _tables as common
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.wilson._laws import law_lines
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.analyses.wilson._sides import units_note
from uq.display import _cells as cells
from uq.display._notation import report_keys, shown_unit
from uq.display._table import Row, TableContent
from uq.exceptions import InputError
from uq.experiment._exact import exact_note
from uq.formulas._marked import joined, quantity
from uq.regression._parameter import Parameter, quoted_text, rescaled
from uq.units._unit import parse_unit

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


def _exponent_note(result: WilsonPlot) -> str:
    """Of a single plot, whose intervals hold only for an exponent that is taken as exact."""
    trials: dict[tuple[str, str], list[str]] = {}
    for trial in result[0].exponent_sensitivity if len(result) == 1 and not result[0].error else ():
        exponent = result[0].parameters.get(f"{trial['side']}.exponent")
        for name, value in trial["values"].items() if exponent and not exponent.u else ():
            scale = _in_shown_unit(replace(result[0].parameters[name], value=1.0)).value
            trials.setdefault((trial["side"], name), []).append(
                f"{_limitless(value * scale)} at {trial['exponent']:g}"
            )
    return joined(" ", (
        "With another " + quantity(f"{side}.exponent") + ", " + quantity(name) + f" would be {' and '.join(values)}."
        for (side, name), values in trials.items()
    ))  # fmt: skip


def _shares_note(result: WilsonPlot) -> str:
    if not any(x < 0 for group in result for x in group.shares.values()):
        return ""
    return (
        "A negative share is a resistance that came out below zero, which is not physical. The other shares then "
        "exceed 100 %, and none can be relied on."
    )


def _in_shown_unit(p: Parameter) -> Parameter:
    """A side's C is an h, or an h over a power of its shape. With a fitted exponent its interval does not scale."""
    with suppress(InputError):
        if parts := re.fullmatch(r"\((.+)\)/\((.+)\)\^(-?[\d.]+)", p.unit):
            h, shape = (shown_unit(parse_unit(text)) for text in parts.groups()[:2])
            if not shape.own.offset:
                return rescaled(
                    p, h.factor / shape.factor ** float(parts[3]), f"({h.text})/({shape.text})^{parts[3]}"
                )
        elif not p.unit.startswith(("(", "1/(")):
            return rescaled(p, (to := shown_unit(parse_unit(p.unit))).factor, to.text)
    return p


def _in_shown_units(result: WilsonPlot) -> WilsonPlot:
    if not report_keys().units:
        return result
    groups = (replace(x, parameters={k: _in_shown_unit(p) for k, p in x.parameters.items()}) for x in result)
    return replace(result, groups=tuple(groups))


def wilson_tables(name: str, title: str, result: WilsonPlot) -> Iterator[TableContent]:
    beside_print = common.has_reference(result) and len(result) > 1
    count, exact = constants.key_count(result), unwrap(result).resistances.exact

    def against_print(group: GroupWilson) -> Row:
        row = {}
        for key, p in group.parameters.items():
            if p.reference:
                row[quantity(key) + " vs print"] = cells.percent(p.value / p.reference - 1, sign="+")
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

    sides = unwrap(result).resistances.sides
    units = {x.h_unit.text: shown_unit(x.h_unit) for x in sides}
    units |= {x.temperature_unit.text: shown_unit(x.temperature_unit, True) for x in sides}

    def goodness(group: GroupWilson) -> Row:
        return common.statistic_cells({k: x for k, x in group.statistics.items() if k == "r_squared"})

    def runs() -> Iterator[Row]:
        for group in successful(result):
            for record in (table := solution_of(group).run_table).records:
                row = cells.keys(group.group) | {"run": str(record["run"])}
                for key, unit in table.units.items():
                    to, value, u = units[unit], record[key], record[f"{key}_u"]
                    if f"{key}_low" in record:
                        p = Parameter(
                            to(value), u * to.factor, (to(record[f"{key}_low"]), to(record[f"{key}_high"]))
                        )
                        row[cells.headed(key, to.text) + f" ± {cells.expanded(result.coverage)}"] = (
                            quoted_text(p)
                        )
                    else:
                        row[cells.headed(key, to.text)] = format_number(
                            to(value), place=last_place(u * to.factor)
                        )
                    row["u of " + quantity(key)] = format_number(u * to.factor, 2)
                yield row

    budget = list(common.budget_table(name, title, result, exact))
    stated = units_note(unwrap(result).resistances)
    described = result.description.removesuffix(stated).strip()  # each constant has its unit beside it
    law, *of_sides = law_lines(unwrap(result).resistances)
    laws = "Here " + joined(" and ", of_sides) + "." if of_sides else ""
    notes = [_exponent_note(result), described, *exact_note(exact)]
    table = constants.constants_table(
        name, title + ": " + law, _in_shown_units(result), result, notes, extra=goodness, equation=laws
    )
    yield replace(table, brief=not beside_print, answer=not beside_print)
    if beside_print:
        yield common.printed_table(name, title, law, result, against_print, [laws, stated, described])
    if all(group.error for group in result):
        return
    heading = title + ": shares of the resistance"
    if any(group.exponent_sensitivity for group in result):
        heading += ", and other exponents"
    yield TableContent(
        f"{name}-resistances",
        heading,
        resistances,
        resistance_frame,
        [_shares_note(result), stated],
        count,
        not beside_print,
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
