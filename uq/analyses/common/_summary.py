"""What an analysis gives to the first page of a report, beside its own tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from uq.experiment._overview import Measured
from uq.units._unit import Unit

NEGLIGIBLE = 0.001  # a share of the variance that a report leaves to its files
_OF_ITSELF = "correlation of "


class ErrorShare(NamedTuple):
    error: str
    inputs: str
    kind: str
    share: float


class Summary(NamedTuple):
    main: str = ""  # the result that matters most
    over: str = ""  # what its shares are the means of, such as "7 runs"
    shares: Sequence[ErrorShare] = ()  # of its variance, largest first
    measured: Sequence[Measured] = ()  # for the table of results
    exact: Sequence[str] = ()  # the properties and correlations that the main one takes as exact


def by_error(lines: Iterable[ErrorShare]) -> list[ErrorShare]:
    """Each error over all its inputs and with its own correlations, which may cancel most of it."""
    alike: dict[str, list[ErrorShare]] = {}
    for line in lines:
        is_own = line.kind == "correlation" and not line.inputs
        alike.setdefault(line.error.removeprefix(_OF_ITSELF) if is_own else line.error, []).append(line)
    found = []
    for error, own in alike.items():
        own.sort(key=lambda x: (x.kind == "correlation", -abs(x.share)))
        inputs = dict.fromkeys(
            x.inputs for x in own if x.inputs and (x is own[0] or abs(x.share) >= NEGLIGIBLE)
        )
        found.append(ErrorShare(error, ", ".join(inputs), own[0].kind, sum(x.share for x in own)))
    return sorted(found, key=lambda x: -abs(x.share))


def odd_shares_note(shares: Iterable[float]) -> str:
    if not any(x < -NEGLIGIBLE / 2 or x > 1 + NEGLIGIBLE / 2 for x in shares):
        return ""
    return (
        "A negative share comes from correlated errors that partly cancel. The other shares then add up to more "
        "than 100 %."
    )


def is_relative(value: np.ndarray, U: np.ndarray, unit: Unit) -> bool:
    """Whether a percentage of the value means something. It does not near zero, nor for °C or a percentage."""
    known = np.isfinite(value + U)
    is_clear = np.all(value[known] > U[known]) or np.all(-value[known] > U[known])
    return bool(is_clear and not unit.offset and unit.text not in ("%", "percent"))
