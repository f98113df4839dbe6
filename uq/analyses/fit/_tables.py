"""Tables of a fit."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from uq._rounding import format_number
from uq._wrapper import unwrap
from uq.analyses.common import _constants as constants
from uq.analyses.common import _tables as common
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.fit._result import Fit, GroupFit
from uq.display import _cells as cells
from uq.display._table import Row, TableContent
from uq.exceptions import listing
from uq.experiment._exact import exact_note
from uq.experiment._groups import keyed
from uq.formulas._marked import equality, joined, quantity
from uq.propagation._sources import coverage_factor
from uq.regression._parameter import Parameter
from uq.units._systems import Conversion

_RUN_HEADERS: dict[Hashable, str] = {"cooks_distance": "Cook's distance"}


def _chosen(statistics: Mapping[str, float], columns: Sequence[str] | None) -> dict[str, float]:
    return {
        key: statistics[key]
        for key in ([*common.STATISTICS, *statistics] if columns is None else columns)
        if key in statistics
    }


def fit_tables(name: str, title: str, fit: Fit) -> Iterator[TableContent]:
    beside_print = common.has_reference(fit) and len(fit) > 1
    curve, shared, columns = unwrap(fit).curve, unwrap(fit).shared, unwrap(fit).columns
    is_weighted = unwrap(fit).estimation.estimator.is_weighted

    shown, shown_curve = constants.in_shown_units(fit, curve)
    to = {name: Conversion(unit, shown_curve.units[name]) for name, unit in curve.units.items()}

    def goodness(group: GroupFit) -> Row:
        # A deviation in percent means little for a y that may be near zero, or in °C.
        wanted = ["r_squared", *["mean_absolute_deviation"] * curve.relative]
        return common.statistic_cells(_chosen(group.statistics, wanted if columns is None else ()))

    def ranges(group: GroupFit) -> Row:
        return {
            "range of " + quantity(x): cells.span(to[x](ends[0]), to[x](ends[1]))
            for x, ends in group.ranges.items()
            if ends[0] < ends[1]
        }

    def statistics() -> Iterator[Row]:
        for group in fit.groups:
            flags = {"outliers": listing(group.outliers, 4), "influential": listing(group.influential, 4)}
            yield (
                cells.keys(group.group)
                | common.statistic_cells(_chosen(group.statistics, columns), is_weighted)
                | flags
            )

    def runs() -> Iterator[Row]:
        headers = _RUN_HEADERS | {x: quantity(x) for x in (*fit[0].group, curve.y, *curve.xs)}
        for row in common.stacked(fit, GroupFit.residuals).to_dict("records"):
            texts = {
                k: format_number(x) if isinstance(x, float) and k not in fit[0].group else str(x)
                for k, x in row.items()
            }
            yield {headers.get(key, str(key)): text for key, text in texts.items()} | {
                "outlier": "yes" if row["outlier"] else ""
            }

    budget = list(common.budget_table(name, title, fit, curve.exact, curve))
    described = constants.method_note(fit, curve)
    notes = [*map(repr, shared), described, *exact_note(curve.exact)]
    heading = title + ": " + constants.law_text(fit, curve)
    table = constants.constants_table(
        name, heading, shown, fit, notes, extra=goodness, more=ranges, curve=shown_curve, columns=columns
    )
    yield replace(table, brief=not beside_print, answer=not beside_print)
    if beside_print:
        notes = [curve.units_note, described]
        yield common.printed_table(name, title, equality(fit.equation), fit, lambda _: {}, notes)
    if all(group.error for group in fit):
        return
    where = ("in ln " if curve.relative else "in ") + quantity(curve.y)
    note = "r, R² and the other statistics of the residuals are " + where
    note += ". A deviation is (fitted − measured)/measured."
    count = constants.key_count(fit)
    yield TableContent(
        f"{name}-statistics",
        title + ": statistics",
        statistics,
        fit.to_frame,
        [note],
        count,
        not beside_print,
        answer=columns is not None,
    )
    yield from _contrast(name, title, fit)
    yield from common.simulation_table(name, title, fit)
    yield from budget
    yield from common.predictions(
        name, title, fit, curve, any(solution_of(x).estimate.has_systematic for x in successful(fit))
    )
    yield TableContent(
        f"{name}-runs",
        title + ": every run",
        runs,
        lambda: common.stacked(fit, GroupFit.residuals),
        [joined(" ", ["Residuals are " + where + ".", curve.variables_note])],
        count + 1,
        brief=False,
        every_run=True,
    )


def _contrast(name: str, title: str, fit: Fit) -> Iterator[TableContent]:
    """What the scatter alone would claim, beside what the instruments' errors leave of that claim."""
    curve = unwrap(fit).curve

    def records() -> Iterator[tuple[GroupFit, str, Parameter, float, float]]:
        for group in successful(fit):
            k = coverage_factor(group.statistics["dof"] or math.inf, fit.coverage)
            for key, p in constants.shown_constants(group, curve).items():
                if not (p.fixed or constants.is_far_off(group, key)):
                    yield group, key, p, float(k * p.u_random), (p.interval[1] - p.interval[0]) / 2

    def rows() -> Iterable[Row]:
        found: dict[GroupFit, dict[str, str]] = {}
        for group, key, p, *sizes in records():
            texts = (
                cells.percent(x / p.value) if p is group.at_centre else format_number(x, 2) for x in sizes
            )
            headers = key + ", scatter alone", key + ", with instruments"
            found.setdefault(group, cells.keys(group.group)).update(zip(headers, texts, strict=True))
        return found.values()

    def frame() -> pd.DataFrame:
        return pd.DataFrame(
            keyed(g.group, {"constant": str(key), "value": p.value, "U_scatter": alone, "U": U})
            for g, key, p, alone, U in records()
        )

    if any(solution_of(group).estimate.has_systematic for group in successful(fit)):
        heading = (
            title
            + f": ± at {cells.level(fit.coverage)}, from the scatter alone and with the instruments' errors"
        )
        note = (
            "Systematic errors move all the runs together, so the scatter about the curve cannot show them."
        )
        yield TableContent(
            f"{name}-contrast", heading, rows, frame, [note], constants.key_count(fit), brief=False
        )
