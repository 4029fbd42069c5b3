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
from repta_kit.solver.dispatch import Run, Terms
from repta_kit.solver.lanes import Lanes, open_lanes
from repta_kit.solver.master import Master
from repta_kit.solver.memory import Year
from repta_kit.solver.problem import Problem
from repta_kit.solver.steering import Steering, T
from repta_kit.solver.trials import Priced, Trials

SMALLEST_GAP = 2e-6
"""Below this, the LP's own tolerances decide."""

_MOST_ROUNDS = 400
_PATIENCE = 25
_MOST_PENALTY = 1e7


@dataclass
class Outcome:
    """Where a search stands. An infinite ``bound`` proves that no design can run."""

    best: Priced | None = None
    runs: Sequence[Run] = ()
    """The best design's hours, or with no such design, the last that were run."""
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
            if not watch.cancelled:
                # Out of time, the best design may still lack its hours: that is one more LP.
                with suppress(StoppedError):
                    state.confirm(Watch(None, watch.cancel))
        finally:
            state.keep()
    return state.outcome


class _Search:
    def __init__(self, problem: Problem, lanes: Lanes, gap: float) -> None:
        self.problem, self.lanes, self.gap = problem, lanes, gap
        self.outcome = Outcome(bound=0.0 if problem.price is None else -math.inf)
        self.master: Master | None = None
        self.confirmed: set[bytes] = set()
        self.reach = T["reach"]
        # Output runs free at first, which tells more of the design. It is held at its limit or
        # its given value once that is all that keeps the gap open.
        self.held = False
        self.worth = problem.price or float(problem.value(2 * problem.typical, 0, 1.0)) or 1.0
        self.escalation = 1.0

    def run(
        self, first: Callable[[], list[Array]], watch: Watch, report: Callable[[Outcome], object]
    ) -> None:
        problem, outcome = self.problem, self.outcome
        if not len(self._trials()):
            self._try(
                [(problem.whole(sizes), None) for sizes in first()[: self.lanes.count]], watch
            )
        stalled, narrowest, since = False, math.inf, 0
        while outcome.rounds < _MOST_ROUNDS:
            outcome.rounds += 1
            trials = self._trials()
            centre = trials.centre(self._penalty())
            leader = self._leader(trials)
            top = math.inf if leader is None else leader.value
            scale = (leader or centre).scale(problem)
            tolerance = self.gap * scale
            master = self.master = Master(
                problem, [year.cuts for year in self.lanes.years], centre.variables
            )
            slack = min(top, centre.value + tolerance) - outcome.bound
            tree = master.solve(
                watch, max(0.05 * min(slack, scale), 0.05 * tolerance), top - 0.99 * tolerance
            )
            outcome.bound = max(outcome.bound, tree.bound)
            if report(Outcome(leader, (), min(outcome.bound, top), outcome.rounds)) is True:
                return
            if tree.best is None:
                if not tree.finished or not self.confirm(watch):
                    return
                if outcome.gap(problem) <= self.gap:
                    return
                self.held = self.held or self._at_limit(leader or centre)
                continue
            self._reprice(centre, tree.best.x, master)
            points = [tree.best.x]
            if not stalled:
                steering = Steering(master, centre, self.reach)
                points = steering.points(
                    points[0], tree.best.value, top, tolerance, self.lanes.count
                )
            results = self._try([(p[:6], p[master.output]) for p in points], watch)

            after = self._trials()
            gain = centre.value - after.centre(self._penalty()).value
            hoped = centre.value - min(self._value(master, point) for point in points)
            self.reach *= (
                T["up"] if gain > 0.5 * hoped > 0 else 1 if gain > 0.1 * hoped else T["down"]
            )
            self.reach = min(max(self.reach, T["reach"]), 1e4)
            leader = self._leader(after)
            improved = leader is not None and leader.value < top - 0.05 * tolerance
            since = 0 if top - outcome.bound < 0.7 * narrowest else since + 1
            narrowest = min(narrowest, top - outcome.bound) if since == 0 else narrowest
            was_stalled = stalled
            stalled = not improved and not any(
                self._cuts_off(master, point, runs)
                for point, runs in zip(points, results, strict=True)
            )
            if stalled or since >= _PATIENCE:
                since = 0
                if not self._escalate(master, points[0], results[0]) and was_stalled and stalled:
                    return

    def confirm(self, watch: Watch) -> bool:
        """Run the most promising design just as asked, if it could beat the best. Say if it did run."""
        leader = self._leader(self._trials())
        if leader is None or leader is self.outcome.best:
            return False
        terms = self._terms(
            leader.output, held=True, penalty=min(100 * self._penalty(), _MOST_PENALTY)
        )
        (runs,) = self.lanes.run([(leader.sizes, terms)], self._lengths(leader.sizes), watch)
        self.confirmed.add(leader.sizes.tobytes())
        self._consider(runs)
        return True

    def keep(self) -> None:
        for index, year in enumerate(self.lanes.years):
            year.keep(self.master.used_cuts(index) if self.master else year.cuts[:0])

    def _trials(self) -> Trials:
        return Trials(self.problem, [year.trials for year in self.lanes.years])

    def _leader(self, trials: Trials) -> Priced | None:
        """The best design with hours in hand, or a better one that has yet to be confirmed."""
        best, hope = self.outcome.best, trials.promising(self.confirmed)
        if hope is None or (best and hope.value >= best.value - 1e-9 * best.scale(self.problem)):
            return best
        return hope

    def _try(self, designs: list[tuple[Array, Array | None]], watch: Watch) -> list[list[Run]]:
        requests = [
            (sizes, self._terms(output, self.held, self._penalty())) for sizes, output in designs
        ]
        results = self.lanes.run(requests, self._lengths(designs[0][0]), watch)
        for runs in results:
            self._consider(runs)
        return results

    def _consider(self, runs: list[Run]) -> None:
        outcome = self.outcome
        found = Trials(self.problem, [run.trial[None, :] for run in runs]).proven()
        if found is not None and (outcome.best is None or found.value < outcome.best.value):
            outcome.best, outcome.runs = found, runs
        elif outcome.best is None:
            outcome.runs = runs

    def _terms(self, output: Array | None, held: bool, penalty: float) -> list[Terms]:
        problem, count = self.problem, len(self.lanes.years)
        wear, sign = problem.wear / abs(self.worth), math.copysign(1, self.worth)
        if not held or output is None:
            return [Terms(wear, penalty, sign)] * count
        if problem.output is None:
            return [Terms(wear, penalty, sign, most_output=problem.most_output)] * count
        output = output + (problem.output - output.mean())
        return [Terms(wear, penalty, sign, each, each) for each in output.tolist()]

    def _penalty(self) -> float:
        """Dearer than a fuel cell or battery that is built for a single hour of the year."""
        year = self.lanes.years[0]
        prices = self.problem.prices
        peak = max(prices[4], prices[5] * year.plant.battery.duration_hours)
        penalty = max(T["pen"] * peak * len(year.wind) / abs(self.worth), 20)
        return min(2 ** math.ceil(math.log2(penalty)) * self.escalation, _MOST_PENALTY)

    def _lengths(self, sizes: Array) -> Array:
        return np.maximum(sizes, self.problem.typical) * [1, 1, 1, 3, 10, 10]

    def _at_limit(self, design: Priced) -> bool:
        problem = self.problem
        return problem.output is not None or design.output.max() >= problem.most_output - 1e-7

    def _reprice(self, centre: Priced, optimum: Array, master: Master) -> None:
        """Value output at what it costs, so that the battery is worn just as far as pays."""
        worth = self.problem.price or centre.scale(self.problem)
        if self._at_limit(centre) and worth > 0:
            worth = min(max(master.marginal_cost, 0.4 * worth), 5 * worth)
        if abs(worth / self.worth - 1) > 100 * self.gap:
            self.worth = worth

    def _value(self, master: Master, point: Array) -> float:
        discharged, output = point[master.discharged].mean(), point[master.output].mean()
        return float(self.problem.value(point[:6], discharged, output))

    def _cuts_off(self, master: Master, point: Array, runs: list[Run]) -> bool:
        """Whether these runs showed the point to be out of reach."""
        for year, run in enumerate(runs):
            rows = master.spread(np.array(run.cuts), np.full(len(run.cuts), year))
            excess = rows @ np.append(point, 1.0)
            if (excess > 1e-9 + 0.1 * self.gap * np.abs(np.array(run.cuts)[:, 7])).any():
                return True
        return False

    def _escalate(self, master: Master, point: Array, runs: list[Run]) -> bool:
        """Remove whatever let a round teach nothing. False if nothing is left to try."""
        if any(run.slack > 0 for run in runs) and self._penalty() < _MOST_PENALTY:
            self.escalation *= 8
        elif not self.held:
            self.held = True
        else:
            return False
        return True
