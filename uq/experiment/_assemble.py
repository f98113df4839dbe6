"""From an experiment's keys to its rig."""

from __future__ import annotations

import os
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from uq.data._frames import as_frame
from uq.data._missing import without_codes
from uq.data._table import Table
from uq.exceptions import InputError, located
from uq.experiment._keys import CurveSpec, DataSpec, ModelSpec
from uq.experiment._missing_units import blaming_missing_units
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.experiment._series import in_run_order
from uq.experiment._spec import validate
from uq.experiment._stages import Stages, Supplier, provide
from uq.experiment.errors._errors import sources_drawn_once
from uq.experiment.errors._properties import adjustments_in
from uq.experiment.functions._fluid_table import read_fluid
from uq.experiment.functions._library import Library
from uq.experiment.functions._stored_curves import FoundFit, StoredCurve, supplied_by
from uq.experiment.runs._ids import AUTO
from uq.experiment.runs._runs import Runs
from uq.experiment.runs._stations import Stations
from uq.experiment.runs._tables import load_table
from uq.formulas._dimensions import Kind
from uq.notices._notice import notice
from uq.physics.fluids._names import as_table, identity
from uq.physics.fluids._study import Fluids
from uq.physics.fluids._tabulated import Tabulated, key_name
from uq.propagation._model import Quantity
from uq.propagation._ufloats import ErrorIdentity
from uq.units._unit import parse_unit

# The fit that a [curves] entry names, given the folder that its path starts from.
FindCurve = Callable[[CurveSpec, Path], FoundFit]


def load_runs(spec: ModelSpec, data: DataSpec, folder: Path, table: Table | None = None) -> Runs:
    with located("data"):
        table = load_table(data, folder) if table is None else without_codes(table, data.missing)
        return (Stations if data.stations else Runs)(table, data, folder, spec.inputs)


def assemble(
    spec: ModelSpec,
    data: DataSpec | None,
    folder: Path,
    find_curve: FindCurve | None = None,
    table: Table | None = None,
    suppliers: Mapping[str, Supplier] | None = None,
    runs: Runs | None = None,
) -> Rig:
    """`table` stands in for the file that `data` would name. `find_curve` is needed if the spec has curves.

    `suppliers` run the analyses whose results formulas may use, by names such as "fit.h". `runs` are those of
    `load_runs`, if they have been read already.
    """
    if data and runs is None:
        runs = load_runs(spec, data, folder, table)
    declared, token = frozenset([*spec.inputs, *spec.equations]), uuid.uuid4().hex
    readings = Reduction(runs, Library(), declared=declared, token=token, provide=provide)
    checksums = _add_functions(readings, spec, folder)
    _add_inputs(readings, spec)
    if spec.curves:
        assert find_curve
        _add_curves(readings, spec, folder, find_curve)
    bare = Rig(spec, data, folder, readings, ErrorIdentity(token, token), checksums)

    def finish(rig: Rig) -> Rig:
        return Stages(rig, suppliers or {}).rig(frozenset())

    try:
        return finish(bare)
    except InputError as error:
        raise blaming_missing_units(error, bare, finish) from None


def _add_functions(reduction: Reduction, spec: ModelSpec, folder: Path) -> dict[str, str | None]:
    """Returns the checksums of all the files read."""
    checksums = dict(reduction.runs.checksums) if reduction.runs else {}
    _add_fluids(reduction, spec, folder, checksums)
    for name, look_up in spec.tables.items():
        with located(f"tables.{name}"):
            reduction.library.add_table(name, look_up, table := load_table(look_up, folder))
        reduction.warnings += [*table.warnings, *table.warnings_for(filter(None, (look_up.x, look_up.y)))]
        checksums[table.source] = table.checksum
    for name, correlation in spec.correlations.items():
        with located(f"correlations.{name}"):
            reduction.library.add_correlation(name, correlation)
    return checksums


def _add_curves(reduction: Reduction, spec: ModelSpec, folder: Path, find_curve: FindCurve) -> None:
    curves = []
    for name, given in spec.curves.items():
        with located(f"curves.{name}"):
            try:
                found = find_curve(given, folder)
                curves.append(StoredCurve.read(name, found, given.same_errors))
            except InputError:
                raise
            except (LookupError, TypeError, AttributeError, ValueError) as error:
                raise InputError(f"the stored fit is damaged ({error!r})") from None
            reduction.library.provisional += [name] * bool(found.record.get("placeholders"))
            for fluid in found.record["curve"].get("fluids", ()):
                if not reduction.library.fluids.table(fluid):
                    raise InputError(
                        f"that fit read the properties of {fluid} from a file; give them here too, {as_table(fluid)}"
                    )
    correlated = {name for pair in spec.correlated for name in pair.errors}
    can_be_shared = {
        name: x.kind == "systematic" and x.per is None and name not in correlated
        for name, x in spec.errors.items()
    }
    supplied, notes = supplied_by(
        curves, can_be_shared, lambda name: sources_drawn_once(reduction, name, spec.errors[name])
    )
    reduction.notes += notes
    for curve in supplied:
        with located(f"curves.{curve.name}"):
            reduction.library.add_stored(curve)
        reduction.quantities |= {f"{curve.name}.{key}": x for key, x in curve.quantities.items()}


def _add_fluids(
    reduction: Reduction, spec: ModelSpec, folder: Path, checksums: dict[str, str | None]
) -> None:
    """The tabulated fluids, and an input for each property that has an error."""
    tables: dict[str, Tabulated] = {}
    for name, given in spec.fluids.items():
        with located(f"fluids.{name}"):
            if twin := tables.get(identity(name)):
                raise InputError(f"this is the same fluid as {twin.name}")
            fluid, used = read_fluid(name, given, table := load_table(given, folder))
        tables[identity(name)] = fluid
        if fluid.in_coolprop:  # a header that was not recognised would otherwise go unseen
            has = ", ".join(key_name(*key) for key in fluid.columns)
            template = "{name} has its {has} from {file}, and the rest from CoolProp."
            reduction.notes.append(
                notice("fluid-from-table", template, name=name, has=has, file=table.source)
            )
        # Where columns share a header, the reader tells them apart or refuses them.
        doubts = (said for said in table.warnings_for(used) if said.code != "repeated-header")
        reduction.warnings += [*table.warnings, *doubts]
        checksums[table.source] = table.checksum
    found = adjustments_in(spec.errors, Fluids(tables), reduction.runs.table if reduction.runs else None)
    reduction.library.use_fluids(Fluids(tables, {x.name: x for x in found.values()}))
    reduction.aliases = {text: x.name for text, x in found.items()}
    for x in found.values():
        unit = parse_unit(x.unit)
        reduction.quantities[x.name] = Quantity(unit, Kind.of(unit), np.float64(0 if x.unit else 1))


def _add_inputs(reduction: Reduction, spec: ModelSpec) -> None:
    series = [x.value for x in spec.inputs.values() if isinstance(x.value, pd.Series)]
    for name, given in spec.inputs.items():
        with located(f"inputs.{name}"):
            if isinstance(given.value, pd.Series):
                given = given.model_copy(
                    update={"value": in_run_order(name, given.value, series[0], reduction)}
                )
            if not name.isidentifier() or name in spec.equations:
                raise InputError("an input's name must be a plain word that no equation has")
            reduction.add_input(name, given)


def assemble_from_python(
    spec: ModelSpec,
    data: object,
    keys: Mapping[str, object],
    find_curve: FindCurve | None = None,
    suppliers: Mapping[str, Supplier] | None = None,
) -> Rig:
    """`data` is whatever the user passed, and `keys` are further [data] keys."""
    keys = {key: value for key, value in keys.items() if value is not None}
    table = None
    # A list under "file" is a column if it stands beside other columns.
    is_keys = isinstance(data, Mapping) and "file" in data and data.keys() <= DataSpec.model_fields.keys()
    if not is_keys and (frame := as_frame(data)) is not None:
        table = Table.from_frame(frame)
        named = frame.index.nlevels == 1 and str(frame.index.name).lower() in ("run", "id")
        is_averaged = keys.get("average_by") or keys.get("window")
        if named and frame.index.is_unique and not is_averaged and keys.get("id", AUTO) == AUTO:
            keys["id"] = frame.index.name
    elif isinstance(data, Mapping):
        keys = dict(data) | keys
    elif all(isinstance(x, str | os.PathLike) for x in (data if isinstance(data, list | tuple) else [data])):
        keys["file"] = data
    elif data is not None or keys:
        raise InputError(
            "data should be a DataFrame, a dict of columns, a file's path, a list of paths or a table of [data] keys"
        )
    return assemble(
        spec, None if data is None else validate(DataSpec, keys), Path(), find_curve, table, suppliers
    )
