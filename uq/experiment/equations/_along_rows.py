"""`derivative`, `integral` and `cumulative_integral`, along time or along a tube. Both x and t may have errors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uq._round_off import without_round_off
from uq.exceptions import InputError, located
from uq.experiment._reduction import Reduction
from uq.experiment.equations._calls import argument, check_keywords, part, row_name, rows_of
from uq.formulas._dimensions import Change, Kind
from uq.formulas._tree import Call, Name, Node, Number, unparse
from uq.notices._notice import Notice, continued, notice
from uq.propagation._across import MIDDLE, SLOPE, STEP, Across
from uq.propagation._model import Quantity
from uq.units._unit import TEMPERATURE, combine, describe, pretty, si_unit

_GAP = 4.0  # times the steps on both sides, so that steps which grow or change their rate are no gaps
_FEWEST_STEPS = 6  # fewer are taken to be stations, set where they were wanted


def define_along(reduction: Reduction, name: str, call: Call) -> None:
    is_slope = call.function == "derivative"
    keys = check_keywords(call, ["by", "where", "skip_missing", *["over"] * is_slope])
    if len(call.args) != 2:
        raise InputError(
            f"{call.function} takes a quantity and its time or position, as in {call.function}(T, t, by=file)"
        )
    x, t = (argument(reduction, tree) for tree in call.args)
    series = Across("total", *rows_of(reduction, name, call, [x, t]))
    along = np.array(reduction.values(Name(t)))
    with located(name):
        _check_order(reduction, series, t, along, call, is_strict=is_slope and "over" not in keys)
    own, dimension = reduction.quantities[x].kind, reduction.quantities[t].kind.dimension
    if is_slope:
        across = replace(series, function=SLOPE, along=along, span=_span(reduction, keys.get("over"), t))
        # The divisor is 1 at the readings, and carries the errors of t.
        elapsed = Call("-", (Name(t), Number(float(along[series.order[0]]) if len(series.order) else 0.0)))
        tree = Call(
            "/",
            (part(reduction, name, "rise", Name(x), across), part(reduction, name, "run", elapsed, across)),
        )
        change = Change.SURELY if own.dimension == TEMPERATURE else Change.LIKELY
        kind = Kind(combine(own.dimension, dimension, -1), change=change)
        reduction.quantities[name] = Quantity(si_unit(kind.dimension), kind, tree=tree)
    else:
        height = part(reduction, name, "height", Name(x), replace(series, function=MIDDLE))
        width = part(reduction, name, "width", Name(t), replace(series, function=STEP))
        area = part(reduction, name, "area", Call("*", (height, width)))
        across = series if call.function == "integral" else replace(series, function="cumulative")
        kind = Kind(combine(own.dimension, dimension, 1), math.nan if own.level else 0.0, change=own.change)
        unit = si_unit(kind.dimension)
        reduction.quantities[name] = Quantity(unit, kind, tree=area, across=across, groups=across.level)
    (reduction.notes if is_slope else reduction.warnings).extend(_gaps(reduction, name, across, t, along))


def _span(reduction: Reduction, over: Node | None, t: str) -> float | None:
    if over is None:
        return None
    with located("over"):
        wanted, values = reduction.quantities[t].kind.dimension, np.zeros(1)
        if not (kind := reduction.kind(over)).text and kind.dimension == wanted:
            values = reduction.values(over)
        if not 0 < values.min() == values.max() < math.inf or kind.is_reading:
            unit = reduction.quantities[t].unit.as_difference().text
            example = f"quantity(60, '{unit}')" if unit else "60"
            raise InputError(
                f"it should be one span of {t}, which is {describe(wanted)}, such as {example}; it is {unparse(over)}"
            )
    return float(values[0])


def _check_order(
    reduction: Reduction, series: Across, t: str, along: np.ndarray, call: Call, is_strict: bool
) -> None:
    """Sorting would hide the commonest mistake, of several logs taken for one."""
    order, t = series.order, reduction.quantities[t].written or t

    def first(places: np.ndarray) -> str:
        return row_name(reduction, order[places[0]])

    if len(empty := np.flatnonzero(np.isnan(along[order]))):
        raise InputError(
            f"{t} has no value in {first(empty)}. To go on without such rows, add skip_missing=true"
        )
    codes = series.groups.codes[order]
    later = np.flatnonzero(np.diff(codes) == 0) + 1
    signs = np.sign(along[order[later]] - along[order[later - 1]])
    usual = np.where(np.bincount(codes[later], signs, len(series.counts)) < 0, -1, 1)[codes[later]]
    apart = (
        "add what tells them apart to by"
        if "by" in dict(call.keywords)
        else "say what tells them apart, as with by=file"
    )
    if len(back := later[signs == -usual]):
        raise InputError(
            f"{t} turns back in {first(back)}. Correct that reading or put the rows in order; if a new series "
            f"starts there, {apart}"
        )
    if is_strict and len(still := later[signs == 0]):
        raise InputError(
            f"{t} is the same in {first(still)} as in the row before. Add over= for a slope that is fitted to "
            f"several rows; if these are different series, {apart}"
        )
    if len(lone := np.flatnonzero(series.counts[codes] == 1)):
        within = f" in its {series.groups.name}" * (len(series.counts) > 1)
        raise InputError(f"it needs a series of two rows or more, but {first(lone)} is alone{within}")


def _gaps(reduction: Reduction, name: str, across: Across, t: str, along: np.ndarray) -> Iterator[Notice]:
    order = across.order
    steps = np.abs(np.diff(along[order]))
    within = np.flatnonzero((np.diff(across.groups.codes[order]) == 0) & (steps > 0))
    steps = steps[within]
    padded = np.pad(steps, 2, constant_values=np.nan)
    second_back, back, ahead, second_ahead = (padded[k : k + len(steps)] for k in (0, 1, 3, 4))
    # A lone reading between two gaps must not hide them.
    beyond = np.fmin(np.maximum(back, second_ahead), np.maximum(second_back, ahead))
    usual = np.fmin(np.fmax(back, ahead), beyond) if len(steps) >= _FEWEST_STEPS else np.inf
    if not (is_gap := steps > _GAP * usual).any():
        return
    unit = reduction.quantities[t].unit.as_difference()
    said = notice(
        "gap-in-series" if across.is_local else "gap-bridged",
        "In {names}, {along} has {runs:a gap|gaps} of {runs:|up to }{longest} before {runs}.",
        reduction.ids[order[within[is_gap] + 1]],
        names=[name],
        along=reduction.quantities[t].written or t,
        longest=f"{without_round_off(steps[is_gap] / unit.scale).max():.4g} {pretty(unit.text)}".strip(),
    )
    yield continued(
        said,
        "The slopes beside a gap come mostly from one side."
        if across.is_local
        else "A straight line stands in for the readings there.",
    )
