"""Many sizings as one table, with a marked row for each that cannot be met.

The points share their cuts, designs and bases, so each has a bracket before it has a proof.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from repta_kit.engine import estimates, sizing
from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.rows import Row, error_row, plan_row
from repta_kit.engine.status import NOT_REACHED
from repta_kit.engine.tasks import in_chains, run_tasks
from repta_kit.errors import InputError, ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant
from repta_kit.results.progress import Progress

_ESTIMATING_SHARE = 0.1
"""The most of a study's time that goes on estimates for its listener."""


@dataclass(frozen=True)
class Point:
    """One sizing: its row's first columns, what it changes in the plant, and what it is for."""

    labels: Row
    changes: Row = field(default_factory=dict)
    utilisation: float | None = None
    price: float | None = None


@dataclass(frozen=True)
class Solving:
    """How a table's points are to be solved."""

    gap: float
    executor: Executor | None = None
    estimate: bool = False


def solve_points(
    case: Case,
    task: str,
    points: Sequence[Point],
    order: Sequence[int],
    how: Solving,
    finish: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table,
) -> pd.DataFrame:
    """A row for each point. ``order`` is that of solving, and ``finish`` derives more columns."""
    case.site_years()
    unproven = _Unproven(case, points, how.gap)
    rows: dict[int, Row] = {}
    bracketed: dict[int, Row] = {}

    def table(found: dict[int, Row]) -> pd.DataFrame:
        # A label wins over a figure of the same name, so a marked row keeps its utilisation.
        return finish(
            pd.DataFrame(
                [points[at].labels | found[at] | points[at].labels for at in sorted(found)]
            )
        )

    if how.estimate:
        unproven.rough_out(order)
        return table(unproven.beside({}))
    # A second core does more for a second point than for a second trial of the same one.
    threads, workers = case.cores_for(len(points)) if how.executor is None else (1, 1)
    last = len(order) - 1
    starts = [round(last * thread / max(threads - 1, 1)) for thread in range(threads)]
    each = replace(case, workers=workers, monitor=Monitor())
    tasks = (
        (at, (each, points[at], unproven.sizes, how.gap)) for at in in_chains(order, starts, rows)
    )
    case.monitor.report(Progress(task, 0, len(points)))
    with (
        suppress(StoppedError),
        closing(run_tasks(_solve, tasks, how.executor, threads, case.monitor)) as done,
    ):
        for at, (row, bracket) in done:
            rows[at], bracketed[at] = row, row | bracket
            if case.monitor.listener is not None:
                both = {"table": table(rows), "estimates": table(unproven.beside(bracketed))}
                case.monitor.report(Progress(task, len(rows), len(points), **both))
    missing = error_row(NOT_REACHED, unproven.sizes)
    return table({at: rows.get(at, missing) for at in range(len(points))})


def _solve(
    case: Case, point: Point, sizes: Sequence[str], gap: float, monitor: Monitor
) -> tuple[Row, Row]:
    """A point's row, and the bounds on its least LCOA if it has any."""
    try:
        case = replace(case, plant=case.plant.replace(point.changes), monitor=monitor)
        goal: Row = {"utilisation": point.utilisation, "price": point.price}
        plan = sizing.size(case, gap, explain=False, **goal)
    except ReptaError as error:
        return error_row(error, sizes), {}
    bracket = {"lcoa_low": plan.lower_bound, "lcoa_high": plan.lcoa}
    return plan_row(plan, sizes), {} if plan.lower_bound is None else bracket


class _Unproven:
    """Estimates for the points of a table that are not solved yet."""

    def __init__(self, case: Case, points: Sequence[Point], gap: float) -> None:
        self._case, self._points, self._gap = case, points, gap
        self._plants: list[Plant | InputError] = []
        for point in points:
            try:
                self._plants.append(case.plant.replace(point.changes))
            except InputError as error:
                self._plants.append(error)
        plants = [case.plant, *(plant for plant in self._plants if isinstance(plant, Plant))]
        self.sizes = [p.size_key for p in SIZED_PARTS if any(getattr(x, p.name).on for x in plants)]
        """The table's columns of sizes: those of every part that some point has."""
        self._rows: dict[int, Row] = {}
        self._due = -math.inf
        self._first_order: dict[int, Row | None] = {}

    def rough_out(self, order: Sequence[int]) -> None:
        """Run a few LPs for the points of the base model that no known design suits."""
        for at in [*order[-1:], *order[:-1]]:  # The two ends come first, to bracket the rest.
            with suppress(InputError):
                case, problem = self._posed(at)
                if case.inputs() == self._inputs:
                    estimates.rough_out(case, problem)

    def beside(self, solved: dict[int, Row]) -> dict[int, Row]:
        """The solved rows, and estimates for the rest. All have ``lcoa_low`` and ``lcoa_high``."""
        began = time.monotonic()
        if began >= self._due:
            self._rows = {at: self._row(at) for at in range(len(self._points)) if at not in solved}
            self._due = began + (time.monotonic() - began) / _ESTIMATING_SHARE
        return {at: estimates.with_bracket(row) for at, row in (self._rows | solved).items()}

    @cached_property
    def _inputs(self) -> object:
        return self._case.inputs()

    def _posed(self, at: int) -> tuple[Case, PlantProblem]:
        plant, point = self._plants[at], self._points[at]
        if isinstance(plant, InputError):
            raise plant
        case = replace(self._case, plant=plant)
        return case, case.pose(utilisation=point.utilisation, price=point.price)

    def _row(self, at: int) -> Row:
        try:
            case, problem = self._posed(at)
        except InputError as error:
            return error_row(error, self.sizes)
        if row := estimates.bracket_row(case, problem, self.sizes, self._gap):
            return row
        if self._first_order.get(at) is None and case.inputs() != self._inputs:
            self._first_order[at] = estimates.first_order_row(self._case, problem, self.sizes)
        return self._first_order.get(at) or estimates.unknown_row(self.sizes)
