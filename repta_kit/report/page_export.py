"""A page's own answer, tables and charts, at the head of its plan's report or workbook."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from markupsafe import Markup
from openpyxl import Workbook

from repta_kit.plant import Plant, toml_text
from repta_kit.report import colours, hours_csv, html, record, workbook
from repta_kit.report.answer import Answer
from repta_kit.report.charts.vega import script
from repta_kit.report.sheet_writer import BOLD, SheetWriter
from repta_kit.report.summary import _templates
from repta_kit.results.plan import Plan
from repta_kit.weather import Weather

_PLAN = (
    "What follows is the plan behind this answer, on the weather that it was sized for and with "
    "perfect foresight. Its own cost and shortfall may therefore differ from those above."
)


@dataclass(frozen=True)
class PageSection:
    """A card. Each piece is an `Answer`, a sentence, a list of them, a table or a chart's spec."""

    title: str
    caption: str
    pieces: list[Answer | str | list[str] | pd.DataFrame | dict[str, Any]]


@dataclass(frozen=True)
class PageAnswer:
    """All that a page shows. The first section is its question and its headline."""

    sections: list[PageSection]
    settings: dict[str, str]
    plant: Plant
    weather: Weather
    plan: Plan | None
    terms: dict[str, float]
    """Of the workbook's cash flow."""

    @property
    def headline(self) -> str:
        said = (getattr(piece, "sentence", piece) for piece in self.sections[0].pieces)
        return " ".join(each for each in said if isinstance(each, str))


def report_bytes(page: PageAnswer) -> bytes:
    """One page of HTML that opens with no network."""
    specs = {
        f"page-{at}-{place}": piece
        for at, section in enumerate(page.sections)
        for place, piece in enumerate(section.pieces)
        if isinstance(piece, dict)
    }
    templates, follows = _templates(), _PLAN if page.plan else ""
    opening = templates.get_template("page_answer.html").render(page=page, follows=follows)
    if page.plan is not None:
        return html.report_bytes(page.plan, opening, specs)
    whole = templates.get_template("page.html").render(
        page=page,
        opening=Markup(opening),
        specs=specs,
        vega=script(),
        provenance=record.sources(page.weather),
        plant_file=toml_text(page.plant),
        colours=colours,
    )
    return whole.encode()


def workbook_bytes(page: PageAnswer) -> bytes:
    """The sheets Answer and Chart data, and then the plan's, or with no plan, Inputs."""
    if page.plan is not None:
        return workbook.workbook_bytes(page.plan, lambda book: _add(book, page), **page.terms)
    book, content = Workbook(write_only=True), io.BytesIO()
    _add(book, page)
    workbook.add_inputs(book, page.plant)
    book.save(content)
    return content.getvalue()


def csv_bytes(page: PageAnswer) -> bytes:
    """The plan's hours, with the headline first among its notes."""
    assert page.plan is not None
    return hours_csv.csv_bytes(replace(page.plan, notes=(page.headline, *page.plan.notes)))


def _add(book: Workbook, page: PageAnswer) -> None:
    first, *_ = page.sections
    sheet = SheetWriter(book, "Answer", [(first.title, 70), *[("", 20)] * 12], (0,))
    drawn: list[tuple[str, pd.DataFrame]] = []
    for section in [*page.sections, PageSection("The page's settings", "", [])]:
        if section is not first:
            sheet.add([None])
            sheet.add([section.title], font=BOLD)
        for piece in filter(
            lambda piece: not isinstance(piece, str) or piece, [section.caption, *section.pieces]
        ):
            if isinstance(piece, dict):
                drawn += [
                    (section.title, pd.DataFrame(rows))
                    for rows in piece.get("datasets", {}).values()
                ]
                sheet.add(["The chart's figures are in the sheet Chart data."])
            for row in _rows(piece):
                sheet.add(row)
    for row in [*page.settings.items(), *[(None,), (_PLAN,)] * (page.plan is not None)]:
        sheet.add(row)
    if drawn:
        sheet = SheetWriter(book, "Chart data", [("Chart", 30), *[("", 18)] * 20], (0,))
        for title, table in drawn:
            sheet.add([title, *map(str, table)], font=BOLD)
            for values in table.itertuples(index=False):
                cells = (v if isinstance(v, int | float) else str(v) for v in values)
                sheet.sheet.append([None, *(None if pd.isna(v) else sheet.cell(v) for v in cells)])


def _rows(piece: Any) -> list[Any]:
    if isinstance(piece, Answer):
        figures = [(each.label, each.value, each.unit, each.detail) for each in piece.figures]
        return [
            [piece.sentence],
            *figures,
            *([each] for each in (*piece.points, piece.detail) if each),
        ]
    if isinstance(piece, pd.DataFrame):
        return [[piece.index.name or "", *piece.columns], *map(list, piece.itertuples())]
    return (
        []
        if isinstance(piece, dict)
        else [[each] for each in ([piece] if isinstance(piece, str) else piece)]
    )
