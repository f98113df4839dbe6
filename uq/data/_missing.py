"""Codes that loggers write in place of a reading."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from uq.data import _codes
from uq.data._numbers import are_padded, is_number, to_number
from uq.data._table import Table


def split_codes(missing: Sequence[float | str]) -> tuple[list[float], set[str]]:
    """The numbers, and the words in lower case."""
    texts = [str(code).strip() for code in missing]
    numbers = [x for text in texts if (x := to_number(text, "," if "," in text else ".")) is not None]
    return numbers, {text.casefold() for text in texts}


def is_listed(cell: str, numbers: Collection[float]) -> bool:
    """Whether a cell is one of these numbers, with either decimal mark."""
    return "%" not in cell and any(to_number(cell, mark) in numbers for mark in ".,")


def is_overload(cell: str) -> bool:
    return "%" not in cell and any(_codes.is_code(np.array(to_number(cell, mark) or 0)) for mark in ".,")


def without_codes(table: Table, missing: Sequence[float | str]) -> Table:
    """Empty the cells that hold an overload code or one of the user's `missing`."""
    numbers, words = split_codes(missing)
    frame, notes = table.frame.copy(deep=False), dict(table.notes)
    for name, cells in table.frame.items():
        if cells.dtype.kind not in "fiu":
            if cells.dtype.kind == "O" and (missing or _has_numbers(cells)):
                frame[name] = cells = _without_words(cells, numbers, words, table.doubtful.get(str(name), ()))
            if cells.dtype.kind not in "fiu":
                continue
        values = cells.to_numpy(float, na_value=np.nan) if cells.dtype != float else cells.to_numpy()
        empty = np.isin(values, numbers) if numbers else None
        if _codes.may_have_codes(values):
            overloads = _codes.is_code(values)
            unlisted = np.flatnonzero(overloads if empty is None else overloads & ~empty)
            said = table.at_rows(
                unlisted,
                "overload",
                "an overload code in {counts} is taken as missing ({codes} in {row}{rows:|s} {rows}); "
                "check the sensor and its range",
                counts=[f"{len(unlisted)} of {len(values)} rows of '{name}'"],
                codes=[f"{x:.10g}" for x in np.unique(values[unlisted])],
            )
            notes[name] = (*notes.get(name, ()), *said)
            empty = overloads if empty is None else empty | overloads
        if empty is not None and empty.any():
            frame[name] = np.where(empty, np.nan, values)
    return replace(table, frame=frame, notes=notes)


def _has_numbers(cells: pd.Series) -> bool:
    return any(isinstance(cell, str) and is_number(cell) and not cell.isdigit() for cell in cells.iloc[:100])


def _without_words(
    cells: pd.Series, numbers: list[float], words: set[str], doubtful: Collection[str]
) -> pd.Series:
    """A column that is text because of some of its cells. It stays so while one could be either of two numbers."""

    def is_code(cell: object) -> bool:
        number = to_number(text := str(cell).strip())
        return text.casefold() in words or (
            number is not None and (number in numbers or bool(_codes.is_code(np.array(number))))
        )

    codes = [cell for cell in {x for x in cells.tolist() if isinstance(x, str | Real)} if is_code(cell)]
    if not codes:
        return cells
    cells = cells.astype(object).mask(cells.isin(codes), None)
    if are_padded(cells.dropna().tolist()) and not any(is_overload(str(code)) for code in codes):
        return cells
    with contextlib.suppress(ValueError, TypeError):
        return cells if cells.isin(doubtful).any() else pd.to_numeric(cells)
    return cells
