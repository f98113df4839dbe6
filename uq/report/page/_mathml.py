"""Formulas as MathML, which browsers typeset with no script."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Sequence

from markupsafe import Markup, escape

from uq.display._cells import one_line
from uq.display._notation import Notation
from uq.exceptions import InputError
from uq.formulas._symbols import GREEK, OVERLINE, OVERLINED, SCRIPT, SUB, unmarked
from uq.formulas._tree import (
    LIST,
    PRECEDENCE,
    Call,
    Name,
    Node,
    Number,
    Text,
    parse,
    rewrite,
    unparse,
)
from uq.physics.libraries._offered import is_of_library
from uq.report._textbook import APPLIED, LAYOUTS, as_printed
from uq.units._unit import pretty

_SIGNS = {"+": "+", "-": "−", "*": "·", "<": "&lt;", "<=": "≤", ">": "&gt;", ">=": "≥", "==": "=", "!=": "≠"}
_SIGNS |= {"and": "∧", "or": "∨"}
_ACCENTS = {"\u0307": "˙", "\u0308": "¨", "\u0304": "¯", "\u0302": "^", "\u0303": "~"}
_SUM = '<mo largeop="false">∑</mo>'
_INTEGRAL = '<mo largeop="false">∫</mo>'
_WIDEST = 85  # characters that a printed line holds


def _word(word: str) -> str:
    """A capital Greek letter is upright by convention, as is any word of several letters."""
    if word.isascii() and word.isdigit():
        return f"<mn>{word}</mn>"
    if OVERLINED.fullmatch(word):
        return f'<mover accent="true">{_word(word.replace(OVERLINE, ""))}<mo stretchy="true">‾</mo></mover>'
    pattern = OVERLINED if OVERLINE in word else "^(Δ[\u0300-\u036f]*)"
    if len(parts := list(filter(None, re.split(pattern, word)))) > 1:
        return f"<mrow>{''.join(map(_word, parts))}</mrow>"
    letter, *marks = list(unicodedata.normalize("NFD", word) or " ")
    if len(marks) == 1 and marks[0] in _ACCENTS:
        return f'<mover accent="true">{_word(letter)}<mo>{_ACCENTS[marks[0]]}</mo></mover>'
    upright = ' mathvariant="normal"' if word in GREEK.values() and word.isupper() else ""
    return f"<mi{upright}>{escape(word.replace(' ', chr(0xA0)))}</mi>"


def _name(symbol: str) -> str:
    first, *rest = SCRIPT.split(symbol)
    markup = _word(first)
    for kind, script, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        tag = "msub" if kind == SUB else "msup"
        markup = f"<{tag}>{markup}<mrow>{'<mo>,</mo>'.join(map(_word, script.split(',')))}</mrow></{tag}>"
        markup = f"<mrow>{markup}{_word(after)}</mrow>" if after else markup
    return markup


def _number(value: float) -> str:
    digits, _, power = f"{value:.12g}".replace("-", "−").partition("e")
    if not power:
        return f"<mn>{digits}</mn>"
    power = re.sub(r"^\+?(−?)0*", r"\1", power)
    return f"<mrow><mn>{digits}</mn><mo>×</mo><msup><mn>10</mn><mn>{power}</mn></msup></mrow>"


def _bracketed(inner: str, left: str = "(", right: str = ")") -> str:
    stretchy = "true" if "<mfrac>" in inner else "false"
    return f'<mrow><mo stretchy="{stretchy}">{left}</mo>{inner}<mo stretchy="{stretchy}">{right}</mo></mrow>'


def _markup(node: Node, outer: float = 0) -> str:
    """`outer` is the precedence of what holds the node; a weaker operation gets brackets."""
    match node:
        case Number(value):
            return _bracketed(_number(value)) if outer > 4 and "e" in f"{value:.12g}" else _number(value)
        case Text(words):
            return f"<mtext>{escape(words)}</mtext>"
        case Name(name):
            return _name(name)
        case Call("sqrt", (x,)):
            inner = f"<msqrt>{_markup(x)}</msqrt>"
            return _bracketed(inner) if outer > 4 else inner
        case Call("[]", items):
            return _bracketed("<mo>,</mo>".join(map(_markup, items)), "[", "]")
        case Call("⟨⟩", (x, *indices)):
            return _indexed(_bracketed(_markup(x), "⟨", "⟩"), indices)
        case Call("∑", (x, *indices)):
            inner = f"<mrow>{_indexed(_SUM, indices)}{_markup(x, 2)}</mrow>"
            return _bracketed(inner) if outer >= 2 else inner
        case Call("∫", (x, step, *indices)):
            inner = f'<mrow>{_indexed(_INTEGRAL, indices)}{_markup(x, 2)}<mspace width="0.17em"/>{_markup(step)}</mrow>'
            return _bracketed(inner) if outer > 2 else inner
        case Call("d…", (x,)):
            return f'<mrow><mi mathvariant="normal">d</mi>{_markup(x, 4.5)}</mrow>'
        case Call("(…)", (x,)):
            return _bracketed(_markup(x))
        case Call("_", (base, *indices)):
            return _indexed(_markup(base, 4.5), indices)
        case Call("()", (head, *plain), keywords):
            return f"<mrow>{_markup(head)}{_arguments(plain, keywords)}</mrow>"
        case Call("where", (test, a, b)):
            given, otherwise = "<mtext>\xa0if\xa0</mtext>", "<mtext>,\xa0otherwise\xa0</mtext>"
            return _bracketed(_markup(a) + given + _markup(test) + otherwise + _markup(b), "[", "]")
        case Call("number", (x, Text(unit))):
            return _markup(Call("/", (x, Text(pretty(unit)))), outer)
        case Call("abs", (x,)):
            return _bracketed(_markup(x), "|", "|")
        case Call("quantity", (x, Text(unit))):
            inner = (
                f'<mrow>{_markup(x, 2)}<mspace width="0.25em"/><mtext>{escape(pretty(unit))}</mtext></mrow>'
            )
            return _bracketed(inner) if outer >= 2 else inner
    rank = PRECEDENCE.get(node.function)
    if rank is None:
        return f"<mrow>{_name(node.function)}{_arguments(node.args, node.keywords)}</mrow>"
    first, last = node.args[0], node.args[-1]
    if node.function == "/":
        inner, rank = f"<mfrac>{_markup(first)}{_markup(last)}</mfrac>", 4
    elif node.function == "^":
        inner = f"<msup>{_markup(first, 4.5)}{_exponent(last)}</msup>"
    elif node.function == "neg":
        inner, rank = f"<mrow><mo>−</mo>{_markup(first, 2)}</mrow>", 1
    else:
        inner = f"<mrow>{_markup(first, rank)}<mo>{_SIGNS[node.function]}</mo>{_markup(last, _right(node))}</mrow>"
    return _bracketed(inner) if rank < outer else inner


def _indexed(base: str, indices: Sequence[Node]) -> str:
    return f"<msub>{base}<mrow>{'<mo>,</mo>'.join(map(_markup, indices))}</mrow></msub>" if indices else base


def _argument(key: str, node: Node) -> str:
    return (key and f"{_name(key)}<mo>=</mo>") + _markup(node)


def _arguments(plain: Iterable[Node], keywords: Iterable[tuple[str, Node]]) -> str:
    return _bracketed("<mo>,</mo>".join([*map(_markup, plain), *itertools.starmap(_argument, keywords)]))


def _right(node: Call) -> float:
    """a − (b + c) needs its brackets; a · (b · c) does not."""
    return PRECEDENCE[node.function] + (0 if node.function == "*" else 0.5)


def _exponent(node: Node) -> str:
    match node:
        case Call("/", (Number(top), Number(bottom))):  # stacked, it would be too small to read
            return f"<mrow>{_number(top)}<mtext>/</mtext>{_number(bottom)}</mrow>"
    return _markup(node)


def _width(node: Node) -> int:
    if not isinstance(node, Call):
        return len(unmarked(unparse(node), ""))
    widths = [_width(x) for x in (*node.args, *(x for _, x in node.keywords))]
    if node.function == "/":
        return max(widths)
    return sum(widths) + len(node.function) + 1 + sum(len(key) + 2 for key, _ in node.keywords)


def _pieces(node: Node, outer: float = 0) -> list[tuple[str, int]]:
    """Browsers do not break a formula, so its terms and factors are set one by one. Each has its width."""
    if isinstance(node, Call) and node.function in ("+", "-", "*") and PRECEDENCE[node.function] >= outer:
        (first, width), *rest = _pieces(node.args[1], _right(node))
        sign = f'<mo form="infix">{_SIGNS[node.function]}</mo>'
        return [*_pieces(node.args[0], PRECEDENCE[node.function]), (sign + first, width), *rest]
    match node:
        case Call("quantity", (inner, Text(unit))) if _width(node) > _WIDEST and outer < 2:
            closing = (
                f'<mo stretchy="false">)</mo><mspace width="0.25em"/><mtext>{escape(pretty(unit))}</mtext>'
            )
            return [('<mo stretchy="false">(</mo>', 1), *_pieces(inner), (closing, len(unit))]
        case Call(name, plain, keywords) if _width(node) > _WIDEST and name not in (
            *PRECEDENCE,
            LIST,
            "quantity",
            *LAYOUTS,
        ):
            head = _markup(plain[0]) if name == APPLIED else _name(name)
            plain = plain[name == APPLIED :]
            given = [*(("", x) for x in plain), *keywords]
            ends = ["<mo>,</mo>"] * (len(given) - 1) + ['<mo stretchy="false">)</mo>']
            pieces = [
                (_argument(k, x) + end, len(k) + _width(x)) for (k, x), end in zip(given, ends, strict=False)
            ]
            return [(f'{head}<mo stretchy="false">(</mo>', len(name)), *pieces]
    return [(_markup(node, outer), _width(node))]


def _by_full_name(node: Node) -> Node:
    """A library's function keeps the name by which a reader can look it up."""
    if isinstance(node, Call) and is_of_library(node.function):
        return Call(APPLIED, (Text(node.function), *node.args), node.keywords)
    return node


def equation(left: str, right: str | Node, notation: Notation | None = None) -> Markup:
    """What cannot be read as a formula, or would run off the page, is shown as it was typed."""

    def in_symbols(formula: str | Node) -> Node:
        tree = parse(formula) if isinstance(formula, str) else formula
        return as_printed(rewrite(tree, _by_full_name), notation or Notation())

    try:
        head, pieces = _markup(in_symbols(left)), _pieces(in_symbols(right))
    except InputError:
        pieces = []
    if not pieces or max(len(left), *(width for _, width in pieces)) > _WIDEST:
        return Markup("<code>{} = {}</code>").format(
            one_line(left), one_line(right if isinstance(right, str) else unparse(right))
        )
    parts = [f'{head}<mo form="infix">=</mo>', *(markup for markup, _ in pieces)]
    return Markup("<wbr>".join(f'<math displaystyle="true">{one_line(part)}</math>' for part in parts))
