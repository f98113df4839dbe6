"""From the words in a formula to a fluid and a phase."""

from __future__ import annotations

import functools
import json
import re
from collections.abc import Callable
from typing import Any

from uq.exceptions import InputError, unknown
from uq.notices._notice import Notice, notice
from uq.physics.fluids import _coolprop
from uq.physics.fluids._coolprop import CACHE
from uq.physics.fluids._fluid import LIQUID, VAPOR, Fluid, Liquid

_PHASES = {"liquid": LIQUID, "vapor": VAPOR, "vapour": VAPOR, "gas": VAPOR}
_MORE_FLUIDS = {"steam": "Water"}
_MORE_LIQUIDS = {"EG": "MEG", "EthyleneGlycol": "MEG", "PG": "MPG", "PropyleneGlycol": "MPG"}
# Names that mean one thing to CoolProp and another to most people.
_FALSE_FRIENDS = {
    "NaK": "a molten nitrate salt, not the liquid metal",
    "MEA": "ethanol in water, not monoethanolamine",
    "MMA": "methanol in water, not methyl methacrylate",
}
_POINTERS = {
    "seawater": "seawater of 3.5 % salinity is 'MITSW-3.5%'",
    "brine": "name the salt and its mass fraction: 'MNA-10%' is sodium chloride, and 'MCA-10%' calcium chloride",
    "glycol": "ethylene glycol in water is 'MEG-30%', and propylene glycol 'MPG-30%'",
}
_NUMBER = r"(\d+\.?\d*|\.\d+)"
_WITH_FRACTION = re.compile(rf"(.+?)(?:\[\s*{_NUMBER}\s*\]|[-\s]+{_NUMBER}\s*%)")
_REFRIGERANT = re.compile(r"^(?:cfc|hcfc|hfc|hfo|freon)(?=\d)")


def _fold(name: str) -> str:
    return _REFRIGERANT.sub("r", re.sub(r"[-\s_\u2010-\u2013]", "", name).casefold())


def _remembered(key: str, compute: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    return json.loads(CACHE.remembered("constants", key, lambda: json.dumps(compute()).encode()))


@functools.cache
def _spellings() -> tuple[dict[str, str], dict[str, str]]:
    """Spelling -> CoolProp's name, for fluids and for incompressible liquids. Proper names come last."""
    listed = _remembered("catalogue", _coolprop.catalogue)
    aliases = {alias: name for name, others in listed["fluids"].items() for alias in others}
    return (
        _MORE_FLUIDS | aliases | {name: name for name in listed["fluids"]},
        _MORE_LIQUIDS | {name: name for name in listed["liquids"]},
    )


@functools.cache
def _fluid(name: str) -> Fluid:
    return Fluid(name, **_remembered(f"fluid {name}", lambda: _coolprop.fluid_constants(name)))


@functools.cache
def _liquid(name: str) -> Liquid:
    return Liquid(name, **_remembered(f"liquid {name}", lambda: _coolprop.liquid_constants(name)))


def _match(word: str, spellings: dict[str, str]) -> str | None:
    return spellings.get(word) or {_fold(key): name for key, name in spellings.items()}.get(_fold(word))


@functools.lru_cache(maxsize=1024)
def find_fluid(text: str, has_fraction: bool = False) -> tuple[Fluid | Liquid, float | None]:
    """The fluid, and the fraction if its name holds one. `has_fraction` says that the call gives one."""
    prefix, _, word = text.strip().rpartition("::")
    backend = prefix.upper()
    if backend not in ("", "HEOS", "INCOMP"):
        raise InputError(
            f"fluid '{text}': only CoolProp's HEOS and INCOMP fluids are used; try '{word}', "
            f"or give its properties {as_table(word)}"
        )
    if "&" in word:
        raise InputError(
            f"fluid '{text}': mixtures are limited to named ones, such as 'R410A' or 'MEG-30%'; "
            f"give the properties of any other {as_table('NAME')}"
        )
    fraction = None
    if parts := _WITH_FRACTION.fullmatch(word):
        word, fraction = parts[1], float(parts[2] or f"{parts[3]}e-2")
    fluids, liquids = _spellings()
    as_fluid = _match(word, fluids) if backend != "INCOMP" else None
    as_liquid = _match(word, liquids) if backend != "HEOS" else None
    # CoolProp's PG is the pure glycol, but a rig's is nearly always in water.
    is_solution = as_liquid in _MORE_LIQUIDS.values() and (has_fraction or _fold(word) == "pg")
    if as_fluid and fraction is None and not is_solution:
        return _fluid(as_fluid), None
    if not (as_fluid or as_liquid):
        known = {"HEOS": fluids, "INCOMP": liquids}.get(backend, liquids | fluids)
        raise InputError(f"unknown fluid '{text}'; {_advice(word, known)}")
    if not as_liquid or (fraction is not None and not _liquid(as_liquid).fractions):
        raise InputError(f"fluid '{text}': {word} is not a solution, so it takes no fraction")
    liquid = _liquid(as_liquid)
    if fraction is not None and not liquid.fractions[0] <= fraction <= liquid.fractions[1]:
        raise InputError(f"fluid '{text}': {fraction_range(liquid)}")
    return liquid, fraction


def names_humid_air(text: str) -> bool:
    return _fold(text) in ("humidair", "moistair")


def known_fluid(text: str) -> Fluid | Liquid | None:
    """CoolProp's fluid of this name, unless it has none or means something else by it."""
    try:
        found = find_fluid(text)[0]
    except InputError:
        return None
    return None if isinstance(found, Liquid) and false_friend(text, found) else found


@functools.lru_cache(maxsize=1024)
def identity(text: str) -> str:
    """The same for all the spellings of a fluid, whether or not CoolProp has it."""
    found = known_fluid(text)
    return f"{type(found).__name__} {found.name} {find_fluid(text)[1]}" if found else _fold(text)


def as_table(name: str) -> str:
    key = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else f'"{name}"'
    return f"as a table in [fluids.{key}]"


def _is_slip_for(typed: str, name: str) -> bool:
    """A letter left out, doubled or swapped with the next. Any other change may name another substance."""
    if not (typed.isalpha() and len(typed) > 3 and typed[0] == name[0]):
        return False
    places = range(1, len(name))
    left_out = (name[:i] + name[i + 1 :] for i in places)
    doubled = (name[: i + 1] + name[i:] for i in places)
    swapped = (name[: i - 1] + name[i] + name[i - 1] + name[i + 1 :] for i in places)
    return name.isalpha() and typed in (*left_out, *doubled, *swapped)


def _advice(word: str, known: dict[str, str]) -> str:
    folded = _fold(word)
    if folded in _POINTERS:
        return _POINTERS[folded]
    if f"{folded}.mix" in map(_fold, _remembered("catalogue", _coolprop.catalogue)["mixtures"]):
        return (
            f"CoolProp has it only as the mixture {word}.mix, whose properties uq does not trust; "
            f"give them {as_table(word)}"
        )
    meant = {name: spelling for spelling, name in known.items() if _is_slip_for(folded, _fold(spelling))}
    if len(meant) == 1:
        return f"did you mean '{meant.popitem()[1]}'?"
    return (
        f"use a CoolProp name such as 'Water', 'R134a' or 'MEG-30%', or give its properties {as_table(word)}"
    )


def false_friend(text: str, liquid: Liquid) -> Notice | None:
    """For a name that may not be the substance meant, unless it is spelt as CoolProp's own."""
    if "::" in text or liquid.name not in _FALSE_FRIENDS:
        return None
    return notice(
        "fluid-name",
        "CoolProp's {name} is {substance}; if you mean that, write 'INCOMP::{text}'.",
        name=liquid.name,
        substance=_FALSE_FRIENDS[liquid.name],
        text=text,
    )


def fraction_range(liquid: Liquid) -> str:
    least, most = liquid.fractions
    return f"the fraction of {liquid.name} must be from {least:g} to {most:g} ({100 * most:g} %)"


def find_phase(text: str) -> float:
    try:
        return _PHASES[text.strip().casefold()]
    except KeyError:
        raise unknown("phase", text, _PHASES) from None
