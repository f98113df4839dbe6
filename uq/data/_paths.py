"""Paths and patterns as users type them -> files."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from uq.exceptions import InputError, located

Name = str | os.PathLike[str]
Files = Name | Sequence[Name]  # a file, a pattern, or a list of either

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
    return sorted(files, key=natural)


def natural(path: Name) -> tuple[list[int | str], str]:
    pieces = re.split(r"(\d+)", str(path).casefold())
    return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], str(path)


def user_paths(given: Files, folder: Path = Path()) -> list[Path]:
    names = [given] if isinstance(given, str | os.PathLike) else given
    return [user_path(name, folder) for name in names]


def is_stack(given: Files | None, folder: Path = Path()) -> bool:
    """Whether it is a list or a pattern, whose table has a column `file` however few the files are."""
    return is_pattern(user_path(given, folder)) if isinstance(given, str | os.PathLike) else bool(given)


def files_of(given: Files) -> list[Path]:
    """In the order given, with each pattern's matches in its place."""
    found: list[Path] = []
    seen: set[str] = set()
    for path in user_paths(given):
        with located(path):
            files = matches(path) if is_pattern(path) else [path]
        real = {os.path.normcase(os.path.realpath(x)): x for x in files if os.path.exists(x)}
        if again := [file for name, file in real.items() if name in seen]:
            raise InputError(f"{again[0]}: is in the list of files twice")
        found += files
        seen.update(real)
    if not found:
        raise InputError("the list of files is empty")
    return found
