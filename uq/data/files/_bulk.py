"""Long files. Their two ends are read with all care, and the regular middle by pandas, five times as fast."""

from __future__ import annotations

import functools
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uq._parallel import in_order
from uq.data._labels import Part, Spelling
from uq.data._numbers import MISSING, is_number, labels

_END_LINES = 500
_LONG = 1_000_000  # characters
_PIECE = 8_000_000
_LONGEST_BLANK = max(map(len, MISSING))

# Before 3.1, pandas misreads the last digit of a float without this option, which is now deprecated.
_PANDAS = tuple(int(part) for part in pd.__version__.split(".")[:2])
EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


class Irregular(Exception):
    """The middle is unlike the ends, so all of the file must be read with care."""


@dataclass(frozen=True)
class Middle:
    text: str  # of the whole file
    start: int
    end: int
    delimiter: str
    first: int  # the number of its first line in the file
    lines: int

    def pieces(self) -> Iterator[tuple[str]]:
        """Whole lines, a few megabytes at a time, so that the cores can share them."""
        start = self.start
        while start < self.end:
            end = self.text.index("\n", min(start + _PIECE, self.end - 1)) + 1
            yield (self.text[start:end],)
            start = end


def cut(text: str, delimiter: str) -> tuple[str, Middle | None]:
    """The text without its middle, and that middle."""
    if len(text) < _LONG or (lines := text.count("\n")) < 3 * _END_LINES or not delimiter.isascii():
        return text, None
    start, end = 0, len(text)
    for _ in range(_END_LINES):
        start, end = text.index("\n", start) + 1, text.rindex("\n", 0, end)
    if text.count('"', 0, start) % 2 or text.count('"', end) % 2:  # a cut would fall inside a cell
        return text, None
    middle = Middle(text, start, end + 1, delimiter, _END_LINES + 1, lines - 2 * _END_LINES + 1)
    return text[:start] + text[end + 1 :], middle


def splice(
    middle: Middle,
    names: list[str],
    ends: dict[str, Any],
    typed: dict[str, list[str]],
    numbers: list[int],
    mark: str | None,
    missing: list[str],
) -> tuple[dict[str, Any], Any, dict[str, tuple[Part, ...]]]:
    """The whole columns, their row numbers, and the spelling of those that may be labels.

    `ends` are the converted ends of the columns that are not empty, and `typed` the cells of some of them.
    """
    at = int(np.searchsorted(numbers, middle.first))
    texts = [cells for cells in ends.values() if cells.dtype == object]
    faulty = any(is_number(cell) and not cell.isdigit() for cells in texts for cell in cells if cell)
    if faulty or len(texts) == len(ends) or not 0 < at < len(numbers) or mark == middle.delimiter:
        raise Irregular
    blanks = sorted({spelling for word in MISSING for spelling in (word, word.upper())} | {"NaN", *missing})
    spelled = [name for name, cells in typed.items() if _may_be_labels(name, ends[name], cells)]
    parts = {name: [Part.of(ends[name][:at], cells[:at])] for name, cells in typed.items()}
    parts = {name: own for name, own in parts.items() if name in spelled or ends[name].dtype.kind == "i"}
    work = functools.partial(_read_piece, middle.delimiter, names, ends, spelled, mark or ".", blanks)
    whole = {name: np.empty(len(cells) + middle.lines, cells.dtype) for name, cells in ends.items()}
    done = at
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        warnings.simplefilter("error", pd.errors.DtypeWarning)
        for piece, spellings in in_order(work, middle.pieces(), None):
            for name, values in piece.items():
                whole[name][done : done + len(values)] = values
            for name, own in parts.items():
                own.append(Part(whole[name][done : done + len(values)], spellings.get(name)))
            done += len(values)
    for name, cells in ends.items():
        whole[name][:at], whole[name][done:] = cells[:at], cells[at:]
    rows = np.concatenate([numbers[:at], middle.first + np.arange(middle.lines), numbers[at:]])
    last = {name: Part.of(ends[name][at:], typed[name][at:]) for name in parts}
    return whole, rows.astype(int), {name: (*own, last[name]) for name, own in parts.items()}


def _may_be_labels(name: str, values: Any, cells: list[str]) -> bool:
    """Whether a column of decimals is worth reading as text: its ends repeat themselves, or are labels."""
    if values.dtype.kind != "f":
        return False
    # Labels come in blocks or in turn, so each has one successor or two. Readings with few digits have more.
    distinct = len(set(cells))
    if 10 * distinct <= len(cells) and len(set(itertools.pairwise(cells))) <= 3 * distinct:
        return True
    return Spelling(name, (Part.of(values, cells),)).is_text


def _read_piece(
    delimiter: str,
    names: list[str],
    ends: dict[str, Any],
    spelled: list[str],
    mark: str,
    blanks: list[str],
    text: str,
) -> tuple[dict[str, Any], dict[str, pd.Categorical]]:
    letters = np.frombuffer(content := text.encode(), np.uint8)
    breaks, cuts = letters == ord("\n"), letters == ord(delimiter)
    lines = np.count_nonzero(breaks)
    if np.count_nonzero(cuts) != lines * (len(names) - 1):  # pandas would fill a short row without a word
        raise Irregular
    kinds = {name: ends[name].dtype.kind if name in ends else "O" for name in names}
    floats = [name for name in names if kinds[name] == "f" and name not in spelled]
    # Whole numbers are read as text if some cell has a leading zero, which would make it a label.
    plain = "i" in kinds.values() and not _has_leading_zero(letters, breaks | cuts)
    types: dict[str, Any] = {
        name: object for name, kind in kinds.items() if kind == "O" or (kind == "i" and not plain)
    }
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=delimiter,
            names=names,
            index_col=False,
            dtype=types | dict.fromkeys(spelled, object),  # as "category", pandas 3.1 merges 1.1 and 1.10
            decimal=mark,
            keep_default_na=False,
            na_values=dict.fromkeys(floats, blanks),
            skipinitialspace=True,
            **EXACT,
        )
    except (ValueError, Warning):
        raise Irregular from None
    if any(frame[name].dtype.kind not in "fi" for name in floats):
        raise Irregular
    piece = {
        name: frame[name].to_numpy(float if name in floats else None) for name in names if name not in spelled
    }
    spellings = {name: pd.Categorical.from_codes(*pd.factorize(frame[name].to_numpy())) for name in spelled}
    piece |= {name: _from_categories(cells, mark, blanks) for name, cells in spellings.items()}
    piece |= {name: _from_text(piece[name], ends.get(name)) for name in types}
    numeric = [piece[name] for name in ends if kinds[name] != "O"]
    if len(frame) != lines or any(piece[name].dtype != ends[name].dtype for name in ends):
        raise Irregular
    if any(np.isinf(x).any() for x in numeric) or np.logical_and.reduce([np.isnan(x) for x in numeric]).any():
        raise Irregular  # the second is an empty row or a comment
    return {name: piece[name] for name in ends}, spellings


def _from_categories(cells: pd.Categorical, mark: str, blanks: list[str]) -> Any:
    texts = ["" if cell in blanks else cell.strip() for cell in cells.categories]
    if (cells.codes < 0).any() or re.search(rf"[^\d{mark}eE+-]", "".join(texts)):
        raise Irregular
    try:
        return np.array([text.replace(",", ".") or "nan" for text in texts], dtype=float)[cells.codes]
    except ValueError:
        raise Irregular from None


def _has_leading_zero(letters: np.ndarray, separates: np.ndarray) -> bool:
    """Or might have, behind a space or a quotation mark."""
    starts = np.append(0, np.flatnonzero(separates[:-2] & (letters[1:-1] <= ord("0"))) + 1)
    first, second = letters[starts], letters[starts + 1]
    padded = (first == ord("0")) & (second >= ord("0")) & (second <= ord("9"))
    return bool((padded | (first == ord(" ")) | (first == ord('"'))).any())


def _from_text(cells: Any, ends: Any) -> Any:
    if ends is not None and ends.dtype == object:
        texts = cells.tolist()
        if min(map(len, texts), default=0) > _LONGEST_BLANK and list(map(str.strip, texts)) == texts:
            return cells  # such as stamps
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    distinct = [str(cell).strip() for cell in distinct]
    if ends is None:
        if any(distinct):
            raise Irregular
        return None
    if ends.dtype == object:
        return labels(distinct)[codes]
    if re.search(r"\n0\d|[^\d\n+-]", "\n" + "\n".join(distinct)):
        raise Irregular
    try:
        return np.array(distinct, dtype=np.int64)[codes]
    except (ValueError, OverflowError):
        raise Irregular from None
