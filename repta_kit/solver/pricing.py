"""The prices at which trial designs run. Any prices give valid cuts; good ones give tight cuts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from repta_kit.solver.dispatch import Run, Trial
from repta_kit.solver.matrices import Array
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import SAME, Incumbent

_MOST_PENALTY = 1e7
# A dearer total changes no dispatch, and would drown a cut's other terms.
_MOST_PRICE = 1e4
_SMALL_STAKE = 0.05
_FURTHEST_AIM = 0.005
_FAR_ABOVE = 1.05


def dispatch_prices(problem: SizingProblem, first_price: float) -> tuple[Array, float]:
    """Each year's prices with this one for the first total, and the unit that they are in."""
    prices = problem.running.copy()
    prices[:, 0] = first_price
    unit = max(abs(first_price), -prices.min()) or prices.max() or 1.0
    return np.minimum(prices / unit, _MOST_PRICE), float(unit)


def at_stake(problem: SizingProblem, ranges: Sequence[Array], sizes: Array, totals: Array) -> Array:
    """How much less, and how much more, the totals after the first could cost at these sizes."""
    count, paid = len(sizes), problem.running * totals
    ends = [-(r[:, :count] @ sizes + r[:, -1]) / r[:, count:-1].sum(axis=1) for r in ranges]
    costs = problem.running[:, None] * np.reshape(ends, (len(ranges), 2, -1))
    room = np.array([paid - costs.min(axis=1), costs.max(axis=1) - paid])
    return np.asarray(room[:, :, 1:].sum(axis=2).mean(axis=1))


class Pricing:
    """The first total's price is the one to choose: for a ratio, it is Dinkelbach's parameter."""

    def __init__(self, problem: SizingProblem, ranges: Sequence[Array], gap: float) -> None:
        self._problem, self._ranges, self._gap = problem, ranges, gap
        self._own = -float(problem.running[:, 0].mean())
        usual = float(problem.fixed + 2 * problem.typical @ problem.prices)
        self.worth = (max(usual, 0) or 1.0) if problem.ratio else self._own
        """The first total's price, with the sign turned."""
        self.traded_at: float | None = None
        """The same, for a ratio whose other totals can buy much of the first."""
        self._escalation = 1.0
        # A row on the first total is dense, and slows every pivot. So that total runs free at a
        # price, and is held within its limits only once that is what keeps the gap open.
        self._held = False
        self._sharp = False

    @property
    def penalty(self) -> float:
        """A power of two, so that it seldom changes."""
        unit = dispatch_prices(self._problem, -self.worth)[1]
        least = max(self._problem.peak_price / unit, 20)
        return min(2 ** math.ceil(math.log2(least)) * self._escalation, _MOST_PENALTY)

    @property
    def marginal(self) -> float | None:
        """What the first total is worth, while trials are free to miss a given one."""
        return None if self._held or self.worth < 0 else self.worth

    def trying(self, sizes: Array, totals: Array | None) -> list[Trial]:
        """For each year of a design, at which the master expects these totals."""
        return self._trials(sizes, totals if self._held else None, self.penalty)

    def confirming(self, design: Incumbent) -> list[Trial]:
        """For a design that is to run just as the problem asks, with no slack if it can."""
        return self._trials(design.sizes, design.totals, min(100 * self.penalty, _MOST_PENALTY))

    def turning_down(self, design: Incumbent) -> list[Trial]:
        """For a design that ran far above a given first total, and none for any other.

        A blend of its two runs has just that total, and needs no dense row.
        """
        given, ran = self._problem.given, design.points
        if self._held or given is None or ran is None:
            return []
        if ran[:, len(design.sizes)].mean() < _FAR_ABOVE * given:
            return []
        trials = self._trials(design.sizes, None, self.penalty)
        return [replace(trial, turned_down=True) for trial in trials]

    def revalue(self, centre: Incumbent, least: float, top: float, marginal_cost: float) -> None:
        """Value the first total at what it costs, so that the others go just as far as pays.

        A little too much loses only a part of what is at stake in them. With too little, the cuts
        let the master buy the first total with all that the others can give.
        """
        problem, at_limit = self._problem, self._at_limit(centre)
        gross = float(problem.gross(centre.sizes, centre.totals))
        stake = at_stake(problem, self._ranges, centre.sizes, centre.totals)[0] / gross
        best = min(top, max(centre.value, least))
        if stake > _SMALL_STAKE:
            self._held = self._held or at_limit
            # A cut at the level that a step aims for rules its design out, whatever the totals.
            room = min(max(best - least, self._gap * gross), _FURTHEST_AIM * gross)
            level = best - 0.6 * min(best - least, room)
            if problem.ratio and not -0.5 * room <= self.worth - level <= 0.1 * room:
                self.worth = level - 0.1 * room
            self.traded_at = self.worth if problem.ratio else None
            return
        self.traded_at = None
        spare = 0.1 * self._gap / max(stake, 1e-3)
        worth = min(top, best + 0.4 * spare * abs(best)) if problem.ratio else self._own
        if at_limit and worth > 0 and not self._held:
            worth = min(max(marginal_cost, 0.4 * worth), 5 * worth)
        if worth and not 0 <= self.worth - worth <= spare * abs(worth):
            self.worth = worth if worth == self._own else worth + 0.2 * spare * abs(worth)

    def hold_if_at_limit(self, design: Incumbent) -> None:
        self._held = self._held or self._at_limit(design)

    def escalate(self, runs: Sequence[Run], broken: bool) -> bool:
        """Remove whatever let these runs teach nothing. False if nothing is left to try."""
        if not self._held and self._problem.given is not None:
            self._held = True
        elif (broken or any(run.slack > 0 for run in runs)) and self.penalty < _MOST_PENALTY:
            self._escalation *= 8
        elif not self._held:
            self._held = True
        elif not self._sharp:
            self._sharp = True
        else:
            return False
        return True

    def breaks(self, runs: Sequence[Run]) -> bool:
        """Whether the penalty failed to hold some total within its limits."""
        least, most, _ = self._problem.allowed(runs[0].sizes)
        totals = np.array([run.totals for run in runs])
        return bool((np.maximum(least - totals, totals - most)[:, 1 - self._held :] > SAME).any())

    def _trials(self, sizes: Array, held_at: Array | None, penalty: float) -> list[Trial]:
        problem = self._problem
        least, most, _ = problem.allowed(sizes)
        if held_at is None:
            most[:, 0] = math.inf
        elif problem.given is not None:
            least[:, 0] = most[:, 0] = held_at[:, 0] + (problem.given - held_at[:, 0].mean())
        terms = zip(
            dispatch_prices(problem, -self.worth)[0], np.minimum(least, most), most, strict=True
        )
        return [Trial(sizes, p, penalty, low, high, self._sharp) for p, low, high in terms]

    def _at_limit(self, design: Incumbent) -> bool:
        most = self._problem.allowed(design.sizes)[1][:, 0]
        return self._problem.given is not None or bool((design.totals[:, 0] >= most - SAME).any())
