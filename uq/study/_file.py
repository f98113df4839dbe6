"""Finding and reading study files."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path

from uq.data import _datasets
from uq.data._paths import user_path
from uq.data._text import decode, read_bytes
from uq.exceptions import InputError, located, unknown
from uq.experiment._spec import validate
from uq.notices._notice import Notice, at_place
from uq.study._keys import FORMAT, StudyFile, StudySpec

_LONGEST = 1_000_000
DEEPEST = 30  # levels of tables


def locate(study: str | os.PathLike[str], folder: Path) -> tuple[Path, str]:
    """The file, and what to call it in messages."""
    name = os.fspath(study)
    path = user_path(name, folder)
    if os.path.isfile(path):  # unlike Path's method, it takes a name that is too long
        return path, str(path)
    if name in (bundled := _datasets.studies()):
        return bundled[name], name
    if os.path.isfile(path / "study.toml"):
        return path / "study.toml", str(path / "study.toml")
    if path.suffix or os.path.exists(path):
        raise InputError(f"{path}: no such file")
    raise unknown("study file or bundled study", name, bundled)


def read_study(path: Path) -> tuple[str, list[Notice]]:
    """The study's text, and a warning if its letters depend on a guessed code page."""
    if path.suffix.lower() in (".csv", ".xlsx", ".xls", ".ods", ".tsv", ".lvm", ".mat", ".dat"):
        raise InputError(f"this is a data file; `uq init {path.name}` writes a study for it")
    with located(path):
        text, doubts = decode(read_bytes(path), remedy="save it as UTF-8")
    if len(text) > _LONGEST:
        raise InputError(f"it has {len(text):,} characters; the limit for a study is {_LONGEST:,}")
    # Text copied from a web page has no-break spaces, which TOML allows only inside quotes.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|\xa0""", lambda match: match[1] or " ", text)
    return text, at_place(doubts, path.name)


def content_of(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def spec_of(content: Mapping[str, object]) -> StudySpec:
    _check_values(content, ())
    if content.get("format", FORMAT) not in (FORMAT, str(FORMAT)):  # the schema explains the quotes
        raise InputError(
            f"format: the study has format {content['format']!r}; this version of uq reads {FORMAT}"
        )
    return validate(StudyFile, content)


def _check_values(value: object, place: tuple[str, ...]) -> None:
    """Refuse what tomllib lets through but no float or path can hold."""
    if len(place) > DEEPEST:
        raise InputError(f"{place[0]}: its tables are nested more than {DEEPEST} deep")
    if isinstance(value, dict):
        for key, item in value.items():
            _check_values(item, (*place, key))
    elif isinstance(value, list):
        for item in value:
            _check_values(item, place)
    elif isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(
            f"{'.'.join(place)}: the integer is too large; write it with an exponent, as in 1e20"
        )
    elif isinstance(value, str) and "\0" in value:
        raise InputError(f"{'.'.join(place)}: the text holds a null character")
