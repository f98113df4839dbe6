"""What a formula needs to know about a function it calls."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from uq.exceptions import InputError, unknown
from uq.formulas._tree import Call, Node, functions_in
from uq.notices._notice import Notice

Words = str | np.ndarray  # one word for all runs, or a text column
Remark = tuple[Notice, np.ndarray]  # a function's notice, and a mask of the runs that it concerns

TEXT = "text"  # a quoted word or a text column, such as a fluid's name
ALIKE = "alike"  # any dimension, the same wherever this mark stands
ALIKE_DIFFERENCE = "alike difference"  # the same, and not a temperature on a scale


@dataclass(frozen=True)
class Function:
    """A function of SI values, with the units that its arguments and result must have.

    `call` gets floats, arrays or `Uncertain` columns, by keyword, so NumPy code has exact derivatives for
    free. It returns NaN where it has no answer. "K" means a temperature and "delta_degC" a difference.
    The hooks get the arguments that the formula gave, as plain values. All callables must pickle.
    """

    name: str
    call: Callable[..., Any]
    arguments: Mapping[str, str]  # name -> unit or mark, in positional order
    result: str
    optional: frozenset[str] | None = None  # default: those with a default in the signature of `call`
    explain: Callable[..., str | None] | None = None  # why one run, given as scalars, has no answer
    check: Callable[..., Iterable[Remark]] | None = None
    # Further keywords for `call` (per-run arrays), decided at the readings and kept while they are perturbed.
    hold: Callable[..., dict[str, Any]] | None = None
    mixes_runs: bool = False  # whether a run's result depends on other runs, as only a user's function can
    part: int | None = None  # of a `call` that gives several results at once, as the unknowns of a loop

    @functools.cached_property
    def required(self) -> list[str]:
        optional = self.optional
        if optional is None:
            parameters = inspect.signature(self.call).parameters.values()
            optional = frozenset(p.name for p in parameters if p.default is not p.empty)
        return [name for name in self.arguments if name not in optional]

    def bind(self, node: Call) -> dict[str, Node]:
        """Match the arguments of a call to their names."""
        if len(node.args) > len(self.arguments):
            raise InputError(f"too many arguments for {self.name}({', '.join(self.arguments)})")
        bound = dict(zip(self.arguments, node.args, strict=False))
        for key, value in node.keywords:
            if key not in self.arguments:
                raise unknown(f"argument of {self.name}", key, self.arguments)
            if key in bound:
                raise InputError(f"{self.name} is given '{key}' twice")
            bound[key] = value
        if missing := [name for name in self.required if name not in bound]:
            raise InputError(f"{self.name}({', '.join(self.arguments)}) lacks {', '.join(missing)}")
        return bound


def called_in(trees: Iterable[Node], functions: Mapping[str, Function]) -> dict[str, Function]:
    """Only these need go with the trees to another process."""
    names = {name for tree in trees for name in functions_in(tree)}
    return {name: function for name, function in functions.items() if name in names}
