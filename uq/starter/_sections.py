"""The part of a new study that follows its columns: examples to switch on, or a rig's equations."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

from uq.exceptions import listing
from uq.starter import _toml as toml
from uq.starter._columns import Column
from uq.starter._labels import labelled
from uq.starter._rigs import RigTemplate

_WILSON = "wilson.tube"
_ERRORS = toml.remark(
    'One line for each instrument. A "systematic" error is the same in every run, and a "random" one is drawn '
    "anew. Give the size as expanded (a 95 % figure), u (a standard uncertainty) or limit (a half-width). "
    "Each input in `on` gets its own error; add common = true if it is one and the same."
)
_EQUATIONS = toml.remark(
    "In any order; units convert, and dimensions are checked. Functions include lmtd, mean, sqrt, "
    "density('Water', T), specific_heat, viscosity and saturation_temperature('Water', p)."
)
_MONTE_CARLO = toml.line("monte_carlo", 100_000, "checks the first-order result", on=False)


def examples(columns: list[Column], averaged: bool) -> list[str]:
    """Every line that is switched off here works on these columns."""
    readings = sorted((x for x in columns if x.usable), key=lambda x: (x.is_clock, not x.unit.text))
    temperatures = [x.name for x in readings if x.unit.offset][:2]
    others = [x.name for x in readings if not x.unit.offset][:1]
    taken = {x.name for x in columns}

    def example(name: str, given: object, remark: str = "") -> str:
        while name in taken:
            name += "_"
        return toml.line(name, given, remark, on=False)

    lines = [example("diameter", "15.9 mm", "a constant"), "", "[errors]", _ERRORS]
    for name, on, size in (("thermometers", temperatures, "0.2 K"), ("meter", others, "2 %")):
        if on:
            lines.append(example(name, {"on": on, "kind": "systematic", "expanded": size}))
    x, y = temperatures if len(temperatures) == 2 else (readings[0].name, readings[:2][-1].name)
    lines += ["", "[equations]", _EQUATIONS]
    if len(temperatures) == 2:
        lines.append(example("dT", {"formula": f"{y} - {x}", "unit": "K"}))
    else:
        lines.append(example("doubled", f"2 * {y}"))
    lines += [
        "",
        "[propagate]",
        toml.line("outputs", [y], "by default every equation, or else every input", False),
    ]
    if averaged:
        lines.append(toml.line("budgets", [], "delete this line to print each output's budget and runs"))
    lines.append(_MONTE_CARLO)
    if x != y:
        lines += ["", "#[fit.trend]", toml.line("y", y, on=False), toml.line("x", x, on=False)]
        lines.append(
            toml.line("model", "line", 'or "power", "polynomial", or a formula with start', on=False)
        )
    return lines


def _key(line: str) -> str:
    return line.partition(" = ")[0]


def has_stations(rig: RigTemplate) -> bool:
    return bool(rig.stations) and not any("?" in entries for entries in rig.stations.values())


def station_lines(rig: RigTemplate) -> list[str]:
    """Of [data]."""
    remark = (
        "z, from the start of the heating, is a placeholder under [inputs]"
        if has_stations(rig)
        else "TO DO: the columns of the wall"
    )
    return [toml.line("stations", rig.stations, remark, has_stations(rig))] if rig.stations else []


def names_of(rig: RigTemplate) -> set[str]:
    return {*rig.roles, *rig.stations, *map(_key, rig.constants + rig.equations)}


@dataclass(frozen=True)
class RigSections:
    lines: list[str]
    outputs: list[str]  # those that are switched on
    remarks: list[str]


def rig_sections(rig: RigTemplate, found: Mapping[str, Column], failed: Mapping[str, str]) -> RigSections:
    """The rig's lines. Those that lack a reading, or that `failed` on these data, are switched off."""
    known = names_of(rig)
    ready = {name for name, x in found.items() if x.usable} | set(map(_key, rig.constants))
    ready |= set(rig.stations) if has_stations(rig) else set()

    def lacks(line: str) -> set[str]:
        return set(re.findall(r"\w+", line.partition(" = ")[2].partition("#")[0])) & known - ready

    for line in rig.equations:  # each comes after those that it needs
        if not lacks(line) and _key(line) not in failed:
            ready.add(_key(line))
    outputs = [name for name in rig.outputs if name in ready]
    if not outputs:  # the study then reports its columns, among which no placeholder belongs
        ready.clear()

    def switched(line: str, on: bool, name: str = "") -> str:
        why = (
            toml.remark(f"TO DO: this fails with the values above: {failed[name]}") + "\n"
            if name in failed
            else ""
        )
        return why + (line if on else f"#{line}")

    absent = [name for name in rig.roles if name not in found and name not in rig.optional]
    lines = []
    for name in absent:
        remark = f"TO DO: its column and unit{rig.roles[name].hint}"
        lines.append(toml.line(name, {"column": "?", "unit": "?"}, remark, False))
    wall, *places = rig.stations or [""]
    lines += [toml.line(wall, {}, on=wall in ready)] if wall else []
    lines += [toml.line(name, {"placeholder": True}, on=name in ready) for name in places]
    lines += [switched(line, _key(line) in ready) for line in rig.constants]
    lines = [labelled(line, rig.labels) for line in lines]
    lines += ["", "[errors]", _ERRORS, *(switched(line, not lacks(line)) for line in rig.errors)]
    lines += ["", "[equations]", _EQUATIONS]
    lines += [switched(labelled(x, rig.labels, "formula"), _key(x) in ready, _key(x)) for x in rig.equations]
    lines += ["", "[propagate]"]
    if outputs:
        remark = "" if outputs == rig.outputs else f"in full: {toml.value(rig.outputs)}"
        lines.append(toml.line("outputs", outputs, remark))
    else:
        lines.append(toml.line("outputs", rig.outputs, on=False))
    if rig.expect:
        remark = "warns of the runs in which it is off by more than its uncertainty"
        lines.append(toml.line("expect", rig.expect, remark, on=ready >= set(rig.expect)))
    if rig.plot:
        lines.append(toml.line("plots", [rig.plot], on=ready >= {rig.plot["x"], rig.plot["y"]}))
    lines.append(_MONTE_CARLO)
    if rig.wilson:
        on = _WILSON not in failed and not any(map(lacks, rig.wilson))
        heading, *keys = rig.wilson
        lines += ["", switched(heading, on, _WILSON), *(switched(line, on) for line in keys)]

    remarks = [f"{name} is the column '{x.column}'" for name, x in found.items() if name != x.column]
    if absent:
        remarks.append(
            f"no column is evidently {', '.join(absent)} by name and unit; complete the lines marked TO DO, "
            "then switch on those that use them"
        )
    if has_stations(rig):
        remarks.append(f"the stations are {listing(next(iter(rig.stations.values())))}")
    elif rig.stations:
        remarks.append(
            "no columns are evidently a row of wall temperatures; complete `stations` under [data]"
        )
    remarks += [f"{name} is switched off: {why}" for name, why in failed.items()]
    return RigSections(
        lines,
        outputs,
        [
            *remarks,
            "put in your own value wherever a line says placeholder = true, and then delete those words",
        ],
    )
