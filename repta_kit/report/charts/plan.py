"""A plan's totals: what a tonne costs, and where the energy goes."""

from __future__ import annotations

import math

import altair as alt
import pandas as pd

from repta_kit.parts import HOURS_PER_YEAR, PARTS
from repta_kit.report import flows, rounding
from repta_kit.report.charts.style import WIDTH, part_colour, ranked, tips, titled
from repta_kit.report.colours import COLOURS, INK
from repta_kit.results.plan import Plan

_ROW_HEIGHT = 22


def costs(plan: Plan, pinned: Plan | None = None) -> alt.LayerChart:
    """What each part and each purchase adds to the cost of a tonne. Sales are below zero.

    Parameters
    ----------
    plan : Plan
    pinned : Plan, optional
        A plan to compare with. Ticks mark its costs, if it is in the same currency.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.costs(plan)
    alt.LayerChart(...)
    """
    unit = f"{plan.plant.currency}/t"
    table = _cost_lines(plan)
    before = None
    if pinned is not None and pinned.plant.currency == plan.plant.currency:
        before = _cost_lines(pinned)
        gone = before.drop(table.index, errors="ignore").assign(total=0.0, capital=0.0, upkeep=0.0)
        table = pd.concat([table, gone])
    total = table["total"]

    def money(values: pd.Series) -> pd.Series:
        return values.map(
            lambda v: f"{rounding.cost(v)} {unit}" if pd.notna(v) else rounding.MISSING
        )

    data = pd.DataFrame(
        {
            "value": total,
            "end": total.clip(lower=0),
            "label": total.map(rounding.cost),
            "Cost": money(total),
            "Share": (total / flows.gross_cost(plan)).map(rounding.percent),
            "Capital": money(table["capital"]),
            "Upkeep and wear": money(table["upkeep"]),
        }
    )
    fields = ["Part", "Cost", "Share", "Capital", "Upkeep and wear"]
    if before is not None:
        was = before["total"].reindex(table.index, fill_value=0.0)
        data["pinned"], data["Pinned"] = was, money(was)
        data["end"] = data[["end", "pinned"]].max(axis=1)
        data["label"] += [f" ({rounding.cost_change(v, plan.lcoa)})" for v in total - was]
        fields.append("Pinned")
    data = data.assign(colour=table["label"]).rename_axis("Part").reset_index()
    return _bars(data, "Part", "colour", f"Cost of ammonia ({unit})", fields)


def energy(plan: Plan) -> alt.LayerChart:
    """A year's electricity, in GWh: where it comes from, and where it goes.

    Parameters
    ----------
    plan : Plan

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.energy(plan)
    alt.LayerChart(...)
    """
    gwh = plan.dispatch.mean() * HOURS_PER_YEAR / 1e3
    made = gwh["wind_mw"] + gwh["solar_mw"]
    data = pd.DataFrame(
        [
            {
                "Flow": flow.name,
                "Part": flow.label,
                "value": energy,
                "end": energy,
                "label": rounding.number(round(energy, 3)),
                "Energy": f"{rounding.number(energy)} GWh a year",
                "Of wind and solar": rounding.percent(energy / made) if made else rounding.MISSING,
            }
            for flow in (*flows.supplies(plan), *flows.uses(plan))
            for energy in [gwh[flow.column]]
        ]
    )
    fields = ["Flow", "Energy", "Of wind and solar"]
    return _bars(data, "Flow", "Part", "Electricity (GWh a year)", fields)


def _cost_lines(plan: Plan) -> pd.DataFrame:
    """Per tonne: each part's own cost, then each thing bought or sold. They add up to the LCOA."""
    traded, lines = flows.trades(plan), {}
    own = plan.costs.drop(columns=list(flows.VERBS), errors="ignore")
    for name, row in own.iterrows():
        title, label, total = flows.cost_title(str(name)), flows.cost_label(str(name)), row.sum()
        capital = row.filter(["capital", "stacks"]).sum()
        only_trades = any(each.label == label for each in traded) and PARTS[name].size is None
        if total or not only_trades:
            lines[title] = label, total, capital, total - capital
    for each in traded:
        name = each.name + f" ({each.label.lower()})" * (each.name in lines)
        lines[name] = each.label, each.cost / plan.output_t, math.nan, math.nan
    return pd.DataFrame(list(lines.values()), list(lines), ["label", "total", "capital", "upkeep"])


def _bars(
    data: pd.DataFrame, row: str, colour: str, title: str, fields: list[str]
) -> alt.LayerChart:
    # An unseen mark past the longest bar leaves room for its label.
    room = 0.45 if "pinned" in data else 0.15
    below_zero = max(-data["value"].min(), 0)
    data = data.assign(room=data["end"] + room * (data["end"] + below_zero), rank=range(len(data)))
    base = alt.Chart(data).encode(y=ranked(row), tooltip=tips(*fields))
    bars = base.mark_bar(cornerRadiusEnd=3, height={"band": 0.72}).encode(
        x=alt.X("value:Q", axis=titled(title), scale=alt.Scale(nice=False)),
        color=part_colour(colour, COLOURS, legend=False),
    )
    labels = base.mark_text(align="left", dx=5).encode(x="end:Q", text="label:N")
    chart = bars + labels + base.mark_point(opacity=0, aria=False).encode(x="room:Q")
    if "pinned" in data:
        chart += base.mark_tick(color=INK, thickness=2).encode(x="pinned:Q")
    return chart.properties(width=WIDTH, height=max(210, _ROW_HEIGHT * len(data)))
