"""Whether a formula that multiplies temperatures depends on the zero of their scale. A weighted mean does not."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from uq.formulas._dimensions import Kind
from uq.formulas._evaluate import BUILT_IN
from uq.formulas._tree import Call, Name, Node, names_in
from uq.propagation._model import Quantity
from uq.units._unit import TEMPERATURE

_SHIFT = 100.0  # K
_ARITHMETIC = ("+", "-", "*", "/", "neg", "mean")


def summed_formulas(tree: Node, quantities: Mapping[str, Quantity]) -> Iterator[Node]:
    """Those inside its totals and means, such as A*T in total(A*T)."""
    for name in filter(quantities.__contains__, names_in(tree)):
        if quantities[name].across:
            inner = _argument(quantities[name], quantities)
            yield from (inner, *summed_formulas(inner, quantities))


def _argument(total: Quantity, quantities: Mapping[str, Quantity]) -> Node:
    assert isinstance(total.tree, Name)
    of = quantities[total.tree.name]
    return of.tree if of.tree and of.written else total.tree


def without_zero(
    tree: Node,
    quantities: Mapping[str, Quantity],
    kind_of: Callable[[Node], Kind],
    values_of: Callable[[Node], np.ndarray],
) -> Kind | None:
    """Its kind if raising every temperature alike raises it by as much, or leaves it as it is; otherwise None.

    Functions, such as a specific heat that serves as a weight, keep their values.
    """
    scales = []

    def shifted(node: Node, shifts: Iterator[float]) -> np.ndarray:
        if isinstance(node, Call) and node.function in _ARITHMETIC:
            return np.asarray(BUILT_IN[node.function](*(shifted(x, shifts) for x in node.args)))
        if isinstance(node, Name) and (own := quantities.get(node.name)) and own.across:
            return own.across(shifted(_argument(own, quantities), shifts))
        if (kind := kind_of(node)).dimension == TEMPERATURE and kind.level == 1:
            scales.append(kind.scale)
            return values_of(node) + next(shifts)
        return values_of(node)

    with np.errstate(all="ignore"):
        ways = itertools.repeat(0.0), itertools.repeat(_SHIFT), itertools.count(_SHIFT, _SHIFT)
        before, alike, unlike = (shifted(tree, shifts) for shifts in ways)
    if not (known := np.isfinite(before + alike + unlike)).any():
        return None
    kind, change = kind_of(tree), (alike - before)[known]
    if kind.dimension == TEMPERATURE and np.allclose(change, _SHIFT, rtol=1e-9):
        return Kind(TEMPERATURE, 1.0, next(filter(None, scales), None))
    return Kind(kind.dimension) if np.all(abs(change) <= 1e-9 * abs(unlike - before)[known]) else None
