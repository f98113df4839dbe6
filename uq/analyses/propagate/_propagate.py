"""First-order (Kline–McClintock) results for every run, and their check by Monte Carlo."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from uq._parallel import Progress
from uq._uncertain import Numbers
from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.analyses.propagate._budget import budget_lines
from uq.analyses.propagate._result import MonteCarlo, Output, OutputDetails, Propagation
from uq.exceptions import InputError
from uq.formulas._evaluate import Scope
from uq.notices._notice import Notice, by_level, continued, notice
from uq.propagation import _monte_carlo as mc
from uq.propagation._linearity import doubt_first_order, first_order_fails
from uq.propagation._missing import INFINITE_SLOPE, Cause, find_causes, no_result
from uq.propagation._model import Model
from uq.propagation._sources import HALF_WIDTHS, SCATTER, coverage_factor, spread, tied
from uq.units._unit import Unit

# First order passes if each end of its interval is this near Monte Carlo's, as a fraction of U.
# JCGM 101's own tolerance depends on the leading digit of u, and so on the unit.
_TOLERANCE = 0.05
# Monte Carlo does not refit, so for a result that uses a fit it is itself that far off with few runs.
_TOLERANCE_WITH_FIT = 0.2
_INVALID_ALLOWED = 0.001
_LACKING = 0.2  # of the variance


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
    results, causes = {}, {}
    for name in outputs:
        with np.errstate(all="ignore"):
            results[name], own = _first_order(model, scope, name, coverage)
        # Monte Carlo needs no slopes, and its own notice says which interval to quote.
        causes[name] = {row: x for row, x in own.items() if not (draws and x is INFINITE_SLOPE)}
    notices = [*model.remarks(scope, outputs), *no_result(model, causes)]
    valued = (name for name, output in results.items() if np.isfinite(output.value).any())
    if bare := [name for name in valued if not (unwrap(results[name]).terms or name in may_be_exact)]:
        notices.append(
            notice(
                "unknown-uncertainty",
                "No declared error reaches {names}, so the uncertainty is unknown. State the errors of "
                "{names:its|their} readings in [errors].",
                names=list(map(model.written, bare)),
            )
        )
    notices += (said for output in results.values() for said in _without_scatter(model, output))
    if draws is None:
        found = {name: (output.value, output.u) for name, output in results.items()}
        doubts = doubt_first_order(model, scope.held, found, coverage)
        notices += (continued(said, "Set monte_carlo, and quote its interval.") for said in doubts)
        notices += (said for output in results.values() for said in _beyond_limits(model, output))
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
                check = _compare(results[name], unit, summary[:, index], usable[index], draws, seed)
                results[name] = replace(results[name], monte_carlo=check)
        notices += _of_monte_carlo(model, results.values(), draws)
    return Propagation(_outputs=results, coverage=coverage, **by_level(notices))


def _without_scatter(model: Model, output: Output) -> Iterator[Notice]:
    """Where a run's readings meet a fit's constants, and the scatter that the fit found would widen u by a tenth."""
    if not any(x.history and x.history.scattered for x in model.quantities.values()):
        return
    used, terms = model.only([output.name]).quantities, unwrap(output).terms
    readings = {name for name, x in used.items() if np.ndim(x.values) and not (x.tree or x.history)}
    for mark in dict.fromkeys(
        x.history.scattered for x in used.values() if x.history and x.history.scattered
    ):
        own = {x: term for x, term in terms.items() if x.label == (SCATTER[0], mark.fit)}
        if readings - mark.xs and own and all(x.route is not None for x in own):
            with np.errstate(all="ignore"):
                lacking = spread(own).u ** 2 * mark.runs_each > _LACKING * spread(terms).u ** 2
            if np.any(lacking):
                yield notice(
                    "scatter-not-counted",
                    "The runs of {fit} scatter more than their declared errors explain, and the uncertainty of {names} "
                    "leaves that scatter out. To count it, {cure}.",
                    fit=mark.fit,
                    names=[model.written(output.name)],
                    cure=mark.cure,
                )


def _beyond_limits(model: Model, output: Output) -> Iterator[Notice]:
    """Where U is more than one bounded error's limit and the U of all the others together (GUM G.6.5)."""
    terms = unwrap(output).terms
    correlated = set(tied(terms))
    for source, term in terms.items():
        # A mean of several draws, which has a route, is no longer of their shape.
        if source.distribution not in HALF_WIDTHS or source.route is not None or source in correlated:
            continue
        with np.errstate(all="ignore"):
            others = output.k * np.sqrt(np.maximum(output.u**2 - term**2, 0))
            beyond = (HALF_WIDTHS[source.distribution] * np.abs(term) + others) * (1 + 1e-9) < output.U
        if (beyond := beyond & (term != 0) & np.isinf(source.dof)).any():
            said = notice(
                "beyond-limit",
                "The ± of {names} reaches beyond the stated {errors:limit|limits} of {errors}{in_runs}, so it is on "
                "the safe side. Set monte_carlo for an interval within the {errors:limit|limits}.",
                names=[model.written(output.name)],
                errors=[f"'{source.error}'"],
            )
            yield model.about(beyond, said)


def _of_monte_carlo(model: Model, outputs: Iterable[Output], draws: int) -> Iterator[Notice]:
    checks = [(x, x.monte_carlo) for x in outputs if x.monte_carlo]
    most = max(check.invalid_draws.max() for _, check in checks)
    for output, check in checks:
        if (lost := check.invalid_draws > 0).any():
            said = notice(
                "invalid-draws",
                "Up to {most} of {draws:,} draws left the model's domain{in_runs}, so Monte Carlo describes only "
                "the rest for {names}. Check that the errors are not overstated.",
                most=[f"{most:,}"],
                draws=draws,
                names=[model.written(output.name)],
            )
            yield model.about(lost, said)
        if (wrong := _can_simulate(model, output) & ~check.first_order_ok).any():
            yield continued(
                first_order_fails(model, output.name, wrong),
                "Monte Carlo disagrees with it, so quote the Monte Carlo interval.",
            )
    if heavy := [s.error for s in model.sources if s.distribution == "normal" and np.any(s.dof <= 2)]:
        yield notice(
            "few-degrees-of-freedom",
            "The {errors:error|errors} {errors} {errors:has|have} 2 or fewer degrees of freedom, so the variance "
            "is infinite. Monte Carlo's intervals hold, but do not quote its mean and u.",
            errors=[f"'{name}'" for name in dict.fromkeys(heavy)],
        )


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


def _first_order(model: Model, scope: Scope, name: str, coverage: float) -> tuple[Output, dict[int, Cause]]:
    """With the cause of each missing result, by its position."""
    quantity, shape = model.quantities[name], model.runs.shape
    if quantity.kind.text:
        raise InputError(f"{name} is text, so it cannot be an output")
    column = quantity.unit.from_si(model.column(scope, name))
    total = spread(column.terms)
    value, failed = column.value, ~(np.isfinite(column.value) & np.isfinite(total.u))
    causes = find_causes(model, name, failed)
    lines = budget_lines(model, scope, name, column.terms)

    def known(numbers: Numbers) -> np.ndarray:
        if causes or not column.terms:
            return np.where(failed | (not column.terms), np.nan, numbers)
        return np.broadcast_to(numbers, shape)

    k = coverage_factor(total.dof, coverage)
    output = Output(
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
        errors=dict(zip(model.runs[list(causes)].tolist(), (x.text for x in causes.values()), strict=True)),
        monte_carlo=None,
        _internal=OutputDetails(lines, column.terms, on_scale=bool(quantity.unit.offset)),
    )
    return output, causes


def _compare(
    output: Output, unit: Unit, summary: np.ndarray, usable: np.ndarray, draws: int, seed: int
) -> MonteCarlo:
    summary = np.where(usable[:, None], summary, np.nan)
    interval = unit.from_si(summary[:, [mc.LOW, mc.HIGH]])
    invalid = summary[:, mc.INVALID]
    ends = output.value[:, None] + output.U[:, None] * [-1, 1]
    noise = 4 / np.sqrt(draws)  # three standard errors of a 2.5 % point, as a fraction of U
    uses_fit = any(x.scatter_of or x.declared_in for x in unwrap(output).terms)
    allowed = ((_TOLERANCE_WITH_FIT if uses_fit else _TOLERANCE) + noise) * output.U + 1e-12 * np.abs(
        output.value
    )
    ok = (np.abs(interval - ends).max(axis=1) <= allowed) & (invalid <= _INVALID_ALLOWED * draws)
    shortest = unit.from_si(summary[:, [mc.SHORTEST_LOW, mc.SHORTEST_HIGH]])
    mean, u = unit.from_si(summary[:, mc.MEAN]), summary[:, mc.U] / unit.scale
    return MonteCarlo(draws, seed, mean, u, interval, shortest, np.nan_to_num(invalid).astype(int), ok)
