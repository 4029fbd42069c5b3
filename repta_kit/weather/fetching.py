"""`fetch_weather`: ERA5 for a point on the map, from Open-Meteo, a year at a time."""

from __future__ import annotations

import datetime as dt
import gzip
import hashlib
import io
import json
import os
import re
import zlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import islice
from numbers import Integral
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np
import pandas as pd
from platformdirs import user_cache_path

from repta_kit.bars import progress_bar
from repta_kit.errors import InputError
from repta_kit.files import write_whole
from repta_kit.weather.coordinates import checked_point
from repta_kit.weather.download import FetchError, check_cancel, get_json, host_of
from repta_kit.weather.reading import read_weather, units
from repta_kit.weather.reading.options import SHORT_GAP_HOURS, checked
from repta_kit.weather.series import Weather

FREE_URL = "https://archive-api.open-meteo.com/v1/archive"
CUSTOMER_URL = "https://customer-archive-api.open-meteo.com/v1/archive"
# Each variable that is asked for, and the units that it may come in.
VARIABLES = {
    "wind_speed_100m": tuple(units.M_S_IN),
    "shortwave_radiation": ("W/m2",),
    "direct_normal_irradiance": ("W/m2",),
    "diffuse_radiation": ("W/m2",),
    "temperature_2m": ("°C", "°F"),
    "surface_pressure": ("pressure",),
}
# ERA5 starts with 1940, so the next year is the first that has a day before it.
FIRST_YEAR = 1941
_DAYS_BEHIND = 8
MOST_CACHED_YEARS = 2000
_EARTH_RADIUS_KM = 6371

Reply = dict[str, Any]


def fetch_weather(
    latitude: float,
    longitude: float,
    years: int | Iterable[int] | None = None,
    *,
    url: str | None = None,
    api_key: str | None = None,
    turbine: str | None = None,
    hub_height_m: float | None = None,
    tilt_deg: float | None = None,
    losses: Mapping[str, float] | float | None = None,
    progress: bool | Callable[[int, int], object] = True,
    cancel: Event | None = None,
) -> Weather:
    """Fetch wind and solar output for a point on the map: ERA5, through Open-Meteo.

    Each year is fetched once and kept on disk, so a site then works offline, with any turbine
    or tilt. The data is CC BY 4.0, and the free service is for non-commercial use.

    Parameters
    ----------
    latitude, longitude : float
        The site, in degrees north and east. South and west are negative.
    years : int or iterable of int, optional
        Calendar years that follow one another, from 1941. The default is the last whole year.
    url : str, optional
        The address of a server of one's own, up to the ``?``. The default is
        ``REPTA_WEATHER_URL``, or else Open-Meteo's.
    api_key : str, optional
        A customer's key, which selects Open-Meteo's address for customers. With no ``url``, the
        default is ``REPTA_WEATHER_API_KEY``. It is never shown or saved. The archive needs the
        Professional or Enterprise plan.
    turbine : str, default "V126/3450"
        One of windpowerlib's power curves.
    hub_height_m : float, default 100
        The turbine's hub, in m above the ground.
    tilt_deg : float, optional
        The panels' tilt in degrees. The default is the latitude, up to 40.
    losses : float or dict, optional
        Shares of output lost. The default is ``{"wind": 0.15, "solar": 0.14}``.
    progress : bool or callable, default True
        Whether to show a bar, or a function that is given the years done and their total.
    cancel : threading.Event, optional
        Set it to stop. The years that have arrived stay on disk.

    Returns
    -------
    Weather
        The years in UTC. Its ``notes`` give the source, its terms, the grid cell and what was
        assumed.

    Raises
    ------
    InputError
        If an argument is wrong, the server cannot be reached, or its reply is not whole weather.
    StoppedError
        If ``cancel`` was set.

    Examples
    --------
    >>> import repta_kit as rk
    >>> rk.fetch_weather(42.3, 118.9, years=[2022, 2023])  # doctest: +SKIP
    <Weather '42.3°N 118.9°E': 2022 to 2023, 8760 hours a year>

    Arguments are checked before anything is sent. Here the two angles are swapped:

    >>> try:
    ...     rk.fetch_weather(118.9, 42.3)
    ... except rk.InputError as error:
    ...     print(error)
    The latitude must be a number from -90 to 90, in degrees north, not 118.9.
    """
    latitude, longitude = (round(x, 4) + 0.0 for x in checked_point(latitude, longitude))
    wanted = _years(years)
    plant: dict[str, Any] = {
        "turbine": turbine,
        "hub_height_m": hub_height_m,
        "tilt_deg": tilt_deg,
        "losses": losses,
    }
    checked(two_files=False, **plant)
    api_key = str(api_key or ("" if url else os.environ.get("REPTA_WEATHER_API_KEY", ""))).strip()
    address = _address(url, bool(api_key))
    cancel = cancel or Event()

    replies: list[Reply] = []
    hidden = callable(progress) or not progress
    with progress_bar(desc="Weather", total=len(wanted), delay=0.5, disable=hidden) as bar:
        report = progress if callable(progress) else lambda done, _: bar.update(done - bar.n)
        report(0, len(wanted))
        for year in wanted:
            check_cancel(cancel)
            replies.append(_year(address, latitude, longitude, year, api_key or None, cancel))
            report(len(replies), len(wanted))
    read = _read(replies, plant)
    name = _point_name(latitude, longitude)
    cell = replies[0]["latitude"], replies[0]["longitude"]
    own = "" if address in (FREE_URL, CUSTOMER_URL) else ", on a server of one's own"
    notes = [
        f"The weather is the ERA5 reanalysis of the Copernicus Climate Change Service, through "
        f"Open-Meteo.com{own}. The data's licence is CC BY 4.0: credit both where you publish it.",
        "Open-Meteo's free service is for non-commercial use only. Commercial use needs its API "
        "key, or a server of one's own.",
        "ERA5's grid is coarse, about 30 km, and can misjudge the wind in hills and on coasts. "
        "Check it against measurements before you rely on it.",
        f"Open-Meteo took the grid cell at {_point_name(*cell)}, "
        f"{_km_between((latitude, longitude), cell):.0f} km from the site. It prefers a cell on "
        "land, so a site at sea near a coast may get the wind of the shore.",
        # The spare day is this function's own doing.
        *(note for note in read.notes if not note.startswith("Hours outside")),
    ]
    origin = f"ERA5 through Open-Meteo (CC BY 4.0), for {name}."
    return Weather(read.frame, name=name, origin=origin, notes=notes, utc_offset_hours=0)


def last_whole_year() -> int:
    """The latest year that ERA5 has all of. It runs some days behind."""
    return (dt.datetime.now(dt.UTC) - dt.timedelta(days=_DAYS_BEHIND)).year - 1


def _point_name(latitude: float, longitude: float) -> str:
    return f"{abs(latitude):.7g}°{'NS'[latitude < 0]} {abs(longitude):.7g}°{'EW'[longitude < 0]}"


def _km_between(one: tuple[float, float], other: tuple[float, float]) -> float:
    """The haversine formula."""
    (north, east), (north_2, east_2) = np.radians([one, other])
    across = np.cos(north) * np.cos(north_2) * np.sin((east - east_2) / 2) ** 2
    return float(
        2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.sin((north - north_2) / 2) ** 2 + across))
    )


def _years(years: Any) -> list[int]:
    last = last_whole_year()
    given = [last if years is None else years]
    if isinstance(years, Iterable) and not isinstance(years, str):
        given = list(islice(years, 1000))
    wrong = [y for y in given if not isinstance(y, Integral) or not FIRST_YEAR <= int(y) <= last]
    if wrong or not given:
        raise InputError(
            f"years must be whole years from {FIRST_YEAR} to {last}, such as "
            f"[{last - 1}, {last}], not {wrong[0] if wrong else years!r}."
        )
    wanted = sorted(set(map(int, given)))
    if wanted[-1] - wanted[0] >= len(wanted):
        raise InputError(
            f"years must follow one another, as range({wanted[0]}, {wanted[-1] + 1}) does. Fetch "
            "years that lie apart one at a time, and compare them as sites."
        )
    return wanted


def _address(url: str | None, has_key: bool) -> str:
    given = url or os.environ.get("REPTA_WEATHER_URL")
    address = str(given or (CUSTOMER_URL if has_key else FREE_URL)).strip().removesuffix("?")
    if not re.fullmatch(r"https?://([^/?#\s\[\]]+|\[[\da-f:]+\](:\d+)?)(/[^?#\s]*)?", address):
        # Not quoted, since its query may hold a key.
        raise InputError(
            f"{'url' if url else 'REPTA_WEATHER_URL'} must be an address up to the '?', such as "
            f"{FREE_URL}. Give a key as api_key."
        )
    return address


def _year(
    address: str, latitude: float, longitude: float, year: int, api_key: str | None, cancel: Event
) -> Reply:
    """One year with a spare day at each end, from the disk or else the server."""
    query = {
        "latitude": f"{latitude:.4f}",
        "longitude": f"{longitude:.4f}",
        "start_date": f"{year - 1}-12-31",
        "end_date": f"{year + 1}-01-01",
        "hourly": ",".join(VARIABLES),
        "wind_speed_unit": "ms",
        "timezone": "GMT",
        "models": "era5",
    }
    server = FREE_URL if address == CUSTOMER_URL else address
    path = _folder() / f"{hashlib.sha256(f'{server} {query}'.encode()).hexdigest()}.json.gz"
    with suppress(OSError, EOFError, ValueError, zlib.error):  # A damaged copy is fetched again.
        return _whole(json.loads(gzip.decompress(path.read_bytes())), year)
    reply = get_json(address, query, api_key, cancel)
    try:
        reply = _whole(reply, year)
        _read([reply], {})
    except InputError as error:
        # The reader's questions name keywords that are of no use here.
        cause = error.questions[0].prompt if hasattr(error, "questions") else error.problems[0]
        raise FetchError(
            f"The reply from {host_of(address)} for {year} cannot be used. {cause}"
        ) from None
    _keep(path, gzip.compress(json.dumps(reply).encode(), 6))
    return reply


def _whole(reply: Any, year: int) -> Reply:
    """What is needed of a reply, from the year's first hour on, if it is all there."""
    hours = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01 23:00", freq="h")
    try:
        (reply,) = reply if isinstance(reply, list) else [reply]
        facts = {key: float(reply[key]) for key in ("latitude", "longitude", "utc_offset_seconds")}
        stated = {name: str(reply["hourly_units"][name]) for name in VARIABLES}
        lengths = {len(reply["hourly"][name]) for name in ("time", *VARIABLES)}
        if len(lengths) == 1:
            times = pd.to_datetime(reply["hourly"]["time"], format="ISO8601")
            table = pd.DataFrame({name: reply["hourly"][name] for name in VARIABLES}, times)
            table = table.astype(float).reindex(hours)
    except KeyError as error:
        raise InputError(f"It has no {error}.") from None
    except (ValueError, TypeError, OverflowError):
        raise InputError("It is not Open-Meteo's hourly weather for one point.") from None
    # The hour after the year holds the sunshine of its last one.
    needed = hours[:-23]
    if len(lengths) > 1 or not needed.isin(times).all():
        raise InputError("It was cut short, and lacks some of the year's hours.")
    if facts["utc_offset_seconds"]:
        raise InputError("It is not in GMT, which was asked for.")
    table = table.loc[needed]
    for name, allowed in VARIABLES.items():
        if units.named(stated[name]) not in allowed:
            raise InputError(f"Its {name} is in an unknown unit.")
        nulls = ~np.isfinite(table[name])
        if nulls.mean() > 0.05 or nulls.rolling(int(SHORT_GAP_HOURS) + 1).min().any():
            raise InputError(
                f"Its {name} is null in {nulls.sum():,} hours, from {nulls.idxmax():%Y-%m-%d}."
            )
    hourly = {"time": np.datetime_as_string(needed.to_numpy(), "m").tolist()}
    return facts | {"hourly_units": stated, "hourly": hourly | table.to_dict("list")}


def _read(replies: list[Reply], plant: dict[str, Any]) -> Weather:
    """The years as one file, through the reader of saved replies."""
    first = replies[0]
    if any(reply["hourly_units"] != first["hourly_units"] for reply in replies):
        raise FetchError(f"The years came in different units. Empty {_folder()} and try again.")
    # Each year starts with the hour that the one before it ends with.
    hourly = {
        name: values[:1] + [value for reply in replies for value in reply["hourly"][name][1:]]
        for name, values in first["hourly"].items()
    }
    file = io.BytesIO(json.dumps(first | {"hourly": hourly}).encode())
    file.name = "ERA5"
    return read_weather(file, time_zone="UTC", **plant)


def _folder() -> Path:
    chosen = os.environ.get("REPTA_CACHE_DIR")
    cache = Path(chosen).expanduser() if chosen else user_cache_path("repta_kit", appauthor=False)
    return cache / "weather"


def _keep(path: Path, content: bytes) -> None:
    """Store a year, and drop the oldest beyond the limit. A full disk must not lose the fetch."""
    with suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, content)
        stored = sorted(path.parent.glob("*.json.gz"), key=lambda file: file.stat().st_mtime)
        for old in stored[:-MOST_CACHED_YEARS]:
            old.unlink()
