"""Choosing rows: `where = { tube = [1, 2] }` or `where = "tube == 1 and G > 4e4"`."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq._round_off import without_round_off
from uq.data._labels import number_of, text_of, twins
from uq.data._table import Table
from uq.data.logs._clock import Clock
from uq.data.logs._stamps import is_stamp
from uq.exceptions import InputError

_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SIGN = re.compile(r"==|!=|<=|>=|<|>|=|\snot in\s|\sin(?=\s*[\[(])")
_OUTSIDE_QUOTES = r"""(?=(?:[^'"]|'[^']*'|"[^"]*")*$)"""
# As in 1 < x < 2.
_RANGE = re.compile(r"""([-+]?[.\d][\w.:+/-]*|'[^']*'|"[^"]*")\s*([<>]=?)([^<>=]+[<>].*)""", re.DOTALL)
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LONGEST = 10_000
_DEEPEST = 50


class _Comparison(NamedTuple):
    column: str
    sign: str
    values: list[object]


class _Joined(NamedTuple):
    combine: Callable[..., np.ndarray]  # np.all or np.any
    parts: list[_Condition]


_Condition: TypeAlias = _Comparison | _Joined


def _unreadable(where: str) -> InputError:
    return InputError(f"cannot read '{where[:200]}'; write conditions like \"tube == 1 and G > 4e4\"")


def _value(text: str, where: str) -> Any:
    text = text.strip()
    if re.fullmatch(r"'[^']*'|\"[^\"]*\"", text):
        return text[1:-1]
    if not re.fullmatch(r"[\w.:+*/-]+", text):
        raise _unreadable(where)
    return text


def _conditions(where: object) -> _Condition:
    if isinstance(where, Mapping):
        return _Joined(np.all, [_Comparison(x, "==", _wanted(x, given)) for x, given in where.items()])
    if not isinstance(where, str):
        raise InputError('it should be a table such as { tube = 1 }, or text such as "G > 4e4"')
    if len(where) > _LONGEST:
        raise InputError(f"it has {len(where):,} characters; the limit is {_LONGEST:,}")
    return _parse(where, where) if where.strip() else _Joined(np.all, [])


def _outermost(text: str) -> str:
    """The text with whatever is inside quotes or brackets blanked, so that positions still agree."""
    text = re.sub(r"'[^']*'|\"[^\"]*\"|`[^`]*`", lambda found: "_" * len(found[0]), text)
    depth, letters = 0, []
    for letter in text:
        depth -= letter == ")"
        letters.append("_" if depth > 0 else letter)
        depth += letter == "("
        if depth > _DEEPEST:
            raise InputError(f"its brackets are more than {_DEEPEST} deep")
    return "".join(letters)


def _parse(text: str, where: str) -> _Condition:
    text = text.strip()
    outer = _outermost(text)
    for word, combine in (("or", np.any), ("and", np.all)):
        cuts = [end for found in re.finditer(rf"(?<=[\s)]){word}(?=[\s(])", outer) for end in found.span()]
        if cuts:
            spans = zip([0, *cuts[1::2]], [*cuts[::2], len(text)], strict=True)
            return _Joined(combine, [_parse(text[start:end], where) for start, end in spans])
    if re.fullmatch(r"\(_*\)", outer):
        return _parse(text[1:-1], where)
    if found := _RANGE.fullmatch(text):
        limit, sign, rest = found.groups()
        second = _comparison(rest, where)
        return _Joined(np.all, [_Comparison(second.column, _MIRRORED[sign], [_value(limit, where)]), second])
    return _comparison(text, where)


def _wanted(column: str, given: object) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | set | range | np.ndarray | pd.Index) else [given]
    if not isinstance(column, str) or not all(map(pd.api.types.is_scalar, values)):
        raise InputError(f'{column} should be a value or a list of values; for a range, write "G > 4e4"')
    return values


def _comparison(text: str, where: str) -> _Comparison:
    found = _SIGN.search(text)
    # 'T in (degC) > 20' compares a column whose header has the word in.
    if found and "in" in found[0] and (later := re.search(f"([=!<>]=|[=<>]){_OUTSIDE_QUOTES}", text)):
        found = later
    if not found or not (column := text[: found.start()].strip().strip("`'\"")):
        raise _unreadable(where)
    sign, rest = found[0].strip(), text[found.end() :].strip()
    values = re.split("," + _OUTSIDE_QUOTES, rest.strip("[]()")) if "in" in sign else [rest]
    sign = {"=": "==", "in": "==", "not in": "!="}.get(sign, sign)
    return _Comparison(column, sign, [_value(x, where) for x in values])


def is_among(column: ArrayLike, values: list[object]) -> np.ndarray:
    """Tube 7 matches 7, 7.0 and '7', whichever way the file and the study spell it."""
    cells = pd.Series(column)
    typed = [value for value in values if isinstance(value, Real | np.bool_)]
    if cells.dtype.kind == "M":
        return cells.isin(
            pd.to_datetime(list(map(str, values)), errors="coerce", format="ISO8601")
        ).to_numpy()
    if cells.dtype.kind in "fiub":
        words = pd.Series([value for value in values if isinstance(value, str)], dtype=object)
        wanted = [*typed, *pd.to_numeric(words, errors="coerce").dropna()]
        if cells.dtype != float:
            return cells.isin(wanted).to_numpy()
        both = without_round_off(np.append(cells, np.array(wanted, float)))
        return pd.Series(both[: len(cells)]).isin(both[len(cells) :]).to_numpy()
    found = cells.astype(str).isin(map(str, values)).to_numpy()
    numbers = pd.to_numeric(cells, errors="coerce") if typed else cells
    for value in typed:
        equal = (numbers == value).to_numpy(bool, na_value=False)
        if twins(labels := cells[equal].unique()):
            equal = equal & (cells == require_one(value, labels)).to_numpy(bool, na_value=False)
        found = found | equal
    return found


def require_one(number: object, labels: Iterable[object]) -> str:
    """Which of several labels with its value a number means. 7 is not 007, but 1.1 may have been typed as 1.10."""
    equal = [x for x in labels if number_of(x) == number]
    if (text := text_of(number)).isdigit() and text in equal:
        return text
    quoted = " or ".join(f'"{x}"' for x in equal)
    raise InputError(
        f"the number {number} could be the label {quoted}; write it in quotes, or if they are one value, "
        "give the column a unit"
    )


def rows_with(table: Table, column: str, keys: list[Any]) -> list[np.ndarray]:
    """For each id or key of a group, the mask of the rows of another table that have it."""
    if table.needs_spelling(column) or twins(keys):
        cells = table.spelled(column)
        return [(cells == text_of(key)).to_numpy() for key in keys]
    return [is_among(table.frame[column], [key]) for key in keys]


def _equal(cells: Any, values: list[object], clock: Callable[[], Clock | None]) -> np.ndarray:
    """A stamp matches its own text, and the same time however the file writes it."""
    found = is_among(cells, values)
    try:
        if (stamps := [str(x) for x in values if is_stamp(x)]) and (own := clock()):
            for text in stamps:
                found = found | own.compare(operator.eq, text)
    except InputError:
        if not found.any():
            raise
    return found


def chosen(
    where: object,
    cells: Callable[[str], Any],
    numbers: Callable[[str], np.ndarray],
    clock: Callable[[str], Clock | None] = lambda _: None,
) -> np.ndarray:
    """The mask of the rows that meet the conditions. Numbers are in the column's own unit."""

    def meets(condition: _Condition) -> np.ndarray:
        if isinstance(condition, _Joined):
            return condition.combine([meets(part) for part in condition.parts], axis=0)
        column, sign, values = condition
        if sign in _ORDER:
            if found := clock(column):
                return found.compare(_ORDER[sign], str(values[0]))
            try:
                limit = float(str(values[0]))
            except ValueError:
                raise InputError(f"'{column} {sign}' needs a number, not '{values[0]}'") from None
            return _ORDER[sign](numbers(column), limit)
        return _equal(cells(column), values, lambda: clock(column)) == (sign == "==")

    return meets(_conditions(where))
