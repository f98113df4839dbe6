"""Paths and patterns as users type them -> files."""

from __future__ import annotations

import glob
import os
import re
from pathlib import Path

from uq.exceptions import InputError

# What becomes of a backslash and a letter between double quotes, in TOML or Python.
_ESCAPES = {"\a": r"\a", "\b": r"\b", "\t": r"\t", "\n": r"\n", "\v": r"\v", "\f": r"\f", "\r": r"\r"}


def user_path(name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """A path from `folder`. A study that was written on Windows finds its files on any system."""
    text = os.fspath(name)
    if os.path.lexists(path := folder / os.path.expanduser(text)):
        return path
    if escape := next((_ESCAPES[letter] for letter in text if letter in _ESCAPES), None):
        typed = text.translate(str.maketrans(_ESCAPES))
        forward = typed.replace("\\", "/")
        raise InputError(
            f'in "{typed}", {escape} is read as a control character; write the path with forward slashes, '
            f'as "{forward}"'
        )
    if len(text) > 2 and text[0] == text[-1] == '"':  # from Explorer's "Copy as path"
        text = text[1:-1]
    if os.sep == "/":
        text = text.replace("\\", "/")
    return folder / os.path.expanduser(text)


def is_pattern(path: str | os.PathLike[str]) -> bool:
    """Whether the path stands for several files, as Trial*.csv does."""
    # Brackets in the name of a folder that exists are only brackets.
    return not os.path.exists(path) and bool(re.search(r"[*?]|\[.+\]", _split(Path(path))[1]))


def _split(path: Path) -> tuple[Path, str]:
    base = next((parent for parent in path.parents if os.path.isdir(parent)), Path())
    return base, str(path.relative_to(base))


def matches(pattern: Path) -> list[Path]:
    """In natural order, so that Trial2 comes before Trial10."""
    base, rest = _split(pattern)
    # Loggers write LOG1.CSV, which *.csv matches on Windows. A study must read the same files everywhere.
    if extension := re.search(r"\.[A-Za-z0-9]+$", rest):
        rest = rest[: extension.start()] + re.sub(
            "[a-z]", lambda x: f"[{x[0]}{x[0].upper()}]", extension[0].lower()
        )
    found = [base / name for name in glob.glob(rest, root_dir=base)]
    files = [path for path in found if path.is_file() and not path.name.startswith("~$")]  # Excel's locks
    if not files:
        raise InputError("no file matches")

    def natural(path: Path) -> tuple[list[int | str], str]:
        pieces = re.split(r"(\d+)", str(path).casefold())
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], str(path)

    return sorted(files, key=natural)
