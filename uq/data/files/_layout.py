"""Which rows of a file are titles, the header, its units, the data and the footer."""

from __future__ import annotations

import operator
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile, zip_longest

from uq.data._headers import is_unit, split_header, unbracket
from uq.data.files._grid import Grid, kind
from uq.data.files._reshape import looks_transposed
from uq.exceptions import InputError
from uq.notices._notice import Notice, notice

_SAMPLE = 400
_MOST_ASIDES = 3  # rules and remarks between two rows of a header
_TRANSPOSED = "the table looks transposed, with a column for each run; if so, set `transpose = true`"
_ABOVE_HEADER = (
    "{row}{header:|s} {header} {header:is|are} read as the header, and {row}{rows:|s} {rows} above it left out; "
    "if that is wrong, set `header_row`"
)
_FOOTER = "{row}{rows:|s} {rows} left out as a footer ({starts}); check that no run is lost"
_HEADER_AGAIN = "{row}{rows:|s} {rows}: the header again, left out; check that one test goes on below it"
_COMMENT = "{row}{rows:|s} {rows}: a comment, left out; if it is a run, delete the mark at its start"
_LONG = "{row}{rows:|s} {rows}: text beyond the last column is ignored; give that column a header"
_SHORT = "{row}{rows:|s} {rows}: fewer cells than the header, so the last are taken as missing; check which are lost"
_HIDDEN = (
    '{row}{rows:|s} {rows}: hidden in the spreadsheet, but read; set `hidden = "drop"` to leave out what is hidden, '
    'or "keep"'
)
_RULE = re.compile(r"[-=_+:| ]{3,}")
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|mean|averages?|avg|median|min(?:imum)?|max(?:imum)?|count|sd"
    r"|std?\.? ?(?:dev(?:iation)?)?|standard (?:deviation|error)|summe|mittelwert)\.?:?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    headers: list[str]
    units: list[str | None] | None
    rows: list[list[str]]  # all as long as `headers`
    numbers: list[int]
    warnings: list[Notice]


class _Shape:
    """What the columns hold, judged from rows far enough down to be data."""

    def __init__(self, rows: list[list[str]]) -> None:
        numbered = [row for row in rows if any(kind(cell) == "number" for cell in row)]
        rows, self.has_numbers = numbered or rows, bool(numbered)
        widest = sorted(sum(map(bool, row)) for row in rows)[len(rows) * 3 // 4]
        rows = [row for row in rows if 2 * sum(map(bool, row)) > widest]
        self.used: list[int] = []
        self.numeric: list[int] = []
        for j, cells in enumerate(zip_longest(*rows[len(rows) // 4 :][-100:], fillvalue="")):
            kinds = [kind(cell) for cell in cells if cell]
            if kinds:
                self.used.append(j)
            if kinds.count("number") + kinds.count("stamp") >= max(kinds.count("word"), 1):
                self.numeric.append(j)

    def count(self, row: list[str], what: str, columns: list[int] | None = None) -> int:
        return sum(
            kind(row[j]) == what for j in (self.numeric if columns is None else columns) if j < len(row)
        )

    def is_wide(self, row: list[str]) -> bool:
        return 2 * sum(bool(row[j]) for j in self.used if j < len(row)) > len(self.used)

    def is_data(self, row: list[str]) -> bool:
        return self.is_wide(row) and self.count(row, "number") > 0 and not self.count(row, "word")

    def is_comment(self, row: list[str]) -> bool:
        """For a row that starts with #, as the label #3 and the error #DIV/0! also do."""
        if kind(row[0]) != "word" or self.is_data(row):
            return False
        return row[0][:2] in ("#", "# ", "//") or not self.count(row, "number")

    def is_units(self, row: list[str]) -> bool:
        cells = [row[j] for j in self.numeric if j < len(row) and kind(row[j]) != "empty" and row[j] != "1"]
        if not cells or any(kind(cell) in ("number", "stamp") for cell in cells):
            return False
        named = [cell for cell in cells if "/(" not in cell and split_header(cell)[1] is not None]
        units = [cell for cell in cells if cell not in named and (unbracket(cell) != cell or is_unit(cell))]
        symbols = [cell for cell in cells if len(cell) <= 2 and cell not in units]  # T, m, L are names
        return 2 * len(units) >= len(cells) and not any(symbol.isalpha() for symbol in symbols)


def lay_out(grid: Grid, header_rows: Sequence[int] | None) -> Layout:
    if not grid.rows:
        raise InputError("is empty")
    warnings = list(grid.warnings)
    if header_rows is None and grid.header_row:
        header_rows = [grid.header_row]
    if header_rows is None:
        shape = _Shape(grid.rows[:_SAMPLE])
        tops = _with_second_row(grid, shape, _find_header(grid, shape, warnings))
        if len(tops) > 1:
            warnings = list(grid.warnings)  # neither row is left out
    else:
        for number in header_rows:
            if number not in grid.numbers and list(header_rows) != [0]:
                raise InputError(
                    f"`header_row` is {number}, but that {grid.noun} is empty or not in the file"
                )
        tops = sorted({grid.numbers.index(number) for number in header_rows if number})
    top = tops[-1] if tops else -1
    shape = _Shape(grid.rows[top + 1 : top + _SAMPLE] or grid.rows[top:])
    header = _joined(grid, tops) if tops else [""] * max(map(len, grid.rows))
    if tops and header_rows is None and not grid.transposed and looks_transposed(grid, has_header=True):
        warnings.append(notice("layout-guessed", _TRANSPOSED))
    start, units = top + 1, grid.units
    while top >= 0 and start < min(len(grid.rows), top + 4 + _MOST_ASIDES):
        row = grid.rows[start]
        if units is None and shape.is_units(row):
            if grid.spaced and len(row) != len(header):
                raise InputError(f"row {grid.numbers[start]}: give every column a unit, or - for none")
            units = [_unit(cell) if j in shape.numeric else None for j, cell in enumerate(row)]
        elif not (
            _is_rule(row)
            or set(map(unbracket, row)) <= {"", "-"}
            or (units is None and _is_aside(row) and shape.is_units(grid.rows[_beside(grid, start, 1)]))
        ):
            break
        start += 1
    end = _find_footer(grid, shape, start, len(header), warnings)
    if start >= end:
        raise InputError(f"has no data below the header in {grid.noun} {grid.numbers[top]}")
    repeats = grid.rows[min(tops, default=0) : start]
    rows, numbers = _body(grid, shape, range(start, end), header, repeats, warnings)
    if hidden := [number for number in numbers if number in grid.hidden]:
        warnings.append(notice("hidden-rows", _HIDDEN, row=grid.noun, rows=hidden))
    headers = [re.sub(r"^(?:#|%|//)\s*(?=[^\W\d])(?!of )", "", header[0]), *header[1:]]
    return Layout(headers, units and (units + [None] * len(header))[: len(header)], rows, numbers, warnings)


def _unit(cell: str) -> str | None:
    return None if kind(unbracket(cell)) == "empty" else unbracket(cell)


def _is_rule(row: list[str]) -> bool:
    return all(_RULE.fullmatch(cell) for cell in row if cell)


def _is_title(row: list[str]) -> bool:
    return row[0].endswith((":", "=")) or row[0].startswith("#") or ": " in row[0]


def _is_aside(row: list[str]) -> bool:
    """A rule or a remark."""
    cells = [cell for cell in row if cell]
    return _is_rule(row) or (kind(cells[0]) == "word" and (len(cells) == 1 or cells[0].startswith("# ")))


def _beside(grid: Grid, i: int, step: int) -> int:
    """The next row up or down, past any rules and remarks; `i` itself if there is none."""
    rows = (j for j in range(i + step, i + step * (_MOST_ASIDES + 2), step) if 0 <= j < len(grid.rows))
    return next((j for j in rows if not _is_aside(grid.rows[j])), i)


def _find_header(grid: Grid, shape: _Shape, warnings: list[Notice]) -> int:
    rows = grid.rows[:_SAMPLE]
    data = [shape.is_data(row) for row in rows]
    scores: dict[int, tuple[bool, int]] = {}
    for i, row in enumerate(rows):
        if (shape.count(row, "word") or not shape.numeric) and not _is_rule(row):
            scores[i] = (shape.is_wide(row), shape.count(row, "word", shape.used))
        elif i >= 2 and all(data[i - 2 : i + 1]) and any(wide for wide, _ in scores.values()):
            break
    if any(data):  # a header has data below it
        scores = {i: score for i, score in scores.items() if any(data[i:])}
    best = max(scores.values(), default=(False, 0))
    top = next((i for i in scores if scores[i] == best), 0)
    if not best[0] and (not scores or any(data[:top]) or sum(map(bool, rows[top])) < 2):
        if not grid.transposed and looks_transposed(grid, has_header=False):
            raise InputError(f"found no row of column names: {_TRANSPOSED}")
        raise InputError("found no row of column names; set `header_row` to its number, or to 0 if none")

    labelled = len(shape.numeric) < len(shape.used)
    for i in range(top + 1, len(rows)):
        apart = _is_title(rows[top]) or grid.numbers[i] > grid.numbers[i - 1] + 1
        if data[i] and not _is_title(rows[i]) and not _is_title(rows[top]):
            break
        # Beside a column of labels, a second row of words may be a run whose readings are faulty.
        if scores.get(i) == best and (apart or not labelled) and not shape.is_units(rows[i]):
            top = i
    above = top - 1 if len(shape.used) == 1 else _beside(grid, top, -1)
    if above in scores and scores[above][0] and not _is_title(rows[above]) and shape.is_units(rows[top]):
        top = above
    skipped = [
        grid.numbers[i]
        for i in range(top)
        if data[i] and len(rows[i]) >= len(rows[top]) or scores.get(i, (False, 0)) >= best
    ]
    if skipped := [n for n in skipped if not _is_title(rows[grid.numbers.index(n)])]:
        warnings.append(
            notice("layout-guessed", _ABOVE_HEADER, row=grid.noun, header=[grid.numbers[top]], rows=skipped)
        )
    return top


def _with_second_row(grid: Grid, shape: _Shape, top: int) -> list[int]:
    """The header's rows. It has two where neither names every column, as with 'Wall' over 'top' and 'bottom'."""

    def names(i: int) -> list[str]:
        return [grid.rows[i][j] if j < len(grid.rows[i]) else "" for j in shape.used]

    def is_names(i: int) -> bool:
        row = grid.rows[i]
        return not (
            shape.count(row, "number") or shape.count(row, "stamp") or _is_rule(row) or _is_title(row)
        )

    for upper, lower in ((top, _beside(grid, top, 1)), (_beside(grid, top, -1), top)):
        if upper == lower or lower + 1 >= len(grid.rows):
            continue
        above, below = names(upper), names(lower)
        if not (is_names(upper) and is_names(lower)) or shape.is_units(grid.rows[lower]):
            continue
        # Above a gap, words are a title unless each names a group of columns, or a column that has no other name.
        if lower == top and grid.numbers[lower] > grid.numbers[upper] + 1:
            following = [*above[1:], "end"]
            if any(
                a and b not in ("", a) and after for a, b, after in zip(above, below, following, strict=True)
            ):
                continue
        spans = any(b and not a and any(above[:j]) for j, (a, b) in enumerate(zip(above, below, strict=True)))
        is_incomplete = "" in below or len(set(below)) < len(below) or any(map(operator.eq, above, below))
        if spans and is_incomplete and sum(map(bool, above)) > 1:
            return [upper, lower]
    return [top]


def _joined(grid: Grid, tops: list[int]) -> list[str]:
    """One header from several rows. An upper name also covers the empty cells to its right."""
    if len(tops) == 1:
        return grid.rows[tops[0]]
    width = max(len(grid.rows[i]) for i in tops)
    rows = [(grid.rows[i] + [""] * width)[:width] for i in tops]
    for i, row, lower in zip(tops, rows, rows[1:], strict=False):
        merged = [x for x in grid.merged if x.top == grid.numbers[i]]
        for j in range(1, width):
            if not row[j] and lower[j] and (not merged or any(x.left < j <= x.right for x in merged)):
                row[j] = row[j - 1]
    header = []
    for cells in zip(*rows, strict=True):
        parts = [cell for cell in dict.fromkeys(cells) if cell]
        names, unit = [], None
        for place, part in enumerate(parts):
            name, own = ("", unbracket(part)) if place and _is_marked_unit(part) else split_header(part)
            names.append(name if own and is_unit(own) else part)
            unit = own if own and is_unit(own) else unit
        header.append(
            " ".join(filter(None, [*names, unit and f"({unit})"])) if len(parts) > 1 else "".join(parts)
        )
    return header


def _is_marked_unit(cell: str) -> bool:
    """Under another name, 'in' and 'L' are more likely an inlet and a side than units."""
    return is_unit(unbracket(cell)) and (unbracket(cell) != cell or not (cell.isalpha() and len(cell) < 3))


def _find_footer(grid: Grid, shape: _Shape, start: int, width: int, warnings: list[Notice]) -> int:
    end = len(grid.rows)
    while end > start + 1:
        row = grid.rows[end - 1]
        cells = [cell for cell in row if cell]
        apart = grid.numbers[end - 1] > grid.numbers[end - 2] + 1
        if _is_closing_remark(grid, shape, start, end):
            end -= 1
            continue
        summary = _is_summary(grid, shape, start, end - 1)
        stray = shape.count(row, "word") > 0 or len(row) != width or apart
        is_worded = kind(cells[0]) == "word" or (shape.count(row, "word") > 0 and not shape.is_wide(row))
        remark = is_worded and stray and shape.numeric and not shape.is_data(row)
        whole = len(row) == width and len(cells) >= len(shape.used) and not apart and not _is_title(row)
        readings = shape.count(row, "number") > max(shape.count(row, "word"), 0 if not apart else 1)
        readings = (
            readings
            or shape.count(row, "flag") > 0
            or (not shape.has_numbers and shape.count(row, "stamp") > 0)
        )
        if not (summary or _is_rule(row) and len(cells[0]) > 4 or remark and not whole and not readings):
            break
        end -= 1
    if left := [i for i in range(end, len(grid.rows)) if not _is_rule(grid.rows[i])]:
        numbers, cells = [grid.numbers[i] for i in left], list(filter(None, grid.rows[left[0]]))
        first = next(filter(_SUMMARY.fullmatch, cells), cells[0])
        warnings.append(
            notice("rows-left-out", _FOOTER, row=grid.noun, rows=numbers, starts=[f"'{first[:40]}'"])
        )
    return end


def _is_summary(grid: Grid, shape: _Shape, start: int, i: int) -> bool:
    """Whether a row has a word such as Mean, in any column."""
    row = grid.rows[i]
    for j in (j for j, cell in enumerate(row) if _SUMMARY.fullmatch(cell)):
        column = (
            other[j] if j < len(other) else "" for other in reversed(grid.rows[max(start, i - _SAMPLE) : i])
        )
        block = [row[j], *takewhile(_SUMMARY.fullmatch, above := list(column))]
        first, is_first = i + 1 - len(block), j <= shape.used[0]
        if first <= start or (not is_first and row[j] in above[len(block) - 1 :]):
            continue  # the word is one of the column's own, as 'average' is among 'good' and 'poor'
        # 'min' and 'max' may be settings of a valve, unless they only repeat readings from above.
        if (
            not all(re.match("m(in|ax)", word, re.IGNORECASE) for word in block)
            or any(grid.numbers[k] > grid.numbers[k - 1] + 1 for k in range(first, i + 1))
            or any(
                _SUMMARY.fullmatch(cell) for later in grid.rows[i + 1 : i + 2] for cell in later[j : j + 1]
            )
            or (j in shape.numeric and (is_first or len(block) > 1))
            or not shape.is_wide(row)
            or _repeats(row, grid.rows[start:first], shape.numeric)
        ):
            return True
    return False


def _repeats(row: list[str], above: list[list[str]], columns: list[int]) -> bool:
    return len(columns) > 1 and all(any(x[j : j + 1] == row[j : j + 1] for x in above) for j in columns)


def _is_closing_remark(grid: Grid, shape: _Shape, start: int, end: int) -> bool:
    """Whether this row and those back to an empty one hold only words, or it has only one, in a column of notes."""
    for i in range(end - 1, max(start, end - 50), -1):
        row = grid.rows[i]
        if (
            not shape.numeric
            or any(kind(cell) not in ("word", "empty") for cell in row)
            or shape.is_wide(row)
        ):
            break
        if grid.numbers[i] > grid.numbers[i - 1] + 1:
            return True
    filled = [j for j, cell in enumerate(grid.rows[end - 1]) if cell]
    is_note = len(filled) == 1 and bool(shape.numeric) and filled[0] > shape.numeric[-1]
    return is_note and kind(grid.rows[end - 1][filled[0]]) == "word"


def _body(
    grid: Grid,
    shape: _Shape,
    span: range,
    header: list[str],
    repeats: list[list[str]],
    warnings: list[Notice],
) -> tuple[list[list[str]], list[int]]:
    width = len(header)
    named = max((j + 1 for j, cell in enumerate(header) if cell), default=width)
    rows, numbers = [], []
    odd: dict[tuple[str, str], list[int]] = defaultdict(list)  # by code and template
    for i in span:
        row, number = grid.rows[i], grid.numbers[i]
        if row in repeats:
            odd["rows-left-out", _HEADER_AGAIN].append(number)
            continue
        if row[0].startswith(("#", "//")) and shape.is_comment(row):
            odd["rows-left-out", _COMMENT].append(number)
            continue
        if len(row) != width:
            extra = [cell for cell in row[width:] if cell]
            shifted = extra and (kind(row[width - 1]) == "number") != (width - 1 in shape.numeric)
            if shifted or any(kind(cell) == "number" for cell in extra) or grid.spaced and len(row) < width:
                raise InputError(
                    f"row {number} has {len(row)} cells, but the header has {width};"
                    " correct it, or set `delimiter` or `header_row`"
                )
            if extra:
                odd["uneven-rows", _LONG].append(number)
            elif len(row) < named:
                odd["uneven-rows", _SHORT].append(number)
            row = row[:width] + [""] * (width - len(row))
        rows.append(row)
        numbers.append(number)
    warnings.extend(notice(*what, row=grid.noun, rows=where) for what, where in odd.items())
    return rows, numbers
