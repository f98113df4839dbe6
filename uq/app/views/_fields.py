"""Fields that show a part of the study and write it back, and parts of the page that follow it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar
from urllib.parse import urlencode

from nicegui import ui

from uq.app._session import Session
from uq.starter._editing import Change, at

E = TypeVar("E", bound=ui.element)
Options = Mapping[Any, str] | Iterable[str]

_PAUSE = 150  # milliseconds without a key, after which what is typed counts


def address_of(study: str, step: str = "") -> str:
    return "/study?" + urlencode({"name": study} | ({"step": step} if step else {}))


def watch(session: Session, owner: ui.element, get: Callable[[], Any], show: Callable[[Any], object]) -> None:
    """Show a value now, and whenever it changes, for as long as `owner` is on the page."""
    last = get()

    def look() -> None:
        nonlocal last
        if owner.is_deleted:
            session.listeners[:] = [x for x in session.listeners if x is not look]
        elif (now := get()) != last:
            show(last := now)

    session.listeners.append(look)
    show(last)


def region(
    session: Session, get: Callable[[], Any], build: Callable[[], object], classes: str = "stack"
) -> None:
    """A part that is built anew whenever the value changes."""
    box = ui.element().classes(classes)

    def rebuild(_: object) -> None:
        with box.clear():
            build()

    watch(session, box, get, rebuild)


def when(
    session: Session, test: Callable[[], object], build: Callable[[], object], classes: str = "stack"
) -> None:
    """A part that is there while the test holds."""
    region(session, lambda: bool(test()), lambda: test() and build(), classes)


def for_each(
    session: Session, get: Callable[[], Iterable[Any]], build: Callable[[Any], object], classes: str = "stack"
) -> None:
    region(session, lambda: list(get()), lambda: list(map(build, get())), classes)


def fold(title: str, is_open: bool = False) -> ui.expansion:
    return ui.expansion(title, value=is_open).props("dense dense-toggle switch-toggle-side").classes("fold")


def heading(text: str, lead: str = "") -> None:
    ui.html(text, sanitize=False, tag="h2")  # only ever the page's own words
    if lead:
        ui.label(lead).classes("lead")


def row(classes: str = "") -> ui.element:
    return ui.element().classes(f"line {classes}")


def button(
    text: str, act: Callable[[], object], style: str = "outline", icon: str | None = None
) -> ui.button:
    return ui.button(text, on_click=act, icon=icon).props(f"no-caps {style}")


def named(element: E, name: str) -> E:
    """For screen readers, where the visible words say too little."""
    element.props["aria-label"] = name
    return element


def remove_button(what: str, act: Callable[[], object]) -> None:
    named(
        ui.button(icon="delete_outline", on_click=act, color="grey-8").props("flat round"), f"Remove {what}"
    )


def lines(session: Session, get: Callable[[], list[str]], classes: str) -> None:
    for_each(session, get, ui.label, f"lines {classes}")


def mistakes(session: Session, *keys: str) -> None:
    lines(session, lambda: session.mistakes_at(*keys), "mistake")


def _bound(
    session: Session, element: Any, get: Callable[[], Any], put: Callable[[Any], object], event: str
) -> None:
    is_busy = False  # with passing a value on, which must not come back

    def guarded(act: Callable[[Any], object], value: Any) -> None:
        nonlocal is_busy
        if not is_busy:
            is_busy = True
            try:
                act(value)
            finally:
                is_busy = False

    watch(session, element, get, lambda value: guarded(element.set_value, value))
    if event:
        element.on(event, lambda: None if element.value == get() else guarded(put, element.value), [])
    else:
        element.on_value_change(lambda: guarded(put, element.value))


def text_field(
    session: Session,
    label: str,
    get: Callable[[], object],
    put: Callable[[str], object],
    example: str = "",
    is_live: bool = True,
) -> ui.input:
    """One that is not live counts when the user leaves it or presses Enter."""
    field = ui.input(label, placeholder=example or None).props("outlined dense stack-label spellcheck=false")
    if is_live:
        field.props(f"debounce={_PAUSE}")
    _bound(
        session, field, lambda: as_text(get()), lambda text: put(text.strip()), "" if is_live else "change"
    )
    return field


def key_field(
    session: Session, label: str, *keys: str, example: str = "", read: Callable[[str], object] = str
) -> ui.input:
    """Of one key, which is left out while the field is empty."""

    def put(text: str) -> None:
        session.edit(Change(keys, read(text) if text else None))

    return text_field(session, label, lambda: at(session.content, *keys), put, example)


def choice(
    session: Session,
    label: str,
    options: Options | Callable[[], Options],
    get: Callable[[], Any],
    put: Callable[[Any], object],
    several: bool = False,
) -> ui.select:
    """What the study holds is always among the options."""

    def held() -> Any:
        found = get()
        return (
            list(map(str, found)) if several else found if isinstance(found, str | None) else as_text(found)
        )

    def offered() -> dict[Any, str]:
        given = options() if callable(options) else options
        found = dict(given) if isinstance(given, Mapping) else {x: x for x in given}
        return found | {x: x for x in (held() if several else [held()]) if x is not None and x not in found}

    field = ui.select(offered(), label=label, multiple=several, value=held())
    field.props("outlined dense options-dense stack-label")

    def offer(found: dict[Any, str]) -> None:
        field.options = found | {
            x: x for x in (field.value if several else [field.value]) if x and x not in found
        }
        field.update()

    watch(session, field, offered, offer)
    _bound(session, field, held, put, "")
    return field


def tick(
    session: Session, label: str, get: Callable[[], object], put: Callable[[bool], object]
) -> ui.checkbox:
    box = ui.checkbox(label).props("dense")
    _bound(session, box, lambda: bool(get()), put, "")
    return box


def example_mark(session: Session, *keys: str) -> None:
    """Beside a placeholder, which typing a value or pressing the button makes the user's own."""

    def build() -> None:
        if is_example(at(session.content, *keys)):
            ui.label("Only an example").classes("example")
            keep = button("It is right", lambda: session.edit(*own_now(session, *keys)), "flat dense")
            named(keep, f"{keys[-1]} is right")

    region(session, lambda: is_example(at(session.content, *keys)), build, "line mark")


def is_example(entry: object) -> bool:
    return bool(at(entry, "placeholder")) or str(at(entry, "note")).strip().lower() == "placeholder"


def own_now(session: Session, *keys: str) -> list[Change]:
    """What takes the placeholder's mark off an entry."""
    is_noted = is_example({"note": at(session.content, *keys, "note")})
    return [Change((*keys, key), None) for key in ("placeholder", *["note"] * is_noted)]


def as_text(value: object) -> str:
    return "" if value is None else ", ".join(map(as_text, value)) if isinstance(value, list) else str(value)


def as_value(text: str) -> str | float:
    """A number if it is one."""
    if re.fullmatch(r"[-+]?\d{1,15}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text) else text


def free_name(wanted: str, taken: Iterable[str]) -> str:
    taken = set(taken)
    return next(x for i in range(1, len(taken) + 2) if (x := wanted + f"_{i}" * (i > 1)) not in taken)
