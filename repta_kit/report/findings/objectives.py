"""What maximising profit does to the cost of a tonne."""

from __future__ import annotations

import math

import pandas as pd

from repta_kit.plant import Plant
from repta_kit.plant.plant import sized_parts
from repta_kit.report.answer import Answer, Figure
from repta_kit.report.findings.study_rows import aims_apart, noise_of, solved, unsolved
from repta_kit.report.phrases import period
from repta_kit.report.rounding import MISSING, cost, exact, large, number, percent

OBJECTIVES = {"least_lcoa": "Least cost (MILFP)", "most_revenue": "Most profit (MILP)"}


def objectives_answer(
    pair: pd.DataFrame, plant: Plant, price: float, pairs: pd.DataFrame | None = None
) -> Answer | None:
    """What maximising profit does to a tonne's cost.

    Where the two costs agree, it leads with what does differ: another level, or else the output.

    Parameters
    ----------
    pair : pandas.DataFrame
        From `Study.compare_objectives`, at one flexibility level.
    plant : Plant
        The study's plant.
    price : float
        Of ammonia, in currency per tonne.
    pairs : pandas.DataFrame, optional
        The same at several levels.

    Returns
    -------
    Answer or None
        None until both plants are sized.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> pair = study.compare_objectives(3200, [24])
    >>> said = findings.objectives_answer(pair, study.plant, 3200).sentence
    >>> said.startswith("At 3,200 RMB a tonne,")
    True
    """
    rows = solved(pair).set_index("objective")
    currency, unit = plant.currency, f"{plant.currency}/t"
    at = f"At {exact(price)} {currency} a tonne"
    if len(rows) < len(OBJECTIVES):
        return Answer(" ".join(unsolved(pair))) if unsolved(pair) else None
    least, most = rows.loc["least_lcoa"], rows.loc["most_revenue"]
    apart, aim = aims_apart(pair, plant).iloc[0], _aim(most, plant)
    error, precision = apart["relative_error"], apart["precision"]
    more = most["output_t"] / least["output_t"] - 1
    output = f"{percent(round(abs(more), 3))} {'more' if more > 0 else 'less'} ammonia"
    output = output if abs(more) > precision else "about as much ammonia"
    gain = most["net_revenue"] - least["net_revenue"]
    agree = f"the two costs agree within the precision, {percent(precision)}"
    if error > precision:
        dearer = _dearer(apart, plant)
        sentence = f"{at}, {aim} means making {output}, and each tonne costs {dearer} more."
    elif (widest := _widest(pairs, plant)) is not None:
        sentence = (
            f"{at}, {_aim(widest, plant)} adds {_dearer(widest, plant)} to the cost of a "
            f"tonne if the load changes {period(widest['period_hours'])}. "
            f"At today's flexibility {agree}."
        )
    elif gain > precision * abs(least["lcoa"]) * least["output_t"]:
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
            percent(round(error, 3)) if error > precision else f"< {percent(precision)}",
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


def objectives_estimate(pair: pd.DataFrame, plant: Plant, price: float) -> Answer | None:
    """The two aims' costs before they are proven, and a bound on the net revenue if one is known.

    Parameters
    ----------
    pair : pandas.DataFrame
        From `Study.compare_objectives`, at one flexibility level.
    plant : Plant
        The study's plant.
    price : float
        Of ammonia, in currency per tonne.

    Returns
    -------
    Answer or None
        None until each has an estimate.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> pair = study.compare_objectives(3200, [24])
    >>> findings.objectives_estimate(pair, study.plant, 3200).detail
    'The proven net revenue will be no lower.'
    """
    rows = pair.set_index("objective").reindex(list(OBJECTIVES))
    if rows["output_t"].isna().any():
        return None
    currency, most = plant.currency, rows.loc["most_revenue"]
    revenue, at = large(most["net_revenue"]), f"At {exact(price)} {currency} a tonne"
    # Only a design that is known to run has a gap, and so sets a floor under the revenue.
    if math.isfinite(most["gap"]):
        best = Figure("Best net revenue", revenue, currency, "a year, at least")
        plant_has = "the best plant known so far has"
        detail = "The proven net revenue will be no lower."
    else:
        best = Figure("Best net revenue", revenue, currency, "a year, as an estimate")
        plant_has = "the most profitable plant will have"
        detail = "No bound on the net revenue is known yet."
    figures = (
        *(
            Figure(OBJECTIVES[name], f"≈ {cost(lcoa)}", f"{currency}/t", "an estimate")
            for name, lcoa in rows["lcoa"].items()
        ),
        Figure("Relative error", MISSING),
        best,
    )
    sentence = f"{at}, {plant_has} a net revenue of about {revenue} {currency} a year."
    return Answer(sentence, figures, detail)


def objectives_table(pair: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """The least-cost and the most profitable design, side by side.

    Parameters
    ----------
    pair : pandas.DataFrame
        From `Study.compare_objectives`, at one flexibility level.
    plant : Plant
        The study's plant.

    Returns
    -------
    pandas.DataFrame
        Of text.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import findings
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> pair = study.compare_objectives(3200, [24])
    >>> list(findings.objectives_table(pair, study.plant))
    ['Least cost (MILFP)', 'Most profit (MILP)']
    """
    currency, columns, parts = plant.currency, {}, sized_parts(plant)
    for _, row in pair[pair["status"].isin(["optimal", "estimate"])].iterrows():
        title = OBJECTIVES[row["objective"]] + ", estimate" * (row["status"] == "estimate")
        columns[title] = {
            **{part.label: f"{number(row[part.size_key])} {part.unit}" for part in parts},
            "Output a year": f"{number(row['output_t'])} t",
            f"Investment ({currency})": large(row["investment"]),
            f"Cost ({currency}/t)": cost(row["lcoa"]),
        }
    return pd.DataFrame(columns)


def _aim(most: pd.Series, plant: Plant) -> str:
    noise = noise_of(most.to_frame().T, plant) * most["output_t"]
    return "no plant pays: losing least" if most["net_revenue"] < -noise else "maximising profit"


def _dearer(apart: pd.Series, plant: Plant) -> str:
    """A share of a cost that is below zero would mislead."""
    if apart["least"] > 0:
        return percent(round(apart["relative_error"], 3))
    return f"{number(apart['extra'], 2)} {plant.currency}"


def _widest(pairs: pd.DataFrame | None, plant: Plant) -> pd.Series | None:
    """The most profitable plan that is furthest from the least cost, if any truly differs."""
    if pairs is None:
        return None
    rows = aims_apart(solved(pairs), plant)
    differing = rows[rows["relative_error"] > rows["precision"]]
    return differing.iloc[differing["relative_error"].argmax()] if len(differing) else None
