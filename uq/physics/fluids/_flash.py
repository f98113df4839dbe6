"""The state at a pressure and an enthalpy or an entropy."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Value, plain
from uq.exceptions import InputError
from uq.formulas._function import Remark, Words
from uq.physics.fluids import _psychrometrics as air
from uq.physics.fluids._columns import blank, only, words
from uq.physics.fluids._diagnosis import kelvins, kilopascals, of_readings
from uq.physics.fluids._fluid import LIQUID, SUPERCRITICAL, TRIPLE_POINT, VAPOR, Fluid
from uq.physics.fluids._humid_air import HUMIDITIES
from uq.physics.fluids._invert import invert
from uq.physics.fluids._names import find_fluid
from uq.physics.fluids._property import Property
from uq.physics.fluids._study import Fluids

KEYS = {"h": "enthalpy", "s": "entropy"}
UNITS = {"h": "J/kg", "s": "J/(kg*K)"}


@dataclass(frozen=True)
class Flash:
    """The hooks of a `Function` that takes h or s. Without either, enthalpy and entropy are ordinary properties."""

    wanted: str  # temperature, quality, enthalpy or entropy
    fluids: Fluids

    @property
    def _ordinary(self) -> Property:
        return Property(self.wanted, self.fluids)

    def _is_ordinary(self, arguments: dict[str, Any]) -> bool:
        return self.wanted in KEYS.values() and not any(key in arguments for key in KEYS)

    def _states(self, fluid: Words, **more: Any) -> list[tuple[_States, Any]]:
        """For each fluid, with its runs."""
        keys = [key for key in KEYS if key in more]
        if len(keys) != 1 or "p" not in more or "T" in more or "phase" in more:
            either = " or ".join(key for key in KEYS if KEYS[key] != self.wanted)
            raise InputError(
                f"{self.wanted} needs p and either h or s, as in {self.wanted}('R134a', p=p, h=h)"
                if self.wanted not in KEYS.values()
                else f"{self.wanted} with {either} needs p, and takes no T or phase: "
                f"{self.wanted}('R134a', p=p, {either}={either})"
            )
        p, given, found = more.pop("p"), more.pop(keys[0]), []
        for name, runs in words(fluid):
            own = {key: only(runs, x) if key in ("fraction", *HUMIDITIES) else x for key, x in more.items()}
            found.append((_States(self.fluids, name, only(runs, p), keys[0], only(runs, given), own), runs))
        return found

    def value(self, held_phase: Numbers | None = None, **arguments: Any) -> Value:
        if self._is_ordinary(arguments):
            return self._ordinary.value(held_phase, **arguments)
        result = blank(*arguments.values())
        for states, runs in self._states(**arguments):
            found = states.quality() if self.wanted == "quality" else states.find(self.wanted, held_phase)
            result = found if runs is None else np.where(runs, found, result)
        return result

    def hold(self, **arguments: Any) -> dict[str, Any]:
        if self._is_ordinary(arguments):
            return self._ordinary.hold(**arguments)
        if any(key in arguments for key in HUMIDITIES):
            return {"held_phase": np.where(np.isnan(self.value(**arguments)), np.nan, VAPOR)[()]}
        return {}

    def check(self, **arguments: Any) -> list[Remark]:
        if self._is_ordinary(arguments):
            return self._ordinary.check(**arguments)
        if not any(key in arguments for key in HUMIDITIES):
            return []
        return [remark for states, _ in self._states(**arguments) for remark in states.doubts()]

    def explain(self, **arguments: Any) -> str:
        if self._is_ordinary(arguments):
            return self._ordinary.explain(**arguments)
        for states, _ in self._states(**arguments):
            where = f"{states.name} has no {self.wanted} at p = {kilopascals(states.p)}"
            if self.wanted == "quality":
                return f"{where}: {states.why_no_quality()}"
            unit = "k" + UNITS[states.key].replace("*", " ")
            return f"{where} and {states.key} = {states.given / 1000:.6g} {unit}: {states.why_none()}"
        return "the fluid is an empty cell"


@dataclass(frozen=True)
class _States:
    """The runs of one fluid."""

    fluids: Fluids
    name: str
    p: Any
    key: str  # h or s
    given: Any
    more: dict[str, Any]  # a fraction, a humidity and the study's adjustments

    def _of(self, quantity: str, phase: Any = None, /, **state: Any) -> Any:
        arguments = {"fluid": self.name, "p": self.p, **self.more, **state}
        return Property(quantity, self.fluids).value(phase, **arguments)

    def _saturated(self, quantity: str) -> list[Any]:
        return [self._of(quantity, phase=phase) for phase in ("liquid", "vapor")]

    def quality(self) -> Value:
        """The equilibrium quality, which goes on below 0 and above 1."""
        if self.fluids.is_humid_air(self.name):
            raise InputError(f"{self.name} is modelled as a gas only, with no quality")
        if not (self.fluids.table(self.name) or isinstance(find_fluid(self.name)[0], Fluid)):
            raise InputError(f"{self.name} is modelled as a liquid only, with no quality")
        liquid, vapor = self._saturated(KEYS[self.key])
        return (self.given - liquid) / (vapor - liquid)

    @functools.cached_property
    def _extent(self) -> tuple[float, float, bool, Fluid | None]:
        """The range of temperature, whether it boils, and its equation of state if that gives h or s."""
        table, known = self.fluids.table(self.name), KEYS[self.key]
        if self.fluids.is_humid_air(self.name):
            return air.T_MIN, air.T_MAX, False, None
        if table and ((known, LIQUID) in table or not table.in_coolprop):
            Property(known, self.fluids).value(fluid=self.name, T=np.nan)  # refuses a table without it
            T = table.columns[known, LIQUID].T
            has_vapor = (known, VAPOR) in table or ("latent_heat", LIQUID) in table
            has_pressure = ("saturation_pressure", LIQUID) in table or table.in_coolprop
            return T[0], T[-1], has_vapor and has_pressure, None
        found = find_fluid(self.name, "fraction" in self.more)[0]
        return found.T_min, found.T_max, isinstance(found, Fluid), found if isinstance(found, Fluid) else None

    def find(self, wanted: str, held_phase: Numbers | None = None) -> Value:
        """Temperature, enthalpy or entropy. In two phases, each is linear in the quality."""
        low, high, boils, fluid = self._extent
        is_humid, p = self.fluids.is_humid_air(self.name), plain(self.p)
        mixed: Any = np.nan
        phase: Any = VAPOR if is_humid else LIQUID
        start: Any = 0.1 * low + 0.9 * high  # above any solution's freezing point, and any dew point
        if is_humid and "wet_bulb" in self.more:
            raise InputError(
                f"{self.key} and wet_bulb say almost the same of humid air; give W, dew_point or RH"
            )
        if is_humid and "RH" in self.more:
            start = TRIPLE_POINT
        if boils:
            x = plain(quality := self.quality())
            bubble, dew = ends = self._saturated("saturation_temperature")
            liquid, vapor = ends if wanted == "temperature" else self._saturated(wanted)
            mixed = liquid + quality * (vapor - liquid)
            phase = np.where(x < 0, LIQUID, np.where(x > 1, VAPOR, np.nan))
            start = np.where(x < 0, plain(bubble), plain(dew))
        if fluid:
            above, below = p >= fluid.p_critical, p < fluid.p_triple
            phase = np.where(above, SUPERCRITICAL, np.where(below, VAPOR, phase))
            start = np.where(above | below, min(1.1 * fluid.T_critical, high), start)
        T = self._temperature(phase, start, low, high)
        if is_humid:  # which has no state if it is fog at the readings
            phase = self._air(plain(T)).phase() if held_phase is None else held_phase
            T = T * np.where(np.isnan(phase), np.nan, 1.0)
        return np.where(
            np.isnan(phase), mixed, T if wanted == "temperature" else self._of(wanted, phase, T=T)
        )

    def _temperature(self, phase: Any, start: Any, low: float, high: float) -> Value:
        """In a single phase."""
        known = functools.partial(self._of, KEYS[self.key], phase)
        readings = {key: plain(x) for key, x in {"p": self.p, **self.more}.items()}
        shape = np.broadcast(plain(self.given), *readings.values()).shape
        start = np.broadcast_to(np.where(np.isnan(phase), np.nan, start), shape)
        T, slope = invert(lambda T: known(T=T, **readings), plain(self.given), start, low, high)
        # A last step, taken with the errors, is the implicit function theorem.
        return T + (self.given - known(T=T)) / slope

    def _air(self, T: Numbers) -> Any:
        humidity = {key: x for key, x in self.more.items() if key in HUMIDITIES}
        return self.fluids.lookup(KEYS[self.key], self.name, T, self.p, None, None, humidity)

    def doubts(self) -> list[Remark]:
        if not self.fluids.is_humid_air(self.name):
            return []
        return [x for x in self._air(plain(self.find("temperature"))).doubts() if np.any(x[1])]

    def why_no_quality(self) -> str:
        if not np.isfinite(self.given):
            return f"{self.key} is missing"
        phase = "liquid" if np.isnan(self._saturated(KEYS[self.key])[0]) else "vapor"
        said = Property(KEYS[self.key], self.fluids).explain(fluid=self.name, p=self.p, phase=phase)
        return said.partition(": ")[2].partition("; give both")[0]

    def why_none(self) -> str:
        low, high, boils, known = self._extent
        if cause := of_readings(self.given, self.p):
            return cause
        zero = f"that {self.key} counts from the zero of {KEYS[self.key]}()"
        if self.fluids.is_humid_air(self.name):
            if np.isfinite(T := plain(self.find("temperature", VAPOR))):
                return self._air(float(T)).why_failed(VAPOR).partition(": ")[2]
            return f"it would be fog, or outside the range of its data; check the humidity's unit, and {zero}"
        if boils and not known:
            if np.isnan(x := self.quality()):
                return self.why_no_quality()
            if x > 1:
                return "it is superheated, and its table holds only the saturated vapour"
        if np.isfinite(self.find("temperature")):
            return "its table has no enthalpy for that state"
        return f"no state between {kelvins(low)} and {kelvins(high)} has it; check {zero}"
