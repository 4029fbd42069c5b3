"""An LP that eliminates most of a store's levels, and adds their bounds lazily as rows.

A pivot takes time in proportion to the number of hours whose level it changes, and a large store is
full or empty in only a few hundred hours of a year. So only every twelfth level keeps its column.
The levels in between are hidden: their balance rows are used to substitute them out, and one gets a
row for its bounds only after a solution has come near them.

The caller sees the full LP. The values satisfy every bound, and there is a dual for every row.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.highs import Basis, Lp
from repta_kit.solver.matrices import Array, Indices, Mask

_BLOCK_HOURS = 12
"""One level in this many keeps its column."""
_OUTSIDE = 1e-8
"""A hidden level violates a bound if it is beyond it by more than this."""
_NEAR = 2.0
"""When a bound is violated, all levels this near to one get rows too, which saves re-solves."""


@dataclass(frozen=True)
class SavedBasis:
    """A basis of a `LazyStoreLp`, with what is needed to restore the rows that it refers to."""

    basis: Basis
    """The basis of the reduced LP."""
    bounded: Indices
    """The hidden levels that had rows for their bounds, in the order of those rows."""
    shape: tuple[int, ...]
    """The full LP's numbers of rows, columns and hidden levels, to tell where the basis fits."""


class LazyStoreLp:
    """An LP with the methods of `Lp`, which is solved through a reduced one, ``smaller``.

    Levels are hidden only if the first equalities on them form a chain, in which each ties one
    level to the one before. Otherwise the reduced LP is the full one.
    """

    def __init__(
        self,
        matrix: sp.csr_array,
        level: slice | None,
        unit: float,
        bounds: tuple[Array, Array],
        row_bounds: tuple[Array, Array],
        options: Mapping[str, Any],
    ) -> None:
        """Build the reduced LP. ``level`` is the store's columns, which HiGHS sees in ``unit``s."""
        level = level or slice(0, 0)
        balances = _chain_rows(matrix[:, level], row_bounds[0] == row_bounds[1])
        hours = np.arange(len(balances) - 1)
        hours = hours[(hours + 1) % _BLOCK_HOURS > 0]
        self._hidden, self._hidden_rows = level.start + hours, balances[hours]
        self._columns = np.delete(np.arange(matrix.shape[1]), self._hidden)
        self._rows = np.delete(np.arange(matrix.shape[0]), self._hidden_rows)
        hidden_rows, rows = matrix[self._hidden_rows], matrix[self._rows]
        # The hidden levels equal ``inverse @ sides + slopes @ columns``, given the sides of their
        # balance rows and the kept columns. ``links`` are their coefficients in the kept rows.
        self._inverse = _inverse_of_chains(hidden_rows[:, self._hidden])
        self._slopes = -self._inverse @ hidden_rows[:, self._columns]
        self._links = rows[:, self._hidden]

        self._unit, self._bounds, self._row_bounds = unit, bounds, row_bounds
        self._bounded: Indices = hours[:0]
        self._shape = (*matrix.shape, len(hours))
        self._values, self._duals = np.zeros(matrix.shape[1]), np.zeros(matrix.shape[0])
        self._hidden_cost = np.zeros(len(hours))
        units = np.ones(matrix.shape[1])
        units[level] = unit
        self.smaller = Lp(
            rows[:, self._columns] + self._links @ self._slopes,
            np.zeros(len(self._columns)),
            (bounds[0][self._columns], bounds[1][self._columns]),
            self._smaller_row_bounds(),
            options,
            units[self._columns],
        )

    def set_cost(self, cost: Array) -> None:
        """Set the full LP's costs. Those of hidden levels pass to the columns that set them."""
        self._hidden_cost = cost[self._hidden]
        self.smaller.set_cost(cost[self._columns] + self._hidden_cost @ self._slopes)

    def set_bounds(self, bounds: tuple[Array, Array], row_bounds: tuple[Array, Array]) -> None:
        """Set the full LP's lower and upper bounds, of the columns and of the rows."""
        if all(map(np.array_equal, bounds + row_bounds, self._bounds + self._row_bounds)):
            return
        self._bounds, self._row_bounds = bounds, row_bounds
        self.smaller.set_bounds(bounds[0][self._columns], bounds[1][self._columns])
        self.smaller.set_row_bounds(*self._smaller_row_bounds())

    @property
    def basis(self) -> SavedBasis:
        return SavedBasis(self.smaller.basis, self._bounded, self._shape)

    def start_from(self, start: SavedBasis) -> bool:
        """Start the next solve from this basis, which may come from another LP.

        Returns False, and changes nothing, if that LP had another shape.
        """
        if start.shape != self._shape:
            return False
        if start.bounded is not self._bounded:
            self.smaller.drop_rows_from(len(self._rows))
            self._bounded = start.bounded[:0]
            self._add_bound_rows(start.bounded)
        self.smaller.start_from(start.basis)
        return True

    def forget(self) -> None:
        self.smaller.forget()

    def start_with(self, basic_columns: Mask, basic_rows: Mask) -> None:
        """Start from the basis of these columns and rows, which must include all the levels."""
        added = np.ones(len(self._bounded), dtype=bool)
        self.smaller.start_with(
            basic_columns[self._columns], np.append(basic_rows[self._rows], added)
        )

    def solve(self, monitor: Monitor) -> bool:
        """Solve, adding rows until no hidden level violates a bound. False if infeasible."""
        lower, upper = (bound[self._hidden] for bound in self._bounds)
        while self.smaller.solve(monitor):
            values, duals = self.smaller.solution()
            levels = self._base_levels() + self._slopes @ values
            room = np.minimum(levels - lower, upper - levels)
            room[self._bounded] = np.inf
            if not (room < -_OUTSIDE).any():
                self._expand_solution(values, levels, duals)
                return True
            self._add_bound_rows(np.flatnonzero(room < _NEAR))
        return False

    def solution(self) -> tuple[Array, Array]:
        """The full LP's column values and row duals at the last optimum."""
        return self._values.copy(), self._duals.copy()

    def _expand_solution(self, values: Array, levels: Array, duals: Array) -> None:
        """Store the full LP's solution, given the reduced LP's and the hidden levels.

        The eliminated rows get the duals at which each hidden level's reduced cost is the dual of
        the row for its bounds, or zero if it has no such row.
        """
        self._values[self._columns], self._values[self._hidden] = values, levels
        duals, of_bounds = np.split(duals, [len(self._rows)])
        weighted = duals @ self._links - self._hidden_cost
        weighted[self._bounded] += of_bounds / self._unit
        self._duals[self._rows], self._duals[self._hidden_rows] = duals, -weighted @ self._inverse

    def _add_bound_rows(self, levels: Indices) -> None:
        """Add a row to the reduced LP for the bounds of each of these hidden levels."""
        if len(levels):
            self.smaller.add_free_rows(self._slopes[levels] / self._unit)
            self._bounded = np.append(self._bounded, levels)
            self.smaller.set_row_bounds(*self._smaller_row_bounds())

    def _base_levels(self) -> Array:
        """The constant term of each hidden level: its value when every kept column is zero."""
        return np.asarray(self._inverse @ self._row_bounds[1][self._hidden_rows])

    def _smaller_row_bounds(self) -> tuple[Array, Array]:
        """The lower and upper bounds of the reduced LP's rows: the kept ones, then the added."""
        base = self._base_levels()
        lower, upper = (
            np.append(
                row_bound[self._rows] - self._links @ base,
                (bound[self._hidden] - base)[self._bounded] / self._unit,
            )
            for bound, row_bound in zip(self._bounds, self._row_bounds, strict=True)
        )
        return lower, upper


def _chain_rows(block: sp.csr_array, equal: Mask) -> Indices:
    """The balance row of each level: an equality on that level and at most the one before.

    ``block`` is the matrix's columns for the levels. The result is empty unless all have one.
    """
    rows = np.flatnonzero(equal & (np.diff(block.indptr) > 0))[: block.shape[1]]
    chain = block[rows].tocoo()
    back = chain.row - chain.col
    found = np.isin(back, (0, 1)).all() and np.count_nonzero(back == 0) == block.shape[1]
    return rows if found else rows[:0]


def _inverse_of_chains(matrix: sp.csr_array) -> sp.csr_array:
    """The inverse of a lower bidiagonal matrix that is made of short independent blocks.

    It is summed as a Neumann series, which ends after as many terms as a block has rows.
    """
    term = inverse = sp.diags_array(1 / matrix.diagonal(), format="csr")
    step = -term @ sp.tril(matrix, -1, format="csr")
    while (term := step @ term).nnz:
        inverse = inverse + term
    return inverse
