"""A Wilson plot's constants, and each run's h and wall temperature, for the later steps of its study."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from uq._uncertain import Value
from uq._wrapper import unwrap
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.common._supply import Rows, with_scatter
from uq.analyses.wilson._intervals import quoted_constants, reciprocal
from uq.analyses.wilson._resistances import Side, side_constants
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.analyses.wilson._runs import side_columns
from uq.experiment.functions._supplied import Supplied
from uq.formulas._tree import names_in
from uq.notices._notice import notices_of
from uq.propagation._model import Quantity
from uq.propagation._reach import Groups
from uq.propagation._scale import LOGARITHMIC, RECIPROCAL, Scale, skew_of
from uq.regression._parameter import Quoted
from uq.units._unit import Unit, parse_unit


def supplied(result: WilsonPlot, rows: Rows, level: Groups | None) -> Supplied:
    resistances, quantities = unwrap(result).resistances, {}

    def constant(side: Side, key: str, group: GroupWilson) -> Value:
        solution = solution_of(group).solution
        if (side.name, key) in solution.assumed:
            return solution.assumed[side.name, key]
        b, exponent = side_constants(resistances, solution.constants)[side.name]
        return exponent if key == "exponent" else b if key == "R" else reciprocal(b)

    @functools.cache
    def quoted(group: GroupWilson) -> dict[str, Quoted]:
        return quoted_constants(solution_of(group).solution)

    def scale(side: Side) -> Scale | None:
        """That of the constant's own interval."""
        if side.C is not None:
            return None
        if any(quoted(group)[side.constant].scale == "logarithm" for group in successful(result)):
            return LOGARITHMIC
        return Scale(skew=rows.constant(lambda group: _skew(quoted(group)[side.constant])).values)

    @functools.cache
    def columns(group: GroupWilson) -> dict[tuple[str, str], Any]:
        solution, found = solution_of(group).solution, {}
        for side, inverse, wall in side_columns(solution):
            found[side.name, "h"] = reciprocal(inverse)
            found[side.name, "T_wall"] = None if wall is None else side.temperature_unit.from_si(wall)
        return found | {
            (x.name, "shape"): law.shape.value
            for x, law in zip(resistances.sides, solution.laws, strict=True)
        }

    def per_run(side: Side, key: str, unit: Unit) -> Quantity:
        return rows.per_run(
            lambda x: (solution_of(x).solution.readings.model.positions, columns(x)[side.name, key]),
            unit,
            level,
        )

    with np.errstate(all="ignore"):
        for side in resistances.sides:
            key = "R" if side.is_resistance else "C"
            # With a shape, C is the number that the table shows, as its unit would hold a power.
            unit = Unit() if side.varies else parse_unit(side.C_unit)
            found = rows.constant(partial(constant, side, key), unit)
            quantities[f"{side.name}.{key}"] = replace(found, scale=scale(side))
            if side.fit_exponent or side.assumed_exponent:
                quantities[f"{side.name}.exponent"] = rows.constant(partial(constant, side, "exponent"))
            if side.is_resistance:
                continue
            h = replace(per_run(side, "h", side.h_unit), scale=RECIPROCAL)
            if side.assumed_exponent and h.history:
                assumed = f"{side.shape_label}^{side.exponent:g}", per_run(side, "shape", Unit()).values
                h = replace(h, history=replace(h.history, assumed=assumed))
            quantities[f"{side.name}.h"] = h
            if side.temperature and resistances.heat_flux:
                quantities[f"{side.name}.T_wall"] = per_run(side, "T_wall", side.temperature_unit)
    if solutions := [solution_of(group).solution for group in successful(result)]:
        model = solutions[0].readings.model
        shapes = [
            x for side in resistances.sides for tree in (side.factor, side.shape) for x in names_in(tree)
        ]
        constants = {key: x for key, x in quantities.items() if key.endswith((".C", ".R", ".exponent"))}
        cure = f"use a side's own h, as {rows.name}.{resistances.sides[-1].name}.h"
        xs = model.only([x for x in shapes if x in model.quantities]).quantities
        quantities |= with_scatter(constants, rows.name, [x.estimate for x in solutions], xs, cure)
    return Supplied(rows.name, quantities, notices_of(result))


def _skew(constant: Quoted) -> float:
    """An uncertain exponent makes the interval of b lopsided, and C = 1/b adds its own skew of 1."""
    value, low, high = float(constant.value), float(constant.low), float(constant.high)
    if constant.scale == "linear":
        return skew_of(value, low, high)
    return 1 - skew_of(value, 1 / high, 1 / low) if 0 < low < high < math.inf else 1.0
