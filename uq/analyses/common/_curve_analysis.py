"""The steps that a fit and a calibration share: the curve, its runs, and its predictions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from uq._uncertain import Uncertain, pick
from uq.analyses.common._curves import make_curve
from uq.analyses.common._each_group import grouped_model, usable
from uq.analyses.common._grouped import AnyGrouped, successful
from uq.analyses.common._keys import CurveModelSpec
from uq.display._table import Equation
from uq.exceptions import AnalysisError, located
from uq.experiment._exact import taken_as_exact
from uq.experiment._groups import Group
from uq.experiment._rig import Rig
from uq.experiment.functions._library import number_in
from uq.formulas._tree import Name, substitute
from uq.notices._notice import at_place, by_level, in_group, notice, notices_of
from uq.propagation._model import Model
from uq.regression._conditions import conditions, inverted, ranges_of
from uq.regression._curve import Curve
from uq.regression._fitted import FittedCurve
from uq.regression._inverse import unknown_x
from uq.regression._parameter import Parameter
from uq.units._unit import pretty

R = TypeVar("R", bound=AnyGrouped)


def prepare_curve(
    rig: Rig, spec: CurveModelSpec, bounds: Mapping[str, Sequence[float]]
) -> tuple[Curve, Model, list[Group]]:
    reduction = rig.reduction.copy()
    curve = make_curve(reduction, spec, bounds)
    if spec.predict and not inverted(curve, spec.predict):
        with located("predict"):
            # Only the runs can tell which variables are steady and may be left out, so here all may be.
            numeric = [name for name in curve.xs if not reduction.quantities[name].kind.text]
            conditions(curve, None, spec.predict, dict.fromkeys(numeric, (1.0, 1.0)))
    model, groups = grouped_model(rig, reduction, spec, curve.quantities, curve.xs)
    if spec.correlation and not spec.free and len(curve.free) > 1:
        # Each branch of a correlation has its own C, and these runs may not reach them all.
        acting = curve.acting(model)
        idle = {name: x for name, x in curve.start.items() if x is not None and name not in acting}
        curve = replace(curve, fixed=idle | dict(curve.fixed))
    of_si = substitute(curve.tree, {x: number_in(Name(x), curve.units[x].text) for x in curve.xs})
    exact = taken_as_exact(reduction, curve.quantities, model.positions, fitted=[of_si])
    return replace(curve, exact=exact), model, groups


def check_predict(spec: CurveModelSpec, curve: Curve, model: Model, groups: Sequence[Group]) -> None:
    """Raise now what `with_predictions` would raise after slow work."""
    if not spec.predict:
        return
    model = model.only(curve.quantities)
    good, values = usable(model, curve.quantities, None)[0], model.evaluate().values
    numeric = [name for name in curve.xs if not model.quantities[name].kind.text]
    for group in groups:
        if len(rows := group.index[good[group.index]]):
            ranges = ranges_of(numeric, [Uncertain(pick(values[name], rows)) for name in numeric])
            with (
                located("predict"),
                suppress(AnalysisError),
            ):  # which concerns one group, and becomes a warning
                if given := inverted(curve, spec.predict):
                    unknown_x(curve, ranges, given)
                else:
                    conditions(curve, None, spec.predict, ranges)


def with_predictions(result: R, spec: CurveModelSpec, curve_of: Callable[[Any], FittedCurve]) -> R:
    """`curve_of` gives a successful group's curve."""
    if not spec.predict:
        return result
    groups, notices = [], []
    for group in result.groups:
        if not group.error:
            try:
                with located("predict"):
                    frame, said = curve_of(group).predict(spec.predict, {})
                group = replace(group, predictions=tuple(frame.to_dict("records")))
            except AnalysisError as error:
                said = [notice("no-prediction", "{cause}", cause=str(error))]
            notices += at_place(in_group(said, group.group), "predict")
        groups.append(group)
    return replace(result, groups=tuple(groups), **by_level([*notices_of(result), *notices]))


def curve_equation(curve: Curve, result: AnyGrouped) -> Equation:
    if any(group.at_centre for group in result):
        powers = (f"({x} / {x}_0)^{n}" for x, n in zip(curve.xs, list(curve.start)[1:], strict=True))
        return Equation(curve.y, " * ".join([f"{curve.y}_0", *powers]), pretty(curve.units[curve.y].text))
    # A formula's tree has gained conversions of units, which its text has not.
    right = curve.equation.partition(" = ")[2] if curve.form == "formula" else curve.tree
    return Equation(curve.y, right, pretty(curve.units[curve.y].text))


def with_centres(
    result: R,
    curve: Curve,
    xs_of: Callable[[Any], Mapping[str, np.ndarray]],
    at: Callable[[Any, list[float]], Parameter],
) -> R:
    """State each power law about the middle of its runs. C is the curve at x = 1, which is mostly far from them."""
    if curve.form != "power" or "C" not in curve.free or len(curve.free) + len(curve.assumed) == 1:
        return result
    columns, groups = {group: xs_of(group) for group in successful(result)}, []
    shared = {name: round_amid([xs[name] for xs in columns.values()]) for name in curve.xs if columns}
    for group in result.groups:
        if xs := columns.get(group):
            centre = {name: shared[name] or round_amid([x]) or float(x[0]) for name, x in xs.items()}
            group = replace(group, centre=centre, at_centre=at(group, list(centre.values())))
        groups.append(group)
    return replace(result, groups=tuple(groups))


def round_amid(columns: Sequence[np.ndarray]) -> float | None:
    """The roundest number near the geometric mean that lies within all these columns' ranges, if there is one."""
    low, high = max(x.min() for x in columns), min(x.max() for x in columns)
    middle = np.clip(np.exp(np.mean(np.log(np.concatenate(columns)))), low, high)
    for digits in range(12):
        number = float(f"{middle:.{digits}e}")
        if low <= number <= high and abs(np.log(number / middle)) <= np.log(high / low) / 3:
            return number
    return None
