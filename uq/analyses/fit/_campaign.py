"""A fit that is ready to be run, and its curve taken as the truth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq._uncertain import Numbers, plain
from uq.analyses.common._curve_analysis import prepare_curve
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._omitted import OtherReadings
from uq.analyses.common._truth import Campaign, Truth, require_constants, undeclared_in
from uq.analyses.fit._fit import fit_groups, quoted_constants, quoted_fit
from uq.analyses.fit._keys import FitSpec
from uq.analyses.fit._result import Fit, GroupFit
from uq.analyses.fit._supply import unit_of_constant
from uq.exceptions import InputError
from uq.experiment._groups import Group
from uq.experiment._rig import Rig
from uq.propagation._model import Model
from uq.propagation._stack import Stack
from uq.regression._curve import Curve
from uq.regression._estimate import estimate
from uq.regression._estimators import Undeclared
from uq.regression._parameter import Quoted
from uq.regression._problem import Problem
from uq.units._unit import Unit


@dataclass(frozen=True)
class CurveTruth(Truth):
    curve: Curve

    @property
    def y(self) -> str:
        return self.curve.y

    def variables(self, model: Model) -> list[str]:
        return [name for name in self.curve.xs if not model.quantities[name].kind.text]

    @property
    def _values(self) -> dict[str, float]:
        return self.curve.reported(list(self.theta))

    def change(self, model: Model, noise: Numbers = 0.0) -> tuple[Any, Any]:
        y, *xs = map(plain, self.curve.observe(model))
        count, unit = len(self.curve.xs), self.curve.units[self.y]
        assumed = dict(zip(self.curve.assumed, xs[count:], strict=True))  # which may differ between groups
        fitted = self.curve.evaluate(self._values | assumed, xs[:count])
        if self.curve.relative:
            gain = fitted * np.exp(noise) / y
            return gain, unit.offset * (1 - gain)
        return 1.0, unit.scale * (fitted + noise - y)

    def _problem(self, model: Model) -> tuple[Problem, list[Any]]:
        columns = self.curve.observe(model)
        return replace(self.curve.problem(model, columns), start=self.theta), columns

    def problem(self, model: Model) -> Problem:
        return self._problem(model)[0]

    def quote(self, stack: Stack, estimation: Estimation) -> dict[str, Quoted]:
        (problem, columns), count = self._problem(stack), 1 + len(self.curve.xs)
        found = estimate(replace(problem, blocks=estimation.blocks_of(stack)), estimation.estimator)
        multipliers = self.curve.multipliers(self._values, list(map(plain, columns[1:count])))
        return quoted_constants(self.curve, found, multipliers, columns[count:], estimation.coverage)


@dataclass(frozen=True)
class FitCampaign(Campaign):
    curve: Curve
    model: Model
    groups: Sequence[Group]
    estimation: Estimation
    within: Sequence[float]

    @staticmethod
    def of(keys: FitSpec, rig: Rig) -> FitCampaign:
        curve, model, groups = prepare_curve(rig, keys, keys.bounds)
        model = model.only(curve.quantities)
        estimation = Estimation.of(rig, keys, model, bool(curve.assumed), [keys.y, *keys.x])
        return FitCampaign(curve, model, groups, estimation, keys.within)

    @property
    def constants(self) -> dict[str, Unit]:
        return {
            name: unit_of_constant(self.curve, list(self.curve.start).index(name)) for name in self.curve.free
        }

    def analyse(self, groups: Sequence[Group], others: OtherReadings | None = None) -> Fit:
        return fit_groups(self.model, self.curve, groups, self.estimation, self.within, others)

    def fitted(self, group: GroupFit) -> tuple[Truth, Model]:
        solved = solution_of(group)
        truth = CurveTruth(
            self.estimation, solved.estimate.point.theta, undeclared_in(solved.estimate), solved.curve
        )
        return truth, self.model.take(np.isin(self.model.positions, solved.positions))

    def quoted(self, group: GroupFit) -> dict[str, Quoted]:
        solved = solution_of(group)
        return quoted_fit(
            solved.curve,
            solved.constants,
            solved.estimate,
            list(map(plain, solved.columns[1:])),
            solved.coverage,
        )

    def assumed(self, values: Mapping[str, float], undeclared: Undeclared) -> Truth:
        require_constants(values, self.curve.free)
        if self.curve.form == "power" and values.get("C", 1) <= 0:
            raise InputError("C of a power law must be positive")
        theta = np.array([self.curve.working(name, values[name]) for name in self.curve.free])
        return CurveTruth(self.estimation, theta, undeclared, self.curve)
