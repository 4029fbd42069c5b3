"""Branch and bound on the Charnes-Cooper LP, each node started from its parent's basis."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from repta_kit.errors import StoppedError
from repta_kit.monitor import Monitor
from repta_kit.solver.fractional import CharnesCooper, Milfp, Relaxed
from repta_kit.solver.highs import Basis
from repta_kit.solver.matrices import Array, Indices

_WHOLE = 1e-8
_FEASIBLE = 1e-9


@dataclass(frozen=True)
class Node:
    """One solved node. Its parent was split at ``variable <= limit``, or ``>=`` if ``above``."""

    parent: int | None
    variable: int | None
    above: bool
    limit: float
    value: float
    outcome: str


@dataclass
class Tree:
    """The state of a search. Nothing is below ``bound``; an infinite one proves infeasibility."""

    best: Relaxed | None = None
    bound: float = -math.inf
    finished: bool = False
    nodes: list[Node] = field(default_factory=list)


@dataclass(frozen=True)
class _Open:
    bound: float
    lower: Array
    upper: Array
    basis: Basis | None = None
    origin: Node = Node(None, None, False, math.nan, math.nan, "")


def branch_and_bound(
    problem: Milfp,
    monitor: Monitor,
    *,
    absolute_gap: float | Callable[[Array], float] = 1e-10,
    cutoff: float = math.inf,
    ceiling: float = math.inf,
    most_nodes: float = math.inf,
    report: Callable[[Tree], object] | None = None,
) -> Tree:
    """Find a point below ``cutoff`` that is within the gap of the optimum.

    The search dives until a node closes, and then takes the open node with the lowest bound. It
    branches on the variable whose step weighs most in the numerator, and else on the first.
    A node's LP stops at the ``ceiling``, which is then all that is proven of a node with no point.
    """
    whole = np.flatnonzero(problem.steps > 0)
    steps, origin = problem.steps[whole], (problem.origin + 0 * problem.steps)[whole]
    weight = np.abs(problem.numerator[whole]) * steps
    lp = CharnesCooper(problem, ceiling)
    tree = Tree()
    lowest_closed = math.inf
    waiting: list[tuple[float, int, _Open]] = []
    lower = np.ceil((problem.lower[whole] - origin) / steps - _WHOLE)
    upper = np.floor((problem.upper[whole] - origin) / steps + _WHOLE)
    node = _Open(-math.inf, lower, upper) if (lower <= upper).all() else None
    while True:
        best = math.inf if tree.best is None else tree.best.value
        tree.bound = min(
            best, lowest_closed, node.bound if node else best, waiting[0][0] if waiting else best
        )
        if report is not None and tree.nodes:
            report(tree)
        if node is None and waiting:
            node = heapq.heappop(waiting)[-1]
        if node is None or len(tree.nodes) >= most_nodes:
            tree.finished = node is None
            return tree
        if node.bound >= cutoff:
            lowest_closed, node = min(lowest_closed, node.bound), None
            continue
        if node.basis is not None:
            lp.lp.start_from(node.basis)
        try:
            relaxed = lp.solve(origin + node.lower * steps, origin + node.upper * steps, monitor)
        except StoppedError:
            return tree
        solved, node = node, None
        value = ceiling if relaxed is None else max(relaxed.value, solved.bound)
        if relaxed is None or value >= cutoff:
            outcome = "infeasible" if relaxed is None else "pruned"
            lowest_closed = min(lowest_closed, value)
        else:
            # Clipping removes the LP's tolerance, so that every branch narrows a range.
            counts = np.clip((relaxed.x[whole] - origin) / steps, solved.lower, solved.upper)
            counts = _round_free(problem, relaxed.x, counts, whole)
            off = np.abs(counts - np.round(counts))
            if (off <= _WHOLE).all():
                outcome = "whole"
                relaxed.x[whole] = origin + np.round(counts) * steps
                tree.best = relaxed
                allowed = absolute_gap(relaxed.x) if callable(absolute_gap) else absolute_gap
                cutoff = value - allowed
            else:
                outcome = "branched"
                pick = int(np.argmax(np.where(off > _WHOLE, weight * off, -1)))
                node, other = _split(solved, len(tree.nodes), pick, counts[pick], value, whole)
                heapq.heappush(
                    waiting, (value, -len(tree.nodes), replace(other, basis=lp.lp.basis))
                )
        tree.nodes.append(replace(solved.origin, value=value, outcome=outcome))


def _split(
    node: _Open, number: int, pick: int, count: float, value: float, whole: Indices
) -> tuple[_Open, _Open]:
    """A node's two children, the nearer first."""
    lower, upper = node.lower.copy(), node.upper.copy()
    upper[pick], lower[pick] = math.floor(count), math.ceil(count)
    origin = Node(number, int(whole[pick]), False, upper[pick], math.nan, "")
    below = _Open(value, node.lower, upper, None, origin)
    above = _Open(value, lower, node.upper, None, replace(origin, above=True, limit=lower[pick]))
    return (below, above) if count - upper[pick] < 0.5 else (above, below)


def _round_free(problem: Milfp, x: Array, counts: Array, whole: Indices) -> Array:
    """Round the counts that cost nothing, wherever that breaks no row.

    Hourly binaries are of this kind: without it, each hour would take a branch.
    """
    free = (problem.numerator[whole] == 0) & (problem.denominator[whole] == 0)
    candidates = np.flatnonzero(free & (np.abs(counts - np.round(counts)) > _WHOLE))
    if not len(candidates):
        return counts
    counts, activity = counts.copy(), problem.matrix @ x
    by_column = sp.csc_array(problem.matrix)
    for index in candidates:
        column = whole[index]
        entries = slice(*by_column.indptr[column : column + 2])
        rows = by_column.indices[entries]
        for rounded in math.floor(counts[index]), math.ceil(counts[index]):
            move = (rounded - counts[index]) * problem.steps[column]
            moved = activity[rows] + move * by_column.data[entries]
            excess = np.maximum(problem.row_lower[rows] - moved, moved - problem.row_upper[rows])
            if (excess <= _FEASIBLE).all():
                counts[index], activity[rows] = rounded, moved
                break
    return counts
