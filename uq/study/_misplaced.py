"""Where a line belongs that stands under the wrong section."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from uq.analyses._registry import ANALYSES
from uq.exceptions import InputError
from uq.experiment._keys import CorrelationSpec, DataSpec, ErrorSpec, InputSpec
from uq.formulas._tree import Call, names_in, parse
from uq.study._keys import NAMED, StudySpec
from uq.study._lines import Keys, Statement, has_word
from uq.units._unit import parse_quantity

_NOUNS = {"inputs": "an input", "errors": "an error", "equations": "an equation"}


def _section_for(value: Any, is_used: bool, declared: set[str]) -> str | None:
    if isinstance(value, Mapping):
        if "on" in value and "kind" in value:
            return "errors"
        if value.keys() & {"formula", "solve"}:
            return None if "inputs" in value else "equations"
        is_input = value.keys() <= InputSpec.model_fields.keys() and (
            is_used or value.keys() & {"value", "column"}
        )
        return "inputs" if is_input else None
    if not isinstance(value, str):
        return "inputs" if is_used else None
    try:
        return "inputs" if parse_quantity(value)[1].text or is_used else None
    except InputError:
        pass
    try:
        tree = parse(value)
    except InputError:
        return None
    return "equations" if isinstance(tree, Call) and declared & set(names_in(tree)) else None


def keys_without_name(keys: Keys, content: Mapping[str, Any]) -> list[Keys]:
    """Those under a header that lacks its name, as [fit] does, if these are among them."""
    specs: dict[str, Any] = {"errors": ErrorSpec, "correlations": CorrelationSpec} | {
        x: ANALYSES[x].keys for x in NAMED & {*ANALYSES}
    }
    if len(keys) < 2 or (section := str(keys[0])) not in specs or not isinstance(content[section], dict):
        return []
    own = {x: value for x, value in content[section].items() if x in specs[section].model_fields}
    is_among = keys[1] in own and not all(isinstance(value, dict) for value in own.values())
    return [(section, x) for x in own if is_among]


def advice(statement: Statement, cause: str, content: Mapping[str, Any], others: str) -> str:
    """What to add to the cause of a mistake in this statement. `others` is the text of the other statements."""
    *section, name = statement.keys
    is_unknown = cause.startswith(f"unknown key '{name}'")
    is_entry = len(section) == 1 and section[0] in NAMED
    if not isinstance(name, str) or statement.value is None or not (is_unknown or is_entry):
        return ""
    if keys_without_name(statement.keys, content):
        return f"These keys need a header with a name of your choice, as [{section[0]}.NAME]"
    declared = {
        x for own in ("inputs", "equations") if isinstance(content.get(own), dict) for x in content[own]
    }
    is_used = has_word(others, name)
    if is_unknown and "did you mean" in cause and not is_used:
        return ""
    if is_unknown and section and name in StudySpec.model_fields and name not in NAMED:
        return "It belongs at the top of the file, above the first section"
    home = _section_for(statement.value, is_used, declared - {name})
    if section == ["errors"] and home == "inputs" and name in declared and isinstance(statement.value, str):
        return f'Write {name} = {{ on = "{name}", kind = "systematic", u = "{statement.value}" }}, or kind = "random"'
    specs = {"data": DataSpec} | {key + ".NAME" * x.named: x.keys for key, x in ANALYSES.items()}
    owners = [f"[{key}]" for key, spec in specs.items() if is_unknown and name in spec.model_fields]
    if home and [home] != section and (is_entry or name not in declared) and (is_used or not owners):
        return f"If {name} is {_NOUNS[home]}, move this line under [{home}]"
    is_clear = 0 < len(owners) <= 2 and "did you mean" not in cause
    return f"It is a key of {' and '.join(owners)}" if is_clear else ""
