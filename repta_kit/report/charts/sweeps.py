"""How the cost answers to the inputs: one at a time, all at once, and two together."""

from __future__ import annotations

from typing import Literal

import altair as alt
import pandas as pd

from repta_kit.parts import FLEXIBILITY_HOURS
from repta_kit.parts.parameters import SHARE
from repta_kit.plant import PARAMETERS, Plant, unit_of, value_of
from repta_kit.report import wording
from repta_kit.report.charts.style import WIDTH, described, ranked, tips, titled
from repta_kit.report.colours import HIGH, INK, LOW, MUTED, RULE
from repta_kit.report.findings import solved

_PERIOD = "synthesis.period_hours"


def sweep(
    table: pd.DataFrame, plant: Plant, show: Literal["lcoa", "utilisation"] = "lcoa"
) -> alt.LayerChart:
    """The cost or the utilisation along a ``Study.sweep``, with a line at the plant's own value."""
    key = next(column for column in table if column in PARAMETERS)
    data = described(table, plant).assign(
        x=table[key].astype(float),
        y=table[show].where(table["status"] == "optimal"),
        Input=[wording.parameter_value(plant, key, value) for value in table[key]],
    )
    share = PARAMETERS[key].unit.startswith(SHARE)
    unit = unit_of(plant, key).replace(SHARE, "%", 1) if share else unit_of(plant, key)
    axis = titled(f"{wording.parameter_name(key)} ({unit})", format="~%" if share else ",~r")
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
        data["label"], y_axis = data["y"].map(wording.cost), titled(f"Cost ({plant.currency}/t)")
    else:
        data["label"] = data["y"].map(wording.percent)
        y_axis = titled("Utilisation (% of capacity)", format="~%")
        # Wide enough that a hair's difference does not look like a trend.
        y_scale.domain = {"unionWith": [0.8, 1]}
    base = alt.Chart(data).encode(
        x=x,
        y=alt.Y("y:Q", axis=y_axis, scale=y_scale),
        tooltip=tips("Input", "Cost", "Utilisation", "Investment"),
    )
    today = pd.DataFrame({"x": [value_of(plant, key)]}).dropna()
    now = alt.Chart(today).encode(x="x:Q")
    chart = (
        now.mark_rule(color=RULE, strokeWidth=38, clip=True)
        + now.mark_text(text="now", y="height", dy=-4, baseline="bottom", color=MUTED, clip=True)
        + base.mark_line(color=LOW)
        + base.mark_circle(color=LOW, size=70, opacity=1)
        + base.mark_text(dy=-13).encode(text="label:N")
    )
    return chart.properties(width=WIDTH, height=220)


def tornado(table: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """The change in cost as each input of a ``Study.tornado`` goes down and up."""
    rows = solved(table).dropna(subset="lcoa_change")
    swing = rows["lcoa_change"].abs().groupby(rows["parameter"]).transform("max")
    data = described(rows, plant).assign(
        Input=rows["parameter"].map(wording.parameter_name),
        change=rows["lcoa_change"],
        rank=-swing,
        side=rows["side"].map({"low": "Input lower", "high": "Input higher"}),
        label=[
            wording.cost_change(*pair)
            for pair in zip(rows["lcoa_change"], rows["lcoa"], strict=True)
        ],
        Value=[
            wording.parameter_value(plant, key, float(f"{value:.6g}"))
            for key, value in zip(rows["parameter"], rows["value"], strict=True)
        ],
    )
    data["name"] = data["Input"].str.replace("investment ", "").str.replace("minimum", "min.")
    data["Change"] = data["label"] + f" {plant.currency}/t"
    # Where both sides move the cost the same way, only the longer bar has room for a label.
    longest = (
        data["change"].abs().groupby([data["name"], data["change"] >= 0]).rank(ascending=False)
    )
    data["label"] = data["label"].where(longest == 1, "")
    base = alt.Chart(data).encode(
        y=ranked("name"), tooltip=tips("Input", "Value", "Change", "Cost")
    )
    sides = alt.Scale(domain=["Input lower", "Input higher"], range=[LOW, HIGH])
    axis = titled(f"Change in cost ({plant.currency}/t)")
    bars = base.mark_bar(height={"band": 0.7}).encode(
        x=alt.X("change:Q", axis=axis, stack=None, scale=alt.Scale(padding=36, nice=False)),
        color=alt.Color("side:N", scale=sides, title=None),
    )
    labels = base.mark_text(
        align=alt.ExprRef("datum.change < 0 ? 'right' : 'left'"),
        dx=alt.ExprRef("datum.change < 0 ? -4 : 4"),
    ).encode(x="change:Q", text="label:N")
    return (bars + labels).properties(width=WIDTH, height=alt.Step(25))


def grid(table: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """The cost at each pair of values in a ``Study.grid``, with the plant's own pair outlined."""
    across, up = [column for column in table if column in PARAMETERS][:2]
    lcoa = table["lcoa"].where(table["status"] == "optimal")
    data = described(table, plant).assign(
        x=table[across],
        y=table[up],
        lcoa=lcoa,
        label=lcoa.map(wording.cost),
        now=(table[across] == value_of(plant, across)) & (table[up] == value_of(plant, up)),
        Across=[wording.parameter_value(plant, across, value) for value in table[across]],
        Up=[wording.parameter_value(plant, up, value) for value in table[up]],
    )

    def axis(key: str) -> alt.Axis:
        title = f"{wording.parameter_name(key)} ({unit_of(plant, key)})"
        return titled(
            title, format=",~r", labelAngle=0, domain=False, ticks=False, labelColor=MUTED
        )

    base = alt.Chart(data).encode(
        x=alt.X("x:O", axis=axis(across)),
        y=alt.Y("y:O", axis=axis(up), sort="descending"),
        tooltip=tips("Across", "Up", "Cost", "Utilisation"),
    )
    shades = alt.Scale(range=["#f1f9f7", "#45ad9f"], interpolate="rgb")
    key = alt.Legend(title=f"Cost ({plant.currency}/t)", titleOrient="left", gradientLength=130)
    chart = (
        base.mark_rect(stroke="white", strokeWidth=2).encode(
            fill=alt.Fill("lcoa:Q", scale=shades, legend=key)
        )
        + base.transform_filter("datum.now").mark_rect(filled=False, stroke=INK, strokeWidth=2)
        + base.mark_text(fontSize=12).encode(text="label:N")
    )
    return chart.properties(width=WIDTH, height=250)
