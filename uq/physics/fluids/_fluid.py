"""What is known of a fluid without evaluating a state."""

from __future__ import annotations

from dataclasses import dataclass

# Phases are numbers so that a column of them can hold NaN. The first two equal the vapour quality.
LIQUID, VAPOR, SUPERCRITICAL = 0.0, 1.0, 2.0
LOWEST_PRESSURE = 1e-3
ATMOSPHERE = 101325.0
HUMID_AIR = "HumidAir"
TRIPLE_POINT = 273.16  # K; of water. Up to here, humid air is saturated over ice
WATER_TO_AIR = 0.621945  # the ratio of their molar masses


@dataclass(frozen=True, eq=False)
class Fluid:
    """A fluid with an equation of state, and so with a liquid, a vapour and a critical point."""

    name: str
    lacks: list[str]
    T_min: float
    T_max: float
    T_critical: float
    p_triple: float
    p_critical: float
    p_max: float
    pure: bool  # false for blends such as Air and R410A, which boil over a range
    anchor: list[float]  # T, molar density and molar enthalpy of one state, which pin the enthalpy's zero


@dataclass(frozen=True, eq=False)
class Liquid:
    """One of CoolProp's incompressible liquids: a brine, a glycol mixture or a heat-transfer oil."""

    name: str
    lacks: list[str]
    T_min: float
    T_max: float
    fractions: list[float]  # the least and the greatest; empty unless it is a solution
