"""Runs many tasks, on this machine's cores or on any `concurrent.futures.Executor`."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Container, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Any, TypeVar

from repta_kit.errors import ReptaError, StoppedError
from repta_kit.monitor import Monitor

Key = TypeVar("Key")
Task = tuple[Key, tuple[Any, ...]]

# Enough to keep a large cluster busy, and few enough that their weather takes little memory.
_IN_FLIGHT = 512


def run_tasks(
    work: Callable[..., Any],
    tasks: Iterable[Task[Key]],
    executor: Executor | None,
    threads: int,
    monitor: Monitor,
) -> Generator[tuple[Key, Any], None, None]:
    """Each task's key and ``work(*arguments, monitor)``, as they finish. Close it when done.

    Tasks are taken as they are needed. One that the executor refuses or loses is run here instead.
    """
    waiting = iter(tasks)
    running: dict[Future[Any], tuple[Task[Key], bool]] = {}
    stop = threading.Event()
    window = threads if executor is None else _IN_FLIGHT

    def start(task: Task[Key], remote: bool) -> None:
        try:
            if remote and executor is not None:
                running[executor.submit(work, *task[1], Monitor())] = task, True
                return
        except Exception as error:  # It is broken or closed, and each kind has its own error.
            _warn(error)
        running[own.submit(work, *task[1], Monitor(None, stop))] = task, False

    own = ThreadPoolExecutor(threads, thread_name_prefix="repta")
    try:
        while True:
            for task in islice(waiting, window - len(running)):
                start(task, remote=True)
            if not running:
                return
            if monitor.cancelled:
                raise StoppedError("The study was cancelled.")
            done = wait(running, 0.05, FIRST_COMPLETED).done
            for future in [future for future in running if future in done or future.cancelled()]:
                task, remote = running.pop(future)
                fault = "a task was cancelled" if future.cancelled() else future.exception()
                if remote and fault is not None and not isinstance(fault, ReptaError):
                    _warn(fault)
                    start(task, remote=False)
                else:
                    yield task[0], future.result()
    finally:
        stop.set()
        for future in running:
            future.cancel()
        own.shutdown()


def in_chains(order: Sequence[Key], starts: Iterable[int], done: Container[Key]) -> Iterator[Key]:
    """The keys for `run_tasks`: those at ``starts``, then always the nearest to one just ``done``.

    The thread that has become free holds that one's basis, so each works along its own stretch.
    """
    left, heads = list(range(len(order))), list(dict.fromkeys(starts))
    for at in heads:
        left.remove(at)
        yield order[at]
    while left:
        free = next((at for at in heads if order[at] in done), heads[0])
        nearest = min(left, key=lambda at: abs(at - free))
        heads.remove(free)
        heads.append(nearest)
        left.remove(nearest)
        yield order[nearest]


def _warn(fault: object) -> None:
    warnings.warn(
        f"The executor lost a task ({fault!r}), so it runs on this machine instead.",
        RuntimeWarning,
        stacklevel=2,
    )
