"""A pandas Series as an input: each value goes to the run that its label names."""

from __future__ import annotations

import numpy as np
import pandas as pd

from uq.exceptions import InputError, listing
from uq.experiment._inputs import REORDERED
from uq.experiment._reduction import Reduction
from uq.notices._notice import notice


def _counts_rows(index: pd.Index) -> bool:
    """Whether an index is only the one that pandas gives by default."""
    return index.name is None and index.equals(pd.RangeIndex(len(index)))


def _looked_up(series: pd.Series, labels: pd.Index) -> pd.Series | None:
    if not series.index.is_unique:
        return None
    places = series.index.get_indexer(labels)
    return series.iloc[places] if (places >= 0).all() else None


def in_run_order(name: str, series: pd.Series, first: pd.Series, reduction: Reduction) -> pd.Series:
    """The labels are those of the data's rows, or else the runs' ids. With no data, `first` sets the order."""
    runs, own = reduction.runs and reduction.runs.as_read, series.index
    rows, kept = first.index, np.arange(len(first))
    if runs:
        rows, kept = (None, kept) if runs.averaged else (runs.table.index, runs.table.positions)
    if rows is not None:
        if own.equals(rows):
            return series.iloc[kept]
        same_labels = len(own) == len(rows) and own.isin(rows).all()
        if (same_labels or not (_counts_rows(rows) or _counts_rows(own))) and (
            found := _looked_up(series, rows[kept])
        ) is not None:
            return found
    if _counts_rows(own):
        if runs and runs.is_reordered:
            raise InputError(REORDERED)
        if rows is not None and not _counts_rows(rows) and len(own) == len(kept):
            reduction.warnings.append(
                notice(
                    "paired-by-position",
                    "{names} {names:is|are} paired with the runs by position, as the index is 0, 1, … and theirs "
                    "is not. If that is meant, pass its to_numpy().",
                    names=[name],
                )
            )
        return series
    if runs and (found := _looked_up(series, pd.Index(runs.ids))) is not None:
        return found
    if rows is not None and (found := _looked_up(series, rows[kept])) is not None:
        return found
    raise InputError(
        f"the labels of its index ({listing(own, 4)}) are not those of the rows or the runs; "
        "to pair it by position, pass its to_numpy()"
    )
