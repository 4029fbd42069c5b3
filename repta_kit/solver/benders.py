"""The main loop of the Benders decomposition, which closes the gap between two bounds.

Each round solves the master problem for a lower bound, picks trial designs by a level step, and
solves their dispatch LPs for new cuts. The search follows three designs:

    incumbent   The best feasible design whose dispatch is in memory. It is the upper bound.
    candidate   The incumbent, or a better design that has still to be confirmed by a run,
                because only its totals were stored or its output has to be adjusted.
    centre      The best design when infeasibility is priced in. Level steps start from it.
"""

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
from repta_kit.solver.interior_trials import InteriorTrials
from repta_kit.solver.level import LevelStep, next_reach
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array
from repta_kit.solver.pricing import Pricing
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import Incumbent, Trials

SMALLEST_GAP = 2e-6
"""The smallest relative gap that is sought. Below it, the LPs' own tolerances decide."""

_MOST_ROUNDS = 400
"""The search gives up after this many rounds."""
_PATIENCE = 25
"""If the gap does not shrink by 30% in this many rounds, the trials are made stricter."""
_MOST_SPLICED_ROUNDS = 6
"""The most rounds in a row that may add only spliced cuts, and solve no dispatch LP."""

Start = tuple[Sequence[Array], float | None]
"""The designs to try first, and a guess at the optimal value if there is one."""


class RunsTrials(Protocol):
    """What the search needs of the second stage. `TrialRunner` and `CvarRunner` provide it."""

    pools: Sequence[CutPool]
    """Each year's pool, to which `run` adds its runs and their cuts."""
    count: int
    """How many designs can be run at once."""

    def run(
        self, designs: Sequence[Sequence[Trial]], lengths: Array, monitor: Monitor
    ) -> list[list[Run]]:
        """Solve the trials, and return their runs. Both are indexed by [design][year]."""

    def splice(self, sizes: Array, totals: Array) -> list[list[Array]]:
        """Each year's cuts at this point of the master that can be had without an LP."""


@dataclass
class SearchResult:
    """The incumbent and the lower bound of a search, during it or at its end."""

    best: Incumbent | None = None
    """The best feasible design found, whose value is the upper bound."""
    runs: Sequence[Run] = ()
    """The best design's dispatch in each year."""
    bound: float = -math.inf
    """The proven lower bound on the objective. Infinity proves that no design is feasible."""
    rounds: int = 0
    """The number of Benders rounds, or of branch-and-bound nodes for the direct method."""

    def gap(self, problem: SizingProblem) -> float:
        """The distance between the two bounds, as a share of `SizingProblem.scale`."""
        if self.best is None:
            return math.inf
        return max(self.best.value - self.bound, 0) / self.best.scale(problem)


def search(
    problem: SizingProblem,
    runner: RunsTrials,
    start: Callable[[], Start],
    monitor: Monitor,
    gap: float,
    report: Callable[[SearchResult], object] = lambda result: None,
    interior: InteriorTrials | None = None,
) -> SearchResult:
    """Find a design within ``gap`` of the optimum, unless it is stopped or stalls first.

    ``start`` is called only if the pools hold no design yet. ``report`` is called in each round
    with the candidate incumbent and the bound, and ends the search by returning True. However the
    search ends, the pools are stored, with the last master's cuts marked as recently used. Any
    ``interior`` trials are run first, for as long as they last.
    """
    state = _Search(problem, runner, max(gap, SMALLEST_GAP), interior)
    try:
        with suppress(StoppedError):
            state.run(start, monitor, report)
        # If there is no incumbent yet, a stored design is confirmed even after the deadline.
        with suppress(StoppedError):
            state.confirm(monitor if state.result.best else Monitor(None, monitor.cancel))
        if monitor.over and (best := state.result.best) is not None:
            state.solve_master(best, best, Monitor(), most_nodes=50)
    finally:
        used = (
            state.master.used_cuts() if state.master else [pool.cuts[:0] for pool in runner.pools]
        )
        for pool, cuts in zip(runner.pools, used, strict=True):
            pool.keep(cuts)
    return state.result


class _Search:
    """The state of one search."""

    def __init__(
        self,
        problem: SizingProblem,
        runner: RunsTrials,
        gap: float,
        interior: InteriorTrials | None,
    ) -> None:
        self.interior = interior
        self.problem, self.runner, self.pools, self.gap = problem, runner, runner.pools, gap
        self.monotone = np.logical_and.reduce([pool.monotone for pool in runner.pools])
        self.pricing = Pricing(problem, [pool.ranges for pool in runner.pools], gap)
        self.result = SearchResult()
        self.master: Master | None = None
        self.confirmed: set[bytes] = set()
        """The designs that `confirm` has run, which are not offered as candidates again."""
        self.reach = 1.0
        """How far a level step may go. `next_reach` adapts it like a trust region."""
        self.stalled = False
        """Whether the last round neither improved a design nor cut off any of its trial points."""
        self.spliced_rounds = 0
        # The gap when it had last shrunk by 30%, and the round from which patience is counted.
        self.narrowest, self.narrowed_in = math.inf, 0

    def run(
        self, start: Callable[[], Start], monitor: Monitor, report: Callable[[SearchResult], object]
    ) -> None:
        """Do rounds until the gap is closed, ``report`` ends them, or no progress can be made."""
        problem, result, pricing = self.problem, self.result, self.pricing
        if not len(Trials(problem, self.pools)) and self.interior:
            self.interior.step(math.inf, 0, monitor)
        if len(Trials(problem, self.pools)):
            self._update_incumbent()
        else:
            designs, value = start()
            pricing.output_price = value if value and problem.ratio else pricing.output_price
            chosen = [problem.rounded(sizes) for sizes in designs[: self.runner.count]]
            self._run_trials([pricing.trying(sizes, None) for sizes in chosen], monitor)
        while result.rounds < _MOST_ROUNDS:
            result.rounds += 1
            centre, candidate = self._centre_and_candidate()
            upper = math.inf if candidate is None else candidate.value
            master, tree = self.solve_master(centre, candidate, monitor)
            if report(SearchResult(candidate, (), min(result.bound, upper), result.rounds)) is True:
                return
            if tree.best is not None:
                if self._interior_step(master, tree.best, centre, candidate, monitor):
                    continue
                pricing.update_price(centre, tree.best.value, upper, master.marginal_cost)
                if not self._step(master, tree.best, centre, candidate, monitor):
                    return
            elif tree.finished and self.confirm(monitor) and result.gap(problem) > self.gap:
                # Nothing could beat the candidate, but its own run fell short of its promise.
                pricing.hold_if_at_limit(candidate or centre)
            else:
                return

    def solve_master(
        self,
        centre: Incumbent,
        candidate: Incumbent | None,
        monitor: Monitor,
        most_nodes: int = 3000,
    ) -> tuple[Master, Tree]:
        """Solve the master problem with the present cuts, and raise the lower bound.

        The tree has a best point only if some design could beat the candidate by about the gap or
        more. The master is solved to 5% of the gap that is still open, since more is wasted.
        """
        upper = math.inf if candidate is None else candidate.value
        scale = (candidate or centre).scale(self.problem)
        tolerance = self.gap * scale
        open_gap = min(upper - self.result.bound, centre.value - self.result.bound, scale)
        master = self.master = Master(self.problem, self.pools, centre.variables)
        master_gap = 0.05 * max(open_gap, tolerance)
        tree = master.solve(monitor, master_gap, upper - 0.99 * tolerance, most_nodes)
        self.result.bound = max(self.result.bound, tree.bound)
        return master, tree

    def confirm(self, monitor: Monitor) -> bool:
        """Run the candidate under the problem's exact limits, so that it can be the incumbent.

        Returns False if there was no need, because no stored design promises to beat the incumbent
        or the gap is closed already.
        """
        best, candidate = self.result.best, self._candidate(Trials(self.problem, self.pools))
        if (
            candidate is None
            or candidate is best
            or (best and self.result.gap(self.problem) <= self.gap)
        ):
            return False
        self.pricing.update_price(
            candidate, candidate.value, candidate.value, self.pricing.output_price
        )
        if turned_down := self.pricing.turning_down(candidate):
            self._run_trials([turned_down], monitor)
            if not self._beats(candidate):
                return True
        self._run_trials([self.pricing.confirming(candidate)], monitor)
        self.confirmed.add(candidate.sizes.tobytes())
        return True

    def _interior_step(
        self,
        master: Master,
        optimum: Relaxed,
        centre: Incumbent,
        candidate: Incumbent | None,
        monitor: Monitor,
    ) -> bool:
        """Run the next interior-point trials, or splice in their place. False if none is left."""
        if self.interior is None or not self.interior.trials_left:
            return False
        upper = math.inf if candidate is None else candidate.value
        if self._cut_off_by_splicing(master, [optimum.x], centre, upper):
            self.result.rounds -= 1
            return True
        tolerance = self.gap * (candidate or centre).scale(self.problem)
        try:
            return self.interior.step(upper - 0.99 * tolerance, tolerance, monitor)
        finally:
            self._update_incumbent()

    def _step(
        self,
        master: Master,
        optimum: Relaxed,
        centre: Incumbent,
        candidate: Incumbent | None,
        monitor: Monitor,
    ) -> bool:
        """Choose and run the next trial designs. Returns False if the search can get no further.

        After two stalled rounds in a row, or many in which the gap hardly shrank, `Pricing` is
        asked to make the trials stricter.
        """
        pricing, upper = self.pricing, math.inf if candidate is None else candidate.value
        tolerance = self.gap * (candidate or centre).scale(self.problem)
        # A run at the master's optimum either cuts it off or closes the gap, so it ends a stall.
        points = [optimum.x]
        if not self.stalled:
            terms = upper, tolerance, self.reach, self.monotone, pricing.level_price
            points = LevelStep(master, centre, optimum, *terms).points(self.runner.count)
        if self._cut_off_by_splicing(master, [*points, optimum.x], centre, upper):
            self.result.rounds -= 1
            return True
        runs_by_point = self._run_trials(
            [pricing.trying(*master.split(point)) for point in points], monitor
        )

        after, candidate = self._centre_and_candidate()
        predicted = centre.value - min(float(self.problem.value(*master.split(p))) for p in points)
        gained = centre.value - after.value
        self.reach = next_reach(self.reach, predicted, gained)
        improved = max(gained, upper - candidate.value if candidate else 0) > 0.05 * tolerance
        cut_off = any(
            master.is_cut_off(point, [run.cuts for run in runs], 0.1 * self.gap)
            for point, runs in zip(points, runs_by_point, strict=True)
        )
        was_stalled, self.stalled = self.stalled, not improved and not cut_off
        rounds, open_gap = self.result.rounds, upper - self.result.bound
        if open_gap < 0.7 * self.narrowest:
            self.narrowest, self.narrowed_in = open_gap, rounds
        stuck = was_stalled and self.stalled
        if stuck or rounds >= self.narrowed_in + _PATIENCE:
            self.narrowed_in = rounds
            return pricing.escalate(runs_by_point[0], pricing.breaks(runs_by_point[0])) or not stuck
        return True

    def _cut_off_by_splicing(
        self, master: Master, points: list[Array], centre: Incumbent, upper: float
    ) -> bool:
        """Add the spliced cuts that cut off these points, and say whether to skip the LPs.

        They are skipped if the first point is cut off by a fair share of its predicted gain, since
        the master will then propose a better one.
        """
        value, cut_off = float(self.problem.value(*master.split(points[0]))), False
        predicted = (centre.value if centre.value > value else upper) - value
        predicted /= centre.scale(self.problem)
        for point in points if self.spliced_rounds < _MOST_SPLICED_ROUNDS else []:
            cuts = self.runner.splice(*master.split(point))
            if point is points[0]:
                cut_off = master.is_cut_off(point, cuts, 0.12 * max(min(predicted, 0.1), self.gap))
            if master.is_cut_off(point, cuts, 0.02 * self.gap):
                for pool, found in zip(self.pools, cuts, strict=True):
                    pool.add(found)
        self.spliced_rounds = (self.spliced_rounds + 1) * cut_off
        return cut_off

    def _run_trials(self, designs: list[list[Trial]], monitor: Monitor) -> list[list[Run]]:
        """Run the designs, and update the incumbent from those that finish, even if stopped."""
        lengths = self.problem.lengths(designs[0][0].sizes, 0 * self.problem.running)
        try:
            return self.runner.run(designs, lengths, monitor)
        finally:
            self._update_incumbent()

    def _update_incumbent(self) -> None:
        """Take the best feasible run in memory, and then any better convex combination of runs."""
        problem, result = self.problem, self.result
        runs_by_year = [pool.runs for pool in self.pools]
        if not all(runs_by_year):
            return
        points = [np.array([run.point for run in runs.values()]) for runs in runs_by_year]
        found = Trials(problem, self.pools, points).proven()
        if found and found.points is not None and self._beats(found):
            result.best = found
            result.runs = [
                runs[p.tobytes()] for runs, p in zip(runs_by_year, found.points, strict=True)
            ]
        best = result.best
        least_gain = 0.02 * self.gap * best.scale(problem) if best else 1e-6
        cutoff = best.value - least_gain if best else math.inf
        if combination := best_combination(problem, points, self.monotone, cutoff, 5 * least_gain):
            sizes = combination[0].sizes
            runs = [
                combined([*r.values()], w, sizes)
                for r, w in zip(runs_by_year, combination[1], strict=True)
            ]
            found = Trials(problem, self.pools, [run.point[None] for run in runs]).proven()
            if found and self._beats(found):
                result.best, result.runs = found, runs
                for pool, run in zip(self.pools, runs, strict=True):
                    pool.learn(run)

    def _beats(self, design: Incumbent) -> bool:
        """Whether the design is better than the incumbent by more than rounding error."""
        best = self.result.best
        return best is None or design.value < best.value - 1e-9 * best.scale(self.problem)

    def _centre_and_candidate(self) -> tuple[Incumbent, Incumbent | None]:
        """The centre for the next level step, and the candidate incumbent if there is one."""
        trials = Trials(self.problem, self.pools)
        return trials.centre(self.pricing.penalty, self.pricing.marginal), self._candidate(trials)

    def _candidate(self, trials: Trials) -> Incumbent | None:
        """The incumbent, or a stored design that promises to beat it and is not yet confirmed."""
        promising = trials.promising(self.confirmed)
        return promising if promising is not None and self._beats(promising) else self.result.best
