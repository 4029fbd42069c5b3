"""Branch and bound for a mixed-integer linear fractional programme.

Each node is the Charnes-Cooper LP with narrower bounds on the integer variables, and is solved from
its parent's basis. The master, the convex combinations and the direct method all use it.
"""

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

_INTEGRALITY = 1e-8
"""A number of steps that is this near to an integer counts as one."""
_FEASIBLE = 1e-9
"""How far rounding a variable that has no cost may violate a row."""


@dataclass(frozen=True)
class Node:
    """The record of one solved node, from which the tree can be drawn."""

    parent: int | None
    """The parent's index in `Tree.nodes`, or None for the root."""
    variable: int | None
    """The index of the variable that the parent branched on, or None for the root."""
    above: bool
    """Whether this is the branch ``variable >= limit``, as opposed to ``variable <= limit``."""
    limit: float
    """The branch's bound, as a number of the variable's steps."""
    value: float
    """The lower bound that the node's relaxation gave."""
    outcome: str
    """One of "whole" (an integer solution), "branched", "pruned" and "infeasible"."""


@dataclass
class Tree:
    """The state of a branch and bound, during it or at its end."""

    best: Relaxed | None = None
    """The best integer solution that was found below the cutoff."""
    bound: float = -math.inf
    """The proven lower bound on the objective. Infinity proves that there is no solution."""
    finished: bool = False
    """Whether every node was closed, as opposed to the search being stopped or out of nodes."""
    nodes: list[Node] = field(default_factory=list)
    """The nodes in the order in which they were solved."""


@dataclass(frozen=True)
class _OpenNode:
    """A node that is waiting to be solved."""

    bound: float
    """Its parent's value, which is a lower bound on its own."""
    lower: Array
    """The least number of steps of each integer variable."""
    upper: Array
    """The greatest number of steps of each integer variable."""
    basis: Basis | None = None
    """Its parent's basis, or None if it is solved straight after its parent."""
    origin: Node = Node(None, None, False, math.nan, math.nan, "")
    """Its record, with the value and the outcome still to be filled in."""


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
    """Find an integer solution below ``cutoff`` that is within ``absolute_gap`` of the optimum.

    The search dives until a node closes, and then takes the open node with the lowest bound. It
    branches on the variable whose rounding would change the numerator most, or on the first
    fractional one if none has a cost. The tree's bound is valid even if the monitor or
    ``most_nodes`` ends the search early.

    ``absolute_gap`` may be a function of the best solution. A node's LP stops once its objective
    passes ``ceiling``, so a node with no solution then proves only that bound. ``report`` is called
    with the tree after each node.
    """
    integers = np.flatnonzero(problem.steps > 0)
    steps, origin = problem.steps[integers], (problem.origin + 0 * problem.steps)[integers]
    weight = np.abs(problem.numerator[integers]) * steps
    lp = CharnesCooper(problem, ceiling)
    tree = Tree()
    lowest_closed = math.inf
    waiting: list[tuple[float, int, _OpenNode]] = []
    lower = np.ceil((problem.lower[integers] - origin) / steps - _INTEGRALITY)
    upper = np.floor((problem.upper[integers] - origin) / steps + _INTEGRALITY)
    node = _OpenNode(-math.inf, lower, upper) if (lower <= upper).all() else None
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
            counts = np.clip((relaxed.x[integers] - origin) / steps, solved.lower, solved.upper)
            counts = _round_free(problem, relaxed.x, counts, integers)
            fraction = np.abs(counts - np.round(counts))
            if (fraction <= _INTEGRALITY).all():
                outcome = "whole"
                relaxed.x[integers] = origin + np.round(counts) * steps
                tree.best = relaxed
                allowed = absolute_gap(relaxed.x) if callable(absolute_gap) else absolute_gap
                cutoff = value - allowed
            else:
                outcome = "branched"
                pick = int(np.argmax(np.where(fraction > _INTEGRALITY, weight * fraction, -1)))
                node, other = _split(solved, len(tree.nodes), pick, counts[pick], value, integers)
                heapq.heappush(
                    waiting, (value, -len(tree.nodes), replace(other, basis=lp.lp.basis))
                )
        tree.nodes.append(replace(solved.origin, value=value, outcome=outcome))


def _split(
    node: _OpenNode, number: int, pick: int, count: float, value: float, integers: Indices
) -> tuple[_OpenNode, _OpenNode]:
    """The two children of a node that branches on integer variable ``pick``, the nearer first.

    ``count`` is that variable's fractional number of steps, and ``number`` the node's index.
    """
    lower, upper = node.lower.copy(), node.upper.copy()
    upper[pick], lower[pick] = math.floor(count), math.ceil(count)
    origin = Node(number, int(integers[pick]), False, upper[pick], math.nan, "")
    below = _OpenNode(value, node.lower, upper, None, origin)
    above = _OpenNode(
        value, lower, node.upper, None, replace(origin, above=True, limit=lower[pick])
    )
    return (below, above) if count - upper[pick] < 0.5 else (above, below)


def _round_free(problem: Milfp, x: Array, counts: Array, integers: Indices) -> Array:
    """Round the integer variables that are not in the objective, wherever that violates no row.

    Hourly binaries are of this kind. Without this step, each hour would need a branch of its own.
    """
    free = (problem.numerator[integers] == 0) & (problem.denominator[integers] == 0)
    candidates = np.flatnonzero(free & (np.abs(counts - np.round(counts)) > _INTEGRALITY))
    if not len(candidates):
        return counts
    counts, activity = counts.copy(), problem.matrix @ x
    by_column = sp.csc_array(problem.matrix)
    for index in candidates:
        column = integers[index]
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
