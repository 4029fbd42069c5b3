"""How a chart tells a study's estimates from its proven points."""

from __future__ import annotations

from collections.abc import Iterable

import altair as alt
import pandas as pd

from repta_kit.plant import Plant
from repta_kit.report.charts.style import described
from repta_kit.report.findings.study_rows import bracketed, estimated
from repta_kit.report.rounding import cost

AMBER = "#a86400"


def standing(table: pd.DataFrame, plant: Plant) -> pd.DataFrame:
    """Tooltip text for each row, and what there is to draw of it.

    ``lcoa`` is NaN unless it is proven or an ``estimate``. ``low`` and ``high`` are an estimate's
    bracket, unless it is ``unbounded``.
    """
    estimate, bounded = estimated(table), bracketed(table)
    ends = table.reindex(columns=["lcoa_low", "lcoa_high"]).astype(float)
    ends = ends.where(bounded, axis=0)
    data = described(table, plant).assign(
        lcoa=table["lcoa"].where(estimate | (table["status"] == "optimal")),
        low=ends["lcoa_low"],
        high=ends["lcoa_high"],
        estimate=estimate,
        unbounded=estimate & ~bounded,
    )
    data["Standing"] = [
        "An estimate, with no bound"
        if row.unbounded
        else f"An estimate: {cost(row.low)} to {cost(row.high)} {plant.currency}/t"
        if row.estimate
        else "Proven"
        if pd.notna(row.lcoa)
        else "No plan"
        for row in data.itertuples()
    ]
    return data


def marked(labels: Iterable[str], data: pd.DataFrame) -> list[str]:
    """The labels, with ≈ before an estimate's and * after one that has no bound."""
    return [
        label and "≈ " * (estimate and label[0] != "≈") + label + "*" * unbounded
        for label, estimate, unbounded in zip(
            labels, data["estimate"], data["unbounded"], strict=True
        )
    ]


def pale(opacity: float = 0.35) -> alt.ExprRef:
    """A mark's opacity: full once it is proven."""
    return alt.ExprRef(f"datum.estimate ? {opacity} : 1")


def brackets(base: alt.Chart, along: str) -> alt.Chart:
    """A whisker from ``low`` to ``high`` along the ``"x"`` or the ``"y"`` axis."""
    whiskers = base.transform_filter("isValid(datum.low)").mark_rule(color=AMBER, strokeWidth=2)
    return whiskers.encode(**{along: "low:Q", f"{along}2": "high:Q"})
