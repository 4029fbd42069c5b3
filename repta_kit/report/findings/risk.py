"""Which plan to pick for other years' weather."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.plant.plant import sized_parts
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.findings.study_rows import solved
from repta_kit.report.phrases import count, listing
from repta_kit.report.rounding import MISSING, cost, number, percent, signed
from repta_kit.studies.simulation import SimulationSoFar


def plan_title(name: Any) -> str:
    """ "Robust 4%" for the plan that ``igdt_plans`` names "robust 0.04". Other names stay."""
    strategy, _, beta = str(name).partition(" ")
    if strategy in ("robust", "opportunistic") and beta.replace(".", "", 1).isdecimal():
        return f"{strategy.capitalize()} {percent(float(beta), 3)}"
    return "Neutral" if name == "neutral" else str(name)


def plans_frame(plans: Any) -> pd.DataFrame:
    """The table of a set of plans.

    Parameters
    ----------
    plans : PlanSet, pandas.DataFrame or dict of str to Plan
        From `Study.igdt_plans`, or its table so far, or neutral plans by name.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> list(findings.plans_frame({"neutral": study.size()})["status"])
    ['optimal']
    """
    if not isinstance(plans, dict):
        return plans if isinstance(plans, pd.DataFrame) else plans.table
    neutral = {"strategy": "neutral", "beta": 0.0, "alpha": 0.0, "note": ""}
    rows = {
        name: neutral | {"status": plan.status, "target_lcoa": plan.lcoa} | vars(plan.design)
        for name, plan in plans.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def risk_answer(plans: Any, runs: Any, limit: float, plant: Plant) -> Answer:
    """The plan to pick, whether that is in doubt, and whether its lead is more than noise.

    Parameters
    ----------
    plans : PlanSet or dict
        As for `plans_frame`.
    runs : Simulation or None
        From `Study.simulate`, once there is one. That of its progress gives a first pick.
    limit : float
        The largest share of years with a shortfall that the pick may have.
    plant : Plant
        The study's plant.

    Returns
    -------
    Answer
        A ``sentence``, key ``figures`` and a line of ``detail``, for `Page.answer`.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> plans = {"neutral": study.size()}
    >>> runs = study.simulate(plans, years=20, exact=5)
    >>> said = findings.risk_answer(plans, runs, 1, study.plant).sentence
    >>> said.startswith("Pick the Neutral plan")
    True
    """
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
    tied = summary.loc[list(pick.tied) if pick else []]
    if len(tied):
        title, figures = listing([plan_title(each) for each in tied.index]), _tie(tied, unit)
        expected = f"an expected {figures[1].value} {plant.currency} a tonne"
        verdict = "Their costs differ by no more than sampling noise and the solves' gap."
    if isinstance(runs, SimulationSoFar):
        first = f"a tie of the {title} plans" if len(tied) else f"the {title} plan"
        return _first_pick(first if pick else None, row, figures, within, expected)
    leads = f"The {title} plan leads, at {expected}, but the pick is in doubt"
    if pick is None and undecided:
        sentence = (
            f"No plan has shown {within}, but that is in doubt: {title} fell short in "
            f"{years_short(row)}, and may truly be within the limit."
        )
    elif pick is None:
        sentence = f"No plan has {within}: the nearest, {title}, fell short in {years_short(row)}."
    elif len(tied):
        sentence = f"The {title} plans tie, at {expected}: none with {within} is clearly cheaper."
        if undecided:
            doubted = listing([plan_title(each) for each in summary.index if each in undecided])
            sentence += f" The pick is in doubt, as {doubted} may lie on either side of that limit."
    elif name in undecided:
        sentence = (
            f"{leads}: it fell short in {years_short(row)}, and may truly be over your "
            f"limit of {most}."
        )
    elif undecided:
        rival = plan_title(nearest.index[0])
        sentence = f"{leads}: the cheaper {rival} plan may also have {within}."
    else:
        sentence = f"Pick the {title} plan: at {expected}, it is the cheapest with {within}."
    if pick and undecided:
        verdict = f"{verdict} {_doubt(summary, limit)}"
    years, exact = runs.years["year"].nunique(), summary["exact_years"]
    basis = f"From {years:,} sampled years, {exact.min():,} of them solved exactly"
    if exact.max() > exact.min():
        basis += f", and up to {exact.max():,} for the plans near the limit"
    return Answer(sentence, tuple(figures), f"{verdict} {basis}.")


def risk_table(plans: Any, runs: Any, limit: float, plant: Plant) -> pd.DataFrame:
    """A row for each plan, with its record in the sampled years once there is one.

    Parameters
    ----------
    plans : PlanSet or dict
        As for `plans_frame`.
    runs : Simulation or None
        From `Study.simulate`, once there is one.
    limit : float
        The largest share of years with a shortfall that the pick may have.
    plant : Plant
        The study's plant.

    Returns
    -------
    pandas.DataFrame
        Of text. ``attrs["mark"]`` names the row to pick, or is a list of the rows that tie.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> plans = {"neutral": study.size()}
    >>> runs = study.simulate(plans, years=20, exact=5)
    >>> list(findings.risk_table(plans, runs, 1, study.plant).index)
    ['Neutral']
    """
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
    if pick and pick.tied:
        table.attrs["mark"] = [plan_title(name) for name in pick.tied]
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


def _first_pick(
    title: str | None, row: pd.Series, figures: list[Figure], within: str, expected: str
) -> Answer:
    """The same figures from the first exact years, with no verdict on the lead or the limit."""
    years = f"the first {count(int(row['exact_years']), 'solved year')}"
    if title is None:
        sentence = f"There is no first pick: in {years}, no plan has {within}."
    else:
        sentence = f"A first pick, from {years}, is {title}, at {expected}."
    plan, lcoa, *others = figures
    plan = replace(plan, label="First pick" if title else "Nearest plan so far")
    detail = "The pick may change as more years are solved."
    return Answer(sentence, (plan, replace(lcoa, value=f"≈ {lcoa.value}"), *others), detail)


def _tie(tied: pd.DataFrame, unit: str) -> list[Figure]:
    """The key figures of plans that tie. None of them depends on which plan happens to lead."""

    def span(column: str, write: Callable[[float], str]) -> str:
        return " to ".join(dict.fromkeys(map(write, (tied[column].min(), tied[column].max()))))

    error = f"± {number(tied['standard_error'].max(), 2)} standard error"
    return [
        Figure("Tied plans", listing([plan_title(name) for name in tied.index])),
        Figure("Expected cost (ELCOA)", span("expected_lcoa", cost), unit, error),
        Figure(
            "Years with a shortfall", span("shortfall_share", percent), detail="of solved years"
        ),
        Figure("Lead", "A tie", detail="within noise"),
    ]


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
    verdict = f"Its lead in cost over {rival} is more than sampling noise."
    return Figure("Lead", number(pick.lead, 2), unit, detail), verdict


def _units(row: pd.Series) -> str:
    if "wind_mw" not in row:
        return ""
    return f"{number(row['wind_mw'])} MW wind, {number(row['solar_mw'])} MW solar"
