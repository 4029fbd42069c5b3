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
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.engine import sizing
from repta_kit.engine.case import Case
from repta_kit.engine.posing import PlantProblem
from repta_kit.engine.tasks import in_chains, run_tasks
from repta_kit.engine.transfer import FirstOrder
from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import Plant
from repta_kit.plant.doubts import doubts
from repta_kit.plant.finance import investment
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress
from repta_kit.solver.trials import Trials
from repta_kit.studies.preview import best_known, bracket

Row = dict[str, Any]

_FIGURES = ("lcoa", "gap", "utilisation", "output_t", "investment")
_BRACKET = ("lcoa_low", "lcoa_high")
_ROUGH_GAP = 0.03
_ANY_GAP = 1.0
"""Once there are cuts, the first design that runs completes a bracket."""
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


def plan_row(plan: Plan, sizes: Sequence[str]) -> Row:
    figures = {name: getattr(plan, name) for name in _FIGURES}
    figures |= {name: getattr(plan.design, name) for name in sizes}
    doubted = doubts(plan.plant)
    notes = [
        note
        for note in plan.notes
        if plan.status != "optimal"
        or note in doubted
        or any(word in note for word in ("limit", "constraints", "below zero"))
    ]
    return {"status": plan.status, **figures, "note": " ".join(notes)}


def error_row(error: ReptaError, sizes: Sequence[str]) -> Row:
    kinds = {InfeasibleError: "infeasible", InputError: "invalid", StoppedError: "stopped"}
    status = next((name for kind, name in kinds.items() if isinstance(error, kind)), "failed")
    return {"status": status, **dict.fromkeys([*_FIGURES, *sizes], math.nan), "note": str(error)}


NOT_REACHED = StoppedError("The study was cancelled before this point.")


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
    estimates = _Estimates(case, points, how.gap)
    rows: dict[int, Row] = {}

    def table(found: dict[int, Row]) -> pd.DataFrame:
        # A label wins over a figure of the same name, so a marked row keeps its utilisation.
        return finish(
            pd.DataFrame(
                [points[at].labels | found[at] | points[at].labels for at in sorted(found)]
            )
        )

    if how.estimate:
        estimates.rough_out(order)
        return table(estimates.beside(rows))
    # A second core does more for a second point than for a second trial of the same one.
    threads, workers = case.cores_for(len(points)) if how.executor is None else (1, 1)
    starts = np.linspace(0, len(order) - 1, threads).round().astype(int).tolist()
    each = replace(case, workers=workers, monitor=Monitor())
    tasks = (
        (at, (each, points[at], estimates.sizes, how.gap)) for at in in_chains(order, starts, rows)
    )
    case.monitor.report(Progress(task, 0, len(points)))
    with (
        suppress(StoppedError),
        closing(run_tasks(_solve, tasks, how.executor, threads, case.monitor)) as done,
    ):
        for at, row in done:
            rows[at] = row
            if case.monitor.listener is not None:
                both = {"table": table(rows), "estimates": table(estimates.beside(rows))}
                case.monitor.report(Progress(task, len(rows), len(points), **both))
    missing = error_row(NOT_REACHED, estimates.sizes)
    return table({at: rows.get(at, missing) for at in range(len(points))})


def _solve(case: Case, point: Point, sizes: Sequence[str], gap: float, monitor: Monitor) -> Row:
    try:
        case = replace(case, plant=case.plant.replace(point.changes), monitor=monitor)
        goal: Row = {"utilisation": point.utilisation, "price": point.price}
        return plan_row(sizing.size(case, gap, explain=False, **goal), sizes)
    except ReptaError as error:
        return error_row(error, sizes)


class _Estimates:
    """A row for each point, from what is known already."""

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
        self._rows: dict[int, Row] = {}
        self._due = -math.inf
        self._first_order: dict[int, float | None] = {}

    def rough_out(self, order: Sequence[int]) -> None:
        """Run a few LPs for the points of the base model that no known design suits."""
        ends_first = [*order[-1:], *order[:-1]]
        for at in ends_first:
            with suppress(InputError, InfeasibleError):
                case, problem = self._posed(at)
                if case.inputs() != self._inputs:
                    continue
                years = case.pools(problem, solving=False)
                if best_known(problem, years, trials := Trials(problem, years)) is None:
                    gap = _ANY_GAP if len(trials) else _ROUGH_GAP
                    sizing.solve(case.quiet(), problem, gap, explain=False)

    def beside(self, proven: dict[int, Row]) -> dict[int, Row]:
        """The proven rows, and estimates for the rest. All have ``lcoa_low`` and ``lcoa_high``."""
        began = time.monotonic()
        if began >= self._due:
            self._rows = {at: self._row(at) for at in range(len(self._points)) if at not in proven}
            self._due = began + (time.monotonic() - began) / _ESTIMATING_SHARE
        bounded = {
            at: row
            | {"lcoa_low": row["lcoa"] - row["gap"] * abs(row["lcoa"]), "lcoa_high": row["lcoa"]}
            for at, row in proven.items()
            if self._points[at].price is None
        }
        return {
            at: row | {k: row.get(k, math.nan) for k in _BRACKET}
            for at, row in (self._rows | proven | bounded).items()
        }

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
        outcome = bracket(problem, case.pools(problem, solving=False))
        row = error_row(ReptaError("Nothing is known of this point yet."), self.sizes)
        row["status"], best = "estimate", outcome.best
        if outcome.bound == math.inf:
            return row | {"status": "infeasible", "note": "No design can meet this."}
        if best is None:
            value = self._by_duals(at, problem) if case.inputs() != self._inputs else None
            note = "A first-order estimate, with no bound."
            return row if value is None else row | {"lcoa": value * problem.money, "note": note}
        design, output_t = problem.design(best.sizes), best.totals[:, 0].mean() * problem.tonnes
        row |= {name: getattr(design, name) for name in self.sizes} | {
            "lcoa": problem.lcoa(best.sizes, best.totals),
            "gap": outcome.gap(problem),
            "utilisation": output_t / case.plant.synthesis.capacity_t,
            "output_t": output_t,
            "investment": investment(case.plant, design),
            "note": "An estimate, from the best design that is known to run.",
        }
        if problem.ratio:
            # A proof may stop anywhere within the gap, and the bracket is to hold that too.
            top = best.value + self._gap * best.scale(problem)
            row |= {"lcoa_low": outcome.bound * problem.money, "lcoa_high": top * problem.money}
            if problem.given is not None:  # a blend of far designs is as loose as the cuts are
                row["lcoa"] = (row["lcoa_low"] + row["lcoa_high"]) / 2
        return row

    def _by_duals(self, at: int, problem: PlantProblem) -> float | None:
        if self._first_order.get(at) is None and problem.ratio and problem.given is None:
            base = self._case.pose()
            years = self._case.pools(base, solving=False)
            best = bracket(base, years).best
            self._first_order[at] = FirstOrder(base, years, best).value(problem) if best else None
        return self._first_order.get(at)
