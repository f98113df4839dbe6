"""An experiment: readings, each instrument's errors stated once, and the equations."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uq.data._table import Table
from uq.exceptions import InputError, listing, located, name_runs
from uq.formulas._tree import Name
from uq.regression._groups import Group
from uq.study._builder import Builder
from uq.study._errors import add_errors
from uq.study._library import Library
from uq.study._runs import Runs, load_table, plain_keys, require_runs
from uq.study._schema import CurveSpec, DataSpec, ModelSpec, Selection, validate
from uq.study._where import chosen

# Finds the stored record of the fit that a [curves] entry names.
FindFit = Callable[[CurveSpec, Path], Mapping[str, Any]]


class Experiment:
    """The first half of a study file, from Python. Every argument has the form of the section of its name.

    `data` is a DataFrame, a file's path, a table of `[data]` keys, or None if the inputs hold their values.
    Beyond the file's forms, a value may be a `ufloat` or an array, an equation a NumPy function of SI
    values whose arguments are named after quantities, and a curve a result of `uq.fit`.
    """

    def __init__(
        self,
        data: pd.DataFrame | str | os.PathLike[str] | Mapping[str, Any] | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        errors: Mapping[str, Any] | None = None,
        equations: Mapping[str, Any] | None = None,
        correlated: Sequence[Mapping[str, Any]] | None = None,
        curves: Mapping[str, Any] | None = None,
        correlations: Mapping[str, Any] | None = None,
        id: str | Sequence[str] | None = None,
        where: str | Mapping[str, Any] | None = None,
        exclude: Sequence[Any] | None = None,
        average_by: str | Sequence[str] | bool | None = None,
        coverage: float = 0.95,
    ) -> None:
        from uq.study._run import find_fit

        sections = {"inputs": inputs, "errors": errors, "equations": equations, "correlated": correlated}
        spec = validate(
            ModelSpec, sections | {"curves": curves, "correlations": correlations, "coverage": coverage}
        )
        rows = {"id": id, "where": where, "exclude": exclude, "average_by": average_by}
        rows = {key: value for key, value in rows.items() if value is not None}
        table = None
        if isinstance(data, pd.DataFrame):
            table = Table.from_frame(data)
        elif isinstance(data, Mapping):
            rows = dict(data) | rows
        elif isinstance(data, str | os.PathLike):
            rows["file"] = os.fspath(data)
        elif data is not None or rows:
            raise InputError("data should be a DataFrame, a file's path or a table of [data] keys")
        self._assemble(spec, None if data is None else validate(DataSpec, rows), Path(), find_fit, table)

    @classmethod
    def _of(cls, spec: ModelSpec, data: DataSpec | None, folder: Path, find_fit: FindFit) -> Experiment:
        experiment = cls.__new__(cls)
        experiment._assemble(spec, data, folder, find_fit, None)
        return experiment

    def _assemble(
        self, spec: ModelSpec, data: DataSpec | None, folder: Path, find_fit: FindFit, table: Table | None
    ) -> None:
        runs = None
        if data:
            with located("data"):
                runs = Runs(load_table(data, folder) if table is None else table, data, folder)
        self._spec, self._data, self._folder = spec, data, folder
        self._builder = builder = Builder(
            runs, Library(), declared=frozenset([*spec.inputs, *spec.equations])
        )
        for name, correlation in spec.correlations.items():
            with located(f"correlations.{name}"):
                builder.library.add_correlation(name, correlation)
        for name, curve in spec.curves.items():
            with located(f"curves.{name}"):
                record = find_fit(curve, folder)
                try:
                    builder.quantities |= builder.library.add_curve(name, record)
                except (KeyError, TypeError, AttributeError) as error:
                    raise InputError(f"the stored fit is damaged ({error!r})") from None
        gauges = {}
        for name, given in spec.inputs.items():
            with located(f"inputs.{name}"):
                if not name.isidentifier() or name in spec.equations:
                    raise InputError("an input's name must be a plain word that no equation has")
                if equation := builder.add_input(name, given):
                    gauges[name] = equation
        builder.add_equations(gauges | spec.equations)
        add_errors(builder, spec.errors, spec.correlated)

    def __repr__(self) -> str:
        parts = {key: list(getattr(self._spec, key)) for key in ("inputs", "errors", "equations")}
        body = "; ".join(f"{key}: {listing(names)}" for key, names in parts.items() if names)
        return f"<Experiment of {len(self._builder.ids)} runs{'; ' * bool(body)}{body}>"

    @property
    def _warnings(self) -> tuple[str, ...]:
        runs = self._builder.runs
        return tuple(dict.fromkeys([*(runs.warnings if runs else ()), *self._builder.warnings]))

    def _cells(self, name: str) -> Any:
        """A column, or an input or equation in its own unit, for choosing and grouping runs."""
        builder = self._builder
        quantity = builder.quantities.get(name)
        if builder.runs and (quantity is None or quantity.column in builder.runs.table.frame):
            return builder.runs.cells(str(quantity.column) if quantity else name)
        builder.need([name])
        values = builder.values(Name(name))
        return values if builder.quantities[name].kind.text else builder.quantities[name].unit.from_si(values)

    def _numbers(self, name: str) -> np.ndarray:
        runs = self._builder.runs
        return (
            runs.numbers(name)
            if runs and name not in self._builder.quantities
            else np.asarray(self._cells(name), float)
        )

    def _select(self, spec: Selection) -> tuple[np.ndarray, np.ndarray]:
        """Masks of the runs that an analysis uses, and of those that it excludes by name."""
        ids, runs = self._builder.ids, self._builder.runs
        with located("where"):
            keep = (
                chosen(spec.where, self._cells, self._numbers)
                if spec.where
                else np.ones(len(ids), dtype=bool)
            )
            if not keep.any():
                raise InputError("no run meets it")
        out = np.zeros(len(ids), dtype=bool)
        if spec.exclude:
            with located("exclude"):
                out = require_runs(spec.exclude, np.concatenate([ids, runs.excluded_ids]) if runs else ids)[
                    : len(ids)
                ]
                if not (keep & ~out).any():
                    raise InputError("it leaves no run")
        return keep & ~out, keep & out

    def _groups(self, spec: Selection, by: Sequence[str]) -> tuple[np.ndarray, list[Group]]:
        """The positions of the runs used, and their groups, whose indices count within those positions."""
        used, out = self._select(spec)
        ids = self._builder.ids
        with located("by"):
            keys = pd.DataFrame({name: np.asarray(self._cells(name)) for name in by}, index=range(len(ids)))
        if (empty := used & keys.isna().any(axis=1).to_numpy()).any():
            self._builder.warnings.append(f"left out {name_runs(ids[empty])}: no value for {listing(by)}")
            used = used & ~empty
            if not used.any():
                raise InputError(f"by: no run has a value for {listing(by)}")
        gone = [
            (run, tuple(row)) for run, row in zip(ids[out].tolist(), keys[out].to_numpy(object), strict=True)
        ]
        gone += self._excluded_from_data(spec, by)
        positions = np.flatnonzero(used)
        members: Any = {(): np.arange(len(positions))}
        if by:
            kept = pd.DataFrame({name: plain_keys(keys[name].to_numpy()[used]) for name in by})
            members = kept.groupby(list(by), sort=False).indices
            members = {key if isinstance(key, tuple) else (key,): index for key, index in members.items()}
            # Numbers sort by size; words stay in the file's order.
            if all(dtype.kind in "fiu" for dtype in kept.dtypes):
                members = dict(sorted(members.items(), key=lambda item: item[0]))
            else:
                members = dict(sorted(members.items(), key=lambda item: item[1][0]))
        groups = []
        for key, index in members.items():
            named = {
                name: x.item() if isinstance(x, np.generic) else x for name, x in zip(by, key, strict=True)
            }
            groups.append(Group(named, index, tuple(run for run, row in gone if row is None or row == key)))
        return positions, groups

    def _excluded_from_data(self, spec: Selection, by: Sequence[str]) -> list[tuple[Any, Any]]:
        """Each run that [data] excludes, with its group; None where its columns do not tell."""
        runs, quantities = self._builder.runs, self._builder.quantities
        if not runs or not len(runs.excluded_ids):
            return []
        table, ids = runs.excluded, runs.excluded_ids.tolist()

        def column(name: str) -> str:
            return table.resolve(str(quantities[name].column) if name in quantities else name)

        try:
            keep = np.ones(len(ids), dtype=bool)
            if spec.where:
                keep = chosen(
                    spec.where, lambda x: table.frame[column(x)], lambda x: table.numbers(column(x))
                )
            rows = table.frame[[column(name) for name in by]].to_numpy(object)
        except InputError:
            return [(run, None) for run in ids]
        return [(run, tuple(row)) for run, row, wanted in zip(ids, rows, keep, strict=True) if wanted]
