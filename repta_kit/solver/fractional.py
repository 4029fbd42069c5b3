"""Mixed-integer linear fractional programmes, and the Charnes-Cooper transformation.

Nothing here knows of ammonia.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from repta_kit.model import Array
from repta_kit.progress import Watch
from repta_kit.solver.highs import Lp

_OPTIONS = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}


@dataclass(frozen=True)
class Milfp:
    """Minimise ``numerator @ [x, 1] / denominator @ [x, 1]``.

    The constraints are ``row_lower <= matrix @ x <= row_upper`` and ``lower <= x <= upper``, and
    each ``x`` with a positive step is a whole multiple of it. The denominator must be positive
    and bounded wherever they hold. A constant one makes this a MILP.
    """

    numerator: Array
    denominator: Array
    matrix: sp.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    steps: Array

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
    coefficient of ``u``. Only a continuous variable's bound of zero can stay a bound.
    """

    def __init__(self, problem: Milfp) -> None:
        count = len(problem.steps)
        self._whole = np.flatnonzero(problem.steps > 0)
        continuous = problem.steps <= 0
        bounded = np.flatnonzero(continuous)
        lower = np.where(problem.lower == 0, -np.inf, problem.lower)[bounded]
        upper = np.where(problem.upper == 0, np.inf, problem.upper)[bounded]
        identity = sp.eye_array(count, format="csr")
        rows = sp.vstack([problem.matrix, identity[bounded]], format="csr")
        row_lower = np.append(problem.row_lower, lower)
        row_upper = np.append(problem.row_upper, upper)
        equal = row_lower == row_upper
        floors = np.flatnonzero(np.isfinite(row_lower))
        ceilings = np.flatnonzero(np.isfinite(row_upper) & ~equal)
        self._source = np.append(floors, ceilings)
        self._original_rows = problem.matrix.shape[0]
        self._first_branch_row = len(self._source)
        branches = 2 * len(self._whole)
        body = sp.vstack([rows[self._source], identity[np.tile(self._whole, 2)]], format="csr")
        sides = np.concatenate([row_lower[floors], row_upper[ceilings], np.zeros(branches)])
        matrix = sp.vstack([sp.hstack([body, -sides[:, None]]), problem.denominator[None, :]])
        free = np.full(len(ceilings) + branches, np.inf)
        tops = np.where(equal[floors], 0, np.inf), np.zeros(len(ceilings)), free[:branches], [1]
        self.lp = Lp(
            matrix,
            problem.numerator,
            (
                np.append(np.where(continuous & (problem.lower == 0), 0, -np.inf), 0),
                np.append(np.where(continuous & (problem.upper == 0), 0, np.inf), np.inf),
            ),
            (np.concatenate([np.zeros(len(floors)), -free, [1]]), np.concatenate(tops)),
            _OPTIONS,
        )
        self._u = count
        self._limits = np.repeat([-np.inf, np.inf], len(self._whole))

    def solve(self, lower: Array, upper: Array, watch: Watch) -> Relaxed | None:
        """The optimum with the stepped variables between these bounds, or None."""
        limits = np.append(lower, upper)
        for index in np.flatnonzero(limits != self._limits).tolist():
            row, limit = self._first_branch_row + index, float(limits[index])
            if math.isinf(limit):
                self.lp.set_one_row(row, -math.inf, math.inf)
                continue
            self.lp.set_coefficient(row, self._u, -limit)
            if math.isinf(self._limits[index]):
                self.lp.set_one_row(row, *((0, math.inf) if index < len(lower) else (-math.inf, 0)))
        self._limits = limits
        if not self.lp.solve(watch):
            return None
        z, duals = self.lp.solution()
        if z[-1] <= 0:
            return None  # a direction, and not a point: with a bounded denominator there is none
        by_row = np.bincount(self._source, duals[: len(self._source)], self._original_rows)
        return Relaxed(self.lp.objective, z[:-1] / z[-1], by_row[: self._original_rows])
