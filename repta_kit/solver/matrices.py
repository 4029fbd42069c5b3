"""The solver's input: one year's constraints as sparse matrices, with hints on their structure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_MOST_LIMITS = 100
"""With more rows on sizes and totals alone than this, the elastic ones stay in the dispatch LP."""


@dataclass(frozen=True, eq=False)
class Matrices:
    """The linear constraints on one year's operation, in the sizes, the totals and the columns.

    ``rows @ [*sizes, *totals, 1, *columns]`` is at most zero, or zero where ``equal``. Sizes are
    never negative. The fields from ``elastic`` on are hints: they can change how fast an optimum is
    found, and never what is feasible.
    """

    rows: sp.csr_array
    """The constraints' coefficients, in which the constant is the column after the totals."""
    equal: Mask
    """Which rows are equalities."""
    size_count: int
    """The number of sizes."""
    totals: sp.csr_array
    """A row for each total, whose product with that same vector is the total's value."""
    steps: int
    """The number of time steps in the year. Totals are means over them."""
    slack: Array
    """Each column's weight in the penalty. One with a weight is a slack, and should be zero."""
    soft: Mask
    """The slack columns that a design with given sizes may use, as little as it can."""
    binary: Mask
    """The columns that must be 0 or 1. Only the direct method enforces this."""
    elastic: Mask
    """The rows that a trial design may be unable to meet, to which the dispatch LP adds slacks."""
    tie_break: Array
    """Each column's weight in a tiny cost, which chooses among equally good dispatches."""
    basic: Mask
    """The columns that are basic in the starting basis of a cold solve."""
    blocks: Indices
    """Each column's block of consecutive time steps, or -1. Few columns link two blocks."""
    chain: slice | None = None
    """The columns of a store's level that is seldom at a bound, for `LazyStoreLp` to eliminate."""

    @property
    def head(self) -> int:
        """The index of the first column after the sizes, the totals and the constant."""
        return self.size_count + int(self.totals.shape[0]) + 1

    @property
    def for_master(self) -> Mask:
        """Which rows belong to the master problem: those on the sizes and at most one total.

        A rule on the sizes can be repeated for every hour. So if there are very many such rows, the
        elastic ones are left to the dispatch LP.
        """
        totals = np.diff(self.rows[:, self.size_count : self.head - 1].indptr)
        found = (np.diff(self.rows[:, self.head :].indptr) == 0) & (totals <= 1)
        return found if found.sum() <= _MOST_LIMITS else found & ~self.elastic

    def limits(self) -> Array:
        """The master's rows as a dense array, such that ``limits @ [*sizes, *totals, 1] <= 0``.

        An equality becomes two rows, and each row is scaled to a largest coefficient of one.
        """
        chosen = self.for_master
        rows = self.rows[chosen][:, : self.head].toarray()
        rows = np.vstack([rows, -rows[self.equal[chosen]]])
        largest = np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
        return np.asarray(rows / np.where(largest > 0, largest, 1))
