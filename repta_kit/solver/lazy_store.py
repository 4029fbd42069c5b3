"""An LP in which a store's level has a column only twice a day, and bounds only where they bind.

A pivot costs in step with the hours whose level it moves, and a large store is full or empty in
only a few hundred hours of a year. So the levels in between are written in the other columns,
and a row bounds one only after a solution has come near its bounds. The caller sees the whole LP:
its values keep every bound, and its duals are those of every row.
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
_OUTSIDE = 1e-8
_NEAR = 2.0
"""Levels this near a bound get their rows along with those beyond it, which saves solves."""


@dataclass(frozen=True)
class SavedBasis:
    """A basis, and the hidden levels that had rows in it."""

    basis: Basis
    bounded: Indices
    shape: tuple[int, ...]


class LazyStoreLp:
    """As ``Lp``. The ``level`` columns are hidden only if their first equalities are a chain."""

    def __init__(
        self,
        matrix: sp.csr_array,
        level: slice | None,
        unit: float,
        bounds: tuple[Array, Array],
        row_bounds: tuple[Array, Array],
        options: Mapping[str, Any],
    ) -> None:
        """HiGHS counts the level in ``unit``s."""
        level = level or slice(0, 0)
        balances = _chain_rows(matrix[:, level], row_bounds[0] == row_bounds[1])
        hours = np.arange(len(balances) - 1)
        hours = hours[(hours + 1) % _BLOCK_HOURS > 0]
        self._hidden, self._hidden_rows = level.start + hours, balances[hours]
        self._columns = np.delete(np.arange(matrix.shape[1]), self._hidden)
        self._rows = np.delete(np.arange(matrix.shape[0]), self._hidden_rows)
        hidden_rows, rows = matrix[self._hidden_rows], matrix[self._rows]
        # The hidden levels are ``inverse @ sides + slopes @ columns``.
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
        self._hidden_cost = cost[self._hidden]
        self.smaller.set_cost(cost[self._columns] + self._hidden_cost @ self._slopes)

    def set_bounds(self, bounds: tuple[Array, Array], row_bounds: tuple[Array, Array]) -> None:
        if all(map(np.array_equal, bounds + row_bounds, self._bounds + self._row_bounds)):
            return
        self._bounds, self._row_bounds = bounds, row_bounds
        self.smaller.set_bounds(bounds[0][self._columns], bounds[1][self._columns])
        self.smaller.set_row_bounds(*self._smaller_row_bounds())

    @property
    def basis(self) -> SavedBasis:
        return SavedBasis(self.smaller.basis, self._bounded, self._shape)

    def start_from(self, start: SavedBasis) -> bool:
        """Start the next solve there. It may be from another LP. False if of another shape."""
        if start.shape != self._shape:
            return False
        if start.bounded is not self._bounded:
            self.smaller.drop_rows_from(len(self._rows))
            self._bounded = start.bounded[:0]
            self._bound(start.bounded)
        self.smaller.start_from(start.basis)
        return True

    def forget(self) -> None:
        self.smaller.forget()

    def start_with(self, basic_columns: Mask, basic_rows: Mask) -> None:
        """The levels must be among the basic columns."""
        added = np.ones(len(self._bounded), dtype=bool)
        self.smaller.start_with(
            basic_columns[self._columns], np.append(basic_rows[self._rows], added)
        )

    def solve(self, monitor: Monitor) -> bool:
        lower, upper = (bound[self._hidden] for bound in self._bounds)
        while self.smaller.solve(monitor):
            values, duals = self.smaller.solution()
            levels = self._base_levels() + self._slopes @ values
            room = np.minimum(levels - lower, upper - levels)
            room[self._bounded] = np.inf
            if not (room < -_OUTSIDE).any():
                self._keep_whole(values, levels, duals)
                return True
            self._bound(np.flatnonzero(room < _NEAR))
        return False

    def solution(self) -> tuple[Array, Array]:
        return self._values.copy(), self._duals.copy()

    def _keep_whole(self, values: Array, levels: Array, duals: Array) -> None:
        self._values[self._columns], self._values[self._hidden] = values, levels
        duals, of_bounds = np.split(duals, [len(self._rows)])
        pull = duals @ self._links - self._hidden_cost
        pull[self._bounded] += of_bounds / self._unit
        self._duals[self._rows], self._duals[self._hidden_rows] = duals, -pull @ self._inverse

    def _bound(self, levels: Indices) -> None:
        if len(levels):
            self.smaller.add_free_rows(self._slopes[levels] / self._unit)
            self._bounded = np.append(self._bounded, levels)
            self.smaller.set_row_bounds(*self._smaller_row_bounds())

    def _base_levels(self) -> Array:
        return np.asarray(self._inverse @ self._row_bounds[1][self._hidden_rows])

    def _smaller_row_bounds(self) -> tuple[Array, Array]:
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
    """For each level, an equality on it and the one before alone. None, unless all have one."""
    rows = np.flatnonzero(equal & (np.diff(block.indptr) > 0))[: block.shape[1]]
    chain = block[rows].tocoo()
    back = chain.row - chain.col
    found = np.isin(back, (0, 1)).all() and np.count_nonzero(back == 0) == block.shape[1]
    return rows if found else rows[:0]


def _inverse_of_chains(matrix: sp.csr_array) -> sp.csr_array:
    """The inverse of a matrix whose rows each tie a level to the last, within short blocks."""
    term = inverse = sp.diags_array(1 / matrix.diagonal(), format="csr")
    step = -term @ sp.tril(matrix, -1, format="csr")
    while (term := step @ term).nnz:
        inverse = inverse + term
    return inverse
