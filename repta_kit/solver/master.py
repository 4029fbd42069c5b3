"""The Benders master problem: the best design that the cuts allow, which gives a lower bound.

Its variables are the sizes, and then each year's totals. The cuts bound the totals themselves and
not their cost, so the same cuts serve at any prices.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.branch_and_bound import Tree, branch_and_bound
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.matrices import Array, Indices
from repta_kit.solver.problem import LEAST_DENOMINATOR, SizingProblem

_CUTS_A_YEAR = 60
"""How many cuts of each year enter the LP at first. A third as many join in each later pass."""
_VIOLATED = 1e-8
"""The violation above which a cut that was left out of the LP is brought in."""


def stack_years(rows: Sequence[Array], size_count: int) -> Array:
    """Rewrite each year's rows on ``[*sizes, *totals, 1]`` as rows on ``[*variables, 1]``.

    The variables are the master's, so a row has zeros for the totals of every other year.
    """
    stacked = np.vstack(rows)
    year = np.repeat(np.arange(len(rows)), [len(each) for each in rows])
    totals = np.zeros((len(stacked), len(rows), stacked.shape[1] - size_count - 1))
    totals[np.arange(len(stacked)), year] = stacked[:, size_count:-1]
    wide = totals.reshape(len(stacked), totals.shape[1] * totals.shape[2])
    return np.hstack([stacked[:, :size_count], wide, stacked[:, -1:]])


def without_cuts(problem: SizingProblem) -> Milfp:
    """The master problem before any cut: the objective, the sizes' bounds and the limits.

    The mean output is held at its given value, or else, for a ratio, kept above zero.
    """
    count, (years, _) = len(problem.prices), problem.running.shape
    cost = np.concatenate([problem.prices, problem.running.ravel() / years, [problem.fixed]])
    mean, one = np.zeros((2, len(cost)))
    mean[count : -1 : problem.running.shape[1]], one[-1] = 1 / years, 1
    rows = [stack_years(problem.limits, count)]
    if problem.given is not None:
        rows += [problem.given * one - mean, mean - problem.given * one]
    elif problem.ratio:
        rows += [LEAST_DENOMINATOR * one - mean]
    limits, free = np.vstack(rows), np.full(problem.running.size, math.inf)
    return Milfp(
        numerator=cost,
        denominator=mean if problem.ratio else one,
        matrix=limits[:, :-1],
        row_lower=np.full(len(limits), -math.inf),
        row_upper=-limits[:, -1],
        lower=np.append(problem.lower, -free),
        upper=np.append(problem.upper, free),
        steps=np.append(problem.steps, np.zeros(len(free))),
        origin=np.append(problem.origin, np.zeros(len(free))),
    )


class Master:
    """The master problem for the cuts that the pools hold when it is created.

    Only the cuts near the optimum enter the LP. The others are added if a solution violates them.
    """

    def __init__(
        self, problem: SizingProblem, pools: Sequence[CutPool], near: Array, wide: int = 1
    ) -> None:
        """Start with the cuts that are most violated, or tightest, at the variables ``near``.

        ``wide`` multiplies the number of those cuts, for when ``near`` is a poor guess.
        """
        self.problem, count = problem, len(problem.prices)
        self.base = base = without_cuts(problem)
        """The objective, bounds and integer steps, to which `solve` adds the rows."""
        self._by_year = [pool.cuts for pool in pools]
        self.cuts = stack_years(self._by_year, count)
        """Every year's cuts, as ``cuts @ [*variables, 1] <= 0``."""
        ranges = stack_years([pool.ranges for pool in pools], count)
        self.limits = np.vstack([ranges, np.column_stack([base.matrix, -base.row_upper])])
        """The rows that are always in the LP, in the same form: the totals' ranges and limits."""
        self._batch = _CUTS_A_YEAR * len(pools)
        self._used: Indices = np.sort(np.argsort(-self._excess(near))[: wide * self._batch])
        self._duals = np.zeros(len(self.cuts))

    def solve(
        self, monitor: Monitor, tolerance: float, cutoff: float = math.inf, most_nodes: int = 3000
    ) -> Tree:
        """Find the best integer design below ``cutoff``, to within the absolute ``tolerance``.

        The programme is solved again with more cuts until its solution violates none. Leaving cuts
        out can only lower the bound, so the tree's bound is valid even if the search is stopped.
        """
        integer = len(self._used) == len(self.cuts)
        while True:
            rows = np.vstack([self.cuts[self._used], self.limits])
            milfp = replace(
                self.base,
                matrix=sp.csr_array(rows[:, :-1]),
                row_lower=np.full(len(rows), -math.inf),
                row_upper=-rows[:, -1],
                # The cuts that matter are first gathered on the relaxation, which is quicker.
                steps=self.base.steps * integer,
            )
            tree = branch_and_bound(
                milfp, monitor, absolute_gap=tolerance, cutoff=cutoff, most_nodes=most_nodes
            )
            if tree.best is None:
                return tree
            self._duals[:] = 0
            self._duals[self._used] = -tree.best.duals[: len(self._used)]
            excess = self._excess(tree.best.x)
            excess[self._used] = -math.inf
            if excess.max(initial=0) > _VIOLATED:
                self._used = np.union1d(self._used, np.argsort(-excess)[: self._batch // 3])
            elif integer:
                return tree
            else:
                integer = True

    @property
    def marginal_cost(self) -> float:
        """The cost of one more unit of output at the last optimum, from the duals of the cuts."""
        return float(self._duals @ np.vstack(self._by_year)[:, len(self.problem.prices)])

    def split(self, point: Array) -> tuple[Array, Array]:
        """A vector of the master's variables as its sizes, and its totals by [year, total]."""
        sizes, totals = np.split(point, [len(self.problem.prices)])
        return sizes, totals.reshape(self.problem.running.shape)

    def is_cut_off(self, point: Array, cuts: Sequence[Sequence[Array]], by: float) -> bool:
        """Whether the point violates some year's ``cuts`` by over ``by`` units of a total."""
        count, width = len(self.problem.prices), self._by_year[0].shape[1]
        rows = stack_years([np.reshape(each, (-1, width)) for each in cuts], count)
        noise = 1e-9 + by * np.abs(rows[:, count:-1]).max(axis=1)
        return bool((rows @ np.append(point, 1.0) > noise).any())

    def used_cuts(self) -> list[Array]:
        """Each year's cuts that have entered the LP."""
        ends = np.cumsum([len(cuts) for cuts in self._by_year])
        used = np.split(np.isin(np.arange(ends[-1]), self._used), ends[:-1])
        return [cuts[chosen] for cuts, chosen in zip(self._by_year, used, strict=True)]

    def level_row(self, level: float) -> Array:
        """The row, in the form of ``cuts``, that holds the objective at ``level`` or below."""
        return self.base.numerator - level * self.base.denominator

    def _excess(self, variables: Array) -> Array:
        """How far these variables violate each cut. It is negative for a cut that has room."""
        return self.cuts @ np.append(variables, 1.0)
