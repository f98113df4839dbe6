"""Linear algebra on one fit, or on a stack of fits at once.

In the estimators an array such as [run] or [run, constant] may have a further axis in front, for the fits of a stack.
Callers decide beforehand which fits may be stacked. Where some of them have no answer, `Unsolved` says which.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from uq.exceptions import AnalysisError, InputError

T = TypeVar("T")
_RUNS_AT_ONCE, _FITS_AT_ONCE = 20_000, 250
_FEWEST_TOGETHER = 3


class Unsolved(AnalysisError):
    """A fit has no answer. Of a stack, `members` is true for the fits concerned."""

    def __init__(self, message: str, members: np.ndarray | np.bool_ | bool = True) -> None:
        super().__init__(message)
        self.members = members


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


def in_stacks(
    solve: Callable[[np.ndarray], Sequence[T]], members: np.ndarray, size: int, fewest: int = 1
) -> list[T | None]:
    """A result for each member, or None, from stacks of `size`. None smaller than `fewest` is tried.

    The members that a stack reports as unsolved are tried alone, since a single fit searches with more care.
    """
    results: list[T | None] = [None] * len(members)
    stacks = np.split(np.arange(len(members)), range(size, len(members), size))
    while stacks:
        if len(stack := stacks.pop()) < fewest:
            continue
        try:
            with np.errstate(all="ignore"):
                for index, found in zip(stack, solve(members[stack]), strict=True):
                    results[index] = found
        except (AnalysisError, InputError, np.linalg.LinAlgError) as error:
            # LAPACK and the user's functions do not say which member failed, so any may have.
            failed = np.broadcast_to(error.members if isinstance(error, Unsolved) else True, stack.shape)
            assert failed.any()
            stacks += [stack[~failed], *stack[failed, None]] if len(stack) > 1 else []
    return results


def groups_in_stacks(
    solve: Callable[[np.ndarray], Sequence[T]], groups: Sequence[np.ndarray]
) -> dict[int, T]:
    """`solve` is given the rows, [group, run], of groups of one size. Results are keyed by each group's first row.

    A group that fails, or has too few of its size, is left out, to be solved alone.
    """
    found: dict[int, T] = {}
    for size in set(map(len, groups)):
        alike = np.array([rows for rows in groups if len(rows) == size])
        results = in_stacks(solve, alike, stack_size(size), _FEWEST_TOGETHER)
        found |= {row: x for row, x in zip(alike[:, 0].tolist(), results, strict=True) if x is not None}
    return found


def stack_size(runs: int) -> int:
    """How many fits to solve at once. It depends on nothing else, so neither do the results."""
    return min(max(_RUNS_AT_ONCE // runs, 1), _FITS_AT_ONCE)
