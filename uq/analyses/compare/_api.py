"""Comparisons with correlations from Python."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from uq.analyses.common._call import Data, OneOrMore, Where, call
from uq.analyses.compare._analysis import COMPARE
from uq.analyses.compare._result import Comparison
from uq.propagation._model import RunId


def compare(
    data: Data,
    y: str,
    correlations: OneOrMore | Mapping[str, str],
    *,
    inputs: Mapping[str, object] | None = None,
    by: OneOrMore | None = None,
    where: Where | None = None,
    exclude: Sequence[RunId] | None = None,
    within: Sequence[float] | None = None,
    reference: Mapping[str, object] | None = None,
    ignore: str | Sequence[str] | None = None,
) -> Comparison:
    """Score correlations, with their published constants, against the measured y.

    Args:
        data: An `Experiment`; or, with no errors or equations to state, a DataFrame or a file's path.
        y: A column, input, equation or formula.
        correlations: Names from `uq correlations list` or of the experiment's own; or formulas by label.
        inputs: A name, formula or value for each of their inputs that is not named alike.
        by: Columns; each group of their values is analysed apart, and one that fails spares the others.
        where: The runs to use, as `{"tube": 1}` or `"G > 4e4"`.
        exclude: The ids of runs to leave out.
        within: The bands in which runs are counted, in percent; by default 30.
        reference: Each correlation's printed share within the last band, to show alongside.
        ignore: The codes of warnings and notes to silence.

    Returns:
        A `Comparison`. Deviations are (predicted − measured)/measured, as fractions.

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: No correlation has a value in any run.

    Example:
        >>> import pandas as pd
        >>> import uq
        >>> runs = pd.DataFrame({"Re": [1e4, 2e4, 3e4, 5e4, 7e4, 1e5], "Pr": 5.0})
        >>> runs["Nu"] = [75, 134, 181, 279, 356, 483]
        >>> round(uq.compare(runs, "Nu", "dittus_boelter").statistics["mean_deviation"], 2)
        -0.09
    """
    return call(
        COMPARE, data,
        y=y, correlations=correlations, inputs=inputs, by=by, where=where, exclude=exclude,
        within=within, reference=reference, ignore=ignore
    )  # fmt: skip
