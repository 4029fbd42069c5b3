"""Both bounds on an optimum from what earlier solves have taught, with no dispatch LP."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from repta_kit.monitor import Monitor
from repta_kit.solver.benders import SearchResult
from repta_kit.solver.combination import best_combination
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.highs import SolverError
from repta_kit.solver.master import Master
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import Incumbent, Trials


def best_known(
    problem: SizingProblem, pools: Sequence[CutPool], trials: Trials
) -> Incumbent | None:
    """The best design that is known to run.

    Convex combinations of the runs are tried too, where no run was made for this objective.
    """
    best = trials.proven() if len(trials) else None
    if best is None or problem.given is not None or not problem.ratio:
        points = [pool.points[pool.points[:, -1] == 0] for pool in pools]
        monotone = np.logical_and.reduce([pool.monotone for pool in pools])
        found = best_combination(problem, points, monotone, best.value if best else math.inf, 1e-3)
        best = found[0] if found else best
    return best


def bracket(problem: SizingProblem, pools: Sequence[CutPool]) -> SearchResult:
    """That design, without its hours, and the lower bound that the cuts give."""
    trials = Trials(problem, pools)
    if not len(trials):
        return SearchResult()
    best = best_known(problem, pools, trials)
    near = best or trials.centre(1e3)
    upper_bound = best.value if best else math.inf
    master = Master(problem, pools, near.variables, wide=2)
    try:
        tree = master.solve(Monitor(), 1e-4 * near.scale(problem), upper_bound, most_nodes=12)
    except SolverError:  # A few cuts that are nearly flat can leave its LP with no verdict.
        return SearchResult(best)
    return SearchResult(best, bound=min(tree.bound, upper_bound))
