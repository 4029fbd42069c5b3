"""Mixed-integer linear fractional programmes, and their relaxation as a Charnes-Cooper LP."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.highs import Lp, SolverError
from repta_kit.solver.matrices import Array, Indices

_SMALL = 500
"""An LP with fewer variables than this is solved to the ``_TIGHT`` tolerances."""
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
"""Tolerances that HiGHS can meet on a small LP. On a large one it then often fails."""


@dataclass(frozen=True)
class Milfp:
    """A mixed-integer linear fractional programme: minimise a ratio of two affine functions.

    The objective is ``(numerator @ [*x, 1]) / (denominator @ [*x, 1])``. The constraints are
    ``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``. The denominator must be
    positive and bounded wherever they hold. A constant one makes this a MILP.
    """

    numerator: Array
    denominator: Array
    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    steps: Array
    """The spacing of each integer variable's values, and zero for a continuous variable."""
    origin: Array | float = 0.0
    """What each integer variable is counted from: it is this plus an integer number of steps."""

    def value(self, x: Array) -> float:
        """The objective at ``x``."""
        point = np.append(x, 1.0)
        return float(self.numerator @ point / (self.denominator @ point))


@dataclass(frozen=True)
class Relaxed:
    """The optimum of a `Milfp`'s continuous relaxation, within one node's bounds."""

    value: float
    """The objective there."""
    x: Array
    """The solution, in the programme's own variables."""
    duals: Array
    """The dual of each of the programme's rows, in the numerator's unit."""


class CharnesCooper:
    """A `Milfp`'s continuous relaxation, as an LP in ``u = 1 / denominator`` and ``z = u * x``.

    It minimises ``numerator @ [*z, u]`` subject to ``denominator @ [*z, u] = 1``, with every
    constraint multiplied by ``u``. So each bound becomes a row, ``lower * u <= z <= upper * u``,
    and a branch changes one coefficient of ``u``. Only a bound of zero can stay a bound.
    """

    def __init__(self, problem: Milfp, ceiling: float = math.inf) -> None:
        """Build the LP. If it has no solution below ``ceiling``, it counts as infeasible.

        HiGHS can take minutes to prove that a large LP is infeasible. So with a finite ceiling, one
        high-priced column relaxes every inequality, and the dual simplex stops as soon as its
        objective passes the ceiling.
        """
        self._rows, self._u = rows, count = problem.matrix.shape
        integers = np.flatnonzero(problem.steps > 0)
        # The problem's rows, and then a row for each variable's own bounds.
        lower = np.append(problem.row_lower, np.where(problem.lower == 0, -np.inf, problem.lower))
        upper = np.append(problem.row_upper, np.where(problem.upper == 0, np.inf, problem.upper))
        lower[rows + integers], upper[rows + integers] = -np.inf, np.inf  # `solve` sets these
        with_lower = np.flatnonzero(np.isfinite(lower))
        with_upper = np.flatnonzero(np.isfinite(upper) & (lower != upper))
        # The LP has a row for each finite side of those, a lower and an upper branching row for
        # each integer variable, and last the row that sets the denominator to one.
        self._source = np.append(with_lower, with_upper)
        branches = np.tile(rows + integers, 2)
        sides = np.concatenate([lower[with_lower], upper[with_upper], np.zeros(len(branches))])
        free = np.full(len(with_upper) + len(branches), np.inf)
        uppers = (
            np.where(lower == upper, 0, np.inf)[with_lower],
            0 * with_upper,
            free[: len(branches)],
            [1],
        )
        row_lower, row_upper = (
            np.concatenate([np.zeros(len(with_lower)), -free, [1]]),
            np.concatenate(uppers),
        )
        self.lp = Lp(
            _homogeneous(problem, np.append(self._source, branches), sides),
            problem.numerator,
            (
                np.append(np.where(problem.lower >= 0, 0, -np.inf), 0),
                np.append(np.where(problem.upper <= 0, 0, np.inf), np.inf),
            ),
            (row_lower, row_upper),
            _TIGHT if count < _SMALL else None,
        )
        if ceiling < math.inf:
            signs = np.where(row_lower > -np.inf, row_upper > row_lower, -1.0)
            signs[len(self._source) :][: len(integers)] = 1
            self.lp.add_column(signs, 1e5 * ceiling)
            self.lp.set_options({"objective_bound": ceiling})
        self._limits = np.repeat([-np.inf, np.inf], len(integers))

    def solve(self, lower: Array, upper: Array, monitor: Monitor) -> Relaxed | None:
        """The optimum with the integer variables within these bounds, or None if infeasible.

        Only the branching rows whose bounds differ from the last call's are changed.
        """
        limits = np.append(lower, upper)
        for index in np.flatnonzero(limits != self._limits).tolist():
            row, limit = len(self._source) + index, float(limits[index])
            if math.isinf(limit):
                self.lp.set_one_row(row, -math.inf, math.inf)
                continue
            self.lp.set_coefficient(row, self._u, -limit)
            if math.isinf(self._limits[index]):
                self.lp.set_one_row(row, *((0, math.inf) if index < len(lower) else (-math.inf, 0)))
        self._limits = limits
        if not self.lp.solve(monitor):
            return None
        values, duals = self.lp.solution()
        z, loosened = np.split(values, [self._u + 1])
        if (loosened > 1e-10).any():
            raise SolverError  # the optimum uses the relaxing column, so it proves nothing
        if z[-1] <= 0:
            return None  # u = 0 is a ray, and no feasible point has an unbounded denominator
        by_row = np.zeros(self._rows + len(z))
        np.add.at(by_row, self._source, duals[: len(self._source)])
        return Relaxed(self.lp.objective, z[:-1] / z[-1], by_row[: self._rows])


def _homogeneous(problem: Milfp, chosen: Indices, sides: Array) -> sp.csc_array:
    """The LP's matrix over ``[*z, u]``: each chosen row less its side times ``u``.

    ``chosen`` indexes the problem's rows followed by an identity row for each variable. The
    denominator is added as the last row. The matrix is assembled from index arrays, since stacking
    sparse matrices takes longer than solving a master's LP.
    """
    matrix, count = problem.matrix, len(problem.steps)
    with_identity = (
        np.append(matrix.data, np.ones(count)),
        np.append(matrix.indices, np.arange(count)),
        np.append(matrix.indptr, matrix.nnz + 1 + np.arange(count)),
    )
    body = sp.csr_array(with_identity, shape=(matrix.shape[0] + count, count))[chosen]
    last, sided, used = len(chosen), np.flatnonzero(sides), np.flatnonzero(problem.denominator)
    values = np.concatenate([body.data, -sides[sided], problem.denominator[used]])
    rows = np.repeat(np.arange(last), np.diff(body.indptr)), sided, np.full(len(used), last)
    columns = body.indices, np.full(len(sided), count), used
    where = np.concatenate(rows), np.concatenate(columns)
    return sp.csc_array((values, where), shape=(last + 1, count + 1))
