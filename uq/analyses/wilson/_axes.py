"""The labels and units of a Wilson plot's axes. A side's part in them is its resistance for a C of 1."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from typing import NamedTuple

from uq.analyses.wilson._coordinates import roles
from uq.analyses.wilson._laws import in_line, law_of, of_side, raised_to, wall_of
from uq.analyses.wilson._resistances import ONE, Side, side_constants
from uq.analyses.wilson._solve import WilsonSolution
from uq.display._notation import Notation, current_notation, shown_unit
from uq.exceptions import InputError
from uq.formulas._marked import joined
from uq.formulas._products import Product
from uq.formulas._symbols import unmarked
from uq.formulas._tree import PRECEDENCE, Call, Name, Node, Number, functions_in
from uq.units._systems import Conversion
from uq.units._unit import DIMENSIONLESS, Unit, combine, parse_unit, pretty, si_unit

_LONGEST = 34  # letters of a label in which the sides' laws are written out


class Axis(NamedTuple):
    formula: str
    unit: str
    factor: float  # from the fit's own numbers to those in this unit

    @property
    def conversion(self) -> Conversion:
        return Conversion(Unit(scale=self.factor), Unit())

    def label(self, words: str = "") -> str:
        """`words` stand in place of the formula."""
        return (words or self.formula) + (self.unit and " [" + self.unit + "]")


def _reciprocal(unit: Unit) -> Unit:
    """m² K/W for W/(m² K), in the same words. A unit that is spelt otherwise gives way to SI."""
    dimension = combine(DIMENSIONLESS, unit.dimension, -1)
    top, *below = (x.strip(" ()") for x in re.split(r"/(?![^(]*\))", unit.text))
    with suppress(InputError):
        found = parse_unit(f"{'*'.join(below) or 1}/{top}")
        if found.dimension == dimension and math.isclose(found.scale * unit.scale, 1):
            return found
    return si_unit(dimension)


def _own_units(side: Side, exponent: float) -> list[tuple[str, float]]:
    """Those of its factor and shape, with their powers in its resistance."""
    return [(side.written.factor_unit, -1.0), (side.shape_unit, -exponent)]


def _unit(above: Unit | None, below: Unit | None, others: list[tuple[str, float]]) -> tuple[str, float]:
    """Of one coefficient over another, times other units to their powers; and the factor that gives it."""
    top, bottom = above or Unit(), below or Unit()
    dimension, factor = combine(top.dimension, bottom.dimension, -1), top.scale / bottom.scale
    shown = (
        _reciprocal(shown_unit(bottom).shown) if below and not above else shown_unit(si_unit(dimension)).shown
    )
    shown = shown_unit(top).shown if above and not below else shown
    words, factor = [pretty(shown.text)], factor / shown.scale
    powers: dict[str, float] = {}
    for text, power in others:
        powers[text] = powers.get(text, 0) + power
    for text, power in powers.items():
        if text and abs(power) > 1e-9:
            unit = parse_unit(text)
            if not (unit.offset or unit.gauge):  # a power of such a reading has no conversion
                conversion = shown_unit(unit, is_reading=False)
                text, factor = conversion.text, factor * conversion.factor**power
            text = pretty(text) if pretty(text).isalpha() else f"({pretty(text)})"
            words.append(text + raised_to(Number(float(f"{power:.3g}"))) if power != 1 else text)
    words[0] = f"({words[0]})" if "/" in words[0] and words[1:] else words[0]
    return joined(" ", words), factor


def _part(side: Side, exponent: float, in_full: bool) -> Product:
    law = Product.of(law_of(side, Number(float(f"{exponent:.3g}"))).tree)
    if (
        not in_full
        and side.varies
        and not (law.below == () and len(law.above) == 1 and _is_short(law.tree, 12))
    ):
        law = Product((of_side(side, "h"),), (of_side(side, "C"),))
    return Product.of(side.written.ratio) / law


def _is_short(node: Node, most: int = _LONGEST) -> bool:
    shown = (current_notation() or Notation()).text(in_line(node))
    return len(unmarked(shown, "")) <= most and functions_in(node) <= PRECEDENCE.keys()


def _as_power(product: Product) -> Node:
    """V^−0.8 for 1/V^0.8, after any ratio of areas."""
    match sorted(product.below, key=lambda x: isinstance(x, Call)):
        case (*rest, Call("^", (base, Number(power)))) if not any(
            isinstance(x, Call) for x in (*rest, *product.above)
        ) and (product.above or not rest):
            ratio, inverse = Product(product.above, tuple(rest)).tree, Call("^", (base, Number(-power)))
            return inverse if ratio == ONE else Call("*", (ratio, inverse))
    return product.tree


def axes_of(solution: WilsonSolution) -> tuple[Axis, Axis]:
    """In the units that the current [report] asks for."""
    resistances = solution.readings.resistances
    sloped, level, others = roles(solution.per_b())
    constants = side_constants(resistances, solution.theta.tolist())
    side, base = resistances.sides[sloped], None if level is None else resistances.sides[level]
    n, m = constants[side.name][1], constants[base.name][1] if base else 1.0

    total: Node = Call("/", (ONE, Name(resistances.overall)))
    for term in filter(None, [wall_of(resistances), *(of_side(resistances.sides[i], "R") for i in others)]):
        total = Call("-", (total, term))
    for in_full in (True, False):
        divisor = _part(base, m, in_full) if base else Product()
        x, y = _as_power(_part(side, n, in_full) / divisor), (Product.of(total) / divisor).tree
        if _is_short(x) and _is_short(y):
            break

    # A side's part is in the unit of its C over that of the overall coefficient.
    own = None if side.written.gives_h else side.h_unit
    common = resistances.unit if base is None else None if base.written.gives_h else base.h_unit
    of_base = [(text, -power) for text, power in _own_units(base, m)] if base else []
    return (
        Axis(in_line(x), *_unit(own, common, _own_units(side, n) + of_base)),
        Axis(in_line(y), *_unit(None, common, of_base)),
    )
