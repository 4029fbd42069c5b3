"""What all the charts share: colours, the theme, and how a tooltip is made."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import altair as alt
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.report import rounding
from repta_kit.report.colours import COLOURS, INK, MUTED, RULE

WIDTH = 640
FONT = 'Inter, system-ui, -apple-system, "Segoe UI", Roboto, "Noto Sans", sans-serif'

THEME: dict[str, Any] = {
    "font": FONT,
    "background": "transparent",
    "padding": {"left": 2, "right": 6, "top": 4, "bottom": 2},
    "view": {"stroke": None},
    "axis": {
        "domainColor": "#c5ced6",
        "tickColor": "#c5ced6",
        "gridColor": RULE,
        "labelColor": MUTED,
        "labelFontSize": 11,
        "labelPadding": 4,
        "titleColor": MUTED,
        "titleFontSize": 11,
        "titleFontWeight": 500,
        "titlePadding": 8,
    },
    "axisYQuantitative": {"domain": False, "ticks": False, "tickCount": 5},
    "axisXQuantitative": {"tickCount": 5, "labelSeparation": 6},
    "axisYDiscrete": {"domain": False, "ticks": False, "labelColor": INK, "labelFontSize": 12},
    "axisTemporal": {"grid": False, "labelSeparation": 8},
    "legend": {
        "orient": "top",
        "title": None,
        "labelColor": INK,
        "labelFontSize": 11,
        "titleColor": MUTED,
        "titleFontWeight": 500,
        "symbolOpacity": 1,
        "offset": 8,
        "columnPadding": 12,
    },
    "text": {"color": INK, "fontSize": 11},
}


def spec(chart: alt.TopLevelMixin) -> dict[str, Any]:
    """A chart as Vega-Lite in the house theme, as wide as whatever holds it.

    The chart functions leave the theme out, since Altair cannot join charts that have one.

    Parameters
    ----------
    chart : altair.TopLevelMixin

    Returns
    -------
    dict
        A Vega-Lite specification, with its data.

    Examples
    --------
    >>> import repta_kit as rk
    >>> week = rk.Weather(rk.site("amarillo").frame.iloc[:168])
    >>> rk.charts.spec(rk.charts.weather_map(week, "wind"))["width"]
    'container'
    """
    drawn = chart.to_dict(validate=False)
    drawn["config"] = drawn.get("config", {}) | THEME
    if "mark" in drawn or "layer" in drawn:
        drawn |= {"width": "container", "autosize": {"type": "fit-x", "contains": "padding"}}
    return drawn


def part_colour(field: str, names: Iterable[str], *, legend: bool = True) -> alt.Color:
    """The colour of each named part, the same on every chart."""
    domain = list(names)
    scale = alt.Scale(domain=domain, range=[COLOURS[name] for name in domain])
    key = alt.Legend(title=None, columns=columns(len(domain))) if legend else None
    return alt.Color(f"{field}:N", scale=scale, legend=key)


def columns(entries: int) -> Any:
    """Legend columns: one row on a wide chart, and three abreast on a phone."""
    return alt.ExprRef(f"width < 480 ? 3 : {entries}")


def ranked(field: str) -> alt.Y:
    """An axis of names, in the order of the data's ``rank``, which holds as data is updated."""
    return alt.Y(f"{field}:N", sort=alt.EncodingSortField("rank", "min"), title=None)


def tips(*fields: str) -> list[alt.Tooltip]:
    """Tooltips from columns of ready-made text.

    Vega-Lite turns a tooltip's title into code, so a user's own words, such as a currency, go
    in the values and never in the titles.
    """
    return [alt.Tooltip(field=field, type="nominal") for field in fields]


def titled(title: str, **settings: Any) -> alt.Axis:
    """An axis whose title may hold a user's own words."""
    return alt.Axis(title=title, **settings)


def described(table: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Tooltip text for each row of a study's table."""
    text = {
        "Cost": [f"{rounding.cost(lcoa)} {plant.currency}/t" for lcoa in table["lcoa"]],
        "Utilisation": [rounding.percent(share, 3) for share in table["utilisation"]],
        "Investment": [
            f"{rounding.large(total)} {plant.currency}" for total in table["investment"]
        ],
    }
    return pd.DataFrame(text, index=table.index)
