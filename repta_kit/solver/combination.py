"""Upper bounds from convex combinations of earlier runs, which need no dispatch LP.

The constraints are linear in the sizes and the columns together, so a convex combination of
feasible runs is feasible. It can have integer sizes, or exactly the given output, where no single
run had. This is an inner approximation of the feasible set, as the cuts are an outer one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag

from repta_kit.monitor import Monitor
from repta_kit.solver.branch_and_bound import branch_and_bound
from repta_kit.solver.dispatch import Run
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.highs import SolverError
from repta_kit.solver.master import without_cuts
from repta_kit.solver.matrices import Array, Mask
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import Incumbent

_MOST_NODES = 40
"""The node limit in the search for a combination. It is a heuristic, so it needs no proof."""


def hull(problem: SizingProblem, points: Sequence[Array], monotone: Mask) -> Milfp:
    """The sizing problem restricted to the convex hull of each year's feasible points.

    Its variables are the master's, and then a weight for each point. In each year the weights sum
    to one, and the weighted points equal the design's sizes and that year's totals. A ``monotone``
    size may also be larger than its weighted sum.
    """
    base, count = without_cuts(problem), len(problem.prices)
    width, weights = len(base.steps), sum(map(len, points))
    # Each year has a row for each size, one for each total, and one that sums the weights.
    of_weights = block_diag(*(np.column_stack([p[:, :-1], np.ones(len(p))]).T for p in points))
    height = points[0].shape[1]
    own = np.zeros((len(points), height, width))
    own[:, :count, :count] = -np.eye(count)
    own[:, count:-1, count:] = -np.eye(width - count).reshape(len(points), -1, width - count)
    sides = np.tile(np.eye(height)[-1], len(points))
    inequality = np.tile(np.append(monotone, np.zeros(height - count, dtype=bool)), len(points))
    limits = np.hstack([base.matrix, np.zeros((len(base.row_upper), weights))])

    def widened(values: Array, fill: float = 0.0) -> Array:
        return np.concatenate([values[:width], np.full(weights, fill), values[width:]])

    return Milfp(
        numerator=widened(base.numerator),
        denominator=widened(base.denominator),
        matrix=sp.csr_array(np.vstack([limits, np.hstack([own.reshape(-1, width), of_weights])])),
        row_lower=np.append(base.row_lower, np.where(inequality, -math.inf, sides)),
        row_upper=np.append(base.row_upper, sides),
        lower=widened(base.lower),
        upper=widened(base.upper, math.inf),
        steps=widened(base.steps),
        origin=widened(np.asarray(base.origin)),
    )


def best_combination(
    problem: SizingProblem,
    points: Sequence[Array],
    monotone: Mask,
    cutoff: float,
    tolerance: float,
    with_objective: Callable[[Milfp], Milfp] = lambda milfp: milfp,
) -> tuple[Incumbent, list[Array]] | None:
    """The best integer design below ``cutoff`` that combines the points, and each year's weights.

    Returns None if none is found. ``tolerance`` is the absolute gap of the search, and
    ``with_objective`` may rewrite the programme, to optimise something else over the same hull.
    """
    if not all(map(len, points)):
        return None
    count = len(problem.prices)
    # No combination needs much more than the largest run, and huge bounds add rounding error.
    enough = 4 * (np.vstack(points)[:, :count].max(axis=0) + problem.typical + problem.steps)
    upper = np.clip(enough, problem.lower, problem.upper)
    milfp = with_objective(hull(replace(problem, upper=upper), points, monotone))
    options, best = {"absolute_gap": tolerance, "cutoff": cutoff, "most_nodes": _MOST_NODES}, None
    with suppress(SolverError):  # HiGHS can fail on runs that are nearly identical
        best = branch_and_bound(milfp, Monitor(), **options).best  # type: ignore[arg-type]
    if best is None:
        return None
    ends = np.cumsum([count, problem.running.size, *map(len, points)])[:-1]
    sizes, totals, *weights = np.split(best.x, ends)
    weights = [np.maximum(each, 0) / np.maximum(each, 0).sum() for each in weights]
    found = Incumbent(best.value, problem.rounded(sizes), totals.reshape(problem.running.shape))
    return found, weights


def combined(runs: Sequence[Run], weights: Array, sizes: Array) -> Run:
    """The weighted sum of feasible runs, as a run of the design with these sizes."""
    used = [(weight, run) for weight, run in zip(weights, runs, strict=True) if weight > 0]
    totals = np.sum([weight * run.totals for weight, run in used], axis=0)
    return Run(sizes, totals, 0.0, np.sum([weight * run.values for weight, run in used], axis=0))
