"""Preparing the pages' opening views while no visitor needs the machine."""

from __future__ import annotations

import asyncio
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from repta_kit.errors import ReptaError
from repta_kit.serve.kernels import PageKernels
from repta_kit.serve.pages import PageView
from repta_kit.serve.preparing import prepare

QUIET_SECONDS = 5
"""Preparation starts when no page has opened or worked for this long."""
_LOOK_SECONDS = 0.5
_WORKING_CPU_SECONDS = 0.05
"""A process that uses this much between two looks is working. An idle kernel uses far less."""


async def prepare_when_idle(pages: Sequence[Path], kernels: PageKernels) -> None:
    """Prepare each page once. One that gave way starts again later, and finds what it stored."""
    visitors = _Visitors(kernels)
    for view in map(PageView, pages):
        try:
            while not await _prepared(view, visitors):
                pass
        except (ReptaError, OSError) as error:
            print(f"Could not prepare {view}: {error}", file=sys.stderr, flush=True)
        else:
            print(f"Prepared {view}.", file=sys.stderr, flush=True)


async def _prepared(view: PageView, visitors: _Visitors) -> bool:
    """Wait for quiet, and prepare a view. Returns False if it gave way to a visitor."""
    while visitors.are_about():
        await asyncio.sleep(_LOOK_SECONDS)
    work = asyncio.ensure_future(prepare(view, idle=True))
    try:
        while not (work.done() or visitors.are_about()):
            await asyncio.wait([work], timeout=_LOOK_SECONDS)
    finally:
        # Its process is killed, not paused, so that the visitor has its memory too.
        work.cancel()
        await asyncio.wait([work])
    if not work.cancelled():
        work.result()
    return not work.cancelled()


class _Visitors:
    """Goes by the pages' processor time, since a page can solve for long and send no message."""

    def __init__(self, kernels: PageKernels) -> None:
        self._kernels = kernels
        self._used: dict[int, float] = {}
        self._last_seen = time.monotonic()

    def are_about(self) -> bool:
        """Whether a page has opened or worked lately. One that is only left open has not."""
        before, self._used = self._used, self._cpu_seconds()
        if self._kernels.awaited or any(
            pid not in before or used - before[pid] >= _WORKING_CPU_SECONDS
            for pid, used in self._used.items()
        ):
            self._last_seen = time.monotonic()
        return time.monotonic() - self._last_seen < QUIET_SECONDS

    def _cpu_seconds(self) -> dict[int, float]:
        """What each page's kernel, and each process that it started, has used, by process id."""
        kernels, used = self._kernels.process_ids(), dict[int, float]()
        # A parent comes before its children. The server's others are a browser and preparation.
        for process in psutil.Process().children(recursive=True) if kernels else ():
            with suppress(psutil.Error):
                if process.pid in kernels or process.ppid() in used:
                    own = process.cpu_times()
                    used[process.pid] = own.user + own.system
                    used[process.pid] += own.children_user + own.children_system
        return used
