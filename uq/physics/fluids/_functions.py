"""The fluid properties that formulas can call."""

from __future__ import annotations

import functools
from collections.abc import Container, Iterator, Mapping
from typing import Any

from uq.formulas._function import TEXT, Function
from uq.physics.fluids._flash import KEYS, UNITS, Flash
from uq.physics.fluids._fluid import HUMID_AIR
from uq.physics.fluids._humid_air import HUMIDITIES, MEASURES, OF_HUMIDITY
from uq.physics.fluids._property import Property
from uq.physics.fluids._study import Fluids

_Units = Mapping[str, str]
_STATE = {"T": "K", "p": "Pa", "phase": TEXT, "fraction": "", **HUMIDITIES}
# name -> (its unit, the arguments after the fluid that it needs, those that it may have)
PROPERTIES: dict[str, tuple[str, _Units, _Units]] = {
    "density": ("kg/m^3", {}, _STATE),
    "viscosity": ("Pa*s", {}, _STATE),
    "conductivity": ("W/(m*K)", {}, _STATE),
    "specific_heat": ("J/(kg*K)", {}, _STATE),
    "prandtl": ("", {}, _STATE),
    "enthalpy": ("J/kg", {}, _STATE),
    "expansion_coefficient": ("1/K", {}, _STATE),
    "latent_heat": ("J/kg", {}, {"T": "K", "p": "Pa"}),
    "surface_tension": ("N/m", {"T": "K"}, {}),
    "saturation_temperature": ("K", {"p": "Pa"}, {"phase": TEXT}),
    "saturation_pressure": ("Pa", {"T": "K"}, {"phase": TEXT}),
    "critical_pressure": ("Pa", {}, {}),
}
# The functions that a study's own may hide, and the properties whose errors each has.
STATES: dict[str, tuple[str, ...]] = {
    "temperature": ("enthalpy", "entropy", "saturation_temperature"),
    "quality": ("enthalpy", "entropy"),
    "entropy": ("entropy",),
    "dry_air_density": ("density",),
    **dict.fromkeys(MEASURES, ()),
}
# What an error can be on.
WITH_ERRORS: dict[str, tuple[str, _Units, _Units]] = {**PROPERTIES, "entropy": ("J/(kg*K)", {}, _STATE)}


def properties_behind(name: str, given: Container[str]) -> list[str]:
    """Those that a call with these arguments rests on."""
    own = () if name in ("temperature", "quality") else STATES.get(name, [name])
    return [*own, *(quantity for key, quantity in KEYS.items() if key in given)]


def fluid_functions(fluids: Fluids) -> Iterator[Function]:
    def adjustments(*quantities: str) -> dict[str, str]:
        return {name: x.unit for name, x in fluids.reaching(*quantities).items()}

    def function(name: str, own: Property | Flash, unit: str, needed: _Units, optional: _Units) -> Function:
        arguments, hold = {"fluid": TEXT, **needed, **optional}, own.hold if "fraction" in optional else None
        return Function(name, own.value, arguments, unit, frozenset(optional), own.explain, own.check, hold)

    for name, (unit, needed, optional) in WITH_ERRORS.items():
        if name in KEYS.values():
            other = {key: UNITS[key] for key in KEYS if KEYS[key] != name}
            yield function(
                name, Flash(name, fluids), unit, needed, {**optional, **other, **adjustments(*KEYS.values())}
            )
        else:
            yield function(name, Property(name, fluids), unit, needed, {**optional, **adjustments(name)})
    for name, unit, more in (
        ("temperature", "K", {"h": UNITS["h"], "fraction": "", "s": UNITS["s"], **HUMIDITIES}),
        ("quality", "", UNITS),
    ):
        yield function(name, Flash(name, fluids), unit, {"p": "Pa"}, more | adjustments(*STATES[name]))
    for name, unit in OF_HUMIDITY.items():
        own, optional = Property(name, fluids), HUMIDITIES | adjustments(name)
        hooks: list[Any] = [
            functools.partial(hook, fluid=HUMID_AIR) for hook in (own.value, own.explain, own.check, own.hold)
        ]
        yield Function(
            name, hooks[0], {"T": "K", "p": "Pa", **optional}, unit, frozenset(optional), *hooks[1:]
        )


FUNCTIONS = tuple(fluid_functions(Fluids()))
