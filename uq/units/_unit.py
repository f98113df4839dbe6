"""A unit as a scale, an offset and a dimension. pint supplies the three; it never touches the data."""

from __future__ import annotations

import functools
import json
import math
import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

from uq._cache import Cache
from uq.exceptions import InputError
from uq.units._spelling import GAUGE, TEMPERATURE_SCALES, respell

_BASES = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[temperature]": "K",
    "[current]": "A",
    "[substance]": "mol",
}
_LONGEST = 100
_CACHE = Cache("pint", format=1)  # loading pint takes as long as all the rest of a small study

# The exponents of the base units above.
Dimension = tuple[float, ...]
DIMENSIONLESS: Dimension = (0, 0, 0, 0, 0, 0)
TEMPERATURE: Dimension = (0, 0, 0, 1, 0, 0)

_FAMILIAR = (
    "W", "J", "N", "Pa", "V", "ohm", "Pa*s", "Pa/m", "N/m", "W/m", "W/m^2", "W/K", "K/W", "J/K", "J/kg",
    "W/(m*K)", "W/(m^2*K)", "m^2*K/W", "m*K/W", "J/(kg*K)", "W/(m^3*K)", "W/(m^2*K^4)",
)  # fmt: skip


@dataclass(frozen=True)
class Unit:
    """SI value = scale × number + offset. An uncertainty or a difference converts by `scale` alone."""

    text: str = ""
    scale: float = 1.0
    offset: float = 0.0
    dimension: Dimension = DIMENSIONLESS
    difference: bool = False  # a temperature difference, by its name
    gauge: bool = False  # a pressure above an ambient pressure that the unit does not know

    def to_si(self, number: Any) -> Any:
        scaled = number if self.scale == 1 else number * self.scale
        return scaled + self.offset if self.offset else scaled

    def from_si(self, value: Any) -> Any:
        shifted = value - self.offset if self.offset else value
        return shifted if self.scale == 1 else shifted / self.scale

    def as_difference(self) -> Unit:
        """The unit of a difference of two values in this one."""
        if not self.offset:
            return self
        return replace(self, text="delta_" + respell(self.text), offset=0.0, difference=True)

    def same_as(self, other: Unit) -> bool:
        """Whether a number means the same in both, however they are spelt."""
        return (
            (self.dimension, self.gauge) == (other.dimension, other.gauge)
            and math.isclose(self.scale, other.scale, rel_tol=1e-6)
            and math.isclose(self.offset, other.offset, abs_tol=1e-6)
        )


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _ask_pint(spelt: str) -> bytes:
    """The SI values of 0 and 1 of a unit, its dimension and its full name."""
    with warnings.catch_warnings(action="ignore"):
        unit = _registry().parse_units(spelt)
        zero, one = (float(_registry().Quantity(x, unit).to_base_units().magnitude) for x in (0.0, 1.0))
    powers = {base: float(power) for base, power in unit.dimensionality.items()}
    return json.dumps([zero, one, powers, f"{unit:C}"]).encode()


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit in pint's spelling or in the usual informal ones: deg F, GPM, W/m2K, Btu/hr-ft2-F."""
    text = text.strip()
    if text in ("", "1", "-", "dimensionless"):
        return Unit()
    if gauge := GAUGE.fullmatch(text):
        return replace(parse_unit(gauge[1]), text=text, gauge=True)
    spelt = respell(text[:_LONGEST])
    try:
        # pint would work out a tower of powers, however long that takes.
        if len(text) > _LONGEST or re.search(r"\d\)*\*\*.*\d\)*\*\*|\d{4}|[^\w*/().-]", spelt):
            raise ValueError(text)
        zero, one, powers, name = json.loads(_CACHE.remembered("units", spelt, lambda: _ask_pint(spelt)))
        if set(powers) - set(_BASES) or not 0 < one - zero < math.inf:
            raise ValueError(text)
        if zero and spelt not in TEMPERATURE_SCALES:
            spelt = name.replace("degree_Celsius", "degC").replace("degree_Fahrenheit", "degF")
            if spelt not in TEMPERATURE_SCALES:  # decibels and their like are not linear
                raise ValueError(text)
            text = spelt
    except Exception:  # pint's parser raises a dozen unrelated types
        raise InputError(f"unknown unit '{text[:_LONGEST]}'; write it like kg/s, degC or W/(m^2*K)") from None
    scale = parse_unit("delta_" + spelt).scale if zero else one
    dimension = tuple(round(powers.get(base, 0.0), 9) for base in _BASES)
    difference = dimension == TEMPERATURE and spelt.startswith("delta_")
    return Unit(text, scale, zero, dimension, difference)


def parse_quantity(text: str) -> tuple[float, Unit]:
    """'0.1 K' -> (0.1, kelvin). A bare number has the empty unit."""
    match = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*((?![,.\d]).*|1/.*)", text)
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"'{text}' is not a number with a unit, such as '0.1 K' (use a decimal point)")
    return float(match[1]), parse_unit(match[2])


def combine(a: Dimension, b: Dimension, power: float = 1) -> Dimension:
    """The dimension of a × b^power."""
    # Cube roots leave exponents such as 0.99999999, which are whole numbers.
    exact = (x + power * y for x, y in zip(a, b, strict=True))
    return tuple(round(x) if abs(x - round(x)) < 1e-6 else round(x, 9) for x in exact)


@functools.cache
def si_unit(dimension: Dimension) -> Unit:
    """The SI unit of a dimension, under the name an engineer would give it."""
    if dimension == DIMENSIONLESS:
        return Unit()
    for text in _FAMILIAR:
        if parse_unit(text).dimension == dimension:
            return Unit(text, dimension=dimension)

    def factors(sign: int) -> list[str]:
        powers = zip(_BASES.values(), (sign * x for x in dimension), strict=True)
        return [base + ("" if x == 1 else f"^{x:g}") for base, x in powers if x > 0]

    top, bottom = "*".join(factors(1)) or "1", "*".join(factors(-1))
    text = top + ("" if not bottom else f"/({bottom})" if "*" in bottom else f"/{bottom}")
    return Unit(text, dimension=dimension)


def describe(dimension: Dimension) -> str:
    """A dimension for a message."""
    return si_unit(dimension).text or "a pure number"


def pretty(text: str) -> str:
    """A unit for people: W/(m^2*K) -> W/(m² K)."""
    text = re.sub(r"(?:\^|\*\*)([234])(?![\d.])", lambda m: "²³⁴"[int(m[1]) - 2], text)
    text = re.sub(r"delta_deg([CF])", r"Δ°\1" if re.fullmatch(r"\w+", text) else r"°\1", text)
    return re.sub(r"deg([CFR])\b", r"°\1", text).replace("**", "^").replace("*", " ").replace("percent", "%")
