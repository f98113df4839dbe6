"""The one reader of users' files."""

from __future__ import annotations

import functools
import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.data._headers import is_unit, name_columns, same_unit, strip_unit
from uq.data._labels import Part, Spelling, Typed
from uq.data._missing import is_listed, is_overload, split_codes, without_codes
from uq.data._numbers import Converted, are_padded, convert, is_ambiguous, is_number, labels, proven_mark
from uq.data._paths import Files, files_of, is_stack, user_paths
from uq.data._stack import file_labels, file_names, stack
from uq.data._table import Origin, Table
from uq.data._text import check_size, decode, read_bytes, refuse_binary
from uq.data.files._bulk import Irregular, splice
from uq.data.files._delimited import split_text
from uq.data.files._grid import Grid
from uq.data.files._layout import Layout, lay_out
from uq.data.files._lvm import is_lvm, split_lvm
from uq.data.files._mat import is_mat
from uq.data.files._mat_table import Workspace
from uq.data.files._reshape import crop, fill_merged, transposed, without_hidden
from uq.data.files._sheet import zero_warnings
from uq.data.files._toa5 import with_toa5_header
from uq.data.files._workbook import is_workbook, split_workbook
from uq.exceptions import InputError, listing, located
from uq.notices._notice import at_place, notice


@dataclass(frozen=True)
class Settings:
    """How to read a file; see `read_table`."""

    sheet: str | int | Sequence[str | int] | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header_row: int | Sequence[int] | None = None
    cells: str | None = None
    transpose: bool = False
    hidden: str | None = None
    missing: Sequence[float | str] = ()

    @property
    def header_rows(self) -> list[int] | None:
        return None if self.header_row is None else np.atleast_1d(self.header_row).tolist()


def read(path: Files, **given: Any) -> Table:
    """Read a file of any format, or all those of a pattern or a list. `given` are the fields of `Settings`."""
    settings, files = Settings(**given), files_of(path)
    if settings.decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", not \'{settings.decimal}\'')
    if settings.hidden not in (None, "keep", "drop"):
        raise InputError(f'`hidden` must be "keep" or "drop", not \'{settings.hidden}\'')
    if not is_stack(path):
        return _read_file(files[0], files[0].name, settings)
    source, names = listing([x.name for x in user_paths(path)], 4), file_names(files)
    with located(source):
        check_size(sum(os.path.getsize(file) for file in files if os.path.isfile(file)))
    tables = [_read_file(file, name, settings) for file, name in zip(files, names, strict=True)]
    return stack(tables, "file", file_labels(names), source)


def _read_file(path: Path, source: str, settings: Settings) -> Table:
    with located(path):
        content = read_bytes(path)
    # Formats are told by content and not by extension, since loggers give tab-separated text the name .xls.
    if is_workbook(content):
        table = _of_sheets(functools.partial(_read_sheet, content, source, settings), source, settings)
    elif is_mat(content):
        with located(source):
            if settings.cells or any(settings.header_rows or ()):
                raise InputError("is a MATLAB file, so `cells` and `header_row` do not apply")
            workspace = Workspace(content, settings.transpose)
        table = _of_sheets(functools.partial(_read_variable, workspace, source, settings), source, settings)
    else:
        with located(source):
            table = _read_text(content, source, settings)
    return replace(without_codes(table, settings.missing), checksum=hashlib.sha256(content).hexdigest())


def _of_sheets(read_one: Callable[[Any], tuple[str, Table]], source: str, settings: Settings) -> Table:
    """`read_one` gives a sheet's title and its table."""
    if not isinstance(settings.sheet, list | tuple):
        return read_one(settings.sheet)[1]
    tables: dict[str, Table] = {}
    for title, table in map(read_one, settings.sheet):
        if tables.setdefault(title, table) is not table:
            raise InputError(f"{source}: `sheet` names '{title}' twice")
    if not tables:
        raise InputError(f"{source}: `sheet` is an empty list")
    return stack(list(tables.values()), "sheet", list(tables), source)


def _read_sheet(content: bytes, source: str, settings: Settings, sheet: Any) -> tuple[str, Table]:
    with located(source):
        grid, title, has_others = split_workbook(content, sheet)
    place = f"{source}, sheet '{title}'" if has_others else source
    with located(place):
        grid = grid if settings.cells else with_toa5_header(grid, settings.header_rows)
        return title, _from_grid(grid, place, settings)


def _read_variable(workspace: Workspace, source: str, settings: Settings, sheet: Any) -> tuple[str, Table]:
    with located(source):
        title = workspace.title(sheet)
        place = f"{source}, variable '{title}'" if title else source
        return title, workspace.table(title, place, split_codes(settings.missing)[0])


def _read_text(content: bytes, source: str, settings: Settings) -> Table:
    refuse_binary(content)
    if settings.sheet is not None:
        raise InputError("is not a workbook, so `sheet` does not apply")
    text, doubts = decode(content, settings.encoding)

    def parse(hurry: bool) -> Table:
        grid = (
            split_lvm(text) if is_lvm(text) else split_text(text, settings.delimiter, settings.decimal, hurry)
        )
        grid.warnings += doubts
        return _from_grid(with_toa5_header(grid, settings.header_rows), source, settings)

    try:
        return parse(not (settings.cells or settings.transpose) and max(settings.header_rows or [0]) < 100)
    except Irregular:
        return parse(False)


def _from_grid(grid: Grid, source: str, settings: Settings) -> Table:
    fill_merged(grid, across=settings.transpose)
    if settings.hidden == "drop":
        grid = without_hidden(grid)
    elif settings.hidden == "keep":
        grid = replace(grid, hidden=frozenset(), hidden_columns=frozenset())
    if settings.cells:
        grid = crop(grid, settings.cells)
    if settings.transpose:
        grid = without_hidden(transposed(grid)) if settings.hidden == "drop" else transposed(grid)
    grid.missing = [
        code.strip() for code in settings.missing if isinstance(code, str) and not is_number(code)
    ]
    if words := {code.casefold() for code in grid.missing}:  # now, or a column of mostly OVER would be labels
        grid.rows = [["NaN" if cell.casefold() in words else cell for cell in row] for row in grid.rows]
    layout, codes = lay_out(grid, settings.header_rows), split_codes(settings.missing)[0]
    return _tabulate(grid, layout, settings.decimal or grid.decimal, codes, source)


def _tabulate(grid: Grid, layout: Layout, decimal: str | None, codes: list[float], source: str) -> Table:
    is_code = functools.cache(lambda cell: is_listed(cell, codes))
    named = name_columns(layout.headers, layout.units)
    cells = {name: list(map(itemgetter(j), layout.rows)) for j, name in enumerate(named.names)}
    cells = {name: column for name, column in cells.items() if named.headers[name] or any(column)}
    for name in cells:
        if codes and are_padded(cells[name], is_code):  # or one -999 would make numbers of the labels
            cells[name] = ["" if is_code(cell) else cell for cell in cells[name]]
        bare, unit = strip_unit(cells[name], lambda cell: is_code(cell) or is_overload(cell))
        headed = named.units.get(name, "-")
        if unit and (headed in ("-", "1") or same_unit(headed, unit)):
            cells[name], named.units[name] = bare, unit
    marks = {name: decimal or proven_mark(column) for name, column in cells.items()}
    # A column that does not show its decimal mark has that of the others, if they agree.
    shown = set(marks.values()) - {None}
    common = shown.pop() if len(shown) == 1 else None

    values, doubtful, typed = {}, {}, {}
    notes = {name: [said] for name, said in named.notes.items()}
    for name in cells:
        column = convert(cells[name], marks[name] or common, stated=decimal is not None)
        if grid.semicolons and not any(marks.values()) and any(map(is_ambiguous, cells[name])):
            column = Converted(labels(cells[name]), frozenset(filter(is_ambiguous, cells[name])))
        values[name] = column.values
        # A column with a unit holds quantities, so 2.5 and 2.50 are one value.
        if (column.values.dtype != object or column.is_respelt) and not is_unit(named.units.get(name, "")):
            typed[name] = cells[name]
        if zeros := zero_warnings(name, cells[name]):
            notes.setdefault(name, []).extend(zeros)
        if column.doubtful:
            doubtful[name] = column.doubtful
        if column.grouped:
            said = notice(
                "decimal-guessed",
                "in {columns}, {cells} {cells:is|are} read as {numbers}; if that is wrong, set `decimal`",
                columns=[f"'{name}'"],
                cells=[f"'{column.grouped}'"],
                numbers=[column.grouped.replace(",", "").replace(".", "")],
            )
            notes.setdefault(name, []).append(said)
    rows = np.array(layout.numbers)
    parts: dict[str, tuple[Part, ...]] = {
        name: (Part.of(values[name], column),) for name, column in typed.items()
    }
    if grid.middle:
        if doubtful or not common and any(marks.values()):
            raise Irregular
        values, rows, parts = splice(
            grid.middle, named.names, values, typed, layout.numbers, common, grid.missing
        )
    return Table(
        pd.DataFrame(values, copy=False),
        {name: unit for name, unit in named.units.items() if name in values},
        source,
        warnings=tuple(at_place(layout.warnings, source)),
        headers=named.headers,
        notes={name: at_place(said, source) for name, said in notes.items()},
        doubtful=doubtful,
        origin=Origin(source, rows, grid.noun),
        typed={name: Typed(Spelling(name, own)) for name, own in parts.items()},
    )
