"""A property of one fluid in one phase, on floats, arrays or uncertain columns."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Value, plain
from uq.exceptions import InputError
from uq.physics.fluids import _coolprop, _r113
from uq.physics.fluids._axis import Axis
from uq.physics.fluids._fluid import ATMOSPHERE, LIQUID, LOWEST_PRESSURE, SUPERCRITICAL, VAPOR, Fluid, Liquid
from uq.physics.fluids._names import as_table, find_fluid, find_phase
from uq.physics.fluids._table import Table

OF_SATURATION = (
    "latent_heat", "surface_tension", "saturation_temperature", "saturation_pressure", "critical_pressure",
)  # fmt: skip

ON_THE_LINE = 1e-5  # of the pressure

# The widest patch: 13 % in temperature, a factor e in pressure, a fifth in the fraction of a solution.
_temperatures = functools.partial(Axis, width=1 / 8)
_pressures = functools.partial(Axis, width=1.0)
_fractions = functools.partial(Axis, width=0.2, logarithmic=False)


@functools.cache
def saturated(fluid: Fluid, quantity: str, phase: float, given: str) -> Table:
    if given == "T":
        axis = _temperatures(fluid.T_min, fluid.T_critical)
    else:
        axis = _pressures(fluid.p_triple, fluid.p_critical)
    sampler = functools.partial(_coolprop.saturated, fluid, quantity, phase, given)
    return Table(f"{fluid.name} {quantity}, phase {phase:g} saturated at {given}", [axis], sampler)


@functools.cache
def _single_phase(fluid: Fluid, quantity: str, phase: float) -> Table:
    axes = [_temperatures(fluid.T_min, fluid.T_max), _pressures(LOWEST_PRESSURE, fluid.p_max)]
    sampler = functools.partial(_coolprop.single_phase, fluid, quantity, phase)
    return Table(f"{fluid.name} {quantity}, phase {phase:g}", axes, sampler)


@functools.cache
def incompressible(liquid: Liquid, quantity: str) -> Table:
    axes = [] if quantity == "freezing_point" else [_temperatures(liquid.T_min, liquid.T_max)]
    axes += [_fractions(*liquid.fractions)] if liquid.fractions else []
    sampler = functools.partial(_coolprop.incompressible, liquid, quantity)
    return Table(f"INCOMP::{liquid.name} {quantity}", axes, sampler)


@dataclass(slots=True)
class State:
    """The arguments of a call for runs that share a fluid and a stated phase. None is 'not given'."""

    fluid: Fluid | Liquid
    T: Any
    p: Any
    stated: float | None
    fraction: Any

    @property
    def has_phase_to_find(self) -> bool:
        return isinstance(self.fluid, Fluid) and self.T is not None and self.p is not None


def from_mazzone(quantity: str, fluid: Fluid | Liquid) -> bool:
    return fluid.name == _r113.NAME and quantity in _r113.QUANTITIES


def read_state(
    quantity: str, name: str, T: Value | None, p: Value | None, phase: str | None, fraction: Value | None
) -> State:
    """Look up the names, and refuse a call that has no answer whatever the numbers."""
    fluid, named_fraction = find_fluid(name, fraction is not None)
    stated = None if phase is None else find_phase(phase)
    if from_mazzone(quantity, fluid):
        if stated == VAPOR:
            raise InputError(
                f"{quantity} of R113 is known for the liquid only; give the vapour's as an input, or {as_table(name)}"
            )
    elif quantity in fluid.lacks:
        raise InputError(
            f"CoolProp has no {quantity} for {fluid.name}; give it as an input, or {as_table(name)}"
        )
    if isinstance(fluid, Liquid):
        if quantity in OF_SATURATION or stated == VAPOR:
            what = "vapour" if stated == VAPOR else quantity
            raise InputError(f"{fluid.name} is modelled as a liquid only, with no {what}")
        if T is None:
            raise InputError(f"{quantity} of {fluid.name} needs T, as in {quantity}('{name}', T)")
    check_arguments(quantity, name, T, p)
    if isinstance(fluid, Liquid) and fluid.fractions:
        if named_fraction is None and fraction is None:
            raise InputError(
                f"{fluid.name} is a solution and needs its fraction, as in '{fluid.name}-30%' or fraction=0.3"
                + ("; the pure glycol is 'PropyleneGlycol'" if fluid.name == "MPG" else "")
            )
        if named_fraction is not None and is_given(fraction):
            raise InputError(f"the fraction is given twice; write '{fluid.name}' in place of '{name}'")
    elif is_given(fraction):
        raise InputError(f"{fluid.name} is not a solution such as 'MEG', so it takes no fraction")
    return State(fluid, T, p, stated, fraction if named_fraction is None else named_fraction)


def check_arguments(quantity: str, name: str, T: Value | None, p: Value | None) -> None:
    if quantity == "latent_heat" and (T is None) == (p is None):
        raise InputError(
            f"latent_heat needs either T or p, as in latent_heat('{name}', T) or latent_heat('{name}', p=p)"
        )
    if T is None and p is None and quantity != "critical_pressure":
        raise InputError(
            f"{quantity} needs T or p for a saturated state, or both: {quantity}('{name}', T, p)"
        )


def is_given(fraction: Value | None) -> bool:
    # In a table of several fluids, the runs that need no fraction have an empty cell or 0.
    return fraction is not None and bool(np.any(np.abs(plain(fraction)) > 0))


def natural_phase(fluid: Fluid, T: Numbers, p: Numbers) -> np.ndarray:
    """The stable phase; NaN between the dew and bubble points of a blend."""
    hot = np.greater_equal(T, fluid.T_critical)
    bubble = saturated(fluid, "saturation_pressure", LIQUID, "T")(T)
    dew = bubble if fluid.pure else saturated(fluid, "saturation_pressure", VAPOR, "T")(T)
    # On the saturation line itself, rounding must not decide the phase.
    phase = np.where(
        p >= bubble * (1 - ON_THE_LINE), LIQUID, np.where(p <= dew * (1 + ON_THE_LINE), VAPOR, np.nan)
    )
    return np.where(hot, np.where(p >= fluid.p_critical, SUPERCRITICAL, VAPOR), phase) if hot.any() else phase


def phase_of(state: State) -> Numbers:
    """The phase to evaluate in: the stated one, or else the one at these readings."""
    if not (state.has_phase_to_find and isinstance(state.fluid, Fluid)):
        return state.stated or LIQUID
    fluid, T, p = state.fluid, plain(state.T), plain(state.p)
    if state.stated is None:
        return natural_phase(fluid, T, p)
    beyond = np.logical_and(fluid.T_critical <= T, fluid.p_critical <= p)
    return np.where(beyond, SUPERCRITICAL, state.stated) if beyond.any() else state.stated


def evaluate(quantity: str, state: State, phase: float) -> Value:
    fluid, T, p = state.fluid, state.T, state.p
    if isinstance(fluid, Liquid):
        return _of_liquid(quantity, fluid, state)
    if quantity == "critical_pressure":
        return np.float64(fluid.p_critical)
    if from_mazzone(quantity, fluid):
        return _of_r113(quantity, fluid, state, phase)
    if p is None:
        return saturated(fluid, quantity, phase, "T")(T)
    if T is None:
        return saturated(fluid, quantity, phase, "p")(p)
    return _single_phase(fluid, quantity, phase)(T, p)


def if_positive(p: Value) -> np.ndarray:
    """A factor that makes an unusable pressure fail the state, also where the model ignores pressure."""
    return np.where((plain(p) > 0) & (plain(p) < np.inf), 1.0, np.nan)


def _of_liquid(quantity: str, liquid: Liquid, state: State) -> Value:
    where = (state.T, state.fraction) if liquid.fractions else (state.T,)
    value = incompressible(liquid, quantity)(*where)
    if state.p is None:
        return value
    if quantity in ("enthalpy", "entropy"):
        value = value + incompressible(liquid, f"{quantity}_by_pressure")(*where) * (state.p - ATMOSPHERE)
    return value * if_positive(state.p)


def _of_r113(quantity: str, fluid: Fluid, state: State, phase: float) -> Value:
    T = saturated(fluid, "saturation_temperature", LIQUID, "p")(state.p) if state.T is None else state.T
    if quantity == "prandtl":
        value = evaluate("specific_heat", state, phase) * _r113.viscosity(T) / _r113.conductivity(T)
    else:
        value = _r113.viscosity(T) if quantity == "viscosity" else _r113.conductivity(T)
    if phase != LIQUID:
        value = value * np.nan
    return value if state.p is None else value * if_positive(state.p)
