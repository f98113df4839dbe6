"""Equations with `solve`, and the loops of equations that they close."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from uq.exceptions import InputError
from uq.experiment._keys import EquationSpec
from uq.experiment._reduction import Reduction
from uq.formulas._function import Function, called_in
from uq.formulas._solver import System
from uq.formulas._tree import Call, Name, Node, Number, names_in
from uq.units._unit import parse_quantity


def sides(equation: str) -> tuple[str, str]:
    """The = of a keyword, as in f(Re=x), is inside brackets."""
    signs = [x.start() for x in re.finditer("(?<![<>=!])=(?!=)", equation)]
    signs = [at for at in signs if equation.count("(", 0, at) == equation.count(")", 0, at)]
    if len(signs) != 1:
        raise InputError('solve needs an equation with one =, such as "x = cos(x)"')
    return equation[: signs[0]].strip(), equation[signs[0] + 1 :].strip()


def loops(needs: Mapping[str, list[str]], unknowns: Collection[str]) -> dict[str, list[str]]:
    """For each equation that needs an unknown and is needed by it, all such equations."""

    def reach(name: str) -> set[str]:
        found, pending = {name}, [name]
        while pending:
            new = (set(needs[pending.pop()]) & needs.keys()) - found
            found, pending = found | new, [*pending, *new]
        return found

    reaches = functools.cache(reach)
    found: dict[str, list[str]] = {}
    for name in unknowns:
        if name not in found:
            loop = [x for x in needs if x in reaches(name) and name in reaches(x)]
            found |= dict.fromkeys(loop, loop)
    return found


def unit_of_bounds(spec: EquationSpec) -> str:
    """A bare number is in the equation's unit, or else in that of its start."""
    with contextlib.suppress(InputError):
        return spec.unit or parse_quantity(str(spec.start))[1].text
    return ""


def is_infinite(bound: str) -> bool:
    return bound in ("inf", "+inf", "-inf")


def read_bounds(reduction: Reduction, spec: EquationSpec) -> tuple[Node, ...]:
    return tuple(
        Number(float(text)) if is_infinite(text) else reduction.amount(text, unit_of_bounds(spec))
        for text in spec.bounds or ()
    )


def checked_bound(reduction: Reduction, name: str, bound: Node) -> Node:
    """Once the unknown of this name is defined as its start."""
    if isinstance(bound, Number) and math.isinf(bound.value):
        return bound
    reduction.kind(Call("<", (Name(name), bound := reduction.in_own_units(bound))))
    return reduction.settle_rotation(bound, reduction.quantities[name].unit)[0]


def close_loop(
    reduction: Reduction,
    residuals: Mapping[str, Node],
    bounds: Mapping[str, tuple[Node, ...]],
    steps: list[str],
) -> None:
    """Turn unknowns that are defined as their starts into solutions. `steps` are the loop's other equations."""
    loop = {name: reduction.quantities.pop(name) for name in (*residuals, *steps)}
    trees = {name: quantity.tree for name, quantity in loop.items() if quantity.tree}
    everything = [*trees.values(), *residuals.values(), *(x for ends in bounds.values() for x in ends)]
    library = reduction.library.functions
    functions = called_in(everything, library)
    system = System(
        {x: trees[x] for x in residuals},
        bounds,
        {x: trees[x] for x in steps},
        tuple(residuals.values()),
        functions,
    )
    known = (x for tree in everything for x in names_in(tree) if x in reduction.quantities)
    units = {x: reduction.quantities[x].kind.as_argument for x in known}
    calling = tuple(x for x in (*system.steps.values(), *system.residuals) if called_in([x], functions))
    for index, name in enumerate(residuals):
        function = Function(
            f"the solution for {name}",  # no formula can spell this
            system.solution,
            units,
            loop[name].kind.as_argument,
            frozenset(),
            system.explain,
            system.remarks,
            system.hold,
            part=index,
        )
        library[function.name] = function
        reduction.library.bodies[function.name] = calling
        loop[name] = replace(loop[name], tree=Call(function.name, tuple(map(Name, units))))
    reduction.quantities |= loop
