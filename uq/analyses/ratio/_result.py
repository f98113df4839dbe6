"""A ratio of fitted curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from uq._wrapper import Wrapper
from uq.analyses.common._result import Result
from uq.display._records import Record, jsonable
from uq.experiment._groups import Keys, keyed, prefixed
from uq.regression._conditions import with_conditions
from uq.regression._parameter import Parameter

Point = tuple[Keys, Mapping[str, float | str], Parameter]


@dataclass(frozen=True, repr=False, kw_only=True)
class Ratio(Result, Wrapper[str]):
    """The result of `uq.ratio`. `points` has (group, conditions, ratio) for each set of conditions."""

    description: str
    points: tuple[Point, ...]
    _internal: str  # a note on the units of the conditions

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            keyed(group, with_conditions(at, ratio=p.value, u=p.u, low=p.interval[0], high=p.interval[1]))
            for group, at, p in self.points
        )

    def to_dict(self) -> list[Record]:
        keys = ("value", "u", "interval", "u_random", "u_systematic", "dof", "budget")
        return jsonable(
            [
                {"group": group, "at": at} | {key: getattr(p, key) for key in keys}
                for group, at, p in self.points
            ]
        )

    def __repr__(self) -> str:
        lines = []
        for group, at, value in self.points:
            shown = {name: x if isinstance(x, str) else f"{x:g}" for name, x in at.items()}
            lines.append(prefixed({**group, **shown}, repr(value)))
        return "\n".join([self.description, *lines, *(f"warning: {line}" for line in self.warnings)])
