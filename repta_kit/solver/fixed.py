"""The best operation of a given design: first the least slack, and then the least objective."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from repta_kit.monitor import Monitor, side_by_side
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.highs import SolverError
from repta_kit.solver.matrices import Array
from repta_kit.solver.pricing import at_stake, dispatch_prices
from repta_kit.solver.problem import LEAST_DENOMINATOR, SizingProblem
from repta_kit.solver.trials import SAME

PENALTY = 4096.0
"""The price of slack for a given design, beside a price of output of about one."""
_MOST_PASSES = 30
"""The most iterations of Dinkelbach's method, which usually needs only a few."""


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
    """Each year's optimal run of the design, or None if it is infeasible even with soft slack.

    A ratio is minimised by Dinkelbach's method. Output is priced at ``guess``, the LPs are solved,
    and the ratio that results is the next price of output. The passes end once a change of price
    could improve the ratio by no more than the relative ``tolerance``. An objective that is not a
    ratio takes one pass.
    """
    least, most, violation = problem.allowed(sizes)
    if violation > 10 * SAME or (least > most + SAME).any():
        return None
    output_price = (guess or 1.0) if problem.ratio else -float(problem.running[:, 0].mean())
    ranges = [lp.subproblem.ranges for lp in lps]
    for _ in range(_MOST_PASSES):
        prices = dispatch_prices(problem, -output_price)[0]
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
            if output_price < 0 or prices[:, 1:].max() < 1e-6 or problem.cost(sizes, totals) < 0:
                break
            output_price *= 1e4  # output may have been priced too low to pay for its inputs
            continue
        value = float(problem.value(sizes, totals))
        allowed = tolerance * problem.scale(sizes, totals)
        error = abs(value - output_price)
        if value > 0 and output_price > 0:
            # A wrong price matters only as far as the other totals' cost can respond to it.
            stake = at_stake(problem, ranges, sizes, totals)[int(value > output_price)]
            error *= min(stake / (output_price * totals[:, 0].mean()), 1)
        if error <= allowed:
            break
        output_price = value
    else:
        if totals[:, 0].mean() >= LEAST_DENOMINATOR:
            raise SolverError  # The passes ran out, so these runs are not proven the best.
    return runs
