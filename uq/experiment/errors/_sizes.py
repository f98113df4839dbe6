"""The size of an error: a number, an amount, a percentage, a sum of those, a column, a formula or a class."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from uq._uncertain import Numbers
from uq.exceptions import InputError, located, name_runs
from uq.experiment._inputs import column_unit
from uq.experiment._keys import SizeSpec
from uq.experiment._reduction import Reduction
from uq.experiment.errors._datasheet import Term, read_size, uneven_ends
from uq.experiment.errors._formulas import size_by_formula
from uq.experiment.errors._sensors import ICE_POINT, find_sensor
from uq.formulas._tree import Name
from uq.notices._notice import notice
from uq.propagation._model import Quantity, Tolerance
from uq.regression._conditions import is_outside
from uq.units._unit import TEMPERATURE, Unit, describe, parse_quantity, parse_unit, pretty

_FRACTIONS = ("%", "percent", "ppm")


@dataclass(frozen=True)
class Size:
    """A size as stated, before it is turned into a standard uncertainty."""

    amount: Numbers  # in SI; or a fraction of the reading or of the tolerance
    is_relative: bool = False
    tolerance: Tolerance | None = None
    centre: float = 0.0  # of an uneven limit, in the same terms as `amount`


@dataclass(frozen=True)
class SizeReader:
    """Reads the sizes of errors on one quantity."""

    reduction: Reduction
    on: str
    full_scale: str | None

    @property
    def _quantity(self) -> Quantity:
        return self.reduction.quantities[self.reduction.reading(self.on)]

    def sensor(self, text: str) -> Size:
        sensor = find_sensor(text)
        if self.full_scale is not None:
            raise InputError("full_scale does not go with a sensor's class")
        self._require_temperature(f"a {sensor.name} sensor")
        t = self.reduction.values(Name(self.on)) - ICE_POINT
        if (outside := is_outside(t, sensor.low, sensor.high)).any():
            self.reduction.warnings.append(
                notice(
                    "sensor-range",
                    "{names} {names:is|are} outside the range of {sensor}, {low:g} to {high:g} °C,{in_runs}; the "
                    "tolerance is extrapolated there. Check the readings and the class.",
                    self.reduction.ids[outside],
                    names=[self.on],
                    sensor=sensor.name,
                    low=sensor.low,
                    high=sensor.high,
                )
            )
        return Size(1.0, tolerance=sensor.tolerance)

    def _require_temperature(self, what: str) -> None:
        unit, kind = self._quantity.unit, self._quantity.kind
        if unit.dimension != TEMPERATURE or (kind.is_difference and kind.change):
            found = "a difference" if unit.dimension == TEMPERATURE else describe(unit.dimension)
            raise InputError(f"{what} needs a temperature, but {self.on} is {found}")

    def size(self, spec: SizeSpec, may_be_uneven: bool = False) -> Size:
        key, unit = spec.one_of("value", "column", "formula"), parse_unit(spec.unit or "")
        if key != "value":
            return self._per_run(spec, unit)
        if (ends := uneven_ends(spec.value)) is not None:
            if not may_be_uneven or len(ends) != 2:
                raise InputError("only a limit may be a list, of its two ends: limit = [-0.01, 0.02]")
            return self._uneven(*(self._sums(end, unit) for end in ends))
        sums = self._sums(spec.value, unit)
        if (least := min(term.number for terms in sums for term in terms)) < 0:
            raise InputError(f"an uncertainty cannot be negative, but it is {least:g}")
        (first, *others), *alternatives = sums
        return (
            self._compound(sums) if others or alternatives or first.of == "celsius" else self._simple(first)
        )

    def _sums(self, given: object, unit: Unit) -> list[list[Term]]:
        if (
            isinstance(given, bool)
            or not isinstance(given, str | Real)
            or given in (math.inf, -math.inf)
            or given != given
        ):
            raise InputError(
                f"it should be a finite number, text such as '0.1 K' or '1 %', or a table, not {given!r:.40}"
            )
        sums = read_size(given if isinstance(given, str) else repr(float(given)), unit.text)
        terms = [term for terms in sums for term in terms]
        if len(terms) == 1 and unit.text and terms[0].unit.text and not terms[0].unit.same_as(unit):
            raise InputError(f"the value is in {terms[0].unit.text} but the unit is {unit.text}")
        return sums

    def _simple(self, term: Term) -> Size:
        return self._one(term.number, term.of, term.unit)

    def _one(self, number: Numbers, of: str, unit: Unit) -> Size:
        """`of` is as in a `Term`."""
        if of == "span" or (of == "" and self.full_scale is not None):
            return Size(number * self._span())
        if self.full_scale is not None:
            if of == "reading":
                raise InputError("it is a percentage of the reading, but full_scale is set")
            raise InputError("with full_scale, state the size as a percentage")
        if of == "amount":
            return Size(number * self._scale(unit))
        self._doubt_points(of, unit)
        return Size(number, is_relative=True)

    def _doubt_points(self, of: str, unit: Unit) -> None:
        if of == "" and unit.same_as(own := self._quantity.unit):
            self.reduction.warnings.append(
                notice(
                    "percent-of-percent",
                    "{names} {names:is|are} in {unit}, and an error in {unit} is taken as a fraction of the "
                    "reading. For points on its own scale, write a bare number.",
                    names=[self.on],
                    unit=own.text,
                )
            )

    def _span(self) -> float:
        if self.full_scale is None:
            raise InputError("a percentage of full scale needs full_scale")
        with located("full_scale"):
            span, unit = parse_quantity(self.full_scale)
            if span <= 0:
                raise InputError("it must be positive")
            return span * self._scale(unit)

    def _scale(self, unit: Unit) -> float:
        """An uncertainty converts by scale alone: ±0.5 °C is ±0.9 °F. No unit stands for that of the input."""
        own = self._quantity.unit
        if not unit.text:
            return own.scale
        if unit.dimension != own.dimension:
            raise InputError(
                f"dimensions do not match: it is in {unit.text}, but {self.on} is {describe(own.dimension)}"
            )
        return unit.scale * unit.rotation.factor_to(own.rotation)

    def _compound(self, sums: list[list[Term]]) -> Size:
        own, kinds = self._quantity.unit, {term.of for terms in sums for term in terms}
        if self.full_scale is not None and "span" not in kinds:
            raise InputError("full_scale is set, but no term is of it; write that term as '0.1 % FS'")
        zero, bare = own.offset, Unit()
        if "celsius" in kinds:
            self._require_temperature("|t|")
            zero, bare = ICE_POINT, parse_unit("K")
        elif "" in kinds and self._quantity.kind.level == 1 and not own.same_as(parse_unit("degC")):
            self.reduction.warnings.append(
                notice(
                    "percent-of-which-zero",
                    "The percentage in the error on {names} is of its reading in {unit}. Datasheets mostly mean "
                    "°C: for that write 0.4 % as '0.004 |t|', and otherwise as '0.4 % of reading'.",
                    names=[self.on],
                    unit=pretty(own.text),
                )
            )
        found = []
        for terms in sums:
            amount = fraction = 0.0
            for term in terms:
                if term.of == "amount":
                    amount += term.number * self._scale(term.unit if term.unit.text else bare)
                elif term.of == "span":
                    amount += term.number * self._span()
                else:
                    self._doubt_points(term.of, term.unit)
                    fraction += term.number
            found.append((amount, fraction, fraction))
        return Size(1.0, tolerance=Tolerance(tuple(found), zero))

    def _uneven(self, *ends: list[list[Term]]) -> Size:
        if any(len(sums) > 1 or len(sums[0]) > 1 or sums[0][0].of == "celsius" for sums in ends):
            raise InputError("each end must be one amount or one percentage")
        low, high = (self._simple(sums[0][0]) for sums in ends)
        if low.amount and high.amount and low.is_relative != high.is_relative:
            raise InputError("both ends must be amounts, or both percentages of the reading")
        is_relative = low.is_relative if low.amount else high.is_relative
        if not low.amount < high.amount or (is_relative and low.amount <= -1):
            raise InputError("the low end must come first, and be above -100 %: limit = [-0.01, 0.02]")
        if low.amount > 0 or high.amount < 0:
            self.reduction.warnings.append(
                notice(
                    "one-sided-limit",
                    "Both ends of the limit on {names} have the same sign, so the reading is taken to be surely "
                    "too {side}. If it may err either way, make the first end negative and the second positive.",
                    names=[self.on],
                    side="low" if low.amount > 0 else "high",
                )
            )
        return Size((high.amount - low.amount) / 2, is_relative, centre=float(high.amount + low.amount) / 2)

    def _per_run(self, spec: SizeSpec, unit: Unit) -> Size:
        runs, target, slope = self.reduction.runs, self.reduction.reading(self.on), None
        if spec.formula is not None:
            found, unit = size_by_formula(self.reduction, spec.formula, unit, target)
            numbers, slope = found.value, found.terms.get(target)
        elif runs is None:
            raise InputError("there is no data to take a column from")
        else:
            column = runs.table.resolve(str(spec.column))
            numbers, unit = runs.numbers(column), column_unit(runs.table, column, spec.unit)
            unit = Unit() if unit.same_as(self._quantity.unit) else unit
        if (negative := numbers < 0).any():
            raise InputError(
                f"an uncertainty cannot be negative, but it is {np.nanmin(numbers):g} in "
                f"{name_runs(self.reduction.ids[negative])}"
            )
        if unit.text in _FRACTIONS:
            return self._one(numbers * unit.scale, "", unit)
        size = self._one(numbers, "amount", unit)
        if slope is None:
            return size
        # A fit takes sizes at its adjusted readings. At the observed ones, runs that read low would weigh more.
        slope = np.where(np.isfinite(slope), slope, 0.0) * self._scale(unit)
        line = Tolerance(((size.amount, slope, -slope),), self.reduction.values(Name(target)))
        return Size(np.where(np.isnan(numbers), np.nan, 1.0), tolerance=line)
