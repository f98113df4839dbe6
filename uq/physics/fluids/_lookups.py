"""The two places where the runs of one fluid get a property: CoolProp, or the user's table."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Value, plain
from uq.exceptions import InputError
from uq.formulas._function import Remark
from uq.notices._notice import notice
from uq.physics.fluids import _diagnosis as diagnosis
from uq.physics.fluids._columns import Runs, only
from uq.physics.fluids._diagnosis import kelvins, kilopascals
from uq.physics.fluids._fluid import LIQUID, VAPOR, Fluid
from uq.physics.fluids._names import find_fluid, find_phase
from uq.physics.fluids._states import (
    OF_SATURATION,
    ON_THE_LINE,
    State,
    check_arguments,
    evaluate,
    if_positive,
    phase_of,
    read_state,
)
from uq.physics.fluids._tabulated import OF_BOTH_PHASES, WORDS, Column, Key, Tabulated, key_name

_PRESSURE = "saturation_pressure"
_OF_T_ALONE = ("viscosity", "conductivity")  # nearly so, even in a vapour
PRANDTL = {"specific_heat": 1, "viscosity": 1, "conductivity": -1}


@dataclass(frozen=True)
class FromCoolProp:
    quantity: str
    name: str
    state: State

    @property
    def proper_name(self) -> str:
        return self.state.fluid.name

    def only(self, runs: Runs) -> FromCoolProp:
        state = self.state
        return replace(self, state=replace(state, T=only(runs, state.T), p=only(runs, state.p)))

    def phase(self) -> Numbers:
        return phase_of(self.state)

    def value(self, phase: float) -> Value:
        return evaluate(self.quantity, self.state, phase)

    def why_failed(self, phase: float) -> str:
        return diagnosis.why_failed(self.quantity, self.state, phase)

    def doubts(self) -> Iterator[Remark]:
        return diagnosis.doubts(self.quantity, self.name, self.state)


@dataclass(frozen=True)
class FromTable:
    quantity: str
    table: Tabulated
    T: Any
    p: Any
    word: str | None  # the stated phase

    def __post_init__(self) -> None:
        check_arguments(self.quantity, self.table.name, self.T, self.p)

    @property
    def proper_name(self) -> str:
        return self.table.name

    def only(self, runs: Runs) -> FromTable:
        return replace(self, T=only(runs, self.T), p=only(runs, self.p))

    @property
    def _has_both(self) -> bool:
        return self.T is not None and self.p is not None

    @property
    def _pressures(self) -> list[Column]:
        """Bubble and dew, where the table has them."""
        return [x for phase in WORDS if (x := self.table.columns.get((_PRESSURE, phase)))]

    @property
    def _base(self) -> Fluid | None:
        """CoolProp's fluid of this name, if it has one that boils."""
        found = find_fluid(self.table.name)[0] if self.table.in_coolprop else None
        return found if isinstance(found, Fluid) else None

    def _in_coolprop(self, quantity: str, word: str | None) -> FromCoolProp:
        name = self.table.name
        return FromCoolProp(quantity, name, read_state(quantity, name, self.T, self.p, word, None))

    def phase(self) -> Numbers:
        fault = self.table.faults.get((_PRESSURE, LIQUID)) or self.table.faults.get((_PRESSURE, VAPOR))
        if fault and self._has_both and self.word is None:
            raise InputError(f"fluids.{self.table.name}: {fault}")
        if self._has_both and self._base and not self._pressures:
            return self._in_coolprop("density", self.word).phase()
        if self.word is not None:
            return find_phase(self.word)
        return self._phase_at(plain(self.T)) if self._has_both and self._pressures else LIQUID

    def _phase_at(self, T: Numbers) -> np.ndarray:
        # Beyond its ends, a rising curve still bounds the pressure on one side.
        p, bubble, dew = plain(self.p), self._pressures[0], self._pressures[-1]
        least, most = (plain(x(np.clip(T, x.T[0], x.T[-1]))) for x in (bubble, dew))
        is_liquid = (p >= least * (1 - ON_THE_LINE)) & (bubble.T[-1] + 1e-9 >= T)
        return np.where(is_liquid, LIQUID, np.where((p <= most) & (dew.T[0] <= T), VAPOR, np.nan))

    def value(self, phase: float) -> Value:
        try:
            return self._value(self.quantity, phase)
        except InputError:
            if self._has_both and self.word is None and phase != LIQUID:  # the fault of these runs alone
                return self.T * np.nan
            raise

    def _parts(self, quantity: str, phase: float) -> list[Key]:
        """What a property is worked out from, if the table has those and not itself."""
        table = self.table
        if (quantity, phase) in table:
            return []
        if quantity == "prandtl":
            parts = [(name, phase) for name in PRANDTL]
            return parts if any(part in table for part in parts) or not table.in_coolprop else []
        if quantity == "latent_heat":
            parts = [("enthalpy", VAPOR), ("enthalpy", LIQUID)]
        elif quantity == "enthalpy":
            parts = [("enthalpy", LIQUID), ("latent_heat", LIQUID)] if phase == VAPOR else []
        else:
            parts = []
        return parts if all(part in table for part in parts) else []

    def _column(self, quantity: str, phase: float) -> Column | None:
        """None if it is left to CoolProp."""
        table = self.table
        key = _PRESSURE if quantity == "saturation_temperature" else quantity, phase
        if key in table.faults:
            raise InputError(f"fluids.{table.name}: {table.faults[key]}")
        if key in table.columns:
            return table.columns[key]
        # Each source counts enthalpy from its own zero, so two must not be mixed.
        if table.in_coolprop and not (quantity == "enthalpy" and any((quantity, x) in table for x in WORDS)):
            return None
        if quantity == "entropy":
            raise InputError(f"fluids.{table.name}: a table gives no entropy, and CoolProp lacks this fluid")
        if quantity == "critical_pressure":
            raise InputError(f'fluids.{table.name} needs a critical_pressure, such as "4.9 MPa"')
        has = ", ".join(key_name(*key) for key in table.columns)
        raise InputError(
            f"fluids.{table.name}: {table.source} has no column of {key_name(*key)}, only {has}; add one, or give "
            f'its header as in columns = {{ {key_name(*key)} = "..." }}'
        )

    def _temperature(self, phase: float) -> Value:
        return self._value("saturation_temperature", phase) if self.T is None else self.T

    def _is_superheated(self, quantity: str, phase: float) -> bool:
        """Whether the saturated vapour at T would be passed off as that at another pressure."""
        boils = bool(self._base) or any(own == LIQUID for _, own in self.table.columns)
        return self._has_both and phase != LIQUID and quantity not in _OF_T_ALONE and boils

    def _value(self, quantity: str, phase: float) -> Value:
        if quantity == "critical_pressure" and self.table.critical_pressure:
            return np.float64(self.table.critical_pressure)
        phase = LIQUID if quantity in OF_BOTH_PHASES else phase
        if parts := self._parts(quantity, phase):
            if quantity == "enthalpy" and self._is_superheated(quantity, phase):
                return self.T * np.nan
            a, b, *c = (self._value(*part) for part in parts)
            return a * b / c[0] if c else a - b if quantity == "latent_heat" else a + b
        if not (column := self._column(quantity, phase)):
            return self._in_coolprop(quantity, WORDS.get(phase)).value(phase)
        if quantity == "saturation_temperature":
            return column.temperature_at(self.p)
        if self._is_superheated(quantity, phase):
            return self.T * np.nan
        value = column(self._temperature(phase))
        return value if self.p is None else value * if_positive(self.p)

    def why_failed(self, phase: float) -> str:
        try:
            cause = self._cause(self.quantity, phase)
        except InputError as error:
            cause = f"it is not liquid there, and {error}"
        return diagnosis.failure(self.table.name, self.quantity, self.T, self.p, cause)

    def _cause(self, quantity: str, phase: float) -> str:
        source, phase = self.table.source, LIQUID if quantity in OF_BOTH_PHASES else phase
        if cause := diagnosis.of_readings(self.T, self.p):
            return cause
        if math.isnan(phase):
            return f"it is two-phase, or the saturation pressures in {source} do not reach so far; state the phase"
        parts = self._parts(quantity, phase)
        for part in parts:
            if np.isnan(self._value(*part)):
                return self._cause(*part)
        if not (column := self._column(*(parts[0] if parts else (quantity, phase)))):
            return self._in_coolprop(quantity, WORDS.get(phase)).why_failed(phase).partition(": ")[2]
        if quantity == "saturation_temperature":
            low, high = map(kilopascals, column.values[[0, -1]])
            return f"the saturation pressures in {source} run from {low} to {high}"
        if self._is_superheated(quantity, phase):
            return f"it is a vapour, and {source} holds only the saturated one; for that, give T or p alone"
        if np.isnan(self._temperature(phase)):
            return self._cause("saturation_temperature", phase)
        low, high = map(kelvins, column.T[[0, -1]])
        return f"its {key_name(quantity, phase)} in {source} runs from {low} to {high}"

    def doubts(self) -> Iterator[Remark]:
        name, pressures, T, p = self.table.name, self._pressures, plain(self.T), plain(self.p)
        own = self.table.columns.get((self.quantity, LIQUID))
        if (
            own
            and self._base
            and self._has_both
            and self.word is None
            and (self.quantity, VAPOR) not in self.table
        ):
            said = notice(
                "table-is-for-liquid",
                "{name} is a vapour{in_runs}, so its {properties} {properties:is|are} CoolProp's: {file} is taken "
                "for the liquid's. Give a table of the gas a name of its own, or else state phase='vapor'.",
                name=name,
                properties=[self.quantity],
                file=self.table.source,
            )
            yield said, (self.phase() == VAPOR) & np.isfinite(own(T))
        if not pressures:
            if self._base and (T is not None or p is not None):
                like = self.quantity if self.quantity in OF_SATURATION else "density"
                yield from diagnosis.doubts(like, name, self._in_coolprop("density", self.word).state)
        elif self._has_both and self.word is None:
            colder, warmer = (self._phase_at(T + step) for step in (-diagnosis.NEAR, diagnosis.NEAR))
            yield diagnosis.near_saturation(name, diagnosis.NEAR), (colder == LIQUID) & (warmer == VAPOR)
        elif self._has_both:
            phase = find_phase(str(self.word))
            further = self._phase_at(T + (diagnosis.FAR if phase == VAPOR else -diagnosis.FAR))
            yield diagnosis.far_side(name, phase), further == LIQUID + VAPOR - phase
        elif self.word is None and self.quantity.startswith("saturation"):
            at = pressures[0](T) if p is None else p
            glide = pressures[-1].temperature_at(at) - pressures[0].temperature_at(at)
            yield diagnosis.of_blend(name), np.asarray(glide > diagnosis.GLIDE)
