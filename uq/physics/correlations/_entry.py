"""A correlation: a function with named constants, inputs that can default to formulas, and checked ranges."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from uq._uncertain import Value, plain
from uq.exceptions import InputError, listing, located, unknown
from uq.formulas._evaluate import BUILT_IN, CONSTANTS, Scope
from uq.formulas._function import Function, Remark
from uq.formulas._tree import Call, Node, Text, names_in, parse, substitute, walk
from uq.notices._notice import notice


@dataclass(frozen=True)
class Input:
    unit: str  # SI; "" for a pure number, "K" for a temperature, "delta_degC" for a difference, or TEXT
    meaning: str = ""
    default: str | None = None  # a formula of the other inputs; None if the input is required
    choices: tuple[str, ...] = ()  # the words a TEXT input may be; empty if any will do


class Range(NamedTuple):
    """Where a formula of the inputs must lie, ends included, in SI units."""

    low: float = -math.inf
    high: float = math.inf
    label: str = ""  # the quantity's name in messages; default: the formula
    basis: str = ""  # where the limits come from
    unit: str = ""  # only printed


@dataclass(frozen=True, eq=False)
class Correlation:
    """A function of SI values with its published constants and its range of validity.

    `call` gets by keyword every constant, and those inputs that its signature names (all of them if it takes
    `**keywords`). The other inputs serve defaults or ranges. Ranges may use the built-in functions only.
    """

    name: str
    title: str
    call: Callable[..., Value]
    inputs: Mapping[str, Input]  # in positional order
    constants: Mapping[str, float]
    result: str
    equation: str = ""
    citation: str = ""
    ranges: Mapping[str, Range] = field(default_factory=dict)  # by formula
    notes: str = ""
    explain: Callable[..., str | None] | None = None  # why `call` has no answer for these scalar arguments

    def __post_init__(self) -> None:
        if both := [name for name in self.constants if name in self.inputs]:
            raise InputError(f"{self.name}: {listing(both)} cannot be both an input and a constant")
        object.__setattr__(self, "ranges", {key: Range(*limits) for key, limits in self.ranges.items()})
        for name, spec in self.inputs.items():
            if spec.default is not None:
                with located(f"{self.name}: default of {name}"):
                    self._inputs_in(spec.default)
        for formula, limits in self.ranges.items():
            with located(f"{self.name}: range of {formula}"):
                self._inputs_in(formula)
                for node in walk(parse(formula)):
                    if isinstance(node, Call) and node.function not in BUILT_IN:
                        raise InputError(f"{node.function} is not built in; make it the default of an input")
                if not limits.low <= limits.high:
                    raise InputError(f"the low end, {limits.low:g}, is above the high end, {limits.high:g}")

    def _inputs_in(self, formula: str) -> list[str]:
        names = names_in(parse(formula))
        for name in names:
            if name not in self.inputs and name not in CONSTANTS:
                raise unknown("input", name, self.inputs)
        return [name for name in names if name in self.inputs]

    @functools.cached_property
    def passed(self) -> tuple[str, ...]:
        """The inputs that `call` takes."""
        parameters = inspect.signature(self.call).parameters
        takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        return tuple(name for name in self.inputs if takes_all or name in parameters)

    @functools.cached_property
    def needed(self) -> tuple[str, ...]:
        """The inputs of an expanded call: those that `call` or a range takes."""
        ranged = {name for formula in self.ranges for name in self._inputs_in(formula)}
        return tuple(name for name in self.inputs if name in self.passed or name in ranged)

    def expand(self, node: Call) -> Call:
        """The call with every needed input and any given constant by keyword. It expands to itself."""
        names = dict.fromkeys([*self.inputs, *self.constants], "")
        given = Function(self.name, self.call, names, self.result, frozenset(names)).bind(node)
        for name, value in given.items():
            choices = self.inputs[name].choices if name in self.inputs else ()
            if choices and isinstance(value, Text) and value.value not in choices:
                raise unknown(f"{name} of {self.name}", value.value, choices)
        lacking = {name: roots for name in self.needed if (roots := self._lacks(name, given, ()))}
        if lacking:
            raise InputError(self._lament(lacking))
        keywords = [(name, self._fill(name, given)) for name in self.needed]
        return Call(node.function, (), (*keywords, *((c, given[c]) for c in self.constants if c in given)))

    def _lacks(self, name: str, given: Mapping[str, Node], path: tuple[str, ...]) -> set[str]:
        """The inputs that would have to be given for this one to have a value."""
        default = self.inputs[name].default
        if name in given:
            return set()
        if default is None or name in path:  # two inputs may each default to a formula of the other
            return {name}
        parts = self._inputs_in(default)
        return {root for part in parts for root in self._lacks(part, given, (*path, name))}

    def _fill(self, name: str, given: Mapping[str, Node]) -> Node:
        if name in given:
            return given[name]
        default = self.inputs[name].default or ""
        return substitute(parse(default), {key: self._fill(key, given) for key in self._inputs_in(default)})

    def _lament(self, lacking: Mapping[str, set[str]]) -> str:
        required = [name for name, roots in lacking.items() if name in roots]
        derived = [name for name in lacking if name not in required and lacking[name] - set(required)]
        message = f"{self.name} lacks {', '.join(required + derived)}"
        if not derived:
            return message
        roots = [n for n in self.inputs if n not in required and any(n in lacking[d] for d in derived)]
        supplied = ", ".join(derived) if required else "them" if len(derived) > 1 else "it"
        return f"{message}; {' and '.join(roots)} would supply {supplied}"

    def function(self) -> Function:
        """What a formula needs to evaluate an expanded call."""
        arguments = {name: self.inputs[name].unit for name in self.needed} | dict.fromkeys(self.constants, "")
        optional = frozenset(self.constants)
        return Function(self.name, self._value, arguments, self.result, optional, self._why, self._check)

    def _keywords(self, values: Mapping[str, Value]) -> dict[str, Value]:
        constants = {name: values.get(name, np.float64(value)) for name, value in self.constants.items()}
        return {name: values[name] for name in self.passed} | constants

    def _value(self, /, **values: Value) -> Value:
        return self.call(**self._keywords(values))

    def _why(self, /, **values: Value) -> str | None:
        cause = self.explain(**self._keywords(values)) if self.explain else None
        return f"{self.name} {cause}" if cause else None

    def _check(self, /, **values: Value) -> Iterator[Remark]:
        shape = np.broadcast_shapes(*(np.shape(plain(values[name])) for name in self.needed))
        for formula, (low, high, label, _, unit) in self.ranges.items():
            with np.errstate(all="ignore"):
                value = Scope(values).evaluate(parse(formula))
            # A run that sits on a limit stays inside, whatever a conversion of units did to its last digit.
            below, above = value < low - 1e-9 * abs(low), value > high + 1e-9 * abs(high)
            for side, limit, outside in (("below", low, below), ("above", high, above)):
                if np.any(outside):
                    said = notice(
                        "correlation-range",
                        "{name} is outside its range{in_runs}: {limit}. Use another correlation, or report "
                        "that this one is extrapolated.",
                        name=self.name,
                        limit=f"{label or formula} {side} {limit:g} {unit}".rstrip(),
                    )
                    yield said, np.broadcast_to(outside, shape)
