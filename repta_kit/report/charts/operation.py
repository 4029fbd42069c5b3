"""How a plan runs: the year at a glance, some days hour by hour, and the stores' levels.

``days`` is always a pair (first, last) counted from 0, the last one not included.
"""

from __future__ import annotations

import math

import altair as alt
import numpy as np
import pandas as pd

from repta_kit.parts.part import UNITS
from repta_kit.report import flows
from repta_kit.report.charts.style import WIDTH, part_colour, titled
from repta_kit.report.colours import INK
from repta_kit.results.plan import Plan
from repta_kit.weather import Weather

Days = tuple[int, int]

# Longer spans are averaged, which keeps every chart far under Altair's 5000 rows.
_MOST_POINTS = 750
_LANE = 120
# Times carry no zone. Read as UTC, they show as they are wherever the browser stands.
_CLOCK = alt.Scale(type="utc")
_UNSIGNED = "format(abs(datum.value), ',')"
_TICKS = (
    "utchours(datum.value) ? utcFormat(datum.value, '%H:%M') : utcFormat(datum.value, '%-d %b')"
)


def leanest_days(weather: Weather, length: int = 7) -> Days:
    """The run of days with the least wind and sun, which tests the stores hardest.

    Parameters
    ----------
    weather : Weather
    length : int, default 7
        In days.

    Returns
    -------
    (int, int)
        The first day and the one after the last, counted from 0.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> first, end = rk.charts.leanest_days(week, 2)
    >>> end - first
    2
    """
    hourly = weather.frame.sum(axis=1).to_numpy()
    daily = hourly[: len(hourly) // 24 * 24].reshape(-1, 24).sum(axis=1)
    length = min(length, len(daily))
    first = int(np.convolve(daily, np.ones(length), "valid").argmin())
    return first, first + length


def year(plan: Plan, days: Days | None = None) -> alt.LayerChart:
    """Daily mean wind and solar power, in MW.

    Parameters
    ----------
    plan : Plan
    days : (int, int), optional
        The first day and the one after the last, counted from 0. They are shaded, and a brush,
        the Vega-Lite parameter ``days``, chooses others.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.year(plan, (1, 3))
    alt.LayerChart(...)
    """
    power_mw = _flows(plan, {"Wind": "wind_mw", "Solar": "solar_mw"})
    giving = {flow.label for flow in flows.supplies(plan)} | {"Curtailed"}
    drawing = {flow.column: flow.column for flow in flows.uses(plan) if flow.label not in giving}
    data = _closed(thinned(power_mw.assign(Plant=_flows(plan, drawing).sum(axis=1)), step=24))
    base = alt.Chart(data).encode(x=day_axis(data))
    power = (
        base.transform_fold(["Wind", "Solar"], as_=["part", "mw"])
        .mark_area(opacity=0.85, interpolate="step-after")
        .encode(
            y=alt.Y("mw:Q", title="Daily mean (MW)"),
            color=part_colour("part", ["Wind", "Solar"]),
            order=alt.Order("part:N", sort="descending"),
        )
    )
    hover = _hover(base, {"Wind": "Wind", "Solar": "Solar", "Plant": "Drawn by the plant"}, "MW")
    if days is None:
        chart = power + hover
    else:
        first, last = _within(plan, days)
        shade = alt.Chart(pd.DataFrame({"day": [first], "end": [last]})).mark_rect(
            fill=INK, fillOpacity=0.14, stroke=INK, strokeWidth=1.5
        )
        brush = alt.selection_interval(
            name="days", encodings=["x"], translate=False, zoom=False, clear=False
        )
        # Unnamed, the layer is named after its data, and new data would mean a new chart.
        brushed = hover.properties(name="year").add_params(brush)
        chart = power + shade.encode(x="day:Q", x2="end:Q") + brushed
    return chart.properties(width=WIDTH, height=90)


def hours(plan: Plan, days: Days | None = None) -> alt.LayerChart:
    """Power hour by hour, in MW: supply above the line, use below it.

    Parameters
    ----------
    plan : Plan
    days : (int, int), optional
        The first day and the one after the last, counted from 0. By default, the leanest week.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.hours(plan, (1, 3))
    alt.LayerChart(...)
    """
    first, last = _within(plan, days or leanest_days(plan.weather))
    supply = flows.supplies(plan)
    # The loop's steady draw lies next to the line, where it can be read.
    use = sorted(flows.uses(plan), key=lambda flow: flow.column != "synthesis_mw")
    names = {flow.column: flow.label for flow in supply + use}
    data = thinned(_flows(plan, {c: c for c in names}).iloc[24 * first : 24 * last])
    base = alt.Chart(data).encode(x=_time_axis())
    order = list(names)
    area = (
        base.transform_fold([*order], as_=["flow", "mw"])
        .transform_calculate(rank=f"indexof({order}, datum.flow)")
        .transform_calculate(part=f"{list(names.values())}[datum.rank]")
        .mark_area(interpolate="step-after")
        .encode(
            color=part_colour("part", dict.fromkeys(names.values())),
            order="rank:Q",
        )
    )
    y = alt.Y("mw:Q", title="Use below, supply above (MW)", axis=alt.Axis(labelExpr=_UNSIGNED))
    above = area.transform_filter(f"datum.rank < {len(supply)}").encode(y=y)
    below = area.transform_filter(f"datum.rank >= {len(supply)}").transform_calculate(
        mw="-datum.mw"
    )
    titles = {flow.column: flow.title for flow in supply + use}
    chart = above + below.encode(y=y) + _hover(base, titles, "MW")
    return chart.properties(width=WIDTH, height=230)


def stores(plan: Plan, days: Days | None = None) -> alt.LayerChart:
    """How full each store that is built is, as a percentage of its size.

    Parameters
    ----------
    plan : Plan
    days : (int, int), optional
        The first day and the one after the last, counted from 0. By default, every day's range.

    Returns
    -------
    altair.LayerChart
        With no store, a line that says so.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.stores(plan)
    alt.LayerChart(...)
    """
    levels = flows.levels(plan)
    if not levels:
        said = alt.Chart(pd.DataFrame({"text": ["This plant needs no store."]}))
        line = said.mark_text(align="left", x=0, fontSize=13).encode(text="text:N")
        return alt.LayerChart(layer=[line]).properties(width=WIDTH, height=24)
    built = list(levels)
    held = _flows(plan, {label: column for label, (column, _) in levels.items()})
    full = 100 * held / np.array([size for _, size in levels.values()])
    if days is None:
        return _ranges(full)
    first, last = _within(plan, days)
    base = alt.Chart(thinned(full.iloc[24 * first : 24 * last])).encode(x=_time_axis())
    lines = (
        base.transform_fold([*reversed(built)], as_=["part", "full"])
        .mark_line()
        .encode(
            y=alt.Y("full:Q", title="Level (% full)", scale=alt.Scale(domain=[0, 100])),
            color=part_colour("part", built),
            strokeWidth=alt.condition("datum.part == 'Battery'", alt.value(1), alt.value(2)),
        )
    )
    hover = _hover(base, {name: name for name in built}, "% full")
    return (lines + hover).properties(width=WIDTH, height=110)


def trade(plan: Plan, days: Days | None = None) -> alt.LayerChart | None:
    """Money earned and spent on all but ammonia, in currency an hour. Tooltips give quantities.

    Parameters
    ----------
    plan : Plan
    days : (int, int), optional
        The first day and the one after the last, counted from 0. By default, every day's mean.

    Returns
    -------
    altair.LayerChart or None
        None if the plant buys and sells nothing, so that a page shows nothing.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(grid={"max_mw": 50}), week).size()
    >>> rk.charts.trade(plan)
    alt.LayerChart(...)
    """
    if not (traded := flows.trades(plan)):
        return None
    table = _flows(plan, {each.column: each.column for each in traded})
    earned = [f"earned {at}" for at in range(len(traded))]
    for field, each in zip(earned, traded, strict=True):
        table[field] = -each.hourly_cost
    if days is None:
        data = _closed(thinned(table, step=24))
        base = alt.Chart(data).encode(x=day_axis(data))
    else:
        first, last = _within(plan, days)
        base = alt.Chart(thinned(table.iloc[24 * first : 24 * last])).encode(x=_time_axis())
    labels = [each.label for each in traded]
    axis = titled(f"Spent below, earned above ({plan.plant.currency}/hour)", labelExpr=_UNSIGNED)
    area = (
        base.transform_fold([*earned], as_=["flow", "money"])
        .transform_calculate(rank=f"indexof({earned}, datum.flow)")
        .transform_calculate(part=f"{labels}[datum.rank]")
        .mark_area(interpolate="step-after")
        .encode(
            y=alt.Y("money:Q", axis=axis),
            color=part_colour("part", dict.fromkeys(labels)),
            detail="flow:N",
            order="rank:Q",
        )
    )
    bought = sum(each.kind == "purchases" for each in traded)
    below, above = (area.transform_filter(f"datum.rank {side} {bought}") for side in ("<", ">="))
    titles = {each.column: f"{each.name} ({_an_hour(each.column)})" for each in traded}
    return (above + below + _hover(base, titles)).properties(width=WIDTH, height=210)


def _an_hour(column: str) -> str:
    unit = UNITS[column.rpartition("_")[2]]
    return unit if unit == "MW" else f"{unit}/hour"


def _ranges(full: pd.DataFrame) -> alt.LayerChart:
    """A lane for each store, with a band from each day's lowest level to its highest."""
    lows, highs = (thinned(full, 24, how) for how in ("min", "max"))
    data = lows[["day", "time", "When"]]
    titles: dict[str, str] = {}
    feet = {name: _LANE * at for at, name in enumerate(reversed(full.columns))}
    for name in full.columns:
        data = data.assign(**{f"{name} low": lows[name], f"{name} high": highs[name]})
        titles |= {f"{name} low": f"{name}, lowest", f"{name} high": f"{name}, highest"}
    ticks = [foot + level for foot in feet.values() for level in (0, 50, 100)]
    axis = alt.Axis(values=ticks, tickCount=9, labelExpr=f"datum.value % {_LANE}")
    scale = alt.Scale(domain=[0, max(ticks)], nice=False)
    base = alt.Chart(_closed(data)).encode(x=day_axis(_closed(data)))
    bands = (
        base.transform_fold([f"{name} low" for name in feet], as_=["key", "low"])
        .transform_calculate(part="slice(datum.key, 0, -4)")
        .transform_calculate(foot=f"{feet}[datum.part]")
        .transform_calculate(
            bottom="datum.foot + datum.low - 1", top="datum.foot + datum[datum.part + ' high'] + 1"
        )
        .mark_area(interpolate="step-after", clip=True)
        .encode(
            y=alt.Y("bottom:Q", title="Daily range (% full)", axis=axis, scale=scale, stack=None),
            y2="top:Q",
            color=part_colour("part", full.columns),
        )
    )
    height = 95 * max(len(feet), 2)
    return (bands + _hover(base, titles, "% full")).properties(width=WIDTH, height=height)


def _flows(plan: Plan, columns: dict[str, str]) -> pd.DataFrame:
    values = {name: plan._hours[column].to_numpy() for name, column in columns.items()}
    return pd.DataFrame(values, index=plan.weather.frame.index)


def _within(plan: Plan, days: Days) -> Days:
    whole = math.ceil(len(plan.dispatch) / 24)
    length = min(max(days[1] - days[0], 1), whole)
    first = min(max(days[0], 0), whole - length)
    return first, first + length


def thinned(hourly: pd.DataFrame, step: int = 1, how: str = "mean") -> pd.DataFrame:
    """Means, or other totals, over equal runs of hours, with each run's day, time and caption."""
    step *= math.ceil(len(hourly) / step / _MOST_POINTS)
    means = hourly.groupby(np.arange(len(hourly)) // step).agg(how).round(2)
    starts = pd.DatetimeIndex(hourly.index[::step])
    when = starts.strftime("%d %b %Y" if step % 24 == 0 else "%d %b %Y, %H:%M").str.lstrip("0")
    return means.assign(
        day=np.arange(len(means)) * step / 24,
        time=starts.as_unit("ms").astype("int64"),
        When=when + ("" if step == 1 else f" ({step} hours)"),
    )


def _closed(data: pd.DataFrame) -> pd.DataFrame:
    """With the last row again, a step later: a stepped area ends where its last row starts."""
    end = data.tail(1).assign(day=data["day"].iloc[-1] + data["day"].iloc[1])
    return pd.concat([data, end], ignore_index=True)


def _time_axis() -> alt.X:
    axis = alt.Axis(title=None, labelExpr=_TICKS, tickCount=7)
    return alt.X("time:T", scale=_CLOCK, axis=axis)


def day_axis(data: pd.DataFrame) -> alt.X:
    """Days from the start, so that a brush gives ``days``, labelled with their dates."""
    dates = pd.to_datetime(data["time"], unit="ms")
    span = data["day"].iloc[-1]
    unit, style = ("%Y", "%Y") if span > 800 else ("%Y%m", "%b") if span > 90 else ("%j", "%d %b")
    starts = ~dates.dt.strftime(unit).duplicated()
    values, labels = data["day"][starts].tolist(), dates[starts].dt.strftime(style).tolist()
    axis = alt.Axis(
        values=values,
        tickCount=len(values),
        labelExpr=f"{[label.lstrip('0') for label in labels]}[indexof({values}, datum.value)]",
        labelAlign="left",
        labelFlush=False,
        labelOverlap=True,
        grid=False,
    )
    return alt.X("day:Q", axis=axis, title=None, scale=alt.Scale(nice=False))


def _hover(base: alt.Chart, titles: dict[str, str], unit: str = "") -> alt.Chart:
    """An unseen band at each point, whose tooltip lists every series there."""
    suffix = f" ({unit})" if unit else ""
    tooltip = [
        alt.Tooltip(field=field, type="quantitative", title=title + suffix, format=",.1f")
        for field, title in titles.items()
    ]
    width = alt.ExprRef("max(3, width / 160)")
    rules = base.mark_rule(opacity=0, strokeWidth=width, aria=False)
    return rules.encode(tooltip=[alt.Tooltip("When:N"), *tooltip])
