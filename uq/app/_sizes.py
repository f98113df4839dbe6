"""Each instrument's error said back in the reading's own unit, so that 0.02 meant as 2 % is seen."""

from __future__ import annotations

import contextlib

import numpy as np

from uq.display import _cells as cells
from uq.exceptions import InputError
from uq.experiment._rig import Rig
from uq.experiment._statement import Statement
from uq.experiment.errors._errors import distribution_of
from uq.formulas._tree import Name
from uq.units._unit import TEMPERATURE


def sizes_in_words(rig: Rig) -> dict[str, list[str]]:
    """For each error, a line for each size that it has on its readings."""
    found = {}
    for error, spec in rig.spec.errors.items():
        alike: dict[str, list[str]] = {}
        for on in spec.on:
            with contextlib.suppress(InputError):
                factor = distribution_of(spec)[1] / (2 if spec.stated_as == "resolution" else 1)
                if size := _size(rig, error, on, factor):
                    alike.setdefault(size, []).append(on)
        found[error] = [f"{size} on {', '.join(names)}" for size, names in alike.items()]
    return found


def without_errors(statement: Statement) -> list[str]:
    """The readings that a result uses, and that no instrument is said to read."""
    quantities, stated = statement.quantities, statement.spec.errors
    return [
        name
        for name, x in quantities.items()
        if x.column and x.unit.text and name in statement.overview.used
        if not any(own.source.error in stated for own in x.components)
    ]


def _size(rig: Rig, error: str, on: str, factor: float) -> str:
    name = rig.reduction.reading(rig.reduction.resolve(rig.reduction.aliases.get(on, on)))
    quantity, values = rig.reduction.quantities[name], np.atleast_1d(rig.reduction.values(Name(name)))
    if not (own := next((x for x in quantity.components if x.source.error == error), None)):
        return ""
    sizes, values = np.broadcast_arrays(factor * np.abs(own.at(values, quantity.unit)), values)
    if not (known := np.isfinite(sizes + values)).any():
        return ""

    def span(numbers: np.ndarray) -> str:
        return cells.span(numbers.min(), numbers.max(), cells.two_digits)

    unit = quantity.unit
    size = "±" + cells.with_unit(span(sizes[known] / unit.scale), unit.text_of_change)
    if (unit.dimension == TEMPERATURE and not quantity.kind.is_difference) or not values[known].all():
        return size
    return f"{size} ({span(100 * sizes[known] / np.abs(values[known]))} % of the value)"
