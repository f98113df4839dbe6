"""The instruments' errors, as stated, turned into loads on a model's quantities."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from uq.exceptions import InputError, located, name_runs, unknown
from uq.formulas._dimensions import Kind
from uq.formulas._evaluate import Scope
from uq.formulas._tree import Call, Name, Node, names_in, parse, rewrite
from uq.propagation._model import Load
from uq.propagation._sources import HALF_WIDTHS, Source, correlation_matrix, spread
from uq.study._builder import Builder
from uq.study._inputs import column_unit
from uq.study._runs import plain_keys
from uq.study._schema import CorrelatedSpec, ErrorSpec, SizeSpec
from uq.units._unit import Unit, describe, parse_quantity, parse_unit

_PERCENT = re.compile(r"(.*?)%\s*(?:of\s+)?(?:(reading|rdg)|(FS|full[ _-]scale))?\s*", re.IGNORECASE)
_MOST_GROUPS = 500


def add_errors(
    builder: Builder, errors: Mapping[str, ErrorSpec], correlated: Sequence[CorrelatedSpec]
) -> None:
    partners = _partners(errors, correlated)
    for name, spec in errors.items():
        with located(f"errors.{name}"):
            _add(builder, name, spec, partners.get(name, {}))


def _label(name: str, spec: ErrorSpec) -> tuple[str, str]:
    return name, ", ".join(spec.on)


def _partners(
    errors: Mapping[str, ErrorSpec], correlated: Sequence[CorrelatedSpec]
) -> dict[str, dict[Any, float]]:
    partners: dict[str, dict[Any, float]] = {}
    for count, pair in enumerate(correlated, 1):
        with located(f"correlated.{count}"):
            for name, other in (pair.errors, pair.errors[::-1]):
                if name not in errors:
                    raise unknown("error", name, errors)
                if (len(errors[name].on) > 1 and not errors[name].common) or errors[name].per:
                    raise InputError(
                        f"'{name}' stands for several errors; a correlated one must be on one input"
                    )
                if other in errors and errors[name].kind != errors[other].kind:
                    raise InputError("a random error cannot be correlated with a systematic one")
                if name == other or (
                    other in errors and _label(other, errors[other]) in partners.get(name, {})
                ):
                    raise InputError(f"the correlation of '{name}' and '{other}' is already set")
            for name, other in (pair.errors, pair.errors[::-1]):
                partners.setdefault(name, {})[_label(other, errors[other])] = pair.r
    if partners:
        sources = [
            Source(*_label(name, errors[name]), True, partners=found) for name, found in partners.items()
        ]
        if (least := np.linalg.eigvalsh(correlation_matrix(sources))[0]) < -1e-9:
            raise InputError(
                f"correlated: no errors can have these correlations together ({', '.join(partners)}): "
                f"their matrix is not positive semi-definite (eigenvalue {least:.3g})"
            )
    return partners


def _pool(name: str, partners: Mapping[Any, float]) -> Any:
    return ("correlated", min(name, *(error for error, _ in partners))) if partners else None


def _add(builder: Builder, name: str, spec: ErrorSpec, partners: Mapping[Any, float]) -> None:
    key = spec.one_of("u", "limit", "expanded")
    if spec.k is not None and key != "expanded":
        raise InputError("k goes only with expanded")
    if len(set(spec.on)) < len(spec.on):
        raise InputError("on names an input twice")
    distribution = spec.distribution or ("rectangular" if key == "limit" else "normal")
    if key == "limit" and distribution == "normal":
        raise InputError("a normal error has no limit; state it as u or expanded")
    divisor = HALF_WIDTHS[distribution] if key == "limit" else (spec.k or 2.0) if key == "expanded" else 1.0
    masks = _masks(builder, spec)
    added = {}
    for on in spec.on:
        with located("on"):
            target = builder.reading(on)
            if builder.quantities[target].kind.text:
                raise InputError(f"{on} is text, so it cannot have an error")
        with located(key):
            size, relative = _size(
                builder, getattr(spec, key), spec.full_scale, on, builder.quantities[target].unit
            )
        if relative and partners:  # r is that of the errors, whatever the signs of the readings
            size = size * np.sign(builder.quantities[target].unit.from_si(builder.values(Name(target))))
        label = _label(name, spec) if spec.common else (name, on)
        loads = []
        for part, mask in masks.items():
            pool = _pool(name, partners) or label
            source = Source(*label, spec.kind == "systematic", part, spec.dof, distribution, pool, partners)
            amount = size / divisor if mask is None else size / divisor * mask
            loads.append(Load(source, relative=amount) if relative else Load(source, amount))
        added[target] = loads
    for target, loads in added.items():
        quantity = builder.quantities[target]
        builder.quantities[target] = replace(quantity, loads=(*quantity.loads, *loads))


def _masks(builder: Builder, spec: ErrorSpec) -> dict[Any, Any]:
    """With `per`, each value of that column gets its own draw of a systematic error."""
    if spec.per is None:
        return {None: None}
    with located("per"):
        if spec.kind != "systematic" or not builder.runs:
            raise InputError("it needs a systematic error and a column of the data")
        codes, groups = pd.factorize(builder.runs.cells(spec.per))
        if len(groups) > _MOST_GROUPS:
            raise InputError(f"{spec.per} has {len(groups)} values; the limit is {_MOST_GROUPS}")
    keys = plain_keys(groups).tolist()
    return {key: np.where(codes < 0, np.nan, codes == code) for code, key in enumerate(keys)}


def _size(builder: Builder, spec: SizeSpec, full_scale: str | None, on: str, unit: Unit) -> tuple[Any, bool]:
    """The stated size in SI, or as a fraction of the reading if the flag is true."""
    key = spec.one_of("value", "column", "formula")
    own = parse_unit(spec.unit) if spec.unit else None
    of_scale = full_scale is not None
    size: Any = spec.value
    if key == "formula":
        size, own = _formula(builder, str(spec.formula), own)
    elif key == "column":
        if not builder.runs:
            raise InputError("there is no data to take a column from")
        column = builder.runs.table.resolve(str(spec.column))
        size, own = builder.runs.numbers(column), column_unit(builder.runs, column, spec.unit)
        if own.same_as(unit):
            own = None
    elif isinstance(size, str):
        percent = _PERCENT.fullmatch(size)
        if percent and percent[2] and of_scale:
            raise InputError("it is a percentage of the reading, but full_scale is set")
        of_scale |= bool(percent and percent[3])
        size, own = parse_quantity(percent[1] + "%" if percent else size)
    elif isinstance(size, bool) or not isinstance(size, numbers.Real) or not math.isfinite(size):
        raise InputError(
            f"it should be a finite number, text such as '0.1 K' or '1 %', or a table, not {size!r:.40}"
        )
    if np.any(negative := np.less(size, 0)):
        where = f" in {name_runs(builder.ids[negative])}" if np.ndim(size) else ""
        raise InputError(f"an uncertainty cannot be negative, but it is {np.nanmin(size):g}{where}")

    if own and own.text in ("%", "percent", "ppm"):
        if not of_scale:
            return size * own.scale, True
        if full_scale is None:
            raise InputError("a percentage of full scale needs full_scale")
        with located("full_scale"):
            span, span_unit = parse_quantity(full_scale)
            if span <= 0:
                raise InputError("it must be positive")
            return size * own.scale * span * _scale(span_unit, on, unit), False
    if of_scale:
        raise InputError("with full_scale, state the size as a percentage")
    return size * _scale(own, on, unit), False


def _scale(own: Unit | None, on: str, unit: Unit) -> float:
    """An uncertainty converts by scale alone: ±0.5 °C is ±0.9 °F."""
    if own is None or not own.text:
        return unit.scale
    if own.dimension != unit.dimension:
        raise InputError(
            f"dimensions do not match: it is in {own.text}, but {on} is {describe(unit.dimension)}"
        )
    return own.scale


def _formula(builder: Builder, formula: str, unit: Unit | None) -> tuple[Any, Unit]:
    """A size that is computed for each run. u(x) is x's standard uncertainty from the errors stated so far."""
    values, kinds = {}, {}

    def change(node: Node) -> Node:
        if not (isinstance(node, Call) and node.function == "u"):
            return node
        if len(node.args) != 1 or not isinstance(node.args[0], Name):
            raise InputError("u takes one name, as in u(Q)")
        name = node.args[0].name
        kinds[f"u({name})"] = Kind(builder.kind(node.args[0]).dimension)
        model = builder.model([name])
        values[f"u({name})"] = spread(model.column(model.evaluate(derivatives=True), name).terms).u
        return Name(f"u({name})")

    tree = builder.library.expand(rewrite(parse(formula), change))
    kind = builder.kind(tree, kinds)
    values |= {name: builder.values(Name(name)) for name in names_in(tree) if name not in kinds}
    with np.errstate(all="ignore"):
        size = np.broadcast_to(Scope(values, builder.library.functions).evaluate(tree), builder.ids.shape)
    # A pure number is in the stated unit, or the input's; anything else has its own dimension.
    own = Kind(kind.dimension).unit()
    return size, own if own.text or unit is None else unit
