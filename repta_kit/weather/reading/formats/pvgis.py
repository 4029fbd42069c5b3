"""PVGIS hourly series and typical years, as CSV or JSON."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading import cells
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import FileColumn, Table, file_columns

_MEANINGS = {
    "P": Meaning("solar", "W"),
    "G(i)": Meaning("plane", "W/m2"),
    "G(h)": Meaning("ghi", "W/m2"),
    "Gb(n)": Meaning("dni", "W/m2"),
    "Gd(h)": Meaning("dhi", "W/m2"),
    "H_sun": Meaning("other"),
    "SP": Meaning("pressure"),
}
_PLANE_PARTS = ("Gb(i)", "Gd(i)", "Gr(i)")


def read(sheet: Sheet) -> Table | None:
    """Times are in UTC. P is in W, and the rating in kWp."""
    opening = sheet.opening
    table: Table | None
    if re.match(r'\{\s*"inputs"\s*:\s*\{\s*"location"', opening):
        table = _from_json(sheet)
    elif re.match(r'"?Latitude \(decimal degrees\)', opening):
        typical = "time(UTC)" in opening
        table = common.through_pvlib(
            sheet, lambda iotools: _frame(iotools, sheet, "csv", typical), rb"\d{8}:\d{4}"
        ) or find_table(sheet)
    else:
        return None
    if table is None:
        return None
    table.source, table.zone = "from PVGIS", 0.0
    table.latitude = common.after("latitude", opening, -90, 90)
    table.longitude = common.after("longitude", opening, -180, 180)
    if rated_kw := common.after("Nominal power of the PV system|peak_power", opening, low=1e-9):
        table.rated_mw = rated_kw / 1000
    table.sun_steps = common.after("Irradiance.Time.Offset", opening, -1, 1) or 0.0
    parts = [column for column in table.columns if column.name in _PLANE_PARTS]
    if len(parts) == len(_PLANE_PARTS):
        total = pd.Series(sum(cells.measurements(table, part).values for part in parts))
        table.columns.append(FileColumn("G(i)", total, _MEANINGS["G(i)"], len(table.columns)))
    table.define(_MEANINGS)
    table.wind_is_incidental = not table.holding("ghi")
    return table


def _frame(iotools: Any, sheet: Sheet, form: str, typical: bool) -> pd.DataFrame:
    if typical:
        frame, _ = iotools.read_pvgis_tmy(io.BytesIO(sheet.content), form, map_variables=False)
    else:
        frame, _ = iotools.read_pvgis_hourly(common.text_of(sheet), form, map_variables=False)
    return frame.tz_localize(None).reset_index(names="time")


def _from_json(sheet: Sheet) -> Table:
    from pvlib import iotools

    try:
        frame = _frame(iotools, sheet, "json", b'"tmy_hourly"' in sheet.content)
    except (*common.PVLIB_ERRORS, RecursionError):
        raise InputError(
            f"{sheet.name} is from PVGIS, but is not a whole hourly series or typical year."
        ) from None
    return Table(sheet, file_columns(list(frame.columns), frame), np.arange(len(frame)) + 1)
