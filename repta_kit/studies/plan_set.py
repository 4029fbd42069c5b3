"""The paper's table of plans: the neutral one, and a robust and an opportunistic one for each β."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache, partial

import pandas as pd

from repta_kit.engine.building import sized_plan
from repta_kit.engine.case import Case
from repta_kit.engine.rows import Row, error_row, plan_row
from repta_kit.engine.slots import Slot
from repta_kit.engine.status import NOT_REACHED
from repta_kit.engine.stored import PLAN, note_sizing
from repta_kit.engine.tasks import in_chains, run_tasks
from repta_kit.errors import InfeasibleError, ReptaError, StoppedError
from repta_kit.monitor import Monitor
from repta_kit.parts import HOURS_PER_YEAR
from repta_kit.plant.doubts import with_doubts
from repta_kit.results.design import sizes_of
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress
from repta_kit.studies.igdt import GOALS, igdt_slot, solve_igdt, solve_neutral

BETAS = (0.02, 0.04, 0.06, 0.08, 0.10)
_TASK = "IGDT plans"
_ROUNDING = 1e-7


class PlanSet(Mapping[str, Plan]):
    """Plans by name, from the most opportunistic to the most robust. `Study.igdt_plans` makes it.

    Attributes
    ----------
    table : pandas.DataFrame
        A row a plan: ``strategy``, ``beta``, ``alpha``, ``target_lcoa`` and ``nominal_lcoa`` in
        currency per tonne, the counts of ``*_units``, ``electrolyser_full_load_hours``, and the
        columns of `Study.sweep`. A β that cannot be met has a marked row and no plan.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> plans = study.igdt_plans([0.02])
    >>> plans["robust 0.02"].beta, len(plans.table)
    (0.02, 3)
    """

    def __init__(self, plans: Mapping[str, Plan], table: pd.DataFrame) -> None:
        self._plans, self.table = dict(plans), table

    def __getitem__(self, name: str) -> Plan:
        return self._plans[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._plans)

    def __len__(self) -> int:
        return len(self._plans)

    def __repr__(self) -> str:
        text = repr(self.table)
        return with_doubts(text, self["neutral"].plant) if "neutral" in self else text

    def _repr_html_(self) -> str:
        return str(self.table.to_html(escape=True, border=0))


def igdt_plans(case: Case, betas: Sequence[float], gap: float) -> PlanSet:
    steps = sorted({float(beta) for beta in betas} - {0.0})
    wanted = [*((-1, beta) for beta in reversed(steps)), *((1, beta) for beta in steps)]
    case.monitor.report(Progress(_TASK, 0, len(wanted) + 1))
    optimum = cache(partial(solve_neutral, case, gap))

    def solve_neutral_plan() -> Plan:
        return sized_plan(case, optimum().solved, gap, goal="least_lcoa")

    # It is stored apart from the plan of `size`, so that a set keeps the designs that it had.
    neutral = Slot(case.quiet(), PLAN, "neutral").answer(gap, solve_neutral_plan)
    note_sizing(case, neutral.status, neutral.lcoa)
    found: dict[tuple[int, float], Plan | ReptaError] = {(0, 0.0): neutral}
    for sign, beta in wanted:
        if (stored := _stored(case, sign, beta, gap, neutral)) is not None:
            found[sign, beta] = stored

    def result() -> PlanSet:
        order = sorted(found, key=lambda key: -key[0] * key[1])
        rows = {_name(*key): _row(*key, neutral, found[key]) for key in order}
        plans = {_name(*key): plan for key in order if isinstance(plan := found[key], Plan)}
        return PlanSet(plans, pd.DataFrame.from_dict(rows, orient="index").rename_axis("plan"))

    def solve(sign: int, beta: float, monitor: Monitor) -> Plan | ReptaError:
        own = replace(case, workers=workers, monitor=monitor)
        try:
            search = partial(solve_igdt, own, sign, beta, gap, known)
            return igdt_slot(own, sign, beta).answer(gap, search)
        except ReptaError as error:
            return error

    def report() -> None:
        case.monitor.report(Progress(_TASK, len(found), len(wanted) + 1, table=result().table))

    report()
    if left := [key for key in wanted if key not in found]:
        # Outward from the neutral plan both ways, so that each starts beside the last.
        threads, workers = case.cores_for(2)
        robust = sum(sign < 0 for sign, _ in left)
        starts = [at for at in (robust - 1, robust) if 0 <= at < len(left)][:threads]
        tasks = ((key, key) for key in in_chains(left, starts, found))
        with suppress(StoppedError):
            # A stored neutral plan may be a little cheaper, and the table's targets are its own.
            known = replace(optimum(), lcoa=min(optimum().lcoa, neutral.lcoa))
            with closing(run_tasks(solve, tasks, None, threads, case.monitor)) as done:
                for key, plan in done:
                    found[key] = plan
                    report()
    for key in wanted:
        found.setdefault(key, NOT_REACHED)
    return result()


def _stored(
    case: Case, sign: int, beta: float, gap: float, neutral: Plan
) -> Plan | InfeasibleError | None:
    """A stored plan that meets its target, or the stored proof that none does.

    A plan that was sized by itself had its own neutral cost. That is within the gap of this
    set's, but may be above it, and the plan is then dropped.
    """
    slot = igdt_slot(case, sign, beta)
    try:
        plan = slot.read(gap)
    except InfeasibleError as error:
        return error
    if plan is not None and plan.lcoa > (1 - sign * beta) * neutral.lcoa * (1 + _ROUNDING):
        slot.clear()
        return None
    return plan


def _name(sign: int, beta: float) -> str:
    digits = f"{beta:.2f}" if round(beta, 2) == beta else repr(beta)
    return f"{GOALS[sign]} {digits}" if sign else "neutral"


def _row(sign: int, beta: float, neutral: Plan, plan: Plan | ReptaError) -> Row:
    row: Row = {"strategy": GOALS.get(sign, "neutral"), "beta": beta, "alpha": math.nan}
    row["target_lcoa"] = (1 - sign * beta) * neutral.lcoa
    sizes = list(sizes_of(neutral.plant, neutral.design))
    if not isinstance(plan, Plan):
        return row | error_row(plan, sizes)
    row |= {"alpha": plan.alpha, "nominal_lcoa": plan.nominal_lcoa}
    row |= {f"{part}_units": count for part, count in plan.units.items()}
    load = plan.dispatch["electrolyser_mw"].mean() / plan.design.electrolyser_mw
    return row | {"electrolyser_full_load_hours": load * HOURS_PER_YEAR} | plan_row(plan, sizes)
