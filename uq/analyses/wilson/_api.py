"""Wilson plots from Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from uq._parallel import Progress
from uq.analyses.common._analysis import Context
from uq.analyses.common._call import Data, OneOrMore, Where, call
from uq.analyses.common._choosing import Plottable, groups_of, notation_for
from uq.analyses.wilson._analysis import WILSON
from uq.analyses.wilson._figures import line_and_runs
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.display._axes import draw_on
from uq.propagation._model import RunId
from uq.regression._estimate import Likelihood, Method

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def wilson_plot(
    data: Data,
    overall: str,
    sides: Mapping[str, Mapping[str, object]],
    *,
    wall: str | float | Mapping[str, object] | None = None,
    heat_flux: str | None = None,
    constant: bool = False,
    method: Method | None = None,
    scatter: bool = True,
    offsets: str | None = None,
    order: str | None = None,
    serial: bool | None = None,
    likelihood: Likelihood = "projected",
    by: OneOrMore | None = None,
    where: Where | None = None,
    exclude: Sequence[RunId] | None = None,
    reference: Mapping[str, object] | None = None,
    monte_carlo: int | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
    ignore: str | Sequence[str] | None = None,
) -> WilsonPlot:
    """Split an overall coefficient into its sides: 1/overall = wall + Σ area_ratio/(C factor shape^exponent).

    Args:
        data: An `Experiment`; or, with no errors or equations to state, a DataFrame or a file's path.
        overall: U or UA: a column, input, equation or formula.
        sides: Each side's keys by its name: `shape`, `exponent` (a number or "fit"), `factor`, `area_ratio`
            or `area`, a known `C`, `unit`, `temperature` and `role`; or a ready `form` such as "nusselt".
            A side with no keys has the same h in every run. The manual's page on Wilson plots lists them all.
        wall: A known resistance, on the same area as `overall`.
        heat_flux: On that area, or the heat rate if `overall` is UA. Needed for wall temperatures.
        constant: Whether to fit a constant resistance too.
        method: "weighted" by the declared errors, the default where there are any; "ols"; or "robust".
        scatter: Whether "weighted" also estimates scatter beyond the declared errors.
        offsets: A column, such as the day or the set-up. Runs that agree in it share an unknown offset.
        order: A column that gives the order in which the runs were taken; by default that of the rows.
        serial: Whether the rows are successive samples, which may share errors; by default, if they are a log's.
        likelihood: "projected" carries systematic errors as stated; "full" lets the runs correct them.
        by: Columns; each group of their values is analysed apart, and one that fails spares the others.
        where: The runs to use, as `{"tube": 1}` or `"G > 4e4"`.
        exclude: The ids of runs to leave out.
        reference: Printed values to show alongside, as `{"values": {"vapor.C": 6793}}` or a table's file.
        monte_carlo: How many repeats of the campaign to simulate, to see how often each interval holds.
        seed: Of that simulation.
        executor: Any `concurrent.futures` executor. The result does not depend on the number of workers.
        progress: Called with what is being done and the fraction that is finished.
        ignore: The codes of warnings and notes to silence.

    Returns:
        A `WilsonPlot`, whose parameters are named like "water.C" and "water.exponent".

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: No group could be fitted.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("domingo/sample")
        >>> plot = uq.wilson_plot(runs, "U", {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}})
        >>> plot.parameters["vapor.C"]
        6800 (4900 to 10900)
    """
    return call(
        WILSON, data, Context(executor, progress),
        overall=overall, sides=sides, wall=wall, heat_flux=heat_flux, constant=constant,
        method=method, scatter=scatter, by=by, where=where, exclude=exclude, reference=reference,
        offsets=offsets, order=order, serial=serial, likelihood=likelihood,
        monte_carlo=monte_carlo, seed=seed, ignore=ignore
    )  # fmt: skip


def plot_wilson(result: Plottable, *, ax: Axes | None = None) -> Axes:
    """Runs with error bars, the line and its band, and the extrapolation to the intercept.

    Args:
        result: A Wilson plot, one of its groups, or a study that has only one.
        ax: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("domingo/sample")
        >>> plot = uq.wilson_plot(runs, "U", {"water": {"shape": "V", "exponent": 0.8}, "vapor": {}})
        >>> float(uq.plot_wilson(plot).get_xlim()[0])  # the intercept is in view
        0.0
    """
    groups = groups_of(result, (GroupWilson,), "uq.wilson_plot")
    return draw_on(ax, lambda ax: line_and_runs(ax, groups), notation_for(groups[0]))
