"""A [wilson] section as a resistance model."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uq.analyses.common._curves import first_value
from uq.analyses.wilson._forms import FORM_KEYS, as_printed, write_out
from uq.analyses.wilson._keys import SideSpec, WilsonSpec
from uq.analyses.wilson._resistances import ONE, WALL_TEMPERATURE, Resistances, Side, Written
from uq.exceptions import InputError, located
from uq.experiment._reduction import Reduction
from uq.experiment.functions._library import number_in
from uq.formulas import _marked as marked
from uq.formulas._dimensions import Kind
from uq.formulas._tree import Call, Name, Node, names_in, parse
from uq.units._unit import (
    DIMENSIONLESS,
    TEMPERATURE,
    Dimension,
    Unit,
    combine,
    describe,
    parse_unit,
    pretty,
    si_unit,
)

_STARTING_EXPONENT = 0.8


def make_resistances(reduction: Reduction, spec: WilsonSpec) -> Resistances:
    with located("overall"):
        overall = reduction.number(spec.overall)
    unit = reduction.quantities[overall].unit
    resistance = combine(DIMENSIONLESS, unit.dimension, -1)
    wall = heat_flux = None
    if spec.wall is not None:
        with located("wall"):
            wall = reduction.amount(spec.wall, f"1/({unit.text})" if unit.text else "")
            _require(reduction.kind(wall), resistance, f"1/{overall}")
    if spec.heat_flux is not None:
        with located("heat_flux"):
            heat_flux = reduction.tree(spec.heat_flux)
            _require(reduction.kind(heat_flux), combine(unit.dimension, TEMPERATURE), f"{overall} × ΔT")
    sides = []
    for name, side in spec.sides.items():
        with located(f"sides.{name}"):
            sides.append(_side(reduction, name, side, unit, heat_flux))
    if spec.constant:
        if "constant" in spec.sides:
            raise InputError("with constant = true, no side may be named 'constant'")
        inverse = f"1/({unit.text})" if unit.text else ""
        sides.append(Side("constant", unit, "constant.R", C_unit=inverse, is_resistance=True))
    level = [side.name for side in sides if side.C is None and not side.varies]
    if len(level) > 1:
        raise InputError(f"{' and '.join(level)} are both constant resistances, so they cannot be told apart")
    resistances = Resistances(
        overall, unit, tuple(sides), wall, heat_flux, wall_written=_as_typed(spec.wall, wall)
    )
    if not any(side.varies for side in sides):
        raise InputError("no side varies between runs: give one a shape or a form")
    if not resistances.unknowns:
        raise InputError("every side's C is given, so there is nothing to fit")
    return resistances


def units_note(resistances: Resistances) -> str:
    units = {marked.quantity(resistances.overall): resistances.unit.text}
    units |= {f"h of {s.name}": s.h_unit.text for s in resistances.sides if s.h_unit != resistances.unit}
    units |= {marked.formula(s.shape_label): s.shape_unit for s in resistances.sides if s.shape_unit}
    stated = marked.joined(", ", (name + f" in {pretty(unit)}" for name, unit in units.items() if unit))
    return stated and "Constants are for " + stated + "."


def _require(kind: Kind, dimension: Dimension, like: str) -> None:
    if kind.dimension != dimension or kind.text:
        raise InputError(
            f"dimensions do not match: it is {describe(kind.dimension)}, but {like} is {describe(dimension)}"
        )


def _side(reduction: Reduction, name: str, spec: SideSpec, overall: Unit, heat_flux: Node | None) -> Side:
    uncertain = {}
    for key in ("exponent", "C"):
        if isinstance(given := getattr(spec, key), str) and (key, given) != ("exponent", "fit"):
            with located(key):
                uncertain[key] = _assumed(reduction, key, given)
            spec = spec.model_copy(update={key: first_value(reduction, uncertain[key])})
    if spec.C is not None and spec.C <= 0:
        raise InputError(f"C should be greater than 0, but is {spec.C:g}")
    stated = spec.exponent
    if not (
        stated in (None, "fit") or (type(stated) in (int, float) and math.isfinite(stated) and stated != 0)
    ):
        raise InputError(
            f'exponent should be a number other than 0, an input\'s name or "fit", but is {stated!r}'
        )
    if spec.area and spec.area_ratio:
        raise InputError("give either area or area_ratio, not both")
    ratio = reduction.amount(spec.area_ratio or spec.area or "1")
    ratio = Call("/", (ONE, ratio)) if spec.area else ratio
    per_area = reduction.kind(ratio).dimension
    h_unit = overall if per_area == DIMENSIONLESS else si_unit(combine(overall.dimension, per_area))
    if per_area != DIMENSIONLESS and h_unit.dimension != parse_unit("W/(m^2*K)").dimension:
        raise InputError("area goes with an overall UA, and area_ratio, a pure number, with an overall U")
    if spec.unit:
        h_unit = Kind(h_unit.dimension).unit(parse_unit(spec.unit))

    side = Side(
        name,
        h_unit,
        "",
        ratio,
        C=spec.C,
        uncertain=uncertain,
        is_cold=spec.role == "cold",
        hot=spec.role == "hot" or spec.form == "nusselt",
    )
    own = {}
    if spec.temperature:
        with located("temperature"):
            temperature = reduction.tree(spec.temperature)
            kind = reduction.kind(temperature)
            _require(kind, TEMPERATURE, "a temperature")
        side = replace(side, temperature=temperature, temperature_unit=kind.unit())
        own = {WALL_TEMPERATURE: kind}
    factor, shape, exponent = (
        write_out(reduction, spec, side, heat_flux) if spec.form else _formulas(reduction, spec)
    )
    if stated is not None and shape is None:
        raise InputError("exponent needs a shape, or a form with a power of Re")
    exponent = exponent or (_STARTING_EXPONENT if stated == "fit" else 1.0)
    side = replace(
        side,
        exponent=exponent if stated in (None, "fit") else float(stated),
        fit_exponent=stated == "fit",
        assumed_exponent=shape is not None and (stated not in (None, "fit") or bool(spec.form)),
        shape_label="Re" if spec.form and shape else spec.shape or spec.factor or spec.form or "",
    )
    side = replace(side, written=_written(spec, side, factor, shape))
    side = _in_units(reduction, side, factor, shape, own, bool(spec.form))
    if "C" in uncertain and not side.varies and (own_unit := reduction.quantities[uncertain["C"]].unit).text:
        with located("C"):
            side = replace(side, C=float(own_unit.convert(side.C, parse_unit(side.C_unit))))
    if side.needs_wall and not heat_flux:
        raise InputError("its h depends on the wall temperature, so the section needs heat_flux")
    if side.temperature and heat_flux and not (spec.role or spec.form == "nusselt"):
        raise InputError('to find its wall temperature, say role = "hot" or "cold"')
    return replace(side, law=_law(side, spec, shape is not None))


def _as_typed(text: str | None, tree: Node | None) -> Node | None:
    """A formula before its curves and defaults were written out. A header or an amount is no formula."""
    if text and not isinstance(tree, Name):
        with suppress(InputError):
            return parse(text) if names_in(parse(text)) else tree
    return tree


def _written(spec: SideSpec, side: Side, factor: Node | None, shape: Node | None) -> Written:
    ratio = _as_typed(spec.area_ratio, side.area_ratio) or ONE
    if spec.area:
        area = Name(spec.area if spec.area.isidentifier() else f"{side.name}.A")
        ratio = Call("/", (ONE, area))
    found = Written(ratio)
    if spec.form:
        return as_printed(spec, side, found)
    return replace(found, factor=_as_typed(spec.factor, factor), shape=_as_typed(spec.shape, shape))


def _assumed(reduction: Reduction, key: str, formula: str) -> str:
    """The quantity that a side's exponent or C names."""
    name = reduction.number(formula)
    if key == "exponent":
        _require(reduction.quantities[name].kind, DIMENSIONLESS, "an exponent")
    if np.fmax.reduce(values := reduction.values(Name(name))) > np.fmin.reduce(values):
        raise InputError(f"{formula} stands for a constant, but it differs between runs")
    return name


def _formulas(reduction: Reduction, spec: SideSpec) -> tuple[Node | None, Node | None, float | None]:
    if stray := [key for key in FORM_KEYS if getattr(spec, key)]:
        raise InputError(f"{stray[0]} goes only with a form")
    factor, shape = (reduction.tree(text) if text else None for text in (spec.factor, spec.shape))
    if not spec.temperature and WALL_TEMPERATURE not in reduction.quantities:
        used = any(WALL_TEMPERATURE in names_in(tree) for tree in (factor, shape) if tree)
        if used and not (reduction.runs and reduction.runs.table.find(WALL_TEMPERATURE)):
            raise InputError("T_wall is found from the side's own `temperature`, which is not given")
    return factor, shape, None


def _in_units(
    reduction: Reduction,
    side: Side,
    factor: Node | None,
    shape: Node | None,
    own: dict[str, Kind],
    is_form: bool,
) -> Side:
    """Choose the units in which the factor and the shape are plain numbers, which sets the unit of C."""
    numbers: dict[str, Node] = {"factor": ONE, "shape": ONE}
    units = {}  # of those that are neither pure numbers nor an h
    gives_h = False
    for key, tree in (("factor", factor), ("shape", shape)):
        if tree is None:
            continue
        with located(key):
            kind = reduction.kind(tree, own)
            if kind.text:
                raise InputError("it is text where a number is needed")
        named = reduction.quantities.get(tree.name) if isinstance(tree, Name) else None
        unit = named.unit if named else kind.unit()
        first_power = key == "factor" or (side.exponent == 1 and not side.fit_exponent)
        if first_power and not gives_h and kind.dimension == side.h_unit.dimension != DIMENSIONLESS:
            gives_h, unit = True, side.h_unit
        elif unit.text:
            units[key] = unit.text
        numbers[key] = number_in(tree, unit.text)
    if is_form and not gives_h:
        raise InputError(
            "a form gives h in W/(m^2*K): state the unit of overall and, if that is UA, the side's area"
        )
    c_unit = "" if gives_h else side.h_unit.text
    if units:
        c_unit = f"({c_unit})" if c_unit else "1"
    if "factor" in units:
        c_unit += f"/({units['factor']})"
    if "shape" in units:
        c_unit += f"/({units['shape']}){_power(side, 'n')}"
    return replace(
        side,
        factor=numbers["factor"],
        shape=numbers["shape"],
        is_correlation=gives_h and not units,
        C_unit=c_unit,
        shape_unit=units.get("shape", ""),
        written=replace(side.written, factor_unit=units.get("factor", ""), gives_h=gives_h),
    )


def _power(side: Side, symbol: str) -> str:
    """The shape's exponent as it is written, with `symbol` standing for a fitted one."""
    if side.fit_exponent:
        return f"^{symbol}"
    return "" if side.exponent == 1 else f"^{side.exponent:g}"


def _law(side: Side, spec: SideSpec, has_shape: bool) -> str:
    def grouped(text: str) -> str:
        return text if text.isidentifier() else f"({text})"

    parts = [f"{side.name}.C", *(grouped(x) for x in (spec.form, spec.factor) if x)]
    if has_shape:
        parts.append(grouped(side.shape_label) + _power(side, f"{side.name}.exponent"))
    if spec.area:
        parts.append(grouped(spec.area))
    top = grouped(spec.area_ratio) if spec.area_ratio and side.area_ratio != ONE else "1"
    return f"{top}/{parts[0]}" if len(parts) == 1 else f"{top}/({' '.join(parts)})"
