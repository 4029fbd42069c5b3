"""How the cost answers to the inputs: one at a time, all at once, and two together."""

from __future__ import annotations

import textwrap
from typing import Literal

import altair as alt
import pandas as pd

from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.parts.parameters import SHARE
from repta_kit.plant import PARAMETERS, Plant, unit_of, value_of
from repta_kit.plant.features import idle_hints
from repta_kit.report import rounding
from repta_kit.report.charts.estimates import AMBER, brackets, marked, pale, standing
from repta_kit.report.charts.style import WIDTH, ranked, tips, titled
from repta_kit.report.colours import HIGH, INK, LOW, MUTED, RULE
from repta_kit.report.findings.study_rows import noise_of
from repta_kit.report.parameter_words import parameter_name, parameter_value

_PERIOD = "synthesis.period_hours"


def sweep(
    table: pd.DataFrame, plant: Plant, show: Literal["lcoa", "utilisation"] = "lcoa"
) -> alt.LayerChart:
    """The cost or the utilisation along a sweep, with a line at the plant's own value.

    Parameters
    ----------
    table : pandas.DataFrame
        From `Study.sweep`. Estimates are pale, with their brackets.
    plant : Plant
        The study's plant.
    show : {"lcoa", "utilisation"}, default "lcoa"
        What goes up the chart.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> rk.charts.sweep(study.sweep("discount_rate", [0.06, 0.08]), study.plant)
    alt.LayerChart(...)
    """
    key = next(column for column in table if column in PARAMETERS)
    data = standing(table, plant).assign(
        x=table[key].astype(float),
        y=lambda data: table[show].where(data["lcoa"].notna()),
        Input=[parameter_value(plant, key, value) for value in table[key]],
    )
    share = PARAMETERS[key].unit.startswith(SHARE)
    unit = unit_of(plant, key).replace(SHARE, "%", 1) if share else unit_of(plant, key)
    axis = titled(f"{parameter_name(key)} ({unit})", format="~%" if share else ",~r")
    x = alt.X("x:Q", axis=axis, scale=alt.Scale(zero=False, nice=False, padding=20))
    if key == _PERIOD and set(table[key]) <= set(FLEXIBILITY_HOURS.values()):
        spans = "Day", "Week", "Month", "Season", "Year"
        names = dict(zip(map(str, FLEXIBILITY_HOURS.values()), spans, strict=True))
        axis = titled(
            "Time between changes of synthesis load (ΔT_AS)",
            values=list(FLEXIBILITY_HOURS.values()),
            labelExpr=f"{names}[datum.value]",
            labelOverlap=False,
            labelFlush=False,
        )
        x = alt.X("x:Q", axis=axis, scale=alt.Scale(type="log", domain=[15, 13000], nice=False))
    y_scale = alt.Scale(zero=False, nice=False, padding=26)
    if show == "lcoa":
        data["label"], y_axis = data["y"].map(rounding.cost), titled(f"Cost ({plant.currency}/t)")
    else:
        data["label"] = data["y"].map(rounding.percent)
        y_axis = titled("Utilisation (% of capacity)", format="~%")
        # Wide enough that a hair's difference does not look like a trend.
        y_scale.domain = {"unionWith": [0.8, 1]}
    data["label"] = marked(data["label"], data)
    base = alt.Chart(data).encode(
        x=x,
        y=alt.Y("y:Q", axis=y_axis, scale=y_scale),
        tooltip=tips("Input", "Cost", "Utilisation", "Investment", "Standing"),
    )
    today = pd.DataFrame({"x": [value_of(plant, key)]}).dropna()
    now = alt.Chart(today).encode(x="x:Q")
    chart = (
        now.mark_rule(color=RULE, strokeWidth=38, clip=True)
        + now.mark_text(text="now", y="height", dy=-4, baseline="bottom", color=MUTED, clip=True)
        + base.mark_line(color=LOW, strokeWidth=1, strokeDash=[3, 3], opacity=0.5, aria=False)
        + base.transform_calculate(y="datum.estimate ? null : datum.y").mark_line(color=LOW)
        + base.mark_circle(color=LOW, size=70, opacity=pale())
        + base.mark_text(dy=-13).encode(text="label:N")
    )
    if show == "lcoa":
        room = alt.Chart(_room(table, plant)).mark_rule(opacity=0, aria=False).encode(y="room:Q")
        chart += brackets(base, "y") + room
    if hints := idle_hints(plant, [key]):
        lines = textwrap.wrap(hints[0], 48)  # as many letters as a phone has room for
        hint = alt.Chart(pd.DataFrame({"hint": ["\n".join(lines)]}))
        chart += hint.mark_text(
            x=4, y=2, align="left", baseline="top", lineBreak="\n", color=AMBER
        ).encode(text="hint:N")
    return chart.properties(width=WIDTH, height=220)


def tornado(table: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """The change in cost as each input goes down and up. One within the gap is labelled ≈ 0.

    Parameters
    ----------
    table : pandas.DataFrame
        From `Study.tornado`. Estimates are pale, with their brackets.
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
    >>> rk.charts.tornado(study.tornado(["discount_rate"]), study.plant)
    alt.LayerChart(...)
    """
    rows = table[table["status"].isin(["optimal", "estimate"])].dropna(subset="lcoa_change")
    noise = noise_of(table, plant)
    swing = rows["lcoa_change"].abs().groupby(rows["parameter"]).transform("max")
    data = standing(rows, plant).assign(
        low=lambda data: data["low"] - rows["base_lcoa"],
        high=lambda data: data["high"] - rows["base_lcoa"],
        Input=rows["parameter"].map(parameter_name),
        change=rows["lcoa_change"],
        rank=-swing,
        side=rows["side"].map({"low": "Input lower", "high": "Input higher"}),
        label=[
            "≈ 0" if abs(change) <= noise else rounding.cost_change(change, lcoa)
            for change, lcoa in zip(rows["lcoa_change"], rows["lcoa"], strict=True)
        ],
        Value=[
            parameter_value(plant, key, float(f"{value:.6g}"))
            for key, value in zip(rows["parameter"], rows["value"], strict=True)
        ],
    )
    data["name"] = data["Input"].str.replace("investment ", "").str.replace("minimum", "min.")
    data["Change"] = data["label"] + f" {plant.currency}/t"
    # Where both sides move the cost the same way, only the longer bar has room for a label.
    longest = (
        data["change"].abs().groupby([data["name"], data["change"] >= 0]).rank(ascending=False)
    )
    data["label"] = marked(data["label"].where(longest == 1, ""), data)
    data["tip"] = data["change"].where((data["change"] >= 0) | data["low"].isna(), data["low"])
    base = alt.Chart(data).encode(
        y=ranked("name"), tooltip=tips("Input", "Value", "Change", "Cost", "Standing")
    )
    sides = alt.Scale(domain=["Input lower", "Input higher"], range=[LOW, HIGH])
    axis = titled(f"Change in cost ({plant.currency}/t)")
    bars = base.mark_bar(height={"band": 0.7}, opacity=pale()).encode(
        x=alt.X("change:Q", axis=axis, stack=None, scale=alt.Scale(padding=48, nice=False)),
        color=alt.Color("side:N", scale=sides, title=None),
    )
    labels = base.mark_text(
        align=alt.ExprRef("datum.change < 0 ? 'right' : 'left'"),
        dx=alt.ExprRef("datum.change < 0 ? -4 : 4"),
    ).encode(x="tip:Q", text="label:N")
    return (bars + brackets(base, "x") + labels).properties(width=WIDTH, height=alt.Step(25))


def grid(table: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """The cost at each pair of values, with the plant's own pair outlined.

    Parameters
    ----------
    table : pandas.DataFrame
        From `Study.grid`. Estimates are pale, with their brackets.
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
    >>> table = study.grid({"discount_rate": [0.08], "battery.capex_per_kwh": [900, 1800]})
    >>> rk.charts.grid(table, study.plant)
    alt.LayerChart(...)
    """
    across, up = [column for column in table if column in PARAMETERS][:2]
    data = standing(table, plant).assign(
        x=table[across],
        y=table[up],
        label=lambda data: marked(data["lcoa"].map(rounding.cost), data),
        floor=lambda data: [f"≥ {rounding.cost(low)}" for low in data["low"]],
        now=(table[across] == value_of(plant, across)) & (table[up] == value_of(plant, up)),
        Across=[parameter_value(plant, across, value) for value in table[across]],
        Up=[parameter_value(plant, up, value) for value in table[up]],
    )

    def axis(key: str) -> alt.Axis:
        title = f"{parameter_name(key)} ({unit_of(plant, key)})"
        return titled(
            title, format=",~r", labelAngle=0, domain=False, ticks=False, labelColor=MUTED
        )

    base = alt.Chart(data).encode(
        x=alt.X("x:O", axis=axis(across)),
        y=alt.Y("y:O", axis=axis(up), sort="descending"),
        tooltip=tips("Across", "Up", "Cost", "Utilisation", "Standing"),
    )
    shades = alt.Scale(range=["#f1f9f7", "#45ad9f"], interpolate="rgb")
    key = alt.Legend(title=f"Cost ({plant.currency}/t)", titleOrient="left", gradientLength=130)
    chart = (
        base.mark_rect(stroke="white", strokeWidth=2, opacity=pale(0.45)).encode(
            fill=alt.Fill("lcoa:Q", scale=shades, legend=key)
        )
        + base.transform_filter("datum.now").mark_rect(filled=False, stroke=INK, strokeWidth=2)
        + base.mark_text(fontSize=12).encode(text="label:N")
        + base.transform_filter("isValid(datum.low)")
        .mark_text(fontSize=10, dy=13, color=AMBER)
        .encode(text="floor:N")
        + alt.Chart(_room(table, plant)).mark_point(size=0, aria=False).encode(fill="room:Q")
    )
    return chart.properties(width=WIDTH, height=250)


def _room(table: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Costs that a scale must span, so that a difference within the gap is not drawn as a trend."""
    middle, noise = table["lcoa"].median(), noise_of(table, plant)
    return pd.DataFrame({"room": [middle - 10 * noise, middle + 10 * noise]}).dropna()
