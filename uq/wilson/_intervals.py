"""From the fitted b = 1/C to coefficients, whose intervals are lopsided and may have no upper end."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from uq.propagation._sources import spread
from uq.propagation._uncertain import Uncertain
from uq.regression._results import Parameter, covariance_factor
from uq.wilson._resistances import unpack
from uq.wilson._solve import Solution


def reciprocal_interval(low: Any, high: Any) -> tuple[Any, Any]:
    """The positive values whose reciprocal lies from low to high; NaN if there are none."""
    with np.errstate(all="ignore"):
        upper = np.where(low > 0, np.divide(1.0, low), np.inf)
        return np.where(high > 0, np.divide(1.0, high), np.nan), np.where(high > 0, upper, np.nan)


def _ends(b: Uncertain, exponents: list[Uncertain], coverage: float) -> tuple[float, float]:
    """The interval of a b that does not belong to a fitted exponent.

    An intercept found by extrapolating shape^−n is linear in 1/n, not in n. So the part of its error
    that goes with n is stretched towards small n and shrunk towards large n; the rest adds in quadrature.
    """
    total = spread(b.terms)
    reach = float(total.half_width(coverage))
    down = up = reach
    for n in exponents:
        of_b, of_n = covariance_factor([b, n])
        if not (of_b.any() and of_n.any()):
            continue
        r = float(of_b @ of_n / np.linalg.norm(of_b) / np.linalg.norm(of_n))
        relative = float(spread(n.terms).half_width(coverage) / n.value) * math.copysign(1, r)
        down, up = (
            side * math.sqrt(1 - r * r + (r / (1 + change)) ** 2) if change > -1 else math.inf
            for side, change in ((down, -relative), (up, relative))
        )
    return float(b.value) - down, float(b.value) + up


def parameters_of(solution: Solution, coverage: float, notes: list[str]) -> dict[str, Parameter]:
    plan = solution.readings.plan
    constants = unpack(plan, solution.constants)
    exponents = [constants[side.name][1] for side in plan.sides if side.fit_exponent]
    parameters = {}
    for side in plan.sides:
        b, exponent = constants[side.name]
        name = f"{side.name}.C"
        if side.C is not None:
            parameters[name] = Parameter.constant(side.C, side.C_unit)
        elif side.is_resistance:
            found = Parameter.of(b, coverage, unit=side.C_unit)
            parameters[f"{side.name}.R"] = replace(found, interval=_ends(b, exponents, coverage))
        elif side.fit_exponent and b.value > 0:
            parameters[name] = Parameter.of(1 / b, coverage, logarithmic=True, unit=side.C_unit)
        else:
            low, high = map(float, reciprocal_interval(*_ends(b, exponents, coverage)))
            found = Parameter(math.nan, math.nan, (low, high), unit=side.C_unit)
            if b.value > 0:
                found = replace(Parameter.of(1 / b, coverage, unit=side.C_unit), interval=(low, high))
            parameters[name] = found
            if math.isnan(low):
                notes.append(
                    f"the resistance of {side.name} is clearly negative: the model or the wall is wrong"
                )
            elif b.value <= 0:
                notes.append(
                    f"the resistance of {side.name} comes out negative, so {name} has only a lower limit; "
                    "its upper end is unbounded"
                )
            elif math.isinf(high):
                notes.append(
                    f"the resistance of {side.name} is not clearly positive, so the upper end of {name} is unbounded"
                )
        if side.fit_exponent:
            # C was fitted with this exponent; the printed pair must still give the same h.
            reach = float(np.abs(np.log(solution.laws[plan.sides.index(side)].shape.value)).max())
            place = math.floor(math.log10(0.005 / max(reach, 0.1)))
            parameters[f"{side.name}.exponent"] = Parameter.of(exponent, coverage, _place=place)
            if parameters[name].value > 0:
                parameters[name] = replace(
                    parameters[name], _place=math.floor(math.log10(0.005 * parameters[name].value))
                )
        elif side.assumed_exponent:
            parameters[f"{side.name}.exponent"] = Parameter.constant(side.exponent)
    return parameters
