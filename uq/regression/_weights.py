"""The covariance of residuals: a part that each run has to itself, and effects that runs share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from uq._stacks import flip
from uq._uncertain import Numbers
from uq.propagation._mixtures import scaled

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Effects on each run, [run, error]: sparse, unless it is small.
Shared: TypeAlias = "np.ndarray | csr_array"

_SMALL = 100_000


def is_small(runs: int, errors: int) -> bool:
    return errors * max(errors, runs) <= _SMALL


def joined(parts: Iterable[Shared | None]) -> Shared | None:
    """Side by side; None if there are no effects."""
    present = [part for part in parts if part is not None and part.shape[-1]]
    if not present:
        return None
    if all(isinstance(part, np.ndarray) for part in present):
        shape = np.broadcast_shapes(*(part.shape[:-1] for part in present))
        return np.concatenate([np.broadcast_to(part, (*shape, part.shape[-1])) for part in present], axis=-1)
    from scipy.sparse import csr_array, hstack

    return hstack(list(map(csr_array, present)), format="csr")


def by_run(effects: Shared, factors: Numbers) -> Shared:
    """Each run's effects times its factor."""
    if isinstance(effects, np.ndarray):
        return effects * np.asarray(factors)[..., None]
    return scaled(effects, factors)


def variance_of(effects: Shared | None) -> Any:
    return 0.0 if effects is None else (effects**2).sum(axis=-1)


@dataclass(frozen=True)
class Weights:
    """For the covariance V = diag(sigma²) + shared sharedᵀ, which is never formed."""

    sigma: np.ndarray
    shared: Shared | None = None

    @functools.cached_property
    def _scaled(self) -> Any:
        assert self.shared is not None
        return by_run(self.shared, 1 / self.sigma)

    @functools.cached_property
    def _core(self) -> tuple[Callable[[np.ndarray], np.ndarray], Any]:
        """What solves I + ZᵀZ for the scaled effects Z, and the logarithm of its determinant."""
        gram = flip(self._scaled) @ self._scaled
        if isinstance(gram, np.ndarray):
            gram += np.eye(gram.shape[-1])
            return functools.partial(np.linalg.solve, gram), np.linalg.slogdet(gram)[1]
        from scipy.sparse import eye_array
        from scipy.sparse.linalg import splu

        found = splu(
            (gram + eye_array(gram.shape[0])).tocsc(), diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        return found.solve, np.log(np.abs(found.U.diagonal())).sum()

    def __getstate__(self) -> dict[str, Any]:
        return {"sigma": self.sigma, "shared": self.shared}

    def whiten(self, x: np.ndarray) -> np.ndarray:
        """Of [run] or [run, any]. Its sum of squares is xᵀV⁻¹x.

        It holds what the likeliest shared errors leave of x, in sigmas, and then those errors themselves.
        """
        if x.ndim <= self.sigma.ndim:
            return x / self.sigma if self.shared is None else self.whiten(x[..., None])[..., 0]
        x = x / self.sigma[..., None]
        if self.shared is None:
            return x
        errors = self._core[0](flip(self._scaled) @ x)
        return np.concatenate([x - self._scaled @ errors, errors], axis=-2)

    def solve(self, x: np.ndarray) -> np.ndarray:
        """V⁻¹x, for [run]."""
        return self.whiten(x)[..., : x.shape[-1]] / self.sigma

    @property
    def log_determinant(self) -> Any:
        return 2 * np.log(self.sigma).sum(axis=-1) + (0 if self.shared is None else self._core[1])

    @functools.cached_property
    def total(self) -> np.ndarray:
        """Each residual's standard deviation."""
        return self.sigma if self.shared is None else np.sqrt(self.sigma**2 + variance_of(self.shared))
