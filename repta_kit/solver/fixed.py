"""The best years of a design whose sizes are given: first the least slack, then the least ratio."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from repta_kit.monitor import Monitor, side_by_side
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.matrices import Array
from repta_kit.solver.pricing import at_stake, dispatch_prices
from repta_kit.solver.problem import LEAST_DENOMINATOR, SizingProblem
from repta_kit.solver.trials import SAME

PENALTY = 4096.0
_MOST_PASSES = 30


def run_fixed(
    problem: SizingProblem,
    lps: Sequence[Dispatch],
    sizes: Array,
    monitor: Monitor,
    guess: float,
    *,
    workers: int = 1,
    tolerance: float = 1e-7,
) -> list[Run] | None:
    """A run for each year's LP, by Dinkelbach's method from a ``guess`` at the ratio.

    The passes end once the first total's price can move the ratio by under ``tolerance`` of
    itself. None if the soft slack cannot make the design keep every row.
    """
    least, most, broken = problem.allowed(sizes)
    if broken > 10 * SAME or (least > most + SAME).any():
        return None
    worth = (guess or 1.0) if problem.ratio else -float(problem.running[:, 0].mean())
    ranges = [lp.subproblem.ranges for lp in lps]
    for _ in range(_MOST_PASSES):
        prices = dispatch_prices(problem, -worth)[0]
        terms = zip(lps, prices, np.minimum(least, most), most, strict=True)
        jobs = [
            partial(lp.run_with_least_slack, Trial(sizes, each, PENALTY, low, high))
            for lp, each, low, high in terms
        ]
        runs = [run for run in side_by_side(jobs, monitor, workers) if run is not None]
        if len(runs) < len(lps):
            return None
        if not problem.ratio:
            break
        totals = np.array([run.totals for run in runs])
        if totals[:, 0].mean() < LEAST_DENOMINATOR:
            if worth < 0 or prices[:, 1:].max() < 1e-6 or problem.cost(sizes, totals) < 0:
                break
            worth *= 1e4  # it may only be that the other totals looked too dear
            continue
        value = float(problem.value(sizes, totals))
        allowed = tolerance * problem.scale(sizes, totals)
        error = abs(value - worth)
        if value > 0 and worth > 0:
            stake = at_stake(problem, ranges, sizes, totals)[int(value > worth)]
            error *= min(stake / (worth * totals[:, 0].mean()), 1)
        if error <= allowed:
            break
        worth = value
    return runs
