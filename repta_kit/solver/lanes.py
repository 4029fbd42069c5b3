"""Runs designs side by side. HiGHS releases the GIL, so threads use every core."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import TypeVar

import numpy as np

from repta_kit.errors import StoppedError
from repta_kit.model import Array
from repta_kit.progress import Watch
from repta_kit.solver.dispatch import Bookmark, Dispatch, Run, Terms
from repta_kit.solver.memory import Year

T = TypeVar("T")
Request = tuple[Array, Sequence[Terms]]
"""A design, and its terms in each year."""

_MOST_DESIGNS_AT_ONCE = 4
_NEARER = 0.7
"""Changing to another basis costs some hundreds of pivots, so it must be this much nearer."""


def cores() -> int:
    """The cores that this process may use. ``REPTA_CORES`` sets a number."""
    chosen = os.environ.get("REPTA_CORES", "").strip()
    if chosen.isdecimal() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def side_by_side(jobs: Sequence[Callable[[Watch], T]], watch: Watch, workers: int) -> list[T]:
    """The jobs' results. When the watch or Ctrl-C stops them, none is left running."""
    if workers == 1 or len(jobs) == 1:
        return [job(watch.quiet()) for job in jobs]
    stop = threading.Event()
    if watch.cancelled:  # short jobs would end before the first look below
        stop.set()
    with ThreadPoolExecutor(workers, thread_name_prefix="repta") as pool:
        try:
            futures = [pool.submit(job, Watch(None, stop, watch.deadline)) for job in jobs]
            while wait(futures, 0.05, FIRST_EXCEPTION).not_done:
                if watch.cancelled:
                    raise StoppedError("The solve was stopped.")
                for future in futures:
                    if future.done():
                        future.result()
            return [future.result() for future in futures]
        finally:
            stop.set()


class Lanes:
    """For each year, an LP for each of the ``count`` designs that run at once."""

    def __init__(
        self, years: Sequence[Year], lps: list[list[Dispatch | None]], workers: int
    ) -> None:
        self.years, self._lps, self._workers = years, lps, workers
        self.count = len(lps[0])

    def run(self, requests: Sequence[Request], lengths: Array, watch: Watch) -> list[list[Run]]:
        """Each design's run in each year, from the nearest basis. The years learn from them."""
        order = min(
            itertools.permutations(range(self.count), len(requests)),
            key=lambda order: sum(
                _distance(self._lps[0][lane], sizes, lengths)
                for lane, (sizes, _) in zip(order, requests, strict=True)
            ),
        )
        jobs = [
            self._job(year, lane, sizes, terms[year], lengths)
            for lane, (sizes, terms) in zip(order, requests, strict=True)
            for year in range(len(self.years))
        ]
        done = side_by_side(jobs, watch, self._workers)
        for year, (run, bookmark) in zip(itertools.cycle(self.years), done):
            year.learn(run)
            year.mark(bookmark)
        runs = (run for run, _ in done)
        return [[next(runs) for _ in self.years] for _ in requests]

    def _job(
        self, year: int, lane: int, sizes: Array, terms: Terms, lengths: Array
    ) -> Callable[[Watch], tuple[Run, Bookmark]]:
        lps, away = self._lps[year], partial(_distance, sizes=sizes, lengths=lengths)
        nearest = min(self.years[year].bookmarks, key=away, default=None)

        def job(watch: Watch) -> tuple[Run, Bookmark]:
            lp = lps[lane] = lps[lane] or Dispatch(self.years[year].operation)
            if nearest is not None and away(nearest) < _NEARER * away(lp):
                lp.go_to(nearest)
            return lp.run(sizes, terms, watch), Bookmark(sizes, lp.lp.basis)

        return job


def _distance(start: Dispatch | Bookmark | None, sizes: Array, lengths: Array) -> float:
    if start is None or start.sizes is None:
        return 1e9
    return float(np.linalg.norm((sizes - start.sizes) / lengths))


@contextmanager
def open_lanes(years: Sequence[Year], workers: int) -> Iterator[Lanes]:
    count = min(max(workers // len(years), 1), _MOST_DESIGNS_AT_ONCE)
    with ExitStack() as stack:
        yield Lanes(years, [stack.enter_context(year.lanes(count)) for year in years], workers)
