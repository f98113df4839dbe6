"""Totals, means, running totals and differences over rows."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from uq._uncertain import Numbers, pick
from uq.propagation._reach import Groups
from uq.propagation._stencils import Stencil, fitted_slope, parabola_slope, places_in, with_previous

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_RADIX = 16

# Of a row and its neighbours: the change since the row before, the mean of those two, and the derivative.
STEP, MIDDLE, SLOPE = "step", "middle", "slope"


@dataclass(frozen=True, eq=False)
class Across:
    """A linear map of a column. In each row it gives Σ (matrix @ column)[index] over its `levels`."""

    function: str  # total, average, cumulative, first or last; or STEP, MIDDLE or SLOPE
    groups: Groups
    counted: np.ndarray  # each row's weight: 0 if it does not count, NaN where the condition has no value
    repeats: Groups | None = None  # if a mean's random part is the scatter between these
    along: np.ndarray | None = None  # each row's time or place, for a SLOPE
    span: float | None = None  # of a SLOPE that is fitted to more than three rows

    def take(self, rows: np.ndarray) -> Across:
        """The result is as before in each row whose `feeders` are all among these."""
        along = pick(self.along, rows)
        return replace(self, groups=self.groups.take(rows), counted=self.counted[rows], along=along)

    @property
    def is_local(self) -> bool:
        return self.function in (STEP, MIDDLE, SLOPE)

    @property
    def level(self) -> Groups | None:
        """The groups, if it is one value for each."""
        return None if self.is_local or self.function == "cumulative" else self.groups

    @functools.cached_property
    def counts(self) -> np.ndarray:
        """How many rows count in each group."""
        return np.bincount(self.groups.codes + 1, self.counted != 0, len(self.groups.keys) + 1)[1:]

    @functools.cached_property
    def order(self) -> np.ndarray:
        """The rows that count, group by group."""
        order = np.argsort(self.groups.codes, kind="stable")
        return order[(self.groups.codes[order] >= 0) & (self.counted[order] != 0)]

    def feeders(self, rows: np.ndarray) -> np.ndarray:
        """The rows that the results in these depend on."""
        return np.unique(np.concatenate([x[np.unique(index[rows])].indices for x, index in self.levels]))

    @functools.cached_property
    def levels(self) -> list[tuple[csr_array, np.ndarray]]:
        codes, order = self.groups.codes, self.order
        if self.is_local:
            stencil = self._stencil()
            # The stencil goes group by group, as the matrix will; its last row is for those that do not count.
            index = np.full(len(codes), len(order))
            index[order] = np.arange(len(order))
            matrix = self._ranges(np.append(stencil.starts, 0), np.append(stencil.ends, 0), self.counted)
            matrix.data *= stencil.weights
            return [(matrix, index)]
        ends = np.cumsum(self.counts).astype(int)
        starts, index = ends - self.counts.astype(int), np.maximum(codes, 0)
        if self.function != "cumulative":
            weights = self.counted
            if self.function == "average":
                with np.errstate(all="ignore"):
                    weights = weights / np.bincount(codes[order], weights[order], len(ends))[index]
            elif self.function == "first":
                ends = np.minimum(starts + 1, ends)
            elif self.function == "last":
                starts = np.maximum(ends - 1, starts)
            return [(self._ranges(starts, ends, weights), index)]
        # The first 1234 rows are 1000 + 200 + 30 + 4 of them. Rows share such blocks, so a running total of n
        # rows needs n log n entries, not n².
        so_far = pd.Series(self.counted != 0).groupby(codes).cumsum().to_numpy() * (codes >= 0)
        levels, width = [], 1
        while width <= max(so_far.max(), 1):
            begin, end = (starts[index] + so_far // step * step for step in (width * _RADIX, width))
            _, first, places = np.unique(
                np.where(begin < end, end, 0), return_index=True, return_inverse=True
            )
            levels.append((self._ranges(begin[first], end[first], self.counted), places))
            width *= _RADIX
        return levels

    def _stencil(self) -> Stencil:
        codes = self.groups.codes[self.order]
        if self.along is None:
            return with_previous(codes, *((-1.0, 1.0) if self.function == STEP else (0.5, 0.5)))
        t = self.along[self.order]
        return parabola_slope(codes, t) if self.span is None else fitted_slope(codes, t, self.span)

    def _ranges(self, starts: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> csr_array:
        """A matrix whose rows are these stretches of `order`."""
        from scipy.sparse import csr_array

        places, pointers = places_in(starts, ends)
        rows = self.order.astype(places.dtype)[places]
        return csr_array((weights[rows], rows, pointers), (len(starts), len(self.counted)))

    @functools.cached_property
    def is_undefined(self) -> np.ndarray:
        """The rows in no group, or in one where nothing counts; and for a derivative, those that do not count."""
        codes = self.groups.codes
        if self.is_local:
            return (codes < 0) | (self.counted == 0)
        return (codes < 0) | ((self.counts[codes] == 0) & (self.function != "cumulative"))

    def __call__(self, values: Numbers, rows: int | None = None) -> np.ndarray:
        """`rows` may be a multiple of the table's, for copies of it end to end."""
        count = len(self.counted)
        copies = np.broadcast_to(values, rows or count).reshape(-1, count).T
        result = functools.reduce(np.add, ((matrix @ copies)[index] for matrix, index in self.levels))
        result[self.is_undefined] = np.nan
        return np.ravel(result.T)
