"""A formula as factors above and below one fraction bar, for writing it as a textbook would."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from uq.formulas._tree import Call, Node, Number

_ONE = Number(1.0)


def _multiplied(factors: tuple[Node, ...]) -> Node:
    return functools.reduce(lambda a, b: Call("*", (a, b)), factors) if factors else _ONE


@dataclass(frozen=True)
class Product:
    """Multiplying or dividing two of them cancels their like factors."""

    above: tuple[Node, ...] = ()
    below: tuple[Node, ...] = ()

    @staticmethod
    def of(node: Node) -> Product:
        match node:
            case Call("*", (a, b)):
                return Product.of(a) * Product.of(b)
            case Call("/", (a, b)):
                return Product.of(a) / Product.of(b)
        return Product(() if node == _ONE else (node,))

    def __mul__(self, other: Product) -> Product:
        above, below = [*self.above, *other.above], []
        for factor in (*self.below, *other.below):
            if factor in above:
                above.remove(factor)
            else:
                below.append(factor)
        return Product(tuple(above), tuple(below))

    def __truediv__(self, other: Product) -> Product:
        return self * Product(other.below, other.above)

    @property
    def tree(self) -> Node:
        above = _multiplied(self.above)
        return Call("/", (above, _multiplied(self.below))) if self.below else above
