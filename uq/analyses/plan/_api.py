"""Plans from Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from uq.analyses.common._call import Data, Where, call
from uq.analyses.plan._analysis import PLAN
from uq.analyses.plan._result import Plan
from uq.propagation._model import RunId


def plan(
    data: Data,
    target: str,
    goal: str | float | None = None,
    *,
    where: Where | None = None,
    show: RunId = None,
    group: Mapping[str, object] | None = None,
    ranges: Mapping[str, Sequence[float]] | None = None,
    runs: int | None = None,
    sweep: int | None = None,
    assume: Mapping[str, float] | None = None,
    scatter: float | None = None,
    response: str | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Plan:
    """What better instruments or further runs would do for the uncertainty of an output or a constant.

    Args:
        data: An `Experiment`. For a constant, its `analyses` must hold the fit or Wilson plot.
        target: An output, or a constant such as "fit.h.n" or "wilson.tube.vapor.C".
        goal: The U wanted: a percentage of the value, or an amount.
        where: The runs of an output to consider, as `{"tube": 1}` or `"G > 4e4"`.
        show: The run that the advice is about; by default the one with the median relative U.
        group: The groups of a constant to consider, as `{"tube": 1}`.
        ranges: What the rig can do, as `{"V": (1, 30)}` in each variable's own unit; by default what it has done.
        runs: How many further runs to suggest; by default 4.
        sweep: Before there are data, how many values of each range to take in place of the table's rows.
        assume: Before there are data, the value of each free constant, or of the output.
        scatter: The scatter to assume beyond the declared errors, as the fit would report it.
        response: The reading that follows the conditions, such as an outlet temperature.
        ignore: The codes of warnings and notes to silence.

    Returns:
        A `Plan`.

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: The target has no value or no uncertainty.

    Example:
        >>> import uq
        >>> cooler = uq.Experiment(
        ...     inputs={"T_in": "20 degC", "T_out": "24 degC"},
        ...     errors={"probes": {"on": ["T_in", "T_out"], "kind": "systematic", "u": "0.1 K"}},
        ...     equations={"rise": "T_out - T_in"},
        ... )
        >>> uq.plan(cooler, "rise", "3 %").advice[2]
        'For 3.0 %, only one change would do alone: probes from 0.1 K to 0.043 K.'
    """
    return call(
        PLAN, data,
        target=target, goal=goal, where=where, show=show, group=group, ranges=ranges, runs=runs, sweep=sweep,
        assume=assume, scatter=scatter, response=response, ignore=ignore
    )  # fmt: skip
