"""What a study's table comes to, as a sentence, key figures or a table of plain text."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts import SIZED_PARTS
from repta_kit.plant import PARAMETERS, Plant, finance, value_of
from repta_kit.report import wording
from repta_kit.report.wording import MISSING, Answer, Figure, cost, large, number, percent, signed
from repta_kit.results.plan import Plan
from repta_kit.weather import Weather

OBJECTIVES = {"least_lcoa": "Least cost (MILFP)", "most_revenue": "Most profit (MILP)"}
_PAPER_PRICE = 3200.0
# Any plant of the usual shape serves to compare the level of two sets of prices.
_USUAL_SIZES = np.array([270, 40, 170, 5e5, 10, 20])


@lru_cache(maxsize=8)
def usual_price(plant: Plant) -> float:
    """An ammonia price to start from: the paper's 3200 RMB/t, or its like at other prices."""
    reference = Plant()
    if plant.currency == reference.currency:
        return _PAPER_PRICE
    same_size = plant.replace({"synthesis.capacity_t": reference.synthesis.capacity_t})
    here, there = (
        finance.part_costs(p, _USUAL_SIZES)[["capital", "om"]].to_numpy().sum()
        for p in (same_size, reference)
    )
    return float(f"{_PAPER_PRICE * here / there:.2g}") or 1.0


def sweep_values(
    plant: Plant, key: str, low: float | None = None, high: float | None = None, points: int = 9
) -> list[float]:
    """Even steps from ``low`` to ``high``: by default, half of today's value either way."""
    declared, value = PARAMETERS[key], value_of(plant, key)
    if not value and high is None:
        state = "is not set" if value is None else "is zero"
        raise InputError(f"{wording.parameter_name(key)} {state}, so enter From and To.")
    low = max((value or 0) * 0.5, declared.low) if low is None else low
    high = min(value * 1.5, declared.high) if high is None else high
    if refused := [v for v in (low, high) if not declared.low <= v <= declared.high]:
        raise InputError(*map(declared.refusal, refused))
    if low >= high:
        raise InputError(f"From ({wording.exact(low)}) must be below To ({wording.exact(high)}).")
    steps = np.linspace(low, high, points)
    return sorted({round(step) if declared.whole else float(f"{step:.12g}") for step in steps})


def solved(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of a study's table that have a proven plan."""
    return table[table["status"] == "optimal"]


def unsolved(table: pd.DataFrame) -> list[str]:
    """Why some rows have no plan, each reason once."""
    failed = table[table["status"].isin(["infeasible", "invalid", "failed"])]
    reasons = failed["note"].value_counts(sort=False).head(3)
    return [f"No plan at {wording.count(n, 'point')}: {note}" for note, n in reasons.items()]


def weather_answer(weather: Weather) -> Answer:
    """How much weather there is, and how good it is."""
    hours = weather.full_load_hours.mean()
    whole = weather.hours == 8760
    span = wording.count(len(weather.years), "year") if whole else f"{weather.hours:,} hours"
    clock = weather.frame.index
    figures = [
        Figure(kind.capitalize(), f"{value:,.0f}", "full-load hours", f"{share} capacity factor")
        for kind, value in hours.items()
        for share in [percent(value / 8760)]
    ]
    length = Figure("Length", span, detail=f"{clock[0]:%d %b %Y} to {clock[-1]:%d %b %Y}")
    sentence = f"This is what was understood from {weather.name or 'the file'}."
    return Answer(sentence, (*figures, length), weather.origin)


def sensitivity_answer(
    plan: Plan,
    change: float,
    gap: float,
    tornado: pd.DataFrame | None,
    flexibility: pd.DataFrame | None,
) -> Answer:
    """The input that moves the cost most, among those tested so far."""
    unit = f"{plan.plant.currency}/t"
    sentence = (
        f"With today's inputs, ammonia costs {cost(plan.lcoa)} {plan.plant.currency} a tonne."
    )
    figures = [Figure("Cost of ammonia (LCOA)", cost(plan.lcoa), unit, "with today's inputs")]
    swings = pd.Series(dtype=float)
    if tornado is not None:
        moves = solved(tornado).groupby("parameter")["lcoa_change"]
        swings = (
            moves.apply(lambda change: change.abs().max()).dropna().sort_values(ascending=False)
        )
    if len(swings):
        name, swing = wording.parameter_name(swings.index[0]).lower(), swings.iloc[0]
        sentence = (
            f"Of the inputs tested, the {name} matters most: changing it by {percent(change)} "
            f"moves the cost of a tonne by up to {percent(swing / plan.lcoa)}."
        )
    for rank, label in enumerate(("Largest lever", "Next largest")):
        if rank < len(swings):
            name = wording.parameter_name(swings.index[rank])
            figures.append(Figure(label, f"± {cost(swings.iloc[rank])}", unit, name))
        else:
            figures.append(Figure(label, MISSING))
    levels = None if flexibility is None else solved(flexibility)
    if levels is not None and len(levels) > 1:
        hours = levels["synthesis.period_hours"]
        supple, stiff = levels.loc[hours.idxmin()], levels.loc[hours.idxmax()]
        detail = f"{wording.period(hours.max())} against {wording.period(hours.min())} load changes"
        extra = signed(stiff["lcoa"] - supple["lcoa"], cost)
        figures.append(Figure("Inflexible synthesis", extra, unit, detail))
    else:
        figures.append(Figure("Inflexible synthesis", MISSING))
    return Answer(
        sentence,
        tuple(figures),
        f"The plant is sized afresh for every point, to within {percent(gap)}, so a difference "
        f"under {number(gap * plan.lcoa, 1)} {unit} means nothing.",
    )


def objectives_answer(pair: pd.DataFrame, plant: Plant, price: float) -> Answer | None:
    """What maximising profit at ``price`` does to a tonne's cost. None until both are sized."""
    rows = solved(pair).set_index("objective")
    currency, unit = plant.currency, f"{plant.currency}/t"
    at = f"At {wording.exact(price)} {currency} a tonne"
    if len(rows) < len(OBJECTIVES):
        return Answer(" ".join(unsolved(pair))) if unsolved(pair) else None
    least, most = rows.loc["least_lcoa"], rows.loc["most_revenue"]
    error, gap = most["relative_error"], rows["gap"].max()
    aim = "maximising profit" if most["net_revenue"] >= 0 else "no plant pays: losing least"
    if error <= max(gap, 1e-4):
        sentence = (
            f"{at}, {aim} gives the least cost too: {cost(least['lcoa'])} {currency} a tonne."
        )
    else:
        more = most["output_t"] / least["output_t"] - 1
        output = f"{percent(abs(more))} {'more' if more > 0 else 'less'} ammonia"
        sentence = f"{at}, {aim} means making {output}, and each tonne costs {percent(error)} more."
    figures = (
        *(
            Figure(OBJECTIVES[name], cost(row["lcoa"]), unit, f"{used} utilisation")
            for name, row in (("least_lcoa", least), ("most_revenue", most))
            for used in [percent(row["utilisation"], 3)]
        ),
        Figure("Relative error", percent(max(error, 0)), detail="in the cost of a tonne"),
        Figure(
            "Best net revenue",
            large(most["net_revenue"]),
            currency,
            f"a year; MILFP: {large(least['net_revenue'])}",
        ),
    )
    why = "The most profitable plant depends on a price nobody knows. The cheapest tonne does not."
    return Answer(sentence, figures, why)


def objectives_table(pair: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """The two designs side by side."""
    currency, columns = plant.currency, {}
    for _, row in solved(pair).iterrows():
        columns[OBJECTIVES[row["objective"]]] = {
            **{part.label: f"{number(row[part.size_key])} {part.unit}" for part in SIZED_PARTS},
            "Output a year": f"{number(row['output_t'])} t",
            f"Investment ({currency})": large(row["investment"]),
            f"Cost ({currency}/t)": cost(row["lcoa"]),
        }
    return pd.DataFrame(columns)


def plan_title(name: Any) -> str:
    """ "Robust 4%" for the plan that ``igdt_plans`` names "robust 0.04". Other names stay."""
    strategy, _, beta = str(name).partition(" ")
    if strategy in ("robust", "opportunistic") and beta.replace(".", "", 1).isdecimal():
        return f"{strategy.capitalize()} {percent(float(beta), 3)}"
    return "Neutral" if name == "neutral" else str(name)


def plans_frame(plans: Any) -> pd.DataFrame:
    """The table of a set of IGDT plans, which may be given as that table."""
    return plans if isinstance(plans, pd.DataFrame) else plans.table


def risk_answer(plans: Any, runs: Any, limit: float, plant: Plant) -> Answer:
    """The plan to pick, and whether its lead is more than sampling noise."""
    unit = f"{plant.currency}/t"
    if runs is None:
        return _before_sampling(solved(plans_frame(plans)), unit)
    summary, pick = runs.summary, runs.pick(limit)
    name = pick.plan if pick else summary.sort_values(["shortfall_share", "expected_lcoa"]).index[0]
    row, title = summary.loc[name], plan_title(name)
    share, exact = percent(row["shortfall_share"]), int(row["exact_years"])
    figures = [
        Figure("Plan to pick" if pick else "Nearest plan", title, detail=_units(row)),
        Figure(
            "Expected cost (ELCOA)",
            cost(row["expected_lcoa"]),
            unit,
            f"± {number(row['standard_error'], 2)} standard error",
        ),
        Figure(
            "Years with a shortfall",
            share,
            detail=f"{round(row['shortfall_share'] * exact)} of {exact} solved years, "
            f"± {number(100 * row['shortfall_share_error'], 2)} points",
        ),
    ]
    within = f"a shortfall in at most {percent(limit, 3)} of years"
    if pick is None:
        sentence = f"No plan has {within}: the nearest, {title}, falls short in {share} of them."
        figures.append(Figure("Your limit", percent(limit, 3), detail="of years with a shortfall"))
        verdict = "A plant sized on one year meets longer lulls in others. Size it on several."
    else:
        sentence = (
            f"Pick the {title} plan: at an expected {cost(row['expected_lcoa'])} "
            f"{plant.currency} a tonne, it is the cheapest with {within}."
        )
        lead, verdict = _lead(pick, unit)
        figures.append(lead)
    years = runs.years["year"].nunique()
    basis = f"From {years:,} sampled years, {exact:,} of them solved exactly."
    return Answer(sentence, tuple(figures), f"{verdict} {basis}")


def risk_table(plans: Any, runs: Any, limit: float, plant: Plant) -> pd.DataFrame:
    """A row for each IGDT plan, with its record in the sampled years once there is one."""
    unit, rows = f"({plant.currency}/t)", {}
    for name, plan in solved(plans_frame(plans)).iterrows():
        weather = -plan["alpha"] if plan["strategy"] == "robust" else plan["alpha"]
        row = {
            "Weather (α)": signed(weather, percent),
            f"Target cost {unit}": cost(plan["target_lcoa"]),
        }
        if runs is not None and name in runs.summary.index:
            record = runs.summary.loc[name]
            row[f"Expected cost {unit}"] = cost(record["expected_lcoa"])
            row["Years with a shortfall"] = percent(record["shortfall_share"])
            row["Mean shortfall (MWh a year)"] = number(record["shortfall_mwh"], 2)
        sizes = {f"{part.label} ({part.unit})": number(plan[part.size_key]) for part in SIZED_PARTS}
        rows[plan_title(name)] = row | sizes
    table = pd.DataFrame.from_dict(rows, orient="index").fillna(MISSING).rename_axis("Plan")
    pick = None if runs is None else runs.pick(limit)
    table.attrs["mark"] = plan_title(pick.plan) if pick else None
    return table


def _before_sampling(table: pd.DataFrame, unit: str) -> Answer:
    robust = table[table["strategy"] == "robust"]
    sentence = "The plans are being sized; each will then be run through the sampled years."
    if len(robust):
        most = robust.loc[robust["beta"].idxmax()]
        sentence = (
            f"Allowing {percent(most['beta'], 3)} more for a tonne, {cost(most['target_lcoa'])} "
            f"{unit}, covers weather that is {percent(most['alpha'])} poorer."
        )
    labels: Sequence[str] = (
        "Plan to pick",
        "Expected cost (ELCOA)",
        "Years with a shortfall",
        "Lead",
    )
    figures = tuple(Figure(label, MISSING) for label in labels)
    return Answer(sentence, figures, "The plan to pick follows once the sampled years have run.")


def _lead(pick: Any, unit: str) -> tuple[Figure, str]:
    if pick.runner_up is None:
        return Figure("Lead", MISSING, detail="no rival"), "It is the only plan within the limit."
    rival = plan_title(pick.runner_up)
    detail = f"over {rival}, ± {number(pick.lead_error, 2)}"
    verdict = "more than sampling noise" if pick.clear else "within sampling noise: either will do"
    return Figure(
        "Lead", number(pick.lead, 2), unit, detail
    ), f"Its lead over {rival} is {verdict}."


def _units(row: pd.Series) -> str:
    if "wind_mw" not in row:
        return ""
    return f"{number(row['wind_mw'])} MW wind, {number(row['solar_mw'])} MW solar"
