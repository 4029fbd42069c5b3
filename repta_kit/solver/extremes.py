"""How far one size can go among the designs whose objective is at most some level.

Neither answer needs a dispatch LP. The cuts give a size that no such design can pass, and convex
combinations of earlier runs give one that some design reaches.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from repta_kit.monitor import Monitor
from repta_kit.solver.combination import best_combination, combined
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.dispatch import Run
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array
from repta_kit.solver.problem import SizingProblem


@dataclass(frozen=True)
class Direction:
    """Size number ``at``, going up for a ``sign`` of 1 and down for -1."""

    at: int
    sign: int


def outer_bound(
    problem: SizingProblem, pools: Sequence[CutPool], level: float, way: Direction, near: Array
) -> float:
    """A size that no design at or below the level passes. ``near`` is a point of the master."""
    master = Master(problem, pools, near)
    master.limits = np.vstack([master.limits, master.level_row(level)])
    master.base = _toward(master.base, way, level)
    furthest = -master.solve(Monitor(), 1e-4 * problem.typical[way.at], most_nodes=300).bound
    if (step := problem.steps[way.at]) and math.isfinite(furthest):
        origin = way.sign * problem.origin[way.at]
        furthest = origin + math.floor((furthest - origin) / step + 1e-6) * step
    return float(way.sign * furthest)


def furthest_combination(
    problem: SizingProblem, pools: Sequence[CutPool], level: float, way: Direction, reached: float
) -> tuple[Array, list[Run]] | None:
    """The sizes and runs of a convex combination that goes beyond ``reached`` within the level."""
    held = [list(pool.runs.values()) for pool in pools]
    found = best_combination(
        problem,
        [np.array([run.point for run in runs]) for runs in held],
        np.logical_and.reduce([pool.monotone for pool in pools]),
        -way.sign * reached - 1e-9,
        1e-4 * problem.typical[way.at],
        lambda milfp: _toward(milfp, way, level - 1e-8 * abs(level)),
    )
    if found is None:
        return None
    sizes, weights = found[0].sizes, found[1]
    return sizes, [combined(runs, each, sizes) for runs, each in zip(held, weights, strict=True)]


def _toward(milfp: Milfp, way: Direction, level: float) -> Milfp:
    """The same constraints, with the ratio held to the level and the size as the objective."""
    row = milfp.numerator - level * milfp.denominator
    size, one = np.zeros((2, len(row)))
    size[way.at], one[-1] = -way.sign, 1
    return replace(
        milfp,
        numerator=size,
        denominator=one,
        matrix=sp.vstack([sp.csr_array(milfp.matrix), sp.csr_array(row[None, :-1])], format="csr"),
        row_lower=np.append(milfp.row_lower, -math.inf),
        row_upper=np.append(milfp.row_upper, -row[-1]),
    )
