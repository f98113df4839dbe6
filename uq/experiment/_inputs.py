"""Readings, with their units, as the inputs of a model."""

from __future__ import annotations

import contextlib
import math
import numbers
import re
from typing import Any

import numpy as np
import pandas as pd

from uq.data._table import Table
from uq.data.logs._clock import seconds_in
from uq.exceptions import InputError, located
from uq.experiment._doubts import CHANNELS_FROM
from uq.experiment._keys import InputSpec, TypedAmount
from uq.experiment.runs._runs import Runs
from uq.formulas._dimensions import Kind
from uq.notices._notice import Notice, notice
from uq.propagation._model import Quantity
from uq.propagation._ufloats import is_ufloat
from uq.units._containers import split_unit
from uq.units._unit import TEMPERATURE, Unit, parse_quantity, parse_unit

REORDERED = (
    "the runs are put in order of time, so values cannot be paired with them by position; make it a column"
)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PLUS_MINUS = re.compile(rf"\s*\(?\s*([-+]?{_NUMBER})([^±+]*)(?:±|\+/?-)\s*({_NUMBER})(.*)")


def column_unit(table: Table, column: str, stated: str | None) -> Unit:
    """The stated unit, or else the header's."""
    typed = table.units.get(column, "")
    place = f"{table.source}, column '{column}'"
    try:
        header = parse_unit(typed) if typed else None
    except InputError:
        if stated is None:
            raise InputError(
                f"{place}: unknown unit '{typed}' in the header; state the input's unit"
            ) from None
        header = None
    if stated is None:
        return header or Unit()
    unit = parse_unit(stated)
    # A header says (°C) over a temperature difference too.
    if header and not (unit.same_as(header) or (unit.difference and unit.same_as(header.as_difference()))):
        raise InputError(f"the unit '{stated}' contradicts the header of {place}, which says '{typed}'")
    return unit


def typical(values: Any) -> float:
    """A magnitude that tells a temperature in kelvins from a difference."""
    finite = np.extract(np.isfinite(values), values)
    return float(finite.mean()) if len(finite) else math.nan


def _is_text(cells: pd.Series) -> bool:
    present = cells.dropna()
    return len(present) > 0 and all(isinstance(x, str) and x[:1].isalpha() for x in present.unique())


def _with_uncertainty(name: str, found: re.Match[str], unit: str | None) -> InputError:
    """For an amount such as "15.9 ± 0.05 mm"."""
    number, own, size, last = (part.strip() for part in found.groups())
    last = last.removeprefix(")").strip()
    if last.startswith("%"):
        own, last = own or last[1:].strip(") "), "%"
    own = own or unit or ("" if last == "%" else last)
    amount, size = f"{number} {own}".strip(), f"{size} {last or own}".strip()
    return InputError(
        f"cannot read '{found[0]}' as one amount; write {name} = \"{amount}\", and under [errors] "
        f'{name}_error = {{ on = "{name}", kind = "systematic", expanded = "{size}" }}. That takes ± as a 95 % '
        "figure; write u for a standard uncertainty, or limit for a tolerance"
    )


def _amount_or_column(name: str, given: str | int, table: Table, warnings: list[Notice]) -> InputSpec:
    column = table.find(str(given))
    as_column = [f'{name} = {{ column = "{column}" }}']
    if isinstance(given, int):
        if column and given >= CHANNELS_FROM:
            warnings.append(
                notice(
                    "number-or-column",
                    "{names} {names:is the number|are the numbers} {given}. For the column of that name, "
                    "write {as_column}.",
                    names=[name],
                    given=[given],
                    as_column=as_column,
                )
            )
        return InputSpec(value=given)
    try:
        parse_quantity(given)
    except InputError as error:
        if column:
            return InputSpec(column=column)
        raise InputError(f"{error}. Nor is '{given}' a column of {table.source}") from None
    if column:
        warnings.append(
            notice(
                "number-or-column",
                "{names} {names:is|are} taken to be the {given:column|columns} {given}, though that is also a "
                "number. To say which, write {as_column} or {as_value}.",
                names=[name],
                given=[f"'{column}'"],
                as_column=as_column,
                as_value=[f'{name} = {{ value = "{given}" }}'],
            )
        )
        return InputSpec(column=column)
    if given.isdigit() and any(header.isdigit() and len(header) == len(given) for header in table.frame):
        warnings.append(
            notice(
                "number-or-column",
                "{names} {names:is the number|are the numbers} {given}, as {file} has no channel of that name. If "
                "a channel is meant, check its number.",
                names=[name],
                given=[given],
                file=table.source,
            )
        )
    return InputSpec(value=given)


def read_input(name: str, spec: InputSpec, runs: Runs | None, warnings: list[Notice]) -> tuple[Quantity, Any]:
    """The input without errors, and its ufloats if it was given as such."""
    typed = spec.column if spec.value is None else spec.value
    found = _PLUS_MINUS.fullmatch(typed) if isinstance(typed, str) else None
    if found and not (runs and runs.table.find(found[0])):
        raise _with_uncertainty(name, found, spec.unit)
    if runs and isinstance(spec, TypedAmount) and isinstance(spec.value, str | int):
        spec = _amount_or_column(name, spec.value, runs.table, warnings)
    if spec.value is not None and spec.column is not None:
        raise InputError("give either column or value, not both")
    value, column, text = spec.value, None, Quantity(Unit(), Kind(text=True))
    unit = parse_unit(spec.unit or "")
    if value is None:
        if runs is None:
            hint = f'; a word is written {{ value = "{spec.column}" }}' if spec.column else ""
            raise InputError(f"it needs a value, since there is no data to take a column from{hint}")
        column = runs.table.resolve(spec.column or name)
        cells = runs.table.frame[column]
        is_time = runs.is_stamped(column) and (column in runs.clocks.columns or not _is_text(cells))
        stated = runs.spec.time.unit if runs.spec.time and column in runs.clocks.columns else None
        unit = (
            parse_unit(spec.unit or "s") if is_time else column_unit(runs.table, column, stated or spec.unit)
        )
        if stated and spec.unit and not is_time and not unit.same_as(parse_unit(spec.unit)):
            raise InputError(f"the unit '{spec.unit}' contradicts that of the time, which is '{stated}'")
        if is_time:
            value = runs.numbers(column) / seconds_in(unit.text)
        elif cells.dtype == object and any(map(is_ufloat, cells)):
            value = runs.cells(column).to_numpy()
        elif cells.dtype.kind not in "fiub" and not unit.text and _is_text(cells):
            words = runs.cells(column).fillna("").to_numpy(dtype=object)
            return Quantity(text.unit, text.kind, words, column=column), None
        else:
            value = runs.numbers(column)
    elif isinstance(value, str) and spec.unit is None and re.match(r"\s*[^\W\d]", value):
        return Quantity(text.unit, text.kind, value), None
    else:
        if isinstance(value, str):
            value, own = parse_quantity(value)
        else:
            value, carried = split_unit(value)
            own = parse_unit(carried or "")
        if own.text and spec.unit is not None and not own.same_as(unit):
            raise InputError(f"the value is in {own.text} but the unit is {spec.unit}")
        unit = own if own.text else unit

    with located("value"):
        values, ufloats = _numbers(value)
    if np.ndim(values) and runs and runs.groups and len(values) == len(runs.groups.keys) and ufloats is None:
        values = runs.in_rows(values)
    if np.ndim(values) and runs is not None and len(values) != len(runs.ids):
        raise InputError(f"it has {len(values)} values, but there are {len(runs.ids)} runs")
    is_by_position = np.ndim(values) and column is None and not isinstance(spec.value, pd.Series)
    if is_by_position and runs and runs.is_reordered:
        raise InputError(REORDERED)
    size = typical(values) if unit.dimension == TEMPERATURE else math.nan
    with np.errstate(over="ignore"):
        return Quantity(unit, Kind.of(unit, size), unit.to_si(values), column=column), ufloats


def _numbers(value: Any) -> tuple[Any, Any]:
    try:
        cells = np.asarray(value)
    except ValueError:
        raise InputError("it should be a number, or one for each run") from None
    ufloats = None
    if cells.dtype == object:
        ufloats = cells[()]
        flat = [
            x.nominal_value if is_ufloat(x) else math.nan if x is None or x is pd.NA else x
            for x in cells.flat
        ]
        if all(isinstance(x, numbers.Real) for x in flat):
            with contextlib.suppress(OverflowError):
                cells = np.array(flat, dtype=float).reshape(cells.shape)
    if cells.dtype.kind not in "fiu" or cells.ndim > 1 or not cells.size:
        raise InputError(f"it should be a number, or one for each run, but is {value!r:.60}")
    values = cells.astype(float, copy=False)[()]
    if np.isinf(values).any() or (not cells.ndim and np.isnan(values)):
        raise InputError("it should be a finite number")
    return values, ufloats
