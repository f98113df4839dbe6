"""A workbook -> the grid of one of its sheets."""

from __future__ import annotations

import contextlib
import io
import warnings
import zipfile

from uq.data.files._grid import Grid
from uq.data.files._ods import ods_sheets
from uq.data.files._sheet import Sheet
from uq.data.files._xls import xls_sheets
from uq.data.files._xlsx import xlsx_sheets
from uq.exceptions import InputError, listing, unknown
from uq.notices._notice import notice

MAX_UNZIPPED_BYTES = 1_000_000_000


_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def split_workbook(content: bytes, sheet: str | int | None) -> tuple[Grid, str, bool]:
    """The cells of the sheet, or of the first sheet with numbers; its name; and whether the book has others."""
    form = "XLSX" if content.startswith(_ZIP) else "Excel 97"
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            return _choose(_sheets(content), sheet)
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and each reader have types of their own
        cause = "has a password" if "EncryptedPackage".encode("utf-16-le") in content else ""
        raise InputError(
            f"{cause or f'is not a readable {form} workbook ({error})'}; save it as plain XLSX or CSV"
        ) from None


def sheet_titles(content: bytes) -> list[str]:
    """Empty if it cannot be opened, of which `split_workbook` gives the cause."""
    with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
        return [sheet.title for sheet in _sheets(content)]
    return []


def _sheets(content: bytes) -> list[Sheet]:
    if content.startswith(_OLE):
        return xls_sheets(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size, names = sum(member.file_size for member in archive.infolist()), archive.namelist()
    if size > MAX_UNZIPPED_BYTES:
        raise InputError(
            f"unzips to {size / 1e6:.0f} MB, over the limit of {MAX_UNZIPPED_BYTES / 1e6:.0f} MB"
        )
    if "xl/workbook.bin" in names:
        raise InputError("is a binary Excel workbook (.xlsb), which uq does not read; save it as XLSX")
    if "content.xml" not in names and "[Content_Types].xml" not in names:
        raise InputError(f"is a zip archive of {listing(names, 3)}; unpack it")
    return ods_sheets(content) if "content.xml" in names else xlsx_sheets(content)


def _choose(sheets: list[Sheet], wanted: str | int | None) -> tuple[Grid, str, bool]:
    titles = [sheet.title for sheet in sheets]
    if wanted is not None:
        filled = [sheets[titles.index(title_among(wanted, titles))]]
    else:
        visible = [sheet for sheet in sheets if sheet.is_visible]
        filled = [sheet for sheet in visible if sheet.has_numbers()] or (visible or sheets)[:1]
    grid = filled[0].read()
    if not grid.rows:
        raise InputError(f"is empty: its sheet '{filled[0].title}' has no cells")
    if len(filled) > 1:
        template = "only the first of the sheets {titles} is read; set `sheet` to choose"
        grid.warnings.append(notice("layout-guessed", template, titles=[x.title for x in filled]))
    return grid, filled[0].title, len(sheets) > 1


def title_among(sheet: str | int, titles: list[str], noun: str = "sheet") -> str:
    if sheet in titles:
        return str(sheet)
    for title in titles if isinstance(sheet, str) else ():
        if title.strip().casefold() == str(sheet).strip().casefold():
            return title
    if str(sheet).isdecimal() and 1 <= int(sheet) <= len(titles):
        return titles[int(sheet) - 1]
    if str(sheet) in titles:
        return str(sheet)
    raise unknown(noun, sheet, titles)
