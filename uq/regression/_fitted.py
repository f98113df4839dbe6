"""A curve with its fitted constants: what a fit, a posterior and a stored result all predict from."""

from __future__ import annotations

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq._uncertain import Numbers, Uncertain, plain
from uq.formulas._function import Remark
from uq.notices._notice import Notice, merged, notice
from uq.propagation._sources import spread
from uq.regression._conditions import Conditions, Ranges, conditions, inverted, outside, side_by_side
from uq.regression._curve import Curve
from uq.regression._estimate import Estimate
from uq.regression._inverse import inverse

# For each condition: value, u, low and high of the curve; prediction_low, _high and _u of one new run.
Bands = dict[str, np.ndarray]


class Constants(ABC):
    """What is known of a curve's constants."""

    @property
    @abstractmethod
    def values(self) -> Mapping[str, Numbers]:
        """The estimate of each, or its draws as a column."""

    @abstractmethod
    def bands(self, curve: Curve, xs: Sequence[np.ndarray], coverage: float) -> Bands: ...


@dataclass(frozen=True)
class Estimated(Constants):
    """Least-squares constants, which are uncertain in the named errors of the runs."""

    named: Mapping[str, Uncertain]
    estimate: Estimate
    fitted: np.ndarray  # y in each run

    @property
    def values(self) -> dict[str, Numbers]:
        return {name: plain(constant) for name, constant in self.named.items()}

    def at(self, curve: Curve, xs: Sequence[np.ndarray]) -> Uncertain:
        result = curve.evaluate(self.named, xs)
        return Uncertain(np.broadcast_to(result.value, np.shape(xs[0]) if xs else 1), result.terms)

    def bands(self, curve: Curve, xs: Sequence[np.ndarray], coverage: float) -> Bands:
        value, found, relative = self.at(curve, xs), self.estimate, curve.relative
        order = np.argsort(self.fitted)
        # A new run is taken to have the random errors of the runs nearest to it along the curve.
        new_run = found.new_run(lambda sizes: np.interp(value.value, self.fitted[order], sizes[order]))
        with np.errstate(all="ignore"):
            line: Any = np.log(value) if relative else value
            result = {"value": value.value, "u": np.broadcast_to(spread(value.terms).u, value.value.shape)}
            for prefix, terms in (("", line.terms), ("prediction_", line.terms | new_run)):
                half_width = (total := spread(terms)).half_width(coverage)
                for end, number in (("low", line.value - half_width), ("high", line.value + half_width)):
                    result[prefix + end] = np.exp(number) if relative else number
        return result | {"prediction_u": total.u * (value.value if relative else np.ones_like(value.value))}


@dataclass(frozen=True)
class FittedCurve:
    curve: Curve
    constants: Constants
    ranges: Ranges
    coverage: float
    caveats: Sequence[Notice] = ()  # that go with every prediction

    def bands(self, xs: Sequence[np.ndarray]) -> Bands:
        return self.constants.bands(self.curve, xs, self.coverage)

    def slope(self, xs: Sequence[np.ndarray], name: str) -> np.ndarray:
        """The derivative by one x; with draws of the constants, its median."""
        variables = [
            Uncertain(x, {name: 1.0}) if own == name else x for own, x in zip(self.curve.xs, xs, strict=True)
        ]
        slopes = self.curve.evaluate(self.constants.values, variables).terms[name] * np.ones(len(xs[0]))
        return np.median(np.atleast_2d(slopes), axis=0)

    def predict(self, first: Conditions, named: Mapping[str, ArrayLike]) -> tuple[pd.DataFrame, list[Notice]]:
        """y at these xs or, if y is given in place of one, that x."""
        curve, is_mapping = self.curve, isinstance(first, Mapping)
        given = inverted(curve, (dict(first) if isinstance(first, Mapping) else {}) | dict(named))
        if given and (first is None or is_mapping):
            asked, xs, bands, said = inverse(curve, self.ranges, given, self.bands, self.slope)
        else:
            xs = conditions(curve, first, named, self.ranges)
            asked, bands = dict(zip(curve.xs, xs, strict=True)), self.bands(xs)
            said = list(self._without_band(bands["value"]))
        beyond, extrapolations = outside(curve.xs, xs, self.ranges)
        remarks: list[Remark] = []
        curve.evaluate({name: float(np.median(x)) for name, x in self.constants.values.items()}, xs, remarks)
        said = [*extrapolations, *(remark for remark, mask in remarks if np.any(mask)), *said, *self.caveats]
        last = {"extrapolated": beyond, "prediction_u": bands.pop("prediction_u")}
        return side_by_side(list(asked), list(asked.values()), bands | last), merged(said)

    def _without_band(self, y: np.ndarray) -> Iterable[Notice]:
        if not np.isfinite(y).all():
            yield notice(
                "no-prediction", "the curve has no finite value at some of these conditions; check them"
            )
        elif self.curve.relative and np.any(y <= 0):
            yield notice(
                "no-prediction",
                "the curve is not positive at some of these conditions, so it has no band there; "
                'fit with residual = "absolute" if y can be negative',
            )


def with_warnings(frame: pd.DataFrame, notices: Iterable[Notice]) -> pd.DataFrame:
    """For a public method that returns only the table."""
    for said in notices:
        warnings.warn(said, stacklevel=3)
    return frame
