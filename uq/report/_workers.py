"""Making a report on every core. Matplotlib and the tables hold the interpreter lock, so threads would not do."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from uq._parallel import cores

T = TypeVar("T")

_FIGURES_A_WORKER = 2  # at least, to repay its start
_MOST_WORKERS = 8
_inherited: list[Callable[[], Any]] = []  # in a worker. A job is a closure, which no pickle could carry there


def workers_for(figures: int) -> int:
    """Forking is safe only on Linux, and only with no other thread, whose locks the worker would never see freed."""
    count = min(cores(), figures // _FIGURES_A_WORKER, _MOST_WORKERS)
    return count if sys.platform == "linux" and threading.active_count() == 1 and count > 1 else 0


def _start_worker(jobs: Sequence[Callable[[], Any]]) -> None:
    _inherited[:] = jobs
    gc.freeze()  # collecting would copy every page that it shares with the parent
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it at once, and in silence
    threading.Thread(target=end_with_parent, daemon=True).start()


def end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(index: int) -> Any:
    return _inherited[index]()


def _finished(future: Future[T], job: Callable[[], T]) -> T:
    with suppress(BrokenExecutor):
        return future.result()
    return job()


@contextmanager
def started(jobs: Sequence[Callable[[], T]], workers: int) -> Iterator[list[Callable[[], T]]]:
    """Starts on the jobs in their order, and gives for each a function that waits for its result.

    With no workers, or if they cannot start or are killed, the function does the job itself.
    The pool forks all its workers before it starts its own threads, so no second one may start within it.
    """
    waits = list(jobs)
    with ExitStack() as stack:
        if count := min(workers, len(jobs)):
            with suppress(OSError, NotImplementedError, BrokenExecutor):
                pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start_worker, (jobs,))
                stack.callback(pool.shutdown, cancel_futures=True)
                for index, job in enumerate(jobs):
                    waits[index] = partial(_finished, pool.submit(_do, index), job)
        yield waits
