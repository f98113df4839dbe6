"""The corrected form of a statement that is not TOML. Corrections are guessed, and kept if tomllib reads them."""

from __future__ import annotations

import functools
import re
import tomllib
from collections.abc import Callable, Iterator
from typing import Any

STRING = r"""(?:"(?:[^"\\\n]|\\.)*"|'[^'\n]*')"""
_RAW_STRING = r"""(?:"[^"\n]*"|'[^'\n]*')"""  # as someone who knows nothing of escapes reads it
_COMMENT = re.compile(rf"({_RAW_STRING})|[ \t]*#.*")
_BRACKETS = functools.reduce(lambda inner, _: rf"\((?:[^()\n]|{inner})*\)", range(6), r"\([^()\n]*\)")
# A value without quotes, in a table or a list. Only inside round brackets may it hold commas.
_BARE = rf"""(?:[^\s,"'\[\]{{}}=()]|{_BRACKETS})(?:[^\n,"'\[\]{{}}=()]|{_BRACKETS})*"""
_SIGN = r"""[\[\]"'{},=]"""
# Where a mark may be missing: beside another, at either end of a line, before a key or between numbers.
_EDGE = re.compile(rf"(?m)$|^ *|(?<={_SIGN}) *|(?= *{_SIGN}| +\w+ *=)|(?<=\d)(?= +[-.\d])")
_LONGEST = 2000  # characters that are searched for a missing mark
_MARKS = {
    '"': "quote",
    "'": "quote",
    "}": "brace",
    "]": "bracket",
    ",": "comma",
    "{": "brace",
    "[": "bracket",
}


def read(text: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError):
        return None


def without_comments(text: str) -> str:
    return _COMMENT.sub(lambda x: x[1] or "", text)


def _outside_strings(pattern: str, change: Callable[[str], str], text: str) -> str:
    return re.sub(rf"({STRING})|{pattern}", lambda x: x[1] or change(x[0]), text)


def _straight_quotes(text: str) -> str:
    return text.translate(str.maketrans("“”„«»‘’", '"""""\'\''))


def _no_slashes(text: str) -> str:
    found = re.fullmatch(rf"([^=]*=\s*(?:{STRING}|[-+.\d]+|[\[{{].*[}}\]]))\s*//.*", text)
    return found[1] if found else text


def _matching_quotes(text: str) -> str:
    return re.sub(r"""^([^="']*=\s*)["']([^"']*)["']$""", r'\1"\2"', text) if text.count('"') == 1 else text


def _list(text: str) -> str:
    def change(typed: str) -> str:
        if read(f"x{typed}"):
            return typed
        return f"= [{', '.join(x.rstrip(',') for x in typed.strip('=[]() ').split())}]"

    return _outside_strings(r"= *[\[(] *[-+.\d][-+.\deE]*(?:,? +[-+.\d][-+.\deE]*)+ *[\])]", change, text)


def _equals_sign(text: str) -> str:
    text = re.sub(r"^([\w.]+)\s*(?::=|:|==|= =)\s*", r"\1 = ", text)
    return re.sub(r"""^([\w.]+)\s+(?=["'{\[]|[-+.\d][^=]*$)""", r"\1 = ", text)


def _unit_in_key(text: str) -> str:
    return re.sub(r"^(\w+)\s*[(\[](.+)[)\]]\s*=\s*([-+.\d][-+.\deE]*)$", r'\1 = "\3 \2"', text)


def _plain_key(text: str) -> str:
    if named := re.fullmatch(r"(\[+\w+\.)([^\"'\[\].]+)(\]+)", text):
        return f'{named[1]}"{named[2].strip()}"{named[3]}'
    key, sign, value = text.partition("=")
    if not sign or read(f"{key}=0") or re.search(r"""["'\[{(\n]""", key) or not re.match(r"\w", key):
        return text
    name = "_".join(key.split())
    return f"{name} ={value}" if read(f"{name}=0") else f'"{key.strip()}" ={value}'


def _literal_strings(text: str) -> str:
    def change(found: re.Match[str]) -> str:
        if found[0][0] == "'" or "\\" not in found[0] or (read(f"x={found[0]}") and "\\\\" in found[0]):
            return found[0]
        return found[0].replace("\\", "/") if "'" in found[0] else f"'{found[0][1:-1]}'"

    return re.sub(_RAW_STRING, change, text)


def _one_line(text: str) -> str:
    if not re.match(r"[^=\n]*=\s*\{.*\n", text):
        return text
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    ends = ["" if x[-1] in ",{[=" or y[0] in ",}]" else "," for x, y in zip(lines, lines[1:], strict=False)]
    return _no_last_comma(" ".join(x + end for x, end in zip(lines, [*ends, ""], strict=True)))


def _no_last_comma(text: str) -> str:
    return _outside_strings(r",(?=\s*\})|[,;]\Z", lambda _: "", text)


def _commas(text: str) -> str:
    return _outside_strings(";", lambda _: ",", text) if re.match(r"[^=]*=\s*[\[{]", text) else text


def _signs_in_table(text: str) -> str:
    return _outside_strings(r"""(?<=[^\W\d]|"):\s*""", lambda _: " = ", text) if "{" in text else text


def _truth(text: str) -> str:
    return _outside_strings(r"=\s*(?:True|False|TRUE|FALSE)(?=\s*(?:[,}]|$))", str.lower, text)


def _no_thousands(text: str) -> str:
    pattern = r"=\s*[-+]?[1-9]\d{0,2}(?:,\d{3})+(?![\d,]\d|\d)"
    return _outside_strings(pattern, lambda x: x.replace(",", ""), text)


def _decimal_point(text: str) -> str:
    text = _outside_strings(r"=\s*[-+]?\d+,\d+(?!,?\d)", lambda x: x.replace(",", "."), text)
    if ";" in text and re.match(r"[^=]*=\s*\[", text):  # as in [1,5; 2,5]
        text = _outside_strings(r"(?<=\d),(?=\d)", lambda _: ".", text)
    return text


def _digits(text: str) -> str:
    changed = _outside_strings(r"(?<![\w.])0+(?=\d)", lambda _: "", text)
    changed = _outside_strings(r"(?<![\w.])\.(?=\d)", lambda _: "0.", changed)
    changed = _outside_strings(r"(?<=\d)\.(?!\d)", lambda _: ".0", changed)
    return changed if read(changed) else text  # or else they may be part of a text


def _in_quotes(bare: str) -> str:
    words = bare.rstrip()
    if read(f"x={words}"):
        return bare
    inner = words.replace('"', "'")
    return (f"'{words}'" if "\\" in words else f'"{inner}"') + bare[len(words) :]


def _quoted(text: str) -> str:
    key, sign, value = (part.strip() for part in text.partition("="))
    if not (sign and value) or value.count('"') % 2:
        return text
    if value[0] in "{[":
        pattern = rf"({STRING})|([=,\[]\s*)({_BARE})(?=[,}}\]\n]|$)"
        return f"{key} = " + re.sub(pattern, lambda x: x[1] or x[2] + _in_quotes(x[3]), value)
    if re.fullmatch(rf"({STRING}|[\w.]+)(\s*,\s*({STRING}|[\w.]+))+", value):
        return _quoted(f"{key} = [{value}]")
    if re.fullmatch(r'"?[-+.\deE]+"?\s+"?[^"]+"?', value):  # 15.9 "mm"
        value = value.replace('"', "")
    if value[0] == value[-1] == '"':
        value = value[1:-1]
    return text if value[-1:] in "}]'" or "\n" in value else f"{key} = {_in_quotes(value)}"


# Each is applied to the result of those before it, with its cause.
_CORRECTIONS = [
    (_straight_quotes, "it has typographic quotes, and TOML needs straight ones"),
    (_matching_quotes, "the quotes do not match"),
    (_no_slashes, "a comment starts with #"),
    (_equals_sign, "one = goes between a key and its value"),
    (_unit_in_key, "a unit goes with the number"),
    (_plain_key, "a key without quotes holds only the letters A to Z, digits, _ and -"),
    (_literal_strings, "a backslash starts an escape, so write a Windows path in single quotes, and LaTeX too"),
    (_one_line, "a table in braces must be on one line"),
    (_no_last_comma, "no comma or semicolon follows the last value"),
    (_no_thousands, "a number has no commas (a decimal comma would be a point)"),
    (_decimal_point, "a number needs a decimal point, not a comma"),
    (_commas, "commas separate the items"),
    (_list, "a list has square brackets, and commas between its items"),
    (_signs_in_table, "= goes between a key and its value"),
    (_truth, "true and false are in small letters"),
    (_digits, "a number has a digit on each side of its point, and no leading zeros"),
    (_quoted, "text, a formula or a number with a unit goes in one pair of quotes"),
]  # fmt: skip


def _with_one_mark(text: str) -> Iterator[tuple[str, str]]:
    """The text with one mark more or less, the likeliest first."""
    if len(text) > _LONGEST:
        return
    edges = sorted({at for found in _EDGE.finditer(text) for at in found.span()})
    ends = [at for at in edges if at and not text[at - 1].isspace()]
    starts = [at for at in edges if text[at : at + 1].strip()]
    for mark, name in _MARKS.items():
        if name == "quote":
            opening = [at for at in reversed(starts) if text[at] not in "}],="]
            places = [*opening, *ends] if text.count(mark) % 2 else []
        else:
            places = [*starts, *ends] if mark in "{[" else ends[::-1]
        for at in places:
            spaced = {"{": "{ ", "}": " }"}.get(mark, mark)
            yield text[:at] + spaced + text[at:], f"a {name} is missing"
    for at in reversed(starts):
        if text[at] in _MARKS:
            yield text[:at] + text[at + 1 :], f"there is a {_MARKS[text[at]]} too many"


def repair(statement: str) -> tuple[str, list[str]] | None:
    """The statement as it was probably meant, without its comments, and what was wrong with it."""
    text = without_comments(statement).strip()
    causes: list[str] = []
    if not text or len(text) > 100 * _LONGEST or max(map(len, text.split("\n"))) > _LONGEST:
        return None
    stages = [(text, causes)]
    for correct, cause in _CORRECTIONS:
        if (corrected := correct(text)) != text:
            text, causes = corrected, [*causes, cause]
            if read(text):
                return text, causes
            stages.append((text, causes))
    for text, causes in stages:
        for corrected, cause in _with_one_mark(text):
            if read(corrected):
                return corrected, [*causes, cause]
    return None
