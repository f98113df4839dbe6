"""What a plan is about: an output in each run, or a constant in each group, and its U at other sizes of the errors."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from uq.analyses.common._each_group import grouped_model, usable
from uq.analyses.common._grouped import successful
from uq.analyses.common._keys import GroupedSpec
from uq.analyses.common._truth import Campaign, Truth
from uq.analyses.fit._campaign import FitCampaign
from uq.analyses.plan._keys import PlanSpec
from uq.analyses.plan._rows import (
    Controls,
    Gap,
    Values,
    grid,
    off_law,
    off_value,
    values_of,
    with_new_runs,
    with_values,
)
from uq.analyses.wilson._campaign import WilsonCampaign
from uq.display._records import Record
from uq.exceptions import AnalysisError, InputError, listing, located, unknown
from uq.experiment._groups import Keys, choose, matches
from uq.experiment._rig import Rig
from uq.experiment._spec import validate
from uq.notices._notice import Notice, ignoring, notice
from uq.propagation._model import Model
from uq.propagation._sources import SCATTER, spread
from uq.propagation._stack import Stack
from uq.regression._estimate import OFFSET
from uq.regression._estimators import Undeclared
from uq.regression._parameter import Quoted
from uq.units._unit import Unit

Sizes = Mapping[str, float]  # a factor for errors, by name
_CAMPAIGNS: dict[str, Callable[[Any, Rig], Campaign]] = {"fit": FitCampaign.of, "wilson": WilsonCampaign.of}
_OFF_THE_LAW = 0.2


@dataclass(frozen=True)
class RunSet:
    """Some runs, real or intended, in a form that any sizing of the errors can be given."""

    positions: np.ndarray  # in the table
    count: int | None = None  # of a sweep, which copies the middle one of them
    readings: Values = field(default_factory=dict)

    def of(self, model: Model) -> Model:
        model = model.take(np.isin(model.positions, self.positions))
        if self.count:
            model = with_new_runs(model, np.arange(0), np.full(self.count, len(self.positions) // 2))
        return with_values(model, self.readings)


@dataclass(frozen=True)
class Case:
    """One group of a constant."""

    keys: Keys
    truth: Truth
    runs: RunSet
    value: float
    interval: tuple[float, float] | None  # as it was quoted; None before there are data


class Target(ABC):
    """`labels` name its entries in the JSON format, and `values` are in its `unit`."""

    name: str
    rig: Rig
    unit: Unit
    labels: list[Record]
    values: np.ndarray
    is_ratio: bool  # whether a percentage of it has a meaning
    warnings: list[Notice]

    @abstractmethod
    def start(self) -> np.ndarray:
        """Find the entries, and give the U that each has now."""

    @abstractmethod
    def expanded(self, sizes: Sizes) -> np.ndarray:
        """U of each entry."""

    @property
    @abstractmethod
    def errors(self) -> dict[str, bool]:
        """Those that may matter, and whether each is systematic."""

    def _sized(self, sizes: Sizes) -> Rig:
        return self.rig.with_sizes(sizes) if sizes and self.rig.with_sizes else self.rig

    def _errors_in(self, model: Model) -> dict[str, bool]:
        found, stated = {source.error: source.systematic for source in model.sources}, self.rig.spec.errors
        sizes = (getattr(stated[name], stated[name].stated_as) for name in found if name in stated)
        if any(getattr(size, "formula", None) for size in sizes):  # it may be made of other errors
            found |= {name: error.kind == "systematic" for name, error in stated.items()}
        return found


def ranges_in(keys: PlanSpec, model: Model) -> dict[str, Sequence[float]]:
    """In SI. It checks the response too."""
    if keys.response and keys.response not in (
        read := [k for k, x in model.quantities.items() if not x.tree]
    ):
        with located("response"):
            raise unknown("reading", keys.response, read)
    found: dict[str, Sequence[float]] = {}
    for name, (low, high) in keys.ranges.items():
        with located("ranges"):
            if name not in (
                known := [k for k, x in model.quantities.items() if not (x.kind.text or x.history)]
            ):
                raise unknown("variable of the target", name, known)
            if not (math.isfinite(high - low) and low <= high):
                raise InputError(f"{name} should be [low, high], in its own unit")
        found[name] = [model.quantities[name].unit.to_si(end) for end in (low, high)]
    return found


def _intended(
    keys: PlanSpec, model: Model, law: Gap | None, y: str, label: str, warnings: list[Notice]
) -> RunSet:
    """The study's rows, or a sweep of the ranges, with the readings that the assumed law would give.

    `label` is y as the user wrote it.
    """
    conditions = grid(model, ranges_in(keys, model), keys.sweep) if keys.sweep else {}
    runs = RunSet(model.positions, len(next(iter(conditions.values()))) if conditions else None)
    controls = Controls.of(model, conditions, law, y, keys.response)
    readings, reached = controls.readings(runs.of(model), conditions)
    if not reached.all():
        raise AnalysisError(
            f"no readings give the assumed {label} in {np.sum(~reached)} of {len(reached)} runs; check the constants, "
            "the ranges, and that the nominal readings give a result"
        )
    runs = replace(runs, readings=readings)
    if law and not np.abs(law(runs.of(model))).max() < _OFF_THE_LAW:
        warnings.append(
            notice(
                "readings-off-law",
                "the readings do not give the assumed {y}, so the effects of their errors are off. {advice}",
                y=label,
                advice="Check the nominal readings and the assumed values"
                if keys.response
                else "Name the reading that follows the conditions, such as an outlet temperature, in response",
            )
        )
    return runs


class OutputTarget(Target):
    def __init__(self, keys: PlanSpec, rig: Rig) -> None:
        self.keys, self.rig, self.warnings = keys, rig, []
        self.name, self._whole = self._model(rig)
        self.unit = self._whole.quantities[self.name].unit
        self.is_ratio = not self.unit.offset
        if wrong := keys.assume.keys() - {self.name}:
            raise InputError(f"assume: only {self.name} itself can be assumed, not {listing(sorted(wrong))}")
        if keys.group or keys.scatter is not None:
            raise InputError("group and scatter go only with a fitted constant; choose runs with where")
        ranges_in(keys, self._whole)

    def _model(self, rig: Rig) -> tuple[str, Model]:
        reduction = rig.reduction.copy()
        with located("target"):
            name = reduction.number(self.keys.target)
        model, _ = grouped_model(rig, reduction, validate(GroupedSpec, {"where": self.keys.where}), [name])
        return name, model

    def start(self) -> np.ndarray:
        good, self.warnings = usable(self._whole, [self.name], self.rig.spec.coverage)
        if not (good.any() and self._whole.sources):
            raise AnalysisError(
                f"{self.name} has no {'declared error' if good.any() else 'value in any run'}"
            )
        model, assumed = self._whole.take(good), self.keys.assume.get(self.name)
        self._runs = RunSet(model.positions)
        if self.keys.sweep or assumed is not None:
            law = None if assumed is None else off_value(self.name, self.unit.to_si(assumed))
            self._runs = _intended(self.keys, model, law, self.name, self.keys.target, self.warnings)
        self.model = self._runs.of(self._whole)
        self.labels = [{"run": run} for run in self.model.runs.tolist()]
        self.values = self.unit.from_si(values_of(self.model, self.name))
        return expanded_of(self.model, self.name, self.rig.spec.coverage)

    @property
    def errors(self) -> dict[str, bool]:
        return self._errors_in(self.model)

    def expanded(self, sizes: Sizes) -> np.ndarray:
        return expanded_of(
            self._runs.of(self._model(self._sized(sizes))[1]), self.name, self.rig.spec.coverage
        )


def expanded_of(model: Model, name: str, coverage: float) -> np.ndarray:
    column = model.columns([name])[name]
    return (
        np.broadcast_to(spread(column.terms).half_width(coverage), model.shape)
        / model.quantities[name].unit.scale
    )


def half_width(quoted: Quoted) -> Any:
    return (quoted.high - quoted.low) / 2


class ConstantTarget(Target):
    def __init__(self, keys: PlanSpec, rig: Rig, section: str, entry: str) -> None:
        self.keys, self.rig, self.warnings, self._entry = keys, rig, [], (section, entry)
        self.name, self.constant = keys.target, keys.target.removeprefix(f"{section}.{entry}.")
        with located(f"{section}.{entry}"):
            self.campaign = self._campaign(rig)
        if self.constant not in self.campaign.constants:
            with located("target"):
                raise unknown("free constant", self.constant, self.campaign.constants)
        self.unit, self.is_ratio = self.campaign.constants[self.constant], self.constant.endswith("C")
        self._groups = [x for x in self.campaign.groups if matches(x.keys, keys.group)]
        if not self._groups:
            choose([x.keys for x in self.campaign.groups], keys.group)
        if keys.where is not None or keys.show is not None:
            raise InputError("where and show go only with an output; choose a group with group")
        if not keys.assume and (keys.sweep or keys.scatter is not None):
            raise InputError("sweep and scatter are for a test that has no data yet, so they need assume")
        if keys.sweep and self.campaign.estimation.blocks:
            raise InputError("a sweep has no days or set-ups for offsets; give the intended runs in [data]")
        with located("assume"):
            self._assumed = keys.assume and self.campaign.assumed(
                keys.assume, Undeclared(keys.scatter or 0.0)
            )
        ranges_in(keys, self.campaign.model)

    def _keys_in(self, rig: Rig) -> Any:
        section, entry = self._entry
        return getattr(rig.spec, section)[entry]

    def _campaign(self, rig: Rig) -> Campaign:
        return _CAMPAIGNS[self._entry[0]](self._keys_in(rig), rig)

    def start(self) -> np.ndarray:
        self.cases = list(self._planned(self._assumed) if self._assumed else self._fitted())
        self.labels = [{"group": case.keys} for case in self.cases]
        self.values = np.array([case.value for case in self.cases])
        # A quoted U differs from the expected one by the chance of its residuals. Predictions are scaled to match it.
        expected = self._half_widths({})
        quoted = np.array([np.ptp(x.interval) / 2 if x.interval else np.nan for x in self.cases])
        self.correction = np.where(np.isfinite(quoted * expected) & (expected > 0), quoted / expected, 1.0)
        if self.campaign.estimation.has_errors and not self.campaign.estimation.estimator.uses_errors:
            self.warnings.append(
                notice(
                    "errors-not-in-fit",
                    'method = "ols" leaves out the declared errors, and so does this plan. Remove it to count them',
                )
            )
        return np.asarray(self.correction * expected)

    def _fitted(self) -> Iterator[Case]:
        result = self.campaign.analyse(self._groups)
        if not successful(result):
            raise AnalysisError(f"{result[0].error}. To plan a test that has no data yet, give assume")
        known = [x for x in successful(result) if math.isfinite(x.parameters[self.constant].value)]
        if not known:
            raise AnalysisError(f"{self.constant} has no value: {'; '.join(result.warnings)}")
        self.warnings += ignoring(result.warnings, self._keys_in(self.rig).ignore)
        for group in known:
            (truth, model), found = self.campaign.fitted(group), group.parameters[self.constant]
            yield Case(group.group, truth, RunSet(model.positions), found.value, found.interval)

    def _planned(self, truth: Truth) -> Iterator[Case]:
        model, label = self.campaign.model, truth.estimation.written.get(truth.y, truth.y)
        good, self.warnings = usable(model, [truth.y], None)
        for group in self._groups:
            if not len(index := group.index[good[group.index]]):
                raise AnalysisError(f"{label} has no value at the nominal readings")
            runs = _intended(self.keys, model.take(index), off_law(truth), truth.y, label, self.warnings)
            yield Case(group.keys, truth, runs, self.keys.assume[self.constant], None)

    @property
    def errors(self) -> dict[str, bool]:
        estimation = self.campaign.estimation
        declared = self._errors_in(self.campaign.model) if estimation.estimator.uses_errors else {}
        return declared | {SCATTER[0]: False} | ({OFFSET: False} if estimation.blocks else {})

    def _half_widths(self, sizes: Sizes) -> np.ndarray:
        model = (self._campaign(self._sized(sizes)) if sizes else self.campaign).model
        found = (x.truth.expected(Stack.of(x.runs.of(model)), sizes)[self.constant] for x in self.cases)
        return np.array(list(map(half_width, found)), dtype=float)

    def expanded(self, sizes: Sizes) -> np.ndarray:
        return np.asarray(self.correction * self._half_widths(sizes))


def target_of(keys: PlanSpec, rig: Rig) -> OutputTarget | ConstantTarget:
    if keys.sweep and not keys.ranges:
        raise InputError("sweep needs ranges")
    entries = [(section, name) for section in _CAMPAIGNS for name in getattr(rig.spec, section, {})]
    for section, name in sorted(entries, key=lambda entry: -len(entry[1])):
        if keys.target.startswith(f"{section}.{name}.") and re.fullmatch(r"[\w. -]+", keys.target):
            return ConstantTarget(keys, rig, section, name)
    if keys.target.partition(".")[0] in _CAMPAIGNS and re.fullmatch(r"\w+\.[\w.]+", keys.target):
        with located("target"):
            raise unknown(
                "constant", keys.target, [f"{section}.{name}.CONSTANT" for section, name in entries]
            )
    return OutputTarget(keys, rig)
