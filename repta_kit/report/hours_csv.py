"""A plan's hours as CSV."""

from __future__ import annotations

import json
import re
from pathlib import Path

from repta_kit.files import StrPath, write_whole
from repta_kit.plant import in_use
from repta_kit.report import flows
from repta_kit.report.record import provenance, writable
from repta_kit.results.columns import TIME_FORMAT, hours_table
from repta_kit.results.design import sizes_of
from repta_kit.results.plan import Plan

# Where a spreadsheet may start a cell: many countries' spreadsheets split at semicolons.
_FORMULA_START = re.compile(r"""(^|[;\t\n])(?=[\s"]*[-=+@])""")


def csv_bytes(plan: Plan) -> bytes:
    """A row an hour, in UTF-8 with the mark that Excel needs.

    The inputs run down two last columns, ``record`` and ``record_value``. Lines of comment
    above the header would trip most programs that read CSV.
    """
    prices = flows.hourly_prices(plan)
    record = {
        **provenance(plan),
        "Notes": " ".join(plan.notes),
        "Weather notes": " ".join(plan.weather.notes),
        "status": plan.status,
        "lcoa": plan.lcoa,
        "lcoe": "" if plan.lcoe is None else plan.lcoe,
        "lcoh": plan.lcoh,
        "gap": plan.gap,
        "alpha": plan.alpha,
        **({"co2_per_t": plan.co2_per_t} if plan.plant.grid.on else {}),
        **({"co2_in_worst_month": flows.worst_month(plan)[1]} if plan.plant.grid.on else {}),
        **{f"design.{name}": size for name, size in sizes_of(plan.plant, plan.design).items()},
        **{key: value for key, value in in_use(plan.plant).items() if value is not None},
        **{key: f"see the column {key}" for key in prices},
    }
    # Adding zero turns the -0.0 of a rounded trace into 0.0.
    table = (hours_table(plan).round(6) + 0).assign(**prices)
    blank = [""] * (len(table) - len(record))
    table["record"] = [*record, *blank]
    table["record_value"] = [*map(_cell, record.values()), *blank]
    text = table.to_csv(date_format=TIME_FORMAT, float_format="%.15g", lineterminator="\r\n")
    return text.encode("utf-8-sig")


def save_csv(plan: Plan, path: StrPath) -> Path:
    """Write `csv_bytes` to a file."""
    return write_whole(path, csv_bytes(plan))


def _cell(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running a user's words as a formula."""
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", writable(value))
    return json.dumps(value) if isinstance(value, tuple) else f"{value:.15g}"
