"""The command's arguments. argparse, unlike the alternatives, prints help in a fraction of NumPy's import time."""

from __future__ import annotations

import argparse
import importlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

from uq import analyses
from uq.analyses.common._command import Command, add_file_options


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break with the next new option.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"uq: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        from importlib.metadata import version

        print(f"uq {version('heat-uq')}")
        parser.exit()


def _target(path: str) -> str:
    """Windows takes the end of "my report\\" for a quotation mark, and adds the later arguments to the path."""
    if '"' in path[:-1]:
        raise argparse.ArgumentTypeError(
            f"{path} has a quotation mark; leave out the backslash at the end of a quoted path"
        )
    path = os.path.expanduser(path)  # which Windows's shells leave undone
    return path[:-1] + "/" if path.endswith('"') else path


def _output_options(parser: argparse.ArgumentParser, report: bool = True) -> None:
    parser.add_argument(
        "--json", action="store_true", help="print the unrounded results as JSON, and nothing else"
    )
    parser.add_argument(
        "--format", choices=["text", "markdown", "latex", "csv"], default="text", help="of tables"
    )
    if report:
        parser.add_argument("--all", action="store_true", help="print every table, the long ones too")
        parser.add_argument(
            "--out",
            type=_target,
            metavar="DIR",
            help="write report.html, report.docx, tables, figures and results.json",
        )


def _analysis_commands() -> Iterator[Command]:
    """Found by their files, because the registry of analyses imports NumPy."""
    for path in sorted(Path(analyses.__file__).parent.glob("*/_command.py")):
        module = importlib.import_module(f"uq.analyses.{path.parent.name}._command")
        if hasattr(module, "COMMAND"):
            yield module.COMMAND


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="uq",
        description="Uncertainty budgets, correlation fits and Wilson plots for heat-transfer experiments.",
        epilog="Start with:  uq run venkatesh   or, on your own data:  uq app",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(
        group: argparse._SubParsersAction[Any], name: str, handler: str, summary: str, example: str = ""
    ) -> argparse.ArgumentParser:
        sub = group.add_parser(
            name, help=summary, description=summary, epilog=example and f"example:\n  {example}"
        )
        sub.set_defaults(handler=handler)
        return sub

    run = command(commands, "run", "_analyse:run", "run a study", "uq run study.toml --out report")
    run.add_argument("study", metavar="STUDY", help="a study file, or a bundled name such as venkatesh")
    run.add_argument(
        "--only", action="append", default=[], metavar="NAME", help="just this analysis, output or section"
    )
    run.add_argument("--run", metavar="ID", help="propagate just this run, and show its budgets")
    _output_options(run)

    for own in _analysis_commands():
        sub = command(commands, own.name, "_analyse:run_command", own.summary, own.example)
        sub.set_defaults(own=own)
        own.add_arguments(sub)
        _output_options(sub, own.reports)

    init = command(
        commands, "init", "_init:init", "write a commented study for a file's columns", "uq init runs.csv"
    )
    init.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a data file, a folder, logs such as Trial*.csv, or a bundled study to copy",
    )
    init.add_argument(
        "--template",
        # Not `rig_names`, since importing its module would slow every start, and --help too.
        choices=sorted(path.stem for path in (Path(__file__).parents[1] / "starter" / "rigs").glob("*.toml")),
        help="add the equations of this rig",
    )
    init.add_argument(
        "--out", type=_target, metavar="STUDY", help="where to write it (default: study.toml; - prints it)"
    )
    init.add_argument("--force", action="store_true", help="replace an existing study")
    add_file_options(init)

    app = command(
        commands, "app", "_app:app", "go from a file to a report in your browser", "uq app my-experiment"
    )
    app.add_argument(
        "place",
        nargs="?",
        default=".",
        metavar="FOLDER or STUDY",
        help="the folder to work in, or a study to open (default: this folder)",
    )
    app.add_argument("--port", type=int, default=0, metavar="N", help="default: any free one")
    app.add_argument("--no-browser", action="store_true", help="only print the page's address")

    explain = command(
        commands,
        "explain",
        "_explain:explain",
        "say what a warning or note means",
        "uq explain runs-in-order",
    )
    explain.add_argument(
        "code", nargs="?", metavar="CODE", help="as printed after it; with none, all are listed"
    )

    command(
        commands,
        "schema",
        "_browse:print_schema",
        "print a JSON Schema of the study file, for editors",
        "uq schema > uq.schema.json",
    )

    datasets = command(
        commands, "datasets", "_browse:list_datasets", "the bundled experiments"
    ).add_subparsers()
    command(datasets, "list", "_browse:list_datasets", "name them, with their tables and studies")
    show = command(datasets, "show", "_browse:show_dataset", "describe a dataset, or one table's columns")
    show.add_argument("name", metavar="NAME[/TABLE]")
    export = command(
        datasets, "export", "_browse:export_table", "print a table as CSV, in the source's units"
    )
    export.add_argument("name", metavar="NAME/TABLE")
    export.add_argument("--si", action="store_true", help="convert to SI, and put the units in the headers")
    export.add_argument("--units", action="store_true", help="put the units in the headers")

    correlations = command(
        commands, "correlations", "_browse:list_correlations", "the published correlations"
    )
    actions = correlations.add_subparsers()
    correlations.set_defaults(words=[])
    search = command(
        actions,
        "list",
        "_browse:list_correlations",
        "name them, or search them",
        "uq correlations list boiling",
    )
    search.add_argument(
        "words", nargs="*", default=[], metavar="WORD", help="search uq's, ht's and fluids' for all of these"
    )
    show = command(
        actions, "show", "_browse:show_correlation", "equation, inputs, constants, range and citation"
    )
    show.add_argument("name", metavar="NAME")
    return parser
