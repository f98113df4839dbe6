"""Records on disk that spare later processes the time it takes to load CoolProp or pint.

A cache only ever saves time: a record that is missing, damaged or cannot be written is computed again.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from uq._files import write_atomically
from uq.exceptions import InputError

_DIGEST_SIZE = hashlib.sha256().digest_size


@functools.cache
def _version(package: str) -> str:
    from importlib.metadata import version

    return version(package)


@dataclass(frozen=True)
class Cache:
    """What one version of a package answered. Raise `format` with any change to what a record means."""

    package: str
    format: int

    @property
    def _stamp(self) -> str:
        return f"{self.package.lower()}-{_version(self.package)}-format-{self.format}"

    def folder(self) -> Path:
        from platformdirs import user_cache_dir

        return (
            Path(os.environ.get("UQ_CACHE_DIR") or user_cache_dir("heat-uq", appauthor=False)) / self._stamp
        )

    def _path(self, shelf: str, key: str) -> Path:
        return self.folder() / shelf / hashlib.sha256(key.encode()).hexdigest()[:32]

    def _digest(self, key: str, content: bytes) -> bytes:
        # Covering the key and versions also catches a sound record that lies under the wrong name.
        return hashlib.sha256(f"{self._stamp} {key}\0".encode() + content).digest()

    def load(self, shelf: str, key: str) -> bytes | None:
        try:
            record = self._path(shelf, key).read_bytes()
        except OSError:
            return None
        content = record[_DIGEST_SIZE:]
        return content if record[:_DIGEST_SIZE] == self._digest(key, content) else None

    def store(self, shelf: str, key: str, content: bytes) -> None:
        with contextlib.suppress(InputError, OSError):
            write_atomically({self._path(shelf, key): self._digest(key, content) + content})

    def remembered(self, shelf: str, key: str, compute: Callable[[], bytes]) -> bytes:
        content = self.load(shelf, key)
        if content is None:
            content = compute()
            self.store(shelf, key, content)
        return content

    def trim(self, shelf: str, size: int) -> None:
        """Delete the oldest records until the rest take at most `size` bytes."""
        with contextlib.suppress(OSError):
            records = [(path.stat(), path) for path in (self.folder() / shelf).iterdir()]
            for status, path in sorted(records, key=lambda record: -record[0].st_mtime):
                size -= on_disk(status.st_size)
                if size < 0:
                    path.unlink(missing_ok=True)


def on_disk(size: int) -> int:
    """The room that a file of this size takes: at least one block."""
    return max(size, 4096)
