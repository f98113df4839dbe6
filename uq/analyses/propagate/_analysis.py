"""[propagate]: from its keys to its outputs, and how they are presented."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from uq._wrapper import unwrap
from uq.analyses.common._analysis import Analysis, Context, Task
from uq.analyses.common._summary import Summary
from uq.analyses.propagate._figures import asked_figures, output_figures
from uq.analyses.propagate._keys import PrintedSpec, PropagateSpec
from uq.analyses.propagate._paper import paper_tables
from uq.analyses.propagate._propagate import propagate_model
from uq.analyses.propagate._result import Output, Plot, Propagation, entry_name, unpaired
from uq.analyses.propagate._shown import in_shown_units, summary_of
from uq.analyses.propagate._tables import propagation_tables
from uq.display import _cells as cells
from uq.display._figure import ReportFigure
from uq.display._table import TableContent
from uq.exceptions import InputError, located, unknown
from uq.experiment._exact import taken_as_exact
from uq.experiment._levels import level_of, model_by_level, once_each, still_counted
from uq.experiment._overview import is_reading
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.experiment._selection import select
from uq.experiment._statement import Statement
from uq.experiment.equations._balances import made_with_u
from uq.experiment.runs._ids import position_of
from uq.experiment.runs._where import is_among
from uq.notices._notice import Notice, by_level, notice, notices_of
from uq.propagation._model import Model, RunId
from uq.propagation._monte_carlo import check_draws
from uq.propagation._reach import Groups
from uq.units._unit import DIMENSIONLESS, Unit, pretty


class _OneRunSpec(PropagateSpec):
    run: RunId


class PropagateAnalysis(Analysis[PropagateSpec, Propagation]):
    section, heading = "propagate", "Uncertainty of the results"
    keys, result = PropagateSpec, Propagation
    named, is_default, takes_run = False, True, True
    main_figure = "-against-"

    def parts(self, name: str, keys: PropagateSpec, rig: Rig) -> list[str]:
        return keys.outputs or list(rig.spec.equations or rig.spec.inputs)

    def narrow(
        self, keys: PropagateSpec, rig: Rig, parts: Collection[str] | None, run: RunId
    ) -> PropagateSpec | None:
        if parts is not None:
            names = self.parts(self.section, keys, rig)
            if not (outputs := [name for name in names if name in parts]):
                return None
            if outputs != names:
                kept = {
                    key: {name: x for name, x in getattr(keys, key).items() if name in outputs}
                    for key in ("reference", "expect")
                }
                others: dict[str, object] = {"budgets": None, "correlations": [], "plots": []}
                keys = keys.model_copy(update={"outputs": outputs, **others, **kept})
        if run is None:
            return keys
        if not any(is_among(ids, [run]).any() for ids in (rig.reduction.ids, rig.reduction.each_run.keys)):
            return None
        return _OneRunSpec.model_validate(dict(keys) | {"budgets": None, "run": run})

    def prepare(self, keys: PropagateSpec, rig: Rig) -> Task[Propagation]:
        reduction, coverage = rig.reduction.copy(), rig.spec.coverage
        outputs = _outputs(reduction, keys, self.parts(self.section, keys, rig))
        printed = {}
        for name, given in keys.reference.items():
            with located(f"reference.{name}"):
                printed[name] = _printed(reduction, given, reduction.quantities[name].unit)
        used, excluded = select(rig.reduction, keys)
        notices = []
        if excluded.any():
            notices.append(notice("runs-excluded", "[propagate] excludes {runs}.", reduction.ids[excluded]))
        positions = np.flatnonzero(used)
        shown = None
        if isinstance(keys, _OneRunSpec):
            positions = _rows_of(reduction, keys.run, positions)
        elif keys.show is not None:
            with located("show"):
                shown = _rows_of(reduction, keys.show, positions)[0]
        if keys.monte_carlo is not None:
            check_draws(keys.monte_carlo, len(positions), coverage)
        levels = defaultdict(list)
        for name in outputs:
            levels[level_of(reduction, name)].append(name)
            notices += still_counted(reduction, keys, name, positions)
        _check_pairs(keys, list(levels.values()))
        whole = reduction.model(outputs, positions)
        reduction.use.outputs += outputs

        def at_level(level: Groups | None, names: list[str], context: Context) -> Propagation:
            model = whole.only(names)
            model = model_by_level(model, level, once_each(positions, level)) if level else model
            rows, codes = model.positions, (level or reduction.groups([])).codes
            exact = [*(x.x for x in keys.plots), *made_with_u(reduction, model, names)]
            result = propagate_model(model, names, coverage, keys.monte_carlo, keys.seed, context, exact)

            def as_asked(output: Output) -> Output:
                details = replace(
                    unwrap(output),
                    printed={key: numbers[rows] for key, numbers in printed.get(output.name, {}).items()},
                    shown=int(
                        (np.isfinite(output.u) if shown is None else codes[rows] == codes[shown]).argmax()
                    ),
                    show_budget=keys.budgets is None or output.name in keys.budgets,
                    identity=rig.identity,
                    exact=taken_as_exact(reduction, [output.name], positions),
                    per=level.name if level else "",
                    rows=rows,
                    level=level,
                    is_reading=is_reading(model.quantities[output.name]),
                    correlated=tuple(keys.correlations) if output.name in keys.correlations else (),
                    plots=tuple(
                        Plot(
                            x.x, x.log, x.by or "", np.asarray(reduction.cells(x.by))[rows] if x.by else None
                        )
                        for x in keys.plots
                        if x.y == output.name
                    ),
                )
                return replace(output, expected=keys.expect.get(output.name), _internal=details)

            found = {name: as_asked(output) for name, output in result.items()}
            unexpected = [said for output in found.values() for said in _against_expected(model, output)]
            return replace(result, _outputs=found, warnings=(*result.warnings, *unexpected))

        for plot in filter(lambda x: x.by, keys.plots):
            with located("plots"):
                reduction.cells(str(plot.by))

        def work(context: Context) -> Propagation:
            results = [at_level(level, names, context) for level, names in levels.items()]
            found = {name: result[name] for name in outputs for result in results if name in result}
            said = [*rig.notices, *notices, *(x for result in results for x in notices_of(result))]
            return Propagation(_outputs=found, coverage=coverage, **by_level(said))

        return work

    def failures(self, name: str, result: Propagation) -> dict[str, str]:
        return {
            name: f"no result{entry_name(output, 0)}: {next(iter(output.errors.values()))}"
            for name, output in result.items()
            if not np.isfinite(output.value).any()
        }

    def has_answer(self, result: Propagation) -> bool:
        return any(np.isfinite(output.value).any() for output in result.values())

    def seeds(self, key: str, study: str, result: Propagation) -> dict[str, int]:
        return {f"monte_carlo {study}".strip(): x.monte_carlo.seed for x in result.values() if x.monte_carlo}

    def attributes(self, results: Sequence[tuple[str, Propagation]], coverage: float) -> dict[str, object]:
        outputs = {name: output for _, result in results for name, output in result.items()}
        if (
            len(results) > 1
        ):  # included studies have runs of their own, but an error of one name is one instrument's
            shared = unwrap(next(iter(outputs.values()))).identity.instruments
            for name, output in outputs.items():
                identity = replace(unwrap(output).identity, instruments=shared)
                outputs[name] = replace(output, _internal=replace(unwrap(output), identity=identity))
        said = by_level(x for _, result in results for x in notices_of(result))
        return {self.section: Propagation(_outputs=outputs, coverage=coverage, **said)}

    def stated(self, result: Propagation, statement: Statement) -> Propagation:
        outputs = {
            name: replace(x, _internal=replace(unwrap(x), statement=statement)) for name, x in result.items()
        }
        return replace(result, _outputs=outputs, _statement=statement)

    def tables(self, stem: str, title: str, result: Propagation) -> Iterator[TableContent]:
        yield from propagation_tables(result := in_shown_units(result))
        yield from paper_tables(result)

    def summary(self, result: Propagation) -> Summary:
        return summary_of(result)

    def figures(self, stem: str, title: str, result: Propagation) -> Iterator[ReportFigure]:
        result = in_shown_units(result)
        for part, output in enumerate(result.values(), 1):
            yield from (replace(figure, part=part) for figure in output_figures(output, result.coverage))
        yield from (replace(figure, part=len(result) + 1) for figure in asked_figures(result))

    def methods(self, result: Propagation) -> Iterator[str]:
        if any(unwrap(output).lines for output in result.values()):
            yield (
                "Errors were propagated through the equations to first order, by the law of propagation of "
                "uncertainty (JCGM 100). A standard uncertainty is written u. Every ± is the expanded uncertainty "
                f"{cells.expanded(result.coverage)} = k u, for {cells.level(result.coverage)} coverage, "
                "with k from Student's t at the Welch–Satterthwaite degrees of freedom. "
                "A share is a fraction of the variance."
            )
        else:
            yield "No declared error reaches the outputs, so nothing is known of their uncertainty."
        if draws := sorted({output.monte_carlo.draws for output in result.values() if output.monte_carlo}):
            counts = " or ".join(f"{count:,}" for count in draws)
            yield (
                f"Monte Carlo propagation of the distributions (JCGM 101), with {counts} draws, checks the "
                "first order."
            )


PROPAGATE = PropagateAnalysis()


def _outputs(reduction: Reduction, keys: PropagateSpec, names: list[str]) -> list[str]:
    if not keys.outputs:
        names = [name for name in names if not reduction.quantities[name].kind.text]
    if not names:
        raise InputError("there is nothing to compute: add inputs or equations")
    with located("outputs"):
        outputs = list(dict.fromkeys(reduction.number(name) for name in names))
    for key, used in (
        ("correlations", keys.correlations),
        ("plots", [n for x in keys.plots for n in (x.x, x.y)]),
    ):
        with located(key):
            for name in used:
                if reduction.number(name) != name:
                    raise InputError(f"make '{name}' an input or an equation, and give its name")
                outputs += [name] * (name not in outputs)
    for key in ("budgets", "reference", "expect"):
        for name in getattr(keys, key) or ():
            if name not in outputs:
                with located(key):
                    raise unknown("output", name, outputs)
    return outputs


def _rows_of(reduction: Reduction, run: RunId, positions: np.ndarray) -> np.ndarray:
    """Those of these rows that a run has."""
    whole = reduction.each_run
    if whole.name and len(rows := positions[is_among(whole.keys, [run])[whole.codes[positions]]]):
        return rows
    return positions[[position_of(run, reduction.ids[positions])]]


def _check_pairs(keys: PropagateSpec, levels: list[list[str]]) -> None:
    if len(keys.correlations) == 1:
        raise InputError("correlations: it needs two outputs or more")
    for key, names in (("correlations", keys.correlations), *(("plots", [x.x, x.y]) for x in keys.plots)):
        if not any(set(names) <= set(level) for level in levels):
            raise InputError(f"{key}: {unpaired(names)}")


def _printed(reduction: Reduction, spec: PrintedSpec, unit: Unit) -> dict[str, np.ndarray]:
    """Each run's printed figures in the output's unit. A pure number is taken to be in that unit already."""
    printed = {}
    for key, text in spec.model_dump(exclude_none=True).items():
        with located(key):
            tree = reduction.tree(text)
            kind = reduction.kind(tree)
            if kind.text or kind.dimension not in (DIMENSIONLESS, unit.dimension):
                raise InputError("dimensions do not match those of the output")
            wanted = unit if key == "value" else unit.as_difference()
            if kind.dimension == DIMENSIONLESS:
                wanted = Unit()
            printed[key] = wanted.from_si(reduction.values(tree))
    return printed


def _against_expected(model: Model, output: Output) -> Iterator[Notice]:
    if output.expected is None:
        return
    apart = np.array([x is False for x in output.agrees.tolist()])
    name, expected = model.written(output.name), f"{output.expected:g} {pretty(output.unit)}".rstrip()
    if apart.any():
        template = (
            "{name} differs from the expected {expected} by more than its uncertainty{in_runs}{share}. Look for a "
            "loss or an error that the study leaves out."
        )
        share = f" ({apart.sum()} of {len(apart)})" if len(apart) > 1 else ""
        yield model.about(
            apart, notice("not-as-expected", template, name=name, expected=expected, share=share)
        )
    if (blind := np.isfinite(output.value) & np.isnan(output.U)).any():
        template = "{name} has no uncertainty to check it against the expected {expected}{in_runs}."
        yield model.about(blind, notice("not-as-expected", template, name=name, expected=expected))
