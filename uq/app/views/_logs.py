"""Of step 1: which rows make a run, and the log with its windows."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from nicegui import events, ui

from uq.app._reading import Logs
from uq.app._session import Session
from uq.app.views._fields import (
    as_value,
    button,
    choice,
    heading,
    key_field,
    lines,
    region,
    remove_button,
    row,
    text_field,
    watch,
    when,
)
from uq.app.views._names import columns
from uq.display._cells import bracketed
from uq.experiment._spec import listed
from uq.starter._editing import Change, Content, at, table_at

_WINDOW = ("data", "window")
_SHADE = "rgba(230, 140, 30, 0.25)"
_SAMPLES = {
    "all": "All of them",
    "last": "The last ones",
    "steady": "Those that are steady",
    "marks": "Those that I mark",
}


def _logs(session: Session) -> Logs | None:
    return session.reading.logs if session.reading else None


def _grouping(session: Session) -> str:
    """'row', 'whole', 'cut', or a column's name after a colon."""
    data = table_at(session.content, "data")
    by = data.get("average_by", "file" if session.reading and session.reading.files > 1 else False)
    if by is True or by is False:
        return "whole" if by else "cut" if "window" in data else "row"
    return ":" + ", ".join(map(str, listed(by)))


def _form(session: Session) -> str:
    window = table_at(session.content, *_WINDOW)
    return next((key for key in (*_SAMPLES, "file", "dataset") if key in window), "all")


def _new_window(session: Session, form: str, is_cut: bool) -> Content | None:
    if form == "all" or not (logs := _logs(session)):
        return None
    if form == "marks":
        return {"marks": [{"run": x} for x in (logs.names if not is_cut and len(logs.names) > 1 else [1])]}
    if form == "last":
        return {"last": logs.last}
    return {"steady": {logs.channel: logs.ranges[logs.channel]}, "length": logs.length}


def runs_section(session: Session) -> None:
    def groupings() -> dict[str, str]:
        found = {"row": "Each row"}
        if session.reading and session.reading.files > 1:
            found[":file"] = "The mean of each file"
        for x in (x for x in columns(session) if not (x.unit.text or x.is_clock)):
            found.setdefault(f":{x.column}", f"The mean of the rows with the same {x.column}")
        found["whole"] = "The mean of all the rows"
        return found | ({"cut": "The mean of each stretch of one long log"} if _logs(session) else {})

    def group(key: str) -> None:
        by = key[1:] if key[0] == ":" else key == "whole"
        window = _new_window(session, "steady", True) if key == "cut" else None
        session.edit(
            Change(("data", "average_by"), by), Change(_WINDOW, window), Change(("data", "id"), None)
        )

    def forms() -> dict[str, str]:
        logs = _logs(session)
        unsuited = ["all", "last"] * (_grouping(session) == "cut") + ["marks"] * (
            not logs or logs.axis[0] == "sample"
        )
        return {key: x for key, x in _SAMPLES.items() if key not in unsuited} | (
            {_form(session): "Those that a file marks"} if _form(session) not in _SAMPLES else {}
        )

    def window(form: str) -> None:
        session.edit(Change(_WINDOW, _new_window(session, form, _grouping(session) == "cut")))

    def is_averaged() -> bool:
        return _grouping(session) != "row" and bool(_logs(session))

    def samples() -> None:
        if is_averaged():
            choice(session, "Which samples are averaged?", forms, lambda: _form(session), window).classes(
                "medium"
            )

    def count() -> list[str]:
        runs = session.reading.runs if session.reading else 0
        return [f"That makes {runs:,} run{'s' * (runs > 1)}."] * bool(runs)

    heading("What is one run?")
    with row():
        choice(session, "One run is", groupings, lambda: _grouping(session), group).classes("wide")
        region(session, is_averaged, samples, "line")
        lines(session, count, "")
    when(
        session, is_averaged, lambda: region(session, lambda: _form(session), lambda: _window_fields(session))
    )
    when(session, lambda: _logs(session), lambda: _Chart(session))


def _window_fields(session: Session) -> None:
    def extent(label: str, key: str) -> None:
        key_field(session, label, *_WINDOW, key, example="60 s", read=as_value).classes("medium")

    def steady() -> Content:
        return table_at(session.content, *_WINDOW, "steady")

    def usual() -> dict[str, str]:
        return logs.ranges if (logs := _logs(session)) else {}

    def watch_these(names: list[str]) -> None:
        session.edit(
            Change((*_WINDOW, "steady"), {x: steady().get(x) or usual().get(x, "1 %") for x in names})
        )

    def limit(name: str, text: str) -> None:
        session.edit(Change((*_WINDOW, "steady", name), as_value(text)))

    def ranges() -> None:
        for name in steady():
            text_field(
                session,
                f"{name} stays within",
                partial(lambda x: steady().get(x), name),
                partial(limit, name),
            )

    with row():
        if _form(session) == "last":
            extent("How long, or how many samples?", "last")
        elif _form(session) == "steady":
            choice(
                session,
                "These must be steady",
                lambda: list(usual()),
                lambda: list(steady()),
                watch_these,
                True,
            )
            region(session, lambda: list(steady()), ranges, "line")
            extent("For at least", "length")


class _Chart:
    """One channel of one log. Where the user marks the windows, dragging across it makes one."""

    def __init__(self, session: Session) -> None:
        self.session, self.index = session, 0

        def titles() -> dict[str, str]:
            return {str(i): x.title for i, x in enumerate(self.logs.traces)}

        def picker() -> None:
            if len(titles()) > 1:
                choice(session, "Log", titles, lambda: str(self.position), self.show).classes("medium")

        self._last = _logs(session)
        with row():
            choice(
                session, "Draw", lambda: list(self.logs.ranges), lambda: self.logs.channel, session.draw
            ).classes("medium")
            region(session, lambda: len(titles()) > 1, picker, "line")
            lines(session, lambda: [self.advice()], "lead")
        self.chart = ui.echart({}).classes("log").on("chart:brushEnd", self.dragged, ["areas"])
        self.chart.props('role=img aria-label="The log, with the averaged samples shaded"')
        self.chart.on("chart:finished", self.arm, [])
        watch(session, self.chart, lambda: (session.reading, self.position, self.is_marked), self.draw)
        region(session, lambda: (self.is_marked, self.own_marks(), self.position), self.mark_fields)

    @property
    def logs(self) -> Logs:
        """The last that could be drawn, since the chart may be asked before it is removed."""
        self._last = _logs(self.session) or self._last
        assert self._last
        return self._last

    @property
    def position(self) -> int:
        return min(self.index, len(self.logs.traces) - 1)

    @property
    def is_marked(self) -> bool:
        return _form(self.session) == "marks"

    @property
    def marks(self) -> list[Content]:
        return [x for x in listed(at(self.session.content, *_WINDOW, "marks")) if isinstance(x, dict)]

    def own_marks(self) -> list[int]:
        """The positions of the marks on the log that is drawn."""
        name = str(self.logs.names[self.position])
        return [i for i, x in enumerate(self.marks) if len(self.logs.names) == 1 or str(x.get("run")) == name]

    def advice(self) -> str:
        if self.is_marked:
            return "Drag across the samples to average, or type their times below."
        return "The shaded samples are averaged." * (_grouping(self.session) != "row")

    def show(self, index: str) -> None:
        self.index = int(index)
        self.session.announce()

    def draw(self, _: object) -> None:
        logs, trace = self.logs, self.logs.traces[self.position]
        unit = next((x.stated or "" for x in columns(self.session) if x.column == logs.channel), "")
        points = [
            [x, y if math.isfinite(y) else None] for x, y in np.transpose(trace.lines[logs.channel]).tolist()
        ]
        windows = [
            [{"xAxis": start, "name": f"run {run}" * (1 < len(trace.windows) <= 15)}, {"xAxis": end}]
            for run, pieces in trace.windows
            for start, end in pieces.tolist()
        ]
        axis = {"type": "value", "scale": True, "nameLocation": "middle", "splitLine": {"show": False}}
        self.chart.options.update(
            animation=False,
            grid={"left": 75, "right": 25, "top": 28, "bottom": 50},
            xAxis=axis | {"name": bracketed(*logs.axis), "nameGap": 28},
            yAxis=axis | {"name": bracketed(logs.channel, unit), "nameGap": 55},
            brush={"xAxisIndex": 0, "toolbox": [], "brushStyle": {"color": _SHADE}},
            toolbox={"show": False},
            series=[
                {
                    "type": "line",
                    "showSymbol": len(points) < 60,
                    "lineStyle": {"width": 1},
                    "color": "#1f5a96",
                    "data": points,
                    "markArea": {"silent": True, "itemStyle": {"color": _SHADE}, "data": windows},
                }
            ],
        )
        self._is_armed = False

    def arm(self) -> None:
        """Each new drawing forgets that a drag selects."""
        if not self._is_armed:
            self._is_armed = True
            brush = {"brushType": "lineX" if self.is_marked else False}
            self.chart.run_chart_method(
                "dispatchAction", {"type": "takeGlobalCursor", "key": "brush", "brushOption": brush}
            )

    def write(self, marks: list[Content]) -> None:
        self.session.edit(Change((*_WINDOW, "marks"), marks or [{"run": 1}]))

    def add(self, ends: Content) -> None:
        marks, own = self.marks, self.own_marks()
        if _grouping(self.session) == "cut":
            kept = [x for x in marks if x.keys() != {"run"} or not ends]
            number = 1 + max((x["run"] for x in kept if isinstance(x.get("run"), int)), default=0)
            self.write([*kept, {"run": number} | ends])
        elif own:
            self.write(
                [
                    {"run": x["run"]} | ends if i == own[0] else x
                    for i, x in enumerate(marks)
                    if i not in own[1:]
                ]
            )
        else:
            self.write([*marks, {"run": self.logs.names[self.position]} | ends])

    def dragged(self, event: events.GenericEventArguments) -> None:
        self.chart.run_chart_method("dispatchAction", {"type": "brush", "areas": []})
        for area in event.args["areas"][:1] if self.is_marked else ():
            low, high = sorted(map(float, area["coordRange"]))
            if high > low:
                name, unit = self.logs.axis
                digits = max(0, 2 - math.floor(math.log10(high - low)))
                unit = unit * all(
                    x.column != name for x in columns(self.session)
                )  # a clock of numbers has its own
                self.add(
                    {
                        key: as_value(f"{x:.{digits}f} {unit}".strip())
                        for key, x in (("start", low), ("end", high))
                    }
                )

    def mark_fields(self) -> None:
        def get(i: int, key: str) -> Any:
            return self.marks[i].get(key) if i < len(self.marks) else None

        def put(i: int, key: str, text: str) -> None:
            marks = self.marks
            marks[i] = {name: x for name, x in (marks[i] | {key: as_value(text)}).items() if x != ""}
            self.write(marks)

        def remove(i: int) -> None:
            self.write([x for j, x in enumerate(self.marks) if j != i])

        is_cut = _grouping(self.session) == "cut"
        for i in self.own_marks() if self.is_marked else ():
            with row():
                for label, key, empty in (
                    ("Run", "run", ""),
                    ("From", "start", "the start"),
                    ("To", "end", "the end"),
                )[not is_cut :]:
                    text_field(self.session, label, partial(get, i, key), partial(put, i, key), empty, False)
                if is_cut:
                    remove_button(f"window {i + 1}", partial(remove, i))
        if self.is_marked and (is_cut or not self.own_marks()):
            with row():
                button("Add a window", lambda: self.add({}), icon="add")
