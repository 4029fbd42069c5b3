"""The columns of one table that could be the wind or the solar, by heading and by values."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather.conversion import Values
from repta_kit.weather.plausibility import dark_hours, is_direction, varies_like_weather
from repta_kit.weather.questions import WeatherQuestion
from repta_kit.weather.reading import cell_frame, cells, clock, headings
from repta_kit.weather.reading.table import FileColumn, Table
from repta_kit.weather.reading.timeline import Timeline
from repta_kit.weather.series import KINDS

TimelineOf = Callable[[Table, FileColumn, str], Timeline]

NEAR_GROUND_M = 30
# Between tables, output beats weather that has yet to be converted, and any wind beats one near
# the ground. What is doubtful counts only where the kind would otherwise be left at zero.
NAMED, UNNAMED, RAW, NEAR_GROUND, INCIDENTAL, DOUBTFUL, ZEROS = range(6, -1, -1)
_REASONS = {"solar": "it stops every night", "wind": "it runs day and night"}


@dataclass
class Choice:
    """A column, or wind speeds at several heights. ``reason`` is for one that has no name."""

    table: Table
    columns: list[FileColumn]
    rank: int = NAMED
    reason: str = ""
    sure: bool = True

    @property
    def column(self) -> FileColumn:
        """The first, or only, column."""
        return self.columns[0]


def numeric(table: Table) -> list[FileColumn]:
    """The columns, other than the clock's, that hold numbers."""
    return [
        column
        for column in table.columns
        if column.quantity not in clock.PARTS
        and (
            column.cells.dtype.kind in "iuf"
            or any(cells.is_number(str(cell)) for cell in column.cells.dropna().iloc[:500])
        )
    ]


def is_zero(table: Table, column: FileColumn) -> bool:
    """Whether a column holds nothing but zeros and gaps."""
    return not np.nan_to_num(_values(table, column)).any()


def hint(table: Table) -> str | None:
    """The kind that the sheet's or the file's name speaks of, if it is just one."""
    for name in (table.sheet.title, table.sheet.file):
        if len(kinds := headings.kinds_in(name)) == 1:
            return kinds[0]
    return None


def candidates(
    table: Table, kind: str, timeline: TimelineOf, *, assigned: bool, expected: bool, spare: bool
) -> list[Choice]:
    """Everything in the table that could be meant. More than one calls for a question.

    ``assigned`` says that the file was given as this kind, ``expected`` that something else
    points to the kind being in it, and ``spare`` that its file has another table with a clock.
    """
    columns = numeric(table)
    peaks = {column: np.nanmax(np.abs(_values(table, column)), initial=0) for column in columns}

    def holding(*quantities: str) -> list[FileColumn]:
        return [column for column in columns if column.quantity in quantities]

    def each(
        found: list[FileColumn], rank: int, sure: bool = True, reason: str = ""
    ) -> list[Choice]:
        return [Choice(table, [column], rank, reason, sure) for column in found]

    def looks(column: FileColumn) -> str:
        return _kind_by_values(table, column, timeline)

    def like(column: FileColumn, peers: list[FileColumn]) -> bool:
        return any(peaks[column] / 2 <= peaks[peer] <= peaks[column] * 2 for peer in peers)

    zeros = [column for column in holding(*KINDS, "output", "unknown") if not peaks[column]]
    columns = [c for c in columns if c not in zeros and not _is_direction(table, c)]
    named, unnamed, both = holding(kind), holding("output", "unknown"), all(map(holding, KINDS))
    raw = _speeds(table, holding("speed"))
    if kind == "solar":
        raw = each(holding("plane") or holding("ghi"), RAW)
    if spare and hint(table) != kind and (fault := clock_fault(table, timeline)):
        if isinstance(fault, WeatherQuestion):  # With no dates it is most likely a list of facts.
            return each(named, DOUBTFUL)
        return each(named, NAMED) or raw or each(unnamed, DOUBTFUL, sure=False)

    # Headings. "Wind" is a statement, but "Windsor" is a name, whose values must agree.
    plain = [column for column in columns if headings.is_plain(column.name)]
    sites = {headings.without_kinds(column.name) for column in holding(*KINDS)}
    if both and len(sites) == 1 and all(sites):
        plain += holding(*KINDS)  # "DE wind" beside "DE solar".
    # With no unit, "Solar" may be the irradiance, and "wind bearing" is no output at all.
    vague = all(
        peaks[c] > 2 and not (c.meaning.unit or headings.names_output(c.name)) for c in named
    )
    if len(named) == 1 and named[0] in plain:
        if not vague:
            return each(named, NAMED)
        unnamed = holding("output") if both else unnamed
    if both:
        unnamed = [column for column in unnamed if not re.search(cell_frame.TOTAL, column.name)]
    # "Cloud County" is a farm after all, if its values are shares or like its neighbours'.
    peers = unnamed + named
    misnamed = [
        column
        for column in (holding("other", "capacity") if table.source == Table.source else [])
        if " " in headings.words(column.name.split("(")[0])
        and column.meaning.unit in {None, *(peer.meaning.unit for peer in peers)}
        and (0.5 < peaks[column] <= 1 or like(column, peers))
    ]
    alone = not holding(*KINDS, "speed", "ghi", "plane", "dni", "direct")
    if assigned and alone and len(unnamed) == 1 and not misnamed:
        return each(unnamed, UNNAMED)

    # Values. Sunshine stops every night, and wind does not.
    fitting = [
        column
        for column in unnamed + misnamed + [c for c in holding(*KINDS) if c not in named + plain]
        if (column.quantity == "output" or varies_like_weather(_values(table, column)))
        and looks(column) == kind
    ]
    if named:
        if 0.5 < peaks[named[0]] <= 1:  # Beside shares, a temperature is no rival.
            fitting = [c for c in fitting if c.quantity != "unknown" or peaks[c] <= 2]
        sure = assigned or named[0] in plain or len(named) > 1 or looks(named[0]) == kind
        found = each([c for c in columns if c in named or c in fitting], NAMED, sure)
        if vague and named[0] not in plain:
            found += [replace(choice, rank=NAMED) for choice in raw if not _follows(named, choice)]
        return found
    outputs = [column for column in fitting if column.quantity == "output"]
    if len(outputs) == 1 and outputs[0] in plain:
        fitting = [column for column in fitting if like(column, outputs)]
    if outputs or (fitting and alone):
        # Nights mark out sunshine, but many things other than wind run day and night.
        sure = kind == "solar" or assigned or expected or bool(raw) or hint(table) == kind
        sure = sure or (headings.is_factor(fitting[0].name) and not holding(*KINDS))
        return each(fitting, UNNAMED, sure and fitting[0] not in misnamed, _REASONS[kind])
    if assigned and alone and unnamed:
        return each(unnamed, UNNAMED)

    # No column is output by its heading, so what is left is weather to convert, or doubt.
    if kind == "wind" and raw and raw[0].rank != RAW and not assigned:
        if table.wind_is_incidental:
            return []
        if holding("solar") or any(looks(column) == "solar" for column in holding("output")):
            # The wind beside a solar plant's output is often there only to cool the panels.
            return each([choice.column for choice in raw] + fitting, DOUBTFUL, sure=False)
    if raw:
        return raw + each([c for c in fitting if _follows([c], raw[0])], raw[0].rank)
    blank = [column for column in zeros if column.quantity == kind]
    return each(fitting, DOUBTFUL, sure=False) or each(blank, ZEROS)


def clock_fault(table: Table, timeline: TimelineOf) -> InputError | None:
    """What keeps the table's rows from being placed in time."""
    try:
        _line(table, table.columns[-1], timeline)
    except InputError as error:
        return error
    return None


def _values(table: Table, column: FileColumn) -> Values:
    """A fault in a column is raised only once the column is chosen."""
    with suppress(InputError):
        return cells.measurements(table, column).values
    return pd.factorize(column.cells)[0] + 1.0


def _follows(columns: list[FileColumn], weather: Choice) -> bool:
    """Output gives itself away by rising and falling with the wind speed or the irradiance."""
    ranks = pd.Series(_values(weather.table, weather.column)).rank()
    with np.errstate(all="ignore"):
        return any(ranks.corr(pd.Series(_values(weather.table, c))) > 0.6 for c in columns)


def _line(table: Table, column: FileColumn, timeline: TimelineOf) -> Timeline:
    """The step may have been given for one kind only, and the column's is not known yet."""
    likely = column.quantity if column.quantity in KINDS else hint(table) or "solar"
    with suppress(WeatherQuestion):
        return timeline(table, column, "wind" if likely == "solar" else "solar")
    return timeline(table, column, likely)


def _kind_by_values(table: Table, column: FileColumn, timeline: TimelineOf) -> str:
    line = _line(table, column, timeline)
    values = np.nan_to_num(_values(table, column)[line.rows])
    hour = line.minutes // 60 % 24
    counts = np.bincount(hour)
    shape = np.bincount(hour, values)[counts > 0] / counts[counts > 0]
    return "solar" if dark_hours(shape) >= 3 else "wind"


def _is_direction(table: Table, column: FileColumn) -> bool:
    unsaid = column.quantity in ("wind", "unknown") and column.meaning.unit is None
    return unsaid and not headings.is_plain(column.name) and is_direction(_values(table, column))


def _speeds(table: Table, speeds: list[FileColumn]) -> list[Choice]:
    heights = [column.meaning.height_m for column in speeds]
    rank = INCIDENTAL if table.wind_is_incidental else NEAR_GROUND
    if any((height or 0) > NEAR_GROUND_M for height in heights):
        rank = RAW
    if speeds and None not in heights and len(set(heights)) == len(heights):
        return [Choice(table, speeds, rank)]
    return [Choice(table, [column], rank) for column in speeds]
