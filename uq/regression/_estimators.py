"""The estimators that `method` and `likelihood` name, each with its solver and its text for a report's methods."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from uq._stacks import Unsolved, each_run, norm
from uq.exceptions import AnalysisError
from uq.regression._least_squares import Step
from uq.regression._problem import Linearised, Optimum, Problem
from uq.regression._robust import solve_robust
from uq.regression._sharing import Effects
from uq.regression._weighted import solve_in_full, solve_weighted


@dataclass(frozen=True)
class Undeclared:
    """The scatter and offsets of a rig, on the scale of its problem."""

    scatter: float
    offsets: float = 0.0
    offsets_dof: float = math.inf


@dataclass(frozen=True)
class Estimator(ABC):
    scatter: bool = True  # whether a weighted fit estimates scatter beyond the declared errors
    expected: Undeclared | None = None  # for runs yet to be taken, which lie on the curve and cannot show it

    method: ClassVar[str]
    uses_errors: ClassVar[bool] = True  # whether the declared errors enter at all
    is_weighted: ClassVar[bool] = False  # whether the random ones weight the runs, or are in the scatter
    is_full: ClassVar[bool] = False  # whether the systematic ones weight them too
    is_robust: ClassVar[bool] = False  # whether outliers lose weight; then there are no offsets or stacks

    def errors_of(self, problem: Problem) -> list[Effects]:
        return problem.errors if self.uses_errors else [{} for _ in problem.columns]

    def carries(self, is_per_run: bool) -> bool:
        """Whether a declared error is propagated to the results. `is_per_run` if it is drawn for each run alone."""
        return self.is_weighted or (self.uses_errors and not is_per_run)

    def check(self, point: Linearised) -> None:  # noqa: B027
        """Refuse runs that this estimator cannot weight."""

    @abstractmethod
    def solve(
        self, problem: Problem, point: Linearised, step: Step, scale: np.ndarray
    ) -> tuple[Problem, Optimum]:
        """From the least-squares fit at `point`, whose weights are 1/`scale`². The problem comes back as solved."""

    @abstractmethod
    def title(self, has_errors: bool) -> str: ...

    @abstractmethod
    def sentences(self, has_noisy_x: bool) -> Iterator[str]:
        """For the report's methods."""


def _least_squares(point: Linearised, step: Step, scale: np.ndarray) -> Optimum:
    dof = scale.shape[-1] - point.theta.shape[-1]
    size = norm(point.residual / scale) / math.sqrt(dof)
    sigma = each_run(size) * scale
    return Optimum(point, step, sigma, dof, size, step.influence * sigma[..., None, :])


class Ordinary(Estimator):
    """Ordinary least squares. With offsets, a mixed model (Kackar and Harville, J. Am. Stat. Assoc. 79 (1984) 853)."""

    method, uses_errors = "ols", False

    def solve(
        self, problem: Problem, point: Linearised, step: Step, scale: np.ndarray
    ) -> tuple[Problem, Optimum]:
        if problem.blocks and not point.is_exact:
            return problem, solve_weighted(problem, point, scale, self.errors_of(problem), scatter=True)
        return problem, _least_squares(point, step, scale)

    def title(self, has_errors: bool) -> str:
        return "Ordinary least squares" + " (the declared errors are not used)" * has_errors

    def sentences(self, has_noisy_x: bool) -> Iterator[str]:
        yield (
            "Ordinary least squares takes its intervals from the scatter of the runs alone, so they leave out "
            "every systematic error."
        )


class Robust(Estimator):
    """Huber's M-estimate, and then Tukey's biweight (Huber, Robust Statistics, 1981)."""

    method, is_robust = "robust", True

    def solve(
        self, problem: Problem, point: Linearised, step: Step, scale: np.ndarray
    ) -> tuple[Problem, Optimum]:
        if point.is_exact:
            return problem, _least_squares(point, step, scale)
        return problem, solve_robust(problem, point, scale, problem.errors)

    def title(self, has_errors: bool) -> str:
        return "Robust (Tukey's biweight)"

    def sentences(self, has_noisy_x: bool) -> Iterator[str]:
        yield "A robust fit gives distant runs little weight, by Tukey's biweight (Huber 1981)."


class Weighted(Estimator):
    """Generalised least squares with random errors in all variables (York et al., Am. J. Phys. 72 (2004) 367).

    Extra scatter is that of Paule and Mandel, J. Res. Natl. Bur. Stand. 87 (1982) 377.
    """

    method, is_weighted = "weighted", True
    likelihood: ClassVar[str] = (
        "The projected likelihood was used, which is uq's own: systematic errors are carried through the estimate "
        "as in the GUM, so they neither average out nor are corrected by a misfit of the model."
    )

    def check(self, point: Linearised) -> None:
        if not point.declared.any():
            if not self.scatter:
                raise AnalysisError(
                    "no random error is declared, so with scatter = false nothing weights the runs"
                )
        elif point.own.ndim > 1 and not point.own.all():
            raise Unsolved("some runs have no random error of their own", ~point.own.all(axis=-1))

    def solve(
        self, problem: Problem, point: Linearised, step: Step, scale: np.ndarray
    ) -> tuple[Problem, Optimum]:
        if point.declared.any() or (problem.blocks and not point.is_exact):
            return problem, solve_weighted(problem, point, scale, problem.errors, self.scatter)
        return problem, _least_squares(point, step, scale)

    def title(self, has_errors: bool) -> str:
        return "Weighted by the declared errors" + " and extra scatter" * self.scatter

    def sentences(self, has_noisy_x: bool) -> Iterator[str]:
        yield "A weighted fit weights each run by its declared random errors, in all variables (York et al. 2004)."
        yield self.likelihood
        if self.scatter:
            yield (
                "Scatter beyond the declared errors was added until χ² fell to its degrees of freedom (Paule and "
                "Mandel 1982). Two adjustments are uq's own: χ² allows for the curvature that systematic errors can "
                "add, and the Welch–Satterthwaite degrees of freedom count the scatter as a difference of two "
                "variances."
            )
        if self.scatter and has_noisy_x:
            yield (
                "The flattening of a slope by errors in x was taken out by the method of moments (Fuller 1987), and "
                "such intervals are Fieller's (1954)."
            )


class FullLikelihood(Weighted):
    """With the systematic errors in the covariance too (Aitken, Proc. R. Soc. Edinburgh 55 (1936) 42)."""

    is_full = True
    likelihood = (
        "The full likelihood was used: the runs may correct the systematic errors that they can identify, which "
        "holds only if the model has the right shape."
    )

    def solve(
        self, problem: Problem, point: Linearised, step: Step, scale: np.ndarray
    ) -> tuple[Problem, Optimum]:
        if point.is_exact and not point.declared.any():
            return problem, _least_squares(point, step, scale)
        return solve_in_full(problem, point, scale, self.scatter)


def estimator_for(method: str, scatter: bool = True, is_full: bool = False) -> Estimator:
    """`is_full` chooses between the weighted ones."""
    kinds: tuple[type[Estimator], ...] = Ordinary, Robust, FullLikelihood if is_full else Weighted
    return {kind.method: kind for kind in kinds}[method](scatter)
