"""`total`, `average`, `cumulative`, `first` and `last` in a formula, each call as a quantity of its own."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from uq.exceptions import InputError
from uq.experiment._levels import level_of, noun_of
from uq.experiment._reduction import Reduction
from uq.experiment.equations._calls import argument, check_keywords, is_true, part, row_name, rows_of, skipped
from uq.experiment.runs._runs import Runs
from uq.experiment.runs._where import is_among
from uq.formulas._tree import Call, Name, Node, Number
from uq.notices._notice import Notice, notice
from uq.propagation._across import Across
from uq.propagation._model import Quantity, RunId
from uq.propagation._reach import Groups
from uq.units._unit import si_unit

_KEYWORDS = {
    "average": ["scatter", "weights", "skip_missing"],
    "first": ["skip_missing"],
    "last": ["skip_missing"],
}


def define_across(reduction: Reduction, name: str, call: Call) -> None:
    keys = check_keywords(call, ["by", "where", *_KEYWORDS.get(call.function, ())])
    if len(call.args) != 1:
        raise InputError(
            f"{call.function} takes one quantity, as in {call.function}(x, by=run, where=flow > 0). Within a row, "
            "write a + b or mean(a, b)"
        )
    of = argument(reduction, call.args[0], is_summed=True)
    weights = [argument(reduction, keys["weights"])] if "weights" in keys else []
    groups, counted = rows_of(reduction, name, call, [of, *weights])
    inner = level_of(reduction, of)
    if inner and weights and not inner.agree_on(reduction.values(Name(weights[0]))):
        inner = None
    repeats = (inner or reduction.groups([])) if is_true(call, "scatter") else None
    is_counted = inner and any(_uses_row_count(reduction, x, inner) for x in (of, *weights))
    if inner and call.function == "average" and not is_counted:
        counted = _once_each(reduction, name, inner, groups, counted)
    across = Across(call.function, groups, counted, repeats)
    kind, unit = reduction.quantities[of].kind, reduction.quantities[of].unit
    if call.function in ("total", "cumulative"):
        reduction.warnings += _doubts(reduction, name, across, inner)
        if kind.level:  # a sum of temperatures is no temperature
            kind, unit = replace(kind, level=math.nan), si_unit(kind.dimension)
    if weights:
        reduction.quantities[name] = Quantity(
            unit, kind, tree=_weighted(reduction, name, of, weights[0], across)
        )
    else:
        reduction.quantities[name] = Quantity(unit, kind, tree=Name(of), across=across, groups=across.level)


def _weighted(reduction: Reduction, name: str, of: str, weights: str, across: Across) -> Call:
    """As a ratio of two means, since weights such as flows or areas have errors too."""
    if (negative := (reduction.values(Name(weights)) < 0) & (across.counted != 0)).any():
        raise InputError(
            f"in {name}, the weight of {row_name(reduction, int(negative.argmax()))} is negative"
        )
    weighted = part(reduction, name, "weighted", Call("*", (Name(of), Name(weights))), across)
    return Call("/", (weighted, part(reduction, name, "weight", Name(weights), across)))


def define_mean(reduction: Reduction, name: str, call: Call) -> None:
    """Within each row, of those arguments that have a value."""
    check_keywords(call, ["skip_missing"])
    tree: Node = Call("mean", call.args)
    reduction.define(name, tree)
    if not is_true(call, "skip_missing"):
        return
    names, own = [argument(reduction, x) for x in call.args], reduction.quantities.pop(name)
    lacking = np.array([np.isnan(reduction.values(Name(x))) for x in names])
    lacking[:, lacking.all(axis=0)] = False  # so that the row's empty cells are named
    shares, terms = ~lacking / (~lacking).sum(axis=0), []
    for j, x in enumerate(names):
        share = part(reduction, name, f"share {j}", shares[j])
        terms.append(Call("where", (share, Call("*", (share, Name(x))), Number(0.0))))
        reduction.notes += [skipped(reduction, name, x, lacking[j])] if lacking[j].any() else []
    reduction.quantities[name] = replace(own, tree=functools.reduce(lambda a, b: Call("+", (a, b)), terms))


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
        for key, used in reduction.needed_for([name]).quantities.items():
            sources = (component.source for component in used.components)
            errors = [x.error for x in sources if not x.systematic and x.reach and x.reach.is_each_row]
            is_copied = errors and used.column and groups.agree_on(used.values)
            if is_copied and len(np.unique(used.values[groups.firsts])) > 1:
                yield notice(
                    "copied-reading",
                    "{names} {names:is|are} the same in all the rows of each {group}, but the "
                    "{errors:error|errors} {errors} {errors:is|are} drawn anew in each row. If it was read once, "
                    'add per = "{group}" to the error.',
                    names=[key],
                    errors=[f"'{errors[0]}'"],
                    group=groups.name,
                )
