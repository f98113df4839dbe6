"""The unit of plain numbers that stand for a computed quantity, as the xs of a table with no unit do.

They are in the quantity's own unit. But uq may have chosen that one, and the user may have meant another.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from uq.exceptions import InputError
from uq.experiment.functions._library import number_in, quantity_in
from uq.experiment.runs._runs import Runs
from uq.formulas._dimensions import Kind
from uq.formulas._evaluate import Scope
from uq.formulas._tree import LIST, Call, Name, Node, functions_in, items_of, names_in, rewrite
from uq.notices._notice import Notice, notice
from uq.propagation._model import Quantity
from uq.units._unit import TEMPERATURE, Unit, parse_unit, pretty

_STATE_XS = "give a table its x_unit, or write the list as quantity([…], '{}')"


def with_table_units(tree: Node, unit: str | None, unit_of: Callable[[str, Node], str | None]) -> Node:
    """An interp's plain xs take the unit that `unit_of` gives for its x, and its plain ys that of the formula."""

    def is_plain(node: Node) -> bool:
        return bool(items_of(node)) and not names_in(node) and functions_in(node) <= {LIST, "neg"}

    def change(node: Node) -> Node:
        match node:
            case Call("interp", (Name(x), xs, ys), ()) if is_plain(xs) and (own := unit_of(x, xs)):
                return Call("interp", (number_in(Name(x), own), xs, ys))
        return node

    match tree := rewrite(tree, change):
        case Call("interp", (_, _, ys)) if unit and is_plain(ys):
            return quantity_in(tree, unit)
    return tree


def other_units(own: Quantity, quantities: Mapping[str, Quantity], runs: Runs | None) -> list[Unit]:
    """Those in which the study has readings of the same kind as the equation `own`, apart from its own unit."""
    if not (own.tree and any(own.kind.dimension)):
        return []
    typed = [(x.unit, x.kind) for x in quantities.values() if not (x.tree or x.history)]
    for column, text in runs.table.units.items() if runs else ():
        with suppress(InputError):  # a column that is not used may have any header
            if all(x.column != column for x in quantities.values()):
                typed.append((unit := parse_unit(text), Kind.of(unit)))
    found: list[Unit] = []
    for unit, kind in typed:
        is_alike = (kind.dimension, kind.is_difference) == (own.kind.dimension, own.kind.is_difference)
        if is_alike and not (unit.gauge or any(map(unit.same_as, [own.unit, *found]))):
            found.append(unit)
    return found


def unit_of_xs(
    name: str, xs: Node, values: np.ndarray, own: Unit, others: list[Unit]
) -> tuple[Unit, list[Notice]]:
    """With a warning if the `values` of `name` lie among the xs in one of the `others` too."""
    low, high = min(numbers := Scope({}).evaluate(xs)), max(numbers)
    if own.dimension == TEMPERATURE and low <= 0 and (scales := [x for x in others if x.offset]):
        own, *others = [own, *scales] if own.offset else scales  # no table starts at absolute zero
    inside = (x for x in others if np.any((x.from_si(values) >= low) & (x.from_si(values) <= high)))
    return own, [guessed(name, own, other, "the xs of its table", _STATE_XS) for other in inside][:1]


def guessed(name: str, own: Unit, other: Unit, numbers: str, remedy: str) -> Notice:
    """`remedy` has {} for a unit."""
    return notice(
        "unit-guessed",
        "{names} {names:is|are} taken in {own} for {numbers}, though the study has readings in {other}. To say "
        "which is meant, {remedy}.",
        names=[name],
        own=pretty(own.text),
        other=pretty(other.text),
        numbers=numbers,
        remedy=remedy.format(other.text),
    )
