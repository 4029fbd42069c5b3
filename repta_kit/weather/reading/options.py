"""The keywords of `read_weather`, checked."""

from __future__ import annotations

import math
import re
import zoneinfo
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from repta_kit.errors import InputError, nearest
from repta_kit.weather.conversion import power_curves
from repta_kit.weather.reading import units
from repta_kit.weather.series import KINDS

# Hours ahead of UTC, or the name of a zone that may have summer time.
Zone = float | str

NO_COLUMN = "(none)"
DUPLICATES = ("mean", "first", "last")
DEFAULT_TURBINE = "V126/3450"
DEFAULT_HUB_HEIGHT_M = 100.0
DEFAULT_LOSSES = {"wind": 0.15, "solar": 0.14}
STEEPEST_DEFAULT_TILT_DEG = 40.0
SHORT_GAP_HOURS = 3.0

_OFFSET = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([-+])?\s*(\d\d?)(?::?(\d\d)|(\.\d+))?)?", re.I)


@dataclass(frozen=True)
class Options:
    """What the user said. A dict has an entry only for the kinds that it was given for."""

    columns: dict[str, str]
    rated_mw: dict[str, float]
    unit: dict[str, str]
    time_zone: dict[str, Zone]
    losses: dict[str, float]
    step_minutes: dict[str, float]
    max_gap_hours: float
    duplicates: str | None
    turbine: str | None
    hub_height_m: float | None
    measured_height_m: float | None
    tilt_deg: float | None
    latitude: float | None
    longitude: float | None
    two_files: bool
    # One zone for two files is for whichever of them does not state its own.
    zone_is_fallback: bool


def checked(*, two_files: bool, **given: Any) -> Options:
    """`Options`, or one InputError with every fault among the keywords."""
    problems: list[str] = []

    def one(label: str, value: Any, check: Callable[[Any], Any]) -> Any:
        try:
            return check(value)
        except ValueError as error:
            problems.append(f"{label} = {value!r} {error}.")

    values: dict[str, Any] = {}
    for name, check in _SINGLE.items():
        values[name] = None if given.get(name) is None else one(name, given[name], check)
    for name, check in _BY_KIND.items():
        value, values[name] = given.get(name), {}
        if isinstance(value, Mapping):
            for key, entry in value.items():
                if str(key).lower() not in KINDS:
                    problems.append(f"{name} takes the keys 'wind' and 'solar', not {key!r}.")
                elif entry is not None or name == "columns":
                    values[name][key.lower()] = one(f"{name}[{key!r}]", entry, check)
        elif value is not None and name in ("columns", "rated_mw"):
            problems.append(f"{name} takes a dict, such as {name}={{'wind': {value!r}}}.")
        elif value is not None:
            values[name] = dict.fromkeys(KINDS, one(name, value, check))
    if problems:
        raise InputError(*problems)
    if values["max_gap_hours"] is None:
        values["max_gap_hours"] = SHORT_GAP_HOURS
    fallback = two_files and not isinstance(given.get("time_zone"), Mapping)
    return Options(**values, two_files=two_files, zone_is_fallback=fallback)


def for_one_table(options: Options) -> Options:
    """Wind and solar in one table share a clock, so what is said of one holds for both."""

    def both(said: dict[str, Any]) -> dict[str, Any]:
        return dict.fromkeys(KINDS, *said.values()) if len(said) == 1 else said

    return replace(
        options, time_zone=both(options.time_zone), step_minutes=both(options.step_minutes)
    )


def zone_of(value: Any) -> Zone:
    """A zone from ``8``, ``"UTC+5:30"`` or ``"Europe/Berlin"``."""
    text = str(value).strip().replace("−", "-")
    if text and (match := _OFFSET.fullmatch(text)):
        hours = float(match[2] or 0) + float(match[3] or 0) / 60 + float(match[4] or 0)
        hours = -hours if match[1] == "-" else hours
        if -12 <= hours <= 14:
            return hours
    else:
        try:
            return zoneinfo.ZoneInfo(text).key
        except (KeyError, ValueError, OSError):
            pass
    raise ValueError("is not a time zone such as 'UTC', 'UTC+8' or 'Europe/Berlin'")


def _between(low: float, high: float, hint: str = "") -> Callable[[Any], float]:
    def check(value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not low <= number <= high:
            raise ValueError(f"must be a number from {low:g} to {high:,.10g}{hint}")
        return number

    return check


def _step(value: Any) -> float:
    minutes = _between(1, 180)(value)
    if not minutes.is_integer():
        raise ValueError("must be a whole number of minutes")
    return minutes


def _duplicates(value: Any) -> str:
    if not isinstance(value, str) or value not in DUPLICATES:
        raise ValueError(f"must be one of {', '.join(map(repr, DUPLICATES))}")
    return value


def _turbine(value: Any) -> str:
    names = {name.lower(): name for name in power_curves()}
    if str(value).lower() not in names:
        raise ValueError(
            f"is not a known turbine. Did you mean {names[nearest(value, names)]!r}? "
            f"The turbines are {', '.join(sorted(names.values()))}"
        )
    return names[str(value).lower()]


def _unit(value: Any) -> str:
    unit = units.named(str(value))
    if unit not in units.OF_A_SERIES:
        raise ValueError(f"must be one of {', '.join(units.OF_A_SERIES)}")
    return unit


_SINGLE: dict[str, Callable[[Any], Any]] = {
    "max_gap_hours": _between(0, 8760),
    "duplicates": _duplicates,
    "turbine": _turbine,
    "hub_height_m": _between(10, 300),
    "measured_height_m": _between(1, 500),
    "tilt_deg": _between(0, 90),
    "latitude": _between(-90, 90),
    "longitude": _between(-180, 180),
}
_BY_KIND: dict[str, Callable[[Any], Any]] = {
    "columns": lambda name: NO_COLUMN if name is None else str(name),
    "rated_mw": _between(1e-6, 1e7),
    "unit": _unit,
    "time_zone": zone_of,
    "losses": _between(0, 0.9, ": it is a share, so write 15% as 0.15"),
    "step_minutes": _step,
}
