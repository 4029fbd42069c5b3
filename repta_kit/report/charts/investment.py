"""What a plan returns, how firm its sizes are, and how a design fares at other prices."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import altair as alt
import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.plant import PARAMETERS, Plant, sized_parts
from repta_kit.report import rounding
from repta_kit.report.charts.estimates import AMBER
from repta_kit.report.charts.style import WIDTH, part_colour, ranked, tips, titled
from repta_kit.report.colours import HIGH, INK, LOW, MUTED
from repta_kit.report.parameter_words import parameter_name, parameter_value
from repta_kit.results.cash_flow import Finance

if TYPE_CHECKING:
    from repta_kit.studies.hedge import Hedge

_MOST_SHARE = 3
_MOST_BARS = 12
_SERIES = {"Net gain": LOW, "Net outlay": HIGH, "Cumulative": INK}
_TIPS = {
    "Net": "net",
    "Cumulative": "cumulative",
    "Investment": "investment",
    "Residual value": "residual_value",
    "Tax": "tax",
}


def cash_flow(money: Finance) -> alt.LayerChart:
    """Cumulative cash flow, over a bar for each year's, with the payback marked.

    Parameters
    ----------
    money : Finance
        From `Plan.finance`. The flows are the project's, before debt and not discounted.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.cash_flow(plan.finance(4200))
    alt.LayerChart(...)
    """
    table, currency = money.cash_flow, money.plan.plant.currency
    data = pd.DataFrame(
        {
            "Year": table.index,
            "yearly": table["net"] / 1e6,
            "total": table["cumulative"] / 1e6,
            "series": ["Net gain" if net >= 0 else "Net outlay" for net in table["net"]],
            "line": "Cumulative",
            **{
                name: [f"{rounding.large(round(value, 2))} {currency}" for value in table[column]]
                for name, column in _TIPS.items()
            },
        }
    )
    years = alt.Scale(domain=[int(table.index[0]) - 0.6, money.years + 0.6], nice=False)
    axis = alt.Axis(title="Year", tickMinStep=1, format="d", grid=False)
    shades = alt.Scale(domain=list(_SERIES), range=list(_SERIES.values()))
    base = alt.Chart(data).encode(tooltip=tips("Year", *_TIPS))
    bars = (
        base.transform_calculate(left="datum.Year - 0.38", right="datum.Year + 0.38")
        .mark_rect(opacity=0.8)
        .encode(
            x=alt.X("left:Q", scale=years, axis=axis),
            x2="right:Q",
            y=alt.Y("yearly:Q", axis=titled(f"Cash flow (million {currency})")),
            y2=alt.datum(0),
            color=alt.Color("series:N", scale=shades, legend=alt.Legend(title=None)),
        )
    )
    line = base.mark_line(point=money.years <= 40).encode(x="Year:Q", y="total:Q", color="line:N")
    # With no payback the layer stays, empty, so that a slider changes only the chart's data.
    paid = [] if money.payback_years is None else [money.payback_years]
    words = [f"Paid back in {rounding.number(time)} years" for time in paid]
    payback = alt.Chart(pd.DataFrame({"at": paid, "words": words})).encode(x="at:Q")
    late = f"datum.at > {money.years / 2}"
    label = payback.mark_text(
        align=alt.ExprRef(f"{late} ? 'right' : 'left'"),
        dx=alt.ExprRef(f"{late} ? -5 : 5"),
        baseline="top",
        y=2,
    ).encode(text="words:N")
    chart = bars + line + payback.mark_rule(color=MUTED, strokeDash=[4, 3]) + label
    return chart.properties(width=WIDTH, height=300)


def ranges(table: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """Each size's range, as a share of its size in the least-cost design.

    Parameters
    ----------
    table : pandas.DataFrame
        From `Study.ranges`. A range that is not proven has a line out to its bounds. One that
        passes three times the best size, as any does if that is none, ends in an arrow.
    plant : Plant
        The study's plant.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> rk.charts.ranges(study.ranges(0.001), study.plant)
    alt.LayerChart(...)
    """
    rows = []
    for rank, part in enumerate(sized_parts(plant)):
        row = table.loc[part.size_key]
        ends = row[["low", "best", "high", "low_bound", "high_bound"]].astype(float)
        shares = ends.where(ends > 1e-9, 0) / max(row["best"], 1e-12)
        text = ends.map(rounding.number)
        span = " to ".join(dict.fromkeys(text[["low", "high"]])) + f" {part.unit}"
        proven = row["status"] == "optimal"
        bounds = f"within {text['low_bound']} to {text['high_bound']} {part.unit}"
        rows.append(
            {
                **shares.clip(upper=_MOST_SHARE),
                "rank": rank,
                "cut": bool(shares["high"] > _MOST_SHARE),
                "proven": proven,
                "label": span if proven else bounds,
                "Part": part.label,
                "Best": f"{text['best']} {part.unit}",
                "Range": span if proven else f"at least {span}",
                "Standing": "Proven" if proven else f"Not proven yet: {bounds}",
            }
        )
    data = pd.DataFrame(rows)
    base = alt.Chart(data).encode(
        y=ranked("Part"), tooltip=tips("Part", "Best", "Range", "Standing")
    )
    axis = titled("Size (% of the least-cost size)", format="~%")
    colour = part_colour("Part", data["Part"], legend=False)
    chart = (
        base.transform_filter("!datum.proven")
        .mark_rule(color=AMBER, strokeWidth=2, yOffset=7)
        .encode(x="low_bound:Q", x2="high_bound:Q")
        + base.mark_bar(height=12, yOffset=7, cornerRadius=3).encode(
            x=alt.X("low:Q", axis=axis, scale=alt.Scale(zero=True)), x2="high:Q", color=colour
        )
        + base.transform_filter("datum.cut")
        .mark_point(shape="triangle-right", filled=True, size=330, opacity=1, yOffset=7, aria=False)
        .encode(x="high:Q", color=colour)
        + base.mark_tick(color=INK, thickness=2, size=16, yOffset=7, opacity=1).encode(x="best:Q")
        + base.mark_text(align="left", x=4, dy=-9).encode(text="label:N")
    )
    return chart.properties(width=WIDTH, height=alt.Step(40))


def hedge(hedges: Hedge | Mapping[str, Hedge], plant: Plant) -> alt.LayerChart:
    """Each design's net revenue in each outcome, the worst for the first design at the top.

    Parameters
    ----------
    hedges : Hedge, or dict of str to Hedge
        From `Study.hedge`, by name, for the same scenarios and weather. With more than 12
        outcomes, the bars give way to each design's distribution.
    plant : Plant
        The study's plant.

    Returns
    -------
    altair.LayerChart

    Raises
    ------
    InputError
        If there is no hedge, or their outcomes differ.

    Examples
    --------
    >>> import pandas as pd
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> prices = pd.DataFrame({"price": [2400, 5200]})
    >>> both = {"Bold": study.hedge(prices, 0), "Safe": study.hedge(prices, 1)}
    >>> rk.charts.hedge(both, study.plant)
    alt.LayerChart(...)
    """
    named = hedges if isinstance(hedges, Mapping) else {"Hedged": hedges}
    tables = {
        str(name) + ", not proven" * (each.status != "optimal"): each.table
        for name, each in named.items()
    }
    outcomes = [table.loc[:, :"net_revenue"].iloc[:, :-1] for table in tables.values()]
    if not outcomes or not all(outcomes[0].equals(each) for each in outcomes):
        raise InputError("Give one hedge or more, all for the same scenarios and weather.")
    first = next(iter(tables.values()))
    most = max(table["net_revenue"].abs().max() for table in tables.values())
    scale, word = (1e6, "million ") if most >= 2e6 else (1.0, "")
    years = first["year"].nunique() > 1
    alike = bool(
        first.assign(price=first["price"].map(rounding.cost)).duplicated(["price", "year"]).any()
    )
    places = 2 - math.floor(math.log10(max(most / scale, 1e-9)))
    others = [key for key in first if key in PARAMETERS]
    about = pd.DataFrame(
        {
            "rank": first["net_revenue"].rank(method="first"),
            "Outcome": [
                rounding.cost(row.price) + f" ({row.scenario})" * alike + f", {row.year}" * years
                for row in first.itertuples()
            ],
            "Prices": [_prices(row, others, plant) for _, row in first.iterrows()],
            "Probability": [rounding.percent(share, 3) for share in first["probability"]],
        }
    )
    data = pd.concat(
        about.assign(
            Design=name,
            value=table["net_revenue"] / scale,
            label=(table["net_revenue"] / scale).round(places).map(rounding.number),
            share=table.sort_values("net_revenue")["probability"].cumsum(),
            Output=[f"{rounding.number(tonnes)} t a year" for tonnes in table["output_t"]],
            Revenue=[f"{rounding.large(v)} {plant.currency} a year" for v in table["net_revenue"]],
        )
        for name, table in tables.items()
    )
    shades = alt.Scale(domain=list(tables), range=[HIGH, LOW, MUTED, "#45ad9f", INK])
    x = alt.X(
        "value:Q",
        axis=titled(f"Net revenue ({word}{plant.currency} a year)"),
        scale=alt.Scale(padding=44, nice=False),
        stack=None,
    )
    colour = alt.Color("Design:N", scale=shades, title=None)
    base = alt.Chart(data).encode(
        x=x, tooltip=tips("Design", "Outcome", "Prices", "Probability", "Revenue", "Output")
    )
    if len(first) > _MOST_BARS:
        chance = titled("Chance of no more than this (%)", format="~%")
        base = base.encode(y=alt.Y("share:Q", axis=chance), color=colour)
        chart = base.mark_line(interpolate="step-after") + base.mark_circle(size=18)
        return chart.properties(width=WIDTH, height=280)
    base = base.encode(
        y=ranked("Outcome").axis(titled(f"Ammonia price ({plant.currency}/t)")),
        yOffset=alt.YOffset("Design:N", scale=alt.Scale(domain=list(tables))),
    )
    labels = base.mark_text(
        align=alt.ExprRef("datum.value < 0 ? 'right' : 'left'"),
        dx=alt.ExprRef("datum.value < 0 ? -4 : 4"),
    ).encode(text="label:N")
    height = max(len(first) * (14 * len(tables) + 10), 320)
    return (base.mark_bar().encode(color=colour) + labels).properties(width=WIDTH, height=height)


def _prices(row: pd.Series, others: list[str], plant: Plant) -> str:
    said = [f"Ammonia {rounding.cost(row['price'])} {plant.currency}/t"]
    for key in others:
        value = row[key] if np.ndim(row[key]) == 0 else tuple(row[key])
        said.append(f"{parameter_name(key)} {parameter_value(plant, key, value)}")
    return "; ".join(said)
