"""A fixed design's best year: first the least outside power, then the least cost per tonne."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from repta_kit.model import MOST_OUTPUT, Array
from repta_kit.progress import Watch
from repta_kit.solver.dispatch import Dispatch, Run, Terms
from repta_kit.solver.lanes import side_by_side
from repta_kit.solver.problem import LEAST_OUTPUT, Problem

_PENALTY = 4096.0
_MOST_PASSES = 12


def run_fixed(
    problem: Problem,
    lps: Sequence[Dispatch],
    sizes: Array,
    watch: Watch,
    *,
    workers: int = 1,
    output: float = 0.8,
    tolerance: float = 1e-7,
) -> list[Run]:
    """A run for each year's LP, by Dinkelbach's method from a guess at the mean ``output``.

    Output is valued at the last pass's cost per tonne. That only sets how far the battery is
    worn, so the passes end once the wear at stake is under ``tolerance`` of the cost.
    """
    worth = float(problem.value(sizes, 0, output)) or problem.wear or 1.0
    for _ in range(_MOST_PASSES):
        terms = Terms(problem.wear / worth, _PENALTY, most_output=MOST_OUTPUT)
        jobs = [partial(lp.run_with_least_slack, sizes, terms) for lp in lps]
        runs = side_by_side(jobs, watch, workers)
        discharged, made = np.mean([(run.discharged, run.output) for run in runs], axis=0)
        if made < LEAST_OUTPUT:
            if terms.wear < 1e-6:
                break
            worth *= 1e4  # it may only be that wear looked too dear
            continue
        value = float(problem.value(sizes, discharged, made))
        if value > worth:  # the battery could be worn further, up to its power
            operation = lps[0].operation
            discharged = operation.bounds(sizes)[1][operation.columns["discharge"].start]
        if (
            value == 0
            or abs(value / worth - 1) * problem.wear * discharged <= tolerance * value * made
        ):
            break
        worth = value
    return runs
