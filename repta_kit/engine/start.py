"""Where a search with no trials starts. It only guides: no bound or plan rests on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.transfer import carried_cuts, fitting_runs
from repta_kit.engine.workspace import Workspace
from repta_kit.monitor import Monitor
from repta_kit.parts import MOST_OUTPUT
from repta_kit.parts.site_year import Array
from repta_kit.plant import sized_parts
from repta_kit.solver.benders import Start, search
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.runner import open_runner
from repta_kit.solver.trials import Incumbent, Trials

_FEWEST_HOURS = 2000
_STEP_HOURS = 6


def start(
    problem: PlantProblem,
    pools: Sequence[CutPool],
    similar: Sequence[CutPool],
    workspace: Workspace,
    monitor: Monitor,
) -> Start:
    """One design that should run with no slack, and one nearer to the optimum.

    They come from the ``similar`` pools of a solved plant, whose bases and duals are taken over
    too. With none, they come from a coarse solve, or on short weather from a rule of thumb.
    """
    continuous, plant = problem.steps == 0, problem.plant
    if similar and len(trials := Trials(problem, similar)):
        for pool, other, subproblem in zip(pools, similar, problem.subproblems, strict=True):
            pool.bases = pool.bases or other.bases
            pool.add([*carried_cuts(other, subproblem)])
            pool.latest = pool.latest or fitting_runs(other, subproblem)
        best: Incumbent | None = trials.centre(1e3)
        assert best is not None
        return [best.sizes * (1 + 0.1 * continuous), best.sizes], best.value
    sizes, value = _rule_of_thumb(problem), None
    if problem.years[0].year.hours >= _FEWEST_HOURS:
        best = _coarse_optimum(problem, sizes, workspace, monitor)
        sizes, value = (best.sizes, best.value) if best else (sizes, None)
    # Long steps hide the short lulls, so all but wind, solar and the loop get a margin.
    firm = np.array([getattr(plant, part.name).firm_power > 0 for part in sized_parts(plant)])
    stored = np.array([part.name != "synthesis" for part in sized_parts(plant)])
    stored[problem.years[0].model.scaled] = False
    return [
        np.maximum(sizes * (1 + more * stored * (1 + continuous)), least * firm * problem.typical)
        for more, least in ((0.09, 0.6), (0.04, 0.25))
    ], value


def _rule_of_thumb(problem: PlantProblem) -> Array:
    """Enough wind and solar for the output, mostly the cheaper, and each other part's own guess."""
    plant, year = problem.plant, problem.years[0].year
    names = [part.name for part in sized_parts(plant)]
    guesses = dict(zip(names, problem.typical.tolist(), strict=True))
    at = [names.index("wind"), names.index("solar")]
    yields = np.array([year.wind.mean(), year.solar.mean()]) * (problem.upper[at] > 0)
    merit = (yields / np.maximum(problem.prices[at], 1e-9)) ** 3
    output = problem.given or 0.9 * min(plant.synthesis.max_load, MOST_OUTPUT)
    output = guesses["output"] = min(output, (plant.offtake.t_per_year or np.inf) / problem.tonnes)
    energy = 1.1 * guesses["electrolyser"] * output * merit / max(merit.sum(), 1e-300)
    guesses["wind"], guesses["solar"] = energy / np.maximum(yields, 1e-3)
    guesses["period_hours"] = plant.synthesis.period_hours
    return np.array([getattr(plant, name).guess(guesses, year.hours) for name in names])


def _coarse_optimum(
    problem: PlantProblem, guess: Array, workspace: Workspace, monitor: Monitor
) -> Incumbent | None:
    """The best design for the first year in long steps, without the analyst's rules on hours."""
    model = workspace.coarse_model(problem.plant, problem.years[0].year, _STEP_HOURS)
    coarse = replace(
        problem,
        running=problem.running[:1],
        limits=problem.limits[:1],
        peak_price=problem.peak_price / _STEP_HOURS,
    )
    subproblems = [model.subproblem()]
    with open_runner(subproblems, workspace.cuts.of(subproblems, solving=False), 1) as runner:
        return search(coarse, runner, lambda: ([guess], None), monitor.quiet(), 1e-3).best
