"""Tables as one workbook, in which no text is a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from uq.display._cells import one_line
from uq.exceptions import InputError
from uq.report.formats._names import sheet_name

SHEET_ROWS = 1_048_575


def workbook(frames: Mapping[str, pd.DataFrame], titles: Mapping[str, Sequence[str]] | None = None) -> bytes:
    """A sheet for each frame. With each one's title and notes, a first sheet lists them."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    taken = {"contents"} if titles is not None else set()
    sheets, contents = {}, []
    for name, frame in frames.items():
        fits = len(frame) <= SHEET_ROWS
        too_long = f"the table {name} has {len(frame):,} rows, more than a worksheet holds; use CSV"
        if fits:
            sheets[sheet := sheet_name(name, taken)] = frame
        if titles is not None:
            title, *notes = titles[name]
            contents.append((sheet if fits else "", title, " ".join(notes) if fits else too_long))
        elif not fits:
            raise InputError(too_long)
    if titles is not None:
        _fill(book.create_sheet("contents"), pd.DataFrame(contents, columns=["sheet", "title", "notes"]))
    for name, frame in sheets.items():
        _fill(book.create_sheet(name), frame)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float):
            return value if math.isfinite(value) else None if math.isnan(value) else str(value)
        if isinstance(value, int):
            return value
        if value is None or value is pd.NA or value == "":
            return None
        words = WriteOnlyCell(sheet, one_line(str(value)))
        words.data_type = "s"  # openpyxl takes a leading = for a formula
        return words

    sheet.freeze_panes = "A2"
    for index, (header, column) in enumerate(frame.head(50).items(), 1):
        longest = max(len(x) for x in (str(header), *column) if isinstance(x, str))
        sheet.column_dimensions[get_column_letter(index)].width = max(12, min(70, longest + 2))
    for row in (frame.columns, *frame.astype(object).itertuples(index=False, name=None)):
        sheet.append([cell(value) for value in row])
