"""The variables of ERA5, ERA5-Land and atlite, by their own names, in NetCDF or in a table."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from repta_kit.weather.conversion import Values
from repta_kit.weather.reading import cells, clock, units
from repta_kit.weather.reading.dates import DAY
from repta_kit.weather.reading.formats import netcdf
from repta_kit.weather.reading.headings import Meaning
from repta_kit.weather.reading.table import FileColumn, Table
from repta_kit.weather.series import KINDS

_SUMS = ("ssrd", "surface_solar_radiation_downwards", "surface_solar_radiation_downwards_hourly")
_MEANS = ("avg_sdswrf", "msdwswrf", "mean_surface_downward_short_wave_radiation_flux", "influx")
_BESIDE = {
    "t2m": "temperature",
    "2m_temperature": "temperature",
    "sp": "pressure",
    "surface_pressure": "pressure",
    "wnd_shear_exp": "shear",
}
_COMPONENT = re.compile(r"[uv]\d+|\d+m_[uv]_component_of_wind")
_SPEED = re.compile(r"wnd(\d+)m")
# What is often downloaded with them, and could pass for wind, sunshine or the air's temperature.
_OF_NO_USE = re.compile(
    r"number|expver|d2m|tp|tcc|skt|fsr|fdir|tisr|s[st]rd?c?|i10fg|fg10|roughness|(?:avg|influx)_.*"
    r"|(?:.*_)?(?:net|thermal|direct|toa|long)_.*radiation.*|(?:skin|sea_surface)_temperature"
)


def name_of(column: FileColumn) -> str:
    """The variable that a heading names."""
    return re.sub(r"[(\[].*", "", column.name).strip().lower().replace(" ", "_")


def may_hold(table: Table) -> bool:
    """Whether a table has any of the names, as one file of several may."""
    known = {"valid_time", "influx_direct", *_SUMS, *_MEANS, *_BESIDE}
    return any(name in known or _SPEED.fullmatch(name) for name in map(name_of, table.columns))


def minutes_of(table: Table) -> Values:
    """The time of each row. Rows that have no dates count as hours."""
    read = clock.read(table, table.holding(*clock.PARTS))
    return np.arange(0, 60 * len(table.rows), 60, dtype=float) if read is None else read.minutes


def define(table: Table) -> None:
    """Times are UTC, and sunshine is that of the hour before each, whatever the step."""
    named = {name_of(column): column for column in table.columns}
    is_netcdf, stamped = table.source == netcdf.SOURCE, "valid_time" in named
    if "influx_direct" in named and "influx_diffuse" in named and "influx" not in named:
        parts = named["influx_direct"], named["influx_diffuse"]
        total = pd.Series(np.add(*(cells.measurements(table, part).values for part in parts)))
        named["influx"] = FileColumn("influx", total, Meaning("ghi"), parts[0].place)
        table.columns.append(named["influx"])
    light = next((name for name in (*_SUMS, *_MEANS) if name in named), None)
    components = [name for name in named if _COMPONENT.fullmatch(name)]
    paired = len(components) > 1 and (is_netcdf or bool(named.keys() & _BESIDE.keys()))
    if not (light or paired or (stamped and components) or any(map(_SPEED.fullmatch, named))):
        return
    # In a table that someone has added to, the other columns and the clock are their own.
    as_downloaded = is_netcdf or (stamped and not table.holding(*KINDS, "output"))
    for name, column in named.items():
        unit, height_m = column.meaning.unit, column.meaning.height_m
        if name == light:
            usual = "J/m2" if name in _SUMS else "W/m2"
            stated = unit in units.OF_IRRADIANCE and name != "influx"
            column.meaning = Meaning("ghi", unit if stated else usual)
        elif speed := _SPEED.fullmatch(name):
            column.meaning = Meaning("speed", unit or "m/s", float(speed[1]))
        elif name in components and (as_downloaded or paired):
            column.meaning = Meaning("component", unit or "m/s", height_m)
        elif name in _BESIDE:
            column.meaning = Meaning(_BESIDE[name], unit)
        elif column.quantity not in clock.PARTS and name not in ("temperature", *components):
            spare = is_netcdf or (as_downloaded and column.quantity == "unknown")
            if spare or name in (*_SUMS, *_MEANS) or _OF_NO_USE.fullmatch(name):
                column.meaning = Meaning("other", unit, height_m)
    times = {column.name.lower().replace(" ", "_") for column in table.holding(*clock.PARTS)}
    # Under the heading "time", the sunshine will show up a clock that is not in UTC.
    checked = light and times == {"time"} and not table.holding(*KINDS, "output")
    states_zone = any(re.search(r"(?i)zone|utc|gmt", " ".join(row)) for row in table.preamble)
    if is_netcdf or ((checked or "valid_time" in times) and not states_zone):
        table.zone = 0.0
    if as_downloaded and not is_netcdf:
        table.source = "from ERA5"
    if light:
        _sunshine(table, named[light])


def _sunshine(table: Table, column: FileColumn) -> None:
    """Make each sum that of one step, as the energy in any other table is."""
    minutes = minutes_of(table)
    steps = np.diff(np.unique(minutes[np.isfinite(minutes)]))
    step = float(np.median(steps)) if len(steps) else 60.0
    table.sun_steps = -0.5 / max(round(step / 60), 1)
    if name_of(column) not in _SUMS:
        return
    numbers = cells.measurements(table, column)
    table.notes += numbers.notes
    values = numbers.values
    if (gained := _gained(values, minutes, step)) is not None:
        table.notes.append(
            f"{table.place(column)} adds up through each day, as in ERA5-Land, so each step's "
            "share was taken from it."
        )
        values = gained
        if step > 60:  # A long step is held from its stamp on, so it takes the next one's sum.
            values, table.sun_steps = _at(minutes + step, gained, minutes), 0.5
    elif column.meaning.unit in units.WH_M2_IN and (
        # What is too small for joules is asked about, and must be left as the user knows it.
        column.meaning.unit != "J/m2" or np.nanmax(values, initial=0) > 10_000
    ):
        values = values * (step / 60)
    column.cells = pd.Series(values)


def _gained(totals: Values, minutes: Values, step: float) -> Values | None:
    """What each step adds, if the values fall only once a day, when the total starts afresh."""
    change = totals - _at(minutes - step, totals, minutes)
    falls = pd.Series(np.maximum(-change, 0)).groupby(minutes % DAY).sum()
    if not falls.any() or falls.max() < 0.98 * falls.sum():
        return None
    # With long steps, the sunshine of a short day can itself fall only once.
    if step > 60 and falls.idxmax() != step:
        return None
    return np.maximum(np.where(minutes % DAY == falls.idxmax(), totals, change), 0)


def _at(wanted: Values, values: Values, minutes: Values) -> Values:
    return pd.Series(values).groupby(minutes).first().reindex(wanted).to_numpy(dtype=float)
