"""A user's Python function, which must work on each run and each draw alone."""

from __future__ import annotations

import contextlib
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from uq._uncertain import Uncertain, Value, plain, terms_of
from uq.exceptions import InputError
from uq.formulas._differences import differentiated
from uq.notices._notice import Notice, notice

# SciPy's compiled root finders raise the last when they are handed an array.
_FAULTS = (TypeError, AttributeError, ValueError, IndexError, SystemError)
# How solvers and property libraries give up on one run.
_FAILURES = (ValueError, ArithmeticError, RuntimeError)
_ERRORS = _FAULTS + _FAILURES
_SPREAD_OF = 100  # elements


class MixesRuns(InputError):
    """One element of a function's result depends on other elements of its arguments."""


@dataclass(frozen=True)
class UserFunction:
    """Exact derivatives for a plain NumPy function, and central differences for any other."""

    function: Callable[..., Value]
    may_mix_runs: bool = False
    habits: set[str] = field(default_factory=set, compare=False)  # the slower ways that it has needed so far

    def __call__(self, /, **arguments: Any) -> Any:
        try:
            return self._checked(self._call(arguments), arguments)
        except InputError as error:
            fault: Exception = error
        except _ERRORS as error:
            fault = InputError(f"the function {self._name} fails: {error}")
            fault.__cause__ = error
        # np.mean([a, b]) pools every element of two arrays, but takes two columns as two things.
        columns = {key: Uncertain(x) if _is_numeric(x) else x for key, x in arguments.items()}
        with contextlib.suppress(*_ERRORS):
            result = self._checked(self._call(columns), columns)
            return result if any(isinstance(x, Uncertain) for x in arguments.values()) else plain(result)
        if self.may_mix_runs or isinstance(fault, MixesRuns):
            raise fault
        result = differentiated(self._plainly, arguments)
        self.habits.update(["differences"] if terms_of(result) else [])
        return result

    def remark(self, name: str) -> Notice | None:
        """`name` is that of its equation or correlation."""
        if "differences" not in self.habits:
            return None
        return notice(
            "numerical-derivatives",
            "The function {function} of {names} is differentiated by central differences{slow}. Write it with "
            "NumPy's functions to avoid that.",
            function=self._name,
            names=[name],
            slow=", and takes one run or draw at a time, which is slow" if "scalars" in self.habits else "",
        )

    def explain(self, /, **arguments: Any) -> str | None:
        try:
            self._call(arguments)
        except _ERRORS as error:
            return f"the function {self._name} fails: {error}"
        return None

    def _plainly(self, arguments: Mapping[str, Any]) -> Any:
        """On whole arrays if the function takes them. If it does, it must not pool or mix them."""
        try:
            try:
                result = self._call(arguments)
            except _ERRORS:
                return self._one_by_one(arguments)
            return np.asarray(self._checked(result, arguments), dtype=float)[()]
        except InputError:
            raise
        except _FAULTS as error:
            raise InputError(
                f"the function {self._name} must work element-wise or on scalars: {error}"
            ) from error

    def _one_by_one(self, arguments: Mapping[str, Any]) -> Any:
        """NaN where the function gives up, or an argument is missing."""
        columns = np.broadcast_arrays(*arguments.values())
        found = np.full(np.broadcast_shapes(*map(np.shape, columns)), np.nan)
        self.habits.update(["scalars"] if found.size > 1 else [])
        for index, row in enumerate(zip(*(column.ravel().tolist() for column in columns), strict=True)):
            if not any(isinstance(x, float) and math.isnan(x) for x in row):
                with contextlib.suppress(*_FAILURES):
                    result = self.function(**dict(zip(arguments, row, strict=True)))
                    if not isinstance(result, complex):  # as Python makes of a negative number's root
                        _require_column(result, ())
                        found.flat[index] = result
        return found[()]

    @property
    def _name(self) -> str:
        return getattr(self.function, "__name__", "")

    def _call(self, arguments: Mapping[str, Any]) -> Any:
        # Copies, because `T += 273.15` inside the function must not change the readings.
        return self.function(
            **{key: x.copy() if isinstance(x, np.ndarray) else x for key, x in arguments.items()}
        )

    def _checked(self, result: Any, arguments: Mapping[str, Any]) -> Any:
        """The result, once its first and last elements are found to be the same when computed alone."""
        shape = np.broadcast_shapes(*map(np.shape, arguments.values()))
        _require_column(result, shape)
        if math.prod(shape) > 1 and not self.may_mix_runs:
            whole = np.broadcast_to(plain(result), np.broadcast_shapes(shape, np.shape(result)))
            # An iteration that runs until all elements have settled may end a little elsewhere for one.
            slack = 1e-4 * float(np.nan_to_num(np.ptp(np.array(whole.flat[:_SPREAD_OF], float)), posinf=0))
            for end in (0, -1):
                if not self._agrees(arguments, end, whole.flat[end], slack):
                    raise MixesRuns(
                        f"the function {self._name} mixes the elements of its arguments, as np.mean and np.max do, "
                        "so it would mix Monte Carlo's draws; write (a + b) / 2 or np.maximum(a, b)"
                    )
        return result

    def _agrees(self, arguments: Mapping[str, Any], end: int, expected: float, slack: float) -> bool:
        for shape in ((), (1,)):  # a function may take only scalars, or only arrays
            alone = {key: np.full(shape, np.asarray(plain(x)).flat[end])[()] for key, x in arguments.items()}
            alone |= {key: plain(x) for key, x in arguments.items() if not np.ndim(x)}
            with contextlib.suppress(*_FAULTS):
                return bool(np.allclose(self._call(alone), expected, rtol=1e-9, atol=slack, equal_nan=True))
        return False

    @property
    def parameters(self) -> list[str]:
        try:
            found = list(inspect.signature(self.function).parameters.values())
        except ValueError:  # compiled functions may have no signature
            found = None
        if found is None or any(p.kind is p.POSITIONAL_ONLY for p in found):
            raise InputError("the function must take its arguments by name, as lambda x: np.log(x) does")
        return [
            p.name for p in found if p.default is p.empty and p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
        ]


def _is_numeric(value: object) -> bool:
    return isinstance(value, np.ndarray | np.floating) and value.dtype.kind == "f"


def _require_column(result: Any, shape: tuple[int, ...]) -> None:
    if isinstance(result, list | tuple) or np.asarray(plain(result)).dtype.kind not in "fiub":
        raise TypeError("it does not return one array of numbers")
    # A mean or sum over its argument would pool Monte Carlo's draws, and their spread would vanish.
    if math.prod(shape) > 1 and np.shape(result)[-1:] != shape[-1:]:
        raise TypeError("it does not return one value for each value of its arguments")
