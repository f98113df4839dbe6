"""A study's symbols, which take the place of the names marked in a report's text (see `formulas._marked`)."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from uq.display._cells import one_line
from uq.formulas._marked import Marked, Part, parts_of
from uq.formulas._symbols import END, SUB, SUP, default_symbol


@dataclass(frozen=True)
class Notation:
    symbols: Mapping[str, str] = field(default_factory=dict)  # by name; see `formulas._symbols`
    labels: Mapping[str, str] = field(default_factory=dict)
    errors: Mapping[str, str] = field(default_factory=dict)  # how each stated error is called

    def symbol(self, name: str) -> str:
        if name.endswith("_0") and name not in self.symbols and name[:-2] in self.symbols:
            return _with_index(self.symbols[name[:-2]])
        return self.symbols.get(name) or symbol_of(name)

    def overridden(self, symbols: Mapping[str, str]) -> Notation:
        """For one analysis, whose constants may have the names of quantities."""
        labels = {name: label for name, label in self.labels.items() if name not in symbols}
        return replace(self, symbols={**self.symbols, **symbols}, labels=labels)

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
                return self.symbols.get(part.text, text)
            case "centre" if text[:-1] in self.symbols:
                return _with_index(self.symbols[text[:-1]])
            case "exponent":
                # Scripts do not nest, so only the letter is raised.
                symbol = self.symbols.get(text[1:], text[1:])
                letter, *rest = re.split(f"(?=[{SUB}{SUP}])", symbol, maxsplit=1)
                return f"{SUP}{letter}{END}{''.join(rest)}"
            case "error":
                return self.errors.get(part.text, text)
        return part.shown or text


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
