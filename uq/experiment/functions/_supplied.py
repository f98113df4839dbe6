"""What a fit or a Wilson plot hands to equations and later fits, in its own study or in another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from uq.formulas._tree import Node
from uq.notices._notice import Notice
from uq.propagation._model import Quantity
from uq.regression._curve import Curve


@dataclass(frozen=True)
class Supplied:
    name: str  # such as "fit.h", or a key of [curves]
    quantities: Mapping[str, Quantity]  # by the rest of their names; each has a value for every row
    notices: Sequence[Notice] = ()
    curve: Curve | None = None  # its constants are among the quantities
    ranges: Mapping[str, tuple[Node, Node]] = field(default_factory=dict)  # of the curve's xs, in their units
