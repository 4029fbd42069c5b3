"""EnergyPlus weather files."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import Any

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import split
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

_MEANINGS = {
    "ghi": Meaning("ghi", "W/m2"),
    "dni": Meaning("dni", "W/m2"),
    "dhi": Meaning("dhi", "W/m2"),
    "wind_speed": Meaning("speed", "m/s", 10),
    "temp_air": Meaning("temperature"),
    "atmospheric_pressure": Meaning("pressure"),
}


def read(sheet: Sheet) -> Table | None:
    """Eight lines of header, and then hours 1 to 24 in local standard time."""
    if not (start := re.match(r"LOCATION([,;\t])(?s:.*)\nDATA PERIODS\1", sheet.opening)):
        return None
    content = sheet.content.lstrip()
    if start[1] != ",":  # Saved again by Excel, which also pads the lines.
        content = content.translate(bytes.maketrans(b"," + start[1].encode(), b".,"))
    sheet = replace(sheet, content=re.sub(rb"(?<!,),++(?=\n|\Z)", b"", content))
    place = [cell for cell in split(sheet.opening.partition("\n")[0], ",") if cell][-4:]

    def frame(iotools: Any) -> pd.DataFrame:
        # pvlib cuts the first line at every comma, even one in the name of the place.
        text = f"LOCATION,,,,,,{','.join(place)}\n" + sheet.content.decode().partition("\n")[2]
        data, _ = iotools.read_epw(io.StringIO(text))
        return data[["year", "month", "day", "hour", *_MEANINGS]]

    table = common.through_pvlib(sheet, frame, rb"\d+,\d+,\d+,\d+,")
    if table is None:
        raise InputError(
            f"{sheet.name} starts as an EPW file, but its lines do not follow that form."
        )
    table.source, table.sun_steps = "an EPW file", 0.5
    table.latitude = common.number(place[0], -90, 90)
    table.longitude = common.number(place[1], -180, 180)
    table.zone = common.number(place[2], -12, 14)
    table.define(_MEANINGS)
    offset_h = common.after("Irradiance Time Offset", sheet.opening, -2, 1)
    if offset_h is not None:
        table.notes.append(
            f"{sheet.name} is from PVGIS, whose rows are UTC whatever its header says."
        )
        table.zone, table.sun_steps = 0.0, 1 + offset_h  # The offset is from the end of the hour.
    return table
