"""The properties and correlations that a result takes as exact, since no error is stated for them."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from uq.exceptions import InputError
from uq.experiment._reduction import Reduction
from uq.formulas._evaluate import CONSTANTS
from uq.formulas._tree import Call, Node, Text, children, names_in, substitute
from uq.physics.fluids._columns import words
from uq.physics.fluids._fluid import HUMID_AIR, LIQUID
from uq.physics.fluids._functions import properties_behind
from uq.physics.fluids._humid_air import HUMIDITIES
from uq.physics.fluids._property import Property


def taken_as_exact(
    reduction: Reduction,
    names: Iterable[str],
    positions: np.ndarray,
    given: Iterable[Node] = (),
    fitted: Iterable[Node] = (),
) -> tuple[str, ...]:
    """In these rows, for these quantities and trees. The correlations of `fitted` trees get errors from the fit."""
    search = _Search(reduction, positions)
    found = [x for tree in given for x in search.within(tree)]
    found += [x for tree in fitted for x in search.within(tree) if x not in reduction.library.correlations]
    for quantity in reduction.needed_for(names).quantities.values():
        found += search.within(quantity.tree, bool(quantity.components)) if quantity.tree else ()
    return tuple(sorted(set(found), key=lambda x: (x not in reduction.library.correlations, x)))


def exact_note(exact: Sequence[str]) -> list[str]:
    return [f"Taken as exact: {', '.join(exact)}."] if exact else []


@dataclass(frozen=True)
class _Search:
    reduction: Reduction
    positions: np.ndarray

    def within(self, node: Node, has_error: bool = False) -> Iterator[str]:
        """An error on an equation counts as that of its outermost properties and correlations."""
        if not isinstance(node, Call):
            return
        library, name = self.reduction.library, node.function
        if name in library.correlations or library.is_of_fluid(name):
            if not has_error:
                with contextlib.suppress(InputError):  # evaluating the model reports it, with its place
                    yield from [name] if name in library.correlations else self._of_fluid(node)
            has_error = False
        for child in children(node):
            yield from self.within(child, has_error)
        for body in library.bodies.get(name, ()):
            yield from self.within(substitute(body, library.functions[name].bind(node)), has_error)

    def _of_fluid(self, node: Call) -> Iterator[str]:
        arguments = self.reduction.library.functions[node.function].bind(node)
        for quantity in properties_behind(node.function, arguments):
            yield from self._of_property(node, quantity)

    def _of_property(self, node: Call, quantity: str) -> Iterator[str]:
        library = self.reduction.library
        function, fluids = library.functions[node.function], library.fluids
        arguments = {"fluid": Text(HUMID_AIR), **function.bind(node)}
        by_phase = any(x.phase is not None for x in fluids.reaching(quantity).values())
        if by_phase:  # only then does the state matter
            state = {
                key: self._values(tree)
                for key, tree in arguments.items()
                if key in ("fluid", "phase", "T", "p", "fraction", *HUMIDITIES)
            }
            with np.errstate(all="ignore"):
                yield from Property(quantity, fluids).exact(**state)
        else:
            for word, _ in words(self._values(arguments["fluid"])):
                yield from fluids.exact(quantity, fluids.proper_name(word, "fraction" in arguments), LIQUID)

    def _values(self, tree: Node) -> np.ndarray | str | float:
        """NaN for what only an analysis finds, such as a wall's temperature."""
        if isinstance(tree, Text):
            return tree.value
        if any(name not in self.reduction.quantities and name not in CONSTANTS for name in names_in(tree)):
            return np.nan
        values = self.reduction.values(tree)
        return values[self.positions] if values.strides[0] else values[0]  # which all the rows share
