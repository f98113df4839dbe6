"""Totals, means and running totals over rows."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._uncertain import Numbers
from uq.propagation._reach import Groups

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_RADIX = 16


@dataclass(frozen=True, eq=False)
class Across:
    """A linear map of a column. In each row it gives Σ (matrix @ column)[index] over its `levels`."""

    function: str
    groups: Groups
    counted: np.ndarray  # each row's weight: 0 if it does not count, NaN where the condition has no value
    repeats: Groups | None = None  # if a mean's random part is the scatter between these

    def take(self, rows: np.ndarray) -> Across:
        """For rows that make up whole groups."""
        return replace(self, groups=self.groups.take(rows), counted=self.counted[rows])

    @functools.cached_property
    def counts(self) -> np.ndarray:
        """How many rows count in each group."""
        return np.bincount(self.groups.codes + 1, self.counted != 0, len(self.groups.keys) + 1)[1:]

    @functools.cached_property
    def levels(self) -> list[tuple[csr_array, np.ndarray]]:
        codes = self.groups.codes
        order = np.argsort(codes, kind="stable")
        order = order[(codes[order] >= 0) & (self.counted[order] != 0)]
        ends = np.cumsum(self.counts).astype(int)
        starts, index = ends - self.counts.astype(int), np.maximum(codes, 0)
        if self.function != "cumulative":
            weights = self.counted[order]
            if self.function == "average":
                weights = weights / np.bincount(codes[order], weights)[codes[order]]
            return [(self._ranges(order, weights, starts, ends), index)]
        # The first 1234 rows are 1000 + 200 + 30 + 4 of them. Rows share such blocks, so a running total of n
        # rows needs n log n entries, not n².
        so_far = pd.Series(self.counted != 0).groupby(codes).cumsum().to_numpy() * (codes >= 0)
        levels, width = [], 1
        while width <= max(so_far.max(), 1):
            begin, end = (starts[index] + so_far // step * step for step in (width * _RADIX, width))
            _, first, places = np.unique(
                np.where(begin < end, end, 0), return_index=True, return_inverse=True
            )
            levels.append((self._ranges(order, self.counted[order], begin[first], end[first]), places))
            width *= _RADIX
        return levels

    def _ranges(
        self, order: np.ndarray, weights: np.ndarray, starts: np.ndarray, ends: np.ndarray
    ) -> csr_array:
        from scipy.sparse import csr_array

        small = np.int32 if np.sum(ends - starts) < 2**31 else np.int64  # it halves the memory of the rest
        pointers = np.concatenate([[0], np.cumsum(ends - starts)]).astype(small)
        places = np.repeat((starts - pointers[:-1]).astype(small), ends - starts)
        places += np.arange(len(places), dtype=small)
        return csr_array(
            (weights[places], order.astype(small)[places], pointers), (len(starts), len(self.counted))
        )

    @functools.cached_property
    def is_undefined(self) -> np.ndarray:
        """The rows in no group, or in one where nothing counts."""
        codes = self.groups.codes
        return (codes < 0) | ((self.counts[codes] == 0) & (self.function != "cumulative"))

    def __call__(self, values: Numbers, rows: int | None = None) -> np.ndarray:
        """`rows` may be a multiple of the table's, for copies of it end to end."""
        count = len(self.counted)
        copies = np.broadcast_to(values, rows or count).reshape(-1, count).T
        result = functools.reduce(np.add, ((matrix @ copies)[index] for matrix, index in self.levels))
        result[self.is_undefined] = np.nan
        return np.ravel(result.T)
