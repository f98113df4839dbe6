"""Headers as people type them -> column names and unit text."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from uq.data._numbers import MISSING, is_number
from uq.exceptions import InputError, listing
from uq.notices._notice import Notice, notice
from uq.units._unit import parse_unit

# pint knows nearly every short word (t is a tonne, Pr a petarankine). These are the ones meant as units.
_SHORT_UNITS = re.compile(
    r"[CFKRWVAJNLsmghl]|[mck]m|[mk]?[gWJVAN]|M[WJ]|[kMh]?Pa|m[sLl]|u[mVs]|o[CF]|Hz|in|ft|hr|lb|cP"
)
_PLAIN: dict[int, int | None] = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width forms
_PLAIN |= dict.fromkeys([*range(0x200B, 0x2010), 0xFEFF])
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")
_SEPARATED = re.compile(r"(.+?)(?:, ?| / | in |[ /_](?=[°℃℉%]|deg ?[CF]$))(.+)")
_PREFIXED = re.compile(r"\d \D+$")
# How the names start of what a unit of one letter measures.
_SYMBOLS = {
    "K": "[Δd]?[Ttθϑ]", "s": "[Δd]?[tθτ]|Time|Zeit", "h": "[Tt]ime|t$",
    "m": "[LlDdxzH](?![a-z])|[Ll]ength", "g": "m(?![a-z])|[Mm]ass", "W": "[PQ](?![a-z])|[Pp]ower",
    "V": "[UVE](?![a-z])|[Vv]olt", "A": "I(?![a-z])|[Cc]urrent", "%": "",
}  # fmt: skip


@dataclass
class Columns:
    names: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    notes: dict[str, Notice] = field(default_factory=dict)


def tidy(text: str) -> str:
    """One kind of space, one spelling of each accent, and no invisible marks."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN).split())


def is_unit(text: str) -> bool:
    """Whether text that nothing marks as a unit is one."""
    if len(text) <= 2 and text.isascii() and text.isalpha():
        return bool(_SHORT_UNITS.fullmatch(text))
    if not re.search(r"[^\W\d_]|[%°℃℉]", text):
        return False
    try:
        parse_unit(text)
    except InputError:
        return False
    return True


def same_unit(a: str, b: str) -> bool:
    try:
        return a == b or parse_unit(a).same_as(parse_unit(b))
    except InputError:
        return False


def strip_unit(
    cells: list[str], is_code: Callable[[str], bool] = lambda _: False
) -> tuple[list[str], str | None]:
    """A column whose numbers all end in one unit, as 45% and 20.5 °C do -> the bare cells and that unit.

    A code for no reading needs no unit.
    """
    first = next((cell for cell in cells if cell.lower() not in MISSING and not is_code(cell)), "")
    match = re.fullmatch(r"\S*\d(?: ?([%°].*)| (\D.*))", first)
    unit = match and (match[1] or match[2])
    if not unit or not is_number(first.removesuffix(unit).rstrip()) or unit != "%" and not is_unit(unit):
        return cells, None
    if any(is_number(cell) and not cell.endswith(unit) and not is_code(cell) for cell in cells):
        return cells, None
    bare = [type(cell)(cell.removesuffix(unit).rstrip()) for cell in cells]
    # A message must quote 2 kW, not the 2 k that is left of it among watts.
    return [cell if _PREFIXED.search(x) else x for cell, x in zip(cells, bare, strict=True)], unit


def unbracket(text: str) -> str:
    whole = _BRACKETS.fullmatch(text)
    return text if not whole else (whole[1] or whole[2] or "").strip()


def split_header(header: str) -> tuple[str, str | None]:
    """'T (°C)', 'T,[C]' or 'T / K' -> the name and the unit."""
    header = tidy(header)
    if len(header) > 300:
        return header, None
    for match in reversed(list(_BRACKETS.finditer(header))):
        before, after, unit = header[: match.start()], header[match.end() :], unbracket(match[0])
        name = before.rstrip(" ,_/:")
        if not name or unit.isdigit() and (unit != "1" or before == name):
            continue  # T(1) and T[2] are numbered sensors
        if not after and not is_unit(unit) and (earlier := split_header(name))[1] and is_unit(earlier[1]):
            # A logger's remark, as in 'Temp, °C (LGR S/N: 7)'. A short one may tell sensors apart.
            return earlier[0] if ":" in unit else f"{earlier[0]} {match[0]}", earlier[1]
        if not after and (
            not before.endswith("/") or match[2] or "*" not in unit.partition("/")[0] and is_unit(unit)
        ):
            return name, unit or None
        if after[:1] in (" ", "_") and unit != "in" and is_unit(unit):
            return name + after, unit
    parts = _SEPARATED.fullmatch(header)
    # x / L and Q / A are ratios, and 'T, in' is an inlet.
    if parts and parts[2] not in ("L", "l", "A", "R", "N", "h", "in") and is_unit(parts[2]):
        return parts[1].strip(), parts[2].strip()
    name, _, unit = (part.strip() for part in header.partition("/"))
    return (name, unit) if name and _is_unit_after_slash(name, unit) else (header, None)


def _is_unit_after_slash(name: str, unit: str) -> bool:
    """dp/kPa is a pressure, but Q/A is a ratio and kg/s a unit."""
    if "*" in unit.partition("/")[0] and unit.startswith("("):  # Q/(m*cp)
        return False
    if not is_unit(unit) or (name != "t" and is_unit(f"{name}/{unit}") and is_unit(name)):
        return False
    if len(unit) > 1:
        return unit not in ("in", "min", "cp", "Cp") or (
            unit == "min" and bool(re.match(_SYMBOLS["s"], name))
        )
    return unit in _SYMBOLS and bool(re.match(_SYMBOLS[unit], name))


def name_columns(headers: Sequence[str], stated: Sequence[str | None] | None = None) -> Columns:
    """Give every column a name of its own. `stated` are units given apart from the headers."""
    parts = [split_header(header) for header in headers]
    alike = defaultdict(list)
    for i, (name, _) in enumerate(parts):
        alike[name].append(i)
    for group in alike.values():
        marks = {parts[i][1] for i in group} - {None}
        if len(marks) > 1 and not all(is_unit(str(mark)) for mark in marks):
            for i in group:  # the brackets of T (in) and T (out) hold no inches
                parts[i] = (tidy(headers[i]), None)
    for i, unit in enumerate(stated or ()):
        own = parts[i][1]
        if own and unit is not None and unit.lower() in MISSING:
            continue
        if unit is not None and own and not same_unit(own, unit):
            if own != "in" and is_unit(own):
                raise InputError(f"column '{tidy(headers[i])}' is also said to be in '{unit}'")
            parts[i] = (tidy(headers[i]), unit)
        elif unit is not None:
            parts[i] = (parts[i][0], unit)

    columns = Columns()
    taken = {name for name, _ in parts}
    copies: dict[str, list[str]] = defaultdict(list)
    for i, (base, unit) in enumerate(parts):
        name = base = base or f"column_{i + 1}"
        count = len(copies[base])
        while name in columns.headers or (name != base and name in taken):
            count += 1
            name = f"{base}_{max(count, 2)}"
        copies[base].append(name)
        columns.names.append(name)
        columns.headers[name] = tidy(headers[i])
        if unit is not None:
            columns.units[name] = unit
    for names in copies.values():
        if len(names) > 1:
            said = notice(
                "repeated-header",
                "columns share a header, so from left to right they are named {names}; "
                "check that you use the right ones",
                names=[f"({listing(names)})"],
            )
            columns.notes |= dict.fromkeys(names, said)
    return columns
