"""A plan as a one-file report, which opens with no network."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from markupsafe import Markup

from repta_kit.files import StrPath, write_whole
from repta_kit.parts.parameters import STANDINGS
from repta_kit.plant import finance, parameter_table, toml_text, value_of
from repta_kit.report import charts, colours, flows, record
from repta_kit.report.charts.vega import script
from repta_kit.report.parameter_words import parameter_value, section_title
from repta_kit.report.summary import render
from repta_kit.results.plan import Plan


def report_bytes(plan: Plan, opening: str = "", more: dict[str, Any] | None = None) -> bytes:
    """The answer, the charts, every input and the notes, as a page of HTML.

    ``opening`` is HTML to put before it, and ``more`` has its charts by their elements' ids.
    """
    week = charts.leanest_days(plan.weather)
    drawn = {
        "costs": charts.costs(plan),
        "energy": charts.energy(plan),
        "year": charts.year(plan),
        "stores": charts.stores(plan),
        "trade": charts.trade(plan),
        "co2": charts.co2(plan),
        "hours": charts.hours(plan, week),
        "week-stores": charts.stores(plan, week),
    }
    if not flows.levels(plan):
        del drawn["stores"], drawn["week-stores"]
    page = render(
        "report.html",
        plan,
        specs={name: charts.spec(chart) for name, chart in drawn.items() if chart is not None}
        | (more or {}),
        opening=Markup(opening),
        vega=script(),
        rows=[
            (colours.COLOURS[flows.cost_label(name)], paid)
            for name, paid in finance.investments(plan.plant, plan.design).items()
        ],
        inputs=_inputs(plan),
        plant_file=toml_text(plan.plant),
        standings=STANDINGS,
        limits=record.limits(plan.plant),
        colours=colours,
    )
    return page.encode()


def save_report(plan: Plan, path: StrPath) -> Path:
    """Write `report_bytes` to a file."""
    return write_whole(path, report_bytes(plan))


def _inputs(plan: Plan) -> dict[str, list[tuple[str, str, str, str]]]:
    """For each part, its parameters: key, meaning, value with unit, and standing."""
    parts: dict[str, list[Any]] = {}
    for key, _, _, meaning, standing in parameter_table(plan.plant).itertuples():
        shown = parameter_value(plan.plant, key, value_of(plan.plant, key))
        parts.setdefault(section_title(key), []).append(
            (key, meaning.split(";")[0], shown, standing)
        )
    return parts
