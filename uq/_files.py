"""Writing files so that a reader never meets half of one, nor old ones among new."""

from __future__ import annotations

import os
import stat
import sys
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from uq.exceptions import InputError, listing

# In seconds. On Windows, virus scanners and OneDrive hold a new file open for a moment.
_PAUSES = (0.05, 0.15, 0.4) if sys.platform == "win32" else ()


def in_use(paths: Sequence[Path]) -> InputError:
    """Windows refuses to replace, rename or delete a file that another program has open."""
    it, is_ = ("it", "is") if len(paths) == 1 else ("them", "are")
    return InputError(
        f"{listing(paths)} cannot be replaced, and {is_} probably open in Word, Excel or another "
        f"program. Close {it} and try again, or else check that you may change {it}. No file was changed."
    )


def require_closed(paths: Iterable[Path]) -> None:
    """To find out before slow work. Renaming a file to its own name changes nothing, but is refused alike."""
    refused = []
    for path in paths:
        with suppress(OSError):
            refused += [] if _moved(path, path) else [path]
    if refused:
        raise in_use(refused)


def write_atomically(files: Mapping[Path, bytes], remove: Sequence[Path] = ()) -> None:
    """Write and remove all of these files, or change none.

    The new files are written beside their places, the old ones are moved aside, and then the new ones moved in.
    """
    drafts: dict[Path, Path] = {}
    aside: dict[Path, Path] = {}
    placed: list[Path] = []
    is_alone = len(files) == 1 and not remove  # then one move does it, and the file is never absent
    try:
        for path, content in files.items():
            if path.is_dir():
                raise InputError(f"{path}: cannot be written: it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = _beside(path, "part")
            drafts[path].write_bytes(content)
        refused = []
        for path in () if is_alone else filter(os.path.lexists, [*files, *remove]):
            aside[path] = _beside(path, "old")
            refused += [] if _moved(path, aside[path]) else [path]
        if refused:
            raise in_use(refused)
        for path, draft in drafts.items():
            placed += [] if is_alone else [path]
            if not _moved(draft, path):
                raise in_use([path])
    except BaseException as error:
        if lost := _restore(placed, aside):
            raise InputError(
                f"{path}: writing stopped here, and {listing(lost)} could not be put back as before. "
                "Close any program that uses these files, and write them again."
            ) from error
        if isinstance(error, OSError):
            raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
        raise
    else:
        _discard(aside.values())
    finally:
        _discard(drafts.values())


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:16]}.{ending}")


def _moved(source: Path, target: Path) -> bool:
    """False if the system refuses."""
    for pause in (0, *_PAUSES):
        if pause:
            time.sleep(pause)
        with suppress(PermissionError):
            os.replace(source, target)
            return True
    return False


def _restore(placed: Iterable[Path], aside: Mapping[Path, Path]) -> list[Path]:
    """Returns the files that are not as they were."""
    _discard(new := [path for path in placed if path not in aside])
    for path, old in aside.items():
        with suppress(OSError):
            if os.path.lexists(old):
                _moved(old, path)
    return [*filter(os.path.lexists, new), *(path for path, old in aside.items() if os.path.lexists(old))]


def _discard(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            try:
                path.unlink()
            except PermissionError:  # Windows does not delete a read-only file
                if not path.is_symlink():
                    path.chmod(stat.S_IREAD | stat.S_IWRITE)
                    path.unlink()
