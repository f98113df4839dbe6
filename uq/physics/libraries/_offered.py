"""Finding a library's function by the name that a formula gives. Nothing is imported until one is asked for."""

from __future__ import annotations

import contextlib
import functools
import importlib
import inspect
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from uq.exceptions import InputError, nearest
from uq.formulas._function import Function
from uq.formulas._tree import Node, functions_in
from uq.physics.libraries._entry import LibraryEntry, NotOffered, entry_of
from uq.physics.libraries._review import MODULES

_NAME = re.compile(rf"(?:{'|'.join(MODULES)})(?:\.\w+)+")


def is_of_library(name: str) -> bool:
    """By its spelling alone."""
    return bool(_NAME.fullmatch(name))


@functools.cache
def candidates() -> dict[str, Callable[..., Any]]:
    """The public functions of the allowed modules. A study's text is only ever a key of this."""
    found: dict[str, Callable[..., Any]] = {}
    for package, modules in MODULES.items():
        for module in (importlib.import_module(f"{package}.{name}") for name in modules.split()):
            for name in sorted(module.__all__, key=str.casefold):
                if inspect.isfunction(x := getattr(module, name)) and x.__module__ == module.__name__:
                    found[f"{package}.{name}"] = x
    return found


@functools.cache
def _entry(name: str) -> LibraryEntry:
    return entry_of(name, candidates()[name])


def _offered_among(names: Iterable[str]) -> Iterator[LibraryEntry]:
    for name in filter(candidates().__contains__, names):
        with contextlib.suppress(NotOffered):
            yield _entry(name)


def offered() -> list[LibraryEntry]:
    return list(_offered_among(candidates()))


def with_prefix(word: str) -> str | None:
    """ht.Cooper for Cooper."""
    return next((x.name for x in _offered_among(f"{package}.{word}" for package in MODULES)), None)


def library_entry(name: str) -> LibraryEntry:
    if name not in candidates():
        near = with_prefix(name.rpartition(".")[2]) or nearest(name, (x.name for x in offered()))
        cure = (
            f"did you mean '{near}'?"
            if near
            else "`uq correlations list WORD` searches those that are offered"
        )
        raise InputError(f"unknown function '{name}'; {cure}")
    try:
        return _entry(name)
    except NotOffered as cause:
        raise InputError(f"a formula cannot call {name}, as {cause}") from None


def library_functions(tree: Node) -> dict[str, Function]:
    """Those that an expanded tree calls."""
    return {name: library_entry(name).function() for name in filter(is_of_library, functions_in(tree))}


def source_of(package: str) -> str:
    version = importlib.import_module(package).__version__
    return (
        f"the Python library {package} {version} (C. Bell and contributors, github.com/CalebBell/{package})"
    )
