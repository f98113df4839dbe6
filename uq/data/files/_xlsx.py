"""The sheets of an XLSX workbook."""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from typing import Any
from xml.etree import ElementTree

from uq.data.files._grid import Grid
from uq.data.files._reshape import block_of
from uq.data.files._sheet import (
    Sheet,
    check_cells,
    doubt_zeros,
    grid_of,
    has_numbers,
    is_zero,
    shown,
    shown_time,
)

_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\b(?=[^>]*\bhidden=.(?:1|true))[^>]*?\br=.(\d+)")
_HIDDEN_COLUMNS = re.compile(
    rb"<(?:\w+:)?col\b(?=[^>]*\bhidden=.(?:1|true))(?=[^>]*\bmin=.(\d+))[^>]*?\bmax=.(\d+)"
)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\b[^>]*\bref=.([A-Z]+\d+:[A-Z]+\d+)")
_STALE = re.compile(rb"<(?:\w+:)?calcPr\b[^>]*\bfullCalcOnLoad=.(?:1|true)")
_RESULT = re.compile(rb"(?:</(?:\w+:)?f>|<(?:\w+:)?f\b[^>]*/>)\s*<(?:\w+:)?v>(?!0?<)")  # other than 0


def xlsx_sheets(content: bytes) -> list[Sheet]:
    import openpyxl

    def sheet(page: Any) -> Sheet:
        page.reset_dimensions()  # some writers state a wrong size, and rows beyond it would be lost
        return Sheet(
            page.title,
            page.sheet_state == "visible",
            lambda: has_numbers(
                value for row in page.iter_rows(max_row=200, values_only=True) for value in row
            ),
            lambda: _read(content, page),
        )

    return list(map(sheet, openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets))


def _read(content: bytes, page: Any) -> Grid:
    import openpyxl

    rows: dict[int, list[str]] = {}
    formulas: dict[int, list[int]] = {}
    count = 0
    for number, cells in enumerate(page.iter_rows(), 1):
        check_cells(count := count + len(cells) + 1)
        rows[number] = list(map(_text, cells))
        if found := [j for j, cell in enumerate(cells) if cell.data_type == "f"]:
            formulas[number] = found
    if formulas:
        # openpyxl gives a formula or its saved value, never both.
        saved = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)[page.title]
        saved.reset_dimensions()
        results: dict[tuple[int, int], str] = {}
        for number, cells in enumerate(saved.iter_rows(), 1):
            for j in formulas.get(number, ()):
                if cells[j].value is not None or cells[j].data_type in ("s", "str"):
                    results[number, j] = _text(cells[j])
        # XlsxWriter saves 0 as every result, and asks for the book to be calculated when it is opened.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            is_stale = bool(_STALE.search(archive.read("xl/workbook.xml")))
            sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
            if not is_stale or not all(map(is_zero, results.values())) or any(map(_RESULT.search, sheets)):
                for (number, j), result in results.items():
                    rows[number][j] = result
                doubt_zeros(rows, formulas, is_stale)
    # Its quick mode shows neither hidden rows nor merged cells, and its other one takes ten times the memory.
    markup = _markup(content, page.title)
    hidden = map(int, _HIDDEN_ROW.findall(markup)) if b"hidden=" in markup else ()
    columns = (range(int(a), int(b) + 1) for a, b in _HIDDEN_COLUMNS.findall(markup))
    return grid_of(rows, hidden, columns, (block_of(ref.decode()) for ref in _MERGED.findall(markup)))


def _markup(content: bytes, title: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{x}"))
            for x in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        entry = next(x for x in book.iterfind(".//{*}sheet") if x.get("name") == title)
        link = next(value for key, value in entry.items() if key.endswith("}id"))
        target = next(x.attrib["Target"] for x in links if x.get("Id") == link)
        return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")


def _text(cell: Any) -> str:
    value = cell.value
    if cell.data_type == "f" and value is not None:
        return value if isinstance(value, str) else getattr(value, "text", None) or "=TABLE()"
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        from openpyxl.utils.datetime import to_excel

        epoch = cell.parent.parent.epoch
        return shown_time(to_excel(value, epoch), epoch)
    if isinstance(value, str) and "_x00" in value:  # Excel's code for a control character, as in a line break
        from openpyxl.utils.escape import unescape

        value = unescape(value).replace("\r\n", "\n")
    return shown(value, cell.number_format or "") if isinstance(value, int | float) else shown(value)
