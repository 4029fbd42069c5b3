"""Many outcomes as one subproblem for the search: each scenario's prices in each weather year.

A cut says what the plant can do, so a year's cuts bound its running cost at every scenario's
prices, and each run of a design is open to every scenario. A few LPs therefore pin down all the
outcomes of a design. The search sees one total, the risk-weighted margin, and one cut on it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.dispatch import Run, Trial
from repta_kit.solver.highs import Lp
from repta_kit.solver.matrices import Array
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.runner import TrialRunner
from repta_kit.solver.trials import SAME, Trials

_WORST_MARGIN = 1e4
_ENOUGH = 0.3
"""A design is run until its value is known to this share of what it was hoped to gain."""


def tail_shares(losses: Array, probabilities: Array, tail: float) -> Array:
    """The weights that give CVaR: the mean of the worst ``tail`` of the losses."""
    order = np.argsort(-losses, axis=None, kind="stable")
    shares = np.empty(losses.size)
    shares[order] = np.diff(np.minimum(np.cumsum(probabilities.ravel()[order]), tail), prepend=0)
    return np.asarray(shares / shares.sum()).reshape(losses.shape)


class CvarRunner:
    """Runs a design through every outcome, and gives the search its risk-weighted margin.

    The margin is what the totals earn less what they cost. Arrays are by [scenario, year], and
    then by total.
    """

    count = 1

    def __init__(
        self,
        problem: SizingProblem,
        runner: TrialRunner,
        prices: Array,
        probabilities: Array,
        risk: tuple[float, float],
        gap: float,
    ) -> None:
        """``risk`` is CVaR's weight in the objective, and the share of outcomes in its tail."""
        self._real, self._runner, self._gap = problem, runner, gap
        self.prices, self.probabilities, self._risk = prices, probabilities, risk
        self._units = np.maximum(np.abs(prices[..., 0]), -prices.min(axis=-1))
        self._units[self._units == 0] = 1
        self.penalty = 0.0
        self._n = n = len(problem.prices)
        self.problem = replace(
            problem,
            running=-np.ones((1, 1)),
            limits=(_on_sizes(np.vstack(problem.limits), n),),
        )
        """The problem that the search sees: the same sizes, and the margin as its one total."""
        least = np.zeros(n + 2)
        least[-2:] = -1 / _WORST_MARGIN, -1
        bounds = [
            _least_costs(pool.ranges, prices[:, y], 0 * problem.typical, 1e9)
            for y, pool in enumerate(runner.pools)
        ]
        most = self._cut(np.stack(bounds, axis=1), probabilities)
        monotone = np.logical_and.reduce([pool.monotone for pool in runner.pools])
        self.pools: Sequence[CutPool] = [CutPool(np.array([least, most]), monotone)]
        self.pools[0].most_runs = 1000

    def weights(self, losses: Array) -> Array:
        """Each outcome's weight in the objective, if the outcomes have these losses."""
        weight, tail = self._risk
        shares = tail_shares(losses, self.probabilities, tail)
        return (1 - weight) * self.probabilities + weight * shares

    def risk(self, losses: Array) -> float:
        """The weighted sum of the mean loss and its CVaR."""
        return float((self.weights(losses) * losses).sum())

    def run(
        self, designs: Sequence[Sequence[Trial]], lengths: Array, monitor: Monitor
    ) -> list[list[Run]]:
        """Find one design's margin, just closely enough to tell whether it beats the best."""
        ((trial,),), (margins,), problem, n = designs, self.pools, self.problem, self._n
        sizes, self.penalty = trial.sizes, trial.penalty
        owned = float(problem.fixed + problem.prices @ sizes)
        sound = margins.points[margins.points[:, -1] == 0]
        top = problem.value(sound[:, :n], sound[:, None, n:-1]).min(initial=math.inf)
        if np.allclose(problem.rounded(sizes), sizes, 1e-9):
            proven = Trials(problem, self.pools).proven()
            top = proven.value if proven else math.inf
        rows = np.vstack([margins.cuts, margins.ranges])
        rows = rows[rows[:, n] > 0]
        expected = owned + ((rows[:, :n] @ sizes + rows[:, -1]) / rows[:, n]).max()
        hoped = min(top - expected, 0.02 * owned)
        allowed = _ENOUGH * max(hoped, self._gap * owned)
        beaten = top - owned - allowed if hoped > self._gap * owned else math.inf
        runs, cut = self.run_design(sizes, lengths, monitor, allowed, beaten)
        fresh = np.vstack(
            [
                np.zeros((0, self.prices.shape[-1] + n + 1)),
                *(c for r in runs for run in r for c in run.cuts),
            ]
        )
        cuts = cut, *_on_sizes(fresh, n)
        if not all(runs):
            margins.add(cuts)
            return [[Run(sizes, np.zeros(1), 0.0, np.zeros(0), cuts)]]
        chosen = self.chosen(runs)
        totals = np.array([[run.totals for run in row] for row in chosen])
        slack = float(np.mean([[run.slack for run in row] for row in chosen]))
        margin = -self.risk((self.prices * totals).sum(axis=-1))
        found = Run(sizes, np.array([margin]), slack, totals.ravel(), cuts)
        margins.learn(found)
        return [[found]]

    def splice(self, sizes: Array, totals: Array) -> list[list[Array]]:
        """No cut on the margin comes without running a design."""
        return [[]]

    def run_design(
        self,
        sizes: Array,
        lengths: Array,
        monitor: Monitor,
        allowed: float,
        beaten: float = math.inf,
        each: float = math.inf,
    ) -> tuple[list[list[Run]], Array]:
        """Each year's runs of a design, and the cut on its margin.

        It runs until the risk-weighted running cost is known to ``allowed`` and every outcome's to
        ``each``, or the first is known to be above ``beaten``, or the design needs slack.
        """
        runner, point = self._runner, np.append(sizes, 1.0)
        least, most, _ = self._real.allowed(sizes)
        least = np.minimum(least, most)
        runs: list[list[Run]] = [[] for _ in runner.pools]
        untried = np.ones(self.probabilities.shape, dtype=bool)
        while True:
            bounds = np.stack([self._bounds(y, sizes) for y in range(len(runs))], axis=1)
            low, high = bounds @ point, np.full(untried.shape, math.inf)
            cut = self._cut(bounds, self.weights(low))
            if any(run.slack for year in runs for run in year) or self.risk(low) > beaten:
                return runs, cut
            if all(runs):
                high = self._losses(runs).min(axis=-1)
                open_by = np.maximum(high - low, 0) * untried
                scores = open_by * (open_by > each)
                if self.risk(high) - self.risk(low) > allowed:
                    scores = open_by * np.maximum(self.weights(high), self.weights(low))
                    scores[scores < 0.2 * scores.max()] = 0
                if not scores.any():
                    return runs, cut
            else:
                scores = self.weights(low) + 1e-9 * self.probabilities.mean()
            trials = []
            for y in range(len(runs)):
                picked = self._pick(y, scores[:, y], central=not runs[y])
                untried[picked, y] = False
                trials.append([self._trial(s, y, sizes, least[y], most[y]) for s in picked])
            for y, found in enumerate(runner.run_each(trials, lengths, monitor)):
                for run in found:
                    beyond = np.maximum(least[y] - run.totals, run.totals - most[y]).max()
                    runs[y].append(replace(run, slack=run.slack + beyond * (beyond > SAME)))

    def chosen(self, runs: Sequence[Sequence[Run]]) -> list[list[Run]]:
        """The run that suits each outcome best."""
        best = self._losses(runs).argmin(axis=-1)
        return [[runs[y][at] for y, at in enumerate(row)] for row in best]

    def _losses(self, runs: Sequence[Sequence[Run]]) -> Array:
        """What each run would cost at each scenario's prices, by [scenario, year, run]."""
        losses = np.full((*self.probabilities.shape, max(map(len, runs))), math.inf)
        for y, year in enumerate(runs):
            for at, run in enumerate(year):
                losses[:, y, at] = self.prices[:, y] @ run.totals + self.penalty * run.slack
        return losses

    def _pick(self, year: int, scores: Array, central: bool) -> list[int]:
        """The scenarios to run next: those with the highest scores whose prices differ most."""
        directions = self.prices[:, year] / self._units[:, year, None]
        picked: list[int] = []
        if central:
            middle = np.average(directions, axis=0, weights=scores)
            picked.append(int(np.linalg.norm(directions - middle, axis=1).argmin()))
        while len(picked) < self._runner.count:
            apart = [np.linalg.norm(directions - directions[at], axis=1) for at in picked]
            merit = scores * np.min(apart, axis=0) if picked else scores
            if merit.max() <= 1e-12:
                break
            picked.append(int(merit.argmax()))
        return picked

    def _trial(self, scenario: int, year: int, sizes: Array, least: Array, most: Array) -> Trial:
        unit = self._units[scenario, year]
        penalty = min(2.0 ** math.ceil(math.log2(self.penalty / unit)), 1e7)
        return Trial(sizes, self.prices[scenario, year] / unit, penalty, least, most)

    def _bounds(self, year: int, sizes: Array) -> Array:
        """For each scenario, the lower bound on a year's running cost that its cuts give."""
        known = self._runner.pools[year]
        rows = np.vstack([known.cuts, known.ranges, self._real.limits[year]])
        return _least_costs(rows, self.prices[:, year], sizes, 100 * self._units.max())

    def _cut(self, bounds: Array, weights: Array) -> Array:
        """The cut on the margin, as the weighted sum of the outcomes' bounds."""
        cut = np.insert(np.tensordot(weights, bounds, 2), self._n, 1.0)
        return np.asarray(cut / np.abs(cut[:-1]).max())


def _on_sizes(rows: Array, count: int) -> Array:
    """Those of the rows that name no total, as rows of the search."""
    rows = rows[~rows[:, count:-1].any(axis=1)]
    return np.column_stack([rows[:, :count], np.zeros(len(rows)), rows[:, -1]])


def _least_costs(rows: Array, prices: Array, sizes: Array, penalty: float) -> Array:
    """For each row of prices, a bound on the totals' cost that is linear in ``[*sizes, 1]``.

    It is the tightest at these sizes. Breaking the rows is allowed, at the ``penalty``.
    """
    count = len(sizes)
    rows = rows[rows[:, count:-1].any(axis=1)]
    rows = rows / np.maximum(np.abs(rows[:, count:-1]).max(axis=1, keepdims=True), 1e-6)
    of_totals, rest = rows[:, count:-1], np.delete(rows, np.s_[count:-1], axis=1)
    free = np.full(of_totals.shape[1], math.inf)
    lp = Lp(
        sp.csr_array(np.column_stack([of_totals, -np.ones(len(rows))])),
        np.zeros(len(free) + 1),
        (np.append(-free, 0), np.append(free, math.inf)),
        (np.full(len(rows), -math.inf), -rest @ np.append(sizes, 1.0)),
        {"dual_feasibility_tolerance": 1e-10},
    )
    bounds, left = np.zeros((len(prices), count + 1)), np.ones(len(prices), dtype=bool)
    while left.any():
        at = int(left.argmax())
        lp.set_cost(np.append(prices[at], penalty))
        lp.solve(Monitor())
        duals = -lp.solution()[1]
        bounds[at], left[at] = duals @ rest, False
        # The same rows bind at all prices that they can make up with no negative weight.
        active = np.flatnonzero(duals > 0)
        if 0 < len(active) <= len(free):
            weights = -prices @ np.linalg.pinv(of_totals[active])
            exact = np.abs(weights @ of_totals[active] + prices).max(axis=1) < 1e-10
            same = left & exact & (weights >= 0).all(axis=1)
            bounds[same], left[same] = weights[same] @ rest[active], False
    return bounds
