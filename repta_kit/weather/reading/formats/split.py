"""One download in several files, as the Climate Data Store sends it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading import cells, clock
from repta_kit.weather.reading.formats import components, era5, netcdf
from repta_kit.weather.reading.table import Table
from repta_kit.weather.series import KINDS

_PLACE = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}
_LABELS = ("number", "expver", *_PLACE["latitude"], *_PLACE["longitude"])
_SAME_PLACE_DEG = 0.01


def joined(files: list[list[Table]], names: list[str]) -> list[list[Table]]:
    """The tables of each file, where those of one place and time have become the same table."""
    parts = {
        table: name
        for tables, name in zip(files, names, strict=True)
        for table in tables
        if table.source in (Table.source, netcdf.SOURCE)
        and not table.holding(*KINDS, "output")
        and (era5.may_hold(table) or any(one.windy for one in components.found_in(table)))
    }
    for table in parts:
        _locate(table)
    groups: dict[Table, list[Table]] = {}
    for table in sorted(parts, key=lambda table: len(table.rows)):
        whole = next((first for first in groups if _add(first, table)), table)
        groups.setdefault(whole, []).append(table)
    for whole, group in groups.items():
        if len(group) > 1:
            listed = " and ".join(table.name for table in group)
            whole.notes.append(f"{listed} are of one place and time, and were read as one.")
            file = " and ".join(dict.fromkeys(parts[table] for table in group))
            notes = [note for table in group for note in table.sheet.notes]
            whole.sheet = replace(whole.sheet, file=file, title="", notes=notes)
    wholes = {table: whole for whole, group in groups.items() for table in group}
    return [list(dict.fromkeys(wholes.get(table, table) for table in tables)) for tables in files]


def _locate(table: Table) -> None:
    """Take the site from columns that repeat it in each row."""
    named = {era5.name_of(column): column for column in table.columns}
    found = [next((named[n] for n in names if n in named), None) for names in _PLACE.values()]
    points = pd.DataFrame([cells.plain_numbers(table, column) for column in found if column]).T
    points = points.dropna().drop_duplicates()
    if len(points) > 1 and pd.Series(era5.minutes_of(table)).duplicated().mean() > 0.4:
        raise InputError(f"{table.name} holds {len(points):,} points. Keep the rows of one.")
    if points.shape == (1, 2):
        north, east = map(float, points.iloc[0])
        if abs(north) <= 90 and abs(east) <= 360:
            table.latitude, table.longitude = north, (east + 180) % 360 - 180


def _add(whole: Table, part: Table) -> bool:
    """Give ``whole`` the other's columns, if they are new and cover its times at its place."""
    here, there = (np.array([t.latitude, t.longitude], dtype=float) for t in (whole, part))
    clocks = [[column.name for column in t.holding(*clock.PARTS)] for t in (whole, part)]
    near = np.allclose(here, there, rtol=0, atol=_SAME_PLACE_DEG, equal_nan=True)
    if not near or not clocks[0] or clocks[0] != clocks[1] or whole.preamble != part.preamble:
        return False
    own, other = (pd.Index(era5.minutes_of(table)) for table in (whole, part))
    if not other.is_unique or (rows := other.get_indexer(own)).min() < 0:
        return False
    if np.median(np.abs(np.diff(rows))) != 1:  # It has a shorter step.
        return False
    has = {era5.name_of(column): column.cells for column in whole.columns}
    new = []
    for column in part.columns:
        name, values = era5.name_of(column), column.cells.iloc[rows].reset_index(drop=True)
        if name not in has:
            new.append(replace(column, cells=values))
        elif not (column.quantity in clock.PARTS or name in _LABELS or values.equals(has[name])):
            return False
    if new:
        whole.columns += new
        whole.notes += part.notes
        if len(other) > len(own):
            whole.notes.append(f"{part.name} was cut to the times of {whole.name}.")
    return bool(new)
