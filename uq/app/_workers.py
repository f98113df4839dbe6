"""Processes that keep the engine loaded, so that a change shows its result at once and any work can be stopped."""

from __future__ import annotations

import asyncio
import gc
import importlib
import multiprocessing
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, Self

from uq._parallel import Progress
from uq.exceptions import AnalysisError, InputError

# Called with a `Progress` and its own arguments. What it yields is passed on as it comes.
Job = Callable[..., Iterator[Any]]

_COUNT = 2  # so that new work need not wait for the work that it replaces
_GRACE = 3.0  # seconds in which a job must notice that it is not wanted, before its process is replaced
_PRELOADED = ("uq.app._jobs", "matplotlib.figure", "matplotlib.backends.backend_agg", "scipy.stats")


class Step(NamedTuple):
    what: str
    done: float


class _End(NamedTuple):
    error: Exception | None = None


class _Unwanted(BaseException):
    pass


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the page's process
    gc.set_threshold(200_000)
    for module in _PRELOADED:
        importlib.import_module(module)
    from uq.report._workers import end_with_parent

    threading.Thread(target=end_with_parent, daemon=True).start()

    def send(part: object) -> None:
        if pipe.poll():
            raise _Unwanted
        pipe.send(part)

    progress: Progress = lambda what, done: send(Step(what, done))  # noqa: E731
    with suppress(EOFError, OSError):
        while True:
            if asked := pipe.recv():  # or else it asks to stop
                pipe.send(_End(_carry_out(asked[0](progress, *asked[1:]), send)))


def _carry_out(parts: Iterator[object], send: Callable[[object], None]) -> Exception | None:
    try:
        with suppress(_Unwanted):
            for part in parts:
                send(part)
    except (InputError, AnalysisError) as error:
        return error
    except Exception as error:
        traceback.print_exc()
        return AnalysisError(
            f"uq itself failed ({error!r}); the window in which it was started has the details"
        )
    return None


class _Worker:
    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # Windows has no other
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()
        self.is_new, self.is_closed = True, False

    def close(self) -> None:
        self.is_closed = True
        self.process.kill()
        self.process.join()

    def carry_out(
        self, asked: tuple[Any, ...], pass_on: Callable[[object], None], stop: threading.Event
    ) -> _End:
        """It blocks until this worker is free again."""
        deadline = None
        with suppress(EOFError, OSError):
            self.pipe.send(asked)
            while deadline is None or time.monotonic() < deadline:
                if stop.is_set() and deadline is None:
                    self.pipe.send(None)
                    deadline = time.monotonic() + _GRACE * (3 if self.is_new else 1)
                if self.pipe.poll(0.02):
                    if isinstance(part := self.pipe.recv(), _End):
                        self.is_new = False
                        return part
                    pass_on(part)
        if not self.is_closed:
            self.close()
            self._start()
        return _End(AnalysisError("the calculation was stopped from outside, perhaps for lack of memory"))


class Workers:
    def __init__(self) -> None:
        self._all = [_Worker() for _ in range(_COUNT)]
        self._idle = asyncio.LifoQueue[_Worker]()  # the last one used has the most loaded
        for worker in self._all:
            self._idle.put_nowait(worker)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for worker in self._all:
            worker.close()

    async def result(self, job: Job, *arguments: object) -> Any:
        """Of a job that has one part."""
        parts: list[Any] = []
        await self.run(parts.append, job, *arguments)
        return parts[-1]

    async def run(self, take: Callable[[Any], None], job: Job, *arguments: object) -> None:
        """`take` gets each part and each `Step`. Cancelling the task that awaits this stops the job."""
        worker, loop, stop = await self._idle.get(), asyncio.get_running_loop(), threading.Event()

        def pass_on(part: object) -> None:
            loop.call_soon_threadsafe(lambda: None if stop.is_set() else take(part))

        work = loop.run_in_executor(None, worker.carry_out, (job, *arguments), pass_on, stop)
        work.add_done_callback(lambda _: self._idle.put_nowait(worker))
        try:
            if error := (await asyncio.shield(work)).error:
                raise error
        finally:
            stop.set()
