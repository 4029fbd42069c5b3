"""The direct method: branch and bound on the full model, with no decomposition.

It is far slower than the Benders search. It uses no cuts, so it serves to check that search, and it
can enforce binary columns.
"""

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
    """The full model as one programme, over the master's variables and then each year's columns.

    The rows are those of the `Matrices` as given, with every slack fixed at zero.
    """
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

    # An inequality on one variable alone becomes its bound. One that keeps a variable above a
    # non-negative sum of sizes stays a row, but shows that the variable has a lower bound of zero.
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
    """Solve the full model to within the relative ``gap``, or until the monitor stops it.

    ``report`` is called after each node. A node's LP is abandoned once its objective passes
    ``ceiling``, as `CharnesCooper` explains.
    """
    result, n = SearchResult(), len(problem.prices)
    last: list[object] = [None]

    def read(x: Array) -> tuple[Incumbent, list[Run]]:
        """The design and each year's run in a solution, with rounding noise set to zero."""
        ends = np.cumsum([n, problem.running.size, *(len(m.slack) for m in years)])[:-1]
        sizes, totals, *columns = np.split(np.where(np.abs(x) > 1e-9, x, 0), ends)
        sizes, totals = problem.rounded(sizes), totals.reshape(problem.running.shape)
        runs = [Run(sizes, t, 0.0, values) for t, values in zip(totals, columns, strict=True)]
        return Incumbent(float(problem.value(sizes, totals)), sizes, totals), runs

    def follow(tree: Tree) -> None:
        """Bring the result up to date with the tree, and report it."""
        if tree.best is not None and tree.best is not last[0]:
            result.best, result.runs = read(tree.best.x)
        last[0], result.bound, result.rounds = tree.best, tree.bound, len(tree.nodes)
        report(result, tree)

    def tolerance(x: Array) -> float:
        """The absolute gap that is just within the relative one at this solution."""
        return 0.99 * max(gap, SMALLEST_GAP) * read(x)[0].scale(problem)

    milfp = whole_model(problem, years)
    follow(branch_and_bound(milfp, monitor, absolute_gap=tolerance, ceiling=ceiling, report=follow))
    return result
