"""A Wilson plot's constants, and each run's h and wall temperature, for the later steps of its study."""

from __future__ import annotations

import functools
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from uq._uncertain import Value
from uq._wrapper import unwrap
from uq.analyses.common._grouped import solution_of
from uq.analyses.common._supply import Rows
from uq.analyses.wilson._intervals import reciprocal
from uq.analyses.wilson._resistances import Side, side_constants
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.analyses.wilson._runs import side_columns
from uq.experiment.functions._supplied import Supplied
from uq.propagation._model import Quantity
from uq.propagation._reach import Groups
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
            quantities[f"{side.name}.{key}"] = rows.constant(partial(constant, side, key), unit)
            if side.fit_exponent or side.assumed_exponent:
                quantities[f"{side.name}.exponent"] = rows.constant(partial(constant, side, "exponent"))
            if side.is_resistance:
                continue
            h = per_run(side, "h", side.h_unit)
            if side.assumed_exponent and h.history:
                assumed = f"{side.shape_label}^{side.exponent:g}", per_run(side, "shape", Unit()).values
                h = replace(h, history=replace(h.history, assumed=assumed))
            quantities[f"{side.name}.h"] = h
            if side.temperature and resistances.heat_flux:
                quantities[f"{side.name}.T_wall"] = per_run(side, "T_wall", side.temperature_unit)
    return Supplied(rows.name, quantities, result.warnings)
