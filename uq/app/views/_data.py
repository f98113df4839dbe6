"""Step 1: the table as uq read it, and the settings that correct the reading."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from nicegui import ui

from uq.app._folder import Folder
from uq.app._reading import Reading
from uq.app._session import Session
from uq.app.views._fields import (
    as_value,
    choice,
    fold,
    heading,
    lines,
    mistakes,
    named,
    region,
    row,
    text_field,
    tick,
    watch,
    when,
)
from uq.app.views._files import file_chooser
from uq.app.views._logs import runs_section
from uq.app.views._names import columns, headed, unit_fields, unit_of
from uq.data._labels import RUN_HEADER
from uq.exceptions import listing
from uq.experiment._spec import listed
from uq.starter._editing import Change, table_at

_FOUND = "Found by uq"


def data_step(session: Session, folder: Folder) -> None:
    async def use(names: list[str]) -> None:
        await session.use_files(list(map(folder.inside, names)))

    def build() -> None:
        if not table_at(session.content, "data"):
            heading(
                "Data", "This study has no data file: its values are under Rig. You can give it one here."
            )
            file_chooser(folder, use)
            return
        heading("Is this your table?")
        lines(session, lambda: _summary(session), "lead")
        region(session, lambda: session.reading, lambda: _table(session))
        mistakes(session, "data")
        if "file" in table_at(session.content, "data"):
            _settings(session)
        region(session, lambda: [(x.column, x.stated) for x in columns(session)], lambda: _units(session))
        with fold("Use other files"):
            file_chooser(folder, use)
        when(session, lambda: columns(session), lambda: runs_section(session))

    region(session, lambda: sorted(table_at(session.content, "data").keys() & {"file", "dataset"}), build)


def _summary(session: Session) -> list[str]:
    data, reading = table_at(session.content, "data"), session.reading
    names = listed(data.get("file") or data.get("dataset") or "")
    source = listing(names, 4)
    if not reading or reading.error:
        return [source]
    files = f" in {reading.files} files" * (reading.files > 1)
    shown = f" The first {len(reading.rows)} are shown." * (len(reading.rows) < reading.count)
    rows = f"{reading.count:,} row{'s' * (reading.count != 1)}"
    return [
        f"{source} {'have' if len(names) > 1 else 'has'} {len(reading.columns)} columns and {rows}{files}.{shown}"
    ]


def _grid(headers: Sequence[str], rows: Sequence[Sequence[str]], name: str) -> None:
    table = ui.table(
        columns=[{"name": f"c{i}", "field": f"c{i}", "label": x} for i, x in enumerate(headers)],
        rows=[{"id": n} | {f"c{i}": x for i, x in enumerate(cells)} for n, cells in enumerate(rows)],
    )
    named(table, name).props("dense flat bordered separator=cell").classes("cells")


def _table(session: Session) -> None:
    if not (reading := session.reading):
        ui.label("Reading…")
    elif reading.error:
        ui.label("uq cannot read it yet. The settings below may help.")
    else:

        def headers() -> list[str]:
            return [headed(session, x) for x in reading.columns]

        region(session, headers, lambda: _grid(headers(), reading.rows, "The table as it was read"))
        faults = [f"'{x.column}': {x.remark}" for x in reading.columns if not (x.usable or x.is_label)]
        for text in (*reading.warnings, *faults):
            ui.label(text).classes("caution")


def _settings(session: Session) -> None:
    def setting(key: str, read: Callable[[Any], object] = lambda x: x) -> tuple[Any, Any]:
        def put(given: Any) -> None:
            session.revise(Change(("data", key), read(given) if given else None))

        return lambda: table_at(session.content, "data").get(key, ""), put

    def reading() -> Reading:
        return session.reading or Reading({})

    def numbers(text: str) -> object:
        found = [as_value(x) for x in re.split(r"[,;\s]+", text)]
        return found if len(found) > 1 else found[0]

    def fields() -> None:
        if sheets := reading().sheets:
            choice(session, "Sheet", {"": _FOUND} | {x: x for x in sheets}, *setting("sheet"))
        text_field(session, "Row of the column names", *setting("header_row", numbers), _FOUND, False)
        marks = {"": _FOUND, ".": "Point, as in 1.5", ",": "Comma, as in 1,5"}
        choice(session, "Decimal sign", marks, *setting("decimal"))
        text_field(session, "Only these cells", *setting("cells"), "All; or as B4:H20", False)
        tick(session, "Each run is a column (transposed)", *setting("transpose"))

    def raw() -> None:
        if rows := reading().raw:
            width = max(map(len, rows))
            letters = [chr(64 + i // 26) * (i >= 26) + chr(65 + i % 26) for i in range(width - 1)]
            ui.label(
                "The top of the file, as it is. If it has no row of names, give 0 for that row."
            ).classes("lead")
            _grid(["Row", *letters], rows, "The file as it is")

    with fold("It is read wrongly: choose the sheet, header row or decimal sign") as settings:
        region(session, lambda: reading().sheets, fields, "line")
        region(session, lambda: reading().raw, raw)
    when(session, lambda: reading().error or len(reading().sheets) > 1, settings.open)


def _units(session: Session) -> None:
    def lacking() -> list[str]:
        bare = (x for x in numeric if not (unit_of(session, x) or x.is_clock))
        return [x.column for x in bare if not RUN_HEADER.fullmatch(x.squashed)]

    if not (numeric := [x for x in columns(session) if not x.is_label]):
        return
    with fold("Units", 4 * len(lacking()) > len(numeric)) as box:
        watch(
            session, box, lacking, lambda x: box.set_text("Units" + f": none for {listing(x, 4)}" * bool(x))
        )
        advice = "Write them as kg/s, L/min, degC, kPa or W/(m^2*K). For a difference of °C, write K."
        ui.label(advice).classes("lead")
        with ui.element().classes("units"):
            for x in numeric:
                with row():
                    ui.label(x.column).classes("name")
                    unit_fields(session, x)
