"""Which patch covers which state.

The domain is cut into fixed tiles. A tile whose patch fails its check is halved along each axis, down to
single cells. A cell that still fails is halved along the first axis alone, down to slices, which closes in
on a kink in temperature without a row of tiny patches along it. What fails even then is left to CoolProp.
The patch for a state thus depends on that state alone, never on its batch or on what was built before.
"""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from uq.physics.fluids import _patch
from uq.physics.fluids._axis import Axis, Ruler
from uq.physics.fluids._coolprop import CACHE, Sampler

_CELLS_PER_TILE = {1: 1024, 2: 64}  # along each axis, by the number of axes
_SLICES_PER_CELL = 128
UNBUILT, UNCOVERED = 0, 1  # the first two slots, which hold no patch
_INEXACT, _UNDEFINED = b"inexact", b"undefined"  # why a box has no patch, which is as well worth remembering


def _with_room(rows: np.ndarray, row: int) -> np.ndarray:
    return rows if row < len(rows) else np.concatenate([rows, np.zeros_like(rows)])


class Tiling:
    """Patches, built on first use. Readers take no lock: a slot is filled before anything points to it."""

    def __init__(self, label: str, axes: Sequence[Axis], sampler: Callable[[], Sampler]) -> None:
        self._label, self._sampler = label, sampler
        self._per_tile = _CELLS_PER_TILE[len(axes)]
        self.rulers = [Ruler(axis, self._per_tile) for axis in axes]
        # The slot of each cell, or -n for a cell whose slices have their slots in row n of `_slices`.
        self._cells = np.zeros([ruler.cells for ruler in self.rulers], dtype=np.int32)
        self._slices = np.zeros((2, _SLICES_PER_CELL), dtype=np.int32)
        # By slot: the centres and half-widths in cells; the coefficients of the value and of its slopes.
        self.boxes = np.ones((8, 2, len(axes)))
        self.coefficients = np.zeros((8, len(axes) + 1, *_patch.shape(len(axes))))
        self._new_slots, self._new_rows = itertools.count(UNCOVERED + 1), itertools.count(1)
        self._records: dict[str, bytes] = {}
        self._lock = threading.Lock()

    def slots(self, positions: Sequence[np.ndarray]) -> tuple[np.ndarray, bool]:
        """Each point's slot, and whether patches cover them all."""
        cells = tuple(position.astype(np.intp) for position in positions)
        slots = self._cells[cells]
        if slots.min() > UNCOVERED:
            return slots, True
        slots = self._built(lambda: self._cells, cells, self._cover_cell)
        if (sliced := slots < 0).any():
            first, *others = (np.broadcast_to(position, slots.shape)[sliced] for position in positions)
            rows = -slots[sliced]
            corners = np.floor([first, *others])

            def cover(index: list[int]) -> None:
                self._cover_slice(corners[:, np.argmax(rows == index[0])].tolist(), *index)

            parts = (first % 1 * _SLICES_PER_CELL).astype(np.intp)
            slots[sliced] = self._built(lambda: self._slices, (rows, parts), cover)
        return slots, slots.min() > UNCOVERED

    def _built(
        self, table: Callable[[], np.ndarray], index: tuple[Any, ...], cover: Callable[[list[int]], None]
    ) -> np.ndarray:
        """Entries of a table, which another thread may replace by a larger one, with the gaps filled."""
        if (missing := table()[index] == UNBUILT).any():
            with self._lock:
                entries = table()
                for number in np.unique(np.ravel_multi_index(index, entries.shape)[missing]):
                    if entries.flat[number] == UNBUILT:
                        cover([int(i) for i in np.unravel_index(number, entries.shape)])
        return table()[index]

    def _cover_cell(self, cell: list[int]) -> None:
        for size in _halvings(self._per_tile):
            corner = [i - i % size for i in cell]
            outcome = self._add(corner, [size] * len(cell))
            if isinstance(outcome, int):
                self._cells[tuple(slice(start, start + size) for start in corner)] = outcome
                return
        if outcome == _UNDEFINED:  # where CoolProp fails here and there, slices would mostly fail too
            self._cells[tuple(cell)] = UNCOVERED
        else:
            row = next(self._new_rows)
            self._slices = _with_room(self._slices, row)
            self._cells[tuple(cell)] = -row

    def _cover_slice(self, cell: list[float], row: int, part: int) -> None:
        for count in _halvings(_SLICES_PER_CELL // 2):
            start = part - part % count
            corner = [cell[0] + start / _SLICES_PER_CELL, *cell[1:]]
            outcome = self._add(corner, [count / _SLICES_PER_CELL, 1.0][: len(cell)])
            if isinstance(outcome, int):
                self._slices[row, start : start + count] = outcome
                return
        self._slices[row, part] = UNCOVERED

    def _add(self, corner: Sequence[float], sizes: Sequence[float]) -> int | bytes:
        """The slot of a new patch over this box, or the reason why there is none."""
        key = f"{self._label} {corner} {sizes}"
        if key not in self._records:
            self._records[key] = CACHE.remembered("patches", key, lambda: self._fitted(corner, sizes))
        if (record := self._records[key]) in (_INEXACT, _UNDEFINED):
            return record
        slot, halves = next(self._new_slots), np.divide(sizes, 2)
        self.boxes, self.coefficients = _with_room(self.boxes, slot), _with_room(self.coefficients, slot)
        self.boxes[slot] = np.add(corner, halves), halves
        layers = _patch.with_slopes(np.frombuffer(record, "<f8").reshape(_patch.shape(len(sizes))))
        self.coefficients[slot] = (layers.T / [1.0, *halves]).T  # slopes are per cell
        return slot

    def _fitted(self, corner: Sequence[float], sizes: Sequence[float]) -> bytes:
        sample = self._sampler()

        def function(*z: float) -> float:
            along = zip(self.rulers, corner, sizes, z, strict=True)
            return sample(*(ruler.coordinate(start + size * (1 + x) / 2) for ruler, start, size, x in along))

        try:
            coefficients = _patch.fit(function, len(corner))
        except _patch.Undefined:
            return _UNDEFINED
        return _INEXACT if coefficients is None else coefficients.astype("<f8").tobytes()


def _halvings(size: int) -> list[int]:
    return [size >> shift for shift in range(size.bit_length())]
