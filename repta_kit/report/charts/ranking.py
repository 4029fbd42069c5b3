"""Sites in order of cost, or plans side by side, and what sets them apart."""

from __future__ import annotations

from collections.abc import Callable

import altair as alt
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.parts import LABELS
from repta_kit.plant.presets import currency_code
from repta_kit.report import record, rounding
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
    if not _has(table, "wind_full_load_hours"):
        raise InputError("charts.sites takes the table of compare_sites, with at least one row.")
    return _bars(table.sort_values("lcoa", kind="stable"), "Site", _yields)


def compare(table: pd.DataFrame) -> alt.LayerChart | alt.VConcatChart:
    """The cost of a tonne in each of several plans, with each part's share of it.

    Parameters
    ----------
    table : pandas.DataFrame
        From `compare`, or some of its rows.

    Returns
    -------
    altair.LayerChart or altair.VConcatChart
        A bar a plan, in the table's order, with income below zero. Each currency has a panel and
        an axis of its own, and a plan is set only against the cheapest in its panel.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame[:168])
    >>> rk.charts.compare(rk.compare({"Base": rk.Study(rk.Plant(), week).size()}))
    alt.LayerChart(...)
    """
    if not _has(table, "output_t", "investment", "shortfall_mwh", "goal"):
        raise InputError("charts.compare takes the table of compare, with at least one row.")
    groups = table.groupby(table["currency"].map(currency_code).to_numpy(), sort=False)
    panels = [_bars(rows, "Scenario", _totals) for _, rows in groups]
    if len(panels) == 1:
        return panels[0]
    return alt.vconcat(*panels).resolve_scale(x="independent", color="independent")


def _has(table: object, *columns: str) -> bool:
    needed = {"status", "lcoa", "gap", "currency", "note", f"wind{COST}", *columns}
    return isinstance(table, pd.DataFrame) and not table.empty and needed <= set(table)


def _bars(table: pd.DataFrame, noun: str, about: Callable[[pd.Series], str]) -> alt.LayerChart:
    """A bar for each row, all in one currency, under its name and what ``about`` says of it."""
    unit = f"{table['currency'].iloc[0]}/t"
    parts = {f"{name}{COST}": label for name, label in LABELS.items() if f"{name}{COST}" in table}
    costs = table[list(parts)].rename(columns=parts).reset_index(drop=True)
    lines = [name for name in table if name.endswith(COST) and name not in parts]
    costs[OWN_LINES] = table[lines].sum(axis="columns").where(table["lcoa"].notna()).to_numpy()
    costs = costs.loc[:, costs.abs().max() != 0]
    more = costs - costs.iloc[int(table["lcoa"].fillna(float("inf")).argmin())]
    rows = pd.DataFrame(
        {
            "rank": range(len(table)),
            noun: [record.writable(str(name)) for name in table.index],
            "lcoa": table["lcoa"].to_numpy(),
            "end": costs.clip(lower=0).sum(axis="columns"),
            "total": [_total(row) for _, row in table.iterrows()],
            "why": [
                _why(row, more.iloc[at], about) for at, (_, row) in enumerate(table.iterrows())
            ],
            "Note": table["note"].fillna("").replace("", "None").to_numpy(),
        }
    )
    cells = costs.join(rows[["rank", noun]]).melt(["rank", noun], None, "Part")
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
            tooltip=tips(noun, "Part", "Cost", "Against the cheapest"),
        )
    )
    # An unseen mark past the longest bar leaves room for its label.
    base = alt.Chart(rows.assign(room=1.18 * rows["end"])).encode(y=y, tooltip=tips(noun, "Note"))
    above = base.encode(x=alt.value(0))
    fits = alt.ExprRef("width")
    chart = (
        bars
        + above.mark_text(align="left", dy=-17, fontSize=12, fontWeight=600, limit=fits).encode(
            text=f"{noun}:N"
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


def _yields(row: pd.Series) -> str:
    wind, solar = row["wind_full_load_hours"], row["solar_full_load_hours"]
    return f"Wind {wind:,.0f} and solar {solar:,.0f} full-load hours"


def _totals(row: pd.Series) -> str:
    invested = f"{rounding.large(row['investment'])} {row['currency']}"
    text = f"{rounding.number(row['output_t'])} t a year, {invested} invested"
    if row["goal"] in ("robust", "opportunistic"):
        text += f", in {'poorer' if row['goal'] == 'robust' else 'better'} weather"
    return text + ", with a shortfall" * bool(row["shortfall_mwh"])


def _why(row: pd.Series, more: pd.Series, about: Callable[[pd.Series], str]) -> str:
    if pd.isna(row["lcoa"]):
        return str(row["note"])
    text = about(row)
    if more.sum() > max(row["gap"] * abs(row["lcoa"]), 1e-9):
        part = str(more.idxmax())
        text += f" · {part} costs {rounding.cost(more[part])} more than at the cheapest"
    return text
