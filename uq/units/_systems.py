"""The unit in which a result is shown, if a report asks for SI or US customary units."""

from __future__ import annotations

import functools
import math
import re
from typing import Any, Literal, NamedTuple

from uq.units._unit import TEMPERATURE, Dimension, Unit, parse_unit, si_unit

System = Literal["SI", "US"]

_US = (
    "lb", "ft", "ft^2", "ft^3", "ft/s", "lb/h", "lb/(h*ft^2)", "gal/min", "lb/ft^3", "ft^3/lb", "psi", "psi/ft",
    "lbf", "lbf/ft", "lb/(ft*h)", "ft^2/h", "Btu", "Btu/h", "Btu/(h*ft)", "Btu/(h*ft^2)", "Btu/(h*ft^3)", "Btu/lb",
    "Btu/degF", "Btu/(h*degF)", "h*degF/Btu", "Btu/(lb*degF)", "Btu/(h*ft*degF)", "Btu/(h*ft^2*degF)",
    "Btu/(h*ft^3*degF)", "h*ft^2*degF/Btu", "h*ft*degF/Btu", "ft/s^2",
)  # fmt: skip
_US_BASES = {"kg": "lb", "m": "ft", "K": "degR"}
_US_WORD = re.compile(
    r"(?<![a-z])(k?btu|lb|ft|in(?![a-z])|inch|inh|psi|deg ?[fr]|gal|gp[mh]|cfm|hp|mil(?![a-z]))", re.I
)
_ELECTRICAL = slice(4, None)  # of a dimension: amperes and moles are the same in both systems


@functools.cache
def _us_unit(dimension: Dimension) -> Unit:
    known = (unit for unit in map(parse_unit, _US) if unit.dimension == dimension)
    in_bases = re.sub(r"\b(kg|m|K)\b", lambda x: _US_BASES[x[0]], si_unit(dimension).text)
    try:
        return next(known, None) or parse_unit(in_bases)
    except ValueError:  # a rare dimension stays in SI, under its own name
        return si_unit(dimension)


def _temperature(unit: Unit, system: System, is_reading: bool | None) -> Unit:
    """Where it is not known whether a kelvin is a reading or a difference, the rankine serves for both."""
    if (unit.scale == 1) == (system == "SI"):
        return unit
    if system == "SI":
        return parse_unit("degC" if unit.offset else "K")
    if unit.offset or is_reading:
        return parse_unit("degF")
    return parse_unit("delta_degF" if unit.difference or is_reading is False else "degR")


def in_system(unit: Unit, system: System | None, is_reading: bool | None = None) -> Unit:
    """A unit that already belongs to the system stays, as kW, mm and psi do. So do times and pure numbers."""
    mass, length, _, temperature = unit.dimension[:4]
    if system is None or not (mass or length or temperature) or any(unit.dimension[_ELECTRICAL]):
        return unit
    if unit.dimension == TEMPERATURE:
        return _temperature(unit, system, is_reading)
    if system == "US":
        return (
            unit
            if _US_WORD.search(unit.text)
            else parse_unit("psig")
            if unit.gauge
            else _us_unit(unit.dimension)
        )
    if math.isclose(power := math.log10(unit.scale), round(power), abs_tol=1e-9):
        return unit
    if unit.dimension == parse_unit("Pa").dimension:
        return parse_unit("kPa (g)" if unit.gauge else "kPa")
    return si_unit(unit.dimension)


class Conversion(NamedTuple):
    """From a quantity's own unit to that in which it is shown."""

    own: Unit
    shown: Unit

    @property
    def text(self) -> str:
        return self.shown.text

    @property
    def factor(self) -> float:
        """Of a difference or an uncertainty."""
        return self.own.scale / self.shown.scale

    def __call__(self, values: Any) -> Any:
        return values if self.own is self.shown else self.shown.from_si(self.own.to_si(values))
