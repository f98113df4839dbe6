"""The keys of [propagate]."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator

from uq.experiment._keys import NoticeSpec, Selection
from uq.experiment._spec import Count, Finite, Formula, Names, Spec, listed, short_for


class PrintedSpec(Spec):
    value: Formula | None = None
    u: Formula | None = None
    U: Formula | None = None
    u_percent: Formula | None = None
    U_percent: Formula | None = None


class PlotSpec(Spec):
    x: str
    y: str
    by: str | None = None
    log: bool = False


class PropagateSpec(Selection, NoticeSpec):
    outputs: Names = []
    monte_carlo: Count | None = None
    seed: Count = 0
    show: object = None
    budgets: Names | None = None
    reference: dict[str, Annotated[PrintedSpec, short_for("value")]] = {}
    expect: dict[str, Finite] = {}
    correlations: Names = []
    plots: Annotated[list[PlotSpec], BeforeValidator(listed)] = []
