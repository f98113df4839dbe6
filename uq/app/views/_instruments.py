"""Step 3: each instrument's error, in a datasheet's words."""

from __future__ import annotations

import re
from functools import partial

from nicegui import ui

from uq.app._session import Session
from uq.app.views._fields import (
    as_text,
    as_value,
    button,
    choice,
    example_mark,
    for_each,
    free_name,
    heading,
    key_field,
    lines,
    mistakes,
    named,
    own_now,
    region,
    remove_button,
    row,
    text_field,
    tick,
    watch,
)
from uq.app.views._names import quantities
from uq.experiment._spec import listed
from uq.experiment.errors._sensors import sensor_names
from uq.starter._columns import identifier
from uq.starter._editing import Change, at, table_at

_WAYS = {
    "limit": "Accuracy or tolerance, ±",
    "expanded": "Calibrated uncertainty (95 %)",
    "u": "Standard deviation",
    "resolution": "Resolution (last digit)",
    "sensor": "A thermometer's class",
}
_KINDS = {"systematic": "Yes, as a calibration error is", "random": "No, it scatters"}


def instruments_step(session: Session) -> None:
    def add() -> None:
        if not (on := list(readings.value)):
            session.tell("First choose what the instrument reads.")
            return
        word = identifier(name.value.strip() or f"{on[0]} instrument")
        error = {"on": on, "kind": "systematic", "limit": "1 %", "placeholder": True}
        session.edit(Change(("errors", free_name(word, table_at(session.content, "errors"))), error))
        name.value, readings.value = "", []

    heading(
        "How good are your instruments?",
        "Copy each figure from the datasheet or certificate with its unit or its % sign: 0.1 K, 2 %, "
        "0.5 % + 0.02 V or 0.25 % FS. The scatter of a log's samples is counted by itself.",
    )
    for_each(session, lambda: table_at(session.content, "errors"), partial(_instrument, session))
    lines(session, lambda: _exact(session), "caution")
    with row():
        readings = choice(
            session, "Another instrument reads", partial(quantities, session), list, lambda _: None, True
        )
        readings.classes("wide")
        name = ui.input("Its name", placeholder="flowmeter").props("outlined dense stack-label")
        button("Add instrument", add, icon="add")


def _exact(session: Session) -> list[str]:
    names = session.outcome.exact if session.outcome and session.is_current else []
    return [f"These readings have no instrument yet, so they count as exact: {', '.join(names)}."] * bool(
        names
    )


def _instrument(session: Session, name: str) -> None:
    keys = ("errors", name)

    def get(key: str) -> object:
        return at(session.content, *keys, key)

    def put(key: str, value: object) -> None:
        session.edit(Change((*keys, key), value or None))

    def way() -> str:
        return next((key for key in _WAYS if get(key) is not None), "limit")

    def state(key: str) -> None:
        size = get(way())
        if (key == "sensor") != (
            way() == "sensor"
        ):  # there is no figure to keep, so the new one is an example
            size, marks = ("type K" if key == "sensor" else "1 K"), [Change((*keys, "placeholder"), True)]
        else:
            marks = []
        gone = [way(), "k", "distribution", *["full_scale"] * (key == "sensor")]
        session.edit(*(Change((*keys, x), None) for x in gone), Change((*keys, key), size), *marks)

    def put_size(text: str) -> None:
        unused = [Change((*keys, "full_scale"), None)] * (_of_span(get(way())) and not _of_span(text))
        session.edit(Change((*keys, way()), as_value(text)), *unused, *own_now(session, *keys))

    def is_typed() -> bool:
        return not isinstance(get(way()), dict | list)

    def size() -> None:
        if way() == "sensor":
            named(
                choice(session, "Class", sensor_names(), lambda: get("sensor"), put_size), f"Class of {name}"
            )
        elif is_typed():
            named(text_field(session, "Size", lambda: get(way()), put_size), f"Size of {name}")
        else:
            ui.label("Its size is in the study's text.").classes("lead")

    def extras() -> None:
        if _of_span(get(way())) or get("full_scale"):
            key_field(session, "Full scale", *keys, "full_scale", example="10 L/min").classes("narrow")
        if len(listed(get("on"))) > 1:
            words = "One sensor reads them all, so its error cancels in their differences"
            tick(session, words, lambda: get("common"), partial(put, "common"))
        if get("per"):
            ui.label(f"Each {as_text(get('per'))} has its own error.").classes("lead")

    def echo() -> list[str]:
        if not (sizes := session.sizes.get(name)):
            return []
        hint = ""
        if isinstance(size := get(way()), float) and size < 1 and not get("placeholder"):
            hint = f" If you mean {100 * size:g} %, type that."
        return [f"That is {'; '.join(sizes)}.{hint}"]

    def shape() -> object:
        return _of_span(get(way())) or bool(get("full_scale")), len(listed(get("on"))) > 1, get("per")

    with named(ui.element().classes("box instrument").props("role=group"), name):
        ui.label(name.replace("_", " ")).classes("text-weight-medium title")
        on = choice(
            session,
            "Reads",
            partial(quantities, session),
            lambda: listed(get("on") or []),
            partial(put, "on"),
            True,
        )
        watch(session, on, lambda: as_text(get("on")), lambda x: on.props.update({"display-value": x}))
        choice(session, "The datasheet gives", _WAYS, way, state)
        region(session, lambda: (way() == "sensor", is_typed()), size)
        choice(session, "Is it the same in every run?", _KINDS, lambda: get("kind"), partial(put, "kind"))
        remove_button(name, lambda: session.edit(Change(keys, None)))
        with row("below"):
            example_mark(session, *keys)
            lines(session, echo, "echo")
            region(session, shape, extras, "line")
            mistakes(session, *keys)


def _of_span(size: object) -> bool:
    return bool(re.search(r"(?i)\bf\.?s\b|full.scale|span|range", str(size)))
