"""A plan as an Excel workbook."""

from __future__ import annotations

import io
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook

from repta_kit.errors import InputError
from repta_kit.files import StrPath, write_whole, writing
from repta_kit.parts import SIZED_PARTS
from repta_kit.parts.parameters import STANDINGS
from repta_kit.plant import Plant, finance, parameter_table, value_of
from repta_kit.report import flows, record
from repta_kit.report.cash_flow_sheet import add_cash_flow
from repta_kit.report.findings.plan import plan_sentence, proof, trade
from repta_kit.report.sheet_writer import BOLD, CENTS, PERCENT, WHOLE, SheetWriter
from repta_kit.results.columns import TIME_FORMAT, hours_table, meanings
from repta_kit.results.lifetime import Lifetime
from repta_kit.results.plan import Plan
from repta_kit.version import __version__

MOST_ROWS = 1_048_575


def workbook_bytes(
    result: Plan | Lifetime, first: Callable[[Workbook], None] | None = None, **terms: Any
) -> bytes:
    """The sheets Summary, Inputs, Sizes, Costs, Hours, Notes, and Cash flow on ``terms``.

    A lifetime's workbook is that of its plan, with its own cash flow and the sheet Years.
    ``first`` may add sheets before them.
    """
    plan = result if isinstance(result, Plan) else result.plan
    terms.setdefault("price", max(result.lcoa, 0) if plan.price is None else plan.price)
    money = result.finance(**terms)
    if len(plan.dispatch) > MOST_ROWS:
        raise InputError(
            f"This plan has {len(plan.dispatch):,} hours, and a sheet holds {MOST_ROWS:,}. "
            "Use Plan.save, or plan.dispatch.to_csv."
        )
    book = Workbook(write_only=True)
    book.properties.creator = f"repta_kit {__version__}"
    if first is not None:
        first(book)
    _summary(book, plan)
    add_inputs(book, plan.plant)
    _sizes(book, plan)
    _costs(book, plan)
    add_hours(book, hours_table(plan).assign(**flows.hourly_prices(plan)))
    _notes(book, plan)
    if isinstance(result, Lifetime):
        _years(book, result)
    cash_flow = add_cash_flow(book, money)
    content = io.BytesIO()
    book.save(content)
    return cash_flow.with_results(content.getvalue())


def save_workbook(result: Plan | Lifetime, path: StrPath, **terms: Any) -> Path:
    """Write `workbook_bytes` to a file."""
    with writing(path):  # openpyxl writes temporary files of its own, which can fail too.
        content = workbook_bytes(result, **terms)
    return write_whole(path, content)


def _summary(book: Workbook, plan: Plan) -> None:
    currency = plan.plant.currency
    sheet = SheetWriter(
        book, "Summary", [("Result", 34), ("Value", 20), ("Unit or detail", 80)], (0, 2)
    )
    sheet.add(["In short", None, plan_sentence(plan)], font=BOLD)
    if said := trade(plan):
        sheet.add(["Bought and sold", None, said])
    rows: list[Any] = [
        ("Cost of ammonia (LCOA)", (plan.lcoa, CENTS), f"{currency}/t"),
        ("Investment", (plan.investment, WHOLE), currency),
        ("Output", (plan.output_t, WHOLE), "t a year"),
        ("Utilisation", (plan.utilisation, PERCENT), "of the synthesis capacity"),
        ("Shortfall", (plan.shortfall_mwh, CENTS), "MWh of outside power a year, not priced in"),
        ("Gap", (plan.gap, "0.0000%"), proof(plan)),
        ("Cost of power (LCOE)", (plan.lcoe, CENTS), f"{currency}/MWh"),
        ("Cost of hydrogen (LCOH)", (plan.lcoh, CENTS), f"{currency}/kg"),
    ]
    if plan.plant.offtake.on:
        rows.append(("Missed", (plan.missed_t, WHOLE), "t of the contract a year"))
    if plan.lower_bound is not None:
        rows.append(("Lower bound", (plan.lower_bound, CENTS), f"{currency}/t"))
    if plan.goal in ("robust", "opportunistic"):
        rows += [
            ("Cost margin (β)", (plan.beta, "0.00%"), "of the least cost"),
            ("Weather margin (α)", (plan.alpha, "0.00%"), "of wind and solar output"),
            ("LCOA on the weather as given", (plan.nominal_lcoa, CENTS), f"{currency}/t"),
        ]
    if plan.price is not None:
        rows += [
            ("Price", (plan.price, CENTS), f"{currency}/t"),
            ("Net revenue", (plan.net_revenue(plan.price), WHOLE), f"{currency} a year"),
        ]
    for each in flows.trades(plan):
        money = (-each.cost if each.kind == "sales" else each.cost) + 0.0
        rows += [
            (each.name, (each.quantity, CENTS), f"{each.unit} a year"),
            (f"{each.name}, value", (money, WHOLE), f"{currency} a year"),
        ]
    for words, money in flows.charges(plan).items():
        rows.append((words.capitalize(), (money, WHOLE), f"{currency} a year"))
    if plan.plant.grid.on:
        rows.append(("CO₂ from imports", (plan.co2_per_t, "0.000"), "t for each t of ammonia"))
        for month, co2 in plan.co2_by_month.items():
            figure = (co2, "0.000") if math.isfinite(co2) else "no ammonia"
            worst = ", the worst" * bool(0 < co2 == plan.co2_by_month.max())
            rows.append((f"CO₂ in {month}", figure, f"t for each t of ammonia{worst}"))
    for row in rows:
        sheet.add(row)
    sheet.add([None])
    for name, text in {"Status": plan.status, **record.provenance(plan)}.items():
        sheet.add([name, None, text])


def add_inputs(book: Workbook, plant: Plant) -> None:
    columns = [("Parameter", 36), ("Value", 14), ("Unit", 30), ("Meaning", 52), ("Standing", 22)]
    sheet = SheetWriter(book, "Inputs", columns, (0, 2, 3, 4))
    sheet.add(["currency", plant.currency, None, "The currency of every price"])
    for row in parameter_table(plant).itertuples():
        sheet.add(row)


def _sizes(book: Workbook, plan: Plan) -> None:
    plant = plan.plant
    columns = [("Part", 18), ("Size", 16), ("Unit", 10), ("Whole units", 13), ("MW each", 11)]
    columns.append((f"Investment ({plant.currency})", 22))
    there = flows.existing(plan)
    sheet = SheetWriter(
        book, "Sizes", columns + [("Existing", 16), ("New", 16)] * bool(there), (0, 2)
    )
    investment, sizes = (
        finance.investments(plant, plan.design),
        finance.sizes_bought(plant, plan.design),
    )
    unit_of = {part.name: part.unit for part in SIZED_PARTS} | {"synthesis": "t/year"}
    for name, size in sizes.items():
        units = plan.units.get(name)
        each = None if units is None else value_of(plant, f"{name}.unit_mw")
        row = [flows.cost_title(name), (size, CENTS), unit_of[name], units, each]
        row.append((investment[name], WHOLE))
        old = there.get(name, 0)
        sheet.add(row + [(old, CENTS), (size - old, CENTS)] * bool(there))
    for name, paid in investment.items():
        if paid and name not in sizes:
            title = "Owner's costs" if name == "project" else name
            sheet.add([title, None, None, None, None, (paid, WHOLE)])
    sheet.add_total(["Total", None, None, None, None, (plan.investment, WHOLE)])


def _costs(book: Workbook, plan: Plan) -> None:
    currency, gross = plan.plant.currency, flows.gross_cost(plan)
    kinds = ["O&M" if kind == "om" else kind.capitalize() for kind in plan.costs]
    headings = [f"{name} ({currency}/t)" for name in (*kinds, "Total")]
    before = "sales" if "Sales" in kinds else "income"
    headings += [f"Share of cost before {before}" if flows.earns(plan.plant) else "Share"]
    headings += [f"A year ({currency})"]
    sheet = SheetWriter(
        book, "Costs", [("Part", 18), *((heading, 18) for heading in headings)], (0,)
    )

    def row(label: str, costs: Any, income: float) -> list[Any]:
        total = costs.sum()
        per_tonne = [(value, CENTS) for value in (*costs, total)]
        share = (total - income) / gross if gross else None
        return [label, *per_tonne, (share, PERCENT), (total * plan.output_t, WHOLE)]

    incomes = flows.income(plan)
    for name, costs in plan.costs.iterrows():
        sheet.add(row(flows.cost_title(str(name)), costs, incomes[name]))
    sheet.add_total(row("Total", plan.costs.sum(), incomes.sum()))


def _years(book: Workbook, life: Lifetime) -> None:
    table = life.table.reset_index()
    widths = {"note": 60}
    sheet = SheetWriter(book, "Years", [(name, widths.get(name, 16)) for name in table], (2, 9))
    formats = {"year": "0", "weather_year": "0", "lcoa": CENTS, "shortfall_mwh": CENTS}
    for row in table.to_dict("records"):
        sheet.add((value, formats.get(name, WHOLE)) for name, value in row.items())
    sheet.add([None])
    unit = f"{life.plan.plant.currency}/t: discounted cost over discounted tonnes"
    sheet.add_figure("LCOA", (life.lcoa, CENTS), unit)
    sheet.add_figure(
        "Other sheets", "All but this and the cash flow show the plant at its mean age."
    )


def add_hours(book: Workbook, table: pd.DataFrame) -> None:
    columns = [("time", 17), *((name, max(len(name) + 3, 10)) for name in table)]
    sheet = SheetWriter(book, "Hours", columns, ())
    formats = ["yyyy-mm-dd hh:mm"] + [
        "0" if name == "year" else WHOLE if name.endswith("nm3") else "#,##0.000" for name in table
    ]
    # A row is written as it is appended, so one styled cell for each column serves every hour.
    cells = [sheet.cell(None, number_format) for number_format in formats]
    times = table.index.to_pydatetime()
    if times[0].year < 1900:  # before Excel's calendar begins
        times = table.index.strftime(TIME_FORMAT)
    for time, values in zip(times, table.to_numpy().tolist(), strict=True):
        for cell, value in zip(cells, (time, *values), strict=True):
            cell.value = value
        sheet.sheet.append(cells)


def _notes(book: Workbook, plan: Plan) -> None:
    sheet = SheetWriter(book, "Notes", [("About", 28), ("Note", 110)], (0, 1))
    for about, notes in [
        ("This plan", plan.notes),
        ("The weather", plan.weather.notes),
        ("The model", record.limits(plan.plant)),
    ]:
        for note in notes:
            sheet.add([about, note])
    for standing, meaning in STANDINGS.items():
        sheet.add([f"Inputs: {standing}", f"{meaning.capitalize()}."])
    for column, meaning in (meanings(plan.plant) | flows.price_meanings(plan.plant)).items():
        sheet.add([f"Hours: {column}", f"{meaning}."])
