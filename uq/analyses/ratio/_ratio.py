"""Dividing fitted curves, in which the systematic errors that they share cancel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from uq._uncertain import Uncertain
from uq.analyses.common._grouped import solution_of
from uq.analyses.fit._result import GroupFit
from uq.analyses.ratio._result import Point, Ratio
from uq.display._cells import group_label
from uq.exceptions import AnalysisError, InputError
from uq.experiment._groups import Keys
from uq.formulas._marked import joined, quantity
from uq.notices._notice import in_group, merged, notice
from uq.regression._conditions import Conditions, conditions, outside
from uq.regression._parameter import Parameter

_OF_TEMPERATURES = "the ratio of {y} is one of absolute temperatures; for a ratio of differences, fit those"


def ratio_of(above: Sequence[GroupFit], below: Sequence[GroupFit], at: Conditions = None) -> Ratio:
    """The product of the curves `above` over that of those `below`."""
    fits = [*above, *below]
    first = solution_of(fits[0])
    names = first.curve.xs
    for fit in fits:
        curve = solution_of(fit).curve
        if curve.xs != names or not all(curve.units[x].same_as(first.curve.units[x]) for x in names):
            raise InputError("the curves of a ratio must have the same x, in the same unit")
    if not np.allclose(_dimension(above), _dimension(below)):
        raise InputError("the curves of a ratio must have the same dimension")
    xs = conditions(first.curve, _shared_range(fits) if at is None else at, {}, fits[0].ranges)
    total = Uncertain(1.0)
    warnings = []
    for index, fit in enumerate(fits):
        curve = solution_of(fit).curve
        value = curve.units[curve.y].to_si(solution_of(fit).at(xs))
        if not np.all(value.value > 0):
            raise AnalysisError(
                f"{curve.y} is not positive at these conditions, so its ratio has no interval"
            )
        total = total * value if index < len(above) else total / value
        if curve.units[curve.y].offset:
            warnings.append(notice("arbitrary-zero", _OF_TEMPERATURES, y=curve.y))
        warnings += in_group(outside(names, xs, fit.ranges)[1], fit.group)
    points: list[Point] = []
    for index in range(len(total.value)):
        condition = {name: x.item(index) for name, x in zip(names, xs, strict=True)}
        points.append(({}, condition, Parameter.of(total.take(index), first.coverage, logarithmic=True)))
    bottom = _named(below) if len(below) == 1 else "[" + _named(below) + "]"
    return Ratio(
        description=_named(above) + " / " + bottom,
        points=tuple(points),
        coverage=first.coverage,
        warnings=tuple(merged(warnings)),
        _internal=first.curve.variables_note,
    )


def _dimension(product: Sequence[GroupFit]) -> np.ndarray:
    curves = [solution_of(fit).curve for fit in product]
    return np.asarray(np.sum([curve.units[curve.y].dimension for curve in curves], axis=0))


def _shared_range(fits: Sequence[GroupFit]) -> dict[str, list[float]]:
    """The middle of the range that all the fits cover and, if only one x varies, its ends."""
    varying = {name for fit in fits for name, (low, high) in fit.ranges.items() if low < high}
    at = {}
    for name in fits[0].ranges:
        low = max(fit.ranges[name][0] for fit in fits)
        high = min(fit.ranges[name][1] for fit in fits)
        middle = math.sqrt(low * high) if min(low, high) > 0 else (low + high) / 2
        at[name] = [low, middle, high] if varying == {name} and low < high else [middle]
    return at


def _named(product: Sequence[GroupFit]) -> str:
    return joined(" × ", (curve_name(solution_of(fit).curve.y, fit.group) for fit in product))


def curve_name(y: str, group: Keys) -> str:
    return quantity(y) + ("(" + group_label(group) + ")" if group else "")
