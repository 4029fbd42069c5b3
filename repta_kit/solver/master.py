"""The master problem: the best design that the cuts allow. Its value is a proven lower bound.

Its variables are the six sizes, then each year's energy discharged, then each year's output.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from repta_kit.model import Array, Indices
from repta_kit.progress import Watch
from repta_kit.solver.branch_and_bound import Tree, branch_and_bound
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.problem import LEAST_OUTPUT, Problem

_CUTS_A_YEAR = 60
_VIOLATED = 1e-8


class Master:
    """``rows @ [variables, 1] <= 0`` are the cuts. Only those near the optimum enter the LP."""

    def __init__(self, problem: Problem, cuts: Sequence[Array], near: Array) -> None:
        """``cuts`` holds an array for each year. ``near`` is a guess at the variables."""
        self.problem = problem
        self.years = years = len(cuts)
        self.discharged, self.output = slice(6, 6 + years), slice(6 + years, 6 + 2 * years)
        self._cuts = np.vstack(cuts)
        self._year = np.repeat(np.arange(years), [len(rows) for rows in cuts])
        self.rows = self._spread(self._cuts, self._year)
        self.cost = np.concatenate(
            [problem.prices, np.full(years, problem.wear / years), np.zeros(years), [problem.fixed]]
        )
        self.mean_output = np.zeros(len(self.cost))
        self.mean_output[self.output] = 1 / years
        least = problem.least_output if problem.least_output > LEAST_OUTPUT else 0
        self.lower = np.concatenate([problem.lower, np.zeros(years), np.full(years, least)])
        self.upper = np.concatenate(
            [problem.upper, np.full(years, math.inf), np.full(years, problem.most_output)]
        )
        self.output_range = (problem.output or problem.least_output, problem.output or math.inf)
        self._used = np.sort(np.argsort(-self._excess(near))[: _CUTS_A_YEAR * years])
        self._duals = np.zeros(len(self.rows))

    def _spread(self, cuts: Array, year: Indices) -> Array:
        """Cuts of these years, as rows over all of the master's variables."""
        rows = np.zeros((len(cuts), 7 + 2 * self.years))
        rows[:, :6], rows[:, -1] = cuts[:, :6], cuts[:, 8]
        rows[np.arange(len(cuts)), 6 + year] = cuts[:, 6]
        rows[np.arange(len(cuts)), 6 + self.years + year] = cuts[:, 7]
        return rows

    def solve(
        self, watch: Watch, tolerance: float, cutoff: float = math.inf, most_nodes: int = 3000
    ) -> Tree:
        """Look for a whole-unit design below ``cutoff``, to within ``tolerance``.

        Leaving cuts out only lowers the bound, so it is valid even when the search is stopped.
        """
        whole = len(self._used) == len(self.rows)
        while True:
            milfp = self._milfp()
            if not whole:  # gather the cuts that matter on the relaxation, which is quicker
                milfp = replace(milfp, steps=np.zeros_like(milfp.steps))
            tree = branch_and_bound(
                milfp, watch, absolute_gap=tolerance, cutoff=cutoff, most_nodes=most_nodes
            )
            if tree.best is None:
                return tree
            self._duals[:] = 0
            self._duals[self._used] = -tree.best.duals[:-1]
            excess = self._excess(tree.best.x)
            excess[self._used] = -math.inf
            if excess.max(initial=0) > _VIOLATED:
                worst = np.argsort(-excess)[: _CUTS_A_YEAR * self.years // 3]
                self._used = np.union1d(self._used, worst)
            elif whole:
                return tree
            else:
                whole = True

    @property
    def marginal_cost(self) -> float:
        """What one more unit of output costs at the last optimum."""
        return float(self._duals @ self._cuts[:, 7])

    def value(self, point: Array) -> float:
        discharged, output = point[self.discharged].mean(), point[self.output].mean()
        return float(self.problem.value(point[:6], discharged, output))

    def is_cut_off(self, point: Array, cuts: Sequence[Sequence[Array]], by_output: float) -> bool:
        """Whether any year's new cuts rule the point out, by more than so much output."""
        rows = np.vstack([np.array(each) for each in cuts])
        years = np.repeat(np.arange(self.years), [len(each) for each in cuts])
        excess = self._spread(rows, years) @ np.append(point, 1.0)
        return bool((excess > 1e-9 + by_output * np.abs(rows[:, 7])).any())

    def used_cuts(self, year: int) -> Array:
        used = self._used[self._year[self._used] == year]
        return self._cuts[used]

    def level_row(self, level: float) -> Array:
        """The row that holds the objective at ``level`` or below."""
        if self.problem.price is None:
            return self.cost - level * self.mean_output
        return self.cost - self.problem.price * self.mean_output - level * self._one()

    def _one(self) -> Array:
        return np.eye(len(self.cost))[-1]

    def _excess(self, variables: Array) -> Array:
        return self.rows @ np.append(variables, 1.0)

    def _milfp(self) -> Milfp:
        rows = self.rows[self._used]
        ratio = self.problem.price is None
        return Milfp(
            numerator=self.level_row(0),
            denominator=self.mean_output if ratio else self._one(),
            matrix=sp.csr_array(np.vstack([rows, self.mean_output])[:, :-1]),
            row_lower=np.append(np.full(len(rows), -math.inf), self.output_range[0]),
            row_upper=np.append(-rows[:, -1], self.output_range[1]),
            lower=self.lower,
            upper=self.upper,
            steps=np.append(self.problem.steps, np.zeros(2 * self.years)),
        )
