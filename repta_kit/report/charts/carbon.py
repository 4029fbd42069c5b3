"""The CO₂ in a tonne of ammonia, month by month."""

from __future__ import annotations

import altair as alt
import numpy as np
import pandas as pd

from repta_kit.report import rounding
from repta_kit.report.charts.style import WIDTH, tips, titled
from repta_kit.report.colours import COLOURS, HIGH, INK
from repta_kit.results.plan import Plan


def co2(plan: Plan) -> alt.LayerChart | None:
    """The CO₂ that imports bring to a tonne in each month, against any limit.

    Parameters
    ----------
    plan : Plan

    Returns
    -------
    altair.LayerChart or None
        None if the plant has no grid.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> rk.charts.co2(rk.Study(rk.Plant(grid={"max_mw": 20}), week).size())
    alt.LayerChart(...)
    """
    grid, by_month = plan.plant.grid, plan.co2_by_month
    if not grid.on:
        return None
    limit, finite = grid.max_co2_per_t, by_month[np.isfinite(by_month)]
    top = 1.2 * max(finite.max(), limit or 0, plan.co2_per_t) or 1
    over = by_month > (np.inf if limit is None else limit * (1 + 1e-4) + 1e-6)
    months = pd.DataFrame(
        {
            "Month": by_month.index.strftime("%b %Y" if len(by_month) > 12 else "%b"),
            "rank": range(len(by_month)),
            "co2": by_month.clip(upper=top).to_numpy(),
            "colour": np.where(over, HIGH, COLOURS["Grid"]),
            "CO₂": [
                f"{rounding.number(t, 3)} t/t" if t < np.inf else "no ammonia" for t in by_month
            ],
        }
    )
    along = alt.Axis(title=None, labelAngle=0, labelOverlap=True)
    bars = (
        alt.Chart(months)
        .mark_bar()
        .encode(
            x=alt.X("Month:N", sort=alt.EncodingSortField("rank", "min"), axis=along),
            y=alt.Y("co2:Q", scale=alt.Scale(domain=[0, top]), axis=titled("CO₂ (t for a tonne)")),
            color=alt.Color("colour:N", scale=None),
            tooltip=tips("Month", "CO₂"),
        )
    )
    words = f"Limit, in each {grid.co2_period}" if limit is not None else "The year's figure"
    level = plan.co2_per_t if limit is None else limit
    line = alt.Chart(
        pd.DataFrame({"co2": [level], "words": f"{words}: {rounding.number(level, 3)}"})
    )
    rule = line.mark_rule(color=INK, strokeDash=[4, 3]).encode(y="co2:Q")
    # The label stands clear above every bar.
    label = line.mark_text(align="right", x="width", y=0, baseline="top").encode(text="words:N")
    return (bars + rule + label.transform_calculate(words="'- - ' + datum.words")).properties(
        width=WIDTH, height=180
    )
