"""A year's rows, cut into the windows of a rolling horizon.

Each row and column is given a time from the matrix alone, so that any rule that spans a few steps
needs no code here. A row that spans longer is a budget, which every window within it draws on.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from repta_kit.solver.matrices import Array, Indices, Mask
from repta_kit.solver.subproblem import Subproblem

DAY = 24
"""The steps that are carried out before the next window is planned."""
_LONGEST_RULE = 48
"""A row whose columns lie further apart than this is a budget."""
_LONGEST_LINK = 3
"""The most columns in a row that passes a value along a chain."""
_NEVER = 2**40


class NoWindowError(Exception):
    """Some row cannot be kept a window at a time, from the ``step`` on."""

    def __init__(self, step: int = 0) -> None:
        super().__init__(step)
        self.step = step


@dataclass(frozen=True, eq=False)
class Window:
    """The LP of the steps from ``start`` to ``end``, of which those before ``seen`` are known."""

    start: int
    seen: int
    end: int
    columns: Indices
    settled: Mask
    """Which of the columns keep the value that this window gives them."""
    rows: Indices
    body: sp.csr_array
    """Those rows, over all the year's columns."""
    budgets: Indices
    matrix: sp.csr_array
    """The LP's matrix, which windows of one shape share.

    Its rows are ``rows``, the ``budgets`` as limits and again as a pace, and one for each store.
    Its columns are ``columns``, each budget's excess over its pace, and each store's reserve.
    """
    last_levels: Indices
    """The place among ``columns`` of each store's level at the window's end."""


class Windows:
    """The windows of one year, which serve any design and any data.

    A column is *real* if it is something that the plant does. It is settled when its first step is
    carried out, and a window then reaches as far as its rows do. Any other column stays free until
    its last row is past.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        steps: Indices,
        real: Mask,
        data: Mask,
        stores: Sequence[Indices],
        sight: int,
        foreseen: tuple[int, int] = (0, 0),
    ) -> None:
        """``steps`` has each column's step, or -1. The caller gives the ``data`` columns' values.

        Each of ``stores`` is the columns of a level. A window that starts within the two steps of
        ``foreseen`` reaches to the second.
        """
        self.subproblem, self.stores = subproblem, stores
        if subproblem.width < len(subproblem.slack):  # A row of some step names a yearly total.
            raise NoWindowError
        unused = (subproblem.slack > 0) & ~subproblem.soft
        pattern = sp.csr_array(subproblem.matrix @ sp.diags_array(1.0 * ~unused))
        pattern.eliminate_zeros()
        self.first, last, is_budget = _times(pattern, steps)
        if (is_budget & subproblem.equal).any():
            raise NoWindowError
        free = ~(unused | data)
        settles = np.where(free, np.where(real, self.first, last), -1)
        row_first, row_settles = (
            _by_row(pattern, each, np.maximum, -1) for each in (self.first, settles)
        )
        row_settles[is_budget] = -1

        budgets = pattern[is_budget]
        per_step = budgets @ sp.diags_array(1 / np.maximum(last - self.first + 1, 1))
        largest = per_step.max(axis=1).toarray().ravel() if is_budget.any() else np.zeros(0)
        scale = sp.diags_array(1 / np.where(largest > 0, largest, 1))
        self.budgets: sp.csr_array = sp.csr_array(scale @ budgets)
        """The budgets' rows, scaled so that the most that a step's flow draws is one a unit."""
        self.budget_sides = scale @ subproblem.sides[is_budget]
        self.budget_spans = np.array(
            [_by_row(budgets, self.first, np.minimum, 0), _by_row(budgets, last, np.maximum, 0) + 1]
        )
        by_column, total = sp.csc_array(self.budgets), subproblem.steps
        reach = np.zeros(total, dtype=np.intp)
        np.maximum.at(reach, self.first[free & real], last[free & real] + 1)

        self.windows: list[Window] = []
        shapes: dict[tuple[bytes, ...], sp.csr_array] = {}
        for start in range(0, total, DAY):
            seen = min(start + sight, total)
            until = total if seen == total else start + DAY
            end = max(seen, reach[start:until].max(), foreseen[1] * (start >= foreseen[0]))
            end = int(min(end, total))
            columns = np.flatnonzero((self.first < end) & (settles >= start))
            rows = np.flatnonzero((row_first < end) & (row_settles >= start))
            body, drawn = pattern[rows], by_column[:, columns]
            active = np.unique(drawn.indices)
            places = np.searchsorted(columns, body.indices).clip(max=len(columns) - 1)
            places[columns[places] != body.indices] = -1
            levels = np.searchsorted(columns, [store[end - 1] for store in stores]).astype(np.intp)
            drawing = drawn.indptr, np.searchsorted(active, drawn.indices), drawn.data.round(12)
            pieces = body.indptr, places, body.data.round(12), levels, *drawing
            shape = tuple(piece.tobytes() for piece in pieces)
            if shape not in shapes:
                shapes[shape] = _matrix(body[:, columns], drawn[active], levels)
            settled = settles[columns] < until
            self.windows.append(
                Window(
                    start, seen, end, columns, settled, rows, body, active, shapes[shape], levels
                )
            )
            if until == total:
                break


def _times(pattern: sp.csr_array, steps: Indices) -> tuple[Indices, Indices, Mask]:
    """The first and the last step of each column's rows, and which rows are budgets.

    A column with no step of its own begins with the first row that has it.
    """
    by_column = sp.csr_array(pattern.T)
    first = steps.copy()
    while True:
        row_time = _by_row(pattern, first, np.maximum, -1)
        found = _by_row(by_column, np.where(row_time < 0, _NEVER, row_time), np.minimum, _NEVER)
        new = (first < 0) & (found < _NEVER)
        if not new.any():
            break
        first[new] = found[new]
    first = first.clip(0)

    def lasting(rows: Mask) -> Indices:
        return np.maximum(_by_row(by_column, np.where(rows, row_time, -1), np.maximum, -1), first)

    # How long such a column lasts is first read from the short rows that have a step's columns.
    earliest = _by_row(pattern, np.where(steps < 0, _NEVER, steps), np.minimum, _NEVER)
    short = (earliest < _NEVER) & (row_time - earliest <= _LONGEST_RULE)
    ends = np.where(steps < 0, lasting(short), steps)
    is_budget = row_time - _by_row(pattern, ends, np.minimum, _NEVER) > _LONGEST_RULE
    # A chain of columns that touch no step, such as a stopped loop's set points, has no true time.
    adrift = (steps < 0) & (_by_row(by_column, short.astype(np.intp), np.maximum, 0) == 0)
    is_budget &= (np.diff(pattern.indptr) > _LONGEST_LINK) | (abs(pattern) @ adrift == 0)
    return first, lasting(~is_budget), is_budget


def _by_row(pattern: sp.csr_array, values: Indices, pick: np.ufunc, empty: int) -> Indices:
    """For each row, the least or the greatest of its columns' values."""
    found, used = np.full(pattern.shape[0], empty, dtype=np.intp), np.diff(pattern.indptr) > 0
    if used.any():
        found[used] = pick.reduceat(values[pattern.indices], pattern.indptr[:-1][used])
    return found


def _matrix(body: sp.csr_array, budgets: sp.sparray, levels: Indices) -> sp.csr_array:
    count, stores = budgets.shape[0], len(levels)
    in_store: Array = np.zeros((stores, body.shape[1]))
    in_store[np.arange(stores), levels] = -1
    own = sp.vstack([body, budgets, budgets, sp.csr_array(in_store)])
    signs = sp.diags_array(np.repeat([-1.0, 1.0], [count, stores]))
    added = sp.vstack([sp.csr_array((body.shape[0] + count, count + stores)), signs])
    return sp.csr_array(sp.hstack([own, added]))
