"""The commands that compute: run, and the analyses' own."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.analyses.common._command import StudyToRun
from uq.cli import _terminal as terminal
from uq.display._table import Row, TableContent
from uq.exceptions import InputError, unknown
from uq.propagation._model import RunId
from uq.report._outline import places_without, result_tables
from uq.study._open import make_study, open_study
from uq.study._result import StudyResult
from uq.study._run import Study, run_studies


def _without_details(table: TableContent) -> TableContent:
    def rows() -> list[Row]:
        return [{key: x for key, x in row.items() if key not in table.details} for row in table.rows()]

    return replace(table, rows=rows)


def _print(result: StudyResult, form: str, everything: bool) -> None:
    tables, chosen, prose = (
        result_tables(result),
        None if everything else unwrap(result).terminal,
        form == "text",
    )
    warnings, notes = list(result.warnings), list(result.notes)
    if chosen is not None:
        known = {table.name: table for table in tables}
        if (wrong := [name for name in chosen if name not in known]) and not result.failures:
            warnings.append(f"terminal: {unknown('table', wrong[0], known)}")
        tables = [known[name] for name in chosen if name in known]
        hidden = tuple(f"{place}: " for place in places_without(result, chosen))
        kept = [[line for line in lines if not line.startswith(hidden)] for lines in (warnings, notes)]
        if count := len(warnings) - len(kept[0]):
            kept[1].append(f"--all shows the other tables, and {count} warning{'s' * (count > 1)} on them.")
        warnings, notes = kept
    elif not everything:
        tables = [table for table in tables if table.brief]
    if prose and result.title:
        terminal.say(result.title)
        print()
    terminal.print_tables(map(_without_details, tables) if prose and not everything else tables, form)
    notes += unwrap(result).hints
    if prose and (warnings or notes):
        print()
    terminal.print_warnings(warnings, form)
    for note in notes if prose else ():
        terminal.say(note)


def _carry_out(
    options: Namespace, studies: Callable[[], list[Study]], only: Sequence[str] = (), run: RunId = None
) -> int:
    if options.out and Path(options.out).exists() and not Path(options.out).is_dir():
        raise InputError(f"--out {options.out}: this is a file, not a folder")
    with terminal.progress_bar() as progress:
        result = run_studies(studies(), only, run, Context(progress=progress))
        if options.out:
            from uq.report._folder import write_folder

            write_folder(result, Path(options.out), progress, may_fork=True)
    if options.json:
        terminal.print_json(result.to_dict())
    else:
        _print(result, options.format, options.all)
    if options.out:
        print(f"Wrote {Path(options.out) / 'report.html'}", file=sys.stderr)
    for name, cause in unwrap(result).failures.items():
        terminal.say(f"uq: {name} failed: {cause}", file=sys.stderr)
    return int(bool(result.failures))


def run(options: Namespace) -> int:
    return _carry_out(options, lambda: open_study(options.study, Path()), options.only, options.run)


def run_command(options: Namespace) -> int:
    asked = options.own.read(options)
    if isinstance(asked, StudyToRun) and (study := asked.study):
        return _carry_out(options, lambda: open_study(study, Path(), sections=asked.content), asked.only)
    if isinstance(asked, StudyToRun):
        return _carry_out(options, lambda: [make_study(asked.content, asked.warnings)])
    if options.json:
        terminal.print_json(asked.record)
    else:
        terminal.print_tables(asked.tables, options.format)
        terminal.print_warnings(asked.warnings, options.format)
    return int(asked.failed)
