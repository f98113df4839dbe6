"""Posterior draws with their model: predictions, the saved file, and ArviZ."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from uq._files import write_atomically
from uq._uncertain import Numbers
from uq._wrapper import Wrapper, unwrap
from uq.display._records import Tabular, jsonable
from uq.exceptions import InputError
from uq.experiment._groups import Keys
from uq.formulas._evaluate import BUILT_IN, CONSTANTS
from uq.formulas._function import Function
from uq.formulas._tree import Call, Name, walk
from uq.notices._notice import notice
from uq.physics.fluids._functions import fluid_functions
from uq.physics.fluids._names import identity
from uq.physics.fluids._study import Fluids
from uq.physics.fluids._tabulated import Tabulated
from uq.regression._conditions import Conditions, Ranges
from uq.regression._curve import Curve
from uq.regression._fitted import Bands, Constants, FittedCurve, with_warnings
from uq.regression._parameter import Parameter
from uq.regression._stored import curve_record, read_curve, read_ranges

FORMAT = 1
_KIND = "uq posterior"
SCATTER, OFFSET_SCATTER = "scatter", "offset_scatter"
_CONDITIONS_AT_ONCE = 100
_MOST_VALUES = 5_000_000


def summarise(draws: np.ndarray, coverage: float, logarithmic: bool = False) -> Parameter:
    """A multiplier's own variance may be infinite, so its u is the median times the spread of its logarithm."""
    low, median, high = np.quantile(draws, [(1 - coverage) / 2, 0.5, (1 + coverage) / 2])
    with np.errstate(all="ignore"):  # draws of a chain that ran away may overflow
        u = median * np.log(draws).std(ddof=1) if logarithmic else draws.std(ddof=1)
    return Parameter(float(median), float(u), (float(low), float(high)))


@dataclass(frozen=True)
class PosteriorModel:
    curve: Curve
    run_error: float  # a typical run's declared random error, in the coordinates of the residuals
    multipliers: tuple[str, ...]
    # Files from before these two were stored lack them.
    run_errors: np.ndarray | None = None  # [y or error, point]: how that error varies along the curve
    has_systematic: bool | None = None

    def error_at(self, y: np.ndarray) -> Numbers:
        return self.run_error if self.run_errors is None else np.interp(y, *self.run_errors)


def median_curve(curve: Curve, draws: Mapping[str, np.ndarray], xs: Sequence[Any]) -> np.ndarray:
    step = max(draws[SCATTER].size * max(map(np.size, xs), default=1) // _MOST_VALUES, 5)
    with np.errstate(all="ignore"):
        return np.median(
            curve.at(xs)({name: draws[name].reshape(-1, 1)[::step] for name in curve.free}), axis=0
        )


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(Tabular, Wrapper[PosteriorModel]):
    """`draws` holds an array [ensemble, draw] for each free constant, "scatter" and any "offset_scatter"."""

    draws: Mapping[str, np.ndarray]
    group: Keys
    priors: Mapping[str, str]
    ranges: Ranges
    coverage: float
    seed: int
    converged: bool
    _internal: PosteriorModel

    def to_frame(self) -> pd.DataFrame:
        rows = [(name, p.value, p.u, *p.interval) for name, p in summary_of(self).items()]
        return pd.DataFrame(rows, columns=["constant", "median", "u", "low", "high"])

    def __repr__(self) -> str:
        title = f"Posterior of {self._internal.curve.equation}{'' if self.converged else ' (NOT CONVERGED)'}"
        return "\n".join([title, *(f"{name} = {p!r}" for name, p in summary_of(self).items())])

    def predict(self, x: Conditions = None, /, **xs: ArrayLike) -> pd.DataFrame:
        """The curve with its credible band (low, high), and the band for a new run of a new group.

        Given y by name in place of an x, it finds that x.
        """
        return with_warnings(*fitted_curve(self).predict(x, xs))

    def to_arviz(self) -> Any:
        """What the installed ArviZ works on, with each ensemble as a chain: a data tree, or InferenceData."""
        if find_spec("arviz") and (arviz := import_module("arviz")).__version__.startswith("0."):
            return arviz.from_dict(posterior=dict(self.draws))
        if not find_spec("arviz_base"):
            raise ImportError("to_arviz needs ArviZ: pip install arviz")
        return import_module("arviz_base").from_dict({"posterior": dict(self.draws)})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a versioned JSON file, which `uq.load_posterior` and `uq predict` read."""
        write_atomically({Path(path): as_file(self)})


def summary_of(posterior: Posterior) -> dict[str, Parameter]:
    multipliers = unwrap(posterior).multipliers
    return {
        name: summarise(x, posterior.coverage, name in multipliers) for name, x in posterior.draws.items()
    }


@dataclass(frozen=True)
class _Drawn(Constants):
    """Constants as draws of their posterior, which has the systematic errors in it."""

    posterior: Posterior

    @property
    def values(self) -> dict[str, np.ndarray]:
        return {name: self.posterior.draws[name].reshape(-1, 1) for name in unwrap(self.posterior).curve.free}

    def bands(self, curve: Curve, xs: Sequence[np.ndarray], coverage: float) -> Bands:
        draws, model = self.posterior.draws, unwrap(self.posterior)
        variances = [draws[name].reshape(-1, 1) ** 2 for name in (SCATTER, OFFSET_SCATTER) if name in draws]
        normal = np.random.default_rng(self.posterior.seed).standard_normal(variances[0].shape)
        levels, rows = [(1 - coverage) / 2, (1 + coverage) / 2], []
        for start in range(0, len(xs[0]) if xs else 1, _CONDITIONS_AT_ONCE):
            with np.errstate(all="ignore"):
                values = curve.at([x[start : start + _CONDITIONS_AT_ONCE] for x in xs])(self.values)
                middle, low, high = np.quantile(values, [0.5, *levels], axis=0)
                noise = normal * np.sqrt(sum(variances, model.error_at(middle) ** 2))
                new = values * np.exp(noise) if curve.relative else values + noise
                u, new_u = (x.std(axis=0, ddof=1) for x in (values, new))
                rows.append([middle, u, low, high, *np.quantile(new, levels, axis=0), new_u])
        names = ["value", "u", "low", "high", "prediction_low", "prediction_high", "prediction_u"]
        return dict(zip(names, np.hstack(rows), strict=True))


def fitted_curve(posterior: Posterior) -> FittedCurve:
    doubt = notice(
        "not-converged", "this posterior did not converge; calibrate again with a larger max_steps"
    )
    caveats = () if posterior.converged else (doubt,)
    return FittedCurve(
        unwrap(posterior).curve, _Drawn(posterior), posterior.ranges, posterior.coverage, caveats
    )


def as_file(posterior: Posterior) -> bytes:
    """The saved file."""
    curve = unwrap(posterior).curve
    tables = {"fluid_tables": [table.record() for table in curve.fluids]} if curve.fluids else {}
    record = {
        "kind": _KIND,
        "format": FORMAT,
        "curve": curve_record(curve, unwrap(posterior).multipliers) | tables,
        **{key: getattr(unwrap(posterior), key) for key in ("run_error", "run_errors", "has_systematic")},
    }
    record |= {
        key: getattr(posterior, key) for key in ("group", "priors", "ranges", "coverage", "seed", "converged")
    }
    return json.dumps(
        jsonable(record) | {"draws": {k: x.tolist() for k, x in posterior.draws.items()}}
    ).encode()


def from_record(record: object, functions: Mapping[str, Function]) -> Posterior:
    if not isinstance(record, dict) or record.get("kind") != _KIND:
        raise InputError("this is not a saved posterior")
    if record.get("format") != FORMAT:
        raise InputError(
            f"the posterior has format {record.get('format')}; this version of uq reads {FORMAT}"
        )
    try:
        stored = record["curve"]
        if tables := tuple(map(Tabulated.of_record, stored.get("fluid_tables", ()))):
            own = fluid_functions(Fluids({identity(table.name): table for table in tables}))
            # One with other arguments is the user's own, under the same name.
            functions = {
                **functions,
                **{x.name: x for x in own if x.arguments == functions[x.name].arguments},
            }
        ranges = read_ranges(record["ranges"])
        curve = replace(read_curve(stored, ranges, functions), fluids=tables)
        draws = {name: np.array(values, dtype=float) for name, values in record["draws"].items()}
        shape = draws[SCATTER].shape
        if len(shape) != 2 or any(
            draws[k].shape != shape or not np.isfinite(draws[k]).all() for k in (*curve.free, *draws)
        ):
            raise ValueError("its draws are incomplete")
        errors = record.get("run_errors") and np.array(record["run_errors"], dtype=float)
        if errors is not None and not (
            np.ndim(errors) == 2 and len(errors) == 2 and np.isfinite(errors).all()
        ):
            raise ValueError("its run_errors are incomplete")
        facts = float(record["coverage"]), int(record["seed"]), bool(record["converged"])
        posterior = Posterior(
            draws,
            record["group"],
            record["priors"],
            ranges,
            *facts,
            PosteriorModel(
                curve,
                float(record["run_error"]),
                tuple(stored["multipliers"]),
                errors,
                record.get("has_systematic"),
            ),
        )
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(f"the posterior is damaged: {cause}") from None
    for node in walk(curve.tree):
        if isinstance(node, Call) and node.function not in {*curve.functions, *BUILT_IN}:
            raise InputError(
                f"the model calls '{node.function}'; pass that to load_posterior in `correlations`"
            )
        if isinstance(node, Name) and node.name not in {*curve.xs, *curve.start, *CONSTANTS}:
            raise InputError(f"the posterior is damaged: its model uses the unknown name '{node.name}'")
    return posterior
