"""A plan's totals: what a tonne costs, and where the energy goes."""

from __future__ import annotations

import altair as alt
import pandas as pd

from repta_kit.parts import HOURS_PER_YEAR, LABELS
from repta_kit.report import wording
from repta_kit.report.charts.style import WIDTH, part_colour, ranked, tips, titled
from repta_kit.report.colours import COLOURS, INK
from repta_kit.results.plan import Plan

_FLOWS = (
    ("From wind", "Wind", "wind_mw"),
    ("From solar", "Solar", "solar_mw"),
    ("From fuel cell", "Fuel cell", "fuel_cell_mw"),
    ("From battery", "Battery", "discharge_mw"),
    ("From outside", "Outside power", "shortfall_mw"),
    ("To electrolyser", "Electrolyser", "electrolyser_mw"),
    ("To synthesis", "Synthesis", "synthesis_mw"),
    ("To battery", "Battery", "charge_mw"),
    ("Curtailed", "Curtailed", "curtailed_mw"),
)


def costs(plan: Plan, pinned: Plan | None = None) -> alt.LayerChart:
    """Each part's share of the cost of a tonne. A tick marks a pinned plan in the same currency."""
    unit = f"{plan.plant.currency}/t"
    table = plan.costs.rename(index=LABELS)
    total = table.sum(axis=1)

    def money(values: pd.Series) -> pd.Series:
        return values.map(lambda value: f"{wording.cost(value)} {unit}")

    data = pd.DataFrame(
        {
            "value": total,
            "end": total,
            "label": total.map(wording.cost),
            "Cost": money(total),
            "Share": (total / total.sum()).map(wording.percent),
            "Capital": money(table["capital"]),
            "Upkeep and wear": money(table["om"] + table["wear"]),
        }
    )
    fields = ["Part", "Cost", "Share", "Capital", "Upkeep and wear"]
    if pinned is not None and pinned.plant.currency == plan.plant.currency:
        before = pinned.costs.rename(index=LABELS).sum(axis=1)
        data["pinned"], data["Pinned"] = before, money(before)
        data["end"] = data[["value", "pinned"]].max(axis=1)
        data["label"] += [f" ({wording.cost_change(v, plan.lcoa)})" for v in total - before]
        fields.append("Pinned")
    data = data.rename_axis("Part").reset_index()
    chart = _bars(data, "Part", f"Cost of ammonia ({unit})", fields)
    return chart.properties(width=WIDTH, height=210)


def energy(plan: Plan) -> alt.LayerChart:
    """A year's electricity: where it comes from, and where it goes."""
    gwh = plan.dispatch.mean() * HOURS_PER_YEAR / 1e3
    made = gwh["wind_mw"] + gwh["solar_mw"]
    data = pd.DataFrame(
        [
            {
                "Flow": flow,
                "Part": part,
                "value": gwh[column],
                "end": gwh[column],
                "label": wording.number(round(gwh[column], 3)),
                "Energy": f"{wording.number(gwh[column])} GWh a year",
                "Of wind and solar": wording.percent(gwh[column] / made if made else 0),
            }
            for flow, part, column in _FLOWS
            if column != "shortfall_mw" or gwh[column] > 0
        ]
    )
    chart = _bars(data, "Flow", "Electricity (GWh a year)", ["Flow", "Energy", "Of wind and solar"])
    return chart.properties(width=WIDTH, height=210)


def _bars(data: pd.DataFrame, row: str, title: str, fields: list[str]) -> alt.LayerChart:
    # An unseen mark past the longest bar leaves room for its label.
    room = 1.45 if "pinned" in data else 1.15
    base = alt.Chart(data.assign(room=data["end"] * room, rank=range(len(data)))).encode(
        y=ranked(row), tooltip=tips(*fields)
    )
    bars = base.mark_bar(cornerRadiusEnd=3, height={"band": 0.72}).encode(
        x=alt.X("value:Q", axis=titled(title), scale=alt.Scale(nice=False)),
        color=part_colour("Part", COLOURS, legend=False),
    )
    labels = base.mark_text(align="left", dx=5).encode(x="end:Q", text="label:N")
    chart = bars + labels + base.mark_point(opacity=0, aria=False).encode(x="room:Q")
    if "pinned" in data:
        chart += base.mark_tick(color=INK, thickness=2).encode(x="pinned:Q")
    return chart
