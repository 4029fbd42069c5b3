"""Stored plans and rows: what is kept of each, and how a plan is checked when it is read."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.engine.case import Case
from repta_kit.engine.point import Point
from repta_kit.engine.rows import Row, empty_row, error_row, plan_row
from repta_kit.engine.slots import Form, Slot
from repta_kit.engine.status import INFEASIBLE, OPTIMAL
from repta_kit.errors import InputError, ReptaError
from repta_kit.results import check
from repta_kit.results.columns import columns_of
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.results.progress import Progress

BRACKET = ("lcoa_low", "lcoa_high")

_SIZES = [field.name for field in fields(Design)]
_OF_A_PLAN = ("goal", "gap", "lower_bound", "alpha", "beta", "price", "nominal_lcoa")
_RECOMPUTED = ("lcoa", "output_t", "shortfall_mwh")
"""These are worked out again from a plan's hours when it is read, and must be as recorded."""
_IGDT_SIGNS = {"robust": -1, "opportunistic": 1}


@dataclass(frozen=True)
class Sizing:
    """What tables need of one sizing, without its hours."""

    figures: Row
    """Its row, with every size."""
    lower_bound: float | None = None
    costs: dict[str, float] | None = None
    """What each part adds to the cost of a tonne."""

    @classmethod
    def of(cls, plan: Plan) -> Sizing:
        costs = plan.costs.sum(axis="columns").to_dict()
        return cls(plan_row(plan, _SIZES), plan.lower_bound, costs)

    @classmethod
    def of_error(cls, error: ReptaError) -> Sizing:
        return cls(error_row(error, _SIZES))

    def row(self, sizes: Sequence[str]) -> Row:
        """Its row in a table that has columns for these sizes."""
        return {name: self.figures[name] for name in empty_row("", "", sizes)}

    def bracketed(self, sizes: Sequence[str]) -> Row:
        """The same with ``lcoa_low`` and ``lcoa_high``, which are NaN where there is no bound."""
        low, high = self.lower_bound, self.figures["lcoa"]
        ends = (math.nan, math.nan) if low is None else (low, high)
        return self.row(sizes) | dict(zip(BRACKET, ends, strict=True))


def plan_slot(case: Case, utilisation: float | None, price: float | None) -> Slot[Plan]:
    """Where a sized plan is stored."""
    return Slot(case, PLAN, *_question(utilisation, price))


def sizing_slot(case: Case, utilisation: float | None, price: float | None) -> Slot[Sizing]:
    """Where a table's row is stored."""
    return Slot(case, _SIZING, *_question(utilisation, price))


def stored_sizing(
    case: Case, gap: float, utilisation: float | None = None, price: float | None = None
) -> Sizing | None:
    """A sizing that is proven to ``gap``, from its stored row or else from its stored plan."""
    try:
        found = sizing_slot(case, utilisation, price).read(gap)
        if found is None and (plan := plan_slot(case, utilisation, price).read(gap)) is not None:
            found = Sizing.of(plan)
    except ReptaError:  # A table's own solve words the error for its row.
        return None
    if found is not None:
        note_sizing(case, found.figures["status"], found.figures["lcoa"], utilisation, price)
    return found


def stored_row(case: Case, point: Point, sizes: Sequence[str], gap: float) -> Row | None:
    """A point's proven row with ``lcoa_low`` and ``lcoa_high``, or None. Nothing is solved.

    ``case`` has the base plant, before the point's changes.
    """
    try:
        case = replace(case, plant=case.plant.replace(point.changes))
    except InputError:
        return None
    found = stored_sizing(case, gap, point.utilisation, point.price)
    return None if found is None else found.bracketed(sizes)


def note_sizing(
    case: Case,
    status: str,
    lcoa: float,
    utilisation: float | None = None,
    price: float | None = None,
) -> None:
    """Tell the workspace of a sizing, if it is a proven one for the least cost per tonne."""
    if status == OPTIMAL and utilisation is None and price is None:
        case.workspace.note_proven(case.plant, case.weather, case.rules, lcoa)


def _question(*numbers: float | None) -> list[float | None]:
    return [None if number is None else float(number) for number in numbers]


def _pack_plan(plan: Plan) -> dict[str, Any]:
    return {name: getattr(plan, name) for name in (*_OF_A_PLAN, *_RECOMPUTED, "notes")} | {
        "design": asdict(plan.design),
        "hours": plan.dispatch.to_numpy(dtype=float).T,
    }


def _unpack_plan(case: Case, record: dict[str, Any]) -> Plan:
    """The plan, if its hours pass the independent check and give its recorded cost."""
    hours = dict(zip(columns_of(case.plant), record["hours"], strict=True))
    plan = Plan(
        plant=case.plant,
        weather=case.weather,
        design=Design(**record["design"]),
        dispatch=pd.DataFrame(hours, index=case.weather.frame.index),
        notes=tuple(record["notes"]),
        **{name: record[name] for name in _OF_A_PLAN},
    )
    with np.errstate(all="ignore"):
        faults = _faults(case, plan)
        faults += [
            f"its {name} is not as recorded"
            for name in _RECOMPUTED
            if not math.isclose(getattr(plan, name), record[name], rel_tol=1e-9, abs_tol=1e-9)
        ]
    if faults:
        raise ValueError("; ".join(faults))
    return plan


def _faults(case: Case, plan: Plan) -> list[str]:
    """What the independent check finds, on the weather as IGDT scales it."""
    factor, hours = 1 + _IGDT_SIGNS.get(plan.goal, 0) * plan.alpha, plan.dispatch
    sized = plan.goal != "fixed_design"
    found = check.sizing_faults(case.plant, plan.design) if sized else []
    for at, year in enumerate(case.site_years()):
        scaled = replace(year, wind=factor * year.wind, solar=factor * year.solar)
        own = hours.iloc[at * year.hours : (at + 1) * year.hours]
        found += check.faults(case.plant, plan.design, scaled, own, sized)
    return found


def _gap_of_plan(plan: Plan, asked: float) -> float | None:
    if plan.status != OPTIMAL:
        return None
    # How closely α is found follows from the gap that was asked for, and not from the plan's own.
    return asked if plan.goal in _IGDT_SIGNS else plan.gap


def _progress_of_plan(plan: Plan) -> Progress:
    return Progress(
        "Sizing", lcoa=plan.lcoa, lower_bound=plan.lower_bound, gap=plan.gap, design=plan.design
    )


def _unpack_sizing(case: Case, record: dict[str, Any]) -> Sizing:
    kinds = {name: type(blank) for name, blank in empty_row("", "", _SIZES).items()}
    bound, costs = record["lower_bound"], record["costs"]
    return Sizing(
        {name: kind(record["figures"][name]) for name, kind in kinds.items()},
        None if bound is None else float(bound),
        None if costs is None else {part: float(cost) for part, cost in costs.items()},
    )


def _gap_of_sizing(sizing: Sizing, asked: float) -> float | None:
    return {OPTIMAL: sizing.figures["gap"], INFEASIBLE: asked}.get(sizing.figures["status"])


PLAN: Form[Plan] = Form("plan", _gap_of_plan, _pack_plan, _unpack_plan, _progress_of_plan)
_SIZING: Form[Sizing] = Form("row", _gap_of_sizing, asdict, _unpack_sizing)
