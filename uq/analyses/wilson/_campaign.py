"""A Wilson plot that is ready to be run, and its resistances taken as the truth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq._uncertain import Numbers
from uq.analyses.common._each_group import grouped_model
from uq.analyses.common._estimation import Estimation
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._omitted import OtherReadings
from uq.analyses.common._truth import Campaign, Truth, require_constants, undeclared_in
from uq.analyses.wilson._forms import exact_in
from uq.analyses.wilson._groups import wilson_groups
from uq.analyses.wilson._intervals import quoted_constants
from uq.analyses.wilson._keys import WilsonSpec
from uq.analyses.wilson._resistances import Law, Readings, Resistances, side_constants
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.analyses.wilson._sides import make_resistances
from uq.analyses.wilson._solve import problem_of, scale_of_scatter, solve
from uq.exceptions import InputError
from uq.experiment._groups import Group
from uq.experiment._rig import Rig
from uq.formulas._tree import names_in
from uq.propagation._model import Model
from uq.propagation._stack import Stack
from uq.regression._estimators import Undeclared
from uq.regression._parameter import Quoted
from uq.regression._problem import Problem
from uq.units._unit import Unit, parse_unit


@dataclass(frozen=True)
class ResistanceTruth(Truth):
    resistances: Resistances

    @property
    def y(self) -> str:
        return self.resistances.overall

    def variables(self, model: Model) -> list[str]:
        """For each side, what varies most in its law. A film follows the heat flux, which is not set."""
        values, flux = model.evaluate().values, self.resistances.heat_flux
        found = []
        for side in self.resistances.sides:
            names = [x for x in names_in(side.shape) or names_in(side.factor) if x in model.quantities]
            ranges = {
                x: np.ptp(values[x]) / np.abs(values[x]).mean()
                for x in names
                if not (model.quantities[x].kind.text or model.quantities[x].kind.is_reading)
                and np.any(values[x])
            }
            widest = max(ranges, key=ranges.__getitem__, default=None)
            if widest and not (flux and widest in names_in(flux) and side.needs_wall and side.hot):
                found.append(widest)
        return list(dict.fromkeys(found))

    def _on_the_law(self, model: Model) -> tuple[Readings, list[Law], np.ndarray, Numbers]:
        """Also the total resistance, and the scale of the scatter in that."""
        readings, constants = (
            Readings(model, self.resistances, {}),
            side_constants(self.resistances, list(self.theta)),
        )
        laws, total = readings.laws(constants), readings.wall.value
        for law, (b, exponent) in zip(laws, constants.values(), strict=True):
            total = total + b * law.per_b(exponent).value
        return readings, laws, total, scale_of_scatter(readings, laws, self.estimation, total)

    def change(self, model: Model, noise: Numbers = 0.0) -> tuple[Any, Any]:
        readings, _, total, scale = self._on_the_law(model)
        return readings.total.value / (total + noise * scale), 0.0

    def problem(self, model: Model) -> Problem:
        readings, laws, _, scale = self._on_the_law(model)
        return problem_of(readings, laws, self.theta, scale)

    def quote(self, stack: Stack, estimation: Estimation) -> dict[str, Quoted]:
        return quoted_constants(solve(Readings(stack, self.resistances), estimation, self.theta))


@dataclass(frozen=True)
class WilsonCampaign(Campaign):
    resistances: Resistances
    model: Model
    groups: Sequence[Group]
    estimation: Estimation

    @staticmethod
    def of(keys: WilsonSpec, rig: Rig) -> WilsonCampaign:
        reduction = rig.reduction.copy()
        resistances = make_resistances(reduction, keys)
        model, groups = grouped_model(rig, reduction, keys, resistances.quantities)
        estimation = Estimation.of(rig, keys, model, any(side.uncertain for side in resistances.sides))
        exact = exact_in(reduction, resistances, model)
        return WilsonCampaign(replace(resistances, exact=exact), model, groups, estimation)

    @property
    def constants(self) -> dict[str, Unit]:
        units = {x.constant: x.C_unit for x in self.resistances.sides if not x.varies}
        return {name: parse_unit(units.get(name, "")) for name in self.resistances.unknowns}

    def analyse(self, groups: Sequence[Group], others: OtherReadings | None = None) -> WilsonPlot:
        return wilson_groups(self.model, self.resistances, groups, self.estimation, others)

    def fitted(self, group: GroupWilson) -> tuple[Truth, Model]:
        solved = solution_of(group).solution
        truth = ResistanceTruth(
            self.estimation, solved.theta, undeclared_in(solved.estimate), self.resistances
        )
        return truth, solved.readings.model

    def quoted(self, group: GroupWilson) -> dict[str, Quoted]:
        with np.errstate(all="ignore"):
            return quoted_constants(solution_of(group).solution)

    def assumed(self, values: Mapping[str, float], undeclared: Undeclared) -> Truth:
        require_constants(values, names := self.resistances.unknowns)
        if wrong := [name for name in names if name.endswith(".C") and values[name] <= 0]:
            raise InputError(f"{wrong[0]} must be positive")
        theta = [1 / values[name] if name.endswith(".C") else values[name] for name in names]
        return ResistanceTruth(self.estimation, np.array(theta), undeclared, self.resistances)
