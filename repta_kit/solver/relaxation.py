"""The second kind of trial: one LP of all the hours, with the sizes free, by an interior point.

A row that ties the hours together, such as a yearly limit, makes every simplex pivot slow. It
makes no difference to an interior point. The LP is the Charnes-Cooper form of the subproblems and
the master's limits together. Nothing that it returns is believed: its duals give a Lagrangian cut,
which holds for any duals, and its hours count as a run only if they keep every row.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver import interior
from repta_kit.solver.dispatch import MOST_DRIFT, TIE_BREAK, Run
from repta_kit.solver.master import without_cuts
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.subproblem import Subproblem

_AT_BOUND = 2e-8
"""An interior point never reaches a bound, so a value this near to one is put on it."""
_FAR = 100
"""An upper bound this many times a size's typical value is left out, as it only slows the solve."""


@dataclass(frozen=True)
class Optimum:
    """The interior point's answer. Nothing in it is proven."""

    value: float
    sizes: Array
    totals: Array
    """By [year, total]."""
    cuts: list[list[Array]]
    """Each year's cut, if its duals give one."""
    runs: list[Run] | None
    """Each year's run, unless some row is broken."""


def solve_relaxation(
    problem: SizingProblem,
    subproblems: Sequence[Subproblem],
    monitor: Monitor,
    held: Mapping[int, float] | None = None,
    gap: float = 1e-8,
) -> Optimum | None:
    """The best design with no integer steps, and with the ``held`` sizes at their given values.

    ``gap`` is the interior point's relative duality gap. The result is None if it finds no design,
    which is no proof that there is none.
    """
    lp = _WholeLp(problem, subproblems, held or {})
    found = interior.solve(lp.program, monitor, gap)
    return None if found is None else lp.read(*found)


class _WholeLp:
    """Its variables are the master's that are not held, then ``u``, then each year's columns.

    All of them are the problem's own times ``u``, which is one over the denominator.
    """

    def __init__(
        self, problem: SizingProblem, subproblems: Sequence[Subproblem], held: Mapping[int, float]
    ) -> None:
        self._problem, self._subproblems = problem, subproblems
        base, n, k = without_cuts(problem), len(problem.prices), problem.running.shape[1]
        # With no tie-break an interior point uses every free flow. One would loosen the first cut.
        tie_break = TIE_BREAK if held else 0
        pinned = np.flatnonzero(problem.lower >= problem.upper).tolist()
        self._held = held = {at: float(problem.lower[at]) for at in pinned} | dict(held)
        width = len(base.numerator)
        eye = np.eye(width)
        to_master = eye.copy()
        to_master[list(held), -1] = list(held.values())
        self._to_master = np.delete(to_master, list(held), axis=1)
        """Gives ``[*sizes, *totals, 1]`` from the first variables."""
        free = [at for at in range(n) if at not in held]
        near = [at for at in free if problem.upper[at] < _FAR * problem.typical[at]]
        limits = np.vstack(
            [
                np.column_stack([base.matrix, -base.row_upper]),
                *(problem.lower[at] * eye[-1] - eye[at] for at in free),
                *(eye[at] - problem.upper[at] * eye[-1] for at in near),
                -eye[-1],
            ]
        )
        limits, exact = _merge_opposites(limits @ self._to_master)
        denominator = (base.denominator @ self._to_master)[None]

        # Each block is rows on the first variables, the same rows on a year's columns, and which
        # of them are equalities.
        heads: list[sp.csr_array] = []
        equal: list[Mask] = []
        bodies = []
        costs, signed, steps = [], [], subproblems[0].steps
        self._row_spans: list[slice] = []
        for year, each in enumerate(subproblems):
            own = each.slack == 0
            known = sp.csr_array(self._to_master[[*range(n), -1]])
            totals = self._to_master[n + year * k :][:k]
            columns = sp.eye_array(len(own), format="csr")[:, own]
            at_zero = each.has_lower & (np.diff(each.lower.indptr) == 0)
            floors, ceilings = own & each.has_lower & ~at_zero, own & each.has_upper
            start = sum(map(len, equal))
            self._row_spans.append(slice(start, start + len(each.equal) + k))
            heads += [
                -each.sides @ known,
                sp.csr_array(each.offsets @ known - totals),
                each.lower[floors] @ known,
                -each.upper[ceilings] @ known,
            ]
            # A total's row is a mean. As a sum, it could not be met as closely as the hours' rows.
            body = each.matrix[:, own], each.totals[:, own]
            bodies.append(sp.vstack([*body, -columns[floors], columns[ceilings]]))
            equal += [each.equal, np.ones(k, bool), np.zeros(floors.sum() + ceilings.sum(), bool)]
            costs.append(tie_break * each.tie_break[own])
            signed.append(at_zero[own])
        hourly = sp.hstack([sp.vstack(heads), sp.block_diag(bodies)])
        last = sp.csr_array(np.vstack([limits, denominator]))
        last.resize((last.shape[0], hourly.shape[1]))
        rows = sp.vstack([hourly, last], format="csr")
        rows.eliminate_zeros()
        # Costs are for the whole year, so that each hour's duals are about one.
        head = steps * len(subproblems) * (base.numerator @ self._to_master)
        self.program = interior.LinearProgram(
            cost=np.concatenate([head, *costs]),
            rows=rows,
            sides=np.eye(1, rows.shape[0], rows.shape[0] - 1)[0],
            equal=np.concatenate([*equal, exact, [True]]),
            signed=np.concatenate([np.zeros(len(head), bool), *signed]),
        )

    def read(self, solution: Array, row_duals: Array) -> Optimum | None:
        """The design, with each year's cut and run."""
        problem, first = self._problem, self._to_master.shape[1]
        master = self._to_master @ solution[:first]
        if not master[-1] > 0:
            return None
        n, values = len(problem.prices), solution[first:] / master[-1]
        sizes, totals = np.split(master[:-1] / master[-1], [n])
        sizes[list(self._held)] = list(self._held.values())
        sizes = _snapped(sizes, problem.lower, problem.upper, 5 * _AT_BOUND)
        cuts, runs = [], []
        for each, span in zip(self._subproblems, self._row_spans, strict=True):
            own, columns = each.slack == 0, np.zeros(len(each.slack))
            columns[own], values = np.split(values, [own.sum()])
            duals, prices = np.split(row_duals[span], [len(each.equal)])
            prices = prices / each.steps
            unit = max(np.abs(prices).max(), 1e-3)
            proof = duals / unit, -prices / unit, columns, math.inf
            cuts.append(each.cuts(*proof))
            runs.append(_run(each, sizes, columns, proof))
        totals = totals.reshape(problem.running.shape)
        kept = [run for run in runs if run is not None]
        value = float(problem.value(sizes, totals))
        return Optimum(value, sizes, totals, cuts, kept if len(kept) == len(runs) else None)


def _run(
    subproblem: Subproblem, sizes: Array, columns: Array, proof: tuple[Array, Array, Array, float]
) -> Run | None:
    """The hours as a run, if they keep the year's rows as closely as a dispatch LP's must."""
    columns = _snapped(columns, *subproblem.bounds(sizes), _AT_BOUND)
    point = np.append(sizes, 1.0)
    excess = subproblem.matrix @ columns - subproblem.sides @ point
    if not np.where(subproblem.equal, np.abs(excess), excess).max(initial=0) <= MOST_DRIFT:
        return None
    totals = subproblem.totals @ columns + subproblem.offsets @ point
    return Run(sizes, totals, 0.0, columns[: subproblem.width], duals=proof)


def _snapped(values: Array, lower: Array, upper: Array, near: float) -> Array:
    """The values within their bounds, and on a bound wherever they are this near to it."""
    return np.where(values < lower + near, lower, np.where(values > upper - near, upper, values))


def _merge_opposites(rows: Array) -> tuple[Array, Mask]:
    """Rows that are at most zero, with each opposite pair as one equality, and which those are.

    Such a pair, or a row of zeros, would leave an interior point no interior.
    """
    rows = np.unique(rows[rows.any(axis=1)], axis=0)
    opposite: Any = ~(rows[:, None] + rows).any(axis=2)
    kept = ~np.tril(opposite).any(axis=1)
    return rows[kept], opposite.any(axis=1)[kept]
