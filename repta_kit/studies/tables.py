"""Many sizings as one table, with a marked row for each that cannot be met."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.design import Design
from repta_kit.errors import InfeasibleError, InputError, ReptaError, StoppedError
from repta_kit.plan import Plan
from repta_kit.plant import Plant
from repta_kit.progress import Progress, Watch
from repta_kit.solver.memory import Memory
from repta_kit.studies import sizing
from repta_kit.studies.case import Case
from repta_kit.studies.spread import in_chains, spread
from repta_kit.weather import Weather

Row = dict[str, Any]

_FIGURES = ("lcoa", "gap", "utilisation", "output_t", "investment")
_SIZES = tuple(size.name for size in fields(Design))


@dataclass(frozen=True)
class Point:
    """One sizing: its row's first columns, what it changes in the plant, and what it is for."""

    labels: Row
    changes: Row = field(default_factory=dict)
    utilisation: float | None = None
    price: float | None = None


def plan_row(plan: Plan) -> Row:
    figures = {name: getattr(plan, name) for name in _FIGURES}
    notes = [note for note in plan.notes if "limit" in note or plan.status != "optimal"]
    return {"status": plan.status, **figures, **asdict(plan.design), "note": " ".join(notes)}


def error_row(error: ReptaError) -> Row:
    kinds = {InfeasibleError: "infeasible", InputError: "invalid", StoppedError: "stopped"}
    status = next((name for kind, name in kinds.items() if isinstance(error, kind)), "failed")
    return {"status": status, **dict.fromkeys(_FIGURES + _SIZES, math.nan), "note": str(error)}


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
    case.years(solving=False)
    rows: dict[int, Row] = {}

    def table() -> pd.DataFrame:
        # A label wins over a figure of the same name, so a marked row keeps its utilisation.
        found = [points[at].labels | rows[at] | points[at].labels for at in sorted(rows)]
        return finish(pd.DataFrame(found))

    # A second core does more for a second point than for a second trial of the same one.
    threads, workers = case.cores_for(len(points)) if executor is None else (1, 1)
    starts = np.linspace(0, len(order) - 1, threads).round().astype(int).tolist()
    tasks = (
        (at, (case.plant, case.weather, case.memory, workers, points[at], gap))
        for at in in_chains(order, starts, rows)
    )
    case.watch.report(Progress(task, 0, len(points)))
    with (
        suppress(StoppedError),
        closing(spread(_solve, tasks, executor, threads, case.watch)) as done,
    ):
        for at, row in done:
            rows[at] = row
            if case.watch.listener is not None:
                case.watch.report(Progress(task, len(rows), len(points), table=table()))
    for at in range(len(points)):
        rows.setdefault(at, error_row(NOT_REACHED))
    return table()


def _solve(
    plant: Plant,
    weather: Weather,
    memory: Memory,
    workers: int,
    point: Point,
    gap: float,
    watch: Watch,
) -> Row:
    try:
        case = Case(plant.replace(point.changes), weather, memory, workers, watch)
        goal: Row = {"utilisation": point.utilisation, "price": point.price}
        return plan_row(sizing.size(case, gap, explain=False, **goal))
    except ReptaError as error:
        return error_row(error)
