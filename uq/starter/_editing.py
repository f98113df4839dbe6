"""Changing the keys of a study's text, and leaving its comments, order and other keys as they are."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from uq.analyses._registry import ANALYSES
from uq.exceptions import InputError
from uq.starter import _toml as toml
from uq.study._file import content_of

Keys = tuple[str, ...]
Content = dict[str, Any]


class Change(NamedTuple):
    keys: Keys
    value: Any  # None removes the key


def at(content: object, *keys: str) -> Any:
    """None if it is not there."""
    for key in keys:
        content = content.get(key) if isinstance(content, Mapping) else None
    return content


def table_at(content: object, *keys: str) -> Content:
    """Empty unless a table is there."""
    return found if isinstance(found := at(content, *keys), dict) else {}


def changed(content: Content, changes: Iterable[Change]) -> Content:
    content = copy.deepcopy(content)
    for (*parents, last), value in changes:
        if value is None:
            table_at(content, *parents).pop(last, None)
            continue
        table = content
        for key in parents:
            if not isinstance(table.get(key), dict):
                table[key] = {}
            table = table[key]
        table[last] = copy.deepcopy(value)
    return content


def differences(old: Content, new: Content, keys: Keys = ()) -> list[Change]:
    found = [Change((*keys, key), None) for key in old if key not in new]
    for key, value in new.items():
        if isinstance(value, dict) and isinstance(old.get(key), dict):
            found += differences(old[key], value, (*keys, key))
        elif toml.value(value) != toml.value(
            old.get(key)
        ):  # unlike ==, it tells true from 1 and nan from nothing
            found.append(Change((*keys, key), value))
    return found


def edited(text: str, changes: Iterable[Change]) -> str:
    old = content_of(text)
    new = changed(old, changes)
    if not (needed := differences(old, new)):
        return text
    try:
        document = tomlkit.parse(text if text.endswith("\n") else f"{text}\n")
        for keys, _ in needed:
            _put(document, keys, new)
        # Some layouts of dotted keys defeat tomlkit, which must not change a study's meaning.
        if not differences(new, content_of(text := tomlkit.dumps(document))):
            return text if text.endswith("\n") else f"{text}\n"
    except (TOMLKitError, InputError):
        pass
    raise InputError(
        f"{'.'.join(needed[0].keys)} cannot be changed from the forms; change it in the study's text"
    )


def _is_section(keys: Keys) -> bool:
    """Whether a table with these keys is written under a header."""
    return len(keys) == 1 or (len(keys) == 2 and keys[0] in ANALYSES and ANALYSES[keys[0]].named)


def _put(document: Any, keys: Keys, content: Content) -> None:
    """Make the document agree with the content at these keys. A table in braces is written anew."""
    table, depth = document, 1
    while depth < len(keys) and not isinstance(table[keys[depth - 1]], InlineTable):
        table, depth = table[keys[depth - 1]], depth + 1
    key, value = keys[depth - 1], at(content, *keys[:depth])
    if value is None:
        table.pop(key, None)
    else:
        is_new_section = key not in table and not isinstance(table, InlineTable)
        table[key] = _item(keys[:depth], value) if is_new_section else tomlkit.value(toml.value(value))


def _item(keys: Keys, value: Any) -> Any:
    if not (isinstance(value, dict) and _is_section(keys)):
        return tomlkit.value(toml.value(value))
    table = tomlkit.table(is_super_table=bool(value) and all(_is_section((*keys, key)) for key in value))
    for key, part in value.items():
        if key == "sides":  # too long for one line
            for side, own in part.items():
                table.append(tomlkit.key([key, side]), tomlkit.value(toml.value(own)))
        else:
            table[key] = _item((*keys, key), part)
    return table
