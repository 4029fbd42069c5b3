"""What a study's table comes to, as a sentence, key figures or a table of plain text."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, Plant, finance, value_of
from repta_kit.plant.plant import sized_parts
from repta_kit.report import wording
from repta_kit.report.wording import MISSING, Answer, Figure, cost, large, number, percent, signed
from repta_kit.results.design import Design
from repta_kit.results.plan import Plan
from repta_kit.weather import Weather

OBJECTIVES = {"least_lcoa": "Least cost (MILFP)", "most_revenue": "Most profit (MILP)"}
_NO_PLAN = ("infeasible", "invalid", "failed")
_PAPER_PRICE = 3200.0
# Plants of all but equal profit differ more in cost than the gap on their profit suggests.
_COSTS_AGREE = 1e-3
# Any plant of the usual shape serves to compare the level of two sets of prices.
_USUAL_SIZES = Design(270, 40, 170, 5e5, 10, 20)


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
    failed = table[table["status"].isin(_NO_PLAN)]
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
    noise = gap * plan.lcoa
    figures = [Figure("Cost of ammonia (LCOA)", cost(plan.lcoa), unit, "with today's inputs")]
    swings = pd.Series(dtype=float)
    if tornado is not None:
        moves = solved(tornado).groupby("parameter")["lcoa_change"]
        swings = (
            moves.apply(lambda change: change.abs().max()).dropna().sort_values(ascending=False)
        )
    price = f"{cost(plan.lcoa)} {plan.plant.currency} a tonne"
    if tornado is not None and len(swings):
        so_far = " so far" if (tornado["status"] == "stopped").any() else ""
        sentence = f"Of the inputs tested{so_far}, {_largest(swings / plan.lcoa, change, gap)}."
    elif plan.status == "stopped":
        sentence = f"The best plant found before the solve stopped makes ammonia at {price}."
    else:
        sentence = f"With today's inputs, ammonia costs {price}."
    for rank, label in enumerate(("Largest lever", "Next largest")):
        if rank < len(swings) and swings.iloc[rank] > noise:
            name = wording.parameter_name(swings.index[rank])
            figures.append(Figure(label, f"up to {cost(swings.iloc[rank])}", unit, name))
        else:
            figures.append(Figure(label, MISSING))
    levels = None if flexibility is None else solved(flexibility)
    if levels is not None and len(levels) > 1:
        hours = levels["synthesis.period_hours"]
        supple, stiff = levels.loc[hours.idxmin()], levels.loc[hours.idxmax()]
        detail = f"{wording.period(hours.max())} against {wording.period(hours.min())} load changes"
        more = stiff["lcoa"] - supple["lcoa"]
        extra = signed(more, cost) if abs(more) > noise else f"< {number(noise, 1)}"
        figures.append(Figure("Inflexible synthesis", extra, unit, detail))
    else:
        figures.append(Figure("Inflexible synthesis", MISSING))
    caveat = (
        f"The plant is sized afresh for every point, to within {percent(gap)}, so a difference "
        f"under {number(noise, 1)} {unit} means nothing."
    )
    if tornado is not None and tornado["status"].isin(_NO_PLAN).any():
        caveat += " Tests that found no plan are left out of the ranking."
    return Answer(sentence, tuple(figures), caveat)


def objectives_answer(
    pair: pd.DataFrame, plant: Plant, price: float, pairs: pd.DataFrame | None = None
) -> Answer | None:
    """What maximising profit at ``price`` does to a tonne's cost. None until both are sized.

    Where the two costs agree, it leads with what does differ: a flexibility level among
    ``pairs``, or else the output.
    """
    rows = solved(pair).set_index("objective")
    currency, unit = plant.currency, f"{plant.currency}/t"
    at = f"At {wording.exact(price)} {currency} a tonne"
    if len(rows) < len(OBJECTIVES):
        return Answer(" ".join(unsolved(pair))) if unsolved(pair) else None
    least, most = rows.loc["least_lcoa"], rows.loc["most_revenue"]
    error, precision, aim = most["relative_error"], _precision(rows), _aim(most)
    more = most["output_t"] / least["output_t"] - 1
    output = f"{percent(abs(more))} {'more' if more > 0 else 'less'} ammonia"
    gain = most["net_revenue"] - least["net_revenue"]
    agree = f"the two costs agree within the precision, {percent(precision)}"
    if error > precision:
        sentence = f"{at}, {aim} means making {output}, and each tonne costs {_dearer(error)} more."
    elif (widest := _widest(pairs)) is not None:
        sentence = (
            f"{at}, {_aim(widest)} adds {_dearer(widest['relative_error'])} to the cost of a "
            f"tonne if the load changes {wording.period(widest['period_hours'])}. "
            f"At today's flexibility {agree}."
        )
    elif gain > precision * least["lcoa"] * least["output_t"]:
        sentence = f"{at}, {aim} means making {output}, but {agree}."
    else:
        sentence = (
            f"{at}, {aim} gives the least cost too, within the precision of "
            f"{percent(precision)}: {cost(least['lcoa'])} {currency} a tonne."
        )
    figures = (
        *(
            Figure(OBJECTIVES[name], cost(row["lcoa"]), unit, f"{used} utilisation")
            for name, row in (("least_lcoa", least), ("most_revenue", most))
            for used in [percent(row["utilisation"], 3)]
        ),
        Figure(
            "Relative error",
            _dearer(error) if error > precision else f"< {percent(precision)}",
            detail="in the cost of a tonne",
        ),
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
    currency, columns, parts = plant.currency, {}, sized_parts(plant)
    for _, row in solved(pair).iterrows():
        columns[OBJECTIVES[row["objective"]]] = {
            **{part.label: f"{number(row[part.size_key])} {part.unit}" for part in parts},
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
    """The plan to pick, whether that is in doubt, and whether its lead is more than noise."""
    unit = f"{plant.currency}/t"
    if runs is None:
        return _before_sampling(solved(plans_frame(plans)), unit)
    summary, pick, undecided = runs.summary, runs.pick(limit), runs.undecided(limit)
    nearest = summary.loc[undecided or summary.index].sort_values(
        ["shortfall_share", "expected_lcoa"]
    )
    name = pick.plan if pick else nearest.index[0]
    row, title = summary.loc[name], plan_title(name)
    label = "Nearest plan" if not pick else "Leading plan" if undecided else "Plan to pick"
    figures = [
        Figure(label, title, detail=_units(row)),
        Figure(
            "Expected cost (ELCOA)",
            cost(row["expected_lcoa"]),
            unit,
            f"± {number(row['standard_error'], 2)} standard error",
        ),
        Figure(
            "Years with a shortfall",
            percent(row["shortfall_share"]),
            detail=f"{years_short(row)}; likely {likely_share(row)}",
        ),
    ]
    most = percent(limit, 3)
    within = f"a shortfall in at most {most} of years"
    expected = f"an expected {cost(row['expected_lcoa'])} {plant.currency} a tonne"
    if pick is None:
        figures.append(Figure("Your limit", most, detail="of years with a shortfall"))
        verdict = "Other years bring longer lulls. Plans sized on more years fall short less often."
    else:
        lead, verdict = _lead(pick, unit)
        figures.append(lead)
    leads = f"The {title} plan leads, at {expected}, but the pick is in doubt"
    if pick is None and undecided:
        sentence = (
            f"No plan has shown {within}, but that is in doubt: {title} fell short in "
            f"{years_short(row)}, and may truly be within the limit."
        )
    elif pick is None:
        sentence = f"No plan has {within}: the nearest, {title}, fell short in {years_short(row)}."
    elif name in undecided:
        sentence = (
            f"{leads}: it fell short in {years_short(row)}, and may truly be over your "
            f"limit of {most}."
        )
    elif undecided:
        rival = plan_title(nearest.index[0])
        sentence = f"{leads}: the cheaper {rival} plan may also have {within}."
    elif pick.clear:
        sentence = f"Pick the {title} plan: at {expected}, it is the cheapest with {within}."
    else:
        sentence = f"Pick the {title} plan, at {expected}: none with {within} is clearly cheaper."
    if pick and undecided:
        verdict = f"{verdict} {_doubt(summary, limit)}"
    years, exact = runs.years["year"].nunique(), summary["exact_years"]
    basis = f"From {years:,} sampled years, {exact.min():,} of them solved exactly"
    if exact.max() > exact.min():
        basis += f", and up to {exact.max():,} for the plans near the limit"
    return Answer(sentence, tuple(figures), f"{verdict} {basis}.")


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
            row["Years solved"] = f"{int(record['exact_years']):,}"
            row["Mean shortfall (MWh a year)"] = number(record["shortfall_mwh"], 2)
        sizes = {
            f"{part.label} ({part.unit})": number(plan[part.size_key])
            for part in sized_parts(plant)
        }
        rows[plan_title(name)] = row | sizes
    table = pd.DataFrame.from_dict(rows, orient="index").fillna(MISSING).rename_axis("Plan")
    pick = None if runs is None else runs.pick(limit)
    table.attrs["mark"] = plan_title(pick.plan) if pick else None
    return table


def years_short(record: pd.Series) -> str:
    """ "4 of 20 solved years", from a row of a simulation's summary."""
    exact = int(record["exact_years"])
    return f"{round(record['shortfall_share'] * exact):,} of {exact:,} solved years"


def likely_share(record: pd.Series) -> str:
    """The 95% interval of a plan's share of years with a shortfall, rounded outwards."""
    scale = 1000 if record["shortfall_share_high"] < 0.1 else 100
    low = np.floor(scale * record["shortfall_share_low"]) / scale
    high = np.ceil(scale * record["shortfall_share_high"]) / scale
    return f"{percent(low)} to {percent(high)}"


def _largest(swings: pd.Series, change: float, gap: float) -> str:
    """The largest of the relative swings, with any that the gap cannot tell from it."""
    top = swings.iloc[0]
    if top <= gap:
        return f"none moves the cost of a tonne by more than the precision, {percent(gap)}"
    tied = swings.index[swings >= top - 2 * gap]
    names = [f"the {wording.parameter_name(key).lower()}" for key in tied]
    moves = f"by {percent(change)} moves the cost of a tonne by up to {percent(top)}"
    if len(names) == 1:
        return f"{names[0]} matters most: changing it {moves}"
    others = names[1] if len(names) == 2 else f"{len(names) - 1} others"
    return f"{names[0]} and {others} matter most, too close to rank: changing one {moves}"


def _aim(most: pd.Series) -> str:
    loses = most["net_revenue"] < -most["gap"] * most["lcoa"] * most["output_t"]
    return "no plant pays: losing least" if loses else "maximising profit"


def _precision(rows: pd.DataFrame) -> float:
    """The least difference in cost between the two aims that these solves can show."""
    return max(_COSTS_AGREE, 2 * rows["gap"].max())


def _dearer(error: float) -> str:
    return percent(round(error, 3))


def _widest(pairs: pd.DataFrame | None) -> pd.Series | None:
    """The most profitable plan that is furthest from the least cost, if any truly differs."""
    if pairs is None:
        return None
    rows = solved(pairs)
    differing = rows[rows["relative_error"] > _precision(rows)]
    return differing.loc[differing["relative_error"].idxmax()] if len(differing) else None


def _doubt(summary: pd.DataFrame, limit: float) -> str:
    """What to do about a pick that is in doubt."""
    safe = summary.loc[summary["shortfall_share_high"] <= limit, "expected_lcoa"]
    if safe.empty:
        return "No plan is clearly within the limit."
    return f"{plan_title(safe.idxmin())} is the cheapest that is clearly within the limit."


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
        return Figure("Lead", MISSING, detail="no rival"), "No other plan kept to the limit."
    rival = plan_title(pick.runner_up)
    detail = f"over {rival}, ± {number(pick.lead_error, 2)}"
    verdict = "more than sampling noise" if pick.clear else "within sampling noise"
    return Figure(
        "Lead", number(pick.lead, 2), unit, detail
    ), f"Its lead in cost over {rival} is {verdict}."


def _units(row: pd.Series) -> str:
    if "wind_mw" not in row:
        return ""
    return f"{number(row['wind_mw'])} MW wind, {number(row['solar_mw'])} MW solar"
