"""The table that every paper has, of each run's conditions beside its results; and the main result's figure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from uq._rounding import MISSING, format_interval, format_number, format_uncertain, last_place
from uq.analyses.common._summary import is_relative
from uq.display import _cells as cells
from uq.display import _drawing as draw
from uq.display._drawing import Legend
from uq.display._figure import ReportFigure, panels
from uq.display._notation import report_keys, shown_unit
from uq.display._table import Row, TableContent
from uq.exceptions import InputError, listing
from uq.experiment._overview import NO_RESULT, Condition, Measured
from uq.experiment.runs._ids import plain_keys
from uq.formulas._marked import joined, quantities, quantity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_RUNS = 30  # of a table that is read; of a longer one, the ranges are given
_MOST_RESULTS, _MOST_CONDITIONS, _MOST_COLUMNS = 6, 4, 8
_STEADY, _VARIED = 0.002, 0.1  # a condition's range over its size: not worth a column; worth an axis


class _Column(NamedTuple):
    """A condition in the runs of one table, in the unit in which it is shown."""

    name: str
    unit: str
    values: np.ndarray
    spread: float  # its range over its size, in SI
    is_flow: bool
    is_label: bool

    def texts(self) -> list[str]:
        """Numbers have one last digit: the fourth of the largest, or an earlier one if that loses nothing."""
        if self.is_label or not len(known := self.values[np.isfinite(self.values)]) or not known.any():
            return [MISSING if pd.isna(x) else str(x) for x in plain_keys(self.values)]
        if np.abs(known).max() > 100 * np.abs(known[known != 0]).min():
            return [format_number(x) for x in self.values]
        place = min(int(last_place(np.abs(known).max()) or 0) - 2, last_place(np.ptp(known)) or 99)
        while place < 0 and np.allclose(known, known.round(-place - 1), rtol=1e-9, atol=1e-12):
            place += 1
        return [format_number(x, place=place) for x in self.values]


class _Table(NamedTuple):
    conditions: list[_Column]
    results: list[Measured]

    @property
    def noun(self) -> str:
        return level.name if (level := self.results[0].level) else "run"


def _column(name: str, condition: Condition, like: Measured) -> _Column | None:
    """None if it varies within one of these runs, as a wall's temperature does along a tube."""
    if like.level and not like.level.agree_on(condition.values):
        return None
    values = condition.values[like.rows]
    if condition.is_label:
        return _Column(name, "", values, float(len(pd.unique(values)) > 1), False, True)
    known, to = values[np.isfinite(values)], shown_unit(condition.unit, condition.is_reading)
    spread = float(np.ptp(known) / np.abs(known).max()) if known.any() else 0.0
    return _Column(name, to.text, to.shown.from_si(values), spread, condition.is_flow(name), False)


def _columns(like: Measured, variables: Sequence[str]) -> list[_Column]:
    """Those that vary: first the variables of the fits, then the flows, and then the others by how far they vary."""
    found = [x for name, own in like.conditions.items() if (x := _column(name, own, like))]
    varied = [x for x in found if x.spread > _STEADY or (x.spread and x.name in variables)]
    order = {name: index for index, name in enumerate(variables)}
    return sorted(varied, key=lambda x: (order.get(x.name, len(order)), not x.is_flow, -x.spread))


def _in_shown_unit(x: Measured) -> Measured:
    to = shown_unit(x.unit, x.is_reading)
    ends = None if x.simulated is None else to(x.simulated)
    return x._replace(unit=to.shown, value=to(x.value), u=x.u * to.factor, U=x.U * to.factor, simulated=ends)


def _alike(measured: Sequence[Measured], main: str) -> list[list[Measured]]:
    """The results that have the same runs. Those of the main one come first."""
    found: dict[object, list[Measured]] = {}
    for x in map(_in_shown_unit, measured):
        found.setdefault((id(x.conditions), x.level and x.level.name, x.rows.tobytes()), []).append(x)
    return sorted(found.values(), key=lambda own: all(x.name != main for x in own))


def _by_default(results: list[Measured], variables: Sequence[str], names: Set[str]) -> _Table:
    """`names` are those of all the results, none of which is a condition unless it is a variable."""
    taken = {
        *(names - set(variables)),
        *(x.name for x in results),
        results[0].level and results[0].level.name,
    }
    columns = [x for x in _columns(results[0], variables) if x.name not in taken]
    count = min(_MOST_CONDITIONS, max(2, _MOST_COLUMNS - len(results)))
    chosen, order = (
        [x for x in columns if x.name in variables or not x.is_label][:count],
        list(results[0].conditions),
    )
    return _Table(
        sorted(chosen, key=lambda x: 0 if x.name in variables or x.is_flow else 1 + order.index(x.name)),
        results,
    )


def _as_asked(groups: list[list[Measured]], asked: Sequence[str]) -> list[_Table]:
    tables = []
    for results in filter(None, ([x for name in asked for x in own if x.name == name] for own in groups)):
        known, names = results[0].conditions, {x.name for x in results}
        found = (
            _column(name, known[name], results[0]) for name in asked if name in known and name not in names
        )
        tables.append(_Table(list(filter(None, found)), results))
    shown = {x.name for table in tables for x in table.conditions} | {x.name for own in groups for x in own}
    if not tables:
        raise InputError(f"report.results: {NO_RESULT}")
    if missing := [name for name in asked if name not in shown]:
        raise InputError(
            f"report.results: {listing(missing)} is not among the results and conditions of these runs; name a "
            "quantity that has one value for each of them"
        )
    return tables


def _each_run(name: str, table: _Table, coverage: float) -> TableContent:
    runs, level = table.results[0].runs, cells.level(coverage)
    order = {name: index for index, name in enumerate(report_keys().results or ())}

    def heading(name: str, unit: str) -> str:
        return cells.headed(name, unit) + " " * (name == table.noun)

    def rows() -> Iterator[Row]:
        texts = [x.texts() for x in table.conditions]
        for i, run in enumerate(runs.tolist()):
            parts = {
                x.name: {heading(x.name, x.unit): own[i]}
                for x, own in zip(table.conditions, texts, strict=True)
            }
            for x in table.results:
                parts[x.name] = {heading(x.name, x.unit.text): format_uncertain(x.value[i], x.U[i])}
                if x.first_order_fails and x.simulated is not None:
                    parts[x.name][quantity(x.name) + ", Monte Carlo"] = format_interval(*x.simulated[i])
            names = sorted(parts, key=lambda name: order.get(name, 0))
            yield {table.noun: str(run)} | {key: x for name in names for key, x in parts[name].items()}

    def frame() -> pd.DataFrame:
        def header(name: str, unit: str) -> str:
            return f"{name} [{unit}]" if unit else name

        parts = {x.name: [(header(x.name, x.unit), x.values)] for x in table.conditions}
        for x in table.results:
            sizes = {f"{x.name}_U{100 * coverage:g}": x.U, f"{x.name}_u": x.u}
            parts[x.name] = [(header(x.name, x.unit.text), x.value)]
            parts[x.name] += [(header(key, x.unit.as_difference().text), own) for key, own in sizes.items()]
        columns = [
            (table.noun, runs),
            *(x for name in sorted(parts, key=lambda k: order.get(k, 0)) for x in parts[name]),
        ]
        return pd.DataFrame(dict(enumerate(x for _, x in columns))).set_axis(
            [key for key, _ in columns], axis=1
        )

    is_known = any(np.isfinite(x.U).any() for x in table.results)
    note = f"Each ± is the expanded uncertainty {cells.expanded(coverage)}, for {level} coverage." * is_known
    if any(x.first_order_fails for x in table.results):
        note += f" Where a {level} interval from Monte Carlo is given, quote that."
    elif any(x.simulated is not None for x in table.results):
        note += " Monte Carlo agrees with it."
    title = f"{'Conditions and results' if table.conditions else 'Results'} of each {table.noun}"
    if name not in ("results", "results-runs"):
        title += ": " + quantities(x.name for x in table.results)
    return TableContent(name, title, rows, frame, [note], brief=False, every_run=True)


def _ranges(
    conditions: Sequence[_Column], results: Sequence[Measured], coverage: float, rest: str
) -> TableContent:
    U = cells.expanded(coverage)

    def ends(values: np.ndarray) -> tuple[float, float]:
        known = values[np.isfinite(values)]
        return (known.min(), known.max()) if len(known) else (np.nan, np.nan)

    def rows() -> Iterator[Row]:
        for column in conditions:
            yield {
                "quantity": cells.headed(column.name, column.unit),
                "runs": "",
                "range": cells.span(*ends(column.values)),
            }
        for x in results:
            size = cells.with_unit(cells.span(*ends(x.U), cells.two_digits), x.unit.text_of_change)
            if is_relative(x.value, x.U, x.unit) and not x.is_balance:
                size = cells.span(*ends(100 * x.U / np.abs(x.value)), cells.two_digits) + " %"
            yield {
                "quantity": cells.headed(x.name, x.unit.text),
                "runs": str(np.isfinite(x.value).sum()),
                "range": cells.span(*ends(x.value)),
                U: size if np.isfinite(x.U).any() else "",
            }

    def frame() -> pd.DataFrame:
        records = [(x.name, x.unit, *ends(x.values), np.nan, np.nan) for x in conditions]
        records += [(x.name, x.unit.text, *ends(x.value), *ends(x.U)) for x in results]
        return pd.DataFrame(records, columns=["quantity", "unit", "min", "max", "U_min", "U_max"])

    is_known = any(np.isfinite(x.U).any() for x in results)
    note = f"{U} is the expanded uncertainty, for {cells.level(coverage)} coverage. " * is_known + rest
    gist = joined(" ", (
        row["quantity"] + f" is {row['range']} in {row['runs']} runs" + f", with {U} of {row[U]}" * bool(row[U]) + "."
        for row in rows() if U in row
    ))  # fmt: skip
    title = "Ranges of the conditions and results"
    return TableContent("ranges", title, rows, frame, [note.strip()], brief=False, answer=True, gist=gist)


def in_a_sentence(result: Measured, coverage: float) -> str:
    return _ranges([], [_in_shown_unit(result)], coverage, "").gist


def results_tables(
    measured: Sequence[Measured], main: str, variables: Sequence[str], coverage: float, is_taken: bool
) -> Iterator[TableContent]:
    """One for each kind of run, and the ranges of what is too long to read. `is_taken` says if the name is."""
    groups, asked = _alike(measured, main), report_keys().results
    if not groups:  # the analyses failed, or have only constants
        return
    tables = (
        _as_asked(groups, asked)
        if asked
        else [_by_default(own, variables, {x.name for x in measured}) for own in groups]
    )
    conditions: dict[str, _Column] = {}
    unread, names = list[Measured](), list[str]()
    for index, table in enumerate(tables):
        if not asked and len(table.results) > _MOST_RESULTS:
            kept = sorted(table.results, key=lambda x: x.name == main)[-_MOST_RESULTS:]
            others = [x for x in table.results if x.name not in {own.name for own in kept}]
            table, unread = table._replace(results=kept), unread + others
        name = f"results-{table.results[0].name}" if index else "results-runs" if is_taken else "results"
        is_short = max(len(x.results[0].runs) for x in (table, tables[0])) <= MOST_RUNS
        yield replace(_each_run(name, table, coverage), answer=is_short)
        if not is_short:
            for x in filter(lambda x: not x.is_label, table.conditions):
                conditions[x.name] = x._replace(values=np.append(conditions.get(x.name, x).values, x.values))
            unread, names = unread + table.results, [*names, name]
    if unread:
        rest = f"Each run is in the table{'s' * (len(names) > 1)} {listing(names)}." if names else ""
        yield _ranges(
            [x for x in conditions.values() if x.name not in {y.name for y in unread}], unread, coverage, rest
        )


def flow_figure(
    main: Measured, variables: Mapping[str, Sequence[str]], coverage: float
) -> Iterator[ReportFigure]:
    """The main result against the flow that varies most, unless a fit or a plot of the study's own shows that."""
    y, own = _in_shown_unit(main), variables.get(main.name, ())
    columns = _columns(y, own)
    flows = [x for x in columns if x.is_flow and x.spread > _VARIED and x.name != y.name]
    if not flows or y.is_drawn or any(x.name in own for x in flows) or not np.isfinite(y.value).any():
        return
    x = max(flows, key=lambda x: x.spread)
    few = (
        c for c in columns if c.name in own and c.is_label and len(pd.unique(c.values)) <= draw.MOST_SERIES
    )
    series, has_bars = next(few, None), len(y.runs) <= draw.MOST_RESULTS_WITH_BARS and bool(np.any(y.U > 0))

    def against(ax: Axes) -> Legend:
        codes, labels = np.zeros(len(y.runs), dtype=int), ["measured"]
        if series:
            codes, values = pd.factorize(series.values, use_na_sentinel=False)
            labels = [cells.group_label({series.name: value}) for value in plain_keys(values)]
        key: Legend = []
        for code, label in enumerate(labels):
            rows, style = codes == code, draw.series(code, len(labels))
            if has_bars:
                ax.errorbar(
                    x.values[rows],
                    y.value[rows],
                    y.U[rows],
                    fmt="none",
                    ecolor=style["color"],
                    elinewidth=0.6,
                    capsize=1.5,
                )
            key.append((draw.points(ax, x.values[rows], y.value[rows], style, label), label))
        draw.label_axes(ax, cells.headed(x.name, x.unit), cells.headed(y.name, y.unit.text))
        return key

    caption = "Each point is one " + (y.level.name if y.level else "run") + ", showing "
    caption += quantity(y.name, "described") + " against " + quantity(x.name, "described") + "."
    if has_bars:
        caption += f" Bars are the expanded uncertainty, for {cells.level(coverage)} coverage."
    yield panels(f"{y.name}-against-{x.name}", caption, [("", against)], 1, 2.0, 4.0)
