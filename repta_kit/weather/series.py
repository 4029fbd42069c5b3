"""`Weather`: hourly per-unit wind and solar output, in years that the model can use."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.errors import InputError
from repta_kit.weather import years as calendar
from repta_kit.weather.plausibility import doubts
from repta_kit.weather.years import HOURS_PER_WEEK, HOURS_PER_YEAR

KINDS = ("wind", "solar")
# Leaves room for a series that was scaled up on purpose; anything higher is in another unit.
_LARGEST_PER_UNIT = 2.0
_YEARS_SHOWN = 50
_COLUMNS_SHOWN = 20


class Weather:
    """Hourly wind and solar output per unit of capacity, in years of 8760 hours.

    29 February and hours outside whole years are dropped, and a series shorter than a year is
    kept whole. A Weather never changes: what it hands out is a copy. For files, use
    `read_weather`.

    Parameters
    ----------
    frame : pandas.DataFrame
        A ``wind`` column, a ``solar`` column or both, in MW per MW of capacity, with an hourly
        DatetimeIndex or no clock. A kind that is absent is zero. Any other column is left out,
        and `notes` names it.
    name : str, optional
        A short title.
    origin : str, optional
        Where the series came from, in a sentence.
    notes : iterable of str, optional
        Remarks to keep with it.
    utc_offset_hours : float, optional
        How far the clock is ahead of UTC, if the index has no time zone of its own.

    Raises
    ------
    InputError
        If a value is missing, negative or above 2, the hours are uneven, or there are under 168.

    Examples
    --------
    >>> import pandas as pd
    >>> import repta_kit as rk
    >>> hours = pd.date_range("2023-01-01", periods=8760, freq="h")
    >>> rk.Weather(pd.DataFrame({"wind": 0.4}, index=hours), name="Steady")
    <Weather 'Steady': 2023, 8760 hours a year>
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        *,
        name: str = "",
        origin: str = "",
        notes: Iterable[str] = (),
        utc_offset_hours: float | None = None,
    ) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(
                "Weather takes a DataFrame with wind and solar columns, not a "
                f"{type(frame).__name__}. To read a file, use read_weather."
            )
        said = [notes] if isinstance(notes, str) else [str(note) for note in notes]
        problems: list[str] = []
        values = _per_unit(frame, said, problems)
        rows, numbers = _hours(frame, said, problems)
        if not problems and len(rows) < HOURS_PER_WEEK:
            problems.append(
                f"The weather has only {len(rows)} hours. At least a week (168 hours) is needed."
            )
        offset = utc_offset_hours
        if offset is not None and not (isinstance(offset, Real) and -12 <= offset <= 14):
            problems.append(f"utc_offset_hours must be from -12 to 14, not {offset!r}.")
        if problems:
            raise InputError(*problems)
        if (times := _clock(frame)) is not None and times.tz is not None:
            offset = calendar.standard_time(times)[1]
        self._offset = None if offset is None else float(offset)
        said += _unused_columns(frame)
        used, cut = calendar.whole_years(numbers)
        self._values = np.ascontiguousarray(values[:, rows[used]])
        self._first_hour = int(numbers[used][0])
        self._name = str(name)
        self._origin = str(origin)
        self._notes = tuple(dict.fromkeys([*said, *cut, *doubts(*self._values)]))

    @property
    def name(self) -> str:
        """A short title.

        Returns
        -------
        str
            Empty if none was given.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").name
        'Amarillo, Texas'
        """
        return self._name

    @property
    def origin(self) -> str:
        """Where the series came from.

        Returns
        -------
        str
            A sentence, with any credit that is due.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").origin.split(".")[0]
        'Bundled site, 2012'
        """
        return self._origin

    @property
    def notes(self) -> list[str]:
        """Everything that was assumed, converted, dropped or filled.

        Returns
        -------
        list of str
            A sentence or two each.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").notes[0]
        'Times are in UTC-6.'
        """
        return list(self._notes)

    @property
    def utc_offset_hours(self) -> float | None:
        """How far its clock is ahead of UTC. Dated prices are moved to this clock.

        Returns
        -------
        float or None
            None if the source does not say.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").utc_offset_hours
        -6.0
        """
        return self._offset

    @property
    def hours(self) -> int:
        """The hours in each year.

        Returns
        -------
        int
            8760, or fewer for a series shorter than a year.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").hours
        8760
        """
        return min(self._values.shape[1], HOURS_PER_YEAR)

    @property
    def years(self) -> list[int]:
        """A label for each year.

        Returns
        -------
        list of int
            The calendar year that holds most of its hours. Sampled years count from 1.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").years
        [2012]
        """
        first = (self._first_hour + (self.hours - 1) // 2) // HOURS_PER_YEAR
        return list(range(first, first + self._values.shape[1] // self.hours))

    @property
    def frame(self) -> pd.DataFrame:
        """A copy of the series.

        Returns
        -------
        pandas.DataFrame
            A row an hour, indexed by ``time`` in standard time. The columns ``wind`` and
            ``solar`` are in MW per MW of capacity.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").frame.mean().round(2).to_dict()
        {'wind': 0.46, 'solar': 0.21}
        """
        index = calendar.stamps(self._first_hour + np.arange(self._values.shape[1]))
        return pd.DataFrame(dict(zip(KINDS, self._values, strict=True)), index=index, copy=True)

    @property
    def full_load_hours(self) -> pd.DataFrame:
        """Each year's output per unit of capacity.

        Returns
        -------
        pandas.DataFrame
            A row a ``year``. The columns ``wind`` and ``solar`` are in MWh per MW. A short series
            is scaled to a year.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.site("amarillo").full_load_hours.loc[2012].round().to_dict()
        {'wind': 4033.0, 'solar': 1816.0}
        """
        return self._full_load_hours(self.years)

    def year(self, label: int) -> Weather:
        """One year, as a Weather of its own.

        Parameters
        ----------
        label : int
            One of `years`.

        Returns
        -------
        Weather
            That year, with the same name and notes.

        Raises
        ------
        InputError
            If there is no such year.

        Examples
        --------
        >>> import repta_kit as rk
        >>> rk.sample_years(rk.site("amarillo"), 5).year(3).years
        [3]
        """
        rows = self._rows(label)
        frame = pd.DataFrame(
            self._values[:, rows].T,
            index=calendar.stamps(self._first_hour + np.arange(rows.start, rows.stop)),
            columns=list(KINDS),
        )
        return Weather(frame, **self._about)

    @property
    def _about(self) -> dict[str, Any]:
        """The keywords that make a frame into weather of the same source."""
        return {key: getattr(self, key) for key in ("name", "origin", "notes", "utc_offset_hours")}

    def _rows(self, label: int) -> slice:
        years = self.years
        if label not in years:
            raise InputError(f"This weather has no year {label!r}. It has {_span(years)}.")
        start = years.index(label) * self.hours
        return slice(start, start + self.hours)

    def _profiles(self, label: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Read-only wind and solar output of one year."""
        view = self._values[:, self._rows(label)]
        view.flags.writeable = False
        return view[0], view[1]

    def _full_load_hours(self, years: list[int]) -> pd.DataFrame:
        return pd.DataFrame(
            [[part.mean() * HOURS_PER_YEAR for part in self._profiles(year)] for year in years],
            index=pd.Index(years, name="year"),
            columns=list(KINDS),
        )

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Weather{name}: {_span(self.years)}, {self.hours} hours a year>"

    def _repr_html_(self) -> str:
        years = self.years
        rows = "".join(
            f"<tr><th>{year}</th><td>{wind:,.0f}</td><td>{solar:,.0f}</td></tr>"
            for year, wind, solar in self._full_load_hours(years[:_YEARS_SHOWN]).itertuples()
        )
        if len(years) > _YEARS_SHOWN:
            rows += f'<tr><td colspan="3">and {len(years) - _YEARS_SHOWN:,} more years</td></tr>'
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        # The classes keep MathJax from typesetting dollar signs in users' text.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{escape(self.name or 'Weather')}</strong> {escape(self.origin)}</p>"
            "<table><thead><tr><th>Year</th><th>Wind full-load hours</th>"
            f"<th>Solar full-load hours</th></tr></thead><tbody>{rows}</tbody></table>"
            f"<ul>{notes}</ul></div>"
        )


def _span(years: list[int]) -> str:
    return str(years[0]) if len(years) == 1 else f"{years[0]} to {years[-1]}"


def _headings(frame: pd.DataFrame) -> list[str]:
    return [str(column).strip().lower() for column in frame.columns]


def _unused_columns(frame: pd.DataFrame) -> list[str]:
    """A note that names any columns that are not wind, solar or the clock."""
    clock = _time_column(frame)
    unused = [
        repr(str(frame.columns[place])[:80])
        for place, heading in enumerate(_headings(frame))
        if heading not in KINDS and place != clock
    ]
    if not unused:
        return []
    more = len(unused) - _COLUMNS_SHOWN
    listed = ", ".join(unused[:_COLUMNS_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
    return [f"Only columns named wind or solar are used as output. Left out: {listed}."]


def _per_unit(frame: pd.DataFrame, notes: list[str], problems: list[str]) -> NDArray[np.float64]:
    """The checked wind and solar columns, as two rows."""
    names = _headings(frame)
    values = np.zeros((2, len(frame)))
    if not set(KINDS) & set(names):
        problems.append(
            "The weather needs a column named wind or solar. Its columns are: "
            f"{', '.join(map(str, frame.columns[:_COLUMNS_SHOWN])) or 'none'}."
        )
    for row, kind in enumerate(KINDS):
        if kind not in names:
            notes.append(f"There is no {kind} series, so {kind} output is zero.")
            continue
        if names.count(kind) > 1:
            problems.append(f"The weather has {names.count(kind)} columns named {kind}. Keep one.")
            continue
        column = pd.to_numeric(frame.iloc[:, names.index(kind)], errors="coerce")
        # Adding zero turns -0.0 into 0.0, so that equal series have equal bytes.
        values[row] = series = column.to_numpy(dtype=float, na_value=np.nan) + 0.0
        finite = np.isfinite(series)
        for bad, fault in [
            (~finite, "are missing or not numbers"),
            (finite & (series < 0), "are negative"),
            (
                finite & (series > _LARGEST_PER_UNIT),
                "are far above 1. Give output per unit of capacity: divide percentages by 100, "
                "and MW by the rated MW",
            ),
        ]:
            if bad.any():
                first = int(bad.argmax())
                problems.append(
                    f"Column {kind}: {bad.sum():,} of {len(bad):,} values (the first is "
                    f"{frame.iloc[first, names.index(kind)]} at row {frame.index[first]}) {fault}."
                )
        if (series > 1).any():
            notes.append(f"{kind.capitalize()} output above 1 per unit was kept as it is.")
    return values


def _index_has_times(frame: pd.DataFrame) -> bool:
    index = frame.index
    return not (pd.api.types.is_numeric_dtype(index) or isinstance(index, pd.TimedeltaIndex))


def _time_column(frame: pd.DataFrame) -> int | None:
    """The position of the column that serves as the clock, if the index does not and one does."""
    if _index_has_times(frame):
        return None
    for place, (heading, dtype) in enumerate(zip(_headings(frame), frame.dtypes, strict=True)):
        if pd.api.types.is_datetime64_any_dtype(dtype) or (
            heading in ("time", "timestamp", "datetime", "date")
            and not pd.api.types.is_numeric_dtype(dtype)
        ):
            return place
    return None


def _clock(frame: pd.DataFrame) -> pd.DatetimeIndex | None:
    """The frame's times, from its index or a column; None if it has none."""
    times = frame.index
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    if not _index_has_times(frame):
        place = _time_column(frame)
        if place is None:
            return None
        times = pd.Index(frame.iloc[:, place])
    if isinstance(times, pd.DatetimeIndex):
        return times
    return pd.DatetimeIndex(pd.to_datetime(times, format="ISO8601"))


def _hours(
    frame: pd.DataFrame, notes: list[str], problems: list[str]
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The rows to keep, and their hours on the model's calendar."""
    rows = np.arange(len(frame))
    try:
        index = _clock(frame)
    except (ValueError, TypeError):
        problems.append(
            "The weather's times could not be read. Give the frame a DatetimeIndex, or let "
            "read_weather read the file."
        )
        return rows, rows
    if index is None:
        notes.append(
            "There is no clock: rows are taken as hours from 00:00 on 1 January, and dated "
            f"from {calendar.NOMINAL_YEAR}."
        )
        if len(rows) == HOURS_PER_YEAR + 24:
            notes.append("8784 hours are a leap year: 29 February was dropped.")
            rows = np.delete(rows, calendar.HOURS_BEFORE_MARCH + np.arange(24))
        return rows, calendar.NOMINAL_YEAR * HOURS_PER_YEAR + np.arange(len(rows))
    if index.hasnans:
        problems.append(f"The weather has no time in row {int(index.isna().argmax())}.")
        return rows, rows
    if index.tz is not None and len(index):
        index, offset = calendar.standard_time(index)
        notes.append(f"Times are in {calendar.zone_name(offset)}, without summer time.")
    if calendar.counts_years_in_hours(index):
        notes.append(calendar.LEAP_DAY_KEPT)
        return rows, calendar.hour_numbers(index[:1]) + rows
    leap = calendar.is_leap_day(index)
    if leap.any():
        years = ", ".join(map(str, index[leap].year.unique()))
        notes.append(f"29 February was dropped ({years}), so that a year has 8760 hours.")
        rows, index = rows[~leap], index[~leap]
    numbers = calendar.hour_numbers(index)
    past = index.as_unit("s").asi8 % 3600
    uneven = (np.diff(numbers) != 1) | (np.diff(past) != 0)
    if uneven.any():
        at = int(uneven.argmax())
        problems.append(
            f"The weather must be hourly and in order, but {index[at]} is followed by "
            f"{index[at + 1]}. read_weather sorts a file, converts its step and fills short gaps."
        )
    elif past.any():
        notes.append(f"Each value, stamped {past[0] // 60} minutes past, stands for its hour.")
    return rows, numbers
