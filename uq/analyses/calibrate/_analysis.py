"""[calibrate.NAME]: from its keys to its posteriors, and how they are presented."""

from __future__ import annotations

from collections.abc import Iterator

from uq._wrapper import unwrap
from uq.analyses.calibrate._calibrate import CalibrationSettings, calibrate_groups
from uq.analyses.calibrate._figures import calibration_figures, parity
from uq.analyses.calibrate._keys import CalibrateSpec, make_priors
from uq.analyses.calibrate._posterior import OFFSET_SCATTER, SCATTER, as_file, fitted_curve, summarise
from uq.analyses.calibrate._result import Calibration, GroupCalibration
from uq.analyses.calibrate._sampler import EFFECTIVE_SIZE, ENSEMBLES, R_HAT
from uq.analyses.calibrate._tables import calibration_tables
from uq.analyses.common._analysis import Context, GroupedAnalysis, Task
from uq.analyses.common._curve_analysis import (
    check_predict,
    curve_equation,
    prepare_curve,
    with_centres,
    with_predictions,
)
from uq.analyses.common._estimation import Estimation, labels_of, likelihood_sentence
from uq.analyses.common._figures import keyed_name
from uq.analyses.common._grouped import solution_of, successful
from uq.analyses.common._keys import EstimatedSpec
from uq.analyses.common._omitted import OtherReadings
from uq.analyses.common._reference import with_reference
from uq.analyses.common._residuals import widening_sentences
from uq.display import _cells as cells
from uq.display._figure import ReportFigure
from uq.display._table import Equation, TableContent
from uq.exceptions import InputError
from uq.experiment._rig import Rig
from uq.regression._parameter import Parameter


class CalibrateAnalysis(GroupedAnalysis[CalibrateSpec, Calibration]):
    section, heading, function = "calibrate", "Calibration", "uq.calibrate"
    keys, result, group = CalibrateSpec, Calibration, GroupCalibration
    plots = {"parity": parity}
    folder = "posteriors"
    main_figure = "-parity$"
    packages = ("emcee", "arviz-stats", "statsmodels")

    def prepare(self, keys: CalibrateSpec, rig: Rig) -> Task[Calibration]:
        curve, model, groups = prepare_curve(rig, keys, {})
        if taken := {SCATTER, OFFSET_SCATTER} & set(curve.start):
            raise InputError(f"a constant cannot be named {taken.pop()}")
        if curve.assumed:
            raise InputError(
                "fixed: to count a constant's error in a calibration, free it and give it a prior"
            )
        if keys.likelihood == "full" and not any(x.systematic for x in model.only(curve.quantities).sources):
            raise InputError('likelihood = "full" needs systematic errors')
        check_predict(keys, curve, model, groups)
        alike = {key: getattr(keys, key) for key in ("offsets", "order", "serial", "likelihood")}
        own = model.only(curve.quantities)
        settings = CalibrationSettings(
            curve,
            make_priors(keys.priors, curve.free),
            published=bool(keys.correlation),
            offsets=labels_of(rig.reduction, model, "offsets", keys.offsets),
            holdout=labels_of(rig.reduction, model, "holdout", keys.holdout),
            seed=keys.seed,
            max_steps=keys.max_steps,
            coverage=rig.spec.coverage,
            within=keys.within,
            estimation=Estimation.of(
                rig, EstimatedSpec(method="weighted", **alike), own, False, [keys.y, *keys.x]
            ),
        )

        def work(context: Context) -> Calibration:
            others = OtherReadings(rig, curve.y, curve.quantities, own, len(groups))
            result = calibrate_groups(model, settings, groups, others, context.executor, context.progress)
            result = with_centres(result, curve, lambda group: solution_of(group).xs, _curve_at)
            result = with_predictions(result, keys, lambda group: fitted_curve(group.posterior))
            return with_reference(result, keys.reference, rig.folder)

        return work

    def failure(self, group: GroupCalibration) -> str | None:
        return group.error or (None if group.converged else "the sampler did not converge")

    def seeds(self, key: str, study: str, result: Calibration) -> dict[str, int]:
        return {key: result.seed}

    def tables(self, stem: str, title: str, result: Calibration) -> Iterator[TableContent]:
        return calibration_tables(stem, title, result)

    def figures(self, stem: str, title: str, result: Calibration) -> Iterator[ReportFigure]:
        if groups := successful(result):
            yield from calibration_figures(stem, title, groups)

    def equations(self, result: Calibration) -> list[Equation]:
        return [curve_equation(unwrap(result).curve, result)]

    def symbols(self, result: Calibration) -> dict[str, str]:
        return super().symbols(result) | {SCATTER: "scatter", OFFSET_SCATTER: "offsets' scatter"}

    def files(self, name: str, result: Calibration) -> list[tuple[str, bytes]]:
        return [(keyed_name(name, x, len(result)), as_file(x.posterior)) for x in successful(result)]

    def methods(self, result: Calibration) -> Iterator[str]:
        yield (
            "Constants were recalibrated by Bayesian inference, with the priors in the tables. Residuals are taken "
            "as normal, with any declared errors and a fitted scatter; systematic errors are shared across runs."
        )
        yield likelihood_sentence(unwrap(result).is_full)
        yield from widening_sentences(x for group in successful(result) for x in solution_of(group).patterns)
        if any(group.offsets for group in result):
            yield "Where a table lists offsets, related runs share one, so that they do not count as independent."
        yield (
            f"The posterior was sampled with emcee (Foreman-Mackey et al. 2013), in {ENSEMBLES} separate ensembles, "
            "and counts as converged once "
            f"R-hat is below {R_HAT} and the bulk and tail effective sizes exceed {EFFECTIVE_SIZE:,}. Values are "
            f"posterior medians with equal-tailed {cells.level(result.coverage)} credible intervals."
        )
        if any(group.held_out for group in result):
            yield "Held-out runs are predicted from the posterior mode of the other runs."


CALIBRATE = CalibrateAnalysis()


def _curve_at(group: GroupCalibration, xs: list[float]) -> Parameter:
    posterior = group.posterior
    return summarise(unwrap(posterior).curve.at(xs)(posterior.draws).ravel(), posterior.coverage)
