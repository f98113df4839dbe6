"""Which patch covers which state.

The domain is cut into fixed tiles. A tile whose patch fails its check is halved along each axis, down to
single cells, which are left to CoolProp. The patch for a state thus depends on that state alone, never on
its batch or on what was built before.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.physics.fluids import _cache, _patch
from uq.physics.fluids._coolprop import Sampler

_CELLS_PER_TILE = {1: 1024, 2: 64}  # along each axis, by the number of axes
UNBUILT, UNCOVERED = 0, 1  # the first two slots, which hold no patch


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    width: float  # of a tile at most, in ln x if logarithmic
    logarithmic: bool = True


class Ruler:
    """An axis measured in cells. Whole tiles span it exactly, so that none pokes out of the domain."""

    def __init__(self, axis: Axis, per_tile: int) -> None:
        self.low, self.high, self.logarithmic = axis.low, axis.high, axis.logarithmic
        self.origin, end = (math.log(x) if self.logarithmic else x for x in (axis.low, axis.high))
        self.cells = per_tile * math.ceil((end - self.origin) / axis.width)
        self.scale = (self.cells - 1e-9) / (end - self.origin)  # the upper limit is inside the last cell

    def position(self, x: np.ndarray) -> np.ndarray:
        return ((np.log(x) if self.logarithmic else x) - self.origin) * self.scale

    def slope(self, x: np.ndarray) -> Any:
        return self.scale / x if self.logarithmic else self.scale

    def coordinate(self, position: float) -> float:
        x = self.origin + position / self.scale
        return min(max(math.exp(x) if self.logarithmic else x, self.low), self.high)


class Tiling:
    """Patches, built on first use. Readers take no lock: a slot is filled before any cell points to it."""

    def __init__(self, label: str, axes: Sequence[Axis], sampler: Callable[[], Sampler]) -> None:
        self._label, self._sampler = label, sampler
        self._per_tile = _CELLS_PER_TILE[len(axes)]
        self.rulers = [Ruler(axis, self._per_tile) for axis in axes]
        self._slots = np.zeros([ruler.cells for ruler in self.rulers], dtype=np.int32)
        # By slot: the centre and half-width in cells; the coefficients of the value and of its slopes.
        self.boxes = np.ones((8, len(axes) + 1))
        self.coefficients = np.zeros((8, len(axes) + 1, *_patch.shape(len(axes))))
        self._used = UNCOVERED + 1
        self._rejected: set[tuple[int, ...]] = set()
        self._lock = threading.Lock()

    def slots(self, positions: Sequence[np.ndarray]) -> tuple[np.ndarray, bool]:
        """Each point's slot, and whether patches cover them all."""
        cells = tuple(position.astype(np.intp) for position in positions)
        slots = self._slots[cells]
        least = slots.min()
        if least == UNBUILT:
            with self._lock:
                for number in np.unique(np.ravel_multi_index(cells, self._slots.shape)[slots == UNBUILT]):
                    if self._slots.flat[number] == UNBUILT:
                        self._cover([int(i) for i in np.unravel_index(number, self._slots.shape)])
            slots = self._slots[cells]
            least = slots.min()
        return slots, least > UNCOVERED

    def _cover(self, cell: list[int]) -> None:
        size = self._per_tile
        while size:
            corner = [i - i % size for i in cell]
            if (size, *corner) not in self._rejected:
                if content := self._fitted(corner, size):
                    self._add(corner, size, np.frombuffer(content, "<f8").reshape(_patch.shape(len(cell))))
                    return
                self._rejected.add((size, *corner))
            size //= 2
        self._slots[tuple(cell)] = UNCOVERED

    def _fitted(self, corner: list[int], size: int) -> bytes:
        """The coefficients; nothing if the box is rejected, which is as well worth remembering."""

        def coordinates(z: Sequence[float]) -> list[float]:
            along = zip(self.rulers, corner, z, strict=True)
            return [ruler.coordinate(start + size * (1 + part) / 2) for ruler, start, part in along]

        def compute() -> bytes:
            sample = self._sampler()
            coefficients = _patch.fit(lambda *z: sample(*coordinates(z)), len(corner))
            return b"" if coefficients is None else coefficients.astype("<f8").tobytes()

        return _cache.remembered("patches", f"{self._label} {corner} {size}", compute)

    def _add(self, corner: list[int], size: int, coefficients: np.ndarray) -> None:
        slot = self._used
        self._used += 1
        if slot == len(self.boxes):
            self.coefficients = np.concatenate([self.coefficients, self.coefficients])
            self.boxes = np.concatenate([self.boxes, self.boxes])
        self.boxes[slot] = [*(start + size / 2 for start in corner), size / 2]
        self.coefficients[slot] = _patch.with_slopes(coefficients)
        self.coefficients[slot, 1:] /= size / 2  # slopes are per cell
        self._slots[tuple(slice(start, start + size) for start in corner)] = slot
