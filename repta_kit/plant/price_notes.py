"""What a reader should know of how a plant's series were matched to some weather."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from repta_kit.parts.hourly import EDGE_HOURS, HourlyValues, clock_of
from repta_kit.parts.site_year import SiteYear
from repta_kit.plant.plant import PARAMETERS, Plant, in_use, parts_of
from repta_kit.weather import Weather
from repta_kit.weather.years import HOURS_PER_YEAR, LEAP_DAY_KEPT, NOMINAL_YEAR, zone_name

CLOCK = "prices_utc_offset_hours"
_FAR_HOURS = 2
"""A clock that is this far from the sun's is not the site's own."""
_MOST_YEARS = 50


def series_of(plant: Plant) -> dict[str, tuple[float, ...]]:
    """The prices and intensities in use that are given by the hour, by key."""
    return {
        key: value
        for key, value in in_use(plant).items()
        if isinstance(value, tuple) and PARAMETERS[key].form == "prices"
    }


def price_notes(plant: Plant, weather: Weather, hours: Any = None) -> list[str]:
    """The notes on every series, and each part's own. ``hours`` are a plan's."""
    if not (series := series_of(plant)) and not (plant.grid.on and plant.grid.resells):
        return []
    years = [SiteYear.of(weather, label) for label in weather.years[:_MOST_YEARS]]
    notes = [note for key in series for note in series_notes(plant, weather, key)]
    for part in parts_of(plant):
        own = part.price_notes(years, plant.prices_utc_offset_hours, hours)
        notes += [note.replace("{currency}", plant.currency) for note in own]
    return notes


def series_notes(plant: Plant, weather: Weather, key: str) -> Iterator[str]:
    """How one series was moved and matched, wherever that is not plain."""
    series, year = series_of(plant)[key], SiteYear.of(weather, weather.years[0])
    match, (start, own) = year.match(key, series, plant.prices_utc_offset_hours), clock_of(series)
    own = plant.prices_utc_offset_hours if own is None else own
    if start is not None and match.by == "position":
        yield (
            f"The dates of {key} are not the weather's. It has as many hours, so its first was "
            "matched to the weather's first. Check that this is meant."
        )
        return
    if own is not None and year.offset is None:
        yield (
            f"{key} is in {zone_name(own)}, and the weather does not state its time zone, so the "
            "two are taken to share one. If they do not, give the weather's."
        )
    elif own is not None and year.offset is not None and own != year.offset:
        yield f"{key} was moved from {zone_name(own)} to the weather's {zone_name(year.offset)}."
    elif own is None and match.by != "position" and (local := site_offset(weather)) is not None:
        clock = "not the site's" if year.offset is None else zone_name(year.offset)
        yield (
            f"{key} states no time zone, so it follows the weather's clock, which is {clock}. By "
            f"its sunshine the site is in about {zone_name(local)}: if the hours are local, set "
            + (f"{CLOCK} = {local:g}." if year.offset is not None else "both zones.")
        )
    if start is not None and year.count and (others := _other_years(plant, weather, key, start)):
        prices, years = (", ".join(map(str, sorted({*each}))) for each in zip(*others, strict=True))
        yield (
            f"{key} is from {prices}, and the weather from {years}. They are matched by month, "
            "day and hour. Prices follow the weather, so those of another year miss that they are "
            "low when wind and sun are plentiful."
        )
    kept = series.keeps_leap_day if isinstance(series, HourlyValues) else None
    if start is not None and kept is not None and kept != (LEAP_DAY_KEPT in weather.notes):
        which = key if kept else "The weather"
        yield (
            f"{which} is whole years only with 29 February, so that day was kept. After it, {key} "
            "and the weather are matched a day apart. One more day in its file would mend that."
        )
    if match.borrowed:
        yield (
            f"{key} lacks {match.borrowed} of the weather's hours at one end. Those of the "
            "nearest day were used."
        )


def _other_years(plant: Plant, weather: Weather, key: str, start: int) -> list[tuple[int, int]]:
    """Each year of a series that meets another of the weather for over a day, with that other."""
    pairs, series = list[tuple[int, int]](), series_of(plant)[key]
    for label in weather.years[:_MOST_YEARS]:
        year = SiteYear.of(weather, label)
        match = year.match(key, series, plant.prices_utc_offset_hours)
        if match.by == "day of year":
            hours = np.c_[start + match.places, year.first_hour + np.arange(year.hours)]
            found, counts = np.unique(hours // HOURS_PER_YEAR, axis=0, return_counts=True)
            pairs += map(tuple, found[counts > EDGE_HOURS].tolist())
    return [(own, other) for own, other in pairs if own not in (other, NOMINAL_YEAR)]


def site_offset(weather: Weather) -> float | None:
    """The site's own offset from UTC, by its sunshine, if the weather's clock is far from it."""
    year = SiteYear.of(weather, weather.years[0])
    hours = (year.first_hour + np.arange(year.hours)) % 24 + 0.5
    sun = year.solar @ np.exp(2j * np.pi * (hours - 12) / 24)
    ahead = float(-np.angle(sun) * 12 / np.pi)
    if abs(sun) < 0.3 * year.solar.sum() or abs(ahead) < _FAR_HOURS:
        return None
    return float((round((year.offset or 0) + ahead) + 11) % 24 - 11)
