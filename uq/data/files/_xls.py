"""The sheets of an Excel 97 workbook."""

from __future__ import annotations

import datetime
import io
import struct
from collections.abc import Iterator
from typing import Any

from uq.data.files._grid import Block, Grid
from uq.data.files._sheet import EPOCH, Sheet, doubt_zeros, grid_of, has_numbers, shown, shown_time

_FORMULA, _END, _SHEET = 0x6, 0xA, 0x85  # types of record


def xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return shown(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_DATE:
            return shown_time(cell.value, datetime.datetime(1904, 1, 1) if book.datemode else EPOCH)
        if cell.ctype != xlrd.XL_CELL_NUMBER:
            return shown(cell.value)
        return shown(cell.value, book.format_map[book.xf_list[cell.xf_index].format_key].format_str or "")

    def sheet(page: Any) -> Sheet:
        def read() -> Grid:
            rows = {i + 1: list(map(text, page.row(i))) for i in range(page.nrows)}
            doubt_zeros(rows, _formulas(content, page.number, rows))
            hidden = (i + 1 for i, info in page.rowinfo_map.items() if info.hidden)
            columns = (range(j + 1, j + 2) for j, info in page.colinfo_map.items() if info.hidden)
            return grid_of(
                rows, hidden, columns, (Block(a + 1, c, b, d - 1) for a, b, c, d in page.merged_cells)
            )

        top = (text(cell) for i in range(min(page.nrows, 200)) for cell in page.row(i))
        return Sheet(page.name, not page.visibility, lambda: has_numbers(top), read)

    return list(map(sheet, book.sheets()))


def _formulas(content: bytes, sheet: int, rows: dict[int, list[str]]) -> dict[int, list[int]]:
    """The columns of each row's formulas. xlrd gives only their results, so the sheet's records are searched."""
    from xlrd.compdoc import CompDoc

    found: dict[int, list[int]] = {}
    if not any("0" in row for row in rows.values()):
        return found
    document = CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book")
    pages = (struct.unpack_from("<IxB", stream, at) for at in _records(stream, 0, _SHEET))
    starts = [start for start, form in pages if form == 0]  # the others are charts and macros
    for at in _records(stream, starts[sheet], _FORMULA):
        row, column = struct.unpack_from("<HH", stream, at)
        found.setdefault(row + 1, []).append(column)
    return found


def _records(stream: bytes, at: int, wanted: int) -> Iterator[int]:
    """Where the data of each record of this type start, up to the first end of a part, which follows its cells."""
    form = None
    while form != _END and at + 4 <= len(stream):
        form, size = struct.unpack_from("<HH", stream, at)
        if form == wanted:
            yield at + 4
        at += 4 + size
