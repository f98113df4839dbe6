"""Groups of runs that are analysed apart, and how they are named."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq._round_off import are_equal
from uq.data._labels import number_of, twins
from uq.exceptions import InputError, listing

Keys = Mapping[str, Hashable]  # the values of the `by` columns that a group's runs share


@dataclass(frozen=True)
class Group:
    keys: Keys
    index: np.ndarray  # positions among the model's runs
    excluded: tuple[Hashable, ...] = ()  # runs that the user left out


def label(keys: Keys) -> str:
    return ", ".join(f"{name} {value}" for name, value in keys.items())


def keyed(keys: Keys, row: Mapping[str, Any]) -> dict[str, Any]:
    """A machine-readable row with its group in front. A key that has a column's name is renamed."""
    return {f"{name}_group" if name in row else name: value for name, value in keys.items()} | dict(row)


def prefixed(keys: Keys, message: str) -> str:
    return f"{label(keys)}: {message}" if keys else message


def matches(keys: Keys, wanted: Keys) -> bool:
    return all(name in keys and _is_meant(keys[name], x) for name, x in wanted.items())


def _is_meant(key: Hashable, wanted: Hashable) -> bool:
    """The number 1.1 may have been typed as 1.10, so it matches both labels. Text matches only itself."""
    if key == wanted or str(key) == str(wanted):
        return True
    if isinstance(key, float):
        number = number_of(wanted) if isinstance(wanted, str) else wanted
        return isinstance(number, int | float) and bool(are_equal(key, number))
    return isinstance(wanted, float) and number_of(key) == wanted


def choose(groups: Sequence[Keys], wanted: Keys) -> int:
    """The position of the one group that has these keys."""
    found = [index for index, keys in enumerate(groups) if matches(keys, wanted)]
    if len(found) != 1:
        asked = f"{len(found)} groups match '{label(wanted)}'" if wanted else "say which group"
        if any(twins(groups[index][name] for index in found) for name in wanted):
            asked += ", so write the label in quotes"
        raise InputError(f"{asked}; the groups are {listing([f'({label(keys)})' for keys in groups])}")
    return found[0]
