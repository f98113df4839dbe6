"""The equations of a study: formulas, empirical formulas, Python functions and gauge pressures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from uq.exceptions import InputError, located, unknown
from uq.formulas._function import TEXT, Function
from uq.formulas._tree import Call, Name, Node, names_in, parse, substitute
from uq.propagation._model import dependency_order
from uq.study._builder import Builder, gauge_name
from uq.study._library import UserFunction, number_in, quantity_in
from uq.study._schema import EquationSpec
from uq.units._spelling import GAUGE
from uq.units._unit import DIMENSIONLESS, si_unit


def add_equations(builder: Builder, specs: Mapping[str, EquationSpec], ambients: Mapping[str, str]) -> None:
    """A gauge pressure is an equation too: its reading plus an ambient pressure, which may be computed."""
    trees, places = {}, {}
    for name, ambient in ambients.items():
        places[name] = f"inputs.{name}.ambient"
        with located(places[name]):
            trees[name] = _absolute_pressure(builder, name, ambient)
    for name, spec in specs.items():
        places[name] = f"equations.{name}"
        with located(places[name]):
            trees[name] = _tree(builder, name, spec)
    with located("equations"):
        order = dependency_order({name: names_in(tree) for name, tree in trees.items()})
    for name in filter(trees.__contains__, order):
        with located(places[name]):
            if name in ambients:
                builder.define(name, trees[name], _absolute_unit(builder, name))
            else:
                _define(builder, name, trees[name], specs[name])


def _absolute_unit(builder: Builder, name: str) -> str:
    """psi for psig."""
    return GAUGE.sub(r"\1", builder.quantities[gauge_name(name)].unit.text)


def _absolute_pressure(builder: Builder, name: str, ambient: str) -> Node:
    try:
        bare = float(ambient) != 0
    except ValueError:
        bare = False
    if bare:
        raise InputError('it needs its unit, as in "14.7 psi"')
    return Call("+", (Name(gauge_name(name)), builder.amount(ambient, "Pa")))


def _tree(builder: Builder, name: str, spec: EquationSpec) -> Node:
    if not name.isidentifier() or name in builder.quantities:
        raise InputError("an equation's name must be a plain word that no input has")
    spec.one_of("formula", "function")
    if spec.function:
        return Call(_function_name(name), tuple(map(Name, UserFunction(spec.function).parameters)))
    return builder.library.expand(parse(str(spec.formula)))


def _function_name(name: str) -> str:
    return f"{name} function"  # no formula can spell this


def _define(builder: Builder, name: str, tree: Node, spec: EquationSpec) -> None:
    builder.need(names_in(tree))
    if spec.function:
        function = _function(builder, _function_name(name), spec.function, names_in(tree), spec)
        builder.library.functions[function.name] = function
    builder.define(name, tree if spec.empirical is False else _empirical(builder, tree, spec), spec.unit)


def _function(
    builder: Builder, name: str, call: Callable[..., Any], arguments: list[str], spec: EquationSpec
) -> Function:
    kinds = {argument: builder.kind(Name(argument)) for argument in arguments}
    if spec.unit is None and any(kind.dimension != DIMENSIONLESS for kind in kinds.values()):
        raise InputError("a function of inputs with units needs a unit of its own")
    units = {key: TEXT if kind.text else si_unit(kind.dimension).text for key, kind in kinds.items()}
    result = spec.unit or ""
    if spec.empirical is not False:
        units, result = {key: TEXT if unit == TEXT else "" for key, unit in units.items()}, ""
    return Function(name, UserFunction(call), units, result, frozenset())


def _empirical(builder: Builder, tree: Node, spec: EquationSpec) -> Node:
    """The formula on plain numbers: each name in its stated unit, and the result in `unit`."""
    if spec.unit is None or not isinstance(spec.empirical, bool | Mapping):
        raise InputError('write empirical = { E = "mV" } with the unit of each name, and give the unit')
    names = [name for name in names_in(tree) if name in builder.quantities]
    units = {name: builder.quantities[name].unit.text for name in names}
    if isinstance(spec.empirical, Mapping):
        for name in spec.empirical:
            if name not in names:
                raise unknown("name in empirical", name, names)
        units = {name: str(unit) for name, unit in spec.empirical.items()}
    numbers = {name: number_in(Name(name), unit) for name, unit in units.items()}
    return quantity_in(substitute(tree, numbers), spec.unit)
