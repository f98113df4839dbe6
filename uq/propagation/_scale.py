"""The scale on which a fitted result is nearly normal, and so on which Monte Carlo draws it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from uq._uncertain import Index, Numbers, pick


@dataclass(frozen=True)
class Scale:
    """Turns a first-order change into a draw. Every scale has the slope 1, so first order does not depend on it.

    With t the change as a fraction of the value, the value is multiplied by exp(t) if the scale is logarithmic,
    and otherwise by 1 + t/(1 − skew t). A skew of 0 is the linear scale, and one of 1 that of the reciprocal.
    """

    is_logarithmic: bool = False
    skew: Numbers = 0.0  # one number, or one for each row

    def take(self, index: Index) -> Scale:
        return Scale(self.is_logarithmic, pick(self.skew, index))

    def moved(self, value: Numbers, change: Numbers) -> Numbers:
        """Past the pole, where a fitted resistance would be negative, its coefficient is infinite."""
        if self.is_logarithmic:
            return value * np.exp(change / value)
        rest = 1 - np.where(self.skew == 0, 0.0, self.skew * change / value)
        return value + np.where(rest > 0, change / rest, np.copysign(np.inf, change))


LOGARITHMIC, RECIPROCAL = Scale(is_logarithmic=True), Scale(skew=1.0)


def skew_of(value: float, low: float, high: float) -> float:
    """The skew at which an interval that is symmetric to first order becomes as lopsided as this one."""
    return value * (1 / (value - low) - 1 / (high - value)) / 2 if low < value < high else 0.0
