"""Tables that fits, Wilson plots and calibrations have in common."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq._rounding import format_interval, format_number, format_uncertain, last_place
from uq.analyses.common._grouped import AnyGroup, AnyGrouped, simulations, successful
from uq.display import _cells as cells
from uq.display._table import Row, TableContent
from uq.exceptions import listing, name_runs
from uq.experiment._exact import exact_note
from uq.experiment._groups import keyed
from uq.formulas._marked import centre, equality, formula, joined, quantity, with_marks_of
from uq.regression._curve import Curve
from uq.regression._parameter import Parameter, digits_text, interval_text, value_text

FEW_GROUPS = 2
Extra = Callable[[Any], Row]

STATISTICS = {
    "r": "r", "r_squared": "R²", "adjusted_r_squared": "adj. R²", "residual_sd": "residual SD",
    "chi2_per_dof": "χ²/dof", "scatter": "scatter", "offset_scatter": "offsets' scatter",
    "f_statistic": "F", "f_p_value": "p of F", "aicc": "AICc", "durbin_watson": "Durbin–Watson",
    "mean_deviation": "mean dev.", "mean_absolute_deviation": "mean abs. dev.", "rms_deviation": "RMS dev.",
    "max_deviation": "greatest dev.",
}  # fmt: skip


def key_count(result: AnyGrouped) -> int:
    return len(result.groups[0].group)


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


def group_notes(result: AnyGrouped) -> list[str]:
    """Why a row is empty, and what the reference says of it."""
    notes: dict[str, list[str]] = {}
    for group in result.groups:
        for note in filter(None, (group.note, group.error and f"no result: {group.error}")):
            notes.setdefault(note, []).append("/".join(map(str, group.group.values())))
    return [f"{listing(groups)}: {note}".removeprefix(": ") for note, groups in notes.items()]


def _start(group: AnyGroup) -> dict[str, str]:
    left_out = {"excluded": listing(group.excluded, 4), "no value": listing(group.skipped, 4)}
    return cells.keys(group.group) | {"runs": str(group.runs)} | left_out


def has_reference(result: AnyGrouped) -> bool:
    return any(p.reference is not None for group in result.groups for p in group.parameters.values())


def centred_name(curve: Curve | None) -> str:
    return centre(curve.y) if curve else ""


def shown_constants(group: AnyGroup, curve: Curve | None) -> dict[str, Parameter]:
    """By their marked names. A power law's value at its centre comes first, and its C last."""
    found = {quantity(key): p for key, p in group.parameters.items()}
    if not group.at_centre:
        return found
    C = found.pop("C")
    return {centred_name(curve): group.at_centre, **found, quantity("C"): C}


def constant_text(group: AnyGroup, key: str, p: Parameter) -> str:
    """C of a centred law is there to reproduce the curve. Its u is only that of the exponent, from afar."""
    return digits_text(p) if group.at_centre and key == "C" else value_text(p)


def _value_header(group: AnyGroup, key: str) -> str:
    return key if group.at_centre and key == "C" else key + " ± u"


def law_text(result: AnyGrouped, curve: Curve | None) -> str:
    if not (curve and any(group.at_centre for group in result)):
        return equality(result.equation)
    powers = (
        "(" + quantity(x) + "/" + centre(x) + ")" + formula(f"^{n}")
        for x, n in zip(curve.xs, list(curve.start)[1:], strict=True)
    )
    centred = joined(" ", [centre(curve.y), *powers])
    return joined(" = ", [quantity(curve.y), centred, formula(result.equation.partition(" = ")[2])])


def description(result: AnyGrouped, curve: Curve) -> str:
    return with_marks_of(result.description, curve.error_model, curve.units_note)


def centre_notes(result: AnyGrouped, curve: Curve | None) -> list[str]:
    """Where the power laws are stated, each once."""
    places: dict[str, list[str]] = {}
    for group in result:
        if curve and group.centre:
            values = {x: cells.with_unit(f"{at:.12g}", curve.units[x].text) for x, at in group.centre.items()}
            place = joined(", ", (centre(x) + f" = {value}" for x, value in values.items()))
            places.setdefault(place, []).append("/".join(map(str, group.group.values())))
    return [
        x + "." if len(places) == 1 else f"{listing(groups, len(groups))}: " + x + "."
        for x, groups in places.items()
    ]


def constants_table(
    name: str,
    title: str,
    result: AnyGrouped,
    extra: Extra,
    notes: list[str],
    brief: bool,
    curve: Curve | None = None,
    columns: Container[str] | None = None,
) -> TableContent:
    """A row for each group; for a single group, a row for each constant. `columns` may choose t and p."""
    interval = f"{cells.level(result.coverage)} interval"
    only, centres = result.groups[0], centre_notes(result, curve)
    constants = {key for group in result for key in shown_constants(group, curve)}
    suffixes = ["", " of ln C", *(f" of {key}" for key in constants)] if columns is None else []
    details = {test + of for test in "tp" for of in suffixes}
    for group in result:
        details.update([*extra(group), f"{centred_name(curve)}, {interval}"] if group.at_centre else [])

    def tests(p: Parameter, of: str = "") -> Row:
        found = {"t": ("t" + of, format_number(p.t, 3)), "p_value": ("p" + of, cells.p_value(p.p_value))}
        return dict(
            x for key, x in found.items() if math.isfinite(p.t) and (columns is None or key in columns)
        )

    def rows() -> Iterator[Row]:
        for group in result.groups:
            row = _start(group) | dict(extra(group))
            row |= {centre(x): f"{at:.12g}" for x, at in group.centre.items() if len(centres) > 1}
            for key, p in shown_constants(group, curve).items():
                row |= {
                    _value_header(group, key): constant_text(group, key, p),
                    key + f", {interval}": interval_text(p),
                }
                row |= tests(p, (" of ln " if group.at_centre and key == "C" else " of ") + key)
            yield row

    def single() -> Iterator[Row]:
        for key, p in shown_constants(only, curve).items():
            text = constant_text(only, key, p)
            parts = (
                {"random": p.u_random, "systematic": p.u_systematic}
                if p.u_systematic > 0 and "±" in text
                else {}
            )
            yield {"constant": key, "value ± u": text, interval: interval_text(p)} | {
                **{part: format_number(u * (u > 1e-9 * p.u), 2) for part, u in parts.items()},
                **tests(p),
                "reference": "" if p.reference is None else cells.as_printed(p.reference),
            }

    notes = [*(centres if len(centres) == 1 else ()), *notes, *group_notes(result)]
    heading = title + ": " + law_text(result, curve)
    if len(result) > 1 or only.error:
        return TableContent(
            name, heading, rows, result.to_frame, notes, key_count(result), brief, details=details
        )
    facts = [
        cells.group_label(only.group),
        f"{only.runs} runs",
        *(key + f" {x}" for key, x in extra(only).items()),
    ]
    facts += [
        f"{why} {name_runs(runs)}"
        for why, runs in (("excluding", only.excluded), ("no value in", only.skipped))
        if runs
    ]
    notes = [joined(", ", facts) + ".", *notes]
    return TableContent(name, heading, single, result.to_frame, notes, details=details)


def printed_table(name: str, title: str, result: AnyGrouped, extra: Extra, notes: list[str]) -> TableContent:
    def rows() -> Iterator[Row]:
        for group in result.groups:
            row = _start(group)
            for name, p in group.parameters.items():
                if p.reference is not None:
                    key = quantity(name)
                    row |= {
                        _value_header(group, key): constant_text(group, key, p),
                        "printed " + key: cells.as_printed(p.reference),
                    }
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

    heading = title + ": " + equality(result.equation) + ", beside the printed values"
    notes = [*notes, *group_notes(result)]
    return TableContent(f"{name}-printed", heading, rows, frame, notes, key_count(result))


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
            yield row | {
                "in " + key: cells.percent(share)
                for key, share in shares.items()
                if key != "C" or not group.at_centre
            }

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
            exact_note(exact),
            key_count(result) + 2,
            len(result) <= FEW_GROUPS,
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
        yield TableContent(f"{name}-monte-carlo", heading, rows, frame, [note], key_count(result) + 1)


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
    note: str,
    has_systematic: bool | None,
) -> TableContent:
    holds = cells.band_is_for(has_systematic)
    conditions = list(frame.columns[: list(frame.columns).index("value")])

    def rows() -> Iterator[Row]:
        for row in frame.to_dict("records"):
            yield {
                quantity(key) + " ": f"{row[key]:g}" if isinstance(row[key], float) else str(row[key])
                for key in conditions
            } | {
                quantity(y) + " ± u": format_uncertain(row["value"], row["u"]),
                f"{cells.level(coverage)} interval{holds}": format_interval(
                    row["low"], row["high"], row["u"]
                ),
                f"of a new run{holds}": format_interval(row["prediction_low"], row["prediction_high"]),
                "range": "extrapolated" if row["extrapolated"] else "",
            }

    return TableContent(
        f"{name}-predictions", title + ": predictions", rows, frame.copy, [note], min(len(conditions), 3)
    )


def predictions(
    name: str, title: str, result: AnyGrouped, curve: Curve, has_systematic: bool
) -> Iterator[TableContent]:
    if any(group.predictions for group in result.groups):
        frame = stacked(result, lambda group: pd.DataFrame(group.predictions))
        given = set(frame.loc[:, :"value"].columns[:-1])
        found = next((x for x in curve.xs if not given & {x, f"{x}_"}), curve.y)
        yield prediction_table(
            name, title, frame, found, result.coverage, curve.variables_note, has_systematic
        )
