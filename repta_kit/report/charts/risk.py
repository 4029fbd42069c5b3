"""Plans for poorer and better weather, and how they fare in sampled years."""

from __future__ import annotations

import json
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.report import rounding
from repta_kit.report.charts.style import WIDTH, ranked, tips, titled
from repta_kit.report.colours import HIGH, INK, LOW, MUTED
from repta_kit.report.findings.risk import likely_share, plan_title, plans_frame, years_short
from repta_kit.report.findings.study_rows import solved

_BINS = 48
_ROW = 27
_PALE = "#b4c0ca"


def alpha(plans: Any, plant: Plant) -> alt.LayerChart:
    """The change in weather, α, at which each plan meets its target cost.

    Parameters
    ----------
    plans : PlanSet or pandas.DataFrame
        From `Study.igdt_plans`, or its table.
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
    >>> rk.charts.alpha(study.igdt_plans([0.02]), study.plant)
    alt.LayerChart(...)
    """
    rows = solved(plans_frame(plans))
    change = rows["alpha"].where(rows["strategy"] != "robust", -rows["alpha"])
    data = pd.DataFrame(
        {
            "Plan": [plan_title(name) for name in rows.index],
            "strategy": rows["strategy"].str.capitalize(),
            "target": rows["target_lcoa"],
            "change": change,
            "Target": [f"{rounding.cost(v)} {plant.currency}/t" for v in rows["target_lcoa"]],
            "Weather": [rounding.signed(value, rounding.percent) for value in change],
        }
    ).reset_index(drop=True)
    base = alt.Chart(data).encode(
        x=alt.X(
            "target:Q",
            axis=titled(f"Target cost ({plant.currency}/t)"),
            scale=alt.Scale(zero=False, nice=False, padding=28),
        ),
        y=alt.Y(
            "change:Q",
            axis=titled(
                "Wind and solar output, α (%)",
                labelExpr="format(datum.value, datum.value ? '+~%' : '~%')",
            ),
            scale=alt.Scale(padding=16, nice=False),
        ),
        tooltip=tips("Plan", "Target", "Weather"),
    )
    kinds = ["Opportunistic", "Neutral", "Robust"]
    points = base.mark_point(filled=True, size=110, opacity=1).encode(
        color=alt.Color(
            "strategy:N", title=None, scale=alt.Scale(domain=kinds, range=[HIGH, INK, LOW])
        ),
        shape=alt.Shape(
            "strategy:N",
            title=None,
            scale=alt.Scale(domain=kinds, range=["triangle-up", "circle", "square"]),
        ),
    )
    labels = base.mark_text(align="left", dx=5, dy=-11).encode(text="Weather:N")
    return (base.mark_line(color=_PALE) + points + labels).properties(width=WIDTH, height=270)


def distributions(runs: Any, plant: Plant, limit: float = 1.0) -> alt.LayerChart:
    """Each plan's cost over the sampled years, with a dot at its mean.

    Parameters
    ----------
    runs : Simulation
        From `Study.simulate`.
    plant : Plant
        The study's plant.
    limit : float, default 1
        The largest share of years with a shortfall that the pick, which is in colour, may have.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> runs = study.simulate({"neutral": study.size()}, years=20, exact=5)
    >>> rk.charts.distributions(runs, study.plant, 0.25)
    alt.LayerChart(...)
    """
    data = _records(runs, plant, limit)
    years = runs.years.dropna(subset="lcoa")
    low, high = years["lcoa"].quantile([0.001, 0.999])
    edges = np.linspace(low - 1e-4 * abs(low), high + 1e-4 * abs(high), _BINS + 1)
    shapes = []
    for name, plan in data.iterrows():
        counts = np.histogram(years.loc[years["plan"] == name, "lcoa"], edges)[0]
        smooth = np.convolve(counts, [1, 2, 1], "same")
        top = plan["rank"] + 0.4 - 0.92 * smooth / max(smooth.max(), 1)
        outline = {"lcoa": (edges[1:] + edges[:-1]) / 2, "top": top, "foot": plan["rank"] + 0.4}
        shapes.append(pd.DataFrame(outline).round(3).assign(row=plan["rank"], pick=plan["pick"]))
    names = data["Plan"].tolist()
    y_axis = alt.Axis(
        values=list(range(len(names))),
        tickCount=len(names),
        labelExpr=f"{json.dumps(names)}[datum.value]",
        labelColor=INK,
        labelFontSize=12,
        labelOverlap=False,
        grid=False,
    )
    y_scale = alt.Scale(domain=[len(names) - 0.5, -0.6], nice=False)
    x_axis = titled(f"Cost of ammonia in a year ({plant.currency}/t)")
    ridges = (
        alt.Chart(pd.concat(shapes, ignore_index=True))
        .mark_area(interpolate="monotone", aria=False)
        .encode(
            x=alt.X("lcoa:Q", axis=x_axis, scale=alt.Scale(zero=False, nice=False)),
            y=alt.Y("top:Q", title=None, axis=y_axis, scale=y_scale, stack=None),
            y2="foot:Q",
            detail="row:N",
            color=alt.condition("datum.pick", alt.value("#3fa396"), alt.value("#cfd7de")),
        )
    )
    base = alt.Chart(data.reset_index(drop=True)).encode(
        y="rank:Q", tooltip=tips("Plan", "Expected cost", "9 years in 10", "Years short")
    )
    means = base.mark_circle(color=INK, size=45, opacity=1).encode(x="expected:Q")
    hover = base.mark_rule(opacity=0, strokeWidth=_ROW, aria=False)
    return (ridges + means + hover).properties(width=WIDTH, height=_ROW * len(names))


def shortfall(runs: Any, plant: Plant, limit: float = 1.0) -> alt.LayerChart:
    """The share of sampled years in which each plan needs outside power, against a limit.

    A thick whisker is one standard error each way, and a thin one the 95% interval.

    Parameters
    ----------
    runs : Simulation
        From `Study.simulate`.
    plant : Plant
        The study's plant.
    limit : float, default 1
        The largest share of years with a shortfall that the pick, which is in colour, may have.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> study = rk.Study(rk.Plant(), week)
    >>> runs = study.simulate({"neutral": study.size()}, years=20, exact=5)
    >>> rk.charts.shortfall(runs, study.plant, 0.25)
    alt.LayerChart(...)
    """
    data = _records(runs, plant, limit).reset_index(drop=True)
    base = alt.Chart(data).encode(
        y=ranked("Plan"),
        tooltip=tips("Plan", "Years short", "Mean shortfall", "Expected cost"),
    )
    axis = titled("Years with a shortfall (%)", format=".0%", values=[0, 0.25, 0.5, 0.75, 1])
    bars = base.mark_bar(cornerRadiusEnd=3, height={"band": 0.62}).encode(
        x=alt.X("share:Q", axis=axis, scale=alt.Scale(domain=[0, 1.15], nice=False)),
        color=alt.condition("datum.pick", alt.value("#3fa396"), alt.value(_PALE)),
    )
    whiskers = base.mark_rule(color=MUTED, strokeWidth=3).encode(x="least:Q", x2="most:Q")
    whiskers += base.mark_rule(color=MUTED).encode(x="low:Q", x2="high:Q")
    # The labels stand beyond 100%, where no limit's line can run through them.
    labels = base.mark_text(align="left", dx=6).encode(x=alt.datum(1), text="label:N")
    side: Any = "left" if limit < 0.1 else "center"
    line = alt.Chart(pd.DataFrame({"share": [limit]})).encode(x="share:Q")
    chart = (
        bars
        + whiskers
        + line.mark_rule(color=HIGH, strokeWidth=2, strokeDash=[4, 3])
        + line.mark_text(text="your limit", align=side, y=-4, baseline="bottom", color="#7a5200")
        + labels
    )
    return chart.properties(width=WIDTH, height=_ROW * len(data) - 12)


def _records(runs: Any, plant: Plant, limit: float) -> pd.DataFrame:
    summary, pick = runs.summary, runs.pick(limit)
    unit, rows = f"{plant.currency}/t", {}
    for row, (name, plan) in enumerate(summary.iterrows()):
        share, error = plan["shortfall_share"], plan["shortfall_share_error"]
        expected = f"{rounding.cost(plan['expected_lcoa'])} ± "
        middle = " to ".join(rounding.cost(plan[column]) for column in ("lcoa_p05", "lcoa_p95"))
        rows[name] = {
            "rank": row,
            "pick": pick is not None and name in (pick.plan, *pick.tied),
            "expected": plan["expected_lcoa"],
            "share": share,
            "least": max(share - error, 0),
            "most": min(share + error, 1),
            "low": plan["shortfall_share_low"],
            "high": plan["shortfall_share_high"],
            "label": rounding.percent(share),
            "Plan": plan_title(name),
            "Expected cost": f"{expected}{rounding.number(plan['standard_error'], 2)} {unit}",
            "9 years in 10": f"{middle} {unit}",
            "Years short": f"{years_short(plan)}; likely {likely_share(plan)}",
            "Mean shortfall": f"{rounding.number(plan['shortfall_mwh'], 2)} MWh a year",
        }
    return pd.DataFrame.from_dict(rows, orient="index")
