"""Many tables of one model, evaluated at once: repeats of a campaign, variants of it, or groups of its runs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq._uncertain import Numbers, Uncertain, terms_of
from uq.propagation._model import Model
from uq.propagation._sources import Terms


@dataclass(frozen=True, kw_only=True)
class Stack(Model):
    """A model whose columns are [table, run], or just [run] for a single table. Its sources are those of the model."""

    flat: Model  # the tables end to end
    drawn: Terms = field(default_factory=dict)  # errors that the readings of `flat` are taken to have
    changed: tuple[str, Numbers, Numbers] | None = None  # a column that is multiplied, and then added to

    @staticmethod
    def of(model: Model, flat: Model | None = None, drawn: Terms | None = None) -> Stack:
        parts = model.runs, model.quantities, model.functions, model.each_row
        return Stack(*parts, noun=model.noun, flat=flat or model, drawn=drawn or {})

    @staticmethod
    def of_groups(model: Model, rows: np.ndarray) -> Stack:
        """`rows` is [group, run]. Such a stack has an optimum, but its constants get their errors group by group."""
        return Stack.of(model.take(rows), model.take(rows.ravel()))

    @property
    def shape(self) -> tuple[int, ...]:
        runs = self.runs.shape[-1]
        return (runs,) if len(self.flat.runs) == runs else (len(self.flat.runs) // runs, runs)

    def columns(self, names: Iterable[str], draws: Terms | None = None) -> dict[str, Any]:
        def shaped(x: Any) -> Any:
            return np.reshape(x, self.shape) if np.ndim(x) else x

        total = dict(self.drawn)
        for source, z in (draws or {}).items():
            total[source] = total.get(source, 0.0) + np.broadcast_to(z, self.shape).ravel()
        own, found = {source: source for source in self.sources}, {}
        for name, column in self.flat.columns(names, total).items():
            terms = {own[source]: shaped(term) for source, term in terms_of(column).items()}
            found[name] = (
                Uncertain(shaped(column.value), terms) if isinstance(column, Uncertain) else shaped(column)
            )
        if self.changed and (name := self.changed[0]) in found:
            found[name] = found[name] * self.changed[1] + self.changed[2]
        return found
