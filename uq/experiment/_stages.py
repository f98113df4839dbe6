"""Equations and errors, in stages where some of them use the results of a fit."""

from __future__ import annotations

import copy
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from uq.exceptions import InputError, located, unknown
from uq.experiment._reduction import Reduction, Withheld
from uq.experiment._rig import Rig
from uq.experiment._unused import names_in_size
from uq.experiment.equations._across_rows import define_across, define_mean, repeated_readings
from uq.experiment.equations._along_rows import define_along
from uq.experiment.equations._balances import WithErrors, define_reconciled, define_uncertainty
from uq.experiment.equations._equations import add_equations
from uq.experiment.errors._errors import add_errors
from uq.experiment.functions._supplied import Supplied
from uq.experiment.functions._user_function import UserFunction
from uq.formulas._evaluate import ALONG_ROWS, OF_ERRORS
from uq.notices._notice import at_place

_RESULT = re.compile(r"\w+\.\w+(\.[\w .]+)?")
_LEAST = 1e-4

# Runs one analysis on a rig.
Supplier = Callable[[Rig], Supplied]


def provide(reduction: Reduction, name: str, with_errors: WithErrors | None = None) -> bool:
    """`with_errors` is for the time when the errors have yet to be added."""
    if call := reduction.library.across.get(name):
        if call.function in OF_ERRORS:
            (define_uncertainty if call.function == "u" else define_reconciled)(
                reduction, name, call, with_errors
            )
        elif call.function in ALONG_ROWS:
            define_along(reduction, name, call)
        else:
            (define_mean if call.function == "mean" else define_across)(reduction, name, call)
    elif _RESULT.fullmatch(name) and (found := reduction.library.earlier and reduction.library.earlier(name)):
        if (rest := name.removeprefix(f"{found.name}.")) not in found.quantities:
            raise unknown(
                "result", name, [f"{found.name}.{key}" for key in found.quantities if " " not in key]
            )
        reduction.quantities[name] = found.quantities[rest]
        reduction.warnings += at_place(found.notices, found.name)
    return name in reduction.quantities


@dataclass
class Stages:
    """Runs an analysis when a formula asks for its results, on the experiment less what waits for any results."""

    bare: Rig  # with no equations or errors yet
    suppliers: Mapping[str, Supplier]
    found: dict[str, Supplied | None] = field(default_factory=dict)  # None while it is being run

    def rig(self, withheld: frozenset[str]) -> Rig:
        spec, reduction = self.bare.spec, self.bare.reduction.copy()
        library = copy.copy(reduction.library)
        library.functions, library.curves = dict(library.functions), dict(library.curves)
        library.earlier = self.results
        reduction.library, reduction.withheld = library, withheld
        reduction.warnings, reduction.notes = list(reduction.warnings), list(reduction.notes)
        ambients = {name: given.ambient for name, given in spec.inputs.items() if given.ambient is not None}
        reduction.provide = functools.partial(provide, with_errors=self._with_errors)
        looped = add_equations(
            reduction, {k: x for k, x in spec.equations.items() if k not in withheld}, ambients
        )
        reduction.provide = provide
        add_errors(reduction, spec.errors, spec.correlated)
        for name in looped:
            for component in reduction.quantities[name].components:
                raise InputError(
                    f"errors.{component.source.error}: {name} is solved together with other equations, which would "
                    f"not see an error on it. Give its formula a factor, such as an input k_{name} = 1, and put the "
                    "error on that"
                )
        reduction.warnings += repeated_readings(reduction)
        sources = (x.source for quantity in reduction.quantities.values() for x in quantity.components)
        correlated = tuple(dict.fromkeys(source for source in sources if source.partners))
        identity = replace(self.bare.identity, correlated=correlated)
        return replace(self.bare, reduction=reduction, identity=identity, with_sizes=self._with_sizes)

    def _with_errors(self, reduction: Reduction, names: Sequence[str]) -> Reduction:
        """A copy with the errors of the equations so far, for one that needs the uncertainties of these names."""
        spec, needed = self.bare.spec, reduction.needed_for(names).quantities
        pending = frozenset(reduction.declared - reduction.quantities.keys())
        errors = {}
        for key, error in spec.errors.items():
            if not (awaited := sorted(pending & names_in_size(error))):
                errors[key] = error
            elif any(reduction.reading(x) in needed for x in error.on):
                reduction.need(x for x in awaited if x in reduction.withheld)
                raise InputError(f"it needs the error '{key}', whose size needs {awaited[0]} in turn")
        # A plan may take an error away, which must leave weights of 1/u² finite.
        sizes = {key: max(size, _LEAST) for key, size in reduction.sizes.items()}
        own = replace(reduction.copy(), withheld=pending, provide=provide, warnings=[], notes=[], sizes=sizes)
        add_errors(
            own, errors, [x for x in spec.correlated if not set(x.errors) & (spec.errors.keys() - errors)]
        )
        return own

    def _with_sizes(self, sizes: Mapping[str, float]) -> Rig:
        bare = replace(
            self.bare,
            reduction=replace(self.bare.reduction, sizes=sizes, stated=frozenset(self.bare.spec.errors)),
        )
        return Stages(bare, self.suppliers).rig(frozenset())

    def results(self, name: str) -> Supplied | None:
        """Of the analysis that a name such as fit.h.n begins with."""
        key = ".".join(name.split(".")[:2])
        if key not in self.suppliers:
            if any(known.startswith(f"{name.partition('.')[0]}.") for known in self.suppliers):
                raise unknown("analysis", key, self.suppliers)
            return None
        if key in self.found:
            if self.found[key] is None:
                raise InputError(f"{key} needs its own results")
            return self.found[key]
        self.found[key], withheld = None, self._waiting()
        try:
            while self.found[key] is None:
                try:
                    with located(key):
                        self.found[key] = self.suppliers[key](self.rig(withheld))
                except Withheld as wanted:
                    withheld -= {wanted.args[0]}
        finally:
            if self.found[key] is None:
                del self.found[key]
        return self.found[key]

    def _waiting(self) -> frozenset[str]:
        """The equations that may use results, directly or through others."""
        words = {
            name: set(UserFunction(x.function).parameters)
            if x.function
            else set(re.findall(r"\w+(?:\.\w+)?", f"{x.formula} {x.solve} {x.start} {x.bounds}"))
            for name, x in self.bare.spec.equations.items()
        }
        waiting = set(self.suppliers)
        while more := {name for name, used in words.items() if name not in waiting and used & waiting}:
            waiting |= more
        return frozenset(waiting - self.suppliers.keys())
