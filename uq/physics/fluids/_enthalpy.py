"""The state at a pressure and an enthalpy."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.exceptions import InputError
from uq.formulas._function import Words
from uq.physics.fluids._columns import blank, only, words
from uq.physics.fluids._diagnosis import kelvins, kilopascals, of_readings
from uq.physics.fluids._fluid import LIQUID, SUPERCRITICAL, VAPOR, Fluid
from uq.physics.fluids._names import find_fluid
from uq.physics.fluids._property import Property
from uq.physics.fluids._study import Fluids

_MOST_STEPS = 60
_TOLERANCE = 1e-6  # K
_SEAM = 1e-2  # K; more than the jump between two patches can amount to


@dataclass(frozen=True)
class AtEnthalpy:
    """Further keywords are a solution's `fraction` and the study's adjustments."""

    fluids: Fluids

    def _saturated(self, quantity: str, fluid: Words, p: Value, **more: Any) -> list[Any]:
        of = Property(quantity, self.fluids)
        return [of.value(fluid=fluid, p=p, phase=phase, **more) for phase in ("liquid", "vapor")]

    def quality(self, fluid: Words, p: Value, h: Value, **more: Any) -> Value:
        """The equilibrium quality, which goes on below 0 and above 1."""
        for name, _ in words(fluid):
            if not (self.fluids.table(name) or isinstance(find_fluid(name)[0], Fluid)):
                raise InputError(f"{name} is modelled as a liquid only, with no quality")
        liquid, vapor = self._saturated("enthalpy", fluid, p, **more)
        return (h - liquid) / (vapor - liquid)

    def temperature(self, fluid: Words, p: Value, h: Value, **more: Any) -> Value:
        result = blank(fluid, p, h)
        for name, runs in words(fluid):
            own = more | ({"fraction": only(runs, more["fraction"])} if "fraction" in more else {})
            found = self._temperature(name, only(runs, p), only(runs, h), own)
            result = found if runs is None else np.where(runs, found, result)
        return result

    def _extent(self, name: str, has_fraction: bool) -> tuple[float, float, bool, Fluid | None]:
        """The range of temperature, whether it boils, and its equation of state if that gives its enthalpy."""
        table = self.fluids.table(name)
        if table and (("enthalpy", LIQUID) in table or not table.in_coolprop):
            Property("enthalpy", self.fluids).value(fluid=name, T=np.nan)  # refuses a table without it
            T = table.columns["enthalpy", LIQUID].T
            has_vapor = ("enthalpy", VAPOR) in table or ("latent_heat", LIQUID) in table
            has_pressure = ("saturation_pressure", LIQUID) in table or table.in_coolprop
            return T[0], T[-1], has_vapor and has_pressure, None
        found = find_fluid(name, has_fraction)[0]
        return found.T_min, found.T_max, isinstance(found, Fluid), found if isinstance(found, Fluid) else None

    def _temperature(self, name: str, p: Value, h: Value, more: dict[str, Any]) -> Value:
        low, high, boils, fluid = self._extent(name, "fraction" in more)
        mixed: Any = np.nan
        phase: Any = LIQUID
        start: Any = 0.1 * low + 0.9 * high  # above any solution's freezing point
        if boils:
            x = plain(quality := self.quality(name, p, h, **more))
            bubble, dew = self._saturated("saturation_temperature", name, p, **more)
            mixed = bubble + quality * (dew - bubble)
            phase = np.where(x < 0, LIQUID, np.where(x > 1, VAPOR, np.nan))
            start = np.where(x < 0, plain(bubble), plain(dew))
        if fluid:
            above, below = plain(p) >= fluid.p_critical, plain(p) < fluid.p_triple
            phase = np.where(above, SUPERCRITICAL, np.where(below, VAPOR, phase))
            start = np.where(above | below, min(1.1 * fluid.T_critical, high), start)
        enthalpy = functools.partial(Property("enthalpy", self.fluids).value, phase, fluid=name)
        readings = {key: plain(x) for key, x in more.items()}
        shape = np.broadcast_shapes(*(np.shape(plain(x)) for x in (p, h, *more.values())))
        start = np.broadcast_to(np.where(np.isnan(phase), np.nan, start), shape)
        T, slope = _invert(functools.partial(enthalpy, p=plain(p), **readings), plain(h), start, low, high)
        # A last step, taken with the errors, is the implicit function theorem.
        return np.where(np.isnan(phase), mixed, T + (h - enthalpy(T=T, p=p, **more)) / slope)

    def why_no_quality(self, fluid: Words, p: float, h: float, **more: Any) -> str:
        if not list(words(fluid)):
            return "the fluid is an empty cell"
        liquid = self._saturated("enthalpy", fluid, p)[0]
        said = Property("enthalpy", self.fluids).explain(
            fluid=fluid, p=p, phase="liquid" if np.isnan(liquid) else "vapor"
        )
        cause = said.partition(": ")[2].partition("; give both")[0] if np.isfinite(h) else "h is missing"
        return f"{fluid} has no quality at p = {kilopascals(p)}: {cause}"

    def why_no_temperature(self, fluid: Words, p: float, h: float, **more: Any) -> str:
        for name, _ in words(fluid):
            low, high, boils, known = self._extent(name, "fraction" in more)
            cause = (
                f"no state between {kelvins(low)} and {kelvins(high)} has it; "
                "check that h counts from the zero of enthalpy()"
            )
            if boils and not known:
                x = self.quality(name, p, h)
                if np.isnan(x):
                    cause = self.why_no_quality(name, p, h).partition(": ")[2]
                elif x > 1:
                    cause = "it is superheated, and its table holds only the saturated vapour"
            where = f"p = {kilopascals(p)} and h = {h / 1000:.6g} kJ/kg"
            return f"{name} has no temperature at {where}: {of_readings(h, p) or cause}"
        return "the fluid is an empty cell"


def _invert(
    enthalpy: Callable[..., Value], h: np.ndarray, start: np.ndarray, low: Any, high: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The temperatures and the slopes there, by Newton's method within a bracket; NaN where there is none."""
    trial, T = start, np.full(start.shape, np.nan)
    step, slope = T, T
    for _ in range(_MOST_STEPS):
        if np.isnan(trial).all():
            break
        found = enthalpy(T=Uncertain(trial, {0: 1.0}))
        exists = np.isfinite(plain(found))
        slope = np.where(exists, terms_of(found).get(0, np.nan), slope)
        last, step = step, np.where(exists, (h - plain(found)) / slope, step)
        # A state that does not exist, such as a frozen one, lies beyond the solution.
        is_low = np.where(exists, step > 0, trial < T)
        low, high = np.where(is_low, trial, low), np.where(is_low, high, trial)
        T = np.where(exists, trial, T)
        is_sound = (low < T + step) & (T + step < high) & ~(np.abs(step) > np.abs(last) / 2)
        going = (np.abs(step) > _TOLERANCE) & (high - low > _TOLERANCE)
        trial = np.where(going, np.where(is_sound, T + step, (low + high) / 2), np.nan)
    return np.where(np.abs(step) < _SEAM, T, np.nan), slope
