"""The sheets of an Excel 97 workbook."""

from __future__ import annotations

import datetime
import io
from typing import Any

from uq.data.files._grid import Block, Grid
from uq.data.files._sheet import Sheet, grid_of, has_numbers, shown, whole_if_so


def xls_sheets(content: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#ERROR!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return shown(bool(cell.value))
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return shown(cell.value)
        style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return shown(whole_if_so(cell.value), style)
        if cell.value < 1 or "[h" in style.lower():
            return shown(datetime.timedelta(milliseconds=round(86_400_000 * cell.value)))
        return shown(xlrd.xldate_as_datetime(cell.value, book.datemode))

    def sheet(page: Any) -> Sheet:
        def read() -> Grid:
            rows = {i + 1: list(map(text, page.row(i))) for i in range(page.nrows)}
            hidden = (i + 1 for i, info in page.rowinfo_map.items() if info.hidden)
            columns = (range(j + 1, j + 2) for j, info in page.colinfo_map.items() if info.hidden)
            return grid_of(
                rows, hidden, columns, (Block(a + 1, c, b, d - 1) for a, b, c, d in page.merged_cells)
            )

        top = (value for i in range(min(page.nrows, 200)) for value in page.row_values(i))
        return Sheet(page.name, not page.visibility, lambda: has_numbers(top), read)

    return list(map(sheet, book.sheets()))
