"""The constants of [curves] as inputs of this study, with the errors that they had in their own.

An error of a source is fixed once its runs are taken, so here every one of them is systematic.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uq.exceptions import InputError, listing, located, unknown
from uq.experiment.functions._supplied import Supplied
from uq.formulas._dimensions import Kind
from uq.formulas._tree import Number
from uq.notices._notice import Notice, notice
from uq.propagation._model import ErrorComponent, Quantity
from uq.propagation._scale import LOGARITHMIC
from uq.propagation._sources import Source
from uq.regression._conditions import Ranges
from uq.regression._curve import Curve
from uq.regression._least_squares import triangular_factor
from uq.regression._stored import StoredError, read_curve, read_errors, read_ranges
from uq.units._unit import Unit

_OWN = "calibration"  # in a budget, the input of a curve's own scatter


class FoundFit(NamedTuple):
    """What a [curves] entry names."""

    source: Hashable  # the same for all the fits of one study, results file or experiment
    fit: Hashable  # tells this group's fit from the others of its source
    record: Mapping[str, Any]  # the group, in the JSON format


@dataclass(frozen=True)
class StoredCurve:
    name: str
    found: FoundFit
    curve: Curve
    ranges: Ranges
    values: Mapping[str, float]
    multipliers: Sequence[str]
    errors: Sequence[StoredError]
    table: int  # tells apart the runs of a source's included studies
    same_errors: Sequence[str]

    @staticmethod
    def read(name: str, found: FoundFit, same_errors: Sequence[str]) -> StoredCurve:
        record = found.record
        if "curve" not in record:
            raise InputError(f"that fit has no result: {record.get('error')}")
        stored, ranges, errors = record["curve"], read_ranges(record["ranges"]), read_errors(record)
        if same_errors and "errors" not in stored:
            raise InputError(
                "same_errors: these results were stored without the names of their errors; run their study again"
            )
        for error in same_errors:
            if error not in (known := dict.fromkeys(x.error for x in errors if x.kind != "fitted")):
                with located("same_errors"):
                    raise unknown("error of that fit", error, known)
        with located("its formula"):
            curve = read_curve(stored, ranges, {})
        values = {key: float(record["parameters"][key]["value"]) for key in stored["factor"]}
        fixed = {key: float(record["parameters"][key]["value"]) for key in curve.free if key not in values}
        curve = replace(curve, fixed={**curve.fixed, **fixed})
        more = stored.get("multipliers", ()), errors, stored.get("table", 0), same_errors
        return StoredCurve(name, found, curve, ranges, values, *more)


Use = tuple[StoredCurve, StoredError]


def _fit_of(curve: StoredCurve, error: StoredError) -> Hashable:
    """A curve that was stored without the names of its errors is independent of every other."""
    return curve.found.fit if error.error else curve.name


def _identity(curve: StoredCurve, error: StoredError) -> Hashable:
    """The same for two curves that have this error in common."""
    if not (error.is_drawn_once or error.draws):
        return _fit_of(curve, error), error.label, error.part
    is_instrument = error.kind == "systematic" and not error.part
    return curve.found.source, None if is_instrument else curve.table, error.label, error.part, error.kind


def supplied_by(
    curves: Sequence[StoredCurve], declared: Mapping[str, bool], sources_of: Callable[[str], Sequence[Source]]
) -> tuple[list[Supplied], list[Notice]]:
    """`declared` has this study's errors, and whether each can be one with a curve's. If so, it has `sources_of`."""
    curves = _with_plain_origins(curves)
    uses: dict[Hashable, list[Use]] = defaultdict(list)
    for curve in curves:
        for error in curve.errors:
            uses[_identity(curve, error)].append((curve, error))
    same = dict.fromkeys(name for curve in curves for name in curve.same_errors)
    sources = _sources(uses, declared)
    for name in same:
        with located(f"curves.{next(x.name for x in curves if name in x.same_errors)}: same_errors"):
            errors = [x for curve in curves for x in curve.errors if x.error == name]
            if not (declared.get(name, True) and all(x.is_drawn_once and not x.correlated for x in errors)):
                raise InputError(
                    f"'{name}' must be systematic wherever it stands, with no `per`, and not in [[correlated]]"
                )
            sources |= _made_one(name, uses, sources, sources_of(name) if name in declared else ())
    components: dict[tuple[str, str], list[ErrorComponent]] = defaultdict(list)
    for key, some in uses.items():
        for place, component in _components(sources[key], some):
            components[place].append(component)
    found = []
    for x in curves:
        quantities = {
            key: Quantity(
                Unit(),
                Kind(),
                np.float64(value),
                components=tuple(components[x.name, key]),
                scale=LOGARITHMIC if key in x.multipliers else None,
            )
            for key, value in x.values.items()
        }
        ranges = {name: (Number(low), Number(high)) for name, (low, high) in x.ranges.items()}
        found.append(Supplied(x.name, quantities, (), x.curve, ranges))
    return found, list(_taken_as_independent(uses, declared, same))


def _with_plain_origins(curves: Sequence[StoredCurve]) -> list[StoredCurve]:
    """Each source and fit goes by its first curve's name, as Monte Carlo's draws must not depend on a path."""
    first: dict[Hashable, str] = {}

    def renamed(found: FoundFit, name: str) -> FoundFit:
        return FoundFit(first.setdefault(found[:1], name), first.setdefault(found[:2], name), found.record)

    return [replace(x, found=renamed(x.found, x.name)) for x in curves]


def _sources(
    uses: Mapping[Hashable, Sequence[Use]], declared: Mapping[str, object]
) -> dict[Hashable, Source]:
    """In a budget a declared error keeps its name, and is on the curves that have it."""
    sources: dict[Hashable, Source] = {}
    taken: dict[Hashable, int] = defaultdict(int)
    for key, some in uses.items():
        curve, error = some[0]
        names = ", ".join(dict.fromkeys(x.name for x, _ in some))
        label = (names, _OWN) if error.kind == "fitted" else (error.error, names)
        if error.kind != "fitted" and error.error in declared:  # a plan knows errors by their names alone
            label = f"{error.error} of {names}", names
        fit = _fit_of(curve, error)
        sources[key] = Source(
            *label,
            True,
            taken[label] or None,
            min(x.dof or math.inf for _, x in some),
            error.distribution,
            pool=(fit if error.kind == "fitted" else curve.found.source, error.dof_shared),
            scatter_of=fit if error.role == "scatter" else None,
            declared_in=fit if error.role == "declared" else None,
        )
        taken[label] += 1
    drawn_once = {
        (curve.found.source, *error.label): sources[key].name
        for key, ((curve, error), *_) in uses.items()
        if error.is_drawn_once
    }
    for key, ((curve, error), *_) in uses.items():
        others = ((drawn_once.get((curve.found.source, name, on)), r) for name, on, r in error.correlated)
        sources[key] = replace(sources[key], partners={name: r for name, r in others if name})
    return sources


def _made_one(
    name: str,
    uses: Mapping[Hashable, Sequence[Use]],
    sources: Mapping[Hashable, Source],
    declared: Sequence[Source],
) -> dict[Hashable, Source]:
    """One source for an error of this name, wherever it stands. One on several inputs is matched input by input."""
    stored = {key: some[0] for key, some in uses.items() if some[0][1].error == name}
    owners = [curve.found.source for curve, _ in stored.values()] + [None] * len(declared)
    by_input = len(set(owners)) < len(owners)
    alike: dict[str, list[Hashable]] = defaultdict(list)
    for key, (_, error) in stored.items():
        alike[error.input if by_input else ""].append(key)
    own = {source.input if by_input else "": source for source in declared}
    if all(len(keys) == 1 and on not in own for on, keys in alike.items()):
        if len(set(owners)) == 1:
            raise InputError(f"neither this study nor another source has an error named '{name}'")
        inputs = listing(list(dict.fromkeys([*alike, *own])))
        raise InputError(
            f"'{name}' stands for several errors ({inputs}), and no two are on inputs of one name; "
            "give the instrument that is the same an error of its own"
        )
    found: dict[Hashable, Source] = {}
    for on, keys in alike.items():
        names = ", ".join(dict.fromkeys(curve.name for key in keys for curve, _ in uses[key]))
        source = own.get(on) or replace(sources[keys[0]], error=name, input=names, part=on or None)
        found |= dict.fromkeys(keys, source)
    return found


def _components(source: Source, uses: Sequence[Use]) -> Iterator[tuple[tuple[str, str], ErrorComponent]]:
    """Each with its curve and constant. Many draws become no more independent parts than there are constants."""
    if uses[0][1].is_drawn_once:
        for curve, error in uses:
            yield from (
                ((curve.name, k), ErrorComponent(source, float(x[0]))) for k, x in error.effects.items()
            )
        return
    for count, some in enumerate(_overlapping(uses)):
        columns = {draw: i for i, draw in enumerate(dict.fromkeys(x for _, e in some for x in _draws(e)))}
        places = [(curve.name, key) for curve, error in some for key in error.effects]
        matrix = np.zeros((len(places), len(columns)))
        for row, (error, effects) in enumerate((e, x) for _, e in some for x in e.effects.values()):
            np.add.at(matrix[row], [columns[draw] for draw in _draws(error)], effects)
        for column, sizes in enumerate(triangular_factor(matrix.T)):
            part = replace(source, part=(source.part, count, column))
            yield from (
                (at, ErrorComponent(part, float(x))) for at, x in zip(places, sizes, strict=True) if x
            )


def _draws(error: StoredError) -> Sequence[Hashable]:
    return error.draws or range(len(next(iter(error.effects.values()))))


def _overlapping(uses: Sequence[Use]) -> list[list[Use]]:
    """The sets of curves that have draws in common, directly or through others."""
    sets: list[tuple[set[Hashable], list[Use]]] = []
    for use in uses:
        draws, members = set(_draws(use[1])), [use]
        for other in [x for x in sets if not draws.isdisjoint(x[0])]:
            sets = [x for x in sets if x is not other]
            draws, members = draws | other[0], other[1] + members
        sets.append((draws, members))
    return [members for _, members in sets]


def _taken_as_independent(
    uses: Mapping[Hashable, Sequence[Use]], declared: Mapping[str, bool], same: Mapping[str, None]
) -> Iterator[Notice]:
    owners: dict[str, dict[Hashable, str]] = defaultdict(dict)
    nameless: dict[Hashable, list[str]] = defaultdict(list)
    for curve, error in (use for some in uses.values() for use in some):
        if error.is_drawn_once and error.error not in same:
            owners[error.error].setdefault(curve.found.source, curve.name)
        elif not error.error and any(x["u_systematic"] for x in curve.found.record["parameters"].values()):
            nameless[curve.found.source].append(curve.name)
    for name, curves in owners.items():
        if len(places := [*curves.values(), *["this study"] * declared.get(name, False)]) > 1:
            yield notice(
                "curves-independent",
                "The errors named '{name}' in {places} are taken as independent. If they are one instrument's, "
                'add same_errors = ["{name}"] to the curve.',
                name=name,
                places=places,
            )
    for names in nameless.values():
        if len(names) > 1:
            yield notice(
                "curves-independent",
                "The curves {names} are taken as independent, since their results were stored without the names of "
                "their errors. Run their study again, and they will share its systematic errors.",
                names=names,
            )
