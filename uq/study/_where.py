"""Choosing rows: `where = { tube = [1, 2] }` or `where = "tube == 1 and G > 4e4"`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from uq.exceptions import InputError

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_CLAUSE = re.compile(r"\s*(.+?)\s*(==|!=|<=|>=|<|>|=|\snot in\s|\sin\s(?=\s*[\[(]))\s*(.+?)\s*")
_OUTSIDE_QUOTES = r"""(?=(?:[^'"]|'[^']*'|"[^"]*")*$)"""


def _value(text: str, where: str) -> Any:
    text = text.strip()
    if re.fullmatch(r"'[^']*'|\"[^\"]*\"", text):
        return text[1:-1]
    if not re.fullmatch(r"[\w.+*/-]+", text):
        raise InputError(f"cannot read '{where}'; write conditions like \"tube == 1 and G > 4e4\"")
    return text


def _alternatives(where: Any) -> list[list[tuple[str, str, list[Any]]]]:
    """Lists of (column, operator, values); a row is chosen if it meets all of any one list."""
    if isinstance(where, Mapping):
        return [[(k, "==", list(x) if isinstance(x, list | tuple | set) else [x]) for k, x in where.items()]]
    if not isinstance(where, str):
        raise InputError('it should be a table such as { tube = 1 }, or text such as "G > 4e4"')
    alternatives = []
    for part in re.split(r"\sor\s" + _OUTSIDE_QUOTES, where):
        clauses = []
        for clause in re.split(r"\sand\s" + _OUTSIDE_QUOTES, part):
            match = _CLAUSE.fullmatch(clause)
            column, sign, rest = match.groups() if match else ("", "", "")
            values = re.split("," + _OUTSIDE_QUOTES, rest.strip("[]()")) if "in" in sign else [rest]
            sign = {"=": "==", "in": "==", "not in": "!="}.get(sign.strip(), sign)
            clauses.append((column.strip("`'\""), sign, [_value(value, where) for value in values]))
        alternatives.append(clauses)
    return alternatives


def is_among(cells: Any, values: list[Any]) -> np.ndarray:
    """Tube 7 matches 7, 7.0 and '7', whichever way the file and the study spell it."""
    cells = pd.Series(cells)
    numbers = pd.to_numeric(pd.Series(values, dtype=object), errors="coerce").dropna()
    if cells.dtype.kind in "fiub":
        return cells.isin(numbers.tolist()).to_numpy()
    typed = [value for value in values if not isinstance(value, str)]
    return (
        cells.astype(str).isin(map(str, values)) | pd.to_numeric(cells, errors="coerce").isin(typed)
    ).to_numpy()


def chosen(where: Any, cells: Callable[[str], Any], numbers: Callable[[str], np.ndarray]) -> np.ndarray:
    """The mask of the rows that meet the conditions. Numbers are in the column's own unit."""

    def meets(column: str, sign: str, values: list[Any]) -> np.ndarray:
        if sign in _ORDER:
            try:
                limit = float(values[0])
            except ValueError:
                raise InputError(f"'{column} {sign}' needs a number, not '{values[0]}'") from None
            return _ORDER[sign](numbers(column), limit)
        return is_among(cells(column), values) == (sign == "==")

    return np.any([np.all([meets(*c) for c in clauses], axis=0) for clauses in _alternatives(where)], axis=0)
