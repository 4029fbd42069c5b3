"""What one solve's duals say of the same plant with an operating parameter changed."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np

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
    """The source's latest runs, if their duals have this program's shape."""
    shape = subproblem.matrix.shape
    return [r for r in source.latest if r.duals and (len(r.duals[0]), len(r.duals[2])) == shape]


def carried_cuts(source: CutPool, subproblem: Subproblem, like: Subproblem | None = None) -> Array:
    """The cuts of the source's latest runs, worked out again on another program.

    They are valid, since a Lagrangian bound holds for any duals. With ``like``, the source's own
    program, they are instead right to first order and prove nothing.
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

    def __init__(self, base: PlantProblem, years: Sequence[CutPool], best: Incumbent) -> None:
        self._base, self._years, self._best = base, years, best

    def value(self, changed: PlantProblem) -> float | None:
        """In the changed problem's units. None if too few duals are at hand."""
        base = self._base
        if changed.running.shape != base.running.shape or len(changed.prices) != len(base.prices):
            return None
        before, after = self._bound(base), self._bound(changed)
        if before is None or after is None:
            return None
        return after + (self._best.value - before) * base.money / changed.money

    def _bound(self, problem: PlantProblem) -> float | None:
        years = []
        for year, subproblem, like in zip(
            self._years, problem.subproblems, self._base.subproblems, strict=True
        ):
            if subproblem.key not in year.carried:
                year.carried[subproblem.key] = carried_cuts(year, subproblem, like)
            years.append(copy(year))
            years[-1].cuts, years[-1].ranges = year.carried[subproblem.key], subproblem.ranges
            if len(years[-1].cuts) < _FEWEST_RUNS:
                del year.carried[subproblem.key]
                return None
        # Near the optimum, where the cuts are close; and with no whole units, which are no slope.
        sizes, room = self._best.sizes, 0.15 * np.maximum(self._best.sizes, 0.3 * problem.typical)
        lower, upper = (np.clip(sizes + r, problem.lower, problem.upper) for r in (-room, 3 * room))
        near = replace(problem, lower=lower, upper=upper, steps=0 * problem.steps)
        tree = Master(near, years, self._best.variables).solve(Monitor(), 0)
        return None if tree.best is None else tree.best.value
