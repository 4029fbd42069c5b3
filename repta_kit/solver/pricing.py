"""The terms on which trial designs run. Any terms give valid cuts; good ones give tight cuts."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from repta_kit.model import Array
from repta_kit.solver.dispatch import Run, Terms
from repta_kit.solver.memory import Year
from repta_kit.solver.problem import Problem
from repta_kit.solver.trials import Priced

_MOST_PENALTY = 1e7
# Dearer wear changes no dispatch, and would drown a cut's other terms.
_MOST_WEAR = 1e4


class Pricing:
    def __init__(self, problem: Problem, years: Sequence[Year], gap: float) -> None:
        self._problem, self._years, self._gap = problem, len(years), gap
        self._worth = problem.price or float(problem.value(2 * problem.typical, 0, 1.0)) or 1.0
        # Slack must be dearer than a fuel cell or battery that is built for one hour of the year.
        battery = problem.prices[5] * years[0].plant.battery.duration_hours
        self._peak_price = 1.5 * max(problem.prices[4], battery) * len(years[0].wind)
        self._escalation = 1.0
        # Output runs free at first, which tells more of a design. It is held at its limit, or at
        # its given value, once that is all that keeps the gap open.
        self._held = False
        self._sharp = False

    @property
    def penalty(self) -> float:
        """A power of two, so that it seldom changes."""
        least = max(self._peak_price / abs(self._worth), 20)
        return min(2 ** math.ceil(math.log2(least)) * self._escalation, _MOST_PENALTY)

    @property
    def marginal(self) -> float | None:
        """What output is worth, while trials are free to miss the output that is asked for."""
        return None if self._held or self._worth < 0 else self._worth

    def trying(self, output: Array | None) -> list[Terms]:
        """For each year of a trial, at which the master expects this output."""
        return self._terms(output if self._held else None, self.penalty)

    def confirming(self, output: Array) -> list[Terms]:
        """For a design that is to run just as the problem asks, with no slack if it can."""
        return self._terms(output, min(100 * self.penalty, _MOST_PENALTY))

    def revalue(self, centre: Priced, least: float, top: float, marginal_cost: float) -> None:
        """Value output at what it costs, so that the battery is worn just as far as pays.

        A little too much loses only a part of the wear. With too little, the cuts let the master
        buy output by wearing the battery at full power all year.
        """
        problem, discharged = self._problem, centre.discharged.mean()
        cost = max(float(problem.cost(centre.sizes, discharged)), 1e-300)
        spare = 0.1 * self._gap / max(problem.wear * discharged / cost, 1e-3)
        worth = problem.price or min(top, max(centre.value, least) * (1 + 0.4 * spare))
        if self._at_limit(centre) and worth > 0 and not self._held:
            worth = min(max(marginal_cost, 0.4 * worth), 5 * worth)
        if worth and not 1 <= self._worth / worth <= 1 + spare:
            self._worth = worth if worth == problem.price else worth * (1 + 0.2 * spare)

    def hold_if_at_limit(self, design: Priced) -> None:
        self._held = self._held or self._at_limit(design)

    def escalate(self, runs: Sequence[Run]) -> bool:
        """Remove whatever let these runs teach nothing. False if nothing is left to try."""
        if not self._held and self._problem.output is not None:
            self._held = True
        elif any(run.slack > 0 for run in runs) and self.penalty < _MOST_PENALTY:
            self._escalation *= 8
        elif not self._held:
            self._held = True
        elif not self._sharp:
            self._sharp = True
        else:
            return False
        return True

    def _terms(self, held_at: Array | None, penalty: float) -> list[Terms]:
        problem = self._problem
        wear = min(problem.wear / abs(self._worth), _MOST_WEAR)
        free = Terms(wear, penalty, math.copysign(1, self._worth), sharp=self._sharp)
        if held_at is None:
            return [free] * self._years
        if problem.output is None:
            return [replace(free, most_output=problem.most_output)] * self._years
        outputs = held_at + (problem.output - held_at.mean())
        return [replace(free, least_output=each, most_output=each) for each in outputs.tolist()]

    def _at_limit(self, design: Priced) -> bool:
        problem = self._problem
        return problem.output is not None or design.output.max() >= problem.most_output - 1e-7
