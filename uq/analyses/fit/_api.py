"""Fits from Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Literal

from uq._parallel import Progress
from uq.analyses.common._analysis import Context
from uq.analyses.common._call import Data, OneOrMore, Where, call
from uq.analyses.common._choosing import Plottable, groups_of, notation_for
from uq.analyses.fit._analysis import FIT
from uq.analyses.fit._figures import curve_and_runs
from uq.analyses.fit._result import Fit, GroupFit
from uq.display._axes import draw_on
from uq.propagation._model import RunId
from uq.regression._estimate import Likelihood, Method

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fit(
    data: Data,
    y: str,
    x: OneOrMore | None = None,
    *,
    model: str | None = None,
    degree: int | None = None,
    correlation: str | None = None,
    inputs: Mapping[str, object] | None = None,
    free: OneOrMore | None = None,
    start: Mapping[str, float] | None = None,
    fixed: Mapping[str, float | str] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    residual: Literal["relative", "absolute"] | None = None,
    method: Method | None = None,
    scatter: bool = True,
    offsets: str | None = None,
    order: str | None = None,
    serial: bool | None = None,
    likelihood: Likelihood = "projected",
    by: OneOrMore | None = None,
    where: Where | None = None,
    exclude: Sequence[RunId] | None = None,
    within: Sequence[float] | None = None,
    reference: Mapping[str, object] | None = None,
    columns: Sequence[str] | None = None,
    monte_carlo: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Fit:
    """Fit a curve to each group of runs, with intervals that carry the instruments' errors.

    Args:
        data: An `Experiment`; or, with no errors or equations to state, a DataFrame or a file's path.
        y: A column, input, equation or formula.
        x: The same, or a list of them.
        model: "power" (the default) for y = C x^n, "line", "polynomial", or a formula with `start`.
        degree: Of a polynomial.
        correlation: In place of `model`, a published correlation or one of the experiment's own.
        inputs: A name, formula or value for each of the correlation's inputs that is not named alike.
        free: The correlation's constants to find; by default its C.
        start: A formula's constants, with their starting values.
        fixed: Constants to hold: each at a number, or at an input whose errors then count.
        residual: "relative" works on ln y, the default for power laws and correlations; "absolute" on y.
        bounds: The least and greatest value of constants, as `{"n": (0, 1)}`.
        method: "weighted" by the declared errors, the default where there are any; "ols"; or "robust".
        scatter: Whether "weighted" also estimates scatter beyond the declared errors.
        offsets: A column, such as the day or the set-up. Runs that agree in it share an unknown offset.
        order: A column that gives the order in which the runs were taken; by default that of the rows.
        serial: Whether the rows are successive samples, which may share errors; by default, if they are a log's.
        likelihood: "projected" carries systematic errors as stated; "full" lets the runs correct them.
        by: Columns; each group of their values is analysed apart, and one that fails spares the others.
        where: The runs to use, as `{"tube": 1}` or `"G > 4e4"`.
        exclude: The ids of runs to leave out.
        within: The bands in which runs are counted, in percent; by default 10, 20 and 30.
        reference: Printed values to show alongside, as `{"values": {"n": 0.8}}` or a table's file.
        columns: The statistics that its tables show, as `["r_squared", "aicc", "p_value"]`; by default all.
        monte_carlo: How many repeats of the campaign to simulate, to see how often each interval holds.
        seed: Of that simulation.
        executor: Any `concurrent.futures` executor. The result does not depend on the number of workers.
        progress: Called with what is being done and the fraction that is finished.
        ignore: The codes of warnings and notes to silence.

    Returns:
        A `Fit`. Its constants are for x and y in their declared units.

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: No group could be fitted.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("venkatesh/runs")
        >>> fit = uq.fit(runs, "h", "G", by="tube", where={"pressure": 1.67})
        >>> fit.group(tube=1).parameters["n"]
        0.531 ± 0.094 (0.437 to 0.625)

    References:
        York et al., Am. J. Phys. 72 (2004) 367, for errors in both variables; Paule and Mandel,
        J. Res. Natl. Bur. Stand. 87 (1982) 377, for the extra scatter.
    """
    return call(
        FIT, data, Context(executor, progress),
        y=y, x=x, model=model, degree=degree, correlation=correlation, inputs=inputs, free=free,
        start=start, fixed=fixed, bounds=bounds, residual=residual, method=method, scatter=scatter,
        by=by, where=where, exclude=exclude, within=within, reference=reference,
        offsets=offsets, order=order, serial=serial, likelihood=likelihood,
        monte_carlo=monte_carlo, seed=seed,
        columns=columns, shared=[], ignore=ignore
    )  # fmt: skip


def plot_fit(result: Plottable, *, x: str | None = None, ax: Axes | None = None) -> Axes:
    """Runs, curve and bands along `x`, by default the first that varies. Other xs are held at their medians.

    Args:
        result: A fit, one of its groups, or a study that has only one fit.
        x: The variable to follow.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("venkatesh/runs")
        >>> fit = uq.fit(runs, "h", "G", by="tube", where={"pressure": 1.67})
        >>> uq.plot_fit(fit.group(tube=1)).get_xlabel()
        'G [lb/(h ft²)]'
    """
    groups = groups_of(result, (GroupFit,), "uq.fit")
    return draw_on(ax, lambda ax: curve_and_runs(ax, groups, x), notation_for(groups[0]))
