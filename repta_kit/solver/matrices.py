"""All that the solver is told of a year."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_MOST_LIMITS = 100


@dataclass(frozen=True, eq=False)
class Matrices:
    """``rows @ [*sizes, *totals, 1, *columns]`` is at most zero, or zero where ``equal``.

    Sizes are never negative. Each total is its row of ``totals`` times the same vector. The fields
    from ``elastic`` on can change how fast an optimum is found, and never what is allowed.
    """

    rows: sp.csr_array
    equal: Mask
    size_count: int
    totals: sp.csr_array
    steps: int
    """The steps of the year. Totals are means over them."""
    slack: Array
    """For each column, its weight in the penalty. A solution has those with a weight at zero."""
    soft: Mask
    """The slack columns that a design with given sizes may use, as little as it can."""
    binary: Mask
    elastic: Mask
    """Rows that a trial design may be unable to keep."""
    tie_break: Array
    basic: Mask
    """Columns for a first basis."""
    blocks: Indices
    """For each column, the block of the year that it is in, or -1. Few join one to the next."""
    chain: slice | None = None
    """Columns that may each follow from the one before, and that are seldom at a bound."""

    @property
    def head(self) -> int:
        """Where the columns begin."""
        return self.size_count + int(self.totals.shape[0]) + 1

    @property
    def for_master(self) -> Mask:
        """The rows on sizes and at most one total, unless there is one of them for every hour."""
        totals = np.diff(self.rows[:, self.size_count : self.head - 1].indptr)
        found = (np.diff(self.rows[:, self.head :].indptr) == 0) & (totals <= 1)
        return found if found.sum() <= _MOST_LIMITS else found & ~self.elastic

    def limits(self) -> Array:
        """Those rows, as ``limits @ [*sizes, *totals, 1] <= 0``."""
        chosen = self.for_master
        rows = self.rows[chosen][:, : self.head].toarray()
        rows = np.vstack([rows, -rows[self.equal[chosen]]])
        largest = np.abs(rows[:, :-1]).max(axis=1, keepdims=True)
        return np.asarray(rows / np.where(largest > 0, largest, 1))
