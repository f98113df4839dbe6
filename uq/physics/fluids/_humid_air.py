"""Where the runs of humid air get a property, given T, p and one measure of humidity."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Value, plain
from uq.exceptions import InputError
from uq.formulas._function import Remark
from uq.notices._notice import notice
from uq.physics.fluids import _psychrometrics as air
from uq.physics.fluids._columns import Runs, only
from uq.physics.fluids._diagnosis import failure, kelvins, kilopascals, of_readings
from uq.physics.fluids._fluid import HUMID_AIR, VAPOR
from uq.physics.fluids._names import find_phase
from uq.physics.fluids._states import OF_SATURATION, is_given

# The keywords that state a humidity, the functions that give one, and all those that are of humid air alone.
HUMIDITIES = {"RH": "", "W": "", "dew_point": "K", "wet_bulb": "K"}
MEASURES = {"relative_humidity": "", "humidity_ratio": "", "dew_point": "K", "wet_bulb": "K"}
OF_HUMIDITY = MEASURES | {"dry_air_density": "kg/m^3"}

_NEARLY_SATURATED = 0.95
# A state that was computed at either limit must not fail by rounding: of RH, and of the mole fraction.
_ABOVE_SATURATION, _BELOW_DRY = 1e-6, 1e-10
_STEP = 0.01  # K; of the difference that gives the expansion coefficient


def read_humid_air(
    quantity: str, T: Any, p: Any, phase: str | None, fraction: Value | None, humidity: Mapping[str, Value]
) -> FromHumidAir:
    """Refuse a call that has no answer whatever the numbers."""
    if quantity in OF_SATURATION:
        raise InputError(f"{HUMID_AIR} has no {quantity}; use that of 'Water', or dew_point(T, p, RH=RH)")
    if is_given(fraction) or (phase is not None and find_phase(phase) != VAPOR):
        raise InputError(
            f"{HUMID_AIR} is a gas, with no liquid and no fraction; name its humidity, as in RH=RH"
        )
    if T is None or p is None or len(humidity) != 1:
        fluid = "" if quantity in OF_HUMIDITY else f"'{HUMID_AIR}', "
        raise InputError(
            "humid air needs T, p and just one of RH, W, dew_point and wet_bulb, as in "
            f"{quantity}({fluid}T, p, RH=RH)"
        )
    return FromHumidAir(quantity, T, p, *next(iter(humidity.items())))


@dataclass(frozen=True)
class FromHumidAir:
    quantity: str
    T: Any
    p: Any
    key: str  # one of HUMIDITIES
    humidity: Any

    proper_name = HUMID_AIR

    def only(self, runs: Runs) -> FromHumidAir:
        return replace(self, T=only(runs, self.T), p=only(runs, self.p), humidity=only(runs, self.humidity))

    def _water(self) -> Any:
        """The mole fraction, which is NaN outside the range of T and p."""
        T, p, humidity = self.T, self.p, self.humidity
        if self.key == "wet_bulb":
            return air.from_wet_bulb(T, p, humidity)
        if self.key == "RH":
            return humidity * air.saturation(T, p)
        water = air.mole_fraction(humidity) if self.key == "W" else air.saturation(humidity, p)
        return water * np.where(np.isnan(air.saturation(plain(T), plain(p))), np.nan, 1.0)

    def _readings(self) -> tuple[Any, Any]:
        """The mole fraction and the relative humidity."""
        T, p = plain(self.T), plain(self.p)
        water = replace(self, T=T, p=p, humidity=plain(self.humidity))._water()  # noqa: SLF001
        return water, water / air.saturation(T, p)

    def phase(self) -> Numbers:
        """NaN unless such air can exist. A run that has a phase keeps it while its readings are perturbed."""
        water, RH = self._readings()
        exists = (water >= -_BELOW_DRY) & (water <= air.MOST_WATER) & (RH <= 1 + _ABOVE_SATURATION)
        return np.where(exists, VAPOR, np.nan)

    def value(self, phase: float) -> Value:
        T, p, water = self.T, self.p, self._water()
        water = water * np.where(plain(water) < 1, 1.0, np.nan)
        W = air.humidity_ratio(water)

        def of(quantity: str, at: Value = T) -> Any:
            return air.tabulated(quantity, at, p, water)

        match self.quantity:
            case "humidity_ratio":
                return W
            case "relative_humidity":
                return water / air.saturation(T, p)
            case "dew_point":
                return air.dew_point(p, water)
            case "wet_bulb":
                return air.wet_bulb(T, p, water)
            case "dry_air_density":
                return 1 / of("volume")
            case "density":
                return (1 + W) / of("volume")
            case "prandtl":
                return of("specific_heat") / (1 + W) * of("viscosity") / of("conductivity")
            case "expansion_coefficient":
                return np.log(of("volume", T + _STEP) / of("volume", T - _STEP)) / (2 * _STEP)
        return of(self.quantity)

    def why_failed(self, phase: float) -> str:
        cause = of_readings(self.T + self.humidity, self.p) or self._of_range() or self._of_humidity()
        return failure(HUMID_AIR, self.quantity, self.T, self.p, cause)

    def _of_range(self) -> str:
        if not air.P_MIN <= self.p <= air.P_MAX:
            return f"its data run from {kilopascals(air.P_MIN)} to {kilopascals(air.P_MAX)}, absolute"
        if not air.T_MIN <= self.T <= air.T_MAX:
            return f"its data run from {kelvins(air.T_MIN)} to {kelvins(air.T_MAX)}"
        return ""

    def _of_humidity(self) -> str:
        key, given, (water, RH) = self.key, self.humidity, self._readings()
        is_temperature = HUMIDITIES[key] == "K"
        said = f"{key} is {kelvins(given) if is_temperature else format(given, '.6g')}"
        if is_temperature and not air.T_MIN <= given <= self.T:
            return f"{said}, " + ("which is above T" if given > self.T else f"below {kelvins(air.T_MIN)}")
        if given < 0:
            return f"{said}, which is negative"
        if key == "RH" and given > 1:
            cure = f"; if {given:g} % is meant, give it the unit %" if given > 1.5 else ""
            return f"{said}, or {100 * given:.6g} %, which is beyond saturation{cure}"
        if key == "W" and RH > 1:
            most = air.humidity_ratio(air.saturation(self.T, self.p))
            cure = f"; if {given:g} g/kg is meant, give it that unit" if given > 10 * most else ""
            return f"{said}, but saturated air holds only {most:.6g}{cure}"
        if water > air.MOST_WATER or (is_temperature and air.saturation(given, self.p) > air.MOST_WATER):
            return f"{said}, so the vapour would exert over {100 * air.MOST_WATER:g} % of the whole pressure"
        if key == "wet_bulb" and not water >= -_BELOW_DRY:
            return f"{said}, below that of perfectly dry air, {kelvins(air.wet_bulb(self.T, self.p, 0.0))}"
        if self.quantity == "dew_point":
            return "the air is perfectly dry" if water <= 0 else f"it lies below {kelvins(air.T_MIN)}"
        return "CoolProp fails at this state"

    def doubts(self) -> Iterator[Remark]:
        said = notice(
            "saturated-air",
            "Humid air is at or near saturation{in_runs}. Where an error or a Monte Carlo draw takes it beyond, "
            "all its water is still counted as vapour, with no fog.",
        )
        RH = self._readings()[1]
        yield said, np.asarray((RH >= _NEARLY_SATURATED) & (RH <= 1 + _ABOVE_SATURATION))
