"""What was typed after `uq init` -> the files that make one table, and the settings that read them."""

from __future__ import annotations

import contextlib
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from uq.data._numbers import is_number
from uq.data._paths import files_of, is_pattern, matches, natural
from uq.data._table import Table
from uq.data._text import decode, read_bytes, refuse_binary
from uq.data.files._delimited import split_text
from uq.data.files._mat import is_mat
from uq.data.files._workbook import is_workbook
from uq.exceptions import InputError, listing, located
from uq.experiment._keys import DataSpec
from uq.experiment._spec import listed, validate
from uq.experiment.runs._tables import load_table

_LONGEST_PREAMBLE = 100  # lines


@dataclass(frozen=True)
class Source:
    data: dict[str, object]  # keys of [data]
    table: Table
    remarks: list[str]  # what was assumed or left out


def find_source(typed: list[str], settings: Mapping[str, object]) -> Source:
    """`typed` is a file, a folder, a pattern, or the files that a shell has made of one."""
    is_folder = len(typed) == 1 and os.path.isdir(typed[0])
    if is_folder:
        inside = (str(x) for x in Path(typed[0]).iterdir() if x.is_file() and x.name[0] not in ".~")
        files = sorted(inside, key=natural)
    elif len(typed) == 1 and is_pattern(typed[0]):
        with located(typed[0]):
            files = list(map(str, matches(Path(typed[0]))))
    elif len(files := list(dict.fromkeys(map(os.path.normpath, typed)))) == 1:
        return _read(typed[0], settings)
    for name in files:
        if not os.path.exists(name):
            whole = " ".join(typed)
            hint = f'; put a path with spaces in quotes, as "{whole}"' if os.path.exists(whole) else ""
            raise InputError(f"{name}: no such file{hint}")
    texts = {name: text for name in files if (text := _text_of_data(name)) is not None}
    if not (kept := list(texts)):
        raise InputError(f"{listing(typed)}: found no file of readings" + " in this folder" * is_folder)
    remarks = _left_out(files, kept, "no table of readings")
    try:
        is_whole = len(typed) == 1 < len(kept) and not (is_folder or remarks)
        found = _read(typed[0] if is_whole else _as_one(kept), settings)
    except InputError:
        # A damaged log among the files that were named must be reported, but notes can be passed over.
        tables = [name for name in kept if not _is_prose(name, texts[name])]
        if (alike := (is_folder and _largest_group(tables, settings)) or tables) in ([], kept):
            raise
        remarks = _left_out(files, tables, "no table of readings")
        remarks += _left_out(tables, alike, f"not readable with the columns of {Path(alike[0]).name}")
        found = _read(_as_one(alike), settings)
    if is_folder or remarks:
        remarks.insert(0, f"the data are read from {listing(listed(found.data['file']))}")
    return Source(found.data, found.table, remarks + found.remarks)


def _left_out(files: list[str], kept: list[str], why: str) -> list[str]:
    names = [Path(name).name for name in files if name not in kept]
    return [f"left out as {why}: {listing(names)}"] if names else []


def _text_of_data(name: str) -> str | None:
    """Empty for a workbook or a MATLAB file, and None for a study, a picture, a folder or the like."""
    if os.path.isdir(name) or name.lower().endswith((".toml", ".docx", ".pptx", ".zip", ".fig")):
        return None
    try:
        if is_workbook(content := read_bytes(Path(name))) or is_mat(content):
            return ""
        refuse_binary(content)
    except InputError as error:
        if name.lower().endswith((".csv", ".tsv", ".txt", ".xls", ".xlsx", ".mat")):
            raise InputError(f"{name}: {error}") from None
        return None
    return content[-20_000:].decode("latin-1")


def _is_prose(name: str, text: str) -> bool:
    is_wordy = sum(map(str.isalpha, text)) > sum(map(str.isdigit, text))
    return is_wordy and not name.lower().endswith((".csv", ".tsv"))


def _largest_group(files: list[str], settings: Mapping[str, object]) -> list[str]:
    """Of those with the same columns: the most files, and then the most cells."""
    groups: dict[object, dict[str, int]] = defaultdict(dict)
    for name in files:
        with contextlib.suppress(InputError):
            frame = _read(name, settings).table.frame
            groups[Path(name).suffix.lower(), frozenset(frame.columns)][name] = frame.size
    return list(max(groups.values(), key=lambda x: (len(x), sum(x.values())), default=()))


def _read(file: str | list[str], settings: Mapping[str, object]) -> Source:
    def load(more: Mapping[str, object], remarks: list[str]) -> Source:
        data = {"file": file, **settings, **more}
        return Source(data, load_table(validate(DataSpec, data), Path()), remarks)

    try:
        return load({}, [])
    except InputError:
        with contextlib.suppress(InputError):
            for more, remark in _other_readings(file, settings):
                with contextlib.suppress(InputError):
                    return load(more, [remark])
        raise


def _other_readings(
    file: str | list[str], settings: Mapping[str, object]
) -> Iterator[tuple[dict[str, object], str]]:
    """Settings that the files evidently need, each with what to tell the user. Theirs are never overruled."""
    from openpyxl.utils import get_column_letter

    if settings.keys() & {"header_row", "cells", "transpose"}:
        return
    files = files_of(file)
    if len(shapes := {_bare_numbers(path, settings) for path in files}) == 1 and (shape := shapes.pop()):
        first, width = shape
        remark = "there is no row of column names, so the columns are column_1, column_2, …"
        remark += ", and are taken to mean the same in every file" * (len(files) > 1)
        if first == 1:
            yield {"header_row": 0}, remark
        else:
            cells = f"A{first}:{get_column_letter(width)}"
            yield {"header_row": 0, "cells": cells}, f"the lines above line {first} are skipped; {remark}"
    elif len(files) > 1:
        tables = [load_table(validate(DataSpec, {"file": str(x), **settings}), Path()) for x in files]
        headed = {tuple(x for x in table.frame.columns if x != "column_1") for table in tables}
        if len(headed) == 1 and len({"column_1" in table.frame for table in tables}) == 2:
            cells = f"B1:{get_column_letter(len(headed.pop()) + 1)}"
            yield {"cells": cells}, "column A is left out: it has no name, and only some of the files fill it"


def _bare_numbers(path: Path, settings: Mapping[str, object]) -> tuple[int, int] | None:
    """The first line and the width of a text file's numbers, if nothing above them could name their columns."""
    if is_workbook(content := read_bytes(path)) or is_mat(content):
        return None
    spec = validate(DataSpec, {"file": str(path), **settings})
    grid = split_text(decode(content, spec.encoding)[0], spec.delimiter, spec.decimal, False)
    rows = [[cell for cell in row if cell] for row in grid.rows]
    for i, row in enumerate(rows[:_LONGEST_PREAMBLE]):
        if len(row) > (i > 0) and all(map(is_number, row)):
            return (
                None
                if any(2 * len(x) > len(row) for x in rows[:i])
                else (grid.numbers[i] if i else 1, len(row))
            )
    return None


def _as_one(files: list[str]) -> str | list[str]:
    """A pattern such as Trial*.csv, which will take in later trials, if it matches just these; or else their list."""
    if len(files) == 1:
        return files[0]
    head = os.path.commonprefix(files)
    tail = os.path.commonprefix([name[len(head) :][::-1] for name in files])[::-1]
    pattern = f"{head.rstrip('0123456789')}*{tail.lstrip('0123456789')}"
    # That water.csv and air.csv both end in r is chance.
    cuts_word = any(x[i - 1 : i + 1].isalpha() for x in files for i in (len(head), len(x) - len(tail)))
    with contextlib.suppress(InputError):
        if not cuts_word and set(matches(Path(pattern))) == set(map(Path, files)):
            return pattern
    return files


def seen_from(folder: Path, file: str | list[str]) -> str | list[str]:
    """The path, or each of a list, as a study in `folder` must write it, on any system."""
    return [_seen(folder, x) for x in file] if isinstance(file, list) else _seen(folder, file)


def _seen(folder: Path, file: str) -> str:
    real = Path(file).parent.resolve() / Path(file).name
    try:
        path = Path(os.path.relpath(file, folder))
        if (folder / path).parent.resolve() != real.parent:  # a link lies between, so .. leads elsewhere
            path = Path(os.path.relpath(real, folder.resolve()))
    except ValueError:  # on another drive
        path = real
    text = path.as_posix()
    if text.startswith("~"):  # it would mean the home folder
        text = f"./{text}"
    if any("\ud800" <= letter <= "\udfff" for letter in text):
        raise InputError(f"{text!a}: a study can name only a file whose name is valid Unicode; rename it")
    return text
