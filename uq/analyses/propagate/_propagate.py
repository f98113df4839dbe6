"""First-order (Kline–McClintock) results for every run, and their check by Monte Carlo."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import replace

import numpy as np

from uq._parallel import Progress
from uq._uncertain import Numbers
from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.analyses.propagate._budget import budget_lines
from uq.analyses.propagate._result import MonteCarlo, Output, OutputDetails, Propagation
from uq.exceptions import InputError, listing, name_runs
from uq.formulas._evaluate import Scope
from uq.propagation import _monte_carlo as mc
from uq.propagation._linearity import doubt_first_order
from uq.propagation._model import Model
from uq.propagation._sources import coverage_factor, spread
from uq.units._unit import Unit

# First order passes if each end of its interval is this near Monte Carlo's, as a fraction of U.
# JCGM 101's own tolerance depends on the leading digit of u, and so on the unit.
_TOLERANCE = 0.05
_INVALID_ALLOWED = 0.001


def propagate_model(
    model: Model,
    outputs: Sequence[str],
    coverage: float,
    draws: int | None,
    seed: int,
    context: Context,
    may_be_exact: Container[str],
) -> Propagation:
    executor, progress = context.executor, context.progress
    scope = model.evaluate(derivatives=True)
    warnings = model.remarks(scope)
    with np.errstate(all="ignore"):
        results = {name: _first_order(model, scope, name, coverage, warnings) for name in outputs}
    valued = (name for name, output in results.items() if np.isfinite(output.value).any())
    if bare := [name for name in valued if not (unwrap(results[name]).terms or name in may_be_exact)]:
        warnings.append(f"no declared error reaches {listing(bare)}, so the uncertainty is unknown.")
    if draws is None:
        found = {name: (output.value, output.u) for name, output in results.items()}
        cure = "set monte_carlo, and quote its interval"
        warnings += doubt_first_order(model, scope.held, found, coverage, cure)
    else:
        batches = _batches(model, outputs)
        for done, batch in enumerate(batches):
            usable = [_can_simulate(model, results[name]) for name in batch]
            positions = np.flatnonzero(np.any(usable, axis=0))
            report = progress and functools.partial(_part_of, progress, done, len(batches))
            summary = mc.simulate(
                model.only(batch), scope.held, batch, positions, draws, seed, coverage, executor, report
            )
            for index, name in enumerate(batch):
                unit = model.quantities[name].unit
                check = _compare(results[name], unit, summary[:, index], usable[index], draws, seed, warnings)
                results[name] = replace(results[name], monte_carlo=check)
        if heavy := [s.error for s in model.sources if s.distribution == "normal" and np.any(s.dof <= 2)]:
            warnings.append(
                f"error '{heavy[0]}' has 2 or fewer degrees of freedom, so its variance is infinite: "
                "Monte Carlo's intervals hold, but its mean and u do not settle."
            )
    return Propagation(_outputs=results, coverage=coverage, warnings=tuple(warnings))


def _batches(model: Model, outputs: Sequence[str]) -> list[list[str]]:
    """Outputs that the same correlated errors reach.

    Such errors are drawn jointly, so one that is foreign to an output would change that output's draws.
    """
    if not any(source.partners for source in model.sources):
        return [list(outputs)]
    batches = defaultdict(list)
    for name in outputs:
        batches[frozenset(source for source in model.only([name]).sources if source.partners)].append(name)
    return list(batches.values())


def _part_of(progress: Progress, done: int, parts: int, task: str, fraction: float) -> None:
    progress(task, (done + fraction) / parts)


def _can_simulate(model: Model, output: Output) -> np.ndarray:
    """The runs with a value and errors of known size. Unlike first order, Monte Carlo needs no slopes."""
    usable = np.isfinite(output.value) & bool(unwrap(output).terms)
    if output.errors:
        for quantity in model.only([output.name]).quantities.values():
            for component in quantity.components:
                usable &= ~(np.isnan(component.size) & np.isnan(output.u))
    return usable


def _first_order(model: Model, scope: Scope, name: str, coverage: float, warnings: list[str]) -> Output:
    quantity, shape = model.quantities[name], model.runs.shape
    if quantity.kind.text:
        raise InputError(f"{name} is text, so it cannot be an output")
    column = quantity.unit.from_si(model.column(scope, name))
    total = spread(column.terms)
    value, failed = column.value, ~(np.isfinite(column.value) & np.isfinite(total.u))
    causes = model.causes([name], failed) if failed.any() else {}
    warnings += [f"{name}: no result for {line}" for line in model.describe(causes)]
    lines = budget_lines(model, scope, name, column.terms)
    if np.any(total.u == 0):
        # An error that is common to several inputs or rows has no slope where it cancels, which is no fault.
        far = {
            c.source.label for x in model.only([name]).quantities.values() if x.history for c in x.components
        }
        own = [line for line in lines if "," not in line.input and (line.error, line.input) not in far]
        flat = np.any([(line.u > 0) & (line.sensitivity == 0) & ~failed for line in own], axis=0)
        if (flat := flat & (total.u == 0) & ~failed).any():
            warnings.append(
                f"{name}: first order gives u = 0 in {name_runs(model.runs[flat])} only because "
                "the slopes vanish there; use Monte Carlo."
            )

    def known(numbers: Numbers) -> np.ndarray:
        if causes or not column.terms:
            return np.where(failed | (not column.terms), np.nan, numbers)
        return np.broadcast_to(numbers, shape)

    k = coverage_factor(total.dof, coverage)
    return Output(
        name,
        quantity.unit.text,
        model.runs,
        np.where(np.isfinite(value), value, np.nan) if causes else value,
        u=known(total.u),
        u_random=known(total.random),
        u_systematic=known(total.systematic),
        dof=known(total.dof),
        k=known(k),
        U=known(k * total.u),
        errors=dict(zip(model.runs[list(causes)].tolist(), causes.values(), strict=True)),
        monte_carlo=None,
        _internal=OutputDetails(lines, column.terms, on_scale=bool(quantity.unit.offset)),
    )


def _compare(
    output: Output,
    unit: Unit,
    summary: np.ndarray,
    usable: np.ndarray,
    draws: int,
    seed: int,
    warnings: list[str],
) -> MonteCarlo:
    summary = np.where(usable[:, None], summary, np.nan)
    interval = unit.from_si(summary[:, [mc.LOW, mc.HIGH]])
    invalid = summary[:, mc.INVALID]
    ends = output.value[:, None] + output.U[:, None] * [-1, 1]
    noise = 4 / np.sqrt(draws)  # three standard errors of a 2.5 % point, as a fraction of U
    allowed = (_TOLERANCE + noise) * output.U + 1e-12 * np.abs(output.value)
    ok = (np.abs(interval - ends).max(axis=1) <= allowed) & (invalid <= _INVALID_ALLOWED * draws)
    if np.any(invalid > 0):
        warnings.append(
            f"{output.name}: up to {np.nanmax(invalid):,.0f} of {draws:,} draws left the model's domain in "
            f"{name_runs(output.runs[invalid > 0])}; Monte Carlo describes the rest."
        )
    if np.any(usable & ~ok):
        warnings.append(
            f"{output.name}: first order and Monte Carlo disagree in {name_runs(output.runs[usable & ~ok])}; "
            "quote the Monte Carlo interval."
        )
    shortest = unit.from_si(summary[:, [mc.SHORTEST_LOW, mc.SHORTEST_HIGH]])
    mean, u = unit.from_si(summary[:, mc.MEAN]), summary[:, mc.U] / unit.scale
    return MonteCarlo(draws, seed, mean, u, interval, shortest, np.nan_to_num(invalid).astype(int), ok)
