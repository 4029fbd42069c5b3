"""The least or the most of one size among the designs that cost no more than a given LCOA.

The cuts give a size that no such design can pass, and convex combinations of earlier runs give one
that some design reaches. A search with the size held between the two then moves one of them.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from repta_kit.engine.building import cost_and_output
from repta_kit.engine.case import Case
from repta_kit.engine.hours import checked
from repta_kit.engine.posing import PlantProblem, Solution
from repta_kit.engine.solving import Solved, solve
from repta_kit.engine.status import Bounds
from repta_kit.errors import ReptaError
from repta_kit.results.plan import Plan
from repta_kit.solver.extremes import Direction, furthest_combination, outer_bound

_MOST_SEARCHES = 60
_PRECISION = 0.005
"""A continuous size's ends are proven to this share of its high end."""


class End:
    """One end of one size's range, so far. It starts at the optimum, and `settle` moves it out."""

    def __init__(
        self, case: Case, optimum: Solved, plan: Plan, most_lcoa: float, at: int, sign: int
    ) -> None:
        """It is the high end of size number ``at`` for a ``sign`` of 1, and the low one for -1."""
        assert optimum.result.best is not None
        problem = self._problem = optimum.problem
        self._way, self._most_lcoa = Direction(at, sign), most_lcoa
        self._noise = 1e-7 * optimum.bounds.scale
        self._near = optimum.result.best.variables
        self._reached = float(optimum.result.best.sizes[at])
        self._limit = self._bound = float((problem.upper if sign > 0 else problem.lower)[at])
        self.design, self.lcoa = plan.design, plan.lcoa
        """The furthest design that is known to cost no more than ``most_lcoa``, and its cost."""
        self.proven = False
        self._tighten(case)

    @property
    def bound(self) -> float:
        """No design that is cheap enough passes this size, which is in a ``Design``'s units."""
        return float(f"{self._bound * self._problem.units[self._way.at]:.10g}") + 0.0

    def settle(self, case: Case, gap: float, high: End) -> None:
        """Bring the size that is reached and its bound together. ``high`` is its high end."""
        problem, at, sign = self._problem, self._way.at, self._way.sign
        step, tried_limit = problem.steps[at], False

        def decided(bounds: Bounds) -> bool:
            return bounds.lower > self._most_lcoa or bounds.meets(self._most_lcoa)

        for _ in range(_MOST_SEARCHES):
            self._combine(case, gap)
            self._tighten(case)
            room = sign * (self._bound - self._reached)
            close = 0.5 * step or _PRECISION * max(high._reached, 0.01 * problem.typical[at])
            # A size that may be left out altogether is worth one try at exactly nothing.
            at_limit = not tried_limit and room > 1e-9 and sign < 0
            at_limit = at_limit and self._bound <= self._limit + 1e-9
            self.proven = room <= close and not at_limit
            if self.proven or case.monitor.over:
                return
            # Far from the runs the cuts say little, so a move is short.
            move = min(0.6 * room, 0.3 * max(self._reached, problem.typical[at]))
            move = max(round(move / step), 1) * step if step else min(move, room - 0.9 * close)
            if at_limit and room < 2 * max(move, close):
                move, tried_limit = room, True
            target = self._reached + sign * max(move, 0 if move == room else 0.1 * close)
            solved = solve(case, self._beyond(problem, target), gap, enough=decided)
            before = self._reached, self._bound
            if solved.bounds.meets(self._most_lcoa):
                self._offer(case, solved.solution, gap)
            elif solved.bounds.lower > self._most_lcoa:
                self._bound = target - sign * step
            elif solved.bounds.closed(gap):  # It costs just the most, as far as can be told.
                self._combine(case, gap)
                self._tighten(case)
                self.proven = sign * (self._bound - self._reached) <= 1.01 * step + close
                if self.proven:
                    return
            if before == (self._reached, self._bound) and move < room:
                return

    @property
    def _level(self) -> float:
        """The most LCOA in the solver's units."""
        return self._problem.level(self._most_lcoa)

    def _tighten(self, case: Case) -> None:
        """Bring the bound in as far as the cuts allow."""
        problem, sign = self._problem, self._way.sign
        outer = outer_bound(problem, case.pools(problem), self._level, self._way, self._near)
        self._bound = sign * max(min(sign * outer, sign * self._bound), sign * self._reached)

    def _combine(self, case: Case, gap: float) -> None:
        """Reach as far as a convex combination of the runs so far can."""
        problem, pools = self._problem, case.pools(self._problem)
        found = furthest_combination(problem, pools, self._level, self._way, self._reached)
        self._offer(case, found, gap)

    def _beyond(self, problem: PlantProblem, target: float) -> PlantProblem:
        """The problem with the size held at the target or further out."""
        lower, upper, at = problem.lower.copy(), problem.upper.copy(), self._way.at
        (lower if self._way.sign > 0 else upper)[at] = np.clip(target, lower[at], upper[at])
        return replace(problem, lower=lower, upper=upper)

    def _offer(self, case: Case, solution: Solution | None, gap: float) -> None:
        """Take a design as the end's, if it goes further and its checked hours are cheap enough."""
        at = self._way.at
        if solution is None or self._way.sign * (solution[0][at] - self._reached) <= 0:
            return

        def again(restricted: PlantProblem) -> Solution | None:
            return solve(case, self._beyond(restricted, solution[0][at]), gap).solution

        # A design that has no checked hours leaves the end where it was, and unproven.
        with suppress(ReptaError):
            hours = checked(self._problem, solution, again)
            cost, output_t = cost_and_output(self._problem, hours.design, pd.concat(hours.years))
            if cost / output_t <= self._most_lcoa + self._noise:
                self._reached = float(hours.solution[0][at])
                self.design, self.lcoa = hours.design, cost / output_t
