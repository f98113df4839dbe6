"""Errors on a fluid's property, such as `on = "viscosity('R134a')"`, which reach every use of it."""

from __future__ import annotations

from collections.abc import Mapping

from uq.data._table import Table
from uq.exceptions import InputError, located
from uq.experiment._keys import ErrorSpec
from uq.experiment.errors._datasheet import read_size, uneven_ends
from uq.formulas._tree import Call, Text, parse
from uq.physics.fluids._functions import STATES, WITH_ERRORS
from uq.physics.fluids._names import find_phase
from uq.physics.fluids._study import SHIFTED, Adjustment, Fluids


def adjustments_in(
    errors: Mapping[str, ErrorSpec], fluids: Fluids, data: Table | None
) -> dict[str, Adjustment]:
    """By the text in `on`. A column keeps its header, even one such as "density (water)"."""
    found = {}
    for name, spec in errors.items():
        for text in spec.on:
            quantity, bracket, _ = (part.strip() for part in text.partition("("))
            if bracket and quantity in {*WITH_ERRORS, *STATES} and not (data and data.find(text)):
                with located(f"errors.{name}"):
                    with located("on"):
                        found[text] = _adjustment(quantity, text, fluids)
                    _check_size(spec, quantity)
    return found


def _adjustment(quantity: str, text: str, fluids: Fluids) -> Adjustment:
    if quantity not in WITH_ERRORS:
        if not STATES[quantity]:
            raise InputError(f"make {quantity} an equation, and put the error on that")
        raise InputError(f"{quantity} follows from {' and '.join(STATES[quantity])}; put the error on that")
    # The zeros of enthalpy and entropy are arbitrary, so only a factor on both phases has a meaning.
    has_phases = "phase" in WITH_ERRORS[quantity][2] and quantity not in ("enthalpy", "entropy")
    match parse(text):
        case Call(_, (Text(fluid),), ()):
            return Adjustment(quantity, fluids.proper_name(fluid), None)
        case Call(_, (Text(fluid),), (("phase", Text(phase)),)) if has_phases:
            return Adjustment(quantity, fluids.proper_name(fluid), find_phase(phase))
    other = f" or {quantity}('Water', phase='vapor')" if has_phases else ""
    raise InputError(f"name the fluid in quotes, and no state, as in {quantity}('Water'){other}")


def _check_size(spec: ErrorSpec, quantity: str) -> None:
    size = None if spec.sensor else getattr(spec, spec.stated_as)
    wanted = ("amount",) if quantity == SHIFTED else ("", "reading")
    if size is not None and size.value is not None and spec.full_scale is None:
        with located(spec.stated_as):
            ends = uneven_ends(size.value) or [size.value]
            terms = [term for end in ends for terms in read_size(str(end), size.unit or "") for term in terms]
        if all(term.of in wanted or not term.number for term in terms):
            return
    example = 'an amount, such as "0.1 K"' if quantity == SHIFTED else 'a percentage, such as "3 %"'
    raise InputError(
        f"the error of {quantity} is {example}. For any other size, make the property an equation, and put the "
        "error on that"
    )
