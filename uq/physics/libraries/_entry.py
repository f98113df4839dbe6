"""A library's function as a correlation, with the units, equations and sources of its docstring."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from uq.exceptions import InputError
from uq.formulas._function import TEXT, Function
from uq.formulas._tree import PRECEDENCE, Call, Name, Node, Number, Text, functions_in, names_in
from uq.physics.correlations._entry import Correlation, Input
from uq.physics.libraries import _review as review
from uq.physics.libraries._call import Argument, LibraryCall
from uq.physics.libraries._docstring import Docstring, Field
from uq.units._unit import Rotation, parse_unit, pretty

_REQUIRED = inspect.Parameter.empty
_TYPES = {"float": float, "int": int, "bool": bool, "str": str, "string": str}
_TRUTH = {"true": Number(1.0), "false": Number(0.0)}
_PROPERTIES = ("kg/m^3", "Pa*s", "W/m/K", "J/kg/K", "N/m", "g/mol")
_GROUPS = ("Re", "Pr")


class NotOffered(Exception):
    """Its text says why."""


@dataclass(frozen=True, eq=False, kw_only=True)
class LibraryEntry(Correlation):
    """Its one constant is a factor on the result. An input that is left out has the library's default."""

    call: LibraryCall
    topic: str  # the library's module
    summary: str
    references: tuple[str, ...]

    def function(self) -> Function:
        arguments = self.call.arguments
        units = {key: "" if arguments[key].is_converted else x.unit for key, x in self.inputs.items()}
        units |= dict.fromkeys(self.constants, "")
        optional = (key for key in units if key in self.constants or arguments[key].default is not _REQUIRED)
        return Function(self.name, self.call, units, self.result, frozenset(optional), self.call.explain)

    def expand(self, node: Call) -> Call:
        """The call by keywords, with each argument in the library's unit. It expands to itself."""
        given = self.function().bind(node)
        return Call(node.function, (), tuple((key, self._as_taken(key, x)) for key, x in given.items()))

    def _as_taken(self, key: str, node: Node) -> Node:
        if key not in self.inputs:
            return node
        argument, unit = self.call.arguments[key], Text(self.inputs[key].unit)
        if argument.type is bool and isinstance(node, Name):
            return _TRUTH.get(node.name.casefold(), node)
        is_plain = not names_in(node) and functions_in(node) <= PRECEDENCE.keys()
        is_in_unit = isinstance(node, Call) and node.function == "number" and node.args[1:] == (unit,)
        return (
            Call("number", (node, unit)) if argument.is_converted and not (is_plain or is_in_unit) else node
        )

    def with_constants(self, names: Iterable[str]) -> LibraryEntry:
        """With these inputs as constants, if they are pure numbers for which the library has a value."""
        own = {
            key: self.call.arguments[key] for key in names if key in self.inputs and not self.inputs[key].unit
        }
        moved = {key: float(x.default) for key, x in own.items() if x.type is float and _has_value(x)}
        inputs = {key: x for key, x in self.inputs.items() if key not in moved}
        return replace(self, inputs=inputs, constants={**self.constants, **moved})


def _has_value(argument: Argument) -> bool:
    return argument.default is not _REQUIRED and argument.default is not None


def _read(function: str, key: str, field: Field | None) -> tuple[type, str]:
    """The type and unit of an argument or result."""
    what = "its result" if key == review.RESULT else f"its argument {key}"
    if field is None:
        raise NotOffered(f"{what} is not documented")
    stated = review.TYPES.get(f"{function}.{key}", review.TYPES.get(key, field.type.removeprefix("None or ")))
    kind = _TYPES.get(re.split(r"[^\w\[]", stated)[0])
    if kind is None or (key == review.RESULT and kind in (bool, str)):
        raise NotOffered(f"{what} is not one number")
    if kind is not float:
        return kind, TEXT if kind is str else ""
    unit = review.UNITS.get(f"{function}.{key}", review.UNITS.get(key, field.unit))
    if unit is None:
        raise NotOffered(f"{what} has no documented unit")
    try:
        parse_unit(unit := review.SPELLINGS.get(unit, unit))
    except InputError:
        raise NotOffered(f"{what} is in {unit}, which is not a unit that uq can check") from None
    return kind, unit


def _argument(key: str, kind: type, unit: str, meaning: str, default: Any) -> Argument:
    """With the limits of what is possible at all, which the libraries seldom check."""
    if kind is str:
        return Argument(kind, default)
    own = parse_unit(unit)
    plain = Argument(kind, default, is_converted=not math.isclose(own.scale, 1) or own.rotation != Rotation())
    if kind is bool:
        return replace(plain, low=0, high=1, wanted="true or false")
    if kind is int:
        return replace(plain, low=-1e9, high=1e9, wanted="a whole number")
    if unit == "deg":
        wanted = "at most 360 degrees; an input with no unit is in radians, so give it the unit deg"
        return replace(plain, low=-360, high=360, wanted=wanted)
    if key == "x" and "quality" in meaning.casefold():
        return replace(plain, low=0, high=1, wanted="a quality between 0 and 1")
    if unit in _PROPERTIES or key in _GROUPS:
        return replace(plain, low=0, wanted="a value that is not negative")
    return plain


def _described(meaning: str, argument: Argument, unit: str) -> str:
    if argument.type is bool:
        meaning += "; true or false"
    if not _has_value(argument):
        return meaning + "; optional" * (argument.default is None)
    if argument.type is bool:
        return f"{meaning}; default {'true' if argument.default else 'false'}"
    if argument.type is str:
        return f"{meaning}; default '{argument.default}'"
    return f"{meaning}; default {argument.default:g} {pretty(unit).replace('Δ°C', 'K')}".rstrip()


def entry_of(name: str, function: Callable[..., Any]) -> LibraryEntry:
    """Raises `NotOffered`. An optional argument that a formula could not give keeps its default."""
    short, doc = name.partition(".")[2], Docstring(function)
    if short in review.WITHHELD:
        raise NotOffered(review.WITHHELD[short])
    fields, solved = doc.fields("Parameters", "Other Parameters"), review.SOLVED_FOR.get(short)
    results = [x for x in doc.fields("Returns").values() if "only" not in x.type]
    if len(results) > 1:
        raise NotOffered("its result is not one number")
    result = _read(short, review.RESULT, fields[solved] if solved else next(iter(results), None))[1]
    arguments, inputs = {}, {}
    for key, parameter in inspect.signature(function).parameters.items():
        arguments[key] = Argument(object, parameter.default)
        try:
            kind, unit = _read(short, key, fields.get(key))
        except NotOffered:
            if parameter.default is _REQUIRED:
                raise
            continue
        if key not in (solved, *review.WITHHELD_ARGUMENTS):
            arguments[key] = _argument(key, kind, unit, fields[key].meaning, parameter.default)
            inputs[key] = Input(unit, _described(fields[key].meaning, arguments[key], unit))
    factor = "C_factor" if "C" in arguments else "C"
    return LibraryEntry(
        name=name,
        title=f"{solved}, solved for ({fields[solved].meaning})" if solved else doc.title,
        call=LibraryCall(name, function, arguments, parse_unit(result), factor),
        inputs=inputs,
        constants={factor: 1.0},
        result=result,
        equation="\n".join(doc.equations),
        notes=doc.notes,
        topic=function.__module__.partition(".")[2],
        summary=doc.summary,
        references=tuple(doc.references),
    )
