"""What one solve's duals say of the same plant with an operating parameter changed."""

from __future__ import annotations

import numpy as np

from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.dispatch import Run
from repta_kit.solver.matrices import Array
from repta_kit.solver.subproblem import Subproblem


def fitting_runs(source: CutPool, subproblem: Subproblem) -> list[Run]:
    """The source's latest runs, if their duals have this subproblem's shape."""
    shape = subproblem.matrix.shape
    return [r for r in source.latest if r.duals and (len(r.duals[0]), len(r.duals[2])) == shape]


def carried_cuts(source: CutPool, subproblem: Subproblem) -> Array:
    """The cuts of the source's latest runs, worked out again on another subproblem.

    They are valid, since a Lagrangian bound holds for any duals.
    """
    cuts = [
        cut
        for run in fitting_runs(source, subproblem)
        if run.duals
        for cut in subproblem.cuts(*run.duals)
    ]
    return np.reshape(cuts, (-1, source.cuts.shape[1]))
