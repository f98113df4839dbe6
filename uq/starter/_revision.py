"""Bringing a study up to date when its file, rig or matched columns change, while keeping the user's own lines.

This is a three-way merge: the study is drafted as it was and as it now is, and it follows the difference between
the two drafts wherever the user has not departed from the first.
"""

from __future__ import annotations

import contextlib
import copy
import re
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uq.data._paths import is_stack, user_path
from uq.data._table import Table
from uq.exceptions import InputError
from uq.experiment._keys import DataSpec, TableSpec
from uq.experiment._spec import listed, validate
from uq.experiment.runs._tables import load_table
from uq.starter._columns import inspect_columns
from uq.starter._draft import Choices, draft
from uq.starter._editing import Change, Content, at, changed, differences, table_at
from uq.starter._rigs import RigTemplate, load_rig, rig_names
from uq.starter._templates import Chosen

READING = (*TableSpec.model_fields, "time", "dates")
_ARRANGEMENT = ("id", "average_by", "window")


def rig_of(content: Content) -> RigTemplate | None:
    return load_rig(content["rig"]) if content.get("rig") in rig_names() else None


def columns_of(content: Content) -> dict[str, str]:
    """Of each input that is read from one."""
    found = {}
    for name, given in table_at(content, "inputs").items():
        if isinstance(given, dict) and "value" not in given:
            found[name] = str(given.get("column", name))
        elif isinstance(given, str) and not re.match(r"\s*[-+]?\.?\d", given):
            found[name] = given
    return found


def matches_of(content: Content) -> dict[str, str | list[str] | None]:
    """What the study has chosen for each reading and constant of its rig."""
    if not (rig := rig_of(content)):
        return {}
    columns = columns_of(content)
    found: dict[str, str | list[str] | None] = {
        name: columns.get(name) for name in rig.readings | rig.constants
    }
    if row := rig.row.get("name"):
        numbered = [x for i in range(len(columns)) if (x := columns.get(row.format(i=i + 1)))]
        found[row] = listed(at(content, "data", "stations", row) or []) if "stations" in rig.row else numbered
    return found


def data_in(content: Content, folder: Path) -> Content:
    """The keys of [data] that read the study's own file, from any folder."""
    data = {key: x for key, x in table_at(content, "data").items() if key in READING}

    def absolute(name: object) -> object:
        return str(user_path(name, folder).absolute()) if isinstance(name, str) else name

    if file := data.get("file"):
        data["file"] = list(map(absolute, file)) if isinstance(file, list) else absolute(file)
    return data


def table_of(content: Content, folder: Path) -> tuple[Table, Content]:
    return load_table(validate(DataSpec, data := data_in(content, folder)), folder), data


def revision(
    content: Content, folder: Path, changes: Sequence[Change], chosen: Chosen, readable: Content | None = None
) -> tuple[list[Change], list[str]]:
    """These changes and all that follow from them and from the newly `chosen` columns; and remarks for the user.

    `readable` is [data] as it was when the file could last be read.
    """
    own, old, stated = changed(content, changes), None, None
    with contextlib.suppress(InputError):
        table, data = table_of({"data": readable} if readable else content, folder)
        stated = _Stated.of(own, table)
        old = _drafted(content, table, data, _Stated.of(content, table), matches_of(content))[0]
    try:
        table, data = table_of(own, folder)
        stated = _Stated.of(own, table) if stated is None else stated
        new, remarks = _drafted(own, table, data, stated, {**_kept_matches(content, own), **chosen})
    except InputError:  # which the study reports when it is run
        return list(changes), []
    if old is None:
        if content.get("inputs"):  # there is no telling which lines are the user's
            return list(changes), []
        old = {}
    _keep_arrangement(old, own, new, table)
    merged = copy.deepcopy(_merge(old, own, new, ()))
    for name in chosen.keys() & table_at(new, "inputs").keys():
        if (name in columns_of(own)) != (name in columns_of(new)):  # a value became a column, or the reverse
            merged["inputs"][name] = new["inputs"][name]
    _follow_row(own, new, merged)
    _follow_names(own, merged)
    return differences(content, merged), remarks


class _Stated(dict[str, Content]):
    """The units and ambient pressures that a study adds to what the headers say, by column."""

    @classmethod
    def of(cls, content: Content, table: Table) -> _Stated:
        found, stated = {x.column: x for x in inspect_columns(table)}, cls()
        for name, column in columns_of(content).items():
            if x := found.get(column):
                given = table_at(content, "inputs", name)
                keys = ["unit"] * (given.get("unit") != x.stated) + ["ambient"] * (x.ambient is None)
                stated[column] = {key: given[key] for key in keys if key in given}
        return stated

    def each(self, key: str) -> dict[str, Any]:
        return {column: x[key] for column, x in self.items() if key in x}


def _kept_matches(content: Content, own: Content) -> Chosen:
    """A reading with no column is looked for again, but a constant stays one."""
    if not (rig := rig_of(own)) or content.get("rig") != own.get("rig"):
        return {}
    needed = {name for name, x in rig.readings.items() if "instead_of" not in x} | {rig.row.get("name")}
    found = matches_of(content)
    needed -= {x.get("instead_of") for name, x in rig.readings.items() if found[name]}
    return {name: x for name, x in found.items() if x or name not in needed}


def _drafted(
    content: Content, table: Table, data: Content, stated: _Stated, chosen: Chosen
) -> tuple[Content, list[str]]:
    rig = content["rig"] if rig_of(content) else None
    found = draft(
        replace(table, units=table.units | {x: str(unit) for x, unit in stated.each("unit").items()}),
        data,
        several_files=is_stack(data.get("file")),
        seen={},
        template=rig,
        choices=Choices(chosen, stated.each("ambient")),
    )
    drafted = tomllib.loads(found.text)
    drafted["data"] = {key: x for key, x in drafted["data"].items() if key not in READING}
    unwanted = ("title", "rig", *(["propagate"] * (rig is None)))
    return {key: x for key, x in drafted.items() if x and key not in unwanted}, found.remarks


def _keep_arrangement(old: Content, own: Content, new: Content, table: Table) -> None:
    """How rows become runs is the user's as a whole, once they have changed any of it, while its columns last."""
    was, given = (table_at(x, "data") for x in (old, own))
    named = [x for key in ("id", "average_by") for x in listed(given.get(key, [])) if isinstance(x, str)]
    if not all(map(table.find, named)):
        old["data"] = was | {key: given[key] for key in _ARRANGEMENT if key in given}
    elif any(given.get(key) != was.get(key) for key in _ARRANGEMENT):
        for drafted in (was, table_at(new, "data")):
            for key in _ARRANGEMENT:
                drafted.pop(key, None)


def _merge(old: Any, own: Any, new: Any, keys: tuple[str, ...]) -> Any:
    if old == new:
        return own
    if own == old or (own is None and len(keys) == 1 and keys[0] in ("inputs", "errors", "equations")):
        return new
    if not isinstance(own, dict) or (new is None and len(keys) > 1):
        return own
    if at(old, "placeholder") and not own.get(
        "placeholder"
    ):  # the user's own figure, even if it was the example
        return own | ({"on": new["on"]} if "on" in own and own["on"] == old.get("on") else {})
    names = dict.fromkeys([*own, *table_at(new)])
    merged = {key: _merge(at(old, key), own.get(key), at(new, key), (*keys, key)) for key in names}
    return {key: x for key, x in merged.items() if x is not None} or (None if new is None else {})


def _follow_row(own: Content, new: Content, merged: Content) -> None:
    """The place that the user has given to one of a row of thermometers stays with its column."""
    if not ((rig := rig_of(own)) and rig.row):
        return
    before, after = (listed(matches_of(x).get(rig.row["name"]) or []) for x in (own, merged))
    for name, column in columns_of(merged).items() if "stations" in rig.row else ():
        if column in after and name != rig.row["name"]:  # the stations are one input, which takes their unit
            unit = at(merged["inputs"].pop(name), "unit")
            merged |= changed(merged, [Change(("inputs", rig.row["name"], "unit"), unit)])
    if before == after or not (before and after):
        return
    if name := at(rig.row, "stations", "name"):
        places = dict(zip(before, listed(at(own, "data", "stations", name)), strict=False))
        examples = dict(zip(after, new["data"]["stations"][name], strict=False))
        merged["data"]["stations"][name] = [places.get(x, example) for x, example in examples.items()]
        if examples.keys() - places.keys():
            merged["inputs"][name] = table_at(merged, "inputs", name) | {"placeholder": True}
        return
    for key in (x for x in rig.constants if "{i}" in x):
        typed = {x: at(own, "inputs", key.format(i=i)) for i, x in enumerate(before, 1)}
        for i in range(1, max(len(before), len(after)) + 1):
            entry = typed.get(after[i - 1]) if i <= len(after) else None
            entry = at(new, "inputs", key.format(i=i)) if entry is None or at(entry, "placeholder") else entry
            merged["inputs"] = changed(merged["inputs"], [Change((key.format(i=i),), entry)])


def _follow_names(own: Content, merged: Content) -> None:
    """A column is one input. If a rig takes it, the user's errors follow its new name, and formulas keep the old."""
    before, after, of_rig = columns_of(own), columns_of(merged), _rig_names(merged)
    owners = {column: name for name, column in after.items() if before.get(name) != column}
    renamed = {}
    for name, column in before.items():
        if column in owners and after.get(name) == column:
            del merged["inputs"][name if owners[column] in of_rig else owners.pop(column)]
        if column in owners and name not in _names(merged):
            renamed[name] = owners[column]
    errors = {name: x for name, x in table_at(merged, "errors").items() if at(x, "on")}
    for error in errors.values():
        if renamed.keys() & set(map(str, listed(error["on"]))):
            error["on"] = [renamed.get(x, x) for x in listed(error["on"])]
    covered = {str(on) for x in errors.values() if not x.get("placeholder") for on in listed(x["on"])}
    for name, error in errors.items():
        if name not in table_at(own, "errors") and covered.issuperset(error["on"]):
            del merged["errors"][name]
    rest = {key: x for key, x in merged.items() if key not in ("data", "inputs", "title")}
    words = set(re.findall(r"\w+", " ".join(_formulas(rest))))
    for name in filter(words.__contains__, renamed):
        merged.setdefault("equations", {})[name] = renamed[name]


def _rig_names(content: Content) -> set[str]:
    row = (rig := rig_of(content)) and rig.row.get("name") or ""
    return {*matches_of(content), *(row.format(i=i + 1) for i in range(len(columns_of(content))))}


def _names(content: Content) -> set[str]:
    return {*table_at(content, "inputs"), *table_at(content, "equations")}


def _formulas(given: Any) -> list[str]:
    """All the text that may name a quantity."""
    if isinstance(given, dict):
        given = [x for key, x in given.items() if key not in ("label", "symbol", "unit", "note", "title")]
    return [text for x in given for text in _formulas(x)] if isinstance(given, list) else [str(given)]
