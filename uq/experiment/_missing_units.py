"""Dimensions that do not match, traced to the inputs that were typed without their units."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace

from uq.exceptions import InputError
from uq.experiment._keys import InputSpec, ModelSpec
from uq.experiment._rig import Rig
from uq.units._unit import parse_unit

_USUAL = {
    "a length": ("mm", "m"),
    "an area": ("m^2", "cm^2"),
    "a conductivity": ("W/(m*K)",),
    "a temperature": ("degC", "K"),
}
_MOST_TRIED = 12  # inputs


def blaming_missing_units(error: InputError, bare: Rig, finish: Callable[[Rig], object]) -> InputError:
    """A better error than the one that `finish(bare)` raised, or else the same."""
    if "dimensions do not match" not in str(error):
        return error
    numbers = {
        name: x.value
        for name, x in bare.spec.inputs.items()
        if isinstance(x.value, int | float) and x.unit is None and not bare.reduction.quantities[name].column
    }

    def holds(kinds: Mapping[str, str]) -> bool:
        reduction = bare.reduction.copy()
        reduction.warnings, reduction.notes = [], []
        with suppress(InputError):
            for name, kind in kinds.items():
                reduction.add_input(name, InputSpec(value=numbers[name], unit=_USUAL[kind][0]))
            finish(replace(bare, reduction=reduction))
            return True
        return False

    kinds = {name: kind for name in numbers if (kind := _kind_of_its_errors(name, bare.spec))}
    cause = ""
    if not (kinds and holds(kinds)):
        others = [name for name in numbers if name not in kinds][:_MOST_TRIED]
        cures = [{name: kind} for name in others for kind in _USUAL if holds(kinds | {name: kind})]
        if len(cures) == 1:  # the fault may yet be the formula's, so its message stays
            kinds, cause = kinds | cures[0], f". As it is, {error}"
    if not kinds:
        return error
    (name, kind), *more = kinds.items()
    cure = " or ".join(f'{name} = "{numbers[name]} {unit}"' for unit in _USUAL[kind])
    likewise = f"; likewise {', '.join(other for other, _ in more)}" if more else ""
    return InputError(
        f"inputs.{name}: {numbers[name]} has no unit, but is used as {kind}; write it with its own, "
        f"as in {cure}{likewise}{cause}"
    )


def _kind_of_its_errors(name: str, spec: ModelSpec) -> str | None:
    """An error of 0.05 mm is that of a length."""
    for x in spec.errors.values():
        size = x.u or x.expanded or x.limit or x.resolution
        if name in x.on and size:
            with suppress(InputError):
                dimension = parse_unit(size.unit or str(size.value).partition(" ")[2]).dimension
                for kind, units in _USUAL.items():
                    if parse_unit(units[0]).dimension == dimension:
                        return kind
    return None
