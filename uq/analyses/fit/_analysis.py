"""[fit.NAME]: from its keys to its curves, and how they are presented."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Context, GroupedAnalysis, Task
from uq.analyses.common._curve_analysis import curve_equation, with_centres, with_predictions
from uq.analyses.common._figures import overview
from uq.analyses.common._grouped import simulations, solution_of, successful
from uq.analyses.common._omitted import OtherReadings
from uq.analyses.common._reference import with_reference
from uq.analyses.common._simulate import with_simulations
from uq.analyses.common._supply import Rows
from uq.analyses.common._tables import STATISTICS
from uq.analyses.fit._campaign import FitCampaign
from uq.analyses.fit._comparison import comparisons
from uq.analyses.fit._figures import fit_figures, parity, residuals
from uq.analyses.fit._keys import FitSpec
from uq.analyses.fit._result import Fit, GroupFit
from uq.analyses.fit._supply import circular, supplied
from uq.analyses.fit._tables import fit_tables
from uq.display._figure import ReportFigure
from uq.display._table import Equation, TableContent
from uq.exceptions import AnalysisError, InputError, located, unknown
from uq.experiment._rig import Rig
from uq.experiment.functions._supplied import Supplied
from uq.notices._notice import notice
from uq.regression._parameter import Parameter


class FitAnalysis(GroupedAnalysis[FitSpec, Fit]):
    section, heading, function = "fit", "Fit", "uq.fit"
    keys, result, group = FitSpec, Fit, GroupFit
    plots = {"residuals": residuals, "parity": parity}
    packages = ("statsmodels",)
    main_figure = "-(constants|curve)$"

    def prepare(self, keys: FitSpec, rig: Rig) -> Task[Fit]:
        campaign = FitCampaign.of(keys, rig)
        for name in keys.columns or ():
            if name not in (known := [*STATISTICS, *(f"within_{x:g}" for x in keys.within), "t", "p_value"]):
                with located("columns"):
                    raise unknown("statistic", name, known)
        for name in keys.shared or ():
            if name not in campaign.curve.free:
                with located("shared"):
                    raise unknown("free constant", name, campaign.curve.free)

        def work(context: Context) -> Fit:
            curve, groups = campaign.curve, campaign.groups
            others = OtherReadings(rig, curve.y, curve.quantities, campaign.model, len(groups))
            fit = with_simulations(campaign.analyse(groups, others), campaign, keys, context)
            fit = with_centres(fit, campaign.curve, _xs_of, _curve_at)
            fit = with_predictions(fit, keys, lambda group: solution_of(group).fitted_curve)
            fit = with_reference(fit, keys.reference, rig.folder)
            fit = replace(fit, warnings=(*fit.warnings, *circular(campaign.curve, campaign.model)))
            fit = replace(fit, _internal=replace(unwrap(fit), columns=keys.columns))
            return _with_shared_tests(fit, keys.shared)

        return work

    def supply(self, name: str, keys: FitSpec, rig: Rig) -> Supplied:
        fit = self.prepare(keys.model_copy(update={"monte_carlo": 0}), rig)(Context())
        return supplied(fit, Rows.of(name, rig.reduction, keys, fit), FitCampaign.of(keys, rig).model)

    def attributes(self, results: Sequence[tuple[str, Fit]], coverage: float) -> dict[str, object]:
        shared = {name: unwrap(fit).shared for name, fit in results if unwrap(fit).shared}
        tables: dict[str, int] = {}
        numbered = []
        for name, fit in results:
            table = next((solution_of(group).table for group in successful(fit)), "")
            details = replace(unwrap(fit), table=tables.setdefault(table, len(tables)))
            numbered.append((name, replace(fit, _internal=details)))
        return super().attributes(numbered, coverage) | {"shared": shared}

    def joint_tables(self, results: Mapping[str, Fit]) -> Iterator[TableContent]:
        return comparisons(results)

    def tables(self, stem: str, title: str, result: Fit) -> Iterator[TableContent]:
        return fit_tables(stem, title, result)

    def figures(self, stem: str, title: str, result: Fit) -> Iterator[ReportFigure]:
        if groups := successful(result):
            yield from overview(stem, title, groups, result.coverage)
            yield from fit_figures(stem, title, groups)

    def equations(self, result: Fit) -> list[Equation]:
        return [curve_equation(unwrap(result).curve, result)]

    def methods(self, result: Fit) -> Iterator[str]:
        yield from unwrap(result).estimation.sentences(
            [solution_of(group).estimate for group in successful(result)], bool(simulations(result))
        )
        if unwrap(result).curve.relative:
            yield "A fit with relative residuals is made in the logarithm of y, and predicts the median."
        yield (
            "A confidence band holds the curve, and a prediction band one new run. A band for true values counts the "
            "systematic errors; one for the same instruments does not."
        )
        if unwrap(result).shared:
            yield "Whether groups share a constant was tested by Welch's method."


FIT = FitAnalysis()


def _xs_of(group: GroupFit) -> dict[str, np.ndarray]:
    solved = solution_of(group)
    return dict(zip(solved.curve.xs, solved.xs, strict=True))


def _curve_at(group: GroupFit, xs: list[float]) -> Parameter:
    solved = solution_of(group)
    return Parameter.of(solved.curve.evaluate(solved.constants, xs), solved.coverage, logarithmic=True)


def _with_shared_tests(fit: Fit, asked: Sequence[str] | None) -> Fit:
    """By default, of a power law's exponents. Only a test that was asked for warns if it cannot be made."""
    curve = unwrap(fit).curve
    exponents = [name for name in curve.free if curve.form == "power" and name != "C"]
    try:
        tests = tuple(fit.shared(name) for name in (exponents if asked is None else asked))
    except (AnalysisError, InputError) as error:
        said = notice("shared-not-tested", "{cause}. Check the groups, or remove shared", cause=str(error))
        return replace(fit, warnings=(*fit.warnings, said)) if asked else fit
    return replace(fit, _internal=replace(unwrap(fit), shared=tests))
