"""Sizing for the least cost per tonne or for the most revenue."""

from __future__ import annotations

import math
from dataclasses import replace

import pandas as pd

from repta_kit.engine import infeasible
from repta_kit.engine.building import refuse_unbounded, sized_plan
from repta_kit.engine.case import Case, progress
from repta_kit.engine.posing import PlantProblem
from repta_kit.parts import MOST_OUTPUT
from repta_kit.plant import sized_parts
from repta_kit.results.plan import Plan
from repta_kit.solver.benders import SearchResult
from repta_kit.solver.branch_and_bound import Tree
from repta_kit.solver.highs import SolverError

_ROUGH_GAP = 1e-3


def size(
    case: Case,
    gap: float,
    *,
    utilisation: float | None = None,
    price: float | None = None,
    explain: bool = True,
) -> Plan:
    """``explain`` allows two more solves, to say what a utilisation out of reach could be."""
    problem = case.pose(utilisation=utilisation, price=price)
    goal = "most_revenue" if price else "given_utilisation" if utilisation else "least_lcoa"
    return sized_plan(case, problem, solve(case, problem, gap, explain), gap, goal=goal)


def solve(case: Case, problem: PlantProblem, gap: float, explain: bool = True) -> SearchResult:
    """An outcome that has a design, or the error that says why there is none."""
    infeasible.refuse_hopeless(problem)

    def report(outcome: SearchResult, tree: Tree | None = None) -> None:
        if case.monitor.listener is not None:
            nodes = _nodes(problem, tree) if tree and tree.finished else None
            case.monitor.report(replace(progress("Sizing", problem, outcome), table=nodes))

    loop = case.plant.synthesis
    least, most = loop.min_load - 1e-9, min(loop.max_load, MOST_OUTPUT) + 1e-9
    if problem.given is not None and not least <= problem.given <= most:
        outcome = SearchResult(bound=math.inf)
    else:
        try:
            outcome = case.solve(problem, gap, report)
        except SolverError:
            outcome = SearchResult()
    if outcome.best is not None:
        return outcome
    if outcome.bound < math.inf:
        if case.monitor.over:
            raise infeasible.stopped(case.monitor)
        if (problem.running[:, 1:] < 0).any():
            # A ratio that falls without end defeats the search. The least yearly cost shows why.
            cheapest = case.quiet().solve(replace(problem, ratio=False), _ROUGH_GAP).best
            if cheapest is not None:
                refuse_unbounded(problem, cheapest)
        raise infeasible.plain_cause(problem) or SolverError()
    patient = replace(case.unhurried(), method="fast")
    if problem.given is None:
        raise infeasible.no_design(patient, problem)
    if explain:
        raise infeasible.out_of_reach(replace(patient, monitor=case.monitor.quiet()), problem)
    raise infeasible.utilisation_unmet(problem)


def _nodes(problem: PlantProblem, tree: Tree) -> pd.DataFrame:
    """The direct method's tree, a row a node in the order solved."""
    nouns = {"stack": "electrolyser", "block": "solar block"}
    names = {
        at: f"{nouns.get(part.noun, part.noun)}s"
        for at, part in enumerate(sized_parts(problem.plant))
        if part.noun
    }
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
