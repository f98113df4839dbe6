"""The folder that the page works in. Nothing is written outside it, and no file in it is replaced."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from uq._files import write_atomically
from uq.data._text import check_size
from uq.exceptions import InputError
from uq.starter._draft import bundled_copy

_DATA = re.compile(r".*\.(csv|tsv|txt|dat|lvm|mat|asc|log|prn|xlsx|xlsm|xls|ods)", re.IGNORECASE)
_MOST_FILES = 2000  # that are looked at, since the folder may be someone's home


@dataclass(frozen=True)
class Folder:
    path: Path  # resolved

    def inside(self, name: str) -> Path:
        # Looked at as text first, since Windows contacts the host of a network path to resolve it.
        is_plain = "\0" not in name and Path(os.path.abspath(self.path / name)).is_relative_to(self.path)
        if not (is_plain and (path := (self.path / name).resolve()).is_relative_to(self.path)):
            raise InputError(f"{name} is not in the folder {self.path}")
        return path

    def _files(self) -> Iterator[str]:
        """Its own, and those one folder down."""
        found = itertools.chain(self.path.glob("*"), self.path.glob("*/*"))
        for path in sorted(itertools.islice(found, _MOST_FILES)):
            name = path.relative_to(self.path)
            is_report = (self.path / name.parts[0] / "report.html").exists()
            if os.path.isfile(path) and not is_report and not any(part[0] in ".~" for part in name.parts):
                yield name.as_posix()

    def studies(self) -> list[str]:
        return [x for x in self._files() if x.lower().endswith(".toml") and Path(x).name != "pyproject.toml"]

    def data_files(self) -> list[str]:
        return list(filter(_DATA.fullmatch, self._files()))

    def add(self, files: Sequence[tuple[str, bytes]]) -> list[str]:
        """Their names here. Several get a folder of their own, and what is here already is not copied again."""
        check_size(sum(len(content) for _, content in files))
        safe = {_safe(name): content for name, content in files}
        if len(set(map(str.casefold, safe))) < len(files):
            raise InputError("two of these files have the same name; rename one")
        for count in itertools.count():
            if len(safe) == 1 or not count:
                names = [_numbered(name, count + 1) for name in safe]
            else:
                names = [f"{_numbered('data', count)}/{name}" for name in safe]
            paths = {self.path / name: x for name, x in zip(names, safe.values(), strict=True)}
            if all(_holds(path, content) for path, content in paths.items()):
                return names
            if not os.path.lexists(self.path / Path(names[0]).parts[0]) and (len(safe) == 1 or count):
                write_atomically(paths)
                return names
        raise AssertionError

    def new_study(self, stem: str, text: str) -> str:
        """Its name."""
        names = (_numbered(_safe(f"{stem}.toml"), count) for count in itertools.count(1))
        name = next(x for x in names if not os.path.lexists(self.path / x))
        write_atomically({self.path / name: text.encode()})
        return name

    def copy_of(self, bundled: str) -> str:
        return self.add([(f"{bundled.replace('/', '-')}.toml", bundled_copy(bundled).text.encode())])[0]


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _numbered(name: str, count: int) -> str:
    return name if count == 1 else f"{Path(name).stem}-{count}{Path(name).suffix}"


def _safe(name: str) -> str:
    """A name that any system takes, that is neither hidden nor a pattern, and that leads to no other folder."""
    name = "".join(x if x.isprintable() else "_" for x in re.split(r"[/\\]", name)[-1])
    name = re.sub(r'[<>:"|?*\[\]]', "_", name).strip(" .").lstrip("~") or "data"
    name = name if len(name) <= 60 else f"{name[:40]}_{name[-19:]}"
    return f"_{name}" if re.match(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name, re.IGNORECASE) else name
