"""Solving a posed problem by either method, and trying again when stored cuts let it down."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol, TypeVar

import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem, Solution
from repta_kit.engine.start import start
from repta_kit.engine.status import Bounds
from repta_kit.plant import sized_parts
from repta_kit.results.progress import Progress
from repta_kit.solver.benders import SearchResult, search
from repta_kit.solver.branch_and_bound import Tree
from repta_kit.solver.direct import solve_direct
from repta_kit.solver.highs import SolverError
from repta_kit.solver.interior_trials import InteriorTrials, interior_budget

ANY_DESIGN = 0.3
"""The gap of a solve that only asks whether there is a design."""
_CEILING = 1e3
"""Far above any usual objective, in the solver's units. The direct method first stops there."""


@dataclass(frozen=True)
class Solved:
    """A problem and how far its solve got, in the plant's own units. Nothing is checked yet."""

    problem: PlantProblem
    result: SearchResult

    @cached_property
    def bounds(self) -> Bounds:
        problem, best = self.problem, self.result.best
        lower = problem.objective(self.result.bound)
        if best is None:
            return Bounds(lower)
        scale = best.scale(problem) * problem.objective_unit
        return Bounds(lower, problem.objective(best.value), scale)

    @property
    def solution(self) -> Solution | None:
        """The best design's sizes and hours, if there is one."""
        return None if self.result.best is None else (self.result.best.sizes, self.result.runs)

    @property
    def renewables_cost(self) -> float:
        """What wind and solar add to the cost of the best design's tonne; 0 if there is none."""
        if (best := self.result.best) is None:
            return 0.0
        problem, at = self.problem, self.problem.years[0].model.scaled
        return float(problem.money * problem.prices[at] @ best.sizes[at] / best.totals[:, 0].mean())

    def progress(self, task: str) -> Progress:
        """The same, for a listener."""
        problem, best, lower = self.problem, self.result.best, self.bounds.lower
        bound = lower if problem.ratio and math.isfinite(lower) else None
        if best is None:
            return Progress(task, self.result.rounds, lower_bound=bound)
        return Progress(
            task,
            self.result.rounds,
            lcoa=problem.lcoa(best.sizes, best.totals),
            lower_bound=bound,
            gap=self.bounds.gap,
            design=problem.design(best.sizes),
        )


def solve(
    case: Case,
    problem: PlantProblem,
    gap: float,
    task: str | None = None,
    enough: Callable[[Bounds], bool] = lambda bounds: False,
) -> Solved:
    """Close the gap, or get as far as the case's monitor allows.

    Each round is reported as ``task``, if one is named. The fast method ends early once its
    bounds are ``enough`` for the caller.
    """

    def report(result: SearchResult, tree: Tree | None = None) -> bool:
        now = Solved(problem, result)
        if task is not None and case.monitor.listener is not None:
            nodes = _nodes(problem, tree) if tree and tree.finished else None
            case.monitor.report(replace(now.progress(task), table=nodes))
        return enough(now.bounds)

    def by_cuts(afresh: bool) -> Solved:
        similar = () if afresh else case.workspace.similar(problem)
        with case.runner(problem) as runner:
            first = partial(start, problem, runner.pools, similar, case.workspace, case.monitor)
            case.workspace.note_solved(problem, runner.pools)
            held = 0 if afresh else budget
            trials = InteriorTrials(problem, problem.subproblems, runner.pools, held, case.workers)
            found = search(problem, runner, first, case.monitor, gap, report, trials)
            return Solved(problem, found)

    def settled(bounds: Bounds) -> bool:
        return bounds.closed(gap) or enough(bounds)

    if case.method == "direct":
        return _directly(case, problem, gap, report)
    pools = case.pools(problem, solving=False)
    budget = interior_budget(problem, problem.subproblems, pools, gap, case.monitor, case.sharing)
    return with_retry(case, problem, by_cuts, settled, aided=budget > 0)


class _Bounded(Protocol):
    @property
    def bounds(self) -> Bounds: ...


Result = TypeVar("Result", bound=_Bounded)


def with_retry(
    case: Case,
    problem: PlantProblem,
    attempt: Callable[[bool], Result],
    settled: Callable[[Bounds], bool],
    aided: bool = False,
) -> Result:
    """An attempt's result. One that fails on what earlier solves left is made again from nothing.

    So a cache can cost time, and never a result. To fail is to raise `SolverError`, to end with
    crossed bounds, or to stall with bounds that are not ``settled``. The attempt is told whether it
    is to start afresh, with no help from a similar plant or from the interior point. ``aided`` says
    that the first one uses the interior point.
    """
    stored = any(len(pool.cuts) for pool in case.pools(problem, solving=False))
    if not (aided or stored or case.workspace.similar(problem)):
        return attempt(True)
    stalled = None
    with suppress(SolverError):
        first = attempt(False)
        if not first.bounds.crossed:
            if first.bounds.infeasible or settled(first.bounds) or case.monitor.over:
                return first
            stalled = first
    case.workspace.cuts.discard(problem.subproblems)
    if stalled is None:
        return attempt(True)
    with suppress(SolverError):
        second = attempt(True)
        bounds = second.bounds
        if not bounds.crossed and (settled(bounds) or bounds.gap <= stalled.bounds.gap):
            return second
    return stalled


def _directly(
    case: Case, problem: PlantProblem, gap: float, report: Callable[[SearchResult, Tree], object]
) -> Solved:
    """The direct method. It is slow to prove that there is no design, so the cuts do that."""
    matrices = [year.model.matrices(problem.factor) for year in problem.years]
    direct = partial(solve_direct, problem, matrices, case.monitor, gap, report)
    with suppress(SolverError):
        result = direct(_CEILING)
        if case.monitor.over or (result.best and result.best.value < _CEILING):
            return Solved(problem, result)
    relaxed = solve(replace(case, method="fast"), problem, ANY_DESIGN)
    return relaxed if relaxed.bounds.infeasible else Solved(problem, direct())


def _nodes(problem: PlantProblem, tree: Tree) -> pd.DataFrame:
    """The direct method's tree, a row a node in the order solved."""
    nouns = {"stack": "electrolyser", "block": "solar block"}
    names = {
        at: f"{nouns.get(part.noun, part.noun)}s"
        for at, part in enumerate(sized_parts(problem.plant))
        if part.noun
    }
    binary = "charging" if "charging" in problem.years[0].model.columns else "a binary"
    branches = [
        "root"
        if node.variable is None
        else f"{names.get(node.variable, binary)} {'≥' if node.above else '≤'} {node.limit:.0f}"
        for node in tree.nodes
    ]
    columns = {
        "parent": pd.array([node.parent for node in tree.nodes], dtype="Int64"),
        "branch": branches,
        "bound": [
            node.value * problem.money + problem.per_tonne * problem.ratio for node in tree.nodes
        ],
        "outcome": [node.outcome for node in tree.nodes],
    }
    return pd.DataFrame(columns).rename_axis("node")
