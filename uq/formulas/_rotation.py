"""Revolutions, radians and hertz, which have the same dimension but differ by 2π.

A speed of rotation is held in radians per second, so that torque × speed is a power. Where the units show what
is meant, as from rpm to Hz, the formula is converted. Where they do not, there is a warning.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from uq.exceptions import InputError
from uq.formulas._dimensions import Kind
from uq.formulas._tree import LIST, PRECEDENCE, Call, Name, Node, Number, Text, children, items_of, unparse
from uq.notices._notice import Notice, notice
from uq.units._unit import Rotation, Unit, parse_unit

_NONE = Rotation()
_POWER = (1, 2, -3, 0, 0, 0)
_CARRYING = ("+", "-", "neg", "abs", "mean", "min", "max", "hypot")
_BY_HAND = (math.pi, 2 * math.pi, 60, 30, 60 / (2 * math.pi), 2 * math.pi / 60)


def _converts_by_hand(node: Node) -> bool:
    """Whether the formula holds π, or a factor such as that from minutes to seconds."""
    if isinstance(node, Number):
        return any(math.isclose(node.value, x, rel_tol=2e-3) for x in _BY_HAND)
    if isinstance(node, Call) and node.function in ("quantity", LIST):  # 60 rpm is an amount, not a factor
        return False
    return node == Name("pi") or any(map(_converts_by_hand, children(node)))


def _scaled(tree: Node, factor: float) -> Node:
    return tree if factor == 1 else Call("*", (tree, Number(factor)))


@dataclass
class RotationCheck:
    kind: Callable[[Node], Kind]
    warnings: list[Notice] = field(default_factory=list)

    def settle(self, tree: Node, wanted: Unit | None = None) -> tuple[Node, Rotation]:
        """The formula as it must be evaluated to be shown in this unit, and how the result counts turning."""
        found, own = self._follow(tree)
        by_hand, target = _converts_by_hand(tree), wanted.rotation if wanted else _NONE
        if own.angle == -own.cycles != 0 and not by_hand:  # hertz × cc/rev
            found, own = _scaled(found, own.factor_to(_NONE)), _NONE
        if (factor := own.factor_to(target)) != 1 and not by_hand:
            return _scaled(found, factor), target
        if own.turns and own.angle:
            dimension = self.kind(tree).dimension
            is_speed = not any(dimension[:2]) and not wanted  # an angle or its rate, to be shown in radians
            if by_hand or not (
                own.angle == target.angle or is_speed or (dimension == _POWER and own.angle == 1)
            ):
                self.warnings.append(
                    notice(
                        "revolutions-or-radians",
                        "In {formulas}, a revolution counts as 2π radians, so 60 rpm is 6.28 per second. Give the "
                        'speed an equation of its own, with unit = "Hz" for revolutions or "rad/s" for radians.',
                        formulas=[unparse(tree)],
                    )
                )
            return found, target if wanted else own if is_speed else _NONE
        if wanted and target.turns and own.angle != target.angle and not self._is_power_over_torque(tree):
            self.warnings.append(
                notice(
                    "revolutions-or-radians",
                    "{formulas} {formulas:is|are} taken to count radians, and then shown in {unit}. To say which "
                    "it counts, multiply it by quantity(1, 'rev') or quantity(1, 'rad').",
                    formulas=[unparse(tree)],
                    unit=wanted.text,
                )
            )
        return found, target if wanted else _NONE if by_hand else own

    def _is_power_over_torque(self, tree: Node) -> bool:
        return isinstance(tree, Call) and tree.function == "/" and self.kind(tree.args[0]).dimension == _POWER

    def _follow(self, node: Node) -> tuple[Node, Rotation]:
        if not isinstance(node, Call):
            return node, self.kind(node).rotation if isinstance(node, Name) else _NONE
        name, args = node.function, node.args
        if name in ("number", "quantity") and isinstance(args[1], Text):
            unit = parse_unit(args[1].value)
            inner = self.settle(args[0], unit if name == "number" else None)[0]
            return Call(name, (inner, args[1])), unit.rotation if name == "quantity" else _NONE
        if name == "interp" and len(args) == 3 and (xs := items_of(args[1])):
            first = self._follow(args[0])[1]
            if any(first.factor_to(self._follow(x)[1]) != 1 for x in xs):
                raise InputError("interp mixes hertz with angles; give both the same unit in equations first")
        if name not in (*PRECEDENCE, *_CARRYING, "where", "sqrt"):  # a function takes what it is given
            named = tuple((key, self.settle(arg)[0]) for key, arg in node.keywords)
            return Call(name, tuple(self.settle(arg)[0] for arg in args), named), _NONE
        parts, rotations = zip(*map(self._follow, args), strict=True)
        node = Call(name, parts)
        if name in ("*", "/"):
            return node, rotations[0].times(rotations[1], 1 if name == "*" else -1)
        if name in ("^", "sqrt"):
            power = 0.5 if name == "sqrt" else args[1].value if isinstance(args[1], Number) else 1
            return node, _NONE.times(rotations[0], power)
        alike = rotations[1:] if name == "where" else rotations
        if any(x.factor_to(alike[0]) != 1 for x in alike) and not _converts_by_hand(node):
            raise InputError(
                f"{unparse(node)} mixes hertz with angles; give both the same unit in equations first"
            )
        return node, max(alike, key=lambda x: abs(x.turns)) if name in (*_CARRYING, "where") else _NONE
