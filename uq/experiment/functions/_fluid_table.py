"""From a table of properties against temperature to a fluid."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from uq.data._headers import split_header
from uq.data._table import Table
from uq.exceptions import InputError, listing, located, unknown
from uq.experiment._inputs import column_unit
from uq.experiment._keys import FluidSpec
from uq.physics.fluids._fluid import LIQUID, VAPOR, Fluid
from uq.physics.fluids._functions import PROPERTIES
from uq.physics.fluids._names import known_fluid
from uq.physics.fluids._tabulated import MAY_VANISH, OF_BOTH_PHASES, Column, Key, Tabulated, key_name
from uq.units._unit import Unit, describe, parse_quantity, parse_unit

_T, _PRESSURE, _KINEMATIC = "temperature", "saturation_pressure", "kinematic_viscosity"
# Headers in lower case, without their phases, spaces and dots.
_HEADERS = {
    _T: "t|temp|temperature|ts|tsat",
    _PRESSURE: "p|ps|psat|press|pressure",
    "density": "density|dens|rho|ρ",
    "viscosity": "(dyn|dynamic|abs|absolute)?visc(osity)?|mu|μ|eta|η",
    _KINEMATIC: "kin(ematic)?visc(osity)?|ν",
    "conductivity": "(therm|thermal)?cond(uctivity)?|k|lambda|λ",
    "specific_heat": "cp|(isobaric)?(specificheat(capacity)?|heatcapacity)(cp)?",
    "prandtl": "pr|prandtl(number)?",
    "enthalpy": "h|(specific)?enthalpy",
    "expansion_coefficient": "beta|β|(thermal|vol|volume|volumetric)?expansi(on|vity)(coeff(icient)?)?",
    "latent_heat": "h(fg|lv)|latent(heat)?|(latentheat|heat|enthalpy)ofvap(ori[sz]ation|or)?",
    "surface_tension": "sigma|σ|surf(ace)?tension",
}
_UNITS = {_T: "K", _KINEMATIC: "m^2/s"} | {name: unit for name, (unit, *_) in PROPERTIES.items()}
_PHASES = dict.fromkeys(("liquid", "liq", "l", "f", "bubble"), LIQUID) | dict.fromkeys(
    ("vapor", "vapour", "vap", "v", "g", "gas", "dew"), VAPOR
)
_FILLERS = ("phase", "sat", "saturated", "saturation", "point")
_KEYS = {
    f"{prefix}{quantity}": (quantity, phase)
    for prefix, phase in (("", LIQUID), ("vapor_", VAPOR))
    for quantity in _HEADERS
    if phase == LIQUID or quantity not in OF_BOTH_PHASES
}
_BUBBLE, _DEW = (_PRESSURE, LIQUID), (_PRESSURE, VAPOR)
_VAPOR_PRESSURE = re.compile(r"(sat[a-z]*[\W_]+)?vap(ou?r)?[\W_]+press(ure)?(_\d+)?", re.IGNORECASE)
_WEBBOOK = re.compile(r"(.*)\(([lv]), (.*)\)")  # NIST's "Density (l, kg/m3)"


class _Found(NamedTuple):
    column: str
    unit: str | None  # if it is not the header's
    is_of_phase: bool  # whether its header names one


def _recognise(table: Table, column: str) -> tuple[Key, _Found] | None:
    header, unit = table.headers.get(column, column), None
    if parts := _WEBBOOK.fullmatch(header):
        name, unit = f"{parts[1]} {parts[2]}", parts[3]
    elif table.units.get(column, "").casefold() in _PHASES.keys() - {"f"}:  # "Pr (liquid)", but not "T (F)"
        name, unit = header, ""
    else:
        name, own = split_header(header)
        name = name if own and own == table.units.get(column) else header
    words = [x for x in re.findall(r"[^\W_]+|[/*×^]", name.casefold()) if x not in _FILLERS]
    bare = [x for x in words if x not in _PHASES]
    phases = {_PHASES[x] for x in words if x in _PHASES}
    for text, said in (("".join(words), set()), ("".join(bare), phases)):
        for quantity, pattern in _HEADERS.items():
            if re.fullmatch(pattern, text) and len(said) < 2:
                phase = LIQUID if quantity in OF_BOTH_PHASES else max(said, default=LIQUID)
                return (quantity, phase), _Found(column, unit, bool(said))
    return None


def _unit(table: Table, found: _Found) -> Unit:
    return column_unit(table, found.column, found.unit) if found.unit != "" else Unit()


def _is_in(unit: str, table: Table, found: _Found) -> bool:
    try:
        return _unit(table, found).dimension == parse_unit(unit).dimension
    except InputError:
        return False


def _candidates(table: Table, spec: FluidSpec) -> dict[Key, list[_Found]]:
    named = {}
    for name, given in spec.columns.items():
        with located("columns"):
            if name not in _KEYS:
                raise unknown("property", name, _KEYS)
            named[_KEYS[name]] = _Found(table.resolve(given.column), given.unit, False)
    taken = {found.column for found in named.values()}
    seen = [x for column in table.frame if column not in taken and (x := _recognise(table, column))]
    has_bubble = _BUBBLE in named or any(key == _BUBBLE and found.is_of_phase for key, found in seen)
    candidates: dict[Key, list[_Found]] = defaultdict(list)
    for (quantity, phase), found in [*seen, *named.items()]:
        if not has_bubble and found.column not in taken and _VAPOR_PRESSURE.fullmatch(found.column):
            phase, found = LIQUID, found._replace(is_of_phase=False)  # a liquid's, and no dew point
        is_kinematic = quantity == "viscosity" and _is_in(_UNITS[_KINEMATIC], table, found)
        key = _KINEMATIC if is_kinematic else quantity, phase
        if found.column in taken:
            candidates.pop((quantity, phase), None)
        candidates[key] = [found] if found.column in taken else [*candidates[key], found]
    # One pressure serves both phases: a pure fluid's, or a blend's beside its bubble and dew temperatures.
    if _BUBBLE in candidates and not candidates[_BUBBLE][0].is_of_phase:
        candidates.setdefault(_DEW, candidates[_BUBBLE])
    return {
        key: [x for x in found if _is_in(_UNITS[key[0]], table, x)] or found
        for key, found in candidates.items()
    }


def _numbers(table: Table, key: Key, candidates: list[_Found]) -> np.ndarray:
    """In SI."""
    name, (found, *others) = key_name(*key), candidates
    if others:
        headers = listing([f"'{x.column}'" for x in candidates])
        raise InputError(f"{table.source}: {headers} could each be the {name}; say which in `columns`")
    try:
        unit, wanted = _unit(table, found), parse_unit(_UNITS[key[0]])
    except InputError as error:
        raise InputError(str(error).replace("the input's unit", "its column and unit in `columns`")) from None
    place = f"{table.source}, column '{found.column}'"
    if wanted.text and not unit.text:
        raise InputError(
            f'{place} has no unit. Write columns = {{ {name} = {{ column = "{found.column}", unit = "..." }} }}; '
            "or if the names span several rows, set header_row, as in [1, 2]"
        )
    if unit.dimension != wanted.dimension or unit.gauge or (key[0] == _T and unit.difference):
        absolute = ", and absolute" if unit.dimension == wanted.dimension else ""
        raise InputError(
            f"{place} is in {unit.text}, but {name} must be {describe(wanted.dimension)}{absolute}"
        )
    values = np.asarray(unit.to_si(table.numbers(found.column)))
    bad = values < 0 if key[0] in MAY_VANISH else values <= 0
    if bad.any() and key[0] not in ("enthalpy", "expansion_coefficient"):
        least = "above absolute zero" if key[0] == _T else "positive"
        raise InputError(f"{table.place(int(bad.argmax()))}, column '{found.column}': {name} must be {least}")
    return values


def _column(table: Table, key: Key, T: np.ndarray, values: np.ndarray) -> Column:
    name, rows = key_name(*key), np.flatnonzero(~np.isnan(values))
    if (empty := np.isnan(T[rows])).any():
        raise InputError(f"{table.place(rows[empty.argmax()])} has a {name} but no temperature")
    rows = rows[np.argsort(T[rows], kind="stable")]
    if len(rows) < 2:
        raise InputError(f"{table.source} needs the {name} at two temperatures or more")
    if (repeated := np.diff(T[rows]) == 0).any():
        raise InputError(f"{table.place(rows[repeated.argmax() + 1])}: this temperature occurs twice")
    if key[0] == _PRESSURE and (falls := np.diff(values[rows]) <= 0).any():
        raise InputError(
            f"{table.place(rows[falls.argmax() + 1])}: the {name} must rise with the temperature"
        )
    return Column(key[0], T[rows], values[rows])


def _columns(
    table: Table, candidates: Mapping[Key, list[_Found]]
) -> tuple[dict[Key, Column], dict[Key, str]]:
    temperatures = {key[1]: _numbers(table, key, found) for key, found in candidates.items() if key[0] == _T}
    if not temperatures:
        raise InputError(
            f"{table.source} has no column of temperature among {listing(list(table.frame))}; give its header as in "
            'columns = { temperature = "..." }'
        )
    columns: dict[Key, Column] = {}
    faults: dict[Key, str] = {}
    for key in sorted(candidates, key=lambda key: key[0] == _KINEMATIC):  # which needs the density
        (quantity, phase), found = key, candidates[key]
        own = "viscosity" if quantity == _KINEMATIC else quantity, phase
        if quantity == _T or own in columns:
            continue
        T = temperatures.get(phase, next(iter(temperatures.values())))
        try:
            values = _numbers(table, key, found)
            if quantity == _PRESSURE and len(set(values[~np.isnan(values)].tolist())) == 1:
                continue  # the table is of one phase along an isobar
            if quantity == _KINEMATIC:
                if ("density", phase) not in columns:
                    lack = f"{table.source}: a kinematic viscosity needs a column of density too"
                    raise InputError(faults.get(("density", phase), lack))
                values = values * columns["density", phase](T)
            columns[own] = _column(table, own, T, values)
            faults.pop(own, None)
        except InputError as error:
            faults[own] = str(error)
    return columns, faults


def read_fluid(name: str, spec: FluidSpec, table: Table) -> tuple[Tabulated, list[str]]:
    """The fluid, and the columns of the table that it was read from."""
    candidates, known = _candidates(table, spec), known_fluid(name)
    columns, faults = _columns(table, candidates)
    if spec.fill:
        if not known:
            raise InputError(f"fill: CoolProp has no fluid '{name}', so there is nothing to fill")
        columns = {key: x for key, x in columns.items() if key[0] in known.lacks}
        faults = {key: x for key, x in faults.items() if key[0] in known.lacks}
    if not columns:
        lacks = f" that CoolProp lacks ({', '.join(known.lacks) or 'none'})" if spec.fill and known else ""
        raise InputError(
            next(iter(faults.values()), None)
            or f"{table.source} has no property{lacks} among {listing(list(table.frame))}; give their headers as in "
            'columns = { density = "..." }'
        )
    hottest = max((x.T[-1] for (_, phase), x in columns.items() if phase == LIQUID), default=0)
    if isinstance(known, Fluid) and hottest > known.T_critical + 1:
        raise InputError(
            f"{table.source} goes beyond the critical point of CoolProp's {known.name}, so it is not that liquid's; "
            "give this fluid a name of its own"
        )
    used = [x.column for found in candidates.values() for x in found]
    return Tabulated(name, table.source, columns, faults, _critical_pressure(spec), bool(known)), used


def _critical_pressure(spec: FluidSpec) -> float | None:
    if spec.critical_pressure is None:
        return None
    with located("critical_pressure"):
        number, unit = parse_quantity(spec.critical_pressure)
        if unit.dimension != parse_unit("Pa").dimension or unit.gauge or not number > 0:
            raise InputError('it should be an absolute pressure, such as "4.9 MPa"')
    return float(unit.to_si(number))
