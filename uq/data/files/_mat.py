"""A MATLAB file -> its variables, as scipy.io reads them.

scipy trusts the types and sizes that a file states, so a damaged one can crash Python or fill the memory.
Each variable's structure is therefore checked first, against MathWorks's "MAT-File Format".
"""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from uq.data.files import _sheet, _workbook
from uq.exceptions import InputError

_HEADER = 128  # bytes
_ORDERS = {b"IM": "<", b"MI": ">"}
_MATRIX, _COMPRESSED = 14, 15  # types of elements
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the same, of numbers and letters
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17  # classes of arrays
_COMPLEX = 0x800
_DEEPEST = 50
_OVERHEAD = 5  # an array takes about as much memory as this many cells of a table
_V4_SIZES = (8, 4, 4, 2, 2, 1)


class Opaque(NamedTuple):
    """An object that only MATLAB can open."""

    kind: str  # its class, such as table


def is_mat(content: bytes) -> bool:
    return content[124:_HEADER] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI") or (
        bool(re.match(rb"MATLAB \d\.\d MAT-file", content)) or _v4_variable(content, 0) is not None
    )


def variables_of(content: bytes) -> dict[str, Any]:
    if content.startswith(b"MATLAB 7.3") or content[124:_HEADER] in (b"\0\2IM", b"\2\0MI"):
        raise InputError(
            "is a MATLAB file of version 7.3, which uq cannot read; "
            "load it in MATLAB and save it again with save('runs.mat', '-v7')"
        )
    try:
        with warnings.catch_warnings(action="error", category=UserWarning):
            return dict(_v4(content) if _v4_variable(content, 0) else _v5(content))
    except InputError:
        raise
    except Exception:  # struct, zlib and scipy have types of their own, and their words would help no user
        raise InputError(
            "is a MATLAB file that is damaged or cut short; copy or save it again, or export it as CSV"
        ) from None


def _load(content: bytes) -> Iterator[tuple[str, Any]]:
    from scipy.io import loadmat

    return (x for x in loadmat(io.BytesIO(content)).items() if not x[0].startswith("__"))


def _require(is_sound: object) -> None:
    if not is_sound:
        raise ValueError


def _check_cells(count: int) -> None:
    if count > _sheet.MAX_CELLS:
        raise InputError(
            f"its variables are over the limit of {_sheet.MAX_CELLS:,} cells; save fewer of them"
        )


def _v4_variable(content: bytes, at: int) -> tuple[int, int] | None:
    """The end and the number of cells of the variable that starts here. Version 4 has no other mark."""
    for order, machine in (("<", 0), (">", 10)) if len(content) >= at + 20 else ():
        code, rows, columns, imaginary, length = struct.unpack_from(f"{order}5I", content, at)
        is_known = code // 100 == machine and code % 100 < 60 and code % 10 < 3 and imaginary < 2
        if (
            is_known
            and length < 256
            and re.fullmatch(rb"[!-~][ -~]*\0+", content[at + 20 : at + 20 + length])
        ):
            size = rows * columns * _V4_SIZES[code % 100 // 10] * (1 + imaginary)
            return at + 20 + length + size, max(rows, 1) * max(columns, 1)
    return None


def _v4(content: bytes) -> Iterator[tuple[str, Any]]:
    at = cells = 0
    while at < len(content):
        end, count = _v4_variable(content, at) or (0, 0)
        _require(at < end <= len(content))
        _check_cells(cells := cells + count + _OVERHEAD)
        yield from _load(content[at:end])
        at = end


def _v5(content: bytes) -> Iterator[tuple[str, Any]]:
    walk, room = _Walk(_ORDERS[content[126:_HEADER]]), _workbook.MAX_UNZIPPED_BYTES
    rest = memoryview(content)[_HEADER:]
    while rest:
        kind, size = walk.tag(rest)
        body, rest = rest[8 : 8 + size], rest[8 + size :]
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            kind, size = walk.tag(inflater.decompress(body, 8))
            if (room := room - size) < 0:
                limit = _workbook.MAX_UNZIPPED_BYTES / 1e6
                raise InputError(f"unzips to over the limit of {limit:.0f} MB; save fewer variables")
            body = memoryview(inflater.decompress(inflater.unconsumed_tail, size + 1))
            _require(inflater.eof and not inflater.unused_data)
        _require(kind == _MATRIX)
        walk.view, walk.at = body, 0
        flags, shape, name = walk.header()
        if flags & 0xFF in (_OPAQUE, _FUNCTION) or not name:
            _require(len(body) == size)
            if flags & 0xFF == _OPAQUE:  # scipy loses its name, which stands in place of a shape
                yield str(shape, "latin-1"), Opaque(str(walk.plain(), "latin-1"))
            elif name:  # the one with none holds the insides of the objects
                yield str(name, "latin-1"), Opaque("function_handle")
        else:
            walk.at = 0
            walk.check()
            _require(walk.at >= len(body))
            tag = struct.pack(f"{walk.order}2I", _MATRIX, len(body))
            yield from _load(b"".join([b"MATLAB", content[6:_HEADER], tag, body]))


class _Walk:
    """It takes the steps that scipy will. Neither goes by an array's stated size, which Octave can get wrong."""

    def __init__(self, order: str) -> None:
        self.order, self.tag, self.cells = order, struct.Struct(f"{order}2I").unpack_from, 0
        self.view, self.at = memoryview(b""), 0

    def plain(self) -> memoryview:
        """The bytes of the next element, which must be numbers or letters."""
        kind, size = self.tag(self.view, self.at)
        if kind >> 16:  # they are inside the tag
            kind, size, start, self.at = kind & 0xFFFF, kind >> 16, self.at + 4, self.at + 8
        else:
            start, self.at = self.at + 8, self.at + 8 + size + -size % 8
        _require(kind in _PLAIN and start + size <= min(self.at, len(self.view)))
        return self.view[start : start + size]

    def header(self) -> tuple[int, memoryview, memoryview]:
        """An array's flags, its shape and its name."""
        _require(len(flags := self.plain()) == 8)
        return self.tag(flags)[0], self.plain(), self.plain()

    def check(self, depth: int = 0) -> None:
        flags, sizes, _ = self.header()
        what = flags & 0xFF
        shape = (1, 1) if what == _OPAQUE else struct.unpack(f"{self.order}{len(sizes) // 4}I", sizes)
        _require(2 <= len(shape) <= 32 and 0 < what <= _OPAQUE and depth < _DEEPEST)
        self.cells += _OVERHEAD + (0 if what == _SPARSE else math.prod(filter(None, shape)))
        _check_cells(self.cells)
        count, inner = math.prod(shape), 0
        if what in (_OBJECT, _OPAQUE):
            self.plain()  # its class
        if what in (_STRUCT, _OBJECT):
            (width,) = struct.unpack(f"{self.order}I", self.plain())
            inner = count * (len(self.plain()) // width)
        elif what in (_CELL, _FUNCTION, _OPAQUE):
            inner = count if what == _CELL else 1
        elif what == _CHAR:
            _require(count < len(self.plain()) + 1000)  # scipy makes up spaces for absent letters
        else:
            for _part in range(1 + bool(flags & _COMPLEX) + 2 * (what == _SPARSE)):
                self.plain()
        _check_cells(self.cells + _OVERHEAD * inner)
        for _part in range(inner):
            kind, size = self.tag(self.view, self.at)
            self.at += 8
            _require(kind == _MATRIX)
            if size:
                self.check(depth + 1)
            else:
                self.cells += _OVERHEAD
