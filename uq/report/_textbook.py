"""Formulas as a textbook prints them: the program's functions are written out, or given their usual symbols."""

from __future__ import annotations

import functools
import re
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from uq.display._notation import Notation, symbol_of
from uq.exceptions import InputError
from uq.formulas._evaluate import ACROSS_ROWS, BUILT_IN
from uq.formulas._marked import formula, joined, shown_as
from uq.formulas._products import Product
from uq.formulas._symbols import END, SUB, default_symbol
from uq.formulas._tree import (
    LIST,
    Call,
    Name,
    Node,
    Number,
    Text,
    items_of,
    parse,
    rewrite,
    substitute,
    unparse,
    walk,
)
from uq.physics._library import standard_functions
from uq.physics.correlations._catalogue import CATALOGUE
from uq.physics.fluids._humid_air import HUMIDITIES
from uq.units._unit import pretty

# Calls that no formula can spell. A layout has its subject first and then its subscripts; APPLIED has a symbol
# and then its arguments.
LAYOUTS = INDEXED, MEAN, SUM, BRACKETED, INTEGRAL, DIFFERENTIAL = "_", "⟨⟩", "∑", "(…)", "∫", "d…"
APPLIED = "()"
_WRITTEN_OUT = "written out"  # marks a fraction that may merge with the product around it

# function -> (its symbol, the argument that is its subscript)
_SYMBOLS = {
    name: (symbol, "fluid")
    for name, symbol in {
        "density": "rho", "viscosity": "mu", "conductivity": "k", "specific_heat": "cp", "prandtl": "Pr",
        "expansion_coefficient": "beta", "latent_heat": "h_fg", "surface_tension": "sigma", "enthalpy": "h",
        "saturation_temperature": "T_sat", "saturation_pressure": "p_sat", "critical_pressure": "p_crit",
        "temperature": "T", "quality": "x", "entropy": "s",
    }.items()
}  # fmt: skip
_SYMBOLS |= {
    "effectiveness": ("eps", "arrangement"),
    "ntu": ("NTU", "arrangement"),
    "lmtd_correction": ("F", "arrangement"),
}
# The functions of humid air, which have no fluid to name.
_OF_AIR = {
    "humidity_ratio": "W", "relative_humidity": "RH", "dew_point": "T_dp", "wet_bulb": "T_wb",
    "dry_air_density": "rho_da",
}  # fmt: skip
_PER_DRY_AIR = ("enthalpy", "entropy", "specific_heat")
_MEANINGS = {
    "entropy": "the specific entropy",
    "humidity_ratio": "the humidity ratio, the mass of water vapour per mass of dry air",
    "relative_humidity": "the relative humidity",
    "dew_point": "the dew point",
    "wet_bulb": "the thermodynamic wet-bulb temperature",
    "dry_air_density": "the mass of dry air per volume of humid air",
    "enthalpy": "the specific enthalpy",
    "quality": "the vapour quality",
    "effectiveness": "the effectiveness of that flow arrangement",
    "ntu": "the number of transfer units of that flow arrangement",
    "lmtd_correction": "the correction factor of the log-mean temperature difference for that flow arrangement",
}
_KEYWORDS = {
    "shells": "N_shells",
    "effectiveness": "eps",
    "fraction": "w",
    "dew_point": "T_dp",
    "wet_bulb": "T_wb",
    "mu_ratio": "mu/mu_wall",
    "d_over_L": "d/L",
}
_RENAMED = {
    "log": "ln",
    "log10": f"log{SUB}10{END}",
    "log2": f"log{SUB}2{END}",
    "exp1": f"E{SUB}1{END}",
    "expi": "Ei",
    "interp": f"f{SUB}linear{END}",
}
_RENAMED |= {f"a{x}": f"arc{x}" for x in ("sin", "cos", "tan")} | {
    f"a{x}h": f"ar{x}h" for x in ("sin", "cos", "tan")
}
_RESULTS = {"Pa": "Δp", "Pa/m": "(dp/dz)", "W/(m^2*K)": "h"}  # of a correlation, by its unit
_MOST_TERMS = 6  # of a mean that is written as a sum


def _bound(call: Call) -> dict[str, Node]:
    return standard_functions()[call.function].bind(call)


def _difference(a: Node, b: Node) -> Node:
    """(T − a) − (T − b) is b − a."""
    match a, b:
        case Call("-", (p, q)), Call("-", (r, s)) if p == r or q == s:
            return Call("-", (s, q) if p == r else (p, r))
        case Call("-"), _:
            return Call("-", (Call(BRACKETED, (a,)), b))
    return Call("-", (a, b))


def _merged(node: Node) -> Node:
    """A product with a function that was written out becomes one fraction, in which like factors cancel."""
    if isinstance(node, Call) and node.function in ("*", "/") and any(map(_is_written_out, node.args)):
        product = Product.of(replace(node, args=tuple(map(_bare, node.args))))
        above = sorted(product.above, key=lambda x: isinstance(x, Call) and x.function == "ln")
        return Call(_WRITTEN_OUT, (replace(product, above=tuple(above)).tree,))
    return node


def _is_written_out(node: Node) -> bool:
    return isinstance(node, Call) and node.function == _WRITTEN_OUT


def _bare(node: Node) -> Node:
    return node.args[0] if isinstance(node, Call) and _is_written_out(node) else node


def _as_line(call: Call) -> tuple[str, str]:
    """The letters of x and y in a slope's points, as z and T for z1, z2 and T1, T2."""
    found = []
    for points, usual in zip(call.args, "xy", strict=False):
        names = (x.name if isinstance(x, Name) else "" for x in items_of(points) or ())
        letters = {re.split(rf"[{SUB}_\d]", name)[0] for name in names}
        found.append(letter if len(letters) == 1 and len(letter := letters.pop()) == 1 else usual)
    return (found[0], found[1]) if len(set(found)) == 2 else ("x", "y")


def _correlation(name: str) -> str:
    """Its result, with its authors as the subscript."""
    entry = CATALOGUE[name]
    authors = re.sub(r" \(\d+\)|, in .*| with .*| et al\.", "", entry.title.partition(":")[0])
    result = _RESULTS.get(entry.result) or ("α" if name.startswith("void") else entry.equation.split()[0])
    return f"{result}{SUB}{re.sub(', | and ', '–', authors)}{END}"


def _keywords(given: Iterable[tuple[str, Node]]) -> Iterator[tuple[str, Node]]:
    """An argument whose symbol says what it is needs no keyword."""
    for key, value in given:
        symbol = "/".join(map(default_symbol, _KEYWORDS.get(key, key).split("/")))
        yield "" if value in (Name(symbol), Name(key)) else symbol, value


def _with_subscript(call: Call) -> Node:
    symbol, key = _SYMBOLS[call.function]
    bound = _bound(call)
    plain = [name for name in list(bound)[: len(call.args)] if name not in (key, "shells", "fraction")]
    index = bound.pop(key)
    index = Text(index.value.replace("_", " ")) if isinstance(index, Text) else index
    letter, _, own = default_symbol(symbol).removesuffix(END).partition(SUB)
    head = Call(INDEXED, (Name(letter), *([Name(own)] if own else []), index))
    named = tuple(_keywords(x for x in bound.items() if x[0] not in plain))
    return Call(APPLIED, (head, *(bound[name] for name in plain)), named) if bound else head


def _with_index(x: Node, word: str, more: Sequence[Node]) -> Node:
    """A symbol's own subscript is continued, since two in a row are hard to read."""
    if isinstance(x, Name) and SUB in x.name and x.name.endswith(END) and x.name.count(END) == 1:
        letter, _, own = x.name.removesuffix(END).partition(SUB)
        return Call(INDEXED, (Name(letter), Name(own), Text(word), *more))
    return Call(INDEXED, (x, Text(word), *more))


def _across(call: Call) -> Node:
    keys = dict(call.keywords)
    by = (items_of(keys["by"]) or (keys["by"],)) if "by" in keys else ()
    indices = [
        *[Text("so far")] * call.function.startswith("cumulative"),
        *by,
        *filter(None, [keys.get("where")]),
    ]
    match call.function, call.args:
        case "average", (x,) if "weights" in keys:
            sums = (Call(SUM, (y, *indices)) for y in (Call("*", (keys["weights"], x)), keys["weights"]))
            return Call("/", tuple(sums))
        case "average" | "total" | "cumulative", (x,):
            return Call(MEAN if call.function == "average" else SUM, (x, *indices))
        case "first" | "last", (x,):
            return _with_index(x, call.function, indices)
        case "derivative", (x, t):
            return Call("/", (Call(DIFFERENTIAL, (x,)), Call(DIFFERENTIAL, (t,))))
        case "integral" | "cumulative_integral", (x, t):
            return Call(INTEGRAL, (x, Call(DIFFERENTIAL, (t,)), *indices))
        case "reconciled", (x, _):
            return _with_index(x, "rec", [])
    return call


def _standard(call: Call) -> Node:
    match call:
        case Call("wall_resistance"):
            return Call(_WRITTEN_OUT, (substitute(parse("ln(d_o/d_i) / (2*π*k*L)"), _bound(call)),))
        case Call("lmtd"):
            a, b = map(_bound(call).__getitem__, ("dT_1", "dT_2"))
            return Call(_WRITTEN_OUT, (Call("/", (_difference(a, b), Call("ln", (Call("/", (a, b)),)))),))
        case Call("mean", terms, ()) if 1 < len(terms) <= _MOST_TERMS:
            return Call("/", (functools.reduce(lambda a, b: Call("+", (a, b)), terms), Number(len(terms))))
        case Call("mean", terms, (_,)):
            return Call("mean", terms)
        case Call("cbrt", (x,)):
            return Call("^", (x, parse("1/3")))
        case Call("hypot", (a, b)):
            return substitute(parse("sqrt(a^2 + b^2)"), {"a": a, "b": b})
        case Call("slope" | "intercept" as name, (_, _)):
            along, y = _as_line(call)
            if name == "slope":
                return Call(INDEXED, (Call("/", (Name(f"d{y}"), Name(f"d{along}"))), Text("line")))
            return Call(APPLIED, (Call(INDEXED, (Name(y), Text("line"))),), ((along, Number(0)),))
        case Call(name) if name in ACROSS_ROWS and call.args:
            return _across(call)
        case Call(name) if name in _SYMBOLS:
            return _with_subscript(call)
        case Call(name) if name in _OF_AIR:
            bound = _bound(call)
            state = [bound.pop(key) for key in ("T", "p")]
            return Call(
                APPLIED, (Name(default_symbol(_OF_AIR[name])), *state), tuple(_keywords(bound.items()))
            )
        case Call(name) if name in CATALOGUE:
            return Call(_correlation(name), call.args, tuple(_keywords(call.keywords)))
    return _merged(replace(call, function=_RENAMED.get(call.function, call.function)))


def as_printed(tree: Node, notation: Notation) -> Node:
    """With symbols for its names and functions. It is for typesetting, and cannot be evaluated."""

    def change(node: Node) -> Node:
        if not isinstance(node, Call):
            return Name(notation.symbol(node.name)) if isinstance(node, Name) else node
        known = (BUILT_IN, standard_functions(), ACROSS_ROWS, [LIST])
        if node.function in notation.functions or not any(node.function in names for names in known):
            return Call(symbol_of(node.function), node.args, tuple(_keywords(node.keywords)))
        with suppress(InputError):  # a call with wrong arguments is shown as it is
            return _standard(node)
        return node

    return rewrite(rewrite(tree, change), _bare)


def _listed(points: Node) -> str:
    return formula(", ".join(map(unparse, items_of(points) or (points,))))


def _span(over: Node) -> str:
    match over:
        case Call("quantity", (number, Text(unit))):
            return f"{unparse(number)} {pretty(unit)}"
    return _listed(over)


def _remark(call: Call) -> str:
    keys: Mapping[str, Node] = dict(call.keywords)
    rows = "the rows of each " + _listed(keys["by"]) if "by" in keys else "all the rows"
    rows += " that meet the condition" * ("where" in keys)
    match call:
        case Call("average") if "weights" in keys:
            return "The sums of a weighted mean are over " + rows + "."
        case Call("first" | "last" as name):
            return f"The index “{name}” is the {name} of " + rows + "."
        case Call("derivative") if "over" in keys:
            return (
                "The derivative is the slope of a least-squares parabola through the rows within a span of "
                + _span(keys["over"])
                + "."
            )
        case Call("derivative"):
            return "The derivative is the three-point finite difference, and the two-point one at the ends of a series."
        case Call("integral" | "cumulative_integral" as name):
            return (
                "The integral is by the trapezoidal rule, over "
                + rows
                + ", up to the present one" * (name != "integral")
                + "."
            )
        case Call("reconciled", (_, balances)):
            return (
                "The index “rec” is the estimate of least variance, given that "
                + _listed(balances)
                + (" are" if len(items_of(balances) or ()) > 1 else " is")
                + " truly zero (VDI 2048)."
            )
        case Call("u"):
            return "The function u is the standard uncertainty."
        case Call("exp1" | "expi" as name):
            return "The function " + shown_as(name, _RENAMED[name]) + " is the exponential integral."
        case Call("average"):
            return "Angle brackets are the mean over " + rows + "."
        case Call("total" | "cumulative" as name):
            which = "The sum with an index" if keys or name == "cumulative" else "The sum with no index"
            return which + " is over " + rows + (", up to the present one." if name == "cumulative" else ".")
        case Call("slope" | "intercept", (xs, ys)):
            return (
                "The index “line” is the least-squares line of "
                + _listed(ys)
                + " against "
                + _listed(xs)
                + "."
            )
        case Call("interp"):
            return shown_as("f", _RENAMED["interp"]) + " interpolates linearly between the points."
        case Call(name) if name in _MEANINGS:
            symbol = default_symbol(_OF_AIR.get(name) or _SYMBOLS[name][0])
            return "The function " + shown_as(name, symbol) + f" is {_MEANINGS[name]}."
        case Call(name) if name in CATALOGUE:
            entry = CATALOGUE[name]
            what = entry.title.partition(": ")[2]
            return joined(
                "", [shown_as(name, _correlation(name)), f" is for {what} ({entry.citation.rstrip('.')})."]
            )
    return ""


def _skipping(call: Call) -> str:
    return "Readings that have no value are left out." * (("skip_missing", Name("true")) in call.keywords)


def _basis(call: Call) -> str:
    is_humid = call.function in _PER_DRY_AIR and any(key in HUMIDITIES for key, _ in call.keywords)
    return "The enthalpy, entropy and specific heat of humid air are per unit mass of dry air." * is_humid


def remarks_on(formulas: Iterable[str | Node], own: Container[str]) -> list[str]:
    """Sentences on the symbols that `as_printed` brings in. `own` are the names of the study's functions."""
    found: list[str] = []
    for given in formulas:
        with suppress(InputError):  # it is then shown as it was typed
            calls = walk(parse(given) if isinstance(given, str) else given)
            standard = (x for x in calls if isinstance(x, Call) and x.function not in own)
            found += (said for x in standard for said in (_remark(x), _basis(x), _skipping(x)))
    return list(dict.fromkeys(filter(None, found)))
