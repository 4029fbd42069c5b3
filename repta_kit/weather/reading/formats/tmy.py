"""NREL's typical meteorological years, TMY3 and TMY2."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading.formats import common
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.layout import find_table
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

_TMY2 = re.compile(r"\d{5} .{20,} [NS] +\d+ +\d+ [EW] +\d+ +\d+ +-?\d+ *\n \d{20}")
_TMY3_MEANINGS = {
    "Wspd (m/s)": Meaning("speed", "m/s", 10),
    "ETR (W/m^2)": Meaning("other"),
    "ETRN (W/m^2)": Meaning("other"),
}


def read(sheet: Sheet) -> Table | None:
    """Hours that end at 1 to 24 in local standard time, and wind at 10 m."""
    if re.match(r'.*\n"?Date \(MM/DD/YYYY\)\W+Time \(HH:MM\)', sheet.opening):
        table = _tmy3(sheet)
    elif _TMY2.match(sheet.opening):
        table = _tmy2(sheet)
    else:
        return None
    if table:
        table.sun_steps = 0.5
    return table


def _tmy3(sheet: Sheet) -> Table | None:
    table = common.through_pvlib(
        sheet,
        lambda iotools: iotools.read_tmy3(common.text_of(sheet), map_variables=False)[0],
        rb"\d+/\d+/\d+,",
    ) or find_table(sheet)
    if table and table.preamble:
        zone, latitude, longitude = [*table.preamble[0], *[""] * 6][3:6]
        table.source, table.zone = "a TMY3 file", common.number(zone, -12, 14)
        table.latitude = common.number(latitude, -90, 90)
        table.longitude = common.number(longitude, -180, 180)
        table.marks_ends = True
        table.define(_TMY3_MEANINGS)
    return table


def _tmy2(sheet: Sheet) -> Table:
    site: dict[str, Any] = {}

    def frame(iotools: Any) -> pd.DataFrame:
        head, _, rest = sheet.content.partition(b"\n")
        # pvlib opens only paths, and cuts the first line at every space, even in a town's name.
        head = head[:7] + b"town".ljust(22) + head[29:]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "weather.tm2"
            path.write_bytes(head + b"\n" + rest.rstrip() + b"\n")
            data, meta = iotools.read_tmy2(path)
        site.update(meta)
        tenths = {"wind speed at 10 m (m/s)": data["Wspd"], "temperature": data["DryBulb"]}
        kept = data[["year", "month", "day", "hour", "GHI", "DNI", "DHI", "Pressure"]]
        return kept.assign(year=kept["year"] + 1900, **{k: v / 10 for k, v in tenths.items()})

    table = common.through_pvlib(sheet, frame, rb" \d{20}")
    if table is None:
        raise InputError(
            f"{sheet.name} starts as a TMY2 file, but its lines do not follow that form."
        )
    table.source, table.zone = "a TMY2 file", float(site["TZ"])
    table.latitude, table.longitude = site["latitude"], site["longitude"]
    table.define({name: Meaning(name, "W/m2") for name in ("ghi", "dni", "dhi")})
    return table
