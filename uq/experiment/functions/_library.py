"""The functions of one study: the standard ones, the user's correlations, and fitted calibration curves."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from uq.data._table import Table
from uq.exceptions import InputError, listing, located, nearest, unknown
from uq.experiment._inputs import column_unit
from uq.experiment._keys import CorrelationSpec, LookUpSpec
from uq.experiment.functions._curve_call import CurveCall, FormulaCall, range_arguments
from uq.experiment.functions._supplied import Supplied
from uq.experiment.functions._user_function import UserFunction
from uq.formulas._dimensions import FormChecker, Kind
from uq.formulas._evaluate import ACROSS_ROWS, BUILT_IN, SPECIAL
from uq.formulas._function import TEXT, Function, called_in
from uq.formulas._points import OF_POINTS
from uq.formulas._tree import (
    LIST,
    Call,
    Name,
    Node,
    Number,
    Text,
    check_size,
    functions_in,
    names_in,
    parse,
    rewrite,
    substitute,
    unparse,
    walk,
)
from uq.notices._notice import Notice
from uq.physics._library import HIDEABLE, standard_functions
from uq.physics.correlations._catalogue import CATALOGUE
from uq.physics.correlations._entry import Correlation, Input, Range
from uq.physics.fluids._functions import PROPERTIES, STATES, fluid_functions
from uq.physics.fluids._study import Fluids
from uq.physics.fluids._tabulated import Tabulated
from uq.physics.libraries._offered import is_of_library, library_entry, with_prefix
from uq.propagation._scale import LOGARITHMIC
from uq.regression._curve import Curve
from uq.units._unit import parse_unit

_MOST_POINTS = 5000


def number_in(tree: Node, unit: str) -> Node:
    return Call("number", (tree, Text(unit))) if unit else tree


def quantity_in(tree: Node, unit: str) -> Node:
    return Call("quantity", (tree, Text(unit))) if unit else tree


def _unchanged(x: Any, **_: object) -> Any:
    return x


@dataclass
class Library:
    functions: dict[str, Function] = field(default_factory=lambda: dict(standard_functions()))
    correlations: dict[str, Correlation] = field(default_factory=lambda: dict(CATALOGUE))
    curves: dict[str, tuple[Function, Node]] = field(default_factory=dict)  # how each is called, and its body
    across: dict[str, Call] = field(default_factory=dict)  # each total or mean, by the name that it has
    earlier: Callable[[str], Supplied | None] | None = None  # finds the analysis that a name is of

    fluids: Fluids = field(default_factory=Fluids)
    bodies: dict[str, tuple[Node, ...]] = field(default_factory=dict)  # of functions made of formulas
    packages: set[str] = field(default_factory=set)  # of the analyses whose results formulas use
    needs: set[str] = field(default_factory=set)  # the quantities that those analyses use
    provisional: list[str] = field(default_factory=list)  # the stored curves that rest on placeholders

    def _claim(self, name: str) -> None:
        """The user's function hides one of the newer standard ones, on which nothing else depends."""
        is_standard = name in HIDEABLE and self.functions.get(name) is standard_functions()[name]
        if is_standard or (name in STATES and self.is_of_fluid(name)):
            del self.functions[name]
            self.correlations.pop(name, None)
        if not name.isidentifier() or name in {
            *self.functions,
            *BUILT_IN.keys() - {*OF_POINTS, *SPECIAL[1:]},
            *self.curves,
        }:
            raise InputError(f"'{name}' cannot name a new function; it is taken, or is not a plain word")

    def use_fluids(self, fluids: Fluids) -> None:
        """Before any function of the user's is added."""
        self.fluids = fluids
        self.functions |= {function.name: function for function in fluid_functions(fluids)}

    def is_of_fluid(self, name: str) -> bool:
        return name in PROPERTIES or (name in STATES and name not in {*self.correlations, *self.curves})

    def with_errors(self, tree: Node) -> Node:
        """The tree with each call given the adjustments of the properties that it uses."""

        def change(node: Node) -> Node:
            if not (isinstance(node, Call) and node.function in self.functions):
                return node
            node = self._bare(node)
            names = [x for x in self.functions[node.function].arguments if x in self.fluids.adjustments]
            if names and (fluid := self._named_fluid(node)):
                with contextlib.suppress(InputError):  # an unknown fluid is reported when it is evaluated
                    fluid = self.fluids.proper_name(
                        fluid, len(node.args) > 3 or "fraction" in dict(node.keywords)
                    )
                    names = [x for x in names if self.fluids.adjustments[x].fluid == fluid]
            return replace(node, keywords=(*node.keywords, *((x, Name(x)) for x in names)))

        return rewrite(tree, change) if self.fluids.adjustments else tree

    def _bare(self, node: Call) -> Call:
        return replace(node, keywords=tuple(x for x in node.keywords if x[0] not in self.fluids.adjustments))

    def _named_fluid(self, node: Call) -> str | None:
        """That of a property, if it is a word in quotes."""
        fluid = node.args[0] if node.args else dict(node.keywords).get("fluid")
        return fluid.value if isinstance(fluid, Text) and self.is_of_fluid(node.function) else None

    def tables_in(self, tree: Node) -> tuple[Tabulated, ...]:
        """The tabulated fluids that a portable tree may use."""
        names = {
            self._named_fluid(x) for x in walk(tree) if isinstance(x, Call) and self.is_of_fluid(x.function)
        }
        return tuple(
            table
            for table in self.fluids.tables.values()
            if any(name is None or self.fluids.table(name) is table for name in names)
        )

    def remarks(self) -> Iterator[Notice]:
        """On how the user's Python functions have had to be called."""
        calls = {
            name.removesuffix(" function"): x.call for name, x in (self.functions | self.correlations).items()
        }
        for name, call in calls.items():
            if isinstance(call, UserFunction) and (remark := call.remark(name)):
                yield remark

    def correlation(self, name: str) -> Correlation | None:
        """One of ht or fluids joins the study's functions when it is first named."""
        if is_of_library(name):
            entry = self.correlations[name] = library_entry(name)
            self.functions[name] = entry.function()
            self.packages.update([name.partition(".")[0], "fluids"])  # which ht calls
        return self.correlations.get(name)

    def unknown_correlation(self, name: str) -> InputError:
        return self._lacks_prefix("correlation", name) or unknown("correlation", name, self.correlations)

    def _lacks_prefix(self, what: str, name: str) -> InputError | None:
        meant = not nearest(name, self.functions) and with_prefix(name)
        return InputError(f"unknown {what} '{name}'; did you mean '{meant}'?") if meant else None

    def _check_prefixes(self, tree: Node) -> Node:
        """The tree, unless it has Cooper for ht.Cooper. Only a name that is no function of ours loads the libraries."""
        for name in sorted(functions_in(tree).difference(self.functions, BUILT_IN, ["u"])):
            if name.isidentifier() and (error := self._lacks_prefix("function", name)):
                raise error
        return tree

    def expand(self, tree: Node) -> Node:
        """The tree with correlations' default inputs filled in, and calibration curves written out."""

        def change(node: Node) -> Node:
            if isinstance(node, Call) and (entry := self.correlation(node.function)):
                return entry.expand(self._bare(node))
            if isinstance(node, Call) and "." in node.function and node.function not in self.curves:
                self._add_result(node.function)
            if isinstance(node, Call) and node.function in self.curves:
                signature, body = self.curves[node.function]
                return substitute(body, signature.bind(node))
            match node:
                case Call(name) if name not in self.functions and (
                    name in ACROSS_ROWS or (name == "mean" and node.keywords)
                ):
                    self.across[unparse(node)] = cast(Call, self.with_errors(node))
                    return Name(unparse(node))
                case Call("number" | "quantity" as name, (Call("[]", items), unit), ()):
                    return Call(LIST, tuple(Call(name, (item, unit)) for item in items))
            return node

        return self._check_prefixes(check_size(self.with_errors(rewrite(tree, change))))

    def names_in(self, tree: Node) -> list[str]:
        """With those inside its totals and means."""
        return [
            x
            for name in names_in(tree)
            for x in (self._inside(self.across[name]) if name in self.across else [name])
        ]

    def _inside(self, call: Call) -> list[str]:
        keywords = tuple(x for x in call.keywords if x[0] not in ("scatter", "skip_missing"))
        return self.names_in(replace(call, keywords=keywords))

    def portable(self, tree: Node) -> Node:
        """The tree with the user's formula correlations written out, so that it stands without the study."""

        def change(node: Node) -> Node:
            if not isinstance(node, Call):
                return node
            entry = self.correlations.get(node.function)
            if not (entry and isinstance(entry.call, FormulaCall)):
                return self._bare(node)
            published: dict[str, Node] = {name: Number(x) for name, x in entry.constants.items()}
            return substitute(self.portable(entry.call.tree), published | dict(node.keywords))

        return rewrite(tree, change)

    def add_correlation(self, name: str, spec: CorrelationSpec) -> None:
        self._claim(name)
        units = {key: unit for key, unit in {**spec.inputs, "": spec.unit}.items() if unit != TEXT}
        for unit in map(parse_unit, units.values()):
            if abs(unit.scale - 1) > 1e-12 or unit.offset:
                raise InputError(
                    f"'{unit.text}' is not a plain SI unit. A correlation works on SI values; "
                    f"inside its formula, number(x, '{unit.text}') converts"
                )
        call: Any
        adjustments = {}
        if spec.one_of("formula", "function") == "function":
            assert spec.function
            call = UserFunction(spec.function)
        else:
            tree = self.expand(parse(str(spec.formula)))
            known = {key: Kind(text=spec.inputs.get(key) == TEXT) for key in (*spec.inputs, *spec.constants)}
            adjustments = {
                x: Input(own.unit) for x in names_in(tree) if (own := self.fluids.adjustments.get(x))
            }
            FormChecker(known | dict.fromkeys(adjustments, Kind()), self.functions).numeric(tree)
            self.bodies[name] = (tree,)
            check_size(self.portable(tree))
            call = FormulaCall(tree, called_in([tree], self.functions))
        inputs = {key: Input(unit) for key, unit in spec.inputs.items()}
        ranges = {key: Range(low, high) for key, (low, high) in spec.ranges.items()}
        entry = Correlation(
            name, name, call, inputs, spec.constants, spec.unit, spec.formula or "", spec.citation, ranges
        )
        self.correlations[name] = entry
        self.functions[name] = replace(entry, inputs=inputs | adjustments).function()
        if isinstance(call, FormulaCall) and call.holding:
            constants = {key: np.float64(x) for key, x in spec.constants.items()}
            call, hold = (functools.partial(x, **constants) for x in (call, call.hold))
            self.functions[name] = replace(self.functions[name], call=call, hold=hold)

    def add_table(self, name: str, spec: LookUpSpec, table: Table) -> None:
        """Make a table's y callable at any x within it."""
        self._claim(name)
        if not (spec.x and spec.y) and len(table.frame.columns) != 2:
            raise InputError(f"say which columns of {table.source} are x and y: {listing(list(table.frame))}")
        x, y = (column and table.resolve(column) for column in (spec.x, spec.y))
        x = x or next(column for column in table.frame if column != y)
        y = y or next(column for column in table.frame if column != x)
        points = np.column_stack([table.numbers(x), table.numbers(y)])
        if (empty := np.isnan(points).any(axis=1)).any():
            raise InputError(f"{table.place(int(empty.argmax()))} lacks '{x}' or '{y}'")
        if (repeated := table.frame[x].duplicated().to_numpy()).any():
            raise InputError(f"{table.place(int(repeated.argmax()))}: this value of '{x}' occurs twice")
        if not 2 <= len(points) <= _MOST_POINTS:
            raise InputError(
                f"{table.source} has {len(points):,} rows; a look-up table has 2 to {_MOST_POINTS:,}"
            )
        units = [
            column_unit(table, column, stated).text for column, stated in ((x, spec.x_unit), (y, spec.unit))
        ]
        lists = (
            Call(LIST, tuple(map(Number, column))) for column in points[points[:, 0].argsort()].T.tolist()
        )
        body = quantity_in(Call("interp", (number_in(Name("x"), units[0]), *lists)), units[1])
        self.curves[name] = Function(name, _unchanged, {"x": ""}, "", frozenset()), body

    def add_stored(self, found: Supplied) -> None:
        """Make a curve of [curves] callable. Its stored formula has no adjustments of properties; here it gets ours."""
        self._claim(found.name)
        assert found.curve
        with located("its formula"):
            tree = self.expand(found.curve.tree)
        xs = tuple(x for x in found.curve.xs if "." not in x or x in names_in(found.curve.tree))
        self._add_curve(found, replace(found.curve, tree=tree, xs=xs))

    def _add_result(self, name: str) -> None:
        """Make the curve of one of this study's fits callable."""
        if not (found := self.earlier and self.earlier(name)):
            return
        if not found.curve or name != found.name:
            raise InputError(f"{name} is no fitted curve, so it cannot be called")
        xs = tuple(x for x in found.curve.xs if x not in self.fluids.adjustments)
        self._add_curve(found, replace(found.curve, xs=xs))

    def _add_curve(self, found: Supplied, curve: Curve) -> None:
        """A call with the xs becomes one of a function that also takes the constants, which carry the errors."""
        name, inner = found.name, f"{found.name} curve"  # no formula can spell this
        given: dict[str, Node] = {x: number_in(Name(x), curve.units[x].text) for x in curve.xs}
        for key in curve.start:
            own = found.quantities.get(key)
            given[key] = number_in(Name(f"{name}.{key}"), own.unit.text) if own else Number(curve.fixed[key])
        ranged = tuple(x for x in curve.xs if x in found.ranges)
        for x in ranged:
            given |= zip(range_arguments(x), found.ranges[x], strict=True)
        uncertain = {
            k: x.scale == LOGARITHMIC for k, x in found.quantities.items() if x.components and k in given
        }
        formula = FormulaCall(curve.tree, called_in([curve.tree], self.functions))
        call = CurveCall(
            name, formula, ranged, curve.relative, {} if curve.is_linear_in_constants else uncertain
        )
        units = {key: TEXT if key in curve.words else "" for key in given}
        units |= {
            x: self.fluids.adjustments[x].unit for x in names_in(curve.tree) if x in self.fluids.adjustments
        }
        self.functions[inner] = Function(
            inner, call, units, "", frozenset(), call.explain, call.check, call.hold
        )
        self.bodies[inner] = (curve.tree,)
        body = quantity_in(Call(inner, (), tuple(given.items())), curve.units[curve.y].text)
        self.curves[name] = Function(name, _unchanged, dict.fromkeys(curve.xs, ""), "", frozenset()), body
