"""The resistance model: 1/overall − wall = Σ area_ratio / (C · factor · shape^exponent).

It is solved for b = 1/C, in which it is linear. A side whose h depends on its wall temperature is
evaluated at given constants, and `_solve` iterates.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq._stacks import Unsolved
from uq._uncertain import Uncertain, Value, chain, plain, terms_of
from uq.exceptions import name_runs
from uq.formulas._evaluate import Scope
from uq.formulas._function import Remark
from uq.formulas._tree import Name, Node, Number, names_in
from uq.notices._notice import Notice, at_place
from uq.propagation._model import Model
from uq.propagation._sources import Terms
from uq.units._unit import Unit, parse_unit

WALL_TEMPERATURE = "T_wall"
ONE = Number(1.0)
_WALL_ITERATIONS = 100


@dataclass(frozen=True)
class Written:
    """A side for people: its resistance is ratio/h, and h = C · factor · shape^exponent · rest."""

    ratio: Node = ONE
    factor: Node | None = None
    shape: Node | None = None
    rest: Node | None = None
    remark: str = ""
    factor_unit: str = ""  # unless the factor is an h
    gives_h: bool = False  # whether the factor or the shape is an h


@dataclass(frozen=True)
class Side:
    """The trees give numbers: `factor` in `h_unit`, `shape` in the unit that C is reported for."""

    name: str
    h_unit: Unit
    law: str  # for people: "C·V^0.8"
    area_ratio: Node = ONE
    factor: Node = ONE
    shape: Node = ONE
    shape_label: str = ""
    shape_unit: str = ""
    exponent: float = 1.0  # the starting value, if it is fitted
    fit_exponent: bool = False
    assumed_exponent: bool = False  # stated by the user, so worth varying
    C: float | None = None  # if it is known
    C_unit: str = ""
    uncertain: Mapping[str, str] = field(default_factory=dict)  # what gives "C" or "exponent" its errors
    temperature: Node | None = None
    temperature_unit: Unit = field(default_factory=Unit)
    hot: bool = False
    is_cold: bool = False  # said to be, so it is no condensing film
    is_correlation: bool = False  # factor · shape^exponent is itself an h, so C is a pure number
    is_resistance: bool = False  # reported as R = 1/C, which may be zero
    written: Written = field(default_factory=Written)

    @property
    def needs_wall(self) -> bool:
        return (
            WALL_TEMPERATURE in (*names_in(self.factor), *names_in(self.shape))
            and self.temperature is not None
        )

    @property
    def constant(self) -> str:
        """What its constant is reported as."""
        return f"{self.name}.{'R' if self.is_resistance else 'C'}"

    @property
    def varies(self) -> bool:
        return (self.factor, self.shape) != (ONE, ONE)


@dataclass(frozen=True)
class Resistances:
    overall: str
    unit: Unit  # of overall; resistances are in its reciprocal
    sides: tuple[Side, ...]
    wall: Node | None = None
    heat_flux: Node | None = None  # on the area of `overall`; a heat rate if that is UA
    exact: tuple[str, ...] = ()  # the properties and correlations without errors
    wall_written: Node | None = None  # for people

    @property
    def quantities(self) -> list[str]:
        """The names that the model must supply."""
        names = [
            self.overall,
            *(name for tree in (self.wall, self.heat_flux) if tree for name in names_in(tree)),
        ]
        for side in self.sides:
            trees = filter(None, (side.area_ratio, side.factor, side.shape, side.temperature))
            own = WALL_TEMPERATURE if side.needs_wall else None
            names += side.uncertain.values()
            names += [name for tree in trees for name in names_in(tree) if name != own]
        return list(dict.fromkeys(names))

    @property
    def needs_wall(self) -> bool:
        """Whether wall temperatures are part of the solution."""
        return any(side.needs_wall for side in self.sides)

    @property
    def unknowns(self) -> list[str]:
        """The free constants, as they are reported. A C is solved for as its reciprocal."""
        names = [side.constant for side in self.sides if side.C is None]
        return names + [f"{side.name}.exponent" for side in self.sides if side.fit_exponent]

    def coefficients(self, theta: np.ndarray) -> dict[str, float]:
        """Each free C. It is unbounded if its resistance is not positive."""
        found = zip(self.unknowns, theta.tolist(), strict=True)
        return {name: 1 / b if b > 0 else np.inf for name, b in found if name.endswith(".C")}


@dataclass(frozen=True)
class Law:
    """One side's resistance in every run: b · weight · shape^−exponent."""

    weight: Uncertain
    shape: Uncertain

    def per_b(self, exponent: Value) -> Uncertain:
        return self.weight * self.shape**-exponent


# Each side's b and exponent, by its name.
Constants = Mapping[str, tuple[Any, Any]]


class Readings:
    """One group's runs, as the columns that the resistance model uses."""

    def __init__(self, model: Model, resistances: Resistances, draws: Terms | None = None) -> None:
        values = model.columns((name for name in resistances.quantities if name in model.quantities), draws)
        self.resistances, self.model, self.runs, self.strict = resistances, model, model.runs, draws is None
        self.scope = Scope(values, model.functions, remarks=[])
        self.total = resistances.unit.scale / values[resistances.overall]
        self.wall = self.column(resistances.wall or Number(0.0)) * resistances.unit.scale
        self.y = self.total - self.wall
        self._steady = {
            side.name: self._law(side, self.scope) for side in resistances.sides if not side.needs_wall
        }
        self._walls: dict[str, Any] = {}
        self._wall_remarks: dict[str, list[Remark]] = {}  # from each side's latest wall temperature
        self._require(values[resistances.overall].value > 0, f"{resistances.overall} is not positive")
        self._require(self.wall.value >= 0, "the wall's resistance is negative")
        self._require(self.y.value > 0, f"the wall's resistance is not less than 1/{resistances.overall}")

    def remarks(self) -> list[Notice]:
        """What the sides' functions had to say, such as a correlation used outside its range."""
        at_walls = [
            (at_place([said], name)[0], mask)
            for name, own in self._wall_remarks.items()
            for said, mask in own
        ]
        return self.model.remarks(Scope({}, remarks=[*(self.scope.remarks or ()), *at_walls]))

    def _require(self, good: np.ndarray, cause: str) -> None:
        if self.strict and not np.all(good):
            runs = name_runs(np.broadcast_to(self.runs, good.shape)[~good])
            raise Unsolved(f"{cause} in {runs}", ~good.all(axis=-1))

    def column(self, tree: Node, scope: Scope | None = None) -> Uncertain:
        value = (scope or self.scope).evaluate(tree)
        return Uncertain(np.broadcast_to(plain(value), self.model.shape), terms_of(value))

    def area(self, side: Side, scope: Scope | None = None) -> Uncertain:
        """The side's resistance for an h of 1."""
        return self.column(side.area_ratio, scope) * (self.resistances.unit.scale / side.h_unit.scale)

    def assumed(self, side: Side, key: str, scope: Scope | None = None) -> Uncertain:
        name = side.uncertain[key]
        unit = parse_unit(side.C_unit) if key == "C" and not side.varies else self.model.quantities[name].unit
        unit = unit if self.model.quantities[name].unit.text else Unit()
        return unit.from_si(self.column(Name(name), scope))

    def _law(self, side: Side, scope: Scope) -> Law:
        weight, shape = (
            self.area(side, scope) / self.column(side.factor, scope),
            self.column(side.shape, scope),
        )
        # The errors of an assumed constant count as those of a factor that is 1.
        if "exponent" in side.uncertain:
            weight = weight * shape ** (side.exponent - self.assumed(side, "exponent", scope))
        if "C" in side.uncertain:
            weight = weight * side.C / self.assumed(side, "C", scope)
        law = Law(weight, shape)
        good = (
            (law.weight.value > 0) & (law.shape.value > 0) & np.isfinite(law.weight.value + law.shape.value)
        )
        if side.needs_wall:
            self._require(
                good, f"the iteration for the wall temperature of {side.name} diverges: its h has no value"
            )
        self._require(good, f"the shape or area_ratio of {side.name} is not a positive number")
        return law

    def wall_temperature(self, side: Side, resistance: Value, scope: Scope | None = None) -> Uncertain:
        assert side.temperature and self.resistances.heat_flux
        drop = (
            np.abs(self.column(self.resistances.heat_flux, scope)) * resistance / self.resistances.unit.scale
        )
        return self.column(side.temperature, scope) + (-drop if side.hot else drop)

    def laws(self, constants: Constants | None) -> list[Law]:
        """Each side's law. Without constants, the sides are taken to share the resistance equally."""
        return [
            self._at_wall(side, constants[side.name] if constants else None)
            if side.needs_wall
            else self._steady[side.name]
            for side in self.resistances.sides
        ]

    def _at_wall(self, side: Side, constants: Any) -> Law:
        def law_at(
            temperature: Value, values: Mapping[str, Value], remarks: list[Remark] | None = None
        ) -> Law:
            scope = Scope({**values, WALL_TEMPERATURE: temperature}, self.scope.functions, remarks=remarks)
            return self._law(side, scope)

        bare = Scope({name: plain(x) for name, x in self.scope.values.items()}, self.scope.functions)
        temperature = self._walls.get(side.name)
        if temperature is None:
            temperature = self.wall_temperature(side, self.y.value / len(self.resistances.sides), bare).value
        if not constants:
            return law_at(temperature, bare.values)
        b, exponent = constants
        for _ in range(_WALL_ITERATIONS):
            # A coefficient that is not positive gives no wall temperature, but is still a result to report.
            resistance = plain(b) * law_at(temperature, bare.values).per_b(plain(exponent)).value
            previous = temperature
            temperature = self.wall_temperature(side, np.maximum(resistance, 1e-3 * self.y.value), bare).value
            if not np.any(moving := np.abs(temperature - previous) > 1e-8):
                break
        self._require(~moving, f"the iteration for the wall temperature of {side.name} diverges")
        self._walls[side.name] = temperature

        # T = g(T, errors), so dT = dg / (1 − ∂g/∂T).
        own = self._wall_remarks[side.name] = []
        law = law_at(Uncertain(temperature, {WALL_TEMPERATURE: 1.0}), self.scope.values, own)
        again = self.wall_temperature(side, np.maximum(b * law.per_b(exponent), 1e-3 * self.y.value))
        gain = 1 / (1 - again.terms.get(WALL_TEMPERATURE, 0.0))

        def closed(column: Uncertain) -> Uncertain:
            slope = column.terms.get(WALL_TEMPERATURE)
            total = column if slope is None else chain(column.value, [(column, None), (again, slope * gain)])
            return Uncertain(total.value, {k: x for k, x in total.terms.items() if k != WALL_TEMPERATURE})

        return Law(closed(law.weight), closed(law.shape))


def side_constants(resistances: Resistances, theta: Sequence[Value]) -> Constants:
    found = dict(zip(resistances.unknowns, theta, strict=True))
    return {
        side.name: (
            found[side.constant] if side.C is None else 1 / side.C,
            found.get(f"{side.name}.exponent", side.exponent),
        )
        for side in resistances.sides
    }
