"""Signs that a Wilson plot's runs do not support its extrapolation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from uq._rounding import format_number
from uq.analyses.common._each_group import Remarks
from uq.analyses.common._residuals import curvature
from uq.analyses.wilson._solve import WilsonSolution, log_ranges
from uq.notices._notice import Notice, notice
from uq.regression._least_squares import linear_step
from uq.regression._parameter import Parameter

_NARROW = 1.5  # least ratio of the largest to the smallest resistance of a side that is varied
_POOR_FIT = 0.1
# The rise in χ² that speaks against a film, wrongly in at most 5 %; the fall that speaks for one, wrongly in 1 %.
_FILM_REFUTED, _FILM_SHOWN = 3.0, 5.4
_FILM = (
    "if {side} is a condensing film, its h falls as the heat flux rises, and the intervals miss: {result}. "
    'Give it form = "nusselt"{flux}'
)


def narrow_ranges(solution: WilsonSolution) -> list[Notice]:
    sides, ranges = solution.readings.resistances.sides, log_ranges(solution.per_b())
    free = [i for i, side in enumerate(sides) if side.C is None]
    # Only the steadiest of the unknown resistances may go without a range of its own.
    return [
        notice(
            "narrow-range",
            "narrow velocity range: the resistance of {sides} changes by less than a factor of {factor}, so the "
            "intercept is a long extrapolation. Widen the range of that flow",
            sides=[sides[index].name],
            factor=_NARROW,
        )
        for index in sorted(free, key=ranges.__getitem__)[1:]
        if ranges[index] < math.log(_NARROW)
    ]


def misfit_warnings(solution: WilsonSolution) -> list[Notice]:
    miss = np.mean(np.abs(solution.estimate.point.residual) / solution.readings.total.value)
    if miss > _POOR_FIT:
        return [
            notice(
                "poor-fit",
                "the runs miss the model by {miss} % on average, so the constants mean little. Check each side's "
                "form: a resistance varies in a way that the model lacks",
                miss=[round(100 * miss)],
            )
        ]
    sides = solution.readings.resistances.sides
    is_assumed = any(x.assumed_exponent and not x.fit_exponent and x.C is None for x in sides)
    advice = "A side's law may be wrong, or a resistance may vary. "
    advice += 'Try exponent = "fit"' if is_assumed else "Check each side's form"
    return curvature(solution.estimate, advice)


def film_alternative(
    solution: WilsonSolution, parameters: Mapping[str, Parameter], said: Remarks, is_alone: bool
) -> dict[str, float]:
    """The Cs if the constant side's h goes as q^(−1/3), and a remark if one then leaves its interval.

    Without `heat_flux`, the flux is taken to follow the overall coefficient, and the remark is only a note unless
    the runs themselves favour a film.
    """
    readings, found = solution.readings, solution.estimate
    resistances, point, weights = readings.resistances, found.point, found.optimum.step.weights
    level = [x for x in resistances.sides if x.C is None and not (x.varies or x.is_resistance or x.is_cold)]
    tree = resistances.heat_flux
    flux = np.abs(readings.column(tree).value) if tree else 1 / (readings.total.value - point.residual)
    if not (level and np.all(flux > 0) and found.optimum.sigma.all() and found.dof):
        return {}
    index, matrix = resistances.unknowns.index(level[0].constant), point.matrix.copy()
    matrix[:, index] *= np.cbrt(flux / flux.mean())
    residual = point.residual + (point.matrix - matrix) @ point.theta
    step = linear_step(matrix, residual, weights)
    values = resistances.coefficients(point.theta + step.delta)
    before, after = (
        float(np.sum(weights.whiten(x) ** 2)) for x in (point.residual, residual - matrix @ step.delta)
    )
    rise = (after - before) / max(1, min(before, after) / found.dof)
    if rise < _FILM_REFUTED and any(
        x < parameters[k].interval[0] or x > parameters[k].interval[1] for k, x in values.items()
    ):
        shown = (f"{k} {format_number(x, 3) if x < math.inf else 'unbounded'}" for k, x in values.items())
        fields: dict[str, Any] = {
            "side": level[0].name,
            "result": f"that gives {' and '.join(shown)} at the mean flux"
            if is_alone
            else "see the table of resistances",
            "flux": "" if tree else ", with heat_flux",
        }
        if tree or (rise < -_FILM_SHOWN and not solution.assumed):
            said.warnings.append(notice("condensing-film", _FILM, **fields))
        else:
            said.notes.append(notice("possible-film", _FILM + ".", **fields))
    return values
