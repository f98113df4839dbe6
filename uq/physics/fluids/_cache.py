"""Records on disk that spare later processes the seconds it takes to import CoolProp.

The cache only ever saves time: a record that is missing, damaged or cannot be written is computed again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from uq._files import write_atomically
from uq.exceptions import InputError

FORMAT = 2  # raise it with any change to what a record holds, or to how patches are placed or fitted

_DIGEST_SIZE = hashlib.sha256().digest_size


@functools.cache
def _coolprop_version() -> str:
    from importlib.metadata import version

    return version("CoolProp")


def folder() -> Path:
    from platformdirs import user_cache_dir

    root = os.environ.get("UQ_CACHE_DIR") or user_cache_dir("heat-uq", appauthor=False)
    return Path(root) / f"fluids-{FORMAT}-coolprop-{_coolprop_version()}"


def _path(shelf: str, key: str) -> Path:
    return folder() / shelf / hashlib.sha256(key.encode()).hexdigest()[:32]


def _digest(key: str, content: bytes) -> bytes:
    # Covering the key and versions also catches a sound record that lies under the wrong name.
    return hashlib.sha256(f"{FORMAT} {_coolprop_version()} {key}\0".encode() + content).digest()


def load(shelf: str, key: str) -> bytes | None:
    try:
        record = _path(shelf, key).read_bytes()
    except OSError:
        return None
    content = record[_DIGEST_SIZE:]
    return content if record[:_DIGEST_SIZE] == _digest(key, content) else None


def store(shelf: str, key: str, content: bytes) -> None:
    with contextlib.suppress(InputError, OSError):
        write_atomically({_path(shelf, key): _digest(key, content) + content})


def remembered(shelf: str, key: str, compute: Callable[[], bytes]) -> bytes:
    content = load(shelf, key)
    if content is None:
        content = compute()
        store(shelf, key, content)
    return content


def trim(shelf: str, size: int) -> None:
    """Delete the oldest records until the rest take at most `size` bytes."""
    with contextlib.suppress(OSError):
        records = [(path.stat(), path) for path in (folder() / shelf).iterdir()]
        for status, path in sorted(records, key=lambda record: -record[0].st_mtime):
            size -= on_disk(status.st_size)
            if size < 0:
                path.unlink(missing_ok=True)


def on_disk(size: int) -> int:
    """The room that a file of this size takes: at least one block."""
    return max(size, 4096)
