"""The least and the most of each size among the designs that cost nearly the least."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from repta_kit.engine.building import sized_plan
from repta_kit.engine.case import Case
from repta_kit.engine.ends import End
from repta_kit.engine.sizing import find_design, tightened
from repta_kit.engine.slots import Form, Slot
from repta_kit.engine.status import OPTIMAL, status_of
from repta_kit.engine.stored import note_sizing
from repta_kit.engine.tasks import run_tasks
from repta_kit.errors import StoppedError
from repta_kit.monitor import Monitor
from repta_kit.plant import sized_parts
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress

_TASK = "Finding ranges"
_DESIGNS = ("low_design", "high_design")
_SHARE_OF_SLACK = 1 / 400
"""An error in the optimum moves every end, so the optimum is sought to this share of the slack."""


def ranges(case: Case, slack: float, gap: float) -> pd.DataFrame:
    """A row for each size, with its two ends among the designs within ``slack`` of the optimum."""
    table = Slot(case, _RANGES, float(slack)).answer(gap, lambda: _solved(case, slack, gap))
    if (table["status"] == OPTIMAL).any():
        note_sizing(case, OPTIMAL, table.attrs["lcoa"])
    return table


def _solved(case: Case, slack: float, gap: float) -> pd.DataFrame:
    problem, tight = case.pose(), min(gap, _SHARE_OF_SLACK * slack)
    optimum = find_design(case, problem, tight)
    # The slack is a share of the LCOA, and where sales bring that near zero, a gap is of more.
    tight = min(tight, _SHARE_OF_SLACK * slack * abs(optimum.bounds.upper) / optimum.bounds.scale)
    optimum = tightened(case, optimum, tight)
    best = sized_plan(case, optimum, gap, goal="least_lcoa")
    most_lcoa = best.lcoa + slack * abs(best.lcoa)
    sizes = [part.size_key for part in sized_parts(case.plant)]
    ends = {
        (size, sign): End(case, optimum, best, most_lcoa, at, sign)
        for sign in (1, -1)
        for at, size in enumerate(sizes)
    }

    def table() -> pd.DataFrame:
        rows = {size: _row(size, best, ends[size, -1], ends[size, 1]) for size in sizes}
        return _table(rows, best.lcoa, most_lcoa, best.notes)

    def settle(size: str, sign: int, monitor: Monitor) -> None:
        own = replace(case, workers=workers, monitor=replace(monitor, deadline=deadline))
        ends[size, sign].settle(own, tight, ends[size, 1])

    (threads, workers), deadline = case.cores_for(len(ends)), case.monitor.deadline
    tasks = ((key, key) for key in ends)
    case.monitor.report(Progress(_TASK, 0, len(ends), table=table()))
    with (
        suppress(StoppedError),
        closing(run_tasks(settle, tasks, None, threads, case.monitor)) as done,
    ):
        for count, _ in enumerate(done, 1):
            case.monitor.report(Progress(_TASK, count, len(ends), table=table()))
    return table()


def _row(size: str, best: Plan, low: End, high: End) -> dict[str, object]:
    least, most = getattr(low.design, size), getattr(high.design, size)
    return {
        "low": least,
        "best": getattr(best.design, size),
        "high": most,
        "status": status_of(best.status == OPTIMAL and low.proven and high.proven),
        "low_bound": min(low.bound, least),
        "high_bound": max(high.bound, most),
        "low_lcoa": low.lcoa,
        "high_lcoa": high.lcoa,
        "low_design": low.design,
        "high_design": high.design,
    }


def _table(
    rows: dict[str, dict[str, Any]], lcoa: float, most_lcoa: float, notes: Sequence[str]
) -> pd.DataFrame:
    found = pd.DataFrame.from_dict(rows, orient="index").rename_axis("size")
    found.attrs |= {"lcoa": lcoa, "most_lcoa": most_lcoa, "notes": tuple(notes)}
    return found


def _pack(table: pd.DataFrame) -> dict[str, Any]:
    plain = table.assign(**{end: table[end].map(asdict) for end in _DESIGNS})
    return {"rows": plain.to_dict("index"), **table.attrs}


def _unpack(case: Case, record: dict[str, Any]) -> pd.DataFrame:
    for row in record["rows"].values():
        row |= {end: Design(**row[end]) for end in _DESIGNS}
    return _table(**record)


_RANGES: Form[pd.DataFrame] = Form(
    "ranges",
    proven_gap=lambda table, asked: asked if (table["status"] == OPTIMAL).all() else None,
    pack=_pack,
    unpack=_unpack,
    progress=lambda table: Progress(_TASK, 2 * len(table), 2 * len(table), table=table.copy()),
)
