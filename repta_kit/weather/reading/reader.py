"""`read_weather`: files as people have them, to a `Weather`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from repta_kit.errors import InputError
from repta_kit.weather.questions import WeatherQuestion, together
from repta_kit.weather.reading import clock, formats
from repta_kit.weather.reading.alignment import hours_used, joined
from repta_kit.weather.reading.choice import choose
from repta_kit.weather.reading.extraction import hourly_output, unused
from repta_kit.weather.reading.hourly import Hourly, finish
from repta_kit.weather.reading.options import SHORT_GAP_HOURS, checked, for_one_table
from repta_kit.weather.reading.sheets import Source, name_of, sheets_of
from repta_kit.weather.reading.table import FileColumn, Table
from repta_kit.weather.reading.timeline import Timeline, timeline_of
from repta_kit.weather.series import KINDS, Weather

# A week of 3-hour steps.
_FEWEST_ROWS = 56


def read_weather(
    source: Source | Sequence[Source] | None = None,
    *,
    wind: Source | None = None,
    solar: Source | None = None,
    columns: Mapping[str, str | None] | None = None,
    rated_mw: Mapping[str, float] | None = None,
    unit: Mapping[str, str] | str | None = None,
    time_zone: Mapping[str, str | float] | str | float | None = None,
    step_minutes: Mapping[str, int] | int | None = None,
    max_gap_hours: float = SHORT_GAP_HOURS,
    duplicates: str | None = None,
    turbine: str | None = None,
    hub_height_m: float | None = None,
    measured_height_m: float | None = None,
    tilt_deg: float | None = None,
    losses: Mapping[str, float] | float | None = None,
    latitude: float | None = None,
    longitude: float | None = None,
) -> Weather:
    """Read a site's wind and solar from the files as they are. The format is told by content.

    A dict has the keys "wind" and "solar". One value in its place holds for both.

    Parameters
    ----------
    source : path, open file or a list of two, optional
        Files whose roles are to be recognised, or the parts of one ERA5 download.
    wind, solar : path or open file, optional
        A file with its role.
    columns : dict, optional
        The heading of the column to use, or None to leave that kind out.
    rated_mw : dict, optional
        The capacity in MW behind output that is given as power or energy.
    unit : str or dict, optional
        The column's unit, such as "%", "kW", "MWh", "m/s" or "W/m2".
    time_zone : str, float or dict, optional
        The zone of the file's clock: "UTC+8", "Europe/Berlin", or hours ahead of UTC.
    step_minutes : int or dict, optional
        The step of a file that has no dates.
    max_gap_hours : float, default 3
        The longest gap to fill.
    duplicates : {"mean", "first", "last"}, optional
        What holds where one time has different values.
    turbine : str, default "V126/3450"
        One of windpowerlib's power curves. This and the rest are for wind speed and irradiance.
    hub_height_m : float, default 100
        The turbine's hub, in m above the ground.
    measured_height_m : float, optional
        The height in m of a wind speed that states none.
    tilt_deg : float, optional
        The panels' tilt in degrees. The default is the latitude, up to 40.
    losses : float or dict, optional
        Shares of output lost. The defaults are 0.15 for wind and 0.14 for solar.
    latitude, longitude : float, optional
        The site, in degrees north and east.

    Returns
    -------
    Weather
        Hourly output per unit of capacity. Its ``notes`` say what was understood.

    Raises
    ------
    WeatherQuestion
        If a file leaves something open. It names the keyword that settles it.
    InputError
        If a file is damaged, too large or not weather, or a keyword is wrong.

    Examples
    --------
    >>> import io
    >>> import repta_kit as rk
    >>> file = io.StringIO("Wind (MW)\\n" + "20\\n40\\n" * 4380)
    >>> rk.read_weather(file, rated_mw={"wind": 60}).full_load_hours.wind.round().tolist()
    [4380.0]
    """
    assigned = {kind: file for kind, file in (("wind", wind), ("solar", solar)) if file is not None}
    unassigned = [] if source is None else source if isinstance(source, Sequence) else [source]
    if isinstance(source, str | bytes):
        unassigned = [source]
    if not 1 <= len(unassigned) + len(assigned) <= 2:
        raise InputError(
            "read_weather takes one file or two: read_weather('site.csv'), or "
            "read_weather(wind='wind.csv', solar='pv.csv')."
        )
    options = checked(
        two_files=len(unassigned) + len(assigned) == 2,
        columns=columns,
        rated_mw=rated_mw,
        unit=unit,
        time_zone=time_zone,
        step_minutes=step_minutes,
        max_gap_hours=max_gap_hours,
        duplicates=duplicates,
        turbine=turbine,
        hub_height_m=hub_height_m,
        measured_height_m=measured_height_m,
        tilt_deg=tilt_deg,
        losses=losses,
        latitude=latitude,
        longitude=longitude,
    )
    files = _tables([*assigned.values(), *unassigned])
    own = dict(zip(assigned, files, strict=False))
    shared = list(dict.fromkeys(table for tables in files[len(own) :] for table in tables))
    once = cache(timeline_of)  # However many columns share a clock.

    def timelines(table: Table, column: FileColumn, kind: str) -> Timeline:
        zone, step = options.time_zone.get(kind), int(options.step_minutes.get(kind, 0))
        parts = tuple(clock.columns_for(table, column))
        try:
            return once(table, parts, zone, options.zone_is_fallback, step)
        except WeatherQuestion as error:
            key = kind if options.two_files else None
            raise WeatherQuestion(replace(error.questions[0], key=key)) from None

    chosen = choose({kind: own.get(kind, shared) for kind in KINDS}, set(own), options, timelines)
    used = list(dict.fromkeys(choice.table for choice in chosen.values()))
    if len(used) < len(chosen):
        options = for_one_table(options)
    for tables in files:
        if not set(tables) & set(used) and len(options.columns) < 2:
            raise InputError(
                f"{tables[0].sheet.file} adds nothing to {used[0].sheet.file}. Two files must be "
                "one of wind and one of solar: give them as wind= and solar=. Put several years "
                "of one kind in one file."
            )

    notes = [note for table in used for note in (*table.sheet.notes, *table.notes)]
    series: dict[str, Hourly] = {}
    errors: list[InputError] = []
    for kind, choice in chosen.items():
        try:
            line = timelines(choice.table, choice.column, kind)
            series[kind] = hourly_output(kind, choice, line, options, notes, errors)
        except InputError as error:
            errors.append(error)
    for kind, hours in hours_used(series, options).items() if series else ():
        try:
            finish(series[kind], hours, options, notes)
        except InputError as error:
            errors.append(error)
    if errors:
        raise together(errors)
    notes += unused(chosen, [table for tables in files for table in tables], options)
    frame, offset = joined(series, options, notes)
    return Weather(
        frame,
        name=" and ".join(dict.fromkeys(table.sheet.file for table in used)),
        origin=f"Read from {' and '.join(f'{table.name}, {table.source}' for table in used)}.",
        notes=notes,
        utc_offset_hours=offset,
    )


def _tables(sources: list[Source]) -> list[list[Table]]:
    """The tables of each file. Files of one place and time have the same one."""
    fallbacks = ["the file"] if len(sources) == 1 else ["the first file", "the second file"]
    names = [name_of(source, name) for source, name in zip(sources, fallbacks, strict=True)]
    if len(set(names)) < len(names) and sources[0] != sources[1]:
        names[1] += " (second)"
    files, errors = [], []
    for source, name in zip(sources, names, strict=True):
        try:
            files.append(_tables_of(source, name))
        except InputError as error:
            errors.append(error)
    if errors:
        raise together(errors)
    return formats.completed(files, names)


def _tables_of(source: Source, name: str) -> list[Table]:
    tables = [table for sheet in sheets_of(source, name) if (table := formats.read(sheet))]
    if not tables:
        raise InputError(f"{name} is not weather: it has no table of numbers.")
    long = [table for table in tables if len(table.rows) >= _FEWEST_ROWS]
    if not long:
        raise InputError(
            f"{name} is too short, or is not weather: its table ends at row "
            f"{max(table.rows[-1] for table in tables)}. At least a week (168 hours) is needed."
        )
    for table in long:
        clock.recognise(table)
    return long
