"""Propagation of distributions (JCGM 101), in blocks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from uq._parallel import Progress, in_order
from uq.exceptions import InputError
from uq.propagation._draws import Campaigns, Draws
from uq.propagation._model import Held, Model, held_in

MAX_DRAWS = 100_000_000
MAX_DRAWS_TIMES_RUNS = 10**11
_PILOT = 2048
_BLOCK = 2**16  # small enough that a model's intermediate arrays stay in the processor's cache
_RUNS_PER_TASK = 32
_BYTES_KEPT = 100e6

# The columns of `simulate`'s summary.
MEAN, U, LOW, HIGH, SHORTEST_LOW, SHORTEST_HIGH, INVALID = range(7)


@dataclass(frozen=True)
class _Block:
    """What is kept of a block's outputs: the moments, and the two tails in which any interval ends."""

    count: int
    finite: int  # an infinite draw has its place in a tail, but none in the moments
    mean: float
    squares: float
    low: np.ndarray
    high: np.ndarray


def _reduce(values: Any, size: int, coverage: float) -> _Block:
    values = np.broadcast_to(values, size)
    finite = values
    if not (is_finite := np.isfinite(values)).all():
        values, finite = values[~np.isnan(values)], values[is_finite]
    count = len(values)
    if len(finite) == 0:
        return _Block(0, 0, 0.0, 0.0, finite, finite)
    mean = float(finite.mean())
    squares = float(np.square(finite - mean).sum())
    # Eight binomial standard deviations beyond the expected tail: no block holds more of the overall tail.
    keep = min(
        count, math.ceil(count * (1 - coverage) + 8 * math.sqrt(count * coverage * (1 - coverage))) + 8
    )
    return _Block(count, len(finite), mean, squares, _lowest(values, keep), -_lowest(-values, keep))


def _lowest(values: np.ndarray, count: int) -> np.ndarray:
    """A cut-off from the first few draws discards most values much faster than a partition of them all."""
    rank = int(1.5 * _PILOT * count / len(values))
    if rank < _PILOT < len(values):
        few = np.compress(values <= np.partition(values[:_PILOT], rank)[rank], values)
        values = few if len(few) >= count else values
    return np.partition(values, count - 1)[:count].copy()


def _task(
    runs: list[tuple[Model, Held]], outputs: Sequence[str], seed: int, block: int, size: int, coverage: float
) -> list[_Block]:
    draws = Draws(list(dict.fromkeys(s for model, _ in runs for s in model.sources)), seed, block, size)
    blocks = []
    for model, held in runs:
        values = model.evaluate(draws.of(model.sources), held=held).values
        with np.errstate(all="ignore"):
            blocks += [_reduce(values[name], size, coverage) for name in outputs]
    return blocks


def _campaigns_task(
    table: tuple[Model, Held, np.ndarray],
    outputs: Sequence[str],
    seed: int,
    block: int,
    size: int,
    coverage: float,
) -> list[_Block]:
    """Where rows feed each other, whole tables are drawn. The positions are those of the rows to report."""
    model, held, positions = table
    rows, rng = len(model.runs), np.random.Generator(np.random.SFC64([seed, block]))
    campaigns, step = Campaigns(model.sources, rows), max(_BLOCK // rows, 1)
    found, copied = np.empty((len(positions), len(outputs), size)), {}
    for start in range(0, size, step):
        if (count := min(step, size - start)) not in copied:
            copied[count] = model.copies(count), held_in(held, np.tile(np.arange(rows), count))
        values = copied[count][0].evaluate(campaigns.draw(rng, count), held=copied[count][1]).values
        for j, name in enumerate(outputs):
            drawn = np.broadcast_to(values[name], count * rows).reshape(count, rows)
            found[:, j, start : start + count] = drawn[:, positions].T
    with np.errstate(all="ignore"):
        return [_reduce(values, size, coverage) for values in found.reshape(-1, size)]


def _with_feeders(model: Model, rows: np.ndarray) -> np.ndarray:
    """These rows, and all that count in their totals and means."""
    for quantity in reversed(list(model.quantities.values())):
        if across := quantity.across:
            rows = np.union1d(rows, across.feeders(rows))
    return rows


def _summarise(blocks: Sequence[_Block], draws: int, coverage: float) -> list[float]:
    count = sum(block.count for block in blocks)
    outside = count - int(coverage * count + 0.5)
    if outside < 2:
        return [math.nan] * INVALID + [draws - count]
    finite = sum(block.finite for block in blocks)
    mean = sum(block.mean * block.finite for block in blocks) / finite
    squares = sum(block.squares + block.finite * (block.mean - mean) ** 2 for block in blocks)
    # low[i] and high[i] are the order statistics y(r) and y(r + q) of JCGM 101, 7.7.
    low = np.sort(np.concatenate([block.low for block in blocks]))[:outside]
    high = np.sort(np.concatenate([block.high for block in blocks]))[-outside:]
    with np.errstate(invalid="ignore"):
        middle, shortest = (outside - 1) // 2, np.argmin(np.nan_to_num(high - low, nan=np.inf))
    ends = [low[middle], high[middle], low[shortest], high[shortest]]
    return [mean, math.sqrt(squares / max(finite - 1, 1)), *ends, draws - count]


def check_draws(draws: int, runs: int, coverage: float) -> None:
    fewest = round(5 / (1 - coverage))
    if not fewest <= draws <= MAX_DRAWS:
        raise InputError(f"monte_carlo is {draws:,} draws; it must be from {fewest:,} to {MAX_DRAWS:,}")
    if draws * runs > MAX_DRAWS_TIMES_RUNS:
        raise InputError(
            f"monte_carlo is {draws:,} draws on each of {runs:,} runs; their product may be at most "
            f"{MAX_DRAWS_TIMES_RUNS:.0e}. Use fewer draws or select runs"
        )


def simulate(
    model: Model,
    held: Held,
    outputs: Sequence[str],
    positions: np.ndarray,
    draws: int,
    seed: int,
    coverage: float,
    executor: Executor | None,
    progress: Progress | None,
) -> np.ndarray:
    """An array [run, output, MEAN to INVALID] in SI, filled for the runs at `positions`."""
    # Every task carries the model to its worker, so the functions that it does not call stay behind.
    whole = model.whole and model.whole.only(outputs)
    if whole and not any(x.across for x in whole.quantities.values()):
        whole = None
    whole = whole and replace(whole, functions=whole.called)
    model = replace(model, functions=model.called, whole=None)
    if (whole or model).mixes_runs:
        raise InputError(
            "Monte Carlo takes each run alone through a function, so it cannot use one that mixes the runs; "
            "use total, average, cumulative or derivative"
        )
    sizes = [min(_BLOCK, draws - start) for start in range(0, draws, _BLOCK)]
    kept_per_run = 8 * len(outputs) * draws * 2.5 * (1 - coverage)
    if whole:
        kept_per_run, held = max(kept_per_run, 8 * len(outputs) * sizes[0]), whole.evaluate().held
    step = int(np.clip(_BYTES_KEPT // kept_per_run, 1, _RUNS_PER_TASK))
    chunks = [positions[start : start + step] for start in range(0, len(positions), step)]

    def tasks() -> Iterator[tuple[object, ...]]:
        for chunk in chunks:
            if whole:
                rows = _with_feeders(whole, wanted := model.positions[chunk])
                check_draws(draws, len(rows) * len(chunks), coverage)
                runs: object = whole.take(rows), held_in(held, rows), np.searchsorted(rows, wanted)
            else:
                runs = [(model.take(i), held_in(held, i)) for i in chunk]
            for block, size in enumerate(sizes):
                yield runs, outputs, seed, block, size, coverage

    summary = np.full((len(model.runs), len(outputs), INVALID + 1), np.nan)
    with closing(in_order(_campaigns_task if whole else _task, tasks(), executor)) as results:
        for done, chunk in enumerate(chunks):
            blocks = []
            for block in range(len(sizes)):
                blocks.append(next(results))
                if progress:
                    progress("Monte Carlo", (done + (block + 1) / len(sizes)) / len(chunks))
            rows = [_summarise(of_one, draws, coverage) for of_one in zip(*blocks, strict=True)]
            summary[chunk] = np.reshape(rows, (len(chunk), len(outputs), -1))
    return summary
