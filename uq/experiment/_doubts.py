"""Notices on inputs and formulas that may not mean what the user intended."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from uq.data._table import Table
from uq.exceptions import InputError
from uq.experiment.runs._runs import Runs
from uq.formulas._dimensions import COLDEST, Change, Kind
from uq.formulas._tree import Call, Node, Number, names_in, unparse, walk
from uq.notices._notice import Notice, notice
from uq.propagation._model import Quantity
from uq.units._unit import Unit

CHANNELS_FROM = 100  # loggers number their channels 101, 201, ...; smaller numbers are mostly just numbers
_CRYOGENIC = 50.0  # K; a smaller value of unknown kind is a difference almost surely


def of_reading(name: str, quantity: Quantity, runs: Runs | None) -> Iterator[Notice]:
    if quantity.kind.is_reading and np.any(cold := quantity.values < 0):
        yield notice(
            "below-absolute-zero",
            "{names} {names:is|are} below absolute zero{in_runs}. Check the unit; if a number such as -999 stands "
            "for no reading, list it under missing in [data].",
            runs.ids[cold] if runs and np.ndim(cold) else (),
            names=[name],
        )


def of_letter_case(name: str, column: str) -> Notice:
    return notice(
        "column-guessed",
        "{names} {names:is|are} taken to be the {columns:column|columns} {columns}. If that is meant, write the "
        "same capitals.",
        names=[f"'{name}'"],
        columns=[f"'{column}'"],
    )


def of_lone_arguments(tree: Node, runs: int, averaged: bool) -> Iterator[Notice]:
    """mean(q) is q, where a spreadsheet would take the mean of a column."""
    for node in walk(tree):
        if isinstance(node, Call) and node.function in ("mean", "min", "max") and len(node.args) == 1:
            said = notice(
                "lone-argument",
                "{calls} {calls:is|are} just {arguments}: {function} works on several arguments within a run, as "
                "in {function}(a, b), and not across runs or samples.",
                calls=[unparse(node)],
                arguments=[unparse(node.args[0])],
                function=node.function,
            )
            if (node.function != "mean") if averaged else runs > 1:
                raise InputError(said.removesuffix("."))
            yield said


def of_numbered_columns(tree: Node, table: Table) -> Iterator[Notice]:
    numbers = [leaf for leaf in walk(tree) if isinstance(leaf, Number)]
    for leaf in numbers:
        if (header := unparse(leaf)) in table.frame and (leaf.value >= CHANNELS_FROM or not names_in(tree)):
            yield notice(
                "number-or-column",
                "{numbers} {numbers:is a number|are numbers} in {formulas}. For a column of such a name, give it "
                'another in [inputs]: NAME = {{ column = "HEADER" }}.',
                formulas=[unparse(tree)],
                numbers=[header],
            )


def of_temperature(name: str, kind: Kind, asked: Unit, size: float) -> Iterator[Notice]:
    """For a result that is asked for in °C or °F, and is not certainly a temperature. `size` is in kelvins."""
    difference = asked.as_difference().text
    if kind.is_difference:
        if kind.change != Change.SURELY and size >= (COLDEST if kind.change else _CRYOGENIC):
            yield notice(
                "temperature-or-difference",
                "{names} {names:is|are} taken for a difference, of {sizes} K. If it is one, give its unit as "
                "{difference}; if it is a temperature, as K.",
                names=[name],
                sizes=[f"{size:.4g}"],
                difference=difference,
            )
    elif abs(kind.level - 1) > 1e-9:
        yield notice(
            "absolute-temperature",
            "{names} {names:adds or scales|add or scale} absolute temperatures, and {names:is|are} then shown in "
            "{unit}. To work on the readings as plain numbers, use number(T, '{unit}') or empirical.",
            names=[name],
            unit=asked.text,
        )
    elif size < COLDEST:
        yield notice(
            "temperature-or-difference",
            "{names} {names:is|are} shown as a temperature, below {coldest:g} K. If it is a difference, give its "
            "unit as {difference}.",
            names=[name],
            coldest=COLDEST,
            difference=difference,
        )
