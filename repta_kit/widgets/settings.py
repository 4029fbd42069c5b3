"""What a notebook takes from its environment."""

from __future__ import annotations

import json
import os
from urllib.parse import unquote

from repta_kit.errors import InputError
from repta_kit.weather import Weather
from repta_kit.weather.years import HOURS_PER_WEEK, HOURS_PER_YEAR


def horizon(weather: Weather, hours: int | None = None) -> Weather:
    """The first ``hours`` of the weather: by default as many as ``REPTA_HOURS`` says, or all.

    Parameters
    ----------
    weather : Weather
        Of several years, only the first is kept when it is cut.
    hours : int, optional
        How many hours to keep, 168 or more.

    Returns
    -------
    Weather
        The shorter weather, or the same one if it has no more hours than that.

    Raises
    ------
    InputError
        If the hours are under a week, or ``REPTA_HOURS`` is not a whole number.

    Examples
    --------
    >>> import repta_kit as rk
    >>> from repta_kit.widgets import horizon
    >>> horizon(rk.site("amarillo"), 336).hours
    336
    """
    hours = hours or short_hours()
    if hours is None or hours >= weather.hours:
        return weather
    frame = weather.year(weather.years[0]).frame.iloc[:hours]
    return Weather(frame, **weather._about)


def short_hours() -> int | None:
    """The hours that ``REPTA_HOURS`` cuts a year to, if it does."""
    text = os.environ.get("REPTA_HOURS", "").strip()
    if not text:
        return None
    if not (text.isdecimal() and int(text) >= HOURS_PER_WEEK):
        raise InputError(
            f"REPTA_HOURS = {text!r} must be a whole number, {HOURS_PER_WEEK} or more."
        )
    return int(text) if int(text) < HOURS_PER_YEAR else None


def served() -> bool:
    """Whether this kernel is behind a Voilà page, rather than in an editor."""
    return os.environ.get("SERVER_SOFTWARE", "").startswith("voila")


def page_name() -> str:
    """The served notebook's file name without its ending, which a copy does not share."""
    return (
        unquote(os.environ.get("SCRIPT_NAME", "")).rpartition("/")[2].removesuffix(".ipynb")
        * served()
    )


def served_pages() -> dict[str, str]:
    """The title of each notebook that ``repta dashboard`` serves, by name."""
    return dict(json.loads(os.environ.get("REPTA_PAGES", "{}")))


def opening_query() -> str:
    """The query string that the page was opened with."""
    return os.environ.get("QUERY_STRING", "") if served() else ""


def may_fetch() -> bool:
    """Whether pages may fetch weather. Any ``REPTA_FETCH`` but a clear yes switches it off."""
    return os.environ.get("REPTA_FETCH", "").strip().lower() in ("", "1", "true", "yes", "on")
