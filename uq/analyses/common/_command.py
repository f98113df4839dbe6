"""An analysis's own command, and what commands share. `uq --help` loads this, so it imports nothing slow."""

from __future__ import annotations

import argparse
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from uq.exceptions import InputError

if TYPE_CHECKING:
    from uq.display._table import TableContent
    from uq.notices._notice import Notice


class StudyToRun(NamedTuple):
    content: Mapping[str, object]  # what a study file would hold
    warnings: Sequence[Notice] = ()
    study: str | None = None  # a study whose sections `content` replaces
    only: Sequence[str] = ()


class Answer(NamedTuple):
    """What a command prints that runs no study."""

    record: object  # for --json
    tables: Sequence[TableContent]
    warnings: Sequence[Notice]
    failed: bool


class Command(NamedTuple):
    """The `COMMAND` of a file `_command.py` in an analysis's folder. The options for output are added to it."""

    name: str
    summary: str
    example: str
    add_arguments: Callable[[argparse.ArgumentParser], None]
    read: Callable[[Namespace], StudyToRun | Answer]
    reports: bool = True  # whether `read` gives a study, which can be written as a report
    words: str = ""  # an argument whose words may also stand after the options


def whole_number(text: str) -> int:
    """1000000, 1_000_000 or 1e6."""
    try:
        if (number := float(text)).is_integer():
            return int(text) if text.isdigit() else int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")


def add_file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (detected unless given)")
    group.add_argument(
        "--sheet", action="append", help="a worksheet's name or number; repeat it to stack several"
    )
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--delimiter", help="the character between cells")
    group.add_argument("--encoding", help="such as cp1251")
    group.add_argument(
        "--header-row",
        action="append",
        type=int,
        metavar="N",
        help="the row with the column names; 0 if none; repeat it if they span rows",
    )
    group.add_argument("--cells", metavar="RANGE", help="the part to read, such as B4:H20")
    group.add_argument("--transpose", action="store_true", help="the runs are in columns")
    group.add_argument("--hidden", choices=["keep", "drop"], help="a workbook's hidden rows")
    group.add_argument("--missing", action="append", metavar="CODE", help="a cell that stands for no reading")
    group.add_argument(
        "--time", action="append", metavar="COLUMN", help="of the time; repeat it for date and time"
    )
    group.add_argument("--dates", choices=["dmy", "mdy", "ymd"], help="the order of day, month and year")
    group.add_argument(
        "--window", action="extend", nargs="+", metavar="NAME=VALUE",
        help="the samples to average: last=9, last=60s, file=marks.csv, or steady ones, as T_out=0.2K length=60s",
    )  # fmt: skip


def file_options(options: Namespace) -> dict[str, object]:
    """As the keys of [data]."""
    keys = "sheet decimal delimiter encoding header_row cells transpose hidden missing time dates window"
    given = {key: value for key in keys.split() if (value := getattr(options, key)) not in (None, False)}
    if "sheet" in given:
        given["sheet"] = [int(x) if x.isdigit() and len(x) < 3 else x for x in given["sheet"]]
    if "window" in given:
        words = pairs(given["window"])
        own = {key: words.pop(key) for key in ("last", "length", "file") if key in words}
        window: dict[str, object] = {
            key: int(x) if x.isdecimal() and key != "file" else x for key, x in own.items()
        }
        given["window"] = ({"steady": words} if words else {}) | window
    return {key: x[0] if isinstance(x, list) and len(x) == 1 else x for key, x in given.items()}


def pairs(words: Sequence[str]) -> dict[str, str]:
    found = {}
    for word in words:
        name, sign, value = (part.strip() for part in word.partition("="))
        if not (name and sign and value):
            raise InputError(f"'{word}' should be NAME=VALUE")
        if name in found:
            raise InputError(f"'{name}' is given twice")
        found[name] = value
    return found


def number_of(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"'{text}' is not a number") from None


def ends_of(words: Sequence[str]) -> dict[str, list[float]]:
    """From NAME=LOW:HIGH, where an end may be left out."""
    return {
        name: [
            number_of(end or default)
            for end, default in zip(text.partition(":")[::2], ("-inf", "inf"), strict=True)
        ]
        for name, text in pairs(words).items()
    }
