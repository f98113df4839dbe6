"""A fit's constants and curve, for the later steps of its study."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from uq._uncertain import Uncertain, Value
from uq._wrapper import unwrap
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.common._supply import Rows, with_scatter
from uq.analyses.fit._result import Fit, GroupFit
from uq.experiment.functions._curve_call import range_arguments
from uq.experiment.functions._supplied import Supplied
from uq.formulas._tree import Name
from uq.notices._notice import Notice, notice, notices_of
from uq.propagation._model import Model
from uq.propagation._reach import Groups, Reach
from uq.propagation._scale import LOGARITHMIC
from uq.regression._curve import Curve
from uq.units._unit import Unit, parse_unit

_SAME_ORDER = 0.9  # the rank correlation at which a variable stands for a side's shape


def supplied(fit: Fit, rows: Rows, model: Model) -> Supplied:
    curve = unwrap(fit).curve

    def constant(name: str, group: GroupFit) -> Value:
        solved = solution_of(group)
        return solved.constants[name] if name in solved.constants else solved.curve.fixed[name]

    def end(x: str, side: int, group: GroupFit) -> Value:
        return group.ranges[x][side]

    good = [solution_of(group) for group in successful(fit)]
    quantities, ranges = {}, {}
    for index, name in enumerate(curve.start):
        quantities[name] = rows.constant(partial(constant, name), unit_of_constant(curve, index))
        if all(name in solved.multipliers for solved in good):
            quantities[name] = replace(quantities[name], scale=LOGARITHMIC)
    cure = (
        f"multiply the curve by (1 + {rows.name}.scatter)"
        if curve.relative
        else f"add {rows.name}.scatter to the curve"
    )
    quantities = with_scatter(
        quantities, rows.name, [x.estimate for x in good], model.only(curve.xs).quantities, cure
    )
    if "scatter" not in quantities:
        unit = Unit() if curve.relative else curve.units[curve.y].as_difference()
        quantities["scatter"] = rows.of_each_row(partial(_scatter, model.each_row.groups), unit)
    for x in (x for x in curve.xs if x not in curve.words):
        least, greatest = ends = range_arguments(x)
        quantities |= {key: rows.constant(partial(end, x, side)) for side, key in enumerate(ends)}
        ranges[x] = Name(f"{rows.name}.{least}"), Name(f"{rows.name}.{greatest}")
    return Supplied(rows.name, quantities, notices_of(fit), curve, ranges)


def _scatter(each_row: Groups, group: GroupFit, positions: np.ndarray) -> Uncertain:
    """Zero in these rows, with the errors that the fit has found in its runs. It is the same draw in a fitted run."""
    solved, terms = solution_of(group), {}
    for source, size in solved.estimate.undeclared.items():
        groups = source.reach.groups if source.reach else each_row
        sizes = np.full(len(groups.codes), np.sqrt(np.mean(np.square(size))))
        sizes[solved.positions] = size
        # y less the curve holds the scatter once, and so does y less the curve with this added.
        terms[replace(source, reach=Reach(groups, np.maximum(groups.codes[positions], 0)))] = -sizes[
            positions
        ]
    return Uncertain(np.zeros(len(positions)), terms)


def unit_of_constant(curve: Curve, index: int) -> Unit:
    """A line's or polynomial's constants have units. Those of other models are the numbers that the table shows."""
    y = curve.units[curve.y]
    if curve.form != "linear" or not index:
        return y if curve.form == "linear" else Unit()
    x, power = (curve.xs[index - 1], 1) if len(curve.xs) > 1 else (curve.xs[0], index)
    top, bottom = y.as_difference().text, curve.units[x].as_difference().text
    return parse_unit(f"({top or 1})/({bottom})^{power}".removesuffix("^1") if bottom else top)


def circular(curve: Curve, model: Model) -> Iterator[Notice]:
    """A Wilson plot's h follows the exponent that the plot assumed, so a fit can only find that again."""
    if len(curve.free) < 2 and not set(curve.free) - {"C", "a", "a0"}:
        return
    for name, quantity in model.only([curve.y]).quantities.items():
        if not (assumed := quantity.history and quantity.history.assumed):
            continue
        words, shape = assumed[0], assumed[1][model.positions]
        for x in (x for x in curve.xs if not model.quantities[x].kind.text):
            along = pd.Series(np.broadcast_to(model.only([x]).evaluate().values[x], shape.shape)).rank()
            if along.nunique() > 2 and abs(along.corr(pd.Series(shape).rank())) > _SAME_ORDER:
                yield notice(
                    "circular-fit",
                    "the fit against {x} is circular: {name} was found by assuming {law}, so it can only give "
                    'that back. Set exponent = "fit" in the Wilson plot',
                    x=[x],
                    name=name,
                    law=words,
                )
