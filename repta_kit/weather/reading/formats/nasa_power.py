"""NASA POWER's hourly CSV. Its other layouts are read as NSRDB or EPW."""

from __future__ import annotations

import re

from repta_kit.weather.reading import clock, units
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

_QUANTITIES = {
    "ALLSKY_SFC_SW_DWN": "ghi",
    "ALLSKY_SFC_SW_DNI": "dni",
    "ALLSKY_SFC_SW_DIFF": "dhi",
    "T2M": "temperature",
    "PS": "pressure",
}


def read(sheet: Sheet) -> Table | None:
    """A header that gives each parameter's unit. Values are means of the hour that follows."""
    if not re.match(r"\W*BEGIN HEADER-", sheet.opening) or not (table := find_table(sheet)):
        return None
    table.source, table.sun_steps = "from NASA POWER", 0.5
    text = sheet.opening.partition("-END HEADER-")[0]
    table.latitude = common.after("latitude", text, -90, 90)
    table.longitude = common.after("longitude", text, -180, 180)
    for column in table.columns:
        if column.quantity in clock.PARTS:
            continue
        legend = re.search(rf'(?m)^"?{re.escape(column.name)}\s.*', text)
        unit = units.within(legend[0]) if legend else None
        if speed := re.fullmatch(r"WS(\d+)M", column.name):
            column.meaning = Meaning("speed", unit, float(speed[1]))
        else:
            column.meaning = Meaning(_QUANTITIES.get(column.name, "other"), unit)
    stated = re.search(r"\bin (UTC|LST)\b", text)
    if stated and stated[1] == "UTC":
        table.zone = 0.0
    elif table.longitude is not None and (stated or not table.holding("ghi")):
        table.zone = float(round(table.longitude / 15))  # Local solar time, to the hour.
        if not stated:  # An older header. Where there is sunshine, that tells the clock.
            table.notes.append(
                f"{table.name} states no time standard, so NASA POWER's default, local solar "
                "time, is assumed. If it is in UTC, pass time_zone='UTC'."
            )
    return table
