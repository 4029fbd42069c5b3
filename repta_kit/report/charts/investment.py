"""What a plan returns on the money put into it."""

from __future__ import annotations

import altair as alt
import pandas as pd

from repta_kit.report import wording
from repta_kit.report.charts.style import WIDTH, tips, titled
from repta_kit.report.colours import HIGH, INK, LOW, MUTED
from repta_kit.results.cash_flow import Finance

_SERIES = {"Net gain": LOW, "Net outlay": HIGH, "Cumulative": INK}
_TIPS = {
    "Net": "net",
    "Cumulative": "cumulative",
    "Investment": "investment",
    "Residual value": "residual_value",
    "Tax": "tax",
}


def cash_flow(money: Finance) -> alt.LayerChart:
    """Cumulative cash flow, over a bar for each year's, with the payback marked.

    Parameters
    ----------
    money : Finance
        From `Plan.finance`. The flows are the project's, before debt and not discounted.

    Returns
    -------
    altair.LayerChart

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> plan = rk.Study(rk.Plant(), week).size()
    >>> rk.charts.cash_flow(plan.finance(4200))
    alt.LayerChart(...)
    """
    table, currency = money.cash_flow, money.plan.plant.currency
    data = pd.DataFrame(
        {
            "Year": table.index,
            "yearly": table["net"] / 1e6,
            "total": table["cumulative"] / 1e6,
            "series": ["Net gain" if net >= 0 else "Net outlay" for net in table["net"]],
            "line": "Cumulative",
            **{
                name: [f"{wording.large(round(value, 2))} {currency}" for value in table[column]]
                for name, column in _TIPS.items()
            },
        }
    )
    years = alt.Scale(domain=[-0.6, money.years + 0.6], nice=False)
    axis = alt.Axis(title="Year", tickMinStep=1, format="d", grid=False)
    shades = alt.Scale(domain=list(_SERIES), range=list(_SERIES.values()))
    base = alt.Chart(data).encode(tooltip=tips("Year", *_TIPS))
    bars = (
        base.transform_calculate(left="datum.Year - 0.38", right="datum.Year + 0.38")
        .mark_rect(opacity=0.8)
        .encode(
            x=alt.X("left:Q", scale=years, axis=axis),
            x2="right:Q",
            y=alt.Y("yearly:Q", axis=titled(f"Cash flow (million {currency})")),
            y2=alt.datum(0),
            color=alt.Color("series:N", scale=shades, legend=alt.Legend(title=None)),
        )
    )
    line = base.mark_line(point=money.years <= 40).encode(x="Year:Q", y="total:Q", color="line:N")
    # With no payback the layer stays, empty, so that a slider changes only the chart's data.
    paid = [] if money.payback_years is None else [money.payback_years]
    words = [f"Paid back in {wording.number(time)} years" for time in paid]
    payback = alt.Chart(pd.DataFrame({"at": paid, "words": words})).encode(x="at:Q")
    late = f"datum.at > {money.years / 2}"
    label = payback.mark_text(
        align=alt.ExprRef(f"{late} ? 'right' : 'left'"),
        dx=alt.ExprRef(f"{late} ? -5 : 5"),
        baseline="top",
        y=2,
    ).encode(text="words:N")
    chart = bars + line + payback.mark_rule(color=MUTED, strokeDash=[4, 3]) + label
    return chart.properties(width=WIDTH, height=260)
