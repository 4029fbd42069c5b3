"""The first-stage problem: the objective, and the bounds and limits on the sizes and totals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from repta_kit.solver.matrices import Array

LEAST_DENOMINATOR = 1e-5
"""The least mean output that a ratio is divided by. Less than this counts as no output."""


@dataclass(frozen=True, eq=False)
class SizingProblem:
    """Minimise the mean yearly cost, or with ``ratio``, that cost over the mean output.

    Output is the first total, and money is scaled so that a usual yearly cost is about one. Arrays
    of totals are indexed by [..., year, total]. The methods that return arrays take one design, or
    one in each row.
    """

    prices: Array
    """The yearly cost of one unit of each size."""
    fixed: float
    """The yearly cost that depends on no size and no total."""
    running: Array
    """Each total's price in each year. Income has a negative price."""
    limits: tuple[Array, ...]
    """Each year's rows on the sizes and at most one total, from `Matrices.limits`."""
    lower: Array
    """The lower bound of each size."""
    upper: Array
    """The upper bound of each size."""
    steps: Array
    """The unit in which each integer size is built, and zero for a continuous size."""
    origin: Array
    """What each integer size is counted from: it is its origin plus an integer number of steps."""
    typical: Array
    """Sizes of the right order of magnitude, for scaling."""
    peak_price: float
    """A high estimate of the cost of avoiding a unit of mean slack, all of it in one time step.

    The penalty on slack is set above this, so that building more is cheaper than using slack.
    """
    ratio: bool = True
    """Whether the cost is divided by the mean output."""
    given: float | None = None
    """The value that the mean output must have, or None if it is free."""
    income: float = 0.0
    """Income that has been taken off ``fixed``. Steps and tolerances go by the cost without it."""

    def cost(self, sizes: Array, totals: Array) -> Array:
        """The mean yearly cost, net of income."""
        return self.fixed + sizes @ self.prices + (self.running * totals).sum(-1).mean(-1)

    def value(self, sizes: Array, totals: Array) -> Array:
        """The objective: the cost, divided by the mean output if the problem is a ratio."""
        return self.cost(sizes, totals) / self.denominator(totals)

    def denominator(self, totals: Array) -> Array:
        """The mean output, kept above zero, for a ratio. It is one for any other problem."""
        means = totals[..., 0].mean(-1)
        return np.maximum(means, LEAST_DENOMINATOR) if self.ratio else np.ones_like(means)

    def gross(self, sizes: Array, totals: Array) -> Array:
        """The mean yearly cost with no income taken off, which is always positive."""
        paid = np.maximum(self.running * totals, 0).sum(-1).mean(-1)
        return np.maximum(self.fixed + self.income + sizes @ self.prices + paid, 1e-9)

    def scale(self, sizes: Array, totals: Array) -> float:
        """The amount that a relative gap is a share of, in the objective's unit.

        For a ratio this is the objective itself. Income can bring that to zero, so the scale is at
        least 5% of the design's fixed cost per unit of output, and all of that fixed cost if the
        objective is not positive. For any other problem it is the gross cost.
        """
        if not self.ratio:
            return float(self.gross(sizes, totals))
        fixed, cost = float(self.fixed + sizes @ self.prices), float(self.cost(sizes, totals))
        scale = max(cost, 0.05 * fixed) if cost > 0 else fixed
        return float(max(scale, 1e-9) / self.denominator(totals))

    def lengths(self, sizes: Array, totals: Array) -> Array:
        """A unit of distance for each size, in which the objective's contours are roughly round.

        Near an optimum, the curvature of the relative cost in a size's logarithm is about that
        size's share of the cost. So the unit is the size over the square root of its share, with
        limits for sizes that cost little or nothing.
        """
        cost = self.gross(sizes, totals)
        prices = np.maximum(self.prices, 1e-12 * cost / self.typical)
        share = np.maximum(prices * sizes / cost, 0.01)
        return np.minimum(np.sqrt(share) * cost / prices, 20 * np.maximum(sizes, self.typical))

    def rounded(self, sizes: Array) -> Array:
        """The nearest sizes that have integer numbers of steps and are within their bounds."""
        steps = np.where(self.steps > 0, self.steps, 1.0)
        rounded = self.origin + np.round((sizes - self.origin) / steps) * steps
        return np.clip(np.where(self.steps > 0, rounded, sizes), self.lower, self.upper)

    def allowed(self, sizes: Array) -> tuple[Array, Array, Array]:
        """The lower and upper bounds that ``limits`` put on the totals at these sizes.

        The third result is the largest violation of any limit that is on the sizes alone.
        """
        rows, years = self._stacked
        count = len(self.prices)
        excess = sizes @ rows[:, :count].T + rows[:, -1]
        most = np.full((*sizes.shape[:-1], *self.running.shape), math.inf)
        least = -most
        for row, total in zip(*np.nonzero(rows[:, count:-1]), strict=True):
            factor, at = rows[row, count + total], (..., years[row], total)
            bounds, tighter = (most, np.minimum) if factor > 0 else (least, np.maximum)
            bounds[at] = tighter(bounds[at], -excess[..., row] / factor)
            excess[..., row] = 0
        return least, most, np.maximum(excess, 0).max(-1, initial=0)

    @cached_property
    def _stacked(self) -> tuple[Array, Array]:
        """The limits of all years as one array, and the year that each row belongs to."""
        counts = [len(rows) for rows in self.limits]
        return np.vstack(self.limits), np.repeat(np.arange(len(counts)), counts)
