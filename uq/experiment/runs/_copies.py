"""Rows that repeat others, as where two downloads of a logger overlap or its rows were pasted twice."""

from __future__ import annotations

import contextlib

import numpy as np
import pandas as pd

from uq.data._table import Table
from uq.data.logs._clock import Clock, Clocks
from uq.exceptions import InputError
from uq.experiment.runs._logs import starts_file
from uq.notices._notice import Notice

_FEWEST_UNDATED = 10  # without dates, fewer rows may agree by chance, as when each log starts at 0 s and 0 W
_AGREEMENT = 0.9  # the last row of a download may be cut short
_CHANCE = 0.05
_LEFT_OUT = (
    "{row}{rows:|s} {rows} {rows:has|have} the time and the readings of an earlier one, and {rows:is|are} left out; "
    "delete the copies, or to keep them set time = false"
)
_SHARED = (
    "{row}{rows:|s} {rows} {rows:is|are} also in an earlier {key}, so the runs are not independent; "
    "delete the copies, or if these are parts of one log, set average_by = true"
)


def without_copies(
    rows: np.ndarray, table: Table, clocks: Clocks, parts: list[str], apart: list[str], is_averaged: bool
) -> tuple[np.ndarray, list[Notice]]:
    """`parts` are the columns that say which file or sheet a row is from, and `apart` those that tell runs apart.

    A run keeps the rows that it shares with another run.
    """
    clock = None
    with contextlib.suppress(InputError):  # a study that does not need the time must not fail for it
        clock = clocks.own() if is_averaged or clocks.may_repeat() else None
    if clock is None:
        return rows, []
    readings = table.frame.drop(columns=[*parts, *clocks.columns])
    timed = rows[~np.isnan(clock.seconds[rows])]
    copies = own = _copies(timed, table, clock, readings)
    if len(copies) and (keys := [x for x in parts if x in apart]):
        each = table.frame[keys].iloc[timed].groupby(keys, sort=False).indices.values()
        own = np.concatenate([_copies(timed[x], table, clock, readings) for x in each])
    warnings = table.at_rows(own, "repeated-rows", _LEFT_OUT)
    if len(shared := np.setdiff1d(copies, own)):
        warnings += table.at_rows(shared, "shared-samples", _SHARED, key=keys[0])
    return rows[~np.isin(rows, own)] if len(own) else rows, warnings


def _copies(rows: np.ndarray, table: Table, clock: Clock, readings: pd.DataFrame) -> np.ndarray:
    steps = np.diff(times := clock.seconds[rows])
    if (steps > 0).all() or (steps < 0).all() or not readings.shape[1]:
        return rows[:0]
    # A pass is a stretch of one file in which time keeps its direction.
    way = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    starts = (way * steps < 0) | starts_file(rows, table)
    is_copy = np.append(False, _doubled(rows, steps == 0, ~starts, readings))
    if starts.any():
        kept, passes = ~is_copy, np.append(0, np.cumsum(starts))
        is_copy[kept] = _passed_again(
            times[kept], passes[kept], readings.iloc[rows[kept]], bool(clock.first_day)
        )
    return rows[is_copy]


def _doubled(rows: np.ndarray, tied: np.ndarray, joined: np.ndarray, readings: pd.DataFrame) -> np.ndarray:
    """The rows that copy the one before. Stamps that show only minutes tie too, but their readings then differ."""
    same, ties = joined.copy(), tied & joined
    for _, cells in readings.items():
        if not ties.any():
            break
        values = cells.to_numpy()[rows] if cells.dtype.kind == "f" else pd.factorize(cells)[0][rows]
        same &= (values[1:] == values[:-1]) | (pd.isna(values[1:]) & pd.isna(values[:-1]))
        ties &= same[ties].all()
    others = same[joined & ~tied]
    return ties & (((others.sum() + 1) / (len(others) + 2)) ** ties.sum() < _CHANCE)


def _passed_again(
    times: np.ndarray, passes: np.ndarray, readings: pd.DataFrame, is_dated: bool
) -> np.ndarray:
    """The rows of passes that agree with earlier passes wherever they share a time. After a reset they would not."""
    moment = pd.factorize(times)[0]
    again = passes > passes[np.unique(moment, return_index=True)[1]][moment]
    is_copy = np.zeros(len(times), dtype=bool)
    at = np.flatnonzero(np.isin(moment, moment[again]))
    if not len(at) or not all(x.iloc[at].duplicated().any() for _, x in readings.items()):
        return is_copy
    content = pd.util.hash_pandas_object(readings.iloc[at], index=False).to_numpy()
    log = pd.DataFrame({"passed": passes[at], "moment": moment[at], "content": content})
    log["nth"] = log.groupby(["passed", "moment", "content"], sort=False).cumcount()
    is_copy[at] = log.duplicated(["moment", "content", "nth"])
    # Two files may share a stamp that shows only minutes, and no sample.
    fewest = 1 + int(log.duplicated(["passed", "moment"]).any()) if is_dated else _FEWEST_UNDATED
    log = log.assign(copy=is_copy[at])[again[at]]
    is_cut = ~log["copy"] & (log["moment"] == log.groupby("passed")["moment"].transform("last"))
    share = log[~is_cut].groupby("passed")["copy"].mean()
    seen = log[log["copy"]].groupby("passed")[["moment", "content"]].nunique()
    seen = seen[(seen["moment"] >= fewest) & (is_dated | (seen["content"] > 1))]
    return is_copy & np.isin(passes, seen.index.intersection(share.index[share >= _AGREEMENT]))
