"""Linear algebra on one fit, or on a stack of fits at once.

In the estimators an array such as [run] or [run, constant] may have a further axis in front, for the fits of a stack.
A stack is solved as a whole or not at all: if any of its fits fails, the caller tries smaller stacks.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from uq.exceptions import AnalysisError, InputError

T = TypeVar("T")
_RUNS_AT_ONCE, _FITS_AT_ONCE = 20_000, 250
_FEWEST_TOGETHER = 3


def dot(a: np.ndarray, b: np.ndarray) -> Any:
    return np.einsum("...i,...i->...", a, b)


def norm(a: np.ndarray) -> Any:
    return np.sqrt(dot(a, a))


def flip(matrix: Any) -> Any:
    return matrix.T if matrix.ndim == 2 else matrix.swapaxes(-1, -2)


def times(matrix: Any, vector: np.ndarray) -> np.ndarray:
    return np.asarray(matrix @ vector if vector.ndim == 1 else (matrix @ vector[..., None])[..., 0])


def solve(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrix, vector[..., None])[..., 0]


def each_run(number: Any) -> Any:
    """A number of each fit, so that it broadcasts against that fit's runs."""
    return number[..., None] if np.ndim(number) else number


def entries(theta: np.ndarray) -> list[Any]:
    """The constants, each ready to be used with a column."""
    return [each_run(x) for x in np.moveaxis(theta, -1, 0)]


def orthogonalise(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q and R, overwriting the matrix. SciPy's is several times faster than NumPy's on a tall one."""
    from scipy.linalg import qr

    if matrix.ndim > 2:
        return np.linalg.qr(matrix)
    return qr(matrix, mode="economic", overwrite_a=True, check_finite=False)


def in_stacks(solve: Callable[[np.ndarray], Sequence[T]], members: np.ndarray, runs: int) -> list[T | None]:
    """A result for each member, a fit of so many runs.

    A stack that fails is halved, down to the single members, which then have None.
    """

    def attempt(some: np.ndarray) -> list[T | None]:
        try:
            with np.errstate(all="ignore"):
                return list(solve(some))
        except (AnalysisError, InputError, np.linalg.LinAlgError):
            return [x for half in np.array_split(some, 2) for x in attempt(half)] if len(some) > 1 else [None]

    step = stack_size(runs)
    return [x for start in range(0, len(members), step) for x in attempt(members[start : start + step])]


def groups_in_stacks(
    solve: Callable[[np.ndarray], Sequence[T]], groups: Sequence[np.ndarray]
) -> dict[int, T]:
    """`solve` is given the rows, [group, run], of groups of one size. Results are keyed by each group's first row.

    A group that fails, or has too few of its size, is left out, to be solved alone.
    """
    found: dict[int, T] = {}
    for size in set(map(len, groups)) - {0}:
        alike = np.array([rows for rows in groups if len(rows) == size])
        results = in_stacks(
            lambda x: solve(x) if len(x) >= _FEWEST_TOGETHER else [None] * len(x), alike, size
        )
        found |= {row: x for row, x in zip(alike[:, 0].tolist(), results, strict=True) if x is not None}
    return found


def stack_size(runs: int) -> int:
    """How many fits to solve at once. It depends on nothing else, so neither do the results."""
    return min(max(_RUNS_AT_ONCE // runs, 1), _FITS_AT_ONCE)
