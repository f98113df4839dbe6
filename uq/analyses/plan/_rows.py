"""Runs that have not been taken: copies of real or nominal ones, with their readings moved to other conditions."""

from __future__ import annotations

import functools
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from uq._stacks import norm, times
from uq._uncertain import Numbers, pick
from uq.analyses.common._truth import Truth
from uq.exceptions import InputError
from uq.propagation._model import ErrorComponent, Model
from uq.propagation._reach import Groups, Reach

Values = Mapping[str, np.ndarray]  # in SI, by name
Gap = Callable[[Model], np.ndarray]  # in each row, as a fraction; it should be zero

_WITHIN_A_SET_UP = 0.05  # of a variable's range
_STEPS, _HALVINGS, _CLOSE = 40, 12, 1e-7


def values_of(model: Model, name: str) -> np.ndarray:
    return np.broadcast_to(model.only([name]).evaluate().values[name], model.shape).astype(float)


def with_values(model: Model, values: Values) -> Model:
    changed = {name: replace(model.quantities[name], values=x) for name, x in values.items()}
    return replace(model, quantities={**model.quantities, **changed})


def _new_groups(codes: np.ndarray, count: int, variables: Iterable[np.ndarray]) -> np.ndarray:
    """New runs share one new day if the conditions varied within the old ones. A set-up has one condition."""
    for x in variables:
        if pd.Series(x).groupby(codes).agg(np.ptp).median() > _WITHIN_A_SET_UP * np.ptp(x):
            return np.zeros(count, dtype=int)
    return np.arange(count)


def with_new_runs(
    model: Model, kept: np.ndarray, donors: np.ndarray, variables: Sequence[np.ndarray] = ()
) -> Model:
    """The runs `kept`, and then copies of the `donors` whose random errors are drawn anew."""

    @functools.cache
    def longer(groups: Groups) -> Groups:
        return replace(groups, keys=np.arange(len(groups.keys) + len(donors)))

    def fresh(reach: Reach) -> Reach:
        old = np.broadcast_to(reach.index, model.shape)
        new = _new_groups(old, len(donors), variables if reach.groups.name else ())
        return Reach(longer(reach.groups), np.append(old[kept], len(reach.groups.keys) + new))

    def anew(old: ErrorComponent) -> ErrorComponent:
        found, source = old.take(index), old.source
        if source.systematic or not source.reach or source.reach.mixture is not None:
            return found
        theirs = np.broadcast_to(source.reach.index, model.shape)[donors]
        partners = {
            name: np.append(r, pick(r, theirs)) if np.ndim(r) else r for name, r in source.partners.items()
        }
        return replace(found, source=replace(found.source, reach=fresh(source.reach), partners=partners))

    index = np.append(kept, donors).astype(int)
    quantities = {
        name: replace(x.take(index), components=tuple(map(anew, x.components)))
        for name, x in model.quantities.items()
    }
    return Model(np.arange(1, len(index) + 1), quantities, model.functions, fresh(model.each_row))


def with_new_blocks(truth: Truth, model: Model, count: int, variables: Sequence[np.ndarray] = ()) -> Truth:
    """For so many runs after the model's own."""
    if not (blocks := truth.estimation.blocks):
        return truth
    codes = np.append(
        blocks.codes, len(blocks.keys) + _new_groups(blocks.codes[model.positions], count, variables)
    )
    blocks = replace(blocks, codes=codes, keys=np.arange(len(blocks.keys) + count))
    return replace(truth, estimation=replace(truth.estimation, blocks=blocks))


def is_ratio_scale(model: Model, name: str, low: float) -> bool:
    return low > 0 and not model.quantities[name].kind.is_reading


def grid(model: Model, ranges: Mapping[str, Sequence[float]], points: int) -> dict[str, np.ndarray]:
    """Every combination of so many values of each variable, in equal ratios where that has a meaning."""
    axes = [
        np.unique((np.geomspace if is_ratio_scale(model, name, low) else np.linspace)(low, high, points))
        for name, (low, high) in ranges.items()
    ]
    return {name: x.ravel() for name, x in zip(ranges, np.meshgrid(*axes, indexing="ij"), strict=True)}


def nearest(model: Model, conditions: Values) -> np.ndarray:
    """The run that is most like each condition."""
    distance: Any = 0.0
    for name, wanted in conditions.items():
        own = values_of(model, name)
        distance = distance + ((wanted[:, None] - own) / (np.ptp(own) or np.inf)) ** 2
    return np.asarray(np.argmin(distance, axis=1))


def driver(model: Model, gap: Gap, taken: Container[str | None]) -> str | None:
    """The reading that does most to this gap as it varies between the runs."""
    effects, before = {}, gap(model)
    for name, quantity in model.quantities.items():
        if not (name in taken or quantity.tree or quantity.history or quantity.kind.text):
            values = values_of(model, name)
            if np.ptp(values) > 0:
                effects[name] = np.nanmean(
                    np.abs(gap(with_values(model, {name: values + 1e-4 * values.std()})) - before)
                )
    return max((name for name in effects if effects[name] > 0), key=effects.__getitem__, default=None)


def off_value(name: str, wanted: Numbers) -> Gap:
    return lambda model: (values_of(model, name) - wanted) / (np.abs(wanted).max() or 1)


def off_law(truth: Truth) -> Gap:
    def gap(model: Model) -> np.ndarray:
        (gain, shift), y = truth.change(model), values_of(model, truth.y)
        return np.asarray((y * (1 - gain) - shift) / np.fmax.reduce(np.abs(y * gain + shift), axis=None))

    return gap


def readings_for(model: Model, gaps: Mapping[str, Gap]) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """The values of these readings that close their gaps, by Newton's method; and the rows where it succeeded."""

    def misses(z: np.ndarray) -> np.ndarray:
        moved = with_values(model, dict(zip(gaps, z.T, strict=True)))
        return np.column_stack([gap(moved) for gap in gaps.values()])

    z = start = np.column_stack([values_of(model, name) for name in gaps])
    miss = misses(z)
    for _ in range(_STEPS):
        if not (going := norm(miss) > _CLOSE).any():
            break
        sizes = 1e-7 * np.where(z == 0, 1.0, np.abs(z))
        slopes = np.stack(
            [(misses(z + sizes * one) - miss) / (sizes @ one)[:, None] for one in np.eye(len(gaps))], -1
        )
        step = times(np.linalg.pinv(np.nan_to_num(slopes * sizes[:, None, :]), 1e-12), miss) * sizes
        for _ in range(_HALVINGS):
            trial = misses(z - step)
            is_better = going & (norm(trial) < norm(miss))
            z, miss = np.where(is_better[:, None], z - step, z), np.where(is_better[:, None], trial, miss)
            if not (going := going & ~is_better).any():
                break
            step = step / 2
    z = z * (np.abs(z) > 10 * _CLOSE * np.abs(start))  # or no flow would pass for a very small one
    return dict(zip(gaps, z.T, strict=True)), norm(miss) <= 10 * _CLOSE


@dataclass(frozen=True)
class Controls:
    """How a rig is brought to other conditions."""

    drivers: Mapping[str, str]  # the reading that sets each operating variable
    response: str | None  # the reading that then follows, such as an outlet temperature
    law: Gap | None  # that it follows

    @staticmethod
    def of(model: Model, variables: Iterable[str], law: Gap | None, y: str, response: str | None) -> Controls:
        drivers: dict[str, str] = {}
        for name in variables:
            is_read = not model.quantities[name].tree
            found = name if is_read else driver(model, off_value(name, 0.0), [*drivers.values(), response])
            if not found:
                raise InputError(
                    f"ranges: {name} is worked out from readings; give the range of one of those"
                )
            drivers[name] = found
        if law and not response:
            response = driver(model, law, drivers.values()) if model.quantities[y].tree else y
        if response in drivers.values():
            raise InputError(f"response: {response} is set by the ranges, so it cannot follow them")
        return Controls(drivers, response if law else None, law)

    def readings(self, rows: Model, conditions: Values) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """What these rows would read at these conditions, and which of them can be brought there."""
        found: dict[str, np.ndarray] = {}
        reached = np.ones(rows.shape, dtype=bool)
        gaps = {self.drivers[name]: off_value(name, x) for name, x in conditions.items()}
        # The variables first, so that the response starts from near its end.
        for part in filter(
            None, (gaps, gaps | {self.response: self.law} if self.response and self.law else {})
        ):
            found, reached = readings_for(with_values(rows, found), part)
        return found, reached
