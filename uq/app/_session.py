"""One study in one tab: its file, the work on it, and what that work has found so far."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Callable, Coroutine, Iterable, Sequence
from pathlib import Path
from typing import Any

from nicegui import background_tasks

from uq.app import _jobs as jobs
from uq.app._reading import Reading
from uq.app._study_file import StudyFile
from uq.app._workers import Job, Step, Workers
from uq.data._paths import is_pattern, matches, user_paths
from uq.exceptions import AnalysisError, InputError, Mistake, mistakes_of
from uq.experiment._spec import listed
from uq.starter._editing import Change, Content, at, table_at
from uq.starter._revision import READING
from uq.starter._templates import Chosen


class Session:
    def __init__(self, file: StudyFile, workers: Workers, tell: Callable[[str], None]) -> None:
        """`tell` shows the user a message."""
        self.file, self.workers, self.tell = file, workers, tell
        self.reading: Reading | None = None
        self.channel: str | None = None  # of the log that is drawn
        self.sizes: dict[str, list[str]] = {}
        self.outcome: jobs.Outcome | None = None  # it may be of an earlier text; see `is_current`
        self.is_current = self.is_stopped = False
        self.mistakes: Sequence[Mistake] = ()
        self.remarks: list[str] = []  # on what the last revision assumed
        self.opened: set[str] = set()  # forms that the user has just asked for
        self.steps: dict[asyncio.Task[Any], Step] = {}  # of the work in hand
        self.listeners: list[Callable[[], object]] = []
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._read_with: object = None
        self._readable: Content | None = None
        self._stamps: dict[Path, object] = {}
        self._report: dict[str, bytes] = {}
        self._is_paused = True
        self._revising = asyncio.Lock()

    @property
    def content(self) -> Content:
        return self.file.content or {}

    def mistakes_at(self, *keys: str) -> list[str]:
        place = ".".join(keys)
        found = (
            x for x in self.mistakes if not x.reached and f"{x.place}:".startswith((f"{place}:", f"{place}."))
        )
        return [x.message for x in found]

    def announce(self) -> None:
        for listener in list(self.listeners):
            listener()

    def change(self, action: Callable[[], None], delay: float = 0.0) -> None:
        """Do something to the file, and bring the results up to date after `delay` seconds."""
        before = self.file.text
        try:
            action()
        except InputError as error:
            self.tell(str(error))
        if self.file.text != before:
            self.restart(delay)
        self.announce()

    def edit(self, *changes: Change) -> None:
        self.change(lambda: self.file.edit(changes))

    def revise(self, *changes: Change, chosen: Chosen | None = None) -> None:
        """As `edit`, with whatever follows for the inputs and for the rig's lines."""
        background_tasks.create(self._revise(list(changes), chosen or {}))

    async def _revise(self, changes: list[Change], chosen: Chosen) -> None:
        async with self._revising:
            self.poll()
            arguments = self.content, self.file.path.parent, changes, chosen
            is_faulty = self.reading and self.reading.error
            with self._telling():
                changes, remarks = await self._work(
                    "Setting the study up",
                    None,
                    jobs.revise,
                    *arguments,
                    self._readable if is_faulty else None,
                )
                self.remarks = remarks
                self.edit(*changes)

    async def use_files(self, files: list[Path]) -> None:
        with self._telling():
            arguments = files, self.file.path.parent, table_at(self.content, "data")
            data, remarks = await self._work("Reading", None, jobs.source, *arguments)
            await self._revise([Change(("data", key), data.get(key)) for key in READING], {})
            if remarks:
                self.tell(". ".join(remarks))

    async def report(self) -> dict[str, bytes]:
        """Its files; none if it cannot be made."""
        self.poll()
        if not (files := self._report):
            with self._telling():
                files |= await self._work("Writing the report", None, jobs.report, self.file.path)
        return files

    @contextlib.contextmanager
    def _telling(self) -> Any:
        try:
            yield
        except (InputError, AnalysisError) as error:
            self.tell(str(error))

    def poll(self) -> None:
        """Take up what other programs have done to the study or its data."""
        with contextlib.suppress(InputError):  # as while it is being written
            if self.file.reload():
                self.tell(
                    f"{self.file.path.name} was changed in another program, and that version is shown now."
                )
                self.restart()
        if _stamps(self._stamps) != self._stamps:
            self.restart()

    def restart(self, delay: float = 0.0) -> None:
        if self._is_paused:
            return
        self.is_current = self.is_stopped = False
        self._report, files = {}, self.outcome.files if self.outcome else []
        with contextlib.suppress(InputError):
            names = [x for x in listed(at(self.content, "data", "file")) if isinstance(x, str)]
            files = [*user_paths(names, self.file.path.parent), *files]
        self._stamps = _stamps(files)
        self._start("examine", self._examine(delay))
        self.read()

    def draw(self, channel: str) -> None:
        self.channel = channel
        self.read()

    def read(self) -> None:
        """The table, unless nothing that it depends on has changed."""
        data = table_at(self.content, "data")
        basis = data, self.channel, self.content.get("rig"), next(iter(self._stamps.values()), None)
        if basis != self._read_with and self.file.content is not None:
            self._read_with = basis
            self.reading = self.reading if data else None
            if data:
                self._start("read", self._read())

    def stop(self) -> None:
        self.is_stopped, self._read_with = not self.is_current, None
        for task in [*self.steps, *self._tasks.values()]:
            task.cancel()

    def pause(self) -> None:
        """While the tab is gone. A revision goes on, so that the user's last choice is saved."""
        self._is_paused = True
        for task in self._tasks.values():
            task.cancel()

    def resume(self) -> None:
        if self._is_paused:
            self._is_paused, self._read_with = False, None
            self.restart()

    def _start(self, name: str, work: Coroutine[Any, Any, None]) -> None:
        if name in self._tasks:
            self._tasks[name].cancel()
        self._tasks[name] = background_tasks.create(work)

    async def _read(self) -> None:
        with self._telling():
            folder = self.file.path.parent
            self.reading = reading = await self._work(
                "Reading", None, jobs.read, self.content, folder, self.channel
            )
            self._readable = self._readable if reading.error else reading.data
            self.announce()

    async def _examine(self, delay: float) -> None:
        def take(part: jobs.Sizes | jobs.Outcome) -> None:
            if isinstance(part, jobs.Sizes):
                self.sizes = part.of_errors
            else:
                self.outcome, self.is_current, self.mistakes = part, True, ()
                self._stamps |= _stamps(x for x in part.files if x not in self._stamps)

        await asyncio.sleep(delay)
        sizes = self.sizes
        try:
            await self._work("Working", take, jobs.examine, self.file.path)
        except (InputError, AnalysisError) as error:
            self.mistakes = mistakes_of(error) or [Mistake("", None, "", str(error))]
            self.sizes, self.is_current = {} if self.sizes is sizes else self.sizes, False
            self.announce()

    async def _work(self, what: str, take: Callable[[Any], None] | None, job: Job, *arguments: object) -> Any:
        """The job's last part."""
        task, last = asyncio.current_task(), None
        assert task

        def pass_on(part: object) -> None:
            nonlocal last
            if isinstance(part, Step):
                self.steps[task] = part
            elif (last := part) is not None and take:
                take(part)
            self.announce()

        pass_on(Step(what, 0.0))
        try:
            await self.workers.run(pass_on, job, *arguments)
        finally:
            del self.steps[task]
            self.announce()
        return last


def _stamps(paths: Iterable[Path]) -> dict[Path, object]:
    """What changes when a file does, or the files of a pattern."""
    found: dict[Path, object] = {}
    for path in paths:
        found[path] = None
        with contextlib.suppress(InputError, OSError, ValueError):
            files = matches(path) if is_pattern(path) else [path]
            found[path] = [(x, x.stat().st_mtime_ns, x.stat().st_size) for x in files]
    return found
