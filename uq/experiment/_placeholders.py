"""Example values and errors, as a template has them, that still reach a result."""

from __future__ import annotations

from typing import NamedTuple

from uq.experiment._rig import Rig
from uq.experiment._unused import used_names
from uq.experiment._use import Use
from uq.notices._notice import Notice, notice


class Placeholders(NamedTuple):
    inputs: tuple[str, ...] = ()
    errors: tuple[str, ...] = ()
    curves: tuple[str, ...] = ()  # that were fitted in a study which had some

    def __str__(self) -> str:
        kinds = zip(("the value{} of", "the size{} of the error{}", "the curve{}"), self, strict=True)
        return "; ".join(
            f"{words.replace('{}', 's' * (len(names) > 1))} {', '.join(names)}"
            for words, names in kinds
            if names
        )


def placeholders_in(rig: Rig, use: Use) -> Placeholders:
    inputs = [name for name, given in rig.spec.inputs.items() if given.placeholder]
    errors = [name for name, error in rig.spec.errors.items() if error.is_placeholder]
    if not (inputs or errors or rig.reduction.library.provisional):
        return Placeholders()
    used, quantities = used_names(rig, use), rig.reduction.quantities | use.quantities
    reaching = {x.source.error for name in used & quantities.keys() for x in quantities[name].components}
    owners = {name.partition(".")[0] for name in used if "." in name}
    return Placeholders(
        tuple(name for name in inputs if name in used),
        tuple(name for name in errors if name in reaching),
        tuple(name for name in rig.reduction.library.provisional if name in owners),
    )


def placeholder_warnings(found: Placeholders) -> list[Notice]:
    template = (
        "The results rest on placeholders, so do not quote them yet: {which}. "
        "Put in your rig's own, and delete each one's placeholder mark."
    )
    return [notice("placeholders", template, which=str(found))] if any(found) else []
