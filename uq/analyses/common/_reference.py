"""Printed or published values, set beside the results they correspond to. They never enter a calculation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from uq.analyses.common._grouped import AnyGrouped, G
from uq.analyses.common._keys import ReferenceSpec
from uq.exceptions import InputError, located, unknown
from uq.experiment.runs._tables import load_table
from uq.experiment.runs._where import rows_with

R = TypeVar("R", bound=AnyGrouped)


def with_reference(result: R, spec: ReferenceSpec | None, folder: Path) -> R:
    if spec is None:
        return result
    with located("reference"):
        return replace(result, groups=tuple(_with_printed(result.groups, spec, folder)))


def _with_printed(groups: Iterable[G], spec: ReferenceSpec, folder: Path) -> Iterator[G]:
    """A table's row belongs to the group whose `by` columns it matches."""
    table = load_table(spec, folder) if spec.file or spec.dataset else None
    if table is None and (spec.columns or spec.note):
        raise InputError("columns and note need a file or dataset")
    groups = list(groups)
    masks: dict[str, list[np.ndarray]] = {}
    for index, group in enumerate(groups):
        values, note = dict(spec.values), ""
        if table is not None:
            found = np.ones(len(table), dtype=bool)
            for name in group.group:
                if name not in masks:
                    masks[name] = rows_with(table, table.resolve(name), [x.group[name] for x in groups])
                found &= masks[name][index]
            if found.sum() > 1:
                raise InputError(f"{table.source} has {found.sum()} rows for the group {dict(group.group)}")
            for row in np.flatnonzero(found):
                same = {name: name for name in (*group.parameters, *group.statistics) if name in table.frame}
                values |= {
                    key: float(table.numbers(column)[row]) for key, column in (spec.columns or same).items()
                }
                cell = table.frame[table.resolve(spec.note)][row] if spec.note else None
                note = "" if pd.isna(cell) else str(cell)
        yield replace(with_values(group, values), note=note)


def with_values(group: G, values: Mapping[str, float]) -> G:
    if group.error:
        return group
    for name in values:
        if name not in {*group.parameters, *group.statistics}:
            raise unknown("constant or statistic", name, [*group.parameters, *group.statistics])
    parameters = {k: replace(p, reference=values.get(k, p.reference)) for k, p in group.parameters.items()}
    return replace(
        group, parameters=parameters, reference={k: x for k, x in values.items() if k not in parameters}
    )
