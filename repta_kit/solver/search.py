"""The fast method: run trial designs, and cut the master, until the two bounds meet."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from repta_kit.errors import StoppedError
from repta_kit.model import Array
from repta_kit.progress import Watch
from repta_kit.solver.blending import Blender
from repta_kit.solver.branch_and_bound import Tree
from repta_kit.solver.dispatch import Run
from repta_kit.solver.fractional import Relaxed
from repta_kit.solver.lanes import Lanes, Request, open_lanes
from repta_kit.solver.master import Master
from repta_kit.solver.memory import Year
from repta_kit.solver.pricing import Pricing
from repta_kit.solver.problem import Problem
from repta_kit.solver.steering import Steering, next_stride
from repta_kit.solver.trials import Priced, Trials

SMALLEST_GAP = 2e-6
"""Below this, the LP's own tolerances decide."""

_MOST_ROUNDS = 400
_PATIENCE = 25
_CAUTIOUS_ROUNDS = 15


@dataclass
class Outcome:
    """Where a search stands. An infinite ``bound`` proves that no design can run."""

    best: Priced | None = None
    runs: Sequence[Run] = ()
    """The best design's hours, in each year."""
    bound: float = -math.inf
    rounds: int = 0

    def gap(self, problem: Problem) -> float:
        if self.best is None:
            return math.inf
        return max(self.best.value - self.bound, 0) / self.best.scale(problem)


def search(
    problem: Problem,
    years: Sequence[Year],
    first: Callable[[], list[Array]],
    watch: Watch,
    *,
    gap: float,
    workers: int,
    report: Callable[[Outcome], object] = lambda outcome: None,
) -> Outcome:
    """Close the gap, or get as far as the watch allows.

    ``first`` gives designs to start from, and is asked only if the years have no trials.
    ``report`` is told of each round, and ends the search by returning True.
    """
    with open_lanes(years, workers) as lanes:
        state = _Search(problem, lanes, max(gap, SMALLEST_GAP))
        try:
            with suppress(StoppedError):
                state.run(first, watch, report)
            # Out of time, the best design may still lack its hours: that is one more LP.
            with suppress(StoppedError):
                state.confirm(Watch(None, watch.cancel))
            if watch.over and state.outcome.best is not None:
                state.solve_master(state.outcome.best, state.outcome.best, Watch(), most_nodes=50)
        finally:
            state.keep()
    return state.outcome


class _Search:
    def __init__(self, problem: Problem, lanes: Lanes, gap: float) -> None:
        self.problem, self.lanes, self.gap = problem, lanes, gap
        self.pricing = Pricing(problem, lanes.years, gap)
        self.blender = Blender(problem)
        self.outcome = Outcome(bound=0.0 if problem.price is None else -math.inf)
        self.master: Master | None = None
        self.confirmed: set[bytes] = set()
        self.stride = 1.0
        self.stalled = False
        self.narrowest, self.narrowed_in = math.inf, 0

    def run(
        self, first: Callable[[], list[Array]], watch: Watch, report: Callable[[Outcome], object]
    ) -> None:
        problem, outcome, pricing = self.problem, self.outcome, self.pricing
        if not len(self._trials()):
            designs = first()[: self.lanes.count]
            self._try([(problem.whole(sizes), pricing.trying(None)) for sizes in designs], watch)
        while outcome.rounds < _MOST_ROUNDS:
            outcome.rounds += 1
            trials = self._trials()
            centre, leader = trials.centre(pricing.penalty, pricing.marginal), self._leader(trials)
            top = math.inf if leader is None else leader.value
            master, tree = self.solve_master(centre, leader, watch)
            if report(Outcome(leader, (), min(outcome.bound, top), outcome.rounds)) is True:
                return
            if tree.best is not None:
                pricing.revalue(centre, tree.best.value, top, master.marginal_cost)
                if not self._step(master, tree.best, centre, leader, watch):
                    return
            elif tree.finished and self.confirm(watch) and outcome.gap(problem) > self.gap:
                pricing.hold_if_at_limit(leader or centre)
            else:
                return

    def solve_master(
        self, centre: Priced, leader: Priced | None, watch: Watch, most_nodes: int = 3000
    ) -> tuple[Master, Tree]:
        """Raise the bound. The tree has a best point only if one could beat the leader."""
        top = math.inf if leader is None else leader.value
        scale = (leader or centre).scale(self.problem)
        tolerance = self.gap * scale
        still_open = min(top - self.outcome.bound, centre.value - self.outcome.bound, scale)
        cuts = [year.cuts for year in self.lanes.years]
        master = self.master = Master(self.problem, cuts, centre.variables)
        closeness = 0.05 * max(still_open, tolerance)
        tree = master.solve(watch, closeness, top - 0.99 * tolerance, most_nodes)
        self.outcome.bound = max(self.outcome.bound, tree.bound)
        return master, tree

    def confirm(self, watch: Watch) -> bool:
        """Run the most promising design just as asked. False if none could beat the best."""
        leader = self._leader(self._trials())
        if leader is None or leader is self.outcome.best:
            return False
        self._try([(leader.sizes, self.pricing.confirming(leader.output))], watch)
        self.confirmed.add(leader.sizes.tobytes())
        return True

    def keep(self) -> None:
        for index, year in enumerate(self.lanes.years):
            year.keep(self.master.used_cuts(index) if self.master else year.cuts[:0])

    def _step(
        self, master: Master, optimum: Relaxed, centre: Priced, leader: Priced | None, watch: Watch
    ) -> bool:
        """Run the next trials. False if the search can get no further."""
        pricing, top = self.pricing, math.inf if leader is None else leader.value
        tolerance = self.gap * (leader or centre).scale(self.problem)
        # The master's own optimum is either cut off or proves itself, so it ends any stall.
        points = [optimum.x]
        if not self.stalled:
            steering = Steering(master, centre, optimum, top, tolerance, self.stride)
            points = steering.points(self.lanes.count)
            if self.outcome.rounds <= _CAUTIOUS_ROUNDS:
                points = [steering.part_way(point) for point in points]
        results = self._try([(p[:6], pricing.trying(p[master.output])) for p in points], watch)

        trials = self._trials()
        hoped = centre.value - min(map(master.value, points))
        gained = centre.value - trials.centre(pricing.penalty, pricing.marginal).value
        self.stride = next_stride(self.stride, hoped, gained)
        leader = self._leader(trials)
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
            return pricing.escalate(results[0]) or not stuck
        return True

    def _try(self, requests: list[Request], watch: Watch) -> list[list[Run]]:
        outcome = self.outcome
        lengths = np.maximum(requests[0][0], self.problem.typical) * [1, 1, 1, 3, 10, 10]
        results = self.lanes.run(requests, lengths, watch)
        blend = self.blender.offer(results)
        if blend is not None:
            for year, run in zip(self.lanes.years, blend, strict=True):
                year.learn(run)
        for runs in [*results, *filter(None, [blend])]:
            found = Trials(self.problem, [run.trial[None, :] for run in runs]).proven()
            if found is not None and (outcome.best is None or found.value < outcome.best.value):
                outcome.best, outcome.runs = found, runs
        return results

    def _trials(self) -> Trials:
        return Trials(self.problem, [year.trials for year in self.lanes.years])

    def _leader(self, trials: Trials) -> Priced | None:
        """The best design with hours in hand, or a better one that has yet to be confirmed."""
        best, hope = self.outcome.best, trials.promising(self.confirmed)
        if hope is None or (best and hope.value >= best.value - 1e-9 * best.scale(self.problem)):
            return best
        return hope
