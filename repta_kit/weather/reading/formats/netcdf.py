"""NetCDF of one point: ERA5 from the Climate Data Store, an atlite cutout, or any series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.conversion import Values
from repta_kit.weather.reading import limits, packed
from repta_kit.weather.reading.sheets import NETCDF, Sheet
from repta_kit.weather.reading.table import Table, file_columns

SOURCE = "a NetCDF file"


def read(sheet: Sheet) -> Table | None:
    """Each variable along the time axis, under its name and unit."""
    if not sheet.content.startswith(NETCDF):
        return None
    library = packed.extra("netCDF4", "netcdf", sheet.name)
    with (
        packed.naming_damage(sheet.name, "NetCDF file"),
        library.Dataset("weather.nc", memory=sheet.content) as file,
    ):
        found = file.variables
        limits.check_bytes(8 * sum(math.prod(v.shape) for v in found.values()), sheet.name)
        units = {name: str(getattr(variable, "units", "")) for name, variable in found.items()}
        clocks = [v for n, v in found.items() if " since " in units[n] and v.ndim == 1]
        if not clocks:
            raise InputError(f"{sheet.name} is not weather: it has no time axis.")
        clock = max(clocks, key=len)
        limits.check_rows(len(clock), sheet.name, len(found))
        times = library.num2date(clock[:], clock.units, getattr(clock, "calendar", "standard"))
        stamps = "valid_time" if clock.name == "valid_time" else "time"
        series = {
            name: _series(variable, clock.dimensions[0], sheet.name)
            for name, variable in found.items()
            if clock.dimensions[0] in variable.dimensions
            and " since " not in units[name]
            and np.dtype(variable.dtype).kind in "iuf"
            and "bnds" not in name
        }
        north, east = (
            next((float(np.ravel(found[name][:])[0]) for name in names if name in found), None)
            for names in (("latitude", "lat"), ("longitude", "lon"))
        )
    frame = pd.DataFrame({stamps: list(map(str, times))})
    frame = frame.assign(**{f"{n} ({units[n]})".removesuffix(" ()"): series[n] for n in series})
    table = Table(sheet, file_columns(list(frame), frame), np.arange(len(frame)) + 1)
    table.source, table.latitude = SOURCE, north
    table.longitude = None if east is None else (east + 180) % 360 - 180
    return table


def _series(variable: Any, time: str, name: str) -> Values:
    values = np.ma.filled(variable[:].astype(float), np.nan)
    if "expver" in variable.dimensions:  # ERA5 and its early release take turns along this axis.
        values = np.fmax.reduce(values, variable.dimensions.index("expver"), keepdims=True)
    if (points := values.size // values.shape[variable.dimensions.index(time)]) > 1:
        raise InputError(
            f"{name} holds {variable.name!r} at {points:,} points. Save one, such as with "
            "xarray's sel(latitude=..., longitude=..., method='nearest')."
        )
    return values.ravel()
