"""From a target to its plan."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from uq._parallel import Progress
from uq.analyses.plan._advice import advice
from uq.analyses.plan._next_runs import Designer
from uq.analyses.plan._result import Outlook, Plan, Profile
from uq.analyses.plan._rows import values_of
from uq.analyses.plan._sizing import size_up, together, without
from uq.analyses.plan._targets import ConstantTarget, OutputTarget, expanded_of
from uq.display._records import Record
from uq.exceptions import located, unknown
from uq.propagation._model import Model
from uq.propagation._stack import Stack


def make_plan(
    target: OutputTarget | ConstantTarget,
    goal_at: Callable[[np.ndarray], np.ndarray],
    progress: Progress | None,
) -> Plan:
    now = target.start()
    keys, goal = target.keys, goal_at(target.values)
    errors = {}
    for count, name in enumerate(target.errors):
        if progress:
            progress("Planning", count / (len(target.errors) + 1))
        found = size_up(target, [name], now, goal)
        if not np.allclose(found.removed, now, rtol=1e-7, atol=0) or np.isinf(now).any():
            errors[name] = found
    floor = without(target, [name for name, is_systematic in target.errors.items() if not is_systematic], now)
    shown = _shown(target, now)
    more, units, across = (
        _of_output(target, now) if isinstance(target, OutputTarget) else _of_constant(target, shown)
    )
    if joint := together(target, errors, now, goal, shown):
        more[shown] = more.get(shown, {}) | {"together": joint}
    is_relative = "%" in keys.goal if keys.goal else target.is_ratio
    outlook = Outlook(
        target.labels,
        target.unit,
        target.values,
        now,
        goal,
        floor,
        errors,
        shown,
        more,
        units,
        across,
        is_relative,
        isinstance(target, ConstantTarget) and not keys.assume,
    )
    coverage = target.rig.spec.coverage
    return Plan(
        target=keys.target,
        advice=tuple(advice(keys.target, outlook, target.rig.spec.errors, coverage)),
        coverage=coverage,
        warnings=tuple(target.warnings),
        _internal=outlook,
    )


def _shown(target: OutputTarget | ConstantTarget, now: np.ndarray) -> int:
    """The entry that was asked for, or else the one with the median relative U."""
    if target.keys.show is None:
        return int(np.argsort(now / np.abs(target.values), kind="stable")[len(now) // 2])
    runs = [str(label["run"]) for label in target.labels]
    if str(target.keys.show) not in runs:
        with located("show"):
            raise unknown("run", target.keys.show, runs)
    return runs.index(str(target.keys.show))


Extras = tuple[dict[int, Record], dict[str, str], Profile | None]


def _profile(model: Model, along: str, name: str, U: np.ndarray) -> Profile:
    x_unit, unit = model.quantities[along].unit, model.quantities[name].unit
    x, values = x_unit.from_si(values_of(model, along)), unit.from_si(values_of(model, name))
    return Profile(along, x_unit, x, name, values, U, unit)


def _of_output(target: OutputTarget, now: np.ndarray) -> Extras:
    model, names = target.model, list(target.keys.ranges)
    columns = {name: model.quantities[name].unit.from_si(values_of(model, name)) for name in names}
    more = {i: {"conditions": {name: x[i] for name, x in columns.items()}} for i in range(len(now)) if names}
    across = _profile(model, [*names, target.name][0], target.name, now) if len(now) > 1 else None
    return more, {name: model.quantities[name].unit.text for name in names}, across


def _of_constant(target: ConstantTarget, shown: int) -> Extras:
    more: dict[int, Record] = {}
    units: dict[str, str] = {}
    across = None
    for index, case in enumerate(target.cases):
        designer = Designer(target, case, target.correction[index])
        model, y = designer.model, case.truth.y
        units |= {
            name: model.quantities[name].unit.text
            for name in (*designer.ranges, *designer.controls.drivers.values())
        }
        more[index] = {
            "runs": len(model.runs),
            "interval": case.interval,
            "next_runs": list(designer.next_runs(target.keys.runs)),
            "wider_ranges": list(designer.wider_ranges()),
        }
        if not case.interval:
            found = case.truth.expected(Stack.of(model))
            more[index]["intervals"] = {name: [float(x.low), float(x.high)] for name, x in found.items()}
            more[index]["interval"] = more[index]["intervals"][target.constant]
            if index == shown and model.only([y]).sources:
                across = _profile(
                    model, [*designer.ranges, y][0], y, expanded_of(model, y, target.rig.spec.coverage)
                )
    return more, units, across
