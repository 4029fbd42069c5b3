"""Chooses the prices, the penalty and the bounds on the totals with which trial designs are run.

Any prices give valid cuts, but a cut is tight only near the dispatch that its prices favour. So
these choices affect how many rounds a search takes, and never what it proves.
"""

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
"""The highest penalty on slack, beside prices of about one."""
_MOST_PRICE = 1e4
"""The cap on a total's price. A higher one changes no dispatch, and swamps a cut's other terms."""
_SMALL_STAKE = 0.05
"""If the other totals could save at most this share of the cost, output's price may be rough."""
_FURTHEST_AIM = 0.005
"""The largest share of the cost that counts as open gap, when output is priced at a level."""
_FAR_ABOVE = 1.05
"""A design that made this many times the given output, or more, is run again at minimum load."""


def dispatch_prices(problem: SizingProblem, output_cost: float) -> tuple[Array, float]:
    """Each year's prices for the dispatch LP, and the unit of money that they are scaled by.

    ``output_cost`` replaces the first total's price, and is negative when output is wanted. The
    unit is the larger of its magnitude and the highest price of any income.
    """
    prices = problem.running.copy()
    prices[:, 0] = output_cost
    unit = max(abs(output_cost), -prices.min()) or prices.max() or 1.0
    return np.minimum(prices / unit, _MOST_PRICE), float(unit)


def at_stake(problem: SizingProblem, ranges: Sequence[Array], sizes: Array, totals: Array) -> Array:
    """How much less, and how much more, the totals other than output could cost at these sizes.

    Both are means over the years, and come from each year's `Subproblem.ranges`. They limit what
    can be lost by running at a wrong price of output.
    """
    count, paid = len(sizes), problem.running * totals
    ends = [-(r[:, :count] @ sizes + r[:, -1]) / r[:, count:-1].sum(axis=1) for r in ranges]
    costs = problem.running[:, None] * np.reshape(ends, (len(ranges), 2, -1))
    room = np.array([paid - costs.min(axis=1), costs.max(axis=1) - paid])
    return np.asarray(room[:, :, 1:].sum(axis=2).mean(axis=1))


class Pricing:
    """Builds the trials of a search, and adapts their settings as it goes on.

    The main setting is the price of output, which for a ratio is Dinkelbach's parameter. The other
    totals have the problem's own prices.
    """

    def __init__(self, problem: SizingProblem, ranges: Sequence[Array], gap: float) -> None:
        self._problem, self._ranges, self._gap = problem, ranges, gap
        self._sale_price = -float(problem.running[:, 0].mean())
        usual = float(problem.fixed + problem.income + 2 * problem.typical @ problem.prices)
        self.output_price = (max(usual, 0) or 1.0) if problem.ratio else self._sale_price
        """What the dispatch LP earns for a unit of output, in the problem's money."""
        self.level_price: float | None = None
        """The price of output for `LevelStep`, if the other totals can buy much more output."""
        self._escalation = 1.0
        # A bound on output is a dense row, which slows every pivot. So output is at first steered
        # by its price alone, and is held to its bounds only when the gap cannot otherwise close.
        self._held = False
        self._sharp = False

    @property
    def penalty(self) -> float:
        """The price of slack in a trial. It is rounded up to a power of two, to seldom change."""
        unit = dispatch_prices(self._problem, -self.output_price)[1]
        least = max(self._problem.peak_price / unit, 20)
        return min(2 ** math.ceil(math.log2(least)) * self._escalation, _MOST_PENALTY)

    @property
    def marginal(self) -> float | None:
        """The price of missing a given output. None if output is held, or its price is negative."""
        return None if self._held or self.output_price < 0 else self.output_price

    def trying(self, sizes: Array, totals: Array | None) -> list[Trial]:
        """Each year's trial of a design, for which the master expects these totals."""
        return self._trials(sizes, totals if self._held else None, self.penalty)

    def confirming(self, design: Incumbent) -> list[Trial]:
        """Each year's trial of a candidate incumbent, with output held and a far higher penalty."""
        return self._trials(design.sizes, design.totals, min(100 * self.penalty, _MOST_PENALTY))

    def turning_down(self, design: Incumbent) -> list[Trial]:
        """Each year's trial at minimum load, if the design made far more than the given output.

        A convex combination of its two runs can then have exactly that output, with no dense row in
        any LP. For any other design the list is empty.
        """
        given, ran = self._problem.given, design.points
        if self._held or given is None or ran is None:
            return []
        if ran[:, len(design.sizes)].mean() < _FAR_ABOVE * given:
            return []
        trials = self._trials(design.sizes, None, self.penalty)
        return [replace(trial, turned_down=True) for trial in trials]

    def update_price(
        self, centre: Incumbent, lower: float, upper: float, marginal_cost: float
    ) -> None:
        """Move the price of output toward its cost, so that other totals are used as far as pays.

        ``lower`` and ``upper`` are the present bounds on the objective. The errors are not
        symmetric. A price a little too high loses only a part of what is `at_stake`. With one too
        low, the cuts let the master buy output with all that the other totals can give.

        So with little at stake, the price is a little above the best ratio, or is the master's
        ``marginal_cost`` while output is at a limit. With much at stake, it follows the level that
        the next step aims for. A price that is near enough is kept, which saves pivots.
        """
        problem, at_limit = self._problem, self._at_limit(centre)
        gross = float(problem.gross(centre.sizes, centre.totals))
        stake = at_stake(problem, self._ranges, centre.sizes, centre.totals)[0] / gross
        best = min(upper, max(centre.value, lower))
        if stake > _SMALL_STAKE:
            self._held = self._held or at_limit
            # A cut priced at a step's level can exclude the design from it, whatever its totals.
            room = min(max(best - lower, self._gap * gross), _FURTHEST_AIM * gross)
            level = best - 0.6 * min(best - lower, room)
            if problem.ratio and not -0.5 * room <= self.output_price - level <= 0.1 * room:
                self.output_price = level - 0.1 * room
            self.level_price = self.output_price if problem.ratio else None
            return
        self.level_price = None
        leeway = 0.1 * self._gap / max(stake, 1e-3)
        target = min(upper, best + 0.4 * leeway * abs(best)) if problem.ratio else self._sale_price
        if at_limit and target > 0 and not self._held:
            target = min(max(marginal_cost, 0.4 * target), 5 * target)
        if target and not 0 <= self.output_price - target <= leeway * abs(target):
            self.output_price = (
                target if target == self._sale_price else target + 0.2 * leeway * abs(target)
            )

    def hold_if_at_limit(self, design: Incumbent) -> None:
        """Hold output to its bounds in all later trials, if it is at a limit in this design."""
        self._held = self._held or self._at_limit(design)

    def escalate(self, runs: Sequence[Run], violated: bool) -> bool:
        """Make later trials stricter, after these runs gave no progress. False if none can be.

        Each call takes the first of these that applies: hold a given output, raise the penalty if
        the runs used slack or ``violated`` a limit, hold output to its limit, and make trials
        sharp.
        """
        if not self._held and self._problem.given is not None:
            self._held = True
        elif (violated or any(run.slack > 0 for run in runs)) and self.penalty < _MOST_PENALTY:
            self._escalation *= 8
        elif not self._held:
            self._held = True
        elif not self._sharp:
            self._sharp = True
        else:
            return False
        return True

    def breaks(self, runs: Sequence[Run]) -> bool:
        """Whether the penalty failed to keep some total within the limits that it was held to."""
        least, most, _ = self._problem.allowed(runs[0].sizes)
        totals = np.array([run.totals for run in runs])
        return bool((np.maximum(least - totals, totals - most)[:, 1 - self._held :] > SAME).any())

    def _trials(self, sizes: Array, held_at: Array | None, penalty: float) -> list[Trial]:
        """Each year's trial. Output has no upper bound if ``held_at`` is None.

        Otherwise output keeps to its limits. If its mean is given, each year's is fixed at that in
        the totals ``held_at``, shifted so that the mean is right.
        """
        problem = self._problem
        least, most, _ = problem.allowed(sizes)
        if held_at is None:
            most[:, 0] = math.inf
        elif problem.given is not None:
            least[:, 0] = most[:, 0] = held_at[:, 0] + (problem.given - held_at[:, 0].mean())
        terms = zip(
            dispatch_prices(problem, -self.output_price)[0],
            np.minimum(least, most),
            most,
            strict=True,
        )
        return [Trial(sizes, p, penalty, low, high, self._sharp) for p, low, high in terms]

    def _at_limit(self, design: Incumbent) -> bool:
        """Whether output is given, or is at its upper limit in some year of this design."""
        most = self._problem.allowed(design.sizes)[1][:, 0]
        return self._problem.given is not None or bool((design.totals[:, 0] >= most - SAME).any())
