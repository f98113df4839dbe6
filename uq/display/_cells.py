"""Small pieces of wording that the tables share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from uq._rounding import MISSING, format_number
from uq.experiment._groups import Keys
from uq.formulas._marked import joined, quantities, quantity
from uq.units._unit import pretty

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]")


def one_line(text: str) -> str:
    """Without line breaks, escape codes that a terminal would act on, or the marks of subscripts."""
    return _CONTROL.sub(" ", text)


def percent(fraction: float | None, decimals: int = 1, sign: str = "") -> str:
    if fraction is None or not math.isfinite(fraction):
        return MISSING
    return f"{round(100 * fraction, decimals) + 0.0:{sign}.{decimals}f} %"


def level(coverage: float) -> str:
    return f"{100 * coverage:g} %"


def with_unit(text: str, unit: str) -> str:
    return f"{text} {pretty(unit)}".strip()


def bracketed(words: str, unit: str) -> str:
    return words + f" [{pretty(unit)}]" if unit else words


def headed(name: str, unit: str) -> str:
    """A quantity's name and unit. On a report's axis, its label comes first."""
    return bracketed(quantity(name, "heading"), unit)


def span(low: float, high: float, written: Callable[[float], str] = format_number) -> str:
    """Low to high, or one number if both are written alike."""
    return " to ".join(dict.fromkeys(map(written, (low, high))))


def two_digits(number: float) -> str:
    return format_number(number, 2)


def error_name(error: str, on: str = "") -> str:
    """That of a budget's line, which may be "correlation of A" or "correlation of A and B"."""
    if error == on:
        return quantity(error)
    lead, names = "correlation of ", error.removeprefix("correlation of ")
    if names == error:
        return quantity(error, "error")
    return lead + joined(" and ", (quantity(name, "error") for name in names.split(" and ")))


def inputs(on: str) -> str:
    """Those that a budget's line is on."""
    return quantities(on.split(", "))


def group_label(group: Keys) -> str:
    return joined(", ", (quantity(name) + f" {value}" for name, value in group.items()))


def dof(number: float) -> str:
    return (
        format_number(number)
        if not math.isfinite(number)
        else f"{number:.{int(number < 100)}f}".removesuffix(".0")
    )


def as_printed(number: float | None) -> str:
    return MISSING if number is None or math.isnan(number) else f"{number:.7g}"


def to_printed_digits(ours: float, printed: float | None) -> str:
    """Our value to the printed one's last digit, and to four digits at least, so that a difference shows."""
    if not math.isfinite(ours) or not ours or printed is None or not math.isfinite(printed):
        return format_number(ours)
    digits = len(f"{abs(printed):.6e}".split("e")[0].replace(".", "").rstrip("0"))
    return format_number(ours, max(digits, 4))


def keys(group: Keys) -> dict[str, str]:
    """A group's cells. The space keeps a column named, say, "runs" apart from the table's own."""
    return {quantity(name) + " ": str(value) for name, value in group.items()}


def band_is_for(has_systematic: bool | None) -> str:
    """The end of a band's label. Without systematic errors, it holds only what these instruments would read."""
    return "" if has_systematic is None else ", true values" if has_systematic else ", same instruments"


def p_value(p: float) -> str:
    return MISSING if math.isnan(p) else "<0.001" if p < 0.001 else f"{p:.3f}"


def expanded(coverage: float) -> str:
    return "U" + f"{100 * coverage:g}".translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
