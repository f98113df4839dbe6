"""Names for files and worksheets. Each is new to the set `taken` in any letter case, and is added to it."""

from __future__ import annotations

import re
import unicodedata

from uq.display._cells import one_line


def file_name(wanted: str, taken: set[str]) -> str:
    """A name that is safe on every file system."""
    stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", wanted)).strip("_-") or "table"
    if len(stem) > 60:  # a character may take four of a name's 255 bytes; its end says what the file is
        stem = f"{stem[:42]}_{stem[-17:]}"
    if re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem, re.IGNORECASE):  # devices, on Windows
        stem += "_"
    return _claimed(stem, f"{stem}-", taken)


def sheet_name(wanted: str, taken: set[str]) -> str:
    stem = re.sub(r"[\\/*?:\[\]']", "_", one_line(wanted)) or "table"
    # The end of a name says which of an analysis's tables it is.
    stem = stem if len(stem) <= 31 else f"{stem[:18]}~{stem[-12:]}"
    return _claimed(stem, f"{stem[:26]}~", taken)


def _claimed(name: str, prefix: str, taken: set[str]) -> str:
    """The name, or else `prefix` with the first free number from 2."""
    count = 1
    while name.lower() in taken:
        count += 1
        name = f"{prefix}{count}"
    taken.add(name.lower())
    return name
