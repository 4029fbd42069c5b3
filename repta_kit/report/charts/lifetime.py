"""A design's output and cost in each year of the project."""

from __future__ import annotations

import altair as alt
import pandas as pd

from repta_kit.report import rounding
from repta_kit.report.charts.style import WIDTH, tips, titled
from repta_kit.report.colours import COLOURS, HIGH, INK
from repta_kit.results.lifetime import Lifetime

_SERIES = {"Made": COLOURS["Synthesis"], "Missed": HIGH, "Cost of a tonne": INK}


def lifetime(life: Lifetime) -> alt.LayerChart:
    """Each project year's output, with what it misses of a contract, and its cost per tonne.

    Parameters
    ----------
    life : Lifetime
        From `Study.lifetime`. A year's cost has an equal share of all that is bought.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> rk.charts.lifetime(study.lifetime(study.size()))
    alt.LayerChart(...)
    """
    table, currency = life.table, life.plan.plant.currency
    made, missed = table["output_t"] / 1e3, table["missed_t"] / 1e3
    years = pd.DataFrame(
        {
            "Year": table.index,
            "lcoa": table["lcoa"],
            "Output": [f"{rounding.number(t, 4)} t" for t in table["output_t"]],
            "Missed": [f"{rounding.number(t)} t" for t in table["missed_t"]],
            "Cost": [f"{rounding.cost(cost)} {currency}/t" for cost in table["lcoa"]],
            "Outside power": [f"{rounding.number(mwh)} MWh" for mwh in table["shortfall_mwh"]],
        }
    )
    bars = years.assign(series="Made", low=0.0, high=made)
    if missed.any():
        bars = pd.concat([bars, years.assign(series="Missed", low=made, high=made + missed)])
    shown = [name for name in _SERIES if name != "Missed" or missed.any()]
    shades = alt.Scale(domain=shown, range=[_SERIES[name] for name in shown])
    colour = alt.Color("series:N", scale=shades, legend=alt.Legend(title=None))
    span = alt.Scale(domain=[0.4, len(table) + 0.6], nice=False)
    axis = alt.Axis(title="Project year", tickMinStep=1, format="d", grid=False)
    tooltip = tips("Year", "Output", *["Missed"] * bool(missed.any()), "Cost", "Outside power")
    output = (
        alt.Chart(bars)
        .transform_calculate(left="datum.Year - 0.38", right="datum.Year + 0.38")
        .mark_rect(opacity=0.35)
        .encode(
            x=alt.X("left:Q", scale=span, axis=axis),
            x2="right:Q",
            y=alt.Y("high:Q", axis=titled("Output (thousand t)")),
            y2="low:Q",
            color=colour,
            tooltip=tooltip,
        )
    )
    # The scale is at least a tenth of the cost high, so that rounding never looks like a trend.
    low, high = table["lcoa"].min(), table["lcoa"].max()
    room = max(0.25 * (high - low), 0.05 * abs(life.lcoa))
    costs = alt.Scale(domain=[low - room, high + room], zero=False)
    cost = (
        alt.Chart(years.assign(series="Cost of a tonne"))
        .mark_line(point=len(table) <= 40)
        .encode(
            x="Year:Q",
            y=alt.Y("lcoa:Q", scale=costs, axis=titled(f"Cost ({currency}/t)", orient="right")),
            color=colour,
            tooltip=tooltip,
        )
    )
    return (output + cost).resolve_scale(y="independent").properties(width=WIDTH, height=260)
