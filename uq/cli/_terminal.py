"""What appears on the terminal: results on standard output, progress on standard error."""

from __future__ import annotations

import json
import shutil
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from uq._parallel import Progress
from uq.display._table import TableContent
from uq.notices._notice import Notice, tag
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


def notice_line(said: Notice) -> str:
    return "warning: " * (said.level == "warning") + f"{said}{tag(said)}"


def how_to_explain(notices: Sequence[Notice]) -> list[str]:
    return [
        f"uq explain CODE says more, as in: uq explain {x.code}" for x in notices if x.level == "warning"
    ][:1]


def print_notices(notices: Sequence[Notice], form: str, hints: Sequence[str] = ()) -> None:
    """With text they are part of the reading. Other formats are bound for a file, so only warnings go, and aside."""
    lines = [notice_line(x) for x in notices if x.level == "warning"]
    if form == "text":
        lines += [*(notice_line(x) for x in notices if x.level == "note"), *hints]
    lines += how_to_explain(notices)
    if lines and form == "text":
        print()
    for line in lines:
        say(line, file=sys.stdout if form == "text" else sys.stderr)


@contextmanager
def progress_bar(is_animated: bool = True) -> Iterator[Progress | None]:
    """An animated bar has a thread, which ends with it. Any other is redrawn at each step, so the process may fork."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.SpinnerColumn("dots" if "utf" in str(sys.stderr.encoding).lower() else "line"),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
    )
    bar = progress.Progress(
        *columns,
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        auto_refresh=is_animated,
    )
    task, others = bar.add_task("Reading" * is_animated, total=1.0), set(threading.enumerate())
    with bar:
        own = set(threading.enumerate()) - others
        # A task that reaches its total stops its clock, and more steps may follow.
        yield lambda what, done: bar.update(
            task, description=what, completed=min(done, 0.999), refresh=not is_animated
        )
    for thread in own:  # rich tells it to end, but does not wait
        thread.join()
