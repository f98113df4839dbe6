"""Propagation from Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Literal

import numpy as np

from uq._parallel import Progress
from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context
from uq.analyses.common._call import Data, OneOrMore, Where, call
from uq.analyses.common._choosing import Plottable
from uq.analyses.common._result import ResultsBySection
from uq.analyses.propagate._analysis import PROPAGATE
from uq.analyses.propagate._figures import against, budget, uncertainty
from uq.analyses.propagate._result import Output, Plot, Propagation, entry_name, paired
from uq.display._axes import draw_on
from uq.display._notation import Notation, notation_of
from uq.exceptions import AnalysisError, InputError, listing
from uq.experiment.runs._ids import position_of
from uq.propagation._model import RunId

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def propagate(
    data: Data,
    outputs: OneOrMore | None = None,
    *,
    monte_carlo: int | None = None,
    seed: int = 0,
    where: Where | None = None,
    exclude: Sequence[RunId] | None = None,
    reference: Mapping[str, object] | None = None,
    expect: Mapping[str, float] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Propagation:
    """Each output's uncertainty and budget in every run, to first order and, if asked, by Monte Carlo.

    Args:
        data: An `Experiment`; or, with no errors or equations to state, a DataFrame or a file's path.
        outputs: Equations, inputs, columns or formulas. By default every equation, or else every input.
        monte_carlo: The number of draws for each run; by default none are made.
        seed: Of Monte Carlo.
        where: The runs to use, as `{"tube": 1}` or `"G > 4e4"`.
        exclude: The ids of runs to leave out.
        reference: Printed figures to show beside each output, as `{"h": {"value": "h_printed", "U": 43}}`.
        expect: What outputs should be, in their own units. `{"imbalance": 0}` warns of runs over U from 0.
        executor: Any `concurrent.futures` executor. The result does not depend on the number of workers.
        progress: Called with what is being done and the fraction that is finished.
        ignore: The codes of warnings and notes to silence.

    Returns:
        A `Propagation`, which holds each `Output` by name. Runs without a result are named in `warnings`.

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: No output has a value in any run.

    Example:
        >>> import uq
        >>> heater = uq.Experiment(
        ...     inputs={"V": "100 V", "I": "2 A"},
        ...     errors={"meters": {"on": ["V", "I"], "kind": "systematic", "u": "1 %"}},
        ...     equations={"P": "V * I"},
        ... )
        >>> uq.propagate(heater)["P"]
        P = 200.0 ± 5.5 W

    References:
        Kline and McClintock, Mechanical Engineering 75 (1953) 3; JCGM 100:2008 (the GUM); JCGM 101:2008.
    """
    return call(
        PROPAGATE, data, Context(executor, progress),
        outputs=outputs, monte_carlo=monte_carlo, seed=seed, where=where, exclude=exclude,
        reference=reference, expect=expect, ignore=ignore
    )  # fmt: skip


def plot_budget(result: Plottable, *, run: RunId = None, ax: Axes | None = None) -> Axes:
    """Each error's share of an output's variance, in `run` or else in the run that the tables show.

    Args:
        result: One output, or a result of `uq.propagate` or of a study that has only one.
        run: The run's id.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> ax = uq.plot_budget(uq.run_study("venkatesh").propagate["h"], run=146)
        >>> ax.get_xlabel()
        'share of the variance of h in run 146 [%]'
    """
    output = _output_of(result)
    index = unwrap(output).shown if run is None else position_of(run, output.runs)
    if not output.u[index] > 0:
        cause = output.errors.get(output.runs.tolist()[index], "no declared error reaches it")
        raise AnalysisError(f"{output.name} has no budget{entry_name(output, index)}: {cause}")
    return draw_on(ax, lambda ax: budget(ax, output, index), _notation(output))


def plot_uncertainty(
    result: Plottable, *, x: Literal["run", "value"] = "run", ax: Axes | None = None
) -> Axes:
    """An output's expanded uncertainty in every run, with the random and systematic parts of u.

    Args:
        result: One output, or a result of `uq.propagate` or of a study that has only one.
        x: "run" plots against the runs in order, and "value" against the output.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> uq.plot_uncertainty(uq.run_study("venkatesh").propagate["h"]).get_ylabel()
        'uncertainty of h [% of value]'
    """
    output = _output_of(result)
    if x not in ("run", "value"):
        raise InputError(f'x should be "run" or "value", not {x!r}')
    if not np.isfinite(output.u).any():
        raise AnalysisError(f"the uncertainty of {output.name} is not known in any run")
    return draw_on(ax, lambda ax: uncertainty(ax, output, x == "value"), _notation(output))


def plot_outputs(x: Output, y: Output, *, log: bool = False, ax: Axes | None = None) -> Axes:
    """One output against another, with bars of ±U on both axes.

    Args:
        x: The output along the bottom.
        y: Another output of that experiment, with the same runs.
        log: Whether the axes are logarithmic, where their values are positive.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> result = uq.propagate(uq.load_dataset("venkatesh/runs"), ["G", "h"])
        >>> uq.plot_outputs(result["G"], result["h"], log=True).get_yscale()
        'log'
    """
    x, y = paired([_output_of(x), _output_of(y)])
    return draw_on(ax, lambda ax: against(ax, x, y, Plot(x.name, log, "", None)), _notation(y, x))


def _notation(*outputs: Output) -> Notation:
    return notation_of([statement for x in outputs if (statement := unwrap(x).statement)], {})


def _output_of(result: Plottable) -> Output:
    if isinstance(result, ResultsBySection):
        result = getattr(result, PROPAGATE.section)
    if isinstance(result, Propagation):
        if not result:
            raise InputError("this result has no propagated output")
        if len(result) > 1:
            raise InputError(
                f"say which output, as in result[{next(iter(result))!r}]; there are {listing(list(result))}"
            )
        (result,) = result.values()
    if not isinstance(result, Output):
        raise InputError(
            f"expected a result of uq.propagate or one of its outputs, not {type(result).__name__}"
        )
    return result
