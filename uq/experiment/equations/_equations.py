"""The equations of a study: formulas, empirical formulas, Python functions and gauge pressures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from uq._uncertain import Value
from uq.exceptions import InputError, located, unknown
from uq.experiment._keys import EquationSpec
from uq.experiment._plain_numbers import guessed, other_units
from uq.experiment._reduction import Reduction, gauge_name
from uq.experiment.equations._implicit import checked_bound, close_loop, loops, read_bounds, sides
from uq.experiment.functions._library import Library, number_in, quantity_in
from uq.experiment.functions._user_function import MixesRuns, UserFunction
from uq.formulas._dimensions import check_function
from uq.formulas._evaluate import OF_ERRORS
from uq.formulas._function import TEXT, Function
from uq.formulas._tree import Call, Name, Node, functions_in, names_in, parse, substitute, unparse
from uq.notices._notice import notice
from uq.propagation._model import dependency_order
from uq.units._unit import DIMENSIONLESS


def add_equations(
    reduction: Reduction, specs: Mapping[str, EquationSpec], ambients: Mapping[str, str]
) -> list[str]:
    """Returns those that are solved together with others.

    A gauge pressure is an equation too: its reading plus an ambient pressure, which may be computed.
    """
    trees, starts, bounds = {}, {}, {}
    places = {name: f"inputs.{name}.ambient" for name in ambients} | {
        name: f"equations.{name}" for name in specs
    }
    for name, ambient in ambients.items():
        with located(places[name]):
            trees[name] = _absolute_pressure(reduction, name, ambient)
    for name, spec in specs.items():
        with located(places[name]):
            trees[name] = _tree(reduction, name, spec)
            if spec.start is not None:
                starts[name] = reduction.amount(spec.start, spec.unit or "")
        if spec.bounds:
            with located(f"{places[name]}.bounds"):
                bounds[name] = read_bounds(reduction, spec)
    library = reduction.library
    needs = {
        name: [
            x
            for part in (tree, starts.get(name), *bounds.get(name, ()))
            if part
            for x in library.names_in(part)
        ]
        for name, tree in trees.items()
    }
    looped = loops(needs, starts)

    def define(name: str, tree: Node) -> None:
        with located(places[name]):
            if name in ambients:
                reduction.define(name, tree, reduction.quantities[gauge_name(name)].unit.as_absolute().text)
            else:
                _define(reduction, name, tree, specs)

    def solve(loop: list[str]) -> None:
        for name in loop:
            for part in filter(library.across.__contains__, names_in(trees[name])):
                if set(library.names_in(Name(part))) & set(loop):
                    raise InputError(
                        f"{places[name]}: each row is solved alone, so {part} cannot depend on the unknown"
                    )
        # At their starts, the unknowns show their dimensions, and the loop is open.
        with located("equations"):
            order = dependency_order({name: names_in(starts.get(name, trees[name])) for name in loop})
        for name in (order := [name for name in order if name in loop]):
            if name in starts and set(names_in(starts[name])) & set(loop):
                raise InputError(f"{places[name]}: its start must not depend on what is solved for")
            define(name, starts.get(name, trees[name]))
        residuals = {}
        for name in filter(starts.__contains__, loop):
            with located(places[name]):
                if not set(names_in(trees[name])) & set(loop):
                    raise InputError(f"the equation does not depend on {name}")
                reduction.kind(tree := reduction.in_own_units(trees[name]))
                residuals[name] = reduction.settle_rotation(tree, None)[0]
        limits = {}
        for name in filter(bounds.__contains__, loop):
            with located(f"{places[name]}.bounds"):
                if any(set(library.names_in(end)) & set(loop) for end in bounds[name]):
                    raise InputError("they must not depend on what is solved for")
                limits[name] = tuple(checked_bound(reduction, name, end) for end in bounds[name])
        close_loop(reduction, residuals, limits, [name for name in order if name not in starts])

    # A loop counts as one equation, under the name of its first.
    first = {name: loop[0] for name, loop in looped.items()}
    merged = {
        name: [
            first.get(x, x)
            for member in looped.get(name, [name])
            for x in needs[member]
            if x not in looped.get(name, ())
        ]
        for name in trees
        if first.get(name, name) == name
    }
    with located("equations"):
        order = dependency_order(merged)
    # Those that need uncertainties come last, since the size of an error may need any of the others.
    late: set[str] = set()
    for name in (order := [name for name in order if name in trees]):
        if late & set(merged[name]) or any(
            _needs_errors(library, trees[x]) for x in looped.get(name, [name])
        ):
            late.add(name)
    for name in sorted(order, key=late.__contains__):
        if name in looped:
            solve(looped[name])
        else:
            define(name, trees[name])
    return [name for name, loop in looped.items() if len(loop) > 1]


def _needs_errors(library: Library, tree: Node) -> bool:
    calls = [library.across[name] for name in names_in(tree) if name in library.across]
    return any(call.function in OF_ERRORS or _needs_errors(library, call) for call in calls)


def _absolute_pressure(reduction: Reduction, name: str, ambient: str) -> Node:
    try:
        bare = float(ambient) != 0
    except ValueError:
        bare = False
    if bare:
        raise InputError('it needs its unit, as in "14.7 psi"')
    return Call("+", (Name(gauge_name(name)), reduction.amount(ambient, "Pa")))


def _tree(reduction: Reduction, name: str, spec: EquationSpec) -> Node:
    if not name.isidentifier() or name in reduction.quantities:
        raise InputError("an equation's name must be a plain word that no input has")
    form = spec.one_of("formula", "function", "solve")
    if (form == "solve") != (spec.start is not None):
        raise InputError('solve and start go together, as in { solve = "x = cos(x)", start = 1 }')
    if spec.bounds and form != "solve":
        raise InputError("bounds are only for an equation with solve")
    if spec.solve is not None:
        if spec.empirical is not False:
            raise InputError(
                "empirical does not go with solve; give the empirical part an equation of its own"
            )
        return reduction.library.expand(Call("-", tuple(map(parse, sides(spec.solve)))))
    if spec.function:
        return Call(_function_name(name), tuple(map(Name, UserFunction(spec.function).parameters)))
    tree = reduction.library.expand(parse(formula := str(spec.formula)))
    # Before its names, which may be missing only for another mistake.
    for function in sorted(functions_in(tree)):
        check_function(function, reduction.library.functions)
    if isinstance(tree, Call) and reduction.runs and formula in reduction.runs.table.frame:
        reduction.warnings.append(
            notice(
                "formula-or-column",
                "{names} {names:is|are} computed as {formulas}. For the {columns:column|columns} {columns}, "
                "make it an input.",
                names=[name],
                formulas=[unparse(tree)],
                columns=[f"'{formula}'"],
            )
        )
    return tree


def _function_name(name: str) -> str:
    return f"{name} function"  # no formula can spell this


def _define(reduction: Reduction, name: str, tree: Node, specs: Mapping[str, EquationSpec]) -> None:
    spec = specs[name]
    reduction.need(names_in(tree))
    if spec.function:
        function = _function(reduction, _function_name(name), spec.function, names_in(tree), spec)
        reduction.library.functions[function.name] = function
    if spec.empirical is not False:
        tree = _empirical(reduction, tree, spec, specs)
    if spec.function and _mixes_runs(reduction, tree):
        # As t - t[0] does. That is sound for readings with no errors; on any others, the call fails.
        call = UserFunction(spec.function, may_mix_runs=True)
        reduction.library.functions[function.name] = replace(function, call=call, mixes_runs=True)
        reduction.warnings.append(
            notice(
                "function-mixes-runs",
                "The function of {names} mixes the runs, as np.mean and np.max do, so its value depends on which "
                "runs an analysis uses. For each run alone, write (a + b) / 2 or np.maximum(a, b).",
                names=[name],
            )
        )
    reduction.define(name, tree, spec.unit)


def _mixes_runs(reduction: Reduction, tree: Node) -> bool:
    try:
        reduction.values(tree)
    except InputError as error:  # any other fault is reported where the equation is used
        return isinstance(error, MixesRuns)
    return False


def _function(
    reduction: Reduction, name: str, call: Callable[..., Value], arguments: list[str], spec: EquationSpec
) -> Function:
    kinds = {argument: reduction.kind(Name(argument)) for argument in arguments}
    if spec.unit is None and any(kind.dimension != DIMENSIONLESS for kind in kinds.values()):
        raise InputError("a function of inputs with units needs a unit of its own")
    units = {key: kind.as_argument for key, kind in kinds.items()}
    result = spec.unit or ""
    if spec.empirical is not False:
        units, result = {key: TEXT if unit == TEXT else "" for key, unit in units.items()}, ""
    return Function(name, own := UserFunction(call), units, result, frozenset(), own.explain)


def _empirical(
    reduction: Reduction, tree: Node, spec: EquationSpec, specs: Mapping[str, EquationSpec]
) -> Node:
    """The formula on plain numbers: each name in its stated unit, and the result in `unit`."""
    if spec.unit is None or not isinstance(spec.empirical, bool | Mapping):
        raise InputError(
            'write empirical = { E = "mV" } with the unit of each name, and give the unit '
            'of the result: unit = "" for a pure number'
        )
    names = [name for name in names_in(tree) if name in reduction.quantities]
    units = {name: reduction.quantities[name].unit.text for name in names}
    if isinstance(spec.empirical, Mapping):
        for name in spec.empirical:
            if name not in names:
                raise unknown("name in empirical", name, names)
        units = {name: str(unit) for name, unit in spec.empirical.items()}
    else:
        for name in (x for x in names if x in specs and specs[x].unit is None):
            own, remedy = reduction.quantities[name], 'list each unit, as in empirical = {{ NAME = "{}" }}'
            for other in other_units(own, reduction.quantities, reduction.runs)[:1]:
                reduction.warnings.append(guessed(name, own.unit, other, "an empirical formula", remedy))
    numbers = {name: number_in(Name(name), unit) for name, unit in units.items()}
    return quantity_in(substitute(tree, numbers), spec.unit)
