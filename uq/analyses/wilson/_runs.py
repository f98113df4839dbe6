"""Run-by-run results of a Wilson plot: each side's h and wall temperature."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from uq._uncertain import Uncertain, chain
from uq.analyses.wilson._intervals import reciprocal, reciprocal_interval
from uq.analyses.wilson._resistances import Side, side_constants
from uq.analyses.wilson._solve import WilsonSolution
from uq.display._records import Record
from uq.propagation._sources import Fitted, Source, spread


def _measured(solution: WilsonSolution) -> list[Uncertain]:
    """Each side's resistance in each run: the total, less what the fit says of the other sides."""
    readings, found = solution.readings, solution.estimate
    constants = side_constants(readings.resistances, solution.constants)
    fitted = [
        constants[side.name][0] * law.per_b(constants[side.name][1])
        for side, law in zip(readings.resistances.sides, solution.laws, strict=True)
    ]
    y = readings.y + Uncertain(0, dict(found.undeclared))
    return [y - sum(fitted[:index] + fitted[index + 1 :]) for index in range(len(fitted))]


def _settled(solution: WilsonSolution, column: Uncertain) -> Uncertain:
    """With the probes replaced by the constants that they trace, and only the errors that the method counts."""

    def counts(source: Source) -> bool:
        if source in solution.probes:
            return False
        is_own = source in solution.estimate.point.effects and source.reach and source.reach.is_each_row
        is_found = isinstance(source.part, Fitted) and source.part.fit == solution.estimate.token
        return is_found or solution.settings.estimator.carries(bool(is_own))

    def marked(source: Source) -> Source:
        return replace(source, declared_in=solution.estimate.token) if source.name in declared else source

    declared = {source.name for source in solution.constants[0].terms if source.declared_in}
    fed_back = zip(solution.constants, solution.probes.items(), strict=False)
    return chain(
        column.value,
        [
            (Uncertain(0, {marked(source): x for source, x in column.terms.items() if counts(source)}), None),
            *((constant, column.terms.get(probe, 0.0) / size) for constant, (probe, size) in fed_back),
        ],
    )


def side_columns(solution: WilsonSolution) -> Iterator[tuple[Side, Uncertain, Uncertain | None]]:
    """Each side's 1/h in each run, and its wall temperature in kelvins. The second has no value where h has none."""
    readings = solution.readings
    for side, resistance in zip(readings.resistances.sides, _measured(solution), strict=True):
        if not side.is_resistance:
            wall = None
            if side.temperature and readings.resistances.heat_flux:
                wall = _settled(solution, readings.wall_temperature(side, resistance))
                wall = wall * np.where(resistance.value > 0, 1.0, np.nan)
            yield side, _settled(solution, resistance / readings.area(side)), wall


class RunTable(NamedTuple):
    """Not a frame, of which a hundred groups' would take longer than their fits."""

    columns: dict[str, np.ndarray]
    units: dict[str, str]  # of the columns that are values

    @property
    def records(self) -> list[Record]:
        rows = zip(*(column.tolist() for column in self.columns.values()), strict=True)
        return [dict(zip(self.columns, row, strict=True)) for row in rows]

    def to_frame(self) -> pd.DataFrame:
        frame = pd.DataFrame(self.columns)
        frame.attrs["units"] = dict(self.units)
        return frame


def per_run(solution: WilsonSolution) -> RunTable:
    table: dict[str, Any] = {"run": solution.readings.runs}
    units = {}
    with np.errstate(all="ignore"):
        for side, inverse, wall in side_columns(solution):
            total, name = spread(inverse.terms), f"{side.name}.h"
            half_width = total.half_width(solution.settings.coverage)
            table[name] = reciprocal(inverse.value)
            table[f"{name}_u"] = total.u * table[name] ** 2
            ends = reciprocal_interval(inverse.value - half_width, inverse.value + half_width)
            table[f"{name}_low"], table[f"{name}_high"] = ends
            units[name] = side.h_unit.text
            if wall is not None:
                name, wall = f"{side.name}.T_wall", side.temperature_unit.from_si(wall)
                table[name], table[f"{name}_u"] = wall.value, spread(wall.terms).u
                units[name] = side.temperature_unit.text
    shape = solution.readings.runs.shape
    return RunTable({name: np.broadcast_to(x, shape) for name, x in table.items()}, units)
