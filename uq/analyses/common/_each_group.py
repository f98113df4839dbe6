"""Analysing groups of runs apart, without the runs that lack a value."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from uq._uncertain import terms_of
from uq.analyses.common._grouped import G
from uq.analyses.common._keys import GroupedSpec
from uq.exceptions import AnalysisError, InputError
from uq.experiment._groups import Group, Keys
from uq.experiment._levels import level_of, model_by_level, once_each, still_counted
from uq.experiment._reduction import Reduction
from uq.experiment._rig import Rig
from uq.experiment._selection import group_runs
from uq.experiment._use import Subject
from uq.formulas._tree import Name
from uq.notices._notice import Notice, continued, failure, in_group, merged
from uq.propagation._linearity import doubt_first_order
from uq.propagation._missing import find_causes, no_result
from uq.propagation._model import Model
from uq.propagation._sources import spread


@dataclass
class Remarks:
    """The notices of one group, or of all."""

    warnings: list[Notice] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)


def gather(said: Sequence[tuple[Keys, Sequence[Notice]]]) -> list[Notice]:
    """Each group's notices, with one for each cause."""
    return merged(x for keys, notices in said for x in in_group(notices, keys))


def each_group(
    model: Model,
    names: Sequence[str],
    groups: Sequence[Group],
    empty: Callable[..., G],
    analyse: Callable[[G, Model, Remarks], G],
    coverage: float | None,
    ahead: Callable[[list[np.ndarray]], None] | None = None,
) -> tuple[tuple[G, ...], Remarks]:
    """Analyse the usable runs of each group. One group's failure is recorded and spares the others.

    `analyse` fills in an empty result, given the group's model and a place for its remarks.
    `coverage` is None for an analysis that does not use the runs' uncertainties. `ahead` is first given the
    usable runs of all the groups, to solve what it can of them at once.
    """
    good, warnings = usable(model, names, coverage)
    results, said = [], []
    if ahead:
        ahead([group.index[good[group.index]] for group in groups])
    for group in groups:
        index = group.index[good[group.index]]
        skipped = tuple(model.runs[group.index[~good[group.index]]].tolist())
        facts = {"group": group.keys, "runs": len(index), "excluded": group.excluded, "skipped": skipped}
        remarks = Remarks()
        try:
            if not len(index):
                raise AnalysisError("too few runs: none has all the values needed")
            results.append(analyse(empty(**facts), model.take(index), remarks))
        except (AnalysisError, np.linalg.LinAlgError) as error:
            cause = (
                str(error) if isinstance(error, AnalysisError) else "the numbers are too extreme to solve for"
            )
            results.append(empty(**facts, error=cause))
            remarks.warnings.append(failure(cause))
        said.append((group.keys, remarks))
    return tuple(results), Remarks(
        warnings + gather([(keys, x.warnings) for keys, x in said]),
        gather([(keys, x.notes) for keys, x in said]),
    )


def usable(model: Model, names: Sequence[str], coverage: float | None) -> tuple[np.ndarray, list[Notice]]:
    """Which runs have a finite value and uncertainty for all these names, and the notices on them."""
    scope = model.evaluate(derivatives=True)
    good, computed, causes = np.ones(model.shape, dtype=bool), {}, {}
    for name in names:
        quantity, own = model.quantities[name], np.ones(model.shape, dtype=bool)
        if quantity.kind.text:
            own &= scope.values[name] != ""
        else:
            column = model.column(scope, name)
            for numbers in (column.value, *terms_of(column).values()):
                own &= np.isfinite(numbers)
            if coverage and (quantity.tree or quantity.history):
                with np.errstate(all="ignore"):
                    computed[name] = column.value, np.broadcast_to(spread(column.terms).u, good.shape)
        causes[name] = find_causes(model, name, ~own)
        good &= own
    doubts = doubt_first_order(model, scope.held, computed, coverage) if coverage else []
    lacking = (
        said for said in no_result(model, causes) if not said.place
    )  # or an earlier analysis has said it
    return good, [
        *model.remarks(scope, names),
        *(continued(said, "Fits and comparisons leave such runs out.") for said in lacking),
        *(continued(said, "Such runs distort fitted constants, so exclude them.") for said in doubts),
    ]


def grouped_model(
    rig: Rig, reduction: Reduction, spec: GroupedSpec, names: Iterable[str], xs: Sequence[str] = ()
) -> tuple[Model, list[Group]]:
    """The model of these names in the runs that an analysis uses, and their groups.

    If the first name is one value for several rows, they count as one run. `xs` are its curve's variables.
    """
    y, *others = names = [name for name in names if name in reduction.quantities]
    positions, groups = group_runs(rig.reduction, spec, spec.by)
    model = reduction.model(names, positions)
    reduction.use.subjects.append(Subject(y, (*spec.by, *xs), positions, reduction))
    reduction.warnings += still_counted(reduction, spec, y, positions)
    if not (level := level_of(reduction, y)):
        return model, groups
    for name in others:
        values = reduction.values(Name(name))[positions]
        if not all(level.take(positions[group.index]).agree_on(values[group.index]) for group in groups):
            raise InputError(
                f"{y} is one value for each {level.name}, but {name} varies within one; "
                f"use average({name}, by={level.name})"
                if len(level.keys) > 1
                else f"{y} is one value for all the runs, so there is nothing to fit"
            )
    kept = [group.index[once_each(positions[group.index], level)] for group in groups]
    index = np.sort(np.concatenate(kept))
    groups = [replace(x, index=np.searchsorted(index, own)) for x, own in zip(groups, kept, strict=True)]
    return model_by_level(model, level, index), groups
