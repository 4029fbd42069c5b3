"""Estimates for the points of a table that are not solved yet."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from repta_kit.engine import estimates, infeasible
from repta_kit.engine.case import Case
from repta_kit.engine.coarse import coarse_problem
from repta_kit.engine.point import Point
from repta_kit.engine.rows import Row, error_row
from repta_kit.errors import InfeasibleError, InputError
from repta_kit.monitor import Monitor, side_by_side
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant, sized_parts

_ESTIMATING_SHARE = 0.1
"""The most of a study's time that goes on estimates for its listener."""


class Unproven:
    """Gives every point a row, from what is known so far."""

    def __init__(self, case: Case, points: Sequence[Point], gap: float) -> None:
        self._case, self._points, self._gap = case, points, gap
        self._plants: list[Plant | InputError] = []
        for point in points:
            try:
                self._plants.append(case.plant.replace(point.changes))
            except InputError as error:
                self._plants.append(error)
        plants = [case.plant, *(plant for plant in self._plants if isinstance(plant, Plant))]
        sized = {part for plant in plants for part in sized_parts(plant)}
        self.sizes = [part.size_key for part in SIZED_PARTS if part in sized]
        """The table's columns of sizes: those of every part that some point has."""
        self._rows: dict[int, Row] = {}
        self._due = -math.inf

    def rough_out(self, order: Sequence[int]) -> None:
        """Run a few LPs for the points of the base model that no known design suits."""
        if self._case.quick:
            return
        inputs = self._case.inputs()
        for at in [*order[-1:], *order[:-1]]:  # The two ends come first, to bracket the rest.
            with suppress(InputError):
                case = self._case_of(at)
                if case.inputs() == inputs:
                    estimates.rough_out(case, case.pose(**self._goal(at)))

    def beside(self, solved: dict[int, Row]) -> dict[int, Row]:
        """The solved rows, and estimates for the rest. All have ``lcoa_low`` and ``lcoa_high``."""
        began, case = time.monotonic(), self._case
        if began >= self._due:
            left = [at for at in range(len(self._points)) if at not in solved]
            rows = {at: self._bracket_row(at) for at in left}
            # A coarse solve runs in another process, so several can run at once.
            loose = [at for at, row in rows.items() if row is None or self._is_loose(at, row)]
            jobs = [partial(self._coarse_row, at, rows[at]) for at in loose]
            rows |= zip(loose, side_by_side(jobs, case.monitor, case.workers), strict=True)
            self._rows = {at: row for at, row in rows.items() if row is not None}
            self._due = began + (time.monotonic() - began) / _ESTIMATING_SHARE
        return {at: estimates.with_bracket(row) for at, row in (self._rows | solved).items()}

    def _case_of(self, at: int) -> Case:
        if isinstance(plant := self._plants[at], InputError):
            raise plant
        return replace(self._case, plant=plant)

    def _goal(self, at: int) -> Row:
        return {"utilisation": self._points[at].utilisation, "price": self._points[at].price}

    def _bracket_row(self, at: int) -> Row | None:
        """What earlier solves say of a point, or why it has no plan. None if they say nothing."""
        try:
            case = self._case_of(at)
            # Compiling all the hours takes longer than a coarse estimate.
            coarse = case.quick and not case.is_compiled()
            problem = (partial(coarse_problem, case) if coarse else case.pose)(**self._goal(at))
            infeasible.refuse_hopeless(problem)
            if not infeasible.within_load_range(problem):
                raise infeasible.utilisation_unmet(problem)
            return None if coarse else estimates.bracket_row(case, problem, self.sizes, self._gap)
        except (InputError, InfeasibleError) as error:
            return error_row(error, self.sizes)

    def _is_loose(self, at: int, row: Row) -> bool:
        """Whether the coarse year would give a page a better figure than this bracket."""
        least_lcoa = not any(self._goal(at).values())
        return self._case.quick and row["gap"] > estimates.TIGHT * (1 if least_lcoa else 0.3)

    def _coarse_row(self, at: int, known: Row | None, monitor: Monitor) -> Row:
        case = replace(self._case_of(at), monitor=monitor)
        return estimates.coarse_row(case, self._goal(at), self.sizes, known)
