"""Wind that is given as its eastward and northward components, in a table of any source."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.reading import cells, clock, units
from repta_kit.weather.reading.headings import Meaning, kinds_in, words
from repta_kit.weather.reading.table import FileColumn, Table
from repta_kit.weather.series import KINDS

_AXIS = re.compile(
    r"(?<![a-z])(?:(u|x|east(?:ward)?|zonal|纬向)|v|y|north(?:ward)?|meridional|经向)"
    r"(?=(?:grd|wnd|wind|comp|as|a(?= \d))?(?![a-z]))"
)
_SPELLED_OUT = re.compile(r"comp|komponente|ward|zonal|meridional|[uv](?:grd|wnd)|分量|[纬经]向")
_NOT_THE_WIND = re.compile(r"gust|stress|current|drift|flux|sigma|\b(?:std|stdev|sd|var|max|min)\b")
_GENERIC = re.compile(
    r"grd|wi?nd|speed|ws|velocity|comp(?:onent)?|met(?:re|er)s?|above|ground|\b(?:of|at|as?)\b"
    r"|agl|km|[mshn*\d ]|[米风速分量]"
)


@dataclass
class _Component:
    column: FileColumn
    east: bool
    rest: str  # The heading's words, with * for the axis.

    @property
    def generic(self) -> bool:
        return not _GENERIC.sub("", self.rest)

    @property
    def windy(self) -> bool:
        unit = self.column.meaning.unit
        return self.generic or unit in units.M_S_IN or "wind" in kinds_in(self.rest)

    @property
    def height_m(self) -> float | None:
        """The 100 of u100 is a height. Those of u850 and u2 are levels."""
        stated = re.search(r"(?<!\d)(\d{1,3}) m(?:et(?:re|er)|above)", self.rest)
        numbers = re.findall(r"\d+", re.sub(r"\bm s 1$", "", self.rest))
        bare = self.generic and len(numbers) == 1 and 10 <= int(numbers[0]) <= 300
        number = stated[1] if stated else numbers[0] if bare else 0
        return self.column.meaning.height_m or float(number) or None

    def is_certain(self, table: Table) -> bool:
        """A speed may be called u or v too, and a farm "North", but neither changes sign."""
        if self.column.quantity == "component" or _SPELLED_OUT.search(words(self.column.name)):
            return True
        values = np.nan_to_num(cells.measurements(table, self.column).values)
        return bool(np.mean(values < -max(1, 0.1 * values.max())) > 0.01)


def found_in(table: Table) -> list[_Component]:
    """The columns whose headings could be those of components."""
    found = []
    for column in table.columns:
        plain = words(without_unit(column.name))
        axes = list(_AXIS.finditer(plain))
        unfit = column.quantity in clock.PARTS or column.meaning.unit not in (None, *units.M_S_IN)
        if len(axes) == 1 and not unfit and not _NOT_THE_WIND.search(plain):
            found.append(_Component(column, bool(axes[0][1]), _AXIS.sub("*", plain)))
    return found


def without_unit(heading: str) -> str:
    """``u100`` of ``u100 (m s**-1)``."""
    return re.sub(r"\s*[(\[].*?[)\]]", lambda m: "" if units.named(m[0]) else m[0], heading)


def combine(table: Table) -> None:
    """Put a speed in the place of each pair, and take out any component that is alone."""
    found = found_in(table)
    headings = {words(without_unit(column.name)) for column in table.columns}
    pairs, alone = [], []
    for one in found:
        others = [other for other in found if other.rest == one.rest and other.east != one.east]
        if not others and one.windy and one.is_certain(table):
            alone.append(one.column)
        elif others and one.east:
            certain = one.is_certain(table) or others[0].is_certain(table)
            lettered = one.rest.replace("*", "u") in headings
            zones = one.rest.replace("*", "s") in headings  # Of A to Z.
            if (certain and (lettered or one.windy)) or (lettered and one.windy and not zones):
                pairs.append((one, others[0]))
    parts = [*alone, *(one.column for pair in pairs for one in pair)]
    heights = {column.meaning.height_m for column in table.holding("speed") if column not in parts}
    speeds = {
        east.column: _speed(table, east, north)
        for east, north in pairs
        if not heights & {None, east.height_m}  # The file's own speed goes first.
    }
    table.columns = [speeds.get(c, c) for c in table.columns if c in speeds or c not in parts]
    for column in alone:
        problem = f"{table.place(column)} is one component of the wind, and the other is missing."
        if not table.holding(*KINDS, "output", "unknown", "speed", "ghi", "plane"):
            raise InputError(f"{problem} Give both u and v, or the speed.")
        table.notes.append(f"{problem} It was not used.")


def _speed(table: Table, east: _Component, north: _Component) -> FileColumn:
    columns = east.column, north.column
    both = [cells.measurements(table, column) for column in columns]
    table.notes += [note for numbers in both for note in numbers.notes]
    first, second = (n.unit or c.meaning.unit for n, c in zip(both, columns, strict=True))
    ratio = units.M_S_IN.get(second or "", np.nan) / units.M_S_IN.get(first or "", np.nan)
    speed = np.hypot(both[0].values, both[1].values * np.nan_to_num(ratio, nan=1))
    name = " and ".join(without_unit(column.name) for column in columns)
    meaning = Meaning("speed", first or second, east.height_m)
    return FileColumn(name, pd.Series(speed), meaning, east.column.place)
