"""From the fitted b = 1/C to coefficients, whose intervals are lopsided and may have no upper end."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Uncertain, plain, terms_of
from uq.analyses.wilson._resistances import Side, side_constants
from uq.analyses.wilson._solve import WilsonSolution
from uq.notices._notice import Notice, notice
from uq.propagation._sources import covariance, spread
from uq.regression._parameter import IntervalShape, Parameter, Quoted, interval_of, printed_to

_PRINTED_ERROR = 0.005  # of h, from rounding one constant


def reciprocal(resistance: Any) -> Any:
    """NaN, with its errors, where the resistance is not positive."""
    return 1 / (resistance * np.where(plain(resistance) > 0, 1.0, np.nan))


def reciprocal_interval(low: Numbers, high: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """The positive values whose reciprocal lies from low to high; NaN if there are none."""
    with np.errstate(all="ignore"):
        upper = np.where(low > 0, np.divide(1.0, low), np.inf)
        return np.where(high > 0, np.divide(1.0, high), np.nan), np.where(high > 0, upper, np.nan)


def _ends(b: Uncertain, exponents: list[Uncertain], coverage: float, shape: IntervalShape) -> tuple[Any, Any]:
    """The interval of a b that does not belong to an uncertain exponent.

    An intercept found by extrapolating shape^−n is linear in 1/n, not in n. So the part of its error
    that goes with n is stretched towards small n and shrunk towards large n; the rest adds in quadrature.
    """
    low, high = interval_of(b, coverage, shape=shape)
    down, up = b.value - low, high - b.value
    for n in exponents:
        of_n = spread(n.terms)
        r = np.nan_to_num(covariance(b.terms, n.terms) / (spread(b.terms).u * of_n.u))
        relative = of_n.half_width(coverage) / n.value * np.sign(r)
        down, up = (
            np.where(change > -1, side * np.sqrt(np.abs(1 - r * r) + (r / (1 + change)) ** 2), np.inf)[()]
            for side, change in ((down, -relative), (up, relative))
        )
    return b.value - down, b.value + up


def quoted_constants(solution: WilsonSolution, notes: list[Notice] | None = None) -> dict[str, Quoted]:
    """Of the free constants. A single plot can be given `notes`, for warnings on their signs."""
    resistances, coverage = solution.readings.resistances, solution.settings.coverage
    constants = side_constants(resistances, solution.constants)
    exponents = [x for x in map(solution.exponent, resistances.sides) if isinstance(x, Uncertain)]
    shapes = {
        name: solution.estimate.shape(i, solution.assumed.values())
        for i, name in enumerate(resistances.unknowns)
    }
    quoted = {}
    for side in resistances.sides:
        b, exponent = constants[side.name]
        if side.C is None:
            shape = shapes[side.constant]
            ends = _ends(b, exponents, coverage, shape)
            found = Quoted(b.value, spread(b.terms).u, *ends)
            if not side.is_resistance:
                found = Quoted(*found[:2], *reciprocal_interval(*ends), "reciprocal")
            if is_logged := isinstance(solution.exponent(side), Uncertain):
                logged = Quoted.of(1 / b, coverage, True, shape.of_logarithm(-b.value))
                low, high = np.where(b.value > 0, logged[2:4], found[2:4])
                found = logged._replace(low=low, high=high)
            if notes is not None and not (is_logged and b.value > 0):
                notes += _sign_warnings(side, float(b.value), ends)
            quoted[side.constant] = found
        if side.fit_exponent:
            name = f"{side.name}.exponent"
            quoted[name] = Quoted.of(exponent, coverage, False, shapes[name])
    return quoted


def _sign_warnings(side: Side, b: float, ends: tuple[float, float]) -> list[Notice]:
    if ends[1] <= 0:
        return [
            notice(
                "poor-fit",
                "the resistance of {side} is clearly negative: the model or the wall is wrong. "
                "Check the wall and the areas",
                side=side.name,
            )
        ]
    if side.is_resistance or ends[0] > 0:
        return []
    return [
        notice(
            "unbounded-interval",
            "the resistance of {side} {sign}, so the upper end of {side}.C is unbounded. "
            "Quote only its lower limit, or take runs over a wider range of flow",
            side=side.name,
            sign="comes out negative" if b <= 0 else "is not clearly positive",
        )
    ]


def parameters_of(solution: WilsonSolution, notes: list[Notice]) -> dict[str, Parameter]:
    resistances, coverage = solution.readings.resistances, solution.settings.coverage
    constants, parameters = side_constants(resistances, solution.constants), {}
    ends = {name: (float(x.low), float(x.high)) for name, x in quoted_constants(solution, notes).items()}
    for side, law in zip(resistances.sides, solution.laws, strict=True):
        b, exponent = constants[side.name][0], solution.exponent(side)
        if side.C is not None:
            found = Parameter.constant(solution.assumed.get((side.name, "C"), side.C), side.C_unit, coverage)
        elif side.is_resistance or b.value > 0:
            found = Parameter.of(
                b if side.is_resistance else 1 / b, coverage, unit=side.C_unit, ends=ends[side.constant]
            )
            if terms_of(exponent):  # C goes with the exponent, so the printed pair must still give the same h
                found = printed_to(_place(_PRINTED_ERROR / b.value), found)
        else:
            found = Parameter(math.nan, math.nan, ends[side.constant], unit=side.C_unit)
        parameters[side.constant] = found

        name = f"{side.name}.exponent"
        if isinstance(exponent, Uncertain) and side.fit_exponent:
            lever = max(float(np.abs(np.log(law.shape.value)).max()), 0.1)
            found = Parameter.of(exponent, coverage, ends=ends[name])
            parameters[name] = printed_to(_place(_PRINTED_ERROR / lever), found)
            if ends[name][0] <= 0:
                notes.append(
                    notice(
                        "poor-fit",
                        "{name} is not clearly positive: the runs do not show h rising with {shape}. "
                        "Unless it should fall, the constants mean little. "
                        "Give the exponent a value, or take runs over a wider range",
                        name=name,
                        shape=side.shape_label,
                    )
                )
        elif side.assumed_exponent:
            parameters[name] = Parameter.constant(exponent, coverage=coverage)
    return parameters


def _place(error: float) -> int:
    return math.floor(math.log10(error))
