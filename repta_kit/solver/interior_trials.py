"""Trials by the interior point, for problems whose hours are tied together.

The first is the relaxation, whose one cut lifts the master to the relaxation's value. Each later
one holds the integer sizes at a nearby choice and leaves the others free. It gives that choice's
best design, and a cut that rules the choice out. When these stop paying, the simplex takes over.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from repta_kit.monitor import Monitor, side_by_side
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array, Indices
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
_MOST_ROUNDS = 6
_MOST_SHARING = 4
_FEW_CUTS = 10
_MOST_AT_ONCE = 2
_MOST_CHOICES = 40
"""Only so many of the nearest choices of integers are considered."""
_CURVATURE = 0.3
"""A choice of integers is expected to cost this times its squared distance from the relaxation."""


def interior_rounds(
    problem: SizingProblem,
    subproblems: Sequence[Subproblem],
    pools: Sequence[CutPool],
    monitor: Monitor,
    sharing: int = 1,
) -> int:
    """How many rounds with the integers held are worth trying. With none, the simplex does it all.

    A limit on a yearly total, or a column that reaches across the year, makes each pivot up to ten
    times slower. Long blocks slow it less, so there the interior point only starts a cold search.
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
        return _MOST_ROUNDS if sharing <= _MOST_SHARING else 0
    long = first.steps >= _LONG_BLOCK * (first.blocks.max() + 1)
    return 1 if long and sharing == 1 and len(pools[0].cuts) < _FEW_CUTS else 0


class InteriorTrials:
    """Runs a search's interior-point trials, and adds their cuts and runs to the pools."""

    def __init__(
        self,
        problem: SizingProblem,
        subproblems: Sequence[Subproblem],
        pools: Sequence[CutPool],
        rounds: int,
        workers: int,
    ) -> None:
        self._problem, self._subproblems, self._pools = problem, subproblems, pools
        self._rounds_left = rounds
        self._at_once = min(workers, _MOST_AT_ONCE) if len(pools) == 1 else 1
        self._relaxed: Optimum | None = None
        self._tried: set[bytes] = set()

    def step(self, cutoff: float, monitor: Monitor) -> bool:
        """Run the next trials, for a design below ``cutoff``. False if there are none to run."""
        if not self._rounds_left:
            return False
        if self._relaxed is None:
            self._relaxed = self._run(None, monitor)
            self._learn(self._relaxed)
            self._rounds_left *= self._relaxed is not None
            return self._relaxed is not None
        self._rounds_left -= 1
        jobs = [partial(self._run, held) for held in self._choices(self._relaxed, cutoff)]
        found = side_by_side(jobs, monitor, self._at_once) if jobs else []
        for optimum in found:
            self._learn(optimum)
        if not any(optimum and optimum.runs for optimum in found):
            self._rounds_left = 0
        return any(found)

    def _run(self, held: dict[int, float] | None, monitor: Monitor) -> Optimum | None:
        return solve_relaxation(self._problem, self._subproblems, monitor, held)

    def _learn(self, optimum: Optimum | None) -> None:
        for year, pool in enumerate(self._pools if optimum else ()):
            assert optimum is not None
            pool.add(optimum.cuts[year])
            if optimum.runs is not None:
                pool.learn(optimum.runs[year])

    def _choices(self, relaxed: Optimum, cutoff: float) -> list[dict[int, float]]:
        """The untried integer sizes near the relaxation's that are expected to cost least.

        Any that the cuts put at or above the ``cutoff`` are left out.
        """
        problem, at = self._problem, np.flatnonzero(self._problem.steps > 0)
        lengths = problem.lengths(relaxed.sizes, relaxed.totals)[at]
        scale = float(
            problem.gross(relaxed.sizes, relaxed.totals) / problem.denominator(relaxed.totals)
        )
        moves = np.array([*itertools.product(range(-2, 3), repeat=len(at))])
        grid = problem.rounded(relaxed.sizes)[at] + moves * problem.steps[at]
        slip = 1e-6 * problem.steps[at]
        grid = grid[((grid > problem.lower[at] - slip) & (grid < problem.upper[at] + slip)).all(1)]
        squares = (((grid - relaxed.sizes[at]) / lengths) ** 2).sum(axis=1)
        scored: list[tuple[float, int]] = []
        for index in np.argsort(squares)[:_MOST_CHOICES].tolist():
            expected = relaxed.value + _CURVATURE * scale * squares[index]
            if len(scored) >= self._at_once and sorted(scored)[self._at_once - 1][0] <= expected:
                break
            if grid[index].tobytes() not in self._tried:
                bound = self._bound_with(at, grid[index], relaxed)
                scored += [(max(expected, bound), index)] * (bound < cutoff)
        chosen = [grid[index] for _, index in sorted(scored)[: self._at_once]]
        self._tried |= {sizes.tobytes() for sizes in chosen}
        return [dict(zip(at.tolist(), sizes.tolist(), strict=True)) for sizes in chosen]

    def _bound_with(self, at: Indices, sizes: Array, near: Optimum) -> float:
        """The master's value with these sizes held."""
        lower, upper = self._problem.lower.copy(), self._problem.upper.copy()
        lower[at] = upper[at] = sizes
        held = replace(self._problem, lower=lower, upper=upper, steps=0 * self._problem.steps)
        tree = Master(held, self._pools, np.append(near.sizes, near.totals)).solve(Monitor(), 0)
        return math.inf if tree.best is None else tree.best.value
