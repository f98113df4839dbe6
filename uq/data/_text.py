"""Bytes on disk -> text, whichever program saved it."""

from __future__ import annotations

import codecs
import json
import os
import re
from pathlib import Path
from typing import Any

from uq.exceptions import InputError, located
from uq.notices._notice import Notice, notice

MAX_FILE_BYTES = 500_000_000

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


# The first bytes of binary formats, with what each is and how to get text from it.
_BINARY = {
    b"TDSm": "a LabVIEW TDMS file; export it as CSV from DIAdem or Excel's TDM importer, or read it with npTDMS",
    b"\x89HDF": "an HDF5 or netCDF file; read it with h5py or xarray",
    b"CDF\x01": "a netCDF file; read it with xarray",
    b"PAR1\x15": "a Parquet file; read it with pandas.read_parquet",
    b"\x93NUMPY": "a NumPy file; read it with numpy.load",
    b"SQLite format": "an SQLite database; read its table with pandas.read_sql",
    b'"TOB': "a Campbell Scientific binary file; convert it to TOA5 with CardConvert",
    b"\x1f\x8b": "compressed with gzip; unpack it",
    b"%PDF": "a PDF; copy its table into a spreadsheet",
}


def refuse_binary(content: bytes) -> None:
    if content.startswith(b"# Created by Octave") and content.count(b"\n# name: ") > 1:
        raise InputError("is in Octave's text format; save it again with save('-v7', 'runs.mat')")
    for start, advice in _BINARY.items():
        if content.startswith(start):
            more = ", and pass the columns to uq.Experiment or save them as CSV" if " read " in advice else ""
            raise InputError(f"is {advice}{more}")


def read_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """The text of a file, with plain line ends and no byte-order mark."""
    with located(path):
        return decode(read_bytes(Path(path)), encoding)[0]


def read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("is a folder, not a file")
        check_size(path.stat().st_size)
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)  # a pipe has no size to check beforehand
    except OSError as error:
        if any(x in str(path) for x in "\b\t\n\f\r"):  # as TOML and Python read "data\runs.csv"
            raise InputError("no such file; write a Windows path with forward slashes") from None
        if isinstance(error, FileNotFoundError):
            raise InputError("no such file") from None
        raise InputError(f"cannot be read: {error.strerror or error}") from None
    check_size(len(content))
    return content


def check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{size / 1e6:.0f} MB is over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB")


def decode(
    content: bytes, encoding: str | None = None, remedy: str = "set `encoding`"
) -> tuple[str, list[Notice]]:
    """The text, and a warning that advises `remedy` if its letters depend on a guessed code page."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    name = marked or encoding or _wide(content)
    warnings: list[Notice] = []
    try:
        text = content.decode(name or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8, utf-16 or cp1252") from None
    except UnicodeError as error:
        if name:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"line {line} is not valid {name} text; check `encoding`") from None
        text, warnings = _legacy(content, remedy)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # loggers pad the last block; DOS marks the end
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(
            f"is not text (line {line} has a zero byte); save it as CSV or XLSX, or set `encoding`"
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\n\ufeff", "\n"), warnings


def _wide(content: bytes) -> str | None:
    """UTF-16 without a mark shows in the zero half of every Latin letter."""
    even, odd = content[0:2000:2], content[1:2000:2]
    for name, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return name
    return None


def _legacy(content: bytes, remedy: str) -> tuple[str, list[Notice]]:
    mixed = content.decode(errors="surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(re.findall("[\x80-\ud7ff]", mixed)) >= len(stray.findall(mixed)):
        # UTF-8 to which another program has added a few lines.
        text = stray.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), mixed)
        template = "not all of it is UTF-8, so the rest is read as cp1252; if wrong, {remedy}"
        return text, [notice("encoding-guessed", template, remedy=remedy)]
    name = "cp1252"
    for page in ("cp850", "mac-roman", "gbk", "cp932", "cp949"):  # a degree sign betrays the page
        if re.search(re.escape("°".encode(page)) + rb"[CF]\b", content):
            name = page
    text = content.decode(name, errors="replace")
    doubtful = re.search(r"[^\x00-\x7f°µ±·²³\xa0]", text)
    if not doubtful:
        return text, []
    word = re.findall(r"\w*[^\x00-\x7f°µ±·²³\xa0]\w*", text[max(doubtful.start() - 20, 0) :][:40])[0]
    template = "not UTF-8, so read as {name}; if {words} {words:is|are} misspelt, {remedy}"
    return text, [notice("encoding-guessed", template, name=name, words=[f"'{word}'"], remedy=remedy)]


def read_json(path: Path) -> Any:
    text = read_text(path)
    with located(path):
        try:
            return json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not a JSON file: {error}") from None
