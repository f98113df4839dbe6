"""The instruments' errors, as stated, turned into components of the uncertainty of a model's quantities."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from uq.exceptions import InputError, located, unknown
from uq.experiment._keys import CorrelatedSpec, ErrorSpec
from uq.experiment._levels import level_of
from uq.experiment._reduction import Reduction
from uq.experiment.errors._sizes import Size, SizeReader
from uq.formulas._tree import Call, Name, Number
from uq.notices._notice import Notice, notice
from uq.propagation._mixtures import linked
from uq.propagation._model import ErrorComponent, Quantity
from uq.propagation._reach import Groups, Reach
from uq.propagation._sources import HALF_WIDTHS, ErrorName, Source, correlation_matrix
from uq.units._unit import Unit, pretty


def add_errors(
    reduction: Reduction, errors: Mapping[str, ErrorSpec], correlated: Sequence[CorrelatedSpec]
) -> None:
    resolved = {}
    for name, spec in errors.items():
        with located(f"errors.{name}: on"):
            on = [reduction.aliases.get(text, text) for text in spec.on]
            on = [text if text in reduction.withheld else reduction.resolve(text) for text in on]
            resolved[name] = spec.model_copy(update={"on": on})
    partners, pools = _correlations(resolved, correlated)
    scopes = {}
    for name, spec in resolved.items():
        with located(f"errors.{name}"):
            scopes[name] = _add(reduction, name, spec, partners.get(name, {}), pools.get(name))
    for count, pair in enumerate(correlated, 1):
        if len(found := set.union(*(scopes[name] for name in pair.errors))) > 1:
            raise InputError(
                f"correlated.{count}: the two errors must be drawn alike, not {' and '.join(sorted(found))}"
            )
    for column, names in reduction.columns_read(reduction.quantities).items():
        if len({frozenset(x.source for x in reduction.quantities[name].components) for name in names}) > 1:
            reduction.warnings.append(
                notice(
                    "column-read-twice",
                    "The column '{column}' is read as {names}, whose errors are independent. If these are one "
                    'reading, keep one input and write {second} = "{first}" as an equation.',
                    column=column,
                    names=names,
                    first=names[0],
                    second=names[1],
                )
            )


def _label(name: str, spec: ErrorSpec) -> tuple[str, str]:
    return name, ", ".join(spec.on)


def _correlations(
    errors: Mapping[str, ErrorSpec], correlated: Sequence[CorrelatedSpec]
) -> tuple[dict[str, dict[ErrorName, float]], dict[str, Hashable]]:
    """Each error's partners, and its pool: errors that are linked count as estimated from the same sample."""
    partners: dict[str, dict[ErrorName, float]] = {}
    for count, pair in enumerate(correlated, 1):
        with located(f"correlated.{count}"):
            for name in pair.errors:
                if name not in errors:
                    raise unknown("error", name, errors)
                if len(errors[name].on) > 1 and not errors[name].common:
                    raise InputError(
                        f"'{name}' stands for several errors; a correlated one must be on one input"
                    )
            a, b = pair.errors
            if errors[a].kind != errors[b].kind:
                raise InputError("a random error cannot be correlated with a systematic one")
            if a == b or _label(b, errors[b]) in partners.get(a, {}):
                raise InputError(f"the correlation of '{a}' and '{b}' is already set")
            partners.setdefault(a, {})[_label(b, errors[b])] = pair.r
            partners.setdefault(b, {})[_label(a, errors[a])] = pair.r
    sources = [Source(*_label(name, errors[name]), True, partners=found) for name, found in partners.items()]
    if sources and (least := np.linalg.eigvalsh(correlation_matrix(sources))[0]) < -1e-9:
        raise InputError(
            f"correlated: no errors can have these correlations together ({', '.join(partners)}): "
            f"their matrix is not positive semi-definite (eigenvalue {least:.3g})"
        )
    sets = ([routes[0].error for routes in members] for members in linked(sources))
    return partners, {name: ("correlated", min(names)) for names in sets for name in names}


def _add(
    reduction: Reduction, name: str, spec: ErrorSpec, partners: Mapping[ErrorName, float], pool: Hashable
) -> set[str]:
    """Returns how often it is drawn, in words."""
    key = spec.stated_as
    if len(set(spec.on)) < len(spec.on):
        raise InputError("on names an input twice")
    divisor = distribution_of(spec)[1]
    changed, scopes = {}, set()
    for on in filter(lambda on: on not in reduction.withheld, spec.on):
        target = reduction.reading(on)
        quantity = reduction.quantities[target]
        if quantity.kind.text:
            raise InputError(f"on: {on} is text, so it cannot have an error")
        if quantity.across:
            raise InputError(f"on: give {on} an equation of its own, and put the error on that")
        if key == "resolution":
            reduction.rounded.add(target)
        reader = SizeReader(reduction, on, spec.full_scale)
        with located(key):
            size = (
                reader.size(getattr(spec, key), key == "limit")
                if spec.sensor is None
                else reader.sensor(spec.sensor)
            )
        amount = size.amount / divisor * reduction.sizes.get(name, 1)
        if size.centre:
            quantity = _centred(quantity, size)
            amount /= 1 + size.centre if size.is_relative else 1  # it was a fraction of the old reading
            reduction.notes.append(_note_on_centring(name, on, size, quantity.unit))
        if size.is_relative and partners:  # r is that of the errors, whatever the signs of the readings
            amount = amount * np.sign(quantity.unit.from_si(reduction.values(Name(target))))
        groups = _scope(reduction, name, spec, on)
        scopes.add(f"for each {groups.name or 'row'}" if groups else "once")
        if groups and groups.name and (groups.codes < 0).any():
            amount = amount * np.where(groups.codes < 0, np.nan, 1.0)
        source = _source(name, spec, on, partners, pool, groups)
        component = (
            ErrorComponent(source, relative=amount)
            if size.is_relative
            else ErrorComponent(source, amount, tolerance=size.tolerance)
        )
        changed[target] = replace(quantity, components=(*quantity.components, component))
    reduction.quantities |= changed
    return scopes


def _source(
    name: str,
    spec: ErrorSpec,
    on: str,
    partners: Mapping[ErrorName, float],
    pool: Hashable,
    groups: Groups | None,
) -> Source:
    label = _label(name, spec) if spec.common else (name, on)
    return Source(
        *label,
        spec.kind == "systematic",
        dof=spec.dof,
        distribution=distribution_of(spec)[0],
        pool=pool or label,
        partners=partners,
        reach=Reach.of(groups) if groups else None,
    )


def sources_drawn_once(reduction: Reduction, name: str, spec: ErrorSpec) -> list[Source]:
    """Of a systematic error with no `per` and no correlation, as `add_errors` will make them."""
    with located(f"errors.{name}"):
        on = [reduction.aliases.get(text, text) for text in spec.on]
        on = [text if text in reduction.declared else reduction.resolve(text) for text in on]
        spec = spec.model_copy(update={"on": on})
        return list(dict.fromkeys(_source(name, spec, text, {}, None, None) for text in on))


def _scope(reduction: Reduction, name: str, spec: ErrorSpec, on: str) -> Groups | None:
    """The groups of rows for each of which the error is drawn once; None for one draw in all."""
    if spec.per is not None:
        with located("per"):
            return reduction.groups([spec.per])
    if spec.kind == "systematic":
        runs, column = reduction.runs, reduction.quantities[reduction.reading(on)].column
        if runs and column and runs.varies_by_station(column) and not spec.common:
            reduction.notes.append(
                notice(
                    "one-error-for-all-stations",
                    "The {errors:error|errors} {errors} on {names} {errors:is|are} the same at all stations. If "
                    'each has its own, set per = "station".',
                    errors=[f"'{name}'"],
                    names=[on],
                )
            )
        return None
    # What is one value for a run is read once in that run.
    targets = [x for x in spec.on if x not in reduction.withheld] if spec.common else [on]
    levels = {level_of(reduction, reduction.reading(x), by_errors=False) for x in targets}
    return (levels.pop() if len(levels) == 1 else None) or reduction.groups([])


def distribution_of(spec: ErrorSpec) -> tuple[str, float]:
    """The distribution, and what the stated size must be divided by to give a standard uncertainty."""
    key = spec.stated_as
    if spec.k is not None and key != "expanded":
        raise InputError("k goes only with expanded")
    if key in ("u", "expanded"):
        return spec.distribution or "normal", 1.0 if key == "u" else spec.k or 2.0
    if spec.distribution == "normal":
        raise InputError("a normal error has no limit; state it as u or expanded")
    distribution = spec.distribution or "rectangular"
    # A reading is within half a step of the value (GUM F.2.2.1).
    return distribution, HALF_WIDTHS[distribution] * (2 if key == "resolution" else 1)


def _centred(quantity: Quantity, size: Size) -> Quantity:
    """Moved to the middle of an uneven limit, so that value ± U holds the truth (GUM 4.3.8)."""
    gain = 1 + size.centre if size.is_relative else 1.0
    shift = -size.centre * quantity.unit.offset if size.is_relative else size.centre
    if quantity.tree is None:
        return replace(quantity, values=quantity.values * gain + shift)
    return replace(quantity, tree=Call("+", (Call("*", (quantity.tree, Number(gain))), Number(shift))))


def _note_on_centring(error: str, on: str, size: Size, unit: Unit) -> Notice:
    step = (
        f"{100 * size.centre:+.6g} %"
        if size.is_relative
        else f"{size.centre / unit.scale:+.6g} {pretty(unit.text)}"
    )
    return notice(
        "uneven-limit",
        "{names} {names:is|are} corrected by {steps}, to the middle of the uneven limit of the error '{error}'.",
        names=[on],
        steps=[step.strip()],
        error=error,
    )
