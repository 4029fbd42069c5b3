"""Solves trials in parallel on warm dispatch LPs, each from the nearest known basis."""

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
"""The most trial designs in one round, however many cores there are."""
_NEARER = 0.7
"""An LP changes to a saved basis only if that is within this share of its own basis's distance.

The change itself costs about as much as some hundreds of pivots.
"""


class TrialRunner:
    """Runs up to ``count`` designs at once, with a dispatch LP for each design in each year.

    ``lps`` is indexed by [year][place], and an LP is built when its place is first used.
    """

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
        """Solve the trials, and return their runs. Both are indexed by [design][year].

        ``lengths`` are the units in which the distance to a saved basis's design is measured.
        """
        runs = self.run_each([[*trials] for trials in zip(*designs, strict=True)], lengths, monitor)
        return [[*design] for design in zip(*runs, strict=True)]

    def run_each(
        self, by_year: Sequence[Sequence[Trial]], lengths: Array, monitor: Monitor
    ) -> list[list[Run]]:
        """Solve up to ``count`` trials in each year. Trials and runs are by [year][place].

        Every run that finishes is added to its year's pool, even if others are stopped. If time
        runs out, the basis of each year's first LP is stored for a later solve to go on from.
        """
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
        """Each year's spliced cuts at this point of the master, which need no LP."""
        found = []
        for subproblem, pool, year_totals in zip(self.subproblems, self.pools, totals, strict=True):
            splicer = pool.splicer = pool.splicer or Splicer(subproblem)
            found.append(splicer.cut(pool.latest, sizes, year_totals))
        return found

    def lp(self, year: int, place: int, trial: Trial, lengths: Array) -> Dispatch:
        """The year's LP at this place, set to start from the known basis nearest to the trial."""
        lp = self.lps[year][place] = self.lps[year][place] or Dispatch(self.subproblems[year])
        distance_to = partial(_distance, trial, lengths)
        nearest = min(self.pools[year].bases, key=lambda saved: distance_to(saved[0]), default=None)
        if nearest is None and lp.trial is None and (kept := self.pools[year].kept_basis()):
            nearest = trial, kept
        if (
            nearest
            and distance_to(nearest[0]) < _NEARER * distance_to(lp.trial)
            and lp.lp.start_from(nearest[1])
        ):
            lp.trial = nearest[0]
        return lp


def _distance(trial: Trial, lengths: Array, start: Trial | None) -> float:
    """How far a trial is from the one that a basis belongs to, in scaled sizes and in prices.

    It is huge if there is no basis, or only one from a run at minimum load.
    """
    if start is None or start.turned_down:
        return 1e9
    prices = np.minimum(np.abs(trial.prices - start.prices), 1)
    return float(np.linalg.norm(np.append((trial.sizes - start.sizes) / lengths, prices)))


@contextmanager
def open_runner(
    subproblems: Sequence[Subproblem], pools: Sequence[CutPool], workers: int
) -> Iterator[TrialRunner]:
    """A runner that borrows the pools' warm LPs, and returns them when the block ends.

    The ``workers`` are shared among the years first, and any to spare run more designs at once.
    """
    count = min(max(workers // len(pools), 1), _MOST_DESIGNS_AT_ONCE)
    with ExitStack() as stack:
        lps = [stack.enter_context(pool.lps(count)) for pool in pools]
        yield TrialRunner(subproblems, pools, lps, workers)
