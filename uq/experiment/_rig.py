"""An experiment, assembled: its runs, each instrument's errors stated once, and the equations."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from uq.experiment._keys import DataSpec, ModelSpec
from uq.experiment._reduction import Reduction
from uq.experiment._use import Use
from uq.notices._notice import (
    Notice,
    ignoring,
    merged,
    with_run_names,
)
from uq.propagation._ufloats import ErrorIdentity


@dataclass(frozen=True, eq=False)
class Rig:
    """What `uq.Experiment` wraps. An analysis adds its own quantities to a copy of `reduction`."""

    spec: ModelSpec
    data: DataSpec | None
    folder: Path  # that the spec's paths start from
    reduction: Reduction
    identity: ErrorIdentity
    checksums: Mapping[str, str | None]  # of the files read
    # The same experiment with errors, by name, so many times as large.
    with_sizes: Callable[[Mapping[str, float]], Rig] | None = None

    def for_analysis(self) -> Rig:
        """The same, with a blank record of what is used."""
        return replace(self, reduction=replace(self.reduction, use=Use()))

    @property
    def notices(self) -> list[Notice]:
        """Of the data and the equations. Those on a column are found only once an analysis has used it."""
        reduction = self.reduction
        of_runs = reduction.runs.warnings if reduction.runs else []
        return [*of_runs, *reduction.warnings, *reduction.library.remarks(), *reduction.notes]

    def for_reading(self, notices: Iterable[Notice], ignore: Sequence[str] = ()) -> list[Notice]:
        """One for each cause, with the runs named as the user knows them, and marked if they are to be ignored."""
        found = merged(ignoring(notices, [*self.spec.ignore, *ignore]))
        return with_run_names(found, self.reduction.runs.name_runs) if self.reduction.runs else found
