"""Mixed-integer linear fractional programmes, and the Charnes-Cooper transformation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.highs import Lp, SolverError
from repta_kit.solver.matrices import Array, Indices

# A small LP can be solved this closely. A large one then often ends with no verdict.
_SMALL = 500
_TIGHT = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass(frozen=True)
class Milfp:
    """Minimise ``numerator @ [x, 1] / denominator @ [x, 1]``.

    The constraints are ``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``, and
    each ``x`` with a positive step is its ``origin`` and a whole multiple of that. The denominator
    must be positive and bounded wherever they hold. A constant one makes this a MILP.
    """

    numerator: Array
    denominator: Array
    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    steps: Array
    origin: Array | float = 0.0

    def value(self, x: Array) -> float:
        point = np.append(x, 1.0)
        return float(self.numerator @ point / (self.denominator @ point))


@dataclass(frozen=True)
class Relaxed:
    """An optimum with the steps ignored. ``duals`` price the rows, in the numerator's unit."""

    value: float
    x: Array
    duals: Array


class CharnesCooper:
    """A `Milfp` without its steps, as an LP in ``u = 1 / denominator`` and ``z = u * x``.

    Each bound becomes a row, ``lower * u <= z <= upper * u``, so that a branch changes a
    coefficient of ``u``. Only a variable's sign can stay a bound.
    """

    def __init__(self, problem: Milfp, ceiling: float = math.inf) -> None:
        """With a ``ceiling``, an LP that has no point below it counts as having none.

        HiGHS can take minutes to find that a large LP has no solution. So one dear column then
        loosens every inequality, and the LP stops as its objective passes the ceiling.
        """
        self._rows, self._u = rows, count = problem.matrix.shape
        whole = np.flatnonzero(problem.steps > 0)
        # The problem's rows, and then a row for each variable's own bounds.
        lower = np.append(problem.row_lower, np.where(problem.lower == 0, -np.inf, problem.lower))
        upper = np.append(problem.row_upper, np.where(problem.upper == 0, np.inf, problem.upper))
        lower[rows + whole], upper[rows + whole] = -np.inf, np.inf  # `solve` sets these
        floors = np.flatnonzero(np.isfinite(lower))
        ceilings = np.flatnonzero(np.isfinite(upper) & (lower != upper))
        self._source = np.append(floors, ceilings)
        branches = np.tile(rows + whole, 2)
        sides = np.concatenate([lower[floors], upper[ceilings], np.zeros(len(branches))])
        free = np.full(len(ceilings) + len(branches), np.inf)
        tops = np.where(lower == upper, 0, np.inf)[floors], 0 * ceilings, free[: len(branches)], [1]
        lows, highs = np.concatenate([np.zeros(len(floors)), -free, [1]]), np.concatenate(tops)
        self.lp = Lp(
            _homogeneous(problem, np.append(self._source, branches), sides),
            problem.numerator,
            (
                np.append(np.where(problem.lower >= 0, 0, -np.inf), 0),
                np.append(np.where(problem.upper <= 0, 0, np.inf), np.inf),
            ),
            (lows, highs),
            _TIGHT if count < _SMALL else None,
        )
        if ceiling < math.inf:
            signs = np.where(lows > -np.inf, highs > lows, -1.0)
            signs[len(self._source) :][: len(whole)] = 1
            self.lp.add_column(signs, 1e5 * ceiling)
            self.lp.set_options({"objective_bound": ceiling})
        self._limits = np.repeat([-np.inf, np.inf], len(whole))

    def solve(self, lower: Array, upper: Array, monitor: Monitor) -> Relaxed | None:
        """The optimum with the stepped variables between these bounds, or None."""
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
            raise SolverError
        if z[-1] <= 0:
            return None  # a direction, and not a point: with a bounded denominator there is none
        by_row = np.zeros(self._rows + len(z))
        np.add.at(by_row, self._source, duals[: len(self._source)])
        return Relaxed(self.lp.objective, z[:-1] / z[-1], by_row[: self._rows])


def _homogeneous(problem: Milfp, chosen: Indices, sides: Array) -> sp.csc_array:
    """The chosen rows, each less its side times ``u``, and last the denominator.

    It is put together from arrays, since stacking sparse matrices takes longer than a master's LP.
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
