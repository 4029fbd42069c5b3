"""The real sites that come with the package."""

from __future__ import annotations

import pandas as pd

from repta_kit.errors import InputError
from repta_kit.files import bundled
from repta_kit.weather.series import Weather


def _catalogue() -> pd.DataFrame:
    return pd.read_csv(bundled("data") / "sites.csv", index_col="name", encoding="utf-8")


def sites() -> pd.DataFrame:
    """The bundled sites, a row each, indexed by the name that `site` takes."""
    return _catalogue().drop(columns="method")


def site(name: str) -> Weather:
    """A year of weather at one of the bundled `sites`, in its local standard time."""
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
    )
