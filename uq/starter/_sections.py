"""The part of a new study that follows its columns: examples to switch on, or a rig's equations."""

from __future__ import annotations

import re
from collections.abc import Mapping

from uq.exceptions import listing
from uq.starter import _toml as toml
from uq.starter._columns import Column
from uq.starter._rigs import Entry
from uq.starter._templates import Match

_OF_THE_RIG = ("remark", "when", "unless", "off", "needs_range_of")  # keys that no study has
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


def _written(entry: Entry) -> Entry:
    return {key: x for key, x in entry.items() if key not in _OF_THE_RIG}


def _mentioned(given: object) -> set[str]:
    if isinstance(given, dict):
        given = [x for key, x in _written(given).items() if key not in ("label", "symbol", "unit")]
    if isinstance(given, list):
        return set().union(*map(_mentioned, given))
    return set(re.findall(r"\w+(?:\.\w+)?", str(given)))


def station_lines(match: Match) -> list[str]:
    """Of [data]."""
    if not match.stations:
        return []
    remark = (
        f"{list(match.stations)[1]} is a placeholder under [inputs]" if match.row else "TO DO: the columns"
    )
    return [toml.line("stations", match.stations, remark, bool(match.row))]


class RigSections:
    """The rig's lines. Those that lack a reading, or that `failed` on these data, are switched off."""

    def __init__(self, match: Match, failed: Mapping[str, str]) -> None:
        self.match, self.failed, rig = match, dict(failed), match.rig
        self.constants = {name: x for name, x in rig.constants.items() if name not in match.found}
        self.equations = {name: x for name, x in match.chosen(rig.equations) if name not in match.found}
        self.ready = {name for name, x in match.found.items() if x.usable} | set(self.constants)
        self.ready |= set(match.stations if match.row else ())
        for _ in self.equations:  # as often as the longest chain of them may need
            self.ready |= {name for name, x in self.equations.items() if self._can(x) and name not in failed}
        self.outputs = [name for name in rig.outputs if name in self.ready]
        if not self.outputs:  # the study then reports its columns, among which no placeholder belongs
            self.ready.clear()
        for name, analysis in rig.analyses.items():
            if (flows := analysis.get("needs_range_of")) and all(f"{x}.steady" in match.facts for x in flows):
                self.failed[name] = f"it needs a range of {' or '.join(flows)}, and the runs have none"

    def _can(self, given: object) -> bool:
        names, analyses = _mentioned(given), self.match.rig.analyses
        used = (name not in self.failed and self._can(analyses[name]) for name in names & analyses.keys())
        return names & self.match.names <= self.ready and all(used)

    def _why(self, name: str) -> list[str]:
        why = self.failed.get(name)
        return [toml.remark(f"TO DO: this fails with the values above: {why}")] if why else []

    def lines(self) -> list[str]:
        lines = [*self._inputs(), "", "[errors]", _ERRORS]
        for name, x in self.match.chosen(self.match.rig.instruments):
            keys = {"on": x["on"], "kind": "systematic", **_written(x), "placeholder": True}
            lines.append(toml.line(name, keys, on=self._can(x["on"])))
        lines += ["", "[equations]", _EQUATIONS]
        for name, x in self.equations.items():
            lines += [*self._why(name), toml.line(name, _written(x), x.get("remark", ""), name in self.ready)]
        lines += ["", "[propagate]", *self._propagate()]
        for name, analysis in self.match.rig.analyses.items():
            lines += ["", *self._why(name), *self._analysis(name, analysis)]
        if results := self.match.rig.results:
            remark = "the columns of the table of results; the last is the main result"
            lines += ["", "[report]", toml.line("results", results, remark, self._can(results))]
        return lines

    def _inputs(self) -> list[str]:
        match, lines = self.match, []
        for name in match.absent:
            remark = "; ".join(
                filter(None, ("TO DO: its column and unit", match.rig.readings[name].get("hint")))
            )
            lines.append(toml.line(name, {"column": "?", "unit": "?", **match.labels(name)}, remark, False))
        if match.stations:
            (wall, place), row = match.stations, match.rig.row
            keys = {"placeholder": True, "label": row["stations"]["label"]}
            lines.append(toml.line(wall, {"label": row["label"]}, on=wall in self.ready))
            lines.append(toml.line(place, keys, on=place in self.ready))
        for name, x in self.constants.items():
            keys = {"value": x["example"], "placeholder": True} if "example" in x else {"value": x["value"]}
            remark = f"or {', '.join(x['choices'][1:])}" if "choices" in x else x.get("remark", "")
            lines.append(toml.line(name, keys | match.labels(name), remark, name in self.ready))
        return lines

    def _propagate(self) -> list[str]:
        rig = self.match.rig
        full = [name for name in rig.outputs if name in self.equations]
        remark = "" if self.outputs in ([], full) else f"in full: {toml.value(full)}"
        lines = [toml.line("outputs", self.outputs or full, remark, bool(self.outputs))]
        if rig.expect:
            remark = "warns of the runs in which it is off by more than its uncertainty"
            lines.append(toml.line("expect", rig.expect, remark, self._can(list(rig.expect))))
        if rig.plots:
            lines.append(toml.line("plots", rig.plots, on=self._can(rig.plots)))
        return [*lines, _MONTE_CARLO]

    def _analysis(self, name: str, analysis: Entry) -> list[str]:
        keys = _written(analysis)
        sides = self.match.chosen(keys.pop("sides", {}))
        on = name not in self.failed and self._can([keys, *(x for _, x in sides)])
        lines = [f"[{name}]    # {analysis['remark']}", *(toml.line(*item) for item in keys.items())]
        for side, x in sides:
            lines.append(
                "#" * x.get("off", False) + "sides." + toml.line(side, _written(x), x.get("remark", ""))
            )
        return lines if on else [f"#{line}" for line in lines]

    def switched_off(self) -> list[str]:
        return [f"{name} is switched off: {why}" for name, why in self.failed.items()]

    def remarks(self) -> list[str]:
        match = self.match
        remarks = [
            f"{name} is the column '{x.column}'" for name, x in match.found.items() if name != x.column
        ]
        remarks += match.remarks
        remarks += [
            x["assumes"] for name, x in self.constants.items() if "assumes" in x and name in self.ready
        ]
        if match.absent:
            remarks.append(
                f"no column is evidently {', '.join(match.absent)} by name and unit; complete the lines marked "
                "TO DO, then switch on those that use them"
            )
        if match.stations and match.row:
            remarks.append(f"the stations are {listing([x.column for x in match.row])}")
        elif match.stations:
            remarks.append(
                f"no columns are evidently a row of {match.rig.row['label']}s; complete `stations` under [data]"
            )
        remarks += self.switched_off()
        return [
            *remarks,
            "put in your own value wherever a line says placeholder = true, and then delete those words",
        ]
