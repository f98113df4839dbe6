"""The columns and quantities that a field offers."""

from __future__ import annotations

from uq.app._session import Session
from uq.app.views._fields import free_name, named, text_field
from uq.starter._columns import Column
from uq.starter._editing import Change, at, table_at
from uq.starter._revision import columns_of
from uq.units._unit import pretty


def columns(session: Session) -> list[Column]:
    return session.reading.columns if session.reading else []


def input_of(session: Session, column: str) -> str | None:
    return next((name for name, x in columns_of(session.content).items() if x == column), None)


def unit_of(session: Session, x: Column) -> str:
    return str(at(session.content, "inputs", input_of(session, x.column) or "", "unit") or x.stated or "")


def headed(session: Session, x: Column) -> str:
    return f"{x.column} ({pretty(unit)})" if (unit := unit_of(session, x)) else x.column


def column_options(session: Session) -> dict[str, str]:
    """Those of numbers."""
    return {x.column: headed(session, x) for x in columns(session) if not x.is_label}


def quantities(session: Session) -> dict[str, str]:
    """The names that a formula or an analysis can use, each with what it is."""
    content, read, found = session.content, columns_of(session.content), {}
    for section in ("inputs", "equations"):
        for name, entry in table_at(content, section).items():
            words = at(entry, "label") or read.get(name, name)
            found[name] = name if words == name else f"{name}: {words}"
    stations = {name: name for name in table_at(content, "data", "stations")}
    rest = {x.column: x.column for x in columns(session) if x.usable and x.column not in read.values()}
    return found | {name: x for name, x in (stations | rest).items() if name not in found}


def unit_fields(session: Session, x: Column) -> None:
    """A column's unit, and the ambient pressure if it is a gauge's."""

    def put(key: str, text: str) -> None:
        taken = [*table_at(session.content, "inputs"), *table_at(session.content, "equations")]
        name = input_of(session, x.column) or free_name(x.name, taken)
        entry = table_at(session.content, "inputs", name) or {"column": x.column, "unit": x.stated}
        entry = entry | {key: text or None}
        session.revise(Change(("inputs", name), {key: own for key, own in entry.items() if own is not None}))

    def ambient() -> object:
        return at(session.content, "inputs", input_of(session, x.column) or "", "ambient")

    field = text_field(
        session, "Unit", lambda: unit_of(session, x), lambda text: put("unit", text), "none", False
    )
    named(field, f"Unit of {x.column}").classes("narrow")
    if x.unit.gauge or ambient() is not None:
        field = text_field(
            session, "Ambient pressure", ambient, lambda text: put("ambient", text), "101.3 kPa", False
        )
        named(field, f"Ambient pressure of {x.column}")
