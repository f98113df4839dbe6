"""The keys of [calibrate.NAME]."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import Field

from uq.analyses.calibrate._priors import Prior
from uq.analyses.common._keys import CurveModelSpec
from uq.exceptions import InputError, located, unknown
from uq.experiment._spec import Count
from uq.regression._estimate import Likelihood


class CalibrateSpec(CurveModelSpec):
    priors: object = {}
    offsets: str | None = None
    order: str | None = None
    serial: bool | None = None
    holdout: str | None = None
    likelihood: Likelihood = "projected"
    seed: Count = 0
    max_steps: Annotated[Count, Field(ge=10, le=100_000)] = 10_000


_USAGE = (
    'write { normal = [mean, sd] }, { lognormal = [median, sd of ln] }, { uniform = [low, high] } or "flat"'
)


def make_priors(stated: Any, free: Sequence[str]) -> dict[str, Prior]:
    if stated == "flat":
        stated = dict.fromkeys(free, "flat")
    if not isinstance(stated, Mapping):
        raise InputError('priors: it should be a table with a prior for each constant, or "flat"')
    priors = {}
    for name, given in stated.items():
        with located(f"priors.{name}"):
            if name not in free:
                raise unknown("free constant", name, free)
            priors[name] = _prior(given)
    return priors


def _prior(given: Any) -> Prior:
    if given == "flat":
        return Prior("flat")
    try:
        [(family, (first, second))] = given.items()
        a, b = float(first), float(second)
    except (AttributeError, TypeError, ValueError):
        raise InputError(_USAGE) from None
    proper = {"normal": b > 0, "lognormal": a > 0 and b > 0, "uniform": a < b}
    if family not in proper:
        raise InputError(_USAGE)
    if not (proper[family] and math.isfinite(a + b)):
        raise InputError(f"{family} = [{a:g}, {b:g}] is no distribution: check the order and signs")
    return Prior(family, a, b)
