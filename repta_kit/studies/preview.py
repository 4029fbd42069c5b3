"""Answers before proofs: what the stored cuts and designs say of a problem, with no LP."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from repta_kit.engine.case import Case
from repta_kit.monitor import Monitor
from repta_kit.results.design import Design
from repta_kit.solver.benders import SearchResult
from repta_kit.solver.combination import best_combination
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.master import Master
from repta_kit.solver.problem import SizingProblem
from repta_kit.solver.trials import Incumbent, Trials


@dataclass(frozen=True)
class Preview:
    """An estimate from `Study.preview`. The optimum lies between its two figures.

    Attributes
    ----------
    lcoa : float
        Of `design` at today's costs, in currency per tonne.
    lower_bound : float
        No design has a lower LCOA.
    gap : float
        The share between the two.
    design : Design
        The best that is known to run.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> plan = study.size()
    >>> guess = study.preview()
    >>> guess.lower_bound <= guess.lcoa < 1.001 * plan.lcoa
    True
    """

    lcoa: float
    lower_bound: float
    gap: float
    design: Design


def preview(case: Case) -> Preview | None:
    problem = case.pose()
    outcome = bracket(problem, case.pools(problem, solving=False))
    if (best := outcome.best) is None:
        return None
    money, design = problem.money, problem.design(best.sizes)
    return Preview(best.value * money, outcome.bound * money, outcome.gap(problem), design)


def best_known(
    problem: SizingProblem, years: Sequence[CutPool], trials: Trials
) -> Incumbent | None:
    """The best design that is known to run. Blends are tried where no run was made for the goal."""
    best = trials.proven() if len(trials) else None
    if best is None or problem.given is not None or not problem.ratio:
        points = [year.points[year.points[:, -1] == 0] for year in years]
        monotone = np.logical_and.reduce([year.monotone for year in years])
        blend = best_combination(problem, points, monotone, best.value if best else math.inf, 1e-3)
        best = blend[0] if blend else best
    return best


def bracket(problem: SizingProblem, years: Sequence[CutPool]) -> SearchResult:
    """The best design that is known to run, with no hours, and the bound from the cuts."""
    trials = Trials(problem, years)
    if not len(trials):
        return SearchResult()
    best = best_known(problem, years, trials)
    near = best or trials.centre(1e3)
    top = best.value if best else math.inf
    master = Master(problem, years, near.variables, wide=2)
    tree = master.solve(Monitor(), 1e-4 * near.scale(problem), top, most_nodes=12)
    return SearchResult(best, bound=min(tree.bound, top))
