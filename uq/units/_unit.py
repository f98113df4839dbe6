"""A unit as a scale, an offset and a dimension. pint supplies them for each word; it never touches the data."""

from __future__ import annotations

import contextlib
import functools
import json
import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from uq._cache import Cache
from uq.exceptions import InputError
from uq.notices._notice import Notice, notice
from uq.units._spelling import Factor, readings, tidy
from uq.units._vocabulary import MEANINGFUL

_BASES = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[temperature]": "K",
    "[current]": "A",
    "[substance]": "mol",
}
_LONGEST = 100
_CACHE = Cache("pint", format=2)  # loading pint takes as long as all the rest of a small study

# The exponents of the base units above.
Dimension = tuple[float, ...]
DIMENSIONLESS: Dimension = (0, 0, 0, 0, 0, 0)
TEMPERATURE: Dimension = (0, 0, 0, 1, 0, 0)

_FAMILIAR = (
    "W", "J", "N", "Pa", "V", "ohm", "Pa*s", "Pa/m", "N/m", "W/m", "W/m^2", "W/K", "K/W", "J/K", "J/kg",
    "W/(m*K)", "W/(m^2*K)", "m^2*K/W", "m*K/W", "J/(kg*K)", "W/(m^3*K)", "W/(m^2*K^4)",
)  # fmt: skip


_GAUGE = re.compile(r"(.+?)[\s,_-]*(?:g|gauge|gage|\((?:g|gauge|gage)\))", re.IGNORECASE)
_NOT_GAUGE = re.compile(r"(.+?)[\s,_-]*\(?(?:a|abs\.?|absolute|d|diff)\)?", re.IGNORECASE)
_PRESSURE: Dimension = (1, -1, -2, 0, 0, 0)
_MICRO = re.compile(r"(?<![A-Za-z_])u(?=(?:[gJWNVAΩ\u2126KmslL]|Pas?|mol|ohm)(?![A-Za-z_]))")
_SCALES = {"degree_Celsius": "degC", "degree_Fahrenheit": "degF"}


class Rotation(NamedTuple):
    """How a unit counts turning, which its dimension does not show. SI values are in radians."""

    angle: float = 0  # its power of any angle: 1 for rpm and rad/s, -1 for cc/rev
    turns: float = 0  # of those, the power of revolutions
    cycles: float = 0  # its power of Hz, which counts revolutions as plain numbers

    def times(self, other: Rotation, power: float = 1) -> Rotation:
        return Rotation(*(a + power * b for a, b in zip(self, other, strict=True)))

    def factor_to(self, other: Rotation) -> float:
        """What an SI value must be multiplied by to count as the other does: 1 Hz is 2π rad/s."""
        cycles = self.cycles - other.cycles
        return (2 * math.pi) ** cycles if cycles == other.angle - self.angle else 1.0


@dataclass(frozen=True)
class Unit:
    """SI value = scale × number + offset. An uncertainty or a difference converts by `scale` alone."""

    text: str = ""
    scale: float = 1.0
    offset: float = 0.0
    dimension: Dimension = DIMENSIONLESS
    difference: bool = False  # a temperature difference, by its name
    gauge: bool = False  # a pressure above an ambient pressure that the unit does not know
    rotation: Rotation = Rotation()
    doubt: Notice | None = None  # if the spelling may have meant something else

    def to_si(self, number: Any) -> Any:
        scaled = number if self.scale == 1 else number * self.scale
        return scaled + self.offset if self.offset else scaled

    def from_si(self, value: Any) -> Any:
        shifted = value - self.offset if self.offset else value
        return shifted if self.scale == 1 else shifted / self.scale

    def convert(self, number: Any, to: Unit) -> Any:
        if (self.dimension, self.gauge) != (to.dimension, to.gauge):
            raise InputError(f"it must be in {to.text or 'pure numbers'}, which {self.text} is not")
        if self.difference or to.difference:
            return number * (self.scale / to.scale)
        return to.from_si(self.to_si(number) * self.rotation.factor_to(to.rotation))

    def as_difference(self) -> Unit:
        """The unit of a difference of two values in this one."""
        if not self.offset:
            return self
        return parse_unit("delta_degC" if self.scale == 1 else "delta_degF")

    def as_absolute(self) -> Unit:
        """psi for psig."""
        return parse_unit(_GAUGE.sub(r"\1", self.text)) if self.gauge else self

    @property
    def text_of_change(self) -> str:
        """As people write a change in it: K for °C, and psi for psig."""
        return "K" if self.offset and self.scale == 1 else self.as_absolute().text

    def same_as(self, other: Unit) -> bool:
        """Whether a number means the same in both, however they are spelt."""
        return (
            (self.dimension, self.gauge) == (other.dimension, other.gauge)
            and math.isclose(self.scale * self.rotation.factor_to(other.rotation), other.scale, rel_tol=1e-6)
            and math.isclose(self.offset, other.offset, abs_tol=1e-6)
        )


@functools.cache
def _registry() -> Any:
    try:
        import pint

        return pint.UnitRegistry()
    except Exception as error:  # whatever it is, it is not the fault of the user's unit
        raise ImportError(f"pint, which uq needs for units, does not load ({error}); upgrade it") from error


def _ask_pint(word: str) -> bytes:
    """The SI values of 0 and 1 of a unit, its dimension, its power of radians and its full name."""
    registry = _registry()
    try:
        with warnings.catch_warnings(action="ignore"):
            unit = registry.parse_units(word)
            zero, one = (registry.Quantity(x, unit).to_base_units() for x in (0.0, 1.0))
        powers = {base: float(power) for base, power in unit.dimensionality.items()}
        angle = float(dict(one.unit_items()).get("radian", 0))
        return json.dumps([float(zero.magnitude), float(one.magnitude), powers, angle, f"{unit:C}"]).encode()
    except Exception:  # pint's parser raises a dozen unrelated types
        raise ValueError(word) from None


@functools.cache
def _word_unit(word: str) -> Unit:
    """Raises ValueError for a word that is no linear unit of the six base quantities."""
    zero, one, powers, angle, name = json.loads(_CACHE.remembered("units", word, lambda: _ask_pint(word)))
    if set(powers) - set(_BASES) or not 0 < one - zero < math.inf or (zero and name not in _SCALES):
        raise ValueError(word)
    dimension = tuple(round(powers.get(base, 0.0), 9) for base in _BASES)
    if zero:
        return Unit(_SCALES[name], _word_unit(f"delta_{_SCALES[name]}").scale, zero, dimension)
    turns = angle if re.search("turn|revolution", name) else 0
    rotation = Rotation(angle, turns, float(name.endswith("hertz")))
    return Unit(word, one, 0.0, dimension, name.startswith("delta_"), rotation=rotation)


def _product(factors: Sequence[Factor]) -> Unit:
    """In a compound unit a degree is a difference."""
    if len(factors) == 1 and factors[0].power == 1:
        return _word_unit(factors[0].word)
    above, below, dimension, rotation = 1.0, 1.0, DIMENSIONLESS, Rotation()
    for word, power in factors:
        unit = _word_unit(word)
        above, below = above * unit.scale ** max(power, 0), below * unit.scale ** max(-power, 0)
        dimension, rotation = combine(dimension, unit.dimension, power), rotation.times(unit.rotation, power)
    if not 0 < above / below < math.inf:
        raise ValueError(factors)
    if list(factors) == [("min", -1)]:  # as speeds of rotation are written in much of Europe
        rotation = Rotation(cycles=1)
    return Unit("", above / below, 0.0, dimension, rotation=rotation)


@functools.cache
def _meaningful() -> frozenset[Dimension]:
    def work_out() -> bytes:
        return json.dumps([_product(readings(text)[0].factors).dimension for text in MEANINGFUL]).encode()

    return frozenset(map(tuple, json.loads(_CACHE.remembered("dimensions", str(MEANINGFUL), work_out))))


def _spelt_out(factors: Sequence[Factor]) -> str:
    return " ".join(word + ("" if power == 1 else f"^{power:g}") for word, power in factors)


def _choose(text: str) -> Unit:
    """Of the ways to read a spelling, the simplest that gives a meaningful quantity; failing that, the simplest."""
    tidied, found = tidy(text), []
    for reading in sorted(readings(tidied), key=lambda reading: (reading.cost, reading.star_binds)):
        with contextlib.suppress(ValueError):
            found.append((reading, _product(reading.factors)))
    if not found:
        raise ValueError(text)
    if tidied.isalpha():
        return found[0][1]
    likely = [pair for pair in found if pair[1].dimension in (*_meaningful(), DIMENSIONLESS)]
    likely.sort(key=lambda pair: (pair[0].cost, not pair[0].star_binds))
    (reading, unit), *rest = likely or found
    rivals = [other for other, its in rest if not its.same_as(unit)]
    is_tied = any((x.cost, x.star_binds) == (reading.cost, reading.star_binds) for x in rivals)
    below = [factor.word for factor in reading.factors if factor.power < 0]
    if is_tied or ("deg" in below and len(below) > 1):
        raise ValueError(text)  # the deg of W/m2 deg may be Celsius's or Fahrenheit's, and is no angle
    is_close = any(x.cost == reading.cost for x in rivals) or (
        likely and rivals and re.match(r"mK|.*Kmol", tidied)
    )
    if is_close or not (likely or reading.is_plain):
        doubt = notice(
            "ambiguous-unit",
            "The unit '{text}' is read as {reading}; to be sure, write it with * and ( ).",
            text=text,
            reading=_spelt_out(reading.factors),
        )
        return replace(unit, doubt=doubt)
    return unit


def _pressure(pattern: re.Pattern[str], text: str) -> Unit | None:
    """The unit before a pressure's suffix."""
    with contextlib.suppress(ValueError, ArithmeticError):
        if (parts := pattern.fullmatch(text)) and (unit := _choose(parts[1])).dimension == _PRESSURE:
            return unit
    return None


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit in pint's spelling or in the usual informal ones: deg F, GPM, W/m2K, Btu/hr-ft2-F."""
    text = text.strip()
    if text in ("", "1", "-", "dimensionless"):
        return Unit()
    try:
        if len(text) > _LONGEST:
            raise ValueError(text)
        if gauge := _pressure(_GAUGE, text):
            return replace(gauge, text=text, gauge=True)
        unit = _pressure(_NOT_GAUGE, text) or _choose(text)
    except (ValueError, ArithmeticError):
        raise InputError(f"unknown unit '{text[:_LONGEST]}'; write it like kg/s, degC or W/(m^2*K)") from None
    return unit if unit.offset and "_" in text else replace(unit, text=text)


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
    """A unit for people: W/(m^2*K) -> W/(m² K), and uV -> µV."""
    text = _MICRO.sub("µ", f"deg{text}" if text in ("C", "F") else text)
    text = re.sub(r"(?:\^|\*\*)([234])(?![\d.])", lambda m: "²³⁴"[int(m[1]) - 2], text)
    text = re.sub(r"delta_deg([CF])", r"Δ°\1" if re.fullmatch(r"\w+", text) else r"°\1", text)
    return re.sub(r"deg([CFR])\b", r"°\1", text).replace("**", "^").replace("*", " ").replace("percent", "%")
