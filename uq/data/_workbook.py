"""A sheet of an XLSX workbook -> rows of cells, with the values that a spreadsheet shows."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from uq.data._grid import Grid, kind
from uq.data._numbers import Stored
from uq.exceptions import InputError, listing, unknown

MAX_UNZIPPED_BYTES = 1_000_000_000
MAX_CELLS = 50_000_000


def split_workbook(content: bytes, sheet: str | int | None) -> tuple[Grid, str]:
    """The cells of the sheet, or of the first sheet with numbers; and its name if the book has several."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNZIPPED_BYTES:
            limit = MAX_UNZIPPED_BYTES / 1e6
            raise InputError(f"unzips to {size / 1e6:.0f} MB, over the limit of {limit:.0f} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(content, sheet)
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have types of their own
        raise InputError(f"is not a readable XLSX workbook ({error}); save it as XLSX or CSV") from None


def _read(content: bytes, sheet: str | int | None) -> tuple[Grid, str]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
    titles = [page.title for page in book.worksheets]
    if sheet is not None:
        title = _title(sheet, titles)
        filled = [title]
    else:
        shown = [page for page in book.worksheets if page.sheet_state == "visible"]
        filled = [page.title for page in shown if _has_table(page)]
        title = (filled or [page.title for page in shown] or titles)[0]
    rows, formulas = _cells(book[title])
    if formulas:
        # openpyxl gives a formula or its saved value, never both.
        saved = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)[title]
        saved.reset_dimensions()
        for i, cells in enumerate(saved.iter_rows()):
            for j in formulas.get(i, ()):
                if cells[j].value is not None or cells[j].data_type in ("s", "str"):
                    rows[i][j] = _text(cells[j])
    kept = [i for i, row in enumerate(rows) if any(row)]
    width = max((len(rows[i]) for i in kept), default=0)
    _check_cells(width * len(kept))
    grid = Grid([rows[i] + [""] * (width - len(rows[i])) for i in kept], [i + 1 for i in kept])
    if len(filled) > 1:
        grid.warnings.append(f"this is the first of the sheets {listing(filled)}; set `sheet` to choose")
    return grid, title if len(titles) > 1 else ""


def _title(sheet: str | int, titles: list[str]) -> str:
    if sheet in titles:
        return str(sheet)
    for title in titles if isinstance(sheet, str) else ():
        if title.strip().casefold() == str(sheet).strip().casefold():
            return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    if str(sheet) in titles:
        return str(sheet)
    raise unknown("sheet", sheet, titles)


def _has_table(page: Any) -> bool:
    page.reset_dimensions()
    rows = page.iter_rows(max_row=200, values_only=True)
    return any(kind(str(value)) in ("number", "flag") for row in rows for value in row if value is not None)


def _cells(page: Any) -> tuple[list[list[str]], dict[int, list[int]]]:
    page.reset_dimensions()  # some writers state a wrong size, and rows beyond it would be lost
    rows: list[list[str]] = []
    formulas: dict[int, list[int]] = {}
    count = 0
    for i, cells in enumerate(page.iter_rows()):
        _check_cells(count := count + len(cells) + 1)
        row = [_text(cell) for cell in cells]
        if found := [j for j, cell in enumerate(cells) if cell.data_type == "f"]:
            formulas[i] = found
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    return rows, formulas


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the sheet spans more than the limit of {MAX_CELLS:,} cells")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return value if isinstance(value, str) else getattr(value, "text", None) or "=TABLE()"
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A quoted or escaped % is only a label; a bare one shows the number times 100.
        style = cell.number_format or ""
        if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
            return Stored(f"{value * 100:.15g}%")
        if isinstance(value, int) and re.fullmatch("00+", style):
            return f"{value:0{len(style)}d}"
        return Stored(repr(value))
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).strip()
