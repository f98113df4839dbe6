"""Step 2: the rig, its readings and its geometry."""

from __future__ import annotations

import base64
import re
from functools import partial

from nicegui import ui

from uq.analyses._registry import ANALYSES
from uq.app._session import Session
from uq.app.views import _models as models
from uq.app.views._fields import (
    as_text,
    as_value,
    choice,
    example_mark,
    fold,
    heading,
    lines,
    mistakes,
    named,
    own_now,
    region,
    remove_button,
    row,
    text_field,
    watch,
)
from uq.app.views._names import column_options, columns, unit_fields, unit_of
from uq.experiment._spec import listed
from uq.starter._columns import Column
from uq.starter._editing import Change, Content, at, table_at
from uq.starter._revision import columns_of, matches_of, rig_of
from uq.starter._rigs import RigTemplate, load_rig, rig_names, sketch_of


def rig_step(session: Session) -> None:
    if table_at(session.content, "data"):
        region(session, lambda: (session.content.get("rig"), _is_begun(session)), lambda: _chooser(session))
    region(session, lambda: session.content.get("rig"), lambda: _readings(session))
    region(session, lambda: (_constants(session), session.content.get("rig")), lambda: _geometry(session))
    lines(session, lambda: [f"{x[0].upper()}{x[1:]}." for x in session.remarks], "caution")
    models.sections(session)
    with row():
        lines(session, lambda: ["You can add:" if _is_begun(session) else "Or, without a rig:"], "")
        models.starters(session)


def _is_begun(session: Session) -> bool:
    is_written = any(table_at(session.content, key) for key in ("equations", *ANALYSES))
    return bool(is_written or rig_of(session.content) or "equations" in session.opened)


def _picture(name: str) -> ui.element:
    picture = ui.element("img")
    picture.props["src"] = "data:image/svg+xml;base64," + base64.b64encode(sketch_of(name)).decode()
    picture.props["alt"] = f"A sketch of {load_rig(name).title}"
    return picture


def _title(name: str) -> str:
    return (title := load_rig(name).title.removeprefix("a "))[0].upper() + title[1:]


def _label(words: str, name: str) -> str:
    """With the name that the sketch and the formulas use, unless the words have it."""
    label = words if name in words.split() else f"{words}, {name}"
    return label[0].upper() + label[1:] if words else name


def _chooser(session: Session) -> None:
    def suits(name: str) -> bool:
        return name in (session.reading.rigs if session.reading else ())

    def cards() -> None:
        with ui.element().classes("cards"):
            for name in rig_names():
                choose = partial(session.revise, Change(("rig",), name))
                with named(ui.element("button"), _title(name)).classes("card").on("click", choose, []):
                    _picture(name)
                    ui.label(_title(name)).classes("text-weight-medium")
                    ui.label(load_rig(name).gives).classes("lead")
                    badge = ui.label("Fits your columns").classes("fits")
                    watch(session, badge, partial(suits, name), badge.set_visibility)

    if _is_begun(session):
        with fold("Choose another rig" if rig_of(session.content) else "Choose a rig"):
            cards()
    else:
        heading("What did you measure?")
        cards()


def _readings(session: Session) -> None:
    if not (rig := rig_of(session.content)):
        return
    heading(_title(session.content["rig"]), "Check that each reading has the right column.")
    with ui.element().classes("halves sketched"):
        with ui.element().classes("stack"):
            if rig.row:
                _row_of_thermometers(session, rig)
            for name, entry in rig.readings.items():
                _reading(session, rig, name, entry)
        _picture(session.content["rig"]).classes("sketch")


def _match(session: Session, rig: RigTemplate, name: str, column: str) -> None:
    """A column that another reading had changes places with this one's."""
    now = matches_of(session.content)
    chosen = {other: now.get(name) for other, x in now.items() if column and x == column}
    for other, entry in rig.readings.items() if column else ():
        if name == entry.get("instead_of") or other == rig.readings.get(name, {}).get("instead_of"):
            chosen[other] = None
    session.revise(chosen=chosen | {name: column or None})


def _column_of(session: Session, name: str) -> str:
    return as_text(matches_of(session.content).get(name))


def _matched(session: Session, name: str) -> Column | None:
    column = _column_of(session, name)
    return next((x for x in columns(session) if x.column == column), None)


def _unit_if_lacking(session: Session, name: str) -> None:
    found = partial(_matched, session, name)

    def build() -> None:
        if (x := found()) and (not x.stated or x.unit.gauge):
            unit_fields(session, x)

    region(session, found, build, "line")


def _reading(session: Session, rig: RigTemplate, name: str, entry: Content) -> None:
    others = [
        x for x, own in rig.readings.items() if name == own.get("instead_of") or x == entry.get("instead_of")
    ]

    def problems() -> list[str]:
        if not any(_column_of(session, x) for x in (name, *others)):
            is_given = name in table_at(session.content, "equations") or name in table_at(
                session.content, "inputs"
            )
            return [] if is_given or "instead_of" in entry else ["Choose its column."]
        x = _matched(session, name)
        wanted = [own["dimension"] for own in (entry, *entry.get("or", {}).values())]
        if x and not unit_of(session, x):
            return [f"Give its unit, such as {wanted[0].replace('K', 'degC')}."]
        if x and x.stated and not any(map(x.measures, wanted)):
            return [f"This column is in {x.stated}, which does not suit a {entry['label']}."]
        if x and x.unit.gauge and at(session.content, "inputs", name, "ambient") is None:
            return ["This is a gauge pressure, so give the ambient pressure."]
        return session.mistakes_at("inputs", name)

    label = _label("or " * ("instead_of" in entry) + entry["label"].removesuffix(" as read"), name)
    with row():
        get, put = partial(_column_of, session, name), partial(_match, session, rig, name)
        choice(session, label, lambda: {"": "None"} | column_options(session), get, put).classes("wide")
        _unit_if_lacking(session, name)
        lines(session, problems, "mistake")


def _row_of_thermometers(session: Session, rig: RigTemplate) -> None:
    name, label = rig.row["name"], rig.row["label"]

    def chosen() -> list[str]:
        return listed(matches_of(session.content).get(name) or [])

    picked = choice(session, f"Each {label}", partial(column_options, session), chosen, lambda _: None, True)
    picked.on("popup-hide", lambda: session.revise(chosen={name: list(picked.value)}), [])
    lines(session, lambda: ["Choose their columns."] * (not chosen()), "mistake")
    if stations := rig.row.get("stations"):
        keys = ("data", "stations", stations["name"])

        def put(text: str) -> None:
            places = [x.strip() for x in text.replace(";", ",").split(",")]
            session.edit(Change(keys, places), *own_now(session, "inputs", stations["name"]))

        with row():
            words = f"Each one's {stations['label']}, in that order"
            text_field(session, words, lambda: at(session.content, *keys), put, is_live=False).classes("wide")
            example_mark(session, "inputs", stations["name"])
        mistakes(session, "data", "stations")


def _constants(session: Session) -> list[str]:
    """The inputs that have a value, and those of the rig that a column gives. The rig's come in its order."""
    inputs, read = table_at(session.content, "inputs"), columns_of(session.content)
    own = list(rig.constants) if (rig := rig_of(session.content)) else []
    found = [x for x in inputs if x not in read or x in own]
    return sorted(found, key=lambda x: own.index(x) if x in own else -1)


def _geometry(session: Session) -> None:
    if names := _constants(session):
        heading(
            "Geometry and fluids" if rig_of(session.content) else "Constants",
            "Type each with its unit, as 19 mm.",
        )
        with ui.element().classes("pairs"):
            for name in names:
                with ui.element().classes("lines"):
                    _constant(session, name)


def _constant(session: Session, name: str) -> None:
    keys, rig = ("inputs", name), rig_of(session.content)
    described = (
        (rig.constants.get(name) or rig.constants.get(name.rstrip("0123456789") + "{i}", {})) if rig else {}
    )
    words = as_text(at(session.content, *keys, "label") or described.get("label"))
    if rig and rig.row and (column := columns_of(session.content).get(rig.row["name"].format(i=name[1:]))):
        words = f"{words}: {column}"
    label = _label(words, name)

    def get() -> str:
        if not isinstance(entry := at(session.content, *keys), dict):
            return as_text(entry)
        return " ".join(filter(None, (as_text(entry.get("value")), as_text(entry.get("unit")))))

    def put(text: str) -> None:
        if isinstance(at(session.content, *keys), dict) or not text[:1].isdigit():
            value = Change((*keys, "value"), as_value(text))
            session.edit(value, Change((*keys, "unit"), None), *own_now(session, *keys))
        else:
            session.edit(Change(keys, text if isinstance(as_value(text), str) else {"value": as_value(text)}))

    def suited() -> dict[str, str]:
        # A log's lengths are levels or positions, not the rig's geometry.
        is_log = session.reading and session.reading.logs
        unit = described.get("dimension") if described.get("dimension") == "K" or not is_log else None
        taken = {
            x for other, x in matches_of(session.content).items() if other != name and isinstance(x, str)
        }
        alike = [x.column for x in columns(session) if x.usable and unit and x.measures(unit)]
        return {x: words for x, words in column_options(session).items() if x in alike and x not in taken}

    def value() -> None:
        entry = at(session.content, *keys)
        if isinstance(entry, list) or isinstance(at(entry, "value"), list):
            ui.label(f"{label} has a value for each run, which the study's text shows.")
        elif options := described.get("meanings") or described.get("choices"):
            choice(session, label, options, get, put).classes("medium")
        elif name not in columns_of(session.content):
            text_field(session, label, get, put).classes("medium")
        if rig and (suited() or name in columns_of(session.content)):
            is_read = name in columns_of(session.content)
            match = partial(_match, session, rig, name)
            field = choice(
                session,
                label if is_read else "or a column",
                lambda: {"": "No column"} | suited(),
                partial(_column_of, session, name),
                match,
            )
            field.classes("medium" if is_read else "narrow")

    with row():
        region(session, lambda: (name in columns_of(session.content), bool(suited())), value, "line")
        example_mark(session, *keys)
        if "value" in described and "remark" in described:
            ui.label(described["remark"]).classes("lead aside")
        if not described:
            remove_button(name, lambda: session.edit(Change(keys, None)))
    # A cure is given as a line of the study, of which this field takes only the value.
    cure = re.compile(rf'{re.escape(name)} = "([^"]*)"')
    lines(session, lambda: [cure.sub(r"\1", x) for x in session.mistakes_at(*keys)], "mistake")
