"""The tree of a formula, and the parser that builds it."""

from __future__ import annotations

import ast
import contextlib
import functools
import math
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from uq.exceptions import InputError
from uq.formulas._habits import respellings

MAX_LENGTH = 10_000
MAX_DEPTH = 150
MAX_PARTS = 50_000  # once curves and correlations are written out


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Text:
    value: str


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function or an operator: + - * / ^, a comparison, 'and', 'or' or 'neg'; or a LIST of its arguments."""

    function: str
    args: tuple[Node, ...]
    keywords: tuple[tuple[str, Node], ...] = ()


Node = Number | Text | Name | Call
LIST = "[]"

_OPERATORS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
    ast.And: "and", ast.Or: "or",
}  # fmt: skip
PRECEDENCE = {
    "or": 0, "and": 0.2, **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], 0.4),
    "+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "^": 4,
}  # fmt: skip
_TOKEN = re.compile(
    r"""("[^"]*"|'[^']*')|((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|([^\W\d]\w*(?:\.\w+)*)|(\^)|(\s+)|(#)"""
)


@functools.lru_cache(maxsize=512)
def parse(formula: str) -> Node:
    """Build the tree of a formula. Python's parser finds the structure; nothing is ever executed."""
    if len(formula) > MAX_LENGTH:
        raise InputError(f"the formula has {len(formula):,} characters; the limit is {MAX_LENGTH:,}")
    try:
        return _parse(formula)
    except _Unreadable:
        raise InputError(f"cannot read the formula '{formula[:200]}'; {_cure(formula)}") from None


class _Unreadable(Exception):
    pass


def _cure(formula: str) -> str:
    for corrected, causes in respellings(formula):
        with contextlib.suppress(_Unreadable, InputError):
            _parse(corrected)
            return f"{', and '.join(causes)}: write {corrected.strip():.200}"
    marks = re.sub(r"""'[^']*'|"[^"]*\"""", "", formula)
    if (opened := marks.count("(")) != (closed := marks.count(")")):
        return f"it opens {opened} bracket{'s' * (opened != 1)} and closes {closed}"
    return "it may hold names, numbers, + - * / ^, brackets and function calls, and every product needs its *"


def _parse(formula: str) -> Node:
    leaves: dict[str, Node] = {}

    # Placeholders keep Python's own rules away from the words: `lambda` is a fine name for a conductivity.
    def mask(match: re.Match[str]) -> str:
        text, number, name, caret, space, _ = match.groups()
        if not (text or number or name):
            return "**" if caret else " " if space else "?"
        if name in ("and", "or") and re.search(r"""[\w)'"]\s*$""", formula[: match.start()]):
            return f" {name} "
        if number and not math.isfinite(float(number)):
            raise InputError(f"the number {number[:30]} is too large")
        key = f"_{len(leaves)}"
        leaves[key] = Text(text[1:-1]) if text else Number(float(number)) if number else Name(name)
        return f" {key} "

    too_deep = InputError(
        f"the formula is nested more than {MAX_DEPTH} deep; split it into several equations"
    )
    unreadable = _Unreadable()

    def word(key: str | None) -> str:
        leaf = leaves.get(key or "")
        if not isinstance(leaf, Name):
            raise unreadable
        return leaf.name

    def build(node: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise too_deep
        match node:
            case ast.Name(id=key) if key in leaves:
                return leaves[key]
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return build(operand, depth + 1)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return Call("neg", (build(operand, depth + 1),))
            case ast.BinOp(left=a, op=op, right=b) | ast.Compare(left=a, ops=[op], comparators=[b]):
                if type(op) in _OPERATORS:
                    return Call(_OPERATORS[type(op)], (build(a, depth + 1), build(b, depth + 1)))
            case ast.BoolOp(op=joint, values=[first, *others]):
                parts = (build(part, depth + len(others)) for part in (first, *others))
                return functools.reduce(lambda a, b: Call(_OPERATORS[type(joint)], (a, b)), parts)
            case ast.Subscript():
                raise InputError(
                    f"cannot read '{formula[:200]}'; another row's value is average(x, where=run == 1)"
                )
            case ast.List(elts=items):
                return Call(LIST, tuple(build(item, depth + 1) for item in items))
            case ast.Call(func=ast.Name(id=key), args=args, keywords=keywords):
                named = tuple((word(k.arg), build(k.value, depth + 1)) for k in keywords)
                return Call(word(key), tuple(build(a, depth + 1) for a in args), named)
        raise unreadable

    masked = _TOKEN.sub(mask, formula).strip()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return build(ast.parse(masked, mode="eval").body, 0)
    except (RecursionError, MemoryError):
        raise too_deep from None
    except (SyntaxError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise (too_deep if "too many nested" in str(error) else unreadable) from None


def items_of(node: Node) -> tuple[Node, ...] | None:
    """None if the node is no list."""
    return node.args if isinstance(node, Call) and node.function == LIST else None


def children(node: Node) -> tuple[Node, ...]:
    return (*node.args, *(value for _, value in node.keywords)) if isinstance(node, Call) else ()


def walk(node: Node) -> Iterator[Node]:
    """Every node, each before its children."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        pending += reversed(children(node))


def check_size(tree: Node) -> Node:
    """The tree, unless substitutions have made it too large to evaluate. Nested ones multiply its size."""
    level, parts = [tree], 0
    for _ in range(MAX_DEPTH + 10):  # the margin is for conversions of units
        parts += len(level)
        level = [child for node in level for child in children(node)]
        if not level:
            return tree
        if parts + len(level) > MAX_PARTS:
            break
    raise InputError(
        f"with its curves and correlations written out, the formula is more than {MAX_DEPTH} deep or has "
        f"more than {MAX_PARTS:,} parts; split it into several equations"
    )


def names_in(node: Node) -> list[str]:
    """The names a formula uses, in order of appearance."""
    return list(dict.fromkeys(leaf.name for leaf in walk(node) if isinstance(leaf, Name)))


def functions_in(node: Node) -> set[str]:
    return {part.function for part in walk(node) if isinstance(part, Call)}


def rewrite(node: Node, change: Callable[[Node], Node]) -> Node:
    """Apply `change` to every node, leaves first."""
    if isinstance(node, Call):
        args = tuple(rewrite(arg, change) for arg in node.args)
        node = Call(node.function, args, tuple((key, rewrite(arg, change)) for key, arg in node.keywords))
    return change(node)


def substitute(node: Node, replacements: dict[str, Node]) -> Node:
    return rewrite(node, lambda leaf: replacements.get(leaf.name, leaf) if isinstance(leaf, Name) else leaf)


def unparse(node: Node, outer: float = 0) -> str:
    """The formula as text again."""
    match node:
        case Number(value):
            text = repr(value).removesuffix(".0")
            return f"({text})" if value < 0 and outer else text
        case Text(words):
            return f'"{words}"' if "'" in words else f"'{words}'"
        case Name(name):
            return name
    rank = PRECEDENCE.get(node.function)
    if rank is None:
        parts = [unparse(arg) for arg in node.args] + [f"{key}={unparse(arg)}" for key, arg in node.keywords]
        return f"[{', '.join(parts)}]" if node.function == LIST else f"{node.function}({', '.join(parts)})"
    if node.function == "neg":
        text = "-" + unparse(node.args[0], rank)
    elif node.function == "^":
        text = f"{unparse(node.args[0], rank + 0.5)}^{unparse(node.args[1], rank)}"
    else:
        text = f"{unparse(node.args[0], rank)} {node.function} {unparse(node.args[1], rank + 0.5)}"
    return f"({text})" if rank < outer else text
