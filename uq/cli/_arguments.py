"""The command's arguments. argparse, unlike the alternatives, prints help in a fraction of NumPy's import time."""

from __future__ import annotations

import argparse
from typing import Any, NoReturn


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break with the next new option.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"uq: error: {message} (see {self.prog} --help)\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"uq {version('heat-uq')}")
        parser.exit()


def _count(text: str) -> int:
    """1000000, 1_000_000 or 1e6."""
    try:
        if (number := float(text)).is_integer():
            return int(text) if text.isdigit() else int(number)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a whole number")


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
            "--out", metavar="DIR", help="write report.html, tables, figures and results.json"
        )


def _file_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the file (detected unless given)")
    group.add_argument("--sheet", help="a worksheet's name or number")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--delimiter", help="the character between cells")
    group.add_argument("--encoding", help="such as cp1251")
    group.add_argument("--header-row", type=int, metavar="N", help="the row with the column names; 0 if none")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="uq",
        description="Uncertainty budgets, correlation fits and Wilson plots for heat-transfer experiments.",
        epilog="Start with:  uq run venkatesh   or, on your own data:  uq init FILE",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(
        group: Any, name: str, handler: str, summary: str, example: str = ""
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

    example = 'uq propagate "h = Q/(A*dT)" Q=5491+-607 A=1.284+-0.028 dT=16.08+-1.88'
    propagate = command(commands, "propagate", "_analyse:propagate", "the budget of a formula", example)
    propagate.add_argument(
        "terms", nargs="+", metavar="TERM",
        help="an equation, 'h = Q/(A*dT) [W/m2K]', or an input with its standard uncertainty: Q=5491+-607, "
        "'T=20+-0.1 degC', 'm=2+-1%% kg/s'",
    )  # fmt: skip
    propagate.add_argument("--monte-carlo", type=_count, metavar="N", help="check with this many draws")
    propagate.add_argument("--seed", type=_count, default=0, help="of Monte Carlo")
    propagate.add_argument("--coverage", type=float, default=0.95, help="of intervals (default 0.95)")
    _output_options(propagate)

    fit = command(
        commands,
        "fit",
        "_analyse:fit",
        "fit a curve with no study file",
        "uq fit runs.csv --y h --x G --by tube",
    )
    fit.add_argument("file", metavar="FILE", help="a data file, or a bundled table such as venkatesh/runs")
    fit.add_argument("--y", required=True, metavar="COLUMN")
    for name, text in (("--x", "one or more"), ("--by", "one fit for each group of these")):
        fit.add_argument(name, action="extend", nargs="+", default=[], metavar="COLUMN", help=text)
    fit.add_argument("--model", help="power (default), line, polynomial, or a formula with --start")
    fit.add_argument("--degree", type=int, help="of a polynomial")
    for name, form in (("--start", "NAME=VALUE"), ("--fixed", "NAME=VALUE"), ("--bounds", "NAME=LOW:HIGH")):
        fit.add_argument(name, action="extend", nargs="+", default=[], metavar=form)
    fit.add_argument("--residual", choices=["relative", "absolute"])
    fit.add_argument("--method", choices=["ols", "weighted", "robust"])
    for kind in ("random", "systematic"):
        fit.add_argument(
            f"--{kind}", action="extend", nargs="+", default=[], metavar="COLUMN=U",
            help=f"a {kind} standard uncertainty: h=2%%, T=0.1, or another column's name",
        )  # fmt: skip
    fit.add_argument("--no-scatter", action="store_true", help="trust the declared errors alone")
    fit.add_argument(
        "--id", metavar="COLUMN", help="names the runs (default: a column 'run' or 'id', or the row)"
    )
    fit.add_argument("--where", metavar="CONDITION", help="such as 'tube == 1 and G > 4e4'")
    fit.add_argument("--exclude", action="extend", nargs="+", default=[], metavar="ID")
    fit.add_argument("--average-by", metavar="COLUMN", help="average the rows that share this column's value")
    fit.add_argument("--within", nargs="+", type=float, metavar="PERCENT", help="bands to count runs in")
    fit.add_argument("--coverage", type=float, default=0.95, help="of intervals (default 0.95)")
    _output_options(fit)
    _file_options(fit)

    example = "uq predict report/posteriors/power.json G=40000,50000"
    predict = command(commands, "predict", "_analyse:predict", "predict from a saved posterior", example)
    predict.add_argument("posterior", metavar="POSTERIOR")
    predict.add_argument(
        "values", nargs="*", metavar="NAME=VALUES", help="in the study's units, or with a unit"
    )
    predict.add_argument("--data", metavar="FILE", help="take the conditions from this file's columns")
    _output_options(predict, report=False)

    init = command(
        commands, "init", "_init:init", "write a commented study for a file's columns", "uq init runs.csv"
    )
    init.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a data file, logs such as Trial*.csv, or a bundled study to copy",
    )
    init.add_argument("--template", choices=["condenser", "exchanger"], help="add the equations of this rig")
    init.add_argument("--out", metavar="STUDY", help="where to write it (default: study.toml; - prints it)")
    init.add_argument("--force", action="store_true", help="replace an existing study")
    _file_options(init)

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
    command(actions, "list", "_browse:list_correlations", "name them")
    show = command(
        actions, "show", "_browse:show_correlation", "equation, inputs, constants, range and citation"
    )
    show.add_argument("name", metavar="NAME")
    return parser
