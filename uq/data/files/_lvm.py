"""LabVIEW measurement files, whose own headers state the delimiter, the decimal mark and the units."""

from __future__ import annotations

import csv
import re

from uq.data.files._grid import Grid
from uq.data.files._lvm_time import Segment, set_times
from uq.exceptions import InputError

_ESCAPE = re.compile(r"\\(2[Cc]|5[Cc]|0[9AaDd])")
_END = "***End_of_Header***"
_LONGEST_HEADER = 200  # lines
_UNITS = {"Volts": "V", "Amps": "A", "Ohms": "ohm"}


def is_lvm(text: str) -> bool:
    return text.startswith(("LabVIEW Measurement", '"LabVIEW Measurement'))


def split_lvm(text: str) -> Grid:
    # Only a program that saved the file again quotes its cells. LabVIEW's own quotation marks are text.
    is_quoted = text.startswith('"')
    top = text[:100_000].replace('"', "")
    delimiter = "," if re.search(r"^Separator.Comma", top[:2000], re.MULTILINE) else "\t"
    mark = re.search(r"^Decimal_Separator.([.,])", top[:2000], re.MULTILINE)
    grid = Grid([], [], decimal=mark[1] if mark else None)
    if (used := re.search(r"^X_Value([\t,;])", top, re.MULTILINE)) and used[1] != delimiter:
        # A spreadsheet has saved it again, perhaps with another decimal mark than the header states.
        delimiter, grid.decimal, grid.semicolons = used[1], None, used[1] == ";"
    inside: str | None = _END  # the line that ends the block being skipped
    lines, segments = text.split("\n"), [Segment(0, {})]
    for number, line in enumerate(lines, 1):
        has_quotes = (
            '"' in line and (is_quoted or grid.decimal is None) and len(line) < csv.field_size_limit()
        )
        cells = next(csv.reader([line], delimiter=delimiter)) if has_quotes else line.split(delimiter)
        row = [cell.strip() for cell in cells]
        if "\\" in line:  # a delimiter or a line break inside text is written as its code
            row = [_ESCAPE.sub(lambda code: chr(int(code[1], 16)), cell) for cell in row]
        if row[0] == "Y_Unit_Label":
            units = [None, *(_UNITS.get(cell, cell) or None for cell in row[1:])]
            if grid.units not in (None, units):
                raise InputError(f"row {number}: this segment has other units than the first")
            grid.units = units
        if inside:
            if inside == _END:
                segments[-1].tags[row[0]] = row
            inside = None if row[0] == inside else inside
        elif row[0][:1].isalpha() and _opens_segment(lines, number - 1):
            inside = _END
            segments.append(Segment(len(grid.rows), {row[0]: row}))
        elif row[0] == "***Start_Special***":
            inside = "***End_Special***"
        elif row[0] == "X_Value" and grid.rows:
            if row != grid.rows[0]:
                raise InputError(f"row {number}: this segment has other channels than the first")
        elif any(row):
            if row[0] == "X_Value":
                grid.header_row = number
            elif grid.header_row and len(row) == len(grid.rows[0]) - 1 and grid.rows[0][-1] == "Comment":
                row.append("")
            grid.rows.append(row)
            grid.numbers.append(number)
    set_times(grid, segments)
    return grid


def _opens_segment(lines: list[str], at: int) -> bool:
    """A segment's header may start with any tag, and is known by its end."""
    for line in lines[at : at + _LONGEST_HEADER]:
        if (tag := line.lstrip('"')).startswith((_END, "X_Value")):
            return tag[0] == "*"
    return False
