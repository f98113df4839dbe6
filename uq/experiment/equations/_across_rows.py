"""`total`, `average` and `cumulative` in a formula, each call as a quantity of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from uq.exceptions import InputError, located, unknown
from uq.experiment._levels import level_of, noun_of
from uq.experiment._reduction import Reduction
from uq.experiment._selection import no_group
from uq.experiment.runs._runs import Runs
from uq.experiment.runs._where import is_among
from uq.formulas._tree import Call, Name, Node, Number, Text, items_of, names_in, unparse
from uq.notices._notice import Notice, notice
from uq.propagation._across import Across
from uq.propagation._model import Quantity, RunId
from uq.propagation._reach import Groups
from uq.units._unit import si_unit


def define_across(reduction: Reduction, name: str, call: Call) -> None:
    keys = dict(call.keywords)
    allowed = ["by", "where", *(["scatter"] if call.function == "average" else [])]
    for key in keys:
        if key not in allowed:
            raise unknown(f"argument of {call.function}", key, allowed)
    if len(call.args) != 1:
        raise InputError(
            f"{call.function} takes one quantity, as in {call.function}(x, by=run, where=flow > 0). Within a row, "
            "write a + b or mean(a, b)"
        )
    (tree,) = call.args
    reduction.need(names_in(tree))
    if not (isinstance(tree, Name) and tree.name in reduction.quantities):
        reduction.define(of := f"({unparse(tree)})", tree, written=unparse(tree), is_summed=True)
    else:
        of = tree.name
    quantity = reduction.quantities[of]
    if quantity.kind.text:
        reduction.number(of)  # names the cell
    groups, counted = _groups(reduction, keys.get("by")), _counted(reduction, keys.get("where"))
    if keys.get("scatter", Name("false")) not in (Name("true"), Name("false")):
        raise InputError(f"in {name}, scatter should be true or false")
    inner = level_of(reduction, of)
    repeats = (inner or reduction.groups([])) if keys.get("scatter") == Name("true") else None
    if inner and call.function == "average" and not _uses_row_count(reduction, of, inner):
        counted = _once_each(reduction, name, inner, groups, counted)
    across = Across(call.function, groups, counted, repeats)
    kind, unit = quantity.kind, quantity.unit
    if call.function != "average" and kind.level:  # a sum of temperatures is no temperature
        kind, unit = replace(kind, level=math.nan), si_unit(kind.dimension)
    own = None if call.function == "cumulative" else groups
    reduction.quantities[name] = Quantity(unit, kind, tree=Name(of), across=across, groups=own)
    reduction.warnings += _doubts(reduction, name, across, inner)


def _groups(reduction: Reduction, by: Node | None) -> Groups:
    if by is None:
        return reduction.all_rows
    parts = items_of(by) or (by,)
    if not all(isinstance(part, Name | Text) for part in parts):
        raise InputError(f"by should be a column or a list of columns, not {unparse(by)}")
    with located("by"):
        return reduction.groups([part.value if isinstance(part, Text) else unparse(part) for part in parts])


def _counted(reduction: Reduction, where: Node | None) -> np.ndarray:
    if where is None:
        return np.ones(len(reduction.ids))
    with located("where"):
        kind = reduction.kind(where)
        values = reduction.values(where)
        if kind.text or any(kind.dimension) or not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise InputError(f"it should be a condition, such as flow == 0, but is {unparse(where)}")
        if not (values == 1).any():
            raise InputError(f"no row meets {unparse(where)}")
    return values.astype(float)


def _once_each(
    reduction: Reduction, name: str, inner: Groups, outer: Groups, counted: np.ndarray
) -> np.ndarray:
    """Weights by which each of the `inner` groups counts once in each of the `outer` ones, whatever its size."""
    cells = np.unique((inner.codes + 1) * (len(outer.keys) + 1) + outer.codes + 1, return_inverse=True)[1]
    sizes, used = np.bincount(cells, counted != 0)[cells], (counted != 0) & (outer.codes >= 0)
    if not np.any(pd.Series(sizes[used]).groupby(outer.codes[used]).nunique() > 1):
        return counted
    reduction.notes.append(
        notice(
            "mean-of-groups",
            "{names} {names:counts|count} each {group} once, however many rows it has.",
            names=[name],
            group=noun_of(inner, reduction.ids),
        )
    )
    return np.asarray(counted / np.maximum(sizes, 1))


def _doubts(reduction: Reduction, name: str, across: Across, inner: Groups | None) -> Iterator[Notice]:
    groups = across.groups
    if (homeless := groups.codes < 0).any():
        yield no_group(reduction.ids[homeless], groups.name)
    if across.function == "average":
        return
    sizes = np.bincount(groups.sizes)
    usual = len(sizes) - 1 - int(sizes[::-1].argmax())
    short = (groups.sizes > 0) & (groups.sizes < usual)
    if short.any() and 2 * sizes[usual] >= len(groups.keys):
        yield notice(
            "incomplete-total",
            "{names} {names:has|have} fewer rows{in_runs} than the usual {usual}. If one is missing, the sum is "
            "too small.",
            groups.keys[short],
            noun_of(groups, reduction.ids),
            names=[name],
            usual=usual,
        )
    elif reduction.runs and (lost := _excluded_from(reduction.runs, groups)):
        yield notice(
            "incomplete-total",
            "{names} {names:lacks|lack} the excluded {runs}, so the sum is too small. If that matters, exclude the "
            "whole {group}.",
            lost,
            names=[name],
            group=noun_of(groups, reduction.ids),
        )
    if inner and len(inner.keys) > len(groups.keys) and inner.agree_on(groups.codes):
        codes = inner.codes[(across.counted != 0) & (inner.codes >= 0)]
        if len(np.unique(codes)) < len(codes) and not _uses_row_count(reduction, name, inner):
            by = f"[{inner.name}]" if "," in inner.name else inner.name
            yield notice(
                "counted-repeatedly",
                "{names} {names:counts|count} the one value of each {group} once for each of its rows. To count "
                "it once, {cure}.",
                names=[name],
                group=noun_of(inner, reduction.ids),
                cure="add a condition such as where=station == 1"
                if inner is reduction.each_run
                else f"divide it by total(1, by={by})",
            )


def _uses_row_count(reduction: Reduction, name: str, groups: Groups) -> bool:
    """Whether it is made with total(1, by=...) for these groups, as a weight that allows for their rows is."""
    parts = reduction.needed_for([name]).quantities
    return any(
        x.across.function == "total" and x.across.groups.name == groups.name
        for x in parts.values()
        if x.across and isinstance(x.tree, Name) and isinstance(parts[x.tree.name].tree, Number)
    )


def _excluded_from(runs: Runs, groups: Groups) -> list[RunId]:
    """The rows that [data] excludes from groups that remain."""
    if groups.name not in runs.excluded.frame:
        return []
    cells = runs.excluded.labelled([groups.name]).frame[groups.name]
    return list(runs.excluded_ids[is_among(cells, groups.keys.tolist())].tolist())


def repeated_readings(reduction: Reduction) -> Iterator[Notice]:
    """A reading that is copied to each row of a run would average out, if its random error were drawn for each."""
    for name, quantity in reduction.quantities.items():
        groups = quantity.across and quantity.across.groups
        if not groups or len(groups.keys) < 2 or groups.sizes.max() < 2:
            continue
        for key, part in reduction.needed_for([name]).quantities.items():
            sources = (component.source for component in part.components)
            errors = [x.error for x in sources if not x.systematic and x.reach and x.reach.is_each_row]
            is_copied = errors and part.column and groups.agree_on(part.values)
            if is_copied and len(np.unique(part.values[groups.firsts])) > 1:
                yield notice(
                    "copied-reading",
                    "{names} {names:is|are} the same in all the rows of each {group}, but the "
                    "{errors:error|errors} {errors} {errors:is|are} drawn anew in each row. If it was read once, "
                    'add per = "{group}" to the error.',
                    names=[key],
                    errors=[f"'{errors[0]}'"],
                    group=groups.name,
                )
