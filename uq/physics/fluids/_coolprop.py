"""Every call into CoolProp. It is imported only when an answer is not in the cache.

Names that reach this module come from CoolProp's own lists, never from the user, and the back end is
always spelled out here.
"""

from __future__ import annotations

import contextlib
import functools
import json
import math
import threading
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

from uq._cache import Cache
from uq.physics.fluids._fluid import ATMOSPHERE, LIQUID, SUPERCRITICAL, WATER_TO_AIR, Fluid, Liquid

# The format also covers how patches are placed and fitted.
CACHE = Cache("CoolProp", format=2)

# One state's value from its coordinates; NaN where there is none.
Sampler = Callable[..., float]

_METHODS = {
    "density": "rhomass", "viscosity": "viscosity", "conductivity": "conductivity",
    "specific_heat": "cpmass", "prandtl": "Prandtl", "enthalpy": "hmass", "entropy": "smass",
    "expansion_coefficient": "isobaric_expansion_coefficient", "surface_tension": "surface_tension",
    "saturation_temperature": "T", "saturation_pressure": "p",
}  # fmt: skip
_OF_HUMID_AIR = {
    "volume": "Vda", "enthalpy": "Hda", "entropy": "Sda", "specific_heat": "cp", "viscosity": "mu",
    "conductivity": "k",
}  # fmt: skip
_MAY_BE_NEGATIVE = {
    "enthalpy",
    "enthalpy_by_pressure",
    "entropy",
    "entropy_by_pressure",
    "expansion_coefficient",
}
_MAY_BE_LACKING = ("viscosity", "conductivity", "prandtl")
_FAILURES = (ValueError, RuntimeError, ArithmeticError)
# CoolProp refuses an incompressible liquid below its vapour pressure, though only h and s depend on p.
_ABOVE_BOILING = 2e7
_LOCK = threading.RLock()


@contextlib.contextmanager
def _library() -> Iterator[ModuleType]:
    with _LOCK:  # CoolProp fills its shared tables on first use, and promises no thread safety
        from CoolProp import CoolProp

        yield CoolProp


def catalogue() -> dict[str, object]:
    with _library() as cp:
        fluids, oils, solutions = (
            sorted(cp.get_global_param_string(key).split(","))
            for key in ("fluids_list", "incompressible_list_pure", "incompressible_list_solution")
        )
        return {
            "fluids": {name: list(cp.get_aliases(name)) for name in fluids},
            "liquids": [name for name in oils + solutions if not name.startswith("Example")],
            "mixtures": cp.get_global_param_string("predefined_mixtures").split(","),
        }


def fluid_constants(name: str) -> dict[str, object]:
    with _library() as cp:
        state = cp.AbstractState("HEOS", name)
        state.update(cp.QT_INPUTS, 0, state.Tmin())
        p_triple = state.p()
        state.update(cp.QT_INPUTS, 0, (state.Tmin() + state.T_critical()) / 2)
        lacks = []
        for quantity in (*_MAY_BE_LACKING, "surface_tension"):
            try:
                getattr(state, _METHODS[quantity])()
            except _FAILURES as error:
                if "not available" in str(error) or "not provided" in str(error):
                    lacks.append(quantity)
        # From the fluid's definition, since the program around us may have moved CoolProp's reference state.
        anchor = json.loads(cp.get_fluid_param_string(name, "JSON"))[0]["EOS"][0]["STATES"]["hs_anchor"]
        return {
            "lacks": lacks,
            "T_min": state.Tmin(),
            "T_max": state.Tmax(),
            "T_critical": state.T_critical(),
            "p_triple": p_triple,
            "p_critical": state.p_critical(),
            "p_max": state.pmax(),
            "pure": cp.get_fluid_param_string(name, "pure") == "true",
            "anchor": [anchor["T"], anchor["rhomolar"], anchor["hmolar"]],
        }


def liquid_constants(name: str) -> dict[str, object]:
    with _library() as cp:
        state = cp.AbstractState("INCOMP", name)
        fractions = []
        if name in cp.get_global_param_string("incompressible_list_solution").split(","):
            fractions = [state.keyed_output(key) for key in (cp.ifraction_min, cp.ifraction_max)]
        known = {"T_min": state.Tmin(), "T_max": state.Tmax(), "fractions": fractions}
        liquid = Liquid(name, [], **known)
        probe = [0.1 * liquid.T_min + 0.9 * liquid.T_max, *([sum(fractions) / 2] if fractions else [])]
        lacks = [key for key in _MAY_BE_LACKING if math.isnan(incompressible(liquid, key)(*probe))]
        return {"lacks": lacks, **known}


@functools.cache
def _anchor_entropy(name: str) -> float:
    """Per mole, at the state that pins the enthalpy's zero."""
    with _library() as cp:
        return json.loads(cp.get_fluid_param_string(name, "JSON"))[0]["EOS"][0]["STATES"]["hs_anchor"][
            "smolar"
        ]


def _reader(cp: ModuleType, state: Any, fluid: Fluid, quantity: str) -> Callable[[], float]:
    read = getattr(state, _METHODS[quantity])
    if quantity not in ("enthalpy", "entropy"):
        return read
    T, density, enthalpy = fluid.anchor
    state.update(cp.DmolarT_INPUTS, density, T)
    molar = (
        enthalpy - state.hmolar() if quantity == "enthalpy" else _anchor_entropy(fluid.name) - state.smolar()
    )
    shift = molar / state.molar_mass()
    return lambda: read() + shift


def _guarded(quantity: str, sample: Sampler) -> Sampler:
    least = -math.inf if quantity in _MAY_BE_NEGATIVE else 0.0

    def guarded(*coordinates: float) -> float:
        try:
            with _LOCK:
                value = sample(*coordinates)
        except _FAILURES:
            return math.nan
        return value if least < value < math.inf else math.nan

    return guarded


def saturated(fluid: Fluid, quantity: str, phase: float, given: str) -> Sampler:
    """A function of T or of p, whichever is `given`."""
    with _library() as cp:
        state = cp.AbstractState("HEOS", fluid.name)
        read = _reader(cp, state, fluid, "enthalpy" if quantity == "latent_heat" else quantity)

    def at(x: float, quality: float = phase) -> float:
        state.update(*((cp.QT_INPUTS, quality, x) if given == "T" else (cp.PQ_INPUTS, x, quality)))
        return read()

    return _guarded(quantity, (lambda x: at(x, 1) - at(x, 0)) if quantity == "latent_heat" else at)


def single_phase(fluid: Fluid, quantity: str, phase: float) -> Sampler:
    """A function of T and p that carries on past saturation, as far as the phase can exist."""
    with _library() as cp:
        state, probe = (cp.AbstractState("HEOS", fluid.name) for _ in range(2))
        read = _reader(cp, state, fluid, quantity)
    imposed = cp.iphase_liquid if phase == LIQUID else cp.iphase_gas

    def exists(T: float, p: float) -> bool:
        # Past the spinodal the solver lands on the other phase, or on a meaningless loop of the equation
        # of state. A true metastable state is joined to saturation by mechanically stable ones.
        probe.unspecify_phase()
        probe.update(cp.QT_INPUTS, phase, T)
        if (p >= probe.p()) == (phase == LIQUID):
            return True
        start, end = probe.rhomass(), state.rhomass()
        probe.specify_phase(imposed)
        for step in range(1, 13):
            probe.update(cp.DmassT_INPUTS, start * (end / start) ** (step / 12), T)
            if probe.first_partial_deriv(cp.iP, cp.iDmass, cp.iT) <= 0:
                return False
        return True

    def frozen(T: float, p: float) -> bool:
        try:
            return state.has_melting_line() and state.melting_line(cp.iT, cp.iP, p) - 1e-3 > T
        except _FAILURES:  # the pressure is outside the melting line's range
            return False

    def at(T: float, p: float) -> float:
        hot, compressed = fluid.T_critical <= T, fluid.p_critical <= p
        only_other = (hot and not compressed) if phase == LIQUID else (compressed and not hot)
        if (only_other and phase != SUPERCRITICAL) or frozen(T, p):
            return math.nan
        impose = not (hot or compressed or phase == SUPERCRITICAL)
        state.specify_phase(imposed if impose else cp.iphase_not_imposed)
        state.update(cp.PT_INPUTS, p, T)
        return read() if not impose or exists(T, p) else math.nan

    return _guarded(quantity, at)


def incompressible(liquid: Liquid, quantity: str) -> Sampler:
    """A function of T, and of the fraction for a solution. Enthalpy and entropy are at one atmosphere."""
    with _library() as cp:
        state = cp.AbstractState("INCOMP", liquid.name)

    def mix(fraction: float) -> None:
        (state.set_volu_fractions if state.using_volu_fractions() else state.set_mass_fractions)([fraction])

    def freezing_point(fraction: float) -> float:
        mix(fraction)
        return state.keyed_output(cp.iT_freeze)

    def at(T: float, fraction: float | None = None) -> float:
        if fraction is not None:
            mix(fraction)
        state.update(cp.PT_INPUTS, _ABOVE_BOILING, T)
        if quantity == "expansion_coefficient":
            return -state.first_partial_deriv(cp.iDmass, cp.iT, cp.iP) / state.rhomass()
        read = getattr(state, _METHODS[quantity.removesuffix("_by_pressure")])
        value = read()
        if not quantity.startswith(("enthalpy", "entropy")):
            return value
        state.update(cp.PT_INPUTS, 2 * _ABOVE_BOILING, T)
        slope = (read() - value) / _ABOVE_BOILING  # exact: these models are linear in p
        return slope if quantity.endswith("_by_pressure") else value + slope * (ATMOSPHERE - _ABOVE_BOILING)

    return _guarded(quantity, freezing_point if quantity == "freezing_point" else at)


def humid_air(quantity: str) -> Sampler:
    """A function of T, p and the mole fraction of water. CoolProp fixes its zeros as ASHRAE does."""
    with _library() as cp:
        look_up = cp.HAPropsSI

    def at(T: float, p: float, water: float) -> float:
        return look_up(_OF_HUMID_AIR[quantity], "T", T, "P", p, "W", WATER_TO_AIR * water / (1 - water))

    return _guarded(quantity, at)


def vapor_pressure_in_air() -> Sampler:
    """That of saturated air, as a function of T and p: pure water's or ice's, times the enhancement factor."""
    trace = 1e-6  # any humidity that can exist, even above the boiling point
    with _library() as cp:
        return _guarded("pressure", lambda T, p: cp.HAPropsSI("P_w", "T", T, "P", p, "R", trace) / trace)


def condensate_enthalpy(is_ice: bool) -> Sampler:
    """A function of T and p, from the zero that water has in humid air."""
    with _library() as cp:
        state = cp.AbstractState("IF97", "Water")

    def of_liquid(T: float, p: float) -> float:
        state.update(cp.QT_INPUTS, 0, T)
        return state.hmass() + (p - state.p()) / state.rhomass()

    return _guarded("enthalpy", (lambda T, p: cp.HAProps_Aux("h_Ice", T, p, 0)[0]) if is_ice else of_liquid)
