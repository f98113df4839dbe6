"""Calibrations and saved posteriors from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from uq._parallel import Progress
from uq._wrapper import unwrap
from uq.analyses.calibrate._analysis import CALIBRATE
from uq.analyses.calibrate._figures import corner, trace
from uq.analyses.calibrate._posterior import Posterior, from_record
from uq.analyses.calibrate._result import Calibration, GroupCalibration
from uq.analyses.common._analysis import Context
from uq.analyses.common._call import Data, OneOrMore, Where, call
from uq.analyses.common._choosing import Plottable, groups_of, notation_for, only
from uq.analyses.common._grouped import solution_of
from uq.data._text import read_json
from uq.display._axes import axes_grid, new_axes
from uq.display._drawing import legend
from uq.display._lettering import write
from uq.display._notation import in_notation
from uq.exceptions import located
from uq.experiment._assemble import assemble
from uq.experiment._keys import ModelSpec
from uq.experiment._spec import validate
from uq.propagation._model import RunId
from uq.regression._estimate import Likelihood


def calibrate(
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
    fixed: Mapping[str, float] | None = None,
    residual: Literal["relative", "absolute"] | None = None,
    priors: Mapping[str, object] | Literal["flat"] | None = None,
    offsets: str | None = None,
    order: str | None = None,
    serial: bool | None = None,
    holdout: str | None = None,
    likelihood: Likelihood = "projected",
    by: OneOrMore | None = None,
    where: Where | None = None,
    exclude: Sequence[RunId] | None = None,
    within: Sequence[float] | None = None,
    reference: Mapping[str, object] | None = None,
    seed: int = 0,
    max_steps: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Calibration:
    """The posterior of a model's constants, for each group of runs.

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
        fixed: Constants to hold at these values.
        residual: "relative" works on ln y, the default for power laws and correlations; "absolute" on y.
        priors: For each constant `{"normal": [mean, sd]}`, `{"lognormal": [median, sd of ln]}`,
            `{"uniform": [low, high]}` or "flat"; or "flat" for all. The defaults are weak, and are printed.
        offsets: A column, such as the tube. Each of its values gets its own unknown offset.
        order: A column that gives the order in which the runs were taken; by default that of the rows.
        serial: Whether the rows are successive samples, which may share errors; by default, if they are a log's.
        holdout: The column whose groups are held out in turn; by default `offsets`, or else single runs.
        likelihood: "projected" carries systematic errors as stated; "full" lets the runs correct them.
        by: Columns; each group of their values is analysed apart, and one that fails spares the others.
        where: The runs to use, as `{"tube": 1}` or `"G > 4e4"`.
        exclude: The ids of runs to leave out.
        within: The bands in which runs are counted, in percent; by default 10, 20 and 30.
        reference: Printed values to show alongside, as `{"values": {"C": 0.023}}` or a table's file.
        seed: Reproduces a run exactly.
        max_steps: The most steps that each walker takes; by default 10,000.
        executor: Any `concurrent.futures` executor. The result does not depend on the number of workers.
        progress: Called with what is being done and the fraction that is finished.
        ignore: The codes of warnings and notes to silence.

    Returns:
        A `Calibration`. Check its `converged`.

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: No group has a posterior.

    Example:
        >>> import pandas as pd
        >>> import uq
        >>> runs = pd.DataFrame({"Re": [1e4, 2e4, 3e4, 5e4, 7e4, 1e5], "Pr": 5.0})
        >>> runs["Nu"] = [75, 134, 181, 279, 356, 483]
        >>> calibration = uq.calibrate(runs, "Nu", correlation="dittus_boelter")
        >>> calibration.converged, round(calibration.parameters["C"].value, 3)
        (True, 0.025)
    """
    return call(
        CALIBRATE, data, Context(executor, progress),
        y=y, x=x, model=model, degree=degree, correlation=correlation, inputs=inputs, free=free,
        start=start, fixed=fixed, residual=residual, priors=priors, offsets=offsets,
        order=order, serial=serial,
        holdout=holdout, by=by, where=where, exclude=exclude, within=within, reference=reference,
        seed=seed, max_steps=max_steps, likelihood=likelihood, ignore=ignore
    )  # fmt: skip


def load_posterior(
    path: str | os.PathLike[str], *, correlations: Mapping[str, object] | None = None
) -> Posterior:
    """Open a saved posterior, of this release or any earlier one.

    Args:
        path: A file from `Posterior.save`, or from a report's folder `posteriors`.
        correlations: Those that were Python functions, as `Experiment` takes them. They are not stored.

    Returns:
        A `Posterior`, which predicts without the data.

    Raises:
        InputError: The file is no posterior, is damaged, or calls a function that is not given.

    Example:
        >>> import pandas as pd
        >>> import uq
        >>> runs = pd.DataFrame({"Re": [1e4, 2e4, 3e4, 5e4, 7e4, 1e5], "Pr": 5.0})
        >>> runs["Nu"] = [75, 134, 181, 279, 356, 483]
        >>> calibration = uq.calibrate(runs, "Nu", correlation="dittus_boelter")
        >>> calibration.save("posterior.json")
        >>> round(uq.load_posterior("posterior.json").predict(Re=4e4)["value"].item(), -1)
        230.0
    """
    record = read_json(Path(path))
    functions = assemble(
        validate(ModelSpec, {"correlations": correlations}), None, Path()
    ).reduction.library.functions
    with located(os.fspath(path)):
        return from_record(record, functions)


def plot_corner(result: Plottable, *, axes: ArrayLike | None = None) -> np.ndarray:
    """Marginals and pairs of a calibration or a posterior, on n by n axes; n is len(posterior.draws).

    Args:
        result: A posterior; or a calibration of one group, such a group, or a study that has only one.
        axes: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes, as an array.

    Example:
        >>> import pandas as pd
        >>> import uq
        >>> runs = pd.DataFrame({"Re": [1e4, 2e4, 3e4, 5e4, 7e4, 1e5], "Pr": 5.0})
        >>> runs["Nu"] = [75, 134, 181, 279, 356, 483]
        >>> calibration = uq.calibrate(runs, "Nu", correlation="dittus_boelter")
        >>> uq.plot_corner(calibration).shape  # C and the scatter
        (2, 2)
    """
    notation = None
    if not isinstance(result, Posterior):
        group = only(groups_of(result, (GroupCalibration,), "uq.calibrate"))
        result, notation = group.posterior, notation_for(group)
    count = len(result.draws)
    grid = new_axes(count, count, (1 + 1.6 * count,) * 2) if axes is None else axes_grid(axes, (count, count))
    with in_notation(notation):
        key = corner(grid, result)
        if axes is None:
            legend(grid[0, 0].figure, key, loc="upper right")
            write(
                grid[0, 0].figure.supxlabel("", fontsize="small"), unwrap(result).curve.units_note, 20 * count
            )
    return grid


def plot_trace(result: Plottable, *, axes: ArrayLike | None = None) -> np.ndarray:
    """The path of one walker of each ensemble, on n axes; n is len(result.posterior.draws).

    Args:
        result: A calibration of one group, such a group, or a study that has only one.
        axes: The Matplotlib axes to draw on; by default those of a new pyplot figure.

    Returns:
        The axes, as an array.

    Example:
        >>> import pandas as pd
        >>> import uq
        >>> runs = pd.DataFrame({"Re": [1e4, 2e4, 3e4, 5e4, 7e4, 1e5], "Pr": 5.0})
        >>> runs["Nu"] = [75, 134, 181, 279, 356, 483]
        >>> calibration = uq.calibrate(runs, "Nu", correlation="dittus_boelter")
        >>> uq.plot_trace(calibration).shape
        (2,)
    """
    group = only(groups_of(result, (GroupCalibration,), "uq.calibrate"))
    count = len(solution_of(group).trace)
    column = new_axes(count, 1, (6.4, 1 + 1.2 * count))[:, 0] if axes is None else axes_grid(axes, (count,))
    with in_notation(notation_for(group)):
        key = trace(column, group)
        if axes is None:
            legend(column[0].figure, key, loc="outside upper center", ncols=4)
            write(
                column[0].figure.supxlabel("", fontsize="small"), unwrap(group.posterior).curve.units_note, 80
            )
    return column
