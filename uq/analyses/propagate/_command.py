"""`uq propagate`. Slow imports wait until the command runs, so that `uq --help` is quick."""

from __future__ import annotations

import argparse
import re
from argparse import Namespace

from uq.analyses.common._command import Command, StudyToRun, pairs, whole_number


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "terms", nargs="+", metavar="TERM",
        help="an equation, 'h = Q/(A*dT) [W/m2K]', or an input with its standard uncertainty: Q=5491+-607, "
        "'T=20+-0.1 degC', 'm=2+-1%% kg/s'",
    )  # fmt: skip
    parser.add_argument("--monte-carlo", type=whole_number, metavar="N", help="check with this many draws")
    parser.add_argument("--seed", type=whole_number, default=0, help="of Monte Carlo")
    parser.add_argument("--coverage", type=float, default=0.95, help="of intervals (default 0.95)")


def _read(options: Namespace) -> StudyToRun:
    from uq.analyses.propagate._terms import read_terms
    from uq.formulas._tree import names_in, parse
    from uq.notices._notice import notice

    first, *rest = options.terms
    named = re.search(r"(?<![<>])=", first.split("(")[0])
    spec = read_terms(pairs([first if named else f"result = {first}", *rest]))
    used = {name for equation in spec["equations"].values() for name in names_in(parse(equation["formula"]))}
    checks = {"monte_carlo": options.monte_carlo, "seed": options.seed}
    unused = [
        notice("unused-input", "no equation uses {names}", names=[x]) for x in spec["inputs"] if x not in used
    ]
    return StudyToRun(spec | {"coverage": options.coverage, "propagate": checks}, unused)


COMMAND = Command(
    "propagate",
    "the budget of a formula",
    'uq propagate "h = Q/(A*dT)" Q=5491+-607 A=1.284+-0.028 dT=16.08+-1.88',
    _add_arguments,
    _read,
    words="terms",
)
