"""Writing files so that a reader never meets half of one."""

from __future__ import annotations

import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from uq.exceptions import InputError


def write_atomically(files: Mapping[Path, bytes]) -> None:
    """Write every file beside its place first, and move them in only when all are whole."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise InputError(f"{path}: cannot be written: it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            staged[path].write_bytes(content)
        try:
            for path, draft in staged.items():
                os.replace(draft, path)
        except KeyboardInterrupt:  # stopping now would leave old and new files mixed
            for path, draft in staged.items():
                if draft.exists():
                    os.replace(draft, path)
            raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        for draft in staged.values():
            if draft.exists():
                draft.unlink()
