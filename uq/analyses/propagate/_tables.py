"""Tables of a propagation: budgets, every run, and a summary."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from uq._rounding import MISSING, format_interval, format_number, format_uncertain, last_place
from uq._wrapper import unwrap
from uq.analyses.common._summary import NEGLIGIBLE, odd_shares_note
from uq.analyses.common._tables import SMALL_SHARES
from uq.analyses.propagate._result import Output, Propagation, budget_at, entry_name, entry_noun
from uq.analyses.propagate._shown import in_percent, main_output
from uq.display import _cells as cells
from uq.display._notation import report_keys
from uq.display._table import Minor, Row, TableContent
from uq.experiment._exact import exact_note
from uq.formulas._marked import joined, quantity

_FEW_RUNS = 12
_MANY_DOF = 10_000  # as good as infinite


def propagation_tables(result: Propagation) -> Iterator[TableContent]:
    outputs, main = list(result.values()), main_output(result)
    is_chosen = not all(unwrap(x).show_budget for x in outputs)
    for part, output in enumerate(outputs, 1):
        if np.isfinite(output.u[unwrap(output).shown]):
            is_asked = output is main or (is_chosen and unwrap(output).show_budget)
            yield replace(
                _budget(output, result.coverage), part=part, answer=is_asked and len(output.runs) == 1
            )
    if single := [output for output in outputs if len(output.runs) == 1]:
        yield _single_runs(single, result.coverage)
    if several := [output for output in outputs if len(output.runs) > 1]:
        yield _summary(several, result.coverage)
    for output in several:
        yield _every_run(output, result.coverage)
        if unwrap(output).lines:
            yield _every_budget(output)
    for names in dict.fromkeys(filter(None, (unwrap(output).correlated for output in outputs))):
        yield _correlations(result, names)
    if printed := [output for output in outputs if unwrap(output).printed]:
        yield _printed(printed, result.coverage)


def relative(output: Output, spread: np.ndarray) -> np.ndarray:
    """A fraction of the value, which means nothing for a temperature on a scale."""
    with np.errstate(all="ignore"):
        return np.where(unwrap(output).on_scale | (output.value == 0), np.nan, spread / np.abs(output.value))


def _fractions(output: Output, spread: np.ndarray) -> np.ndarray:
    return relative(output, spread) if in_percent(output) else np.full(len(spread), np.nan)


def _percent(fraction: float, decimals: int) -> str:
    """A very small one keeps two digits."""
    return (
        f"{format_number(100 * fraction, 2)} %" if 0 < fraction < 0.001 else cells.percent(fraction, decimals)
    )


def _interval(ends: np.ndarray, u: float) -> str:
    return format_interval(ends[0], ends[1], min(u, (ends[1] - ends[0]) / 2))


def _budget(output: Output, coverage: float) -> TableContent:
    i, unit = unwrap(output).shown, output.unit
    lines = budget_at(output, i)

    def rows() -> Iterator[Row]:
        for line in lines:
            known = np.isfinite(line["u"])
            row = {
                "error": cells.error_name(line["error"], line["input"]),
                "on": cells.inputs(line["input"]),
                "kind": line["kind"],
                "u": cells.with_unit(format_number(line["u"], 3), line["unit"]) if known else "",
                "sensitivity": format_number(line["sensitivity"], 3)
                if np.isfinite(line["sensitivity"])
                else "",
                "contribution": ""
                if line["kind"] == "correlation"
                else format_number(line["contribution"], 3),
                "dof": cells.dof(line["dof"]) if np.isfinite(line["dof"]) else "",
                "share": cells.percent(line["share"]),
            }
            yield Minor(row) if abs(line["share"]) < NEGLIGIBLE and line is not lines[0] else row

    def size(symbol: str, number: np.ndarray) -> str:
        text, fraction = f"{symbol} = {format_number(number[i], 3)}", _fractions(output, number)[i]
        return f"{text} ({_percent(fraction, 2)})" if np.isfinite(fraction) else text

    dof = f", {cells.dof(output.dof[i])} degrees of freedom" if output.dof[i] < _MANY_DOF else ""
    notes = [
        f"{size('u', output.u)}: random {format_number(output.u_random[i], 3)}, systematic "
        f"{format_number(output.u_systematic[i], 3)}. {size(cells.expanded(coverage), output.U)} "
        f"with k = {output.k[i]:.2f}{dof}."
    ]
    if mc := output.monte_carlo:
        notes.append(
            f"Monte Carlo, {mc.draws:,} draws: mean {format_number(mc.mean[i], place=last_place(mc.u[i]))}, "
            f"u = {format_number(mc.u[i], 2)}; "
            f"{cells.level(coverage)} interval {_interval(mc.interval[i], mc.u[i])}, shortest "
            f"{_interval(mc.shortest_interval[i], mc.u[i])}. "
            f"First order is {'' if mc.first_order_ok[i] else 'not '}good enough."
        )
    notes += [odd_shares_note(line["share"] for line in lines), *exact_note(unwrap(output).exact)]
    result = cells.with_unit(format_uncertain(output.value[i], output.U[i]), unit)
    where = entry_name(output, i)
    title = "Budget of " + quantity(output.name) + f"{where}: {result} ({cells.level(coverage)})"
    return TableContent(
        f"{output.name}-budget",
        title,
        rows,
        lambda: output.budget(output.runs[i]),
        notes,
        2,
        unwrap(output).show_budget,
        left_out=SMALL_SHARES,
    )


def _run_row(output: Output, i: int, fraction: float, coverage: float) -> dict[str, str]:
    row = {
        f"value ± {cells.expanded(coverage)}": format_uncertain(output.value[i], output.U[i]),
        f"{cells.expanded(coverage)}/value": _percent(fraction, 1) if np.isfinite(fraction) else "",
        "u": format_number(output.u[i], 2),
        "random": format_number(output.u_random[i], 2),
        "systematic": format_number(output.u_systematic[i], 2),
        "dof": cells.dof(output.dof[i]) if output.dof[i] < _MANY_DOF else "",
    }
    if mc := output.monte_carlo:
        row[f"Monte Carlo {cells.level(coverage)}"] = _interval(mc.interval[i], mc.u[i])
        row["first order"] = MISSING if np.isnan(mc.u[i]) else "holds" if mc.first_order_ok[i] else "fails"
    return row


def _legend(coverage: float) -> list[str]:
    return [
        f"{cells.expanded(coverage)} is the expanded uncertainty for {cells.level(coverage)} coverage; "
        "u and its two parts are standard ones."
    ]


def _single_runs(outputs: list[Output], coverage: float) -> TableContent:
    def rows() -> Iterator[Row]:
        return (
            {"output": cells.headed(x.name, x.unit)} | _run_row(x, 0, _fractions(x, x.U)[0], coverage)
            for x in outputs
        )

    def frame() -> pd.DataFrame:
        return pd.concat([output.to_frame() for output in outputs], ignore_index=True)

    unseen = any(not (unwrap(x).printed or (unwrap(x).show_budget and np.isfinite(x.u[0]))) for x in outputs)
    # A table that [report] chooses takes the name, and the place on the first page.
    name, is_answer = ("results-single", False) if report_keys().results else ("results", True)
    return TableContent(name, "Results", rows, frame, _legend(coverage), brief=unseen, answer=is_answer)


def _every_run(output: Output, coverage: float) -> TableContent:
    def rows() -> Iterator[Row]:
        fractions = _fractions(output, output.U)
        for i, run in enumerate(output.runs.tolist()):
            yield {entry_noun(output): str(run)} | _run_row(output, i, fractions[i], coverage)

    title = cells.headed(output.name, output.unit) + f" in every {entry_noun(output)}"
    brief = len(output.runs) <= _FEW_RUNS and unwrap(output).show_budget
    return TableContent(
        f"{output.name}-runs", title, rows, output.to_frame, _legend(coverage), brief=brief, every_run=True
    )


def _every_budget(output: Output) -> TableContent:
    def frame() -> pd.DataFrame:
        shares = output.shares()
        shares.columns = pd.Index([f"{error}: {name}" for error, name in shares.columns])
        return shares.reset_index()

    def rows() -> Iterator[Row]:
        shares = output.shares()
        headers = [_line_name(error, on) for error, on in shares.columns]
        for run, own in zip(shares.index, shares.to_numpy().tolist(), strict=True):
            yield {"run": str(run)} | dict(zip(headers, map(cells.percent, own), strict=True))

    title = "Each error's share of the variance of " + quantity(output.name)
    lines = unwrap(output).lines
    ends = {
        _line_name(x.error, x.input): (np.nanmin(x.share, initial=0), np.nanmax(x.share, initial=0))
        for x in lines
    }
    small = {header for header, own in ends.items() if max(map(abs, own)) < NEGLIGIBLE}
    notes = [odd_shares_note(end for own in ends.values() for end in own)]
    return TableContent(
        f"{output.name}-shares", title, rows, frame, notes, brief=False, every_run=True, details=small
    )


def _line_name(error: str, on: str) -> str:
    return joined(": ", [cells.error_name(error), cells.inputs(on) if on != error else ""])


def largest_error(output: Output) -> str:
    """Over all its inputs and with its own correlations, which may cancel most of it."""
    totals: dict[str, float] = {}
    for (error, _), share in output.shares().mean().dropna().items():
        name = error.removeprefix("correlation of ")
        totals[name] = totals.get(name, 0.0) + share
    return max(totals, key=totals.__getitem__, default="")


def _summary(outputs: list[Output], coverage: float) -> TableContent:
    U = cells.expanded(coverage)

    def frame() -> pd.DataFrame:
        records = []
        for output in outputs:
            columns = {"value": output.value, "U": output.U, "U_relative": relative(output, output.U)}
            record = {
                "output": output.name,
                "unit": output.unit,
                "runs": int(np.isfinite(output.value).sum()),
            }
            for name, numbers in columns.items():
                known = numbers[np.isfinite(numbers)]
                found = np.quantile(known, [0, 0.5, 1]) if len(known) else [np.nan] * 3
                record |= dict(zip((f"{name}_min", f"{name}_median", f"{name}_max"), found, strict=True))
            records.append(record | {"largest_error": largest_error(output)})
        return pd.DataFrame(records)

    def rows() -> Iterator[Row]:
        for output, row in zip(outputs, frame().to_dict("records"), strict=True):
            yield {
                "output": cells.headed(row["output"], row["unit"]),
                "runs": str(row["runs"]),
                "values": cells.span(row["value_min"], row["value_max"]),
                **{
                    header: cells.percent(row[f"U_relative_{key}"])
                    if in_percent(output)
                    else format_number(row[f"U_{key}"], 2)
                    for key, header in (
                        ("min", f"least {U}"),
                        ("median", f"median {U}"),
                        ("max", f"greatest {U}"),
                    )
                },
                "largest error": cells.error_name(row["largest_error"]),
            }

    return TableContent("summary", "Uncertainty across the runs", rows, frame)


def _correlations(result: Propagation, names: Sequence[str]) -> TableContent:
    first = result[names[0]]
    index = unwrap(first).shown
    frame = result.correlation(names, first.runs.tolist()[index]).rename_axis("output")

    def rows() -> Iterator[Row]:
        for name, row in frame.iterrows():
            yield {"": quantity(str(name))} | {
                quantity(str(key)): f"{r:.3f}" if np.isfinite(r) else MISSING for key, r in row.items()
            }

    title = f"Correlations between the outputs{entry_name(first, index)}"
    return TableContent(
        f"{names[0]}-correlations", title, rows, lambda: frame.reset_index(allow_duplicates=True), answer=True
    )


def _printed(outputs: list[Output], coverage: float) -> TableContent:
    records = []
    for output in outputs:
        for key, printed in unwrap(output).printed.items():
            ours = getattr(output, key.removesuffix("_percent"))
            ours = 100 * relative(output, ours) if key.endswith("_percent") else ours
            facts = {
                "output": output.name,
                "run": output.runs[unwrap(output).shown],
                "unit": output.unit,
                "figure": key,
            }
            records.append(
                facts | {"recomputed": ours[unwrap(output).shown], "printed": printed[unwrap(output).shown]}
            )
    named_runs = any(record["run"] != 1 for record in records)

    def rows() -> Iterator[Row]:
        for record in records:
            kind, _, percent = record["figure"].partition("_")
            what = "" if kind == "value" else f"{cells.expanded(coverage) if kind == 'U' else kind} of "
            yield {
                "figure": what + cells.headed(record["output"], "%" if percent else record["unit"]),
                "run": str(record["run"]) if named_runs else "",
                "recomputed": cells.to_printed_digits(record["recomputed"], record["printed"]),
                "printed": cells.as_printed(record["printed"]),
            }

    return TableContent(
        "printed",
        "Beside the printed figures",
        rows,
        lambda: pd.DataFrame(records),
        answer=all(len(x.runs) == 1 for x in outputs),
    )
