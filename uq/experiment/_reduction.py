"""The data reduction: a study's named quantities, and the columns of the data that their formulas mention."""

from __future__ import annotations

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uq._round_off import without_round_off
from uq.exceptions import InputError, located, unknown
from uq.experiment import _doubts
from uq.experiment._inputs import read_input, typical
from uq.experiment._keys import InputSpec
from uq.experiment._plain_numbers import other_units, unit_of_xs, with_table_units
from uq.experiment._temperatures import summed_formulas, without_zero
from uq.experiment._use import Use
from uq.experiment.functions._library import Library, quantity_in
from uq.experiment.runs._ids import groups_of
from uq.experiment.runs._runs import Runs
from uq.experiment.runs._sampling import ROUNDING, sample_scatter
from uq.formulas._dimensions import COLDEST, Checker, Kind
from uq.formulas._evaluate import CONSTANTS
from uq.formulas._habits import unknown_name
from uq.formulas._rotation import RotationCheck
from uq.formulas._tree import Name, Node, Text, names_in, parse
from uq.notices._notice import Notice, affecting, notice
from uq.propagation._model import ErrorComponent, Model, Quantity
from uq.propagation._reach import Groups, Reach
from uq.propagation._settle import REPEATS, settle
from uq.propagation._sources import Fitted
from uq.propagation._ufloats import from_ufloats
from uq.units._unit import TEMPERATURE, Rotation, Unit, parse_quantity, parse_unit

_GAUGE = " (gauge)"
ALL = "all"  # the name and the key of the one group of all rows


class Withheld(Exception):
    """An analysis asks for an equation that was left out, since it waits for an earlier result."""


def gauge_name(name: str) -> str:
    """What a gauge's own reading is called, since `name` is the absolute pressure."""
    return name + _GAUGE


@dataclass
class Reduction:
    runs: Runs | None
    library: Library
    quantities: dict[str, Quantity] = field(default_factory=dict)  # each after those it needs
    ufloats: dict[str, Any] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)  # on what was done as stated, but might surprise
    declared: frozenset[str] = frozenset()  # the names of the inputs and equations
    rounded: set[str] = field(default_factory=set)  # the quantities whose resolution is stated
    sizes: Mapping[str, float] = field(default_factory=dict)  # factors on errors, by name, for a plan
    stated: frozenset[str] = frozenset()  # the errors that are given their factors as they are added
    token: str = ""  # tells these runs from those of any other experiment
    # Defines a total, a mean or an earlier result when a formula names it. It returns whether the name was one.
    provide: Callable[[Reduction, str], bool] | None = None
    withheld: frozenset[str] = frozenset()  # equations that wait for an earlier result
    aliases: Mapping[str, str] = field(default_factory=dict)  # the input for each property in an error's `on`
    use: Use = field(default_factory=Use)  # see `Rig.for_analysis`
    _groups: dict[Hashable, Groups] = field(default_factory=dict)

    def copy(self) -> Reduction:
        """For one analysis to add its own quantities to. Warnings stay shared."""
        return replace(self, quantities=dict(self.quantities), ufloats=dict(self.ufloats))

    @property
    def ids(self) -> np.ndarray:
        if self.runs:
            return self.runs.ids
        counts = {name: len(q.values) for name, q in self.quantities.items() if np.ndim(q.values)}
        if len(set(counts.values())) > 1:
            raise InputError(f"the inputs have different numbers of values: {counts}")
        return np.arange(1, max(counts.values(), default=1) + 1)

    def add_input(self, name: str, spec: InputSpec) -> None:
        """A gauge pressure is added under its `gauge_name`; an equation must then give the absolute one."""
        quantity, ufloats = read_input(name, spec, self.runs, self.warnings)
        if quantity.unit.doubt:
            self.warnings.append(affecting(quantity.unit.doubt, [name]))
        if quantity.unit.gauge and spec.ambient is None:
            raise InputError(
                f"{quantity.unit.text} needs a stated ambient pressure in [inputs], such as "
                'ambient = "101.3 kPa" or an input\'s name; for a pressure difference, ambient = 0'
            )
        if spec.ambient is not None and not quantity.unit.gauge:
            raise InputError("ambient is only for a gauge pressure, such as psig")
        self.warnings += _doubts.of_reading(name, quantity, self.runs)
        runs, column = self.runs, None if quantity.kind.text else quantity.column
        if runs and column and runs.is_stamped(column) and (zero := runs.clocks.of(column).zero):
            self.notes.append(
                notice("time-origin", "{names} {names:counts|count} from {zero}.", names=[name], zero=zero)
            )
        key = gauge_name(name) if quantity.unit.gauge else name
        self.quantities[key] = quantity
        if ufloats is not None:
            self.ufloats[key] = ufloats

    def reading(self, name: str) -> str:
        """The quantity that an instrument's error on `name` moves."""
        return gauge_name(name) if gauge_name(name) in self.quantities else name

    def resolve(self, text: str) -> str:
        """The quantity of this name, or else the one that reads the column with this header."""
        if self._has(text):
            return text
        if not (self.runs and (column := self.runs.table.find(text))):
            raise self._unknown(text)
        # A column has one set of errors, under whichever name it is asked for.
        if owner := self.owner(column):
            return owner
        return self._add_column(self.new_name(text if text.isidentifier() else column, column=column), column)

    def need(self, names: Iterable[str]) -> None:
        """Make inputs of the columns that a formula's names stand for, where nothing else has those names."""
        for name in names:
            if self._has(name):
                continue
            if name in CONSTANTS:
                if self.runs and name in self.runs.table.frame and self.owner(name) in (None, f"{name}_"):
                    raise InputError(
                        f"'{name}' is both a constant and a column; give the column another name in "
                        f'[inputs], as in {name}_read = {{ column = "{name}" }}'
                    )
                continue
            if not (self.runs and (column := self.runs.table.find(name))):
                raise self._unknown(name)
            if owner := self.owner(column):
                raise InputError(f"unknown name '{name}'; the column '{column}' is the input '{owner}'")
            # Letter case tells symbols apart: t is not T, nor q Q.
            if name.casefold() == column.casefold() and name != column:
                if len(name) == 1:
                    raise self._unknown(name)
                self.warnings.append(_doubts.of_letter_case(name, column))
            self._add_column(name, column)

    def _has(self, name: str) -> bool:
        if name in self.withheld:
            raise Withheld(name)
        return name in self.quantities or bool(self.provide and self.provide(self, name))

    def _add_column(self, name: str, column: str) -> str:
        with located(f"column '{column}'"):
            self.add_input(name, InputSpec(column=column))
        return name

    def _unknown(self, name: str) -> InputError:
        if self.runs and name in self.runs.unfolded:
            owner = self.runs.unfolded[name]
            return InputError(f"the column '{name}' is one of the stations of {owner}; use that")
        known = [*self.quantities, *sorted(self.declared), *(self.runs.table.frame if self.runs else ())]
        return unknown_name(name, dict.fromkeys(key.removesuffix(_GAUGE) for key in known))

    def owner(self, column: str) -> str | None:
        return next((k.removesuffix(_GAUGE) for k, q in self.quantities.items() if q.column == column), None)

    def tree(self, formula: str) -> Node:
        """A formula's tree. A column's header, spaces and all, also counts as a formula."""
        if not self._has(formula) and self.runs and self.runs.table.find(formula):
            return Name(self.resolve(formula))
        if self.runs and formula.isidentifier() and formula not in {*self.quantities, *CONSTANTS}:
            if formula in self.runs.unfolded:
                raise self._unknown(formula)
            with located(self.runs.table.source):
                raise unknown(
                    "name or column", formula, dict.fromkeys([*self.quantities, *self.runs.table.frame])
                )
        return self.library.expand(parse(formula))

    def amount(self, text: str, unit: str = "") -> Node:
        """'101.3 kPa', a bare number in `unit`, or a formula."""
        try:
            number, own = parse_quantity(text)
        except InputError:
            return self.library.expand(parse(text))
        return quantity_in(parse(repr(number)), own.text or unit)

    def word(self, text: str) -> Node:
        """A text input's name, or else the word itself."""
        known = self._has(text) or (self.runs and text in self.runs.table.frame)
        return self.tree(text) if known else Text(text.strip("'\""))

    def new_name(self, wanted: str, taken: Container[str] = (), column: str | None = None) -> str:
        """A plain word like `wanted` that hides no quantity, constant or column, other than this `column`."""
        name = re.sub(r"\W+", "_", wanted).strip("_")
        name = name if name.isidentifier() else f"_{name}"

        def hides(name: str) -> bool:
            return self.runs is not None and name in self.runs.table.frame and name != column

        while name in self.quantities or name in taken or name in CONSTANTS or hides(name):
            name += "_"
        return name

    def kind(self, tree: Node, own: Mapping[str, Kind] | None = None, is_summed: bool = False) -> Kind:
        """What a tree gives. `own` has the names in it that are not the model's.

        One that `is_summed` is the argument of a total or mean, and is judged with the formula that has this.
        """
        checker = self._checker(tree, own)
        kind = checker.kind(tree)
        self.warnings += checker.warnings
        if not is_summed and (products := [*checker.products, *self._summed_products(tree)]):
            found = None if own else without_zero(tree, self.quantities, self._kind_alone, self.values)
            kind = found or kind
            self.warnings += [] if found else products
        self.warnings += _doubts.of_lone_arguments(
            tree, len(self.ids), bool(self.runs and self.runs.averaged)
        )
        if self.runs:
            self.warnings += _doubts.of_numbered_columns(tree, self.runs.table)
        return kind

    def _kind_alone(self, tree: Node) -> Kind:
        return self._checker(tree, None).kind(tree)

    def _summed_products(self, tree: Node) -> Iterator[Notice]:
        for part in summed_formulas(tree, self.quantities):
            (checker := self._checker(part, None)).kind(part)
            yield from checker.products

    def define(
        self, name: str, tree: Node, unit: str | None = None, written: str = "", is_summed: bool = False
    ) -> None:
        """`written` is for messages, if the name is not the user's own."""
        tree = self.in_own_units(tree, unit)
        kind = self.kind(tree, is_summed=is_summed)
        wanted = None if unit is None else parse_unit(unit)
        if unit is None and isinstance(tree, Name) and tree.name in self.quantities:
            wanted = self.quantities[tree.name].unit  # another name for a quantity keeps its unit
        if kind.dimension == TEMPERATURE and math.isnan(kind.level):
            kind = replace(kind, level=float(not typical(self.values(tree)) < COLDEST))
        shown = kind.unit(wanted)
        settled, rotation = self.settle_rotation(tree, wanted)
        if shown.doubt:
            self.warnings.append(affecting(shown.doubt, [name]))
        if not wanted and rotation.angle == 1 and shown.text == "1/s":
            shown = parse_unit("rad/s")
        if wanted and wanted.offset and not kind.is_reading:
            self.warnings += _doubts.of_temperature(name, kind, wanted, typical(self.values(tree)))
        self.quantities[name] = Quantity(
            shown, replace(kind, rotation=rotation), tree=settled, written=written
        )

    def in_own_units(self, tree: Node, unit: str | None = None) -> Node:
        def unit_of(name: str, xs: Node) -> str | None:
            self.need([name])
            if self.reading(name) != name or not (own := self.quantities.get(name)):
                return None
            if not (others := other_units(own, self.quantities, self.runs)):
                return own.unit.text
            found, doubts = unit_of_xs(name, xs, self.values(Name(name)), own.unit, others)
            self.warnings += doubts
            return found.text

        return with_table_units(tree, unit, unit_of)

    def settle_rotation(
        self, tree: Node, wanted: Unit | None, own: Mapping[str, Kind] | None = None
    ) -> tuple[Node, Rotation]:
        """For a tree that `kind` has checked."""
        check = RotationCheck(self._checker(tree, own).kind)
        found = check.settle(tree, wanted)
        self.warnings += check.warnings
        return found

    def _checker(self, tree: Node, own: Mapping[str, Kind] | None) -> Checker:
        names = [name for name in names_in(tree) if name not in (own or {})]
        self.need(names)
        kinds = {name: self.quantities[name].kind for name in names if name in self.quantities}
        size_of = None if own else lambda part: typical(self.values(part))
        return Checker(kinds | dict(own or {}), self.library.functions, size_of=size_of)

    def number(self, formula: str, taken: Container[str] = ()) -> str:
        """The name of a numeric quantity, defined now if `formula` is more than a name."""
        tree = self.tree(formula)
        if isinstance(tree, Name) and tree.name in self.quantities and tree.name not in taken:
            name = tree.name
        else:
            self.need(names_in(tree))  # first, or -x could take the name of x
            self.define(name := self.new_name(formula, taken), tree, written=formula)
        quantity = self.quantities[name]
        if quantity.kind.text:
            if self.runs and quantity.column:
                self.runs.numbers(quantity.column)  # names the cell
            raise InputError(f"{formula} is text where a number is needed")
        return name

    def cells(self, name: str) -> Any:
        """A column, or an input or equation in its own unit, for choosing and grouping runs."""
        quantity = self.quantities[name] if self._has(name) else None
        # A gauge pressure is chosen by its reading, as in the file.
        column = name if quantity is None else self.quantities[self.reading(name)].column
        if self.runs and column is not None:
            cells = self.runs.cells(column)
            return without_round_off(cells.to_numpy()) if cells.dtype == float else cells
        if quantity is None:
            raise self._unknown(name)
        values = self.values(Name(name))
        if quantity.kind.text:
            return values
        # Temperatures are worked out in kelvins, so a value near 0 °C has the round-off of 273.
        return without_round_off(
            quantity.unit.from_si(values), 1e3 * (quantity.unit.dimension == TEMPERATURE)
        )

    def values(self, tree: Node) -> np.ndarray:
        """A tree's SI value in each run."""
        scope = self.needed_for(names_in(tree)).evaluate()
        with np.errstate(all="ignore"):
            return np.broadcast_to(scope.evaluate(tree), self.ids.shape)

    def needed_for(self, names: Iterable[str]) -> Model:
        """These quantities and those that they need, as they were stated."""
        ids, each_row = self.ids, Reach.of(self.groups([]))
        noun = "run" if self.runs or len(ids) > 1 else ""
        model = Model(ids, self.quantities, self.library.functions, each_row, noun=noun).only(names)
        self.use.quantities |= model.quantities
        return model

    def model(self, names: Iterable[str], positions: np.ndarray | None = None) -> Model:
        """The model of these names in all runs or some, with the errors that came with the data."""
        model = self.needed_for(names)
        own: dict[str, list[ErrorComponent]] = defaultdict(list)
        for name, parts in from_ufloats(self.ufloats, model.each_row).items() if self.ufloats else ():
            own[name] += itertools.starmap(ErrorComponent, parts.items())
        if self.runs and self.runs.averaged:
            readers = self.columns_read(model.quantities)
            labels = {
                x: ", ".join(name.removesuffix(_GAUGE) for name in names) for x, names in readers.items()
            }
            for column, found in sample_scatter(self.runs, labels, Reach.of(self.each_run)).items():
                for name in readers[column]:
                    own[name] += (x for x in found if x.source.error != ROUNDING or name not in self.rounded)
        quantities = {
            name: replace(
                x,
                components=(
                    *x.components,
                    *(ErrorComponent(c.source, c.absolute * x.unit.scale) for c in own[name]),
                ),
            )
            if name in own
            else x
            for name, x in model.quantities.items()
        }
        model = replace(model, quantities=quantities)
        if sizes := {name: x for name, x in self.sizes.items() if name not in self.stated}:
            # An earlier fit had these sizes already, but for those of its own scatter.
            model = model.scaled(
                sizes, lambda quantity, source: not quantity.history or isinstance(source.part, Fitted)
            )
            model = settle(model).scaled(sizes, lambda _, source: source.error == REPEATS)
        else:
            model = settle(model)
        return model if positions is None or len(positions) == len(model.runs) else model.take(positions)

    def groups(self, by: Sequence[str]) -> Groups:
        """The rows that agree in these columns or quantities. With none, each row is a group."""
        if (key := tuple(by)) not in self._groups:
            self._groups[key] = (
                groups_of({name: self.cells(name) for name in by}, self.token)
                if by
                else Groups("", np.arange(len(ids := self.ids)), ids, self.token)
            )
        return self._groups[key]

    @property
    def all_rows(self) -> Groups:
        if ALL not in self._groups:
            self._groups[ALL] = Groups(
                ALL, np.zeros(len(self.ids), dtype=int), np.array([ALL], object), self.token
            )
        return self._groups[ALL]

    @property
    def each_run(self) -> Groups:
        """With stations a run is several rows."""
        if None not in self._groups:
            own = self.runs and self.runs.groups
            self._groups[None] = replace(own, table=self.token) if own else self.groups([])
        return self._groups[None]

    def columns_read(self, quantities: Mapping[str, Quantity]) -> dict[str, list[str]]:
        """The numeric columns of the data that these quantities read, each with the names that read it."""
        readers = defaultdict(list)
        for name, quantity in quantities.items():
            if self.runs and quantity.column in self.runs.table.frame and not quantity.kind.text:
                readers[str(quantity.column)].append(name)
        return readers
