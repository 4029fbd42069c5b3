"""NSRDB, and other files in the solar layout of NREL's System Advisor Model."""

from __future__ import annotations

import re

from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import find_table, split
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

_NAMES = {"ghi": ("gh", "global"), "dni": ("dn", "beam"), "dhi": ("df", "diffuse")}


def read(sheet: Sheet) -> Table | None:
    """A line of labels in any order and a line of values, and then a table of irradiance."""
    top = "\n".join(sheet.opening.split("\n")[:12])
    facts = common.labelled([split(line, max(";\t,", key=top.count)) for line in top.split("\n")])
    sunny = re.search(r"(?i)\b(ghi?|dni?|global|poa)\b", top)
    if common.number(facts.get("time zone")) is None or not (sunny or "source" in facts):
        return None
    table = common.through_pvlib(
        sheet,
        lambda iotools: iotools.read_nsrdb_psm4(common.text_of(sheet), map_variables=False)[0],
        rb"\d{4},",
    ) or find_table(sheet)
    if table is None:
        return None
    if next(iter(facts)) != "source" and (table.holding("output") or not table.holding("month")):
        return None  # Someone's own table, under a header like SAM's.
    table.latitude = common.number(facts["latitude"], -90, 90)
    table.longitude = common.number(facts["longitude"], -180, 180)
    table.source = f"from {facts['source'][:40]}" if facts.get("source") else "a SAM file"
    table.zone = common.number(facts.get("time zone"), -12, 14)
    table.site_zone = common.number(facts.get("local time zone"), -12, 14)
    table.sun_steps = 0.0 if table.holding("minute") else 0.5
    table.wind_is_incidental = True
    table.define({name: Meaning(key, "W/m2") for key in _NAMES for name in (key, *_NAMES[key])})
    if "NSRDB" in table.source:
        table.define({"Wind Speed": Meaning("speed", "m/s", 2)})
    return table
