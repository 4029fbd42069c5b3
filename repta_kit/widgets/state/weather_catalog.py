"""The weather that a link can name: a bundled site, or an upload or fetched point kept here."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
from functools import cache, lru_cache
from typing import NamedTuple

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.weather import Weather, site, sites
from repta_kit.weather.coordinates import parse_coordinates
from repta_kit.weather.fetching import last_whole_year
from repta_kit.widgets.settings import horizon, may_fetch
from repta_kit.widgets.state import server_files

_UPLOAD = re.compile(r"upload-[0-9a-f]{32}")
_MOST_HELD = 4
# This page's own uploads, which work even where the disk is full or read-only.
_held: dict[str, Weather] = {}
_of_project: dict[str, Weather] = {}


class MapPoint(NamedTuple):
    """A place on the map, and the year of its weather."""

    latitude: float
    longitude: float
    year: int

    @classmethod
    def at(cls, latitude: float, longitude: float, year: int) -> MapPoint:
        return cls(round(latitude, 4) + 0.0, round(longitude, 4) + 0.0, year)

    @property
    def coordinates(self) -> str:
        return f"{self.latitude:.7g}, {self.longitude:.7g}"

    @property
    def name(self) -> str:
        """As it stands in a link. With the year, the link means the same next January."""
        return f"{self.coordinates.replace(' ', '')}@{self.year}"

    @property
    def title(self) -> str:
        north, east, year = self
        return f"{abs(north):.7g}°{'NS'[north < 0]} {abs(east):.7g}°{'EW'[east < 0]}, {year}"


def point_named(name: str) -> MapPoint | None:
    """The point that a link's site stands for, if it is one."""
    dated = re.fullmatch(r"(.*)@([0-9]{4})", name)
    place, year = (dated[1], int(dated[2])) if dated else (name, last_whole_year())
    try:
        return MapPoint.at(*parse_coordinates(place), year)
    except InputError:
        return None


@cache
def site_titles() -> dict[str, str]:
    """The title of each bundled site, by name."""
    return sites()["title"].to_dict()


def is_bundled(name: str) -> bool:
    return name in site_titles()


def title(name: str) -> str:
    """What the menu of sites calls some weather."""
    if point := point_named(name):
        return point.title
    if name in _of_project:
        return _of_project[name].name or "This project's weather"
    return site_titles().get(name) or f"Upload: {all_years(name).name or 'weather'}"


def keep(weather: Weather, name: str = "", lasting: bool = False) -> tuple[str, bool]:
    """Store weather. Returns its name, by default an unguessable one, and whether it is on disk.

    A project's own is ``lasting``: this page holds it however many uploads follow.
    """
    frame = weather.frame
    about = json.dumps(weather._about)
    values, times = frame.to_numpy(), frame.index.to_numpy("datetime64[s]")
    digest = hashlib.sha256(about.encode() + values.tobytes() + times.tobytes()).hexdigest()
    name = name or f"upload-{digest[:32]}"
    if lasting:
        _of_project[name] = weather
    _held.pop(name, None)
    _held[name] = weather
    for old in list(_held)[:-_MOST_HELD]:
        del _held[old]
    return name, server_files.store(name, values=values, times=times, about=about)


@lru_cache(maxsize=_MOST_HELD)
def all_years(name: str) -> Weather:
    """All the years under a name."""
    if is_bundled(name):
        return site(name)
    if point := point_named(name):
        name = point.name
        remedy = "Press Fetch to get it." if may_fetch() else "Fetching is switched off here."
        missing = f"The weather for {point.title} is not on this server. {remedy}"
    elif _UPLOAD.fullmatch(name):
        missing = "The uploaded weather in this link is not on this server. Upload the file again."
    else:
        raise InputError(f"There is no site {name[:60]!r}.")
    if name in _held | _of_project:
        return (_held | _of_project)[name]
    if found := server_files.stored(name, "values", "times", "about"):
        values, times, about = found
        with contextlib.suppress(ValueError):
            # Fetched weather is in UTC, which an earlier release did not store.
            known = json.loads(str(about)) | ({"utc_offset_hours": 0} if point else {})
            return Weather(pd.DataFrame(values, times, ["wind", "solar"]), **known)
    raise InputError(missing)


@lru_cache(maxsize=_MOST_HELD)
def chosen(name: str, year: int | None, hours: int | None) -> Weather:
    """The weather that is solved: one year or all, cut to ``hours``."""
    weather = all_years(name) if year is None else all_years(name).year(year)
    return horizon(weather, hours) if hours else weather
