"""Running a design whose sizes are given."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from repta_kit.engine import infeasible
from repta_kit.engine.building import cost_and_output, usual_notes
from repta_kit.engine.case import Case
from repta_kit.engine.hours import Checked, Solution, checked
from repta_kit.engine.posing import PlantProblem, RuledYear, pose
from repta_kit.errors import InfeasibleError, InputError
from repta_kit.model import compile_year
from repta_kit.model.constraints import Rules
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR, SIZED_PARTS
from repta_kit.parts.site_year import Array, SiteYear
from repta_kit.plant import Plant, sized_parts
from repta_kit.results import check
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.solver.dispatch import Dispatch, Run, Trial
from repta_kit.solver.fixed import PENALTY, run_fixed
from repta_kit.solver.problem import LEAST_DENOMINATOR

FIGURES = ("lcoa", "output_t", "shortfall_mwh")


def design_of(given: object, plant: Plant) -> Design:
    """The design that a caller means by a `Design` or a `Plan`."""
    design = given.design if isinstance(given, Plan) else given
    if not isinstance(design, Design):
        raise InputError(f"A Design or a Plan is needed here, not a {type(given).__name__}.")
    problems = [
        f"The design has {part.size_key} = {size:,.6g}, but this plant's {part.label.lower()} is "
        f"switched off. Switch it on, or set {part.size_key} to 0."
        for part in SIZED_PARTS
        if (size := getattr(design, part.size_key)) and part not in sized_parts(plant)
    ]
    if problems:
        raise InputError(*problems)
    return design


def evaluate(case: Case, design: Design, price: float | None = None) -> Plan:
    """With a ``price`` it runs for the most revenue, and else for the least cost per tonne."""
    problem = case.pose(price=price)
    sizes = problem.sizes(design)
    near = Trial(sizes, -np.eye(problem.running.shape[1])[0], PENALTY)
    with case.runner(problem, workers=1) as runner:
        lengths = problem.lengths(sizes, 0 * problem.running)
        lps = [runner.lp(year, 0, near, lengths) for year in range(len(problem.years))]
        hours = _run(problem, design, lps, case.monitor, _guess(problem, design), case.workers)
    dispatch = pd.concat(hours.years).set_axis(case.weather.frame.index)
    notes = [
        *_shortfall_notes(dispatch["shortfall_mw"].to_numpy()),
        *usual_notes(case, hours.binding),
    ]
    notes += [f"This design's {fault}." for fault in check.sizing_faults(case.plant, design)]
    if hours.restricted:
        notes.insert(
            0,
            f"Some hours were held from {' and '.join(hours.restricted)} to keep your constraints. "
            "This plan works, and is not proven to be the design's best.",
        )
    cost, output_t = cost_and_output(problem, design, dispatch)
    return Plan(
        plant=case.plant,
        weather=case.weather,
        design=design,
        dispatch=dispatch,
        goal="fixed_design",
        status="stopped" if hours.restricted else "optimal",
        price=price,
        nominal_lcoa=cost / output_t,
        notes=tuple(notes),
    )


def figures_of_year(
    plant: Plant, rules: Rules | None, designs: Sequence[Design], year: SiteYear, monitor: Monitor
) -> Array:
    """The `FIGURES` of each design in one year. Each starts from the basis of the one before."""
    problem = pose(plant, [RuledYear.of(plant, year, compile_year(plant, year), rules)])
    lps = [Dispatch(problem.subproblems[0])]
    sizes = np.array([problem.sizes(design) for design in designs])
    figures, correction = np.empty((len(designs), len(FIGURES))), 1.0
    for index in _chain(sizes / np.maximum(sizes.max(axis=0), problem.typical)):
        design, guess = designs[index], _guess(problem, designs[index])
        # A guess a little high errs on the side where one pass proves itself.
        (hours,) = _run(problem, design, lps, monitor, 1.005 * correction * guess, 1, 2e-5).years
        cost, output_t = cost_and_output(problem, design, hours)
        figures[index] = cost / output_t, output_t, hours["shortfall_mw"].mean() * HOURS_PER_YEAR
        correction = cost / output_t / problem.money / guess
    return figures


def _run(
    problem: PlantProblem,
    design: Design,
    lps: Sequence[Dispatch],
    monitor: Monitor,
    guess: float,
    workers: int,
    tolerance: float = 1e-7,
) -> Checked:
    infeasible.refuse_overloaded_loop(problem.plant)
    sizes = problem.sizes(design)

    def runs_of(asked: PlantProblem) -> list[Run] | None:
        own = (
            lps if asked is problem else [Dispatch(subproblem) for subproblem in asked.subproblems]
        )
        return run_fixed(asked, own, sizes, monitor, guess, workers=workers, tolerance=tolerance)

    runs = runs_of(problem)
    if runs is None:
        if blame := infeasible.culprits(problem, lambda fewer: runs_of(fewer) is not None):
            raise InfeasibleError(f"This design cannot meet {blame}")
        plain = problem.on([each.keeping(()) for each in problem.years])
        fault = infeasible.hard_fault(problem.plant, *infeasible.worst_year(plain, sizes, monitor))
        raise InfeasibleError(
            f"This design cannot run, even with outside power: {fault or 'it breaks a limit'}."
        )
    if np.mean([run.totals[0] for run in runs]) < LEAST_DENOMINATOR / 2:
        raise InfeasibleError("This design makes no ammonia here, so it has no cost per tonne.")
    return checked(problem, (sizes, runs), again(sizes, monitor, guess), design)


def again(
    sizes: Array, monitor: Monitor, guess: float
) -> Callable[[PlantProblem], Solution | None]:
    """How `checked` runs a given design once more."""

    def solve(restricted: PlantProblem) -> Solution | None:
        lps = [Dispatch(subproblem) for subproblem in restricted.subproblems]
        runs = run_fixed(restricted, lps, sizes, monitor, guess)
        return (sizes, runs) if runs else None

    return solve


def usable_load(plant: Plant, design: Design, wind: Array, solar: Array) -> Array:
    """The design's own power that it could use, as a share of what rated output takes."""
    loop, maker = plant.synthesis, plant.electrolyser
    feed_mw = loop.rated_feed_nm3 / 1e3
    top = design.electrolyser_mw * maker.max_load + feed_mw * loop.kwh_per_nm3 * loop.max_load
    rated = feed_mw * (maker.rated_kwh_per_nm3 + loop.kwh_per_nm3)
    load = design.wind_mw / rated * wind
    load += design.solar_mw / rated * solar
    return np.asarray(np.minimum(load, top / rated, out=load))


def _guess(problem: PlantProblem, design: Design) -> float:
    """At the design's cost per tonne, in the solver's units."""
    year = problem.years[0].year
    load = usable_load(problem.plant, design, year.wind[None], year.solar[None]).mean()
    output = np.clip(0.9 * load, max(problem.plant.synthesis.min_load, 0.01), 1)
    idle = replace(problem, ratio=False).gross(problem.sizes(design), 0 * problem.running)
    return float(idle / output)


def _chain(points: Array) -> list[int]:
    """From an outermost design, always on to the nearest that is left. The larger end is first."""
    left = dict(enumerate(points))
    path = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    while len(left) > 1:
        here = left.pop(path[-1])
        path.append(min(left, key=lambda index: math.dist(left[index], here)))
    return path if points[path[0], :3].sum() >= points[path[-1], :3].sum() else path[::-1]


def _shortfall_notes(shortfall_mw: Array) -> Iterator[str]:
    if shortfall_mw.any():
        yield (
            f"This design cannot hold its minimum loads alone: it needs {shortfall_mw.sum():,.4g} "
            f"MWh of outside power over {np.count_nonzero(shortfall_mw):,} hours, at up to "
            f"{shortfall_mw.max():,.3g} MW. The cost per tonne does not pay for that."
        )
