"""Sizing for the least cost per tonne or for the most revenue, and the preview of it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import pandas as pd

from repta_kit.design import Design
from repta_kit.errors import StoppedError
from repta_kit.plan import Plan
from repta_kit.progress import Watch
from repta_kit.solver.branch_and_bound import Tree
from repta_kit.solver.direct import solve_direct
from repta_kit.solver.highs import SolverError
from repta_kit.solver.master import Master
from repta_kit.solver.problem import Problem, pose
from repta_kit.solver.search import Outcome
from repta_kit.solver.trials import Trials
from repta_kit.studies import infeasible
from repta_kit.studies.case import Case
from repta_kit.studies.plans import sized_plan

_TASK = "Sizing"


@dataclass(frozen=True)
class Preview:
    """A design that is known to run, at today's costs. The optimum lies between the two figures."""

    lcoa: float
    lower_bound: float
    gap: float
    design: Design


def size(
    case: Case,
    gap: float,
    *,
    utilisation: float | None = None,
    price: float | None = None,
    method: str = "fast",
    battery_binaries: bool = False,
    explain: bool = True,
) -> Plan:
    """``explain`` allows two more solves, to say what a utilisation out of reach could be."""
    problem = pose(case.plant, utilisation=utilisation, price=price)
    outcome = solve(case, problem, gap, method, battery_binaries, explain)
    goal = "most_revenue" if price else "given_utilisation" if utilisation else "least_lcoa"
    return sized_plan(case, problem, outcome, gap, goal=goal, price=price)


def solve(
    case: Case,
    problem: Problem,
    gap: float,
    method: str = "fast",
    battery_binaries: bool = False,
    explain: bool = True,
) -> Outcome:
    """An outcome that has a design, or the error that says why there is none."""
    infeasible.refuse_hopeless(case, problem)

    def report(outcome: Outcome, tree: Tree | None = None) -> None:
        if case.watch.listener is not None:
            progress = case.progress(_TASK, problem, outcome)
            nodes = _nodes(problem, tree) if tree and tree.finished else None
            case.watch.report(replace(progress, table=nodes))

    if (
        problem.output
        and not problem.least_output - 1e-9 <= problem.output <= problem.most_output + 1e-9
    ):
        outcome = Outcome(bound=math.inf)
    elif method == "direct":
        outcome = solve_direct(case.whole_model(problem, battery_binaries), case.watch, gap, report)
    else:
        outcome = case.search(problem, gap, report)
    if outcome.best is not None:
        return outcome
    if outcome.bound < math.inf:
        raise stopped(case.watch) if case.watch.over else SolverError()
    if problem.output is None:
        raise infeasible.no_design(replace(case, watch=Watch(None, case.watch.cancel)), problem)
    raise (
        infeasible.out_of_reach(case, problem) if explain else infeasible.utilisation_unmet(problem)
    )


def stopped(watch: Watch) -> StoppedError:
    if watch.cancelled:
        return StoppedError("The solve was cancelled before it had a feasible plan.")
    return StoppedError(
        "The time limit ran out before there was any feasible plan. Allow more time; a second "
        "try starts from what this one learnt."
    )


def preview(case: Case) -> Preview | None:
    problem, years = pose(case.plant), case.years(solving=False)
    best = Trials(problem, [year.trials for year in years]).proven()
    if best is None:
        return None
    master = Master(problem, [year.cuts for year in years], best.variables)
    bound = master.solve(Watch(), 1e-4 * best.value, best.value, most_nodes=12).bound
    outcome = Outcome(best, bound=min(max(bound, 0), best.value))
    return Preview(
        best.value * problem.money,
        outcome.bound * problem.money,
        outcome.gap(problem),
        case.design(problem, best.sizes),
    )


def _nodes(problem: Problem, tree: Tree) -> pd.DataFrame:
    """The direct method's tree, a row a node in the order solved."""
    names = dict(enumerate(("turbines", "solar blocks", "electrolysers")))
    branches = [
        "root"
        if node.variable is None
        else f"{names.get(node.variable, 'charging')} {'≥' if node.above else '≤'} {node.limit:.0f}"
        for node in tree.nodes
    ]
    columns = {
        "parent": pd.array([node.parent for node in tree.nodes], dtype="Int64"),
        "branch": branches,
        "bound": [node.value * problem.money for node in tree.nodes],
        "outcome": [node.outcome for node in tree.nodes],
    }
    return pd.DataFrame(columns).rename_axis("node")
