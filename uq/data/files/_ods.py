"""The sheets of an OpenDocument workbook.

The libraries for it either drop error cells, percentages and hidden rows, or hand over this same XML.
"""

from __future__ import annotations

import datetime
import functools
import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from uq.data.files._grid import Block, Grid
from uq.data.files._sheet import (
    EPOCH,
    Sheet,
    check_cells,
    doubt_zeros,
    grid_of,
    has_numbers,
    shown,
    shown_time,
)

# LibreOffice may write a minute as 0-1M59.999S, which pandas refuses. It stands for just under 0M00S.
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:0?(-?\d+)M)?(?:([\d.]+)S)?")
_DAY = datetime.timedelta(days=1)
_TRUTH = ("TRUE", "FALSE")  # LibreOffice turns Excel's into formulas, with the results 1 and 0
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}


def _attributes(element: Element) -> dict[str, str]:
    """Without their namespaces. LibreOffice adds a second value-type, which says no more."""
    return {key.rpartition("}")[2]: value for key, value in reversed(list(element.items()))}


def ods_sheets(content: bytes) -> list[Sheet]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        root = ElementTree.fromstring(archive.read("content.xml"))
    unseen = {
        _attributes(style).get("name")
        for style in root.iterfind(".//{*}style")
        if any(_attributes(x).get("display") == "false" for x in style.iterfind("{*}table-properties"))
    }
    stated = (
        _attributes(x).get("date-value") for x in root.iterfind(".//{*}calculation-settings/{*}null-date")
    )
    epoch = next((datetime.datetime.fromisoformat(x) for x in stated if x), EPOCH)

    def sheet(table: Element) -> Sheet:
        facts, read = _attributes(table), functools.cache(lambda: _read(table, epoch))
        is_visible = facts.get("style-name", "") not in unseen
        return Sheet(
            facts.get("name", ""), is_visible, lambda: any(map(has_numbers, read().rows[:200])), read
        )

    return list(map(sheet, root.iterfind(".//{*}spreadsheet/{*}table")))


def _read(table: Element, epoch: datetime.datetime) -> Grid:
    rows: dict[int, list[str]] = {}
    hidden: list[int] = []
    formulas: dict[int, list[int]] = {}
    merged, number, count = [], 1, 0
    for element in table.iterfind(".//{*}table-row"):
        facts, row, column = _attributes(element), list[str](), 0
        calculated: list[int] = []
        for cell in element:
            own = _attributes(cell)
            repeats, text = int(own.get("number-columns-repeated", 1)), _text(cell, own, epoch)
            if text:  # empty cells are repeated to the sheet's edge
                check_cells(column + repeats)
                row += [""] * (column - len(row)) + [text] * repeats
                calculated += (
                    range(column, column + repeats) if "formula" in own and text not in _TRUTH else []
                )
            high, wide = (int(own.get(f"number-{key}-spanned", 1)) for key in ("rows", "columns"))
            if high * wide > 1:
                merged.append(Block(number, column, number + high - 1, column + wide - 1))
            column += repeats
        numbers = range(number, number := number + int(facts.get("number-rows-repeated", 1)))
        if row:
            check_cells(count := count + len(row) * len(numbers))
            rows |= {x: list(row) for x in numbers}
            formulas |= dict.fromkeys(numbers, calculated)
            hidden += numbers if facts.get("visibility", "visible") != "visible" else []
    doubt_zeros(rows, formulas)
    return grid_of(rows, hidden, _hidden_columns(table), merged)


def _hidden_columns(table: Element) -> Iterator[range]:
    number = 1
    for facts in map(_attributes, table.iterfind(".//{*}table-column")):
        numbers = range(number, number := number + int(facts.get("number-columns-repeated", 1)))
        if facts.get("visibility", "visible") != "visible":
            yield numbers


def _words(element: Element) -> str:
    space = _SPACES.get(element.tag.rpartition("}")[2], "")
    parts = [space and space * min(int(_attributes(element).get("c", 1)), 1000), element.text or ""]
    return "".join(parts + [_words(child) + (child.tail or "") for child in element])


def _text(cell: Element, facts: dict[str, str], epoch: datetime.datetime) -> str:
    if (name := facts.get("formula", "").removeprefix("of:=").removesuffix("()")) in _TRUTH:
        return name
    words, held = "\n".join(map(_words, cell.iterfind("{*}p"))).strip(), facts.get("value-type")
    if (
        held in ("float", "currency", "percentage")
        and "value" in facts
        and not re.match(r"#[^#]|Err:", words)
    ):
        padded = "0" * len(words) if re.fullmatch(r"0\d+", words) else ""
        return shown(float(facts["value"]), "%" if held == "percentage" else padded)
    if held == "boolean":  # its words are in the writer's language
        return shown(facts.get("boolean-value") == "true")
    if held == "date":
        moment = datetime.datetime.fromisoformat(facts["date-value"]).replace(tzinfo=None)
        return shown_time((moment - epoch) / _DAY, epoch)
    if held == "time" and (found := _DURATION.fullmatch(facts["time-value"])):
        days, hours, minutes, seconds = map(float, found.groups("0")[1:])
        length = datetime.timedelta(days, hours=hours, minutes=minutes, seconds=seconds)
        return shown_time((-length if found[1] else length) / _DAY, epoch)
    return words or ("" if held else facts.get("formula", "").removeprefix("of:"))
