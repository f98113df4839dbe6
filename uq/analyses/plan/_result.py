"""What a plan returns."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from uq._rounding import format_number
from uq._wrapper import Wrapper
from uq.analyses.common._result import Result
from uq.analyses.plan._sizing import Sizing
from uq.display import _cells as cells
from uq.display._records import Record, jsonable
from uq.experiment._groups import keyed
from uq.units._unit import Unit


@dataclass(frozen=True)
class Profile:
    """A quantity's U in each run, for a figure."""

    along: str
    x_unit: Unit
    x: np.ndarray
    name: str
    values: np.ndarray
    U: np.ndarray
    unit: Unit


@dataclass(frozen=True)
class Outlook:
    """Each array has a number for each entry: a run of an output, or a group of a constant."""

    labels: Sequence[Record]
    unit: Unit
    values: np.ndarray
    U: np.ndarray
    goal: np.ndarray
    floor: np.ndarray
    errors: Mapping[str, Sizing]
    shown: int  # the entry that the advice is about
    more: Mapping[int, Record]  # further keys of some entries
    units: Mapping[str, str]  # of the operating variables
    across: Profile | None
    is_relative: bool  # whether U reads best as a percentage
    is_fitted: bool  # whether it starts from a fit of real runs

    def errors_of(self, entry: int) -> list[Record]:
        """The one that matters most comes first."""
        found = [
            {
                "error": name,
                "U_if_halved": x.halved[entry],
                "U_if_removed": x.removed[entry],
                "factor_needed": x.factor[entry],
            }
            for name, x in self.errors.items()
        ]
        return sorted(found, key=lambda line: line["U_if_removed"])

    def text(self, U: float, entry: int | None = None) -> str:
        value = abs(self.values[self.shown if entry is None else entry])
        if math.isinf(U):
            return "unbounded"
        if self.is_relative and value > 0:
            return f"{format_number(100 * U / value, 2)} %"
        return cells.with_unit(format_number(U, 2), self.unit.as_difference().text)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Result, Wrapper[Outlook]):
    """The result of `uq.plan`. `advice` says it in a few sentences, and `to_dict` has every figure."""

    target: str
    advice: tuple[str, ...]
    _internal: Outlook

    def to_frame(self) -> pd.DataFrame:
        """A row for each error, in each run or group."""
        found = self._internal
        return pd.DataFrame(
            keyed(
                label.get("group", label),
                {"U": found.U[i], "goal": found.goal[i], "U_many_runs": found.floor[i]} | line,
            )
            for i, label in enumerate(found.labels)
            for line in found.errors_of(i)
        )

    def to_dict(self) -> list[Record]:
        found = self._internal
        return jsonable(
            [
                label
                | {"target": self.target, "value": found.values[i], "unit": found.unit.text, "U": found.U[i]}
                | {
                    "goal": found.goal[i],
                    "U_many_runs": found.floor[i],
                    "errors": found.errors_of(i),
                    "next_runs": [],
                }
                | found.more.get(i, {})
                for i, label in enumerate(found.labels)
            ]
        )

    def __repr__(self) -> str:
        return "\n".join([*self.advice, *(f"warning: {line}" for line in self.warnings)])
