"""Many sizings as one table, with a marked row for each that cannot be met.

The points share their cuts, designs and bases, so each has a bracket before it has a proof.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import pandas as pd

from repta_kit.engine import sizing
from repta_kit.engine.case import Case
from repta_kit.engine.point import Point
from repta_kit.engine.rows import Row, error_row, plan_row
from repta_kit.engine.status import NOT_REACHED
from repta_kit.engine.tasks import in_chains, run_tasks
from repta_kit.engine.unproven import Unproven
from repta_kit.errors import ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.results.progress import Progress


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
    unproven = Unproven(case, points, how.gap)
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
