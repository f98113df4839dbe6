"""Which of a study's inputs and equations its results rest on, and a note on the equations that show nowhere."""

from __future__ import annotations

import re
from collections.abc import Iterator

from uq.exceptions import listing
from uq.experiment._keys import ErrorSpec, ModelSpec, SizeSpec
from uq.experiment._rig import Rig
from uq.experiment._use import Use
from uq.notices._notice import Notice, notice

_MOST_NAMED = 40


def _mentions(spec: ModelSpec) -> Iterator[tuple[str, object]]:
    """Texts that may name quantities which no tree shows, such as the `by` of a mean or an error's `per`."""
    for name, equation in spec.equations.items():
        yield name, (equation.formula, equation.solve)
    for error in spec.errors.values():
        yield from ((name, names_in_size(error)) for name in error.on)


def _names(text: str) -> set[str]:
    """Not a function, nor the keyword of an argument."""
    return set(re.findall(r"(?<![\w.])(\w+)\b(?!\s*\(|=[^=])", text))


def names_in_size(error: ErrorSpec) -> set[str]:
    """With its `per`."""
    sizes = [x.formula or x.column for _, x in error if isinstance(x, SizeSpec)]
    return _names(" ; ".join(filter(None, (error.per, *sizes))))


def used_names(rig: Rig, use: Use) -> frozenset[str]:
    known, texts = rig.reduction.quantities, dict[str, str]()
    for name, mentions in _mentions(rig.spec):
        texts[name] = f"{texts.get(name, '')} {mentions}"
    used = {*use.quantities, *rig.reduction.library.needs}
    used |= {name for subject in use.subjects for name in subject.variables}
    waiting = list(used)
    while waiting:
        waiting += (new := (_names(texts.get(waiting.pop(), "")) & known.keys()) - used)
        used |= new
    return frozenset(used)


def unused_notes(rig: Rig, use: Use) -> Iterator[Notice]:
    used, equations = used_names(rig, use), rig.spec.equations
    hidden = [x for x in equations if x not in use.outputs and not rig.reduction.quantities[x].kind.text]
    if idle := [name for name in equations if name not in used]:
        yield notice(
            "unused-equation",
            "No analysis uses {names}. To see {them}, add {them} to outputs in [propagate].",
            names=listing(idle, _MOST_NAMED),
            them="them" if idle[1:] else "it",
        )
    if use.outputs and (steps := [name for name in hidden if name in used]):
        yield notice(
            "not-an-output",
            "{names} {are} worked out, but not among the outputs of [propagate].",
            names=listing(steps, _MOST_NAMED),
            are="are" if steps[1:] else "is",
        )
