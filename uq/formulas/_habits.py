"""What spreadsheets, print and Python write differently, and how a formula says it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from uq.exceptions import InputError, unknown

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWER = "[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+"
_MODULE = r"\b(?:np|numpy|math)\."
_NUMBER = r"(?<![\w.])(?>\d+\.?\d*(?:[eE][-+]?\d+)?)"

# Each a pattern, what replaces it, and why.
_SPELLINGS = [
    (r"^\s*(?:[^\W\d]\w*\s*)?=(?!=)\s*", "", "a formula has no = of its own"),
    (r"\s*;\s*(?=\S)", ", ", "commas separate arguments"),
    (r"\.?[×·⋅∙]|\.\*", "*", "a product is written with *"),
    ("÷", "/", "a quotient is written with /"),
    ("[−–—]", "-", "a minus is a plain hyphen"),
    ("[“”‘’]", "'", "quotes must be straight"),
    ("<>|≠", "!=", "unequal is !="),
    ("≤", "<=", "at most is <="),
    ("≥", ">=", "at least is >="),
    (r"\$(?=\w)", "", "a name has no $"),
    (rf"({_NUMBER})\s*%(?!\s*[\w(])", r"(\1/100)", "a percentage is a fraction"),
    (r"\{([^{}]*)\}", r"(\1)", "brackets are round"),
]
_DECIMAL_COMMA = (r"(?<![\w.])(\d+),(?=\d)", r"\1.", "a number needs a decimal point")
_FUNCTIONS = {
    "pi": "write pi, without brackets",
    "power": "write a^b",
    "pow": "write a^b",
    "if": "write where(test, a, b)",
    "and": "write a and b",
    "or": "write a or b",
    "sum": "total(x) sums over rows, and a + b within one",
    "product": "write a * b",
    "sumsq": "write a^2 + b^2",
    "average": "mean(a, b) is the mean within a row, and average(x) that over rows",
    "avg": "mean(a, b) is the mean within a row, and average(x) that over rows",
    "log": "a spreadsheet's LOG(x) is log10(x), and the natural logarithm is ln(x)",
    "atan2": "write atan2(y, x); a spreadsheet's has x first",
    "slope": "write slope(xs, ys); a spreadsheet's has the ys first",
    "intercept": "write intercept(xs, ys); a spreadsheet's has the ys first",
    "e1": "the exponential integral E₁ is exp1(x), and Ei is expi(x)",
    "ei": "the exponential integral Ei is expi(x), and E₁ is exp1(x)",
    "expint": "the exponential integral E₁ is exp1(x), and Ei is expi(x)",
    "gradient": "write derivative(y, t)",
    "diff": "write derivative(y, t)",
    "trapz": "write integral(y, t)",
    "cumtrapz": "write cumulative_integral(y, t)",
    "nanmean": "write mean(a, b, skip_missing=true) within a row, or average(x, skip_missing=true) over rows",
    "radians": "write x * pi / 180, or give the angle the unit deg",
    "degrees": 'give the equation unit = "deg"',
    "vlookup": "a look-up table goes under [tables], and is called by its name",
    "xlookup": "a look-up table goes under [tables], and is called by its name",
}
_NAMES = {"pi": "pi", "π": "pi", "true": "1", "false": "0"}


def respellings(formula: str) -> Iterator[tuple[str, list[str]]]:
    """The formula without these habits, and those that it had. A comma between digits may be read in two ways."""
    both = [_SPELLINGS, [_DECIMAL_COMMA, *_SPELLINGS]]
    for spellings in both[";" in formula :]:
        corrected, causes = formula, []
        for pattern, replacement, cause in spellings:
            corrected, count = re.subn(pattern, replacement, corrected)
            causes += [cause] * bool(count)
        if causes:
            yield corrected, causes


def unknown_function(name: str, known: Iterable[str]) -> InputError:
    known = list(known)
    plain = re.sub(_MODULE, "", name)
    if plain != name and plain in known:
        return InputError(f"unknown function '{name}'; write {plain}")
    is_own = any(x.casefold() == plain.casefold() for x in known if x not in _FUNCTIONS)
    if not is_own and (cure := _FUNCTIONS.get(plain.casefold())):
        return InputError(f"unknown function '{name}'; {cure}")
    return unknown("function", name, known)


def unknown_name(name: str, known: Iterable[object]) -> InputError:
    known = list(known)
    plain = re.sub(_POWER, lambda x: f"^{x[0].translate(_SUPERSCRIPTS)}", re.sub(_MODULE, "", name))
    meant = _NAMES.get(plain.casefold(), plain if "^" in plain else name)
    if meant == name or name.casefold() in (str(x).casefold() for x in known):
        return unknown("name", name, known)
    return InputError(f"unknown name '{name}'; write {meant}")
