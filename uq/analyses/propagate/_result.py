"""What a propagation returns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from uq._rounding import format_uncertain
from uq._uncertain import Numbers, pick
from uq._wrapper import Wrapper, unwrap
from uq.analyses.common._result import Result
from uq.display._records import Record, Tabular, jsonable
from uq.exceptions import InputError, listing, unknown
from uq.experiment._statement import Statement
from uq.experiment.runs._ids import position_of
from uq.propagation._model import RunId
from uq.propagation._reach import Groups
from uq.propagation._sources import Terms, covariance
from uq.propagation._ufloats import ErrorIdentity, Measured, to_ufloats
from uq.units._unit import pretty

_COLUMNS = ("value", "u", "u_random", "u_systematic", "dof", "k", "U")


@dataclass(frozen=True)
class BudgetLine:
    """One error's effect on every run. Sizes are in the input's unit and the output's."""

    error: str
    input: str
    kind: str
    unit: str
    u: Numbers
    sensitivity: Numbers
    contribution: Numbers
    dof: Numbers
    share: Numbers


class Plot(NamedTuple):
    """Of an output against another, as a study asked for it."""

    x: str
    log: bool
    by: str
    series: np.ndarray | None  # each run's value of `by`


@dataclass(frozen=True)
class OutputDetails:
    lines: tuple[BudgetLine, ...]
    terms: Terms
    on_scale: bool  # in °C or °F, so a fraction of the value means nothing
    printed: Mapping[str, np.ndarray] = field(default_factory=dict)  # a source's value, u, U or U_percent
    shown: int = 0  # the position of the run that reports show
    show_budget: bool = True
    identity: ErrorIdentity = field(default_factory=ErrorIdentity)
    per: str = ""  # if each entry stands for a group of rows, what the groups are
    correlated: tuple[str, ...] = ()  # the outputs whose correlations were asked for
    plots: tuple[Plot, ...] = ()
    exact: tuple[str, ...] = ()  # the properties and correlations that it uses without an error
    rows: np.ndarray | None = None  # of the table, one for each entry
    level: Groups | None = None  # the groups that `per` names
    is_reading: bool | None = None  # of a temperature, as against a difference, if that is known
    statement: Statement | None = None


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """Arrays with a row for each run; an interval has the columns low and high."""

    draws: int
    seed: int
    mean: np.ndarray
    u: np.ndarray
    interval: np.ndarray
    shortest_interval: np.ndarray
    invalid_draws: np.ndarray
    first_order_ok: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Output(Tabular, Wrapper[OutputDetails]):
    """One quantity in every run, in `unit`. A number that could not be found is NaN; `errors` says why.

    Attributes:
        runs: The runs' ids, or those of the groups if it is one value for each. The arrays below are in their order.
        value, u: The result and its standard uncertainty.
        u_random, u_systematic: The two parts of `u`, which add in squares.
        dof, k, U: The effective degrees of freedom, the coverage factor, and the expanded uncertainty k u.
        errors: For each run without a result, the cause.
        monte_carlo: The check by Monte Carlo, if one was asked for.
        expected: What it should be, as 0 for a heat balance, if that was stated.
    """

    name: str
    unit: str
    runs: np.ndarray
    value: np.ndarray
    u: np.ndarray
    u_random: np.ndarray
    u_systematic: np.ndarray
    dof: np.ndarray
    k: np.ndarray
    U: np.ndarray
    errors: Mapping[RunId, str]
    monte_carlo: MonteCarlo | None
    _internal: OutputDetails
    expected: float | None = None

    @property
    def agrees(self) -> np.ndarray:
        """Whether each run is within U of `expected`; None where either is unknown."""
        gap = np.abs(self.value - (np.nan if self.expected is None else self.expected))
        verdicts = (gap <= self.U).astype(object)
        verdicts[np.isnan(gap + self.U)] = None
        return verdicts

    def budget(self, run: RunId = None) -> pd.DataFrame:
        """Every error's size, sensitivity and share of the variance in one run, largest first."""
        if run is None and len(self.runs) > 1:
            raise InputError(f"there are {len(self.runs)} runs; say which, as in budget({self.runs[0]!s})")
        index = 0 if run is None else position_of(run, self.runs)
        frame = pd.DataFrame(budget_at(self, index), columns=list(BudgetLine.__dataclass_fields__))
        return frame.astype(dict.fromkeys(["u", "sensitivity", "contribution", "dof", "share"], float))

    def shares(self) -> pd.DataFrame:
        """The budgets of all runs: a row for each run, a column for each (error, input)."""
        columns = {
            (x.error, x.input): np.where(np.isnan(self.u), np.nan, x.share) for x in unwrap(self).lines
        }
        return pd.DataFrame(columns, index=pd.Index(self.runs, name="run"))

    def to_frame(self) -> pd.DataFrame:
        columns: Record = {"output": self.name, "run": self.runs, "unit": self.unit}
        columns |= {key: getattr(self, key) for key in _COLUMNS}
        columns |= {f"reference_{key}": numbers for key, numbers in unwrap(self).printed.items()}
        if self.expected is not None:
            columns |= {"expected": self.expected, "agrees": pd.array(self.agrees, dtype="boolean")}
        if mc := self.monte_carlo:
            columns |= {"mc_mean": mc.mean, "mc_u": mc.u}
            columns |= {"mc_low": mc.interval[:, 0], "mc_high": mc.interval[:, 1]}
            columns |= {"mc_shortest_low": mc.shortest_interval[:, 0]}
            columns |= {"mc_shortest_high": mc.shortest_interval[:, 1]}
            columns |= {"mc_invalid_draws": mc.invalid_draws, "first_order_ok": mc.first_order_ok}
        if self.errors:
            columns["error"] = [self.errors.get(run, "") for run in self.runs.tolist()]
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        lines = []
        for run, value, U in zip(self.runs[:10].tolist(), self.value, self.U, strict=False):
            where = f"{entry_noun(self)} {run}: " if len(self.runs) > 1 else ""
            line = f"{where}{self.name} = {format_uncertain(value, U)} {pretty(self.unit)}".rstrip()
            lines.append(line + (f" ({self.errors[run]})" if run in self.errors else ""))
        if len(self.runs) > len(lines):
            lines.append(f"... {len(self.runs)} runs in all")
        return "\n".join(lines)


def entry_noun(output: Output) -> str:
    return unwrap(output).per or "run"


def entry_name(output: Output, index: int) -> str:
    """' in run 3', for a title; nothing where there is no other."""
    is_alone = len(output.runs) == 1 and output.runs[0] in (1, unwrap(output).per)
    return "" if is_alone else f" in {entry_noun(output)} {output.runs[index]}"


def unpaired(names: Sequence[str]) -> str:
    return f"{listing(names)} do not have the same runs: one has a value for each row, say, and one for each group"


def paired(outputs: Sequence[Output]) -> Sequence[Output]:
    """The outputs, if their entries belong together."""
    details = [(unwrap(x).identity.rows, unwrap(x).per) for x in outputs]
    if len(set(details)) > 1 or any(not np.array_equal(x.runs, outputs[0].runs) for x in outputs):
        raise InputError(unpaired([x.name for x in outputs]))
    return outputs


def correlation_of(a: Output, b: Output) -> np.ndarray:
    """In each run; NaN where either has no uncertainty."""
    with np.errstate(all="ignore"):
        size = a.u * b.u
        return np.clip(covariance(unwrap(a).terms, unwrap(b).terms) / np.where(size > 0, size, np.nan), -1, 1)


def budget_at(output: Output, index: int) -> list[Record]:
    """One run's budget, largest share first."""
    if np.isnan(output.u[index]):
        return []
    rows = [{key: pick(x, index) for key, x in vars(line).items()} for line in unwrap(output).lines]
    return sorted(rows, key=lambda row: -abs(row["share"]))


def _records(output: Output, result: Propagation) -> Iterator[Record]:
    agrees, printed = output.agrees, unwrap(output).printed
    others = {
        name: correlation_of(output, result[name])
        for name in unwrap(output).correlated
        if name != output.name
    }
    for index, run in enumerate(output.runs.tolist()):
        record = {"run": run, "unit": output.unit} | {key: getattr(output, key)[index] for key in _COLUMNS}
        record["budget"] = budget_at(output, index)
        if unwrap(output).exact:
            record["exact"] = unwrap(output).exact
        if unwrap(output).per:
            record["per"] = unwrap(output).per
        if others:
            record["correlations"] = {name: r[index] for name, r in others.items()}
        if output.monte_carlo:
            record["monte_carlo"] = {k: pick(x, index) for k, x in vars(output.monte_carlo).items()}
        if printed:
            record["reference"] = {key: numbers[index] for key, numbers in printed.items()}
        if output.expected is not None:
            record |= {"expected": output.expected, "agrees": agrees[index]}
        if run in output.errors:
            record["error"] = output.errors[run]
        yield jsonable(record)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Propagation(Result, Mapping[str, Output]):
    """The result of `uq.propagate`: each `Output` by its name, with `coverage`, `warnings` and `notes`."""

    _outputs: Mapping[str, Output]

    def __getitem__(self, name: str) -> Output:
        return self._outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def to_frame(self) -> pd.DataFrame:
        return pd.concat([output.to_frame() for output in self.values()], ignore_index=True)

    def to_dict(self) -> Record:
        """The "propagate" part of the JSON format."""
        return {name: list(_records(output, self)) for name, output in self.items()}

    def correlation(self, outputs: Sequence[str] | None = None, run: RunId = None) -> pd.DataFrame:
        """The correlations that shared errors give these outputs, by default all, in one run."""
        for name in outputs or ():
            if name not in self:
                raise unknown("output", name, self)
        chosen = paired([self[name] for name in outputs or self])
        runs, names = chosen[0].runs, [x.name for x in chosen]
        if run is None and len(runs) > 1:
            raise InputError(f"there are {len(runs)} runs; say which, as in correlation(run={runs[0]!s})")
        index = 0 if run is None else position_of(run, runs)
        return pd.DataFrame([[correlation_of(a, b)[index] for b in chosen] for a in chosen], names, names)

    def to_ufloats(self) -> pd.DataFrame:
        """A table of `ufloat`s, correlated with any that were put in and all that come from this experiment.

        Where only some outputs are one value for each day, say, their rows are called "day 1" and so on.
        """
        is_mixed = len({unwrap(x).per for x in self.values()}) > 1

        def runs(x: Output) -> np.ndarray:
            per = unwrap(x).per
            return (
                np.array([run if run == per else f"{per} {run}" for run in x.runs], object)
                if per and is_mixed
                else x.runs
            )

        return to_ufloats(
            {
                name: Measured(runs(x), x.value, x.u, unwrap(x).terms, unwrap(x).identity)
                for name, x in self.items()
            }
        )

    def __repr__(self) -> str:
        lines = [repr(output) for output in self.values()] + [
            f"(± is for {100 * self.coverage:g} % coverage)"
        ]
        return "\n".join(lines + [f"{x.level}: {x}" for x in (*self.warnings, *self.notes)])
