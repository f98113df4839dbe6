"""One logger file per run, or one sheet per tube -> one table."""

from __future__ import annotations

import hashlib
import itertools
import os
from pathlib import Path

import numpy as np
import pandas as pd

from uq.data._headers import same_unit
from uq.data._labels import Part, Spelling, Typed, text_of
from uq.data._table import Origin, Table
from uq.exceptions import InputError
from uq.notices._notice import Notice, merged


def file_names(paths: list[Path]) -> list[str]:
    """From the folder that holds them all."""
    whole = [Path(os.path.abspath(path)) for path in paths]
    try:
        base = os.path.commonpath([path.parent for path in whole])
    except ValueError:  # they are on several drives
        return [path.as_posix() for path in whole]
    return [path.relative_to(base).as_posix() for path in whole]


def file_labels(names: list[str]) -> list[str]:
    stems = [Path(name).stem for name in names]
    return stems if len(set(stems)) == len(stems) else names  # day1/log.csv is not day2/log.csv


def stack(tables: list[Table], key: str, names: list[str], source: str) -> Table:
    """The tables one below the other, with a first column `key` that names the one that each row is from."""
    first = tables[0]
    if key in first.frame:
        raise InputError(
            f"{first.source}: has a column '{key}', the name kept for each row's {key}; rename it"
        )
    renamings = [_match_columns(first, table) for table in tables]
    frames = [table.frame.rename(columns=own) for table, own in zip(tables, renamings, strict=True)]
    spellings = [
        {own[column]: x.whole for column, x in table.typed.items()}
        for table, own in zip(tables, renamings, strict=True)
    ]
    typed = {}
    for column in dict.fromkeys(column for own in spellings for column in own):
        sides = [(own.get(column), frame[column]) for own, frame in zip(spellings, frames, strict=True)]
        # The readings of a long log keep no spelling, and none must be made up for them.
        if all(whole or cells.dtype.kind != "f" for whole, cells in sides):
            parts = (whole.parts if whole else [Part(cells.to_numpy())] for whole, cells in sides)
            typed[column] = Typed(Spelling(column, tuple(itertools.chain(*parts))))
    for column in first.frame.columns:
        if len({frame[column].dtype.kind in "fi" for frame in frames}) > 1:
            for frame in frames:
                frame[column] = frame[column].map(text_of, na_action="ignore")
    lengths = [len(frame) for frame in frames]
    labels = pd.DataFrame({key: np.repeat(np.array(names, dtype=object), lengths)})
    doubtful: dict[str, frozenset[str]] = {}
    notes: dict[str, list[Notice]] = {}
    for table, own in zip(tables, renamings, strict=True):
        for column, cells in table.doubtful.items():
            doubtful[own[column]] = doubtful.get(own[column], frozenset()) | cells
        for column, said in table.notes.items():
            notes.setdefault(own[column], []).extend(said)
    return Table(
        pd.concat([labels, pd.concat(frames, ignore_index=True)], axis=1),
        first.units,
        source,
        hashlib.sha256("".join(f"{table.checksum}\n" for table in tables).encode()).hexdigest(),
        tuple(merged(said for table in tables for said in table.warnings)),
        first.headers,
        notes,
        doubtful,
        Origin(
            np.repeat(np.array([table.source for table in tables], dtype=object), lengths),
            np.concatenate([table.origin.rows for table in tables if table.origin]),
            first.origin.noun if first.origin else "row",
        ),
        typed=typed,
    )


def _match_columns(first: Table, table: Table) -> dict[str, str]:
    """The first table's name for each column of another."""
    names: dict[str, str] = {}
    for column in table.frame.columns:
        name = first.find(column)
        if name is None or name in names.values():
            raise InputError(f"{table.source}: has a column '{column}', which {first.source} lacks")
        mine, theirs = table.units.get(column, ""), first.units.get(name, "")
        if not same_unit(mine, theirs):
            raise InputError(
                f"{table.source}: column '{column}' is in {mine or 'no unit'},"
                f" but in {theirs or 'no unit'} in {first.source}"
            )
        names[column] = name
    for column in first.frame.columns:
        if column not in names.values():
            raise InputError(f"{table.source}: lacks the column '{column}', which {first.source} has")
    return names
