"""The stored form of a fitted curve, in results.json and in a saved posterior."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq._uncertain import Uncertain
from uq.formulas._function import Function
from uq.formulas._tree import parse, unparse
from uq.physics.libraries._offered import library_functions
from uq.propagation._by_draw import DrawEffects, by_draw
from uq.propagation._sources import Fitted, Label, Source
from uq.regression._conditions import Ranges
from uq.regression._curve import Curve
from uq.regression._least_squares import triangular_factor
from uq.units._unit import parse_unit

Record = Mapping[str, Any]

# An error with more draws than this is stored as its covariance alone, so that the file stays small.
MOST_DRAWS = 1000


def curve_record(curve: Curve, multipliers: Sequence[str]) -> dict[str, Any]:
    """`multipliers` are the constants whose logarithm is nearly normal."""
    return {
        "formula": unparse(curve.portable or curve.tree),
        "y": curve.y,
        "x": curve.xs,
        "units": {name: unit.text for name, unit in curve.units.items()},
        "fixed": {name: x for name, x in curve.fixed.items() if name not in curve.assumed},
        **({"fluids": [table.name for table in curve.fluids]} if curve.fluids else {}),
        "equation": curve.equation,
        "relative": curve.relative,
        "free": [*curve.free, *curve.assumed],
        "multipliers": multipliers,
        "form": curve.form,
    }


def read_curve(record: Record, ranges: Ranges, functions: Mapping[str, Function]) -> Curve:
    """Results from before `free` was stored name their constants only in `factor`."""
    free = record["free"] if "free" in record else record["factor"]
    tree = parse(record["formula"])
    return Curve(
        record["y"],
        {name: parse_unit(record["units"][name]) for name in (record["y"], *record["x"])},
        tuple(record["x"]),
        tree,
        record.get("equation", ""),
        dict.fromkeys([*free, *record["fixed"]]),
        bool(record.get("relative")),
        record.get("form", "formula"),
        fixed={name: float(value) for name, value in record["fixed"].items()},
        functions={**functions, **library_functions(tree)},
        words=tuple(x for x in record["x"] if x not in ranges),
    )


def read_ranges(record: Record) -> Ranges:
    return {name: (float(low), float(high)) for name, (low, high) in record.items()}


@dataclass(frozen=True)
class StoredError:
    """One error of the runs, and how far one standard deviation of each of its draws moves each constant."""

    error: str
    input: str
    kind: str  # "systematic" or "random", as declared; "fitted" for what the fit itself found, such as its scatter
    effects: Mapping[str, Sequence[float]]
    # What each draw is of: a run, a day. None for an error drawn once, and where only the covariance is kept.
    draws: Sequence[str] | None = None
    is_drawn_once: bool = False
    part: str = ""  # tells apart errors that have one name and input
    dof: float | None = None  # None for infinitely many
    dof_shared: str = ""  # the same for errors whose sizes were estimated together
    distribution: str = "normal"
    correlated: Sequence[tuple[str, str, float]] = field(default=())  # each other error, its input, and r
    # Its part in the degrees of freedom of the fit's scatter: "scatter", "declared" or none.
    role: str = ""

    @property
    def label(self) -> Label:
        return self.error, self.input


def error_records(constants: Mapping[str, Uncertain], token: str) -> list[dict[str, Any]]:
    """`token` is that of the fit's estimate. Keys that have their default are left out."""
    defaults = vars(StoredError("", "", "", {})) | {"input": None}
    return [
        {key: x for key, x in vars(error).items() if x != defaults[key]}
        for error in _stored_errors(constants, token)
    ]


def _stored_errors(constants: Mapping[str, Uncertain], token: str) -> Iterator[StoredError]:
    pools: dict[object, str] = {}

    def stored(source: Source, effects: np.ndarray, part: str = "", **more: Any) -> StoredError:
        own = source.part if isinstance(source.part, Fitted) and source.part.fit == token else None
        part += own.what if own else "" if source.part is None else str(source.part)
        dof = float(np.min(source.dof))
        return StoredError(
            *source.label,
            "fitted" if own else source.kind,
            dict(zip(constants, effects.tolist(), strict=True)),
            part=part,
            dof=dof if math.isfinite(dof) else None,
            dof_shared=pools.setdefault(source.pool or source, source.error) if math.isfinite(dof) else "",
            role="scatter"
            if source.scatter_of == token
            else "declared"
            if source.declared_in == token
            else "",
            **more,
        )

    for source in dict.fromkeys(x for column in constants.values() for x in column.terms if not x.reach):
        yield stored(
            source,
            np.array([[column.terms.get(source, 0.0)] for column in constants.values()]),
            is_drawn_once=True,
            distribution=source.distribution,
            correlated=tuple((*other[:2], float(r)) for other, r in source.partners.items()),
        )
    for found in by_draw(list(constants.values())):
        effects, draws = _dense(found, len(constants))
        # Recombined draws are the same only in another fit that has the same errors to recombine.
        part = "; ".join(sorted(" on ".join(x.label) for x in found.correlated))
        if len(draws) > MOST_DRAWS or found.source.part in (Fitted(token), Fitted(token, "size")):
            yield stored(found.source, triangular_factor(effects.T).T, part)
        else:
            assert found.source.reach
            yield stored(
                found.source, effects, part, draws=list(map(str, found.source.reach.groups.keys[draws]))
            )


def _dense(found: DrawEffects, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The effects as [constant, draw], and those draws."""
    draws, columns = np.unique(found.draws, return_inverse=True)
    cells = np.bincount(found.numbers * len(draws) + columns, found.effects, count * len(draws))
    return cells.reshape(count, len(draws)), draws


def read_errors(fit: Record) -> list[StoredError]:
    """Of one group in results.json. One from before errors were stored by name has a single, nameless one."""
    curve = fit["curve"]
    if "errors" in curve:
        errors = [StoredError(**entry) for entry in curve["errors"]]
    else:
        dof = min(fit["parameters"][name]["dof"] or math.inf for name in curve["factor"])
        errors = [StoredError("", "", "fitted", curve["factor"], dof=dof)]
    for error in errors:
        effects = np.array([error.effects[name] for name in curve["factor"]], dtype=float)
        if not np.isfinite(effects).all() or effects.shape[1] != len(error.draws or effects[0]):
            raise ValueError(f"the effects of its error '{error.error}' are incomplete")
    return errors
