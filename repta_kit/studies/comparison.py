"""Plans side by side, in the columns of the ranking of sites. Nothing is solved."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from repta_kit.engine.rows import plan_row
from repta_kit.errors import InputError
from repta_kit.parts import LABELS, SIZED_PARTS, SizedPart
from repta_kit.plant import finance, sized_parts
from repta_kit.results.plan import Plan
from repta_kit.studies.sites import cost_columns

_FIGURES = ("co2_per_t", "shortfall_mwh", "lcoe", "lcoh")


def plans_table(plans: Mapping[Any, Plan]) -> pd.DataFrame:
    """A row for each name. A part that one plan lacks has no size and no cost there."""
    _check(plans)
    parts, names, rows = parts_in(plans), costs_in(plans), []
    for plan in plans.values():
        row = plan_row(plan, ())
        note, sizes = row.pop("note"), finance.sizes_bought(plan.plant, plan.design)
        row |= {name: getattr(plan, name) for name in _FIGURES}
        row |= {part.size_key: sizes.get(part.name, 0.0) for part in parts}
        row |= cost_columns(plan.costs.sum(axis="columns").reindex(names, fill_value=0.0).to_dict())
        about = {"currency": plan.plant.currency, "goal": plan.goal, "weather": plan.weather.name}
        rows.append(row | about | {"note": note})
    table = pd.DataFrame(rows, pd.Index(list(plans), name="scenario", tupleize_cols=False))
    return table.astype({"lcoe": float})


def parts_in(plans: Mapping[Any, Plan]) -> list[SizedPart]:
    """The parts that any of the plans sizes."""
    used = {part for plan in plans.values() for part in sized_parts(plan.plant)}
    return [part for part in SIZED_PARTS if part in used]


def costs_in(plans: Mapping[Any, Plan]) -> list[str]:
    """The rows that any of the plans' costs has: the parts, and then the users' own lines."""
    used = dict.fromkeys(name for plan in plans.values() for name in finance.cost_names(plan.plant))
    return [name for name in LABELS if name in used] + [name for name in used if name not in LABELS]


def _check(plans: object) -> None:
    if not isinstance(plans, Mapping):
        raise InputError(
            'plans must be a dict of names and plans, such as {"Base": plan}, '
            f"not a {type(plans).__name__}."
        )
    if not plans:
        raise InputError("plans is empty. Give at least one.")
    problems = [
        f"{name!r} is a {type(plan).__name__}, not a Plan, such as Study.size or load_plan gives."
        for name, plan in plans.items()
        if not isinstance(plan, Plan)
    ]
    names = [str(name) for name in plans]
    problems += [f"Two plans are called {n!r}." for n in dict.fromkeys(names) if names.count(n) > 1]
    if not all(name.strip() for name in names):
        problems.append("A plan's name is blank. Give each one a name.")
    if problems:
        raise InputError(*problems)
