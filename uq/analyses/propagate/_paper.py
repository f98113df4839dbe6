"""The table and the paragraph that a paper gives on the uncertainty of its results."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from uq.analyses.propagate._result import Output, Propagation, entry_noun
from uq.analyses.propagate._tables import largest_error, relative
from uq.display import _cells as cells
from uq.display._records import Record
from uq.display._table import Row, TableContent
from uq.formulas._marked import joined, quantity
from uq.units._unit import parse_unit

_LIMITS = {"B": "bias limit B", "P": "precision limit P", "U": "total uncertainty U"}


def _record(output: Output) -> Record:
    """Least, median and greatest over the runs; in percent wherever that has a meaning."""
    known = np.isfinite(output.U)
    in_percent = bool(
        np.isfinite(relative(output, output.U)[known]).all() and np.ptp(np.sign(output.value[known])) == 0
    )
    record: Record = {"output": output.name, "unit": output.unit, "runs": int(known.sum())}
    record |= {
        "value_min": output.value[known].min(),
        "value_max": output.value[known].max(),
        "in_percent": in_percent,
    }
    for key, size in zip(
        _LIMITS, (output.k * output.u_systematic, output.k * output.u_random, output.U), strict=True
    ):
        found = np.quantile((100 * relative(output, size) if in_percent else size)[known], [0, 0.5, 1])
        record |= dict(zip((f"{key}_min", f"{key}_median", f"{key}_max"), found, strict=True))
    return record


def _size(record: Record, key: str, low: str = "min", high: str = "max") -> str:
    unit = "%" if record["in_percent"] else parse_unit(record["unit"]).as_difference().text
    return cells.with_unit(
        cells.span(record[f"{key}_{low}"], record[f"{key}_{high}"], cells.two_digits), unit
    )


def _sentence(output: Output, record: Record) -> str:
    runs = f"Over {record['runs']:,} {entry_noun(output)}s, the" if record["runs"] > 1 else "The"
    middle = "median " * (record["runs"] > 1)
    bias, precision = (_size(record, key, "median", "median") for key in "BP")
    return (
        f"{runs} total uncertainty of "
        + quantity(output.name)
        + f" is {_size(record, 'U')}, with a {middle}bias limit of {bias} and a "
        f"{middle}precision limit of {precision}. Its largest source is the {largest_error(output).replace('_', ' ')}."
    )


def paper_tables(result: Propagation) -> Iterator[TableContent]:
    outputs = [x for x in result.values() if np.any(x.U > 0) and np.isfinite(x.U).any()]
    if not outputs:
        return
    level, records = cells.level(result.coverage), list(map(_record, outputs))

    def rows() -> Iterator[Row]:
        for x in records:
            yield {
                "result": cells.headed(x["output"], x["unit"]),
                "runs": str(x["runs"]),
                "values": cells.span(x["value_min"], x["value_max"]),
                **{header: _size(x, key) for key, header in _LIMITS.items()},
                "median U": _size(x, "U", "median", "median") if x["runs"] > 1 else "",
            }

    note = "B is from the systematic errors and P from the random ones, at the same k, so that U² = B² + P²."
    title = f"Bias limits, precision limits and total uncertainties ({level})"
    yield TableContent("limits", title, rows, lambda: pd.DataFrame(records), [note], brief=False)
    paragraph = joined(" ", [
        "The uncertainties were found by the method of Kline and McClintock (1953), as set out in the Guide to the "
        "Expression of Uncertainty in Measurement (JCGM 100:2008). The systematic and the random errors of the "
        f"instruments were propagated separately, with their correlations, and are stated at {level} coverage.",
        *map(_sentence, outputs, records),
    ])  # fmt: skip
    title = "The uncertainty analysis in a paragraph"
    yield TableContent(
        "paragraph", title, list, lambda: pd.DataFrame({"text": [str(paragraph)]}), [paragraph], brief=False
    )
