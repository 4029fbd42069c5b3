"""Benders decomposition: run trial designs, and cut the master, until the two bounds meet."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from repta_kit.errors import StoppedError
from repta_kit.monitor import Monitor
from repta_kit.solver.branch_and_bound import Tree
from repta_kit.solver.combination import best_combination, combined
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.dispatch import Run, Trial
from repta_kit.solver.fractional import Relaxed
from repta_kit.solver.level import LevelStep, next_reach
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array
from repta_kit.solver.pricing import Pricing
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import Incumbent, Trials

SMALLEST_GAP = 2e-6
"""Below this, the LP's own tolerances decide."""

_MOST_ROUNDS = 400
_PATIENCE = 25
_MOST_FREE_ROUNDS = 6

Start = tuple[Sequence[Array], float | None]
"""Designs to try first, and a guess at the optimum's value."""


class RunsTrials(Protocol):
    """What runs ``count`` designs at once, and has its ``pools`` learn from them."""

    pools: Sequence[CutPool]
    count: int

    def run(
        self, designs: Sequence[Sequence[Trial]], lengths: Array, monitor: Monitor
    ) -> list[list[Run]]: ...

    def splice(self, sizes: Array, totals: Array) -> list[list[Array]]: ...


@dataclass
class SearchResult:
    """Where a search stands. An infinite ``bound`` proves that no design can run."""

    best: Incumbent | None = None
    runs: Sequence[Run] = ()
    """The best design's hours, in each year."""
    bound: float = -math.inf
    rounds: int = 0

    def gap(self, problem: SizingProblem) -> float:
        if self.best is None:
            return math.inf
        return max(self.best.value - self.bound, 0) / self.best.scale(problem)


def search(
    problem: SizingProblem,
    runner: RunsTrials,
    start: Callable[[], Start],
    monitor: Monitor,
    gap: float,
    report: Callable[[SearchResult], object] = lambda outcome: None,
) -> SearchResult:
    """Close the gap, or get as far as the control allows.

    ``start`` is asked only if no design has been run. ``report`` is told of each round, and ends
    the search by returning True.
    """
    state = _Search(problem, runner, max(gap, SMALLEST_GAP))
    try:
        with suppress(StoppedError):
            state.run(start, monitor, report)
        # With no time left and no hours in hand, one more LP makes a stored design a plan.
        with suppress(StoppedError):
            state.confirm(monitor if state.outcome.best else Monitor(None, monitor.cancel))
        if monitor.over and (best := state.outcome.best) is not None:
            state.solve_master(best, best, Monitor(), most_nodes=50)
    finally:
        used = state.master.used_cuts() if state.master else [y.cuts[:0] for y in runner.pools]
        for year, cuts in zip(runner.pools, used, strict=True):
            year.keep(cuts)
    return state.outcome


class _Search:
    def __init__(self, problem: SizingProblem, runner: RunsTrials, gap: float) -> None:
        self.problem, self.runner, self.pools, self.gap = problem, runner, runner.pools, gap
        self.monotone = np.logical_and.reduce([year.monotone for year in runner.pools])
        self.pricing = Pricing(problem, [year.ranges for year in runner.pools], gap)
        self.outcome = SearchResult()
        self.master: Master | None = None
        self.confirmed: set[bytes] = set()
        self.reach = 1.0
        self.stalled = False
        self.free_rounds = 0
        self.narrowest, self.narrowed_in = math.inf, 0

    def run(
        self, start: Callable[[], Start], monitor: Monitor, report: Callable[[SearchResult], object]
    ) -> None:
        problem, outcome, pricing = self.problem, self.outcome, self.pricing
        if len(Trials(problem, self.pools)):
            self._improve()
        else:
            designs, value = start()
            pricing.worth = value if value and problem.ratio else pricing.worth
            chosen = [problem.rounded(sizes) for sizes in designs[: self.runner.count]]
            self._try([pricing.trying(sizes, None) for sizes in chosen], monitor)
        while outcome.rounds < _MOST_ROUNDS:
            outcome.rounds += 1
            centre, leader = self._centre_and_leader()
            top = math.inf if leader is None else leader.value
            master, tree = self.solve_master(centre, leader, monitor)
            if report(SearchResult(leader, (), min(outcome.bound, top), outcome.rounds)) is True:
                return
            if tree.best is not None:
                pricing.revalue(centre, tree.best.value, top, master.marginal_cost)
                if not self._step(master, tree.best, centre, leader, monitor):
                    return
            elif tree.finished and self.confirm(monitor) and outcome.gap(problem) > self.gap:
                pricing.hold_if_at_limit(leader or centre)
            else:
                return

    def solve_master(
        self, centre: Incumbent, leader: Incumbent | None, monitor: Monitor, most_nodes: int = 3000
    ) -> tuple[Master, Tree]:
        """Raise the bound. The tree has a best point only if one could beat the leader."""
        top = math.inf if leader is None else leader.value
        scale = (leader or centre).scale(self.problem)
        tolerance = self.gap * scale
        still_open = min(top - self.outcome.bound, centre.value - self.outcome.bound, scale)
        master = self.master = Master(self.problem, self.pools, centre.variables)
        closeness = 0.05 * max(still_open, tolerance)
        tree = master.solve(monitor, closeness, top - 0.99 * tolerance, most_nodes)
        self.outcome.bound = max(self.outcome.bound, tree.bound)
        return master, tree

    def confirm(self, monitor: Monitor) -> bool:
        """Run the most promising design just as asked. False if none could beat the best."""
        best, leader = self.outcome.best, self._leader(Trials(self.problem, self.pools))
        if (
            leader is None
            or leader is best
            or (best and self.outcome.gap(self.problem) <= self.gap)
        ):
            return False
        self.pricing.revalue(leader, leader.value, leader.value, self.pricing.worth)
        if turned_down := self.pricing.turning_down(leader):
            self._try([turned_down], monitor)
            if not self._beats(leader):
                return True
        self._try([self.pricing.confirming(leader)], monitor)
        self.confirmed.add(leader.sizes.tobytes())
        return True

    def _step(
        self,
        master: Master,
        optimum: Relaxed,
        centre: Incumbent,
        leader: Incumbent | None,
        monitor: Monitor,
    ) -> bool:
        """Run the next trials. False if the search can get no further."""
        pricing, top = self.pricing, math.inf if leader is None else leader.value
        tolerance = self.gap * (leader or centre).scale(self.problem)
        # The master's own optimum is either cut off or proves itself, so it ends any stall.
        points = [optimum.x]
        if not self.stalled:
            terms = top, tolerance, self.reach, self.monotone, pricing.traded_at
            points = LevelStep(master, centre, optimum, *terms).points(self.runner.count)
        if self._refuted_for_free(master, [*points, optimum.x], centre, top):
            self.outcome.rounds -= 1
            return True
        results = self._try([pricing.trying(*master.split(point)) for point in points], monitor)

        after, leader = self._centre_and_leader()
        hoped = centre.value - min(float(self.problem.value(*master.split(p))) for p in points)
        gained = centre.value - after.value
        self.reach = next_reach(self.reach, hoped, gained)
        improved = max(gained, top - leader.value if leader else 0) > 0.05 * tolerance
        refuted = any(
            master.is_cut_off(point, [run.cuts for run in runs], 0.1 * self.gap)
            for point, runs in zip(points, results, strict=True)
        )
        was_stalled, self.stalled = self.stalled, not improved and not refuted
        rounds, still_open = self.outcome.rounds, top - self.outcome.bound
        if still_open < 0.7 * self.narrowest:
            self.narrowest, self.narrowed_in = still_open, rounds
        stuck = was_stalled and self.stalled
        if stuck or rounds >= self.narrowed_in + _PATIENCE:
            self.narrowed_in = rounds
            return pricing.escalate(results[0], pricing.breaks(results[0])) or not stuck
        return True

    def _refuted_for_free(
        self, master: Master, points: list[Array], centre: Incumbent, top: float
    ) -> bool:
        """Add spliced cuts. True if they take enough of the first point's promise to defer it."""
        value, refuted = float(self.problem.value(*master.split(points[0]))), False
        hoped = (centre.value if centre.value > value else top) - value
        hoped /= centre.scale(self.problem)
        for point in points if self.free_rounds < _MOST_FREE_ROUNDS else []:
            cuts = self.runner.splice(*master.split(point))
            if point is points[0]:
                refuted = master.is_cut_off(point, cuts, 0.12 * max(min(hoped, 0.1), self.gap))
            if master.is_cut_off(point, cuts, 0.02 * self.gap):
                for year, found in zip(self.pools, cuts, strict=True):
                    year.add(found)
        self.free_rounds = (self.free_rounds + 1) * refuted
        return refuted

    def _try(self, designs: list[list[Trial]], monitor: Monitor) -> list[list[Run]]:
        lengths = self.problem.lengths(designs[0][0].sizes, 0 * self.problem.running)
        try:
            return self.runner.run(designs, lengths, monitor)
        finally:
            self._improve()

    def _improve(self) -> None:
        """Take the best run whose hours are in hand, and then any better blend of them."""
        problem, outcome = self.problem, self.outcome
        held = [year.runs for year in self.pools]
        if not all(held):
            return
        points = [np.array([run.point for run in runs.values()]) for runs in held]
        found = Trials(problem, self.pools, points).proven()
        if found and found.points is not None and self._beats(found):
            outcome.best = found
            outcome.runs = [runs[p.tobytes()] for runs, p in zip(held, found.points, strict=True)]
        best = outcome.best
        least_gain = 0.02 * self.gap * best.scale(problem) if best else 1e-6
        cutoff = best.value - least_gain if best else math.inf
        if blend := best_combination(problem, points, self.monotone, cutoff, 5 * least_gain):
            sizes = blend[0].sizes
            runs = [combined([*r.values()], w, sizes) for r, w in zip(held, blend[1], strict=True)]
            found = Trials(problem, self.pools, [run.point[None] for run in runs]).proven()
            if found and self._beats(found):
                outcome.best, outcome.runs = found, runs
                for year, run in zip(self.pools, runs, strict=True):
                    year.learn(run)

    def _beats(self, design: Incumbent) -> bool:
        best = self.outcome.best
        return best is None or design.value < best.value - 1e-9 * best.scale(self.problem)

    def _centre_and_leader(self) -> tuple[Incumbent, Incumbent | None]:
        trials = Trials(self.problem, self.pools)
        return trials.centre(self.pricing.penalty, self.pricing.marginal), self._leader(trials)

    def _leader(self, trials: Trials) -> Incumbent | None:
        """The best design with hours in hand, or a better one that has yet to be confirmed."""
        hope = trials.promising(self.confirmed)
        return hope if hope is not None and self._beats(hope) else self.outcome.best
