"""The keys of [plan.NAME]."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field

from uq.experiment._keys import NoticeSpec
from uq.experiment._spec import Amount, Count, Finite, Pair


class PlanSpec(NoticeSpec):
    title: str = ""
    target: str
    goal: Amount | None = None
    where: Any = None  # for an output
    show: Any = None
    group: dict[str, Any] = {}  # for a constant
    ranges: dict[str, Pair] = {}
    runs: Annotated[Count, Field(le=50)] = 4
    # Before there are data
    sweep: Annotated[Count, Field(ge=2, le=1000)] | None = None
    assume: dict[str, Finite] = {}
    scatter: Annotated[Finite, Field(ge=0)] | None = None
    response: str | None = None
