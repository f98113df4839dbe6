"""Why some rows have no result, traced through totals and means to the rows that are at fault."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from uq.formulas._tree import Call
from uq.notices._notice import Notice, affecting, continued, merged, notice
from uq.propagation._model import Model, RunId

_EXPLAINED_RUNS = 500


@dataclass(frozen=True, eq=False)
class Cause:
    """Why one row has no finite value or uncertainty."""

    text: str
    equation: str = ""  # that fails. The text then quotes the row's own figures
    column: str = ""  # whose cell is empty
    terms: Mapping[RunId, Cause] = field(default_factory=dict)  # of a total or mean: the rows that it lacks
    earlier: Notice | None = None  # in which an earlier analysis has reported it


INFINITE_SLOPE = Cause(
    "a derivative is infinite or too large at these readings, so first order gives no uncertainty"
)


def find_causes(model: Model, name: str, failed: np.ndarray) -> dict[int, Cause]:
    """For each failed row, by position."""
    if not failed.any():
        return {}
    model, left = model.only([name]), failed.copy()
    causes: dict[int, Cause] = {}

    def claim(mask: np.ndarray) -> list[int]:
        found = np.flatnonzero(left & mask)
        left[found] = False
        return list(found.tolist())

    for key, quantity in model.quantities.items():
        if quantity.history and quantity.history.causes is not None:
            own = np.broadcast_to(np.asarray(quantity.history.causes, dtype=object), left.shape)
            for row in claim(np.not_equal(own, np.array(None))):
                causes[row] = own[row]
        elif not quantity.tree:
            column = quantity.column or key
            cause = Cause(f"empty cell in column '{column}'", column=column)
            causes |= dict.fromkeys(claim(_is_empty(np.asarray(quantity.values))), cause)
    for key, quantity in model.quantities.items():
        for component in quantity.components:
            cause = Cause(f"the size of error '{component.source.error}' on {key} is unknown")
            causes |= dict.fromkeys(claim(np.isnan(component.size)), cause)
    values = model.evaluate().values if left.any() else {}
    for key, value in values.items():
        if isinstance(tree := model.quantities[key].tree, Call):
            for count, row in enumerate(claim(~np.isfinite(value))):
                with np.errstate(all="ignore"):
                    why = count < _EXPLAINED_RUNS and model.take(row).evaluate().explain(tree)
                causes[row] = Cause(f"in {model.written(key)}, {why or 'there is no finite value'}", key)
    causes |= dict.fromkeys(claim(left), INFINITE_SLOPE)
    return dict(sorted(causes.items()))


def _is_empty(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.isnan(values) if values.dtype.kind == "f" else values == "")


@dataclass
class _Fault:
    """An empty column, a failing equation or another cause, with all that it touches."""

    runs: dict[RunId, Cause] = field(default_factory=dict)
    outputs: dict[str, None] = field(default_factory=dict)
    is_summed: bool = False


def no_result(model: Model, causes: Mapping[str, Mapping[int, Cause]]) -> list[Notice]:
    """One notice for each fault, given each output's causes."""
    faults: dict[tuple[str, str], _Fault] = defaultdict(_Fault)
    for name, own in causes.items():
        direct = zip(model.runs[list(own)].tolist(), own.values(), strict=True)
        for noun, rows, is_summed in ((model.noun, direct, False), ("run", _terms(own.values()), True)):
            for run, cause in (row for row in rows if not row[1].terms):
                fault = faults[cause.earlier or cause.equation or cause.text, noun]
                fault.runs[run], fault.outputs[model.written(name)] = cause, None
                fault.is_summed |= is_summed
    return merged(_as_notice(kind, noun, fault) for (kind, noun), fault in faults.items())


def _terms(causes: Iterable[Cause]) -> Iterator[tuple[RunId, Cause]]:
    """The rows that these totals and means lack, and those that these lack in turn."""
    for cause in (x for x in dict.fromkeys(causes) if x.terms):
        yield from cause.terms.items()
        yield from _terms(cause.terms.values())


def _as_notice(kind: str, noun: str, fault: _Fault) -> Notice:
    first, runs = next(iter(fault.runs.values())), list(fault.runs) if noun else []
    if first.earlier:
        return affecting(first.earlier, fault.outputs)
    if first.column:
        said = notice(
            "empty-cell",
            "The {columns:column|columns} {columns} {columns:is|are} empty{in_runs}.",
            runs,
            noun or "run",
            columns=[f"'{first.column}'"],
            kind=frozenset(runs),  # so that a run which lacks several readings is one cause
        )
        said = continued(said, "There is no result until the reading is filled in.")
    else:
        said = notice(
            "no-value",
            "There is no result{in_runs}: {cause}.",
            runs,
            noun or "run",
            cause=[first.text],
            kind=kind,
        )
        if any(cause.text != first.text for cause in fault.runs.values()):
            said = continued(said, "That cause is the first run's; the same equation fails in the others.")
    if fault.is_summed:
        said = continued(said, "A total, mean or derivative that counts such a run has no result either.")
    return affecting(said, fault.outputs)
