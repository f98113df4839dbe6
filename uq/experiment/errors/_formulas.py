"""The size of an error as a formula, which sees a reading as its instrument shows it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from uq._uncertain import Numbers, Uncertain, Value, plain, terms_of
from uq.exceptions import InputError
from uq.experiment._reduction import Reduction
from uq.formulas._dimensions import Kind
from uq.formulas._evaluate import Scope
from uq.formulas._tree import Call, Name, Node, Number, Text, names_in, parse, rewrite
from uq.notices._notice import notice
from uq.propagation._sources import spread
from uq.units._unit import DIMENSIONLESS, TEMPERATURE, Dimension, Unit, parse_unit, pretty

_PROPORTIONAL = ("+", "-", "neg", "abs", "min", "max", "mean", "hypot", "where")


def size_by_formula(reduction: Reduction, formula: str, unit: Unit, target: str) -> tuple[Uncertain, Unit]:
    """A size that is computed for each run. u(x) is x's standard uncertainty from the errors stated so far.

    Its one term is its slope by the `target` reading, if it depends on that.
    """
    values: dict[str, Value] = {}
    kinds = {}

    def change(node: Node) -> Node:
        if not (isinstance(node, Call) and node.function == "u"):
            return node
        if node.keywords or len(node.args) != 1 or not isinstance(node.args[0], Name):
            raise InputError("u takes one name, as in u(Q)")
        name = node.args[0].name
        kinds[f"u({name})"] = Kind(reduction.kind(node.args[0]).dimension)
        values[f"u({name})"] = _uncertainty_so_far(reduction, name)
        return Name(f"u({name})")

    tree = reduction.library.expand(rewrite(parse(formula), change))
    kind = reduction.kind(tree, kinds)
    if kind.text:
        raise InputError(f"{formula} is text where a number is needed")
    tree = _AsRead(reduction, kinds, kind.dimension).rewrite(tree)
    values |= {name: reduction.values(Name(name)) for name in names_in(tree) if name not in kinds}
    if target in values:
        values[target] = Uncertain(values[target], {target: 1.0})
    with np.errstate(all="ignore"):
        found = Scope(values, reduction.library.functions).evaluate(tree)
    size = np.broadcast_to(plain(found), reduction.ids.shape)
    # A pure number is in the stated unit, or the input's; anything else has its own dimension.
    own = Kind(kind.dimension).unit()
    return Uncertain(np.where(np.isinf(size), np.nan, size), terms_of(found)), own if own.text else unit


def _uncertainty_so_far(reduction: Reduction, name: str) -> Numbers:
    model = reduction.model([name])
    if not model.sources:
        raise InputError(f"u({name}) is unknown: no error stated above this one reaches {name}")
    with np.errstate(all="ignore"):
        return spread(model.column(model.evaluate(derivatives=True), name).terms).u


@dataclass(frozen=True)
class _AsRead:
    """In 0.002 T, a datasheet means degrees from the scale's zero; in 0.01 p, a gauge's own reading.

    Formulas otherwise see kelvins and absolute pressures, and so they still do here wherever a reading is not just
    being scaled: in a difference, a comparison, a power or a function's argument.
    """

    reduction: Reduction
    own: Mapping[str, Kind]
    dimension: Dimension  # of the size

    def rewrite(self, node: Node, scaled: bool = True) -> Node:
        kind = self.reduction.kind(node, self.own)
        if kind.is_difference:
            return node
        if isinstance(node, Name) and node.name in self.reduction.quantities:
            return self._reading(node, scaled)
        if not isinstance(node, Call):
            return node
        name, args = node.function, node.args
        if name == "quantity" and kind.is_reading and kind.scale and scaled:  # a tolerance of 1.1 °C
            return Call(name, (args[0], Text(kind.scale.as_difference().text)))
        if name == "-" and any(
            isinstance(x, Name) and self.reduction.reading(x.name) != x.name for x in args
        ):
            return node
        if name == "sqrt" and all(map(_is_square, _terms(args[0]))):
            return Call(name, (self._root_sum_square(args[0], scaled),))
        if name not in ("*", "/", "^", "sqrt", *_PROPORTIONAL):
            return node
        flags = [scaled and name in _PROPORTIONAL] * len(args)
        if name in ("*", "/"):
            pure = [self.reduction.kind(x, self.own).dimension == DIMENSIONLESS for x in args]
            flags = [scaled and pure[1], scaled and pure[0] and name == "*"]
        return Call(name, tuple(map(self.rewrite, args, flags)))

    def _root_sum_square(self, node: Node, scaled: bool) -> Node:
        assert isinstance(node, Call)
        if node.function == "+":
            return Call("+", tuple(self._root_sum_square(x, scaled) for x in node.args))
        return Call("^", (self.rewrite(node.args[0], scaled), node.args[1]))

    def _reading(self, node: Name, scaled: bool) -> Node:
        name, quantity = node.name, self.reduction.quantities[node.name]
        is_gauge, unit = self.reduction.reading(name) != name, quantity.unit
        if is_gauge and scaled:
            return Name(self.reduction.reading(name))
        if is_gauge and self.dimension in (unit.dimension, DIMENSIONLESS):
            self.reduction.warnings.append(
                notice(
                    "percent-of-which-zero",
                    "In an error's formula, {names} {names:counts|count} from vacuum, not from the gauge's zero. "
                    "For the gauge's reading, subtract the ambient pressure.",
                    names=[name],
                )
            )
        if unit.dimension != TEMPERATURE:
            return node
        # Datasheets count from 0 °C, so a size that counts from another zero may not be what was meant.
        zero = unit.text if scaled and unit.offset else "K"
        is_celsius = parse_unit(zero).same_as(parse_unit("degC"))
        if not is_celsius and self.dimension in (TEMPERATURE, DIMENSIONLESS):
            self.reduction.warnings.append(
                notice(
                    "percent-of-which-zero",
                    "In an error's formula, {names} {names:counts|count} from 0 {shown}. To say which zero is "
                    "meant, write {celsius} or {own}.",
                    names=[name],
                    shown=pretty(zero),
                    celsius=[f"number({name}, 'degC')"],
                    own=[f"number({name}, '{zero}')"],
                )
            )
        return Call("-", (node, Number(unit.offset))) if zero != "K" else node


def _terms(node: Node) -> list[Node]:
    if isinstance(node, Call) and node.function == "+":
        return [x for arg in node.args for x in _terms(arg)]
    return [node]


def _is_square(node: Node) -> bool:
    return isinstance(node, Call) and node.function == "^" and node.args[1] == Number(2)
