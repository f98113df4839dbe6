"""A study's symbols, and the table that explains them."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Container, Iterator, Sequence

import pandas as pd

from uq.display._cells import one_line
from uq.display._notation import Notation
from uq.display._table import Row, TableContent
from uq.experiment._keys import NamedSpec
from uq.experiment._statement import Statement
from uq.formulas._symbols import default_symbol, read_symbol, unmarked
from uq.units._unit import pretty


def _stated(statement: Statement) -> dict[str, NamedSpec]:
    return {**statement.spec.inputs, **statement.spec.equations}


def notation_of(statements: Sequence[Statement]) -> Notation:
    """Where a study and one that it includes have a name in common, the first has its way."""
    symbols: dict[str, str] = {}
    labels: dict[str, str] = {}
    for statement in reversed(statements):
        names = [name for name in (*statement.columns, *statement.quantities) if name.isidentifier()]
        symbols |= {name: default_symbol(name) for name in names if name not in symbols}
        symbols = {
            name: name.replace("_", " ") for name in statement.spec.errors if "_" in name.strip("_")
        } | symbols
        for name, given in _stated(statement).items():
            label, is_word = one_line(given.label), len(unmarked(symbols.get(name, "")).partition("_")[0]) > 3
            if given.symbol or (label and is_word):
                symbols[name] = read_symbol(given.symbol) if given.symbol else label
            labels |= {name: label} if label else {}
    return Notation(symbols, labels)


def nomenclature(statements: Sequence[Statement], notation: Notation, used: Container[str]) -> TableContent:
    """Of the inputs and equations, and of those other columns that are `used`."""
    units: dict[str, str] = {}
    for statement in reversed(statements):
        units |= {
            name: unit
            for name, unit in statement.columns.items()
            if name in used and name in notation.symbols
        }
        units |= {
            k: x.unit.text
            for k, x in statement.quantities.items()
            if k in notation.symbols and not x.kind.text
        }

    def place(name: str) -> tuple[bool, list[str]]:
        """Latin letters, and then Greek ones; T2 before T10."""
        letters = unicodedata.normalize("NFD", unmarked(notation.symbols[name], " ")).casefold()
        return not letters[0].isascii(), [
            x.zfill(9) if x.isdigit() else x for x in re.split(r"(\d+)", letters)
        ]

    def kind(name: str) -> tuple[str, ...]:
        return re.sub(r"\d+", "#", name), notation.labels.get(name, ""), units[name]

    def rows() -> Iterator[Row]:
        """A row of numbered sensors is listed once."""
        for (_, label, unit), alike in itertools.groupby(sorted(units, key=place), kind):
            names = list(alike)
            for own in [[names[0], names[-1]]] if len(names) > 2 else ([name] for name in names):
                yield {
                    "symbol": " … ".join(notation.symbols[name] for name in own),
                    "meaning": label,
                    "unit": pretty(unit),
                    "name in the study": " … ".join(own),
                }

    def frame() -> pd.DataFrame:
        return pd.DataFrame(
            {
                "symbol": unmarked(notation.symbols[k]),
                "label": notation.labels.get(k, ""),
                "unit": units[k],
                "name": k,
            }
            for k in sorted(units, key=place)
        )

    return TableContent("nomenclature", "Nomenclature", rows, frame, brief=False)
