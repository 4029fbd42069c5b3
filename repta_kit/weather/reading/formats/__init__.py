"""One small reader for each source. Each returns None for a sheet that is not its own."""

from __future__ import annotations

from repta_kit.weather.reading.formats import (
    components,
    epw,
    era5,
    nasa_power,
    netcdf,
    ninja,
    nsrdb,
    open_meteo,
    plain,
    pvgis,
    split,
    srw,
    tmy,
    wind_toolkit,
)
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.sheets import Sheet
from repta_kit.weather.reading.table import Table

_OF_RAW_WEATHER = (pvgis, nsrdb, wind_toolkit, srw, open_meteo, nasa_power, epw, tmy)


def read(sheet: Sheet) -> Table | None:
    """The sheet's table, from the first reader that knows it."""
    if table := netcdf.read(sheet):
        return table
    for reader in _OF_RAW_WEATHER:
        if table := reader.read(sheet):
            # These sources name what they hold, so no other column may pass for output.
            for column in table.holding("output", "unknown"):
                column.meaning = Meaning("other", column.meaning.unit)
            return table
    return ninja.read(sheet) or plain.read(sheet)


def completed(files: list[list[Table]], names: list[str]) -> list[list[Table]]:
    """The tables of each file, with what takes several columns, or several files, to know."""
    files = split.joined(files, names)
    for table in dict.fromkeys(table for tables in files for table in tables):
        if table.source in (Table.source, netcdf.SOURCE):
            era5.define(table)
        components.combine(table)
    return files
