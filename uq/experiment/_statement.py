"""What a result remembers of its experiment, so that a report can state it."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from uq.data._paths import user_path
from uq.experiment._keys import EquationSpec, ModelSpec, TableSpec
from uq.experiment._overview import Overview
from uq.experiment._rig import Rig
from uq.experiment._spec import listed
from uq.experiment.functions._user_function import UserFunction
from uq.experiment.runs._record import Averaging, averaging_of
from uq.physics.libraries._offered import is_of_library
from uq.propagation._model import Quantity


@dataclass(frozen=True)
class Statement:
    """What the experimenter stated. Unlike the rig, it holds no data table and no function, so it pickles."""

    title: str
    spec: ModelSpec
    averaging: Averaging | None  # if runs are means of samples
    quantities: Mapping[str, Quantity]
    files: tuple[Path, ...]  # the paths or patterns that a report must not overwrite
    checksums: Mapping[str, str | None]
    columns: Mapping[str, str]  # those of the data, with their units
    packages: frozenset[str]  # that its formulas have needed so far, beyond those that all do
    overview: Overview
    library_calls: tuple[str, ...] = ()  # the functions of ht and fluids that it has named


def _named(equation: EquationSpec) -> EquationSpec:
    """A function as its name and arguments: a result that held a lambda could not be pickled."""
    if equation.function is None:
        return equation
    name = re.sub(r"\W", "", getattr(equation.function, "__name__", "").replace("<lambda>", "")) or "f"
    call = f"{name}({', '.join(UserFunction(equation.function).parameters)})"
    return equation.model_copy(update={"function": None, "formula": call})


def statement_of(
    rig: Rig, overview: Overview, tables: Iterable[TableSpec] = (), title: str = ""
) -> Statement:
    """`tables` are those that the analyses read besides the rig's own."""
    spec, data, runs = rig.spec, rig.data, rig.reduction.runs
    kept = ModelSpec.model_construct(
        coverage=spec.coverage,
        inputs=spec.inputs,
        errors=spec.errors,
        correlated=spec.correlated,
        tables=spec.tables,
        fluids=spec.fluids,
        equations={name: _named(equation) for name, equation in spec.equations.items()},
        correlations={name: x for name, x in spec.correlations.items() if x.formula},
    )
    read = [data, data.window, *data.join] if data else []
    specs = (*read, *spec.tables.values(), *spec.fluids.values(), *tables)
    names = [name for x in specs if x for name in listed(x.file)]
    names += [curve.source for curve in spec.curves.values()]
    paths = (user_path(name, rig.folder) for name in names if isinstance(name, str | os.PathLike))
    return Statement(
        title,
        kept,
        averaging_of(runs.as_read) if runs else None,
        dict(rig.reduction.quantities),
        tuple(path.absolute() for path in paths),
        rig.checksums,
        {name: runs.table.units.get(name, "") for name in runs.table.frame} if runs else {},
        frozenset(rig.reduction.library.packages | rig.reduction.library.fluids.packages),
        overview,
        tuple(filter(is_of_library, rig.reduction.library.correlations)),
    )
