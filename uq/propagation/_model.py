"""The measurement model: readings, the errors on them, and the equations that use them."""

from __future__ import annotations

import functools
import graphlib
import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uq._uncertain import Index, Numbers, Uncertain, pick, plain, terms_of
from uq.exceptions import InputError, listing
from uq.formulas._dimensions import Kind
from uq.formulas._evaluate import Scope
from uq.formulas._function import Function, called_in
from uq.formulas._tree import Call, Node, names_in
from uq.notices._notice import Notice, affecting, merged, with_runs
from uq.propagation._across import Across
from uq.propagation._reach import Groups, Reach
from uq.propagation._scale import Scale
from uq.propagation._sources import Source, Terms
from uq.units._unit import Unit

RunId = Hashable  # a number, a word or a time, as the table has it
Held = dict[Call, dict[str, Any]]


@dataclass(frozen=True)
class Tolerance:
    """A size that follows the reading as a datasheet's does: the greatest of some sums a + b |reading − zero|."""

    sums: tuple[tuple[Numbers, Numbers, Numbers], ...]  # a in SI; b above the zero; b below it
    zero: Numbers = 0.0

    def take(self, index: Index) -> Tolerance:
        sums = tuple((pick(a, index), pick(b, index), pick(c, index)) for a, b, c in self.sums)
        return Tolerance(sums, pick(self.zero, index))

    def at(self, value: Numbers) -> Numbers:
        distance = value - self.zero
        return functools.reduce(
            np.maximum, (a + np.maximum(b * distance, -c * distance) for a, b, c in self.sums)
        )


@dataclass(frozen=True)
class ErrorComponent:
    """How far one standard deviation of a source moves a quantity, in SI."""

    source: Source
    absolute: Numbers = 0.0
    relative: Numbers | None = None  # of the reading, which is counted from its unit's zero
    tolerance: Tolerance | None = None  # if given, `absolute` is a fraction of it

    def at(self, value: Numbers, unit: Unit) -> Numbers:
        if self.relative is None:
            return self.absolute * self.tolerance.at(value) if self.tolerance else self.absolute
        return self.relative * (value - unit.offset if unit.offset else value)

    @property
    def size(self) -> Numbers:
        """Whichever of the two is stated; NaN where it is unknown."""
        return self.absolute if self.relative is None else self.relative

    def take(self, index: Index) -> ErrorComponent:
        return ErrorComponent(
            self.source.take(index),
            pick(self.absolute, index),
            pick(self.relative, index),
            self.tolerance and self.tolerance.take(index),
        )


class Scattered(NamedTuple):
    """Of a fit's constants, if its runs scatter beyond their declared errors."""

    fit: str
    xs: frozenset[str]  # the quantities behind its variables, of which the curve alone is a function
    runs_each: (
        float  # runs for each constant: about one run's scatter over its effect on the curve, in variance
    )
    cure: str


@dataclass(frozen=True)
class History:
    """What there is to say of an input that was worked out from other rows, or by an earlier analysis."""

    causes: Any = None  # a `Cause` for each row with no value or no uncertainty, or else None
    remarks: tuple[Notice, ...] = ()  # from the functions that it calls
    doubts: tuple[Notice, ...] = ()  # on whether first order holds
    assumed: tuple[str, np.ndarray] | None = None  # a power law that it rests on, and its x in all the rows
    scattered: Scattered | None = None


@dataclass(frozen=True)
class Quantity:
    """An input (SI `values`, one for all runs or one each) or an equation (`tree`), with its errors."""

    unit: Unit
    kind: Kind
    values: Any = None
    tree: Node | None = None
    components: tuple[ErrorComponent, ...] = ()
    column: str | None = None
    across: Across | None = None  # applied to the tree's value
    groups: Groups | None = None  # if it is one value for each of these, by the way it is made
    history: History | None = None
    scale: Scale | None = None  # of a fitted result that is not drawn as it stands
    written: str = ""  # its formula, if the user gave it no name

    def take(self, index: Any) -> Quantity:
        history = self.history
        return Quantity(
            self.unit,
            self.kind,
            pick(self.values, index),
            self.tree,
            tuple(component.take(index) for component in self.components),
            self.column,
            self.across and self.across.take(index),
            history=history and replace(history, causes=pick(history.causes, index)),
            scale=self.scale and self.scale.take(index),
            written=self.written,
        )


def as_input(column: Uncertain, unit: Unit, kind: Kind, history: History) -> Quantity:
    """A result in SI, as an input with its errors intact."""
    components = tuple(ErrorComponent(source, term) for source, term in column.terms.items())
    return Quantity(unit, kind, column.value, components=components, history=history)


def held_in(held: Held, index: Index) -> Held:
    return {call: {key: pick(x, index) for key, x in kept.items()} for call, kept in held.items()}


def dependency_order(needs: Mapping[str, Iterable[str]]) -> list[str]:
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(reversed(error.args[1]))
        raise InputError(
            f"the equations form a cycle: {cycle}; one of them must be an input, or be solved for in a study, as in "
            'x = { solve = "x = cos(x)", start = 1 }'
        ) from None


@dataclass(frozen=True)
class Model:
    runs: np.ndarray
    quantities: Mapping[str, Quantity]  # each after those it needs
    functions: Mapping[str, Function]
    each_row: Reach  # whose index has the runs' positions in the whole table
    # Of the whole table, and with its totals and means still equations, where this one has them as inputs.
    whole: Model | None = None
    noun: str = "run"  # what a row is, such as "day"; empty if the one row stands for the whole table

    @property
    def positions(self) -> np.ndarray:
        return np.asarray(self.each_row.index)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a column."""
        return self.runs.shape

    def about(self, rows: Index, said: Notice) -> Notice:
        """The notice, as one that concerns these rows."""
        return with_runs(said, self.runs[rows], self.noun) if self.noun else said

    def in_rows(self, mask: np.ndarray) -> str:
        """' in runs 3, 7' or ' in day 2', for an error's message; nothing for the whole table."""
        ids = np.broadcast_to(self.runs, mask.shape)[mask]
        return f" in {self.noun}{'s' * (len(ids) > 1)} {listing(ids)}" if self.noun else ""

    def written(self, name: str) -> str:
        """What the user calls a quantity."""
        return self.quantities[name].written or name

    def dependents(self, names: Iterable[str]) -> dict[str, list[str]]:
        """For each quantity, those of these names that need it."""
        found: dict[str, list[str]] = {name: [] for name in self.quantities}
        for name in names:
            for part in self.only([name]).quantities:
                found[part].append(name)
        return found

    def only(self, names: Iterable[str]) -> Model:
        """The part of the model that these names need."""
        wanted = set(names)
        for name, quantity in reversed(list(self.quantities.items())):
            if name in wanted and quantity.tree:
                wanted.update(names_in(quantity.tree))
        return replace(self, quantities={k: q for k, q in self.quantities.items() if k in wanted})

    def take(self, index: Index) -> Model:
        """Some of the runs; a single index leaves scalars."""
        quantities = {name: quantity.take(index) for name, quantity in self.quantities.items()}
        runs, rows = (np.atleast_1d(x[index]) for x in (self.runs, self.positions))
        return Model(
            runs, quantities, self.functions, Reach(self.each_row.groups, rows), self.whole, self.noun
        )

    def scaled(self, sizes: Mapping[str, float], where: Callable[[Quantity, Source], bool]) -> Model:
        """With errors, by name, so many times as large."""

        def change(quantity: Quantity, own: ErrorComponent) -> ErrorComponent:
            factor = sizes.get(own.source.error, 1) if where(quantity, own.source) else 1
            return replace(
                own,
                absolute=own.absolute * factor,
                relative=None if own.relative is None else own.relative * factor,
            )

        return replace(
            self,
            quantities={
                name: replace(x, components=tuple(change(x, own) for own in x.components))
                for name, x in self.quantities.items()
            },
        )

    def copies(self, count: int) -> Model:
        """The table so many times over, end to end, to be evaluated with draws. Totals stay within each copy."""
        index = np.tile(np.arange(len(self.runs)), count)
        quantities = {
            name: replace(replace(x, across=None).take(index), across=x.across)
            for name, x in self.quantities.items()
        }
        return Model(
            self.runs[index], quantities, self.functions, Reach(self.each_row.groups, self.positions[index])
        )

    @property
    def sources(self) -> list[Source]:
        return list(
            dict.fromkeys(component.source for q in self.quantities.values() for component in q.components)
        )

    @property
    def called(self) -> dict[str, Function]:
        return called_in((q.tree for q in self.quantities.values() if q.tree), self.functions)

    @property
    def mixes_runs(self) -> bool:
        return any(function.mixes_runs for function in self.called.values())

    def evaluate(
        self, draws: Terms | None = None, derivatives: bool = False, held: Held | None = None
    ) -> Scope:
        """Every quantity, with each source moved by its draw.

        With `derivatives`, values are `Uncertain`, keyed by the names of the quantities that have errors.
        `held` comes from an evaluation at the readings.
        """
        scope = Scope({}, self.functions, dict(held or {}), remarks=None if draws else [])
        with np.errstate(all="ignore"):
            for name, quantity in self.quantities.items():
                try:
                    value = reading = scope.evaluate(quantity.tree) if quantity.tree else quantity.values
                except InputError as error:  # such as an unknown fluid, which may come from a column
                    raise InputError(f"in {self.written(name)}, {error}") from error.__cause__
                if scope.remarks:
                    scope.callers += [name] * (len(scope.remarks) - len(scope.callers))
                if quantity.across:
                    value = reading = quantity.across(value, len(self.runs))
                for component in quantity.components:
                    if draws and component.source in draws:
                        value = value + component.at(plain(reading), quantity.unit) * draws[component.source]
                if draws and quantity.scale and value is not reading:
                    value = quantity.scale.moved(reading, value - reading)
                if derivatives and quantity.components:
                    value = Uncertain(plain(value), terms_of(value) | {name: 1.0})
                scope.values[name] = value
        return scope

    def columns(self, names: Iterable[str], draws: Terms | None = None) -> dict[str, Any]:
        """These quantities as uncertain columns, or as text, with each source moved by its draw."""
        scope = self.evaluate(draws, derivatives=True, held=self.evaluate().held if draws else None)
        return {
            name: scope.values[name] if self.quantities[name].kind.text else self.column(scope, name)
            for name in names
        }

    def column(self, scope: Scope, name: str) -> Uncertain:
        """A quantity's derivatives, turned into the effect of each error."""
        value = scope.values[name]
        terms: dict[Source, Any] = {}
        with np.errstate(all="ignore"):
            for via, slope in terms_of(value).items():
                quantity = self.quantities[via]
                for component in quantity.components:
                    size = component.at(plain(scope.values[via]), quantity.unit)
                    term = slope * size
                    if np.isnan(np.sum(term)):
                        # Neither an infinite slope without an error nor an empty cell that `where` passed
                        # over has any effect.
                        unused = (slope == 0) & np.isnan(plain(scope.values[via]))
                        term = np.where((size == 0) | unused, 0.0, term)
                    terms[component.source] = (
                        terms[component.source] + term if component.source in terms else term
                    )
        return Uncertain(np.broadcast_to(plain(value), self.runs.shape), terms)

    def remarks(self, scope: Scope, outputs: Sequence[str] = ()) -> list[Notice]:
        """The functions' notices, as of a correlation outside its range, each with the `outputs` that it affects."""
        earlier = [(x, name) for name, q in self.quantities.items() if q.history for x in q.history.remarks]
        needed_by = self.dependents(outputs if earlier or scope.remarks else ())
        found = [affecting(said, map(self.written, needed_by[name])) for said, name in earlier]
        for (said, mask), name in itertools.zip_longest(scope.remarks or (), scope.callers):
            affected = needed_by.get(name, [])
            if affected:  # a run with no result has a notice of its own
                mask = mask & functools.reduce(
                    np.logical_or, (np.isfinite(plain(scope.values[x])) for x in affected)
                )
            if (rows := np.broadcast_to(mask, self.shape)).any():
                found.append(self.about(rows, affecting(said, map(self.written, affected))))
        return merged(found)
