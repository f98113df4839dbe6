"""Finding a reading that a fit leaves out, though its residuals follow it: an omitted variable.

Each reading gets the t test for an added variable, with Bonferroni's correction. Passing it is not enough, since
a reading that y is computed from, or a column computed from y, follows the residuals of any sound fit.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from uq._uncertain import plain
from uq.display import _cells as cells
from uq.exceptions import AnalysisError, InputError, listing
from uq.experiment._levels import level_of
from uq.experiment._reduction import gauge_name
from uq.experiment._rig import Rig
from uq.notices._notice import Notice, continued, notice
from uq.propagation._model import Model
from uq.regression._curve import Curve
from uq.regression._estimate import Estimate
from uq.regression._independence import is_testable, operating_points
from uq.regression._statistics import FALSE_ALARMS, correlation
from uq.units._unit import TEMPERATURE, Unit, combine, parse_unit

_LEAST_SHARE = 0.5  # of the residuals' variance, that a reading must explain
_LEAST_OWN = 0.1  # of its own variance, that the fit's variables must leave unexplained
_MOST_IN_ONE_RUN = 0.7  # of that which is left; more is a spike
# Two readings are both named within this difference in −2 ln(likelihood), or beyond this correlation.
_ALIKE, _TOGETHER = 4.0, 0.9
# What a reading's variation does to y directly, over what it explains. Its own noise would give from 1 to 2.
_NEGLIGIBLE, _CANCELLED = 0.2, 3.0
# A reading's relative variation over that of the residuals. A column that is computed from y would give 1.
_WIDER = 1.8
_LEAST_DEGREES, _GROSS = 20.0, 0.1  # see `_varies_widely`
_ROUNDING = 1e-6  # relative residuals
_MOST_RUNS = 2000  # that are tested, evenly spread; more would add only time
_FOLLOW = "residuals follow {reading}, which ran from {span} and explains {share} % of their variance{others}"
_ADVICE = (
    "Put {name} in the model, choose runs in which it is alike with where, or hold it steady in new runs"
)
_OMITTED = f"the {_FOLLOW}. The constants hold only for this mix of conditions. {_ADVICE}"
_ADDED = f"The {_FOLLOW}. {_ADVICE}."
_ADDED_TO_GROUPS = f"In one group or more, the residuals follow {{reading}}. {_ADVICE}."


class Reading(NamedTuple):
    name: str  # of the input; empty for a column that none reads
    called: str
    label: str
    column: str | None
    values: np.ndarray  # in each row of the table, in its own unit
    unit: Unit

    @property
    def described(self) -> str:
        return f"{self.called} ({self.label})" if self.label else self.called


Reported = Callable[
    [np.ndarray], Mapping[str, float]
]  # the solver's constants, in order, as a table has them


class Residuals(NamedTuple):
    """What the checks need of a fit, beside its estimate."""

    y: np.ndarray  # a residual over this is a relative one
    at: Callable[[Model], np.ndarray]  # for other readings, with the same constants
    reported: Reported

    @staticmethod
    def of_curve(curve: Curve, found: Estimate, y: np.ndarray) -> Residuals:
        def reported(theta: np.ndarray) -> dict[str, float]:
            return curve.reported(list(theta))

        def at(model: Model) -> np.ndarray:
            y, *xs = map(plain, curve.observe(model)[: 1 + len(curve.xs)])
            fitted = curve.evaluate(reported(found.point.theta), xs)
            return np.asarray(np.log(y / fitted) if curve.relative else y - fitted)

        return Residuals(np.ones(len(y)) if curve.relative else y, at, reported)


def _unit_of(header: str) -> Unit:
    try:
        return parse_unit(header)
    except InputError:
        return Unit()


def added_variables(
    basis: np.ndarray, left: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each column less its part along the orthonormal `basis`, and the share of `left` that it then explains."""
    own = columns - basis @ (basis.T @ columns)
    squares = np.einsum("rc,rc->c", own, own)
    is_new = squares > 1e-12 * np.einsum("rc,rc->c", columns, columns)
    return own, np.minimum((left @ own) ** 2 / np.where(is_new, squares, np.inf) / (left @ left), 1 - 1e-12)


def chance_of(share: float, dof: float) -> float:
    """The p of the t test for an added variable. `dof` is that of the wider fit."""
    from scipy.special import betainc

    return float(betainc(dof / 2, 0.5, 1 - share)) if dof > 0 else 1.0


def _independent(a: np.ndarray, b: np.ndarray) -> float:
    """The share of the runs that count as independent in a correlation of two series (Bartlett's formula)."""
    both = max(a[1:] @ a[:-1] / (a @ a), 0) * max(b[1:] @ b[:-1] / (b @ b or 1), 0)
    return float((1 - both) / (1 + both))


def _goes_with_x(values: np.ndarray, matrix: np.ndarray) -> bool:
    """Whether it is a smooth function of the fit's variables, as a set point is, or y in a good fit."""
    size = np.ptp(matrix, axis=0)
    xs = (matrix - matrix.mean(axis=0))[:, size > 0] / size[size > 0]
    design = np.column_stack([np.ones(len(values)), xs, xs**2])
    design = design if design.shape[1] + 3 <= len(values) else design[:, : 1 + xs.shape[1]]
    forms = np.column_stack([values, np.log(values)] if values.min() > 0 else [values])
    left = forms - design @ np.linalg.lstsq(design, forms, rcond=1e-8)[0]
    return bool(np.any(left.var(axis=0) < _LEAST_OWN * forms.var(axis=0)))


def _varies_widely(values: np.ndarray, own: np.ndarray, unit: Unit, explained: float) -> bool:
    """Whether it varies by more than a cause or a consequence of y's noise would. `explained` is relative to y.

    A temperature has no natural zero, so it is measured against its distance from 0 °C, and is no copy of y.
    """
    spread = float(np.std(own))
    if unit.dimension == TEMPERATURE and (kelvins := float(np.mean(unit.to_si(values)))) > 150:
        return spread * unit.scale / max(abs(kelvins - 273.15), _LEAST_DEGREES) > _WIDER * min(
            explained, _GROSS
        )
    # A heat balance or a deviation from a correlation is near zero, and shares y's noise.
    return bool(values.min() * values.max() >= 0 and spread > _WIDER * explained * np.abs(values).mean())


def _span(values: np.ndarray, unit: Unit) -> str:
    place = math.floor(math.log10(np.ptp(values))) - 1
    ends = (f"{round(float(x), -place) + 0.0:.{max(-place, 0)}f}" for x in (values.min(), values.max()))
    return cells.with_unit(" to ".join(ends), unit.text)


@dataclass(frozen=True)
class OtherReadings:
    """Those of a rig that are not the variables of a fit. It holds the whole table, so no result may keep it."""

    rig: Rig
    y: str
    variables: Collection[str]
    model: Model  # of the fit, in all its groups
    groups: int

    def _inputs(self) -> Iterator[Reading]:
        for name, x in self.rig.reduction.quantities.items():
            is_reading = np.ndim(x.values) and not (x.tree or x.history or x.kind.text)
            if is_reading and name not in self.variables and x.column not in self._labels:
                stated = self.rig.spec.inputs.get(called := name.removesuffix(gauge_name("")))
                label = cells.one_line(stated.label) if stated else ""
                yield Reading(name, called, label, x.column, x.unit.from_si(x.values), x.unit)

    @functools.cached_property
    def _labels(self) -> set[str]:
        """The columns that count the runs or tell the time. A drift is left to the test of serial correlation."""
        if not (runs := self.rig.reduction.runs):
            return set()
        named = filter(None, map(runs.table.find, (*runs.spec.id, "run", "id")))
        return {*named, *runs.clocks.columns, *runs.clocks.stamped}

    def _columns(self) -> Iterator[Reading]:
        """Those that are no inputs of the study, though the fit's own formulas may read them."""
        if not (runs := self.rig.reduction.runs):
            return
        names = {x.column: name for name, x in self.model.quantities.items()}
        taken = {*self._labels, *(x.column for x in self.rig.reduction.quantities.values())}
        for column in runs.table.frame:
            name = names.get(column, "")
            if (
                column not in taken
                and name not in self.variables
                and (values := runs.peek(column)) is not None
            ):
                yield Reading(
                    name, f"'{column}'", "", column, values, _unit_of(runs.table.units.get(column, ""))
                )

    @functools.cached_property
    def readings(self) -> list[Reading]:
        """In the order of the table's columns, where an inlet usually comes before its outlet."""
        reduction = self.rig.reduction
        places = {x: i for i, x in enumerate(reduction.runs.table.frame if reduction.runs else ())}
        found = sorted([*self._inputs(), *self._columns()], key=lambda x: places.get(x.column, -1))
        y = self.model.quantities[self.y].unit.dimension
        if any(y) and y != TEMPERATURE:  # another h, or a resistance, is worked out from y
            found = [
                x
                for x in found
                if y not in (x.unit.dimension, combine(Unit().dimension, x.unit.dimension, -1))
            ]
        if self.y in self.rig.reduction.quantities and (level := level_of(self.rig.reduction, self.y)):
            codes = level.codes + 1
            sizes = np.maximum(np.bincount(codes), 1)
            found = [x._replace(values=(np.bincount(codes, x.values) / sizes)[codes]) for x in found]
        return [x for x in found if np.fmax.reduce(x.values) > np.fmin.reduce(x.values)]

    def explain(
        self,
        found: Estimate,
        model: Model,
        order: np.ndarray,
        residuals: Residuals,
        pattern: Sequence[Notice],
    ) -> list[Notice]:
        """The warning on the residuals' pattern with the finding added, or else a warning of its own."""
        point = found.point
        is_large = point.residual @ point.residual > max(
            2 * point.declared.sum(), _ROUNDING**2 * residuals.y @ residuals.y
        )
        if not (is_large and is_testable(found) and found.optimum.sigma.all() and self.readings):
            return list(pattern)
        is_repeated = any(x.code == "repeated-readings" for x in pattern)
        with np.errstate(all="ignore"):
            followed = self._followed(
                found, model, order[:: 1 + len(order) // _MOST_RUNS], residuals, is_repeated
            )
        if not followed:
            return list(pattern)
        (reading, share), *rest = followed
        values = reading.values[model.positions]
        span, percent = _span(values[np.isfinite(values)], reading.unit), min(round(100 * share), 99)
        others = (
            f", as {'do' if rest[1:] else 'does'} {listing([x.called for x, _ in rest], 3)}" if rest else ""
        )
        names = {"reading": reading.described, "name": reading.called}
        if not pattern:
            fields = {"span": [span], "share": [percent], "others": others if self.groups == 1 else ""}
            return [notice("omitted-variable", _OMITTED, (), "run", **names, **fields)]
        # The groups' warnings become one, so they must have the same words.
        sentences = _ADDED if self.groups == 1 else _ADDED_TO_GROUPS
        return [
            continued(x, sentences.format(span=span, share=percent, others=others, **names)) for x in pattern
        ]

    def _followed(
        self, found: Estimate, model: Model, rows: np.ndarray, residuals: Residuals, is_repeated: bool
    ) -> list[tuple[Reading, float]]:
        """The readings that explain the residuals best, in their order, each with its share."""
        sigma, matrix, positions = found.optimum.sigma[rows], found.point.matrix[rows], model.positions[rows]
        values = np.array([x.values[positions] for x in self.readings]).T
        if not (known := np.isfinite(values)).all():  # an empty cell takes the mean, and so says nothing
            values = np.where(
                known, values, np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            )
        values_about_mean = values - values[0] - (values - values[0]).mean(axis=0)
        weighted = np.column_stack(
            [found.leftover[rows], matrix / sigma[:, None], values_about_mean / sigma[:, None]]
        )
        if found.estimator.is_robust:
            weighted[:, 0] = np.clip(weighted[:, 0], -3, 3)
        count = matrix.shape[1]
        basis = np.linalg.qr(weighted[:, 1 : 1 + count])[0]
        left = weighted[:, 0] - basis @ (basis.T @ weighted[:, 0])
        own, shares = added_variables(basis, left, weighted[:, 1 + count :])
        runs, limit = len(rows), FALSE_ALARMS / (len(self.readings) * self.groups)
        # Repeated readings of a set-up count once.
        points = operating_points(found.point.target - found.point.residual) if is_repeated else None
        most = runs if points is None else int(points.max()) + 1
        if chance_of(best := shares.max(), most - count - 1) > limit or best < _LEAST_SHARE:
            return []
        passed = []
        for index in np.flatnonzero(shares >= _LEAST_SHARE).tolist():
            z, share, reading = own[:, index], float(shares[index]), self.readings[index]
            rest = left - z * (z @ left) / (z @ z)
            if (
                chance_of(share, min(runs * _independent(z, rest), most) - count - 1) > limit
                or np.max(z**2) > _MOST_IN_ONE_RUN * (z @ z)
                or _goes_with_x(values[:, index], matrix)
            ):
                continue
            explained = math.sqrt(share * (left @ left))
            direct = self._direct(reading, model, rows, z * sigma, residuals) / sigma
            ratio = np.linalg.norm(direct) / explained
            relative = explained / float(np.linalg.norm(residuals.y[rows] / sigma))
            if ratio > _CANCELLED or (
                ratio < _NEGLIGIBLE and _varies_widely(values[:, index], z * sigma, reading.unit, relative)
            ):
                passed.append(index)
        if not passed:
            return []
        least, first = 1 - shares[passed].max(), own[:, passed[int(shares[passed].argmax())]]
        return [
            (self.readings[i], float(shares[i]))
            for i in passed
            if most * math.log((1 - shares[i]) / least) < _ALIKE
            or abs(correlation(own[:, i], first)) > _TOGETHER
        ]

    @staticmethod
    def _direct(
        reading: Reading, model: Model, rows: np.ndarray, change: np.ndarray, residuals: Residuals
    ) -> np.ndarray:
        """What a change of this reading alone does to the residuals, to first order. NaN if that is unknown."""
        if not (quantity := model.quantities.get(reading.name)):
            return np.zeros(len(rows))
        step, values = 1e-4, np.array(np.broadcast_to(quantity.values, model.shape), dtype=float)
        values[rows] += step * change * quantity.unit.scale
        moved = replace(
            model, quantities={**model.quantities, reading.name: replace(quantity, values=values)}
        )
        with suppress(AnalysisError, InputError):
            return np.asarray((residuals.at(moved) - residuals.at(model))[rows] / step)
        return np.full(len(rows), np.nan)
