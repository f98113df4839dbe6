"""Tables that fits, Wilson plots and calibrations have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq._rounding import format_interval, format_number, last_place
from uq.analyses.common._constants import (
    Extra,
    centred_name,
    group_cells,
    group_notes,
    is_far_off,
    key_count,
    shown_constants,
)
from uq.analyses.common._grouped import AnyGrouped, simulations, successful
from uq.analyses.common._summary import NEGLIGIBLE, odd_shares_note
from uq.display import _cells as cells
from uq.display._notation import shown_unit
from uq.display._table import Minor, Row, TableContent
from uq.experiment._exact import exact_note
from uq.experiment._groups import keyed
from uq.formulas._marked import quantity
from uq.regression._curve import Curve
from uq.regression._parameter import Parameter, digits_text, interval_text, quoted_text, u_text, value_text

FEW_GROUPS = 2
SMALL_SHARES = "Errors with a share under 0.1 % are left to"

STATISTICS = {
    "r": "r", "r_squared": "R²", "adjusted_r_squared": "adj. R²", "residual_sd": "residual SD",
    "chi2_per_dof": "χ²/dof", "scatter": "scatter", "offset_scatter": "offsets' scatter",
    "f_statistic": "F", "f_p_value": "p of F", "aicc": "AICc", "durbin_watson": "Durbin–Watson",
    "mean_deviation": "mean dev.", "mean_absolute_deviation": "mean abs. dev.", "rms_deviation": "RMS dev.",
    "max_deviation": "greatest dev.",
}  # fmt: skip


def statistic_cells(statistics: Mapping[str, float], weighted: bool = False) -> dict[str, str]:
    row = {}
    for key, value in statistics.items():
        if key.startswith("within_"):
            row[f"±{key.removeprefix('within_')} %"] = cells.percent(value, 0)
        elif key.endswith("deviation"):
            row[STATISTICS[key]] = cells.percent(value, sign="+" if key == "mean_deviation" else "")
        elif key == "f_p_value":
            row[STATISTICS[key]] = cells.p_value(value)
        elif key == "aicc":
            row[STATISTICS[key]] = format_number(value, place=-1)
        elif key in ("r", "r_squared", "adjusted_r_squared"):
            row[STATISTICS[key]] = format_number(value, place=-3 if not abs(value) > 0.999 else -5)
        elif key in STATISTICS and (weighted or key not in ("chi2_per_dof", "scatter")):
            row[STATISTICS[key]] = format_number(value, 3)
    return row


def has_reference(result: AnyGrouped) -> bool:
    return any(p.reference is not None for group in result.groups for p in group.parameters.values())


def printed_table(
    name: str, title: str, law: str, result: AnyGrouped, extra: Extra, notes: list[str]
) -> TableContent:
    def rows() -> Iterator[Row]:
        for group in result.groups:
            row = group_cells(group)
            for name, p in group.parameters.items():
                if p.reference is not None:
                    key = quantity(name)
                    if is_far_off(group, key):
                        row[key] = digits_text(p)
                    else:
                        row[key + f" ± {cells.expanded(result.coverage)}"] = quoted_text(p)
                    row["printed " + key] = cells.as_printed(p.reference)
            for key, printed in group.reference.items():
                header = STATISTICS.get(key, key)
                row |= {
                    header: format_number(group.statistics[key], 3),
                    f"printed {header}": cells.as_printed(printed),
                }
            yield row | dict(extra(group))

    def frame() -> pd.DataFrame:
        printed = pd.DataFrame(
            [{f"{k}_reference": x for k, x in g.reference.items()} | {"note": g.note} for g in result]
        )
        return pd.concat([result.to_frame(), printed], axis=1)

    heading = title + ": " + law + ", beside the printed values"
    notes = [*notes, *group_notes(result)]
    return TableContent(f"{name}-printed", heading, rows, frame, notes, key_count(result), answer=True)


def budget_table(
    name: str, title: str, result: AnyGrouped, exact: Sequence[str], curve: Curve | None = None
) -> Iterator[TableContent]:
    """Nothing, where there is only one error."""
    records = []
    for group in result.groups:
        lines: dict[tuple[str, str, str], dict[str, float]] = {}
        for key, p in shown_constants(group, curve).items():
            for line in p.budget:
                lines.setdefault((line["error"], line["input"], line["kind"]), {})[key] = line["share"]
        records += [
            (group, *error, shares)
            for error, shares in sorted(lines.items(), key=lambda x: -max(x[1].values()))
        ]

    def rows() -> Iterator[Row]:
        for group, error, on, kind, shares in records:
            row = cells.keys(group.group) | {
                "error": cells.error_name(error, on),
                "on": cells.inputs(on),
                "kind": kind,
            }
            shown = {key: x for key, x in shares.items() if not is_far_off(group, key)}
            row |= {"in " + key: cells.percent(share) for key, share in shown.items()}
            yield row if any(abs(x) >= NEGLIGIBLE for x in shown.values()) else Minor(row)

    def frame() -> pd.DataFrame:
        return pd.DataFrame(
            keyed(
                g.group,
                {"error": error, "input": on, "kind": kind}
                | {f"{'at_centre' if k == centred_name(curve) else k}_share": x for k, x in shares.items()},
            )
            for g, error, on, kind, shares in records
        )

    if len({record[1:3] for record in records}) > 1:
        heading = title + ": each error's share of the variance of the constants"
        yield TableContent(
            f"{name}-budget",
            heading,
            rows,
            frame,
            [odd_shares_note(x for *_, shares in records for x in shares.values()), *exact_note(exact)],
            key_count(result) + 2,
            len(result) <= FEW_GROUPS,
            left_out=SMALL_SHARES,
        )


def simulation_table(name: str, title: str, result: AnyGrouped) -> Iterator[TableContent]:
    checked = simulations(result)

    def rows() -> Iterator[Row]:
        for group, key, x in checked:
            p = group.parameters[key]
            yield cells.keys(group.group) | {
                "constant": quantity(key),
                "quoted interval": interval_text(p),
                "held": cells.percent(x.coverage),
                "too low": cells.percent(x.too_low),
                "too high": cells.percent(x.too_high),
                "failed": str(x.failed or ""),
                "bias": format_number(x.bias, place=last_place(p.u)),
                "simulated interval": interval_text(replace(p, interval=x.interval)),
                "verdict": "holds" if x.first_order_ok else "too narrow",
            }

    def frame() -> pd.DataFrame:
        return pd.DataFrame(
            keyed(group.group, {"constant": key, "low": x.interval[0], "high": x.interval[1], **vars(x)})
            for group, key, x in checked
        ).drop(columns="interval")

    if checked:
        heading = title + f": {checked[0][2].campaigns:,} simulated campaigns"
        note = f"The fitted constants were taken as true. Intervals claim {cells.level(result.coverage)}."
        yield TableContent(
            f"{name}-monte-carlo", heading, rows, frame, [note], key_count(result) + 1, answer=True
        )


def stacked(result: AnyGrouped, frame_of: Callable[[Any], pd.DataFrame]) -> pd.DataFrame:
    """Each successful group's frame, under its keys."""
    groups = successful(result)
    if not groups:
        return pd.DataFrame()
    frames = list(map(frame_of, groups))
    whole = pd.concat(frames, ignore_index=True)
    keys = pd.DataFrame([group.group for group in groups]).take(
        np.repeat(range(len(groups)), list(map(len, frames)))
    )
    return pd.DataFrame(keyed(dict(keys.reset_index(drop=True)), dict(whole)))


def prediction_table(
    name: str,
    title: str,
    frame: pd.DataFrame,
    y: str,
    coverage: float,
    curve: Curve,
    has_systematic: bool | None,
) -> TableContent:
    """`y` is what was predicted, which may be an x of the curve."""
    holds = cells.band_is_for(has_systematic)
    conditions = list(frame.columns[: list(frame.columns).index("value")])
    units = {key: shown_unit(unit) for key, unit in curve.units.items()}
    to = units[y]

    def condition(key: str, x: object) -> str:
        return f"{units[key](x) if key in units else x:g}" if isinstance(x, float) else str(x)

    def rows() -> Iterator[Row]:
        for row in frame.to_dict("records"):
            p = Parameter(to(row["value"]), row["u"] * to.factor, (to(row["low"]), to(row["high"])))
            yield {quantity(key) + " ": condition(key, row[key]) for key in conditions} | {
                quantity(y) + f" ± {cells.expanded(coverage)}": value_text(p),
                f"{cells.level(coverage)} interval{holds}": interval_text(p),
                "u": u_text(p),
                f"of a new run{holds}": format_interval(
                    to(row["prediction_low"]), to(row["prediction_high"])
                ),
                "range": "extrapolated" if row["extrapolated"] else "",
            }

    note = replace(curve, units={key: x.shown for key, x in units.items()}).variables_note
    heading, keys = title + ": predictions", min(len(conditions), 3)
    return TableContent(f"{name}-predictions", heading, rows, frame.copy, [note], keys, answer=True)


def predictions(
    name: str, title: str, result: AnyGrouped, curve: Curve, has_systematic: bool
) -> Iterator[TableContent]:
    if any(group.predictions for group in result.groups):
        frame = stacked(result, lambda group: pd.DataFrame(group.predictions))
        given = set(frame.loc[:, :"value"].columns[:-1])
        found = next((x for x in curve.xs if not given & {x, f"{x}_"}), curve.y)
        yield prediction_table(name, title, frame, found, result.coverage, curve, has_systematic)
