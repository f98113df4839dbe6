"""Step 4: the report's first page, its warnings with their explanations, and the downloads."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable
from functools import partial

from nicegui import ui

from uq.app._jobs import Said
from uq.app._session import Session
from uq.app.views._fields import (
    button,
    fold,
    heading,
    key_field,
    region,
    row,
    watch,
)
from uq.notices._codes import explanation
from uq.report._folder import DOCUMENT, PAGE, WORKBOOK

Go = Callable[[str], None]

_DOWNLOADS = {
    DOCUMENT: "Word report",
    WORKBOOK: "Excel tables",
    PAGE: "Web page",
    "all.zip": "All, with figures",
}
_STEP_OF = {"data": "data", "errors": "instruments"} | dict.fromkeys(
    ("inputs", "equations", "fit", "calibrate"), "rig"
)


def results_step(session: Session, go: Go) -> None:
    def said() -> object:
        outcome = session.outcome
        return (outcome.warnings, outcome.notes) if outcome and not session.mistakes else None

    with ui.element().classes("results"):
        with ui.element().classes("stack side"):
            region(session, lambda: session.mistakes, lambda: _mistakes(session, go))
            _downloads(session)
            region(session, said, lambda: _notices(session, go) if said() else None)
        first_page(session)


def first_page(session: Session) -> None:
    """In a frame that can run no script and load nothing."""
    frame = ui.element("iframe").classes("report").props('title="The results"')
    frame.props["sandbox"] = ""

    def show(page: str) -> None:
        frame.props["srcdoc"] = page

    def blank() -> str:
        words = "There are results once the mistakes are mended." if session.mistakes else "Working…"
        return f"<p style='font-family: sans-serif; color: #555'>{'Stopped.' if session.is_stopped else words}</p>"

    def page() -> str:
        return (
            blank() if session.mistakes or session.is_stopped or not session.outcome else session.outcome.page
        )

    watch(session, frame, page, show)
    watch(
        session,
        frame,
        lambda: session.is_current,
        lambda x: frame.classes(**{"remove" if x else "add": "stale"}),
    )


def _downloads(session: Session) -> None:
    async def download(name: str) -> None:
        if files := await session.report():
            ui.download.content(
                files.get(name) or _zipped(files), f"{session.file.path.stem}.{name.split('.')[1]}"
            )

    def study() -> None:
        session.poll()
        ui.download.content(session.file.text, session.file.path.name)

    heading("Download")
    if session.file.content is not None:
        key_field(session, "The report's title", "title")
    with row():
        for name, title in _DOWNLOADS.items():
            own = button(title, partial(download, name), "unelevated" if name == DOCUMENT else "outline")
            watch(session, own, lambda: not session.mistakes, own.set_enabled)
        button("Study", study)


def _zipped(files: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(found := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return found.getvalue()


def _mistakes(session: Session, go: Go) -> None:
    if session.mistakes:
        heading("To mend first")
    for x in session.mistakes:
        step = "text" if x.reached else _STEP_OF.get(x.place.split(":")[0].split(".")[0], "text")
        with ui.element().classes("box lines"):
            ui.label(str(x if x.reached else x._replace(file="", line=None))).classes("mistake")
            button(
                "Show the study's text" if step == "text" else f"Go to {step.title()}",
                partial(go, step),
                "flat dense",
            )


def _notices(session: Session, go: Go) -> None:
    assert session.outcome
    warnings, notes = session.outcome.warnings, session.outcome.notes
    heading("Warnings" if warnings else "No warnings")
    for said in warnings:
        with ui.element().classes("box lines warning"):
            if said.code == "placeholders":
                ui.label(said.text.partition(". Put in")[0] + ".")
                with row():
                    for step in ("rig", "instruments"):
                        button(f"Put in yours under {step.title()}", partial(go, step), "flat dense")
            else:
                _explained(said)
    if notes:
        with fold(f"{len(notes)} note{'s' * (len(notes) > 1)}"):
            for said in notes:
                with ui.element().classes("box lines"):
                    _explained(said)


def _explained(said: Said) -> None:
    found = explanation(said.code)
    ui.label(said.text)
    with ui.expansion("Why it matters, and what to do").props("dense dense-toggle").classes("why"):
        ui.label(found.why)
        ui.label(found.action)
        ui.label(f"Its code is {said.code}.").classes("lead")
