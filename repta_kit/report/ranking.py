"""The table of `compare_sites` in words, and as a file."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from repta_kit.plant import Plant, sized_parts, toml_text
from repta_kit.report import colours, record, rounding
from repta_kit.report.hours_csv import _cell
from repta_kit.report.summary import _templates
from repta_kit.version import __version__


def rows(table: pd.DataFrame, plant: Plant) -> list[tuple[str, ...]]:
    """A row of headings, one of units, and then each site's cells."""
    columns: dict[str, tuple[str, str, Callable[[float], str]]] = {
        "lcoa": ("Cost", f"{plant.currency}/t", rounding.cost),
        **{part.size_key: (part.label, part.unit, rounding.number) for part in sized_parts(plant)},
        "wind_full_load_hours": ("Wind", "hours", "{:,.0f}".format),
        "solar_full_load_hours": ("Solar", "hours", "{:,.0f}".format),
    }
    body = [
        (
            str(rank) if pd.notna(row["lcoa"]) else "",
            str(name),
            *(
                write(row[key]) if pd.notna(row[key]) else ""
                for key, (*_, write) in columns.items()
            ),
            row["status"],
        )
        for rank, (name, row) in enumerate(table.iterrows(), 1)
    ]
    labels, units, _ = zip(*columns.values(), strict=True)
    return [("", "Site", *labels, "Status"), ("", "", *units, ""), *body]


def notes(table: pd.DataFrame) -> list[str]:
    """Each note once, after the sites that it is about."""
    groups = table[table["note"] != ""].groupby("note", sort=False).groups
    return [
        f"{'All sites' if len(names) == len(table) else '; '.join(map(str, names))}: {note}"
        for note, names in groups.items()
    ]


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with None for a figure that is missing or has no bound."""
    known = table.notna() & ~table.isin([float("inf"), -float("inf")])
    return list(table.astype(object).where(known, None).reset_index().to_dict("records"))


def csv_bytes(table: pd.DataFrame, plant: Plant) -> bytes:
    """A row a site, in UTF-8 with the mark that Excel needs."""
    cells = table.reset_index().map(_cell, na_action="ignore")
    return str(cells.to_csv(index=False, lineterminator="\r\n")).encode("utf-8-sig")


def workbook_bytes(table: pd.DataFrame, plant: Plant) -> bytes:
    """The sheets Sites and Plant, which holds the plant file."""
    inputs = {f"Plant file, by repta_kit {__version__}": toml_text(plant).splitlines()}
    return sheets_bytes({"Sites": table.reset_index(), "Plant": pd.DataFrame(inputs)})


def sheets_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook of tables by title, in which all text stays text."""
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        for title, frame in sheets.items():
            safe = frame.map(lambda v: record.writable(v) if isinstance(v, str) else v)
            safe.columns = safe.columns.map(record.writable)
            safe.to_excel(book, sheet_name=title, index=False, freeze_panes=(1, 1))
            for cells in book.sheets[title].columns:
                texts = [cell for cell in cells if isinstance(cell.value, str) and cell.value]
                for cell in texts:  # A name that starts with = is not a formula.
                    cell.data_type, cell.quotePrefix = "s", True
                widest = max([12, *(len(cell.value) + 2 for cell in texts)])
                cells[0].parent.column_dimensions[cells[0].column_letter].width = min(widest, 120)
    return content.getvalue()


def report_bytes(table: pd.DataFrame, plant: Plant) -> bytes:
    """The chart, the table, the notes and the inputs, as a page that opens with no network."""

    from repta_kit.report import charts
    from repta_kit.report.charts.vega import script

    page = _templates().get_template("ranking.html")
    return page.render(
        rows=rows(table, plant),
        notes=notes(table),
        origins=table["origin"][table["origin"] != ""].to_dict(),
        spec=charts.spec(charts.sites(table)),
        vega=script(),
        plant_file=toml_text(plant),
        limits=record.limits(plant),
        colours=colours,
        version=__version__,
    ).encode()


FORMATS = {".xlsx": workbook_bytes, ".html": report_bytes, ".csv": csv_bytes}
