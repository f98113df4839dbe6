"""What a report needs of an experiment for its table of results: each run's conditions, and what was measured."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from uq.exceptions import InputError
from uq.experiment._levels import level_of, once_each
from uq.experiment._placeholders import Placeholders, placeholders_in
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.experiment._unused import used_names
from uq.experiment._use import Subject, Use
from uq.formulas._tree import Name
from uq.propagation._model import Quantity
from uq.propagation._reach import Groups
from uq.propagation._sources import spread
from uq.units._unit import DIMENSIONLESS, Unit, parse_unit

NO_RESULT = "it names no result; add an output of [propagate], or the y of a fit"
_FLOWS = "kg/s", "m^3/s", "kg/(m^2*s)", "m/s"
_MOST_FLOWS = 2  # of those that no result reads


class Condition(NamedTuple):
    """A quantity in every row of the table, with no uncertainty."""

    values: np.ndarray  # in SI
    unit: Unit = Unit()
    is_reading: bool | None = None
    is_label: bool = False

    def is_flow(self, name: str) -> bool:
        if self.unit.dimension == DIMENSIONLESS:
            return not self.is_label and name.partition("_")[0] == "Re"
        return any(self.unit.dimension == parse_unit(text).dimension for text in _FLOWS)


class Measured(NamedTuple):
    """A result in some runs, in its own unit. Its u and U are NaN where they are not known."""

    name: str
    unit: Unit
    is_reading: bool | None
    runs: np.ndarray
    rows: np.ndarray  # of the table, one for each run
    level: Groups | None  # if a run is a group of rows
    value: np.ndarray
    u: np.ndarray
    U: np.ndarray
    conditions: Mapping[str, Condition]  # of its table
    is_balance: bool = False  # whether it should be zero
    simulated: np.ndarray | None = None  # Monte Carlo's intervals
    first_order_fails: bool = False
    is_drawn: bool = False  # whether the study asks for a plot of it


@dataclass(frozen=True)
class Overview:
    used: frozenset[str]  # the quantities that some result rests on
    written: Mapping[str, str]  # the user's formulas, by the names that they were given
    placeholders: Placeholders
    variables: Mapping[str, tuple[str, ...]]  # of each y that is fitted or compared
    conditions: Mapping[str, Condition]
    measured: Mapping[str, Measured]  # those ys that the table needs and no [propagate] gives


def is_reading(quantity: Quantity) -> bool | None:
    """Whether a temperature is a reading or a difference, if that is known."""
    return True if quantity.kind.is_reading else False if quantity.kind.is_difference else None


def written_in(use: Use) -> dict[str, str]:
    return {name: x.written for name, x in use.quantities.items() if x.written and x.written != name}


def check_results(rig: Rig, names: Sequence[str], use: Use) -> None:
    """The columns that a study chose for its table must exist, and hold a result."""
    results = {*use.outputs, *(subject.y for subject in use.subjects)}
    for name in names:
        if name not in results:
            rig.for_analysis().reduction.copy().resolve(name)
    if results.isdisjoint(names):
        raise InputError(NO_RESULT)


def overview_of(rig: Rig, use: Use, asked: Sequence[str] | None = None) -> Overview:
    """`asked` are the columns that a study chose for its table. If it is None, nothing is evaluated."""
    rig, variables = rig.for_analysis(), dict[str, tuple[str, ...]]()
    conditions = dict(_inputs(rig.reduction, use))
    for subject in use.subjects:
        variables[subject.y] = tuple(dict.fromkeys([*variables.get(subject.y, ()), *subject.variables]))
    measured: dict[str, Measured] = {}
    for subject in () if asked is None else use.subjects:
        conditions |= _variables(subject, conditions)
        if subject.y not in (*measured, *use.outputs) and (subject.y in (asked or ()) or not use.outputs):
            rows = np.unique(np.concatenate([x.rows for x in use.subjects if x.y == subject.y]))
            measured[subject.y] = _measured(subject._replace(rows=rows), conditions, rig.spec.coverage)
    if asked is not None and not any(x.is_flow(name) for name, x in conditions.items()):
        conditions |= islice(_flows(rig, use), _MOST_FLOWS)
    for name in asked or ():
        with suppress(InputError):  # it is an output of an included study
            if name not in (*conditions, *measured, *use.outputs):
                conditions[name] = _condition(own := rig.reduction.copy(), own.resolve(name))
    return Overview(
        used_names(rig, use), written_in(use), placeholders_in(rig, use), variables, conditions, measured
    )


def _inputs(reduction: Reduction, use: Use) -> Iterator[tuple[str, Condition]]:
    """Those with a value for each row. A gauge pressure is given as it was read."""
    gauges = {reduction.reading(name): name for name in reduction.declared}
    for name, x in (reduction.quantities | use.quantities).items():  # in the study's order
        if name in use.quantities and np.ndim(x.values) and not (x.tree or x.history):
            yield gauges.get(name, name), Condition(x.values, x.unit, is_reading(x), x.kind.text)


def _flows(rig: Rig, use: Use) -> Iterator[tuple[str, Condition]]:
    """Those that equations give, then other inputs and columns: an electrically heated tube's h needs no flow."""
    reduction, runs = rig.reduction.copy(), rig.reduction.runs
    declared = sorted([*rig.spec.equations, *rig.spec.inputs], key=lambda name: name not in use.quantities)
    units = {name: reduction.quantities[name].unit.text for name in declared if name in reduction.quantities}
    for name, unit in [*units.items(), *(runs.table.units.items() if runs else ())]:
        with suppress(InputError):  # a column that no result needs may be unreadable
            if Condition(np.empty(0), parse_unit(unit)).is_flow(name):
                yield (own := reduction.resolve(name)), _condition(reduction, own)


def _condition(reduction: Reduction, name: str) -> Condition:
    quantity = reduction.quantities[name := reduction.reading(name)]
    return Condition(reduction.values(Name(name)), quantity.unit, is_reading(quantity), quantity.kind.text)


def _variables(subject: Subject, known: Mapping[str, Condition]) -> dict[str, Condition]:
    reduction, found = subject.reduction, {}
    for name in subject.variables:
        if name not in reduction.quantities:  # a column that only groups the runs
            found[name] = Condition(np.asarray(reduction.cells(name)), is_label=True)
        elif name not in known:
            found[name] = _condition(reduction, name)
    return found


def _measured(subject: Subject, conditions: Mapping[str, Condition], coverage: float) -> Measured:
    reduction, name, rows = subject.reduction, subject.y, subject.rows
    if level := level_of(reduction, name):
        rows = rows[once_each(rows, level)]
    model, quantity = reduction.model([name], rows), reduction.quantities[name]
    with np.errstate(all="ignore"):
        column = quantity.unit.from_si(model.column(model.evaluate(derivatives=True), name))
        total = spread(column.terms)
        sizes = (total.u, total.half_width(coverage)) if column.terms else (np.nan, np.nan)
    runs = level.keys[level.codes[rows]] if level else model.runs
    value, u, U = (np.broadcast_to(x, rows.shape) for x in (column.value, *sizes))
    return Measured(name, quantity.unit, is_reading(quantity), runs, rows, level, value, u, U, conditions)
