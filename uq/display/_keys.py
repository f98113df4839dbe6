"""The keys of [report]. They choose how results are shown, and never change one."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from uq.exceptions import InputError
from uq.experiment._spec import Amount, Count, Finite, Names, Spec, listed
from uq.units._unit import parse_quantity, parse_unit

_NARROWEST, _WIDEST = 60, 300  # mm


def inches(width: str) -> float:
    number, unit = parse_quantity(width)
    if unit.dimension != parse_unit("m").dimension:
        raise InputError(f'it should be a length with its unit, such as "88 mm", but is {width!r:.60}')
    return float(unit.convert(number, parse_unit("in")))


def _width(width: str) -> str:
    if not _NARROWEST <= round(25.4 * inches(width), 6) <= _WIDEST:
        raise InputError(f"it should be from {_NARROWEST} to {_WIDEST} mm, but is {width}")
    return width


class ReportSpec(Spec):
    results: Annotated[Names, Field(min_length=1)] | None = None
    units: Literal["SI", "US"] | None = None
    width: Annotated[Amount, AfterValidator(_width)] | None = None
    font: str | None = None
    font_size: Annotated[Finite, Field(ge=5, le=16)] | None = None
    dpi: Annotated[Count, Field(ge=72, le=1200)] | None = None
    formats: Annotated[
        list[Literal["pdf", "svg", "png", "tiff"]], BeforeValidator(listed), Field(min_length=1)
    ] = ["pdf", "png"]
    style: str | None = None
