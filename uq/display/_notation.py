"""A study's symbols, put in place of its names in what people read. Frames and JSON keep the names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from uq.display._font import LETTERS
from uq.display._lettering import write
from uq.formulas._symbols import ACCENTS, END, GREEK, SCRIPT, SUB, default_symbol, unmarked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A name such as m or flow is also a unit or a word, so it counts only where a quantity must stand.
_PLACES = {
    "note": r"(?:(?<=for )|(?<=, )|(?<=: )|(?<=of ))NAME(?= in | is )|(?<=ln )NAME",
    "header": r"^NAME(?= \[| $| at |, m)|(?<=of )NAME",
    "cell": r"^NAME(?=$| \[| =| at |, m)|"
    r"(?:(?<=of )|(?<=ln )|(?<=: )|(?<=\())NAME(?=\.?$| in |[ ,:)]| =)|NAME(?=\^[^\d]|/\w+₀)|"
    r"(?:(?<=\+ \w )|(?<=\+ \w\d ))NAME",
}
# Here a name is the report's own word, though a study may have a U, an F or an a too.
_OWN_WORDS = re.compile(
    r"U(?= (of|if|at \d))|(?<=p of )F|a(?= new )|(?<=: )runs|^(fit|runs|goal|floor|scatter)$"
)
_ONE_LINE = 36  # letters of an axis label
_NAME = re.compile(r"(?<![\w.'\"`=])(?P<name>[^\W\d][^\W₀]*(?:\.\w+)*)(?P<zero>₀)?(?![\w'\"]|\.\w)")


@dataclass(frozen=True)
class Notation:
    symbols: Mapping[str, str] = field(default_factory=dict)  # by name; see `formulas._symbols`
    labels: Mapping[str, str] = field(default_factory=dict)

    def symbol(self, name: str) -> str:
        if name.endswith("_0") and name not in self.symbols and name[:-2] in self.symbols:
            return _with_index(self.symbols[name[:-2]])
        return self.symbols.get(name) or symbol_of(name)

    def overridden(self, symbols: Mapping[str, str]) -> Notation:
        """For one analysis, whose constants may have the names of quantities."""
        return Notation(
            {**self.symbols, **symbols}, {k: x for k, x in self.labels.items() if k not in symbols}
        )

    def text(self, words: str, place: str = "cell") -> str:
        """`place` is "cell", for titles and labels too; "header"; or "note"."""

        def change(found: re.Match[str]) -> str:
            name, zero = found["name"], found["zero"]
            if name not in self.symbols or _OWN_WORDS.match(words, found.start()):
                return found[0]
            if not (zero or _is_code(name) or found.start() in sure(name)):
                return found[0]
            return _with_index(self.symbols[name]) if zero else self.symbols[name]

        def sure(name: str) -> set[int]:
            return {x.start() for x in re.finditer(_PLACES[place].replace("NAME", re.escape(name)), words)}

        if place == "cell" and ", " in words and all(name in self.symbols for name in words.split(", ")):
            return ", ".join(self.symbols[name] for name in words.split(", "))
        return _NAME.sub(change, words) if self.symbols else words

    def relabel(self, figure: Figure) -> None:
        """Of a figure that has been drawn. An axis gets the quantity's label too."""
        from matplotlib.text import Text
        from matplotlib.ticker import FuncFormatter

        for ax in figure.axes:
            for axis in (ax.xaxis, ax.yaxis):
                if isinstance(axis.get_major_formatter(), FuncFormatter):  # its ticks are named
                    ticks = [x.get_text() for x in axis.get_majorticklabels()]
                    if (symbols := list(map(self.text, ticks))) != ticks:
                        pairs = zip(symbols, ticks, strict=True)
                        labels = [
                            _mathtext(new) if _is_safe(new) else old.replace("$", r"\$") for new, old in pairs
                        ]
                        axis.set_ticklabels(labels, parse_math=True)
        titles = [x for ax in figure.axes for x in (ax.title, ax.xaxis.label, ax.yaxis.label)]
        legends = [x for box in figure.legends for x in box.findobj(Text)]
        for text in (*titles, *figure.texts, *legends):
            name = (old := text.get_text()).split(" [")[0].split("\n[")[0]
            new = self.text(old.replace("\n", " \n"))
            if name in self.labels and not _OWN_WORDS.match(name) and self.labels[name] != self.symbols[name]:
                new = (", " if len(self.labels[name] + new) < _ONE_LINE else ",\n").join(
                    [self.labels[name], new]
                )
            if new != old.replace("\n", " \n"):
                if _is_safe(new) and max(map(len, new.split("\n"))) < 2 * _ONE_LINE:
                    text.set(text=_mathtext(new), parse_math=True)
                else:
                    write(text, unmarked(new), _ONE_LINE, 3)


def symbol_of(name: str) -> str:
    """The default. A name with dots is a result, indexed by its owners but not its section: vapor.C, fit.loss.n."""
    *owners, own = name.split(".")
    if not owners:
        return default_symbol(name)
    symbol = default_symbol("n" if own == "exponent" else own)
    return _with_index(symbol, ",".join(owners[1:] or owners).replace("_", ","))


def _is_code(name: str) -> bool:
    """Whether it can be nothing but a quantity."""
    return (
        "_" in name or "." in name or name in GREEK or bool(re.fullmatch(r"d[TPp]|cp|mdot|[A-Za-z]\d+", name))
    )


def _with_index(symbol: str, index: str = "0") -> str:
    has_one = re.search(f"{SUB}[^{END}]*{END}$", symbol)
    return f"{symbol[:-1]},{index}{END}" if has_one else f"{symbol}{SUB}{index}{END}"


def _is_safe(words: str) -> bool:
    """Whether Matplotlib's mathtext, which falls back on no other font, would draw it as it stands."""
    scripts = "".join(x[2] for x in SCRIPT.finditer(words))
    is_plain = all(x == "\n" or (x in LETTERS and x not in "$\\") for x in unmarked(words))
    return is_plain and bool(re.fullmatch(r"[\w∞]*(,[\w∞]+)*", scripts)) and "_" not in scripts


def _mathtext(words: str) -> str:
    words = SCRIPT.sub(lambda x: f"${'_' if x[1] == SUB else '^'}\\mathregular{{{x[2]}}}$", words)
    # Left to itself, mathtext sets an accent at the height of a small letter.
    for name in ("dot", "ddot", "bar", "hat", "tilde"):
        words = re.sub(rf"([^\W_]){ACCENTS[name]}", rf"$\\{name}{{\\mathregular{{\1}}}}$", words)
    return words
