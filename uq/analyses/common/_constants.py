"""The table of an analysis's constants: each with its uncertainty, and the equation that they make."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from uq._rounding import format_number
from uq.analyses.common._grouped import AnyGroup, AnyGrouped, curve_digits, equation_digits
from uq.display import _cells as cells
from uq.display._notation import shown_unit
from uq.display._table import Minor, Row, TableContent
from uq.exceptions import listing, name_runs
from uq.formulas._marked import centre, equality, formula, joined, quantity, with_marks_of
from uq.regression._curve import Curve
from uq.regression._parameter import (
    Parameter,
    digits_text,
    interval_text,
    quoted_text,
    rescaled,
    u_text,
    value_text,
)
from uq.units._unit import pretty

Extra = Callable[[Any], Row]
R = TypeVar("R", bound=AnyGrouped)

_LONGEST_EQUATION = 48  # characters in a cell; for a longer one, the constants' digits are listed


def key_count(result: AnyGrouped) -> int:
    return len(result.groups[0].group)


def group_notes(result: AnyGrouped) -> list[str]:
    """Why a row is empty, and what the reference says of it."""
    notes: dict[str, list[str]] = {}
    for group in result.groups:
        for note in filter(None, (group.note, group.error and f"no result: {group.error}")):
            notes.setdefault(note, []).append("/".join(map(str, group.group.values())))
    return [f"{listing(groups)}: {note}".removeprefix(": ") for note, groups in notes.items()]


def group_cells(group: AnyGroup) -> dict[str, str]:
    left_out = {"excluded": listing(group.excluded, 4), "no value": listing(group.skipped, 4)}
    return cells.keys(group.group) | {"runs": str(group.runs)} | left_out


def centred_name(curve: Curve | None) -> str:
    return centre(curve.y) if curve else ""


def shown_constants(group: AnyGroup, curve: Curve | None) -> dict[str, Parameter]:
    """By their marked names. A power law's value at its centre comes first, and its C last."""
    found = {quantity(key): p for key, p in group.parameters.items()}
    if not group.at_centre:
        return found
    C = found.pop("C")
    return {centred_name(curve): group.at_centre, **found, quantity("C"): C}


def is_far_off(group: AnyGroup, key: str) -> bool:
    """C of a centred law is the curve at x = 1. Its uncertainty is only that of the exponent, from afar."""
    return bool(group.at_centre) and key == "C"


def law_text(result: AnyGrouped, curve: Curve | None) -> str:
    if not (curve and any(group.at_centre for group in result)):
        return equality(result.equation)
    powers = (
        "(" + quantity(x) + "/" + centre(x) + ")" + formula(f"^{n}")
        for x, n in zip(curve.xs, list(curve.start)[1:], strict=True)
    )
    return quantity(curve.y) + " = " + joined(" ", [centre(curve.y), *powers])


def fitted_equation(group: AnyGroup, curve: Curve, longest: float = math.inf) -> str:
    """With the digits that reproduce the curve, which are often more than the uncertainties warrant."""
    digits = {name: equation_digits(p) for name, p in group.parameters.items()}
    left, _, right = curve.equation.partition(" = ")
    met = set()

    def number(found: re.Match[str]) -> str:
        if (text := digits.get(found[0])) is None:
            return found[0]
        met.add(found[0])
        before, after = right[: found.start()].rstrip(), right[found.end() :].lstrip()
        is_bound = before.endswith(("*", "/", "-")) or after.startswith(("^", "**"))
        return f"({text})" if text.startswith("-") and is_bound else text

    text = re.sub(r"\+ *-", "- ", re.sub(r"'[^']*'|(?<![\w.])[^\W\d]\w*(?![\w(.]|\s*=(?!=))", number, right))
    if met >= set(curve.free) & digits.keys() and met and len(text) <= longest:
        return equality(f"{left} = {text}")
    return curve_digits(group.parameters)


def equation_note(group: AnyGroup, curve: Curve) -> str:
    """Of a single group, with the units that it is for."""
    text = fitted_equation(group, curve)
    return joined(" ", [text and "Fitted curve: " + text + ".", curve.units_note])


def in_shown_units(result: R, curve: Curve) -> tuple[R, Curve]:
    """A power law in the report's units. The constants of any other model have units that uq does not know."""
    to = {name: shown_unit(unit) for name, unit in curve.units.items()}
    if (
        curve.form != "power"
        or any(x.own.offset for x in to.values())
        or all(x.own is x.shown for x in to.values())
    ):
        return result, curve

    def converted(group: AnyGroup) -> AnyGroup:
        if group.error:
            return group
        C, *exponents = group.parameters.values()
        factor = to[curve.y].factor
        for x, n in zip(curve.xs, exponents, strict=True):
            # The exponent is printed rounded, so C makes up for that at the centre.
            printed, at = n.value if n.fixed else float(digits_text(n)), group.centre.get(x, 1.0)
            factor *= at**n.value / (at * to[x].factor) ** printed
        C = rescaled(C, factor)
        if group.at_centre:  # its interval does not scale, since the exponent is uncertain
            C = replace(C, u=math.nan, interval=(math.nan, math.nan), t=math.nan)
        return replace(
            group,
            parameters={**group.parameters, "C": C},
            centre={x: float(f"{to[x](at):.5g}") for x, at in group.centre.items()},
            at_centre=group.at_centre and rescaled(group.at_centre, to[curve.y].factor),
        )

    shown = replace(curve, units={name: x.shown for name, x in to.items()})
    return replace(result, groups=tuple(map(converted, result))), shown


def method_note(result: AnyGrouped, curve: Curve) -> str:
    """The result's description without its units, which go with the equation."""
    return with_marks_of(result.description.removesuffix(curve.units_note).strip(), curve.error_model)


def centre_notes(result: AnyGrouped, curve: Curve | None) -> list[str]:
    """Where the power laws are stated, each once."""
    places: dict[str, list[str]] = {}
    for group in result:
        if curve and group.centre:
            values = {x: cells.with_unit(f"{at:.12g}", curve.units[x].text) for x, at in group.centre.items()}
            place = joined(", ", (centre(x) + f" = {value}" for x, value in values.items()))
            places.setdefault(place, []).append("/".join(map(str, group.group.values())))
    return [
        x + "." if len(places) == 1 else f"{listing(groups, len(groups))}: " + x + "."
        for x, groups in places.items()
    ]


def constants_table(
    name: str,
    heading: str,
    result: AnyGrouped,
    frame_of: AnyGrouped,
    notes: Sequence[str],
    *,
    extra: Extra,
    more: Extra = lambda _: {},
    curve: Curve | None = None,
    equation: str = "",
    columns: Container[str] | None = None,
) -> TableContent:
    """A row for each group; for a single group, a row for each constant.

    `result` is in the units that are shown, and `frame_of` in the study's own. `extra` gives a group's further
    cells, and `more` those that a table of several groups leaves to its files. `columns` may choose t and p.
    `equation` goes with the constants where there is no `curve`.
    """
    interval, plus_minus = f"{cells.level(result.coverage)} interval", f" ± {cells.expanded(result.coverage)}"
    only, centres = result.groups[0], centre_notes(result, curve)
    details = {"random", "systematic"} | ({"t", "p"} if columns is None else set())

    def tests(p: Parameter, of: str = "") -> Row:
        found = {"t": ("t" + of, format_number(p.t, 3)), "p_value": ("p" + of, cells.p_value(p.p_value))}
        return dict(
            x for key, x in found.items() if math.isfinite(p.t) and (columns is None or key in columns)
        )

    def parts(group: AnyGroup) -> Iterator[tuple[Row, bool]]:
        """A group's cells, and whether they are details."""
        yield group_cells(group), False
        yield more(group), True
        yield {centre(x): f"{at:.12g}" for x, at in group.centre.items() if len(centres) > 1}, False
        for key, p in shown_constants(group, curve).items():
            if not is_far_off(group, key):
                is_given = p.fixed and not p.u  # the equation has it
                yield (
                    {key + plus_minus * (not p.fixed or bool(p.u)): quoted_text(p), "u of " + key: u_text(p)},
                    is_given,
                )
            yield {key + f", {interval}": interval_text(p)}, True
            of = (" of ln " if is_far_off(group, key) else " of ") + key
            yield tests(p, of), columns is None or is_far_off(group, key)
        if curve and not group.error:
            yield {"fitted curve": fitted_equation(group, curve, _LONGEST_EQUATION)}, False
        yield extra(group), False

    def rows() -> Iterator[Row]:
        return ({k: x for part, _ in parts(group) for k, x in part.items()} for group in result)

    def single() -> Iterator[Row]:
        for key, p in shown_constants(only, curve).items():
            if is_far_off(only, key):
                yield Minor(
                    {"constant": key, f"value{plus_minus}": digits_text(p), interval: interval_text(p)},
                    **tests(p),
                )
                continue
            sizes = {"random": p.u_random, "systematic": p.u_systematic} if p.u_systematic > 0 else {}
            yield {
                "constant": key,
                f"value{plus_minus}": value_text(p),
                "unit": pretty(p.unit),
                interval: interval_text(p),
                "u": u_text(p),
                **{part: format_number(u * (u > 1e-9 * p.u), 2) for part, u in sizes.items() if u_text(p)},
                **tests(p),
                "reference": "" if p.reference is None else cells.as_printed(p.reference),
            }

    place, last = centres if len(centres) == 1 else [], group_notes(result)
    if len(result) > 1 or only.error:
        sample = {tuple(group.parameters): group for group in result}.values()
        details = {
            header for group in sample for part, is_detail in parts(group) if is_detail for header in part
        }
        units = {key: p.unit for group in sample for key, p in group.parameters.items() if p.unit}
        stated = joined(", ", (quantity(key) + f" in {pretty(unit)}" for key, unit in units.items()))
        notes = [
            joined(
                " ", [equation, *place, curve.units_note if curve else stated and "Units: " + stated + "."]
            ),
            *notes,
            *last,
        ]
        return TableContent(
            name, heading, rows, frame_of.to_frame, notes, key_count(result), answer=True, details=details
        )
    facts = [
        cells.group_label(only.group),
        f"{only.runs} runs",
        *(key + f" {x}" for key, x in {**more(only), **extra(only)}.items()),
        *(
            f"{why} {name_runs(runs)}"
            for why, runs in (("excluding", only.excluded), ("no value in", only.skipped))
            if runs
        ),
    ]
    first = joined(" ", [*place, equation_note(only, curve)]) if curve else equation
    found = {key: p for key, p in shown_constants(only, curve).items() if not is_far_off(only, key)}
    notes = [first, joined(", ", facts) + ".", *notes, lopsided_note(found.values()), *last]
    return TableContent(
        name,
        heading,
        single,
        frame_of.to_frame,
        notes,
        answer=True,
        details=details,
        gist=gist(heading, found, first),
    )


def gist(heading: str, constants: Mapping[str, Parameter], more: str) -> str:
    free = (
        key + " = " + cells.with_unit(quoted_text(p), p.unit) for key, p in constants.items() if not p.fixed
    )
    return joined(" ", [heading + ", with " + joined(", ", free) + ".", more])


def lopsided_note(constants: Iterable[Parameter]) -> str:
    is_needed = any("±" not in value_text(p) and math.isfinite(p.value) and not p.fixed for p in constants)
    return "A value with no ± has a lopsided interval." * is_needed
