"""[compare.NAME]: from its keys to its scores, and how they are presented."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from uq.analyses.common._analysis import Context, GroupedAnalysis, Task
from uq.analyses.common._curves import correlation_call
from uq.analyses.common._each_group import grouped_model
from uq.analyses.common._grouped import successful
from uq.analyses.common._reference import with_values
from uq.analyses.compare._figures import comparison_figures, parity
from uq.analyses.compare._keys import CompareSpec
from uq.analyses.compare._result import Comparison, Score
from uq.analyses.compare._scores import score
from uq.analyses.compare._tables import comparison_table
from uq.display._figure import ReportFigure
from uq.display._table import TableContent
from uq.exceptions import InputError, located, unknown
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.formulas._tree import Node
from uq.units._unit import Unit


class CompareAnalysis(GroupedAnalysis[CompareSpec, Comparison]):
    section, heading, function = "compare", "Comparison", "uq.compare"
    keys, result, group = CompareSpec, Comparison, Score
    plots = {"parity": parity}
    main_figure = "-parity$"

    def prepare(self, keys: CompareSpec, rig: Rig) -> Task[Comparison]:
        reduction = rig.reduction.copy()
        with located("y"):
            y = reduction.number(keys.y)
        predictions = _define_predictions(reduction, keys, reduction.quantities[y].unit)
        model, groups = grouped_model(rig, reduction, keys, (y, *predictions.values()))

        def work(_: Context) -> Comparison:
            result = score(model, y, predictions, groups, keys.within)
            return replace(result, groups=tuple(_with_printed_share(group, keys) for group in result))

        return work

    def tables(self, stem: str, title: str, result: Comparison) -> list[TableContent]:
        return [comparison_table(stem, title, result)]

    def figures(self, stem: str, title: str, result: Comparison) -> Iterator[ReportFigure]:
        if groups := successful(result):
            yield from comparison_figures(stem, title, groups)

    def methods(self, result: Comparison) -> list[str]:
        return ["Correlations were scored as they stand; a deviation is (predicted − measured)/measured."]


COMPARE = CompareAnalysis()


def _define_predictions(reduction: Reduction, spec: CompareSpec, unit: Unit) -> dict[str, str]:
    """The quantity that holds each correlation's values, by its label."""
    predictions, accepted = {}, set()
    for title, text in spec.correlations.items():
        with located(f"correlations.{title}"):
            name, _, own = text.partition("(")
            is_column = bool(reduction.runs and reduction.runs.table.find(text))
            entry = None if is_column and "." in text else reduction.library.correlation(name.strip())
            if entry and not own:
                tree: Node = correlation_call(reduction, entry, spec.inputs, {})
                accepted |= set(entry.inputs)
            elif text.isidentifier() and text not in reduction.quantities and not is_column:
                raise reduction.library.unknown_correlation(text)
            else:
                tree = reduction.tree(text)
            predictions[title] = reduction.new_name(title)
            reduction.define(predictions[title], tree, unit.text)
    for key, given, known in (("inputs", spec.inputs, accepted), ("reference", spec.reference, predictions)):
        for name in given:
            if name not in known:
                with located(key):
                    raise unknown("name", name, sorted(known))
    return predictions


def _with_printed_share(group: Score, spec: CompareSpec) -> Score:
    title, *keys = group.group.values()
    share = spec.reference.get(str(title))
    share = share.get("/".join(map(str, keys))) if isinstance(share, Mapping) else share
    if share is not None and not (type(share) in (int, float) and 0 <= share <= 1):
        raise InputError(f"reference.{title}: a share should be a fraction, such as 0.83")
    return with_values(group, {} if share is None else {f"within_{spec.within[-1]:g}": share})
