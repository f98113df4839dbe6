"""A rig's description, matched to a file's columns."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np

from uq.data._table import Table
from uq.starter._columns import Column
from uq.starter._rigs import Entries, Entry, RigTemplate, is_named, load_rig, rig_names

# The user's own matches: a reading's column, None for no column, or a list for a row of thermometers.
Chosen = Mapping[str, str | list[str] | None]

_NUMBERED = re.compile(r"([a-z]+?)(\d+)([a-z]*)")
_FEWEST = 3  # two numbered thermometers are more likely an inlet and an outlet
_STEADY = 0.15  # the most that a steady reading ranges over, as a share of it


@dataclass(frozen=True)
class Match:
    rig: RigTemplate  # with its row of thermometers written out
    found: dict[str, Column]  # for each reading or constant that exactly one column suits
    facts: set[str]  # for `when` and `unless`: NAME if it is found, NAME.steady, and NAME.volume or the like
    row: list[Column]
    stations: dict[str, list[str]]
    remarks: list[str]

    def chosen(self, entries: Entries) -> list[tuple[str, Entry]]:
        """The first alternative of each entry that holds, and any that are to be written switched off."""
        kept = []
        for name, given in entries.items():
            holding = [
                x
                for x in (given if isinstance(given, list) else [given])
                if self.facts.issuperset(x.get("when", ())) and self.facts.isdisjoint(x.get("unless", ()))
            ]
            kept += [(name, x) for i, x in enumerate(holding) if i == 0 or x.get("off")]
        return kept

    @property
    def absent(self) -> list[str]:
        had = {*self.found, *dict(self.chosen(self.rig.equations))}
        return [name for name, x in self.rig.readings.items() if name not in had and "instead_of" not in x]

    @property
    def names(self) -> set[str]:
        return {*self.rig.readings, *self.rig.constants, *self.rig.equations, *self.stations}

    def labels(self, name: str) -> dict[str, str]:
        entry = (self.rig.readings | self.rig.constants)[name]
        for way, other in entry.get("or", {}).items():
            entry = other if f"{name}.{way}" in self.facts else entry
        return {key: entry[key] for key in ("symbol", "label") if key in entry}


def match_rig(template: str, table: Table, columns: list[Column], chosen: Chosen | None = None) -> Match:
    rig, remarks, stations, chosen = load_rig(template), [], {}, chosen or {}
    found = _by_name(rig, columns, {})
    for naming in rig.namings:
        other = _by_name(rig, columns, naming["words"])
        if len(other) >= len(found) and all(x in other and other[x].usable for x in naming["warmer"]):
            warm, cool = (other[name] for name in naming["warmer"])
            is_overruled = any(chosen.get(x) not in (None, other[x].column) for x in naming["warmer"])
            if _level(table, warm) > _level(table, cool) and not is_overruled:
                found = other
                values = {name: _settled(rig.constants[name], x) for name, x in naming["values"].items()}
                rig = replace(rig, constants=rig.constants | values)
                remarks.append(
                    f"'{warm.column}' is warmer than '{cool.column}', so its stream is the hot one"
                )
    known = {x.column: x for x in columns}
    own = {name: known[x] for name, x in chosen.items() if isinstance(x, str) and x in known}
    found = own | {
        name: x
        for name, x in found.items()
        if name not in own and chosen.get(name, "") is not None and x not in own.values()
    }
    row = _sensor_row(rig.row, columns) if rig.row else []
    if rig.row and isinstance(picked := chosen.get(rig.row["name"]), list):
        row = [known[x] for x in picked if x in known]
    if rig.row:
        count, spacing = len(row) or _FEWEST, rig.row["places"]
        places = [f"{spacing['first'] + spacing['step'] * i} {spacing['unit']}" for i in range(count)]
        if spacing.get("from_coldest") and row and all(x.usable for x in row):
            coldest = min(row[0], row[-1], key=lambda x: _level(table, x))
            places = places if coldest is row[0] else places[::-1]
            remarks.append(f"'{coldest.column}' is the colder end, so it is taken to be nearest the surface")
        rig = _written_out(rig, places, f"{spacing['step'] * count} {spacing['unit']}")
        if "stations" in rig.row:
            entries = [x.column for x in row] or ["?"] * count
            stations = {rig.row["name"]: entries, rig.row["stations"]["name"]: places}
        else:
            names = [rig.row["name"].format(i=i + 1) for i in range(count)]
            rig = replace(rig, readings={name: {"label": rig.row["label"]} for name in names} | rig.readings)
            found = dict(zip(names, row, strict=False)) | found
    facts = set(found)
    for name, x in found.items():
        ways = rig.readings.get(name, {}).get("or", {})
        facts |= {f"{name}.{way}" for way, other in ways.items() if x.measures(other["dimension"])}
        if x.usable and not x.is_clock:
            low, high = np.nanpercentile(table.numbers(x.column), [5, 95])
            facts |= {f"{name}.steady"} if high - low <= _STEADY * abs(high) else set()
    return Match(rig, found, facts, row, stations, remarks)


def for_each(match: Match, series: list[str]) -> Match:
    """A transient rig's {by} and its analyses, for the columns that tell its curves apart."""
    if not match.rig.is_transient:
        return match
    by = json.dumps(f", by=[{', '.join(map(repr, series))}]")[1:-1] if series else ""
    equations = json.loads(json.dumps(match.rig.equations).replace("{by}", by))
    analyses = {name: x | ({"by": series} if series else {}) for name, x in match.rig.analyses.items()}
    return replace(match, rig=replace(match.rig, equations=equations, analyses=analyses))


def fitting_rigs(table: Table, columns: list[Column]) -> list[str]:
    """Of the rigs that find all their readings, those that use the most columns."""
    used = {}
    for name in rig_names():
        match = match_rig(name, table, columns)
        if not match.absent and (not match.rig.row or _is_evident(match, table, columns)):
            used[name] = len(
                {*match.row, *(x for key, x in match.found.items() if key in match.rig.readings)}
            )
    return [name for name, count in used.items() if count == max(used.values())]


def _settled(constant: Entry, value: object) -> Entry:
    return {"value": value} | {key: x for key, x in constant.items() if key not in ("example", "assumes")}


def _level(table: Table, x: Column) -> float:
    return float(x.unit.to_si(np.nanmean(table.numbers(x.column))))


def _by_name(rig: RigTemplate, columns: list[Column], words: dict[str, str]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for name, entry in (
        rig.readings | {name: x for name, x in rig.constants.items() if "words" in x}
    ).items():
        units = [x["dimension"] for x in (entry, *entry.get("or", {}).values())]
        alike = [x for x in columns if any(map(x.measures, units)) and not x.unit.difference]
        suited = [x for x in alike if is_named(x.squashed, entry, words)]
        if len(suited) == 1 and entry.get("instead_of") not in found and suited[0] not in found.values():
            found[name] = suited[0]
    return found


def _has_row_name(x: Column, row: Entry) -> bool:
    return is_named(re.sub(r"\d", "", x.squashed), row, {})


def _sensor_row(row: Entry, columns: list[Column]) -> list[Column]:
    """The longest series of numbered temperatures; those with the rig's words, and calibrated ones, first."""
    series = defaultdict(list)
    for x in columns:
        if (
            x.usable
            and x.measures("K")
            and not x.unit.difference
            and (parts := _NUMBERED.fullmatch(x.squashed))
        ):
            series[parts[1], parts[3]].append((int(parts[2]), x))
    rows = [[x for _, x in sorted(one, key=lambda item: item[0])] for one in series.values()]
    return max(
        (one for one in rows if len(one) >= _FEWEST),
        key=lambda one: (_has_row_name(one[0], row), len(one), "cal" in one[0].squashed),
        default=[],
    )


def _is_evident(match: Match, table: Table, columns: list[Column]) -> bool:
    """Any rig may have numbered thermometers. Those of a rod also rise steadily along it."""
    row = match.rig.row
    if not (match.row and _has_row_name(match.row[0], row)):
        return False
    if any(x.measures(unit) for x in columns for unit in row.get("never_beside", ())):
        return False
    steps = np.diff([_level(table, x) for x in match.row])
    is_gradient = bool(steps.min() * steps.max() > 0 and abs(steps).max() < 3 * abs(steps).min())
    return is_gradient or not row["places"].get("from_coldest")


def _written_out(rig: RigTemplate, places: list[str], span: str) -> RigTemplate:
    """A constant z{i} becomes z1, z2, …, and so does the list [z{i}]."""
    numbers, constants = range(1, len(places) + 1), {}
    for name, entry in rig.constants.items():
        for i in numbers if "{i}" in name else [1]:
            text = json.dumps(entry).replace("{i}", str(i)).replace("{place}", places[i - 1])
            constants[name.format(i=i)] = json.loads(text.replace("{span}", span))
    rest = re.sub(
        r'\[("?\w+\{i\}"?)\]',
        lambda item: f"[{', '.join(item[1].format(i=i) for i in numbers)}]",
        json.dumps(asdict(rig)),
    )
    return RigTemplate(**json.loads(rest) | {"constants": constants})
