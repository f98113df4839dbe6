"""A table that remembers its units and where each cell came from."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from uq._round_off import without_round_off
from uq.data._codes import likely_codes
from uq.data._headers import name_columns, same_unit, split_header, strip_unit, tidy
from uq.data._labels import Typed, text_of, twins
from uq.data._numbers import is_ambiguous, is_number, to_number
from uq.exceptions import InputError, listing, located, unknown
from uq.notices._notice import Notice, at_place, merged, notice
from uq.units._containers import split_unit

_UNNAMED = "the table"
_TWINS = (
    "'{column}' has both {a} and {b}, which are taken as different labels; if they are one value, "
    "type them alike, or give the column a unit"
)


@dataclass(frozen=True, eq=False)
class Origin:
    """The file and the row of the file behind each row of a table."""

    files: str | np.ndarray
    rows: np.ndarray
    noun: str = "row"  # or "column", of a transposed table

    def take(self, indices: np.ndarray) -> Origin:
        return Origin(
            self.files if isinstance(self.files, str) else self.files[indices], self.rows[indices], self.noun
        )

    def file(self, i: int) -> str:
        return self.files if isinstance(self.files, str) else self.files[i]

    def place(self, i: int) -> str:
        return f"{self.file(i)}, {self.noun} {self.rows[i]}"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns named without their units. A fault in a column matters only once the column is used."""

    frame: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)  # as typed, and not yet known to be units
    source: str = _UNNAMED
    checksum: str | None = None
    warnings: tuple[Notice, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    notes: Mapping[str, Sequence[Notice]] = field(default_factory=dict, repr=False)  # see `warnings_for`
    doubtful: Mapping[str, frozenset[str]] = field(default_factory=dict, repr=False)  # cells such as 1,234
    origin: Origin | None = field(default=None, repr=False)
    joined: Mapping[str, Origin] = field(default_factory=dict, repr=False)  # columns of other tables
    index: pd.Index | None = field(default=None, repr=False)  # of the whole DataFrame that it came from
    typed: Mapping[str, Typed] = field(default_factory=dict, repr=False)  # numbers that may be labels

    @classmethod
    def from_frame(cls, df: pd.DataFrame) -> Table:
        """Wrap a DataFrame. Units come from its columns' types, `df.attrs["units"]` or the headers.

        A named index becomes a column too, and so does an unnamed one of times.
        """
        stated, frame = dict(df.attrs.get("units") or {}), df.copy(deep=False)
        for position, (label, cells) in enumerate(df.items()):
            numbers, unit = split_unit(cells)
            if unit is not None:
                frame.isetitem(position, numbers.to_numpy())
                stated[label] = unit
        taken = {split_header(str(label))[0] for label in df.columns}
        for level, name in enumerate(df.index.names):
            if isinstance(name, str) and split_header(name)[0] not in taken and name not in frame:
                frame[name] = df.index.get_level_values(level)
        is_timed = any(kind.kind in "Mm" for kind in frame.dtypes) or "time" in map(str.casefold, taken)
        if df.index.name is None and df.index.dtype.kind in "Mm" and not is_timed:
            frame["time"] = df.index
        columns = name_columns(
            [str(label) for label in frame.columns], [stated.get(c) for c in frame.columns]
        )
        frame.columns, frame.index, frame.attrs = pd.Index(columns.names), pd.RangeIndex(len(df)), {}
        notes = {name: at_place([said], _UNNAMED) for name, said in columns.notes.items()}
        return cls(frame, columns.units, headers=columns.headers, notes=notes, index=df.index)

    @property
    def positions(self) -> np.ndarray:
        """Of each row in the DataFrame that the table came from."""
        return self._origin().rows - 1

    def __len__(self) -> int:
        return len(self.frame)

    def find(self, name: str) -> str | None:
        """The one column that `name` means, if there is one."""
        matches = self._matches(name)
        return matches[0] if len(matches) == 1 else None

    def resolve(self, name: str) -> str:
        """As `find`, but an error if there is no such column or more than one."""
        matches = self._matches(name)
        if len(matches) == 1:
            return matches[0]
        with located(self.source):
            if matches:
                raise InputError(f"column '{name}' could be any of {listing(matches)}; use one of these")
            raise unknown("column", name, self.frame.columns)

    def _matches(self, name: str) -> list[str]:
        if name in self.frame.columns:
            return [name]
        names = {column: column for column in self.frame.columns}
        for fold in (str, lambda text: "".join(tidy(text).split()), _loosely):
            for spellings in (names, self.headers):
                if found := [c for c, text in spellings.items() if c in names and fold(text) == fold(name)]:
                    return found
        bare, unit = split_header(name)  # 'T (degC)' is the column headed 'T [°C]'
        if unit is None:
            return []
        return [c for c in self._matches(bare) if c in self.units and same_unit(unit, self.units[c])]

    def warnings_for(self, columns: Iterable[str]) -> list[Notice]:
        """What a user of these columns should know, beyond `warnings`: that a name is repeated, say."""
        used = filter(None, dict.fromkeys(map(self.find, columns)))
        return merged(said for x in used for said in (*self.notes.get(x, ()), *self._usual_codes(x)))

    def _usual_codes(self, column: str) -> list[Notice]:
        cells = self.frame[column]
        if cells.dtype.kind not in "fi":
            return []
        values = cells.to_numpy(float, na_value=np.nan) if cells.dtype != float else cells.to_numpy()
        return [
            said
            for code in likely_codes(values, self.units.get(column, ""))
            for said in self.at_rows(
                np.flatnonzero(values == code),
                "missing-code",
                "{columns} {columns:has|have} {code} in {row}{rows:|s} {rows}, used as a reading; "
                "if it stands for none, set `missing = [{code}]`",
                column,
                columns=[f"'{column}'"],
                code=f"{code:.10g}",
            )
        ]

    def at_rows(
        self, positions: ArrayLike, code: str, template: str, column: str = "", /, **fields: Any
    ) -> list[Notice]:
        """A notice for each file with some of these rows. `{rows}` are their numbers there; `{row}` is the noun."""
        origin = self.joined.get(column, self._origin()).take(np.asarray(positions, dtype=int))
        by_file: dict[str, list[int]] = {}
        for i, number in enumerate(origin.rows.tolist()):
            by_file.setdefault(origin.file(i), []).append(number)
        return [
            at_place([notice(code, template, row=origin.noun, rows=rows, **fields)], file)[0]
            for file, rows in by_file.items()
        ]

    def place(self, i: int, column: str | None = None) -> str:
        """'runs.csv, row 7' for the row at position `i`."""
        return self.joined.get(column or "", self._origin()).place(i)

    @property
    def row_numbers(self) -> np.ndarray:
        """As `place` gives them."""
        return self._origin().rows

    def _origin(self) -> Origin:
        return self.origin or Origin(self.source, np.arange(1, len(self) + 1))

    def numbers(self, column: str) -> NDArray[np.float64]:
        """The column as floats, with NaN where a value is missing. Do not write to the result."""
        column = self.resolve(column)
        cells = self.frame[column]
        doubtful = self.doubtful.get(column, frozenset())
        if cells.dtype.kind in "fiub":
            values = (cells if isinstance(cells.dtype, np.dtype) else cells.astype(float)).to_numpy(float)
        else:
            values = np.array([_number(cell, doubtful) for cell in cells.tolist()], dtype=float)
        bad = np.flatnonzero(np.isinf(values))
        if len(bad):
            bare = np.flatnonzero(np.isfinite(values))
            if 0 < len(bare) <= len(bad) and (unit := strip_unit(list(map(str, cells.iloc[bad])))[1]):
                cell = cells.iloc[bare[0]]
                raise InputError(
                    f"{self.place(bare[0], column)}, column '{column}': '{cell}' has no unit, though other cells "
                    f"are in {unit}; give all or none their unit, or if it stands for no reading, "
                    f"set `missing = [{cell}]`"
                )
            others = f" ({len(bad) - 1} more in this column)" if len(bad) > 1 else ""
            place = f"{self.place(bad[0], column)}, column '{column}'"
            raise InputError(f"{place}: {_complaint(str(cells.iloc[bad[0]]))}{others}")
        return values

    def labelled(self, names: Iterable[str]) -> Table:
        """With these columns as labels: text where numbers would merge or misname them, as with 1.10 and 007."""
        columns = [
            x for x in filter(None, map(self.find, names)) if x in self.typed and self.typed[x].whole.is_text
        ]
        if not columns:
            return self
        frame, said = self.frame.copy(deep=False), []
        for column in columns:
            frame[column] = self.spelled(column)
            if (whole := self.typed[column].whole).is_doubtful:
                doubt = notice("label-or-number", _TWINS, column=column, a=whole.twins[0], b=whole.twins[1])
                said += at_place([doubt], self.source)
        return replace(self, frame=frame, warnings=(*self.warnings, *said))

    def spelled(self, column: str) -> pd.Series:
        """The column as text, with the zeros that were typed."""
        cells = self.frame[column]
        if column not in self.typed:
            return cells.astype(object).map(text_of, na_action="ignore").astype(object)
        texts = self.typed[column].texts().copy()
        texts[cells.isna().to_numpy()] = None
        return pd.Series(texts, dtype=object)

    def twin_labels(self, column: str) -> tuple[str, ...]:
        """Two cells that are one number and plainly different labels, if there are any."""
        if typed := self.typed.get(column):
            return typed.whole.twins if typed.whole.is_numbering else ()
        cells = self.frame[column]
        return twins(cells.unique()) if cells.dtype.kind == "O" and not self.units.get(column) else ()

    def needs_spelling(self, column: str) -> bool:
        """Whether the column's labels match others only as text, and not by their value."""
        if typed := self.typed.get(column):
            return typed.whole.is_numbering or bool(typed.whole.twins)
        return bool(self.twin_labels(column))

    def take(self, mask_or_indices: ArrayLike) -> Table:
        """The rows that a mask or a list of positions selects."""
        chosen = np.asarray(mask_or_indices)
        indices = np.arange(len(self))[chosen if chosen.size else chosen.astype(int)]
        if np.array_equal(indices, np.arange(len(self))):
            return self
        return replace(
            self,
            frame=self.frame.take(indices).reset_index(drop=True),
            origin=self._origin().take(indices),
            joined={column: origin.take(indices) for column, origin in self.joined.items()},
            typed={column: typed.take(indices) for column, typed in self.typed.items()},
        )

    def join(self, other: Table, on: Sequence[str] | Mapping[str, str]) -> Table:
        """Add the columns of `other` that this table lacks, from the row with the same `on` values.

        A mapping gives the other table's name for each of this one's keys.
        """
        if not on:
            raise InputError(f"{other.source}: name the columns to join on")
        pairs = [
            (self.resolve(name), other.resolve(on[name] if isinstance(on, Mapping) else name)) for name in on
        ]
        for mine, theirs in pairs:
            a, b = self.units.get(mine), other.units.get(theirs)
            if a and b and not same_unit(a, b):
                raise InputError(f"column '{mine}' is in {a} in {self.source}, but in {b} in {other.source}")
        doubts = self.labelled(x for x, _ in pairs).warnings[len(self.warnings) :]
        other = other.labelled(x for _, x in pairs)
        keys = [
            (self.spelled(mine), other.spelled(theirs))
            if self.needs_spelling(mine) or other.needs_spelling(theirs)
            else _comparable(self.frame[mine], other.frame[theirs])
            for mine, theirs in pairs
        ]
        left, right = (pd.DataFrame(dict(enumerate(side))) for side in zip(*keys, strict=True))
        right = right.dropna()  # an empty key matches nothing, not every other empty key
        if len(repeated := right.index[right.duplicated()]):
            key = ", ".join(f"{theirs} = {other.frame[theirs][repeated[0]]}" for _, theirs in pairs)
            raise InputError(
                f"{other.place(repeated[0])}: {key} occurs more than once, so it cannot be a key"
            )
        match = left.merge(right.assign(row=right.index), how="left", on=list(left.columns))["row"]
        rows = match.fillna(-1).to_numpy(int)
        joined = self.beside(other, rows, [theirs for _, theirs in pairs])
        lost = self.at_rows(
            np.flatnonzero(rows < 0),
            "no-match",
            "{row}{rows:|s} {rows}: no row of {other} has the same {keys}; add one there, or correct the spelling",
            other=other.source,
            keys=listing(list(on)),
        )
        return replace(joined, warnings=(*joined.warnings, *doubts, *lost))

    def beside(self, other: Table, rows: np.ndarray, but: Sequence[str]) -> Table:
        """Add the columns of `other` that this table lacks, from one of its `rows` for each of these."""
        new = [c for c in other.frame.columns if c not in self.frame and c not in but]
        added = other.frame[new].reindex(rows).reset_index(drop=True)

        def both(mine: Mapping[str, Any], theirs: Mapping[str, Any]) -> dict[str, Any]:
            return {**mine, **{column: theirs[column] for column in new if column in theirs}}

        origins = {c: other.joined.get(c, other._origin()).take(rows) for c in new if len(other)}
        return replace(
            self,
            frame=pd.concat([self.frame, added], axis=1),
            units=both(self.units, other.units),
            warnings=self.warnings + other.warnings,
            headers=both(self.headers, other.headers),
            notes=both(self.notes, other.notes),
            doubtful=both(self.doubtful, other.doubtful),
            joined=both(self.joined, origins),
            typed=both(self.typed, {c: x.take(rows) for c, x in other.typed.items()}),
        )

    def to_frame(self) -> pd.DataFrame:
        """A DataFrame of the caller's own, with `attrs["units"]`."""
        numberings = [name for name, typed in self.typed.items() if typed.whole.is_never_number]
        frame = self.labelled(numberings).frame.copy()
        frame.attrs = {"units": dict(self.units)}
        return frame


def _loosely(text: str) -> str:
    return "".join(tidy(text).split()).replace("_", "").casefold()


def _number(cell: Any, doubtful: frozenset[str] = frozenset()) -> float:
    """Infinity stands for any cell that is not a finite number."""
    if isinstance(cell, str):
        value = None if cell in doubtful or "," in cell else to_number(cell.strip())
        return math.inf if value is None else value
    try:
        return math.nan if pd.isna(cell) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.inf


def _complaint(cell: str) -> str:
    if is_ambiguous(cell):
        whole, fraction = cell.replace(",", "").replace(".", ""), cell.replace(",", ".")
        return f'\'{cell}\' could be {whole} or {fraction}; set `decimal` to the file\'s mark, "." or ","'
    if is_number(cell) and ("," in cell or "." in cell) and not cell.endswith("%"):
        return f"'{cell}' is not a number with the decimal mark in use; correct it or set `decimal`"
    if cell.startswith("="):
        return (
            f"the formula '{cell[:60]}' has no saved value; open the workbook in a spreadsheet, "
            "recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
        )
    advice = (
        f'; if it stands for no reading, set `missing = ["{cell}"]`'
        if len(cell) < 12 and not is_number(cell)
        else ""
    )
    return f"'{cell[:60]}' is not a {'finite ' if 'inf' in cell.lower() else ''}number{advice}"


def _comparable(left: pd.Series, right: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Keys of one type: tube 7 is a number in one file, but text in a file that also has tube 7b."""
    if {left.dtype.kind, right.dtype.kind} in ({"f"}, {"f", "i"}):
        both = without_round_off(pd.concat([left, right]).to_numpy(float, na_value=np.nan))
        return pd.Series(both[: len(left)]), pd.Series(both[len(left) :])
    if (left.dtype.kind in "fiu") == (right.dtype.kind in "fiu"):
        return left, right

    def key(cell: object) -> Any:
        return cell if math.isinf(number := _number(cell)) else number

    return left.astype(object).map(key).astype(object), right.astype(object).map(key).astype(object)
