"""[wilson.NAME]: from its keys to its sides' coefficients, and how they are presented."""

from __future__ import annotations

from collections.abc import Iterator

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context, GroupedAnalysis, Task
from uq.analyses.common._figures import overview
from uq.analyses.common._grouped import simulations, solution_of, successful
from uq.analyses.common._omitted import OtherReadings
from uq.analyses.common._reference import with_reference
from uq.analyses.common._simulate import with_simulations
from uq.analyses.common._supply import Rows
from uq.analyses.wilson._campaign import WilsonCampaign
from uq.analyses.wilson._figures import residuals, wilson_figures
from uq.analyses.wilson._keys import WilsonSpec
from uq.analyses.wilson._laws import law_equations, law_symbols
from uq.analyses.wilson._result import GroupWilson, WilsonPlot
from uq.analyses.wilson._supply import supplied
from uq.analyses.wilson._tables import wilson_tables
from uq.display._figure import ReportFigure
from uq.display._table import Equation, TableContent
from uq.experiment._levels import level_of
from uq.experiment._rig import Rig
from uq.experiment.functions._supplied import Supplied


class WilsonAnalysis(GroupedAnalysis[WilsonSpec, WilsonPlot]):
    section, heading, function = "wilson", "Wilson plot", "uq.wilson_plot"
    keys, result, group = WilsonSpec, WilsonPlot, GroupWilson
    plots = {"residuals": residuals}
    packages = ("statsmodels",)
    main_figure = "-(constants|plot)$"

    def prepare(self, keys: WilsonSpec, rig: Rig) -> Task[WilsonPlot]:
        campaign = WilsonCampaign.of(keys, rig)

        def work(context: Context) -> WilsonPlot:
            overall, groups = campaign.resistances.overall, campaign.groups
            others = OtherReadings(rig, overall, [overall], campaign.model, len(groups))
            result = with_simulations(campaign.analyse(groups, others), campaign, keys, context)
            return with_reference(result, keys.reference, rig.folder)

        return work

    def supply(self, name: str, keys: WilsonSpec, rig: Rig) -> Supplied:
        result, reduction = (
            self.prepare(keys.model_copy(update={"monte_carlo": 0}), rig)(Context()),
            rig.reduction.copy(),
        )
        level = level_of(reduction, reduction.number(keys.overall))
        return supplied(result, Rows.of(name, reduction, keys, result), level)

    def tables(self, stem: str, title: str, result: WilsonPlot) -> Iterator[TableContent]:
        return wilson_tables(stem, title, result)

    def figures(self, stem: str, title: str, result: WilsonPlot) -> Iterator[ReportFigure]:
        if groups := successful(result):
            yield from overview(stem, title, groups, result.coverage)
            yield from wilson_figures(stem, title, groups)

    def equations(self, result: WilsonPlot) -> list[Equation]:
        return law_equations(unwrap(result).resistances)

    def symbols(self, result: WilsonPlot) -> dict[str, str]:
        return law_symbols(unwrap(result).resistances)

    def methods(self, result: WilsonPlot) -> Iterator[str]:
        yield (
            "A Wilson plot fits the overall resistance as a sum of resistances. A side's C is the reciprocal of a "
            "fitted constant, so its interval is asymmetric and may have no upper end."
        )
        if unwrap(result).resistances.needs_wall:
            yield "Wall temperatures were iterated together with the constants."
        yield from unwrap(result).estimation.sentences(
            [solution_of(group).solution.estimate for group in successful(result)], bool(simulations(result))
        )


WILSON = WilsonAnalysis()
