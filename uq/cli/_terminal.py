"""What appears on the terminal: results on standard output, progress on standard error."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from uq._parallel import Progress
from uq.display._table import TableContent
from uq.report.formats._table import public_table
from uq.report.formats._text import PROSE, csv, wrap


def width() -> int:
    return max(60, shutil.get_terminal_size((120, 24)).columns) if sys.stdout.isatty() else 120


def say(text: str, indent: str = "  ", file: TextIO | None = None) -> None:
    print(wrap(text, min(width(), PROSE), indent), file=file)


def entries(pairs: list[tuple[str, str]]) -> None:
    size = max((len(name) for name, _ in pairs), default=0)
    for name, text in pairs:
        say(f"  {name:{size}}  {text}", " " * (size + 4))


def print_json(record: object) -> None:
    print(json.dumps(record, indent=1, allow_nan=False))


def print_tables(tables: Iterable[TableContent], form: str) -> None:
    for count, table in enumerate(map(public_table, tables)):
        if count:
            print()
        if form == "csv":
            print(csv(table.to_frame()), end="")
        else:
            print(table.to_text(width()) if form == "text" else getattr(table, f"to_{form}")())


def print_warnings(lines: Iterable[str], form: str) -> None:
    """With text they are part of the reading; other formats are bound for a file, so they go aside."""
    for line in lines:
        say(f"warning: {line}", file=sys.stdout if form == "text" else sys.stderr)


@contextmanager
def progress_bar() -> Iterator[Progress | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
    )
    with progress.Progress(
        *columns,
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task("Reading", total=1.0)
        # A task that reaches its total stops its clock, and more steps may follow.
        yield lambda what, done: bar.update(task, description=what, completed=min(done, 0.999))
