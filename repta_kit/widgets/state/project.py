"""An analyst's own plant and weather, which pages open on, and the plant files that links name."""

from __future__ import annotations

import hashlib
import io
import os
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from repta_kit.errors import InputError
from repta_kit.files import StrPath
from repta_kit.plant import Plant, toml_text
from repta_kit.weather import Weather, read_weather, site
from repta_kit.widgets.state import server_files, weather_catalog

PLANT, WEATHER = "REPTA_PLANT", "REPTA_WEATHER"
"""The variables by which ``repta dashboard`` gives every page a project."""
OF_A_PROJECT = "project"
"""What the key of a project's plant starts with. That of a visitor's file starts with "plant"."""
# This page's own files, which work even where the disk is full or read-only.
_held: dict[str, Plant] = {}


class PlantFile(NamedTuple):
    """A plant as it was given. ``key`` names it in a link, if the server has it."""

    name: str
    plant: Plant
    key: str = ""

    @classmethod
    def kept(cls, name: str, plant: Plant, kind: str = "plant") -> PlantFile:
        text = toml_text(plant)
        key = f"{kind}-{hashlib.sha256(text.encode()).hexdigest()[:32]}"
        _held[key] = plant
        server_files.store(key, text=text)
        return cls(name[:100], plant, key)


def plant_named(key: str) -> Plant | None:
    """The plant that a link's key stands for, if it is still here."""
    if key not in _held and re.fullmatch(rf"(plant|{OF_A_PROJECT})-[0-9a-f]{{32}}", key):
        with suppress(InputError):
            if found := server_files.stored(key, "text"):
                _held[key] = Plant.load(io.StringIO(str(found[0])))
    return _held.get(key)


@dataclass(frozen=True)
class OwnProject:
    """What a page opens on where its link says nothing. The stock pages have neither."""

    file: PlantFile | None = None
    site: str | None = None

    @classmethod
    def of(cls, plant: Plant | StrPath | None, weather: Weather | StrPath | None) -> OwnProject:
        """From a page's arguments, or else from the server's."""
        plant = os.environ.get(PLANT) or None if plant is None else plant
        file = None
        if isinstance(plant, Plant):
            file = PlantFile.kept("this project", plant, OF_A_PROJECT)
        elif isinstance(plant, str | os.PathLike):
            file = PlantFile.kept(Path(plant).name, Plant.load(plant), OF_A_PROJECT)
        elif plant is not None:
            raise InputError(
                f"plant must be a Plant or a plant file, not a {type(plant).__name__}."
            )
        given = os.environ.get(WEATHER, "").split(os.pathsep) if weather is None else [weather]
        return cls(file, None if given == [""] else _site_of(given))


def _site_of(given: list[Weather | StrPath] | list[str]) -> str:
    first = given[0]
    if isinstance(first, str) and weather_catalog.is_bundled(first.lower()) and not given[1:]:
        return first.lower()
    if not isinstance(first, Weather | str | os.PathLike):
        raise InputError(
            f"weather must be a Weather, a site or a file, not a {type(first).__name__}."
        )
    if isinstance(first, str) and first.isalpha() and not Path(first).exists():
        site(first)  # Its error lists the sites.
    weather = first if isinstance(first, Weather) else read_weather([str(each) for each in given])
    return weather_catalog.keep(weather, lasting=True)[0]
