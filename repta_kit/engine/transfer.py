"""What one solve's duals say of the same plant with an operating parameter changed."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

from repta_kit.engine.keys import key_of_cuts
from repta_kit.engine.posing import PlantProblem
from repta_kit.monitor import Monitor
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.dispatch import Run
from repta_kit.solver.master import Master
from repta_kit.solver.matrices import Array
from repta_kit.solver.subproblem import Subproblem
from repta_kit.solver.trials import Incumbent

_FEWEST_RUNS = 6


def fitting_runs(source: CutPool, subproblem: Subproblem) -> list[Run]:
    """The source's latest runs, if their duals have this subproblem's shape."""
    shape = subproblem.matrix.shape
    return [r for r in source.latest if r.duals and (len(r.duals[0]), len(r.duals[2])) == shape]


def carried_cuts(source: CutPool, subproblem: Subproblem, like: Subproblem | None = None) -> Array:
    """The cuts of the source's latest runs, worked out again on another subproblem.

    They are valid, since a Lagrangian bound holds for any duals. With ``like``, the source's own
    subproblem, they are instead right to first order and prove nothing.
    """
    cuts = [
        cut
        for run in fitting_runs(source, subproblem)
        if run.duals
        for cut in subproblem.cuts(*run.duals, like=like)
    ]
    return np.reshape(cuts, (-1, source.cuts.shape[1]))


class FirstOrder:
    """Estimates of the optimum when the matrices change a little, and keep their shape."""

    def __init__(self, base: PlantProblem, pools: Sequence[CutPool], best: Incumbent) -> None:
        self._base, self._pools, self._best = base, pools, best

    def lcoa(self, changed: PlantProblem) -> float | None:
        """The changed problem's least LCOA, or None if too few duals are at hand."""
        base = self._base
        if changed.running.shape != base.running.shape or len(changed.prices) != len(base.prices):
            return None
        before, after = self._master_value(base), self._master_value(changed)
        if before is None or after is None:
            return None
        return after * changed.money + (self._best.value - before) * base.money

    def _master_value(self, problem: PlantProblem) -> float | None:
        """The master's value near the base optimum, with the cuts carried to this problem."""
        pools = []
        for pool, subproblem, like in zip(
            self._pools, problem.subproblems, self._base.subproblems, strict=True
        ):
            key = key_of_cuts(subproblem)
            if key not in pool.carried:
                pool.carried[key] = carried_cuts(pool, subproblem, like)
            pools.append(copy(pool))
            pools[-1].cuts, pools[-1].ranges = pool.carried[key], subproblem.ranges
            if len(pools[-1].cuts) < _FEWEST_RUNS:
                del pool.carried[key]
                return None
        # The cuts are close only near the optimum, and integer units would add noise to a slope.
        sizes, room = self._best.sizes, 0.15 * np.maximum(self._best.sizes, 0.3 * problem.typical)
        lower, upper = (np.clip(sizes + r, problem.lower, problem.upper) for r in (-room, 3 * room))
        near = replace(problem, lower=lower, upper=upper, steps=0 * problem.steps)
        tree = Master(near, pools, self._best.variables).solve(Monitor(), 0)
        return None if tree.best is None else tree.best.value
