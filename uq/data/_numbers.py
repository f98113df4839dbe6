"""Cells as text -> numbers, in either decimal convention."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# In a column of numbers, in any letter case.
MISSING = frozenset(
    {
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "#n/a",
        "#na",
        "#nv",
        "<na>",
        "nan",
        "-nan",
        "+nan",
        "null",
        "none",
        "nil",
    }
    | {"missing", "nd", "n.d.", "n/d", "-", "--", "---", "----", "–", "—", "−", ".", "?", "\\n", "(blank)"}
    | {"1.#qnan", "-1.#qnan", "1.#ind", "-1.#ind", "-nan(ind)"}
)
# In a column of labels, where 'none' may be an insert and 'Na' is sodium.
_NO_LABEL = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"})

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # full-width digits
_EXPONENT = r"(?:[eE][+-]?\d+|[dD][+-]\d+|(?<=[.,\d]{2})[dD]\d+)?"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{other} ']\d{{3}})+|(?:,\d\d)+,\d{{3}}))(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}|[+-]?\d?[{mark}]\d{{3,}}[+-][1-3]\d\d",  # Fortran drops the E of E-100
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    ".": str.maketrans("dD", "ee", ", '"),
    ",": str.maketrans(",dD", ".ee", ". '"),
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SAMPLE = 2000
# The usual column, told in one step: decimal points, of which the first cannot be separating thousands.
_POINTED = re.compile(r"-?\d+\.(?:\d\d?|\d{4,})(?:\n-?\d+(?:\.\d+)?)*+", re.ASCII)


class Stored(str):
    """A number that a workbook holds as a number, so that no decimal convention applies to it."""

    __slots__ = ()


@dataclass(frozen=True)
class Converted:
    values: Any  # an array of integers, floats or text
    doubtful: frozenset[str] = frozenset()  # cells, such as 1,234, that could be either of two numbers
    grouped: str = ""  # a cell such as 1,234 that was taken for thousands on the evidence of other columns
    is_respelt: bool = False  # text in which the numbers have lost their trailing zeros


def to_number(cell: str, mark: str = ".") -> float | None:
    """The number in a cell, NaN if it says that there is none, or None if it holds anything else."""
    if isinstance(cell, Stored):
        return float(cell)
    text = cell if cell.isascii() else cell.translate(_SIGNS)
    if not _NUMBER[mark].fullmatch(text):
        return math.nan if cell.lower() in MISSING else None
    text = text.translate(_PLAIN[mark])
    try:
        value = float(text)
    except ValueError:
        if text.count(".") > 1:
            return None
        value = float(f"{text[:-4]}e{text[-4:]}")
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """In either convention."""
    text = cell.removesuffix("%").rstrip().translate(_SIGNS)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text))


def is_ambiguous(cell: str) -> bool:
    return not isinstance(cell, Stored) and bool(_EITHER.fullmatch(cell.translate(_SIGNS)))


def proven_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the cells that can be read in only one way, if they are a column of numbers."""
    votes, sample = {".": 0, ",": 0}, _spread(cells)
    words = numbers = 0
    if _POINTED.fullmatch("\n".join(sample)) and not isinstance(sample[0], Stored):
        return "."
    for cell in sample:
        text = cell.removesuffix("%").rstrip().translate(_SIGNS)
        fits = [mark for mark in votes if _NUMBER[mark].fullmatch(text)]
        numbers += bool(fits)
        words += not fits and cell.lower() not in MISSING
        if len(fits) == 1 and not isinstance(cell, Stored):
            votes[fits[0]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) and numbers >= words else None


def _spread(cells: Sequence[str]) -> Sequence[str]:
    """Enough filled cells to judge a long column by."""
    filled = list(filter(None, cells))
    return filled[:: len(filled) // _SAMPLE + 1]


def convert(cells: Sequence[str], mark: str | None, stated: bool = False) -> Converted:
    """A column of numbers, or else of text in which the cells that are numbers have a decimal point.

    `mark` is None where nothing in the file shows the convention; `stated` says that the user chose it.
    """
    if (plain := _convert_plain(cells, mark)) is not None:
        return Converted(plain)
    sample = [cell for cell in _spread(cells) if cell.lower() not in MISSING]
    if 2 * sum(map(is_number, sample)) < len(sample):
        return Converted(labels(cells))

    distinct = set(cells)
    doubtful: set[str] = set()
    guess = ""
    grouping = "." if mark == "," else ","
    grouped = {cell for cell in distinct if grouping in cell and is_ambiguous(cell)}
    if grouped and not stated:
        fractions = [cell for cell in distinct if mark and mark in cell and is_number(cell)]
        # 1.234 among 0,987 and 1,102 is more likely a slip of the finger than a thousand.
        if mark is None or fractions and not any(grouping in cell for cell in fractions):
            doubtful = grouped
        elif not fractions:
            guess = min(grouped)
    values = [
        None if cell in doubtful or cell.endswith("%") else to_number(cell, mark or ".") for cell in cells
    ]
    if None in values:
        pairs = list(zip(cells, values, strict=True))
        doubtful |= {cell for cell, value in pairs if value is None and is_number(cell) and "%" not in cell}
        text = [cell if x is None else None if math.isnan(x) else _respelt(cell, x) for cell, x in pairs]
        return Converted(np.array(text, dtype=object), frozenset(doubtful), guess, is_respelt=True)
    if are_padded(distinct):
        return Converted(labels(cells))
    array = np.array(values, dtype=float)
    whole = not any((mark or ".") in cell for cell in distinct) and np.all(array == np.round(array))
    return Converted(array.astype(np.int64) if whole and np.all(abs(array) < 2**53) else array, grouped=guess)


def _respelt(cell: str, value: float) -> str:
    return str(cell) if cell.isdigit() else repr(value).removesuffix(".0")


def are_padded(cells: Collection[Any], is_code: Callable[[str], bool] = lambda _: False) -> bool:
    """Whether the cells, but for empty ones and codes, are labels such as 007 and 120."""
    return all(
        isinstance(cell, str) and (cell.isdigit() or cell.lower() in MISSING or is_code(cell))
        for cell in cells
    ) and _padded("\n".join(cells))


def _padded(lines: str) -> bool:
    """Whether any whole number has leading zeros, as the label 007 has."""
    return bool(re.search(r"\n0\d", "\n" + lines))


def _convert_plain(cells: Sequence[str], mark: str | None) -> Any:
    """The usual column, which numpy converts in one call; None for any other."""
    joined = "\n".join(cells)
    rest = joined.encode(errors="replace").translate(None, b"0123456789+-\n")
    if rest.translate(None, b"eE" + (mark or ".").encode()) or joined.count("\n") != len(cells) - 1:
        return None
    if mark == ",":
        cells = joined.replace(",", ".").split("\n")
    try:
        if not rest and _padded(joined):
            return None
        if "" in cells:
            values = np.array([cell or "nan" for cell in cells], dtype=float)
        else:
            values = np.array(cells, dtype=float if rest else np.int64)
    except ValueError:
        return None
    except OverflowError:  # serial numbers too long for an integer would merge as floats
        return labels(cells)
    return None if np.isinf(values).any() else values


def labels(cells: Sequence[str]) -> Any:
    return np.array([None if cell in _NO_LABEL else str(cell) for cell in cells], dtype=object)
