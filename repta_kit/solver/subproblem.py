"""One year's constraints with the sizes as parameters, and the cuts that their duals give.

A cut is an array ``c`` such that ``c @ [*sizes, *totals, 1] <= 0`` for every design and every
dispatch of it that uses no slack.
"""

from __future__ import annotations

from copy import copy

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from repta_kit.solver.matrices import Array, Indices, Mask, Matrices

_MOST_STRETCHES = 6
"""The most feasibility cuts from one run. The stretches with the largest duals are taken."""
_ZERO_REDUCED_COST = 1e-6
"""A reduced cost up to this is rounding error, on a column that lacks the bound it calls for."""


class Subproblem:
    """The Benders subproblem's constraints, whose right-hand sides are affine in the sizes.

    With ``point = [*sizes, 1]``, they are::

        matrix @ columns <= sides @ point           (an equality where ``equal``)
        lower @ point <= columns <= upper @ point   (where ``has_lower`` and ``has_upper``)

    The totals' values are ``totals @ columns + offsets @ point``. The master's rows are left out,
    and the other attributes are those of `Matrices`. `Dispatch` adds an objective and solves it.
    """

    def __init__(self, given: Matrices) -> None:
        self.steps, self.chain = given.steps, given.chain
        self.size_count, self.total_count = n, k = given.size_count, given.totals.shape[0]
        self.width = len(given.slack)
        """The number of columns in the `Matrices`. Any after those stand for totals."""
        kept, known = ~given.for_master, [*range(n), n + k]
        rows, equal, elastic = given.rows[kept], given.equal[kept], given.elastic[kept]
        # A total that appears in one of these rows needs a column, and an equality to define it.
        named = n + np.unique(rows[:, n : n + k].indices)
        own = [*range(given.head, rows.shape[1]), *named]
        definitions = given.totals - sp.eye_array(k, rows.shape[1], k=n)
        rows = sp.vstack([rows, given.steps * definitions[named - n]], format="csr")
        equal, elastic = np.append(equal, named >= 0), np.append(elastic, named < 0)
        more = 0, len(named)
        self.slack, self.tie_break = np.pad(given.slack, more), np.pad(given.tie_break, more)
        self.blocks = np.pad(given.blocks, more, constant_values=-1)
        self.soft, self.basic = np.pad(given.soft, more), np.pad(given.basic, more)
        self.totals, self.offsets = given.totals[:, own], given.totals[:, known].toarray()

        body, sides = rows[:, own], -rows[:, known]
        bounds = self._take_bounds(body, sides, ~equal & (np.diff(body.indptr) == 1))
        self.matrix, self.sides = body[~bounds], sides[~bounds]
        self.equal, self.elastic = equal[~bounds], elastic[~bounds]

        spans = [self._cut(np.zeros(len(self.equal)), p) for p in (*np.eye(k), *-np.eye(k))]
        if any(span is None for span in spans):
            raise ValueError("A total must be a sum of columns that have two bounds each.")
        self.ranges = np.array(spans)
        """Cuts from the columns' bounds alone: each total's lower bound, and then each upper."""
        loosened = sp.vstack([self.sides, -self.sides[self.equal], -self.lower, self.upper])
        self.monotone = (loosened.min(axis=0).toarray().ravel()[:n] >= 0) & ~self.offsets[
            :, :n
        ].any(0)
        """Which sizes can be raised without making any dispatch infeasible or changing a total."""
        # SciPy would otherwise sort them in place later, while threads share them.
        for matrix in self.matrix, self.sides, self.lower, self.upper, self.totals:
            matrix.sort_indices()

    def bounds(self, sizes: Array) -> tuple[Array, Array]:
        """The lower and upper bounds of the columns at these sizes. A missing one is infinite."""
        point = np.append(sizes, 1.0)
        lower, upper = self.lower @ point, self.upper @ point
        upper = np.where(self.has_lower, np.maximum(lower, upper), upper)
        return np.where(self.has_lower, lower, -np.inf), np.where(self.has_upper, upper, np.inf)

    def with_bounds_times(self, factors: Array) -> Subproblem:
        """A copy with each column's two bounds multiplied. It shares the matrix, and so any LP."""
        scaled, scale = copy(self), sp.diags_array(factors)
        scaled.lower, scaled.upper = scale @ self.lower, scale @ self.upper
        return scaled

    def cuts(self, duals: Array, prices: Array, values: Array, threshold: float) -> list[Array]:
        """A run's optimality cut, and a feasibility cut for each stretch of time that needed slack.

        ``duals`` and ``values`` are the run's solution at these ``prices``. A stretch is a
        connected set of rows whose duals are at least ``threshold`` in magnitude. Its cut uses
        those duals alone and no prices, so it constrains only the sizes.
        """
        found = [self._cut(duals, prices, values)]
        if len(rows := np.flatnonzero(np.abs(duals) >= threshold)):
            labels = self._stretches(rows)
            weight = np.bincount(labels, np.abs(duals[rows]))
            for label in np.argsort(-weight)[: min(_MOST_STRETCHES, np.count_nonzero(weight))]:
                alone = np.zeros_like(duals)
                alone[rows[labels == label]] = duals[rows[labels == label]]
                found.append(self._cut(alone, 0 * prices, values))
        return [cut for cut in found if cut is not None]

    def _cut(self, duals: Array, prices: Array, values: Array | None = None) -> Array | None:
        """The cut that bounds ``prices @ totals`` from below by an affine function of the sizes.

        This is the Lagrangian bound: the rows are relaxed with these duals, and each column goes to
        the bound that its reduced cost favours. It holds for any duals, however loosely the LP was
        solved. If a column lacks that bound, there is no cut and None is returned, unless the
        reduced cost is mere rounding error. The column is then taken at its entry in ``values``.
        """
        duals = np.where(self.equal, duals, np.minimum(duals, 0))
        reduced = self.steps * (prices @ self.totals) - duals @ self.matrix
        reduced[self.slack > 0] = 0
        unbounded = np.where(reduced > 0, ~self.has_lower, ~self.has_upper)
        if (np.abs(reduced[unbounded]) > (0 if values is None else _ZERO_REDUCED_COST)).any():
            return None
        bound = duals @ self.sides
        bound += np.maximum(reduced, 0) @ self.lower + np.minimum(reduced, 0) @ self.upper
        if values is not None:
            bound[-1] += np.sum(reduced * unbounded * values)
        bound = bound / self.steps + prices @ self.offsets
        cut = np.concatenate([bound[:-1], -prices, bound[-1:]])
        return np.asarray(cut / max(np.abs(cut[:-1]).max(), 1e-9 * abs(cut[-1]), 1e-300))

    def _take_bounds(self, body: sp.csr_array, sides: sp.csr_array, single: Mask) -> Mask:
        """Turn inequalities on a ``single`` column into its bounds, and return which were taken.

        Only a column's first lower and first upper bound are taken, since a bound must be affine in
        the sizes. Any others stay rows.
        """
        rows, count = np.flatnonzero(single), body.shape[1]
        columns, factors = body.indices[body.indptr[rows]], body.data[body.indptr[rows]]

        def first(allowed: Mask) -> tuple[sp.csr_array, Mask, Indices]:
            at = np.flatnonzero(allowed)[np.unique(columns[allowed], return_index=True)[1]]
            pick = sp.csr_array((1 / factors[at], (columns[at], rows[at])), (count, len(single)))
            return pick @ sides, np.diff(pick.indptr) > 0, rows[at]

        self.lower, self.has_lower, lower_rows = first(factors < 0)
        # An upper bound that could fall below the lower one stays a row, which can have a slack.
        # Crossed bounds would leave the LP with no solution and no duals.
        crossing = (first(factors > 0)[0] - self.lower).min(axis=1).toarray().ravel() < 0
        self.upper, self.has_upper, upper_rows = first(
            (factors > 0) & ~(crossing & self.has_lower)[columns]
        )
        taken = np.zeros(len(single), dtype=bool)
        taken[lower_rows] = taken[upper_rows] = True
        return taken

    def _stretches(self, rows: Indices) -> Indices:
        """Label the rows by connected component, where rows that share a column are connected.

        Slack columns do not count, since one of them can appear in every time step.
        """
        touched = abs(self.matrix[rows][:, self.slack == 0])
        links = sp.block_array([[None, touched], [touched.T, None]])
        return connected_components(links)[1][: len(rows)]
