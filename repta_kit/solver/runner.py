"""A pool of dispatch LPs, which runs trials side by side, each from the nearest basis."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

import numpy as np

from repta_kit.errors import StoppedError
from repta_kit.monitor import Monitor, side_by_side
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.lazy_store import SavedBasis
from repta_kit.solver.matrices import Array
from repta_kit.solver.splice import Splicer
from repta_kit.solver.subproblem import Subproblem

_MOST_DESIGNS_AT_ONCE = 4
_NEARER = 0.7
"""Changing to another basis costs some hundreds of pivots, so it must be this much nearer."""


class TrialRunner:
    """For each year, an LP for each of the ``count`` trials that run at once."""

    def __init__(
        self,
        subproblems: Sequence[Subproblem],
        pools: Sequence[CutPool],
        lps: list[list[Dispatch | None]],
        workers: int,
    ) -> None:
        self.subproblems, self.pools, self.lps, self._workers = subproblems, pools, lps, workers
        self.count = len(lps[0])

    def run(
        self, designs: Sequence[Sequence[Trial]], lengths: Array, monitor: Monitor
    ) -> list[list[Run]]:
        """Each design's run in each year, from its trial for that year."""
        runs = self.run_each([[*trials] for trials in zip(*designs, strict=True)], lengths, monitor)
        return [[*design] for design in zip(*runs, strict=True)]

    def run_each(
        self, by_year: Sequence[Sequence[Trial]], lengths: Array, monitor: Monitor
    ) -> list[list[Run]]:
        """Each year's runs, of up to ``count`` trials. The years learn from all that finish."""
        done: dict[tuple[int, int], tuple[Run, tuple[Trial, SavedBasis] | None]] = {}

        def job(year: int, at: int, monitor: Monitor) -> None:
            trial = by_year[year][at]
            lp = self.lp(year, at, trial, lengths)
            try:
                run = lp.run(trial, monitor)
                done[year, at] = run, None if trial.turned_down else (trial, lp.lp.basis)
            except StoppedError:
                if not at and not monitor.cancelled:
                    self.pools[year].keep_basis(lp.lp.basis)
                raise

        jobs = [
            partial(job, y, at) for y, trials in enumerate(by_year) for at in range(len(trials))
        ]
        try:
            side_by_side(jobs, monitor, self._workers)
        finally:
            for year, at in sorted(done):  # in a fixed order, so that a solve can be repeated
                self.pools[year].learn(*done[year, at])
        return [[done[y, at][0] for at in range(len(trials))] for y, trials in enumerate(by_year)]

    def splice(self, sizes: Array, totals: Array) -> list[list[Array]]:
        """Each year's cuts at this point that need no LP."""
        found = []
        for subproblem, year, own in zip(self.subproblems, self.pools, totals, strict=True):
            splicer = year.splicer = year.splicer or Splicer(subproblem)
            found.append(splicer.cut(year.latest, sizes, own))
        return found

    def lp(self, year: int, place: int, trial: Trial, lengths: Array) -> Dispatch:
        """One of the year's LPs, at the nearest basis that is known."""
        lp = self.lps[year][place] = self.lps[year][place] or Dispatch(self.subproblems[year])
        away = partial(_distance, trial, lengths)
        nearest = min(self.pools[year].bases, key=lambda saved: away(saved[0]), default=None)
        if nearest is None and lp.trial is None and (kept := self.pools[year].kept_basis()):
            nearest = trial, kept
        if nearest and away(nearest[0]) < _NEARER * away(lp.trial) and lp.lp.start_from(nearest[1]):
            lp.trial = nearest[0]
        return lp


def _distance(trial: Trial, lengths: Array, start: Trial | None) -> float:
    if start is None or start.turned_down:
        return 1e9
    prices = np.minimum(np.abs(trial.prices - start.prices), 1)
    return float(np.linalg.norm(np.append((trial.sizes - start.sizes) / lengths, prices)))


@contextmanager
def open_runner(
    subproblems: Sequence[Subproblem], pools: Sequence[CutPool], workers: int
) -> Iterator[TrialRunner]:
    count = min(max(workers // len(pools), 1), _MOST_DESIGNS_AT_ONCE)
    with ExitStack() as stack:
        lps = [stack.enter_context(year.lps(count)) for year in pools]
        yield TrialRunner(subproblems, pools, lps, workers)
