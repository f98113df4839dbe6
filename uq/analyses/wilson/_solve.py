"""Estimating the resistance model's constants, iterating where they move a wall temperature."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from uq._stacks import Unsolved, each_run, entries, times
from uq._uncertain import Numbers, Uncertain, Value, plain
from uq.analyses.common._estimation import Estimation
from uq.analyses.wilson._resistances import Law, Readings, Side, side_constants
from uq.propagation._model import Model
from uq.propagation._sources import Source, Terms
from uq.regression._estimate import Estimate, find_optimum, with_constants
from uq.regression._estimators import Ordinary
from uq.regression._least_squares import NotConverged
from uq.regression._parameter import assumed_constant
from uq.regression._problem import Optimum, Problem

_PASSES = 50
_PROBE = 1e-7  # a change of each constant, too small to matter to χ², that traces its feedback on the fit
_LEAST_SPREAD = 0.01


@dataclass(frozen=True)
class WilsonSolution:
    settings: Estimation
    readings: Readings
    laws: list[Law]  # their terms include the probes
    estimate: Estimate
    constants: list[Uncertain]  # the b's, then the exponents
    probes: dict[Source, Any]  # for each constant, if any feeds back, and its size

    @property
    def theta(self) -> np.ndarray:
        return np.stack([constant.value for constant in self.constants], axis=-1)

    @functools.cached_property
    def assumed(self) -> dict[tuple[str, str], Uncertain]:
        """The constants that name an input, by side and key, with the errors that the method counts."""
        found = {}
        for side in self.readings.resistances.sides:
            for key, name in side.uncertain.items() if self.settings.estimator.uses_errors else ():
                found[side.name, key] = assumed_constant(name, self.readings.assumed(side, key))
        return found

    def exponent(self, side: Side) -> Value:
        found: Value = side_constants(self.readings.resistances, self.constants)[side.name][1]
        return self.assumed.get((side.name, "exponent"), found)

    def per_b(self) -> list[Uncertain]:
        """Each side's resistance for b = 1."""
        found = side_constants(self.readings.resistances, entries(self.theta))
        return [
            law.per_b(found[side.name][1])
            for side, law in zip(self.readings.resistances.sides, self.laws, strict=True)
        ]

    def reported(self, theta: np.ndarray) -> dict[str, float]:
        resistances = self.readings.resistances
        return dict(zip(resistances.unknowns, theta.tolist(), strict=True)) | resistances.coefficients(theta)

    def residuals_at(self, model: Model) -> np.ndarray:
        """With these constants, but other readings."""
        readings = Readings(model, self.readings.resistances, {})
        found = side_constants(readings.resistances, entries(self.theta))
        parts = zip(readings.laws(found), found.values(), strict=True)
        return np.asarray(readings.y.value - sum(b * law.per_b(n).value for law, (b, n) in parts))


def log_ranges(columns: Sequence[Value]) -> np.ndarray:
    """The range of each column's logarithm."""
    return np.array([np.ptp(np.log(plain(column)), axis=-1) for column in columns])


def _columns(readings: Readings, laws: list[Law]) -> list[Uncertain]:
    columns = [readings.y]
    for side, law in zip(readings.resistances.sides, laws, strict=True):
        columns += [law.weight, np.log(law.shape)] if side.fit_exponent else [law.per_b(side.exponent)]
    return columns


def problem_of(readings: Readings, laws: list[Law], theta: np.ndarray | None, scatter_scale: Any) -> Problem:
    resistances = readings.resistances

    def predict(values: Sequence[Any], xs: Sequence[Any]) -> Any:
        constants, columns, total = side_constants(resistances, values), iter(xs), 0.0
        for side in resistances.sides:
            b, exponent = constants[side.name]
            per_b = next(columns)
            total = total + b * (per_b * np.exp(-exponent * next(columns)) if side.fit_exponent else per_b)
        return total

    if theta is None:  # equal shares of the resistance
        share = np.mean(readings.y.value) / len(resistances.sides)
        pairs = zip(resistances.sides, laws, strict=True)
        start = [share / np.mean(law.per_b(side.exponent).value) for side, law in pairs if side.C is None]
        theta = np.array(start + [side.exponent for side in resistances.sides if side.fit_exponent])
    constants = side_constants(resistances, entries(theta))

    def moved(draws: Terms) -> list[Uncertain]:
        adjusted = Readings(readings.model, resistances, draws)
        return _columns(adjusted, adjusted.laws(constants))

    limit = np.full(theta.shape[-1], np.inf)
    columns = _columns(readings, laws)
    return Problem(
        resistances.unknowns,
        theta,
        -limit,
        limit,
        readings.runs,
        columns,
        predict,
        moved,
        readings.model.each_row,
        scatter_scale,
    )


def scale_of_scatter(readings: Readings, laws: list[Law], settings: Estimation, total: Numbers) -> Numbers:
    """Undeclared scatter is taken to be a fixed fraction of the `total` resistance.

    But ordinary least squares follows the modified plot, which first multiplies through by the steadier side's F.
    """
    if not settings.is_ordinary:
        return total
    sides = readings.resistances.sides
    if len(sides) != 2 or any(side.fit_exponent or not side.varies for side in sides):
        return 1.0
    columns = [law.per_b(side.exponent).value for side, law in zip(sides, laws, strict=True)]
    scales = [
        x / np.mean(x, axis=-1, keepdims=True) if side.is_correlation else 1.0
        for side, x in zip(sides, columns, strict=True)
    ]
    first, second = (np.ptp(np.log(x), axis=-1, keepdims=True) for x in columns)
    return np.where(first <= second, *scales)


class _Found(NamedTuple):
    problem: Problem
    optimum: Optimum
    laws: list[Law]
    probes: dict[Source, Any]


def solve(readings: Readings, settings: Estimation, start: np.ndarray | None = None) -> WilsonSolution:
    problem, optimum, laws, probes = search(readings, settings, start)
    with np.errstate(all="ignore"):
        found = with_constants(problem, optimum, settings.estimator)
    if start is None:  # or else it is a simulated or a planned campaign
        found = settings.with_patterns(problem, found, readings.model)
    constants = _fed_back(found.constants, probes) if probes else found.constants
    return WilsonSolution(settings, readings, laws, found, constants, probes)


def search(readings: Readings, settings: Estimation, start: np.ndarray | None = None) -> _Found:
    """The constants' values, without their errors."""
    resistances, laws, total = readings.resistances, readings.laws(None), readings.total.value
    is_level = log_ranges([law.per_b(1) for law in laws]).max(axis=0) < _LEAST_SPREAD
    if readings.model.shape[-1] > len(resistances.unknowns) > 1 and is_level.any():
        shapes = " and ".join(side.shape_label for side in resistances.sides if side.varies)
        raise Unsolved(
            f"one velocity only: {shapes} is the same in every run, so the resistances cannot be separated",
            is_level,
        )
    if settings.is_ordinary:
        return _iterate(readings, laws, start, settings, total, {})

    # Ordinary least squares is cheap, and a good start for the others.
    found = _iterate(readings, laws, start, replace(settings, estimator=Ordinary(), blocks=None), total, {})
    point = found.optimum.point
    fitted = total - point.residual
    total, probes = np.where((fitted > 0).all(axis=-1, keepdims=True), fitted, total), {}
    if resistances.needs_wall and settings.estimator.uses_errors:
        probes = {
            Source("", "", True, ("probe", j)): _PROBE * abs(x)
            for j, x in enumerate(np.moveaxis(point.theta, -1, 0))
        }
    return _iterate(readings, found.laws, point.theta, settings, total, probes)


def _fed_back(constants: list[Uncertain], probes: Mapping[Source, Any]) -> list[Uncertain]:
    """An error moves the constants, they move the wall temperatures, and those move the constants again."""

    def matrix(cell: Callable[[Uncertain, Source], Any], sources: Iterable[Source]) -> np.ndarray:
        rows = [[cell(constant, source) for source in sources] for constant in constants]
        return np.moveaxis(np.array(rows), (0, 1), (-2, -1))

    sources = [source for source in constants[0].terms if source not in probes]
    feedback = matrix(lambda c, probe: c.terms.get(probe, 0.0) / probes[probe], probes)
    effects = np.linalg.solve(
        np.eye(len(constants)) - feedback, matrix(lambda c, source: c.terms[source], sources)
    )
    return [
        Uncertain(c.value, dict(zip(sources, row, strict=True)))
        for c, row in zip(constants, np.moveaxis(effects, (-2, -1), (0, 1)), strict=True)
    ]


def _iterate(
    readings: Readings,
    laws: list[Law],
    theta: np.ndarray | None,
    settings: Estimation,
    total: np.ndarray,
    probes: dict[Source, Any],
) -> _Found:
    resistances, blocks = readings.resistances, settings.blocks_of(readings.model)
    for _ in range(_PASSES):
        if theta is not None:
            traced = [
                Uncertain(x, {probe: each_run(size)})
                for x, (probe, size) in zip(entries(theta), probes.items(), strict=False)
            ]
            laws = readings.laws(side_constants(resistances, traced or entries(theta)))
        scale = scale_of_scatter(readings, laws, settings, total)
        problem = replace(problem_of(readings, laws, theta, scale), blocks=blocks)
        try:
            with np.errstate(all="ignore"):
                solved, found = find_optimum(problem, settings.estimator)
        except NotConverged as error:
            raise Unsolved(
                "the fit did not converge: the runs do not determine these constants. "
                "State an exponent in place of fitting it, or widen the range of the flows",
                error.members,
            ) from None
        change = times(found.point.matrix, found.point.theta - problem.start) / readings.y.value
        is_settled = np.abs(change).max(axis=-1) < 1e-7
        if not resistances.needs_wall or (theta is not None and is_settled.all()):
            return _Found(solved, found, laws, probes)
        theta = found.point.theta
    raise Unsolved(
        f"the iteration between the constants and the wall temperatures diverges ({_PASSES} passes); "
        "check heat_flux, each side's role, and how its h depends on T_wall",
        ~is_settled,
    )
