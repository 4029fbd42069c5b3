"""NSRDB, and other files in the solar layout of NREL's System Advisor Model."""

from __future__ import annotations

import re

from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table


def read(sheet: Sheet) -> Table | None:
    """A line of labels and a line of values, and then the table."""
    if not re.match(r'"?Source\b.*Latitude.*Time Zone', sheet.opening, re.I):
        return None
    table = common.through_pvlib(
        sheet,
        lambda iotools: iotools.read_nsrdb_psm4(common.text_of(sheet), map_variables=False)[0],
        rb"\d{4},",
    ) or find_table(sheet)
    if table is None:
        return None
    facts = common.labelled(table, "latitude")
    common.locate(table, facts)
    table.source = f"from {facts.get('source', '')[:40] or 'NSRDB'}"
    table.zone = common.number(facts.get("time zone"), -12, 14)
    table.site_zone = common.number(facts.get("local time zone"), -12, 14)
    table.sun_steps = 0.0 if table.holding("minute") else 0.5
    table.wind_is_incidental = True
    table.define({name: Meaning(name, "W/m2") for name in ("ghi", "dni", "dhi")})
    if "NSRDB" in table.source:
        table.define({"Wind Speed": Meaning("speed", "m/s", 2)})
    return table
