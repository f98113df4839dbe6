"""A study's symbols, and the table that explains them."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from uq.display._notation import Notation
from uq.display._table import Equation, Minor, Row, TableContent
from uq.exceptions import InputError
from uq.experiment._statement import Statement
from uq.formulas._marked import joined, quantity
from uq.formulas._symbols import unmarked
from uq.formulas._tree import Call, Node, names_in, parse, rewrite
from uq.units._unit import pretty


def _quantities_in(equation: Equation) -> Iterator[str]:
    """Without the columns that only group the rows."""

    def ungrouped(node: Node) -> Node:
        if isinstance(node, Call):
            return replace(node, keywords=tuple(x for x in node.keywords if x[0] != "by"))
        return node

    for side in (equation.left, equation.right):
        with suppress(InputError):  # it is then shown as it was typed
            yield from names_in(rewrite(parse(side) if isinstance(side, str) else side, ungrouped))


def nomenclature(
    statements: Sequence[Statement], notation: Notation, shown: Iterable[Equation]
) -> TableContent:
    """Of the inputs and equations, and of those other columns that the equations `shown` use."""
    used = {name for equation in shown for name in _quantities_in(equation)}
    needed = used.union(*(statement.overview.used for statement in statements))
    units: dict[str, str] = {}
    for statement in reversed(statements):
        own = {name: unit for name, unit in statement.columns.items() if name in used}
        own |= {name: x.unit.text for name, x in statement.quantities.items()}
        words = {name for name, x in statement.quantities.items() if x.kind.text}
        units |= {name: unit for name, unit in own.items() if name in notation.symbols and name not in words}

    def place(name: str) -> tuple[bool, list[str]]:
        """Latin letters, and then Greek ones; T2 before T10."""
        letters = unicodedata.normalize("NFD", unmarked(notation.symbols[name], " ")).casefold()
        return not letters[0].isascii(), [
            x.zfill(9) if x.isdigit() else x for x in re.split(r"(\d+)", letters)
        ]

    def meaning(name: str) -> str:
        return notation.labels.get(name, "a fitted result" * ("." in name))

    def kind(name: str) -> tuple[str, ...]:
        return re.sub(r"\d+", "#", name), meaning(name), units[name]

    def rows() -> Iterator[Row]:
        """Numbered sensors of one kind share a row."""
        order, alike = sorted(units, key=place), defaultdict(list)
        for name in order:
            alike[kind(name)].append(name)
        for (_, label, unit), names in alike.items():
            is_unbroken = order.index(names[-1]) - order.index(names[0]) == len(names) - 1
            own, gap = ([names[0], names[-1]], " … ") if is_unbroken and len(names) > 2 else (names, ", ")
            row = {
                "symbol": joined(gap, map(quantity, own)),
                "meaning": label,
                "unit": pretty(unit),
                "name in the study": gap.join(own),
            }
            yield row if needed.intersection(names) else Minor(row)

    def frame() -> pd.DataFrame:
        return pd.DataFrame(
            {
                "symbol": unmarked(notation.symbols[k]),
                "label": meaning(k),
                "unit": units[k],
                "name": k,
            }
            for k in sorted(units, key=place)
        )

    return TableContent("nomenclature", "Nomenclature", rows, frame, brief=False, notation=notation)
