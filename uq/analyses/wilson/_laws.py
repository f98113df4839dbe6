"""A Wilson plot's model as a textbook writes it: the sum of resistances, and each side's h."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from uq.analyses.wilson._resistances import ONE, Resistances, Side
from uq.display._notation import symbol_of
from uq.display._table import Equation
from uq.formulas._marked import formula, joined, quantity, shown_as
from uq.formulas._products import Product
from uq.formulas._symbols import END, SUB, SUP
from uq.formulas._tree import PRECEDENCE, Call, Name, Node, Number, unparse

# The symbols of the ready forms are not the study's quantities, which may have the same names.
OWN = "textbook."
_NAMES = "k d Re Pr mu mu_wall g q rho_l k_l mu_l h_fg y Re_s R_wall"
_SYMBOLS = {x: symbol_of(x) for x in _NAMES.split()}
_SYMBOLS |= {f"Nu_{x}": f"Nu{SUB}{x}{END}" for x in ("Gnielinski", "Hausen")}
_OF_A_SIDE = ("C", "R", "A", "exponent", "h", "T_wall")


class _Line(NamedTuple):
    left: str  # a name
    right: Node
    remark: str = ""


def of_side(side: Side, key: str) -> Name:
    return Name(f"{side.name}.{key}")


def _readable(name: str) -> str:
    """A side's name may be any text, but the left of an `Equation` is read as a formula."""
    return name if all(map(str.isidentifier, name.split("."))) else OWN + "_" + re.sub(r"\W", "_", name)


def law_symbols(resistances: Resistances) -> dict[str, str]:
    names = [of_side(side, key).name for side in resistances.sides for key in _OF_A_SIDE]
    symbols = {key: symbol_of(name) for name in names for key in (name, _readable(name))}
    return symbols | {OWN + name: symbol for name, symbol in _SYMBOLS.items()}


def wall_of(resistances: Resistances) -> Node | None:
    """Its name in the study, if it has one."""
    wall = resistances.wall_written
    return wall if wall is None or isinstance(wall, Name) else Name(f"{OWN}R_wall")


def law_of(side: Side, exponent: Node | None = None) -> Product:
    """h/C. A fitted exponent is its symbol, unless a value is given."""
    written = side.written
    exponent = exponent or (of_side(side, "exponent") if side.fit_exponent else Number(side.exponent))
    power = written.shape and (written.shape if exponent == ONE else Call("^", (written.shape, exponent)))
    return Product(tuple(filter(None, (written.factor, power, written.rest))))


def _resistance(side: Side) -> Node:
    if side.is_resistance:
        return of_side(side, "R")
    return (Product.of(side.written.ratio) / Product((of_side(side, "h"),))).tree


def _lines(resistances: Resistances) -> Iterator[_Line]:
    total, *terms = filter(None, [wall_of(resistances), *map(_resistance, resistances.sides)])
    for term in terms:
        total = Call("+", (total, term))
    yield _Line(resistances.overall, total)
    for side in sorted(resistances.sides, key=lambda x: not x.varies):
        if not side.is_resistance:
            law = Product((of_side(side, "C"), *law_of(side).above))
            remark = side.written.remark if side.varies else "It is taken to be the same in every run."
            yield _Line(of_side(side, "h").name, law.tree, remark)


def law_equations(resistances: Resistances) -> list[Equation]:
    total, *sides = _lines(resistances)
    found = [Equation(f"1/{total.left}", total.right)]
    found += [Equation(_readable(x.left), x.right, remark=x.remark) for x in sides]
    if (wall := resistances.wall_written) and not isinstance(wall, Name):
        found.append(Equation(f"{OWN}R_wall", wall))
    return found


def law_lines(resistances: Resistances) -> list[str]:
    """As marked text: the sum, the h of each side that varies, and then that of any constant side."""
    total, *sides = _lines(resistances)
    found = ["1/" + quantity(total.left) + " = " + in_line(total.right)]
    return found + [in_line(Name(x.left)) + " = " + in_line(x.right) for x in sides]


def _name(name: str) -> str:
    if name.startswith(OWN):
        return shown_as(bare := name.removeprefix(OWN), _SYMBOLS[bare])
    return (
        shown_as(name, symbol_of(name))
        if name.rpartition(".")[2] in _OF_A_SIDE and "." in name
        else quantity(name)
    )


def raised_to(exponent: Node) -> str:
    match exponent:
        case Number(value):
            return shown_as(f"^{value:g}".replace("-", "−"), f"{SUP}{value:g}{END}")
        case Call("/", (Number(top), Number(bottom))):
            return shown_as(f"^({top:g}/{bottom:g})", f"{SUP}{top:g}/{bottom:g}{END}")
        case Name(name):  # scripts do not nest, so only the letter is raised
            return shown_as(f"^{name}", re.sub(f"^([^{SUB}]*)", f"{SUP}\\1{END}", symbol_of(name)))
    return "^" + in_line(exponent, 5)


def in_line(node: Node, outer: float = 0) -> str:
    """A formula as marked text on one line. A product has no *, and a quotient within one has brackets."""
    match node:
        case Name(name):
            return _name(name)
        case Call("*", (a, b)):
            inner = joined(
                " ", (in_line(x, 2 if isinstance(x, Call) and x.function == "*" else 2.5) for x in (a, b))
            )
        case Call("/", (a, b)):
            inner = (
                in_line(a, 2.5 if isinstance(a, Call) and a.function == "/" else 2) + "/" + in_line(b, 2.5)
            )
        case Call("^", (a, b)):
            inner = in_line(a, 5) + raised_to(b)
        case Call("+" | "-" as sign, (a, b)):
            inner = in_line(a, 1) + (" + " if sign == "+" else " − ") + in_line(b, 1.5)
        case _:
            return formula(unparse(node, outer))
    return "(" + inner + ")" if PRECEDENCE[node.function] < outer else inner
