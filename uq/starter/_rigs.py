"""The rigs that `uq init --template` knows. Each is a file in `rigs`; docs/development.md has its keys."""

from __future__ import annotations

import functools
import itertools
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

Entry = dict[str, Any]
Entries = dict[str, Entry | list[Entry]]  # a list holds alternatives

_FOLDER = Path(__file__).parent
_LONGEST_HEADER = 60


@dataclass(frozen=True)
class RigTemplate:
    title: str
    gives: str
    constants: dict[str, Entry]
    instruments: Entries
    equations: Entries
    outputs: list[str]
    is_transient: bool = False  # so its log is one series, not a set of steady runs
    readings: dict[str, Entry] = field(default_factory=dict)
    row: Entry = field(default_factory=dict)
    namings: list[Entry] = field(default_factory=list)
    analyses: dict[str, Entry] = field(default_factory=dict)
    results: list[str] = field(default_factory=list)
    expect: dict[str, float] = field(default_factory=dict)
    plots: list[dict[str, str]] = field(default_factory=list)


def rig_names() -> list[str]:
    return sorted(path.stem for path in (_FOLDER / "rigs").glob("*.toml"))


@functools.cache
def load_rig(name: str) -> RigTemplate:
    return RigTemplate(**_described(name))


def sketch_of(name: str) -> bytes:
    """As SVG."""
    return (_FOLDER / "rigs" / f"{name}.svg").read_bytes()


def _described(name: str) -> Entry:
    own = tomllib.loads((_FOLDER / "rigs" / f"{name}.toml").read_text(encoding="utf-8"))
    whole, without = _described(own.pop("extends")) if "extends" in own else {}, own.pop("without", ())
    for key, part in whole.items():
        if isinstance(part, dict):
            own[key] = {name: x for name, x in part.items() if name not in without} | own.get(key, {})
    return whole | own


@functools.cache
def _shared_words() -> dict[str, str]:
    return tomllib.loads((_FOLDER / "words.toml").read_text(encoding="utf-8"))


def is_named(header: str, entry: Entry, instead: Mapping[str, str]) -> bool:
    """Whether every word of a squashed header is expected, so that 'Makeup flow' is no coolant flow.

    `instead` replaces some of the shared words.
    """

    def any_of(words: str) -> str:
        for shared in (_shared_words() | dict(instead), _shared_words()):
            words = " ".join(shared[word[1:]] if word[0] == "@" else word for word in words.split())
        return f"(?:{'|'.join(words.split())})"

    other = any_of(entry.get("may_have", "")) + "*"
    return len(header) <= _LONGEST_HEADER and any(
        re.fullmatch(other + "".join(any_of(words) + other for words in order), header)
        for order in itertools.permutations(entry.get("words", ()))
    )
