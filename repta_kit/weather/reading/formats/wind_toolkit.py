"""NREL's WIND Toolkit as CSV."""

from __future__ import annotations

import re

from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table


def read(sheet: Sheet) -> Table | None:
    """One line of labels and values in turn, and then the table."""
    if not re.match(r'"?Site ?ID\b.*Longitude', sheet.opening, re.I):
        return None
    if table := find_table(sheet):
        text = common.above(table)
        table.source = "from the WIND Toolkit"
        common.locate(table)
        table.zone = common.after("Data Time ?zone", text, -12, 14)
        table.site_zone = common.after("Site Time ?zone", text, -12, 14)
    return table
