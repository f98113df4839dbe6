"""Comparisons between fitted curves, in which the systematic errors that they share cancel."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uq.exceptions import AnalysisError, InputError, unknown
from uq.propagation._results import Tabular, jsonable
from uq.propagation._sources import spread
from uq.propagation._uncertain import Uncertain
from uq.regression._fitted import Fit, GroupFit, conditions, outside
from uq.regression._groups import label
from uq.regression._results import Parameter, covariance_factor


@dataclass(frozen=True, repr=False)
class SharedConstant(Tabular):
    """Welch's test that all groups have one value of a constant, and that value if they do."""

    constant: str
    groups: int
    statistic: float
    dof: tuple[float, float]
    p_value: float
    common: Parameter

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([vars(self) | {"common": self.common.value, "common_u": self.common.u}])

    def to_dict(self) -> dict[str, Any]:
        common = {key: getattr(self.common, key) for key in ("value", "u", "interval")}
        return jsonable(vars(self) | {"common": common})

    def __repr__(self) -> str:
        verdict = "differ in" if self.p_value < 0.05 else "may share one"
        common = "" if self.p_value < 0.05 else f"; together {self.constant} = {self.common._text()}"
        return f"The {self.groups} groups {verdict} {self.constant} (p = {self.p_value:.2g}){common}."


def shared_constant(fit: Fit, name: str) -> SharedConstant:
    from scipy.special import fdtrc

    if name not in fit._curve.free:
        raise unknown("free constant", name, fit._curve.free)
    columns = [group._solution.constants[name] for group in fit.groups if not group.error]
    count = len(columns)
    if count < 2:
        raise InputError(f"a test of a shared {name} needs two fitted groups or more")
    randoms = [spread({s: x for s, x in column.terms.items() if not s.systematic}) for column in columns]
    if not all(part.u > 0 for part in randoms):
        raise AnalysisError(f"a group has no scatter at all, so a shared {name} cannot be tested")
    differences = [column - columns[0] for column in columns[1:]]
    factor = covariance_factor(differences)
    wald = float(np.sum(np.linalg.lstsq(factor, [d.value for d in differences])[0] ** 2))
    weights = np.array([part.u**-2 for part in randoms])
    weights /= weights.sum()
    unsure = float(np.sum((1 - weights) ** 2 / [part.dof for part in randoms]))
    statistic = wald / (count - 1) / (1 + 2 * (count - 2) * unsure / (count**2 - 1))
    dof = (count**2 - 1) / (3 * unsure) if unsure else math.inf
    common = Parameter.of(
        sum((w * column for w, column in zip(weights, columns, strict=True)), Uncertain(0)), fit.coverage
    )
    p_value = float(fdtrc(count - 1, min(dof, 1e9), statistic))
    return SharedConstant(name, count, statistic, (count - 1, dof), p_value, common)


@dataclass(frozen=True, repr=False)
class Ratio(Tabular):
    """A ratio of curves at some conditions: (group, conditions, ratio) for each."""

    description: str
    points: tuple[tuple[Mapping[str, Any], Mapping[str, float], Parameter], ...]
    coverage: float
    warnings: tuple[str, ...]
    _units: str = ""

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(
            {**group, **at, "ratio": p.value, "u": p.u, "low": p.interval[0], "high": p.interval[1]}
            for group, at, p in self.points
        )

    def to_dict(self) -> list[dict[str, Any]]:
        keys = ("value", "u", "interval", "u_random", "u_systematic", "dof", "budget")
        return jsonable(
            [
                {"group": group, "at": at} | {key: getattr(p, key) for key in keys}
                for group, at, p in self.points
            ]
        )

    def __repr__(self) -> str:
        lines = [
            f"{label({**group, **{k: f'{x:g}' for k, x in at.items()}})}: {p!r}"
            for group, at, p in self.points
        ]
        return "\n".join([self.description, *lines, *(f"warning: {line}" for line in self.warnings)])


def ratio_of(above: Sequence[GroupFit], below: Sequence[GroupFit], at: Any = None) -> Ratio:
    """The product of the curves `above` over that of those `below`.

    By default it is taken at both ends and the middle of the range that all of them cover.
    """
    fits = [*above, *below]
    first = fits[0]._solution.curve
    for fit in fits:
        curve = fit._solution.curve
        if curve.xs != first.xs or not all(curve.units[x].same_as(first.units[x]) for x in curve.xs):
            raise InputError("the curves of a ratio must have the same x, in the same unit")
    sides = [
        np.sum([f._solution.curve.units[f._solution.curve.y].dimension for f in x], axis=0)
        for x in (above, below)
    ]
    if not np.allclose(*sides):
        raise InputError("the curves of a ratio must have the same dimension")
    if at is None:
        at = {}
        for name in fits[0].ranges:
            low, high = max(f.ranges[name][0] for f in fits), min(f.ranges[name][1] for f in fits)
            middle = math.sqrt(low * high) if min(low, high) > 0 else (low + high) / 2
            at[name] = [low, middle, high] if len(first.xs) == 1 and low < high else [middle]
    xs = conditions(first.xs, at, {}, fits[0].ranges)
    total: Any = 1.0
    warnings = []
    for index, fit in enumerate(fits):
        curve = fit._solution.curve
        value = curve.units[curve.y].to_si(fit._solution.at(xs))
        if not np.all(value.value > 0):
            raise AnalysisError(
                f"{curve.y} is not positive at these conditions, so its ratio has no interval"
            )
        total = total * value if index < len(above) else total / value
        warnings += [
            f"{curve.y}, {label(fit.group)}: {line}" for line in outside(first.xs, xs, fit.ranges)[1]
        ]
    coverage = fits[0]._solution.coverage
    points: Any = tuple(
        (
            {},
            {name: x.item(i) for name, x in zip(first.xs, xs, strict=True)},
            Parameter.of(total.take(i), coverage, True),
        )
        for i in range(len(total.value))
    )

    def named(side: Sequence[GroupFit]) -> str:
        return " × ".join(f"{f._solution.curve.y}" + (f"({label(f.group)})" if f.group else "") for f in side)

    bottom = named(below) if len(below) == 1 else f"[{named(below)}]"
    return Ratio(f"{named(above)} / {bottom}", points, coverage, tuple(warnings), first.variables_note)
