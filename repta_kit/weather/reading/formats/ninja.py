"""Renewables.ninja, as downloaded or saved again by Excel."""

from __future__ import annotations

import re

from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table


def read(sheet: Sheet) -> Table | None:
    """Output in kW. The rating is in a line of JSON, which Excel cuts into cells."""
    title = re.match(r"\W*Renewables\.ninja (Wind|Solar)?", sheet.opening, re.I)
    if not title or not (table := find_table(sheet)):
        return None
    table.source = "from Renewables.ninja"
    text = common.above(table)
    common.locate(table)
    if rated_kw := common.after(r"\bcapacity", text, low=1e-9):
        table.rated_mw = rated_kw / 1000
    if any(column.name.lower() == "time" for column in table.columns):
        table.zone = 0.0
        table.columns = [column for column in table.columns if column.name != "local_time"]
    if title[1] and table.holding("output"):
        table.define(
            {
                "electricity": Meaning(title[1].lower(), "kW"),
                "output": Meaning(title[1].lower(), "kW"),
                "wind_speed": Meaning("speed", "m/s", common.after(r"\bheight", text, low=1)),
            }
        )
    return table
