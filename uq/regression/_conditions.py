"""The conditions at which a curve is evaluated, and whether the fitted runs cover them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq._uncertain import Numbers, Uncertain, Value
from uq.exceptions import InputError, located, unknown
from uq.formulas._function import Remark
from uq.notices._notice import Notice, notice
from uq.regression._curve import Curve
from uq.units._containers import split_unit
from uq.units._unit import parse_unit

# Values of the one x, or of each x by name.
Conditions: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike | None
Ranges = Mapping[str, tuple[float, float]]


def conditions(
    curve: Curve, first: Conditions, named: Mapping[str, ArrayLike], ranges: Ranges
) -> list[np.ndarray]:
    """Values for each x from a table, a mapping, keywords or, where there is one x, a bare array.

    An x that had one value in all fitted runs, such as a diameter, keeps it unless another is given.
    """
    names = curve.xs
    steady = {name: low for name, (low, high) in ranges.items() if low == high}
    if isinstance(first, pd.DataFrame | Mapping):
        named = {name: first[name] for name in names if name in first} | dict(named)
    elif first is not None and names:
        named = {next((name for name in names if name not in steady), names[0]): first, **named}
    named = steady | dict(named)
    for name in named:
        if name not in names:
            raise unknown("variable", name, names)
    if missing := [name for name in names if name not in named]:
        raise InputError(f"a prediction needs values for {', '.join(missing)}")
    labels = [x.index for x in named.values() if isinstance(x, pd.Series)]
    if any(not index.equals(labels[0]) for index in labels):
        raise InputError(
            "the Series have different indexes; put them in one DataFrame, or pass their to_numpy()"
        )
    arrays = []
    for name in names:
        with located(name):
            values, unit = split_unit(named[name])
            if unit:
                values = parse_unit(unit).convert(np.asarray(values, dtype=float), curve.units[name])
        try:
            arrays.append(np.atleast_1d(np.asarray(values, dtype=float if name in ranges else object)))
        except (TypeError, ValueError):
            raise InputError(f"{name} should be numbers, in the unit of the fit") from None
        if arrays[-1].ndim > 1 or not arrays[-1].size:
            raise InputError(f"{name} should be one value, or a list of them")
    try:
        return list(np.broadcast_arrays(*arrays))
    except ValueError:
        raise InputError(f"{', '.join(names)} must have the same number of values, or one") from None


def inverted(curve: Curve, given: Mapping[str, Any]) -> dict[str, Any]:
    """The conditions with y under its own name, if they give y in place of an x; else nothing."""
    named = {curve.y if name == "y" and name not in curve.xs else name: x for name, x in given.items()}
    return named if curve.y in named and not set(curve.xs) <= set(named) else {}


def is_outside(x: np.ndarray, low: Numbers, high: Numbers) -> np.ndarray:
    """Beyond a fitted range by more than the rounding that a conversion of units leaves."""
    slack = 1e-9 * (high - low) + 1e-12 * np.abs(high)
    return (x < low - slack) | (x > high + slack)


def extrapolation(name: str, x: Numbers, low: Numbers, high: Numbers) -> Remark | None:
    """The one check of a curve's range. The ends may differ between rows, as they do between groups."""
    x, low, high = map(np.atleast_1d, np.broadcast_arrays(x, low, high))
    if not (beyond := is_outside(x, low, high)).any():
        return None
    ends = np.unique(np.column_stack([low[beyond], high[beyond]]), axis=0)
    said = notice(
        "extrapolation",
        "{name} = {values} is outside the fitted range, {ranges}{in_runs}; the interval holds only "
        "if the curve keeps its shape there",
        name=name,
        values=[_span(x[beyond & side]) for side in (x < low, x > high) if (beyond & side).any()],
        ranges=list(map(_span, ends)),
    )
    return said, beyond


def _span(x: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in (x.min(), x.max())))


def outside(names: Sequence[str], xs: Sequence[Any], ranges: Ranges) -> tuple[np.ndarray, list[Notice]]:
    """Which conditions lie beyond the fitted runs, and a warning for each variable that does."""
    mask, notices = np.zeros(np.shape(xs[0]) if xs else 1, dtype=bool), []
    for name, x in zip(names, xs, strict=True):
        if name in ranges and (found := extrapolation(name, x, *ranges[name])):
            notices.append(found[0])
            mask |= found[1]
    return mask, notices


def with_conditions(variables: Mapping[str, Any], /, **results: Any) -> dict[str, Any]:
    """Variables, then results. A variable with a result's name, as u for a velocity has, becomes u_."""
    return {f"{name}_" if name in results else name: x for name, x in variables.items()} | results


def side_by_side(names: Sequence[str], values: Sequence[Any], results: Mapping[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(with_conditions(dict(zip(names, values, strict=True)), **results))


def ranges_of(names: Sequence[str], columns: Sequence[Value]) -> dict[str, tuple[float, float]]:
    numeric = {name: c.value for name, c in zip(names, columns, strict=True) if isinstance(c, Uncertain)}
    return {name: (float(x.min()), float(x.max())) for name, x in numeric.items()}
