"""What an analysis asks of its experiment. It is noted as the analysis is prepared."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from uq.propagation._model import Quantity


class Subject(NamedTuple):
    """The measured quantity of a fit, a Wilson plot, a comparison or a calibration."""

    y: str
    variables: tuple[str, ...]  # the `by` columns first
    rows: np.ndarray
    reduction: Any  # the analysis's own, which defines those that are formulas


@dataclass
class Use:
    quantities: dict[str, Quantity] = field(default_factory=dict)  # all that it needs, directly or not
    outputs: list[str] = field(default_factory=list)  # those whose values and uncertainties it gives
    subjects: list[Subject] = field(default_factory=list)

    @staticmethod
    def of_all(uses: Iterable[Use]) -> Use:
        whole = Use()
        for use in uses:
            whole.quantities |= use.quantities
            whole.outputs += use.outputs
            whole.subjects += use.subjects
        return whole
