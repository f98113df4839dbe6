"""Labels that look like numbers. As readings 1.1 and 1.10 are equal, but as the names of runs they are not."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

# A header of runs' names, in lower case and without spaces or signs.
RUN_HEADER = re.compile(r"(run|trial|test|point|testpoint|case|exp|experiment)(id|no|nr|num|number|name)?|id")
_OR_QUANTITY = ("id", "exp", "experiment")  # an inner diameter, or the measured value beside a predicted one
_DIGITS = re.compile(r"\d+(?:[.,]\d+)?", re.ASCII)
_PADDED = re.compile(r"0\d+")
_NOT_PLAIN = re.compile(r"[.,]|(?<!\d)0\d")
_TRAILING_ZERO = re.compile(r"\d+\.\d+0")
_NINTH_AND_TENTH = re.compile(r"[.,]9(?!\d)"), re.compile(r"[.,]10(?!\d)")
_SEPARATOR = "\0"  # which no file's text holds


def text_of(cell: object) -> str:
    """7, and not 7.0."""
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def number_of(label: object) -> float | None:
    """For a label that is a plain decimal number."""
    return float(label) if isinstance(label, str) and "," not in label and _DIGITS.fullmatch(label) else None


def twins(labels: Iterable[object]) -> tuple[str, ...]:
    """The first two labels that are one number, such as 1.1 and 1.10, if there are any."""
    seen: dict[float, str] = {}
    for label in labels:
        if (number := number_of(label)) is not None and seen.setdefault(number, str(label)) != label:
            return seen[number], str(label)
    return ()


class Part(NamedTuple):
    """Successive rows of a column."""

    values: Any  # as they were read
    cells: str | pd.Categorical | None = None  # as they were typed; None if the values show that

    @staticmethod
    def of(values: Any, cells: Sequence[str]) -> Part:
        return Part(values, _SEPARATOR.join(cells))  # one string takes a tenth of the memory of many

    def has(self, pattern: re.Pattern[str]) -> bool:
        if isinstance(self.cells, pd.Categorical):
            return any(map(pattern.search, self.cells.categories))
        return bool(pattern.search(self.cells or ""))

    def coded(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct labels, and each row's position among them."""
        if not len(self.values):
            return np.empty(0, object), np.empty(0, int)
        if isinstance(self.cells, pd.Categorical):
            codes, cells = self.cells.codes, self.cells.categories
        else:
            typed = self.values if self.cells is None else self.cells.split(_SEPARATOR)
            codes, cells = pd.factorize(pd.Series(typed), use_na_sentinel=False)
        values = np.empty(len(cells), self.values.dtype)
        values[codes] = self.values
        return np.array(list(map(_spelling, cells.tolist(), values.tolist())), dtype=object), codes


def _spelling(cell: object, value: Any) -> str | None:
    """Only zeros tell labels apart. A sign, an exponent, a thousands separator or a final .0 does not."""
    if pd.isna(value):
        return None
    if isinstance(cell, str) and _DIGITS.fullmatch(cell := cell.strip()):
        text = re.sub(r"\.0+$", "", cell.replace(",", "."))
        if float(text) == (number_of(value) if isinstance(value, str) else value):
            return text
    return text_of(value)


@dataclass(frozen=True, eq=False)
class Spelling:
    """How a whole column was typed. Nothing is worked out until the column is used as labels."""

    name: str
    parts: tuple[Part, ...]

    @functools.cached_property
    def _coded(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [part.coded() for part in self.parts]

    @functools.cached_property
    def texts(self) -> np.ndarray:
        return np.concatenate([labels[codes] for labels, codes in self._coded])

    @functools.cached_property
    def _distinct(self) -> list[str]:
        if all(x.values.dtype.kind == "i" and not x.has(_NOT_PLAIN) for x in self.parts):
            return []  # plain whole numbers have no spelling to keep
        return list(dict.fromkeys(x for labels, _ in self._coded for x in labels if isinstance(x, str)))

    @functools.cached_property
    def twins(self) -> tuple[str, ...]:
        values, cells = self.parts[0]
        is_short = len(self.parts) == 1 and isinstance(cells, str) and values.dtype.kind == "f"
        if is_short and len(set(str(cells).split(_SEPARATOR))) == len(pd.unique(values)):
            return ()  # the usual column of readings, told quickly
        return twins(self._distinct)

    @property
    def _header(self) -> str:
        return re.sub(r"[\W_]", "", self.name).lower()

    @property
    def is_never_number(self) -> bool:
        """Whether it holds labels, however it is going to be used."""
        return self.is_numbering and (self._header not in _OR_QUANTITY or bool(self.twins))

    @functools.cached_property
    def is_numbering(self) -> bool:
        """Whether 1.10 is plainly the tenth of a series: by the header, or since it follows 1.9."""
        is_named = RUN_HEADER.fullmatch(self._header)
        if not is_named and not all(any(part.has(x) for part in self.parts) for x in _NINTH_AND_TENTH):
            return False  # the usual column of readings, told quickly
        tenths = [text for text in self._distinct if _TRAILING_ZERO.fullmatch(text)]
        if is_named:
            return bool(tenths)
        known = set(self._distinct)
        series = [text.removesuffix("10") for text in tenths if text.endswith(".10")]
        is_counted = any(f"{x}9" in known and known & {f"{x}8", f"{x}11"} for x in series)
        return is_counted and all(re.fullmatch(r"\d+(\.[1-9]\d*)?", x) or x[0] == "-" for x in known)

    @functools.cached_property
    def is_padded(self) -> bool:
        return any(map(_PADDED.fullmatch, self._distinct))

    @property
    def is_text(self) -> bool:
        """Whether numbers would merge or misname the labels."""
        return self.is_numbering or self.is_padded or bool(self.twins)

    @property
    def is_doubtful(self) -> bool:
        """Whether its twins may as well be one setting, as 2.5 and 2.50 are."""
        return bool(self.twins) and not (self.is_numbering or self.is_padded)


class Typed(NamedTuple):
    """A table's rows of a column's spelling. The whole column settles what labels are, whichever rows are kept."""

    whole: Spelling
    steps: tuple[np.ndarray, ...] = ()  # each takes rows from those before

    def take(self, rows: np.ndarray) -> Typed:
        return Typed(self.whole, (*self.steps, rows))

    def texts(self) -> np.ndarray:
        return functools.reduce(np.take, self.steps, self.whole.texts)
