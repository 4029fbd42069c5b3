"""The least and the most of each size among the designs that cost nearly the least.

The cuts give an end that no such design can pass, and blends of earlier runs give one that some
design reaches. A search with the size held between the two then moves one of them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy.sparse as sp

from repta_kit.engine import sizing
from repta_kit.engine.building import cost_and_output, sized_plan
from repta_kit.engine.case import Case
from repta_kit.engine.hours import Solution, checked
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.tasks import run_tasks
from repta_kit.errors import InfeasibleError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts.site_year import Array
from repta_kit.plant import sized_parts
from repta_kit.results.design import Design
from repta_kit.results.progress import Progress
from repta_kit.solver.benders import SearchResult
from repta_kit.solver.combination import best_combination, combined
from repta_kit.solver.cut_pool import CutPool
from repta_kit.solver.fractional import Milfp
from repta_kit.solver.master import Master

_TASK = "Finding ranges"
_MOST_SEARCHES = 60
_PRECISION = 0.005
"""A continuous size's ends are proven to this share of its high end."""


@dataclass
class _End:
    """Of size ``at``, high for a ``sign`` of 1. No design within the slack passes ``bound``."""

    at: int
    sign: int
    solution: Solution
    bound: float
    design: Design
    lcoa: float
    proven: bool = False

    @property
    def reached(self) -> float:
        return float(self.solution[0][self.at])


def ranges(case: Case, slack: float, gap: float) -> pd.DataFrame:
    problem = case.pose()
    # An error in the optimum moves every end, so it must be small beside the slack.
    gap = min(gap, slack / 400)
    outcome = sizing.solve(case, problem, gap)
    best = sized_plan(case, problem, outcome, gap, goal="least_lcoa")
    assert outcome.best is not None
    level = best.lcoa / problem.money + slack * outcome.best.scale(problem)
    first, years = (outcome.best.sizes, outcome.runs), case.pools(problem)
    ends = {
        (at, sign): _End(at, sign, first, limits[at], best.design, best.lcoa)
        for sign, limits in ((1, problem.upper), (-1, problem.lower))
        for at in range(len(problem.prices))
    }
    near = outcome.best.variables
    for end in ends.values():
        end.bound = _outer(problem, years, level, end, near)

    def table() -> pd.DataFrame:
        rows = {
            part.size_key: _row(problem, part.size_key, best.design, ends[at, -1], ends[at, 1])
            for at, part in enumerate(sized_parts(case.plant))
        }
        found = pd.DataFrame.from_dict(rows, orient="index").rename_axis("size")
        found["status"] = found["status"].where(found["status"] == best.status, "stopped")
        found.attrs |= {"lcoa": best.lcoa, "most_lcoa": level * problem.money, "notes": best.notes}
        return found

    def settle(end: _End, monitor: Monitor) -> None:
        quiet = replace(case, workers=workers, monitor=replace(monitor, deadline=deadline))
        _settle(quiet, problem, level, end, ends[end.at, 1], near, gap)

    (threads, workers), deadline = case.cores_for(len(ends)), case.monitor.deadline
    tasks = ((key, (end,)) for key, end in ends.items())
    case.monitor.report(Progress(_TASK, 0, len(ends), table=table()))
    with (
        suppress(StoppedError),
        closing(run_tasks(settle, tasks, None, threads, case.monitor)) as done,
    ):
        for count, _ in enumerate(done, 1):
            case.monitor.report(Progress(_TASK, count, len(ends), table=table()))
    return table()


def _row(problem: PlantProblem, key: str, best: Design, low: _End, high: _End) -> dict[str, object]:
    sizes = getattr(low.design, key), getattr(high.design, key)
    bounds = [float(f"{end.bound * problem.units[end.at]:.10g}") for end in (low, high)]
    return {
        "low": sizes[0],
        "best": getattr(best, key),
        "high": sizes[1],
        "status": "optimal" if low.proven and high.proven else "stopped",
        "low_bound": min(bounds[0], sizes[0]),
        "high_bound": max(bounds[1], sizes[1]),
        "low_lcoa": low.lcoa,
        "high_lcoa": high.lcoa,
        "low_design": low.design,
        "high_design": high.design,
    }


def _settle(
    case: Case, problem: PlantProblem, level: float, end: _End, high: _End, near: Array, gap: float
) -> None:
    """Bring the end that is reached and its bound together."""
    years, at, sign = case.pools(problem), end.at, end.sign
    step, limit = problem.steps[at], (problem.upper if sign > 0 else problem.lower)[at]
    tried_limit = False

    def decided(outcome: SearchResult) -> bool:
        return outcome.bound > level or (outcome.best is not None and outcome.best.value <= level)

    for _ in range(_MOST_SEARCHES):
        _offer(case, problem, level, end, _inner(problem, years, level, end), gap)
        end.bound = _outer(problem, years, level, end, near)
        room = sign * (end.bound - end.reached)
        close = 0.5 * step or _PRECISION * max(high.reached, 0.01 * problem.typical[at])
        at_limit = not tried_limit and room > 1e-9 and sign < 0 and end.bound <= limit + 1e-9
        end.proven = room <= close and not at_limit
        if end.proven or case.monitor.over:
            return
        # Far from the runs, the cuts say little.
        move = min(0.6 * room, 0.3 * max(end.reached, problem.typical[at]))
        move = max(round(move / step), 1) * step if step else min(move, room - 0.9 * close)
        if at_limit and room < 2 * max(move, close):
            move, tried_limit = room, True
        target = end.reached + sign * max(move, 0 if move == room else 0.1 * close)
        held = _beyond(problem, at, sign, target)
        outcome = case.solve(held, gap, decided)
        before = end.reached, end.bound
        if outcome.best is not None and outcome.best.value <= level:
            _offer(case, problem, level, end, (outcome.best.sizes, outcome.runs), gap)
        elif outcome.bound > level:
            end.bound = target - sign * step
        elif outcome.gap(held) <= gap:  # it costs just the level, as far as can be told
            end.bound = target if step else target + sign * 0.1 * close
            tied = _inner(problem, years, level, end)
            _offer(case, problem, level, end, tied, gap)
            end.bound = _outer(problem, years, level, replace(end, bound=before[1]), near)
            end.proven = sign * (end.bound - end.reached) <= 1.01 * step + close
            if end.proven:
                return
        if before == (end.reached, end.bound) and move < room:
            return


def _beyond(problem: PlantProblem, at: int, sign: int, target: float) -> PlantProblem:
    lower, upper = problem.lower.copy(), problem.upper.copy()
    (lower if sign > 0 else upper)[at] = np.clip(target, lower[at], upper[at])
    return replace(problem, lower=lower, upper=upper)


def _toward(milfp: Milfp, end: _End, level: float) -> Milfp:
    """As far toward that end as a ratio at the level allows."""
    row = milfp.numerator - level * milfp.denominator
    size, one = np.zeros((2, len(row)))
    size[end.at], one[-1] = -end.sign, 1
    return replace(
        milfp,
        numerator=size,
        denominator=one,
        matrix=sp.vstack([sp.csr_array(milfp.matrix), sp.csr_array(row[None, :-1])], format="csr"),
        row_lower=np.append(milfp.row_lower, -math.inf),
        row_upper=np.append(milfp.row_upper, -row[-1]),
    )


def _outer(
    problem: PlantProblem, years: Sequence[CutPool], level: float, end: _End, near: Array
) -> float:
    master = Master(problem, years, near)
    master.limits = np.vstack([master.limits, master.level_row(level)])
    master.base = _toward(master.base, end, level)
    furthest = -master.solve(Monitor(), 1e-4 * problem.typical[end.at], most_nodes=300).bound
    furthest = max(min(furthest, end.sign * end.bound), end.sign * end.reached)
    if step := problem.steps[end.at]:
        origin = end.sign * problem.origin[end.at]
        furthest = origin + math.floor((furthest - origin) / step + 1e-6) * step
    return float(end.sign * furthest) + 0.0


def _inner(
    problem: PlantProblem, years: Sequence[CutPool], level: float, end: _End
) -> Solution | None:
    held = [list(year.runs.values()) for year in years]
    blend = best_combination(
        problem,
        [np.array([run.point for run in runs]) for runs in held],
        np.logical_and.reduce([year.monotone for year in years]),
        -end.sign * end.reached - 1e-9,
        1e-4 * problem.typical[end.at],
        lambda milfp: _toward(milfp, end, level - 1e-8 * abs(level)),
    )
    if blend is None:
        return None
    sizes = blend[0].sizes
    return sizes, [combined(runs, w, sizes) for runs, w in zip(held, blend[1], strict=True)]


def _offer(
    case: Case,
    problem: PlantProblem,
    level: float,
    end: _End,
    solution: Solution | None,
    gap: float,
) -> None:
    """Take a design as the end's, if its checked hours are within the slack."""
    if solution is None or end.sign * (solution[0][end.at] - end.reached) <= 0:
        return

    def again(restricted: PlantProblem) -> Solution | None:
        found = case.solve(_beyond(restricted, end.at, end.sign, solution[0][end.at]), gap)
        return (found.best.sizes, found.runs) if found.best else None

    with suppress(InfeasibleError):
        hours = checked(problem, solution, again)
        cost, output_t = cost_and_output(problem, hours.design, pd.concat(hours.years))
        if cost / output_t / problem.money <= level + 1e-7 * abs(level):
            end.solution, end.design, end.lcoa = hours.solution, hours.design, cost / output_t
