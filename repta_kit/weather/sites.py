"""The real sites that come with the package."""

from __future__ import annotations

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.files import bundled
from repta_kit.weather.series import Weather


def _catalogue() -> pd.DataFrame:
    return pd.read_csv(bundled("data") / "sites.csv", index_col="name", encoding="utf-8")


def sites() -> pd.DataFrame:
    """List the bundled sites.

    Returns
    -------
    pandas.DataFrame
        A row a site, indexed by the ``name`` that `site` takes. The columns are ``title``,
        ``place``, ``year``, ``wind_full_load_hours`` and ``solar_full_load_hours`` in MWh per MW,
        and the ``credit`` for the data.

    Examples
    --------
    >>> import repta_kit as rk
    >>> int(rk.sites().loc["amarillo", "year"])
    2012
    """
    return _catalogue().drop(columns=["method", "utc_offset_hours"])


def site(name: str) -> Weather:
    """Load a year of weather at a bundled site.

    Parameters
    ----------
    name : str
        A name from `sites`, in any letter case.

    Returns
    -------
    Weather
        The year, in the site's standard time.

    Raises
    ------
    InputError
        If there is no such site.

    Examples
    --------
    >>> import repta_kit as rk
    >>> rk.site("amarillo")
    <Weather 'Amarillo, Texas': 2012, 8760 hours a year>
    """
    catalogue = _catalogue()
    key = str(name).strip().lower()
    if key not in catalogue.index:
        raise InputError(
            f"There is no bundled site {name!r}. Choose from: {', '.join(catalogue.index)}. "
            "To read a file, use read_weather."
        )
    row = catalogue.loc[key]
    frame = pd.read_csv(bundled("data") / f"{key}.csv", index_col="time", encoding="utf-8")
    return Weather(
        frame,
        name=row["title"],
        origin=f"Bundled site, {row['year']}. {row['credit']}.",
        notes=row["method"].split(" | "),
        utc_offset_hours=row["utc_offset_hours"],
    )
