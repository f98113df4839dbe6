"""[plan.NAME]: from its keys to its advice, and how that is presented."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Analysis, Context, Task
from uq.analyses.plan._figures import plan_figure
from uq.analyses.plan._keys import PlanSpec
from uq.analyses.plan._plan import make_plan
from uq.analyses.plan._result import Plan
from uq.analyses.plan._sizing import goal_of
from uq.analyses.plan._tables import plan_tables
from uq.analyses.plan._targets import target_of
from uq.display._figure import ReportFigure
from uq.display._table import TableContent
from uq.experiment._rig import Rig


class PlanAnalysis(Analysis[PlanSpec, Plan]):
    section, heading = "plan", "Plan"
    keys, result = PlanSpec, Plan

    def prepare(self, keys: PlanSpec, rig: Rig) -> Task[Plan]:
        target = target_of(keys, rig)
        goal = goal_of(keys.goal, target)
        rig.reduction.use.subjects.clear()  # its runs may be only planned, and are no results

        def work(context: Context) -> Plan:
            with np.errstate(all="ignore"):
                return make_plan(target, goal, context.progress)

        return work

    def packages_in(self, result: Plan) -> tuple[str, ...]:
        return ("statsmodels",) if unwrap(result).is_fitted else ()

    def tables(self, stem: str, title: str, result: Plan) -> Iterator[TableContent]:
        return plan_tables(stem, title, result)

    def figures(self, stem: str, title: str, result: Plan) -> Iterator[ReportFigure]:
        if unwrap(result).errors:
            yield plan_figure(stem, title, result)

    def methods(self, result: Plan) -> Iterator[str]:
        yield "For a plan, the whole reduction was repeated with each error smaller."
        if "group" in unwrap(result).labels[0]:
            yield (
                "A constant's expanded uncertainty is half the width of its interval. It was predicted for runs "
                "that lie on the fitted law and have its scatter. "
                "Further runs were chosen one at a time, each to leave the least variance."
            )


PLAN = PlanAnalysis()
