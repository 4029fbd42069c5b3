"""Trials by the interior point, for problems whose hours are tied together.

The first is the relaxation, whose one cut lifts the master to the relaxation's value. Each later
one holds some or all of the integer sizes, and gives the best design with those and a cut that
rules them out. If a dozen of these leave the gap open, the simplex takes over.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from functools import partial
from itertools import islice

from repta_kit.monitor import Monitor, side_by_side
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.neighbourhood import Held, Neighbourhood, sizes_of
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.relaxation import Optimum, solve_relaxation
from repta_kit.solver.splice import block_layout
from repta_kit.solver.subproblem import Subproblem

FEWEST_STEPS = 2000
"""On shorter weather, the simplex is done before an interior point's process has started."""
_MOST_YEARS = 4
"""The interior point holds all the years at once, at over 100 MB each."""
_LONG_BLOCK = 300
"""A block of this many steps has columns so dense that they slow every pivot."""
_SECONDS_AN_ENTRY = 1.5e-4
"""A generous time for the first two trials, for each entry of the subproblems' matrices."""
_MOST_TRIALS = 12
_MOST_SHARING = 4
_FEW_CUTS = 10
_LOOSE_GAP = 5e-4
_MOST_AT_ONCE = 2
_POOR, _MOST_GUESSES = 4, 4
"""While the best design is so many gaps above the relaxation, up to so many others are tried."""


def interior_budget(
    problem: SizingProblem,
    subproblems: Sequence[Subproblem],
    pools: Sequence[CutPool],
    gap: float,
    monitor: Monitor,
    sharing: int = 1,
) -> int:
    """How many trials with integers held are worth running. With none, the simplex does it all.

    A limit on a yearly total, or a column that reaches across the year, makes each pivot up to ten
    times slower. Long blocks slow it less, so there the interior point pays only in a cold search
    to a loose gap, which two trials usually close.

    The simplex leaves many more cuts, which pays if several searches are ``sharing`` the pools.
    """
    first, count = subproblems[0], len(problem.prices)
    needed = _SECONDS_AN_ENTRY * sum(each.matrix.nnz for each in subproblems)
    # An interior point that is cut short leaves nothing for a second try, where a basis is kept.
    hurried = monitor.deadline - time.monotonic() < needed
    if first.steps < FEWEST_STEPS or len(subproblems) > _MOST_YEARS or hurried:
        return 0
    _, earliest, latest = block_layout(first)
    if problem.limits[0][:, count + 1 : -1].any() or (latest - earliest > 1).any():
        return _MOST_TRIALS if sharing <= _MOST_SHARING else 0
    long = first.steps >= _LONG_BLOCK * (first.blocks.max() + 1)
    cold = sharing == 1 and len(pools[0].cuts) < _FEW_CUTS
    return _MOST_TRIALS // 3 if long and cold and gap >= _LOOSE_GAP else 0


class InteriorTrials:
    """Runs a search's interior-point trials, and adds their cuts and runs to the pools."""

    def __init__(
        self,
        problem: SizingProblem,
        subproblems: Sequence[Subproblem],
        pools: Sequence[CutPool],
        trials: int,
        workers: int,
    ) -> None:
        self._problem, self._subproblems, self._pools = problem, subproblems, pools
        self.trials_left = trials
        self._at_once = min(workers, _MOST_AT_ONCE) if len(pools) == 1 else 1
        self._tried: dict[Held, Optimum | None] = {}

    def step(self, cutoff: float, tolerance: float, monitor: Monitor) -> bool:
        """Run the next trials, and return False if there are none or they all fail.

        The search is for a design below ``cutoff``, and its absolute gap is ``tolerance``.
        """
        chosen = self._choose(cutoff, tolerance) if self.trials_left else []
        jobs = [partial(self._run, held) for held in chosen]
        found = side_by_side(jobs, monitor, self._at_once) if jobs else []
        self.trials_left = max(self.trials_left - sum(map(bool, chosen)), 0) * any(found)
        for held, optimum in zip(chosen, found, strict=True):
            self._tried[held] = optimum
            for year, pool in enumerate(self._pools):
                if optimum is not None:
                    pool.add(optimum.cuts[year])
                if optimum is not None and optimum.runs is not None:
                    pool.learn(optimum.runs[year])
        return any(found)

    def _choose(self, cutoff: float, tolerance: float) -> list[Held]:
        """The relaxation first, then designs while the best is poor, and then branches."""
        if (relaxed := self._tried.get(frozenset())) is None:
            return [frozenset()]
        near, count = Neighbourhood(self._problem, self._pools, relaxed, cutoff), self._at_once
        poor = cutoff - relaxed.value > _POOR * tolerance and len(self._tried) <= _MOST_GUESSES
        first_round = len(self._tried) == 1
        chosen = [] if poor or first_round else [*islice(near.branches(self._tried), count)]
        if len(chosen) < count:
            chosen += near.nearest(count - len(chosen), [*self._tried, *chosen])
        return chosen

    def _run(self, held: Held, monitor: Monitor) -> Optimum | None:
        sizes = sizes_of(self._problem, held)
        return solve_relaxation(self._problem, self._subproblems, monitor, sizes)
