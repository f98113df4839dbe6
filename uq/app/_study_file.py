"""The study file, which is the page's only state. Every change is written at once."""

from __future__ import annotations

import codecs
import time
from collections.abc import Iterable
from pathlib import Path

from uq._files import write_atomically
from uq.app._folder import Folder
from uq.data._text import read_bytes
from uq.exceptions import InputError
from uq.starter._editing import Change, Content, edited
from uq.study._file import content_of, read_study

_ONE_STEP = 1.5  # seconds: typing in one place with shorter pauses is undone at once


class StudyFile:
    def __init__(self, path: Path) -> None:
        self.path, self.text = path, ""
        self.content: Content | None = None  # None while the text is not valid TOML
        self.history: list[str] = []
        self._bytes: bytes | None = None
        self._last: tuple[object, float] = (None, 0.0)
        self.reload()

    def reload(self) -> bool:
        """Whether another program has changed it."""
        if self._bytes is not None and not self.path.exists():  # an editor may be about to replace it
            return False
        if (found := read_bytes(self.path)) == self._bytes:
            return False
        self._take(read_study(self.path)[0], found)
        self.history.clear()  # or undoing would overwrite that change
        return True

    def _take(self, text: str, written: bytes) -> None:
        self.text, self._bytes = text, written
        try:
            self.content = content_of(text)
        except InputError:
            self.content = None

    def _save(self, text: str) -> None:
        old = self._bytes or b""
        written = (text.replace("\n", "\r\n") if b"\r\n" in old else text).encode(errors="replace")
        written = codecs.BOM_UTF8 * old.startswith(codecs.BOM_UTF8) + written
        write_atomically({self.path: written})
        self._take(text, written)

    def _change_to(self, text: str, place: object) -> None:
        if text != (before := self.text):
            self._save(text)
            if place != self._last[0] or time.monotonic() > self._last[1] + _ONE_STEP or not self.history:
                self.history.append(before)
            self._last = place, time.monotonic()

    def edit(self, changes: Iterable[Change]) -> None:
        """Only these keys change, so any change by another program stays."""
        self.reload()
        changes = list(changes)
        self._change_to(edited(self.text, changes), [x.keys for x in changes])

    def replace(self, text: str) -> None:
        if self.reload():
            kept = Folder(self.path.parent).new_study(f"{self.path.stem}-from-the-page", text)
            raise InputError(
                f"{self.path.name} was just changed in another editor, and that version is shown now. "
                f"What you had typed here is in {kept}."
            )
        self._change_to(text, "text")

    def undo(self) -> None:
        if not self.reload() and self.history:
            self._save(self.history[-1])
            self.history.pop()
            self._last = None, 0.0
