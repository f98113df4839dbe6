"""Whether a fit's intervals hold: its campaign is repeated with known constants, and every error drawn anew."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

import numpy as np

from uq._parallel import in_order
from uq._rounding import format_interval
from uq._stacks import in_stacks, stack_size
from uq.analyses.common._analysis import Context
from uq.analyses.common._each_group import gather
from uq.analyses.common._grouped import AnyGrouped
from uq.analyses.common._keys import EstimatedSpec
from uq.analyses.common._truth import Campaign, Truth
from uq.display import _cells as cells
from uq.notices._notice import Notice, notice
from uq.propagation._draws import Campaigns
from uq.propagation._model import Model
from uq.propagation._stack import Stack
from uq.regression._parameter import Quoted, Simulated

G = TypeVar("G", bound=AnyGrouped)

_ROUNDING = 1e-12  # a u this small is that of exact data, which have nothing to check
_TOLERATED = 1.4  # times as many misses as are claimed: 93 % for 95
_SIGNIFICANT = 2.33  # standard errors of the simulation


def with_simulations(result: G, campaign: Campaign, keys: EstimatedSpec, context: Context) -> G:
    if not keys.monte_carlo:
        return result
    groups, said = [], []
    for group in result.groups:
        if not group.error:
            found = simulate(
                *campaign.fitted(group), campaign.quoted(group), keys.monte_carlo, keys.seed, context
            )
            checked = {name: replace(p, monte_carlo=found.get(name)) for name, p in group.parameters.items()}
            said.append((group.group, [_verdict(k, x) for k, x in found.items() if not x.first_order_ok]))
            group = replace(group, parameters=checked)
        groups.append(group)
    return replace(result, groups=tuple(groups), warnings=(*result.warnings, *gather(said)))


def _verdict(name: str, found: Simulated) -> Notice:
    return notice(
        "interval-too-narrow",
        "the {names:interval|intervals} of {names} held the truth in only {held} of {campaigns:,} simulated "
        "campaigns{failed}. Quote what the simulation gives: {intervals}",
        names=[name],
        held=[cells.percent(found.coverage)],
        campaigns=found.campaigns,
        failed=", counting as misses those that had no result" if found.failed else "",
        intervals=[f"{name} {format_interval(*found.interval)}"],
    )


def simulate(
    truth: Truth, model: Model, true: Mapping[str, Quoted], count: int, seed: int, context: Context
) -> dict[str, Simulated]:
    """`true` has the constants of `truth`, as the real campaign quoted them."""
    model, step = replace(model, whole=None), stack_size(len(model.runs))
    with np.errstate(all="ignore"):
        size = 1 if truth.estimation.estimator.is_robust else truth.stack_size(model)
        truth = truth.beyond_declared(model)
    tasks = [(truth, model, size, seed, start, min(step, count - start)) for start in range(0, count, step)]
    rows: list[np.ndarray | None] = []
    with closing(in_order(_campaigns, tasks, context.executor)) as results:
        for found in results:
            rows += found
            if context.progress:
                context.progress("Simulating campaigns", len(rows) / count)
    solved = np.array([row for row in rows if row is not None]).reshape(-1, len(true), 3)
    return {
        name: _summary(quoted, solved[:, index].T, count, seed, truth.estimation.coverage)
        for index, (name, quoted) in enumerate(true.items())
        if quoted.u > _ROUNDING * abs(quoted.value)
    }


def _campaigns(
    truth: Truth, model: Model, size: int, seed: int, start: int, count: int
) -> list[np.ndarray | None]:
    """Of each campaign: [constant, its value and the ends of its interval], or None if it fails."""
    runs, rng = len(model.runs), np.random.Generator(np.random.SFC64([seed, start]))
    drawn = {
        source: z.reshape(count, runs)
        for source, z in Campaigns(model.sources, runs).draw(rng, count).items()
    }
    noise = truth.undeclared.scatter * rng.standard_normal((count, runs))
    if blocks := truth.estimation.blocks_of(model):
        codes = np.unique(blocks.index, return_inverse=True)[1]
        noise += truth.undeclared.offsets * rng.standard_normal((count, codes.max() + 1))[:, codes]
    with np.errstate(all="ignore"):
        changes = np.broadcast_arrays(*truth.change(model, noise), noise)[:2]

    def refit(members: np.ndarray) -> list[np.ndarray]:
        stack = Stack.of(model, model.copies(len(members)), {s: z[members].ravel() for s, z in drawn.items()})
        gain, shift = (x[members].reshape(stack.shape) for x in changes)
        found = truth.quote(replace(stack, changed=(truth.y, gain, shift)), truth.estimation)
        numbers = [
            [np.broadcast_to(x, len(members)) for x in (own.value, own.low, own.high)]
            for own in found.values()
        ]
        return list(np.moveaxis(np.array(numbers), -1, 0))

    return in_stacks(refit, np.arange(count), size)


def _summary(true: Quoted, solved: np.ndarray, count: int, seed: int, coverage: float) -> Simulated:
    (values, lows, highs), truth, miss = solved, float(true.reported(true.value)), 1 - coverage
    known = values[~np.isnan(values)]
    levels = (
        np.quantile(known, [miss / 2, 0.5, 1 - miss / 2], method="nearest")
        if len(known)
        else np.full(3, np.nan)
    )
    low, middle, high = np.sort(true.reported(levels)).tolist()
    # The estimates alone take the scatter as known, so on few runs they span too little.
    interval = float(np.minimum(low, true.low)), float(np.maximum(high, true.high))
    held = float(np.sum((lows <= truth) & (truth <= highs)) / count)
    allowed = max(_TOLERATED * miss, miss + _SIGNIFICANT * math.sqrt(miss * coverage / count))
    sides = float(np.sum(highs < truth) / count), float(np.sum(lows > truth) / count)
    return Simulated(
        interval, held, *sides, middle - truth, 1 - held <= allowed, count, count - len(values), seed
    )
