"""CoolProp's humid air (ASHRAE RP-1485), as functions of T, p and `water`, the mole fraction of water vapour.

They are smooth through saturation and through dry air, so that an error may carry a state past either.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.physics.fluids import _coolprop
from uq.physics.fluids._axis import Axis
from uq.physics.fluids._fluid import TRIPLE_POINT, WATER_TO_AIR
from uq.physics.fluids._invert import invert
from uq.physics.fluids._table import Table

T_MIN, T_MAX = 173.15, 623.15
P_MIN, P_MAX = 1e3, 1e7
MOST_WATER = 0.94  # CoolProp ends at 10 kg of water for each of dry air

_MELTED = TRIPLE_POINT + 1e-10
_GAS_CONSTANT = 8.314472 / 0.028966  # of dry air, as RP-1485 has it
_PRESSURES = Axis(P_MIN, P_MAX, 1.0)
# A property is tabulated at these shares of `_span`, and is a polynomial between them and a little beyond.
_NODES = ((1 - np.cos(np.linspace(0, np.pi, 7))) / 2).tolist()
_BEYOND = 0.25
_PER_DRY_AIR = ("volume", "enthalpy", "entropy", "specific_heat")


def _temperatures(low: float, high: float) -> Axis:
    return Axis(low, high, 1 / 8)


def _span(T: Any, p: Any) -> Any:
    """The greatest mole fraction that is tabulated: about twice that of saturation, by Tetens' formula."""
    return MOST_WATER * np.tanh((1222 * np.exp(17.27 * (T - 273.15) / (T - 35.85)) + 500) / p)


def _mixing(water: Value) -> Value:
    """The entropy of mixing for each mole, over the molar mass of air. Its slope in dry air is infinite."""
    x = plain(water)
    log = np.log(np.where(x == 0, 1.0, x))
    x_log_x: Value = x * log
    if terms := terms_of(water):
        slope = np.where(x == 0, -np.inf, log + 1)
        x_log_x = Uncertain(
            x * log, {key: np.where(term == 0, 0.0, slope) * term for key, term in terms.items()}
        )
    return -_GAS_CONSTANT * (x_log_x + (1 - water) * np.log1p(-water))


def _sampler(quantity: str, node: float) -> _coolprop.Sampler:
    """For each mole of the mixture, and without the entropy of mixing, a property is nearly linear in `water`."""
    sample = _coolprop.humid_air(quantity)

    def at(T: float, p: float) -> float:
        water = node * float(_span(T, p))
        value = sample(T, p, water) * (1 - water if quantity in _PER_DRY_AIR else 1)
        return value - float(plain(_mixing(water))) if quantity == "entropy" else value

    return at


@functools.cache
def _table(quantity: str, node: float) -> Table:
    axes = [_temperatures(T_MIN, T_MAX), _PRESSURES]
    return Table(f"HumidAir {quantity} at {node:.6f}", axes, functools.partial(_sampler, quantity, node))


@functools.cache
def _condensed(quantity: str, is_ice: bool) -> Table:
    axis = _temperatures(T_MIN, TRIPLE_POINT) if is_ice else _temperatures(_MELTED, T_MAX)
    of_enthalpy = functools.partial(_coolprop.condensate_enthalpy, is_ice)
    sampler = of_enthalpy if quantity == "enthalpy" else _coolprop.vapor_pressure_in_air
    return Table(f"HumidAir {quantity} of {'ice' if is_ice else 'water'}", [axis, _PRESSURES], sampler)


def _of_condensate(quantity: str, T: Value, p: Value) -> Any:
    is_ice = plain(T) < _MELTED
    ice, water = (_condensed(quantity, x) for x in (True, False))
    if not np.any(is_ice):
        return water(T, p)
    return np.where(is_ice, ice(np.minimum(T, TRIPLE_POINT), p), water(T, p))


def saturation(T: Value, p: Value) -> Any:
    """The mole fraction of saturated air. It exceeds 1 above the boiling point."""
    return _of_condensate("pressure", T, p) / p


def humidity_ratio(water: Value) -> Any:
    return WATER_TO_AIR * water / (1 - water)


def mole_fraction(W: Value) -> Any:
    return W / (WATER_TO_AIR + W)


def tabulated(quantity: str, T: Value, p: Value, water: Value) -> Any:
    """Volume, enthalpy, entropy and specific heat for a kilogram of dry air; viscosity and conductivity."""
    share = water / _span(T, p)
    share = share * np.where((np.abs(plain(share) - 0.5) <= 0.5 + _BEYOND) & (plain(water) < 1), 1.0, np.nan)
    # Newton's divided differences, then Horner's rule.
    terms = [_table(quantity, node)(T, p) for node in _NODES]
    for order in range(1, len(_NODES)):
        for i in reversed(range(order, len(_NODES))):
            terms[i] = (terms[i] - terms[i - 1]) / (_NODES[i] - _NODES[i - order])
    value = terms.pop()
    for term, node in zip(terms[::-1], _NODES[-2::-1], strict=True):
        value = value * (share - node) + term
    if quantity == "entropy":
        value = value + _mixing(water)
    return value / (1 - water) if quantity in _PER_DRY_AIR else value


def _root(rising: Callable[..., Value], given: tuple[Value, ...], start: Any, low: Any, high: Any) -> Any:
    """The x at which rising(x, *given) is zero, with the errors that the implicit function theorem gives it."""
    readings = [plain(x) for x in given]
    start = np.broadcast_to(start, np.broadcast(start, *readings).shape)
    x, slope = invert(lambda x: rising(x, *readings), 0.0, start, low, high)
    return x - rising(x, *given) / slope


def _temperature(rising: Callable[..., Value], given: tuple[Value, ...], guess: Any) -> Any:
    """Of water if there is such a root, and otherwise of ice."""
    is_ice = rising(_MELTED, *map(plain, given)) > 0
    low, high = np.where(is_ice, T_MIN, _MELTED), np.where(is_ice, TRIPLE_POINT, T_MAX)
    return _root(rising, given, np.clip(guess, low, high), low, high)


def _tetens(vapor_pressure: Any) -> Any:
    """Roughly the dew point."""
    log = np.log(vapor_pressure / 611) / 17.27
    return (273.15 - 35.85 * log) / (1 - log)


def dew_point(p: Value, water: Value) -> Any:
    def excess(T: Value, p: Value, water: Value) -> Value:
        return np.log(saturation(T, p) / water)

    return _temperature(excess, (p, water), _tetens(plain(p) * plain(water)))


def _saturated_heat(bulb: Value, p: Value) -> tuple[Any, Any]:
    """h − W h_w of air saturated at the bulb, which adiabatic saturation conserves; and h_w, the bulb's water's."""
    water, h_w = saturation(bulb, p), _of_condensate("enthalpy", bulb, p)
    return tabulated("enthalpy", bulb, p, water) - humidity_ratio(water) * h_w, h_w


def wet_bulb(T: Value, p: Value, water: Value) -> Any:
    """The temperature of adiabatic saturation."""

    def excess(bulb: Value, p: Value, h: Value, W: Value) -> Value:
        heat, h_w = _saturated_heat(bulb, p)
        return heat - (h - W * h_w)

    def roughly(bulb: Value, T: Value, p: Value, W: Value) -> Value:
        """The psychrometer's equation for ideal gases, which is far quicker."""
        water = saturation(bulb, p)
        evaporated = (WATER_TO_AIR * water - W * (1 - water)) * (2.501e6 - 2326 * (bulb - 273.15))
        return evaporated - (1006 + 1860 * W) * (T - bulb) * (1 - water)

    W = humidity_ratio(water)
    start = np.minimum(plain(T), _tetens(plain(p)))
    guess = _root(roughly, (plain(T), plain(p), plain(W)), start, T_MIN, T_MAX)
    return _temperature(excess, (p, tabulated("enthalpy", T, p, water), W), guess)


def from_wet_bulb(T: Value, p: Value, bulb: Value) -> Any:
    """The mole fraction."""

    def excess(grams: Value, T: Value, p: Value, heat: Value, h_w: Value) -> Value:
        return tabulated("enthalpy", T, p, mole_fraction(grams / 1000)) - grams / 1000 * h_w - heat

    heat, h_w = _saturated_heat(bulb, p)
    t = plain(T) - 273.15
    ideal = (plain(heat) - 1006 * t) / (2.501e6 + 1860 * t - plain(h_w))
    # In grams for each kilogram, the tolerances of a temperature suit the humidity ratio too.
    return mole_fraction(_root(excess, (T, p, heat, h_w), 1000 * ideal, -np.inf, np.inf) / 1000)
