"""Which of a MATLAB file's arrays make the table. Their numbers never become text, so there is no `Grid`."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uq.data._headers import name_columns
from uq.data._labels import text_of
from uq.data._numbers import labels
from uq.data._table import Origin, Table
from uq.data.files._mat import variables_of
from uq.data.files._mat_arrays import Key, arrays_in
from uq.data.files._sheet import check_cells
from uq.data.files._workbook import title_among
from uq.exceptions import InputError
from uq.notices._notice import at_place, notice

_WIDE, _WIDEST = 100, 16_384  # columns; the second is as in a workbook
_TURN = "if its runs are in columns, set `transpose = true`"
_OTHERS = (
    "the variables with {count} rows are read, and {names} left out; "
    "set `sheet` to a variable to choose, or `transpose` if a matrix has its runs in columns"
)


class Workspace:
    """The arrays of a file. Its `titles` are to it what the names of sheets are to a workbook."""

    def __init__(self, content: bytes, transpose: bool) -> None:
        found = variables_of(content).items()
        self.arrays = dict(x for name, value in found for x in arrays_in((name,), value, transpose))
        self.titles = {".".join(key[: i + 1]): key[: i + 1] for key in self.arrays for i in range(len(key))}

    def choices(self) -> list[str]:
        """The titles that are worth offering: structs, vectors and matrices."""
        return [
            x for x, key in self.titles.items() if key not in self.arrays or np.size(self.arrays[key]) > 1
        ]

    def title(self, sheet: str | int | None) -> str:
        return "" if sheet is None else title_among(sheet, list(self.titles), "variable")

    def table(self, title: str, source: str, codes: Sequence[float]) -> Table:
        scope, count = self.titles.get(title, ()), 0
        if isinstance(chosen := self.arrays.get(scope), np.ndarray) and chosen.shape[1] == 1:
            scope, count = scope[:-1], len(chosen)  # a vector brings those of its length that lie beside it
        inside = {key: x for key, x in self.arrays.items() if key[: len(scope)] == scope}
        arrays = {key: x for key, x in inside.items() if not isinstance(x, str)}
        faults = [f"'{'.'.join(key)}' {x}" for key, x in inside.items() if isinstance(x, str) and not count]
        cells: Counter[int] = Counter()
        for array in arrays.values():
            cells[len(array)] += array.size * (len(array) > 1)
        if not arrays or faults and not cells.total():
            raise InputError(". ".join(faults[:3]) or "is a MATLAB file with no numbers or text")
        rows = count or cells.most_common(1)[0][0]
        kept = {key: x for key, x in arrays.items() if len(x) in (1, rows)}
        said = [notice("layout-guessed", "{why}. It is left out", why=why) for why in faults]
        if others := [f"{'.'.join(key)} ({_size(x)})" for key, x in arrays.items() if key not in kept]:
            said += [] if count else [notice("layout-guessed", _OTHERS, count=rows, names=others)]
        for key, array in kept.items():
            why = f"'{'.'.join(key)}' is {_size(array)}; {_TURN}"
            if array.shape[1] > _WIDEST:
                raise InputError(f"{why}, since a table has at most {_WIDEST:,}")
            if array.shape[1] > max(rows, _WIDE):
                said.append(notice("layout-guessed", "{why}", why=why))
        check_cells(rows * sum(x.shape[1] for x in kept.values()))
        headers, columns = zip(*_columns(kept, rows), strict=True)
        named = name_columns(headers)
        values = [_values(column, codes) for column in columns]
        rows = max(map(len, values))
        values = [x if len(x) == rows else x.repeat(rows) for x in values]
        return Table(
            pd.DataFrame(dict(zip(named.names, values, strict=True)), copy=False),
            named.units,
            source,
            warnings=tuple(at_place(said, source)),
            headers=named.headers,
            notes={name: at_place([x], source) for name, x in named.notes.items()},
            origin=Origin(source, np.arange(1, rows + 1)),
        )


def _size(array: np.ndarray) -> str:
    return f"{len(array)}×{array.shape[1]}"


def _columns(arrays: dict[Key, Any], rows: int) -> Iterator[tuple[str, np.ndarray]]:
    """The struct or matrix that holds them all is no part of their names, so that run1 and run2 can be stacked."""
    long = [key for key, x in arrays.items() if len(x) == rows]
    holders: list[Any] = [key if arrays[key].shape[1] > 1 else key[:-1] for key in long]
    shared = tuple(os.path.commonprefix(holders))
    short = {key: key[len(shared) :] if key[: len(shared)] == shared else key for key in arrays}
    is_distinct = len(set(short.values())) == len(short)
    for key, array in arrays.items():
        name = "_".join(short[key] if is_distinct else key)
        if array.shape[1] == 1:
            yield f"column_{name}" if name[:1].isdigit() else name, array[:, 0]
        elif len(long) == 1 and _has_header(array):
            yield from zip(array[0], array[1:].T, strict=True)
        else:
            yield from ((f"{name or 'column'}_{j}", column) for j, column in enumerate(array.T, 1))


def _has_header(array: np.ndarray) -> bool:
    """Whether it is a cell array with a row of names above its numbers, as readcell gives."""
    is_text = all(isinstance(x, str) for x in array[0]) and any(array[0])
    return is_text and any(name and not isinstance(x, str) for name, x in zip(*array[:2], strict=True))


def _values(column: np.ndarray, codes: Sequence[float]) -> np.ndarray:
    """Text, whole numbers or floats, as the other formats give them."""
    if column.dtype == object:
        cells = [x.strip(" \t\r\n\0") if isinstance(x, str) else x for x in column.tolist()]
        if any(x and isinstance(x, str) for x in cells):
            return labels(list(map(text_of, cells)))
        column = np.array([np.nan if x == "" else x for x in cells])
    if column.dtype.kind in "biu" and column.max() < 2**63:
        return column.astype(np.int64)
    with np.errstate(over="ignore", invalid="ignore"):
        values = column.astype(float)
        for code in codes if column.dtype.itemsize == 4 else ():  # single(-999.9) is not -999.9
            values[column == np.float32(code)] = code
        is_whole = np.all((values == np.round(values)) & (abs(values) < 2**53))
    return values.astype(np.int64) if is_whole else values
