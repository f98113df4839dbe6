"""The `model` or `correlation` of a fit or calibration, as a curve."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from uq._uncertain import Value
from uq.analyses.common._keys import CurveModelSpec
from uq.exceptions import InputError, listing, located, unknown
from uq.experiment._reduction import Reduction
from uq.experiment.functions._library import number_in, quantity_in
from uq.formulas._dimensions import Kind
from uq.formulas._evaluate import CONSTANTS
from uq.formulas._function import TEXT
from uq.formulas._tree import Call, Name, Node, names_in, parse, substitute, unparse, walk
from uq.physics.correlations._entry import Correlation
from uq.physics.libraries._entry import LibraryEntry
from uq.physics.libraries._offered import is_of_library
from uq.regression._curve import Curve
from uq.units._unit import DIMENSIONLESS, describe

_NAMED_MODELS = ("power", "line", "polynomial")
_LEAST_SPREAD = 1e-11  # of the highest power, relative to its size


def correlation_call(
    reduction: Reduction, entry: Correlation, inputs: Mapping[str, str], constants: Mapping[str, Node]
) -> Call:
    """A call of a correlation. An input that is not given is the quantity or column of the same name, if any."""
    given = {}
    for name, wanted in entry.inputs.items():
        with located(f"inputs.{name}"):
            if name in inputs and wanted.unit == TEXT:
                given[name] = reduction.word(inputs[name])
            elif name in inputs:
                given[name] = reduction.amount(inputs[name])
            elif name in reduction.declared:
                given[name] = Name(name)
            elif reduction.runs and name in reduction.runs.table.frame:
                given[name] = reduction.tree(name)
    call = entry.expand(Call(entry.name, (), (*given.items(), *constants.items())))
    return cast(Call, reduction.library.with_errors(call))


def find_correlation(reduction: Reduction, name: str) -> Correlation:
    if not (entry := reduction.library.correlation(name)):
        raise reduction.library.unknown_correlation(name)
    return entry


def first_value(reduction: Reduction, name: str) -> float:
    """Of a quantity that stands for a constant, in its own unit."""
    values = reduction.quantities[name].unit.from_si(reduction.values(Name(name)))
    if not (known := values[np.isfinite(values)]).size:
        raise InputError(f"{name} has no value")
    return float(known[0])


def make_curve(reduction: Reduction, spec: CurveModelSpec, bounds: Mapping[str, Sequence[float]]) -> Curve:
    if spec.correlation and spec.model:
        raise InputError("give either a model or a correlation, not both")
    if not spec.correlation and (spec.inputs or spec.free is not None):
        raise InputError("inputs and free go only with a correlation")
    if (spec.degree is None) == (spec.model == "polynomial"):
        raise InputError('degree and model = "polynomial" go together')
    with located("y"):
        y = reduction.number(spec.y)
    assumed = {}
    for name, given in spec.fixed.items():
        if isinstance(given, str):
            with located(f"fixed.{name}"):
                assumed[name] = reduction.number(given)
    spec = spec.model_copy(
        update={"fixed": spec.fixed | {k: first_value(reduction, x) for k, x in assumed.items()}}
    )
    model = spec.model or "power"
    if spec.correlation:
        parts = _from_correlation(reduction, spec, y)
    elif model in _NAMED_MODELS:
        parts = _named(reduction, spec, model)
    else:
        with located("model"):
            parts = _from_formula(reduction, spec, model, y, assumed)
    start, fixed = parts.pop("start"), parts.pop("fixed", {}) | spec.fixed
    for key, names in (("start", spec.start), ("fixed", spec.fixed), ("bounds", bounds)):
        for name in names:
            if name not in start:
                with located(key):
                    raise unknown("constant", name, start)
    start |= spec.start
    if set(fixed) >= set(start):
        raise InputError("every constant is fixed, so there is nothing to fit")
    for name, (low, high) in bounds.items():
        if not low < high:
            raise InputError(f"bounds.{name}: the low end must be below the high end")
    power = parts.get("form") == "power"
    if power and any(
        C is not None and C <= 0 for C in (start["C"], fixed.get("C"), bounds.get("C", (None, None))[1])
    ):
        raise InputError("C of a power law must be positive")
    if y in parts["xs"]:
        raise InputError(f"{y} is on both sides of the model")
    relative = power or bool(spec.correlation)
    if spec.residual:
        relative = spec.residual == "relative"
    return Curve(
        y=y,
        units={name: reduction.quantities[name].unit for name in (y, *parts["xs"])},
        equation=f"{y} = {parts.pop('text')}",
        start=start,
        relative=relative,
        fixed=fixed,
        assumed=assumed,
        words=tuple(x for x in parts["xs"] if reduction.quantities[x].kind.text),
        bounds={name: (low, high) for name, (low, high) in bounds.items()},
        functions=reduction.library.functions,
        portable=(portable := reduction.library.portable(parts["tree"])),
        fluids=reduction.library.tables_in(portable),
        **parts,
    )


def _named(reduction: Reduction, spec: CurveModelSpec, model: str) -> dict[str, Any]:
    if model == "polynomial" and len(spec.x) != 1:
        raise InputError("a polynomial model needs one x")
    if not spec.x:
        raise InputError(f"a {model} model needs x")
    powers = range((spec.degree or 0) + 1)
    reserved = {"power": ["C", "n"], "line": ["a", "b"], "polynomial": [f"a{i}" for i in powers]}[model]
    with located("x"):
        xs = tuple(reduction.number(x, reserved) for x in spec.x)
        if len(set(xs)) < len(xs):
            raise InputError("it names a variable twice")
    slopes = [reserved[1] if len(xs) == 1 else f"{reserved[1]}_{x}" for x in xs]
    if model == "power":
        text = " * ".join(["C", *(f"{x}^{n}" for x, n in zip(xs, slopes, strict=True))])
    elif model == "line":
        text = " + ".join(["a", *(f"{b} * {x}" for x, b in zip(xs, slopes, strict=True))])
    else:
        x = _centred(reduction, xs[0], powers[-1])
        text = " + ".join(["a0", f"a1 * {x}", *(f"a{i} * {x}^{i}" for i in powers[2:])])
    start = dict.fromkeys(reserved if model == "polynomial" else [reserved[0], *slopes])
    form = "power" if model == "power" else "linear"
    return {"xs": xs, "tree": parse(text), "text": text.replace(" * ", " "), "start": start, "form": form}


def _centred(reduction: Reduction, x: str, degree: int) -> str:
    """x, or x less its least value if that is so far from zero that floats cannot tell its powers apart."""
    values = reduction.quantities[x].unit.from_si(reduction.values(Name(x)))
    low, high = float(np.fmin.reduce(values)), float(np.fmax.reduce(values))
    if not 0 < high - low < abs(low) * _LEAST_SPREAD ** (1 / max(degree, 1)):
        return x
    return f"({x} {'-' if low > 0 else '+'} {abs(low):.15g})"


def _variables(reduction: Reduction, tree: Node, constants: Mapping[str, Value]) -> tuple[str, ...]:
    names = [name for name in names_in(tree) if name not in constants]
    reduction.need(names)
    return tuple(name for name in names if name in reduction.quantities)


def _physical(reduction: Reduction, tree: Node, y: str, xs: Sequence[str], constants: Iterable[str]) -> Node:
    """A tree of SI values, as one of numbers in the variables' own units."""
    tree = reduction.settle_rotation(tree, reduction.quantities[y].unit, dict.fromkeys(constants, Kind()))[0]
    inside = substitute(tree, {x: quantity_in(Name(x), reduction.quantities[x].unit.text) for x in xs})
    return number_in(inside, reduction.quantities[y].unit.text)


def _require_dimension(reduction: Reduction, kind: Kind, y: str) -> None:
    if kind.dimension != (wanted := reduction.quantities[y].kind.dimension):
        raise InputError(
            f"dimensions do not match: the model gives {describe(kind.dimension)}, but {y} is {describe(wanted)}"
        )


def _from_formula(
    reduction: Reduction, spec: CurveModelSpec, formula: str, y: str, assumed: Mapping[str, str]
) -> dict[str, Any]:
    if (formula.isidentifier() or is_of_library(formula)) and formula not in spec.start:
        if reduction.library.correlation(formula):
            raise InputError(f'write correlation = "{formula}" in place of model')
        raise unknown("model", formula, _NAMED_MODELS)
    tree, start = reduction.library.expand(parse(formula)), {**spec.start, **spec.fixed}
    if not spec.start:
        raise InputError(
            "a formula needs starting values for its constants, as in start = { C = 0.02, m = 0.8 }"
        )
    if absent := [name for name in start if name not in names_in(tree)]:
        raise InputError(f"the formula does not use the constant {listing(absent)}")
    if both := [name for name in start if name in reduction.declared and assumed.get(name) != name]:
        raise InputError(f"{listing(both)} is both a constant and an input or equation")
    if len(spec.x) == 1 and "x" in names_in(tree) and "x" not in {*reduction.quantities, *start}:
        tree = substitute(tree, {"x": Name(reduction.number(spec.x[0], start))})
    xs = _variables(reduction, tree, start)
    parts = {"xs": xs, "text": formula, "start": {k: start[k] for k in names_in(tree) if k in start}}
    units = [reduction.quantities[name].unit for name in (y, *xs)]
    needs_si = [
        node.function if isinstance(node, Call) else unparse(node)
        for node in walk(tree)
        if _needs_si(reduction, node, (*xs, *start))
    ]
    # If the dimensions balance with pure numbers for constants, then pure numbers they are, in any units.
    try:
        _require_dimension(reduction, reduction.kind(tree, dict.fromkeys(start, Kind())), y)
        dimensional = any(unit.dimension != DIMENSIONLESS for unit in units)
        if needs_si or (dimensional and not any(unit.offset for unit in units)):
            return parts | {"tree": _physical(reduction, tree, y, xs, start), "dimensional": False}
    except InputError as error:
        if needs_si:
            raise InputError(
                f"{error}. A model with dimensional constants works on plain numbers, so move "
                f"{needs_si[0]} into an equation of its own"
            ) from None
    reduction.kind(
        tree, {name: Kind(text=name in xs and reduction.quantities[name].kind.text) for name in (*xs, *start)}
    )
    for node in walk(tree):
        if isinstance(node, Call) and node.function in ("+", "-"):
            a, b = (
                reduction.quantities[x.name].unit if isinstance(x, Name) and x.name in xs else None
                for x in node.args
            )
            if a and b and not (a.dimension == b.dimension and a.as_difference().same_as(b.as_difference())):
                raise InputError(
                    f"{unparse(node)} mixes {a.text} and {b.text}; move it into an equation of its own"
                )
    return parts | {"tree": tree}


def _needs_si(reduction: Reduction, node: Node, own: Sequence[str]) -> bool:
    if isinstance(node, Name):
        return node.name not in own and bool(CONSTANTS[node.name][1])
    if not isinstance(node, Call):
        return False
    function = reduction.library.functions.get(node.function)
    if function is None:
        return node.function in ("number", "quantity")
    return any(unit not in (TEXT, "") for unit in (function.result, *function.arguments.values()))


def _from_correlation(reduction: Reduction, spec: CurveModelSpec, y: str) -> dict[str, Any]:
    entry = find_correlation(reduction, str(spec.correlation))
    if isinstance(entry, LibraryEntry):
        entry = entry.with_constants([*(spec.free or ()), *spec.fixed])
    for name in spec.inputs:
        if name not in entry.inputs:
            raise unknown(f"input of {entry.name}", name, entry.inputs)
    leading = [name for name in entry.constants if name.partition("_")[0] == "C"]
    free = spec.free or leading or list(entry.constants)
    for name in (*free, *spec.fixed):
        if name not in entry.constants:
            raise unknown(f"constant of {entry.name}", name, entry.constants)
    start = {name: value for name, value in entry.constants.items() if name in {*free, *spec.fixed}}
    # A variable may share a constant's name, as m for a mass flow does; the variable gives way.
    call = correlation_call(reduction, entry, spec.inputs, {})
    aliases: dict[str, Node] = {x: Name(reduction.number(x, start)) for x in names_in(call) if x in start}
    renamed = substitute(call, aliases)
    assert isinstance(renamed, Call)
    tree = Call(entry.name, (), (*renamed.keywords, *((name, Name(name)) for name in start)))
    xs = _variables(reduction, tree, start)
    _require_dimension(reduction, reduction.kind(tree, dict.fromkeys(start, Kind())), y)
    text = f"{entry.name}({', '.join(xs)})"
    if unused := [x for x in spec.x if reduction.number(x, start) not in xs and x not in xs]:
        raise InputError(f"x: {text} does not use {listing(unused)}; a correlation takes `inputs`")
    return {
        "xs": xs,
        "tree": _physical(reduction, tree, y, xs, start),
        "text": text,
        "start": start,
        "dimensional": False,
    }
