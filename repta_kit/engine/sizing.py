"""Sizing for the least cost per tonne or for the most revenue: a plan, or why there is none."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

from repta_kit.engine import infeasible
from repta_kit.engine.building import refuse_unbounded, sized_plan
from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.solving import Solved, solve
from repta_kit.engine.status import unfinished
from repta_kit.engine.stored import Sizing, note_sizing, plan_slot, sizing_slot, stored_sizing
from repta_kit.errors import InfeasibleError, ReptaError
from repta_kit.results.plan import Plan
from repta_kit.solver.highs import SolverError

_ROUGH_GAP = 1e-3


def size(
    case: Case, gap: float, *, utilisation: float | None = None, price: float | None = None
) -> Plan:
    """The checked plan with the least cost per tonne, or at a ``price``, the most revenue."""
    solve_it = partial(_solved_plan, case, gap, utilisation, price, explain=True)
    plan = plan_slot(case, utilisation, price).answer(gap, solve_it)
    note_sizing(case, plan.status, plan.lcoa, utilisation, price)
    return plan


def size_for_table(
    case: Case, gap: float, utilisation: float | None = None, price: float | None = None
) -> Sizing:
    """The same sizing without its hours, which are not stored. An error becomes a marked row."""
    if (found := stored_sizing(case, gap, utilisation, price)) is not None:
        return found
    try:
        slot = sizing_slot(case, utilisation, price)
        found = Sizing.of(_solved_plan(case, gap, utilisation, price, explain=False))
    except InfeasibleError as error:
        found = Sizing.of_error(error)
        # Only that no ammonia pays at a price rests on the gap. A stop may have cut the note short.
        if not case.monitor.over:
            slot.write(found, 0.0 if price is None else gap)
        return found
    except ReptaError as error:
        return Sizing.of_error(error)
    slot.write(found, gap)
    note_sizing(case, found.figures["status"], found.figures["lcoa"], utilisation, price)
    return found


def _solved_plan(
    case: Case, gap: float, utilisation: float | None, price: float | None, explain: bool
) -> Plan:
    problem = case.pose(utilisation=utilisation, price=price)
    goal = "most_revenue" if price else "given_utilisation" if utilisation else "least_lcoa"
    return sized_plan(case, find_design(case, problem, gap, explain), gap, goal=goal)


def find_design(case: Case, problem: PlantProblem, gap: float, explain: bool = True) -> Solved:
    """A solve that has a design. Otherwise it raises the error that says why there is none.

    ``explain`` allows two more solves, to say what a utilisation out of reach could be instead.
    """
    infeasible.refuse_hopeless(problem)
    if infeasible.within_load_range(problem):
        try:
            solved = solve(case, problem, gap, "Sizing")
            if problem.given is not None and solved.solution is None:
                solved = _from_above(case, solved, gap)
        except SolverError:
            raise _without_verdict(case, problem) from None
        if solved.solution is not None:
            return solved
        if not solved.bounds.infeasible:
            raise _without_verdict(case, problem)
    patient = replace(case.unhurried(), method="fast")
    if problem.utilisation is None:
        raise infeasible.no_design(patient, problem)
    if explain and not (case.plant.synthesis.sized or case.plant.offtake.firm):
        raise infeasible.out_of_reach(replace(patient, monitor=case.monitor.quiet()), problem)
    raise infeasible.utilisation_unmet(problem)


def _from_above(case: Case, stalled: Solved, gap: float) -> Solved:
    """Solve again once a design is known that makes more than is asked, to combine others with.

    Near the most that can be made, the search only creeps up on the given output from below.
    """
    if stalled.bounds.infeasible or case.monitor.over:
        return stalled
    infeasible.extreme(case.quiet(), stalled.problem, -1.0, 1e-6)
    return solve(case, stalled.problem, gap, "Sizing")


def tightened(case: Case, solved: Solved, gap: float) -> Solved:
    """The same solve taken on to a narrower gap. If that gets no further, it is kept as it was."""
    if not solved.bounds.closed(gap) and not case.monitor.over:
        with suppress(SolverError):
            further = solve(case, solved.problem, gap, "Sizing")
            if not further.bounds.crossed and further.bounds.gap < solved.bounds.gap:
                return further
    return solved


def _without_verdict(case: Case, problem: PlantProblem) -> Exception:
    """The error for a search that found no design, and no proof that there is none."""
    if case.monitor.over:
        return unfinished(case.monitor)
    if (problem.running[:, 1:] < 0).any():
        # A ratio that falls without end defeats the search. The least yearly cost shows why.
        cheapest = solve(case, replace(problem, ratio=False), _ROUGH_GAP).result.best
        if cheapest is not None:
            refuse_unbounded(problem, cheapest)
    return infeasible.plain_cause(problem) or unfinished(case.monitor)
