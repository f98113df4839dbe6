"""Words for a state that failed, or that is probably not the one the user meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from uq._uncertain import plain
from uq.formulas._function import Remark
from uq.notices._notice import Notice, notice
from uq.physics.fluids import _r113
from uq.physics.fluids._fluid import LIQUID, LOWEST_PRESSURE, VAPOR, Fluid, Liquid
from uq.physics.fluids._names import false_friend, fraction_range
from uq.physics.fluids._states import (
    OF_SATURATION,
    State,
    from_mazzone,
    incompressible,
    natural_phase,
    saturated,
)

FAR = 5.0  # K past saturation: more than errors in T and p explain
# K from saturation: as much as ordinary errors in T and p; and where runs that near fall on both sides of it.
NEAR, _NEAR_IF_MIXED = 0.5, 2.0
GLIDE = 0.2  # K between a blend's bubble and dew points, beyond which it matters which is meant
_PERMANENT_GAS = 250.0  # K; a fluid with a lower critical point is usually met as a gas


def kelvins(T: float) -> str:
    return f"{T:.6g} K ({T - 273.15:.5g} °C)"


def kilopascals(p: float) -> str:
    return f"{p / 1000:.6g} kPa"


def failure(name: str, quantity: str, T: float | None, p: float | None, cause: str) -> str:
    given = [f"T = {kelvins(T)}"] if T is not None else []
    given += [f"p = {kilopascals(p)}"] if p is not None else []
    return f"{name} has no {quantity} at {' and '.join(given)}: {cause}"


def of_readings(other: float | None, p: float | None) -> str:
    """What is wrong with a pressure and another reading, whatever the fluid."""
    if any(x is not None and not math.isfinite(x) for x in (other, p)):
        return "a reading is missing or infinite"
    return "an absolute pressure must be positive" if p is not None and p <= 0 else ""


def why_failed(quantity: str, state: State, phase: float) -> str:
    """Why one run has no value."""
    fluid, T, p = state.fluid, state.T, state.p
    if cause := of_readings(T, p):
        return failure(fluid.name, quantity, T, p, cause)
    if T is not None and fluid.T_max < T and (p is not None or isinstance(fluid, Liquid)):
        cause = f"its data end at {kelvins(fluid.T_max)}"
    elif isinstance(fluid, Liquid):
        cause = _of_liquid(fluid, T, state.fraction)
    elif T is not None and fluid.T_min > T:
        cause = f"that is below {kelvins(fluid.T_min)}, where it freezes or its data end"
    elif T is None or p is None:
        cause = _of_saturation(quantity, fluid, T, p)
    else:
        cause = _of_single_phase(quantity, fluid, T, p, phase)
    if not cause and from_mazzone(quantity, fluid):
        cause = f"the equations for its liquid hold from {kelvins(_r113.T_MIN)} to {kelvins(_r113.T_MAX)}"
    return failure(fluid.name, quantity, T, p, cause or "CoolProp fails at this state")


def _of_liquid(liquid: Liquid, T: float, fraction: float) -> str:
    if liquid.fractions:
        if not liquid.fractions[0] <= fraction <= liquid.fractions[1]:
            return f"{fraction_range(liquid)}, but is {fraction:g}"
        freezing = incompressible(liquid, "freezing_point")(fraction)
        if freezing > max(T, liquid.T_min):
            return f"that is below freezing, {kelvins(freezing)} at a fraction of {fraction:g}"
    return f"its data begin at {kelvins(liquid.T_min)}" if liquid.T_min > T else ""


def _of_saturation(quantity: str, fluid: Fluid, T: float | None, p: float | None) -> str:
    advice = "" if quantity in OF_SATURATION else "; give both T and p for a single phase"
    if T is not None and fluid.T_critical <= T:
        return f"nothing is saturated above the critical point, {kelvins(fluid.T_critical)}{advice}"
    if p is not None and fluid.p_critical <= p:
        return f"nothing is saturated above the critical point, {kilopascals(fluid.p_critical)}{advice}"
    if p is not None and fluid.p_triple > p:
        return f"that is below {kilopascals(fluid.p_triple)}, where it freezes or its data end"
    return ""


def _of_single_phase(quantity: str, fluid: Fluid, T: float, p: float, phase: float) -> str:
    if not LOWEST_PRESSURE <= p <= fluid.p_max:
        return f"its data run from {kilopascals(LOWEST_PRESSURE)} to {kilopascals(fluid.p_max)}"
    if phase == LIQUID and fluid.T_critical <= T:
        return f"there is no liquid above the critical point, {kelvins(fluid.T_critical)}"
    bubble, dew = (saturated(fluid, "saturation_pressure", side, "T")(T) for side in (LIQUID, VAPOR))
    if math.isnan(phase) and dew < p < bubble:
        return f"it is two-phase between {kilopascals(dew)} and {kilopascals(bubble)}"
    if from_mazzone(quantity, fluid):
        return "" if phase == LIQUID else "it is not liquid there, and only the liquid's is known"
    if (phase == LIQUID and p < bubble) or (phase == VAPOR and p > dew):
        word, limit = ("liquid", bubble) if phase == LIQUID else ("vapour", dew)
        return f"no {word} exists so far from the saturation pressure, {kilopascals(limit)}"
    return "it is solid there, or CoolProp fails at this state" if p > fluid.p_critical else ""


def doubts(quantity: str, name: str, state: State) -> Iterator[Remark]:
    """Remarks on the readings, each with the runs that it concerns."""
    fluid, T, p = state.fluid, plain(state.T), plain(state.p)
    if T is None and p is None:
        return
    given = ~np.isnan(p if T is None else T)
    if not isinstance(fluid, Fluid):
        if remark := false_friend(name, fluid):
            yield remark, given
    elif quantity in OF_SATURATION:
        if not fluid.pure and state.stated is None and quantity.startswith("saturation"):
            yield _of_glide(fluid, T, p)
    elif state.has_phase_to_find:
        yield _near_saturation(fluid, T, p) if state.stated is None else _far_side(fluid, T, p, state.stated)
    elif T is None and fluid.T_critical < _PERMANENT_GAS and state.stated != LIQUID:
        said = notice(
            "phase-assumed",
            "{name} with p alone is saturated, below {critical}. For the gas give T as well; for the saturated "
            "fluid, state phase='liquid' or give its saturation temperature as T.",
            name=fluid.name,
            critical=kelvins(fluid.T_critical),
        )
        yield said, given
    elif state.stated is None and name.casefold() == "steam":
        said = notice(
            "phase-assumed",
            "'steam' with T or p alone is saturated liquid water; state phase='vapor', or phase='liquid' for the "
            "condensate.",
        )
        yield said, given


def _of_glide(fluid: Fluid, T: np.ndarray | None, p: np.ndarray | None) -> Remark:
    pressure = saturated(fluid, "saturation_pressure", LIQUID, "T")(plain(T)) if p is None else p
    bubble, dew = (
        saturated(fluid, "saturation_temperature", side, "p")(pressure) for side in (LIQUID, VAPOR)
    )
    return of_blend(fluid.name), np.asarray(dew - bubble > GLIDE)


def of_blend(name: str) -> Notice:
    return notice(
        "phase-assumed",
        "{name} boils over a range, and this is its bubble point. State phase='liquid' for that, or "
        "phase='vapor' for the dew point, from which superheat counts.",
        name=name,
    )


def _near_saturation(fluid: Fluid, T: np.ndarray, p: np.ndarray) -> Remark:
    def within(margin: float) -> np.ndarray:
        colder, warmer = (
            np.clip(T + step, fluid.T_min, fluid.T_critical - 1e-3) for step in (-margin, margin)
        )
        least = saturated(fluid, "saturation_pressure", LIQUID if fluid.pure else VAPOR, "T")(colder)
        most = saturated(fluid, "saturation_pressure", LIQUID, "T")(warmer)
        return (least <= p) & (p <= most) & (fluid.T_critical > T)

    margin, near = _NEAR_IF_MIXED, within(_NEAR_IF_MIXED)
    if near.any() and not {LIQUID, VAPOR} <= set(np.extract(near, natural_phase(fluid, T, p)).tolist()):
        margin, near = NEAR, within(NEAR)
    return near_saturation(fluid.name, margin), near


def near_saturation(name: str, margin: float) -> Notice:
    return notice(
        "near-saturation",
        "{name} is within {margin:g} K of saturation{in_runs}, where the readings cannot tell liquid from vapour; "
        "state phase='liquid' or phase='vapor'.",
        name=name,
        margin=margin,
    )


def _far_side(fluid: Fluid, T: np.ndarray, p: np.ndarray, stated: float) -> Remark:
    # Outside the range of saturation, its nearer end is the boundary between the phases.
    inside = np.clip(p, 1.001 * fluid.p_triple, 0.99 * fluid.p_critical)
    superheat = T - saturated(fluid, "saturation_temperature", stated, "p")(inside)
    above, below = (superheat > FAR) & (p < fluid.p_critical), (superheat < -FAR) & (p > fluid.p_triple)
    return far_side(fluid.name, stated), np.asarray(above if stated == LIQUID else below)


def far_side(name: str, stated: float) -> Notice:
    word, side = ("liquid", "above") if stated == LIQUID else ("vapour", "below")
    return notice(
        "phase-contradicted",
        "{name} is stated to be {word} but is more than {far:g} K {side} its saturation temperature{in_runs}; "
        "check T, p and the phase.",
        name=name,
        word=word,
        far=FAR,
        side=side,
    )
