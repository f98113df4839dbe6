"""Of step 2: the user's own equations, fitted curves and recalibrated correlations."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from nicegui import ui

from uq.analyses._registry import ANALYSES
from uq.app._session import Session
from uq.app.views._fields import (
    as_text,
    as_value,
    button,
    choice,
    fold,
    for_each,
    free_name,
    heading,
    key_field,
    lines,
    mistakes,
    named,
    region,
    remove_button,
    row,
    text_field,
    tick,
)
from uq.app.views._names import columns, quantities
from uq.exceptions import listing
from uq.experiment._spec import listed
from uq.physics.correlations._catalogue import CATALOGUE
from uq.starter._editing import Change, Content, at, table_at
from uq.starter._revision import rig_of

_SHAPES = {
    "power": "Power law, y = C xⁿ",
    "line": "Straight line",
    "polynomial": "Polynomial",
    "own": "My own formula",
}


def starters(session: Session) -> None:
    def equations() -> None:
        session.opened.add("equations")
        session.announce()

    button("My own equations", equations, icon="functions")
    button("Fit a curve", partial(_begin, session, "fit", "curve"), icon="show_chart")
    button("Recalibrate a correlation", partial(_begin, session, "calibrate", "correlation"), icon="tune")


def _has_analyses(session: Session) -> bool:
    return any(section in session.content for section in ANALYSES)


def _begin(session: Session, section: str, name: str) -> None:
    # A study with no analysis reports its equations, and would stop doing so.
    keep = [Change(("propagate",), {})] * (
        bool(table_at(session.content, "equations")) and not _has_analyses(session)
    )
    session.opened.add(name := free_name(name, table_at(session.content, section)))
    session.edit(*keep, Change((section, name), {}))


def sections(session: Session) -> None:
    def is_wanted() -> tuple[bool, bool]:
        return "equations" in session.opened, bool(table_at(session.content, "equations"))

    def equations() -> None:
        if "equations" not in session.opened and rig_of(session.content):
            with fold("The rig's equations"):
                _equations(session)
        elif any(is_wanted()):
            heading("Equations")
            _equations(session)

    def each(section: str, build: Callable[[Session, str], None]) -> None:
        for name in table_at(session.content, section):
            with ui.element().classes("stack box") as box:
                with row():
                    ui.label(f"{ANALYSES[section].heading}: {name}").classes(
                        "text-subtitle1 text-weight-medium"
                    )
                    remove_button(name, partial(session.edit, Change((section, name), None)))
                build(session, name)
            if name in session.opened:
                session.opened.remove(name)
                box.client.run_javascript(f"setTimeout(() => getHtmlElement({box.id}).scrollIntoView(), 100)")

    region(session, lambda: (is_wanted()[0] or is_wanted(), session.content.get("rig")), equations)
    for section, build in (("fit", _fit), ("calibrate", _calibration)):
        region(
            session,
            partial(lambda x: list(table_at(session.content, x)), section),
            partial(each, section, build),
        )


def _names(session: Session) -> None:
    def said() -> list[str]:
        return [f"Your names are {listing([x for x in quantities(session) if x.isidentifier()], 40)}."]

    lines(session, said, "lead")


def is_unfinished(content: Content) -> bool:
    """Whether the form of a fit or a calibration is still being filled in."""
    entries = [*table_at(content, "fit").values(), *table_at(content, "calibrate").values()]
    return any(not (at(x, "y") and any(at(x, key) for key in ("x", "model", "correlation"))) for x in entries)


def _equations(session: Session) -> None:
    def add(section: str) -> None:
        word, text = name.value.strip(), given.value.strip()
        if not word.isidentifier() or not text:
            session.tell("Give it a name of letters, digits and _, such as T_mean, and a formula or a value.")
        elif word in {*table_at(session.content, "inputs"), *table_at(session.content, "equations")}:
            session.tell(f"The name {word} is taken.")
        else:
            changes = [Change((section, word), text if section == "equations" else {"value": as_value(text)})]
            if section == "equations" and (outputs := at(session.content, "propagate", "outputs")):
                changes.append(Change(("propagate", "outputs"), [*listed(outputs), word]))
            elif section == "equations" and _has_analyses(session) and "propagate" not in session.content:
                changes.append(Change(("propagate", "outputs"), [word]))
            session.edit(*changes)
            name.value = given.value = ""
            name.run_method("focus")

    _names(session)
    ui.label(
        "Units convert by themselves. There are ^, sqrt, ln, exp, pi, mean(a, b), lmtd(dT_1, dT_2), and properties "
        "such as specific_heat('Water', T), density, viscosity, conductivity and prandtl."
    ).classes("lead")
    for_each(session, lambda: table_at(session.content, "equations"), partial(_equation, session))
    with row():
        name = ui.input("New name", placeholder="Q").props("outlined dense stack-label").classes("narrow")
        given = ui.input("Its formula, or its value", placeholder="m_dot * cp * (T_out - T_in), or 19 mm")
        given.props("outlined dense stack-label spellcheck=false").classes("widest")
        button("Add equation", partial(add, "equations"))
        button("Add constant", partial(add, "inputs"))


def _equation(session: Session, name: str) -> None:
    keys = ("equations", name)
    key = "solve" if at(session.content, *keys, "solve") else "formula"

    def formula() -> object:
        return at(entry, key) if isinstance(entry := at(session.content, *keys), dict) else entry

    def put(text: str) -> None:
        session.edit(Change((*keys, key) if table_at(session.content, *keys) else keys, text))

    def put_unit(text: str) -> None:
        session.edit(Change((*keys, key), formula()), Change((*keys, "unit"), text or None))

    def outputs() -> list[str]:
        is_off = _has_analyses(session) and "propagate" not in session.content
        return listed(
            at(session.content, "propagate", "outputs")
            or ([] if is_off else list(table_at(session.content, "equations")))
        )

    def report(is_wanted: bool) -> list[Change]:
        found = [x for x in outputs() if x != name] + [name] * is_wanted
        shown = listed(at(session.content, "report", "results") or [])
        changes = [Change(("propagate", "outputs"), found or None)]
        if shown:  # the last is the main result
            shown = [x for x in shown if x != name]
            changes.append(
                Change(("report", "results"), [*shown[:-1], *[name] * is_wanted, *shown[-1:]] or None)
            )
        return changes

    def remove() -> None:
        is_listed = name in listed(at(session.content, "propagate", "outputs"))
        session.edit(*(report(False) if is_listed else ()), Change(keys, None))

    with row():
        ui.label(name + (" solves" if key == "solve" else " =")).classes("name")
        words = as_text(at(session.content, *keys, "label")) or "Formula"
        named(text_field(session, words, formula, put), f"Formula of {name}").classes("widest")
        unit = text_field(session, "Shown in", lambda: at(session.content, *keys, "unit"), put_unit, "SI")
        named(unit, f"Unit of {name}").classes("narrow")
        tick(session, "A result", lambda: name in outputs(), lambda x: session.edit(*report(x)))
        remove_button(name, remove)
    mistakes(session, *keys)


def _pick(session: Session, label: str, *keys: str, several: bool = False, none: str = "") -> ui.select:
    """Of quantities, or of any column if `none` is what choosing none means."""

    def get() -> object:
        found = at(session.content, *keys)
        return listed(found or []) if several else found or ("" if none else None)

    def put(given: object) -> None:
        session.edit(Change(keys, given[0] if isinstance(given, list) and len(given) == 1 else given or None))

    def options() -> dict[str, str]:
        return {"": none} | {x.column: x.column for x in columns(session)} if none else quantities(session)

    return choice(session, label, options, get, put, several).classes("medium")


def _until_chosen(session: Session, keys: tuple[str, ...]) -> None:
    """An empty form is no mistake to show beside it."""
    lines(session, lambda: [] if is_unfinished(session.content) else session.mistakes_at(*keys), "mistake")


def _fit(session: Session, name: str) -> None:
    keys = ("fit", name)

    def shape() -> str:
        model = at(session.content, *keys, "model")
        return "power" if model is None else model if model in ("power", "line", "polynomial") else "own"

    def put_shape(key: str) -> None:
        x = as_text(listed(at(session.content, *keys, "x") or "x")[0])
        formula = {"model": f"a * exp(b * {x})", "start": {"a": 1, "b": 0}}
        own: Content = (
            formula if key == "own" else {"model": key, "degree": 2 if key == "polynomial" else None}
        )
        session.edit(*(Change((*keys, x), own.get(x)) for x in ("model", "degree", "start")))

    def starts() -> str:
        return ", ".join(f"{key} = {x}" for key, x in table_at(session.content, *keys, "start").items())

    def put_starts(text: str) -> None:
        pairs = (part.partition("=") for part in text.replace(";", ",").split(",") if part.strip())
        session.edit(Change((*keys, "start"), {key.strip(): as_value(x.strip()) for key, _, x in pairs}))

    def put_formula(text: str) -> None:
        session.edit(Change((*keys, "model"), text))

    def details() -> None:
        if shape() == "polynomial":
            key_field(session, "Degree", *keys, "degree", read=as_value).classes("narrow")
        elif shape() == "own":
            text_field(session, "y =", lambda: at(session.content, *keys, "model"), put_formula).classes(
                "wide"
            )
            text_field(
                session, "Its constants, with a first guess", starts, put_starts, is_live=False
            ).classes("medium")

    with row():
        _pick(session, "Fit this, y", *keys, "y")
        _pick(session, "Against this, x", *keys, "x", several=True)
        if not at(session.content, *keys, "correlation"):
            choice(session, "Shape", _SHAPES, shape, put_shape).classes("medium")
    region(session, shape, details, "line")
    _selection(session, keys)
    _until_chosen(session, keys)


def _selection(session: Session, keys: tuple[str, ...]) -> None:
    with row():
        _pick(session, "One for each", *keys, "by", none="All runs together")
        if not table_at(session.content, *keys, "where"):
            key_field(session, "Only the runs where", *keys, "where", example="All; or as Re > 4000").classes(
                "medium"
            )


def _calibration(session: Session, name: str) -> None:
    keys = ("calibrate", name)

    def chosen() -> str | None:
        return at(session.content, *keys, "correlation")

    def choose(correlation: str) -> None:
        kept = {
            x: own
            for x, own in table_at(session.content, *keys, "inputs").items()
            if x in CATALOGUE[correlation].inputs
        }
        changes = {"correlation": correlation, "inputs": kept or None, "free": None}
        session.edit(*(Change((*keys, key), x) for key, x in changes.items()))

    def free() -> list[str]:
        return listed(at(session.content, *keys, "free") or [])

    def put_free(names: list[str]) -> None:
        session.edit(Change((*keys, "free"), names or None))

    def inputs() -> None:
        if not (entry := CATALOGUE.get(as_text(chosen()))):
            return
        ui.label(entry.equation).classes("equation")
        ui.label("For each input, type one of your names, a formula or a value such as 19 mm.").classes(
            "lead"
        )
        _names(session)

        def fields(is_needed: bool) -> None:
            with row():
                for key, x in entry.inputs.items():
                    if (x.default is None) == is_needed:
                        example = key if key in quantities(session) else x.default or ""
                        key_field(
                            session, f"{key}: {x.meaning}", *keys, "inputs", key, example=example
                        ).classes("wide")

        fields(True)
        if any(x.default is not None for x in entry.inputs.values()):
            with fold("Inputs that have a default"):
                fields(False)
        constants = {key: f"{key} (published: {x:g})" for key, x in entry.constants.items()}
        words = "Constants to recalibrate, if not only the leading one"
        choice(session, words, constants, free, put_free, True).classes("wide")

    with row():
        _pick(session, "Your measured value, y", *keys, "y")
        if not at(session.content, *keys, "model") and not at(session.content, *keys, "x"):
            titles = {key: f"{key}: {x.title}" for key, x in sorted(CATALOGUE.items()) if x.constants}
            choice(session, "Correlation", titles, chosen, choose).classes("widest")
    region(session, chosen, inputs)
    _selection(session, keys)
    _until_chosen(session, keys)
