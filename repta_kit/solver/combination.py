"""The inner approximation: the best blend of earlier runs, which is an upper bound.

The rows are linear in the sizes and the hours together, so a blend of runs with no slack has none
either. It can have whole steps, or just the total that is asked for, where no run had.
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


def hull(problem: SizingProblem, points: Sequence[Array], monotone: Mask) -> Milfp:
    """The master's variables, and then a weight for each year's points, which have no slack."""
    base, count = without_cuts(problem), len(problem.prices)
    width, weights = len(base.steps), sum(map(len, points))
    # For each year: the blend's sizes less the design's, its totals less the design's, and 1.
    blends = block_diag(*(np.column_stack([p[:, :-1], np.ones(len(p))]).T for p in points))
    height = points[0].shape[1]
    own = np.zeros((len(points), height, width))
    own[:, :count, :count] = -np.eye(count)
    own[:, count:-1, count:] = -np.eye(width - count).reshape(len(points), -1, width - count)
    sides = np.tile(np.eye(height)[-1], len(points))
    loose = np.tile(np.append(monotone, np.zeros(height - count, dtype=bool)), len(points))
    limits = np.hstack([base.matrix, np.zeros((len(base.row_upper), weights))])

    def widened(values: Array, fill: float = 0.0) -> Array:
        return np.concatenate([values[:width], np.full(weights, fill), values[width:]])

    return Milfp(
        numerator=widened(base.numerator),
        denominator=widened(base.denominator),
        matrix=sp.csr_array(np.vstack([limits, np.hstack([own.reshape(-1, width), blends])])),
        row_lower=np.append(base.row_lower, np.where(loose, -math.inf, sides)),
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
    aimed: Callable[[Milfp], Milfp] = lambda milfp: milfp,
) -> tuple[Incumbent, list[Array]] | None:
    """A whole-step design below ``cutoff``, with each year's weights. ``aimed`` sets its goal."""
    if not all(map(len, points)):
        return None
    count = len(problem.prices)
    # No blend needs much more than the largest run, and far ceilings only add rounding.
    enough = 4 * (np.vstack(points)[:, :count].max(axis=0) + problem.typical + problem.steps)
    upper = np.clip(enough, problem.lower, problem.upper)
    milfp = aimed(hull(replace(problem, upper=upper), points, monotone))
    options, best = {"absolute_gap": tolerance, "cutoff": cutoff, "most_nodes": _MOST_NODES}, None
    with suppress(SolverError):  # runs that are nearly alike can leave its LP with no verdict
        best = branch_and_bound(milfp, Monitor(), **options).best  # type: ignore[arg-type]
    if best is None:
        return None
    ends = np.cumsum([count, problem.running.size, *map(len, points)])[:-1]
    sizes, totals, *weights = np.split(best.x, ends)
    weights = [np.maximum(each, 0) / np.maximum(each, 0).sum() for each in weights]
    found = Incumbent(best.value, problem.rounded(sizes), totals.reshape(problem.running.shape))
    return found, weights


def combined(runs: Sequence[Run], weights: Array, sizes: Array) -> Run:
    used = [(weight, run) for weight, run in zip(weights, runs, strict=True) if weight > 0]
    totals = np.sum([weight * run.totals for weight, run in used], axis=0)
    return Run(sizes, totals, 0.0, np.sum([weight * run.values for weight, run in used], axis=0))
