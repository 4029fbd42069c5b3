"""Time zones: what a file says of its own, and undoing summer time."""

from __future__ import annotations

import contextlib
import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from repta_kit.weather.reading.dates import ZONE_HOURS, index_of
from repta_kit.weather.reading.options import Zone, zone_of
from repta_kit.weather.years import zone_name

Minutes = NDArray[np.int64]

CHOICES = tuple(
    zone_name(hours) for hours in sorted([*range(-12, 15), -3.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5])
)
# One zone for each set of dates and hours at which clocks change.
_SUMMER_RULES = (
    "Europe/Berlin", "Europe/London", "Europe/Athens", "America/Chicago", "Australia/Sydney",
    "Pacific/Auckland", "America/Santiago", "America/Mexico_City", "America/Sao_Paulo",
    "America/Asuncion", "America/Havana", "Africa/Cairo", "Africa/Casablanca", "Africa/Windhoek",
    "Asia/Jerusalem", "Asia/Amman", "Asia/Beirut", "Asia/Tehran", "Europe/Moscow",
)  # fmt: skip
_WALL_CLOCKS = {
    "EET/EEST": "Europe/Athens",
    "WET/WEST": "Europe/Lisbon",
    "GMT/BST": "Europe/London",
}
_WALL_CLOCKS |= dict.fromkeys(("CET", "CEST", "MEZ", "MESZ"), "Europe/Berlin")
_IN_TEXT = re.compile(
    rf"(?<![A-Za-z])(?:(?P<wall>{'|'.join(_WALL_CLOCKS)})"
    r"|(?P<utc>(?i:UTC|GMT)(?: ?[-+−] ?\d\d?(?::?\d\d|\.\d+)?)?)"
    r"|(?P<place>(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific)/[\w/]+)"
    rf"|(?P<short>{'|'.join(name for name in ZONE_HOURS if len(name) > 1 and name != 'WEST')})"
    r"|北京时间)(?![A-Za-z])"
)


def stated_in(text: str) -> Zone | None:
    """The zone that a heading or a line names, if it names just one."""
    found: set[Zone] = set()
    text = re.sub(r"(?i)\b[cew]et/[cew]est\b|\(cet\)", lambda zone: zone[0].upper(), text)
    for match in _IN_TEXT.finditer(text):
        if match["wall"]:
            found.add(_WALL_CLOCKS[match["wall"]])
        elif match["short"]:
            found.add(float(ZONE_HOURS[match["short"]]))
        else:
            with contextlib.suppress(ValueError):
                found.add(zone_of(match["utc"] or match["place"] or 8))
    places = {zone for zone in found if isinstance(zone, str)}
    return next(iter(places or found)) if len(places or found) == 1 else None


def in_heading(text: str) -> Zone | None:
    """The same, where words may be run together, as in "HourUTC" and "GMTIntervalEnd"."""
    joins = r"_|(?<=[a-z])(?=[A-Z]{3})|(?<=[A-Z]{3})(?=[A-Z][a-z]{2})"
    return stated_in(re.sub(joins, " ", text))


def has_short_day(day: float) -> bool:
    """Whether some country's clocks go forward on this day, counted from 1970."""
    hours = index_of(int(day) * 1440 + 60 * np.arange(24))
    return any(
        hours.tz_localize(zone, ambiguous=True, nonexistent="NaT").hasnans for zone in _SUMMER_RULES
    )


def standard_offset(zone: Zone, minute: int) -> float:
    """Hours ahead of UTC without summer time, in the year that follows ``minute``."""
    if not isinstance(zone, str):
        return zone
    utc = index_of(minute + np.arange(12) * 30 * 1440)
    local = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return float((local - utc).min() / pd.Timedelta(hours=1))


def without_summer_time(minutes: Minutes, step: int, zone: str) -> Minutes | None:
    """Wall-clock times as standard time. None if they hold an hour that the zone skips."""
    offset = round(60 * standard_offset(zone, int(minutes.min())))
    readings = []
    # Stamps that marked the ends of their steps may have changed with the clock a step later.
    for lag in (0, step) if step <= 60 else (0,):
        wall = index_of(minutes + lag)
        local = wall.tz_localize(zone, ambiguous=~wall.duplicated(), nonexistent="NaT")
        if not local.hasnans:
            readings.append(local.as_unit("s").asi8 // 60 + offset - lag)
    return min(readings, key=lambda times: np.sum(np.diff(np.sort(times)) != step), default=None)


def undo_summer_time(minutes: Minutes, step: int) -> Minutes | None:
    """Standard time, if hours are skipped or doubled just where some country changes its clocks."""
    ordered = np.sort(minutes)
    steps = np.diff(ordered)
    skipped = index_of(ordered[:-1][steps == step + 60][:5000] + max(step, 30))
    doubled = index_of(ordered[1:][steps == 0][:5000])
    if not len(skipped) and not len(doubled):
        return None
    signs = {
        zone: (
            skipped.tz_localize(zone, ambiguous=True, nonexistent="NaT").isna().sum(),
            doubled.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna().sum(),
        )
        for zone in _SUMMER_RULES
    }
    for zone, (spring, autumn) in sorted(signs.items(), key=lambda item: -sum(item[1])):
        # Among many gaps or duplicates, one may fall on some country's change by chance.
        telling = (spring and autumn) or 2 * (spring + autumn) >= len(skipped) + len(doubled)
        if telling and (standard := without_summer_time(minutes, step, zone)) is not None:
            return standard
    return None
