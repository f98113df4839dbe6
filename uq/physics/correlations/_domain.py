"""Where a correlation has an answer at all, which is wider than where it is valid."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from uq._uncertain import Value, plain
from uq.exceptions import unknown
from uq.formulas._function import Words

# (the inputs it concerns, a test of their values, what it asks for)
Rule = tuple[str, Callable[..., Any], str]

_QUALITY = "between 0 and 1 (min and max can clip superheat and subcooling)"
_RULES: tuple[Rule, ...] = (
    *((name, lambda x: (x >= 0) & (x <= 1), f"{name} {_QUALITY}") for name in ("x", "x_in", "x_out")),
    ("rho_l rho_v", np.greater, "rho_l above rho_v"),
)
_WORDS = ("void", "modifier", "horizontal", "orientation")


class _Domain:
    def __init__(self, formula: Callable[..., Value], rules: tuple[Rule, ...]) -> None:
        parameters = inspect.signature(formula).parameters.values()
        self.inputs = [p.name for p in parameters if p.kind is not p.KEYWORD_ONLY]
        self.defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
        rules = tuple(rule for rule in (*_RULES, *rules) if set(rule[0].split()) <= set(self.inputs))
        exempt = {*_WORDS, *(names for names, _, _ in rules)}
        positive = [(n, lambda value: value > 0, f"a positive {n}") for n in self.inputs if n not in exempt]
        words = [
            (n, lambda word: np.asarray(word, dtype=object) != "", n) for n in self.inputs if n in _WORDS
        ]
        self.rules = (*words, *positive, *rules)

    def tests(self, values: Mapping[str, Value]) -> Iterator[tuple[Rule, np.ndarray]]:
        for rule in self.rules:
            yield rule, rule[1](*(plain(values[name]) for name in rule[0].split()))

    def explain(self, **values: Value) -> str | None:
        values = self.defaults | values
        with np.errstate(all="ignore"):
            tests = list(self.tests(values))
        for (names, _, wanted), passed in tests:
            if not np.all(passed):
                if names in _WORDS:
                    return f"has an empty cell for its {names}"
                found = ", ".join(f"{name} = {plain(values[name]):.6g}" for name in names.split())
                return f"needs {wanted} but has {found} (SI)"
        return None


def physical(*rules: Rule) -> Callable[[Callable[..., Value]], Callable[..., Value]]:
    """Make a formula return NaN, silently, where its inputs are impossible, and give it an `explain`.

    Inputs are the parameters before the `*`. Each must be positive, unless a rule concerns it alone.
    """

    def decorate(formula: Callable[..., Value]) -> Callable[..., Value]:
        domain = _Domain(formula, rules)
        signature = inspect.signature(formula)

        @functools.wraps(formula)
        def guarded(*args: Value, **keywords: Value) -> Value:
            given = domain.defaults | signature.bind(*args, **keywords).arguments
            # Python's own numbers raise, or turn complex, where NumPy's give NaN.
            values = {key: np.float64(x) if isinstance(x, int | float) else x for key, x in given.items()}
            with np.errstate(all="ignore"):
                result = formula(**values)
                possible = functools.reduce(np.logical_and, (passed for _, passed in domain.tests(values)))
            if not np.all(possible):
                result = np.where(possible, result, np.nan)
            return result[()] if isinstance(result, np.ndarray) else result

        guarded.__dict__["domain"] = domain
        return guarded

    return decorate


def explain(call: Any, /, **values: Value) -> str | None:
    """The first rule of a `physical` function that these scalars break."""
    return call.domain.explain(**values)


def end_power(base: Value, exponent: Value) -> Value:
    """base^exponent for a quality, or its complement, that may be exactly 0.

    An exponent below 1 has an infinite slope there, which would turn every error of the run into NaN. A run
    at the end of the scale is pinned to it, so the slope counts as 0.
    """
    inside = base > 0
    if np.all(inside):
        return base**exponent
    return np.where(inside, np.where(inside, base, 1.0) ** exponent, np.where(exponent == 1, base, 0.0))


def which(what: str, words: Words, choices: Sequence[str]) -> np.ndarray:
    """The place among `choices` of a word, or of each word of a text column; -1 for an empty cell."""
    words = np.asarray(words, dtype=object)
    index = np.full(words.shape, -1)
    for place, choice in enumerate(choices):
        index[words == choice] = place
    if np.any(strange := (index < 0) & (words != "")):
        raise unknown(what, words[strange][0], choices)
    return index[()]
