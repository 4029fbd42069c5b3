"""A weather series at a glance, which shows a wrong time zone or unit at once."""

from __future__ import annotations

import math
from typing import Literal

import altair as alt
import numpy as np
import pandas as pd

from repta_kit.report.charts.style import WIDTH
from repta_kit.report.colours import COLOURS
from repta_kit.weather import Weather


def weather_map(weather: Weather, kind: Literal["wind", "solar"]) -> alt.Chart:
    """Output by day and hour of the day, in the weather's first year.

    Parameters
    ----------
    weather : Weather
    kind : {"wind", "solar"}
        Which output to draw, as a percentage of capacity.

    Returns
    -------
    altair.Chart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> rk.charts.weather_map(week, "solar")
    alt.Chart(...)
    """
    series = weather.year(weather.years[0]).frame[kind]
    clock = pd.DatetimeIndex(series.index)
    day = (np.arange(len(series)) + clock[0].hour) // 24
    grid = pd.Series(100 * series.to_numpy(), [day, clock.hour]).unstack().round()
    dates = pd.Series(clock, index=day).groupby(level=0).first()
    # A row a day and a column an hour is a twenty-fourth of the rows that Altair counts.
    data = grid.rename(columns=str).assign(
        day=grid.index, Day=dates.dt.strftime("%d %b %Y").str.lstrip("0")
    )
    marked = dates[dates.dt.day == 1] if len(dates) > 90 else dates[:: math.ceil(len(dates) / 7)]
    labels = marked.dt.strftime("%b" if len(dates) > 90 else "%d %b").str.lstrip("0").tolist()
    values = marked.index.tolist()
    days = alt.Axis(
        values=values,
        tickCount=len(values),
        labelExpr=f"{labels}[indexof({values}, datum.value)]",
        grid=False,
    )
    shades = alt.Scale(
        domain=[0, 100],
        range=["#f7f9fb", COLOURS[kind.capitalize()]],
        clamp=True,
        interpolate="rgb",
    )
    key = alt.Legend(
        title=f"{kind.capitalize()} (% of capacity)", titleOrient="left", gradientLength=110
    )
    return (
        alt.Chart(data)
        .transform_fold([str(hour) for hour in range(24)], as_=["key", "output"])
        .transform_calculate(hour="+datum.key", later="+datum.key + 1.1", next="datum.day + 1.4")
        .mark_rect(aria=False, clip=True)
        .encode(
            x=alt.X("day:Q", title=None, axis=days, scale=alt.Scale(domain=[0, len(data)])),
            x2="next:Q",
            y=alt.Y(
                "hour:Q",
                title="Hour of the day",
                scale=alt.Scale(domain=[24, 0]),
                axis=alt.Axis(values=[0, 6, 12, 18, 24], grid=False),
            ),
            y2="later:Q",
            color=alt.Color("output:Q", scale=shades, legend=key),
            tooltip=[
                alt.Tooltip("Day:N"),
                alt.Tooltip("hour:Q", title="Hour"),
                alt.Tooltip("output:Q", title="Output (% of capacity)"),
            ],
        )
        .properties(width=WIDTH, height=130, usermeta={"embedOptions": {"renderer": "canvas"}})
    )
