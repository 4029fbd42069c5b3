"""The .srw wind files of NREL's System Advisor Model."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from repta_kit.weather.reading import cells
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import meaning_of
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

_NAMES = re.compile(
    r'.*\n.*\n(?:"?(?:(?:Temp|Pres|Speed|Velocity|Dir)[a-z]*)"?[,;\t]*){2,}\n.*m/s.*\n"?\d', re.I
)
# Air at hub height is warmest at about this hour of solar time.
_WARMEST_HOUR = 16.5


def read(sheet: Sheet) -> Table | None:
    """Lines for the site, a remark, names, units and heights. There is no clock."""
    if not _NAMES.match(sheet.opening) or not (table := find_table(sheet)):
        return None
    table.source = "an .srw file"
    for column in table.columns:
        name, height_m = (
            column.name.split(" (")[0].split()[-1],
            float(cells.plain_numbers(table, column)[0]),
        )
        column.name = f"{name} at {height_m:g} m"
        column.meaning = replace(meaning_of(name), height_m=height_m if height_m > 0 else None)
        column.cells = column.cells.iloc[1:].reset_index(drop=True)
        if column.quantity == "speed":
            column.meaning = replace(column.meaning, unit="m/s")
    table.rows = table.rows[1:]
    site = [*(table.preamble[0] if table.preamble else []), *[""] * 7]
    table.year = int(common.number(site[4], 1900, 2200) or 0) or None
    table.latitude = common.number(site[5], -90, 90)
    table.longitude = common.number(site[6], -180, 180)
    if len(table.rows) in range(8760, 60 * 8760 + 1, 8760) and 60 * 8760 % len(table.rows) == 0:
        table.step_minutes = 60 * 8760 // len(table.rows)  # The format holds one year.
    _find_zone(table)
    return table


def _find_zone(table: Table) -> None:
    """The format has no time zone, and files come in UTC and in local time. Warmth tells which."""
    columns = table.holding("temperature")
    if not columns or table.longitude is None or not table.step_minutes:
        return
    air = cells.measurements(table, columns[0]).values
    if np.isnan(air).all():
        return
    hours = np.arange(len(air)) * table.step_minutes / 60
    swing = np.nanmean((air - np.nanmean(air)) * np.exp(2j * np.pi * hours / 24))
    warmest = np.angle(swing) * 12 / np.pi % 24
    local = round(table.longitude / 15)
    for zone, other in ((local, 0), (0, local)):
        off, others = (
            abs((warmest - z + local - _WARMEST_HOUR + 12) % 24 - 12) for z in (zone, other)
        )
        if abs(swing) > 0.25 and off < 2.5 and others > off + 2:
            table.zone, table.zone_is_rough = float(zone), bool(zone)
            table.notes.append(
                f"{table.name} states no time zone. Its air is warmest at about {warmest:.0f}:00, "
                f"so it is taken to be in {'local standard time' if zone else 'UTC'}."
            )
