"""Solving off the main thread. The runner always works towards what was asked for last."""

from __future__ import annotations

import itertools
import logging
import threading
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from repta_kit.errors import ReptaError, StoppedError
from repta_kit.results.progress import Progress
from repta_kit.widgets.failures import detached, log_failure
from repta_kit.widgets.running.result_cache import bytes_of, result_cache

_log = logging.getLogger(__name__)
# A dragged slider passes many positions, and none is worth a solve until it rests.
_REST_SECONDS = 0.15
_IDLE_SECONDS = 0.6


@dataclass(frozen=True)
class Job:
    """One result to work out. ``run`` takes ``Study``'s ``progress`` and ``cancel`` keywords.

    So does ``estimate``, which is quick, and gives None if it should wait for the first job.
    """

    key: Hashable
    task: str
    run: Callable[..., Any]
    estimate: Callable[..., Any] | None = None
    headline: bool = False
    """Whether the page's answer shows its estimates, which are then made before any others."""


@dataclass(frozen=True)
class JobResult:
    """A job's result, or the part of it that there is so far, or why there is none."""

    value: Any = None
    error: Exception | None = None
    complete: bool = True
    estimates: Any = None
    """Until it is complete: the whole result, with estimates for what is not proven."""
    serial: int = field(default_factory=itertools.count().__next__)


Lookup = Callable[[Hashable], JobResult | None]
_NOTHING = JobResult(complete=False)


def _bytes(result: JobResult) -> int:
    return bytes_of(result.value)


def _rows(table: object) -> int:
    """How many points of a study are finished."""
    if not isinstance(table, pd.DataFrame):
        return 0
    return int((table["status"] != "stopped").sum()) if "status" in table else len(table)


class Runner:
    """Runs jobs in order on one thread, and calls ``changed``, under ``lock``, as they go.

    It makes the guess first. Before each job, it estimates all that can be estimated by then.
    """

    def __init__(self, lock: threading.Condition, changed: Callable[[], None]) -> None:
        self._lock, self._changed = lock, changed
        self._jobs: Sequence[Job] = ()
        self._guess: Job | None = None
        self._idle: Iterator[Job] = iter(())
        self._results: dict[Hashable, JobResult] = {}
        self._seen = result_cache(24_000_000, _bytes)
        # Kept apart, so that guesses at the next move never push out what was really seen.
        self._warmed = result_cache(16_000_000, _bytes)
        self._running: Job | None = None
        self._estimating = False
        self._tried: set[Hashable] = set()
        """The jobs whose estimates must wait for the next proof."""
        self._early: set[Hashable] = set()
        """The headline jobs that were estimated before the first job, and are again after it."""
        self._cancel = threading.Event()
        self._asked = 0.0
        self._closed = False
        self._thread = threading.Thread(target=self._work, name="repta solver", daemon=True)
        self.progress: Progress | None = None
        self.paused = False

    def start(self) -> None:
        with self._lock:
            if self._thread.ident is None:
                self._thread.start()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._cancel.set()
            self._lock.notify_all()

    def want(
        self, jobs: Sequence[Job], idle: Callable[[], Iterator[Job]], guess: Job | None = None
    ) -> None:
        """Work on ``jobs`` from now on, and on ``idle()`` once they are done.

        The ``estimate`` of ``guess`` is made while the first job has no result. It has no proof.
        """
        with self._lock:
            before = [job.key for job in self._all]
            self._jobs, self._guess = jobs, guess
            if (keys := [job.key for job in self._all]) != before:
                self.paused, self._asked, self._idle = False, time.monotonic(), idle()
                found = {key: self._recall(key) for key in keys}
                self._results = {key: known for key, known in found.items() if known is not None}
                self._tried &= set(keys)
                self._early &= set(keys)
                if self._running is not None and self._gives_way(self._running):
                    self._cancel.set()
                    self.progress = None
            self._lock.notify_all()

    def pause(self) -> None:
        """Stop solving, and keep what there is."""
        with self._lock:
            self.paused = self.pending is not None
            self._cancel.set()
            self._changed()

    def resume(self) -> None:
        with self._lock:
            self.paused = False
            self._changed()
            self._lock.notify_all()

    def result(self, key: Hashable) -> JobResult | None:
        return self._results.get(key)

    @property
    def pending(self) -> Job | None:
        """The job in hand, or the next one. Nothing follows a first job that failed."""
        for job in self._jobs:
            result = self._results.get(job.key)
            if result is None or not result.complete:
                return job
            if result.error is not None and job is self._jobs[0]:
                return None
        return None

    @property
    def estimating(self) -> bool:
        """Whether estimates are being made, and nothing is being proven."""
        return self._running is not None and self._estimating

    @property
    def _all(self) -> list[Job]:
        return [*filter(None, [self._guess]), *self._jobs]

    @property
    def _at_first(self) -> bool:
        """Whether the first job is still to be finished."""
        return bool(self._jobs) and self.pending is self._jobs[0]

    def _gives_way(self, running: Job) -> bool:
        """To an earlier job, and to estimates unless it is the first, on which they rest."""
        first, quick = self.pending, self._unestimated()
        if quick is not None and quick.key == running.key and self._estimating:
            return False
        if first is None or first.key != running.key:
            return True
        return not self._at_first and quick is not None

    def _unestimated(self) -> Job | None:
        at_first = self._at_first
        for job in sorted(self._all if at_first else self._jobs, key=lambda job: not job.headline):
            known = self._results.get(job.key, _NOTHING)
            lacking = known.estimates is None or (job.key in self._early and not at_first)
            if job.estimate and lacking and not (known.complete or job.key in self._tried):
                return job
        return None

    def _recall(self, key: Hashable) -> JobResult | None:
        known = self._seen.get(key) or self._warmed.get(key)
        if known is not None:
            self._seen[key] = known
        return known or self._results.get(key)

    def _work(self) -> None:
        while (turn := self._next()) is not None:
            (job, estimate), cancel = turn, self._cancel
            if estimate is not None:
                self._estimate(job, estimate, cancel)
                continue
            try:
                result = JobResult(job.run(progress=partial(self._heard, job), cancel=cancel))
            except Exception as error:
                log_failure(f"The step {job.task!r}", error)
                result = JobResult(error=detached(error))
            self._finish(job, result, cancel.is_set())

    def _estimate(self, job: Job, estimate: Callable[..., Any], cancel: threading.Event) -> None:
        try:
            estimates = estimate(progress=False, cancel=cancel)
        except Exception:
            # The proof meets the same fault, and reports it.
            _log.debug("No estimate for %s", job.task, exc_info=True)
            estimates = None
        with self._lock:
            self._running = None
            # An estimate that was cancelled may lack some of its points.
            if cancel.is_set() or not self._wanted(job):
                return
            self._early.discard(job.key)
            known, at_first = self._results.get(job.key, _NOTHING), self._at_first
            if estimates is None:
                self._tried.add(job.key)
                if at_first:
                    return
                estimates = known.estimates
            elif at_first and job.headline:
                self._early.add(job.key)
            self._results[job.key] = JobResult(known.value, None, False, estimates)
            self._changed()

    def _next(self) -> tuple[Job, Callable[..., Any] | None] | None:
        """A job, with its ``estimate`` if that is what to run."""
        with self._lock:
            while not self._closed:
                job = None if self.paused else self.pending
                if job is not None and (quick := self._unestimated()) is not None:
                    self._begin(quick, estimating=True)
                    return quick, quick.estimate
                rest = self._asked + (_REST_SECONDS if job else _IDLE_SECONDS) - time.monotonic()
                if rest <= 0 and job is None and not self.paused:
                    job = next((j for j in self._idle if not self._known(j.key)), None)
                if rest <= 0 and job is not None:
                    self._begin(job, estimating=False)
                    return job, None
                self._lock.wait(rest if rest > 0 else None)
        return None

    def _begin(self, job: Job, *, estimating: bool) -> None:
        self._running, self._estimating = job, estimating
        self._cancel, self.progress = threading.Event(), None
        if self._wanted(job):
            self._changed()

    def _known(self, key: Hashable) -> bool:
        return bool(self._warmed.get(key) or self._seen.get(key))

    def _wanted(self, job: Job) -> bool:
        return any(job.key == wanted.key for wanted in self._all)

    def _heard(self, job: Job, progress: Progress) -> None:
        with self._lock:
            if self._cancel.is_set() or not self._wanted(job):
                return
            known, table = self._results.get(job.key, JobResult()), progress.table
            begun = progress.total and table is not None and len(table)
            # A step may return something else than its study does, so it must ask for these.
            tighter = (job.estimate is not None or job.headline) and progress.estimates is not None
            estimates = progress.estimates if tighter else known.estimates
            # A job that starts again reports less, at first, than is shown already.
            if begun and _rows(table) >= _rows(known.value) and table is not known.value:
                self._results[job.key] = JobResult(table, None, False, estimates)
            elif tighter and table is None:
                self._results[job.key] = JobResult(known.value, None, False, estimates)
            self.progress = progress
            self._changed()

    def _finish(self, job: Job, result: JobResult, cancelled: bool) -> None:
        with self._lock:
            self._running = self.progress = None
            wanted = self._wanted(job)
            if cancelled:
                if wanted and self.paused and result.error is None:
                    estimates = self._results.get(job.key, JobResult()).estimates
                    self._results[job.key] = JobResult(result.value, None, False, estimates)
            else:
                self._tried = set()
                # An unexpected failure, such as a full disk, deserves another try next time.
                lasting = isinstance(result.error, ReptaError | None)
                if lasting and not isinstance(result.error, StoppedError):
                    (self._seen if wanted else self._warmed)[job.key] = result
                if wanted:
                    self._results[job.key] = result
                    if self.pending is None:  # Idle work leaves the cards a moment to be drawn.
                        self._asked = time.monotonic()
            self._changed()
            self._lock.notify_all()
