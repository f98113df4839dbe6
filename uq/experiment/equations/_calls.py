"""The arguments of a function that needs the whole table, and the quantities that it is made of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from uq.exceptions import InputError, located, unknown
from uq.experiment._reduction import Reduction
from uq.experiment._selection import no_group
from uq.formulas._dimensions import Kind
from uq.formulas._tree import Call, Name, Node, Text, items_of, names_in, unparse
from uq.notices._notice import Notice, notice
from uq.propagation._across import Across
from uq.propagation._model import History, Quantity
from uq.propagation._reach import Groups
from uq.units._unit import Unit


def check_keywords(call: Call, allowed: Sequence[str]) -> dict[str, Node]:
    for key, _ in call.keywords:
        if key not in allowed:
            raise unknown(f"argument of {call.function}", key, allowed)
    return dict(call.keywords)


def is_true(call: Call, key: str) -> bool:
    if (value := dict(call.keywords).get(key, Name("false"))) not in (Name("true"), Name("false")):
        raise InputError(f"in {unparse(call)}, {key} should be true or false")
    return value == Name("true")


def argument(reduction: Reduction, tree: Node, is_summed: bool = False) -> str:
    """The name of a numeric quantity, defined now if the tree is more than a name."""
    reduction.need(names_in(tree))
    name = tree.name if isinstance(tree, Name) and tree.name in reduction.quantities else f"({unparse(tree)})"
    if name not in reduction.quantities:
        reduction.define(name, tree, written=unparse(tree), is_summed=is_summed)
    if reduction.quantities[name].kind.text:
        reduction.number(name)  # names the cell
    return name


def part(
    reduction: Reduction, name: str, role: str, of: Node | np.ndarray, across: Across | None = None
) -> Name:
    """A step on the way to `name`, in SI: a formula, or numbers with no error. Messages call it by that name."""
    blank = Quantity(Unit(), Kind(), written=name)
    if isinstance(of, np.ndarray):
        found = replace(blank, values=of[0] if np.all(of == of[0]) else of, history=History())
    else:
        if across and not isinstance(of, Name):
            of = part(reduction, name, f"{role} term", of)
        found = replace(blank, tree=of, across=across, groups=across.level if across else None)
    reduction.quantities[key := f"{name} {role}"] = found
    return Name(key)


def rows_of(reduction: Reduction, name: str, call: Call, read: Sequence[str]) -> tuple[Groups, np.ndarray]:
    """The groups of `by`, and 1 for each row that counts. With skip_missing it must have all that is `read`."""
    keys = dict(call.keywords)
    groups, counted = _groups(reduction, keys.get("by")), _counted(reduction, keys.get("where"))
    if (homeless := groups.codes < 0).any():
        reduction.warnings.append(no_group(reduction.ids[homeless], groups.name))
    if is_true(call, "skip_missing"):
        lacking = {x: np.isnan(reduction.values(Name(x))) & (counted != 0) for x in read}
        reduction.notes += (skipped(reduction, name, x, rows) for x, rows in lacking.items() if rows.any())
        counted = np.where(np.any(list(lacking.values()), axis=0), 0.0, counted)
    return groups, counted


def row_name(reduction: Reduction, row: int) -> str:
    """With its place in the user's files, if its id does not tell that."""
    key = reduction.ids[row : row + 1].tolist()
    return (reduction.runs and reduction.runs.name_runs(key)) or f"run {key[0]}"


def skipped(reduction: Reduction, name: str, lacking: str, rows: np.ndarray) -> Notice:
    return notice(
        "missing-skipped",
        "{names} {names:leaves|leave} out {lacking}{in_runs}, where it has no value.",
        reduction.ids[rows] if len(rows) > 1 else (),
        names=[name],
        lacking=reduction.quantities[lacking].written or lacking,
    )


def _groups(reduction: Reduction, by: Node | None) -> Groups:
    if by is None:
        return reduction.all_rows
    parts = items_of(by) or (by,)
    if not all(isinstance(part, Name | Text) for part in parts):
        raise InputError(f"by should be a column or a list of columns, not {unparse(by)}")
    with located("by"):
        return reduction.groups([part.value if isinstance(part, Text) else unparse(part) for part in parts])


def _counted(reduction: Reduction, where: Node | None) -> np.ndarray:
    if where is None:
        return np.ones(len(reduction.ids))
    with located("where"):
        kind = reduction.kind(where)
        values = reduction.values(where)
        if kind.text or any(kind.dimension) or not np.isin(values[~np.isnan(values)], (0, 1)).all():
            raise InputError(f"it should be a condition, such as flow == 0, but is {unparse(where)}")
        if not (values == 1).any():
            raise InputError(f"no row meets {unparse(where)}")
    return values.astype(float)
