"""Logger samples -> one row per run, with the uncertainty of each mean."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from uq._parallel import in_order
from uq.data._table import Table
from uq.data.logs._spacing import durations, mean_over_time
from uq.exceptions import InputError, listing
from uq.notices._notice import Notice, merged, notice

_BATCH = 200_000  # samples
_DITHER = 0.55  # of a step: noise above this leaves a mean no rounding error to speak of
_REPEATS = 0.25  # noise below that repeats more of the samples than this
_FEWEST_REPEATS = 5  # fewer equal samples may be chance, and show no step coarser than the printed digit
_UNEVEN = (
    "the samples of {runs} are far from evenly spaced, but count equally: {means}. "
    "Resample the log at even steps, or average only a part that has them, with `window`"
)
_POOLED = (
    "there is one sample of {names} in {runs}, so its scatter is pooled from the other runs; "
    "check that they were as noisy"
)
_NO_SCATTER = (
    "there is one sample of {names} in {runs}, so its scatter is unknown, and only the declared errors count; "
    "check that the right rows are averaged"
)


@dataclass(frozen=True, eq=False)
class Scatters:
    u: NDArray[np.float64]  # of the means, runs × columns, in each column's own unit; NaN with no sample
    dof: NDArray[np.float64]  # runs × columns
    correlation: NDArray[np.float64]  # runs × columns × columns, between the means (GUM H.2)
    drifts: NDArray[np.bool_]  # runs × columns
    steps: NDArray[np.float64]  # runs × columns: of a reading too steady to average its rounding; else 0
    warnings: tuple[Notice, ...]


def split(table: Table, by: list[str]) -> tuple[list[np.ndarray], list[Notice]]:
    """The rows that agree in `by`, in order of first appearance; and warnings. With no `by`, all are one run."""
    if not by:
        return [np.arange(len(table))], []
    rows = np.flatnonzero(assigned := table.frame[by].notna().all(axis=1).to_numpy())
    if not len(rows):
        raise InputError(f"{table.source}: no rows to average by {listing(by)}")
    warnings = table.at_rows(
        np.flatnonzero(~assigned),
        "rows-left-out",
        "{row}{rows:|s} {rows}: {by} is empty, so {rows:it is|they are} left out of the averages; "
        "fill it in for every sample of a run",
        by=listing(by),
    )
    run = pd.factorize(table.frame.groupby(by, sort=False).ngroup().to_numpy()[rows])[0]
    return np.split(rows[np.argsort(run, kind="stable")], np.cumsum(np.bincount(run))[:-1]), warnings


class Samples:
    """The rows of each run, taken as evenly spaced in the order given. `table` has them run after run."""

    def __init__(self, table: Table, members: Sequence[np.ndarray]) -> None:
        self.rows = np.concatenate(members)  # in the table given
        self.table, self.counts = table.take(self.rows), np.array([len(rows) for rows in members])
        self.first = np.cumsum(self.counts) - self.counts
        self.run = np.repeat(np.arange(len(members)), self.counts)
        self._cells: dict[str, pd.Series | None] = {}

    def mean(self, values: np.ndarray) -> np.ndarray:
        low, counts = np.fmin.reduceat(values, self.first), self.counts
        # Summing 0.1 ninety times does not give back 0.1, and a setting must still equal its value.
        if (constant := low == np.fmax.reduceat(values, self.first)).all():
            return low
        if (empty := np.isnan(values)).any():
            values, counts = np.where(empty, 0, values), np.add.reduceat(~empty, self.first, dtype=int)
        with np.errstate(invalid="ignore"):
            return np.where(constant, low, np.add.reduceat(values, self.first, dtype=float) / counts)

    def cells(self, column: str) -> pd.Series | None:
        """Each run's mean or label; None for text that varies within a run."""
        if column not in self._cells:
            cells, found = self.table.frame[column], None
            if cells.dtype.kind in "fiu":
                found = pd.Series(
                    self.mean(cells.to_numpy(float, na_value=np.nan) if cells.hasnans else cells.to_numpy())
                )
            elif (groups := cells.groupby(self.run)).nunique().max() <= 1:
                found = groups.first().reset_index(drop=True)
            self._cells[column] = found
        return self._cells[column]

    def numbers(self, column: str) -> np.ndarray:
        return self.mean(self.table.numbers(column))

    def means(self, columns: Iterable[str]) -> Table:
        """One row for each run, with those of the columns that have `cells`."""
        kept = {column: cells for column in columns if (cells := self.cells(column)) is not None}
        return replace(
            self.table.take(self.first), frame=pd.DataFrame(kept, index=pd.RangeIndex(len(self.first)))
        )

    def changes(self, columns: Iterable[str], times: np.ndarray) -> dict[str, np.ndarray]:
        """Of a straight line through each run's samples, from the first to the last."""

        def weights(times: np.ndarray) -> np.ndarray:
            centred = np.nan_to_num(times - self.mean(times)[self.run])
            span = np.fmax.reduceat(times, self.first) - np.fmin.reduceat(times, self.first)
            with np.errstate(all="ignore"):
                return centred * (span / np.add.reduceat(centred**2, self.first))[self.run]

        found, usual = {}, weights(times)
        for column in columns:
            values, own = self.table.numbers(column), usual
            values = values - np.repeat(np.fmin.reduceat(values, self.first), self.counts)
            if (empty := np.isnan(values)).any():
                values, own = np.nan_to_num(values), weights(np.where(empty, np.nan, times))
            found[column] = np.add.reduceat(np.multiply(values, own, out=values), self.first) + 0.0
        return found

    def scatters(
        self,
        columns: Sequence[str],
        ids: np.ndarray,
        has_window: bool = False,
        times: np.ndarray | None = None,
    ) -> Scatters:
        from uq.data.logs._series import MOST_TERMS, Scatter, scatters

        values = [self.table.numbers(column) for column in columns]
        counts = np.column_stack([np.add.reduceat(~np.isnan(x), self.first, dtype=int) for x in values])
        u, dof = np.full(counts.shape, np.nan), np.full(counts.shape, np.nan)
        drifts = np.zeros(counts.shape, bool)
        slow = [np.zeros((len(columns), min(count, MOST_TERMS))) for count in self.counts]

        def work(places: np.ndarray) -> list[Scatter]:
            series = (values[j][self.first[i] : self.first[i] + self.counts[i]] for i, j in places)
            return scatters(np.array([x[~np.isnan(x)] for x in series]))

        batches = list(_batches(counts))
        for (places,), batch in zip(batches, in_order(work, batches, None), strict=True):
            for (i, j), found in zip(places.tolist(), batch, strict=True):
                u[i, j], dof[i, j], drifts[i, j] = found.u, found.dof, found.drifts
                slow[i][j, : len(found.slow)] = found.slow
        correlation = np.array(list(map(_correlation, slow)))
        if (lone := counts == 1).any():
            spread, freedom, between = self._pooled(values, counts)
            u, dof = np.where(lone, spread, u), np.where(lone, freedom, dof)
            correlation = np.where(lone[:, :, None] & lone[:, None, :], between, correlation)
        steps = np.column_stack([self._steps(x) for x in values]) * (counts > 1)
        uneven = [] if times is None else list(self._uneven(columns, values, ids, u, times))
        warnings = merged([*uneven, *self._warnings(columns, ids, counts, drifts, has_window)])
        return Scatters(u, dof, correlation, drifts, steps, tuple(warnings))

    def _uneven(
        self,
        columns: Sequence[str],
        values: list[np.ndarray],
        ids: np.ndarray,
        u: np.ndarray,
        times: np.ndarray,
    ) -> Iterator[Notice]:
        for i, rows in enumerate(map(slice, self.first, self.first + self.counts)):
            if (weights := durations(times[rows])) is None:
                continue
            for column, own, size in zip(columns, values, u[i], strict=True):
                if (mean := mean_over_time(own[rows], weights, size)) is not None:
                    plain = np.nanmean(own[rows])
                    digits = 3 + int(np.log10(max(abs(plain / (mean - plain)), 1)))
                    said = f"'{column}' averages {plain:.{digits + 1}g}, but {mean:.{digits + 1}g} over time"
                    yield notice("uneven-samples", _UNEVEN, ids[i : i + 1], means=[said])

    def _steps(self, values: np.ndarray) -> np.ndarray:
        """The last digit of a channel, in the runs whose noise is too small to dither it (GUM F.2.2.1)."""
        same = np.append(False, values[1:] == values[:-1])
        same[self.first] = False
        if not (np.add.reduceat(same, self.first, dtype=int) > _REPEATS * (self.counts - 1)).any():
            return np.zeros(len(self.first))
        # Each run's levels, in order: complex numbers sort by their real part first.
        new, means = ~same & ~np.isnan(values), self.mean(values)
        levels = np.sort(pd.unique(self.run[new] + 1j * values[new]))
        gaps = np.diff(levels.imag)
        gaps = gaps[(np.diff(levels.real) == 0) & (gaps > 1e-12 * np.abs(levels.imag[1:]))]
        if not len(gaps):
            step = _last_digit(means)
        elif same.sum() >= _FEWEST_REPEATS:
            step = gaps.min()
        else:
            step = min(gaps.min(), 10.0 ** _place(levels.imag))
        return np.where(self.mean((values - means[self.run]) ** 2) <= (_DITHER * step) ** 2, step, 0.0)

    def _pooled(
        self, values: list[np.ndarray], counts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The standard deviation of one sample (GUM 4.2.4), its degrees of freedom, and the correlations."""
        residuals = np.nan_to_num([x - self.mean(x)[self.run] for x in values])
        freedom, size = np.maximum(counts - 1, 0).sum(axis=0), np.linalg.norm(residuals, axis=1)
        return (
            size / np.sqrt(np.maximum(freedom, 1)),
            freedom,
            _correlation(residuals / np.where(size, size, 1)[:, None]),
        )

    def _warnings(
        self,
        columns: Sequence[str],
        ids: np.ndarray,
        counts: np.ndarray,
        drifts: np.ndarray,
        has_window: bool,
    ) -> Iterator[Notice]:
        for column, count, drift in zip(columns, counts.T, drifts.T, strict=True):
            names = [f"'{column}'"]
            if (missing := self.counts - count).any():
                yield notice(
                    "missing-samples",
                    "{lacks} samples{in_runs}; check that the rest stand for the whole run",
                    ids[missing > 0],
                    lacks=[f"'{column}' lacks {missing.sum()} of {len(self.table)}"],
                )
            if drift.any():
                yield notice(
                    "not-steady",
                    "{names} {names:drifts|drift} during {runs}; if the rig was not steady, {remedy}",
                    ids[drift],
                    names=names,
                    remedy="narrow the window"
                    if has_window
                    else "average only the steady part, with `window`",
                )
            if (count == 1).any():
                yield notice(
                    "one-sample", _POOLED if (count > 1).any() else _NO_SCATTER, ids[count == 1], names=names
                )


def _last_digit(readings: np.ndarray) -> float:
    """Of a channel that never moves within a run. Zero if its values look like settings or constants."""
    readings = readings[np.isfinite(readings)]
    if 2 * len(distinct := np.unique(readings)) <= len(readings) or not distinct.any():
        return 0.0
    place = _place(distinct)
    return 10.0**place if 100 <= np.abs(distinct).max() / 10.0**place < 1e7 else 0.0


def _place(readings: np.ndarray) -> int:
    """The power of ten of the last digit that any of them prints."""
    return min(int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in readings.tolist() if x)


def _batches(counts: np.ndarray) -> Iterator[tuple[np.ndarray]]:
    """The runs and columns of series that have one length, and two samples or more."""
    places = np.argwhere(counts > 1)
    for alike in pd.Series(counts[counts > 1]).groupby(counts[counts > 1]).indices.values():
        size = int(np.clip(_BATCH // counts[tuple(places[alike[0]])], 1, 500))
        yield from ((places[alike[start : start + size]],) for start in range(0, len(alike), size))


def _correlation(vectors: np.ndarray) -> np.ndarray:
    """Of vectors of length 1 or 0. A matrix of dot products is positive semi-definite by construction."""
    found = np.clip(vectors @ vectors.T, -1, 1)
    np.fill_diagonal(found, 1)
    return found
