"""From the paper's cost to a real one, and how a plant runs without foresight."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.report import rounding
from repta_kit.report.charts.estimates import pale
from repta_kit.report.charts.operation import day_axis, thinned
from repta_kit.report.charts.style import WIDTH, ranked, tips, titled
from repta_kit.report.colours import COLOURS, HIGH, INK, LOW
from repta_kit.results.operation import Operation
from repta_kit.results.plan import Plan

_STANDINGS = {
    "optimal": "Proven",
    "estimate": "An estimate",
    "simulated": "Run day by day",
    "tested": "Expected over sampled years",
}
_KINDS = {"total": INK, "rise": HIGH, "fall": LOW}
_SHORT = "Hours short of power"


def waterfall(steps: pd.DataFrame, plant: Plant) -> alt.LayerChart:
    """What each step adds to the cost of a tonne, from the paper's plant to a real one.

    Parameters
    ----------
    steps : pandas.DataFrame
        From `Study.waterfall`. Estimates are pale, and marked ≈.
    plant : Plant
        The study's plant.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> rk.charts.waterfall(study.waterfall(estimate=True), study.plant)
    alt.LayerChart(...)
    """
    unit, known = f"{plant.currency}/t", steps.dropna(subset="lcoa")
    # Each total is rounded first, so that the labels add up too.
    shown = known["lcoa"].map(lambda v: float(rounding.cost(v).replace(",", "").replace("−", "-")))
    rows, before, guessed = [], None, False
    for name, row in known.iterrows():
        total, estimate = shown[name], row["status"] == "estimate"
        change = total - (before or 0)
        rows.append(
            {
                "Step": name,
                "start": before or 0,
                "stop": total,
                "kind": "total" if before is None else "fall" if change < 0 else "rise",
                "label": rounding.cost(total)
                if before is None
                else rounding.cost_change(change, total),
                "estimate": estimate or (guessed and change != 0),
                "Standing": _STANDINGS.get(row["status"], "Not proven"),
            }
        )
        before, guessed = total, estimate
    if rows:
        last = {"Step": "A real plant", "start": 0, "kind": "total", "estimate": guessed}
        rows.append(rows[-1] | last | {"label": rounding.cost(rows[-1]["stop"])})
    names = ["Step", "start", "stop", "kind", "label", "estimate", "Standing"]
    data = pd.DataFrame(rows, columns=names).assign(rank=range(len(rows)))
    data["label"] = np.where(data["estimate"], "≈ ", "") + data["label"].astype(str)
    data["end"] = data[["start", "stop"]].max(axis=1)
    data["room"] = data["end"] + 0.2 * data["stop"].abs().max()
    data["Cost"] = [f"{rounding.cost(total)} {unit} after this step" for total in data["stop"]]
    base = alt.Chart(data).encode(y=ranked("Step"), tooltip=tips("Step", "Cost", "Standing"))
    shades = alt.Scale(domain=list(_KINDS), range=list(_KINDS.values()))
    bars = base.mark_bar(height={"band": 0.72}, opacity=pale()).encode(
        x=alt.X("start:Q", axis=titled(f"Cost of ammonia ({unit})"), scale=alt.Scale(nice=False)),
        x2="stop:Q",
        color=alt.Color("kind:N", scale=shades, legend=None),
    )
    labels = base.mark_text(align="left", dx=5).encode(x="end:Q", text="label:N")
    chart = bars + labels + base.mark_point(opacity=0, aria=False).encode(x="room:Q")
    return chart.properties(width=WIDTH, height=30 * (len(steps) + 1))


def foresight(run: Operation, plan: Plan | None = None) -> alt.LayerChart:
    """The hydrogen tank's lowest level each day without foresight, and the hours that fall short.

    Parameters
    ----------
    run : Operation
        From `Study.operate`.
    plan : Plan, optional
        The same design on the same weather with perfect foresight, which is drawn behind it.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> study = rk.Study(rk.Plant(), rk.Weather(rk.site("amarillo").frame.iloc[:168]))
    >>> plan = study.size()
    >>> rk.charts.foresight(study.operate(plan), plan)
    alt.LayerChart(...)
    """
    seeing, hours = f"Seeing {run.foresight_hours:,} hours", run._hours
    results: dict[str, Plan | Operation] = {} if plan is None else {"With foresight": plan}
    results[seeing] = run
    levels = {
        name: 100
        * each._hours["hydrogen_tank_nm3"].to_numpy()
        / (each.design.hydrogen_tank_nm3 or 1)
        for name, each in results.items()
        if len(each._hours) == len(hours)
    }
    step = 24 if len(hours) > 1500 else 1
    data = thinned(pd.DataFrame(levels, hours.index), step, "min")
    short = pd.DataFrame({_SHORT: hours["shortfall_mw"] > 0, "MWh short": hours["shortfall_mw"]})
    data[list(short)] = thinned(short.astype(float), step, "sum")[list(short)]
    colours = {"With foresight": "#b9c2ca", seeing: COLOURS["Wind"], _SHORT: "#b3261e"}
    names = [*levels, _SHORT]
    scale = alt.Scale(domain=names, range=[colours[name] for name in names])
    legend = alt.Legend(title=None, columns=alt.ExprRef("width < 480 ? 2 : 3"))
    colour = alt.Color("series:N", scale=scale, legend=legend)
    tooltip = [
        alt.Tooltip("When:N"),
        *(alt.Tooltip(field=n, type="quantitative") for n in (*levels, *short)),
    ]
    base = alt.Chart(data).encode(x=day_axis(data), tooltip=tooltip)
    lines = (
        base.transform_fold(list(levels), as_=["series", "full"])
        .mark_line(strokeWidth=1.5)
        .encode(
            y=alt.Y("full:Q", title="Hydrogen tank (% full)", scale=alt.Scale(domain=[0, 100])),
            color=colour,
        )
    )
    marks = (
        base.transform_filter(f"datum['{_SHORT}'] > 0")
        .transform_calculate(series=f"'{_SHORT}'")
        .mark_rule(strokeWidth=2, opacity=0.7)
        .encode(color=colour)
    )
    return (marks + lines).properties(width=WIDTH, height=200)
