"""What a study asks of the solver, with money scaled to about one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from repta_kit.solver.matrices import Array

LEAST_DENOMINATOR = 1e-5
"""A first total that is less than this is none, and nothing is divided by it."""


@dataclass(frozen=True, eq=False)
class SizingProblem:
    """Minimise the mean year's cost, or with ``ratio``, that over the mean of the first total.

    Arrays of totals are by [..., year, total]. The methods take one design, or one in each row.
    """

    prices: Array
    fixed: float
    running: Array
    """Each total's price in each year."""
    limits: tuple[Array, ...]
    """Each year's ``Matrices.limits``."""
    lower: Array
    upper: Array
    steps: Array
    origin: Array
    """A size with a step is its origin and a whole number of steps."""
    typical: Array
    """Sizes of the right order, for scaling."""
    peak_price: float
    """What it costs to do without a unit of slack in one step of the year."""
    ratio: bool = True
    given: float | None = None
    """The mean of the first total, if it is held."""

    def cost(self, sizes: Array, totals: Array) -> Array:
        return self.fixed + sizes @ self.prices + (self.running * totals).sum(-1).mean(-1)

    def value(self, sizes: Array, totals: Array) -> Array:
        return self.cost(sizes, totals) / self.denominator(totals)

    def denominator(self, totals: Array) -> Array:
        means = totals[..., 0].mean(-1)
        return np.maximum(means, LEAST_DENOMINATOR) if self.ratio else np.ones_like(means)

    def gross(self, sizes: Array, totals: Array) -> Array:
        """The cost with no income taken off."""
        paid = np.maximum(self.running * totals, 0).sum(-1).mean(-1)
        return np.maximum(self.fixed + sizes @ self.prices + paid, 1e-9)

    def scale(self, sizes: Array, totals: Array) -> float:
        """What a gap is relative to: a ratio's value, or the fixed cost where that is no guide."""
        if not self.ratio:
            return float(self.gross(sizes, totals))
        fixed, cost = float(self.fixed + sizes @ self.prices), float(self.cost(sizes, totals))
        scale = max(cost, 0.05 * fixed) if cost > 0 else fixed
        return float(max(scale, 1e-9) / self.denominator(totals))

    def lengths(self, sizes: Array, totals: Array) -> Array:
        """A unit of distance in each size, in which the contours near an optimum are round.

        Cost curves about as a size's share of the total, in that size's logarithm.
        """
        cost = self.gross(sizes, totals)
        prices = np.maximum(self.prices, 1e-12 * cost / self.typical)
        share = np.maximum(prices * sizes / cost, 0.01)
        return np.minimum(np.sqrt(share) * cost / prices, 20 * np.maximum(sizes, self.typical))

    def rounded(self, sizes: Array) -> Array:
        """The nearest sizes in whole steps and within their bounds."""
        steps = np.where(self.steps > 0, self.steps, 1.0)
        rounded = self.origin + np.round((sizes - self.origin) / steps) * steps
        return np.clip(np.where(self.steps > 0, rounded, sizes), self.lower, self.upper)

    def allowed(self, sizes: Array) -> tuple[Array, Array, Array]:
        """The least and most totals that the limits allow, and how far the sizes break them."""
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
        counts = [len(rows) for rows in self.limits]
        return np.vstack(self.limits), np.repeat(np.arange(len(counts)), counts)
