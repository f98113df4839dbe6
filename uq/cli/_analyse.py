"""The commands that compute: run, and the analyses' own."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence, Set
from pathlib import Path

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.analyses.common._command import StudyToRun
from uq.cli import _terminal as terminal
from uq.cli._screen import screen
from uq.display._style import check_style
from uq.exceptions import InputError, unknown
from uq.notices._notice import Notice, is_first
from uq.propagation._model import RunId
from uq.report._publishing import require_replaceable
from uq.report._study_tables import study_tables
from uq.study._open import make_study, open_study
from uq.study._result import StudyResult
from uq.study._run import Study, report_of, run_studies


def _is_only_of(places: Set[str], said: Notice) -> bool:
    """Not if it concerns the whole study, or any other place."""
    return all(path and path[0] in places for path in unwrap(said).places)


def _print(result: StudyResult, form: str, everything: bool, is_study: bool = True) -> None:
    """A command that only fits a file does not print that file's runs back."""
    found, chosen = study_tables(result), None if everything else unwrap(result).terminal
    notices, hints = [*result.warnings, *result.notes], list(unwrap(result).hints)
    if chosen is not None:
        known = {table.name: table for table in found.of_results}
        tables = [known[name] for name in chosen if name in known]
        hidden = {place for place, own in found.by_place if not any(table.name in chosen for table in own)}
        notices = [
            x for x in notices if is_first(x) or not (_is_only_of(hidden, x) or x.code == "not-an-output")
        ]
        if count := sum(_is_only_of(hidden, x) and not is_first(x) for x in result.warnings):
            hints.insert(0, f"--all also shows {count} warning{'s' * (count > 1)} on those tables.")
        if (wrong := [name for name in chosen if name not in known]) and not result.failures:
            terminal.say(f"uq: terminal: {unknown('table', wrong[0], known)}", file=sys.stderr)
    elif form == "text" and not everything:
        tables = [table for table in found.answer if is_study or table not in found.results]
    else:
        tables = [table for table in found.of_results if everything or table.brief]
    if form == "text" and not everything:
        print(screen(result.title, tables, notices, hints, terminal.width(), chosen is not None))
        return
    if form == "text" and result.title:
        terminal.say(result.title)
        print()
    terminal.print_tables(tables, form)
    terminal.print_notices(notices, form, hints)


def _carry_out(
    options: Namespace,
    studies: Callable[[], list[Study]],
    only: Sequence[str] = (),
    run: RunId = None,
    is_study: bool = True,
) -> int:
    if options.out and Path(options.out).exists() and not Path(options.out).is_dir():
        raise InputError(f"--out {options.out}: this is a file, not a folder")
    if options.out:
        require_replaceable(Path(options.out))
    with terminal.progress_bar() as progress:
        opened = studies()
        if options.out:
            keys = report_of(opened[0])
            with opened[0].located():
                check_style(keys)
        result = run_studies(opened, only, run, Context(progress=progress))
    if options.out:
        with terminal.progress_bar(is_animated=False) as progress:
            from uq.report._folder import RESULTS, write_folder

            write_folder(result, Path(options.out), progress, may_fork=True)
    if options.json:
        written = options.out and json.loads((Path(options.out) / RESULTS).read_bytes())
        terminal.print_json(written or result.to_dict())
    else:
        _print(result, options.format, options.all, is_study)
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
        return _carry_out(options, lambda: [make_study(asked.content, asked.warnings)], is_study=False)
    if options.json:
        terminal.print_json(asked.record)
    else:
        terminal.print_tables(asked.tables, options.format)
        terminal.print_notices(asked.warnings, options.format)
    return int(asked.failed)
