"""The frame around an open study: its steps, and a line that always shows the result or what stops it."""

from __future__ import annotations

import json

from nicegui import ui

from uq.app._folder import Folder
from uq.app._session import Session
from uq.app._study_file import StudyFile
from uq.app._workers import Workers
from uq.app.views._data import data_step
from uq.app.views._fields import address_of, button, heading, region, row, watch
from uq.app.views._files import tell
from uq.app.views._instruments import instruments_step
from uq.app.views._models import is_unfinished
from uq.app.views._results import results_step
from uq.app.views._rig import rig_step
from uq.app.views._text import text_step
from uq.exceptions import InputError, located
from uq.starter._editing import table_at

STEPS = {
    "data": "1 Data",
    "rig": "2 Rig",
    "instruments": "3 Instruments",
    "results": "4 Results",
    "text": "Study text",
}
_FORMS = ("data", "rig", "instruments")


def study_page(folder: Folder, workers: Workers, name: str, step: str) -> None:
    try:
        path = folder.inside(name)
        with located(name):
            if path.suffix.lower() != ".toml":
                raise InputError("a study's name ends with .toml")
            file = StudyFile(path)
    except InputError as error:
        with ui.element().classes("sheet stack"):
            heading("This study cannot be opened", str(error))
            ui.link("Back to the start", "/")
        return
    client = ui.context.client

    def say(message: str) -> None:
        if not client.is_deleted:
            with client:
                tell(message)

    session = Session(file, workers, say)
    ui.page_title(f"{path.name} – uq")
    with ui.header().classes("top"):
        ui.link("uq", "/").classes("brand").props('aria-label="uq: back to the start"')
        with ui.tabs().props("no-caps dense") as tabs:
            for key, title in STEPS.items():
                ui.tab(key, title)
        tabs.set_value(step if step in STEPS else "results")
        ui.space()
        ui.label(f"Saved in {name}").classes("ellipsis saved")
        undo = button("Undo", lambda: session.change(file.undo), "flat color=white", "undo")
        watch(session, undo, lambda: bool(file.history), undo.set_enabled)

    def go(key: str) -> None:
        tabs.value = key

    def moved() -> None:
        query = address_of(name, tabs.value).partition("?")[2]
        ui.run_javascript(f"history.replaceState(null, '', {json.dumps('?' + query)}); scrollTo(0, 0)")
        session.announce()

    def build() -> None:
        if (key := tabs.value) not in _FORMS:
            (results_step if key == "results" else text_step)(session, go)
        elif file.content is None:
            heading("The study's text has a mistake", "The forms can show the study once that is mended.")
            button("Show the text", lambda: go("text"))
        else:
            {"data": lambda x: data_step(x, folder), "rig": rig_step, "instruments": instruments_step}[key](
                session
            )
            following = list(STEPS)[list(STEPS).index(key) + 1]
            with row("onward"):
                button(f"Next: {STEPS[following][2:]}", lambda: go(following), "unelevated")

    tabs.on_value_change(moved)
    with ui.element().classes("sheet"):
        region(session, lambda: (tabs.value, tabs.value in _FORMS and file.content is None), build)
    with ui.footer().classes("bottom"):
        _status(session)
    session.resume()
    ui.timer(0.7, session.poll)
    client.on_connect(session.resume)
    client.on_disconnect(session.pause)


def _status(session: Session) -> None:
    def said() -> tuple[str, list[str]]:
        if is_unfinished(session.content):
            return "", ["The result appears here once you have chosen what to fit, under Rig."]
        if session.mistakes:
            first, count = session.mistakes[0], len(session.mistakes)
            more = [f"There {'is 1 more mistake' if count == 2 else f'are {count - 1} more'}."] * (count > 1)
            return "mistake", [": ".join(filter(None, (first.place, first.message))), *more]
        if session.is_stopped:
            return "", ["Stopped before the results were ready."]
        if not _asks_for_any(session):
            lacking = (
                "each reading has its column" if "rig" in session.content else "you have chosen what to find"
            )
            return "", [f"The result appears here once {lacking}, under Rig."]
        if not (outcome := session.outcome):
            return "", []
        others = sum(x.code != "placeholders" for x in outcome.warnings)
        caveat = "Some values are only examples. " * (others < len(outcome.warnings))
        caveat += f"Results has {others} warning{'s' * (others > 1)}. " * bool(others)
        return "" if session.is_current else "stale", [
            caveat + " ".join(outcome.headlines[:1]),
            *outcome.headlines[1:],
        ]

    def show() -> None:
        style, texts = said()
        for text in texts:
            ui.label(text).classes(f"ellipsis {style}")

    def work() -> None:
        if session.steps:
            words, bar = ui.label().classes("ellipsis"), ui.linear_progress(show_value=False, size="6px")

            def advance(step: tuple[str, float] | None) -> None:
                if step:
                    words.text, bar.value = f"{step[0]}…", step[1]
                    bar.props.set_bool("indeterminate", not step[1])

            watch(session, bar, lambda: next(reversed(session.steps.values()), None), advance)
            button("Cancel", session.stop, "outline dense")
        elif session.is_stopped:
            button("Run again", session.restart, "outline dense")

    with ui.element().classes("headline").props("role=status"):
        region(session, said, show, "")
    region(session, lambda: (bool(session.steps), session.is_stopped), work, "line work")


def _asks_for_any(session: Session) -> bool:
    """Not while it holds only its columns, whose last one would pass for the result."""
    return any(table_at(session.content, key) for key in session.content if key not in ("data", "inputs"))
