"""A fitted constant with its interval and budget, and the covariance of several."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from uq._rounding import format_interval, format_number, format_uncertain, last_place
from uq._uncertain import Uncertain, Value
from uq._wrapper import Wrapper, unwrap
from uq.exceptions import AnalysisError
from uq.propagation._sources import Source, coverage_factor, independent, shares, spread
from uq.regression._noisy_x import fieller


class IntervalShape(NamedTuple):
    """What an interval allows for beyond a constant's u and degrees of freedom."""

    linear: Any = 0.0  # with `square`, from noisy xs: see `NoisyX`
    square: Any = 0.0
    assumed: Collection[Source] = ()  # the errors of assumed constants

    def of_logarithm(self, value: Any) -> IntervalShape:
        return self._replace(linear=self.linear / value)


_PLAIN = IntervalShape()


@dataclass(frozen=True)
class Simulated:
    """A constant in simulated repeats of its campaign.

    Attributes:
        interval: The quoted one, widened to hold the middle estimates of the simulation.
        coverage: The share of campaigns whose quoted interval held the truth. One that failed counts as a miss.
        too_low, too_high: The shares whose interval lay wholly below the truth, and wholly above it.
        bias: The median estimate less the truth.
        first_order_ok: Whether the quoted interval held nearly as often as it claims.
        campaigns, failed: How many were simulated, and how many of those had no result.
    """

    interval: tuple[float, float]
    coverage: float
    too_low: float
    too_high: float
    bias: float
    first_order_ok: bool
    campaigns: int
    failed: int
    seed: int


@dataclass(frozen=True, repr=False)
class Parameter(Wrapper[int | None]):
    """A constant. An unbounded end of `interval` is infinite, and an unknown number is NaN.

    Attributes:
        value, u, interval: The estimate, its standard uncertainty, and its interval at the result's coverage.
        u_random, u_systematic: The two parts of `u`, which add in squares.
        dof: The effective degrees of freedom.
        unit: Stated for a Wilson plot's constants.
        fixed: Whether it was given, not fitted. It has a `u` if it was given as an uncertain input.
        budget: Each error's share of the variance, largest first.
        reference: A published or printed value to show beside it.
        t, p_value: Of a fit's constant against zero; of a multiplier, its logarithm against zero.
        monte_carlo: The check by simulated campaigns, if one was asked for.
    """

    value: float
    u: float
    interval: tuple[float, float]
    u_random: float = math.nan
    u_systematic: float = math.nan
    dof: float = math.nan
    unit: str = ""
    fixed: bool = False
    budget: tuple[Mapping[str, Any], ...] = ()
    reference: float | None = None
    t: float = math.nan
    p_value: float = math.nan
    monte_carlo: Simulated | None = None
    _internal: int | None = None  # the power of ten down to which it must be printed

    @staticmethod
    def of(
        column: Uncertain,
        coverage: float,
        logarithmic: bool = False,
        unit: str = "",
        ends: tuple[float, float] | None = None,
    ) -> Parameter:
        """`ends` are of an interval that is already known."""
        total, (low, high) = spread(column.terms), ends or interval_of(column, coverage, logarithmic)
        kinds = {source.label: source.kind for source in column.terms}
        budget = [
            {
                "error": error,
                "input": name,
                "kind": kinds.get((error, name), "correlation"),
                "share": float(x),
            }
            for (error, name), x in sorted(
                shares(column.terms).items(), key=lambda item: -abs(float(item[1]))
            )
        ]
        return Parameter(
            float(column.value),
            float(total.u),
            (float(low), float(high)),
            float(total.random),
            float(total.systematic),
            float(total.dof),
            unit,
            budget=tuple(budget),
        )

    @staticmethod
    def constant(value: Value, unit: str = "", coverage: float = 0.95) -> Parameter:
        if isinstance(value, Uncertain):
            ends = interval_of(value, coverage, shape=IntervalShape(assumed=value.terms))
            return replace(
                Parameter.of(value, coverage, unit=unit, ends=ends),
                fixed=True,
                budget=(),
            )
        return Parameter(value := float(value), 0.0, (value, value), 0.0, 0.0, math.inf, unit, fixed=True)

    def __repr__(self) -> str:
        return value_text(self) + (f" ({ends})" if (ends := interval_text(self)) else "")


def interval_of(
    column: Uncertain, coverage: float, logarithmic: bool = False, shape: IntervalShape = _PLAIN
) -> tuple[Any, Any]:
    """`shape` is of the column or, if the interval is `logarithmic`, of its logarithm."""
    total, value = spread(column.terms), column.value
    with np.errstate(all="ignore"):
        k = coverage_factor(total.dof, coverage)
        flat = (
            x
            for source, x in column.terms.items()
            if source.distribution == "rectangular" and source in shape.assumed
        )
        if np.any(largest := functools.reduce(np.maximum, map(np.abs, flat), 0.0)):
            k = k * _flattened(np.nan_to_num(largest / total.u), coverage)
        down, up = fieller((total.u / value if logarithmic else total.u) ** 2, k, shape.linear, shape.square)
        return (value * np.exp(-down), value * np.exp(up)) if logarithmic else (value - down, value + up)


def _flattened(part: Any, coverage: float) -> Any:
    """The coverage factor where a rectangular error is this part of u, over that of a normal one (GUM G.6.5).

    An assumed exponent often is nearly all of u. A normal factor would then reach beyond its stated limits.
    """
    from scipy.special import ndtr

    part = np.clip(part, 1e-3, 1 - 1e-9)
    limit, rest, normal = math.sqrt(3) * part, np.sqrt(1 - part**2), coverage_factor(math.inf, coverage)

    def integral(z: np.ndarray) -> Any:
        return z * ndtr(z) + np.exp(-z * z / 2) / math.sqrt(2 * math.pi)

    low, high = np.zeros_like(part), np.full_like(part, 2 * normal)
    for _ in range(30):
        k = (low + high) / 2
        is_short = rest / limit * (integral((k + limit) / rest) - integral((k - limit) / rest)) - 1 < coverage
        low, high = np.where(is_short, k, low), np.where(is_short, high, k)
    return high / normal


def printed_to(place: int | None, p: Parameter) -> Parameter:
    """The same constant, to be printed at least down to this power of ten."""
    return replace(p, _internal=place)


def rescaled(p: Parameter, factor: float, unit: str | None = None) -> Parameter:
    """In another unit, for showing."""
    place = unwrap(p)
    return replace(
        p,
        **{key: getattr(p, key) * factor for key in ("value", "u", "u_random", "u_systematic")},
        interval=(p.interval[0] * factor, p.interval[1] * factor),
        unit=p.unit if unit is None else unit,
        reference=p.reference and p.reference * factor,
        _internal=None if place is None else math.floor(place + math.log10(factor)),
    )


def _sides(p: Parameter) -> tuple[float, float]:
    return p.value - p.interval[0], p.interval[1] - p.value


def _is_symmetric(p: Parameter) -> bool:
    """Whether value ± half its interval gives each end to a tenth of that half."""
    down, up = _sides(p)
    return math.isfinite(down + up) and abs(up - down) <= 0.1 * (up + down)


def _size(p: Parameter) -> float | None:
    """What sets the last digit: half the interval, or its shorter side if it is lopsided."""
    return sum(_sides(p)) / 2 if _is_symmetric(p) else min((x for x in _sides(p) if x > 0), default=None)


def value_text(p: Parameter) -> str:
    """Value ± half its interval. If that is lopsided, the value alone, with two digits at least."""
    if p.fixed and not p.u:
        return f"{p.value:.12g} (fixed)"
    if _is_symmetric(p):
        return format_uncertain(p.value, _size(p)) + (" (assumed)" if p.fixed else "")
    places = (last_place(_size(p)), last_place(abs(p.value)))
    return format_number(p.value, place=min((x for x in places if x is not None), default=None))


def quoted_text(p: Parameter) -> str:
    """For a cell that has no interval beside it."""
    ends = "" if _is_symmetric(p) else interval_text(p)
    return value_text(p) + (f" ({ends})" if ends else "")


def u_text(p: Parameter) -> str:
    """Nothing where the interval has no end, since u then means little."""
    return format_number(p.u, 2) if p.u > 0 and math.isfinite(sum(p.interval)) else ""


def digits_text(p: Parameter) -> str:
    """The value alone, with three digits or as many more as its u and its curve need."""
    places = (unwrap(p), last_place(p.u), last_place(abs(p.value) / 10))
    return format_number(p.value, place=min((x for x in places if x is not None), default=None))


def interval_text(p: Parameter) -> str:
    return "" if p.fixed or all(map(math.isnan, p.interval)) else format_interval(*p.interval, _size(p))


def covariance_of(constants: Mapping[str, Uncertain]) -> pd.DataFrame:
    factor = covariance_factor(list(constants.values()))
    return pd.DataFrame(factor @ factor.T, index=list(constants), columns=list(constants))


def covariance_factor(columns: Sequence[Uncertain]) -> np.ndarray:
    """A matrix [value, independent error] whose product with its transpose is the covariance."""
    everything = dict.fromkeys((source for column in columns for source in column.terms), 0.0)
    return np.array([independent(everything | column.terms) for column in columns], dtype=float)


def assumed_constant(name: str, column: Uncertain) -> Uncertain:
    """The one value of a column, with its errors."""

    def only(x: Any) -> Any:
        if np.ndim(x) and np.ptp(x, axis=-1).any():
            raise AnalysisError(f"{name} stands for a constant, but it or its errors differ between runs")
        return x[..., 0][()] if np.ndim(x) else x

    for source in column.terms:
        if source.reach and np.ptp(source.reach.index):
            raise AnalysisError(
                f"{name} stands for a constant, so its error '{source.error}' must be systematic, with no `per`"
            )
    return Uncertain(only(column.value), {source.take(0): only(x) for source, x in column.terms.items()})


class Quoted(NamedTuple):
    """A constant as a fit quotes it, or an array of them for a stack of fits."""

    value: Any  # with `u`, on the scale on which it is nearly normal
    u: Any
    low: Any
    high: Any
    scale: Literal["linear", "logarithm", "reciprocal"] = "linear"

    @staticmethod
    def of(column: Uncertain, coverage: float, logarithmic: bool, shape: IntervalShape) -> Quoted:
        u, ends = spread(column.terms).u, interval_of(column, coverage, logarithmic, shape)
        if logarithmic:
            return Quoted(np.log(column.value), u / column.value, *ends, "logarithm")
        return Quoted(column.value, u, *ends)

    def reported(self, x: Any) -> Any:
        """From its scale to that of its interval."""
        with np.errstate(all="ignore"):
            if self.scale == "reciprocal":
                return np.where(x > 0, np.divide(1.0, x), np.inf)[()]
            return np.exp(x) if self.scale == "logarithm" else x
