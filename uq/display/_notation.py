"""A study's symbols, which take the place of the names marked in a report's text (see `formulas._marked`)."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from uq.display._cells import one_line
from uq.display._keys import ReportSpec
from uq.experiment._keys import NamedSpec
from uq.experiment._statement import Statement
from uq.formulas._marked import Marked, Part, formula, parts_of
from uq.formulas._symbols import END, SUB, SUP, default_symbol, read_symbol, unmarked
from uq.units._systems import Conversion, in_system
from uq.units._unit import Unit


@dataclass(frozen=True)
class Notation:
    symbols: Mapping[str, str] = field(default_factory=dict)  # by name; see `formulas._symbols`
    labels: Mapping[str, str] = field(default_factory=dict)
    errors: Mapping[str, str] = field(default_factory=dict)  # how each stated error is called
    written: Mapping[str, str] = field(default_factory=dict)  # the formulas that stand where a name might
    report: ReportSpec = field(default_factory=ReportSpec)
    functions: frozenset[str] = frozenset()  # the study's own, which may have the names of standard ones

    def symbol(self, name: str) -> str:
        if (
            name.endswith("_0")
            and name not in self.symbols
            and (name[:-2] in self.symbols or name[:-2] in self.written)
        ):
            return _with_index(self.symbol(name[:-2]))
        return self._formula(name) or self.symbols.get(name) or symbol_of(name)

    def _formula(self, name: str, is_alone: bool = False) -> str:
        """As a textbook has it: ln(t/quantity(1, 's')) as ln(t/s)."""
        if name not in self.written:
            return ""
        text = re.sub(
            r"number\(([^(),]*),\s*('[^']*')\)", r"(\1/quantity(1, \2))", self.written[name].replace('"', "'")
        )
        shown = replace(self, written={}).text(formula(text.replace("**", "^")))
        shown = re.sub(r"\s*\*\s*", " ", re.sub(r"\s*\*\s*(?=[\d.])", "·", shown))
        is_one_term = re.fullmatch(r"\w*\((?:[^()]|\([^()]*\))*\)", shown)
        return shown if is_alone or is_one_term else f"({shown})"

    def as_typed(self, words: str) -> str:
        """For the terminal: on one line, with the study's own names and formulas."""

        def typed(part: Part) -> str:
            name = part.text[:-1] if part.role == "centre" else part.text
            if part.role in ("words", "error") or name not in self.written:
                return part.text
            text = self.written[name]
            is_bare = part.role == "heading" or re.fullmatch(r"\w+\((?:[^()]|\([^()]*\))*\)", text)
            return (text if is_bare else f"({text})") + part.text[len(name) :]

        return one_line("".join(map(typed, parts_of(words))))

    def overridden(self, symbols: Mapping[str, str], written: Mapping[str, str]) -> Notation:
        """For one analysis, whose constants may have the names of quantities."""
        labels = {name: label for name, label in self.labels.items() if name not in symbols}
        return replace(
            self, symbols={**self.symbols, **symbols}, labels=labels, written={**self.written, **written}
        )

    def text(self, words: str) -> str:
        """On one line, with a symbol for each marked name."""
        return "".join(map(self._shown, words.parts)) if isinstance(words, Marked) else one_line(words)

    def label(self, words: str) -> str:
        """What an axis says before these words, if they start with a heading that its symbol does not explain."""
        name = next((part.text for part in parts_of(words)[:1] if part.role == "heading"), "")
        return "" if self.labels.get(name) == self.symbols.get(name) else self.labels.get(name, "")

    def _shown(self, part: Part) -> str:
        text = one_line(part.text)
        match part.role:
            case "quantity" | "heading":
                return self._formula(part.text, part.role == "heading") or self.symbols.get(part.text, text)
            case "described":
                symbol, label = self._shown(Part(part.text, "heading")), self.labels.get(part.text)
                return symbol if not label else f"the {label}" + f" {symbol}" * (symbol != label)
            case "centre" if text[:-1] in self.symbols or text[:-1] in self.written:
                return _with_index(self.symbol(text[:-1]))
            case "exponent":
                # Scripts do not nest, so only the letter is raised.
                symbol = self.symbols.get(text[1:], text[1:])
                letter, *rest = re.split(f"(?=[{SUB}{SUP}])", symbol, maxsplit=1)
                return f"{SUP}{letter}{END}{''.join(rest)}"
            case "error":
                return self.errors.get(part.text, text)
        return part.shown or text


_current: ContextVar[Notation | None] = ContextVar("notation", default=None)


@contextmanager
def in_notation(notation: Notation | None) -> Iterator[None]:
    """Within this, tables and figures take a study's symbols and the choices of its [report]."""
    token = _current.set(notation)
    try:
        yield
    finally:
        _current.reset(token)


def current_notation() -> Notation | None:
    return _current.get()


def report_keys() -> ReportSpec:
    return notation.report if (notation := _current.get()) else ReportSpec()


def shown_unit(unit: Unit, is_reading: bool | None = None) -> Conversion:
    """To the units that the current [report] asks for. `is_reading` tells a temperature from a difference."""
    return Conversion(unit, in_system(unit, report_keys().units, is_reading))


def _stated(statement: Statement) -> dict[str, NamedSpec]:
    return {**statement.spec.inputs, **statement.spec.equations}


def notation_of(
    statements: Sequence[Statement], of_results: Mapping[str, str], report: ReportSpec | None = None
) -> Notation:
    """Where names coincide, a study has its way over one that it includes, and both over the symbols `of_results`."""
    symbols: dict[str, str] = {}
    labels: dict[str, str] = {}
    for statement in reversed(statements):
        names = [name for name in statement.columns if name.isidentifier()]
        names += [name for name in statement.quantities if all(map(str.isidentifier, name.split(".")))]
        symbols |= {name: symbol_of(name) for name in names if name not in symbols}
        for name, given in _stated(statement).items():
            label, is_word = one_line(given.label), len(unmarked(symbols.get(name, "")).partition("_")[0]) > 3
            if given.symbol or (label and is_word):
                symbols[name] = read_symbol(given.symbol) if given.symbol else label
            labels |= {name: label} if label else {}
    errors = {
        name: symbols[name] if name in error.on and name in symbols else _in_words(name)
        for statement in reversed(statements)
        for name, error in statement.spec.errors.items()
    }
    written = {
        name: x for statement in reversed(statements) for name, x in statement.overview.written.items()
    }
    functions = frozenset(name for statement in statements for name in own_functions(statement))
    return Notation({**of_results, **symbols}, labels, errors, written, report or ReportSpec(), functions)


def own_functions(statement: Statement) -> set[str]:
    return {*statement.spec.correlations, *statement.spec.tables, *statement.spec.curves}


def _in_words(name: str) -> str:
    return one_line(name.replace("_", " ") if "_" in name.strip("_") else name)


def symbol_of(name: str) -> str:
    """The default. A name with dots is a result, indexed by its owners but not its section: vapor.C, fit.loss.n."""
    *owners, own = one_line(name).split(".")
    if not owners:
        return default_symbol(own)
    symbol = default_symbol("n" if own == "exponent" else own)
    return _with_index(symbol, ",".join(owners[1:] or owners).replace("_", ","))


def _with_index(symbol: str, index: str = "0") -> str:
    has_one = re.search(f"{SUB}[^{END}]*{END}$", symbol)
    return f"{symbol[:-1]},{index}{END}" if has_one else f"{symbol}{SUB}{index}{END}"
