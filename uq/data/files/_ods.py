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
from uq.data.files._sheet import Sheet, check_cells, grid_of, has_numbers, shown, whole_if_so

_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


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

    def sheet(table: Element) -> Sheet:
        facts, read = _attributes(table), functools.cache(lambda: _read(table))
        is_visible = facts.get("style-name", "") not in unseen
        return Sheet(
            facts.get("name", ""), is_visible, lambda: any(map(has_numbers, read().rows[:200])), read
        )

    return list(map(sheet, root.iterfind(".//{*}spreadsheet/{*}table")))


def _read(table: Element) -> Grid:
    rows: dict[int, list[str]] = {}
    hidden: list[int] = []
    merged, number, count = [], 1, 0
    for element in table.iterfind(".//{*}table-row"):
        facts, row, column = _attributes(element), list[str](), 0
        for cell in element:
            own = _attributes(cell)
            repeats, text = int(own.get("number-columns-repeated", 1)), _text(cell, own)
            if text:  # empty cells are repeated to the sheet's edge
                check_cells(column + repeats)
                row += [""] * (column - len(row)) + [text] * repeats
            high, wide = (int(own.get(f"number-{key}-spanned", 1)) for key in ("rows", "columns"))
            if high * wide > 1:
                merged.append(Block(number, column, number + high - 1, column + wide - 1))
            column += repeats
        numbers = range(number, number := number + int(facts.get("number-rows-repeated", 1)))
        if row:
            check_cells(count := count + len(row) * len(numbers))
            rows |= {x: list(row) for x in numbers}
            hidden += numbers if facts.get("visibility", "visible") != "visible" else []
    return grid_of(rows, hidden, _hidden_columns(table), merged)


def _hidden_columns(table: Element) -> Iterator[range]:
    number = 1
    for facts in map(_attributes, table.iterfind(".//{*}table-column")):
        numbers = range(number, number := number + int(facts.get("number-columns-repeated", 1)))
        if facts.get("visibility", "visible") != "visible":
            yield numbers


def _words(element: Element) -> str:
    parts = [" " if element.tag.endswith(("}s", "}tab", "}line-break")) else "", element.text or ""]
    return "".join(parts + [_words(child) + (child.tail or "") for child in element])


def _text(cell: Element, facts: dict[str, str]) -> str:
    words, held = "\n".join(map(_words, cell.iterfind("{*}p"))).strip(), facts.get("value-type")
    if (
        held in ("float", "currency", "percentage")
        and "value" in facts
        and not words.startswith(("#", "Err:"))
    ):
        padded = "0" * len(words) if re.fullmatch(r"0\d+", words) else ""
        return shown(whole_if_so(float(facts["value"])), "%" if held == "percentage" else padded)
    if held == "date":
        return facts["date-value"].removesuffix("T00:00:00")
    if held == "time" and (found := _DURATION.fullmatch(facts["time-value"])):
        return shown(datetime.timedelta(hours=int(found[1]), minutes=int(found[2]), seconds=float(found[3])))
    return words or ("" if held else facts.get("formula", "").removeprefix("of:"))
