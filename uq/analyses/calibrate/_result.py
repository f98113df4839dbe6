"""What a calibration returns."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq.analyses.calibrate._posterior import Posterior, fitted_curve
from uq.analyses.common._grouped import Grouped, GroupResult, group_record, solution_of
from uq.display._records import Record
from uq.regression._conditions import Conditions
from uq.regression._curve import Curve
from uq.regression._estimate import Pattern
from uq.regression._fitted import with_warnings
from uq.regression._parameter import Parameter


@dataclass(frozen=True)
class Sampled:
    posterior: Posterior
    trace: Mapping[str, np.ndarray]  # [ensemble, step] of one walker each
    patterns: tuple[Pattern, ...]  # in the residuals
    parity: Mapping[str, np.ndarray] = field(default_factory=dict)  # observed, before, after, held_out
    xs: Mapping[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroupCalibration(GroupResult[Sampled]):
    """One group's posterior. It has what every group has (`parameters`, `statistics`, `error`), and:

    Attributes:
        converged: Whether the sampler did.
        priors: Each constant's prior, in words.
        scatter: The posterior of "scatter" and of any "offset_scatter".
        offsets: The posterior of each offset.
        correlation: Between the constants; for a multiplier, of its logarithm.
        uninformed: The constants whose posterior is mostly the prior.
        deviation: The scores "before", "after" and "held_out".
        held_out: Each fold's groups and runs, and its scores before and after.
    """

    converged: bool = False
    priors: Mapping[str, str] = field(default_factory=dict)
    scatter: Mapping[str, Parameter] = field(default_factory=dict)
    offsets: Mapping[Hashable, Parameter] = field(default_factory=dict)
    correlation: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    uninformed: tuple[str, ...] = ()
    deviation: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    held_out: tuple[Record, ...] = ()

    @property
    def posterior(self) -> Posterior:
        return solution_of(self).posterior


@dataclass(frozen=True)
class CalibrationDetails:
    curve: Curve
    is_full: bool


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration(Grouped[GroupCalibration, CalibrationDetails]):
    """The result of `uq.calibrate`: a `GroupCalibration` for each group, in `groups`.

    With a single group, `parameters`, `posterior`, `predict` and `save` are that group's. Check `converged`.
    """

    seed: int

    def _record(self, group: GroupCalibration) -> Record:
        def brief(found: Iterable[tuple[Hashable, Parameter]]) -> dict[Hashable, Record]:
            return {key: {"value": p.value, "u": p.u, "interval": p.interval} for key, p in found}

        return group_record(group) | {
            "scatter": brief(group.scatter.items()),
            "offsets": brief(group.offsets.items()),
        }

    @property
    def converged(self) -> bool:
        return all(group.converged for group in self.groups)

    @property
    def posterior(self) -> Posterior:
        """Of the only group; with several, use `calibration.group(...).posterior`."""
        return self.group().posterior

    def predict(self, x: Conditions = None, /, **xs: ArrayLike) -> pd.DataFrame:
        return with_warnings(*fitted_curve(self.posterior).predict(x, xs))

    def save(self, path: str | os.PathLike[str]) -> None:
        self.posterior.save(path)
