"""Progress reports, cancellation and deadlines for a solve, and threads that respect them."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, TypeVar

from repta_kit.errors import StoppedError

T = TypeVar("T")


@dataclass(frozen=True)
class Monitor:
    """Tells a solve where to report its progress and when to stop."""

    listener: Callable[[Any], object] | None = None
    """A function that is called with each report of progress."""
    cancel: threading.Event | None = None
    """An event that another thread can set to stop the solve."""
    deadline: float = math.inf
    """The value of `time.monotonic` at which the solve must stop."""

    def within(self, seconds: float | None) -> Monitor:
        """A copy that also stops ``seconds`` from now. None adds no deadline."""
        end = math.inf if seconds is None else time.monotonic() + seconds
        return Monitor(self.listener, self.cancel, min(self.deadline, end))

    def quiet(self) -> Monitor:
        """A copy with no listener, for an inner step whose figures would mislead the listener."""
        return Monitor(None, self.cancel, self.deadline)

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    @property
    def over(self) -> bool:
        """Whether the solve must stop, because it was cancelled or its deadline has passed."""
        return self.cancelled or time.monotonic() >= self.deadline

    def report(self, progress: Any) -> None:
        """Pass ``progress`` to the listener, if there is one."""
        if self.listener is not None:
            self.listener(progress)


def cores() -> int:
    """The number of cores that this process may use, unless ``REPTA_CORES`` sets another."""
    chosen = os.environ.get("REPTA_CORES", "").strip()
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(jobs: Sequence[Callable[[Monitor], T]], monitor: Monitor, workers: int) -> list[T]:
    """Run the jobs on up to ``workers`` threads, and return their results in order.

    HiGHS releases the GIL, so threads can use every core. Each job is given a monitor with no
    listener. If one job fails, or a cancellation or Ctrl-C comes, the others are told to stop, and
    none is still running when the error is raised.
    """
    if workers == 1 or len(jobs) == 1:
        return [job(monitor.quiet()) for job in jobs]
    stop = threading.Event()
    if monitor.cancelled:  # short jobs could finish before the loop below first checks
        stop.set()
    with ThreadPoolExecutor(workers, thread_name_prefix="repta") as pool:
        try:
            futures = [pool.submit(job, Monitor(None, stop, monitor.deadline)) for job in jobs]
            while wait(futures, 0.05, FIRST_EXCEPTION).not_done:
                if monitor.cancelled:
                    raise StoppedError("The solve was stopped.")
                for future in futures:
                    if future.done():
                        future.result()
            return [future.result() for future in futures]
        finally:
            stop.set()
