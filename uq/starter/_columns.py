"""What each column of a user's file can be in a study: an input, a label, or nothing until it is mended."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from uq.data._numbers import is_number
from uq.data._table import Table
from uq.data.logs._clock import is_elapsed
from uq.data.logs._stamps import is_stamped
from uq.exceptions import InputError
from uq.formulas._evaluate import CONSTANTS
from uq.notices._notice import Notice
from uq.starter import _toml as toml
from uq.units._unit import Unit, parse_unit

_AMBIENT = re.compile(
    r"(p|press|pressure)?(amb|ambient|atm|atmospheric|baro|barometer|barometric)(p|press|pressure)?"
)
_DIFFERENCE = r"|(?i:delta|(?<![a-z])(diff|difference|differential|rise|lmtd)(?![a-z]))"
_TEMPERATURE_DIFFERENCE = re.compile(r"^[dD]_?T(?![a-z])" + _DIFFERENCE)  # but DP in °C is a dew point
_PRESSURE_DIFFERENCE = re.compile(r"^[dD]_?[Pp](?![a-z])|(?i:drop|loss)" + _DIFFERENCE)
_AIR_PRESSURES = (50e3, 110e3)  # Pa, from 5,500 m to below sea level
_LONGEST_NAME = 40


@dataclass(frozen=True)
class Column:
    column: str
    name: str = ""  # the input's
    unit: Unit = Unit()
    stated: str | None = None  # the unit to write
    ambient: str | int | None = None  # the ambient pressure or its column, or 0 for a difference
    usable: bool = True
    is_label: bool = False  # it names, groups or times the rows, so it is no input
    is_clock: bool = False
    remark: str = ""
    warnings: tuple[Notice, ...] = ()  # which `uq run` gives if the column is used

    @property
    def squashed(self) -> str:
        """'Inlet T' -> 'inlett': one spelling for T_in, Tin and T (in)."""
        return re.sub(r"[\W_]", "", identifier(self.column, 100)).lower()

    def measures(self, unit: str) -> bool:
        return self.unit.dimension == parse_unit(unit).dimension and not self.is_label


def identifier(text: str, longest: int = _LONGEST_NAME) -> str:
    """A word for formulas. Accents go, because they are hard to type; other alphabets stay."""
    letters = unicodedata.normalize("NFKD", text.replace("Δ", "d").replace("∆", "d"))
    letters = "".join(x for x in letters if not unicodedata.combining(x))
    word = "".join(x if x.isalnum() and f"a{x}".isidentifier() else " " for x in letters)
    word = "_".join(word.split())[:longest].rstrip("_")
    return word if word.isidentifier() else f"x_{word}".rstrip("_")


def inspect_columns(table: Table, ambients: Mapping[str, str | int] | None = None) -> list[Column]:
    """`ambients` are those that the user has stated for gauge pressures, by column."""
    columns = [_inspect(table, column) for column in table.frame.columns]
    barometers = [x.column for x in columns if _is_barometer(table, x)]
    for i, x in enumerate(columns):
        if not (x.usable and x.unit.gauge):
            continue
        if ambients and x.column in ambients:
            columns[i] = replace(x, ambient=ambients[x.column])
        elif _PRESSURE_DIFFERENCE.search(identifier(x.column)):
            columns[i] = replace(x, ambient=0, remark="by its name a difference, so no ambient is added")
        elif len(barometers) == 1:
            columns[i] = replace(x, ambient=barometers[0])
        else:
            remark = 'a gauge pressure: state the ambient pressure, such as "101.3 kPa"'
            columns[i] = replace(x, usable=False, remark=remark)
    return columns


def _inspect(table: Table, column: str) -> Column:
    found, cells = Column(column), table.frame[column].dropna()
    if not len(cells):
        return replace(found, usable=False, remark="the column is empty")
    if column in table.typed and table.typed[column].whole.is_never_number:
        return replace(found, usable=False, is_label=True, remark="labels, for use in id, where or by")
    fault = ""
    try:
        values = table.numbers(column)
    except InputError as error:
        fault, words = str(error), [str(cell) for cell in cells.iloc[:: len(cells) // 1000 + 1]]
        if is_stamped(cells):
            return replace(found, usable=False, is_label=True, is_clock=True, remark="dates or times")
        if 2 * sum(map(is_number, words)) < len(words) and column not in table.units:
            return replace(found, usable=False, is_label=True, remark="text, for use in id, where or by")
    if typed := table.units.get(column):
        try:
            found = replace(found, unit=parse_unit(typed), stated=typed)
        except InputError:
            remark = (
                f"the unit '{typed}' is unknown or ambiguous, so these are plain numbers until you state one"
            )
            found = replace(found, stated="", remark=remark)
    if fault or np.isnan(values).all():
        return replace(found, usable=False, remark=fault or "the column is empty")
    if found.unit.offset and _TEMPERATURE_DIFFERENCE.search(identifier(column)):
        unit = found.unit.as_difference()
        return replace(found, unit=unit, stated=unit.text, remark="by its name a temperature difference")
    return replace(found, is_clock=is_elapsed(table, column), warnings=tuple(table.warnings_for([column])))


def as_time(x: Column) -> Column:
    """Time stamps as an input, which counts seconds."""
    return Column(x.column, unit=parse_unit("s"), is_clock=True) if x.is_clock and x.is_label else x


def _is_barometer(table: Table, x: Column) -> bool:
    if not (x.usable and _AMBIENT.fullmatch(x.squashed) and x.measures("Pa")) or x.unit.gauge:
        return False
    return _AIR_PRESSURES[0] < x.unit.to_si(np.nanmedian(table.numbers(x.column))) < _AIR_PRESSURES[1]


def name_inputs(columns: list[Column], given: Mapping[str, str], reserved: Iterable[str]) -> list[Column]:
    """Name the inputs. `given` has the names already chosen for some columns."""
    names, reserved = dict(given), {*CONSTANTS, *reserved}
    taken = {*reserved, *names.values()}
    # A column whose header is a good name has the first claim to it.
    for x in sorted(columns, key=lambda x: identifier(x.column) != x.column):
        if x.column not in names:
            base = identifier(x.column)
            if base in reserved:
                base += "_column"
            name, count = base, 1
            while name in taken:
                name = f"{base}_{(count := count + 1)}"
            names[x.column] = name
            taken.add(name)
    return [replace(x, name=names[x.column]) for x in columns]


def input_lines(columns: list[Column], labels: Mapping[str, Mapping[str, str]]) -> list[str]:
    names, lines = {x.column: x.name for x in columns}, []
    for x in columns:
        if x.is_label:
            lines.append(toml.remark(f"Not an input: '{x.column}' ({x.remark})."))
            continue
        keys: dict[str, str | int] = {} if x.name == x.column else {"column": x.column}
        keys |= {} if x.stated is None else {"unit": x.stated}
        if x.unit.gauge and not (x.usable and x.ambient is None):
            keys["ambient"] = (
                "?"
                if x.ambient is None
                else names.get(x.ambient, x.ambient)
                if isinstance(x.ambient, str)
                else 0
            )
        keys |= labels.get(x.name, {})
        remark = "; ".join(filter(None, (x.remark, *x.warnings)))
        lines.append(toml.line(x.name, keys, remark if x.usable else f"TO DO: {remark}", x.usable))
    return lines
