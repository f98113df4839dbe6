"""Putting a report's files in place without harm to any others."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path

from uq._files import in_use, require_closed, write_atomically
from uq.analyses._registry import ANALYSES
from uq.data._paths import is_pattern, matches
from uq.exceptions import InputError

# The checksum of each file written, by which the next report knows what is its own to remove.
RECORD = ".uq-report.json"
_FOLDERS = ["tables", "figures", *(analysis.folder for analysis in ANALYSES.values() if analysis.folder)]
_OURS = re.compile(rf"({'|'.join(_FOLDERS)})/[\w-][\w.-]*")


def _input_test(inputs: Sequence[Path]) -> tuple[set[tuple[int, int]], list[Path]]:
    """The identities of the files that were read, which see through links and letter case; and the patterns."""
    patterns = [path for path in inputs if is_pattern(path)]
    files = list(inputs)
    for pattern in patterns:
        with suppress(InputError):
            files += matches(pattern)
    return {found for path in files if (found := _identity(path))}, [path.resolve() for path in patterns]


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def spare_inputs(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"{folder}: this is a file, not a folder")
    read, patterns = _input_test(inputs)
    for path in (folder / name for name in names):
        if _identity(path) in read:
            raise InputError(
                f"{path} is an input of the study, and the report would replace it; use another folder"
            )
        for pattern in patterns:
            parts = Path(os.path.realpath(path)).parts
            if len(parts) == len(pattern.parts) and all(map(fnmatch, parts, pattern.parts)):
                raise InputError(
                    f"{path} would be read as data next time, since it matches {pattern.name}; use another folder"
                )


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recorded(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECORD).read_bytes())["sha256"].items())
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def require_replaceable(folder: Path) -> None:
    """Before a study runs: the files that every report has must not be open."""
    require_closed(folder / name for name in _recorded(folder) if re.fullmatch(r"\w+\.\w+", name))


def publish(folder: Path, files: Mapping[str, bytes], inputs: Sequence[Path]) -> None:
    """Write all the files, and remove those of an earlier report that nobody has changed since; or do nothing."""
    spare_inputs(folder, files, inputs)
    record = {"format": 1, "sha256": {name: _checksum(content) for name, content in files.items()}}
    contents = {folder / name: content for name, content in files.items()}
    stale = _stale(folder, _input_test(inputs)[0] | {_identity(path) for path in contents} | {None})
    folders = {parent for path in contents for parent in path.parents}
    new_folders = [parent for parent in folders if not os.path.exists(parent)]
    try:
        write_atomically(contents | {folder / RECORD: json.dumps(record, indent=1).encode()}, stale)
    finally:
        _remove_empty({*new_folders, *(path.parent for path in stale)})


def _stale(folder: Path, kept: Set[tuple[int, int] | None]) -> list[Path]:
    found = []
    for name, checksum in _recorded(folder).items():
        path = folder / name
        if _OURS.fullmatch(name) and _identity(path) not in kept and not path.is_symlink():
            try:
                found += [path] if _checksum(path.read_bytes()) == checksum else []
            except PermissionError:
                if path.is_file():
                    raise in_use([path]) from None
            except OSError:
                continue
    return found


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in sorted(folders, key=lambda path: -len(path.parts)):
        with suppress(OSError):
            folder.rmdir()
