"""Running a design whose sizes are given."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from repta_kit import check
from repta_kit.design import Design, sizes_of
from repta_kit.errors import InfeasibleError, InputError
from repta_kit.model import MOST_OUTPUT, Array
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.plan import Plan, lcoa_of
from repta_kit.plant import Plant
from repta_kit.progress import Watch
from repta_kit.solver.dispatch import Dispatch, Run
from repta_kit.solver.fixed import run_fixed
from repta_kit.solver.memory import compile_year
from repta_kit.solver.operation import Operation
from repta_kit.solver.problem import LEAST_OUTPUT, pose
from repta_kit.studies import infeasible
from repta_kit.studies.case import Case
from repta_kit.studies.plans import checked_hours, dispatch_of, horizon_notes

FIGURES = ("lcoa", "output_t", "shortfall_mwh")


def design_of(given: object) -> Design:
    """The design that a caller means by a `Design` or a `Plan`."""
    design = given.design if isinstance(given, Plan) else given
    if not isinstance(design, Design):
        raise InputError(f"A Design or a Plan is needed here, not a {type(given).__name__}.")
    return design


def evaluate(case: Case, design: Design) -> Plan:
    infeasible.refuse_overloaded_loop(case.plant)
    problem = pose(case.plant)
    runs = case.run_fixed(problem, sizes_of(design) / problem.units)
    _refuse_unworkable(case.plant, runs)
    dispatch = dispatch_of(case, design, runs)
    notes = [*_shortfall_notes(dispatch["shortfall_mw"].to_numpy()), *horizon_notes(case)]
    notes += [f"This design's {fault}." for fault in check.sizing_faults(case.plant, design)]
    return Plan(
        plant=case.plant,
        weather=case.weather,
        design=design,
        dispatch=dispatch,
        goal="fixed_design",
        nominal_lcoa=lcoa_of(case.plant, design, dispatch),
        notes=tuple(notes),
    )


def figures_of_year(
    plant: Plant, designs: Sequence[Design], wind: Array, solar: Array, watch: Watch
) -> Array:
    """The `FIGURES` of each design in one year. Each starts from the basis of the one before."""
    infeasible.refuse_overloaded_loop(plant)
    problem = pose(plant)
    lp = Dispatch(Operation(compile_year(plant, wind, solar)))
    sizes = np.array([sizes_of(design) for design in designs]) / problem.units
    figures = np.empty((len(designs), len(FIGURES)))
    used = 0.9
    for index in _chain(sizes / np.maximum(sizes.max(axis=0), problem.typical)):
        power = sizes[index, 0] * wind + sizes[index, 1] * solar
        top = sizes[index, 2] * plant.electrolyser.max_load + plant.synthesis.kwh_per_nm3
        usable = max(float(np.minimum(power, top).mean() / problem.typical[2]), LEAST_OUTPUT)
        guess = min(max(used * usable, problem.least_output), MOST_OUTPUT)
        # A guess a little low errs on the side where one pass proves itself.
        runs = run_fixed(problem, [lp], sizes[index], watch, output=0.995 * guess, tolerance=2e-5)
        _refuse_unworkable(plant, runs)
        used = runs[0].output / usable
        hours = checked_hours(plant, designs[index], wind, solar, runs[0])
        yearly = hours[["ammonia_t", "shortfall_mw"]].mean() * HOURS_PER_YEAR
        figures[index] = lcoa_of(plant, designs[index], hours), *yearly
    return figures


def _chain(points: Array) -> list[int]:
    """From an outermost design, always on to the nearest that is left. The larger end is first."""
    left = dict(enumerate(points))
    path = [int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmax())]
    while len(left) > 1:
        here = left.pop(path[-1])
        path.append(min(left, key=lambda index: math.dist(left[index], here)))
    return path if points[path[0], :3].sum() >= points[path[-1], :3].sum() else path[::-1]


def _refuse_unworkable(plant: Plant, runs: Sequence[Run]) -> None:
    for run in runs:
        if fault := infeasible.hydrogen_fault(plant, run):
            raise InfeasibleError(f"This design cannot run, even with outside power: {fault}.")
    if np.mean([run.output for run in runs]) < LEAST_OUTPUT / 2:
        raise InfeasibleError("This design makes no ammonia here, so it has no cost per tonne.")


def _shortfall_notes(shortfall_mw: Array) -> Iterator[str]:
    if shortfall_mw.any():
        yield (
            f"This design cannot hold its minimum loads alone: it needs {shortfall_mw.sum():,.4g} "
            f"MWh of outside power over {np.count_nonzero(shortfall_mw):,} hours, at up to "
            f"{shortfall_mw.max():,.3g} MW. The cost per tonne does not pay for that."
        )
