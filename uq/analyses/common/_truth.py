"""A fitted or assumed law taken as the truth, for simulating campaigns and for planning them."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from uq._stacks import stack_size
from uq._uncertain import Numbers, plain
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._grouped import AnyGrouped
from uq.exceptions import InputError, listing, unknown
from uq.experiment._groups import Group
from uq.propagation._model import Model
from uq.propagation._sources import SCATTER
from uq.propagation._stack import Stack
from uq.regression._estimate import OFFSET, Estimate
from uq.regression._estimators import Undeclared
from uq.regression._parameter import Quoted
from uq.regression._problem import Linearised, Problem, linearise
from uq.regression._weights import is_small
from uq.units._unit import Unit


@dataclass(frozen=True)
class Truth(ABC):
    """One group's law and the scatter about it. It is sent to workers, so it holds no runs."""

    estimation: Estimation
    theta: np.ndarray  # the constants, as they are solved for
    undeclared: Undeclared

    @property
    @abstractmethod
    def y(self) -> str:
        """The quantity that the law gives."""

    @abstractmethod
    def variables(self, model: Model) -> list[str]:
        """The quantities that an experimenter would set."""

    @abstractmethod
    def change(self, model: Model, noise: Numbers = 0.0) -> tuple[Any, Any]:
        """The factor and the shift that put y on the law, and then so much scatter off it."""

    @abstractmethod
    def quote(self, stack: Stack, estimation: Estimation) -> dict[str, Quoted]:
        """Fit each table."""

    @abstractmethod
    def problem(self, model: Model) -> Problem:
        """The fit of these runs, starting from the truth."""

    def _linearised(self, model: Model) -> tuple[Problem, Linearised]:
        problem = self.problem(model)
        return problem, linearise(problem, self.theta, list(map(plain, problem.columns[1:])), problem.errors)

    def stack_size(self, model: Model) -> int:
        """How many tables like this can be fitted at once. A stack's matrices are dense, and its weights positive."""
        (problem, point), runs = self._linearised(model), len(model.runs)
        estimator, blocks = self.estimation.estimator, self.estimation.blocks_of(model)
        matrices = (
            (problem.sharing.shared | problem.sharing.grouped).values() if estimator.uses_errors else ()
        )
        is_dense = all(isinstance(x, np.ndarray) for x in matrices)
        is_dense &= not blocks or is_small(runs, len(blocks.draws()))
        lacks_weights = estimator.is_weighted and point.declared.any() and not point.own.all()
        return stack_size(runs) if is_dense and not lacks_weights else 1

    def beyond_declared(self, model: Model) -> Self:
        """The scatter of an unweighted fit holds the declared random errors, which must not be drawn twice."""
        if self.estimation.estimator.is_weighted:
            return self
        problem, point = self._linearised(model)
        # With offsets, the scatter is found within the blocks, and so lacks what a block's runs share.
        declared = (point.own if self.estimation.blocks else point.declared) / problem.scatter_scale**2
        scatter = math.sqrt(max(self.undeclared.scatter**2 - np.mean(declared), 0))
        return replace(self, undeclared=replace(self.undeclared, scatter=scatter))

    def expected(self, stack: Stack, sizes: Mapping[str, float] | None = None) -> dict[str, Quoted]:
        """The intervals that runs at these readings would give. `sizes` may scale the scatter and the offsets."""
        sizes, own = sizes or {}, self.undeclared
        own = replace(
            own, scatter=own.scatter * sizes.get(SCATTER[0], 1), offsets=own.offsets * sizes.get(OFFSET, 1)
        )
        estimation = replace(self.estimation, estimator=replace(self.estimation.estimator, expected=own))
        with np.errstate(all="ignore"):
            return self.quote(replace(stack, changed=(self.y, *self.change(stack))), estimation)


def undeclared_in(found: Estimate) -> Undeclared:
    offsets = found.optimum.offsets
    return Undeclared(
        float(found.optimum.scatter), *((float(offsets.size), float(offsets.dof)) if offsets else ())
    )


class Campaign(ABC):
    """A fit or a Wilson plot that is ready to be run: its runs, their groups, and how they are estimated."""

    model: Model
    groups: Sequence[Group]
    estimation: Estimation

    @property
    @abstractmethod
    def constants(self) -> dict[str, Unit]:
        """The free ones, with the units of those that have a plain one."""

    @abstractmethod
    def analyse(self, groups: Sequence[Group]) -> AnyGrouped: ...

    @abstractmethod
    def fitted(self, group: Any) -> tuple[Truth, Model]:
        """What a successful group found, and the runs that it used."""

    @abstractmethod
    def quoted(self, group: Any) -> dict[str, Quoted]:
        """The free constants of a successful group."""

    @abstractmethod
    def assumed(self, values: Mapping[str, float], undeclared: Undeclared) -> Truth:
        """From the value of each free constant, as a table would show it."""


def require_constants(values: Mapping[str, float], names: Sequence[str]) -> None:
    for name in values:
        if name not in names:
            raise unknown("free constant", name, names)
    if missing := [name for name in names if name not in values]:
        raise InputError(f"it needs a value for {listing(missing)} too")
