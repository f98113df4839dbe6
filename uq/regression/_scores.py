"""Scoring predictions that have no free constants, such as published correlations, against the runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from uq.propagation._model import Model
from uq.regression._groups import Group, each_group
from uq.regression._results import Grouped, GroupResult
from uq.regression._statistics import deviations


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Score(GroupResult):
    _points: tuple = ()  # observed and predicted, in the unit of y
    _axis: tuple[str, str] = ("", "")  # y and its unit

    def __repr__(self) -> str:
        scores = ", ".join(f"{name} {value:.1%}" for name, value in self.statistics.items())
        return super().__repr__() + scores


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Grouped[Score]):
    _axis: tuple[str, str]  # y and its unit


def score(
    model: Model, y: str, predictions: Mapping[str, str], groups: Sequence[Group], within: Sequence[float]
) -> Comparison:
    """`predictions` maps each correlation's label to the quantity that holds its values."""
    unit = model.quantities[y].unit
    results: list[Score] = []
    warnings: list[str] = []
    for title, name in predictions.items():

        def analyse(result: Score, runs: Model, _: list[str], name: str = name) -> Score:
            scope = runs.evaluate()
            observed, predicted = (unit.from_si(runs.column(scope, key).value) for key in (y, name))
            statistics = deviations(predicted, observed, within)
            return replace(result, statistics=statistics, _points=(observed, predicted), _axis=(y, unit.text))

        labelled = [replace(group, keys={"correlation": title, **group.keys}) for group in groups]
        found, notes = each_group(model.only([y, name]), [y, name], labelled, Score, analyse)
        results += found
        warnings += notes
    return Comparison(
        groups=tuple(results),
        equation=f"{y} against published correlations",
        description="Deviations are (predicted − measured)/measured.",
        coverage=float("nan"),
        warnings=tuple(dict.fromkeys(warnings)),
        _axis=(y, unit.text),
    )
