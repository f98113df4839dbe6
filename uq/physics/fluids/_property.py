"""One property, for a table whose runs may differ in fluid and phase."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Value
from uq.formulas._function import Remark, Words
from uq.physics.fluids._columns import Runs, blank, both, only, phases, words
from uq.physics.fluids._humid_air import HUMIDITIES
from uq.physics.fluids._study import Fluids, Lookup

_NOT_STATED: Any = object()  # None would do, but it is also how a text column marks an empty cell


@dataclass(frozen=True)
class Property:
    """The hooks of its `Function`. Keywords beyond a state's are a humidity and the study's adjustments."""

    quantity: str
    fluids: Fluids

    def _groups(
        self,
        fluid: Words,
        T: Value | None = None,
        p: Value | None = None,
        phase: Any = _NOT_STATED,
        fraction: Value | None = None,
        **more: Value,
    ) -> Iterator[tuple[str, Lookup, Runs]]:
        """The runs that share a fluid and a stated phase, with the fluid's proper name."""
        stated: list[tuple[Any, Runs]] = [(None, None)] if phase is _NOT_STATED else list(words(phase))
        for name, of_fluid in words(fluid):
            for word, of_phase in stated:
                runs = both(of_fluid, of_phase)
                if runs is None or runs.any():
                    state = only(runs, T), only(runs, p), word, only(runs, fraction)
                    humidity = {key: only(runs, more[key]) for key in HUMIDITIES if key in more}
                    found = self.fluids.lookup(self.quantity, name, *state, humidity)
                    yield found.proper_name, found, runs

    def value(self, held_phase: Numbers | None = None, **arguments: Any) -> Any:
        result, shapes = None, [np.shape(arguments.get(key, np.nan)) for key in ("T", "p")]
        for name, lookup, group in self._groups(**arguments):
            for code, of_phase in phases(lookup.phase() if held_phase is None else only(group, held_phase)):
                runs = both(group, of_phase)
                is_all = runs is None or (runs.all() and runs.shape in shapes)
                value = (lookup if is_all else lookup.only(runs)).value(code)
                value = self.fluids.adjusted(value, self.quantity, name, code, arguments)
                if runs is None or is_all:
                    return value
                result = np.where(runs, value, np.nan if result is None else result)
        return blank(*arguments.values()) if result is None else result

    def hold(self, **arguments: Any) -> dict[str, Any]:
        """Near saturation, a perturbed state would otherwise flip to the other phase."""
        if "T" not in arguments or "p" not in arguments:
            return {}
        held: Any = np.nan
        for _, lookup, runs in self._groups(**arguments):
            held = lookup.phase() if runs is None else np.where(runs, lookup.phase(), held)
        return {"held_phase": np.asarray(held)[()]}

    def check(self, **arguments: Any) -> list[Remark]:
        return [
            (remark, concerned)
            for _, lookup, _ in self._groups(**arguments)
            for remark, concerned in lookup.doubts()
            if np.any(concerned)
        ]

    def explain(self, held_phase: Numbers | None = None, **arguments: Any) -> str:
        for _, lookup, _ in self._groups(**arguments):
            return lookup.why_failed(float(lookup.phase() if held_phase is None else held_phase))
        empty = "phase" if list(words(arguments["fluid"])) else "fluid"
        return f"the {empty} for {self.quantity} is an empty cell"

    def exact(self, **arguments: Any) -> Iterator[str]:
        for name, lookup, runs in self._groups(**arguments):
            for code, _ in phases(only(runs, lookup.phase())):
                yield from self.fluids.exact(self.quantity, name, code)
