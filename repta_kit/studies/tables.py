"""Many sizings as one table, with a marked row for each that cannot be met."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant.doubts import doubts
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress
from repta_kit.solver.control import Control
from repta_kit.studies import sizing
from repta_kit.studies.case import Case
from repta_kit.studies.spread import in_chains, spread

Row = dict[str, Any]

_FIGURES = ("lcoa", "gap", "utilisation", "output_t", "investment")


@dataclass(frozen=True)
class Point:
    """One sizing: its row's first columns, what it changes in the plant, and what it is for."""

    labels: Row
    changes: Row = field(default_factory=dict)
    utilisation: float | None = None
    price: float | None = None


def plan_row(plan: Plan, sizes: Sequence[str]) -> Row:
    figures = {name: getattr(plan, name) for name in _FIGURES}
    figures |= {name: getattr(plan.design, name) for name in sizes}
    notes = [
        note
        for note in plan.notes
        if plan.status != "optimal"
        or note in doubts(plan.plant)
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
    gap: float,
    executor: Executor | None,
    finish: Any = lambda table: table,
) -> pd.DataFrame:
    """A row for each point. ``order`` is that of solving, and ``finish`` derives more columns."""
    sizes = _sizes_in_use(case, points)
    rows: dict[int, Row] = {}

    def table() -> pd.DataFrame:
        # A label wins over a figure of the same name, so a marked row keeps its utilisation.
        found = [points[at].labels | rows[at] | points[at].labels for at in sorted(rows)]
        return finish(pd.DataFrame(found))

    # A second core does more for a second point than for a second trial of the same one.
    threads, workers = case.cores_for(len(points)) if executor is None else (1, 1)
    starts = np.linspace(0, len(order) - 1, threads).round().astype(int).tolist()
    tasks = (
        (at, (replace(case, workers=workers, control=Control()), points[at], sizes, gap))
        for at in in_chains(order, starts, rows)
    )
    case.control.report(Progress(task, 0, len(points)))
    with (
        suppress(StoppedError),
        closing(spread(_solve, tasks, executor, threads, case.control)) as done,
    ):
        for at, row in done:
            rows[at] = row
            if case.control.listener is not None:
                case.control.report(Progress(task, len(rows), len(points), table=table()))
    for at in range(len(points)):
        rows.setdefault(at, error_row(NOT_REACHED, sizes))
    return table()


def _sizes_in_use(case: Case, points: Sequence[Point]) -> list[str]:
    plants = [case.plant]
    for point in points:
        with suppress(InputError):
            plants.append(case.plant.replace(point.changes))
    return [p.size_key for p in SIZED_PARTS if any(getattr(each, p.name).on for each in plants)]


def _solve(case: Case, point: Point, sizes: Sequence[str], gap: float, control: Control) -> Row:
    try:
        case = replace(case, plant=case.plant.replace(point.changes), control=control)
        goal: Row = {"utilisation": point.utilisation, "price": point.price}
        return plan_row(sizing.size(case, gap, explain=False, **goal), sizes)
    except ReptaError as error:
        return error_row(error, sizes)
