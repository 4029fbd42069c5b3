"""Sites in order of cost, and what sets them apart."""

from __future__ import annotations

import altair as alt
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts import LABELS
from repta_kit.report import rounding
from repta_kit.report.charts.style import WIDTH, part_colour, tips, titled
from repta_kit.report.colours import INK, MUTED, OWN_LINES
from repta_kit.studies.sites import COST


def sites(table: pd.DataFrame) -> alt.LayerChart:
    """Rank sites by the cost of a tonne, with each part's share of it.

    Parameters
    ----------
    table : pandas.DataFrame
        From `compare_sites`, or some of its rows.

    Returns
    -------
    altair.LayerChart
        A bar a site, the cheapest on top, with income below zero. Over each are its full-load
        hours, and the part that costs most beyond what it does at the cheapest site.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame[:168])
    >>> type(rk.charts.sites(rk.compare_sites({"Texas": week}))).__name__
    'LayerChart'
    """
    if not isinstance(table, pd.DataFrame) or table.empty or f"wind{COST}" not in table:
        raise InputError("charts.sites takes the table of compare_sites, with at least one row.")
    table = table.sort_values("lcoa", kind="stable")
    unit = f"{table['currency'].iloc[0]}/t"
    parts = {f"{name}{COST}": label for name, label in LABELS.items() if f"{name}{COST}" in table}
    costs = table[list(parts)].rename(columns=parts).reset_index(drop=True)
    lines = [name for name in table if name.endswith(COST) and name not in parts]
    costs[OWN_LINES] = table[lines].sum(axis="columns").where(table["lcoa"].notna()).to_numpy()
    costs = costs.loc[:, costs.abs().max() != 0]
    more = costs - costs.iloc[0]
    rows = pd.DataFrame(
        {
            "rank": range(len(table)),
            "Site": table.index.map(str),
            "lcoa": table["lcoa"].to_numpy(),
            "end": costs.clip(lower=0).sum(axis="columns"),
            "total": [_total(row) for _, row in table.iterrows()],
            "why": [_why(row, more.iloc[at]) for at, (_, row) in enumerate(table.iterrows())],
            "Note": table["note"].fillna("").replace("", "None").to_numpy(),
        }
    )
    cells = costs.assign(rank=rows["rank"], Site=rows["Site"]).melt(["rank", "Site"], None, "Part")
    cells["order"] = cells["Part"].map(list(costs).index)
    cells["Cost"] = [f"{rounding.cost(value)} {unit}" for value in cells["value"]]
    cells["Against the cheapest"] = [
        rounding.signed(v, rounding.cost) for v in more.melt()["value"]
    ]

    y = alt.Y("rank:O", axis=None)
    x = alt.X("value:Q", axis=titled(f"Cost of ammonia ({unit})", grid=False))
    bars = (
        alt.Chart(cells.dropna(subset="value"))
        .mark_bar(height=14, yOffset=13)
        .encode(
            x=x.scale(nice=False),
            y=y,
            color=part_colour("Part", costs),
            order="order:Q",
            tooltip=tips("Site", "Part", "Cost", "Against the cheapest"),
        )
    )
    # An unseen mark past the longest bar leaves room for its label.
    base = alt.Chart(rows.assign(room=1.18 * rows["end"])).encode(y=y, tooltip=tips("Site", "Note"))
    above = base.encode(x=alt.value(0))
    fits = alt.ExprRef("width")
    chart = (
        bars
        + above.mark_text(align="left", dy=-17, fontSize=12, fontWeight=600, limit=fits).encode(
            text="Site:N"
        )
        + above.mark_text(align="left", dy=-3, color=MUTED, limit=fits).encode(text="why:N")
        + base.mark_text(align="left", dx=5, dy=14).encode(x="end:Q", text="total:N")
        + base.mark_point(opacity=0, aria=False).encode(x="room:Q")
    )
    if (costs < 0).any(axis=None):  # The bar then ends beyond the net cost.
        chart += base.mark_tick(color=INK, thickness=2, size=20, yOffset=13).encode(x="lcoa:Q")
    return chart.properties(width=WIDTH, height=54 * len(rows))


def _total(row: pd.Series) -> str:
    if pd.isna(row["lcoa"]):
        return str(row["status"]).capitalize()
    net = " net" * bool((row.filter(like=COST) < 0).any())
    return rounding.cost(row["lcoa"]) + net + ("" if row["status"] == "optimal" else ", not proven")


def _why(row: pd.Series, more: pd.Series) -> str:
    if pd.isna(row["lcoa"]):
        return str(row["note"])
    wind, solar = row["wind_full_load_hours"], row["solar_full_load_hours"]
    text = f"Wind {wind:,.0f} and solar {solar:,.0f} full-load hours"
    if more.sum() > 0:
        part = str(more.idxmax())
        text += f" · {part} costs {rounding.cost(more[part])} more than at the cheapest"
    return text
