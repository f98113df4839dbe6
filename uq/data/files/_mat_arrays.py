"""MATLAB's structs and cells -> plain arrays of numbers or text, each under its path of names."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from uq.data.files._mat import Opaque
from uq.data.files._sheet import check_cells

Key = tuple[str, ...]  # ("rig", "T") for rig.T
Found = Iterator[tuple[Key, Any]]  # an array of two dimensions, or the words for why there is none

_CURES = {
    "table": "export it with writetable({0}, 'runs.csv'), or save table2struct({0}, 'ToScalar', true)",
    "timetable": "export it with writetimetable({0}, 'runs.csv')",
    "datetime": "save cellstr({0}, 'yyyy-MM-dd HH:mm:ss.SSS')",
    "duration": "save seconds({0})",
    "string": "save cellstr({0})",
    "categorical": "save cellstr({0})",
    "timeseries": "save {0}.Time and {0}.Data",
    "sparse": "save full({0})",
    "complex": "save real({0}) and imag({0})",
}


def arrays_in(key: Key, value: Any, transpose: bool) -> Found:
    """A vector comes as one column, whichever way it lay. An empty array holds nothing, and gives nothing."""
    if kind := _class_of(value):
        cure = _CURES.get(kind, "save any readings in it as vectors").format(".".join(key))
        yield key, f"is of MATLAB's type {kind}, which uq cannot read: {cure}"
    elif value.dtype.kind == "U" and not value.size:
        yield key, np.array([[""]], dtype=object)
    elif not value.size or value.flat[0] is None:  # the second is a struct with no fields
        return
    elif value.dtype.names:
        yield from _struct(key, value.ravel("F"), transpose)
    elif value.dtype == object and None in (cells := list(map(_single, value.ravel("F")))):
        for i, cell in enumerate(value.ravel("F"), 1):
            yield from arrays_in((*key, str(i)), cell, transpose)
    elif (plain := value.squeeze()).ndim > 2:
        yield key, f"has {plain.ndim} dimensions: save its pages as matrices"
    else:
        if value.dtype == object:
            plain = np.array(cells, dtype=object).reshape(plain.shape, order="F")
        elif value.dtype.kind == "U":
            plain = plain.astype(object)
        yield key, plain.reshape(-1, 1) if plain.ndim < 2 else plain.T if transpose else plain


def _class_of(value: Any) -> str:
    """Empty unless it is one that cannot be read."""
    if type(value) is np.ndarray:
        return "complex" if value.dtype.kind == "c" else ""
    if isinstance(value, Opaque):
        return value.kind
    if type(value).__name__ == "MatlabOpaque":
        name = value.item()[-2]
        return name.decode("latin-1") if isinstance(name, bytes) else str(name)
    return getattr(value, "classname", "function_handle") if isinstance(value, np.ndarray) else "sparse"


def _single(value: Any) -> float | str | None:
    """The one number or text that a cell or a field holds; None if it holds anything more."""
    if type(value) is not np.ndarray or value.size > 1:
        return None
    return "" if not value.size else value.item() if value.dtype.kind in "biufU" else None


def _struct(key: Key, items: np.ndarray, transpose: bool) -> Found:
    """Each element of a struct array is a row; or if they hold vectors, a block of rows that a column numbers."""
    fields: dict[Key, dict[int, Any]] = {}
    names = items.dtype.names or ()
    if len(items) == 1:
        for name in names:
            yield from arrays_in((*key, name), items[name][0], transpose)
        return
    singles = {name: list(map(_single, items[name])) for name in names}
    if not any(None in cells for cells in singles.values()):  # the usual one, told quickly
        yield from (((*key, name), np.array(x, dtype=object)[:, None]) for name, x in singles.items())
        return
    lengths = np.ones(len(items), int)
    for i, item in enumerate(items):
        for name in names:
            for inner, array in arrays_in((*key, name), item[name], transpose):
                fields.setdefault(inner, {})[i] = array
                lengths[i] = max(lengths[i], 1 if isinstance(array, str) else len(array))
    check_cells(int(lengths.sum()) * len(fields))
    if lengths.max() > 1:
        yield (*key, key[-1]), np.repeat(np.arange(1, len(items) + 1), lengths)[:, None]
    for inner, arrays in fields.items():
        yield inner, _joined(arrays, lengths)


def _joined(arrays: dict[int, Any], lengths: np.ndarray) -> Any:
    """One field of all the elements. A scalar holds for all the rows of its element."""
    if why := next((x for x in arrays.values() if isinstance(x, str)), None):
        return why
    width = next(iter(arrays.values())).shape[1]
    for i, array in arrays.items():
        if array.shape not in ((lengths[i], width), (1, 1)):
            size = f"{len(array)}×{array.shape[1]} in element {i + 1}, and not {lengths[i]}×{width}"
            return f"is {size}: save it apart, or fill it up with NaN"
    check_cells(int(lengths.sum()) * width)
    blocks = [np.broadcast_to(arrays.get(i, np.nan), (n, width)) for i, n in enumerate(lengths)]
    return np.concatenate(blocks)
