"""Choosing data files: dropped on the page, or from its folder."""

from __future__ import annotations

from collections.abc import Awaitable, Callable

from nicegui import events, run, ui

from uq.app._folder import Folder
from uq.app.views._fields import button, row
from uq.data._text import MAX_FILE_BYTES
from uq.exceptions import AnalysisError, InputError


def tell(message: str) -> None:
    ui.notify(message, multi_line=True, close_button="Close", timeout=15_000, position="bottom-right")


def file_chooser(folder: Folder, use: Callable[[list[str]], Awaitable[None]]) -> None:
    """`use` gets their names in the folder."""

    async def attempt(find: Callable[[], list[str]]) -> None:
        busy.visible = True
        try:
            if names := await run.io_bound(find):
                await use(names)
        except (InputError, AnalysisError) as error:
            tell(str(error))
        finally:
            busy.visible = False

    async def dropped(event: events.MultiUploadEventArguments) -> None:
        upload.reset()
        files = [(file.name, await file.read()) for file in event.files]
        await attempt(lambda: folder.add(files))

    with ui.element().classes("drop"):
        upload = ui.upload(
            multiple=True,
            auto_upload=True,
            max_total_size=MAX_FILE_BYTES,
            on_multi_upload=dropped,
            on_rejected=lambda: tell(f"uq reads at most {MAX_FILE_BYTES / 1e6:.0f} MB."),
        ).props("flat")
        upload.on("failed", lambda: tell("The files could not be copied. Try again."), [])
        with ui.element().classes("invitation"):
            ui.label("Drop your spreadsheet or logger files here").classes("text-subtitle1")
            pick = ui.button("Choose files…", icon="folder_open").props("no-caps unelevated")
            # A browser opens its dialog only in direct answer to a key or a click.
            pick.on("click", js_handler=f"() => getHtmlElement({upload.id}).querySelector('input').click()")
            ui.label(
                "Excel, CSV, text, LabVIEW or MATLAB. Choose several if each is the log of one run."
            ).classes("lead")
    if known := folder.data_files():
        with row():
            chosen = ui.select(known, label="Or files that are in the folder already", multiple=True)
            chosen.props("outlined dense options-dense").classes("wide")
            use_them = button("Use these files", lambda: attempt(lambda: list(chosen.value)))
            use_them.bind_enabled_from(chosen, "value", bool)
    with row() as busy:
        ui.spinner()
        ui.label("Reading…")
    busy.visible = False
