"""Assembling a measurement model from inputs, equations and whatever columns they mention."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uq.exceptions import InputError, located, unknown
from uq.formulas._dimensions import COLDEST, Checker, Kind
from uq.formulas._evaluate import CONSTANTS
from uq.formulas._function import TEXT, Function
from uq.formulas._tree import Call, Name, Node, Text, names_in, parse, substitute
from uq.propagation._model import Load, Model, Quantity, dependency_order
from uq.propagation._sources import Source
from uq.propagation._ufloats import from_ufloats
from uq.study._inputs import read_input, typical
from uq.study._library import Library, UserFunction, number_in, quantity_in
from uq.study._runs import Runs
from uq.study._schema import EquationSpec, InputSpec
from uq.units._unit import DIMENSIONLESS, TEMPERATURE, parse_quantity, parse_unit, si_unit

SAMPLING = "sample scatter"
_GAUGE = " (gauge)"


@dataclass
class Builder:
    runs: Runs | None
    library: Library
    quantities: dict[str, Quantity] = field(default_factory=dict)  # each after those it needs
    ufloats: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    declared: frozenset[str] = frozenset()  # the names of the inputs and equations

    def copy(self) -> Builder:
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

    def add_input(self, name: str, spec: InputSpec) -> EquationSpec | None:
        """A gauge pressure needs an equation as well, which is returned."""
        quantity, ufloats = read_input(name, spec, self.runs)
        if quantity.unit.gauge != (spec.ambient is not None):
            raise InputError(
                f'{quantity.unit.text} needs a stated ambient pressure, such as ambient = "101.3 kPa" or an '
                "input's name; for a pressure difference, ambient = 0"
                if quantity.unit.gauge
                else "ambient is only for a gauge pressure, such as psig"
            )
        key = name + _GAUGE * quantity.unit.gauge
        self.quantities[key] = quantity
        if ufloats is not None:
            self.ufloats[key] = ufloats
        return EquationSpec(formula=spec.ambient) if quantity.unit.gauge else None

    def reading(self, name: str) -> str:
        """The quantity that an instrument's error on `name` moves."""
        self.need([name])
        return name + _GAUGE if name + _GAUGE in self.quantities else name

    def need(self, names: Iterable[str]) -> None:
        """Make inputs of the columns that have these names, where nothing else has."""
        for name in names:
            if name in self.quantities or name in CONSTANTS:
                continue
            if not (self.runs and (column := self.runs.table.find(name))):
                raise unknown("name", name, [*self.quantities, *(self.runs.table.frame if self.runs else ())])
            # A column has one set of errors, under whichever name it is asked for.
            if owner := self.owner(column):
                raise InputError(f"unknown name '{name}'; that column is the input '{owner}'")
            with located(f"column '{column}'"):
                self.add_input(name, InputSpec(column=column))

    def owner(self, column: str) -> str | None:
        return next((k.removesuffix(_GAUGE) for k, q in self.quantities.items() if q.column == column), None)

    def tree(self, formula: str) -> Node:
        """A formula's tree. A column's header, spaces and all, also counts as a formula."""
        if formula not in self.quantities and self.runs and (column := self.runs.table.find(formula)):
            name = self.owner(column)
            if name is None:
                name = self.new_name(formula if formula.isidentifier() else column)
                with located(f"column '{column}'"):
                    self.add_input(name, InputSpec(column=column))
            return Name(name)
        if self.runs and formula.isidentifier() and formula not in {*self.quantities, *CONSTANTS}:
            with located(self.runs.table.source):
                raise unknown("name or column", formula, [*self.quantities, *self.runs.table.frame])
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
        known = text in self.quantities or (self.runs and text in self.runs.table.frame)
        return self.tree(text) if known else Text(text.strip("'\""))

    def new_name(self, wanted: str, taken: Iterable[str] = ()) -> str:
        name = re.sub(r"\W+", "_", wanted).strip("_")
        name = name if name.isidentifier() else f"_{name}"
        while name in {*self.quantities, *taken}:
            name += "_"
        return name

    def kind(self, tree: Node, own: Mapping[str, Kind] | None = None) -> Kind:
        self.need(name for name in names_in(tree) if name not in (own or {}))
        kinds = {name: quantity.kind for name, quantity in self.quantities.items()} | dict(own or {})
        checker = Checker(kinds, self.library.functions)
        kind = checker.kind(tree)
        self.warnings += checker.warnings
        return kind

    def define(self, name: str, tree: Node, unit: str | None = None) -> None:
        kind = self.kind(tree)
        if kind.dimension == TEMPERATURE and math.isnan(kind.level):
            kind = replace(kind, level=float(not typical(self.values(tree)) < COLDEST))
        alias = (
            self.quantities[tree.name].unit
            if isinstance(tree, Name) and tree.name in self.quantities
            else None
        )
        wanted = parse_unit(unit) if unit is not None else alias if alias and not alias.gauge else None
        self.quantities[name] = Quantity(kind.unit(wanted), kind, tree=tree)

    def number(self, formula: str, taken: Iterable[str] = ()) -> str:
        """The name of a numeric quantity, defined now if `formula` is more than a name."""
        tree = self.tree(formula)
        if isinstance(tree, Name) and tree.name in self.quantities and tree.name not in taken:
            name = tree.name
        else:
            self.define(name := self.new_name(formula, taken), tree)
        quantity = self.quantities[name]
        if quantity.kind.text:
            if self.runs and quantity.column:
                self.runs.numbers(quantity.column)  # names the cell
            raise InputError(f"{formula} is text where a number is needed")
        return name

    def values(self, tree: Node) -> np.ndarray:
        """A tree's SI value in each run."""
        scope = Model(self.ids, self.quantities, self.library.functions).only(names_in(tree)).evaluate()
        with np.errstate(all="ignore"):
            return np.broadcast_to(scope.evaluate(tree), self.ids.shape)

    def add_equations(self, specs: Mapping[str, EquationSpec]) -> None:
        trees = {}
        for name, spec in specs.items():
            with located(f"{'inputs' if name + _GAUGE in self.quantities else 'equations'}.{name}"):
                trees[name] = self._equation_tree(name, spec)
        with located("equations"):
            order = dependency_order({name: names_in(tree) for name, tree in trees.items()})
        for name in filter(trees.__contains__, order):
            spec, tree = specs[name], trees[name]
            if gauge := self.quantities.get(name + _GAUGE):
                with located(f"inputs.{name}.ambient"):
                    self.define(name, tree, re.match(r"psi|bar|[kM]?Pa|", gauge.unit.text, re.IGNORECASE)[0])  # type: ignore[index]
                continue
            with located(f"equations.{name}"):
                self.need(names_in(tree))
                if isinstance(tree, Call) and spec.function:
                    self._register(tree, spec)
                self.define(name, self._empirical(tree, spec) if spec.empirical else tree, spec.unit)

    def _equation_tree(self, name: str, spec: EquationSpec) -> Node:
        if gauge := self.quantities.get(name + _GAUGE):
            ambient = self.amount(str(spec.formula), "Pa")
            if re.fullmatch(r"[\d.]*[1-9][\d.]*", str(spec.formula)):
                raise InputError(
                    f'ambient needs its unit, as in "14.7 psi"; {gauge.unit.text} is not absolute'
                )
            return Call("+", (Name(name + _GAUGE), ambient))
        if not name.isidentifier() or name in self.quantities:
            raise InputError("an equation's name must be a plain word that no input has")
        if spec.one_of("formula", "function") == "formula":
            return self.library.expand(parse(str(spec.formula)))
        assert spec.function
        return Call(f"{name} function", tuple(map(Name, UserFunction(spec.function).parameters)))

    def _register(self, call: Call, spec: EquationSpec) -> None:
        assert spec.function
        kinds = {name: self.kind(Name(name)) for name in names_in(call)}
        if spec.unit is None and any(kind.dimension != DIMENSIONLESS for kind in kinds.values()):
            raise InputError("a function of inputs with units needs a unit of its own")
        units = {name: TEXT if kind.text else si_unit(kind.dimension).text for name, kind in kinds.items()}
        if spec.empirical:
            units = {name: TEXT if unit == TEXT else "" for name, unit in units.items()}
        result = "" if spec.empirical else spec.unit or ""
        function = UserFunction(spec.function)
        self.library.functions[call.function] = Function(call.function, function, units, result, frozenset())

    def _empirical(self, tree: Node, spec: EquationSpec) -> Node:
        """The formula on plain numbers: each name in its stated unit, and the result in `unit`."""
        if spec.unit is None or not isinstance(spec.empirical, bool | Mapping):
            raise InputError('write empirical = { E = "mV" } with the unit of each name, and give the unit')
        names = [name for name in names_in(tree) if name in self.quantities]
        units = {name: self.quantities[name].unit.text for name in names}
        if isinstance(spec.empirical, Mapping):
            for name in spec.empirical:
                if name not in names:
                    raise unknown("name in empirical", name, names)
            units = {name: str(unit) for name, unit in spec.empirical.items()}
        return quantity_in(
            substitute(tree, {k: number_in(Name(k), unit) for k, unit in units.items()}), spec.unit
        )

    def model(self, names: Iterable[str]) -> Model:
        """The model of these names, with the errors that came with the data."""
        model = Model(self.ids, self.quantities, self.library.functions).only(names)
        loads: dict[str, list[Load]] = {name: [] for name in model.quantities}
        for name, sizes in from_ufloats(self.ufloats, len(model.runs)).items():
            if name in loads:
                loads[name] += [Load(s, x * self.quantities[name].unit.scale) for s, x in sizes.items()]
        read = {k: q.column for k, q in model.quantities.items() if q.column and not q.kind.text}
        read = {k: column for k, column in read.items() if self.runs and column in self.runs.table.frame}
        columns = list(dict.fromkeys(read.values()))
        if self.runs and (means := self.runs.sampling(columns)):
            labels = [(SAMPLING, ", ".join(k for k in read if read[k] == column)) for column in columns]
            for name, column in read.items():
                j = columns.index(column)
                partners = {label: means.correlation[:, j, i] for i, label in enumerate(labels) if i != j}
                dof = np.where(means.u[:, j] > 0, means.dof[:, j], np.inf)
                source = Source(*labels[j], False, dof=dof, pool=SAMPLING, partners=partners)
                loads[name].append(Load(source, means.u[:, j] * self.quantities[name].unit.scale))
        quantities = {k: replace(q, loads=(*q.loads, *loads[k])) for k, q in model.quantities.items()}
        return replace(model, quantities=quantities)
