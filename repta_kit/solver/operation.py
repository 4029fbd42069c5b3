"""A year's model with the sizes given: a smaller LP, whose bounds are linear in the sizes.

Most of the model's rows tie one hourly column to a size. Here they become that column's bounds,
which leaves about three rows an hour.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from repta_kit.model import SLACKS, Array, Indices, Model

CUT_WIDTH = 9
"""A cut ``c`` says ``c @ [*sizes, discharged, output, 1] <= 0`` of all running with no slack."""

_SET_APART = ("sizes", "discharged", "output")
_MOST_LULLS = 6


class Operation:
    """Every bound is an array of 7 rows, which ``[*sizes, 1]`` multiplies."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.hours = model.hours
        kept = np.ones(model.matrix.shape[1], dtype=bool)
        for name in _SET_APART:
            kept[model.columns[name]] = False
        position = np.cumsum(kept) - kept
        self.columns = {
            name: slice(position[span.start], position[span.start] + span.stop - span.start)
            for name, span in model.columns.items()
            if name not in _SET_APART
        }
        body = sp.csr_array(model.matrix[:, kept])
        sides = np.vstack([-model.matrix[:, model.columns["sizes"]].toarray().T, model.row_upper])
        equal = model.row_lower == model.row_upper

        # The two totals are sums of other columns, so they serve as costs and need no column.
        ordinary = np.ones(len(equal), dtype=bool)
        totals = []
        for name in _SET_APART[1:]:
            entries = model.matrix[:, model.columns[name]].toarray()[:, 0]
            ordinary &= entries == 0
            (row,) = np.flatnonzero(equal & (entries != 0))
            totals.append(-self.hours * body[[row]].toarray()[0] / entries[row])
        self.discharged, self.output = totals

        single = ordinary & ~equal & (np.diff(body.indptr) == 1)
        self.lower, self.upper = _bounds(body[single], sides[:, single])
        self.slack = np.zeros(body.shape[1], dtype=bool)
        for name in SLACKS:
            self.slack[self.columns[name]] = True
        rows = ordinary & ~single
        self.matrix = sp.csr_array(body[rows])
        self.sides = np.ascontiguousarray(sides[:, rows])
        self.equal = equal[rows]

    def bounds(self, sizes: Array) -> tuple[Array, Array]:
        """The columns' bounds for these sizes."""
        lower, upper = _at(sizes, self.lower), _at(sizes, self.upper)
        return lower, np.where(self.slack, np.inf, np.maximum(lower, upper))

    def row_bounds(self, sizes: Array) -> tuple[Array, Array]:
        upper = _at(sizes, self.sides)
        return np.where(self.equal, upper, -np.inf), upper

    def imbalance(self, sizes: Array, values: Array) -> float:
        """How far these values are off the rows or outside their bounds, at worst."""
        excess = self.matrix @ values - _at(sizes, self.sides)
        lower, upper = self.bounds(sizes)
        off = np.where(self.equal, np.abs(excess), excess), lower - values, values - upper
        return float(max(each.max() for each in off))

    def cut(self, duals: Array, wear: float, worth: float) -> Array:
        """A bound on ``wear * discharged - worth * output``, linear in the sizes.

        This is the Lagrangian bound. Every column but the slacks has two finite bounds, so it
        holds for any duals, and its truth does not rest on the LP solver's tolerances.
        """
        duals = np.where(self.equal, duals, np.minimum(duals, 0))
        reduced = wear * self.discharged - worth * self.output - duals @ self.matrix
        least = (
            _sum(self.sides, duals)
            + _sum(self.lower, np.maximum(reduced, 0))
            + _sum(self.upper, np.minimum(reduced, 0))
        ) / self.hours
        cut = np.array([*least[:6], -wear, worth, least[6]])
        return cut / max(np.abs(cut).max(), 1e-300)

    def lull_cuts(self, duals: Array, dear: float, sizes: Array) -> list[Array]:
        """A cut on the sizes alone for each separate stretch of hours that needed slack.

        Those stretches are the rows whose duals are ``dear`` or more.
        """
        rows = np.flatnonzero(np.abs(duals) >= dear)
        if not len(rows):
            return []
        labels = self._stretches(rows)
        cuts = []
        weight = np.bincount(labels, np.abs(duals[rows]))
        for label in np.argsort(-weight)[: min(_MOST_LULLS, np.count_nonzero(weight))]:
            alone = np.zeros_like(duals)
            alone[rows[labels == label]] = duals[rows[labels == label]]
            cut = self.cut(alone, 0, 0)
            if cut[:6] @ sizes + cut[8] > 0:
                cuts.append(cut)
        return cuts

    def _stretches(self, rows: Indices) -> Indices:
        """A label for each row, shared by those that columns link."""
        touched = abs(self.matrix[rows][:, ~self.slack])
        links = sp.block_array([[None, touched], [touched.T, None]])
        return connected_components(links)[1][: len(rows)]


def _bounds(rows: sp.csr_array, sides: Array) -> tuple[Array, Array]:
    """Rows of one column each, ``a * column <= side``, as that column's bounds."""
    lower, upper = np.zeros((2, 7, rows.shape[1]))
    for bound, chosen in (lower, rows.data < 0), (upper, rows.data > 0):
        bound[:, rows.indices[chosen]] = sides[:, chosen] / rows.data[chosen]
    return lower, upper


# einsum, unlike `@`, starts no BLAS threads, which would take cores from the LPs.


def _at(sizes: Array, linear: Array) -> Array:
    return np.einsum("i,ij->j", np.append(sizes, 1.0), linear)


def _sum(linear: Array, weights: Array) -> Array:
    return np.einsum("ij,j->i", linear, weights)
