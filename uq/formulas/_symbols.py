"""How a name is written for readers: m_dot as ṁ, or as the LaTeX that its owner gave.

A symbol is plain text, in which three of Unicode's noncharacters, which no text may hold, mark a subscript and a
superscript. Each format typesets those.
"""

from __future__ import annotations

import re
import unicodedata

from uq.exceptions import InputError

_SMALL = "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon phi chi psi omega"
_CAPITALS = "Gamma Delta Theta Xi Pi Sigma Phi Psi Omega"  # the others look like Latin letters
GREEK = {"lambda": "λ", "Lambda": "Λ"}
GREEK |= {name: unicodedata.lookup(f"greek small letter {name}") for name in _SMALL.split()}
GREEK |= {name: unicodedata.lookup(f"greek capital letter {name}") for name in _CAPITALS.split()}

SUB, SUP, END = "\ufdd0", "\ufdd1", "\ufdd2"
SCRIPT = re.compile(f"([{SUB}{SUP}])([^{SUB}{SUP}{END}<>\n]*){END}")

ACCENTS = {
    "dot": "\u0307",
    "ddot": "\u0308",
    "bar": "\u0304",
    "overline": "\u0304",
    "hat": "\u0302",
    "tilde": "\u0303",
}
OVERLINE = "\u0305"  # after each letter of a bar that spans several
OVERLINED = re.compile(f"((?:.{OVERLINE})+)")
_LETTERS = GREEK | {"infty": "∞", "prime": "′", "ell": "ℓ", "varepsilon": "ε", "varphi": "φ", "vartheta": "θ"}
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SPELT = {"mdot": "m_dot", "Qdot": "Q_dot", "Vdot": "V_dot", "cp": "c_p", "cv": "c_v", "eps": "epsilon"}
_LONGEST = 3  # letters of a symbol, as against a word


def _accented(symbol: str, accent: str) -> str:
    """A bar spans all the letters before any script. Any other accent stands on the first."""
    letters = re.match(r"[^\W_]*", symbol)
    if ACCENTS[accent] == ACCENTS["bar"] and letters and letters.end() > 1:
        return "".join(x + OVERLINE for x in letters[0]) + symbol[letters.end() :]
    return symbol[:1] + ACCENTS[accent] + symbol[1:]


def read_symbol(latex: str) -> str:
    r"""Letters, Greek ones, accents, primes and scripts, as in `\dot m_{w}` or `\Delta T`."""
    if not 0 < len(latex.strip("$ ")) <= 200:
        raise InputError("a symbol should be a few letters, such as '\\dot m'")
    if not latex.isprintable():
        raise InputError("a backslash in double quotes is an escape; write the symbol in single quotes")
    tokens = _TOKEN.findall(latex.strip("$ "))[::-1]

    def atom() -> str:
        if not tokens or (token := tokens.pop()) == "}":
            raise InputError(f"'{latex}' is incomplete, or its braces do not match")
        if token == "{":
            inner = ""
            while tokens[-1:] != ["}"]:
                inner += atom()
            tokens.pop()
            return inner
        if token in "_^":
            return (SUB if token == "_" else SUP) + unmarked(atom(), "") + END
        if not token.startswith("\\") or not (command := token[1:]).isalpha():
            return token[-1].replace("'", "′") if token not in ("\\,", "\\;") else " "
        if command in ACCENTS:
            return _accented(atom(), command)
        if command in ("mathrm", "text", "mathit", "rm"):
            return atom()
        if command not in _LETTERS:
            raise InputError(f"a symbol cannot hold {token}; it takes letters, Greek ones, accents, _ and ^")
        return _LETTERS[command]

    text = ""
    while tokens:
        text += atom()
    return unicodedata.normalize("NFC", text)


def default_symbol(name: str) -> str:
    """T_in with a subscript, dT as ΔT, rho as ρ, and water_flow as two words."""
    parts = re.sub(r"^[Dd]elta_?(?=[A-Z]|p\b)|^d(?=[TPp](?:$|_|\d))", "Δ", name).split("_")
    if not all(parts):
        return name
    base, *indices = [*_SPELT.get(parts[0], parts[0]).split("_"), *parts[1:]]
    if numbered := re.fullmatch(r"(Δ?[A-Za-z])(\d+)", base):
        base, indices = numbered[1], [numbered[2], *indices]
    if len(base := GREEK.get(base, base)) > _LONGEST:
        return " ".join(parts)
    if indices[:1] in (["dot"], ["bar"]):
        accent = indices.pop(0)
        base = unicodedata.normalize(
            "NFC", _accented(base, accent) if accent == "bar" else base + ACCENTS[accent]
        )
    return base + (SUB + ",".join(GREEK.get(x, x) for x in indices) + END if indices else "")


def unmarked(text: str, before: str | None = None) -> str:
    """For a format with no scripts: T_in."""
    return SCRIPT.sub(lambda x: ({SUB: "_", SUP: "^"}[x[1]] if before is None else before) + x[2], text)


def with_tags(html: str) -> str:
    """Of HTML or Markdown that is already escaped."""
    return SCRIPT.sub(lambda x: f"<sub>{x[2]}</sub>" if x[1] == SUB else f"<sup>{x[2]}</sup>", html)
