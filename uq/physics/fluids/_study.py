"""The fluids of one study: those that it tabulates, and the errors that it gives to properties."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from uq._uncertain import Value, plain
from uq.exceptions import InputError
from uq.physics.fluids._fluid import HUMID_AIR, LIQUID, VAPOR
from uq.physics.fluids._humid_air import OF_HUMIDITY, FromHumidAir, read_humid_air
from uq.physics.fluids._lookups import PRANDTL, FromCoolProp, FromTable
from uq.physics.fluids._names import find_fluid, identity, names_humid_air
from uq.physics.fluids._states import is_given, read_state
from uq.physics.fluids._tabulated import WORDS, Tabulated

Lookup = FromCoolProp | FromTable | FromHumidAir

SHIFTED = "saturation_temperature"  # its error is added, where that of any other property is a factor
# The properties whose errors reach another one, with the power of each.
_MADE_OF = {"prandtl": PRANDTL, "latent_heat": {"enthalpy": 1}, "dry_air_density": {"density": 1}}


class Adjustment(NamedTuple):
    """A property that has an error. The model holds it as an input of 1, or of 0 K, that each call is given."""

    quantity: str
    fluid: str
    phase: float | None

    @property
    def name(self) -> str:
        """Such as R134a.viscosity.vapor, which a formula can spell but no input can be named."""
        fluid = re.sub(r"^(?=\d)|\W+", "_", self.fluid)
        return f"{fluid}.{self.quantity}" + ("" if self.phase is None else f".{WORDS[self.phase]}")

    @property
    def unit(self) -> str:
        return "delta_degC" if self.quantity == SHIFTED else ""

    def holds_for(self, fluid: str, phase: float) -> bool:
        return self.fluid == fluid and self.phase in (None, phase)


@dataclass(frozen=True)
class Fluids:
    tables: Mapping[str, Tabulated] = field(default_factory=dict)  # by `identity`
    adjustments: Mapping[str, Adjustment] = field(default_factory=dict)  # by name
    packages: set[str] = field(default_factory=set, compare=False)  # has CoolProp once that is asked

    def table(self, name: str) -> Tabulated | None:
        return self.tables.get(identity(name)) if self.tables else None

    def is_humid_air(self, name: str) -> bool:
        return names_humid_air(name) and not self.table(name)

    def proper_name(self, name: str, has_fraction: bool = False) -> str:
        if self.is_humid_air(name):
            return HUMID_AIR
        table = self.table(name)
        return table.name if table else find_fluid(name, has_fraction)[0].name

    def lookup(
        self,
        quantity: str,
        name: str,
        T: Value | None,
        p: Value | None,
        phase: str | None,
        fraction: Value | None,
        humidity: Mapping[str, Value],
    ) -> Lookup:
        if quantity in OF_HUMIDITY or self.is_humid_air(name):
            self.packages.add("CoolProp")
            return read_humid_air(quantity, T, p, phase, fraction, humidity)
        if given := [key for key, x in humidity.items() if is_given(x)]:
            hint = "" if self.table(name) else f"; air with water vapour is '{HUMID_AIR}'"
            raise InputError(f"{name} takes no {given[0]}{hint}")
        if not (table := self.table(name)) or table.in_coolprop:
            self.packages.add("CoolProp")
        if not table:
            return FromCoolProp(quantity, name, read_state(quantity, name, T, p, phase, fraction))
        if is_given(plain(fraction)):
            raise InputError(f"{table.name} is read from {table.source}, so it takes no fraction")
        return FromTable(quantity, table, T, p, phase)

    def reaching(self, *quantities: str) -> dict[str, Adjustment]:
        """The adjustments that move these properties."""
        wanted = {part for quantity in quantities for part in (quantity, *_MADE_OF.get(quantity, ()))}
        return {name: x for name, x in self.adjustments.items() if x.quantity in wanted}

    def adjusted(
        self, value: Value, quantity: str, fluid: str, phase: float, by: Mapping[str, Value]
    ) -> Value:
        for name, x in self.reaching(quantity).items():
            if name in by and x.holds_for(fluid, phase):
                power = _MADE_OF.get(quantity, {}).get(x.quantity, 1)
                value = value + by[name] if quantity == SHIFTED else value * by[name] ** power
        return value

    def exact(self, quantity: str, fluid: str, phase: float) -> Iterator[str]:
        """What has no error in this property, each as an error's `on` would name it."""
        stated = [x for x in self.adjustments.values() if x.fluid == fluid]
        covered = {x.quantity for x in stated if x.holds_for(fluid, phase)}
        if quantity in covered or (quantity == "latent_heat" and "enthalpy" in covered):
            return
        for part in PRANDTL if quantity == "prandtl" else [quantity]:
            if part not in covered:
                is_split = phase in (LIQUID, VAPOR) and any(x.quantity == part for x in stated)
                yield f"{part}({fluid!r}" + (f", phase={WORDS[phase]!r})" if is_split else ")")
