"""Run-by-run results of a Wilson plot: each side's h and wall temperature, and the plot's coordinates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from uq.formulas._evaluate import plain
from uq.formulas._tree import Number
from uq.propagation._sources import Source, Spread, spread
from uq.propagation._uncertain import Uncertain, terms_of
from uq.regression._estimate import SCATTER, uncorrelated
from uq.regression._least_squares import jacobian, seeded
from uq.units._unit import pretty
from uq.wilson._intervals import reciprocal_interval
from uq.wilson._resistances import unpack
from uq.wilson._solve import Solution, spreads

_OWN_SCATTER = Source(*SCATTER, False)


def _spread(solution: Solution, column: Uncertain) -> Spread:
    """The uncertainty of a function of one run's readings and of the constants, which are keyed by position.

    The run's own random errors moved the constants too, so the two are correlated.
    """
    found, runs = solution.estimate, len(column.value)
    slopes = jacobian(
        Uncertain(0, {k: x for k, x in column.terms.items() if isinstance(k, int)}),
        len(solution.constants),
        runs,
    )
    for index, (probe, size) in enumerate(solution.probes.items()):
        slopes[:, index] += column.terms.get(probe, 0.0) / size
    effects = found.point.effects | {_OWN_SCATTER: found.scatter * solution.pattern}
    readings = Uncertain(
        0, {k: x for k, x in column.terms.items() if k in effects and k not in solution.probes}
    )
    # The laws come along so that correlated errors are made independent exactly as they were in the fit.
    others = [solution.readings.y, *solution.per_b()] if readings.terms.keys() - {_OWN_SCATTER} else []
    direct = uncorrelated([readings, *others])[0]
    own = np.einsum("rp,pr->r", slopes, solution.influence)

    terms: dict[Source, Any] = {}
    variances: dict[Any, Any] = {}
    representative = {}
    for source in solution.constants[0].terms:
        through = slopes @ [constant.terms[source] for constant in solution.constants]
        if source.systematic:
            terms[source] = through + direct.get(source, 0.0)
        else:
            variances[source.label] = variances.get(source.label, 0.0) + through**2
            representative[source.label] = source
    for source, term in direct.items():
        if not source.systematic:
            total = variances.get(source.label, 0.0)
            variances[source.label] = total + term * (term + 2 * own * effects.get(source, 0.0))
            representative.setdefault(source.label, source)
    terms |= {representative[label]: np.sqrt(np.maximum(v, 0)) for label, v in variances.items()}
    unfitted = {k: x for k, x in column.terms.items() if isinstance(k, Source) and k not in effects}
    return spread(terms | {k: x for k, x in unfitted.items() if k not in solution.probes})


def _measured(solution: Solution) -> list[Uncertain]:
    """Each side's resistance in each run: the total, less what the fit says of the other sides."""
    plan = solution.readings.plan
    constants = unpack(plan, seeded(solution.theta))
    fitted = [
        constants[side.name][0] * law.per_b(constants[side.name][1])
        for side, law in zip(plan.sides, solution.laws, strict=True)
    ]
    y = solution.readings.y + Uncertain(0, {_OWN_SCATTER: solution.estimate.scatter * solution.pattern})
    return [y - sum(fitted[:index] + fitted[index + 1 :]) for index in range(len(fitted))]


def per_run(solution: Solution, declared: bool, coverage: float) -> pd.DataFrame:
    """With `declared` false, as for ordinary least squares, the scatter is the only error."""
    readings = solution.readings

    def uncertainty(column: Uncertain) -> Spread:
        kept = {k: x for k, x in column.terms.items() if declared or isinstance(k, int) or k == _OWN_SCATTER}
        return _spread(solution, Uncertain(column.value, kept))

    table: dict[str, Any] = {"run": readings.runs}
    units = {}
    with np.errstate(all="ignore"):
        for side, resistance in zip(readings.plan.sides, _measured(solution), strict=True):
            if side.is_resistance:
                continue
            inverse, positive = resistance / readings.area(side), resistance.value > 0
            total, name = uncertainty(inverse), f"{side.name}.h"
            reach = total.half_width(coverage)
            table[name] = np.where(positive, 1 / inverse.value, np.nan)
            table[f"{name}_u"] = total.u * table[name] ** 2
            ends = reciprocal_interval(inverse.value - reach, inverse.value + reach)
            table[f"{name}_low"], table[f"{name}_high"] = ends
            units[name] = side.h_unit.text
            if side.temperature and readings.plan.heat_flux:
                name, unit = f"{side.name}.T_wall", side.temperature_unit
                wall = unit.from_si(readings.wall_temperature(side, resistance))
                table[name] = np.where(positive, wall.value, np.nan)
                table[f"{name}_u"] = np.where(positive, uncertainty(wall).u, np.nan)
                units[name] = unit.text
    frame = pd.DataFrame(table)
    frame.attrs["units"] = units
    return frame


@dataclass(frozen=True)
class Picture:
    """The straight line that the plot is named for. Error bars and the band are at the coverage."""

    x: np.ndarray
    y: np.ndarray
    x_reach: np.ndarray
    y_reach: np.ndarray
    grid: np.ndarray
    line: np.ndarray
    band: np.ndarray  # half-width
    x_label: str
    y_label: str


def picture(solution: Solution, coverage: float) -> Picture:
    """The side that varies most gives the slope and the steadiest the intercept; others are subtracted."""
    plan, columns = solution.readings.plan, solution.per_b()
    order = np.argsort(spreads(columns), kind="stable")
    b = [pair[0] for pair in unpack(plan, solution.constants).values()]
    sloped, level = int(order[-1]), int(order[0]) if len(order) > 1 else None
    base: Any = 1.0 if level is None else columns[level]
    x = columns[sloped] / base
    y = (solution.readings.y - sum(plain(b[i]) * columns[i] for i in order[1:-1])) / base
    grid = np.linspace(0, 1.05 * x.value.max(), 60)
    line = b[sloped] * grid + (0.0 if level is None else b[level])
    side = plan.sides[sloped]
    exponent = unpack(plan, solution.constants)[side.name][1]
    if side.fit_exponent:  # the band pivots about the data, because b and the exponent move together
        logs = np.log(solution.laws[sloped].shape.value) + np.log(x.value) / plain(exponent)
        log_shape = np.mean(logs) - np.log(np.maximum(grid, 1e-300)) / plain(exponent)
        line = line - plain(b[sloped]) * grid * log_shape * (exponent - plain(exponent))

    def reach(column: Any) -> np.ndarray:
        terms = {source: term for source, term in terms_of(column).items() if source not in solution.probes}
        return np.broadcast_to(spread(terms).half_width(coverage), column.value.shape)

    labels = _labels(solution, sloped, level, float(plain(exponent)), len(order) > 2)
    return Picture(x.value, y.value, reach(x), reach(y), grid, line.value, reach(line), *labels)


def _labels(
    solution: Solution, sloped: int, level: int | None, exponent: float, others: bool
) -> tuple[str, str]:
    plan = solution.readings.plan
    side = plan.sides[sloped]
    y = f"1/{plan.overall}" + " − wall" * bool(plan.wall) + " − other sides" * others
    base = None if level is None else plan.sides[level]
    if base and base.varies:
        pure = side.is_correlation and base.is_correlation
        unit = "dimensionless" if pure else "in the units of the constants"
        return (
            f"R({side.name})/R({base.name}) for C = 1  [{unit}]",
            f"({y})/R({base.name}) for C = 1  [{unit}]",
        )
    inverse = f"[1/({pretty(plan.unit.text)})]" if plan.unit.text else ""
    ratio = "area ratio × " * (side.area_ratio != Number(1.0))
    if base and base.area_ratio != Number(1.0):
        y, ratio = f"({y})/area ratio of {base.name}", "area ratios × "
        inverse = f"[1/({pretty(base.h_unit.text)})]" if base.h_unit.text else ""
    if side.is_correlation:
        return f"R({side.name}) for C = 1  {inverse}", f"{y}  {inverse}"
    name = side.shape_label if side.shape_label.isidentifier() else f"({side.shape_label})"
    unit = f"[({pretty(side.shape_unit)})^−{exponent:.3g}]" if side.shape_unit else ""
    return f"{ratio}{name}^−{exponent:.3g}  {unit}".strip(), f"{y}  {inverse}".strip()
