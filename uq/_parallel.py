"""Running independent tasks on every core, or on the caller's executor."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

# Called with what is being done and the fraction of it that is finished.
Progress = Callable[[str, float], None]

_IN_FLIGHT_ON_A_CLUSTER = 128


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    work: Callable[..., T], tasks: Iterable[tuple[object, ...]], executor: Executor | None
) -> Generator[T, None, None]:
    """Yield `work(*task)` in the tasks' order, so that results never depend on the number of workers.

    Few tasks are in flight at once, which bounds memory and lets Ctrl-C act at once.
    Threads are the default because NumPy releases the interpreter lock.
    """
    pool = executor or ThreadPoolExecutor(cores())
    limit = _IN_FLIGHT_ON_A_CLUSTER if executor else 2 * cores()
    pending: deque[Future[T]] = deque()

    def oldest() -> T:
        pending[0].result()  # it stays pending if Ctrl-C comes first
        return pending.popleft().result()

    try:
        for task in tasks:
            pending.append(pool.submit(work, *task))
            if len(pending) >= limit:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()
        if executor is None:
            # Idle threads end at once, and a process may fork only when they have.
            pool.shutdown(wait=all(future.done() for future in pending))
