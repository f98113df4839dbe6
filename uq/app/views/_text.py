"""The study's text beside its results, with each mistake marked at its line."""

from __future__ import annotations

from functools import partial

from nicegui import ui

from uq.app._session import Session
from uq.app.views._fields import button, region, watch
from uq.app.views._results import Go, first_page
from uq.exceptions import Mistake

_PAUSE = 0.25  # seconds without a key, after which the study is run


def text_step(session: Session, _: Go) -> None:
    def typed() -> None:
        if editor.value != session.file.text:
            session.change(partial(session.file.replace, editor.value), _PAUSE)

    def line_of(x: Mistake) -> int | None:
        """None if it is in another file."""
        return x.line if x.line and not x.reached and x.line <= session.file.text.count("\n") + 1 else None

    def mark(mistakes: list[Mistake]) -> None:
        marked = {line: x.message for x in mistakes if (line := line_of(x))}
        editor.decorations = [{"kind": "line", "line": line, "class": "faulty"} for line in marked]
        editor.line_tooltips = marked

    def listed() -> None:
        for x in session.mistakes:
            words = str(x if x.reached else x._replace(file=""))
            button(
                words, partial(editor.reveal_line, line_of(x) or 1), "flat dense align=left color=negative"
            ).classes("entry")

    with ui.element().classes("halves text"):
        with ui.element().classes("stack"):
            editor = ui.codemirror(
                session.file.text, language="TOML", theme="githubLight", line_wrapping=True, on_change=typed
            )
            ui.label("Every change is saved. To leave the text by keyboard, press Esc and then Tab.").classes(
                "lead"
            )
        with ui.element().classes("stack side"):
            region(session, lambda: session.mistakes, listed, "lines")
            first_page(session)
    watch(session, editor, lambda: session.file.text, editor.set_value)
    watch(session, editor, lambda: session.mistakes, mark)
