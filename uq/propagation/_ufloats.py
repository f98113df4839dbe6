"""To and from the `uncertainties` package, keeping correlations both ways."""

from __future__ import annotations

import functools
import itertools
import math
import weakref
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, SupportsIndex

import numpy as np
import pandas as pd

from uq._uncertain import pick
from uq.propagation._mixtures import loadings, scaled
from uq.propagation._reach import Reach
from uq.propagation._sources import Source, Terms


def is_ufloat(value: object) -> bool:
    return hasattr(value, "nominal_value") and hasattr(value, "derivatives")


def from_ufloats(cells: Mapping[str, Any], each_row: Reach) -> dict[str, dict[Source, Any]]:
    """The errors of inputs given as a ufloat or an array of them, in each input's own unit.

    An independent variable that reaches several runs is systematic; one that stays in its run is random.
    """
    runs = np.size(each_row.index)
    effects: dict[Any, dict[tuple[str, int | None], float]] = defaultdict(dict)
    for name, values in cells.items():
        for row, cell in enumerate(values) if np.ndim(values) else [(None, values)]:
            for variable, slope in cell.derivatives.items() if is_ufloat(cell) else ():
                if variable.std_dev != 0:
                    effects[variable][name, row] = slope * variable.std_dev

    components: dict[str, dict[Source, Any]] = {name: {} for name in cells}
    random: dict[tuple[str, int], Source] = {}
    used: dict[tuple[str, int | None], int] = defaultdict(int)
    for count, (variable, effect) in enumerate(effects.items()):
        rows = {row for _, row in effect}
        inputs = ", ".join(dict.fromkeys(name for name, _ in effect))
        if len(rows) > 1 or None in rows:
            source = Source(str(variable.tag or inputs), inputs, True, count, origin=variable)
        else:
            # One source serves the matching variable of every run, which keeps the cost linear in runs.
            (row,) = rows
            part = used[inputs, row]
            used[inputs, row] += 1
            if (inputs, part) not in random:
                random[inputs, part] = Source(
                    inputs, inputs, False, part, origin=np.full(runs, None), reach=each_row
                )
            source = random[inputs, part]
            assert source.origin is not None
            source.origin[row] = variable
        for (name, row), size in effect.items():
            if row is None:
                components[name][source] = size
            else:
                if source not in components[name]:
                    components[name][source] = np.zeros(runs)
                components[name][source][row] = size
    return components


@dataclass(frozen=True)
class ErrorIdentity:
    """Which errors a result's are, so that they become the same ufloats in every call and every pickled copy."""

    instruments: str = ""  # results with the same word here share their systematic errors of one name
    rows: str = ""  # and here, their table
    correlated: tuple[Source, ...] = ()  # all that the experiment declares, whichever of them a result has


class Measured(NamedTuple):
    runs: np.ndarray
    value: np.ndarray
    u: np.ndarray
    terms: Terms
    identity: ErrorIdentity


# An entry lasts as long as any ufloat that depends on it.
_STANDARD: weakref.WeakValueDictionary[Hashable, Any] = weakref.WeakValueDictionary()


@functools.cache
def _variable_type() -> type:
    from uncertainties.core import Variable

    class Error(Variable):
        """Unlike its base, it can be referred to weakly."""

        def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[object, ...]:
            return Variable, (0.0, 1.0, self.tag)

    return Error


def _standard(source: Source, draw: int, identity: ErrorIdentity) -> Any:
    """One draw of an error, as a ufloat of 0 ± 1."""
    if (own := pick(source.origin, draw)) is not None:
        return (own - own.nominal_value) / own.std_dev
    groups = source.reach and source.reach.groups
    scope = groups.table if groups and not source.systematic else identity.instruments
    key = scope, source.name, groups and groups.keys[draw]
    if (found := _STANDARD.get(key)) is None:
        found = _STANDARD.setdefault(key, _variable_type()(0.0, 1.0, f"{source.error} on {source.input}"))
    return found


def to_ufloats(outputs: Mapping[str, Measured]) -> pd.DataFrame:
    # Correlated errors must be made independent in the same way for every output.
    together: dict[Hashable, dict[Source, None]] = defaultdict(dict)
    for output in outputs.values():
        sources = (*output.identity.correlated, *(source for source in output.terms if source.partners))
        together[output.identity.rows] |= dict.fromkeys(sources)
    cells = {name: _ufloats(x, together[x.identity.rows]) for name, x in outputs.items()}
    columns = [
        pd.Series(cells[name], pd.Index(x.runs, name="run"), object, name) for name, x in outputs.items()
    ]
    return pd.concat(columns, axis=1, sort=False) if columns else pd.DataFrame()


def _ufloats(output: Measured, correlated: Iterable[Source]) -> list[Any]:
    from scipy.sparse import csr_array
    from uncertainties import ufloat

    rows, present = len(output.runs), {source.name for source in output.terms}
    absent = {source.name: source for source in correlated if source.name not in present}
    matrices, columns = loadings(output.terms, rows, partners=list(absent.values()))
    standards = [
        _standard(source, draw, output.identity) for source, draws in columns for draw in draws.tolist()
    ]
    slopes = sum(
        (scaled(matrices[source], term) for source, term in output.terms.items()),
        csr_array((rows, len(standards))),
    )
    exact = 0 * ufloat(0, 1)
    return [
        sum(
            (x * standards[j] for x, j in zip(slopes.data[a:b].tolist(), slopes.indices[a:b], strict=True)),
            exact + value,
        )
        if math.isfinite(u)
        else ufloat(value, math.nan)
        for value, u, (a, b) in zip(
            output.value.tolist(), output.u, itertools.pairwise(slopes.indptr), strict=True
        )
    ]
