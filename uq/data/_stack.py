"""One logger file per run, or one sheet per tube -> one table."""

from __future__ import annotations

import glob
import hashlib
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd

from uq.data._headers import same_unit
from uq.data._table import Origin, Table
from uq.exceptions import InputError
from uq.notices._notice import Notice, merged


def is_pattern(path: str | os.PathLike[str]) -> bool:
    """Whether the path stands for several files, as Trial*.csv does."""
    # Brackets in the name of a folder that exists are only brackets.
    return not os.path.exists(path) and bool(re.search(r"[*?]|\[.+\]", _split(Path(path))[1]))


def _split(path: Path) -> tuple[Path, str]:
    base = next((parent for parent in path.parents if os.path.isdir(parent)), Path())
    return base, str(path.relative_to(base))


def matches(pattern: Path) -> list[Path]:
    """In natural order, so that Trial2 comes before Trial10."""
    base, rest = _split(pattern)
    found = [base / name for name in glob.glob(rest, root_dir=base)]
    files = [path for path in found if path.is_file() and not path.name.startswith("~$")]  # Excel's locks
    if not files:
        raise InputError("no file matches")

    def natural(path: Path) -> tuple[list[int | str], str]:
        pieces = re.split(r"(\d+)", str(path).casefold())
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], str(path)

    return sorted(files, key=natural)


def file_labels(paths: list[Path]) -> list[str]:
    stems = [path.stem for path in paths]
    if len(set(stems)) < len(stems):  # day1/log.csv and day2/log.csv are different runs
        stems = [path.relative_to(os.path.commonpath(paths)).as_posix() for path in paths]
    return stems


def stack(tables: list[Table], key: str, names: list[str], source: str) -> Table:
    """The tables one below the other, with a first column `key` that names the one that each row is from."""
    first = tables[0]
    if key in first.frame:
        raise InputError(
            f"{first.source}: has a column '{key}', the name kept for each row's {key}; rename it"
        )
    renamings = [_match_columns(first, table) for table in tables]
    frames = [table.frame.rename(columns=own) for table, own in zip(tables, renamings, strict=True)]
    for column in first.frame.columns:
        if len({frame[column].dtype.kind in "fi" for frame in frames}) > 1:
            for frame in frames:
                frame[column] = frame[column].map(str, na_action="ignore")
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
