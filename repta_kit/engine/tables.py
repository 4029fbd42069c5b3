"""Many sizings as one table, with a marked row for each that cannot be met.

A point that is stored is not solved. The rest share their cuts, designs and bases, so each has a
bracket before it has a proof.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, replace

import pandas as pd

from repta_kit.engine import sizing
from repta_kit.engine.case import Case
from repta_kit.engine.point import Point
from repta_kit.engine.rows import Row, error_row
from repta_kit.engine.status import NOT_REACHED, OPTIMAL
from repta_kit.engine.stored import BRACKET, Sizing, note_sizing, stored_row
from repta_kit.engine.tasks import in_chains, run_tasks
from repta_kit.engine.unproven import Unproven
from repta_kit.errors import InputError, StoppedError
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
    stored = {at: stored_row(case, points[at], unproven.sizes, how.gap) for at in order}
    bracketed = {at: row for at, row in stored.items() if row is not None}
    left = [at for at in order if at not in bracketed]

    def table(found: dict[int, Row]) -> pd.DataFrame:
        # A label wins over a figure of the same name, so a marked row keeps its utilisation.
        return finish(
            pd.DataFrame(
                [points[at].labels | found[at] | points[at].labels for at in sorted(found)]
            )
        )

    def finished() -> dict[int, Row]:
        return {
            at: {name: value for name, value in row.items() if name not in BRACKET}
            for at, row in bracketed.items()
        }

    def estimates() -> pd.DataFrame:
        return table(unproven.beside(bracketed) if len(bracketed) < len(points) else bracketed)

    def report() -> None:
        if bracketed and case.monitor.listener is not None:
            both = {"table": table(finished()), "estimates": estimates()}
            case.monitor.report(Progress(task, len(bracketed), len(points), **both))

    if how.estimate:
        if case.quick and not left:  # A page need not show as an estimate what is proven.
            return table(bracketed)
        unproven.rough_out(order)
        return table(unproven.beside({}))
    case.monitor.report(Progress(task, 0, len(points)))
    with suppress(StoppedError):
        report()
        with closing(_solved(case, points, left, how)) as done:
            for at, sized in done:
                bracketed[at] = sized.bracketed(unproven.sizes)
                report()
    missing = dict.fromkeys(range(len(points)), error_row(NOT_REACHED, unproven.sizes))
    return table(missing | finished())


def _solved(
    case: Case, points: Sequence[Point], order: Sequence[int], how: Solving
) -> Generator[tuple[int, Sizing], None, None]:
    """The number and the sizing of each point in ``order``, as they finish. Close it when done."""
    if not order:
        return
    # A second core does more for a second point than for a second trial of the same one.
    threads, workers = case.cores_for(len(order)) if how.executor is None else (1, 1)
    last = len(order) - 1
    starts = [round(last * thread / max(threads - 1, 1)) for thread in range(threads)]
    each, finished = replace(case, workers=workers, monitor=Monitor()), set[int]()
    sharing = Counter(points[at].model for at in order)
    tasks = (
        (at, (replace(each, sharing=sharing[points[at].model]), points[at], how.gap))
        for at in in_chains(order, starts, finished)
    )
    with closing(run_tasks(_solve, tasks, how.executor, threads, case.monitor)) as done:
        for at, sized in done:
            finished.add(at)
            point, row = points[at], sized.figures
            if how.executor is not None and row["status"] == OPTIMAL:
                # Another process tells only its own workspace.
                own = replace(case, plant=case.plant.replace(point.changes))
                note_sizing(own, OPTIMAL, row["lcoa"], point.utilisation, point.price)
            yield at, sized


def _solve(case: Case, point: Point, gap: float, monitor: Monitor) -> Sizing:
    try:
        case = replace(case, plant=case.plant.replace(point.changes), monitor=monitor)
    except InputError as error:
        return Sizing.of_error(error)
    return sizing.size_for_table(case, gap, point.utilisation, point.price)
