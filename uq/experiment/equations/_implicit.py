"""Equations with `solve`, and the loops of equations that they close."""

from __future__ import annotations

import functools
import re
from collections.abc import Collection, Mapping
from dataclasses import replace

from uq.exceptions import InputError
from uq.experiment._reduction import Reduction
from uq.formulas._function import Function, called_in
from uq.formulas._solver import System
from uq.formulas._tree import Call, Name, Node, names_in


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
    found = ([x for x in needs if x in reaches(name) and name in reaches(x)] for name in unknowns)
    return {name: loop for loop in found for name in loop}


def close_loop(reduction: Reduction, residuals: Mapping[str, Node], steps: list[str]) -> None:
    """Turn unknowns that are defined as their starts into solutions. `steps` are the loop's other equations."""
    loop = {name: reduction.quantities.pop(name) for name in (*residuals, *steps)}
    trees = {name: quantity.tree for name, quantity in loop.items() if quantity.tree}
    everything, library = [*trees.values(), *residuals.values()], reduction.library.functions
    functions = called_in(everything, library)
    system = System(
        {x: trees[x] for x in residuals}, {x: trees[x] for x in steps}, tuple(residuals.values()), functions
    )
    known = (x for tree in everything for x in names_in(tree) if x in reduction.quantities)
    units = {x: reduction.quantities[x].kind.as_argument for x in known}
    checked = any(function.check for function in functions.values())
    for index, name in enumerate(residuals):
        function = Function(
            f"the solution for {name}",  # no formula can spell this
            system.solution,
            units,
            loop[name].kind.as_argument,
            frozenset(),
            system.explain,
            system.remarks if checked else None,
            system.hold if system.holding else None,
            part=index,
        )
        library[function.name] = function
        reduction.library.bodies[function.name] = (*system.steps.values(), *system.residuals)
        loop[name] = replace(loop[name], tree=Call(function.name, tuple(map(Name, units))))
    reduction.quantities |= loop
