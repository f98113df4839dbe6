"""The table and the paragraph that a paper gives on the uncertainty of its results."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from uq._rounding import format_uncertain
from uq._wrapper import unwrap
from uq.analyses.propagate._result import Output, Propagation, entry_noun
from uq.analyses.propagate._shown import error_shares, in_percent, main_output
from uq.analyses.propagate._tables import relative
from uq.display import _cells as cells
from uq.display._records import Record
from uq.display._table import Row, TableContent
from uq.formulas._marked import joined, quantity
from uq.units._unit import parse_unit

_MOST_OTHERS = 5  # results that the paragraph names beside the main one


def _record(output: Output) -> Record:
    """Least, median and greatest over the runs; in percent wherever that has a meaning."""
    known = np.isfinite(output.U)
    record: Record = {"output": output.name, "unit": output.unit, "runs": int(known.sum())}
    record |= {
        "value_min": output.value[known].min(),
        "value_max": output.value[known].max(),
        "in_percent": in_percent(output),
    }
    for key, size in zip(
        "BPU", (output.k * output.u_systematic, output.k * output.u_random, output.U), strict=True
    ):
        found = np.quantile(
            (100 * relative(output, size) if record["in_percent"] else size)[known], [0, 0.5, 1]
        )
        record |= dict(zip((f"{key}_min", f"{key}_median", f"{key}_max"), found, strict=True))
    return record


def _size(record: Record, key: str, low: str = "min", high: str = "max") -> str:
    unit = "%" if record["in_percent"] else parse_unit(record["unit"]).text_of_change
    return cells.with_unit(
        cells.span(record[f"{key}_{low}"], record[f"{key}_{high}"], cells.two_digits), unit
    )


def _in_words(items: Sequence[str]) -> str:
    return joined(" and ", [joined(", ", items[:-1]), items[-1]])


def _error(name: str) -> str:
    return name.replace("_", " ")


def _of_main(output: Output, record: Record) -> Iterator[str]:
    name, count = quantity(output.name, "described"), record["runs"]
    if len(output.runs) == 1:
        value = cells.with_unit(format_uncertain(output.value[0], output.U[0]), output.unit)
        share = f" ({_size(record, 'U')})" if record["in_percent"] else ""
        yield "The result for " + name + f" is {value}{share}."
    else:
        size = _size(record, "U")
        verb = "ranges from" if " to " in size else "is"
        runs = f"the {count:,} {entry_noun(output)}s" if count > 1 else f"the one {entry_noun(output)}"
        yield f"Over {runs}, the uncertainty of " + name + f" {verb} {size}."
    bias, precision = (_size(record, key, "median", "median") for key in "BP")
    if not record["P_max"]:
        yield "All of it is systematic, since no random error was stated."
    elif not record["B_max"]:
        yield "All of it is random, since no systematic error was stated."
    else:
        yield (
            f"{'Typically, s' if count > 1 else 'S'}ystematic errors contribute {bias} (the bias limit) and "
            f"random errors {precision} (the precision limit)."
        )
    first, *others = error_shares(output)
    largest = "the " + _error(first.error)
    if not others:
        return
    if any(x.share < 0 for x in others[:1]) or first.share > 1:
        yield "The largest source is " + largest + "."
    else:
        second = ", followed by the " + _error(others[0].error) if others[0].share >= 0.05 else ""
        yield (
            "The largest source is "
            + largest
            + f", with {cells.percent(first.share, 0)} of the variance"
            + (second and second + f" with {cells.percent(others[0].share, 0)}")
            + "."
        )


def _of_others(found: Sequence[tuple[Output, Record]]) -> Iterator[str]:
    """Results with the same uncertainty are named together."""
    alike: dict[str, list[str]] = {}
    for output, record in found[-_MOST_OTHERS:]:
        alike.setdefault(_size(record, "U"), []).append(quantity(output.name, "described"))
    if alike:
        phrases = [f"{size} for " + _in_words(names) for size, names in alike.items()]
        has_lists = len(alike) > 1 and len(alike) < len(found[-_MOST_OTHERS:])
        text = (
            joined(", and ", [joined(", ", phrases[:-1]), phrases[-1]]) if has_lists else _in_words(phrases)
        )
        yield "The uncertainty is " + text + "."


def _paragraph(result: Propagation, found: Sequence[tuple[Output, Record]]) -> str:
    main = main_output(result)
    first = next((x for x in found if x[0] is main), found[0])
    statements = (unwrap(output).statement for output, _ in found)
    examples = dict.fromkeys(
        str(x.overview.placeholders) for x in statements if x and any(x.overview.placeholders)
    )
    return joined(" ", [
        *(f"[Not to be quoted yet. These figures rest on placeholders: {x}.]" for x in examples),
        "The uncertainties were estimated by the method of Kline and McClintock (1953), following the Guide to the "
        f"Expression of Uncertainty in Measurement (JCGM 100:2008), and are stated for {cells.level(result.coverage)} "
        "coverage.",
        *_of_main(*first),
        *_of_others([x for x in found if x is not first]),
    ])  # fmt: skip


def paper_tables(result: Propagation) -> Iterator[TableContent]:
    outputs = [x for x in result.values() if np.any(x.U > 0) and np.isfinite(x.U).any()]
    if not outputs:
        return
    U, records = cells.expanded(result.coverage), list(map(_record, outputs))
    limits = {"B": "bias limit B", "P": "precision limit P", "U": f"total uncertainty {U}"}

    def rows() -> Iterator[Row]:
        for x in records:
            yield {
                "result": cells.headed(x["output"], x["unit"]),
                "runs": str(x["runs"]),
                "values": cells.span(x["value_min"], x["value_max"]),
                **{header: _size(x, key) if x[f"{key}_max"] else "" for key, header in limits.items()},
                f"median {U}": _size(x, "U", "median", "median") if x["runs"] > 1 else "",
            }

    note = (
        f"B is from the systematic errors and P from the random ones, at the same k, so that {U}² = B² + P²."
    )
    title = f"Bias limits, precision limits and total uncertainties ({cells.level(result.coverage)})"
    yield TableContent("limits", title, rows, lambda: pd.DataFrame(records), [note], brief=False)
    text = _paragraph(result, list(zip(outputs, records, strict=True)))
    title = "The uncertainty analysis in a paragraph"
    yield TableContent(
        "paragraph", title, list, lambda: pd.DataFrame({"text": [str(text)]}), [text], brief=False
    )
