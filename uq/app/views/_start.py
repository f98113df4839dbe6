"""The start page: new data, the folder's studies, and the bundled experiments."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from nicegui import ui

from uq.app import _jobs as jobs
from uq.app._folder import Folder
from uq.app._workers import Workers
from uq.app.views._fields import address_of, button, fold, heading
from uq.app.views._files import file_chooser, tell
from uq.data import _datasets
from uq.exceptions import InputError
from uq.starter import _toml as toml
from uq.starter._editing import Change, edited
from uq.study._keys import FORMAT


def start_page(folder: Folder, workers: Workers) -> None:
    async def begin(names: list[str]) -> None:
        if studies := [name for name in names if name.lower().endswith(".toml")]:
            ui.navigate.to(address_of(studies[0]))
            return
        files = list(map(folder.inside, names))
        data, remarks = await workers.result(jobs.source, files, folder.path, {})
        changes, _ = await workers.result(jobs.revise, {}, folder.path, [Change(("data",), data)], {}, None)
        stem = os.path.commonprefix([x.stem for x in files])
        stem = (stem if len(files) == 1 else stem.rstrip("0123456789-_ (T")) or "study"
        # Files that were left out stay on record, in every result.
        notes = [Change(("notes",), remarks)] if remarks else []
        preface = toml.remark("A study for `uq app` and `uq run`.")
        text = f"{preface}\n{toml.line('format', FORMAT)}\n{toml.line('title', stem)}\n"
        ui.navigate.to(address_of(folder.new_study(stem, edited(text, [*notes, *changes])), "data"))

    with ui.header().classes("top"):
        ui.label("uq").classes("brand")
        ui.label("Uncertainties, fitted correlations and Wilson plots for heat-transfer experiments")
    with ui.element().classes("sheet"), ui.element().classes("halves"):
        with ui.element().classes("stack"):
            heading("Start from your data", f"Your files are copied to {folder.path}, and are never changed.")
            file_chooser(folder, begin)
        with ui.element().classes("stack"):
            if studies := folder.studies():
                heading("Go on with a study")
                for name in studies:
                    _entry(name, partial(str, name))
            heading("Try a published experiment", "It opens as a copy, which you can change.")
            bundled = _datasets.studies()
            for name in _datasets.names():
                _bundled(folder, name, bundled[name])
            with fold("More studies of these experiments"):
                for name in (x for x in bundled if "/" in x):
                    _bundled(folder, name, bundled[name])


def _bundled(folder: Folder, name: str, path: Path) -> None:
    _entry(tomllib.loads(path.read_text("utf-8")).get("title", name), partial(folder.copy_of, name))


def _entry(title: str, find: Callable[[], str]) -> None:
    def go() -> None:
        try:
            ui.navigate.to(address_of(find()))
        except InputError as error:
            tell(str(error))

    button(title, go, "flat dense align=left").classes("entry")
