"""Data files from Python."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Literal

import pandas as pd

from uq.data._read import read
from uq.notices._notice import at_place, merged, notice

_MERGED = (
    "'{column}' has both {a} and {b}, which are read as one number; if they are different labels, "
    "give the file itself to uq.Experiment"
)


def read_table(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    sheet: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    header_row: int | Sequence[int] | None = None,
    cells: str | None = None,
    transpose: bool = False,
    hidden: Literal["keep", "drop"] | None = None,
    missing: Sequence[float | str] = (),
) -> pd.DataFrame:
    """Read a data file as every command does. Whatever is not given is detected.

    Args:
        path: A delimited text file, a workbook, or a LabVIEW or MATLAB file. The files of a list, or of a
            pattern such as "Trial*.csv", are stacked, with a column `file`.
        sheet: A worksheet's name or its number from 1, or a MATLAB variable. Those of a list are stacked,
            with a column `sheet`.
        decimal: The decimal mark, "." or ",".
        delimiter: The character between cells.
        encoding: Such as "cp1251".
        header_row: The row with the column names, from 1; 0 if there is none; a list if they span rows.
        cells: The part of the sheet or file to read, such as "B4:H20".
        transpose: Whether the runs are in columns.
        hidden: Whether to "keep" or "drop" a workbook's hidden rows, and with `transpose` its hidden
            columns. By default they are kept, with a warning.
        missing: Numbers and words that stand for no reading, such as -999 and "OVER".

    Returns:
        A DataFrame, with the headers' units in `attrs["units"]`. Doubts are raised as warnings.

    Raises:
        InputError: The file cannot be read, or is ambiguous. The message names the place and the setting.

    Example:
        >>> import pathlib
        >>> import uq
        >>> _ = pathlib.Path("runs.csv").write_text("T (K);p (bar)\\n300,5;1,2\\n301,5;1,4\\n")
        >>> runs = uq.read_table("runs.csv")
        >>> runs["T"].tolist(), runs.attrs["units"]
        ([300.5, 301.5], {'T': 'K', 'p': 'bar'})
    """
    table = read(
        path,
        sheet=sheet,
        decimal=decimal,
        delimiter=delimiter,
        encoding=encoding,
        header_row=header_row,
        cells=cells,
        transpose=transpose,
        hidden=hidden,
        missing=[missing] if isinstance(missing, str | Real) else missing,
    )
    overloads = [said for notes in table.notes.values() for said in notes if said.code == "overload"]
    frame = table.to_frame()
    twins = [
        notice("label-or-number", _MERGED, column=name, a=pair[0], b=pair[1])
        for name, typed in table.typed.items()
        if frame[name].dtype.kind == "f" and (pair := typed.whole.twins)
    ]
    for said in merged([*table.warnings, *overloads, *at_place(twins, table.source)]):
        warnings.warn(said, stacklevel=2)
    return frame
