"""Least cost against most profit."""

from __future__ import annotations

from typing import Any, Literal

import altair as alt
import pandas as pd

from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.plant import Plant
from repta_kit.report import phrases, rounding
from repta_kit.report.charts.estimates import brackets, marked, pale, standing
from repta_kit.report.charts.style import WIDTH, columns, ranked, tips, titled
from repta_kit.report.colours import HIGH, LOW, MUTED
from repta_kit.report.findings.objectives import OBJECTIVES
from repta_kit.report.findings.study_rows import aims_apart

_GREYS = ["#16232e", "#3d5163", "#64798c", "#8a9cab", "#aab7c3"]
_DASHES = [[1, 0], [7, 3], [2, 2], [9, 3, 2, 3], [1, 0]]


def utilisation(
    curve: pd.DataFrame,
    optima: pd.DataFrame | None,
    plant: Plant,
    price: float,
    show: Literal["lcoa", "net_revenue"] = "lcoa",
) -> alt.LayerChart:
    """Cost or net revenue against utilisation, with both optima marked.

    Parameters
    ----------
    curve : pandas.DataFrame
        From `Study.utilisation_curve`. A ``period_hours`` column gives a line for each
        flexibility level. Estimates are pale, with their brackets.
    optima : pandas.DataFrame or None
        From `Study.compare_objectives`.
    plant : Plant
        The study's plant.
    price : float
        Of ammonia, in currency per tonne.
    show : {"lcoa", "net_revenue"}, default "lcoa"
        What goes up the chart.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> curve = study.utilisation_curve(utilisations=[0.8, 0.9])
    >>> rk.charts.utilisation(curve, None, study.plant, 3200)
    alt.LayerChart(...)
    """
    several = "period_hours" in curve
    millions = max(plant.synthesis.capacity_t * price, 1) >= 2e7
    scale, word = (1e6, "million ") if millions else (1.0, "")

    def points(table: pd.DataFrame) -> pd.DataFrame:
        data = standing(table, plant)
        costs = data[["lcoa", "low", "high"]]
        revenues = (price - costs).mul(table["output_t"], axis=0)
        drawn, revenue = costs if show == "lcoa" else revenues / scale, revenues["lcoa"]
        hours = table.get("period_hours", pd.Series(plant.synthesis.period_hours, table.index))
        data = data.assign(
            x=table["utilisation"],
            y=drawn["lcoa"],
            low=drawn["low"],
            high=drawn["high"],
            Flexibility=[phrases.period(each).capitalize() for each in hours],
        )
        data["Net revenue"] = [f"{rounding.large(v)} {plant.currency} a year" for v in revenue]
        return data

    title = f"Cost ({plant.currency}/t)"
    if show == "net_revenue":
        title = f"Net revenue ({word}{plant.currency} a year)"
    fields = "Flexibility", "Utilisation", "Cost", "Net revenue", "Standing"
    place: dict[str, Any] = {
        "x": alt.X(
            "x:Q",
            axis=titled("Utilisation (% of capacity)", format=".0%"),
            scale=alt.Scale(domain={"unionWith": [0.35, 1]}, nice=False, padding=12),
        ),
        "y": alt.Y("y:Q", axis=titled(title), scale=alt.Scale(zero=False, padding=14)),
    }
    joined = on_curve = points(curve)
    base = alt.Chart(on_curve).encode(**place, tooltip=tips(*fields))
    # Each optimum is the least cost at its own utilisation, so the line runs through it.
    best = None if optima is None else optima[optima["status"].isin(["optimal", "estimate"])]
    if best is not None:
        marks = points(best)
        joined = pd.concat([joined, marks[marks["Flexibility"].isin(joined["Flexibility"])]])
    # A line is pale until all of its points are proven.
    joined = joined.assign(
        estimate=joined.groupby("Flexibility")["estimate"].transform("any").array
    )
    line = alt.Chart(joined).encode(**place)
    line = line.mark_line(color=MUTED, strokeWidth=1.8, opacity=pale(0.5))
    if several:
        names = list(dict.fromkeys(on_curve["Flexibility"].iloc[curve["period_hours"].argsort()]))
        usual = [name.capitalize() for name in FLEXIBILITY_HOURS]
        names = usual if set(names) <= set(usual) else names
        key = alt.Legend(title=None, orient="bottom", columns=columns(len(names)), symbolSize=400)
        line = line.encode(
            stroke=alt.Stroke(
                "Flexibility:N", scale=alt.Scale(domain=names, range=_GREYS), legend=key
            ),
            strokeDash=alt.StrokeDash(
                "Flexibility:N", scale=alt.Scale(domain=names, range=_DASHES), legend=key
            ),
        )
    dots = base.mark_circle(color=MUTED, size=14 if several else 32, opacity=pale())
    chart = line + dots + brackets(base, "y")
    if best is not None:
        kinds = list(OBJECTIVES.values())
        chart += (
            alt.Chart(points(best).assign(Plan=best["objective"].map(OBJECTIVES)))
            .mark_point(filled=True, size=110 if several else 190, opacity=pale(0.4))
            .encode(
                **place,
                fill=alt.Fill(
                    "Plan:N", title=None, scale=alt.Scale(domain=kinds, range=[LOW, HIGH])
                ),
                shape=alt.Shape(
                    "Plan:N", title=None, scale=alt.Scale(domain=kinds, range=["circle", "diamond"])
                ),
                tooltip=tips("Plan", *fields),
            )
        )
    return chart.properties(width=WIDTH, height=260 if several else 220)


def relative_error(optima: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """How much dearer a tonne is for maximising profit, at each flexibility level.

    Parameters
    ----------
    optima : pandas.DataFrame
        From `Study.compare_objectives`. An error within the precision, 0.1% at best, has no bar.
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
    >>> rk.charts.relative_error(study.compare_objectives(3200, [24]), study.plant)
    alt.LayerChart(...)
    """
    rows = aims_apart(optima, plant)
    error = rows["relative_error"].where(rows["relative_error"] > rows["precision"], 0)
    data = standing(rows, plant).assign(
        estimate=rows["estimate"],
        Flexibility=[phrases.period(each).capitalize() for each in rows["period_hours"]],
        rank=rows["period_hours"],
        error=error,
        room=(error * 1.2).clip(lower=0.01),
    )
    labels = [
        rounding.percent(round(row.relative_error, 3))
        if row.relative_error > row.precision
        else ""
        if row.estimate
        else f"< {rounding.percent(row.precision)}"
        for row in rows.itertuples()
    ]
    data["Error"] = [label or "not known yet" for label in marked(labels, data)]
    base = alt.Chart(data).encode(
        y=ranked("Flexibility"),
        x=alt.X("error:Q", axis=titled("Extra cost of a tonne (%)", format="~%")),
        tooltip=tips("Flexibility", "Error", "Cost", "Utilisation"),
    )
    chart = (
        base.mark_bar(color=HIGH, cornerRadiusEnd=3, height={"band": 0.6}, opacity=pale())
        + base.mark_text(align="left", dx=5).encode(text="Error:N")
        + base.mark_point(opacity=0, aria=False).encode(x="room:Q")
    )
    return chart.properties(width=WIDTH, height=alt.Step(52))
