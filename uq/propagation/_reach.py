"""Which rows share an error: it is drawn once for each group of rows, such as a run, a day or a tube."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uq._uncertain import Numbers, pick

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Groups:
    """The rows of one table, in groups."""

    name: str  # of the column that tells them apart; empty if each row is its own group
    codes: np.ndarray  # each row's group, from 0; −1 if it has none
    keys: np.ndarray  # what each group is called
    table: str = ""  # tells this table from any other

    @functools.cached_property
    def firsts(self) -> np.ndarray:
        """The first row of each group."""
        firsts, rows = np.zeros(len(self.keys), dtype=int), np.flatnonzero(self.codes >= 0)[::-1]
        firsts[self.codes[rows]] = rows
        return firsts

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.codes + 1, minlength=len(self.keys) + 1)[1:]

    def agree_on(self, values: Any) -> bool:
        """Whether the rows of each group all have one value. An empty cell is a value too."""
        if not np.ndim(values):
            return True
        first = values[self.firsts][self.codes]
        return bool(np.all((values == first) | ((values != values) & (first != first)) | (self.codes < 0)))

    def take(self, rows: np.ndarray) -> Groups:
        kept = np.unique(self.codes[rows])
        kept = kept[kept >= 0]
        codes = np.where(self.codes[rows] < 0, -1, np.searchsorted(kept, self.codes[rows]))
        return replace(self, codes=codes, keys=self.keys[kept])


@dataclass(frozen=True, eq=False)
class Reach:
    """How each row of a column depends on the draws z of one error, of which there is one for each group.

    A reading has z[index]. A total, a mean or a fitted constant has the weighted sum (mixture @ z)[index].

    Invariants:

    - `index` is one number for all rows, or has one for each row. It counts groups, or the rows of `mixture`.
    - `mixture` has a column for each group. Each of its rows has a sum of squares of 1, or is zero where the error
      has no effect, so that a weighted sum has the variance 1 too. The size of the effect is in the term.
    - If `is_fitted`, the rows of `mixture` that belong to one fit are orthogonal, so those sums are uncorrelated.
    - Nothing is changed after it is made, since columns share it and overlaps are cached.
    """

    groups: Groups
    index: int | np.ndarray
    mixture: csr_array | None = None
    is_fitted: bool = False
    _overlaps: dict[tuple[Reach, bytes, bool], Numbers] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(groups: Groups) -> Reach:
        return Reach(groups, np.maximum(groups.codes, 0) if groups.name else groups.codes)

    @property
    def is_each_row(self) -> bool:
        return self.mixture is None and not self.groups.name

    def draws(self) -> np.ndarray:
        """The groups whose draws any row depends on."""
        seen = np.unique(self.index)
        return seen if self.mixture is None else np.unique(self.mixture[seen].indices)

    def weights(self) -> tuple[np.ndarray, np.ndarray]:
        """The draws that a single row depends on, and the weight of each."""
        row = int(self.index)
        if self.mixture is None:
            return np.array([row]), np.ones(1)
        entries = slice(*self.mixture.indptr[row : row + 2])
        return self.mixture.indices[entries], self.mixture.data[entries]

    def factors(self, draws: np.ndarray, rows: int) -> tuple[np.ndarray, csr_array]:
        """`index` and `matrix`, such that matrix[index] has each row's weight of each of these `draws`.

        That product is not formed, since it may be too large.
        """
        from scipy.sparse import csr_array

        seen, index = np.unique(np.broadcast_to(self.index, rows), return_inverse=True)
        if self.mixture is None:
            parts = np.ones(len(seen)), seen, np.arange(len(seen) + 1)
        else:
            used = self.mixture[seen]
            parts = used.data, used.indices, used.indptr
        return index, csr_array(
            (parts[0], np.searchsorted(draws, parts[1]), parts[2]), (len(seen), len(draws))
        )

    def overlap(self, other: Reach, r: Numbers, is_systematic: bool) -> Numbers:
        """The correlation in each row, if the two errors' own draws have `r`, which may differ by group."""
        if self.mixture is None and other.mixture is None:
            return pick(r, self.index)
        if self.mixture is other.mixture and self.is_fitted:
            return 0.0
        if self.mixture is None:
            return other.overlap(self, r, is_systematic)
        # The channels of a log share their reach, but each pair of them has its own r.
        key = other, np.asarray(r, float).tobytes(), is_systematic
        if key not in self._overlaps:
            self._overlaps[key] = self._overlap(self.mixture, other, r, is_systematic)
        return self._overlaps[key]

    def _overlap(self, left: csr_array, other: Reach, r: Numbers, is_systematic: bool) -> Numbers:
        from scipy.sparse import csr_array

        if self.groups.table != other.groups.table:
            if not is_systematic:
                return 0.0
            # Tube 2 is the same tube in both tables.
            same = pd.Index(other.groups.keys).get_indexer(pd.Index(self.groups.keys))
            ours = np.flatnonzero(same >= 0)
            shape = len(same), len(other.groups.keys)
            left = left @ csr_array((np.ones(len(ours)), (ours, same[ours])), shape)
        elif np.ndim(r):
            left, r = (
                csr_array((left.data * pick(r, left.indices), left.indices.copy(), left.indptr), left.shape),
                1.0,
            )
        i, j = (np.atleast_1d(x).astype(np.int64) for x in np.broadcast_arrays(self.index, other.index))
        found = _entries(left, i, j) if other.mixture is None else _products(left, other.mixture, i, j)
        return r * (found if np.ndim(self.index) or np.ndim(other.index) else float(found[0]))


def _entries(matrix: csr_array, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """By bisection of all the rows at once. SciPy's own indexing may scan a whole row for each entry."""
    matrix.sum_duplicates()
    if not matrix.nnz:
        return np.zeros(len(i))
    low, left, last = matrix.indptr[i], np.diff(matrix.indptr)[i], matrix.nnz - 1
    is_empty = left == 0
    while left.max() > 1:
        half = left // 2
        low = low + half * (matrix.indices[np.minimum(low + half, last)] <= j)
        left = left - half
    low = np.minimum(low, last)
    return np.where((matrix.indices[low] == j) & ~is_empty, matrix.data[low], 0.0)


def _products(a: csr_array, b: csr_array, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """a[i] · b[j], pair by pair or from the whole of a bᵀ, whichever is less work."""
    pairs, back = np.unique(i * b.shape[0] + j, return_inverse=True)
    i, j = np.divmod(pairs, b.shape[0])
    by_pairs = np.diff(a.indptr)[i].sum(dtype=float) + np.diff(b.indptr)[j].sum(dtype=float)
    if by_pairs > a.nnz + b.nnz:
        counts = [np.bincount(x.indices, minlength=a.shape[1]).astype(float) for x in (a, b)]
        if counts[0] @ counts[1] < by_pairs:
            return _entries((a @ b.T).tocsr(), i, j)[back]
    parts = np.array_split(np.arange(len(pairs)), int(by_pairs // 4e6) + 1)
    return np.concatenate([a[i[part]].multiply(b[j[part]]).sum(axis=1) for part in parts])[back]
