"""Where a user finds runs that have only a count for an id: by file, and by time, label or row."""

from __future__ import annotations

import contextlib

import numpy as np

from uq.data._numbers import is_number
from uq.data._table import Table
from uq.data.logs._clock import Clocks
from uq.exceptions import InputError, listing

_MOST_SHOWN = 3  # files, and spans of each
_LONGEST_LABEL = 30  # characters; longer text is a remark


def place_of_rows(table: Table, clocks: Clocks, rows: np.ndarray) -> str:
    """For runs that are single rows. Nothing for one plain table, where a run's count is as good as its row."""
    if label := _label(table, clocks):
        cells = table.frame[label].iloc[rows].tolist()
        return "" if cells == (rows + 1).tolist() else f"{label} = {listing(cells)}"
    if not _is_stack(table) and not _time(table, clocks):
        return ""
    rows = np.sort(rows)
    ends = np.flatnonzero((np.diff(rows) > 1) | (np.diff(table.row_numbers[rows]) < 1))
    return place_of_spans(table, clocks, np.c_[rows[np.append(0, ends + 1)], rows[np.append(ends, -1)]])


def place_of_spans(table: Table, clocks: Clocks, spans: np.ndarray) -> str:
    """'day1.csv, time 10:03 to 10:09; day2.csv, time 9:15', given the first and last row of each span."""
    origin, time = table.origin, _time(table, clocks)
    by_file: dict[str, list[list[int]]] = {}
    for span in spans.tolist():
        by_file.setdefault(origin.file(span[0]) if origin and _is_stack(table) else "", []).append(span)
    parts = []
    for file, own in list(by_file.items())[:_MOST_SHOWN]:
        ends = (clocks.written(x) if time else map(str, table.row_numbers[x]) for x in own[:_MOST_SHOWN])
        texts = [" to ".join(dict.fromkeys(x)) for x in ends]
        if time:
            unit = "" if time in clocks.stamped else table.units.get(time, "")
            texts = [f"{text} {unit}".strip() for text in texts]
        noun = (origin.noun if origin else "row") + "s" * (own[0][0] != own[-1][1])
        more = " and others" * (len(own) > _MOST_SHOWN)
        parts.append(f"{file and f'{file}, '}{time or noun} {listing(texts)}{more}")
    if (others := len(by_file) - _MOST_SHOWN) > 0:
        parts.append(f"{others} more file{'s' * (others > 1)}")
    return "; ".join(parts)


def _is_stack(table: Table) -> bool:
    return table.origin is not None and not isinstance(table.origin.files, str)


def _label(table: Table, clocks: Clocks) -> str:
    """A column headed run or id, or else one of short words, that is different in every row."""
    words = [x for x, cells in table.frame.items() if cells.dtype.kind == "O" and x not in clocks.stamped]
    for column in [*filter(None, map(table.find, ("run", "id"))), *words]:
        cells = table.frame[column]
        if cells.isna().any():
            continue
        texts = cells.iloc[:100].astype(str)
        is_short = texts.is_unique and texts.str.len().max() <= _LONGEST_LABEL
        is_name = column not in words or not any(map(is_number, texts))
        if is_short and is_name and cells.astype(str).is_unique:
            return str(column)
    return ""


def _time(table: Table, clocks: Clocks) -> str:
    """The column of the table's time. Numbers that go up and down within a file are readings, whatever their name."""
    with contextlib.suppress(InputError):
        for column in clocks.columns[-1:]:
            goes_on = np.diff(table.row_numbers) > 0
            if clocks.is_clock(column) or (np.diff(table.numbers(column))[goes_on] > 0).all():
                return column
    return ""
