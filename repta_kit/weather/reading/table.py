"""`Table`: the columns found in a file, and what its format says about them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.weather.reading.headings import Meaning, meaning_of
from repta_kit.weather.reading.options import Zone
from repta_kit.weather.reading.sheets import Sheet


@dataclass(eq=False)
class FileColumn:
    """A column of a user's file. ``cells`` holds numbers, text or both, as the file has them."""

    name: str
    cells: pd.Series
    meaning: Meaning
    place: int  # From 0 at the sheet's left edge.

    @property
    def quantity(self) -> str:
        """What it holds."""
        return self.meaning.quantity


@dataclass(eq=False)
class Table:
    """Rows of a file. A format's reader fills in the fields from ``source`` on."""

    sheet: Sheet
    columns: list[FileColumn]
    rows: NDArray[np.int64]  # The place of each in the file, as an editor or Excel counts.
    preamble: list[list[str]] = field(default_factory=list)
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    empty: list[str] = field(default_factory=list)  # Headings with nothing under them.
    heading_rows: list[list[str]] = field(default_factory=list)  # The last few above the numbers.

    source: str = "a table"
    latitude: float | None = None
    longitude: float | None = None
    zone: Zone | None = None
    zone_is_rough: bool = False  # Local standard time, known only from the longitude.
    site_zone: float | None = None  # The site's own standard time, whatever the stamps are in.
    stamps_behind_minutes: int = 0  # Where the stamps are not in the zone that the file names.
    step_minutes: int | None = None
    year: int | None = None  # For rows that have no dates.
    rated_mw: float | None = None
    # When irradiance was measured, in steps after its stamp. -0.5 is the mean of the step before.
    sun_steps: float | None = None
    marks_ends: bool = False  # Each stamp is the end of its step.
    steps_may_change: bool = False  # Each value holds until the next, as a price does.
    is_stacked: bool = False  # Series take turns in the rows, so each time comes several times.
    wind_is_incidental: bool = False  # A solar file's wind, there to cool the panels.

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.sheet.name

    def holding(self, *quantities: str) -> list[FileColumn]:
        """The columns that hold any of these."""
        return [column for column in self.columns if column.quantity in quantities]

    def define(self, meanings: Mapping[str, Meaning]) -> None:
        """Say what a format's own headings mean."""
        known = {name.lower(): meaning for name, meaning in meanings.items()}
        for column in self.columns:
            column.meaning = known.get(column.name.lower(), column.meaning)

    def names_over(self, column: FileColumn) -> list[str]:
        """The headings that are stacked over a column, alone and in twos and threes."""
        # A merged cell has its text at its left.
        left = ([cell for cell in row[: column.place + 1] if cell] for row in self.heading_rows)
        stack = [cells[-1] for cells in left if cells]
        return [" ".join(some) for count in (1, 2, 3) for some in combinations(stack, count)]

    def place(self, column: FileColumn) -> str:
        """The start of a message about one column."""
        return f"{self.name}, column {column.name!r}"

    def rows_at(self, positions: NDArray[Any]) -> str:
        """``row 5``, or ``rows 5, 9, 12 and 40 more``, from positions or a mask."""
        rows = self.rows[positions]
        return f"row{'s' * (len(rows) > 1)} {listed([str(row) for row in rows[:3]], len(rows))}"


def file_columns(names: list[str], frame: pd.DataFrame) -> list[FileColumn]:
    """A frame's columns that are not empty, under distinct names."""
    columns: dict[str, FileColumn] = {}
    frame = frame.reset_index(drop=True)
    for place, (heading, (_, cells)) in enumerate(zip(names, frame.items(), strict=False)):
        name = heading or f"column {place + 1}"
        while name in columns:
            name = f"{name} (column {place + 1})"
        if not cells.array.isna().all():
            columns[name] = FileColumn(name, cells, meaning_of(heading), place)
    return list(columns.values())


def listed(first: list[str], count: int) -> str:
    """The first few of ``count`` things."""
    return ", ".join(first) + (f" and {count - len(first):,} more" if count > len(first) else "")


def quoted(names: list[str], most: int = 12) -> str:
    """Some names, in quotes."""
    return listed([repr(name[:80]) for name in names[:most]], len(names))


def counted(count: float, noun: str) -> str:
    """``1 row`` or ``2 rows``."""
    return f"{round(count, 2):,.10g} {noun}{'' if count == 1 else 's'}"
