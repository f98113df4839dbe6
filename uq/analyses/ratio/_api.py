"""Ratios from Python."""

from __future__ import annotations

from collections.abc import Sequence

from uq.analyses.fit._result import Fit, GroupFit
from uq.analyses.ratio._ratio import ratio_of
from uq.analyses.ratio._result import Ratio
from uq.exceptions import InputError
from uq.regression._conditions import Conditions

Curves = Fit | GroupFit | Sequence[Fit | GroupFit]


def ratio(of: Curves, to: Curves, at: Conditions = None) -> Ratio:
    """One fitted curve over another. The systematic errors that they share cancel.

    Args:
        of: The numerator: a fit of one group, a group of a fit, or a list of them, which is their product.
        to: The denominator, likewise. The curves must have the same x, in the same unit.
        at: The conditions, as `{"G": [4e4, 6e4]}`. By default the middle of the range that all the curves
            cover and, if only one x varies, its ends.

    Returns:
        A `Ratio`, with an interval at each condition.

    Raises:
        InputError: An argument or the data cannot be used.
        AnalysisError: A curve has no result, or is not positive at these conditions.

    Example:
        >>> import uq
        >>> runs = uq.load_dataset("venkatesh/runs")
        >>> fit = uq.fit(runs, "h", "G", by="tube", where={"pressure": 1.67})
        >>> uq.ratio(fit.group(tube=2), fit.group(tube=1), at={"G": 5e4})
        h(tube 2) / h(tube 1)
        G 50000: 1.525 ± 0.029 (1.497 to 1.554)
    """

    def groups(curves: Curves) -> list[GroupFit]:
        found = [curves] if isinstance(curves, Fit | GroupFit) else list(curves)
        if not found or not all(isinstance(x, Fit | GroupFit) for x in found):
            raise InputError("a ratio takes results of uq.fit, or their groups")
        return [x.group() if isinstance(x, Fit) else x for x in found]

    return ratio_of(groups(of), groups(to), at)
