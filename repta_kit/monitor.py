"""How a solve is listened to and stopped."""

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
    """What a solve answers to: a listener, an event that cancels it, and a deadline."""

    listener: Callable[[Any], object] | None = None
    cancel: threading.Event | None = None
    deadline: float = math.inf

    def within(self, seconds: float | None) -> Monitor:
        """The same control, which also stops ``seconds`` from now."""
        end = math.inf if seconds is None else time.monotonic() + seconds
        return Monitor(self.listener, self.cancel, min(self.deadline, end))

    def quiet(self) -> Monitor:
        """The same control, for an inner step whose figures would mislead the listener."""
        return Monitor(None, self.cancel, self.deadline)

    @property
    def cancelled(self) -> bool:
        return self.cancel is not None and self.cancel.is_set()

    @property
    def over(self) -> bool:
        return self.cancelled or time.monotonic() >= self.deadline

    def report(self, progress: Any) -> None:
        if self.listener is not None:
            self.listener(progress)


def cores() -> int:
    """The cores that this process may use. ``REPTA_CORES`` sets a number."""
    chosen = os.environ.get("REPTA_CORES", "").strip()
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(jobs: Sequence[Callable[[Monitor], T]], monitor: Monitor, workers: int) -> list[T]:
    """The jobs' results. HiGHS releases the GIL, so threads use every core.

    When the control or Ctrl-C stops them, none is left running.
    """
    if workers == 1 or len(jobs) == 1:
        return [job(monitor.quiet()) for job in jobs]
    stop = threading.Event()
    if monitor.cancelled:  # short jobs would end before the first look below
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
