"""What fits, Wilson plots and calibrations return: constants by group."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import pandas as pd

from uq._wrapper import Wrapper, unwrap
from uq.analyses.common._result import Result
from uq.display._notation import symbol_of
from uq.display._records import Record, Tabular, jsonable, public_fields
from uq.exceptions import AnalysisError
from uq.experiment._groups import Keys, choose, keyed, label
from uq.experiment._statement import Statement
from uq.formulas._marked import formula, joined, parts_of, quantity
from uq.propagation._model import RunId
from uq.regression._parameter import Parameter, Simulated, digits_text, value_text

S = TypeVar("S")  # what a successful group keeps for predictions and figures
M = TypeVar("M")  # the model that all groups share


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupResult(Tabular, Wrapper[S | None]):
    """One group's constants. Where its analysis failed, `error` says why and `parameters` is empty.

    Attributes:
        group: The values of the `by` columns.
        runs: How many runs were used.
        parameters: Each constant, as a `uq.Parameter`.
        statistics: Measures of the fit, by name.
        excluded, skipped: The runs that were left out by name, and those without a value.
        predictions: At the conditions that the study asked for.
        centre, at_centre: For a power law, round xs amid the runs, and the curve there: y = y₀ (x/x₀)^n.
        reference, note: Printed statistics, and the remark, from the study's `reference`.
    """

    group: Keys
    runs: int
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    excluded: tuple[RunId, ...] = ()
    skipped: tuple[RunId, ...] = ()
    error: str | None = None
    note: str = ""
    predictions: tuple[Record, ...] = ()
    reference: Mapping[str, float] = field(default_factory=dict)
    centre: Mapping[str, float] = field(default_factory=dict)
    at_centre: Parameter | None = None
    _internal: S | None = None
    _statement: Statement | None = None

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([_row(self)])

    def __repr__(self) -> str:
        body = self.error or ", ".join(f"{name} = {p!r}" for name, p in self.parameters.items())
        if digits := curve_digits(self.parameters):
            body += f"; for the equation, {digits}"
        if self.at_centre:
            body += f"; at {', '.join(f'{k} = {x:g}' for k, x in self.centre.items())} the curve is {self.at_centre!r}"
        return ", ".join(filter(None, [label(self.group), f"{self.runs} runs: {body}"]))


def curve_digits(parameters: Mapping[str, Parameter]) -> str:
    """All the constants, if a curve needs more digits of any than its uncertainty warrants."""
    if not any(
        unwrap(p) is not None and not value_text(p).startswith(digits_text(p)) for p in parameters.values()
    ):
        return ""
    return joined(", ", (quantity(name) + f" = {equation_digits(p)}" for name, p in parameters.items()))


def equation_digits(p: Parameter) -> str:
    return f"{p.value:.12g}" if p.fixed else digits_text(p)


def _row(group: GroupResult[S]) -> Record:
    row: Record = {"runs": group.runs}
    for name, p in group.parameters.items():
        row |= {
            name: p.value,
            f"{name}_u": p.u,
            f"{name}_low": p.interval[0],
            f"{name}_high": p.interval[1],
        }
        if p.reference is not None:
            row[f"{name}_reference"] = p.reference
    if middle := group.at_centre:
        row |= {f"{name}_centre": x for name, x in group.centre.items()}
        row |= dict(
            zip(
                ("at_centre", "at_centre_u", "at_centre_low", "at_centre_high"),
                (middle.value, middle.u, *middle.interval),
                strict=True,
            )
        )
    for key, value in group.statistics.items():
        row[f"{key}_statistic" if key in row else key] = value
    row |= {"excluded": ", ".join(map(str, group.excluded)), "error": group.error or ""}
    return keyed(group.group, row)


def statement_of_group(group: GroupResult[S]) -> Statement | None:
    return group._statement  # noqa: SLF001


def constant_symbols(group: GroupResult[S]) -> dict[str, str]:
    """The constant of an x that is a formula is indexed by the formula's quantities: n_t for t/quantity(1, 's')."""
    statement, plain = statement_of_group(group), {name: name for name in group.parameters}
    for position, name in enumerate(group.parameters):
        letter, _, x = name.partition("_")
        if text := statement and statement.overview.written.get(x):
            inside = dict.fromkeys(part.text for part in parts_of(formula(text)) if part.role == "quantity")
            short = "_".join([letter, *inside])
            plain[name] = f"{short}_{position}" if short != name and short in plain.values() else short
    return {name: symbol_of(short) for name, short in plain.items()}


def solution_of(group: GroupResult[S]) -> S:
    solution = unwrap(group)
    if solution is None:
        raise AnalysisError(f"{label(group.group) or 'the analysis'} has no result: {group.error}")
    return solution


def _parameter_record(p: Parameter) -> Record:
    record = public_fields(p)
    return record | {"monte_carlo": vars(checked)} if (checked := record.pop("monte_carlo")) else record


def group_record(group: GroupResult[S]) -> Record:
    """A group's public attributes, as the JSON format has them."""
    record = public_fields(group) | {
        "parameters": {k: _parameter_record(p) for k, p in group.parameters.items()}
    }
    record |= {key: record.pop(key) or None for key in ("reference", "centre")}
    record["at_centre"] = group.at_centre and _parameter_record(group.at_centre)
    return {key: value for key, value in record.items() if value is not None}


AnyGroup = GroupResult[Any]
G = TypeVar("G", bound=AnyGroup)


def successful(groups: Iterable[G]) -> list[G]:
    return [group for group in groups if not group.error]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Grouped(Result, Wrapper[M], Generic[G, M]):
    """One analysis, made once for each group."""

    groups: tuple[G, ...]
    equation: str
    description: str  # the method, the error model and the units of the constants
    _internal: M

    def __iter__(self) -> Iterator[G]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, index: int) -> G:
        return self.groups[index]

    def group(self, **keys: Hashable) -> G:
        """The group with these keys, as in group(tube=1); with no keys, the only group."""
        return self.groups[choose([found.group for found in self.groups], keys)]

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        """The constants of the only group."""
        solution_of(self.group())
        return self.group().parameters

    @property
    def statistics(self) -> Mapping[str, float]:
        """The statistics of the only group."""
        solution_of(self.group())
        return self.group().statistics

    def to_frame(self) -> pd.DataFrame:
        """A row for each group, unrounded."""
        return pd.DataFrame([_row(group) for group in self.groups])

    def _record(self, group: G) -> Record:
        return group_record(group)

    def to_dict(self) -> list[Record]:
        """This analysis's entry in the JSON format."""
        shared = {"equation": self.equation, "description": self.description}
        return jsonable([self._record(group) | shared for group in self.groups])

    def __repr__(self) -> str:
        head = [
            self.equation,
            self.description,
            f"± and intervals are for {self.coverage * 100:g} % coverage",
        ]
        remarks = [*(f"warning: {line}" for line in self.warnings), *(f"note: {line}" for line in self.notes)]
        return "\n".join([*head, *map(repr, self.groups), *remarks])


AnyGrouped = Grouped[Any, Any]


def simulations(result: AnyGrouped) -> list[tuple[AnyGroup, str, Simulated]]:
    """Each constant that was checked by simulated campaigns."""
    return [(x, name, p.monte_carlo) for x in result for name, p in x.parameters.items() if p.monte_carlo]
