"""An operation or a reliable design as a workbook, a report, or a notebook's output."""

from __future__ import annotations

import io
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from openpyxl import Workbook

from repta_kit.plant import Plant, toml_text
from repta_kit.report import colours, record
from repta_kit.report.answer import Answer
from repta_kit.report.findings.real_life import operation_answer, reliable_answer, reliable_table
from repta_kit.report.rounding import number
from repta_kit.report.sheet_writer import BOLD, CENTS, SheetWriter
from repta_kit.report.summary import _templates
from repta_kit.report.workbook import MOST_ROWS, add_hours, add_inputs
from repta_kit.results.design import sizes_of
from repta_kit.results.operation import Operation
from repta_kit.results.reliability import Reliable
from repta_kit.version import __version__
from repta_kit.weather import Weather

_OF_A_RUN = {
    "lcoa": "{currency}/t, which does not pay for any shortfall",
    "output_t": "Tonnes a year, with what the stores gained or lost",
    "shortfall_mwh": "MWh of outside power a year",
    "shortfall_hours": "Hours a year that need outside power",
}
_OF_A_TEST = {
    "expected_lcoa": "{currency}/t, as an estimate of the mean over sampled years",
    "standard_error": "{currency}/t, of that estimate",
    "shortfall_share": "The share of the tested years that had a shortfall",
    "shortfall_share_high": "The one-sided 95% bound on the true share",
    "years_tested": "Sampled years that the search never saw",
    "max_shortfall_share": "The limit that was asked for",
}
_OF_AN_OPERATOR = {
    "foresight_hours": "Hours of weather that the operator sees ahead",
    "reserve": "The share of each store's range that is worth more than ammonia",
}
_OF_A_GRID = {
    "co2_per_t": "Tonnes of CO₂ from imported power, for a tonne of ammonia",
    "worst_month_co2_per_t": "The same in the worst calendar month",
}
_MEANINGS = _OF_A_RUN | _OF_A_GRID | _OF_A_TEST | _OF_AN_OPERATOR


@dataclass(frozen=True)
class _Brief:
    """What each of the three forms says."""

    answer: Answer
    plant: Plant
    weather: Weather
    figures: dict[str, Any]
    """Unrounded, by their names in Python where they have one."""
    tables: dict[str, pd.DataFrame]
    hours: pd.DataFrame
    notes: tuple[str, ...]
    shown: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Tables of text, for a person."""


def workbook_bytes(result: Operation | Reliable) -> bytes:
    """The sheets Summary, Inputs, Sizes, Hours and Notes, and for an operation, Years."""
    brief, book = _brief(result), Workbook(write_only=True)
    book.properties.creator = f"repta_kit {__version__}"
    sheet = SheetWriter(book, "Summary", [("Result", 28), ("Value", 16), ("Detail", 90)], (0, 2))
    sheet.add(["In short", None, f"{brief.answer.sentence} {brief.answer.detail}"], font=BOLD)
    for name, value in brief.figures.items():
        sheet.add([name, value, _MEANINGS[name].format(currency=brief.plant.currency)])
    for name, text in record.sources(brief.weather).items():
        sheet.add([name, None, text])
    add_inputs(book, brief.plant)
    for title, table in brief.tables.items():
        sheet = SheetWriter(book, title, [(name, 20) for name in table.reset_index()], (0,))
        for name, *values in table.itertuples():
            sheet.add([name, *((value, CENTS) for value in values)])
    notes = [*brief.notes, *record.limits(brief.plant)[1:]]
    if len(brief.hours) <= MOST_ROWS:
        add_hours(book, brief.hours)
    else:
        notes.append(f"The {len(brief.hours):,} hours are left out: a sheet holds {MOST_ROWS:,}.")
    sheet = SheetWriter(book, "Notes", [("Note", 120)], (0,))
    for note in notes:
        sheet.add([note])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def report_bytes(result: Operation | Reliable) -> bytes:
    """The answer, a chart, the tables, the notes and the inputs, as a page that opens offline."""
    from repta_kit.report import charts
    from repta_kit.report.charts.vega import script

    if isinstance(result, Operation):
        title, chart = "The tank's level, and the hours that fall short", charts.foresight(result)
    else:
        title = "What a tonne costs with foresight. Ticks mark the cheapest plant"
        chart = charts.costs(result.plan, result.cheapest)
    brief = _brief(result)
    page = _templates().get_template("brief.html")
    return page.render(
        **vars(brief),
        title=title,
        spec=charts.spec(chart),
        vega=script(),
        provenance=record.sources(brief.weather),
        plant_file=toml_text(brief.plant),
        limits=record.limits(brief.plant)[1:],
        colours=colours,
    ).encode()


def notebook_html(result: Operation | Reliable) -> str:
    """The answer, its key figures and the notes, as a fragment of HTML."""
    return _templates().get_template("answer.html").render(**vars(_brief(result)))


def _brief(result: Operation | Reliable) -> _Brief:
    if isinstance(result, Operation):
        sizes = pd.DataFrame({"value": sizes_of(result.plant, result.design)}).rename_axis("size")
        tables = {"Sizes": sizes, "Years": result.years.set_index("year")}
        shown = {title: table.map(lambda v: number(v, 4)) for title, table in tables.items()}
        figures = {name: getattr(result, name) for name in _OF_A_RUN | _OF_AN_OPERATOR}
        if result.plant.grid.on:
            worst = float(result.co2_by_month.max())
            figures |= {"co2_per_t": result.co2_per_t, "worst_month_co2_per_t": worst}
        given = result.plant, result.weather, figures, tables, result.dispatch
        return _Brief(operation_answer(result), *given, result.notes, shown)
    plan, plans = result.plan, {"cheapest": result.cheapest, "reliable": result.plan}
    sizes = pd.DataFrame({name: sizes_of(plan.plant, each.design) for name, each in plans.items()})
    figures = {name: getattr(result, name) for name in _OF_A_TEST}
    if result.foresight_hours is not None:
        figures |= {"foresight_hours": result.foresight_hours, "reserve": plan.reserve}
    notes = *result.notes, "Any hours shown are on the weather as given, with perfect foresight."
    given = plan.plant, plan.weather, figures, {"Sizes": sizes.rename_axis("size")}, plan.dispatch
    return _Brief(reliable_answer(result), *given, notes, {"Sizes": reliable_table(result)})
