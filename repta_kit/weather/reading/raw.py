"""Columns of wind speed or irradiance to output per unit of capacity."""

from __future__ import annotations

import numpy as np

from repta_kit.weather import conversion
from repta_kit.weather.conversion import Values
from repta_kit.weather.questions import Question, WeatherQuestion
from repta_kit.weather.reading import cells, dates, units, zones
from repta_kit.weather.reading import options as defaults
from repta_kit.weather.reading.candidates import NEAR_GROUND_M, Choice
from repta_kit.weather.reading.options import Options
from repta_kit.weather.reading.output import without_negatives
from repta_kit.weather.reading.table import FileColumn, Table, counted, quoted
from repta_kit.weather.reading.timeline import Timeline
from repta_kit.weather.years import zone_name

_FASTEST_M_S = 90
_BRIGHTEST_W_M2 = 1700
_USUAL_AIR_C = 15.0
# Afternoon cloud moves the middle of the day's sunshine by less than this.
_SUN_TOLERANCE_HOURS = 0.75
_ROWS_AT_ONCE = 100_000


def wind(choice: Choice, line: Timeline, options: Options, notes: list[str]) -> Values:
    """Output from speeds at one or more heights."""
    table = choice.table
    hub_m = options.hub_height_m or defaults.DEFAULT_HUB_HEIGHT_M
    heights = {column.meaning.height_m: column for column in choice.columns}
    if options.measured_height_m and len(heights) == 1:
        heights = {options.measured_height_m: choice.column}
    elif options.measured_height_m:
        notes.append(f"measured_height_m was not used: {table.name} states its own heights.")
    known = {height: column for height, column in heights.items() if height}
    if not known:
        prompt = f"{table.place(choice.column)} is a wind speed. How many metres above the ground?"
        raise WeatherQuestion(Question("measured_height_m", None, prompt))
    used = conversion.heights_around(hub_m, known)
    speeds, said = {}, []
    for height in used:
        column = known[height]
        values, unit = _read(table, column, line, notes)
        unit = options.unit.get("wind", unit)
        factor = units.M_S_IN.get(unit or "m/s", 1.0)
        speeds[height] = without_negatives(values * factor, -0.5, table, column, line, notes)
        _check_peak(speeds[height], 0, _FASTEST_M_S, table, column, line, "wind")
        said.append(f"{column.name!r} ({unit or 'taken as m/s'} at {height:g} m)")
    turbine = options.turbine or defaults.DEFAULT_TURBINE
    losses = options.losses.get("wind", defaults.DEFAULT_LOSSES["wind"])
    density = _air_density(table, line, hub_m, notes)
    carried = len(used) == 1 and used[0] != hub_m
    shear = _nearest(table, "shear", line, hub_m, notes) if carried else None
    at_hub = conversion.speed_at(hub_m, speeds, shear[1] if shear else conversion.USUAL_SHEAR)
    air = "standard" if density is None else "the local"
    notes.append(
        f"Wind is worked out from {table.name}, {' and '.join(said)}: turbine {turbine} at "
        f"{hub_m:g} m, where the mean speed is {np.nanmean(at_hub):.2f} m/s, with "
        f"{100 * losses:g}% losses and {air} air density."
    )
    last_m_s = conversion.power_curves()[turbine][0][-1]
    if (stopped := np.mean(at_hub > last_m_s)) > 0.001:
        notes.append(
            f"The power curve of {turbine} ends at {last_m_s:g} m/s, so the turbine stands still "
            f"in the {stopped:.1%} of the time that the wind is stronger."
        )
    if carried:
        law = f"power law with {shear[0].name!r}" if shear else "one-seventh power law"
        rough = " From so near the ground that is only a rough guide." * (used[0] <= NEAR_GROUND_M)
        notes.append(
            f"Wind speed was carried from {used[0]:g} m to {hub_m:g} m by the {law}.{rough}"
        )
    return conversion.wind_output(at_hub, turbine, losses, density)


def solar(
    choice: Choice, line: Timeline, options: Options, notes: list[str]
) -> tuple[Values, float | None]:
    """Output from irradiance, and the offset from UTC that agrees with the sun."""
    table, column = choice.table, choice.column
    light, unit = _irradiance(table, column, line, options.unit.get("solar"), notes)
    _check_peak(light, 20, _BRIGHTEST_W_M2, table, column, line, "solar")
    losses = options.losses.get("solar", defaults.DEFAULT_LOSSES["solar"])
    air_c = _temperature(table, line, 2, notes)
    offset, used, panels = line.offset, [column.name], "panels in the plane of that irradiance"
    if column.quantity == "plane":
        plane = light
        if options.tilt_deg is not None:
            notes.append(f"tilt_deg was not used: {column.name!r} is already on a tilted plane.")
    else:
        latitude, longitude = _place(table, column, options)
        tilt = options.tilt_deg
        if tilt is None:
            tilt = min(round(abs(latitude)), defaults.STEEPEST_DEFAULT_TILT_DEG)
        offset, utc = _sun_times(light, table, line, latitude, longitude, options, notes)
        beam, sky = (np.full(len(light), np.nan) for _ in range(2))
        if len(table.holding("dni")) == len(table.holding("dhi")) == len(table.holding("ghi")) == 1:
            parts = [*table.holding("dni"), *table.holding("dhi")]
            given = options.unit.get("solar")
            beam, sky = (_irradiance(table, part, line, given, notes)[0] for part in parts)
            beam, sky = (np.where(part > _BRIGHTEST_W_M2, np.nan, part) for part in (beam, sky))
            used += [part.name for part in parts if np.isfinite(beam + sky).any()]
        if split := np.sum(np.isnan(beam + sky) & (light > 0)):
            notes.append(
                f"{table.name}: the Erbs model split global irradiance into direct and diffuse in "
                f"{counted(split, 'row')}."
            )
        plane = np.concatenate(
            [
                conversion.plane_irradiance(
                    dates.index_of(utc[at]), latitude, longitude, tilt, light[at], beam[at], sky[at]
                )
                for at in (slice(n, n + _ROWS_AT_ONCE) for n in range(0, len(utc), _ROWS_AT_ONCE))
            ]
        )
        panels = (
            f"fixed panels at latitude {latitude:.2f}, longitude {longitude:.2f}, tilted {tilt:g}° "
            "towards the equator"
        )
    air = f"air at {_USUAL_AIR_C:g} °C" if air_c is None else "the file's air temperature"
    notes.append(
        f"Solar is worked out from {table.name}, {quoted(used)} ({unit}): {panels}, with "
        f"{100 * losses:g}% losses and {air}."
    )
    output = conversion.solar_output(plane, _USUAL_AIR_C if air_c is None else air_c, losses)
    return output, offset


def _read(
    table: Table, column: FileColumn, line: Timeline, notes: list[str]
) -> tuple[Values, str | None]:
    numbers = cells.measurements(table, column)
    notes += numbers.notes
    return numbers.values[line.rows], numbers.unit or column.meaning.unit


def _irradiance(
    table: Table, column: FileColumn, line: Timeline, given: str | None, notes: list[str]
) -> tuple[Values, str]:
    values, stated = _read(table, column, line, notes)
    unit = given or (stated if stated in units.OF_IRRADIANCE else None)
    factor = units.W_M2_IN.get(unit or "W/m2") or units.WH_M2_IN[unit or ""] * 60 / line.step
    light = without_negatives(values * factor, -50, table, column, line, notes)
    return light, unit or "taken as W/m2"


def _check_peak(
    values: Values,
    low: float,
    high: float,
    table: Table,
    column: FileColumn,
    line: Timeline,
    kind: str,
) -> None:
    """Ask for the unit where the values cannot be in the one that was stated or assumed."""
    unit, *others = tuple(units.M_S_IN) if kind == "wind" else units.OF_IRRADIANCE
    peak = np.nanmax(values, initial=0)
    if peak > high or 0 < peak < low:
        prompt = (
            f"{table.place(column)} peaks at {peak:g} {unit} in "
            f"{table.rows_at(line.rows[values == peak])}, which real weather does not. Mend that "
            "cell, or say which unit the column is in."
        )
        raise WeatherQuestion(Question("unit", kind, prompt, (*others, unit)))


def _nearest(
    table: Table, quantity: str, line: Timeline, height_m: float, notes: list[str]
) -> tuple[FileColumn, Values] | None:
    """The column of a side quantity that is nearest a height, with its gaps bridged."""
    columns = table.holding(quantity)
    for column in sorted(columns, key=lambda c: abs((c.meaning.height_m or 2) - height_m)):
        values = cells.measurements(table, column).values[line.rows]
        known = np.isfinite(values)
        if known.mean() > 0.5:
            if not known.all():
                rows = table.rows_at(line.rows[~known])
                notes.append(f"{table.place(column)}: gaps were bridged ({rows}).")
            return column, np.interp(line.slots, line.slots[known], values[known])
    return None


def _temperature(table: Table, line: Timeline, height_m: float, notes: list[str]) -> Values | None:
    if not (found := _nearest(table, "temperature", line, height_m, notes)):
        return None
    column, values = found
    if column.meaning.unit == "°F":
        values = (values - 32) / 1.8
    elif np.median(values) > 150:
        values = values - 273.15
    if values.min() < -95 or values.max() > 65:
        notes.append(f"{table.place(column)} was not used: it is not an air temperature in °C.")
        return None
    return values


def _air_density(table: Table, line: Timeline, hub_m: float, notes: list[str]) -> Values | None:
    found = _nearest(table, "pressure", line, hub_m, notes)
    air_c = _temperature(table, line, hub_m, notes) if found else None
    if found is None or air_c is None:
        return None
    column, pressure = found
    # Air pressure varies so little that its size tells its unit: Pa, hPa, kPa or atm.
    for pa in (1, 100, 1000, 101325):
        if pressure.min() * pa > 45_000 and pressure.max() * pa < 110_000:
            rise_m = hub_m - (column.meaning.height_m or 0)
            return conversion.air_density(air_c, pressure * pa, rise_m)
    notes.append(f"{table.place(column)} was not used: it is not an air pressure.")
    return None


def _place(table: Table, column: FileColumn, options: Options) -> tuple[float, float]:
    latitude = table.latitude if options.latitude is None else options.latitude
    longitude = table.longitude if options.longitude is None else options.longitude
    if latitude is None or longitude is None:
        start = f"{table.place(column)} is irradiance, so the sun's position is needed."
        raise WeatherQuestion(
            *(
                Question(name, None, f"{start} What is the site's {name}, in degrees {side}?")
                for name, side, value in (
                    ("latitude", "north", latitude),
                    ("longitude", "east", longitude),
                )
                if value is None
            )
        )
    return latitude, longitude


def _sun_times(
    ghi: Values,
    table: Table,
    line: Timeline,
    latitude: float,
    longitude: float,
    options: Options,
    notes: list[str],
) -> tuple[float, zones.Minutes]:
    """The clock's offset from UTC, and the UTC time that each value was measured at."""
    seen = conversion.clock_ahead_of_sun(dates.index_of(line.minutes), ghi, latitude, longitude)
    hours = line.step / 60
    # Unless the format says, a value may be for its stamp, the step after it or the step before.
    leads = [0.0, 0.5, -0.5] if table.sun_steps is None else [table.sun_steps]
    offset = line.offset
    if offset is None and seen is not None:
        offset = float(
            round(seen + leads[0] * hours + 0.25 * (table.sun_steps is None) * min(hours, 1))
        )
        offset += 24 * round((longitude / 15 - offset) / 24) if abs(offset) > 11 else 0
        notes.append(f"{table.name}: by its sunshine, the clock is about {zone_name(offset)}.")
        leads = [((offset - seen + 12) % 24 - 12) / hours]
    if offset is None:
        prompt = f"{table.name} does not state its time zone, which places the sun. Which is it?"
        raise WeatherQuestion(Question("time_zone", "solar", prompt, zones.CHOICES))
    lead = leads[0]
    if seen is not None:
        errors = [abs((seen + lead * hours - offset + 12) % 24 - 12) for lead in leads]
        lead, error = leads[int(np.argmin(errors))], min(errors)
        if error > _SUN_TOLERANCE_HOURS:
            problem = (
                f"{table.name}: in {zone_name(offset)} at longitude {longitude:g}, its sunshine is "
                f"{error:.1f} hours away from the sun."
            )
            if "solar" not in options.time_zone or error > 2:
                likely = zone_name(round(seen + lead * hours))
                choices = tuple(dict.fromkeys([likely, *zones.CHOICES]))
                prompt = f"{problem} If the longitude is right, which time zone is the file in?"
                raise WeatherQuestion(Question("time_zone", "solar", prompt, choices))
            notes.append(f"{problem} Check time_zone.")
    return offset, line.minutes + round(lead * line.step - offset * 60)
