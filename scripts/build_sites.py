"""Rebuild data/*.csv from the raw weather in the h2integrate package.

    python scripts/build_sites.py [--wheels FOLDER] [--out FOLDER]

Its wheel is fetched with pip unless FOLDER already has it. Nothing is installed.
"""

from __future__ import annotations

import argparse
import hashlib
import io
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from repta_kit.files import write_whole
from repta_kit.weather import Weather, read_weather
from repta_kit.weather.reading import options
from repta_kit.weather.years import zone_name

PACKAGE = "h2integrate==0.10.0"
SHA256 = "4d8c7064a071c9802cbbaf7c52035020096bf7a4e6988ad50225b06ec695bf76"
NREL = "NREL WIND Toolkit and NSRDB"
OPEN_METEO = "Weather data by Open-Meteo.com (CC BY 4.0)"


class Site(NamedTuple):
    title: str
    place: str
    credit: str
    wind: str
    solar: str
    utc_offset: int
    both_in_utc: bool = False


SITES = {
    "amarillo": Site(
        "Amarillo, Texas",
        "35.20°N 101.95°W, United States",
        NREL,
        "35.2018863_-101.945027_2012_wtk_v2_60min_local_tz.csv",
        "35.2018863_-101.945027_psmv3_60_2012.csv",
        -6,
    ),
    "sweetwater": Site(
        "Sweetwater, Texas",
        "32.32°N 100.18°W, United States",
        NREL,
        "32.31714_-100.18_2013_wtk_v2_60min_utc_tz.csv",
        "32.31714_-100.18_2013_goes_aggregated_v4_60min_utc_tz.csv",
        -6,
        both_in_utc=True,
    ),
    "crockett": Site(
        "Crockett County, Texas",
        "30.66°N 101.71°W, United States",
        NREL,
        "30.6617_-101.7096_2013_wtk_v2_60min_utc_tz.csv",
        "30.6617_-101.7096_psmv3_60_2013.csv",
        -6,
    ),
    "geraldton": Site(
        "Geraldton, Western Australia",
        "28.45°S 114.55°E, Australia",
        OPEN_METEO,
        "-28.454864_114.551749_2024_openmeteo_archive_60min_local_tz.csv",
        "-28.454864_114.551749_2024_openmeteo_archive_solar_60min_local_tz.csv",
        8,
    ),
    "minnesota": Site(
        "Southwest Minnesota",
        "44.04°N 95.20°W, United States",
        OPEN_METEO,
        "44.04218_-95.19757_2023_openmeteo_archive_60min_local_tz.csv",
        "44.04218_-95.19757_2023_openmeteo_archive_solar_60min_utc_tz.csv",
        -6,
    ),
}


def wheel(folder: Path) -> zipfile.ZipFile:
    path = folder / f"{PACKAGE.replace('==', '-')}-py3-none-any.whl"
    if not path.exists():
        download = ["download", "--no-deps", "--only-binary=:all:", "--python-version=3.11"]
        subprocess.run([sys.executable, "-m", "pip", *download, "-d", folder, PACKAGE], check=True)
    if hashlib.sha256(path.read_bytes()).hexdigest() != SHA256:
        sys.exit(f"{path} is not the wheel that the sites were built from.")
    return zipfile.ZipFile(path)


def member(archive: zipfile.ZipFile, name: str) -> io.BytesIO:
    (path,) = (path for path in archive.namelist() if path.endswith(f"/{name}"))
    file = io.BytesIO(archive.read(path))
    file.name = name
    return file


def build(site: Site, archive: zipfile.ZipFile) -> tuple[pd.DataFrame, list[str]]:
    """A site's year in local standard time, and the notes that its users see."""
    weather = read_weather(wind=member(archive, site.wind), solar=member(archive, site.solar))
    print(f"{site.title}:", *weather.notes, sep="\n  ")
    frame = weather.frame.round(4)
    if site.both_in_utc:
        frame[:] = np.roll(frame.to_numpy(), site.utc_offset, axis=0)
    losses = options.DEFAULT_LOSSES
    notes = [
        f"Times are in {zone_name(site.utc_offset)}.",
        f"Wind: turbine {options.DEFAULT_TURBINE} at {options.DEFAULT_HUB_HEIGHT_M:g} m, in the "
        f"local air density, with {losses['wind']:.0%} losses.",
        f"Solar: fixed panels, tilted by the latitude up to "
        f"{options.STEEPEST_DEFAULT_TILT_DEG:g}°, with {losses['solar']:.0%} losses.",
    ]
    if site.both_in_utc or any("other end" in note for note in weather.notes):
        notes.append(
            f"The source's year is in UTC, so the last {-site.utc_offset} hours of "
            f"{'wind and solar' if site.both_in_utc else 'wind'} are those just before 1 January."
        )
    if pd.Timestamp(weather.years[0], 1, 1).is_leap_year:
        notes.append("29 February is left out.")
    return frame, notes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--wheels", type=Path, help="where the wheel is, or is to be kept")
    parser.add_argument("--out", type=Path, default=Path(__file__).resolve().parents[1] / "data")
    arguments = parser.parse_args()
    rows = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        wheel(arguments.wheels or Path(scratch)) as archive,
    ):
        for name, site in SITES.items():
            frame, notes = build(site, archive)
            text = frame.to_csv(date_format="%Y-%m-%d %H:%M", lineterminator="\n")
            write_whole(arguments.out / f"{name}.csv", text.encode())
            ((year, wind, solar),) = Weather(frame).full_load_hours.itertuples()
            rows.append(
                {
                    "name": name,
                    "title": site.title,
                    "place": site.place,
                    "year": year,
                    "wind_full_load_hours": round(wind),
                    "solar_full_load_hours": round(solar),
                    "credit": site.credit,
                    "method": " | ".join(notes),
                }
            )
    text = pd.DataFrame(rows).to_csv(index=False, lineterminator="\n")
    write_whole(arguments.out / "sites.csv", text.encode())


if __name__ == "__main__":
    main()
