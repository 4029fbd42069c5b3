"""A year with the sizes given: a smaller LP whose bounds are linear in the sizes, and its cuts.

A cut ``c`` says ``c @ [*sizes, *totals, 1] <= 0`` of all running with no slack.
"""

from __future__ import annotations

import hashlib

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from repta_kit.solver.matrices import Array, Indices, Mask, Matrices

_MOST_STRETCHES = 6
_ZERO_COST = 1e-6


class Subproblem:
    """``matrix @ columns <= sides @ [*sizes, 1]``, with bounds of the same kind on the columns."""

    def __init__(self, given: Matrices) -> None:
        self.steps, self.chain = given.steps, given.chain
        self.size_count, self.total_count = n, k = given.size_count, given.totals.shape[0]
        self.width = len(given.slack)
        """How many of the columns are the caller's."""
        kept, known = ~given.for_master, [*range(n), n + k]
        rows, equal, elastic = given.rows[kept], given.equal[kept], given.elastic[kept]
        # A total that an hourly row names needs a column, and a row that says what it is.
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
        """The cuts that hold each total within the bounds of its columns."""
        loosened = sp.vstack([self.sides, -self.sides[self.equal], -self.lower, self.upper])
        self.monotone = (loosened.min(axis=0).toarray().ravel()[:n] >= 0) & ~self.offsets[
            :, :n
        ].any(0)
        """The sizes that can be raised with every dispatch still allowed."""
        self.key = self._hash()

    def bounds(self, sizes: Array) -> tuple[Array, Array]:
        """The columns' bounds for these sizes. A slack has no upper one."""
        point = np.append(sizes, 1.0)
        lower, upper = self.lower @ point, self.upper @ point
        upper = np.where(self.has_lower, np.maximum(lower, upper), upper)
        return np.where(self.has_lower, lower, -np.inf), np.where(self.has_upper, upper, np.inf)

    def cuts(
        self,
        duals: Array,
        prices: Array,
        values: Array,
        dear: float,
        like: Subproblem | None = None,
    ) -> list[Array]:
        """A run's optimality cut, and a feasibility cut for each stretch that needed slack.

        Those stretches are the rows whose duals are ``dear`` or more, and their cuts are on the
        sizes alone.
        """
        found = [self._cut(duals, prices, values, like)]
        if len(rows := np.flatnonzero(np.abs(duals) >= dear)):
            labels = self._stretches(rows)
            weight = np.bincount(labels, np.abs(duals[rows]))
            for label in np.argsort(-weight)[: min(_MOST_STRETCHES, np.count_nonzero(weight))]:
                alone = np.zeros_like(duals)
                alone[rows[labels == label]] = duals[rows[labels == label]]
                found.append(self._cut(alone, 0 * prices, values, like))
        return [cut for cut in found if cut is not None]

    def _cut(
        self,
        duals: Array,
        prices: Array,
        values: Array | None = None,
        like: Subproblem | None = None,
    ) -> Array | None:
        """A bound on ``prices @ totals``, linear in the sizes.

        This is the Lagrangian bound, so it holds for any duals, whatever the LP's tolerances. A
        column that lacks the bound that it needs must have no reduced cost, or there is no cut.
        With ``like``, the program that the duals are from, it is a first-order guess instead.
        """
        duals = np.where(self.equal, duals, np.minimum(duals, 0))
        own = self.steps * (prices @ self.totals) - duals @ self.matrix
        reduced = self.steps * (prices @ like.totals) - duals @ like.matrix if like else own
        reduced[self.slack > 0] = own[self.slack > 0] = 0
        loose = np.where(reduced > 0, ~self.has_lower, ~self.has_upper)
        if (np.abs(reduced[loose]) > (0 if values is None else _ZERO_COST)).any():
            return None
        least = duals @ self.sides
        least += np.maximum(reduced, 0) @ self.lower + np.minimum(reduced, 0) @ self.upper
        if values is not None:
            least[-1] += np.sum((own - reduced * ~loose) * values)
        least = least / self.steps + prices @ self.offsets
        cut = np.concatenate([least[:-1], -prices, least[-1:]])
        return np.asarray(cut / max(np.abs(cut[:-1]).max(), 1e-9 * abs(cut[-1]), 1e-300))

    def _take_bounds(self, body: sp.csr_array, sides: sp.csr_array, single: Mask) -> Mask:
        """Make a column's first floor and first ceiling its bounds. Any others stay rows."""
        rows, count = np.flatnonzero(single), body.shape[1]
        columns, factors = body.indices[body.indptr[rows]], body.data[body.indptr[rows]]

        def first(allowed: Mask) -> tuple[sp.csr_array, Mask, Indices]:
            at = np.flatnonzero(allowed)[np.unique(columns[allowed], return_index=True)[1]]
            pick = sp.csr_array((1 / factors[at], (columns[at], rows[at])), (count, len(single)))
            return pick @ sides, np.diff(pick.indptr) > 0, rows[at]

        self.lower, self.has_lower, floors = first(factors < 0)
        # Bounds that some design could cross would leave its LP with no solution and no duals.
        crossing = (first(factors > 0)[0] - self.lower).min(axis=1).toarray().ravel() < 0
        self.upper, self.has_upper, ceilings = first(
            (factors > 0) & ~(crossing & self.has_lower)[columns]
        )
        taken = np.zeros(len(single), dtype=bool)
        taken[floors] = taken[ceilings] = True
        return taken

    def _stretches(self, rows: Indices) -> Indices:
        """A label for each row, shared by those that columns link."""
        touched = abs(self.matrix[rows][:, self.slack == 0])
        links = sp.block_array([[None, touched], [touched.T, None]])
        return connected_components(links)[1][: len(rows)]

    def _hash(self) -> str:
        digest = hashlib.sha256(repr((self.steps, self.matrix.shape)).encode())
        for matrix in self.matrix, self.sides, self.lower, self.upper, self.totals:
            matrix.sort_indices()
            for numbers in matrix.indptr, matrix.indices, matrix.data:
                digest.update(numbers.tobytes())
        for numbers in self.offsets, self.equal, self.has_lower, self.has_upper, self.slack:
            digest.update(numbers.tobytes())
        return digest.hexdigest()[:40]
