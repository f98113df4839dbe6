"""Scoring predictions that have no free constants, such as published correlations, against the runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from uq.analyses.common._each_group import Remarks, each_group
from uq.analyses.compare._result import Comparison, Score, Scored
from uq.experiment._groups import Group
from uq.notices._notice import Notice, affecting, by_level
from uq.propagation._model import Model
from uq.regression._statistics import deviations


def score(
    model: Model, y: str, predictions: Mapping[str, str], groups: Sequence[Group], within: Sequence[float]
) -> Comparison:
    """`predictions` maps each correlation's label to the quantity that holds its values."""
    unit = model.quantities[y].unit
    results: list[Score] = []
    notices: list[Notice] = []
    for title, name in predictions.items():

        def analyse(result: Score, runs: Model, _: Remarks, name: str = name) -> Score:
            scope = runs.evaluate()
            observed, predicted = (unit.from_si(runs.column(scope, key).value) for key in (y, name))
            statistics = deviations(predicted, observed, within)
            return replace(result, statistics=statistics, _internal=Scored(y, unit.text, observed, predicted))

        labelled = [replace(group, keys={"correlation": title, **group.keys}) for group in groups]
        titled = {**model.quantities, name: replace(model.quantities[name], written=title)}
        own = replace(model, quantities=titled).only([y, name])
        found, said = each_group(own, [y, name], labelled, Score, analyse, None)
        results += found
        notices += (affecting(x, ()) for x in said.warnings)  # a correlation affects only its own score
    return Comparison(
        groups=tuple(results),
        equation=f"{y} against published correlations",
        description="Deviations are (predicted − measured)/measured.",
        coverage=float("nan"),
        **by_level(notices),
        _internal=None,
    )
