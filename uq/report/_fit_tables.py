"""Tables of fits, ratios and comparisons with correlations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from uq._rounding import format_number
from uq.exceptions import listing
from uq.regression._compare import Ratio, SharedConstant
from uq.regression._fitted import Fit, GroupFit
from uq.regression._scores import Comparison
from uq.report import _cells as cells
from uq.report import _constant_tables as common
from uq.report._table import Row, Table

_RUN_HEADERS: dict[Any, str] = {"cooks_distance": "Cook's distance"}


def fit_tables(name: str, title: str, fit: Fit, shared: Sequence[SharedConstant] = ()) -> Iterator[Table]:
    beside_print = common.has_reference(fit) and len(fit) > 1
    curve = fit._curve

    def ranges(group: GroupFit) -> Row:
        return {f"range of {x}": cells.span(*ends) for x, ends in group.ranges.items() if ends[0] < ends[1]}

    def statistics() -> Iterator[Row]:
        for group in fit.groups:
            flags = {"outliers": listing(group.outliers, 4), "influential": listing(group.influential, 4)}
            yield (
                cells.keys(group.group)
                | common.statistic_cells(group.statistics, fit.method == "weighted")
                | flags
            )

    def runs() -> Iterator[Row]:
        for row in common.stacked(fit, GroupFit.residuals).to_dict("records"):
            texts = {
                k: format_number(x) if isinstance(x, float) and k not in fit[0].group else str(x)
                for k, x in row.items()
            }
            yield {_RUN_HEADERS.get(key, str(key)): text for key, text in texts.items()} | {
                "outlier": "yes" if row["outlier"] else ""
            }

    yield common.constants_table(name, title, fit, ranges, list(map(repr, shared)), not beside_print)
    if beside_print:
        yield common.printed_table(name, title, fit, lambda _: {}, [])
    if all(group.error for group in fit):
        return
    where = f"in ln {curve.y}" if curve.relative else f"in {curve.y}"
    note = f"r, R² and the residual SD are {where}. A deviation is (fitted − measured)/measured."
    count = common.key_count(fit)
    yield Table(
        f"{name}-statistics",
        f"{title}: statistics",
        statistics,
        fit.to_frame,
        [note],
        count,
        not beside_print,
    )
    yield from common.budget_table(name, title, fit)
    yield from common.predictions(name, title, fit, curve)
    yield Table(
        f"{name}-runs",
        f"{title}: every run",
        runs,
        lambda: common.stacked(fit, GroupFit.residuals),
        [f"Residuals are {where}. {curve.variables_note}".strip()],
        count + 1,
        _brief=False,
        _every_run=True,
    )


def ratio_table(name: str, title: str, ratio: Ratio) -> Table:
    def rows() -> Iterator[Row]:
        for group, at, p in ratio.points:
            yield cells.keys({**group, **{key: format_number(x) for key, x in at.items()}}) | {
                "ratio ± u": p._text(),
                f"{cells.level(ratio.coverage)} interval": p._interval_text(),
                "random": format_number(p.u_random, 2),
                "systematic": format_number(p.u_systematic, 2) if p.u_systematic > 0 else "",
            }

    return Table(
        name,
        f"{title}: {ratio.description}",
        rows,
        ratio.to_frame,
        [ratio._units],
        len(ratio.points[0][0]) + 1,
    )


def comparison_table(name: str, title: str, result: Comparison) -> Table:
    def rows() -> Iterator[Row]:
        for group in result.groups:
            printed = {f"printed {key}": x for key, x in common.statistic_cells(group._reference).items()}
            counts = {"runs": str(group.runs), "excluded": listing(group.excluded, 4)}
            yield cells.keys(group.group) | counts | common.statistic_cells(group.statistics) | printed

    notes = [result.description, *common.group_notes(result)]
    return Table(name, f"{title}: {result.equation}", rows, result.to_frame, notes, common.key_count(result))
