"""The direct method: the whole model, every hour of it, in the branch and bound."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.benders import SMALLEST_GAP, SearchResult
from repta_kit.solver.branch_and_bound import Tree, branch_and_bound
from repta_kit.solver.dispatch import Run
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.master import without_cuts
from repta_kit.solver.matrices import Array, Matrices
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import Incumbent


def whole_model(problem: SizingProblem, years: Sequence[Matrices]) -> Milfp:
    """The master's variables, and then each year's columns. It has every row as it was given."""
    base, n, head = without_cuts(problem), len(problem.prices), years[0].head
    blocks = [
        sp.vstack([m.rows, m.totals - sp.eye_array(*m.totals.shape, k=n)], format="csr")
        for m in years
    ]
    equal = np.concatenate([np.append(m.equal, np.ones(head - n - 1, bool)) for m in years])
    sides = -sp.vstack([rows[:, [head - 1]] for rows in blocks]).toarray().ravel()
    of_sizes = sp.vstack([rows[:, :n] for rows in blocks], format="csr")
    others = sp.hstack(
        [sp.block_diag([rows[:, part] for rows in blocks]) for part in np.s_[n : head - 1, head:]],
        format="csr",
    )
    matrix = sp.hstack([of_sizes, others], format="csr")
    slack, binary = np.hstack([m.slack for m in years]), np.hstack([m.binary for m in years])
    lower = np.append(base.lower, np.full(len(slack), -math.inf))
    upper = np.append(base.upper, np.where(slack > 0, 0, math.inf))

    # A row on one column is a bound, and one that holds it above some sizes gives its sign.
    single = np.flatnonzero((np.diff(others.indptr) == 1) & ~equal)
    columns, factors = n + others.indices[others.indptr[single]], others.data[others.indptr[single]]
    alone = np.diff(of_sizes.indptr)[single] == 0
    above = (of_sizes[single].min(axis=1).toarray().ravel() >= 0) & (sides[single] <= 0)
    ends = np.where(alone, sides[single] / factors, 0)
    floors, ceilings = (factors < 0) & (alone | above), (factors > 0) & alone
    np.maximum.at(lower, columns[floors], ends[floors])
    np.minimum.at(upper, columns[ceilings], ends[ceilings])
    kept = np.delete(np.arange(len(sides)), single[alone])
    limits = sp.hstack([base.matrix, sp.csr_array((len(base.row_upper), len(slack)))])
    return Milfp(
        numerator=np.insert(base.numerator, -1, np.zeros(len(slack))),
        denominator=np.insert(base.denominator, -1, np.zeros(len(slack))),
        matrix=sp.vstack([matrix[kept], limits], format="csr"),
        row_lower=np.append(np.where(equal, sides, -math.inf)[kept], base.row_lower),
        row_upper=np.append(sides[kept], base.row_upper),
        lower=lower,
        upper=upper,
        steps=np.append(base.steps, binary),
        origin=np.append(base.origin, np.zeros(len(slack))),
    )


def solve_direct(
    problem: SizingProblem,
    years: Sequence[Matrices],
    monitor: Monitor,
    gap: float,
    report: Callable[[SearchResult, Tree], object],
    ceiling: float = math.inf,
) -> SearchResult:
    outcome, n = SearchResult(), len(problem.prices)
    last: list[object] = [None]

    def read(x: Array) -> tuple[Incumbent, list[Run]]:
        ends = np.cumsum([n, problem.running.size, *(len(m.slack) for m in years)])[:-1]
        sizes, totals, *columns = np.split(np.where(np.abs(x) > 1e-9, x, 0), ends)
        sizes, totals = problem.rounded(sizes), totals.reshape(problem.running.shape)
        runs = [Run(sizes, t, 0.0, values) for t, values in zip(totals, columns, strict=True)]
        return Incumbent(float(problem.value(sizes, totals)), sizes, totals), runs

    def follow(tree: Tree) -> None:
        if tree.best is not None and tree.best is not last[0]:
            outcome.best, outcome.runs = read(tree.best.x)
        last[0], outcome.bound, outcome.rounds = tree.best, tree.bound, len(tree.nodes)
        report(outcome, tree)

    def tolerance(x: Array) -> float:
        return 0.99 * max(gap, SMALLEST_GAP) * read(x)[0].scale(problem)

    milfp = whole_model(problem, years)
    follow(branch_and_bound(milfp, monitor, absolute_gap=tolerance, ceiling=ceiling, report=follow))
    return outcome
